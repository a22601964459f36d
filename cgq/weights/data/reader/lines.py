"""Text to rows of cells: comments, line ends and the choice of delimiter."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from cgq.errors import InputError
from cgq.weights.data.reader import cells
from cgq.weights.documents import Document

Row = tuple[int, list[str]]
"""A line number and its cells."""

SAMPLE_ROWS = 1000
SPACE, WHOLE_LINE = " ", ""
_COMMENT = re.compile(
    r"\s*(?:#(?!N/A|NV\b|[A-Z]+(?:/0)?[!?])|%|//|!|```|[-+|:=\u2500\u2501 ]*[-=\u2500\u2501]{5}[-+|:=\u2500\u2501 ]*$)"
)
_TRAILING_COMMENT = re.compile(r"\s+#\s[^,;\t\"]*$")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_DECLARED = re.compile(r'"?sep=(.)"?$', re.IGNORECASE)


class Expectation(NamedTuple):
    """What the caller knows of a file, which may settle whether a comma parts two numbers."""

    columns: int = 1
    """The fewest columns that make sense."""
    numbered: bool = False
    """The file is one column, unless the first counts 0, 1, 2, ..."""


class Lines:
    """A text file that can be read more than once, without a copy of it in memory."""

    def __init__(self, document: Document, encoding: str) -> None:
        self._document, self._encoding = document, encoding
        self.comments: list[tuple[int, str]] = []
        """The first of those met in the latest pass."""
        self.declared: str | None = None
        self.position = 0

    def __iter__(self) -> Iterator[tuple[int, str]]:
        stream, self.comments = io.BytesIO(self._document.data), []
        for number, line in enumerate(io.TextIOWrapper(stream, self._encoding), 1):
            if number % 4096 == 0:
                self.position = stream.tell()
            line = line.rstrip("\n\x1a").lstrip("\ufeff")
            if not line[:1].isdigit() and _COMMENT.match(line):
                if len(self.comments) < SAMPLE_ROWS:
                    self.comments.append((number, line))
            elif number == 1 and (match := _DECLARED.match(line)):
                self.declared = match[1]
            else:
                yield number, _TRAILING_COMMENT.sub("", line) if "#" in line else line

    def rows(self, delimiter: str) -> Iterator[Row]:
        """Yield every row, the empty ones too."""
        lines = iter(self)
        for number, line in lines:
            if '"' not in line and delimiter not in (SPACE, WHOLE_LINE):
                yield number, line.split(delimiter)
                continue
            if delimiter not in (SPACE, WHOLE_LINE):  # a quoted cell may run over several lines
                line = self._completed(number, line, lines, delimiter)
            try:
                yield number, split(line, delimiter)
            except csv.Error as error:
                raise InputError(f"{self._document.label}, line {number}: {error}.") from None

    def _completed(self, number: int, line: str, lines: Iterator[tuple[int, str]], delimiter: str) -> str:
        while line.count('"') % 2 and re.search(rf'(?:^|{re.escape(delimiter)}) *"(?:[^"]|"")*$', line):
            following = next(lines, None)
            if following is None or len(line) > csv.field_size_limit():
                raise InputError(
                    f"{self._document.label}, line {number}: a quote is never closed.\nClose or remove it."
                )
            line += " " + following[1]
        return line


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == WHOLE_LINE:
        return [line.strip().strip('"')]
    if delimiter == SPACE:
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def find_delimiter(lines: Lines, label: str, expected: Expectation, decimal: str | None) -> tuple[str, bool]:
    """Return the delimiter, and whether it rests on taking commas for decimal marks."""
    sample = [line[:100_000] for _, line in islice(lines, SAMPLE_ROWS) if line.strip(" \t,;")]
    if lines.declared:
        return lines.declared, False
    numeric = [line for line in sample if any(map(str.isdigit, line))]
    body = numeric[len(numeric) // 2 :]
    bare = [re.sub(r'"[^"]*"', "q", line) for line in body]
    for delimiter in "\t;|":
        if 2 * sum(delimiter in line for line in bare) >= max(len(bare), 1):
            return (SPACE if delimiter == "\t" and _aligned_by_eye(body) else delimiter), False
    words = [line.split() for line in bare]
    spaced = SPACE if 2 * sum(len(row) > 1 for row in words) > len(words) and not _grouped(body) else WHOLE_LINE
    with_comma = [word for row in words for word in row if "," in word]
    if not with_comma:
        return spaced, False
    if not all(cells.marks(cells.tidy(word)) and not word.endswith(",") for word in with_comma):
        return ",", False
    if _commas_part_cells(sample, label, expected, decimal, spaced):
        return ",", False
    return spaced, decimal is None and spaced == WHOLE_LINE


def _grouped(body: list[str]) -> bool:
    """Tell whether the only spaces are the no-break ones that group digits."""
    return all(" " not in line.strip() and cells.marks(cells.tidy(line)) for line in body)


def _aligned_by_eye(body: list[str]) -> bool:
    """Tell whether tabs and spaces are mixed freely between numbers."""
    by_space, by_tab = ([split(line, delimiter) for line in body] for delimiter in (SPACE, "\t"))
    if len(set(map(len, by_space))) > 1 or not all(cells.marks(word) for row in by_space for word in row):
        return False
    return len(set(map(len, by_tab))) > 1 or not all(cells.marks(c.strip()) for row in by_tab for c in row)


def _commas_part_cells(sample: list[str], label: str, expected: Expectation, decimal: str | None, spaced: str) -> bool:
    """Decide for a file in which every comma could be inside a number, as in 1,5."""
    if decimal == ",":
        return False
    is_data = [any(cells.marks(cells.tidy(word)) for word in line.split()) for line in sample]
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
        return not all(cells.read(cells.tidy(line), ".") for line in data)
    raise InputError(
        f"{label}: {data[0].strip()[:40]!r} could be one number or two columns.\n"
        "Use --decimal comma (1,5 is 1.5), --decimal point (1,234 is 1234), or --delimiter comma with --column."
    )
