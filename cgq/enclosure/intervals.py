"""Intervals kept by their ends. Unlike a ball, one can be [0, 1] exactly, or [1e-100, inf]."""

from collections.abc import Callable

from flint import arb

from cgq.formula.values import Undecided

INFINITY, MINUS_INFINITY = arb.pos_inf(), arb.neg_inf()
_ZERO = arb(0)
_LONGEST_WHOLE = 1 << 16
"""A floor of more bits than this is not written out, as in MPFR arithmetic."""
_LARGEST_EXPONENT = arb((1, 60))
"""Its exponential is far beyond MPFR's range, and FLINT computes it at any precision."""


class Interval:
    """The reals from `low` to `high`, which are exact or infinite."""

    __slots__ = ("high", "low")

    def __init__(self, low: arb, high: arb) -> None:
        """Reach from below one ball to above another. A ball that is not finite sets no bound."""
        self.low = low.lower() if low.is_finite() else MINUS_INFINITY
        self.high = high.upper() if high.is_finite() else INFINITY

    @staticmethod
    def of(ball: arb) -> Interval:
        return Interval(ball, ball)

    @property
    def finite(self) -> bool:
        return bool(self.low.is_finite() and self.high.is_finite())

    @property
    def ball(self) -> arb:
        return self.low.union(self.high) if self.finite else arb.nan()

    @property
    def signs(self) -> tuple[int, ...]:
        """The signs of its members."""
        possible = self.low < 0, self.low <= 0 <= self.high, self.high > 0
        return tuple(sign for sign, held in zip((-1, 0, 1), possible) if held)

    def __neg__(self) -> Interval:
        return Interval(-self.high, -self.low)

    def __abs__(self) -> Interval:
        if self.low >= 0:
            return self
        return -self if self.high <= 0 else NOT_NEGATIVE & (self | -self)

    def __and__(self, other: Interval) -> Interval:
        return Interval(max(self.low, other.low), min(self.high, other.high))

    def __or__(self, other: Interval) -> Interval:
        return Interval(min(self.low, other.low), max(self.high, other.high))

    def __add__(self, other: Interval) -> Interval:
        total = Interval(self.low + other.low, self.high + other.high)
        for one, another in ((self, other), (other, self)):  # rounding must not carry -1 + 1e-999 below -1
            if another.low >= 0 and one.low > total.low:
                total.low = one.low
            if another.high <= 0 and one.high < total.high:
                total.high = one.high
        return total

    def __mul__(self, other: Interval) -> Interval:
        if self.low >= 0:
            low = other.low * (self.low if other.low >= 0 else self.high)
            high = other.high * (self.low if other.high <= 0 else self.high)
            return Interval(low, high)
        if self.high <= 0:
            return -(-self * other)
        return Interval(self.low, _ZERO) * other | Interval(_ZERO, self.high) * other

    def image(self, function: Callable[[arb], arb], trend: int) -> Interval:
        """Return the range of a function that rises (trend 1) or falls (-1) over this interval."""
        low, high = (function(end) if end.is_finite() else end for end in (self.low, self.high)[::trend])
        return Interval(low, high)

    def exp(self) -> Interval:
        """Return the range of exp. FLINT has no finite ball for a huge argument, so a smaller one bounds it below."""
        return NOT_NEGATIVE & Interval(min(self.low, _LARGEST_EXPONENT), self.high).image(arb.exp, 1)

    def power(self, exponent: arb, odd: bool) -> Interval:
        """Return the range of |x|^exponent; or, if `odd`, of that with the sign of x."""
        if odd and self.low < 0:
            below = -(-self & NOT_NEGATIVE).power(exponent, False)
            return below if self.high <= 0 else below | (self & NOT_NEGATIVE).power(exponent, False)
        if exponent.contains(0):
            return NOT_NEGATIVE
        rises = exponent > 0
        return NOT_NEGATIVE & abs(self).image(lambda x: _ZERO if rises and x == 0 else x**exponent, 1 if rises else -1)


def floor_of(exact: arb) -> int:
    """Return the floor of a ball of radius 0. Raises Undecided if it is not finite, or too long to write out."""
    if not abs(exact) < arb((1, _LONGEST_WHOLE)):
        raise Undecided
    mantissa, exponent = map(int, exact.man_exp())
    return mantissa << exponent if exponent >= 0 else mantissa >> min(-exponent, mantissa.bit_length() + 1)


LINE = Interval(MINUS_INFINITY, INFINITY)
NOT_NEGATIVE = Interval(_ZERO, INFINITY)
OF_SIGN = {-1: -NOT_NEGATIVE, 0: Interval(_ZERO, _ZERO), 1: NOT_NEGATIVE}
