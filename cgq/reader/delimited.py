"""A sheet from lines of cells: CSV and its kin, aligned columns, and Markdown or ruled tables."""

import re
from collections.abc import Iterator

from cgq.errors import excerpt
from cgq.reader import cell_text
from cgq.reader.delimiter import find_delimiter
from cgq.reader.dialect import Dialect, Expectation
from cgq.reader.lines import SPACE, WHOLE_LINE, Lines, Row, split
from cgq.reader.markup import plain_cell
from cgq.reader.sheet import RowFormat, Sheet
from cgq.reader.spacing import find_spacing

_SERIES_FOOTER = re.compile(r"(?:Name: (.*?), )?(?:Length: \d+, )?dtype: ")
_LEFT_OUT = re.compile(r"\bmore rows?\b")
"""R's tibbles end with a comment such as `# 90 more rows`."""
_LONGEST_COMMENT = 10_000
"""Only so many characters of a comment are split into cells, which is enough for a thousand columns' names."""


def from_lines(lines: Lines, dialect: Dialect, expected: Expectation) -> Sheet:
    lines.spacing, groups = find_spacing(lines.sample(), lines.label, expected.published, dialect.delimiter != SPACE)
    delimiter, guessed = dialect.delimiter, False
    if delimiter is None:
        delimiter, guessed = find_delimiter(lines, expected, dialect.decimal)
    sample = lines.sample()
    quoted = all(line.startswith('"') for line in sample)
    framed = delimiter == "|" and all(line.strip().startswith("|") for line in sample if "|" in line)
    layout = RowFormat(
        dialect.decimal, headed=not expected.square, by_position=delimiter == SPACE, quoted=quoted, margin=int(framed)
    )
    sheet = Sheet(lines.label, lambda: _unframed(lines) if framed else lines.rows(delimiter), layout, expected.names)
    sheet.count_lines = lines.count
    if guessed:
        sheet.warn("read as one column with commas inside its numbers (see --decimal).")
    _use_comments(sheet, lines, delimiter)
    if groups and delimiter in (SPACE, WHOLE_LINE) and (lines.spacing.groups or sheet.header is None):
        how, other = ("one number", "space") if lines.spacing.groups else ("several numbers", "tab")
        sheet.warn(f"read the digits {excerpt(groups, 30)} as {how}; if that is wrong, add --delimiter {other}.")
    return sheet


def _unframed(lines: Lines) -> Iterator[Row]:
    """Yield the rows of a table that has a bar at each side, as Markdown's has."""
    for number, line in lines:
        yield number, list(map(plain_cell, line.strip().removeprefix("|").removesuffix("|").split("|")))


def _use_comments(sheet: Sheet, lines: Lines, delimiter: str) -> None:
    """Take a header from a comment, as numpy writes it, and report comments that look like data."""
    first = next((line for line, row in sheet.rows() if line > sheet.header_line and any(row)), 0)
    above = [comment for line, comment in lines.comments if line < first and comment.lstrip()[0] in "#%/!"]
    if sheet.header is None and above:
        row = [cell_text.tidy(cell) for cell in split(above[-1].lstrip("#%/! ")[:_LONGEST_COMMENT], delimiter)]
        sheet.header = row if len(row) == sheet.width and not any(map(cell_text.is_number, row)) else None
    if not sheet.title(0) and sheet.width == 2 and (footer := _SERIES_FOOTER.search(lines.tail())):
        sheet.header = ["", footer[1] or "value"]  # pandas prints a series' name below it, and its index beside it

    def is_like_data(comment: str) -> bool:
        row = [cell_text.tidy(cell) for cell in split(comment.strip().lstrip("#%/!")[:_LONGEST_COMMENT], delimiter)]
        return len(row) == sheet.width and all(cell_text.is_number(row[i]) for i in sheet.numeric)

    def report() -> None:
        if like_data := [line for line, comment in lines.comments if is_like_data(comment)]:
            sheet.warn(
                f"skipped {len(like_data)} comment line{'s' * (len(like_data) > 1)} "
                f"that could be data, the first on line {like_data[0]}."
            )
        if cut := next((line for line, comment in lines.comments if _LEFT_OUT.search(comment)), None):
            sheet.warn(f"line {cut} says that there are more rows than the file shows.")

    sheet.after_reading = report
