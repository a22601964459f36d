"""How large a curve gets over an interval or a tail, and whether a few samples would show all of that."""

from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.enclosure.bounder import Bounder
from cgq.enclosure.interval_bounds import IntervalBound
from cgq.enclosure.sizes import upper_size
from cgq.enclosure.sums import bits_at
from cgq.enclosure.tail_bounds import TailBound
from cgq.enclosure.tail_regions import NEAREST_START
from cgq.formula.arithmetic import constant
from cgq.formula.estimate import ROUGH
from cgq.formula.values import ONE, ZERO
from cgq.integrals.goal import Goal

_OVERSTATED = 48
"""A smooth part is within so many bits of its bound."""


class Extent(NamedTuple):
    """Bounds on a curve's modulus. By default nothing is known."""

    whole: mpfr = gmpy2.inf()
    rough: mpfr = gmpy2.inf()
    """That of the part which samples could miss."""
    broken: bool = True
    """Whether it may have a kink, a jump or a singularity."""

    @classmethod
    def of_height(cls, bound: IntervalBound) -> Extent:
        rough = upper_size(bound.rough_height)  # finding it may narrow the height
        return cls(upper_size(bound.height), rough, not bound.analytic)

    @classmethod
    def of_integral(cls, bound: TailBound) -> Extent:
        return cls(ROUGH.exp(bound.mass(ZERO)), ROUGH.exp(bound.rough_mass(ZERO)), bound.branched or not bound.bounded)

    def times(self, factor: mpfr) -> Extent:
        return self._replace(whole=ROUGH.mul(self.whole, factor), rough=ROUGH.mul(self.rough, factor))

    def is_smooth(self, goal: Goal) -> bool:
        small = self.rough <= goal.allowed(gmpy2.div_2exp(self.whole, _OVERSTATED))
        return small and not self.broken and gmpy2.is_finite(self.whole)


def beyond(bounder: Bounder, side: int, start: mpfr) -> Extent:
    """Return bounds on the integral over side * x > start. Raises NoEnclosure."""
    if start < NEAREST_START:
        near = extent(bounder, *sorted((side * mpq(start), side * mpq(NEAREST_START)))).times(NEAREST_START - start)
        far = beyond(bounder, side, mpfr(NEAREST_START))
        return Extent(near.whole + far.whole, near.rough + far.rough, near.broken or far.broken)
    return Extent.of_integral(bounder.tail(constant(ZERO), side, 1, start, True, bits_at(int(start))))


def extent(bounder: Bounder, low: mpq, high: mpq) -> Extent:
    """Return bounds on the height from `low` to `high`. Raises NoEnclosure."""
    farthest = int(max(-low, high) / min(high - low, ONE))  # in lengths of the interval, if that is short
    return Extent.of_height(bounder.interval(constant(ZERO), low, high, bits_at(farthest)))
