"""The ways to take a file's numbers for the nodes and the weights of a rule in one variable."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

from cgq.engine.coefficients.kinds import KINDS
from cgq.errors import InputError, check_choice
from cgq.reader import cell_text
from cgq.reader.dialect import Dialect, Expectation
from cgq.reader.header import counts
from cgq.reader.opening import open_sheet, open_sheets
from cgq.reader.sheet import Sheet
from cgq.verification.published import TableRow, read_rows, without_padding
from cgq.weights.data.columns import as_one_list, names_given

_NAMES = {
    "node": ("node", "x", "x_i", "xi", "abscissa", "abscissae", "point", "root", "zero"),
    "weight": ("weight", "w", "w_i", "wi", "lambda"),
}
_LIKE_NODE, _LIKE_WEIGHT = re.compile(r"absci|node|^\W?x"), re.compile(r"weig|^w")
FURTHER_COLUMNS = ("gauss_weight", "scaled_weight", "log_weight", "stage")
_COORDINATES = (("x1", "x2"), ("x", "y"), ("xi", "eta"), ("r", "s"), ("l1", "l2"), ("theta", "phi"))
_LIKE_COORDINATE = re.compile(r"^\W*([yz]|eta|zeta|)[\W\d_i]*$|coord|point")
_FLAGS = {"node": "--node-column", "weight": "--weight-column"}
_MOST_COLUMNS = 8
"""Each ordered pair of columns is tried, so only this many are. Beyond them the user must choose."""


class Selection(NamedTuple):
    """What the user said of the table. The fields are named as the command's flags."""

    kind: str | None = None
    node_column: str | None = None
    weight_column: str | None = None


class Arrangement(NamedTuple):
    """One way to take a file's numbers for nodes and weights."""

    rows: list[TableRow]
    kind: str
    notes: list[str]
    """How it differs from the plain one, of a column of nodes and then a column of weights."""
    warnings: list[str]
    left_out: int = 0
    """How many columns of numbers it does not use, without the user's having chosen among them."""


def several_coordinates(cause: str) -> InputError:
    return InputError(
        f"{cause}.\nFor a rule in several variables use --domain, --dirichlet or --axis; "
        "for one among other columns, --node-column and --weight-column."
    )


def arrangements(source: Any, dialect: Dialect, selection: Selection, n: int | None) -> Iterator[Arrangement]:
    """Yield at least one, the likeliest first. The source may be a tuple of two, the nodes and the weights."""
    if isinstance(source, tuple) and len(source) == 2 and not isinstance(source[1], bytes):
        found: Iterable[Arrangement] = [_from_two(source, dialect, selection, n)]
    else:
        found = _from_one(source, dialect, selection, n)
    for arrangement in found:
        rows = without_padding(arrangement.rows)
        if padding := len(arrangement.rows) - len(rows):
            note = f"Left out {padding} row{'s' * (padding > 1)} of zeros, as padding."
            yield arrangement._replace(rows=rows, notes=[*arrangement.notes, note])
        yield arrangement


def _from_one(source: Any, dialect: Dialect, selection: Selection, n: int | None) -> Iterator[Arrangement]:
    """Try each table in a file, each way up, with each choice of columns. Raises the first refusal if all fail."""
    names = names_given(selection.node_column, selection.weight_column)
    flags = "-n, or --node-column and --weight-column"
    expected = Expectation(columns=2, names=names, published=True, nodes=n, flags=flags)
    tables = open_sheets(source, "table", dialect, expected)
    refusals, any_read = list[InputError](), False
    for table in tables:
        if not selection.node_column and (axes := _coordinate_columns(table)):
            raise several_coordinates(f"{table.label} has points in several coordinates: column {table.listed(axes)}")
        kind = selection.kind or table.kind or "gauss"
        check_choice(f"the kind in {table.label}" if selection.kind is None else "--kind", kind, KINDS)
        origin = [f"The table is that of {table.origin}."] if len(tables) > 1 else []
        for sheet, turned in _orientations(table, bool(names)):
            try:
                choices = _choices(sheet, selection, kind)
            except InputError as error:
                refusals.append(error)
                continue
            of_sheet = list(sheet.warnings)
            for columns, chosen in choices:
                sheet.warnings = list(of_sheet)  # what one choice leaves out, another uses
                try:
                    yield _arranged(sheet, columns, selection, kind, [*origin, *turned, *chosen])
                    any_read = True
                except InputError as error:
                    refusals.append(error)
                    if columns is choices[0][0]:  # a bad cell in the likeliest columns is a fault of the table
                        break
    if not any_read:
        raise refusals[0]


def _arranged(sheet: Sheet, columns: dict[str, int], selection: Selection, kind: str, notes: list[str]) -> Arrangement:
    if not (selection.node_column and selection.weight_column):
        sheet.account_for(list(columns.values()), [i for i in sheet.numeric[:1] if _is_size(sheet.column(i))])
    kind = "patterson" if "stage" in columns and selection.kind is None else kind
    unused = [i for i in sheet.numeric if i not in columns.values() and not counts(sheet.column(i))]
    left_out = (
        0
        if selection.node_column or _names_one_node(sheet, columns, unused)
        else sum(not _is_size(sheet.column(i)) for i in unused)
    )
    return Arrangement(read_rows(sheet, columns), kind, notes, sheet.warnings, left_out)


def _names_one_node(sheet: Sheet, columns: dict[str, int], unused: Sequence[int]) -> bool:
    """Tell whether the header shows a rule in one variable: no unused column is named like a further coordinate."""
    if any(_role_by_name(sheet, columns[role]) != role for role in _NAMES):
        return False
    keys = ("".join(sheet.keys()[i : i + 1]) for i in unused)
    return not any(_LIKE_NODE.search(key) or _LIKE_COORDINATE.search(key) for key in keys)


def _coordinate_columns(sheet: Sheet) -> list[int]:
    """Return the columns that are named as a point's coordinates, if there are several beside one of weights."""
    if sum(_role_by_name(sheet, i) == "weight" for i in sheet.numeric) != 1:
        return []
    found = ([sheet.named(name) for name in names] for names in _COORDINATES)
    return next(([i for i in pair if i is not None] for pair in found if set(pair) <= set(sheet.numeric)), [])


def _orientations(sheet: Sheet, named: bool) -> list[tuple[Sheet, list[str]]]:
    """Return a sheet as it stands, or on its side if its rows may be the nodes and the weights, or both."""
    rows, labelled = len(sheet.sample), 0 not in sheet.numeric
    upright = [(sheet, list[str]())]
    if sheet.header is not None or named or not 2 <= rows <= 3 or len(sheet.numeric) < 2 - labelled:
        return upright
    turned = sheet.transposed()
    turned.warnings = list(sheet.warnings)
    sideways = [(turned, ["The nodes and the weights are each in a row."])]
    if turned.named(*_NAMES["weight"]) is not None or (len(sheet.numeric) > 3 and len(turned.numbering(2)) == rows - 2):
        return sideways + upright * (not labelled and len(sheet.numeric) <= 2 + len(FURTHER_COLUMNS))
    return upright + sideways * (rows == 2 or len(sheet.numeric) > rows)


def _choices(sheet: Sheet, selection: Selection, kind: str) -> list[tuple[dict[str, int], list[str]]]:
    """Return the ways to give a sheet's columns their roles, the likeliest first, each with its notes.

    A role is settled by its flag, or by a column with that very name. Other names only make it likely.
    """
    further = {name: column for name in FURTHER_COLUMNS if (column := sheet.named(name)) is not None}
    flagged = {"node": selection.node_column, "weight": selection.weight_column}
    named = {
        role: column
        for role, chosen in flagged.items()
        if (column := sheet.find(chosen, _FLAGS[role]) if chosen else _named(sheet, role, further.values())) is not None
    }
    spare = _spare(sheet, [*named.values(), *further.values()], 2 - len(named))
    unnamed = iter(spare)
    likeliest = {role: named[role] if role in named else next(unnamed) for role in flagged}
    others = [i for i in sheet.numeric if i not in further.values() and not counts(sheet.column(i))]
    candidates = list(dict.fromkeys([*likeliest.values(), *spare, *others]))[:_MOST_COLUMNS]
    possible = [
        [column]
        if flagged[role] or sheet.named(role) == column
        else [i for i in candidates if i == column or _role_by_name(sheet, i) in (None, role)]
        for role, column in likeliest.items()
    ]
    pairs = [(node, weight) for node, weight in product(*possible) if node != weight]
    pairs = list(dict.fromkeys([(likeliest["node"], likeliest["weight"]), *pairs]))
    choices = []
    for node, weight in pairs:
        columns = {"node": node, "weight": weight} | further
        rest = [i for i in spare if i not in (node, weight)]
        if rest and sheet.header is None and KINDS[kind].embeds_gauss:
            columns["gauss_weight"] = rest.pop(0)
        notes = ["The weights come first."] if weight < node and not named else []
        if len(pairs) > 1 and (rest or {node, weight} != set(likeliest.values())):
            notes = [f"The nodes are column {sheet.name(node)}, and the weights column {sheet.name(weight)}."]
        choices.append((columns, notes))
    return choices


def _spare(sheet: Sheet, taken: Sequence[int], needed: int) -> list[int]:
    """Return the numeric columns that have no role yet, `needed` at least, less any that label the rows."""
    index = [0] if sheet.has_index() and len(sheet.numeric) > 2 else []
    spare = [i for i in sheet.numeric if i not in (*taken, *index)]
    while len(spare) > needed and spare[0] < 2 and all(map(cell_text.is_whole, sheet.column(spare[0]))):
        spare.pop(0)  # the row's number, or the rule's size
    return spare if len(spare) >= needed else sheet.only(needed, "--node-column and --weight-column", besides=taken)


def _is_size(column: list[str]) -> bool:
    """Tell a column that gives the rule's size in every row."""
    return len(set(column)) == 1 and cell_text.is_whole(column[0]) and (int(column[0]) + 1) // 2 <= len(column)


def _named(sheet: Sheet, role: str, besides: Iterable[int]) -> int | None:
    """Return the column whose name suggests a role most strongly."""
    if (column := sheet.named(*_NAMES[role])) is not None:
        return column
    return next((i for i in sheet.numeric if i not in besides and _role_by_name(sheet, i) == role), None)


def _role_by_name(sheet: Sheet, column: int) -> str | None:
    for role, names in _NAMES.items():
        if sheet.named(*names) == column:
            return role
    key = "".join(sheet.keys()[column : column + 1])
    return "weight" if _LIKE_WEIGHT.search(key) else "node" if _LIKE_NODE.search(key) else None


def _from_two(sources: tuple[Any, ...], dialect: Dialect, selection: Selection, n: int | None) -> Arrangement:
    lists, sheets = [], []
    for source, role, chosen in zip(sources, _FLAGS, (selection.node_column, selection.weight_column)):
        expected = Expectation(
            numbered=True, names=names_given(chosen), published=True, nodes=n, flags=f"-n or {_FLAGS[role]}"
        )
        sheet = open_sheet(source, f"{role}s", dialect, expected)
        if flat := as_one_list(sheet, chosen):
            sheet, column = flat, 0
        elif chosen:
            column = sheet.find(chosen, _FLAGS[role])
        else:
            (column,) = sheet.only(1, f"{_FLAGS[role]} NAME, or all", sheet.numbering(1))
        lists.append(read_rows(sheet, {role: column}, either_sign=role == "node"))
        sheets.append(sheet)
    if len(lists[0]) != len(lists[1]):
        raise InputError(
            f"{sheets[0].label} has {len(lists[0])} nodes, and {sheets[1].label} has {len(lists[1])} weights.\n"
            "Give one weight for each node."
        )
    rows = [TableRow(node.number, node.cells | weight.cells) for node, weight in zip(*lists)]
    return Arrangement(rows, selection.kind or "gauss", [], sheets[0].warnings + sheets[1].warnings)
