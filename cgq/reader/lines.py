"""Text to rows of cells: comments, line ends and quotes."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from cgq import limits
from cgq.errors import InputError
from cgq.reader.documents import Document
from cgq.reader.intake import CHUNK
from cgq.reader.spacing import Spacing

Row = tuple[int, list[str]]
"""A line number and its cells."""

SAMPLE_ROWS = 1000
"""A file's layout is found from so many rows: more than any preamble, and few enough to examine many times."""
SAMPLE_WIDTH = 100_000
"""Likewise, so many characters of a line, or of a file's start, are examined to tell its form."""
SPACE, WHOLE_LINE = " ", ""
"""Two special delimiters: any run of spaces and tabs; and none, so that each line is one cell."""
OUTPUT_MARK = re.compile(r"^[ \t]*+#[#>](?: |$)", re.MULTILINE)
"""knitr and reprex put `##` or `#>` before each line of R's output."""
_COMMENT = re.compile(
    r"""\s*+(?:\#(?!N/A|NV\b|[A-Z]++(?:/0)?[!?])|%|//|!|```
      | (?=.*?(?:[-=\u2500\u2501\u2550]{3}|\|:?-))(?!.*\|\ -\ \|)[-+|:=\s\u2500-\u257f]*+$  # a ruled line
      | (?:Freq:\ \S++\ )?(?:Name:\ .{0,99}?,\ )?(?:Length:\ \d++,\ )?dtype:\ \w++\s*+$     # pandas' footers
      | \[\d++\ rows\ x\ \d++\ columns\]\s*+$
      | \d++(?:-element|\xd7\d++)\ \w++\{.*:\s*+$                                           # Julia's heading
    )""",
    re.VERBOSE,
)
_TRAILING_COMMENT = re.compile(r"\s#\s[^,;\t\"#]*+$")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_COLOUR = re.compile(r"\x1b\[[0-9;]*+m")
_DECLARED = re.compile(r'"?sep=(.)"?$', re.IGNORECASE)
_BARS = str.maketrans("\u2502\u2503\u2551\u2506", "||||")
_SEPARATORS = str.maketrans(",;|", "   ")
_TAIL = 400
"""So many bytes hold the last line of a printed pandas series, which has its name."""


def check_size(text: str, place: str) -> None:
    """Refuse text that must be taken apart all at once, if it holds too many values or too long a one."""
    if len(text) <= limits.CELL_CHARACTERS:
        return
    count, run = 0, 0
    for start in range(0, len(text), CHUNK):
        chunk = text[start : start + CHUNK].translate(_SEPARATORS)
        words = chunk.split() or [""]
        count += max(len(words), text.count(",", start, start + CHUNK))
        first = run * (not chunk[0].isspace()) + len(words[0])
        if max(first, *map(len, words)) > limits.CELL_CHARACTERS:
            raise InputError(f"{place} has a cell over the limit of {limits.CELL_CHARACTERS:,} characters.")
        if count > limits.DATA_ROWS + SAMPLE_ROWS:
            raise InputError(f"{place} is over the limit of {limits.DATA_ROWS:,} values.")
        run = 0 if chunk[-1].isspace() else first if len(words) == 1 else len(words[-1])


class Lines:
    """A text file that can be read more than once, without a copy of it in memory."""

    def __init__(self, document: Document, encoding: str, skip: int = 0) -> None:
        self._document, self._encoding, self.skip = document, encoding, skip
        self.last: int | None = None
        """The number of the last line to read, if not the file's."""
        self.label = document.label
        self.comments: list[tuple[int, str]] = []
        """The first of those met in the latest pass."""
        self.declared: str | None = None
        """The delimiter that a first line such as `sep=;` names."""
        self.behind_marks = False
        """The data is R's output, behind the comment marks that knitr adds."""
        self.spacing = Spacing()
        self.position = 0

    def _all(self) -> Iterator[tuple[int, str]]:
        stream = io.BytesIO(self._document.data)
        for number, line in islice(enumerate(io.TextIOWrapper(stream, self._encoding), 1), self.skip, self.last):
            if number % SAMPLE_ROWS == 0:  # often enough for a progress bar
                self.position = stream.tell()
            if len(line) > limits.CELL_CHARACTERS:
                check_size(line, f"{self.label}, line {number},")
            if "\x1b" in line:
                line = _COLOUR.sub("", line)
            if self.behind_marks:
                line = OUTPUT_MARK.sub("", line)
            yield number, line.rstrip("\n\x1a").lstrip("\ufeff")

    def __iter__(self) -> Iterator[tuple[int, str]]:
        self.comments, close_up = [], self.spacing.close_up
        for number, line in self._all():
            if (not line[:1].isdigit() or line[-1] == ":") and _COMMENT.match(line):
                if len(self.comments) < SAMPLE_ROWS:
                    self.comments.append((number, line))
            elif number == 1 and (match := _DECLARED.match(line)):
                self.declared = match[1]
            else:
                if "#" in line and (remark := _TRAILING_COMMENT.search(line)):
                    line = line[: remark.start()].rstrip()
                if not line.isascii():
                    line = line.translate(_BARS)
                yield number, close_up(line) if " " in line or self.spacing.active else line

    def sample(self) -> list[str]:
        """Return the start of the first lines that are neither comments nor empty."""
        return [line[:SAMPLE_WIDTH] for _, line in islice(self, SAMPLE_ROWS) if line.strip(" \t,;")]

    def count(self) -> int:
        """Return the number of lines in the file, those that are skipped too."""
        return sum(1 for _ in io.TextIOWrapper(io.BytesIO(self._document.data), self._encoding))

    def text(self, most: int | None = None) -> str:
        """Return the file with its comments, or its first characters. Lines skipped at the start are left empty."""
        stream = io.TextIOWrapper(io.BytesIO(self._document.data), self._encoding)
        skipped = sum(1 for _ in zip(range(self.skip), iter(stream.readline, "")))
        text = "\n" * skipped + stream.read(most).lstrip("\ufeff").rstrip("\x1a")
        if self.last is not None:
            text = "".join(islice(io.StringIO(text), self.last))
        check_size(text, self.label)
        return _COLOUR.sub("", OUTPUT_MARK.sub("", text) if self.behind_marks else text)

    def tail(self) -> str:
        """Return the last few lines, as far as they are ASCII."""
        return self._document.data[-_TAIL:].replace(b"\0", b"").decode("ascii", "replace")

    def rows(self, delimiter: str) -> Iterator[Row]:
        """Yield every row, the empty ones too."""
        lines, simple = iter(self), delimiter not in (SPACE, WHOLE_LINE)
        for number, line in lines:
            if '"' not in line and simple:
                yield number, line.split(delimiter)
                continue
            if simple:  # a quoted cell may run over several lines
                line = self._completed(number, line, lines, delimiter)
            try:
                yield number, split(line, delimiter)
            except csv.Error as error:
                raise InputError(f"{self.label}, line {number}: {error}.") from None

    def _completed(self, number: int, line: str, lines: Iterator[tuple[int, str]], delimiter: str) -> str:
        """Return a line together with those that follow it inside a quoted cell."""
        if not line.count('"') % 2 or not _ends_inside_quotes(line, delimiter):
            return line
        parts, size = [line], len(line)
        for _, following in lines:
            parts.append(following)
            if following.count('"') % 2:
                return " ".join(parts)
            if (size := size + len(following) + 1) > csv.field_size_limit():
                break
        raise InputError(f"{self.label}, line {number}: a quote is never closed.\nClose or remove it.")


def _ends_inside_quotes(line: str, delimiter: str) -> bool:
    """Tell a quote that opens a cell from one inside it, such as a mark for inches."""
    before = line.replace('""', "").rpartition('"')[0].rstrip(" ")
    return not before or before.endswith(delimiter)


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == WHOLE_LINE:
        return ["NA" if line.strip() == '""' else line.strip().strip('"')]  # pandas writes a missing value so
    if delimiter == SPACE:
        return [quoted or bare for quoted, bare in _WORD.findall(line)] if '"' in line else line.split()
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
