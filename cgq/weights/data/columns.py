"""Choose the columns that several sources share: one list of values, and the orders beside a list."""

import re
from collections.abc import Sequence
from itertools import chain, pairwise
from typing import Literal

from cgq.errors import InputError, excerpt
from cgq.reader import cell_text
from cgq.reader.header import counts
from cgq.reader.lines import SAMPLE_ROWS
from cgq.reader.records import records
from cgq.reader.sheet import Sheet

ALL = "all"
ONE_LIST = f"--column NAME, or --column {ALL} for one list of them all"
_ORDER_NAMES = ("r", "k", "order", "degree", "power", "exponent")


def names_given(*columns: str | None) -> tuple[str, ...]:
    return tuple(name for name in columns if name and name != ALL)


def named_for(sheet: Sheet, column: int, stems: str) -> bool:
    """Tell whether any word of a column's name starts with one of some stems, given as a regular expression."""
    return bool(re.search(rf"(?<![a-z])({stems})", sheet.title(column), re.IGNORECASE))


def as_one_list(sheet: Sheet, column: str | None, below_header: bool = False) -> Sheet | None:
    """Return a sheet's cells as one column, if that is asked for, or it is a single row, perhaps wrapped."""
    if column is not None:
        return sheet.flattened() if column == ALL and sheet.named(ALL) is None else None
    if len(sheet.sample) == 1:
        return sheet.flattened() if sheet.header is None or below_header else None
    if sheet.header is not None or not 1 < len(sheet.sample) < SAMPLE_ROWS or counts(sheet.column(0)):
        return None
    *full, last = (sum(map(bool, row)) for row in sheet.sample)
    if len(set(full)) > 1 or last >= full[0] or full[0] < 3 or len(sheet.numeric) < full[0]:
        return None
    sheet.warn("its last row is short, so it was read as one list, row after row.")
    return sheet.flattened()


def order_column(sheet: Sheet, besides: Sequence[int] = ()) -> int | None:
    """Return the column that states each row's order, by its name or else by its values.

    That is the first column, unless the values' own column is known or there is only one other.
    """
    others = [i for i in sheet.numeric if i not in besides]
    if (named := sheet.named(*_ORDER_NAMES)) in others:
        return named
    candidates = others if besides or len(others) == 2 else others[:1]
    counting = (i for i in candidates if counts(sheet.column(i), (0,)))
    return next(chain(counting, (i for i in candidates if _may_be_orders(sheet, i))), None)


def _may_be_orders(sheet: Sheet, column: int) -> bool:
    """Tell a column of distinct whole numbers, in any arrangement, that may be orders with some left out.

    In the first column they must include 0 or be evenly spaced; in any other, both. Two numbers are always
    evenly spaced, so they count only if they are as low as the orders of the first four moments.
    """
    texts = [text.removesuffix(".0") for text in sheet.column(column)]
    if not all(map(cell_text.is_whole, texts)) or len(set(texts)) < max(2, len(texts)):
        return False
    values = sorted(map(int, texts))
    even = len({after - before for before, after in pairwise(values)}) == 1 and (len(values) > 2 or values[1] <= 4)
    return (values[0] == 0 or even) if column == sheet.numeric[0] else (values[0] == 0 and even)


def in_order(
    sheet: Sheet, columns: list[int], index: int | None, missing: Literal["refuse", "keep"] = "refuse"
) -> list[list[str]]:
    """Read rows whose position is their meaning, checking any column or label that states it."""
    if index is None:
        if 0 not in sheet.numeric:
            check_orders_in(sheet, sheet.column(0))
        return [texts for _, texts in records(sheet, columns, missing)]
    first = 0
    if sheet.keys()[index : index + 1] not in ([name] for name in _ORDER_NAMES) and counts(sheet.column(index), (1,)):
        first = 1
        if not (index == 0 and sheet.has_index()):
            sheet.warn(f"column {sheet.name(index)} counts from 1, but its first row was taken for order 0, the mass.")
    rows: list[list[str]] = []
    for line, (order, *texts) in records(sheet, [index, *columns], missing):
        if not order or cell_text.exact(order) != first + len(rows):
            raise InputError(
                f"{sheet.place(line, index)}: expected {first + len(rows)}, found {order or 'nothing'}.\n"
                "List the rows in order from 0, with none left out; or remove the column if it holds no orders."
            )
        rows.append(texts)
    return rows


def check_orders_in(sheet: Sheet, labels: Sequence[str]) -> None:
    """Warn of labels such as mu1, mu2 or m0, m2, which say that an order is left out."""
    orders = [re.findall(r"[0-9]+", label[:100]) for label in labels]
    if labels and all(len(found) == 1 for found in orders) and not counts([found[0] for found in orders], (0,)):
        shown = excerpt(", ".join(labels[:3]), 40)
        sheet.warn(f"the labels ({shown}) do not count 0, 1, 2, ..., but the values were taken for those orders.")
