"""Read a square matrix, or one triangle of a symmetric one, with or without labels.

A label can be anything, such as `3M`, `2020` or `total`, so its spelling cannot tell it from an entry. The shape
does: a matrix of k rows is the last k rows of the file, and what stands left of its entries and above them labels it.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from cgq import limits
from cgq.errors import InputError, excerpt
from cgq.reader import cell_text
from cgq.reader.dialect import Dialect, Expectation
from cgq.reader.header import counts
from cgq.reader.lines import SAMPLE_ROWS, Row
from cgq.reader.opening import open_sheet
from cgq.reader.records import records
from cgq.reader.sheet import RowFormat, Sheet


class _Matrix(NamedTuple):
    """One way to part a file's rows into a matrix and the text about it."""

    above: Sequence[Row]
    labels: list[list[str]]
    """The cells left of each row's entries. A label with spaces in it may be several."""
    entries: list[Row]
    """Those of a missing triangle are empty."""


def read_square(source: Any, role: str, dialect: Dialect, size: int) -> tuple[list[list[str]], list[str]]:
    """Return a file's matrix, with any missing triangle filled in from the other; and the warnings.

    `size` is tried first. A matrix of another size is returned too, for the caller to refuse.
    """
    sheet = open_sheet(source, role, dialect, Expectation(columns=2, square=True, flags=""))
    tidied = ((line, [cell_text.tidy(cell) for cell in row]) for line, row in sheet.rows())
    rows = list(islice((row for row in tidied if any(row[1])), limits.CORRELATED_AXES + SAMPLE_ROWS))
    rows = [(0, sheet.layout.header), *rows] if sheet.layout.header else rows
    for count in dict.fromkeys((min(size, len(rows)), *range(len(rows), 1, -1), len(rows))):
        for matrix in _shapes(rows, count, sheet.layout.by_position):
            if (doubts := _doubts(matrix, sheet)) is not None:
                for doubt in doubts:
                    sheet.warn(doubt)
                return _numbers(matrix, sheet), sheet.warnings
    if len(rows) >= size and all(len(row) >= size for _, row in rows[-size:]):
        # The shape may be right, with a bad or missing entry in it. If so, reading it says which.
        labels = [row[:-size] for _, row in rows[-size:]]
        _numbers(_Matrix((), labels * all(labels), [(line, row[-size:]) for line, row in rows[-size:]]), sheet)
    (line, last), unit = rows[-1], sheet.layout.unit
    raise InputError(
        f"{sheet.label} holds neither a square matrix nor a triangle of one: "
        f"it has {len(rows)} row{'s' * (len(rows) > 1)}, and "
        f"{unit} {line}, the last, has {len(last)} cell{'s' * (len(last) > 1)}.\n"
        "Check the file, or name its --delimiter or --decimal; --skip and --skip-footer leave out other lines."
    )


def _shapes(rows: Sequence[Row], count: int, by_position: bool) -> Iterator[_Matrix]:
    """Yield the ways in which the last `count` rows are whole, a lower triangle or an upper one."""
    above, body = rows[:-count], [(line, _trimmed(row)) for line, row in rows[-count:]]
    whole = [range(count)] * count
    lower, upper = [range(i + 1) for i in range(count)], [range(i, count) for i in range(count)]
    # The rows of an upper triangle all reach the last column. Otherwise a lost entry would shift the others.
    reach_the_end = body == list(rows[-count:]) if by_position else len({len(row) for _, row in body}) == 1
    for shape in [whole, lower] + [upper] * reach_the_end:
        labels, entries = [], []
        for columns, (line, row) in zip(shape, body):
            filled = len(columns)
            if len(row) < filled or cell_text.is_missing(row[-filled]):
                break
            label = row[:-filled]
            labels.append(label[:1] * bool(label and label[0]) + _trimmed(label[1:]))
            entries.append((line, [""] * columns.start + row[-filled:] + [""] * (count - columns.stop)))
        else:
            if all(labels) or not any(map(_trimmed, labels)):
                yield _Matrix(above, labels if all(labels) else [], entries)


def _trimmed(row: list[str]) -> list[str]:
    """Return a row without the missing values at its end."""
    return row[: max((i + 1 for i, cell in enumerate(row) if not cell_text.is_missing(cell)), default=0)]


def _doubts(matrix: _Matrix, sheet: Sheet) -> list[str] | None:
    """Return what must be assumed to take the text about a matrix for its labels and titles; None if it cannot be."""
    size, unit = len(matrix.entries), sheet.layout.unit
    if not all(cell_text.is_number(row[i]) for i, (_, row) in enumerate(matrix.entries)):
        return None
    header = next((row for row in reversed(matrix.above) if sum(map(bool, row[1])) >= size), None)
    across = [cell for cell in header[1] if cell] if header else []
    titles = [row for row in matrix.above if row is not header]
    if any(2 * sum(map(cell_text.is_number, row)) > sum(map(bool, row)) for _, row in titles):
        return None
    doubts = [
        f"skipped {unit} {line} ({excerpt(' '.join(row).strip(), 30)}) as a title."
        for line, row in titles
        if cell_text.numbers_in(" ".join(row))
    ][:1]
    if size == 2 and sheet.layout.by_position and not matrix.entries[1][1][0]:
        doubts.append("read it as an upper triangle, though its last row may only lack an entry.")
    down = [cell for label in matrix.labels for cell in label]
    corner, names = across[: len(across) - len(down or range(size))], across[-len(down or range(size)) :]
    if any(map(cell_text.is_number, corner)):  # the first row and column of a larger symmetric matrix agree too
        return None
    if down and names in (down, [f"X{label}" for label in down]):  # R puts X before a name that starts with a digit
        return doubts
    if len(down) > size:
        return None
    if down and sorted(names) == sorted(down):
        raise InputError(
            f"{sheet.label} has its rows in the order {excerpt(', '.join(down), 40)}, and its columns in the order "
            f"{excerpt(', '.join(names), 40)}.\nPut them in one order."
        )
    for labels, other, place in ((down, names, "column"), (names, down, "row")):
        if labels and 2 * sum(map(cell_text.is_number, labels)) > len(labels):
            if not all(map(cell_text.is_whole, labels)) or (corner and not down) or (size == 1 and not other):
                return None
            if not counts(labels) or (place == "column" and not other):
                doubts.append(f"took the first {place} ({excerpt(', '.join(labels), 30)}) for labels.")
    return doubts


def _numbers(matrix: _Matrix, sheet: Sheet) -> list[list[str]]:
    """Read the entries as numbers, each of a missing triangle as its mirror image."""
    size, given = len(matrix.entries), matrix.entries
    margin = sheet.layout.margin + bool(matrix.labels)
    layout = RowFormat(sheet.layout.decimal, headed=False, margin=margin, unit=sheet.layout.unit)
    # Fewer empty cells than a triangle has are missing values, and are refused as such.
    is_whole = 2 * sum(row.count("") for _, row in given) < size * (size - 1)
    filled = given if is_whole else [(line, _mirrored(given, i)) for i, (line, _) in enumerate(given)]
    return [texts for _, texts in records(sheet.rearranged(lambda: filled, layout), range(size))]


def _mirrored(rows: Sequence[Row], i: int) -> list[str]:
    return [cell or other[i] for cell, (_, other) in zip(rows[i][1], rows)]
