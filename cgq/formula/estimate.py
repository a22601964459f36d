"""An MPFR number with a running estimate of its error.

The estimate shows when a formula has cancelled, which two precision levels cannot see if both
cancel to the same thing. It is a first-order bound, not a proof.
"""

from __future__ import annotations

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.formula.values import Inexact, Infinite, OutOfRange, Undecided, Value

ROUGH = gmpy2.context(precision=30, round=gmpy2.RoundAwayZero)
"""The context of radii. Rounding away from zero keeps them from underflowing."""
EXACT = mpfr(0)
_SMALLEST = ROUGH.next_above(EXACT)
VANISHING = ROUGH.mul_2exp(_SMALLEST, 1 << 28)
"""A radius below this comes from underflow, which more bits do not mend."""
OVERFLOW = "a value is beyond the range of the arithmetic, about 1e-323000000 to 1e323000000"

_add, _mul, _div, _abs = ROUGH.add, ROUGH.mul, ROUGH.div, ROUGH.abs


class Rounding:
    """One precision. Operations name their context, so the caller's is never read or changed."""

    def __init__(self, bits: int, saturate: bool = False) -> None:
        """With `saturate`, overflow gives an infinity, so that 1/(1 + exp(x)) is 0 far out."""
        self.bits = bits
        self.saturate = saturate
        self.context = gmpy2.context(precision=bits)
        self.unit = ROUGH.div_2exp(mpfr(1), bits)

    def result(self, value: mpfr, radius: mpfr) -> Value:
        """Wrap a value that MPFR has just returned, adding its rounding error to `radius`."""
        if value.rc:
            if gmpy2.is_infinite(value):
                return self.overflow(gmpy2.sign(value))
            radius = _add(radius, _mul(_abs(value), self.unit) if value else _SMALLEST)
        return Estimate(self, value, radius)

    def overflow(self, direction: int) -> Infinite:
        if not self.saturate:
            raise OutOfRange(OVERFLOW)
        return Infinite(direction, overflowed=True)

    def underflow(self) -> Estimate:
        return Estimate(self, EXACT, _SMALLEST)

    def lift(self, exact: mpq) -> Estimate:
        value = mpfr(exact, self.bits, self.context)
        return Estimate(self, value, _mul(_abs(value), self.unit) if value.rc else EXACT)


class Estimate(Inexact):
    """The number `value`, give or take `radius`."""

    __slots__ = ("radius", "rounding", "value")

    def __init__(self, rounding: Rounding, value: mpfr, radius: mpfr = EXACT) -> None:
        self.rounding = rounding
        self.value = value
        self.radius = radius

    def lift(self, exact: mpq) -> Estimate:
        return self.rounding.lift(exact)

    def plus(self, other: Estimate) -> Value:
        rounding = self.rounding
        return rounding.result(rounding.context.add(self.value, other.value), _add(self.radius, other.radius))

    def minus(self, other: Estimate) -> Value:
        rounding = self.rounding
        return rounding.result(rounding.context.sub(self.value, other.value), _add(self.radius, other.radius))

    def __neg__(self) -> Estimate:
        # A sample's x may have more bits than the arithmetic, and log1p(-x) needs them all.
        bits = self.value.precision
        context = self.rounding.context if bits <= self.rounding.bits else gmpy2.context(precision=bits)
        return Estimate(self.rounding, context.minus(self.value), self.radius)

    def times(self, other: Estimate) -> Value:
        radius = _mul(_abs(self.value), other.radius)
        if self.radius:
            radius = _add(radius, _mul(_add(_abs(other.value), other.radius), self.radius))
        return self.rounding.result(self.rounding.context.mul(self.value, other.value), radius)

    def over(self, other: Estimate) -> Value:
        value = self.rounding.context.div(self.value, other.value)
        spread = _add(self.radius, _mul(_abs(value), other.radius))
        return self.rounding.result(value, _div(spread, ROUGH.sub(_abs(other.value), other.radius)))

    def may_be_zero(self) -> bool:
        """Tell whether zero is within twice the radius. The factor covers second-order terms."""
        return bool(self.radius) and not _abs(self.value) > _add(self.radius, self.radius)

    def sign(self) -> int:
        if self.may_be_zero():
            if self.radius < VANISHING:
                raise OutOfRange(OVERFLOW)
            raise Undecided
        return int(gmpy2.sign(self.value))

    def floor(self) -> mpq:
        if not self.radius < 1:
            raise Undecided
        if gmpy2.get_exp(self.value) > 1 << 16:
            raise OutOfRange("the number is too large to round to an integer")
        if gmpy2.get_exp(self.value) < 0:
            return mpq(min(self.sign(), 0))
        middle, reach = mpq(self.value), 2 * mpq(max(self.radius, self.rounding.unit) if self.radius else 0)
        low, high = (end.numerator // end.denominator for end in (middle - reach, middle + reach))
        if low != high:
            raise Undecided
        return mpq(low)
