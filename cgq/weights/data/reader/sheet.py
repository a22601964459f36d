"""Rows of cells to columns of numbers: titles, the header, missing values and the decimal mark."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from cgq import limits
from cgq.engine.progress import Progress, silent
from cgq.errors import InputError, excerpt, suggestion
from cgq.weights.data.reader import cells
from cgq.weights.data.reader.header import Top, find_top, fold, numeric_columns
from cgq.weights.data.reader.lines import SAMPLE_ROWS, Row


class Sheet:
    """A table whose layout is worked out from its first rows, and whose data is read as a stream."""

    def __init__(
        self,
        label: str,
        rows: Callable[[], Iterable[Row]],
        names: Sequence[str] = (),
        decimal: str | None = None,
        by_position: bool = False,
        headed: bool = True,
    ) -> None:
        """`names` are the columns that the user named.

        With `by_position`, an empty cell leaves no trace. Unless `headed`, every row is data.
        """
        self.label, self._rows, self._decimal, self._by_position = label, rows, decimal, by_position
        self.warnings: list[str] = []
        self.facts: dict[str, Any] = {}
        """The other keys of a JSON file."""
        self.share_read: Callable[[], float] = lambda: 0.0
        self.after_reading: Callable[[], None] = lambda: None
        tidied = ((line, [cells.tidy(cell) for cell in row]) for line, row in rows())
        sample = list(islice((row for row in tidied if any(row[1])), SAMPLE_ROWS))
        with_numbers = [row for _, row in sample if any(map(cells.marks, row))]
        if not with_numbers:
            wrong = next(((line, c) for line, row in sample for c in row if cells.looks_numeric(c)), None)
            place = f" (line {wrong[0]} has {excerpt(wrong[1])})" if wrong else ""
            raise InputError(f"{label} holds no numbers{place}.\nCheck the file, or name its --delimiter.")
        self.width = Counter(map(len, reversed(with_numbers))).most_common(1)[0][0]
        wanted = {fold(name) for name in names if not _is_position(name, self.width)}
        top = find_top(sample, self.width, wanted, by_position) if headed else Top()
        self.header, self.header_line = top.header, top.last_line
        self.width = max(self.width, len(self.header or ()))
        if top.titles:
            (line, row), more = top.titles[0], len(top.titles) - 1
            also = f" and {more} more" if more else ""
            names_row = f", and took {excerpt(' '.join(top.header), 30)} for the header" if top.header else ""
            self.warnings.append(
                f"{label}: skipped line {line} ({excerpt(' '.join(row).strip(), 30)}){also} as a title{names_row}."
            )
        self.sample = [row for line, row in sample if line > self.header_line]
        self.numeric = numeric_columns(self.sample, self.width)

    def name(self, column: int) -> str:
        """Name a column for a message."""
        named = self.header is not None and column < len(self.header) and self.header[column]
        return f"{column + 1} ({excerpt(self.header[column], 30)})" if self.header and named else str(column + 1)

    def named(self, *names: str) -> int | None:
        """Return the first column that has one of these names."""
        header = [fold(cell) for cell in self.header or ()]
        return next((header.index(fold(name)) for name in names if fold(name) in header), None)

    def find(self, column: str, flag: str) -> int:
        """Return the column with this name, or at this position counted from 1."""
        header = self.header or []
        for matches in (
            [i for i, cell in enumerate(header) if cell == column],
            [i for i, cell in enumerate(header) if fold(cell) == fold(column)],
        ):
            if len(matches) == 1:
                return matches[0]
            if matches:
                raise InputError(f"{self.label} has several columns named {excerpt(column)}.\nGive {flag} a number.")
        if _is_position(column, self.width):
            return int(column) - 1
        listed = ", ".join(self.name(i) for i in range(min(self.width, 20)))
        raise InputError(
            f"{self.label} has no column {excerpt(column)}.{suggestion(column, filter(str.isprintable, header))}\n"
            f"Give {flag} one of: {listed}."
        )

    def only(self, count: int, flags: str, besides: Sequence[int] = ()) -> list[int]:
        """Return the numeric columns, which must be `count` once any that number the rows are set aside."""
        columns = [i for i in self.numeric if i not in besides]
        if len(columns) > count and self.header and not self.header[0] and columns[0] == 0:
            columns = columns[1:]  # the unnamed index that pandas and R write
        listed = ", ".join(map(self.name, columns[:20]))
        if len(columns) > count:
            raise InputError(f"{self.label} has several numeric columns: {listed}.\nChoose with {flags}.")
        if len(columns) < count:
            raise InputError(
                f"{self.label} needs {count + len(besides)} numeric column{'s' * (count + len(besides) > 1)}, "
                f"and has {len(self.numeric)}.\nCheck the file, or name its --delimiter."
            )
        rivals = (row[i] for row in self.sample for i in range(len(row)) if i not in self.numeric)
        if any(map(cells.looks_numeric, rivals)):
            self.warnings.append(f"{self.label}: took column {listed}; the others do not hold plain numbers.")
        return columns

    def as_row(self) -> list[str]:
        """Return the numbers of a file that has one row, after any label."""
        row = self.sample[0]
        first = 1 if not cells.looks_numeric(row[0]) and not cells.is_missing(row[0]) else 0
        last = max(i for i, cell in enumerate(row) if cell)
        ((_, texts),) = self.records(range(first, last + 1))
        return texts

    def numbering(self, wanted: int) -> list[int]:
        """Return the first numeric column, if it is beyond the number wanted and only counts the rows."""
        if len(self.numeric) <= wanted:
            return []
        texts = [row[self.numeric[0]] for row in self.sample if self.numeric[0] < len(row)]
        counts = any(texts == [str(first + i) for i in range(len(texts))] for first in (0, 1))
        return self.numeric[:1] if counts else []

    def records(
        self, columns: Sequence[int], skip_missing: bool = False, progress: Progress = silent
    ) -> Iterator[tuple[int, list[str]]]:
        """Yield each row's line number and its numbers in these columns, as plain decimals or fractions."""
        mark, groups = self._decimal_mark(columns)
        plain = cells.PLAIN.fullmatch if mark == "." else lambda cell: None
        count, missing, first_missing, blanks = 0, 0, 0, 0
        last: Row = (0, [])
        for line, row in self._rows():
            if line <= self.header_line:
                continue
            if len(row) != self.width and not (row := self._fitted(line, row)):
                continue
            texts = [row[i] for i in columns]
            if not all(map(plain, texts)):
                if not any(map(cells.tidy, row)):
                    blanks += self.width == 1 and count > 0
                    continue
                read = [self._number(line, i, row[i], mark, groups, skip_missing) for i in columns]
                texts = [text for text in read if text is not None]
            if blanks and skip_missing:  # in one column, an empty line between values is an empty cell
                missing, first_missing, blanks = missing + blanks, first_missing or line - blanks, 0
            if len(texts) < len(columns):
                missing, first_missing = missing + 1, first_missing or line
                continue
            count += 1
            if count % 8192 == 0:
                progress(f"reading {self.label}", int(1000 * self.share_read()), 1000)
            if count > limits.DATA_ROWS:
                raise InputError(f"{self.label} is over the limit of {limits.DATA_ROWS:,} rows.")
            last = line, row
            yield line, texts
        if any(fold(cells.tidy(cell)).rstrip(":") in _SUMMARIES for cell in last[1]):
            raise InputError(
                f"{self.label}, line {last[0]}: this row sums up the others.\nRemove it, or change its label."
            )
        self.after_reading()
        if not count:
            raise InputError(f"{self.label} holds no numbers in column {', '.join(map(self.name, columns))}.")
        if missing:
            self.warnings.append(
                f"{self.label}: skipped {missing:,} row{'s' * (missing > 1)} with an empty or NA cell, "
                f"the first on line {first_missing}."
            )

    def _fitted(self, line: int, row: list[str]) -> list[str]:
        """Return a row of the wrong length at the right one, or [] if it is empty."""
        if not any(map(cells.tidy, row)):
            return [""] if self.width == 1 else []
        if any(map(cells.tidy, row[self.width :])) or (self._by_position and len(row) < self.width):
            raise InputError(
                f"{self.label}, line {line}: {len(row)} cell{'s' * (len(row) > 1)}, where the other rows have "
                f"{self.width}.\nMend the line, or name the --delimiter."
            )
        return (row + [""] * self.width)[: self.width]

    def _number(self, line: int, column: int, cell: str, mark: str, groups: bool, optional: bool) -> str | None:
        cell = cells.tidy(cell)
        missing = cells.is_missing(cell)
        if missing and optional:
            return None
        text, other = cells.read(cell, mark), "," if mark == "." else "."
        if missing:
            fault = "the value is missing.\nFill it in, or end the file before it."
        elif text is None and not cells.marks(cell):
            fault = f"{excerpt(cell)} is not a finite number.\nMend it, or remove the row."
        elif text is None or (other in cell and mark not in cell and not groups):
            fault = (
                f"{excerpt(cell)} does not fit the decimal {_WORDS[mark]} of the other cells.\n"
                f"Mend it; or, if {other!r} groups thousands there, use --decimal {_WORDS[mark]}."
            )
        else:
            return text
        raise InputError(f"{self.label}, line {line}, column {self.name(column)}: {fault}")

    def _decimal_mark(self, columns: Sequence[int]) -> tuple[str, bool]:
        """Return the decimal mark, and whether the other mark is known to group thousands."""
        if self._decimal:
            return self._decimal, True
        doubtful: tuple[int, str] | None = None
        mark, seen = "", 0
        for line, row in self._rows():
            for cell in (row[i] for i in columns if i < len(row) and line > self.header_line):
                if ("." in cell or "," in cell) and (possible := cells.marks(cell := cells.tidy(cell))):
                    if len(possible) == 1 and ("," if possible == "." else ".") in cell:
                        return possible, True
                    if len(possible) == 1:
                        mark = mark or possible
                    elif "," in cell:
                        doubtful = doubtful or (line, cell)
            seen += bool(mark)
            if seen > SAMPLE_ROWS:
                break
        if doubtful and not mark:
            raise InputError(
                f"{self.label}, line {doubtful[0]}: the comma in {excerpt(doubtful[1])} could be a decimal mark or "
                "group thousands.\nSay which with --decimal comma or --decimal point."
            )
        return mark or ".", False


_SUMMARIES = frozenset({"total", "totals", "grand total", "sum", "mean", "average", "summe", "gesamt"})
_WORDS = {".": "point", ",": "comma"}


def _is_position(column: str, width: int) -> bool:
    return column.isascii() and column.isdigit() and len(column) < 9 and 1 <= int(column) <= width
