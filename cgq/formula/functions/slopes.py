"""A primitive that MPFR has, as an Estimate: the error of its argument is passed on by a bound on its slope."""

from collections.abc import Callable
from math import inf

import gmpy2
from gmpy2 import mpfr

from cgq.formula.estimate import EXACT, OVERFLOW, ROUGH, Estimating, Huge, Rounding
from cgq.formula.functions.record import Function
from cgq.formula.values import Infinite, OutOfRange, Undecided, Undefined, Value, is_exact

BEYOND_EXP = 800_000_000
"""exp of more than this overflows MPFR's exponent range."""
LARGEST_ANGLE = ROUGH.exp2(1 << 16)
"""Reducing an angle takes pi to as many bits as the angle's exponent."""
_REACHES = 16
"""A radius must be this many times below the reach, so that the slope changes little across it."""
_UNIT = mpfr(1)


def one(x: mpfr) -> mpfr:
    return _UNIT


def at_least_one(x: mpfr) -> mpfr:
    return max(ROUGH.abs(x), _UNIT)


class BySlope:
    """The `estimate` of a function of its last argument. Any arguments before that are whole numbers."""

    def __init__(
        self,
        slope: Callable[[mpfr, mpfr], mpfr],
        reach: Callable[[mpfr], mpfr],
        value: Callable[[Rounding, mpfr], mpfr] | None = None,
        at_limit_from: float = inf,
        largest: mpfr | None = None,
    ) -> None:
        self.slope = slope
        """A bound on |f'(x)|, from x and |f(x)|."""
        self.reach = reach
        """The distance from x over which that bound roughly holds."""
        self.value = value
        """f(x), rounded once, if that is not MPFR's function of the same name."""
        self.at_limit_from = at_limit_from
        """For a larger |x|, f overflows or is within an underflow of its limit, if it has one on that side."""
        self.largest = largest
        """A larger |x| would take too long."""

    def __call__(self, function: Function, arithmetic: Estimating, *arguments: Value) -> Value:
        rounding, name, last = arithmetic.rounding, function.name, arguments[-1]
        if isinstance(last, Huge):
            if self.at_limit_from == inf or (limit := _limit(function, last.direction, rounding)) is None:
                raise OutOfRange(OVERFLOW)
            return limit
        argument = rounding.estimate(last)
        x, radius, size = argument.value, argument.radius, ROUGH.abs(argument.value)
        is_far = size > self.at_limit_from and ROUGH.sub(size, radius) > self.at_limit_from
        if is_far and not argument.may_be_zero() and (limit := _limit(function, gmpy2.sign(x), rounding)) is not None:
            return limit
        if self.largest is not None and size > self.largest:
            raise OutOfRange(f"the argument of {name} is too large: it is limited to {self.largest:.4g}")
        if radius and not ROUGH.mul(radius, _REACHES) < self.reach(x):
            raise Undecided
        if self.value is not None:
            value = self.value(rounding, x)
        else:
            value = getattr(rounding.context, name)(*[int(order) for order in arguments[:-1] if is_exact(order)], x)
        if gmpy2.is_nan(value) or (gmpy2.is_infinite(value) and not value.rc):
            raise Undefined(f"{name} is not defined for this argument")
        return rounding.result(value, ROUGH.mul(radius, self.slope(x, ROUGH.abs(value))) if radius else EXACT)


def _limit(function: Function, direction: int, rounding: Rounding) -> Value | None:
    limit = function.limits[direction > 0]
    if isinstance(limit, Infinite):
        return rounding.overflow(limit.direction)
    return None if limit is None else rounding.underflow() + limit
