"""The functions of x that a bound is made of, and the sums of their multiples."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import gmpy2
from gmpy2 import mpfr, mpq

NOUGHT = mpfr(0)
_NOISE_BITS = 32
"""The rounding errors of a formula stay within this many of the last bits."""


class Unbounded(Exception):
    """No bound was found over this region. A smaller one may have one."""


class Starved(Exception):
    """Terms have cancelled down to their rounding errors."""


class Opaque(Exception):
    """No region has a bound, for lack of knowledge of the function that the argument names."""


class Monomial(NamedTuple):
    """tau^power * ell^logs * (1 + log ell)^loglogs * exp(exponent). The region defines tau and ell."""

    power: int | mpq = 0
    logs: int | mpq = 0
    loglogs: int | mpq = 0
    exponent: frozenset[tuple[Part, mpfr]] = frozenset()
    """Parts, each with its coefficient."""
    rough: bool = False
    """The ball beside it may vary on any scale. Such a ball is centred on 0."""

    def times(self, other: Monomial) -> Monomial:
        power, logs, loglogs, exponent, rough = self
        if other.exponent:
            exponent = _merged(exponent, other.exponent) if exponent else other.exponent
        return Monomial(power + other.power, logs + other.logs, loglogs + other.loglogs, exponent, rough or other.rough)

    def raised(self, index: int | mpq) -> Monomial:
        exponent = self.exponent and frozenset((part, size * index) for part, size in self.exponent)
        return Monomial(self.power * index, self.logs * index, self.loglogs * index, exponent, self.rough)

    def over(self, other: Monomial) -> Monomial:
        return UNIT if self == other else self.times(other.raised(-1))

    def roughened(self, rough: bool = True) -> Monomial:
        return Monomial(self.power, self.logs, self.loglogs, self.exponent, rough)


class Part(NamedTuple):
    """A monomial in an exponent. Unless `unknown` is 0, it numbers a factor that stays between -1 and 1."""

    monomial: Monomial
    unknown: int = 0


UNIT, ROUGH_UNIT, ELL, LOG_ELL = Monomial(), Monomial(rough=True), Monomial(logs=1), Monomial(loglogs=1)
CONSTANT = Part(UNIT)
"""Its coefficient holds the logarithm of a number too large or too small for MPFR."""

Ball: TypeAlias = tuple[mpfr, mpfr]
"""A midpoint and a radius."""
Terms: TypeAlias = dict[Monomial, Ball]
"""A sum. None is changed once it is made."""
Interval: TypeAlias = tuple[mpfr, mpfr]


def _merged(first: frozenset[tuple[Part, mpfr]], second: frozenset[tuple[Part, mpfr]]) -> frozenset[tuple[Part, mpfr]]:
    sizes, kept_bits = dict(first), gmpy2.get_context().precision - _NOISE_BITS
    for part, size in second:
        total = sizes.pop(part, NOUGHT) + size
        if total and gmpy2.get_exp(total) > gmpy2.get_exp(size) - kept_bits:
            sizes[part] = total
    return frozenset(sizes.items())


def ball_between(low: mpfr, high: mpfr) -> Ball:
    if not gmpy2.is_finite(high - low):
        raise Unbounded
    return (low + high) / 2, (high - low) / 2


def scaled(ball: Ball, interval: Interval) -> Interval:
    """Return the range of a ball times a monomial's range, of which only the upper end may be infinite."""
    (middle, radius), (low, high) = ball, interval
    least, most = middle - radius, middle + radius
    if low == high == 1:
        return least, most
    if low >= 0:
        return least * (low if least >= 0 else high), most * (low if most <= 0 else high)
    size = max(-least, most) * high  # an interval that is not positive is symmetric
    return -size, size
