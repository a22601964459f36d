"""Make a Sheet from a text file, a JSON file or a Python sequence."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from cgq import limits
from cgq.errors import InputError, excerpt
from cgq.weights import documents
from cgq.weights.data.reader import cells, lines
from cgq.weights.data.reader.lines import Expectation, Lines, Row
from cgq.weights.data.reader.sheet import Sheet
from cgq.weights.documents import Document
from cgq.weights.spec import typed

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": lines.SPACE}
_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_PLURALS = ("nodes", "weights", "moments")
"""cgq's JSON names its lists so, and its CSV names the same columns in the singular."""
_JSON_START = re.compile(r'\s*(\{\s*"|\[\s*[-\d\["{])')


class Dialect(NamedTuple):
    """What the user said of a file; the rest is found from it."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None


def open_sheet(source: Any, role: str, dialect: Dialect, expected: Expectation, names: Sequence[str] = ()) -> Sheet:
    """Open a path, `-`, a Document, or Python data. `role` names Python data in messages."""
    if not isinstance(source, (str, os.PathLike, Document)):
        return _from_python(source, f"the {role}")
    document = documents.load(source, limits.DATA_BYTES)
    encoding = documents.encoding_of(document, dialect.encoding, names)
    if _JSON_START.match(document.data[:400].decode(encoding, "ignore").lstrip("\ufeff")):
        return _from_json(document, encoding)
    if dialect.decimal is not None and dialect.decimal not in _DECIMALS:
        raise InputError(f"--decimal is point or comma, not {excerpt(dialect.decimal)}.")
    decimal = _DECIMALS.get(dialect.decimal or "")
    text, guessed = Lines(document, encoding), False
    if dialect.delimiter is None:
        delimiter, guessed = lines.find_delimiter(text, document.label, expected, decimal)
    elif len(delimiter := _DELIMITERS.get(dialect.delimiter, dialect.delimiter)) != 1 or delimiter in '"\r\n':
        raise InputError(f"--delimiter is comma, semicolon, tab, space or one character, not {excerpt(delimiter)}.")
    sheet = Sheet(document.label, lambda: text.rows(delimiter), names, decimal, delimiter == lines.SPACE)
    sheet.share_read = lambda: text.position / len(document.data)
    if guessed:
        sheet.warnings.append(f"{sheet.label}: read as one column with commas inside its numbers (see --decimal).")
    _use_comments(sheet, text, delimiter)
    return sheet


def _use_comments(sheet: Sheet, text: Lines, delimiter: str) -> None:
    """Take a header from a comment, as numpy writes it, and report comments that look like data."""
    first = next((line for line, row in text.rows(delimiter) if line > sheet.header_line and any(row)), 0)
    above = [comment for line, comment in text.comments if line < first]
    if sheet.header is None and above:
        row = [cells.tidy(cell) for cell in lines.split(above[-1].lstrip("#%/! ")[:10_000], delimiter)]
        sheet.header = row if len(row) == sheet.width and not any(map(cells.marks, row)) else None

    def report(comments: list[tuple[int, str]]) -> None:
        rows = ((line, lines.split(comment.strip()[1:10_000], delimiter)) for line, comment in comments)
        like_data = [
            line
            for line, row in rows
            if len(row) == sheet.width and all(cells.marks(cells.tidy(row[i])) for i in sheet.numeric)
        ]
        if like_data:
            sheet.warnings.append(
                f"{sheet.label}: skipped {len(like_data)} comment line{'s' * (len(like_data) > 1)} "
                f"that could be data, the first on line {like_data[0]}."
            )

    sheet.after_reading = lambda: report(text.comments)


def _from_json(document: Document, encoding: str) -> Sheet:
    try:
        text = document.data.decode(encoding).lstrip("\ufeff")
        content = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{document.label} is not valid JSON: {error}.") from None
    if not isinstance(content, dict):
        return _from_python(content, document.label)
    lists = {key: value for key, value in content.items() if isinstance(value, list) and key != "warnings"}
    sheet = _from_python(
        {key.removesuffix("s") if key.endswith(_PLURALS) else key: value for key, value in lists.items()},
        document.label,
    )
    sheet.facts = content
    return sheet


def _cell(value: Any) -> str:
    return "NA" if value is None else typed(value)


def _is_row(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, (str, bytes))


def _from_python(data: Any, label: str) -> Sheet:
    """Read a sequence of numbers, a sequence of rows, or a mapping from names to columns."""
    records: list[Any]
    try:
        if isinstance(data, Mapping) or hasattr(data, "columns"):
            header = [str(key) for key in data]
            records = list(zip(*(data[key] for key in data), strict=True))
        else:
            records = list(data)
            if records and all(isinstance(record, Mapping) for record in records):
                header, records = (
                    list(map(str, records[0])),
                    [[r.get(key) for key in records[0]] for r in records],
                )
            else:
                header = []
    except (TypeError, ValueError):
        raise InputError(f"{label} must be a file, a sequence of numbers, or columns of equal length.") from None

    def rows() -> Iterator[Row]:
        for index, record in enumerate(records, 1):
            yield index, [_cell(value) for value in record] if _is_row(record) else [_cell(record)]

    sheet = Sheet(label, rows, decimal=".", headed=False)
    sheet.header = header or None
    return sheet
