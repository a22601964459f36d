"""What is asked of an integral, and what comes back."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr

from cgq.formula.accuracy import midpoint
from cgq.formula.arithmetic import Arithmetic, Curve
from cgq.formula.estimate import ROUGH, Estimate
from cgq.formula.floating import Floating
from cgq.formula.values import ZERO, Value, is_zero
from cgq.progress import Progress

GUARD = 48
"""Bits for the rounding errors of a long sum, and of its terms' formulas."""
_LEAST_BITS = 128
"""Fewer cost no less, and with these a plain sum has all the digits of a double at its first pass."""


def working_bits(bits: int) -> int:
    return max(bits + GUARD, _LEAST_BITS)


class Goal(NamedTuple):
    """An error of 2^-bits times the integral of the modulus, or of `floor` if that is more.

    It is an aim. The error that was reached is part of the value, a number of `arithmetic`.
    """

    bits: int
    floor: mpfr
    arithmetic: Arithmetic
    progress: Progress

    @classmethod
    def estimated(cls, bits: int, floor: mpfr, progress: Progress) -> Goal:
        return cls(bits, floor, Floating(working_bits(bits), saturate=True), progress)

    def allowed(self, size: mpfr) -> mpfr:
        return max(self.floor, gmpy2.div_2exp(size, self.bits))

    def within(self, error: mpfr) -> Value:
        """Return a number of which only a bound on its size is known."""
        assert isinstance(self.arithmetic, Floating)
        return self.arithmetic.number(mpfr(0), error) if error else ZERO

    def number(self, value: mpfr) -> Value:
        assert isinstance(self.arithmetic, Floating)
        return self.arithmetic.number(value) if value else ZERO

    def size(self, value: Value) -> mpfr:
        """Return about the most that a value's modulus can be."""
        return ROUGH.add(abs(midpoint(value, 30)), value.radius if isinstance(value, Estimate) else 0)


class Tally(NamedTuple):
    value: Value = ZERO
    size: mpfr = mpfr(0)
    """About the integral of the modulus."""
    points: int = 0
    """How many values of the integrand went into it."""
    warnings: tuple[str, ...] = ()


type Integrator = Callable[[Goal], Tally]


def added(tallies: Iterable[Tally], goal: Goal) -> Tally:
    value, size, points, warnings = Tally()
    for tally in tallies:
        value, size, points = goal.arithmetic.shorten(value + tally.value), size + tally.size, points + tally.points
        warnings += tuple(warning for warning in tally.warnings if warning not in warnings)
    return Tally(value, size, points, warnings)


def weighted(curve: Curve, density: Curve) -> Curve:
    """Return their product. Where the density is exactly 0, the curve need have no value."""
    return lambda a, x: ZERO if is_zero(height := density(a, x)) else height * curve(a, x)
