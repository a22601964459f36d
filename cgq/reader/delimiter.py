"""Find what parts the cells of a text file."""

import re

from cgq.errors import InputError
from cgq.reader import cell_text
from cgq.reader.dialect import Expectation
from cgq.reader.lines import SPACE, WHOLE_LINE, Lines, split


def find_delimiter(lines: Lines, expected: Expectation, decimal: str | None) -> tuple[str, bool]:
    """Return the delimiter, and whether it rests on taking commas for decimal marks.

    Only the later half of the lines with digits is consulted, since titles may fill the earlier.
    """
    sample = lines.sample()
    if lines.declared:
        return lines.declared, False
    numeric = [line for line in sample if any(map(str.isdigit, line))]
    body = numeric[len(numeric) // 2 :]
    bare = [re.sub(r'"[^"]*"', "q", line) for line in body]
    for delimiter in "\t;|":
        if 2 * sum(delimiter in line for line in bare) >= max(len(bare), 1):
            return (SPACE if delimiter == "\t" and _aligned_by_eye(body) else delimiter), False
    words = [line.split() for line in bare]
    spaced = SPACE if _has_spaced_cells(words, body, numeric) else WHOLE_LINE
    with_comma = [word for row in words for word in row if "," in word]
    if not with_comma or (spaced == SPACE and 2 * sum("," in line for line in bare) < len(bare)):
        return spaced, False
    if not all(cell_text.marks(cell_text.tidy(word)) and not word.endswith(",") for word in with_comma):
        return ",", False
    if _commas_part_cells(sample, lines.label, expected, decimal, spaced):
        return ",", False
    return spaced, decimal is None and spaced == WHOLE_LINE


def _has_spaced_cells(words: list[list[str]], body: list[str], numeric: list[str]) -> bool:
    """Tell whether spaces part most lines. The last may be short, and no-break spaces only group digits."""
    if 2 * sum(len(row) > 1 for row in words) > len(words):
        return not all(" " not in line.strip() and cell_text.is_number(cell_text.tidy(line)) for line in body)
    above = [re.findall(r"[^ ]+", line) for line in numeric[:-1]]
    return bool(above) and all(len(row) > 1 and all(map(cell_text.is_number, row)) for row in above)


def _aligned_by_eye(body: list[str]) -> bool:
    """Tell whether tabs and spaces are mixed freely between numbers."""
    by_space, by_tab = ([split(line, delimiter) for line in body] for delimiter in (SPACE, "\t"))
    if len(set(map(len, by_space))) > 1 or not all(cell_text.marks(word) for row in by_space for word in row):
        return False
    return len(set(map(len, by_tab))) > 1 or not all(cell_text.marks(c.strip()) for row in by_tab for c in row)


def _commas_part_cells(sample: list[str], label: str, expected: Expectation, decimal: str | None, spaced: str) -> bool:
    """Decide for a file in which every comma could be inside a number, as in 1,5.

    The evidence is, in turn: a header with as many commas, other delimiters, the columns that the caller needs,
    and rows with different numbers of commas. Without any, the file is refused.
    """
    if decimal == ",":
        return False
    is_data = [any(cell_text.marks(cell_text.tidy(word)) for word in line.split()) for line in sample]
    start = len(is_data) - [*is_data[::-1], False].index(False) if not is_data[0] else 0
    start = min(start, [*is_data, True].index(True) if spaced == WHOLE_LINE else start)
    heading, data = (
        sample[start - 1] if start else None,
        [line for line, flag in zip(sample, is_data) if flag],
    )
    if heading is not None and len(split(heading, ",")) == len(split(data[-1], ",")) > 1:
        return True
    if spaced == SPACE:
        return False
    if expected.columns > 1:
        return True
    if expected.numbered:
        return len(data) == 1 or [line.split(",")[0].strip() for line in data] == list(map(str, range(len(data))))
    if heading is not None or len({line.count(",") for line in data}) > 1:
        return False
    if decimal == ".":
        return not all(cell_text.read(cell_text.tidy(line), ".") for line in data)
    raise InputError(
        f"{label}: {data[0].strip()[:40]!r} could be one number or two columns.\n"
        "Use --decimal comma (1,5 is 1.5), --decimal point (1,234 is 1234), or --delimiter comma with --column."
    )
