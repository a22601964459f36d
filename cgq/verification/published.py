"""Read the columns of someone's table, keeping each entry's digits as printed."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from cgq import limits
from cgq.engine.rounding import Rounder
from cgq.errors import InputError
from cgq.reader import cell_text
from cgq.reader.records import records
from cgq.reader.sheet import Sheet

_FRACTION = Rounder(40)
"""A fraction has no last place. It is written to more digits than quadruple precision has, and held to those."""


class TableRow(NamedTuple):
    number: int
    """Counted from 1, in the order of the file."""
    cells: dict[str, str]
    """Plain decimals, by the names of their columns."""


def read_rows(sheet: Sheet, columns: Mapping[str, int], either_sign: bool = True) -> list[TableRow]:
    """Return some columns of a sheet under new names. With `either_sign`, the first may hold a plus-or-minus."""
    rows: list[TableRow] = []
    for _, texts in records(sheet, list(columns.values()), "refuse", "plus" if either_sign else "refuse"):
        if len(rows) == limits.CLASSICAL_NODES:
            raise InputError(f"{sheet.label} is over the limit of {limits.CLASSICAL_NODES:,} nodes.")
        decimals = (_FRACTION.text(cell_text.exact(text)) if "/" in text else text for text in texts)
        rows.append(TableRow(len(rows) + 1, dict(zip(columns, decimals))))
    return rows


def without_padding(rows: Sequence[TableRow]) -> list[TableRow]:
    """Return the rows less any of zeros at the start or the end, which fill an array of fixed size."""
    filled = [i for i, row in enumerate(rows) if any(map(Decimal, row.cells.values()))]
    return list(rows[filled[0] : filled[-1] + 1] if filled else rows)


def by_column(rows: Iterable[TableRow]) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {}
    for row in rows:
        for name, text in row.cells.items():
            columns.setdefault(name, []).append(text)
    return columns
