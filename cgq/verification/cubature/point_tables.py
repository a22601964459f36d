"""The ways to take a file's numbers for the points and weights of a rule in several variables."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from cgq.errors import InputError
from cgq.reader.dialect import Dialect, Expectation
from cgq.reader.header import counts
from cgq.reader.opening import open_sheet, open_sheets
from cgq.reader.sheet import Sheet
from cgq.verification.arrangements import FURTHER_COLUMNS, Selection
from cgq.verification.published import TableRow, read_rows, without_padding
from cgq.weights.data.columns import as_one_list, names_given

_WEIGHT = re.compile(r"weig|^w")
_LATITUDE = re.compile(r"^lat|^elev|^dec")
_POLAR = re.compile(r"colat|polar|zenith|incl")
_THETA = re.compile("theta|\u03b8|\u03d1")
_OTHER_ANGLE = re.compile("phi|\u03c6|\u03d5|^az|^lon|angle")
_MOST_RADIANS = 6.5
"""An angle above 2 pi, however it was rounded, is in degrees."""


class Angles(NamedTuple):
    degrees: bool
    latitude: bool
    """The first angle is measured from the equator, and not from the pole."""


class TableShape(NamedTuple):
    """The columns that a region allows."""

    name: str
    cartesian: int
    barycentric: int | None = None
    angles: int | None = None


class PointTable(NamedTuple):
    rows: list[TableRow]
    """The cells are the coordinates, and then the weight."""
    barycentric: bool
    angles: Angles | None
    notes: list[str]
    """How it differs from the plain reading, of Cartesian coordinates and then the weights."""
    warnings: list[str]


def point_tables(
    source: Any, dialect: Dialect, selection: Selection, n: int | None, shape: TableShape
) -> list[PointTable]:
    """Return one at least, the likeliest first. The source may be a tuple of two, the points and the weights."""
    chosen = [name.strip() for name in selection.node_column.split(",")] if selection.node_column else []
    weights = None
    if isinstance(source, tuple) and len(source) == 2 and not isinstance(source[1], bytes):
        source, weights = source[0], _list_of_weights(source[1], dialect, selection.weight_column)
    names = names_given(*chosen, None if weights else selection.weight_column)
    fewest = (shape.angles or shape.cartesian) + (weights is None)
    flags = "-n, or --node-column and --weight-column"
    expected = Expectation(fewest, names=names, published=True, nodes=n, flags=flags, point_rows=True)
    sheets = open_sheets(source, "table", dialect, expected)
    found = [
        table
        for sheet in sheets
        for oriented, turned in _orientations(sheet, shape)
        for table in _tables(oriented, shape, chosen, selection.weight_column, weights, turned)
    ]
    if not found:
        raise _wrong_columns(sheets[0], shape, weights)
    if not (sized := [table for table in found if n in (None, len(table.rows))]):
        raise InputError(f"the table has {len(found[0].rows)} rows, not {n}.\nCheck -n.")
    return sized


def _list_of_weights(source: Any, dialect: Dialect, chosen: str | None) -> list[TableRow]:
    sheet = open_sheet(source, "weights", dialect, Expectation(names=names_given(chosen), flags="--weight-column"))
    if flat := as_one_list(sheet, chosen):
        return read_rows(flat, {"weight": 0}, either_sign=False)
    column = (
        sheet.find(chosen, "--weight-column") if chosen else sheet.only(1, "--weight-column", sheet.numbering(1))[0]
    )
    return read_rows(sheet, {"weight": column}, either_sign=False)


def _orientations(sheet: Sheet, shape: TableShape) -> Iterator[tuple[Sheet, list[str]]]:
    yield sheet, []
    if sheet.header is None and shape.cartesian <= len(sheet.sample) <= shape.cartesian + 2 and sheet.width > 1:
        yield sheet.transposed(), ["Each point is a column of the table."]


def _tables(
    sheet: Sheet,
    shape: TableShape,
    chosen: Sequence[str],
    weight_name: str | None,
    weights: list[TableRow] | None,
    turned: list[str],
) -> Iterator[PointTable]:
    """Try the columns with and without a first one that may count the rows, and the weights last and first."""
    keys = dict(enumerate(sheet.keys()))
    columns = [i for i in sheet.numeric if i not in map(sheet.named, FURTHER_COLUMNS)]
    numbered = bool(columns) and (sheet.has_index() or counts(sheet.column(columns[0])))
    numbered |= len(sheet.sample) == 1 and bool(columns) and sheet.column(columns[0]) in (["0"], ["1"])
    named = [sheet.find(weight_name, "--weight-column")] if weight_name and not weights else []
    named = named or [i for i in [sheet.named("weight")] if i is not None]
    named = named or [i for i in columns if _WEIGHT.search(keys.get(i, ""))]
    of_sheet, refusal, any_read = list(sheet.warnings), None, False
    for used in [columns[1:], columns] if numbered else [columns]:
        for weight in [None] if weights else named or list(dict.fromkeys(used[-1:] + used[:1])):
            points = [sheet.find(name, "--node-column") for name in chosen] or [i for i in used if i != weight]
            first = ["The weights come first."] * (not named and not chosen and weight == used[0] != used[-1])
            for order, barycentric, latitude in _forms(points, keys, shape):
                cells = {_title(sheet, i, place, points): i for place, i in enumerate(order, 1)}
                sheet.warnings = list(of_sheet)
                sheet.account_for([*order, *([] if weight is None else [weight])])
                try:
                    rows = read_rows(sheet, cells | ({} if weight is None else {"weight": weight}), either_sign=False)
                except InputError as error:
                    refusal = refusal or error
                    continue
                if weights and len(weights) != len(rows):
                    continue
                rows = [TableRow(row.number, row.cells | own.cells) for row, own in zip(rows, weights or rows)]
                notes = [*turned, *first, *["The points are in barycentric coordinates."] * barycentric]
                angles = None if latitude is None else _angles(rows, latitude, notes)
                any_read = True
                yield PointTable(without_padding(rows), barycentric, angles, notes, sheet.warnings)
    if refusal and not any_read and not turned:
        raise refusal


def _title(sheet: Sheet, column: int, place: int, columns: Sequence[int]) -> str:
    """Name a coordinate as the table does, if all have plain names of their own."""
    titles = [sheet.title(i) for i in columns]
    plain = all(title.isidentifier() for title in titles) and len({*titles, "weight"}) > len(titles)
    return sheet.title(column) if plain else f"x{place}"


def _forms(
    columns: list[int], keys: dict[int, str], shape: TableShape
) -> Iterator[tuple[list[int], bool, bool | None]]:
    """Yield the columns in order, whether they are barycentric, and for angles whether the first is a latitude."""

    def like(*patterns: re.Pattern[str]) -> list[int]:
        return [i for i in columns if any(pattern.search(keys.get(i, "")) for pattern in patterns)]

    if len(columns) == shape.cartesian:
        yield columns, False, None
    if len(columns) == shape.barycentric:
        yield columns, True, None
    if len(columns) == shape.angles and like(_LATITUDE, _POLAR, _THETA, _OTHER_ANGLE) == columns:
        # Physics has theta for the polar angle and mathematics has phi, so both are tried.
        for first in like(_LATITUDE, _POLAR)[:1] or dict.fromkeys([*like(_THETA), *columns]):
            yield [first, *(i for i in columns if i != first)], False, first in like(_LATITUDE)


def _angles(rows: Sequence[TableRow], latitude: bool, notes: list[str]) -> Angles:
    """Return how angles are measured, and add a note that says so."""
    *names, _ = rows[0].cells
    degrees = any(math.fabs(float(row.cells[name])) > _MOST_RADIANS for row in rows for name in names)
    first = f", and {names[0]} is measured from the {'equator' if latitude else 'pole'}" * (len(names) > 1)
    notes.append(f"The angles are in {'degrees' if degrees else 'radians'}{first}.")
    return Angles(degrees, latitude)


def _wrong_columns(sheet: Sheet, shape: TableShape, weights: list[TableRow] | None) -> InputError:
    forms = f"{shape.cartesian} coordinate{'s' * (shape.cartesian > 1)}"
    forms += f", or {shape.barycentric} barycentric ones," * (shape.barycentric is not None)
    forms += ", or angles under names such as theta and phi," * (shape.angles is not None)
    wanted = f"for each of the {len(weights)} weights" if weights else "and a weight"
    return InputError(
        f"{sheet.label} has {len(sheet.numeric)} numeric column{'s' * (len(sheet.numeric) != 1)}, "
        f"and {shape.name} needs {forms} {wanted}.\n"
        "Check --dim, or choose with --node-column C1,C2,... and --weight-column C."
    )
