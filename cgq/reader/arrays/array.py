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


class Array(NamedTuple):
    name: str
    """Empty if it has none."""
    columns: list[list[str]]
    """One for a vector. All have the same length."""

    @property
    def length(self) -> int:
        return len(self.columns[0])


def from_rows(name: str, rows: Sequence[list[str]]) -> Array:
    """Return rows of equal length as a matrix, or as a vector if there is only one."""
    return Array(name, [rows[0]] if len(rows) == 1 else [list(column) for column in zip(*rows)])


def _listed(arrays: Sequence[Array]) -> str:
    names = [f"{excerpt(a.name, 30) if a.name else 'a list'} of {a.length}" for a in arrays[:_MOST_LISTED]]
    return ", ".join(names) + f" and {len(arrays) - _MOST_LISTED} more" * (len(arrays) > _MOST_LISTED)


def from_arrays(arrays: Sequence[Array], label: str, expected: Expectation) -> Sheet:
    """Put arrays of one length side by side, and name any others in a warning."""
    if expected.published:  # half of a symmetric rule may fill only the upper elements
        arrays = [
            a._replace(columns=[[cell for cell in column if cell != UNSET] for column in a.columns]) for a in arrays
        ]
    length = _chosen_length(arrays, label, expected)
    chosen = [array for array in arrays if array.length == length]
    columns = [column for array in chosen for column in array.columns]
    header = [
        array.name if len(array.columns) == 1 else f"column {i + 1}"
        for array in chosen
        for i in range(len(array.columns))
    ]
    named = any(array.name and len(array.columns) == 1 for array in chosen)

    def rows() -> Iterator[Row]:
        return enumerate(map(list, zip(*columns)), 1)

    header = [name or f"column {i + 1}" for i, name in enumerate(header)]
    sheet = Sheet(label, rows, RowFormat(".", header if named else None, headed=False, unit="entry"))
    if len(chosen) < len(arrays) and not expected.names and not expected.nodes:
        sheet.warn(f"left out {_listed([array for array in arrays if array.length != length])}.")
    return sheet


def _chosen_length(arrays: Sequence[Array], label: str, expected: Expectation) -> int:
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
        flags = "-n, or --node-column and --weight-column" if expected.published else "--column"
        raise InputError(
            f"{label} has arrays of different lengths: {_listed(arrays)}.\nChoose with {flags}, or remove the others."
        )
    return lengths[0]
