"""Lists of numbers that each stand alone, as in source code or a program's printout, as the columns of a sheet."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cgq.errors import InputError, excerpt, suggestion
from cgq.reader import cell_text
from cgq.reader.dialect import Expectation
from cgq.reader.header import fold
from cgq.reader.lines import Row
from cgq.reader.sheet import RowFormat, Sheet

UNSET = "<NA>"
"""Stands for elements that no statement sets. It reads as a missing value."""
_MOST_LISTED = 8
"""So many arrays' names fit in a message of two lines."""
_WIDEST_RULE = 4
"""A matrix that holds one rule has nodes, weights, and perhaps the rows' numbers and embedded Gauss weights."""


class Array(NamedTuple):
    name: str
    """Empty if it has none."""
    columns: list[list[str]]
    """One for a vector. All have the same length."""

    @property
    def length(self) -> int:
        return len(self.columns[0])

    @property
    def is_matrix(self) -> bool:
        return len(self.columns) > 1


def from_rows(name: str, rows: Sequence[list[str]]) -> Array:
    """Return rows of equal length as a matrix, or as a vector if there is only one."""
    return Array(name, [rows[0]] if len(rows) == 1 else [list(column) for column in zip(*rows)])


def _listed(arrays: Sequence[Array]) -> str:
    names = [
        f"{excerpt(a.name, 30) if a.name else 'a list'} of {a.length}{f' by {len(a.columns)}' * a.is_matrix}"
        for a in arrays[:_MOST_LISTED]
    ]
    return ", ".join(names) + f" and {len(arrays) - _MOST_LISTED} more" * (len(arrays) > _MOST_LISTED)


def from_arrays(arrays: Sequence[Array], label: str, expected: Expectation) -> list[Sheet]:
    """Return the tables that some arrays may form, the likeliest first.

    There are several only where a rule of a given size is sought. Otherwise arrays of one length are put side
    by side, and any others are named in a warning.
    """
    if expected.published:  # half of a symmetric rule may fill only the upper elements
        arrays = [
            a._replace(columns=[[cell for cell in column if cell != UNSET] for column in a.columns]) for a in arrays
        ]
    if expected.point_rows:
        return [_side_by_side(group, label) for group in _groups_of_points(arrays, label, expected)]
    if expected.published and expected.columns > 1:
        if expected.nodes and (groups := _groups_for_rule(arrays, expected.nodes)):
            return [_side_by_side(group, label) for group in groups]
        if not expected.names and len(matrices := [array for array in arrays if array.is_matrix]) > 1:
            raise InputError(f"{label} has several matrices: {_listed(matrices)}.\nChoose a rule with -n.")
    length = _chosen_length(arrays, label, expected)
    sheet = _side_by_side([array for array in arrays if array.length == length], label)
    others = [array for array in arrays if array.length != length]
    if others and not expected.names and not expected.nodes:
        sheet.warn(f"left out {_listed(others)}.")
    return [sheet]


def _side_by_side(arrays: Sequence[Array], label: str) -> Sheet:
    columns = [column for array in arrays for column in array.columns]
    names = ["" if array.is_matrix else array.name for array in arrays for _ in array.columns]
    header = [name or f"column {i}" for i, name in enumerate(names, 1)] if any(names) else None

    def rows() -> Iterator[Row]:
        return enumerate(map(list, zip(*columns)), 1)

    sheet = Sheet(label, rows, RowFormat(".", header, headed=False, unit="entry"))
    sheet.origin = _listed(arrays)
    return sheet


def _groups_for_rule(arrays: Sequence[Array], n: int) -> list[list[Array]]:
    """Return the groups of arrays that may hold the rule of n nodes, or half of it, perhaps padded with zeros.

    A group is a matrix; or the vectors of one length; or the same row, or column, of matrices of one shape.
    """
    by_shape: dict[tuple[int, int], list[Array]] = defaultdict(list)
    for array in arrays:
        if any(cell_text.is_number(cell) for column in array.columns for cell in column):
            by_shape[array.length, len(array.columns)].append(array)
    groups: list[list[Array]] = []
    for (length, width), alike in by_shape.items():
        if width > 1:
            groups += [[matrix] for matrix in alike if min(length, width) <= _WIDEST_RULE]
        if len(alike) > 1:
            groups += [[Array(a.name, [a.columns[j]]) for a in alike] for j in range(width)]
        if len(alike) > 1 and width > 1:
            groups += [[Array(a.name, [[column[i] for column in a.columns]]) for a in alike] for i in range(length)]

    def rank(group: list[Array]) -> int | None:
        """Put a whole rule before half of one, and that before any longer arrays."""
        sizes = (group[0].length, len(group[0].columns)) if group[0].is_matrix else (group[0].length,)
        half = (n + 1) // 2
        return 0 if n in sizes else 1 if max(sizes) == half else 2 if max(sizes) > half else None

    return [group for place in range(3) for group in groups if rank(group) == place]


def _groups_of_points(arrays: Sequence[Array], label: str, expected: Expectation) -> list[list[Array]]:
    """Return the groups of arrays that may hold a rule's points and weights, reshaped to have a row for each point."""
    widths = range(expected.columns - 1, expected.columns + 3)  # angles, barycentric coordinates and a row's number

    def reshaped(array: Array, n: int) -> list[Array]:
        if array.is_matrix:
            turned = Array(array.name, [list(row) for row in zip(*array.columns)])
            return [own for own in (array, turned) if own.length == n and len(own.columns) <= widths[-1]]
        width, spare = divmod(array.length, n)
        fits = width == 1 or width in widths
        return [Array(array.name, [array.columns[0][j::width] for j in range(width)])] if fits and not spare else []

    def enough(group: Sequence[Array]) -> bool:
        return sum(len(array.columns) for array in group) >= expected.columns

    rules: dict[int, list[list[Array]]] = {}
    for n in dict.fromkeys(array.length for array in arrays if not array.is_matrix and array.length):
        # Flat arrays of points are looked for only where the arrays of the weights' own length are too few.
        for among in ([array for array in arrays if array.is_matrix or array.length == n], arrays):
            shapes = [own for array in among if (own := reshaped(array, n))]
            groups = [[own[0] for own in shapes], [own[-1] for own in shapes]]
            if n not in rules and enough(groups[0]):
                rules[n] = groups[: 1 if groups[0] == groups[1] else 2]  # a square matrix may be either way up
    # Else one array holds points and weights alike, unless its name says that it has only weights.
    for array in [] if rules else [own for own in arrays if own.is_matrix or not own.name.lower().startswith("w")]:
        sizes = (array.length, len(array.columns)) if array.is_matrix else (array.length // w for w in widths if w)
        found = [[own] for n in dict.fromkeys(filter(None, sizes)) for own in reshaped(array, n) if enough([own])]
        for group in found:
            rules.setdefault(group[0].length if expected.nodes or len(arrays) > 1 else 0, []).append(group)
    if expected.nodes in rules:
        return rules[expected.nodes]
    if len(rules) != 1:
        raise InputError(
            f"{label} does not hold just one rule: it has {_listed(arrays)}.\nChoose with -n, or remove the others."
        )
    return next(iter(rules.values()))


def _chosen_length(arrays: Sequence[Array], label: str, expected: Expectation) -> int:
    """Return the one length at which there are enough arrays, and those that the user named."""
    by_length: dict[int, list[Array]] = defaultdict(list)
    for array in arrays:
        by_length[array.length].append(array)
    if len(by_length) == 1:
        return arrays[0].length
    names = {fold(name) for name in expected.names if not cell_text.is_whole(name)}
    for name in names - {fold(array.name) for array in arrays}:
        hint = suggestion(name, (array.name for array in arrays if array.name.isprintable()))
        raise InputError(f"{label} has no array {excerpt(name)}.{hint}\nIt has {_listed(arrays)}.")
    lengths = [
        length
        for length, group in by_length.items()
        if sum(len(array.columns) for array in group) >= expected.columns
        and names <= {fold(array.name) for array in group}
    ]
    if expected.nodes:  # all of the rule, or else half
        lengths = [length for length in (expected.nodes, (expected.nodes + 1) // 2) if length in lengths][:1]
    if len(lengths) != 1:
        way_out = f"Choose with {expected.flags}, or remove the others" if expected.flags else "Remove the others"
        raise InputError(f"{label} has arrays of different lengths: {_listed(arrays)}.\n{way_out}.")
    return lengths[0]
