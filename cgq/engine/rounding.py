"""Correct rounding to a double or to decimal digits, half to even, and the text that is printed."""

import math
import sys
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq, mpz

from cgq.formula.values import is_exact

ZERO_TEXT = "0.0"
DOUBLE_BITS = 53
"""Those of an IEEE double's significand."""
DIGITS_BEYOND_DOUBLES = 17
"""A value outside the range of doubles is printed with as many digits as would tell any two doubles apart."""
_LARGEST_TIE_EXPONENT = 200_000
"""A tie is held as an exact rational, whose length grows with this binary exponent."""
_DOUBLES = gmpy2.context(precision=DOUBLE_BITS)
_LEAST_NORMAL, _LEAST_OVERFLOW = mpq(2**53 - 1, 2**1075), mpq(2**1024 - 2**970)
"""The sizes from which a number rounds to a normal double, and to infinity."""


class Rounder(NamedTuple):
    digits: int | None
    """Significant digits, or None for the nearest double."""

    @property
    def bits(self) -> int:
        return DOUBLE_BITS if self.digits is None else math.ceil(self.digits * math.log2(10))

    def text(self, value: mpfr | mpq) -> str:
        """Return a finite value, correctly rounded, as a JSON number."""
        if not value:
            return ZERO_TEXT
        if self.digits is None and (double := _normal_double(value)) is not None:
            return repr(double)
        digits = self.digits or DIGITS_BEYOND_DOUBLES
        figures, exponent = _rational_figures(value, digits) if is_exact(value) else _figures(value, digits)
        return ("-" if value < 0 else "") + _typeset(figures, exponent)

    def shared_text(self, low: mpfr, high: mpfr) -> str | None:
        """Return the text of every number from low to high, if they have but one. It is tuned for large tables."""
        if self.digits is None:
            first, last = float(_DOUBLES.plus(low)), float(_DOUBLES.plus(high))
            if sys.float_info.min < abs(first) <= sys.float_info.max:
                return repr(first) if first == last else None
        text = self.text(low)
        return text if text == self.text(high) else None

    def tie(self, low: mpfr, high: mpfr) -> mpq | None:
        """Return the one number in [low, high] that lies midway between two rounded values, if any."""
        if abs(gmpy2.get_exp(low)) > _LARGEST_TIE_EXPONENT:
            return None
        ties = [(self._exact(low) + self._exact(high)) / 2]
        if self.digits is None:  # at these the form of the text changes
            ties += [size * gmpy2.sign(low) for size in (_LEAST_NORMAL, _LEAST_OVERFLOW)]
        return next((tie for tie in ties if low <= tie <= high), None)

    def _exact(self, value: mpfr) -> mpq:
        """Return the number that a value is printed as."""
        if self.digits is None and (double := _normal_double(value)) is not None:
            return mpq(double)
        mantissa, _, exponent = self.text(value).partition("e")
        return mpq(mantissa) * mpq(10) ** int(exponent or 0)


def _normal_double(value: mpfr | mpq) -> float | None:
    """Return the nearest double, if that is a normal one."""
    double = float(mpfr(value, DOUBLE_BITS, _DOUBLES) if is_exact(value) else _DOUBLES.plus(value))
    if abs(double) == sys.float_info.min:  # below it doubles have fewer bits, so this one was rounded twice
        return None if -_LEAST_NORMAL < value < _LEAST_NORMAL else double
    return double if is_normal_double(double) else None


def brief(value: mpfr | mpq, digits: int = 8) -> str:
    """Write a number for a message, without trailing zeros."""
    if not is_exact(value) and gmpy2.is_infinite(value):
        return "inf" if value > 0 else "-inf"
    mantissa, e, exponent = Rounder(digits).text(value).partition("e")
    return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + e + exponent


def is_normal_double(value: float) -> bool:
    return sys.float_info.min <= abs(value) <= sys.float_info.max


def _rational_figures(value: mpq, digits: int) -> tuple[str, int]:
    """Return the rounded figures of |value| and the power of ten of the first."""
    size = abs(value)
    exponent = gmpy2.num_digits(size.numerator) - gmpy2.num_digits(size.denominator) + 1
    while size < mpq(10) ** exponent:
        exponent -= 1
    figures = mpz(round(size * mpq(10) ** (digits - 1 - exponent))).digits()
    return figures[:digits], exponent + len(figures) - digits


def _figures(value: mpfr, digits: int) -> tuple[str, int]:
    if digits > 1:
        figures, exponent, _ = value.digits(10, digits)
        return figures.lstrip("-"), exponent - 1
    # MPFR gives two digits at least. Round them both ways to tell a tie from a near miss.
    with gmpy2.context(round=gmpy2.RoundToZero):
        below, exponent = _figures(value, 2)
    with gmpy2.context(round=gmpy2.RoundAwayZero):
        inexact = _figures(value, 2)[0] != below
    figures, shift = _rational_figures(mpq(int(below) * 10 + inexact, 100), 1)
    return figures, exponent + shift


def _typeset(figures: str, exponent: int) -> str:
    if -4 <= exponent < 0:
        return "0." + "0" * (-exponent - 1) + figures
    positional = 0 <= exponent < len(figures)
    point = exponent + 1 if positional else 1
    text = f"{figures[:point]}.{figures[point:]}".rstrip(".")
    return text if positional else f"{text}e{exponent:+03d}"
