"""How large an error the printed digits of a table excuse.

An entry may be off by one unit in its last printed place. Two sorts of entry do not show that place:

- A round entry, such as 2, 1.0 or 0.5, is how tables print an exact value, whatever the digits of the rest.
  It is held to the digits of the other entries. If they are all round, it is held to those of a double.
- Zero has no significant digits. So a printed 0, and an entry whose true value is 0, such as the 2.2e-16 that
  an eigensolver leaves at a centre of symmetry, are held to the last place of the rest of their column.
"""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from math import ulp
from statistics import median_high, median_low
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr

from cgq import limits
from cgq.engine.rounding import DIGITS_BEYOND_DOUBLES, Rounder, is_normal_double
from cgq.reader import cell_text

_GUARD_DIGITS = 12
"""True values have this many digits more than the longest entry, so that their own rounding decides no verdict."""
_SLACK = 1 + 2.0**-30
"""An error of exactly one unit passes, though both decimals were rounded to binary before they were subtracted."""
DIGITS_OF_A_DOUBLE = 16
"""A double's 53 bits are just under 16 decimal digits."""


class Allowance(NamedTuple):
    """An entry may be off by `units` times 10 to the power `place`."""

    place: int
    units: float = 1.0


def digits_to_compute(columns: Mapping[str, Sequence[str]]) -> int:
    """Return how many digits of the true values it takes to judge a table."""
    longest = max(cell_text.significant_digits(text) for column in columns.values() for text in column)
    return min(limits.DIGITS, max(DIGITS_BEYOND_DOUBLES, longest) + _GUARD_DIGITS)


class PrintedDigits:
    """The accuracy that a table claims. Use it at a precision that holds `digits_to_compute` digits."""

    def __init__(self, columns: Mapping[str, Sequence[str]], asked: int | None = None) -> None:
        """`columns` hold plain decimals. Digits after the first `asked` are not judged."""
        self._columns, self._asked = columns, asked
        self._texts = [text for column in columns.values() for text in column]
        self._largest = {name: max(abs(mpfr(text)) for text in column) for name, column in columns.items()}
        self._places_above: dict[tuple[str, mpfr], int | None] = {}
        self._known = digits_to_compute(columns)

    @cached_property
    def are_doubles(self) -> bool:
        """Whether the entries are doubles printed in full, and so may be off by a unit in a double's last place."""
        return cell_text.printed_from_doubles(self._texts)

    def passes(self, column: str, given: str, true: mpfr) -> bool:
        value = mpfr(given)
        if value == true or abs(value - true) <= self.tolerance(column, given, true):
            return True
        size = float(true or self._largest[column])
        return self.are_doubles and is_normal_double(size) and abs(float(value) - true) <= ulp(size)

    def tolerance(self, column: str, given: str, true: mpfr) -> mpfr:
        """Return the error that an entry may have. Where `true` is not known, the entry's own value will do."""
        place, units = self._allowance(column, given, true)
        if self._asked is not None:
            last_asked = _magnitude(true) - self._asked + 1 if true else -self._asked
            place, units = (last_asked, 1.0) if last_asked > place else (place, units)
        return units * gmpy2.exp10(place) * _SLACK

    def is_cut_short(self, column: str, given: str, true: mpfr) -> bool:
        """Tell an entry that has under half the digits of the others, and would fail if it were held to theirs."""
        if self._typical is None or 2 * cell_text.significant_digits(given) >= self._typical[0] or not true:
            return False
        held_to = max(self._implied_place(column, true), _magnitude(true) - (self._asked or self._known) + 1)
        return bool(mpfr(given)) and abs(mpfr(given) - true) > gmpy2.exp10(held_to) * _SLACK

    def correction(self, column: str, given: str, true: mpfr) -> tuple[str, int]:
        """Return the true value to the digits that an entry is held to, and how many of those it has right."""
        value = mpfr(given)
        error, size = abs(value - true), _magnitude(true or value)
        place = _place(given) if value and not error else self._allowance(column, given, true).place
        shown = max(1, size - place + 1)
        if shown > self._known - _GUARD_DIGITS + 1:  # the entry is far too small, or longer than any rule
            shown = min(self._known, cell_text.significant_digits(given) if value else DIGITS_BEYOND_DOUBLES)
        right = shown
        if 2 * error >= abs(true) and error:  # 2 for 1 is within a unit of the first digit, but has none right
            right = 0
        elif error:
            right = min(shown, max(0, size - int(gmpy2.ceil(gmpy2.log10(error / _SLACK))) + 1))
        return Rounder(shown).text(true), right

    def _allowance(self, column: str, given: str, true: mpfr) -> Allowance:
        value, own = mpfr(given), _place(given)
        if not value:
            return Allowance(min(own, self._place_of_zero(column, value, true)))
        if not true:
            return Allowance(self._place_of_zero(column, value, true))
        if not _is_round(given):
            return Allowance(own)
        # Where the entry does show the table's place, it must be correctly rounded: a whole unit would pass 1 for 2.
        implied = self._implied_place(column, true)
        return Allowance(own, 0.5) if own <= implied else Allowance(implied)

    def _place_of_zero(self, column: str, value: mpfr, true: mpfr) -> int:
        """Return the typical last place of the entries of a column that are larger than `value`."""
        if (key := (column, abs(value))) not in self._places_above:
            larger = [_place(t) for t in self._columns[column] if not _is_round(t) and abs(mpfr(t)) > abs(value)]
            self._places_above[key] = median_high(larger) if larger else None
        place = self._places_above[key]
        return self._implied_place(column, self._largest[column] or true) if place is None else place

    def _implied_place(self, column: str, value: mpfr) -> int:
        """Return the last place to which the table would print a value that is not round."""
        if self._typical is None:
            return _magnitude(value) - DIGITS_OF_A_DOUBLE + 1
        digits, last_place = self._typical  # a table has a fixed number of digits, or else of places
        # Another column's coarse places must not excuse this one from having any digits.
        second_digit = _magnitude(self._largest[column] or value) - 1
        return min(max(_magnitude(value) - digits + 1, last_place), second_digit)

    @cached_property
    def _typical(self) -> tuple[int, int] | None:
        """The median number of digits and the median last place of the entries that are not round, if any."""
        if full := [text for text in self._texts if not _is_round(text)]:
            return median_low(map(cell_text.significant_digits, full)), median_high(map(_place, full))
        return None

    @property
    def warnings(self) -> list[str]:
        longest = max(map(cell_text.significant_digits, self._texts))
        if self._asked is not None and self._typical is not None and longest < self._asked:
            return [f"--digits asks for {self._asked} digits, but the table has {longest}; only those were judged."]
        return []


def _place(text: str) -> int:
    """Return the power of ten of the last printed digit."""
    return int(Decimal(text).as_tuple().exponent)


def _magnitude(value: mpfr) -> int:
    """Return the power of ten of the first digit."""
    return int(value.digits(10, 20)[1]) - 1 if value else 0


def _is_round(text: str) -> bool:
    """Tell an entry with one digit that is not 0, and at most one 0 after it."""
    return len(text.partition("e")[0].replace(".", "").strip("-0")) <= 1 and cell_text.significant_digits(text) <= 2
