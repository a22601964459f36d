"""An MPFR number with a running estimate of its error.

The estimate shows when a formula has cancelled, which two precision levels cannot see if both
cancel to the same thing. It is a first-order bound, not a proof.
"""

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.formula.arithmetic import Arithmetic
from cgq.formula.values import ZERO, Inexact, Infinite, OutOfRange, Undecided, Value, is_zero, sign

ROUGH = gmpy2.context(precision=30, round=gmpy2.RoundAwayZero)
"""The context of radii. Rounding away from zero keeps them from underflowing."""
DOWN = gmpy2.context(precision=30, round=gmpy2.RoundToZero)
"""The context of lower bounds. Rounding towards zero keeps them from overflowing."""
EXACT = mpfr(0)
_SMALLEST, _LARGEST = ROUGH.next_above(EXACT), DOWN.next_below(gmpy2.inf())
VANISHING = ROUGH.mul_2exp(_SMALLEST, 1 << 28)
"""A radius below this comes from underflow, which more bits do not mend."""
OVERFLOW = "a value is beyond the range of the arithmetic, about 1e-323000000 to 1e323000000"
_LEAST_HUGE = mpfr(2**64)
"""From here on exp overflows, and erf, tanh and zeta are at their limits but for an underflow."""

_add, _mul, _div, _abs = ROUGH.add, ROUGH.mul, ROUGH.div, ROUGH.abs


class Rounding:
    """One precision. Operations name their context, so the caller's is never read or changed."""

    def __init__(self, bits: int, saturate: bool = False) -> None:
        """With `saturate`, overflow gives a Huge, so that 1/(1 + exp(x)) is an underflow far out."""
        self.bits = bits
        self.saturate = saturate
        self.context = gmpy2.context(precision=bits)
        self.unit = ROUGH.exp2(-bits)

    def result(self, value: mpfr, radius: mpfr) -> Value:
        """Wrap a value that MPFR has just returned, adding its rounding error to `radius`."""
        if value.rc:
            if gmpy2.is_infinite(value):
                return self.overflow(gmpy2.sign(value))
            radius = _add(radius, _mul(_abs(value), self.unit) if value else _SMALLEST)
        return Estimate(self, value, radius)

    def overflow(self, direction: int) -> Huge:
        if not self.saturate:
            raise OutOfRange(OVERFLOW)
        return Huge(self, direction, DOWN.div_2exp(_LARGEST, 4))  # less, for the error of what overflowed

    def underflow(self) -> Estimate:
        return Estimate(self, EXACT, _SMALLEST)

    def lift(self, exact: mpq) -> Estimate:
        value = self.context.div(exact.numerator, exact.denominator)  # four times as quick as mpfr(exact, bits)
        return Estimate(self, value, _mul(_abs(value), self.unit) if value.rc else EXACT)

    def estimate(self, value: Value) -> Estimate:
        """Return a finite value as an Estimate. Raises OutOfRange for one that has overflowed."""
        if isinstance(value, Estimate):
            return value
        if isinstance(value, mpq):
            return self.lift(value)
        raise OutOfRange(OVERFLOW)

    def at_most(self, bound: Value) -> Estimate:
        """Return a number of which it is known only that its size is no more than a positive bound."""
        size = self.estimate(bound)
        return Estimate(self, EXACT, _add(size.value, size.radius))


class Estimating(Arithmetic):
    """An arithmetic whose inexact values are Estimates, as a function's `estimate` sees it."""

    rounding: Rounding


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
        return self._result(self.rounding.context.mul(self.value, other.value), radius, other)

    def over(self, other: Estimate) -> Value:
        value = self.rounding.context.div(self.value, other.value)
        spread = _add(self.radius, _mul(_abs(value), other.radius))
        return self._result(value, _div(spread, DOWN.sub(DOWN.abs(other.value), other.radius)), other)

    def _result(self, value: mpfr, radius: mpfr, other: Estimate) -> Value:
        if gmpy2.is_infinite(value) and (self.may_be_zero() or other.may_be_zero()):
            raise Undecided  # what overflows may be only their errors
        return self.rounding.result(value, radius)

    def may_be_zero(self) -> bool:
        """Tell whether zero is within twice the radius. The factor covers second-order terms."""
        return bool(self.radius) and not _abs(self.value) > _add(self.radius, self.radius)

    def sign(self) -> int:
        if self.may_be_zero():
            if self.radius < VANISHING:
                raise OutOfRange(OVERFLOW)
            raise Undecided
        return (self.value > EXACT) - (self.value < EXACT)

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


class Huge(Inexact):
    """A finite number that has overflowed: only its sign and a lower bound on its size are known.

    Whatever that does not settle, such as a Huge over a Huge, raises OutOfRange.
    """

    __slots__ = ("direction", "least", "rounding")

    def __init__(self, rounding: Rounding, direction: int, least: mpfr) -> None:
        if not least >= _LEAST_HUGE:
            raise OutOfRange(OVERFLOW)
        self.rounding, self.direction, self.least = rounding, direction, least

    def sign(self) -> int:
        return self.direction

    def floor(self) -> mpq:
        raise OutOfRange(OVERFLOW)

    def __neg__(self) -> Huge:
        return Huge(self.rounding, -self.direction, self.least)

    def __add__(self, other: Value | int) -> Value:
        if isinstance(other, Infinite):
            return other
        if isinstance(other, Huge) and other.direction == self.direction:
            return self
        return Huge(self.rounding, self.direction, DOWN.sub(self.least, _sizes(other)[1]))

    def __sub__(self, other: Value | int) -> Value:
        return self + -other

    def __rsub__(self, other: Value | int) -> Value:
        return -self + other

    def __mul__(self, other: Value | int) -> Value:
        if isinstance(other, Infinite):
            return other * self
        if (direction := sign(other)) == 0:
            return ZERO
        return Huge(self.rounding, self.direction * direction, DOWN.mul(self.least, _sizes(other)[0]))

    def __truediv__(self, other: Value | int) -> Value:
        if isinstance(other, Infinite):
            return ZERO
        if (direction := sign(other)) == 0:
            raise ZeroDivisionError
        return Huge(self.rounding, self.direction * direction, DOWN.div(self.least, _sizes(other)[1]))

    def __rtruediv__(self, other: Value | int) -> Value:
        return ZERO if is_zero(other) else Estimate(self.rounding, EXACT, _div(_sizes(other)[1], self.least))

    __radd__ = __add__
    __rmul__ = __mul__


def _sizes(value: mpq | Inexact | Infinite | int) -> tuple[mpfr, mpfr]:
    """Return a lower and an upper bound on the size of a finite value."""
    if isinstance(value, Huge):
        return value.least, gmpy2.inf()
    if isinstance(value, Estimate):
        return DOWN.sub(DOWN.abs(value.value), value.radius), _add(_abs(value.value), value.radius)
    assert isinstance(value, (mpq, int))
    size = abs(mpq(value))
    return mpfr(size, 30, DOWN), mpfr(size, 30, ROUGH)
