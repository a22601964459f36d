"""Recognise a footer, such as the settings and statistics that an instrument writes below its data."""

from cgq.reader import cell_text
from cgq.reader.lines import SAMPLE_ROWS
from cgq.reader.sheet import Sheet


def advice(sheet: Sheet, bad_line: int, is_summary: bool = False) -> str:
    """Return a sentence that says how to leave out the footer that a bad line is in; or '' if it is in none.

    The footer starts after the last row of data above that line. It is one if few of its rows look like data,
    or if the line is known to sum up the others.
    """
    if sheet.count_lines is None:
        return ""
    start, below = 0, list[bool]()
    for line, cells in sheet.rows():
        if line <= max(sheet.header_line, bad_line - SAMPLE_ROWS) or not any(row := list(map(cell_text.tidy, cells))):
            continue
        if line > bad_line + SAMPLE_ROWS:
            return ""
        if line >= bad_line:
            below.append(line > bad_line and _is_data(sheet, row))
        elif _is_data(sheet, row):
            start = line + 1
    if not start or (2 * sum(below) >= len(below) and not is_summary):
        return ""
    unit, count = sheet.layout.unit, sheet.count_lines() - start + 1
    return f" If the data ends with {unit} {start - 1}, use --skip-footer {count}."


def _is_data(sheet: Sheet, row: list[str]) -> bool:
    """Tell a row that has a number, and no words in the columns that mostly hold numbers."""
    if any(row[sheet.width :]) or (len(row) < sheet.width and sheet.layout.by_position):
        return False
    filled = [row[i] for i in sheet.numeric if i < len(row) and not cell_text.is_missing(row[i])]
    return bool(filled) and all(map(cell_text.is_number, filled))


def label_among_numbers(sheet: Sheet, row: list[str]) -> str:
    """Return a row's first cell if it is a label, such as `Scan time`, though the column starts with numbers."""
    label = cell_text.tidy(row[0]) if row and 0 in sheet.numeric else ""
    return "" if cell_text.is_missing(label) or cell_text.looks_numeric(label) else label
