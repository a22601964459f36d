"""Tell what kind of file or data a source is, from its content, and make a Sheet of it."""

import os
import re
from typing import Any

from cgq import limits
from cgq.errors import InputError
from cgq.options import flag
from cgq.reader import cell_text, documents, intake, markup, structured
from cgq.reader.arrays import code, printed
from cgq.reader.arrays.array import Array, from_arrays
from cgq.reader.delimited import from_lines
from cgq.reader.dialect import Dialect, Expectation
from cgq.reader.documents import Document
from cgq.reader.header import counts
from cgq.reader.lines import SAMPLE_WIDTH, Lines
from cgq.reader.sheet import RowFormat, Sheet
lazy from cgq.reader import binary
lazy from cgq.reader.workbook import from_workbook

_JSON_START = re.compile(r'\s*+(?:(?P<object>(?:\[\s*+)?\{\s*+")|\[\s*+[-\d\["nN])')
_OWN_TITLE = re.compile(r".*\n.*(?:nearest doubles|[0-9] digits), (?:converged|proved)\n")
_OWN_KIND = re.compile(r"^(?:\S+ A )?[0-9]+-node ([a-z-]+) rule, exact to degree", re.MULTILINE)
_JSON_COMMENT = re.compile(r"^[ \t]*+(?:```|//|#).*", re.MULTILINE)
_LONGEST_SOURCE = 1_000_000
"""So many characters of source code are searched for a rule, which may follow pages of other code."""
_SIZE_HEADING = re.compile(r"\W*+[nN] ?= ?([0-9]{1,7})\W*")
_SKIPS = ("skip", "skip_footer")
_YEAR = re.compile(r"(19|20)[0-9][0-9]")


def is_file(source: object) -> bool:
    return isinstance(source, (str, os.PathLike, Document))


def open_sheet(source: Any, role: str, dialect: Dialect, expected: Expectation) -> Sheet:
    """Open a path, `-`, a Document, or Python data. `role` names Python data in messages."""
    return open_sheets(source, role, dialect, expected)[0]


def open_sheets(source: Any, role: str, dialect: Dialect, expected: Expectation) -> list[Sheet]:
    """Return each table in a source that may be the one expected. Only source code can hold more than one."""
    dialect = dialect.checked()
    if not is_file(source):
        _refuse_unused(dialect, f"the {role}", "sheet", *_SKIPS)
        return [structured.from_python(source, f"the {role}", expected)]
    document = documents.load(source, limits.DATA_BYTES)
    if document.data.startswith(intake.BINARY):
        document = binary.unzipped(document)
        if binary.is_workbook(document):
            return [_doubting_first_row(from_workbook(document, dialect, expected), dialect, expected)]
        if document.data.startswith(intake.BINARY):
            _refuse_unused(dialect, document.label, "sheet", *_SKIPS)
            return binary.from_numpy(document, expected)
    _refuse_unused(dialect, document.label, "sheet")
    return _from_text(document, dialect, expected)


def _from_text(document: Document, dialect: Dialect, expected: Expectation) -> list[Sheet]:
    encoding = documents.encoding_of(document, dialect.encoding, expected.names)
    lines = Lines(document, encoding, dialect.skipped)
    if dialect.footer:
        lines.last = max(0, lines.count() - dialect.footer)
        if lines.last <= dialect.skipped:
            raise InputError(f"--skip-footer leaves nothing of {document.label}.\nIt has {lines.count():,} lines.")
    kind = _OWN_KIND.search(head := lines.text(SAMPLE_WIDTH))
    if _OWN_TITLE.match(head):  # cgq's table for a terminal has two lines of title
        lines.skip = 2
    lines.behind_marks = printed.is_behind_marks(head)
    head = lines.text(SAMPLE_WIDTH)
    sheets = _from_json(lines, head, expected)
    if not sheets and dialect.delimiter is None:
        sheets = _from_notation(lines, head, dialect, expected)
    if not sheets:
        if expected.published:
            _keep_one_rule(lines, expected.nodes)
        sheets = [_doubting_first_row(from_lines(lines, dialect, expected), dialect, expected)]
        sheets[0].share_read = lambda: lines.position / len(document.data)
    for sheet in sheets:
        sheet.kind = kind[1] if kind else sheet.kind
    return sheets


def _refuse_unused(dialect: Dialect, label: str, *options: str) -> None:
    for name in options:
        if getattr(dialect, name) is not None:
            kind = "an .xlsx workbook" if name == "sheet" else "a text file or a workbook"
            raise InputError(f"{flag(name)} is for {kind}, which {label} is not.\nLeave it out.")


def _from_json(lines: Lines, head: str, expected: Expectation) -> list[Sheet]:
    """Return no sheet for what is not JSON. A list in brackets may be another language's, but an object is not."""
    if not (start := _JSON_START.match(_JSON_COMMENT.sub("", head))):
        return []
    try:
        text = lines.text()
        content = structured.parse_json(_JSON_COMMENT.sub("", text) if start["object"] else text, lines.label)
        return [structured.from_json(content, lines.label, expected)]
    except InputError:
        raise
    except RecursionError:
        raise InputError(f"{lines.label} is not valid JSON: it is nested too deeply.") from None
    except ValueError as error:
        if start["object"]:
            raise InputError(f"{lines.label} is not valid JSON: {error}.") from None
    return []


def _from_notation(lines: Lines, head: str, dialect: Dialect, expected: Expectation) -> list[Sheet]:
    """Return no sheet unless the file is LaTeX, a program's printout, or source code."""
    label, arrays, others = lines.label, list[Array](), list[tuple[int, str]]()
    short = [line for line in head.split("\n") if line.strip()] if len(head) < SAMPLE_WIDTH else []
    if markup.is_latex(head):
        return [markup.from_latex(lines.text(), label, dialect, expected)]
    if printed.is_printed(head):
        arrays, others = printed.read_printed(lines.text(), label)
    elif blocks := printed.read_blocks(short):
        arrays = blocks
    elif expected.columns == 1 and not expected.names and (vector := printed.read_named_vector(short)):
        rows = list(enumerate(map(list, zip(*vector)), 1))
        return [Sheet(label, lambda: rows, RowFormat(".", ["", "value"], headed=False, unit="entry"))]
    elif code.is_code(lines.text(_LONGEST_SOURCE) if expected.published else head, label, expected):
        arrays, others, _ = code.read_code(lines.text(), label, point_rows=expected.point_rows)
    if not arrays:
        return []
    sheets = from_arrays(arrays, label, expected)
    if others:
        line, text = others[0]
        more = f", and {len(others) - 1:,} more" * (len(others) > 1)
        for sheet in sheets:
            sheet.warn(f"left out {text}{f' on line {line}' * bool(line)}{more}, outside its arrays.")
    return sheets


def _keep_one_rule(lines: Lines, n: int | None) -> None:
    """Narrow a page of several rules, each below a heading such as `n = 5`, to the one that is wanted."""
    headings = [(number, int(match[1])) for number, line in lines if (match := _SIZE_HEADING.fullmatch(line))]
    if len(headings) > 1:
        starts, sizes = zip(*headings)
        if sizes.count(n) != 1:
            listed = ", ".join(map(str, sizes[:20]))
            raise InputError(f"{lines.label} has rules of several sizes: {listed}.\nChoose one with -n.")
        lines.skip, lines.last = (
            starts[sizes.index(n)],
            (*(start - 1 for start in starts), lines.last)[sizes.index(n) + 1],
        )


def _doubting_first_row(sheet: Sheet, dialect: Dialect, expected: Expectation) -> Sheet:
    """Warn of a first row that may be a header of numbers: years, or pandas' 0, 1, ... for columns without names."""
    if sheet.header is not None or sheet.header_line or dialect.skip is not None or len(sheet.sample) < 2:
        return sheet
    if expected.square or not sheet.numeric or len(sheet.sample[0]) != sheet.width or counts(sheet.column(0)):
        return sheet
    first = [sheet.sample[0][i] for i in sheet.numeric]
    below = [[cell for cell in sheet.column(i)[1:] if cell] for i in sheet.numeric]
    # pandas writes a column all with decimal points or all without, and never with spaces between.
    whole = [{cell_text.is_whole(cell.lstrip("-")) for cell in column} for column in below]
    if first == list(map(str, range(sheet.width))) and not sheet.layout.by_position:
        likely = all(len(kinds) == 1 for kinds in whole) and (expected.columns == 1 or {False} in whole)
    else:
        likely = all(map(_YEAR.fullmatch, first)) and all(kinds == {False} for kinds in whole)
    if likely and expected.numbered and not expected.published and first == ["0"] and whole == [{False}]:
        raise InputError(
            f"{sheet.label} starts with 0, which is no mass, and may be pandas' header.\n"
            "Add --skip 1 if it is; or start the list with the moment of order 0."
        )
    if likely:
        sheet.warn(
            f"took the first row ({', '.join(first[:8])}) for data, but it may be a header. "
            "Add --skip 1 if it is, or --skip 0 if not."
        )
    return sheet
