"""How large a curve gets over an interval, and whether a few samples would show all of that."""

from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.formula.arithmetic import Arithmetic, Curve
from cgq.formula.bounds.bound import Bound, Bounder
from cgq.formula.bounds.bounding import Bounding
from cgq.formula.bounds.regions import Scales, Stretch
from cgq.formula.estimate import ROUGH
from cgq.formula.values import ZERO, Value
from cgq.integrals.goal import Goal

_STRETCH_BITS = 96
"""With three times the bits by which a stretch is narrow, enough for its terms of the second order."""
_TAIL_BITS = 256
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
    def of(cls, bound: Bound) -> "Extent":
        """Return bounds on the integral over a region."""
        whole, rough = ROUGH.exp(bound.mass(ZERO)), ROUGH.exp(bound.rough_mass(ZERO))
        return cls(whole, rough, bool(bound.switches) or not bound.bounded)

    def times(self, factor: mpfr) -> "Extent":
        return self._replace(whole=ROUGH.mul(self.whole, factor), rough=ROUGH.mul(self.rough, factor))

    def is_smooth(self, goal: Goal) -> bool:
        small = self.rough <= goal.allowed(gmpy2.div_2exp(self.whole, _OVERSTATED))
        return small and not self.broken and gmpy2.is_finite(self.whole)


def at_every_point(curve: Curve) -> Curve:
    """Return a curve whose bounds hold at each x, and not only almost everywhere: for masses at points."""

    def careful(arithmetic: Arithmetic, x: Value) -> Value:
        if isinstance(arithmetic, Bounding):
            arithmetic.blurred = True  # so it tries the sign 0 too, and drops no branch for having no value
        return curve(arithmetic, x)

    return careful


def beyond(bounder: Bounder, way: int, start: mpfr) -> Extent:
    """Return bounds on the integral over way * x > start, which is positive. Raises Opaque."""
    return Extent.of(bounder(Scales(lambda _: mpfr(0), way, start, 1, gmpy2.inf()), _TAIL_BITS))


def extent(bounder: Bounder, low: mpq, high: mpq) -> Extent:
    """Return bounds on the height from `low` to `high`. Raises Opaque."""
    centre, radius = (low + high) / 2, mpfr((high - low) / 2, 64, ROUGH)
    bits = _STRETCH_BITS + 3 * max(0, gmpy2.get_exp(mpfr(centre, 30)) - gmpy2.get_exp(radius))
    return Extent.of(bounder(Stretch(mpfr(centre, bits), radius), bits)).times(ROUGH.div(0.5, radius))
