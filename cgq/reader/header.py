"""Tell the titles and the header at the top of a table from its data."""

import unicodedata
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

from cgq.reader import cell_text
from cgq.reader.lines import Row


class Top(NamedTuple):
    """What stands above a table's data."""

    header: list[str] | None = None
    titles: Sequence[Row] = ()
    last_line: int = 0
    """The data follows this line."""
    doubt: str = ""
    """What was assumed of a header that is shorter than the rows."""


def fold(name: str) -> str:
    """Return a column's name without regard to case, accents' encoding or word separators."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").replace("-", " ").split())


def numeric_columns(rows: Sequence[list[str]], width: int) -> list[int]:
    """Return the columns in which at least half of the cells that are filled hold numbers."""
    columns = ([row[i] for row in rows if i < len(row) and not cell_text.is_missing(row[i])] for i in range(width))
    return [
        i for i, column in enumerate(columns) if column and 2 * sum(map(cell_text.is_number, column)) >= len(column)
    ]


def counts(texts: Sequence[str], firsts: Collection[int] = (0, 1)) -> bool:
    """Tell whether cells only number their rows."""
    if not texts or not all(map(cell_text.is_whole, texts)) or int(texts[0]) not in firsts:
        return False
    return all(int(after) == int(before) + 1 for before, after in pairwise(texts))


def find_top(sample: Sequence[Row], width: int, names: Collection[str], by_position: bool, quoted: bool) -> Top:
    """Find the header among the first rows: the one with a name that the user gave, or the last one of words.

    `quoted` says that every line starts with a quoted cell, as in R's files.
    """
    if sample[0][1] == ["", *map(str, range(width - 1))] and len(sample) > 1 < width:
        return Top(sample[0][1], (), sample[0][0])  # pandas' names for columns that have none, beside its index
    with_numbers = [row for _, row in sample if len(row) == width and any(map(cell_text.is_number, row))]
    numeric = numeric_columns(with_numbers, width)
    before_data = next((i for i, (_, row) in enumerate(sample) if _is_data(row, width, numeric)), len(sample))
    naming = [i for i, (_, row) in enumerate(sample) if names and any(fold(cell) in names for cell in row)]
    worded = [i for i in range(before_data) if not _lacks_only_numbers(sample[i][1], width, numeric)]
    if naming:
        found = max((i for i in naming if i < before_data), default=naming[0])
        last = found + (found + 1 < before_data and _is_units(sample[found + 1][1], numeric))
    elif worded:
        found, last = _unnamed_header([row for _, row in sample], worded, width, numeric)
    else:
        return Top()
    if found == last < len(sample) - 1 and width > 1 and _is_dashes(sample[last + 1][1]):
        last += 1
    row, doubt = sample[found][1], ""
    if len(row) == width - 1 and (by_position or quoted or naming or width > 2):
        wide, said = _widened(row, [data for _, data in sample[last + 1 :] if len(data) == width], by_position, quoted)
        if naming or not by_position or not wide[0]:  # else it is as likely a title of a few words
            row, doubt = wide, said
    fits = len(row) == width or (not by_position and (len(row) > width or bool(naming)))
    titles = [sample[i] for i in range(last + 1) if (i != found or not fits) and not _is_dashes(sample[i][1])]
    return Top(row if fits else None, titles, sample[last][0], doubt)


def _widened(header: list[str], data: list[list[str]], by_position: bool, quoted: bool) -> tuple[list[str], str]:
    """Return a header that is one name short at full width, and any doubt. R leaves its row names unnamed."""
    firsts = [row[0] for row in data]
    if not all(row[-1] for row in data):
        return [*header, ""], ""  # a delimiter or a remark at the end of some lines
    fractional = sum(cell_text.is_number(cell) and not cell_text.is_whole(cell) and cell[-1] != "%" for cell in firsts)
    if len(set(firsts)) < len(firsts) or fractional:
        if not quoted:
            return [*header, ""], "took the last column to be the unnamed one"
    elif by_position and (counts(firsts) or not any(map(cell_text.is_number, firsts))):
        return ["", *header], ""
    return ["", *header], "" if quoted else "took the first column for row names"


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


def _is_dashes(row: list[str]) -> bool:
    return all(cell and not cell.strip("-:[]()\u2014") for cell in row)


def _is_units(row: list[str], numeric: list[int]) -> bool:
    """Tell a row of units below a header, such as `(m)` or `<dbl>`, with a dash where there is none."""
    filled = [row[i] for i in numeric if i < len(row) and not cell_text.is_missing(row[i])]
    return bool(filled) and ("-" in row or all(cell[0] in "([<" for cell in filled))


def _is_data(row: list[str], width: int, numeric: list[int]) -> bool:
    """Tell a row of data, even one with a bad cell, from a title or a header."""
    filled = [cell for cell in row if cell]
    if len(row) != width or len(filled) == 1 < len(numeric):
        return all(cell_text.is_number(cell) or cell_text.is_missing(cell) for cell in filled)
    return any(cell_text.looks_numeric(row[i]) or _is_remarked_number(row[i]) for i in numeric)


def _is_remarked_number(cell: str) -> bool:
    """Tell a cell such as `about 1.5`, which is bad data and no title."""
    words = cell.split()
    return len(words) == 2 and cell_text.is_number(words[1]) and not words[1].isdigit()


def _lacks_only_numbers(row: list[str], width: int, numeric: list[int]) -> bool:
    """Tell a row of data whose numbers are all missing from a header."""
    return len(row) == width and (all(cell_text.is_missing(row[i]) for i in numeric) or _is_dashes(row))
