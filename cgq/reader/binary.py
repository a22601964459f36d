"""A sheet from an Excel workbook or a numpy array, each through its own library."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from typing import TYPE_CHECKING

from cgq import limits
from cgq.errors import CgqError, InputError, excerpt, missing_extra, suggestion
from cgq.reader import cell_text
from cgq.reader.dialect import Dialect, Expectation
from cgq.reader.documents import Document
from cgq.reader.header import fold
from cgq.reader.intake import not_text, too_large
from cgq.reader.lines import SAMPLE_ROWS, Row
from cgq.reader.sheet import RowFormat, Sheet
from cgq.reader.structured import from_python

if TYPE_CHECKING:
    from openpyxl.workbook.workbook import _WorksheetLike as Worksheet

_Values = list[tuple[int, tuple[object, ...]]]


@contextmanager
def _refusing(document: Document, kind: str) -> Iterator[None]:
    """The libraries fail on a damaged file in too many ways to list, and remark on styles that cgq never reads."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (CgqError, MemoryError):
        raise
    except Exception as error:
        reason = excerpt(str(error), 100)
        raise InputError(f"{document.label} cannot be read as {kind}: {reason}.\nSave it again, or as CSV.") from None


def from_npy(document: Document, expected: Expectation) -> Sheet:
    try:
        import numpy
        from numpy.lib import format as npy
    except ImportError:
        raise missing_extra("a .npy file", "numpy", "files") from None
    with _refusing(document, "a numpy array"):
        stream = io.BytesIO(document.data)
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, _, kind = read_header(stream)
        if max(shape, default=1) > limits.DATA_ROWS:
            raise InputError(f"{document.label} is over the limit of {limits.DATA_ROWS:,} rows.")
        if len(shape) > 2 or math.prod(shape) * kind.itemsize > len(document.data):
            raise ValueError("it has more than two axes" if len(shape) > 2 else "it is cut short")
        array = numpy.load(io.BytesIO(document.data), allow_pickle=False)
    return from_python(numpy.atleast_1d(array), document.label, expected)


def from_workbook(document: Document, dialect: Dialect, expected: Expectation) -> Sheet:
    _check_archive(document)
    try:
        import openpyxl
    except ImportError:
        raise missing_extra("an .xlsx file", "openpyxl", "files") from None
    with (
        _refusing(document, "a workbook"),
        closing(openpyxl.load_workbook(io.BytesIO(document.data), read_only=True, data_only=True)) as book,
    ):
        chosen = _chosen(book.worksheets, dialect.sheet, expected.names, document.label)
        values = _values(chosen, document.label)
        others = any(sheet is not chosen and _may_hold(sheet, ()) for sheet in book.worksheets)
    values = [(number, row) for number, row in values if number > dialect.skipped]
    # Numbers that were typed as text have a decimal mark of their own, and the true numbers are given the same.
    texts = (cell_text.tidy(value) for _, row in values for value in row if isinstance(value, str) and "," in value)
    decimal = dialect.decimal or next((mark for text in texts if len(mark := cell_text.marks(text)) == 1), None)
    margin = min((next(i for i, value in enumerate(row) if value is not None) for _, row in values if row), default=0)
    width = max((len(row) for _, row in values), default=0)

    def cell(value: object) -> str:
        return "" if value is None else repr(value).replace(".", decimal or ".") if type(value) is float else str(value)

    def rows() -> Iterator[Row]:
        return ((number, [*map(cell, row[margin:]), *[""] * (width - max(len(row), margin))]) for number, row in values)

    sheet = Sheet(document.label, rows, RowFormat(decimal, unit="row"), expected.names)
    if others and dialect.sheet is None:
        sheet.warn(f"took the sheet {excerpt(chosen.title)}; choose with --sheet.")
    return sheet


def _check_archive(document: Document) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(document.data)) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise not_text(document.label) from None
    if not any(member.filename.startswith("xl/") for member in members):
        raise not_text(document.label)
    if sum(member.file_size for member in members) > limits.UNPACKED_BYTES:
        raise too_large(document.label, limits.UNPACKED_BYTES, packed=True)


def _chosen(sheets: "list[Worksheet]", wanted: str | int | None, names: Sequence[str], label: str) -> "Worksheet":
    titles = [sheet.title for sheet in sheets]
    listed = ", ".join(excerpt(title, 40) for title in titles[:20])
    if wanted is None:
        filled = [sheet for sheet in sheets if _may_hold(sheet, names)]
        if len(filled) > 1:
            raise InputError(f"{label} has several sheets: {listed}.\nChoose with --sheet.")
        return (filled or sheets)[0]
    name = str(wanted)
    for sheet in sheets:
        if fold(sheet.title) == fold(name):
            return sheet
    if cell_text.is_whole(name) and 1 <= int(name) <= len(sheets):
        return sheets[int(name) - 1]
    raise InputError(f"{label} has no sheet {excerpt(name)}.{suggestion(name, titles)}\nGive --sheet one of: {listed}.")


def _may_hold(sheet: "Worksheet", names: Sequence[str]) -> bool:
    """Tell whether a sheet's first rows have a number, and the names that the user gave."""
    texts = [cell_text.tidy(str(value)) for _, row in islice(_rows(sheet), SAMPLE_ROWS) for value in row]
    wanted = {fold(name) for name in names if not cell_text.is_whole(name)}
    return any(map(cell_text.is_number, texts)) and wanted <= set(map(fold, texts))


def _rows(sheet: "Worksheet") -> Iterator[tuple[int, tuple[object, ...]]]:
    """Yield each row up to its last filled cell. The size that a sheet declares is often wrong."""
    sheet.reset_dimensions()
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > limits.DATA_ROWS:
            raise ValueError(f"it is over the limit of {limits.DATA_ROWS:,} rows")
        yield number, tuple(row[: next((i for i in range(len(row), 0, -1) if row[i - 1] is not None), 0)])


def _values(sheet: "Worksheet", label: str) -> _Values:
    values, width, filled = [], 0, 0
    for number, row in _rows(sheet):
        values.append((number, row))
        width, filled = max(width, len(row)), number if row else filled
        if width * filled > limits.DATA_ROWS:
            raise InputError(f"{label} is over the limit of {limits.DATA_ROWS:,} values in a sheet.\nSave it as CSV.")
    return values[:filled]
