"""Read a sheet's columns as numbers: missing values, the decimal mark, and rows that are no data."""

from collections.abc import Iterator, Sequence
from typing import Literal

from cgq import limits
from cgq.errors import InputError, excerpt
from cgq.progress import Progress, silent
from cgq.reader import cell_text, footer
from cgq.reader.lines import SAMPLE_ROWS, Row
from cgq.reader.sheet import Sheet
from cgq.reader.summaries import Summaries

_WORDS = {".": "point", ",": "comma"}
_ROWS_PER_REPORT = 8192
"""So many rows take some tens of milliseconds, which is often enough for a progress bar."""


def records(
    sheet: Sheet,
    columns: Sequence[int],
    missing: Literal["refuse", "skip", "keep"] = "refuse",
    either_sign: Literal["refuse", "both", "plus"] = "refuse",
    progress: Progress = silent,
) -> Iterator[Row]:
    """Yield each row's line number and its numbers in these columns, as plain decimals or fractions.

    A missing value that is kept is ''. `either_sign` says what a plus-or-minus sign stands for.
    """
    for column in sheet.unreadable.keys() & set(columns):
        raise sheet.unreadable[column]
    numbers = _Numbers(sheet, columns, missing != "refuse", either_sign != "refuse")
    plain = cell_text.PLAIN.fullmatch if numbers.mark == "." and not numbers.percentages else lambda cell: None
    labels = sorted({0, *sheet.textual} - set(columns))
    summaries, count, skipped, first_skipped, blanks = Summaries(), 0, 0, 0, 0
    last: Row = (0, [])
    for line, row in sheet.rows():
        if line <= sheet.header_line:
            continue
        if len(row) != sheet.width and not (row := _fitted(sheet, line, row, missing == "keep")):
            continue
        texts = [row[i] for i in columns]
        if unusual := not all(map(plain, texts)):
            if not any(map(cell_text.tidy, row)):
                blanks += sheet.width == 1 and count > 0
                continue
            texts = [numbers.read(line, i, row[i]) for i in columns]
        if blanks:  # in one column, an empty line between values is an empty cell
            skipped, first_skipped, blanks = skipped + blanks, first_skipped or line - blanks, 0
        if unusual and missing == "skip" and not all(texts):
            skipped, first_skipped = skipped + 1, first_skipped or line
            continue
        count, last = count + 1, (line, row)
        if count % _ROWS_PER_REPORT == 0:
            progress(f"reading {sheet.label}", int(1000 * sheet.share_read()), 1000)
        if count > limits.DATA_ROWS:
            raise InputError(f"{sheet.label} is over the limit of {limits.DATA_ROWS:,} rows.")
        if labels:
            summaries.see(line, [row[i] for i in labels])
        if unusual and any(text.startswith(cell_text.EITHER_SIGN) for text in texts):
            if either_sign == "both" and cell_text.exact(texts[0][1:]):
                yield line, ["-" + texts[0][1:], *texts[1:]]
            texts = [text.lstrip(cell_text.EITHER_SIGN) for text in texts]
        yield line, texts
    _finish(sheet, summaries, last)
    if not count:
        raise InputError(f"{sheet.label} holds no numbers in column {sheet.listed(columns)}.")
    if skipped:
        sheet.warn(
            f"skipped {skipped:,} row{'s' * (skipped > 1)} with an empty or NA cell, "
            f"the first on {sheet.layout.unit} {first_skipped}."
        )


def _finish(sheet: Sheet, summaries: Summaries, last: Row) -> None:
    """Refuse last rows that are surely no data, and warn of those that may not be."""
    if line := summaries.certain():
        raise InputError(
            f"{sheet.place(line)}: this row sums up the others.\n"
            f"Remove it, or change its label.{footer.advice(sheet, line, is_summary=True)}"
        )
    if doubtful := summaries.doubtful():
        sheet.warn(f"took {sheet.layout.unit} {doubtful[0]} for data, though {doubtful[1]} may sum up other rows.")
    elif label := footer.label_among_numbers(sheet, last[1]):
        sheet.warn(
            f"took {sheet.layout.unit} {last[0]} for data, though it has {excerpt(label, 30)} in a column of numbers."
            + footer.advice(sheet, last[0])
        )
    sheet.after_reading()


def _fitted(sheet: Sheet, line: int, row: list[str], may_be_short: bool) -> list[str]:
    """Return a row of the wrong length at the right one, or [] if it is empty."""
    if not any(map(cell_text.tidy, row)):
        return [""] if sheet.width == 1 else []
    short = sheet.layout.by_position and len(row) < sheet.width - may_be_short
    if short or any(map(cell_text.tidy, row[sheet.width :])):
        raise InputError(
            f"{sheet.place(line)}: {len(row)} cell{'s' * (len(row) > 1)}, where the other rows have {sheet.width}: "
            f"{excerpt(' '.join(row), 40)}.\nMend the line, or name the --delimiter.{footer.advice(sheet, line)}"
        )
    return (row + [""] * sheet.width)[: sheet.width]


class _Numbers:
    """Reads the cells of some columns, each by the habits of the others."""

    def __init__(self, sheet: Sheet, columns: Sequence[int], optional: bool, either_sign: bool) -> None:
        self._sheet, self._optional = sheet, optional
        self._either_sign = columns[0] if either_sign else None
        self.mark, self._groups = _decimal_mark(sheet, columns)
        self.percentages = {
            i
            for i in columns
            if (texts := [cell for cell in sheet.column(i) if cell_text.is_number(cell) and cell != "0"])
            and 2 * sum(cell.endswith("%") for cell in texts) > len(texts)
        }

    def read(self, line: int, column: int, cell: str) -> str:
        cell = cell_text.tidy(cell)
        missing = cell_text.is_missing(cell)
        if missing and self._optional:
            return ""
        mark, other = self.mark, "," if self.mark == "." else "."
        text = cell_text.read(cell, mark)
        if missing:
            fault = "the value is missing.\nFill it in, or end the file before it."
        elif cell in ("..", "...", "\u2026", "\u22ee"):
            fault = f"{excerpt(cell)} stands for values that were not printed.\nSave all of them to a file."
        elif text is None and not cell_text.marks(cell):
            fault = f"{excerpt(cell)} is not a finite number.\nMend it, or remove the row."
        elif text is None or (other in cell and mark not in cell and not self._groups):
            fault = (
                f"{excerpt(cell)} does not fit the decimal {_WORDS[mark]} of the other cells.\n"
                f"Mend it; or, if {other!r} groups thousands there, use --decimal {_WORDS[mark]}."
            )
        elif text.startswith(cell_text.EITHER_SIGN) and column != self._either_sign:
            fault = f"{excerpt(cell)} has two signs, which only a node or an observation may.\nKeep one."
        elif cell.endswith("%") != (column in self.percentages) and cell_text.exact(text.lstrip(cell_text.EITHER_SIGN)):
            fault = f"{excerpt(cell)} is in a column that mixes percentages and plain numbers.\nWrite them all alike."
        else:
            return text
        raise InputError(f"{self._sheet.place(line, column)}: {fault}{footer.advice(self._sheet, line)}")


def _decimal_mark(sheet: Sheet, columns: Sequence[int]) -> tuple[str, bool]:
    """Return the decimal mark, and whether the other mark is known to group thousands."""
    if sheet.layout.decimal:
        return sheet.layout.decimal, True
    doubtful: tuple[int, str] | None = None
    mark, seen = "", 0
    for line, row in sheet.rows():
        for cell in (row[i] for i in columns if i < len(row) and line > sheet.header_line):
            if ("." in cell or "," in cell) and (possible := cell_text.marks(cell := cell_text.tidy(cell))):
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
            f"{sheet.place(doubtful[0])}: the comma in {excerpt(doubtful[1])} could be a decimal mark or "
            "group thousands.\nSay which with --decimal comma or --decimal point."
        )
    return mark or ".", False
