"""A table's layout: its titles, its header, and which columns hold what."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice, takewhile
from typing import NamedTuple

from cgq.errors import InputError, excerpt, suggestion
from cgq.reader import cell_text
from cgq.reader.header import Top, counts, find_top, fold, numeric_columns
from cgq.reader.lines import SAMPLE_ROWS, Row

COUNT_NAMES = ("count", "freq", "frequency", "frequencies", "proportion", "n", "size")
MOST_LISTED = 20
"""A message lists so many columns or sheets, which fill about three lines."""
_STRAY_EXPONENT = re.compile(r"[EeDd][-+][0-9]+|E[0-9]+")


class RowFormat(NamedTuple):
    """What the form of a file says of its rows."""

    decimal: str | None = None
    header: list[str] | None = None
    headed: bool = True
    """The first rows may be titles and a header."""
    by_position: bool = False
    """An empty cell leaves no trace."""
    quoted: bool = False
    """Every line starts with a quoted cell."""
    margin: int = 0
    """Columns that are counted but not held: the empty one before a table's opening bar."""
    unit: str = "line"
    """What messages call a row."""


class Sheet:
    """A table whose layout is worked out from its first rows, and whose data is read as a stream."""

    def __init__(
        self, label: str, rows: Callable[[], Iterable[Row]], layout: RowFormat, names: Sequence[str] = ()
    ) -> None:
        """`names` are the columns that the user named."""
        self.label, self.rows, self.layout = label, rows, layout
        self.warnings: list[str] = []
        self.kind: str | None = None
        """The kind of rule, in a file that cgq wrote."""
        self.origin = ""
        """The arrays that it was made of, in source code or a printout."""
        self.unreadable: dict[int, InputError] = {}
        """Columns that are refused if they are read, each with the refusal."""
        self.count_lines: Callable[[], int] | None = None
        """Returns the number of the file's last line, if its rows are its lines."""
        self.share_read: Callable[[], float] = lambda: 0.0
        """Returns how far the latest pass over the rows has come, from 0 to 1."""
        self.after_reading: Callable[[], None] = lambda: None
        """Adds the warnings that only a whole pass can give."""
        tidied = ((line, [cell_text.tidy(cell) for cell in row]) for line, row in rows())
        sample = list(islice((row for row in tidied if any(row[1])), SAMPLE_ROWS))
        with_numbers = [row for _, row in sample if any(map(cell_text.is_number, row))]
        if not with_numbers:
            wrong = next(((line, c) for line, row in sample for c in row if cell_text.looks_numeric(c)), None)
            place = f" ({layout.unit} {wrong[0]} has {excerpt(wrong[1])})" if wrong else ""
            raise InputError(f"{label} holds no numbers{place}.\nCheck the file, or name its --delimiter.")
        widths = Counter(map(len, reversed(with_numbers)))
        # The commonest width wins. A tie goes to the last row's, or between just two rows to the wider.
        self.width = max(widths, key=lambda width: (widths[width], len(with_numbers) == 2 and width))
        wanted = {fold(name) for name in names if not self._is_position(name)}
        top = Top(layout.header)
        if layout.headed:
            top = find_top(sample, self.width, wanted, layout.by_position, layout.quoted)
        self.header, self.header_line = top.header, top.last_line
        self.width = max(self.width, len(self.header or ()))
        self.sample = [row for line, row in sample if line > self.header_line]
        self.numeric = numeric_columns(self.sample, self.width)
        self.textual = sorted(set(range(self.width)).difference(self.numeric))
        if layout.headed:
            self._report(top, wanted)

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.label}: {text}")

    def _report(self, top: Top, wanted: set[str]) -> None:
        """Name what stands above the data and might have been part of it."""
        header, unit = top.header or [], self.layout.unit
        taken = f"took {excerpt(' '.join(header).strip(), 30)} for the header"
        if top.titles:
            (line, row), more = top.titles[0], len(top.titles) - 1
            also = f" and {more} more, to {unit} {top.titles[-1][0]}," if more else ""
            first = excerpt(" ".join(row).strip(), 30)
            self.warn(f"skipped {unit} {line} ({first}){also} as a title{f', and {taken}' * bool(header)}.")
        elif not wanted.intersection(map(fold, header)) and not counts(self.column(0)):
            names = [header[i] for i in self.numeric if i < len(header)]
            if any(map(_holds_value, names)):
                self.warn(f"{taken}, though it holds a number.")
        if top.doubt:
            self.warn(f"the header has one name fewer than the rows have cells; {top.doubt}.")

    def place(self, line: int, column: int | None = None) -> str:
        """Name a row, or a cell of it, for a message."""
        return f"{self.label}, {self.layout.unit} {line}" + ("" if column is None else f", column {self.name(column)}")

    def name(self, column: int) -> str:
        """Name a column for a message."""
        number = column + 1 + self.layout.margin
        return f"{number} ({excerpt(title, 30)})" if (title := self.title(column)) else str(number)

    def listed(self, columns: Iterable[int]) -> str:
        first = list(islice(columns, MOST_LISTED + 1))
        return ", ".join(map(self.name, first[:MOST_LISTED])) + ", ..." * (len(first) > MOST_LISTED)

    def title(self, column: int) -> str:
        return self.header[column] if self.header and column < len(self.header) else ""

    def column(self, column: int) -> list[str]:
        """Return a column's cells in the first rows."""
        return [row[column] for row in self.sample if column < len(row)]

    def keys(self) -> list[str]:
        """Return the columns' names, folded and without any words that all start with, as in gl2_nodes."""
        names = [fold(name) for name in self.header or ()]
        words = [name.split() for name in names]
        shared = sum(1 for _ in takewhile(lambda same: len(set(same)) == 1, zip(*(name[:-1] for name in words))))
        return [" ".join(name[shared:]) for name in words] if len(names) > 1 else names

    def named(self, *names: str) -> int | None:
        """Return the column that has the first of these names, or its plural."""
        keys = self.keys()
        return next((keys.index(key) for name in names for key in (fold(name), fold(name) + "s") if key in keys), None)

    def find(self, column: str, flag: str) -> int:
        """Return the column with this name, or at this position counted from 1."""
        header = self.header or []
        for matches in (
            [i for i, cell in enumerate(header) if cell == column],
            [i for i, cell in enumerate(header) if fold(cell) in (fold(column), fold(column) + "s")],
        ):
            matches = [i for i in matches if fold(header[i]) == fold(column)] or matches
            if len(matches) > 1:
                raise InputError(f"{self.label} has several columns named {excerpt(column)}.\nGive {flag} a number.")
            if matches:
                if self._is_position(column) and int(column) - 1 - self.layout.margin != matches[0]:
                    self.warn(
                        f"took {flag} {column} for the name of column {self.name(matches[0])}, not for a position."
                    )
                return matches[0]
        if self._is_position(column) and (index := int(column) - 1 - self.layout.margin) >= 0:
            if self.layout.margin:
                self.warn(f"the empty cell before the first bar is column 1, so {flag} takes {self.name(index)}.")
            return index
        raise InputError(
            f"{self.label} has no column {excerpt(column)}.{suggestion(column, filter(str.isprintable, header))}\n"
            f"Give {flag} one of: {self.listed(range(self.width))}."
        )

    def _is_position(self, column: str) -> bool:
        return cell_text.is_whole(column) and 1 <= int(column) <= self.width + self.layout.margin

    def has_index(self) -> bool:
        """Tell whether the first column is the unnamed one in which pandas and R label the rows."""
        return bool(self.header) and self.title(0) in ("", "Unnamed: 0") and 0 in self.numeric

    def numbering(self, wanted: int) -> list[int]:
        """Return the first numeric column, if it is beyond the number wanted and only counts the rows."""
        return self.numeric[:1] if len(self.numeric) > wanted and counts(self.column(self.numeric[0])) else []

    def only(self, count: int, flags: str, besides: Sequence[int] = ()) -> list[int]:
        """Return the numeric columns, which must be `count` once any that label the rows are set aside."""
        columns = [i for i in self.numeric if i not in besides]
        if len(columns) > count and self.has_index() and columns[0] == 0:
            columns = columns[1:]
        if len(columns) > count:
            raise InputError(f"{self.label} has several numeric columns: {self.listed(columns)}.\nChoose with {flags}.")
        if len(columns) < count:
            strays = (c for i in self.textual for c in self.column(i))
            bad = next((cell for cell in strays if cell_text.looks_numeric(cell) and not cell_text.is_number(cell)), "")
            raise InputError(
                f"{self.label} needs {count + len(besides)} numeric column{'s' * (count + len(besides) > 1)}, "
                f"and has {len(self.numeric)}{bad and f'; {excerpt(bad)} is not a finite number'}.\n"
                "Check the file, or name its --delimiter; --skip and --skip-footer leave out other lines."
            )
        self.account_for(columns, besides)
        return columns

    def account_for(self, columns: Sequence[int], besides: Sequence[int] = ()) -> None:
        """Warn of numbers outside the columns that cgq has chosen. A column that counts the rows says nothing."""
        taken = {*columns, *besides}
        unused = [
            i
            for i in range(self.width)
            if i not in taken and any(map(self._is_stray, texts := self.column(i))) and not counts(texts)
        ]
        if unused:
            what = "dashes" if all(set(self.column(i)) == {"-"} for i in unused) else "numbers"
            self.warn(f"took column {self.listed(columns)}, and left out the {what} in column {self.listed(unused)}.")

    def _is_stray(self, cell: str) -> bool:
        """Tell a number, or what may be a part of one that a space has cut off."""
        return cell_text.looks_numeric(cell) or (
            self.layout.by_position and (cell == "-" or bool(_STRAY_EXPONENT.fullmatch(cell)))
        )

    def rearranged(self, rows: Callable[[], Iterable[Row]], layout: RowFormat) -> Sheet:
        """Return a sheet of other rows from the same file, which shares this one's warnings."""
        sheet = Sheet(self.label, rows, layout)
        sheet.warnings, sheet.share_read, sheet.after_reading = self.warnings, self.share_read, self.after_reading
        return sheet

    def flattened(self) -> Sheet:
        """Return every cell, row by row, as one column. The first may be a label."""

        def rows() -> Iterator[Row]:
            first, start = True, int(self.has_index() or (0 not in self.numeric and len(self.sample) > 1))
            for line, row in self.rows():
                texts = [cell_text.tidy(cell) for cell in row[start:]] if line > self.header_line else []
                while texts and not texts[-1]:
                    texts.pop()
                if first and texts and not cell_text.looks_numeric(texts[0]) and not cell_text.is_missing(texts[0]):
                    del texts[0]
                first = first and not texts
                yield from ((line, [text or "NA"]) for text in texts)

        if len(self.sample) > 1 and (self.has_index() or 0 not in self.numeric):
            self.account_for(range(1, self.width))
        return self.rearranged(rows, RowFormat(self.layout.decimal, headed=False, unit=self.layout.unit))

    def transposed(self) -> Sheet:
        """Return a table of a few long rows with those as its columns. Their first cells may name them."""
        width = max(map(len, self.sample))
        columns = [[row[i] if i < len(row) else "" for row in self.sample] for i in range(width)]
        header = None if 0 in self.numeric else [name.rstrip(":= ") for name in columns.pop(0)]
        rows = list(enumerate((column for column in columns if set(column) - {"=", ":"}), 1))
        return self.rearranged(lambda: rows, RowFormat(self.layout.decimal, header, headed=False, unit="entry"))


def _holds_value(name: str) -> bool:
    """Tell a name that may be data, such as `about 15`, from one with a subscript, such as x[1]."""
    numbers = cell_text.numbers_in(name)
    apart = any(map(cell_text.is_number, name.split()))
    return bool(numbers) and (apart or "." in "".join(numbers) or not name[0].isalpha())
