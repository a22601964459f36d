"""Read someone's table of nodes and weights, keeping each entry's digits as printed."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

from cgq import limits
from cgq.engine.coefficients.kinds import KINDS
from cgq.engine.rounding import Rounder
from cgq.errors import InputError
from cgq.reader import cell_text as cells
from cgq.reader.dialect import Dialect, Expectation
from cgq.reader.opening import open_sheet
from cgq.reader.records import records
from cgq.reader.sheet import Sheet
from cgq.weights.data.columns import as_one_list, names_given

_NAMES = {
    "node": ("node", "x", "x_i", "xi", "abscissa", "abscissae", "point", "root", "zero"),
    "weight": ("weight", "w", "w_i", "wi", "lambda"),
}
_LIKE_NODE, _LIKE_WEIGHT = re.compile(r"absci|node|^\W?x"), re.compile(r"weig|^w")
_FURTHER_COLUMNS = ("gauss_weight", "scaled_weight", "log_weight", "stage")
_FLAGS = {"node": "--node-column", "weight": "--weight-column"}
_FRACTION = Rounder(40)
"""A fraction has no last place, so it is held to this many digits."""


class Selection(NamedTuple):
    """What the user said of the table. The fields are named as the command's flags."""

    kind: str | None = None
    node_column: str | None = None
    weight_column: str | None = None


class TableRow(NamedTuple):
    number: int
    cells: dict[str, str]


class Arrangement(NamedTuple):
    """One way to take a file's numbers for nodes and weights."""

    rows: list[TableRow]
    note: str
    warnings: list[str]


class RuleTable(NamedTuple):
    arrangements: list[Arrangement]
    """The likeliest first. There are several only where the file does not say."""
    kind: str


def read_rule_table(source: Any, dialect: Dialect, selection: Selection, n: int | None) -> RuleTable:
    """Read one source, or a tuple of two that hold the nodes and the weights."""
    if isinstance(source, tuple) and len(source) == 2 and not isinstance(source[1], bytes):
        return RuleTable([_from_two(source, dialect, selection, n)], selection.kind or "gauss")
    names = names_given(selection.node_column, selection.weight_column)
    sheet = open_sheet(source, "table", dialect, Expectation(columns=2, names=names, published=True, nodes=n))
    kind, arrangements, refusal = selection.kind or sheet.kind or "gauss", list[Arrangement](), None
    for turned, note in _orientations(sheet, bool(names)):
        try:
            arrangements += _arrangements(turned, selection, kind, note)
        except InputError as error:
            refusal = refusal or error
    if refusal and not arrangements:
        raise refusal
    return RuleTable(arrangements, kind)


def _orientations(sheet: Sheet, named: bool) -> list[tuple[Sheet, str]]:
    """Return a sheet as it stands, or on its side if its rows may be the nodes and the weights, or both."""
    rows, labelled = len(sheet.sample), 0 not in sheet.numeric
    if sheet.header is not None or named or not 2 <= rows <= 3 or len(sheet.numeric) < 2 - labelled:
        return [(sheet, "")]
    turned = sheet.transposed()
    turned.warnings = list(sheet.warnings)
    upright, sideways = [(sheet, "")], [(turned, "The nodes and the weights are each in a row.")]
    if turned.named(*_NAMES["weight"]) is not None or (len(sheet.numeric) > 3 and len(turned.numbering(2)) == rows - 2):
        return sideways + upright * (not labelled and len(sheet.numeric) <= 2 + len(_FURTHER_COLUMNS))
    return upright + sideways * (rows == 2)


def _arrangements(sheet: Sheet, selection: Selection, kind: str, note: str) -> Iterator[Arrangement]:
    further = {name: column for name in _FURTHER_COLUMNS if (column := sheet.named(name)) is not None}
    given = {"node": selection.node_column, "weight": selection.weight_column}
    found = {
        name: column
        for name, chosen in given.items()
        if (column := sheet.find(chosen, _FLAGS[name]) if chosen else _named(sheet, name, further.values())) is not None
    }
    named, taken = bool(found), [*found.values(), *further.values()]
    spare = [
        i for i in sheet.numeric if i not in taken and not (i == 0 and sheet.has_index() and len(sheet.numeric) > 2)
    ]
    while len(spare) > 2 - len(found) and all(map(cells.is_whole, sheet.column(spare[0]))) and spare[0] < 2:
        spare.pop(0)  # the row's number, or the rule's size
    if len(spare) < 2 - len(found):
        spare = sheet.only(2 - len(found), "--node-column and --weight-column", besides=taken)
    columns = {name: found[name] if name in found else spare.pop(0) for name in given} | further
    if spare and sheet.header is None and kind in KINDS and KINDS[kind].embeds_gauss:
        columns["gauss_weight"] = spare.pop(0)
    if not all(given.values()):
        sheet.account_for(list(columns.values()), [i for i in sheet.numeric[:1] if _is_size(sheet.column(i))])
    rows = _rows(sheet.label, columns, (texts for _, texts in records(sheet, list(columns.values()), "refuse", "plus")))
    yield Arrangement(rows, note, sheet.warnings)
    if not named and len(columns) == 2:
        exchanged = [TableRow(row.number, {"node": row.cells["weight"], "weight": row.cells["node"]}) for row in rows]
        yield Arrangement(exchanged, f"{note} The weights come first.".strip(), sheet.warnings)


def _is_size(column: list[str]) -> bool:
    """Tell a column that gives the rule's size in every row."""
    return len(set(column)) == 1 and cells.is_whole(column[0]) and (int(column[0]) + 1) // 2 <= len(column)


def _named(sheet: Sheet, name: str, besides: Iterable[int]) -> int | None:
    if (column := sheet.named(*_NAMES[name])) is not None:
        return column
    taken = {*besides, *sheet.textual}
    for i, key in enumerate(sheet.keys()):
        likely = "weight" if _LIKE_WEIGHT.search(key) else "node" if _LIKE_NODE.search(key) else None
        if likely == name and i not in taken:
            return i
    return None


def _from_two(sources: tuple[Any, ...], dialect: Dialect, selection: Selection, n: int | None) -> Arrangement:
    lists, sheets = [], []
    for source, name, chosen in zip(sources, _FLAGS, (selection.node_column, selection.weight_column)):
        expected = Expectation(numbered=True, names=names_given(chosen), published=True, nodes=n)
        sheet = open_sheet(source, f"{name}s", dialect, expected)
        if flat := as_one_list(sheet, chosen):
            sheet, column = flat, 0
        elif chosen:
            column = sheet.find(chosen, _FLAGS[name])
        else:
            (column,) = sheet.only(1, f"{_FLAGS[name]} NAME, or all", sheet.numbering(1))
        found = records(sheet, [column], "refuse", "plus" if name == "node" else "refuse")
        lists.append([texts[0] for _, texts in islice(found, limits.CLASSICAL_NODES + 1)])
        sheets.append(sheet)
    if len(lists[0]) != len(lists[1]):
        raise InputError(
            f"{sheets[0].label} has {len(lists[0])} nodes, and {sheets[1].label} has {len(lists[1])} weights.\n"
            "Give one weight for each node."
        )
    return Arrangement(_rows(sheets[0].label, _FLAGS, zip(*lists)), "", sheets[0].warnings + sheets[1].warnings)


def _rows(label: str, names: Iterable[str], table: Iterable[Iterable[str]]) -> list[TableRow]:
    rows: list[TableRow] = []
    for texts in table:
        if len(rows) == limits.CLASSICAL_NODES:
            raise InputError(f"{label} is over the limit of {limits.CLASSICAL_NODES:,} nodes.")
        decimals = (_FRACTION.text(cells.exact(text)) if "/" in text else text for text in texts)
        rows.append(TableRow(len(rows) + 1, dict(zip(names, decimals))))
    return rows
