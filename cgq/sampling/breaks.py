"""The places where a curve is cut, and how to find one where a part of it vanishes."""

from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.formula.accuracy import approximate, midpoint
from cgq.formula.arithmetic import Arithmetic, Curve, Real, constant, rational
from cgq.formula.floating import Floating
from cgq.formula.interpreter import FormulaError
from cgq.formula.values import Value, is_zero
from cgq.sampling.brent import brent

PLACE_BITS = 1200
"""Breaks are compared, and told apart, at this precision."""
PLACES = gmpy2.context(precision=PLACE_BITS + 64)
"""The context of distances from a break."""
_TOUCHING = 2.0**-12
"""A curve that falls to this share of its size nearby may as well vanish."""
_FAILURES = (FormulaError, ArithmeticError)


class Break:
    """A finite end of a panel, available to any precision."""

    def __init__(self, number: Real) -> None:
        self._number = number
        self.exact = rational(number)
        self._best = None if self.exact is not None else self._compute(PLACES.precision)
        self.place: mpq = mpq(self._best if self._best is not None else self.exact or 0)

    def _compute(self, bits: int) -> mpfr:
        return approximate(self._number, bits)

    def value(self, bits: int) -> mpfr:
        if self._best is not None and self._best.precision < bits:
            self._best = self._compute(bits * 3 // 2)
        return mpfr(self.place if self._best is None else self._best, bits)

    def depth(self, distance: mpfr) -> int:
        """Return the bits by which a distance is smaller than the break's own from 0."""
        return max(0, gmpy2.get_exp(mpfr(self.place, 16)) - gmpy2.get_exp(distance)) if self.place else 0

    def plus(self, distance: mpfr, bits: int) -> mpfr:
        """Return the point at a signed distance, with `bits` bits of that distance intact."""
        if not self.place:
            return distance
        needed = bits + 8 + self.depth(distance)
        return gmpy2.context(precision=needed).add(self.value(needed), distance)

    def coincides(self, other: "Break") -> bool:
        return bool(abs(self.place - other.place) * 2 ** (PLACE_BITS - 100) <= abs(self.place))


class Side(NamedTuple):
    """Half of the way from a break to the next, or all of the way to infinity."""

    start: Break
    direction: int
    extent: mpfr

    def at(self, distance: mpfr, bits: int = 64) -> mpfr:
        signed = distance if self.direction > 0 else gmpy2.context(precision=distance.precision).minus(distance)
        return self.start.plus(signed, bits)


Span: TypeAlias = tuple[Break | None, Break | None]
"""Two neighbouring breaks; None is infinite."""


def sides(span: Span) -> list[Side]:
    left, right = span
    extent = mpfr((right.place - left.place) / 2, PLACES.precision) if left and right else gmpy2.inf()
    return [Side(start, direction, extent) for start, direction in ((left, 1), (right, -1)) if start]


class Crossing(Break):
    """The place between `low` and `high` where a curve changes sign."""

    def __init__(self, curve: Curve, low: mpfr, high: mpfr) -> None:
        self._curve, self._bracket = curve, (low, high)
        self._best = self._compute(PLACES.precision)
        self.place, self.exact = mpq(self._best), None

    def _compute(self, bits: int) -> mpfr:
        return _root(self._curve, *self._bracket, bits)


def _height(curve: Curve, arithmetic: Floating, x: mpfr) -> mpfr | None:
    try:
        return midpoint(curve(arithmetic, arithmetic.number(x)), arithmetic.rounding.bits)
    except _FAILURES:
        return None


def _root(curve: Curve, low: mpfr, high: mpfr, bits: int) -> mpfr:
    # A formula may lose twice the bits that part the bracket's ends, as x^2 - 2 a x + a^2 does.
    depth = max(0, gmpy2.get_exp(high) - gmpy2.get_exp(PLACES.sub(high, low)))
    arithmetic = Floating(bits + 2 * depth + 64, saturate=True)
    with gmpy2.context(precision=bits):
        # No value means a pole or a jump, met head on.
        return brent(
            lambda x: _height(curve, arithmetic, x) or mpfr(0), +low, +high, gmpy2.div_2exp(high - low, 2 * bits)
        )


def _slope(curve: Curve) -> Curve:
    """Return a curve of the same sign as the derivative, by a difference at three times the precision."""
    arithmetics: dict[int, Floating] = {}

    def difference(arithmetic: Arithmetic, x: Value) -> Value:
        assert isinstance(arithmetic, Floating)
        bits = arithmetic.rounding.bits
        finer, place = arithmetics.setdefault(bits, Floating(3 * bits, saturate=True)), midpoint(x, bits)
        with gmpy2.context(precision=3 * bits):
            step = gmpy2.div_2exp(abs(place), bits // 2 + 32)
            return curve(finer, finer.number(place + step)) - curve(finer, finer.number(place - step))

    return difference


def zero_between(curve: Curve, low: mpfr, high: mpfr, bits: int) -> Break | None:
    """Return a place where a curve changes sign or all but touches 0, if a few values of it show one."""
    arithmetic = Floating(bits, saturate=True)
    with gmpy2.context(precision=bits):
        # The outer two lie just beyond the ends, where a zero often is.
        places = [low + (high - low) * share / 34 for share in (-1, 8, 17, 26, 35)]
        profile = [(x, height) for x in places if (height := _height(curve, arithmetic, x))]
        for (left, before), (right, after) in pairwise(profile):
            if (before > 0) != (after > 0):
                return _rational_zero(curve, _root(curve, left, right, bits + 64)) or Crossing(curve, left, right)
        if len(profile) < 3:
            return None
        sizes = [abs(height) for _, height in profile]
        least = sizes.index(min(sizes))
        left, right = profile[max(least - 1, 0)][0], profile[min(least + 1, len(sizes) - 1)][0]
        slope = _slope(curve)
        falling, rising = (_height(slope, arithmetic, x) for x in (left, right))
        if 4 * sizes[least] > max(sizes) or not falling or not rising or (falling > 0) == (rising > 0):
            return None
        turn = _root(slope, left, right, bits + 64)
        if (_height(curve, arithmetic, turn) or 0) * gmpy2.sign(profile[0][1]) > _TOUCHING * max(sizes):
            return None
        return _rational_zero(curve, turn) or Crossing(slope, left, right)


def _rational_zero(curve: Curve, near: mpfr) -> Break | None:
    """Return the short rational close to a place, if the curve is exactly 0 there."""
    # A multiple zero of a sum that cancels is found to a fraction of the bits.
    for bits in (near.precision // 5, near.precision - 24):
        with gmpy2.context(precision=near.precision), suppress(*_FAILURES):
            guess = mpq(gmpy2.f2q(near, -bits))
            if is_zero(curve(Floating(64), guess)):
                return Break(constant(guess))
    return None
