"""Tell the titles and the header at the top of a table from its data."""

import unicodedata
from collections.abc import Collection, Sequence
from typing import NamedTuple

from cgq.weights.data.reader import cells
from cgq.weights.data.reader.lines import Row


class Top(NamedTuple):
    header: list[str] | None = None
    titles: Sequence[Row] = ()
    last_line: int = 0
    """The data follows this line."""


def fold(name: str) -> str:
    """Return a column's name without regard to case, accents' encoding or word separators."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").replace("-", " ").split())


def numeric_columns(rows: Sequence[list[str]], width: int) -> list[int]:
    """Return the columns in which at least half of the cells that are filled hold numbers."""
    columns = ([row[i] for row in rows if i < len(row) and not cells.is_missing(row[i])] for i in range(width))
    return [i for i, column in enumerate(columns) if column and 2 * sum(map(_is_number, column)) >= len(column)]


def find_top(sample: Sequence[Row], width: int, names: Collection[str], by_position: bool) -> Top:
    """Find the header among the first rows: the one with a name that the user gave, or the last one of words."""
    numeric = numeric_columns([row for _, row in sample if len(row) == width and any(map(_is_number, row))], width)
    before_data = [*(_is_data(row, width, numeric) for _, row in sample), True].index(True)
    naming = [i for i, (_, row) in enumerate(sample) if any(fold(cell) in names for cell in row)]
    worded = [i for i in range(before_data) if not _lacks_only_numbers(sample[i][1], width, numeric)]
    if naming:
        found = max((i for i in naming if i < before_data), default=naming[0])
        last = found + (found + 1 < before_data and _is_units(sample[found + 1][1], numeric))
    elif worded:
        found, last = _unnamed_header([row for _, row in sample], worded, width, numeric)
    else:
        return Top()
    row = sample[found][1]
    if by_position and len(row) == width - 1:  # R's write.table leaves the row names unnamed
        row = ["", *row]
    fits = len(row) == width or (not by_position and (len(row) > width or bool(naming)))
    titles = [sample[i] for i in range(last + 1) if i != found or not fits]
    return Top(row if fits else None, titles, sample[last][0])


def _unnamed_header(rows: list[list[str]], worded: list[int], width: int, numeric: list[int]) -> tuple[int, int]:
    """Return the header's index and that of the last row that is not data."""
    last = worded[-1]
    above = rows[last - 1] if last - 1 in worded else []
    if len(above) >= width and all(above[1:width]):
        if _is_units(rows[last], numeric):
            return last - 1, last
        labelled = any(cell for i, cell in enumerate(rows[last]) if i not in numeric)
        if labelled and len(rows[last]) == width:  # a labelled row below a full header is data, if bad data
            return last - 1, last - 1
    return last, last


def _is_number(cell: str) -> bool:
    return bool(cells.marks(cell))


def _is_units(row: list[str], numeric: list[int]) -> bool:
    filled = [row[i] for i in numeric if i < len(row) and not cells.is_missing(row[i])]
    return bool(filled) and all(cell[0] in "([" for cell in filled)


def _is_data(row: list[str], width: int, numeric: list[int]) -> bool:
    filled = [cell for cell in row if cell]
    if len(row) != width or len(filled) == 1 < len(numeric):
        return all(_is_number(cell) or cells.is_missing(cell) for cell in filled)
    return any(cells.looks_numeric(row[i]) or _is_remarked_number(row[i]) for i in numeric)


def _is_remarked_number(cell: str) -> bool:
    """Tell a cell such as `about 1.5`, which is bad data and no title."""
    words = cell.split()
    return len(words) == 2 and _is_number(words[1]) and not words[1].isdigit()


def _lacks_only_numbers(row: list[str], width: int, numeric: list[int]) -> bool:
    """Tell a row of data whose numbers are all missing from a header."""
    return len(row) == width and all(cells.is_missing(row[i]) for i in numeric)
