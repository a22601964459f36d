"""How far each entry of a table of points may be from the true one.

`printed_digits` gives one unit in the last printed place. But here all the entries' errors add up, so one weight of
0.25, taken as rounded to two digits, would excuse any slip in a table of fifteen. Short entries are therefore taken
as exact first, and as rounded only if the table does better so.
"""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from math import ulp
from typing import NamedTuple

from gmpy2 import mpfr

from cgq.engine.rounding import is_normal_double
from cgq.reader.cell_text import printed_from_doubles, significant_digits
from cgq.verification.printed_digits import DIGITS_OF_A_DOUBLE, PrintedDigits
from cgq.verification.published import TableRow, by_column

_UNITS_OF_A_DOUBLE = 4
"""A table of doubles has come through some arithmetic, such as a product of weights or a change of variable."""
_FEW_DIGITS = 4
"""If no entry has more, they may all be exact, as 0.25 and 1.5 are."""
_NEVER_ROUNDED = 3
"""Nobody rounds an entry to so few digits in a table whose others have twice as many."""


class Entries(NamedTuple):
    """A table's numbers by row, with the weight last, and the error that each may have."""

    values: Sequence[Sequence[mpfr]]
    errors: Sequence[Sequence[mpfr]]
    rounded: str | None = None
    """An entry that is far shorter than the rest, and is taken as rounded all the same."""


def entries_of(rows: Sequence[TableRow], asked: int | None) -> Iterator[Entries]:
    """Yield the table under ever more lenient views of its short entries. Only `asked` digits count."""
    columns, values = by_column(rows), [[mpfr(text) for text in row.cells.values()] for row in rows]
    texts = sorted({text for column in columns.values() for text in column if Decimal(text)})
    longest, finest = max(map(significant_digits, texts), default=0), max(map(_decimals, texts), default=0)
    doubles = printed_from_doubles(texts)

    def errors(zeros: Mapping[str, int]) -> list[tuple[mpfr, ...]]:
        padded = {name: [_padded(text, zeros.get(text, 0)) for text in column] for name, column in columns.items()}
        digits = PrintedDigits(padded, asked)
        return list(zip(*(_errors(digits, name, column, doubles) for name, column in padded.items())))

    if longest <= _FEW_DIGITS:
        yield Entries(values, errors({text: DIGITS_OF_A_DOUBLE - significant_digits(text) for text in texts}))
        yield Entries(values, errors({}))
        return
    half = min(longest, DIGITS_OF_A_DOUBLE) / 2
    short = {text: digits for text in texts if (digits := significant_digits(text)) <= half}
    short = {text: digits for text, digits in short.items() if 2 * _decimals(text) <= max(finest, 0)}
    for exact in sorted({_NEVER_ROUNDED, *(d for d in short.values() if d > _NEVER_ROUNDED)}, reverse=True):
        # A table has a fixed number of digits or else of places, so an entry gets the fewer zeros.
        zeros = {text: min(longest - d, finest - _decimals(text)) for text, d in short.items() if d <= exact}
        yield Entries(values, errors(zeros), min(short.keys() - zeros, key=lambda t: (short[t], t), default=None))


def _errors(digits: PrintedDigits, name: str, column: Sequence[str], doubles: bool) -> list[mpfr]:
    values = {text: mpfr(text) for text in set(column)}
    largest, of_zero = max(map(abs, values.values())), digits.tolerance(name, "0", mpfr(0))

    def error(text: str, value: mpfr) -> mpfr:
        own = digits.tolerance(name, text, value)
        if name != "weight" and abs(value) <= of_zero:  # such as 6.1e-17 for the cosine of a right angle
            own = max(own, abs(value))
        size = float(abs(value) if name == "weight" else largest)
        return max(own, mpfr(_UNITS_OF_A_DOUBLE * ulp(size))) if doubles and is_normal_double(size) else own

    known = {text: error(text, value) for text, value in values.items()}
    return [known[text] for text in column]


def _decimals(text: str) -> int:
    return -int(Decimal(text).as_tuple().exponent)


def _padded(text: str, zeros: int) -> str:
    if zeros <= 0:
        return text
    mantissa, e, exponent = text.partition("e")
    return mantissa + "." * ("." not in mantissa) + "0" * zeros + e + exponent
