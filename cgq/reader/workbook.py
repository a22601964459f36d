"""A sheet from an Excel workbook, through openpyxl. A formula counts as the value that was saved with it."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import islice
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from cgq import limits
from cgq.errors import InputError, excerpt, missing_extra, suggestion
from cgq.reader import cell_text
from cgq.reader.binary import refusing
from cgq.reader.dialect import Dialect, Expectation
from cgq.reader.documents import Document
from cgq.reader.header import fold
from cgq.reader.lines import SAMPLE_ROWS, Row
from cgq.reader.sheet import MOST_LISTED, RowFormat, Sheet

if TYPE_CHECKING:
    from openpyxl.workbook.workbook import _WorksheetLike as Worksheet

_Values = list[tuple[int, tuple[object, ...]]]
"""Each row's number and its cells."""
_Formulas = dict[tuple[int, int], str]
"""The names of cells, such as B2, by their row from 1 and their column from 0."""
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]")
_CALCULATE_ON_LOAD = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")


def from_workbook(document: Document, dialect: Dialect, expected: Expectation) -> Sheet:
    try:
        import openpyxl
    except ImportError:
        raise missing_extra("an .xlsx file", "openpyxl", "files") from None
    with (
        refusing(document, "a workbook"),
        closing(openpyxl.load_workbook(io.BytesIO(document.data), read_only=True, data_only=True)) as book,
    ):
        sheets = book.worksheets
        if dialect.sheet is not None:
            sheets = [_named_sheet(sheets, str(dialect.sheet), document.label)]
        formulas = {sheet.title: _uncalculated(document, sheet) for sheet in sheets}
        chosen = _only_sheet(sheets, formulas, expected.names, document.label)
        values = _values(chosen, formulas[chosen.title], document.label)
        others = any(sheet is not chosen and _may_hold(sheet, formulas[sheet.title], ()) for sheet in sheets)
    last_row = len(values)
    values = values[dialect.skipped : max(0, last_row - dialect.footer)]
    margin = min((next(i for i, value in enumerate(row) if value is not None) for _, row in values if row), default=0)
    unreadable: dict[int, InputError] = {}
    for (row, column), name in formulas[chosen.title].items():
        if values and values[0][0] <= row <= values[-1][0] and column - margin not in unreadable:
            unreadable[column - margin] = _never_calculated(document.label, chosen.title, name)
    if unreadable and not expected.names:  # the choice of columns may depend on what the formulas give
        raise next(iter(unreadable.values()))
    sheet = _sheet(values, margin, document.label, dialect, expected)
    sheet.unreadable, sheet.count_lines = unreadable, lambda: last_row
    if others:
        sheet.warn(f"took the sheet {excerpt(chosen.title)}; choose with --sheet.")
    return sheet


def _sheet(values: _Values, margin: int, label: str, dialect: Dialect, expected: Expectation) -> Sheet:
    """Return the cells as text, less the `margin` of empty columns on their left."""
    # Numbers that were typed as text have a decimal mark of their own, and the true numbers are given the same.
    texts = (cell_text.tidy(value) for _, row in values for value in row if isinstance(value, str) and "," in value)
    decimal = dialect.decimal or next((mark for text in texts if len(mark := cell_text.marks(text)) == 1), None)
    width = max((len(row) for _, row in values), default=0)

    def cell(value: object) -> str:
        return "" if value is None else repr(value).replace(".", decimal or ".") if type(value) is float else str(value)

    def rows() -> Iterator[Row]:
        return ((number, [*map(cell, row[margin:]), *[""] * (width - max(len(row), margin))]) for number, row in values)

    return Sheet(label, rows, RowFormat(decimal, headed=not expected.square, unit="row"), expected.names)


def _never_calculated(label: str, title: str, cell: str) -> InputError:
    return InputError(
        f"{label}, sheet {excerpt(title)}, cell {cell}: the formula has never been calculated.\n"
        "Open the file in Excel or LibreOffice, recalculate it, and save it."
    )


def _uncalculated(document: Document, sheet: Worksheet) -> _Formulas:
    """Return the formulas that have no result, which openpyxl would read as empty cells or as 0.

    openpyxl saves no value with a formula. XlsxWriter saves 0, and asks for a calculation when the file is opened.
    """
    from openpyxl.utils import coordinate_to_tuple, get_column_letter

    with zipfile.ZipFile(io.BytesIO(document.data)) as archive:
        content = archive.read(sheet._worksheet_path)  # type: ignore[attr-defined]
        if not _FORMULA.search(content):
            return {}
        stale = _CALCULATE_ON_LOAD.search(archive.read("xl/workbook.xml")) is not None
    formulas, row = {}, 0
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 1)), 0  # a row or a cell need not state its place
            for cell in element.iterfind("{*}c"):
                column = coordinate_to_tuple(name)[1] if (name := cell.get("r")) else column + 1
                if cell.find("{*}f") is not None and _lacks_result(cell, stale):
                    formulas[row, column - 1] = f"{get_column_letter(column)}{row}"
            element.clear()
    return formulas


def _lacks_result(cell: ElementTree.Element, stale: bool) -> bool:
    value = cell.findtext("{*}v")
    if stale:
        return value in (None, "", "0")
    return value is None or (value == "" and cell.get("t") != "str")  # a formula may give an empty text


def _titles(sheets: list[Worksheet]) -> str:
    return ", ".join(excerpt(sheet.title, 40) for sheet in sheets[:MOST_LISTED])


def _named_sheet(sheets: list[Worksheet], name: str, label: str) -> Worksheet:
    """Return the sheet with this name, or at this position counted from 1."""
    for sheet in sheets:
        if fold(sheet.title) == fold(name):
            return sheet
    if cell_text.is_whole(name) and 1 <= int(name) <= len(sheets):
        return sheets[int(name) - 1]
    hint = suggestion(name, (sheet.title for sheet in sheets))
    raise InputError(f"{label} has no sheet {excerpt(name)}.{hint}\nGive --sheet one of: {_titles(sheets)}.")


def _only_sheet(sheets: list[Worksheet], formulas: dict[str, _Formulas], names: Sequence[str], label: str) -> Worksheet:
    """Return the one sheet that may hold the data."""
    filled = [sheet for sheet in sheets if _may_hold(sheet, formulas[sheet.title], names)] if sheets[1:] else []
    if len(filled) > 1:
        for sheet in filled:
            if formulas[sheet.title] and not _may_hold(sheet, {}, names):  # it may or may not give numbers
                raise _never_calculated(label, sheet.title, next(iter(formulas[sheet.title].values())))
        raise InputError(f"{label} has several sheets: {_titles(sheets)}.\nChoose with --sheet.")
    return (filled or sheets)[0]


def _may_hold(sheet: Worksheet, formulas: _Formulas, names: Sequence[str]) -> bool:
    """Tell whether a sheet's first rows have a number, and the names that the user gave."""
    texts = [cell_text.tidy(str(value)) for _, row in islice(_rows(sheet, formulas), SAMPLE_ROWS) for value in row]
    wanted = {fold(name) for name in names if not cell_text.is_whole(name)}
    return any(map(cell_text.is_number, texts)) and wanted <= set(map(fold, texts))


def _rows(sheet: Worksheet, formulas: _Formulas) -> Iterator[tuple[int, tuple[object, ...]]]:
    """Yield each row up to its last filled cell. The size that a sheet declares is often wrong.

    An uncalculated formula is given a number, so that the table has the layout that it will have once calculated.
    """
    sheet.reset_dimensions()
    for number, cells in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > limits.DATA_ROWS:
            raise ValueError(f"it is over the limit of {limits.DATA_ROWS:,} rows")
        row = [0 if (number, i) in formulas else value for i, value in enumerate(cells)] if formulas else cells
        yield number, tuple(row[: next((i for i in range(len(row), 0, -1) if row[i - 1] is not None), 0)])


def _values(sheet: Worksheet, formulas: _Formulas, label: str) -> _Values:
    """Return the rows from the first to the last that is filled."""
    values, width, filled = [], 0, 0
    for number, row in _rows(sheet, formulas):
        values.append((number, row))
        width, filled = max(width, len(row)), number if row else filled
        if width * filled > limits.DATA_ROWS:
            raise InputError(f"{label} is over the limit of {limits.DATA_ROWS:,} values in a sheet.\nSave it as CSV.")
    return values[:filled]
