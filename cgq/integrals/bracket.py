"""An interval that holds the integral, and how far a printed number is from it."""

from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.fields import Number
from cgq.engine.rounding import Rounder, is_normal_double
from cgq.errors import AccuracyError
from cgq.formula.estimate import OVERFLOW, ROUGH, Estimate
from cgq.formula.values import Value, is_exact

_LONGEST_EXACT_EXPONENT = 6
"""Digits of a decimal exponent up to which a printed number is read as a fraction."""


class Enclosure(NamedTuple):
    low: Number
    high: Number
    points: int
    """How many values of the integrand went into it."""
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, value: Value, points: int, warnings: tuple[str, ...]) -> Enclosure:
        if is_exact(value):
            return cls(value, value, points, warnings)
        if not isinstance(value, Estimate):
            raise AccuracyError(f"the integral overflows: {OVERFLOW}.\nRescale the integrand.")
        down, up = _directed(value.value.precision)
        return cls(down.sub(value.value, value.radius), up.add(value.value, value.radius), points, warnings)

    @property
    def middle(self) -> Number:
        if is_exact(self.low):
            return self.low
        context = gmpy2.context(precision=self.low.precision)
        return context.div_2exp(context.add(self.low, self.high), 1)

    @property
    def width(self) -> mpfr:
        return mpfr(0) if is_exact(self.low) else ROUGH.sub(self.high, self.low)

    @property
    def least(self) -> mpfr:
        """The least that the integral's modulus can be."""
        return mpfr(0) if self.low <= 0 <= self.high else min(abs(mpfr(self.low)), abs(mpfr(self.high)))

    def distance(self, text: str, rounder: Rounder) -> Number:
        """Bound the error of a printed number. One that stands for a double is measured in both readings."""
        readings: list[Number] = []
        if len(text.partition("e")[2]) <= _LONGEST_EXACT_EXPONENT:
            readings.append(mpq(text))
        else:
            for context in _directed(4 * len(text) + 64):
                with context:
                    readings.append(mpfr(text))
        if rounder.digits is None and is_normal_double(float(text)):
            readings.append(mpq(float(text)))
        return max(_gap(reading, end) for reading in readings for end in (self.low, self.high))


def _directed(bits: int) -> tuple[gmpy2.context, gmpy2.context]:
    return gmpy2.context(precision=bits, round=gmpy2.RoundDown), gmpy2.context(precision=bits, round=gmpy2.RoundUp)


def _gap(first: Number, second: Number) -> Number:
    if is_exact(first) and is_exact(second):
        return abs(first - second)
    bits = 64 + max(number.precision for number in (first, second) if not is_exact(number))
    ends = ([mpfr(number, bits, context) for context in _directed(bits)] for number in (first, second))
    (low, high), (other_low, other_high) = ends
    return max(ROUGH.abs(ROUGH.sub(high, other_low)), ROUGH.abs(ROUGH.sub(other_high, low)))


def error_text(error: Number) -> str:
    """Write an error to two digits, rounded up."""
    if is_exact(error) and mpq(text := Rounder(2).text(error)) == error:
        return text
    with gmpy2.context(precision=64, round=gmpy2.RoundUp):
        return Rounder(2).text(mpfr(error, 64))
