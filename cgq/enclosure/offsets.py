"""A bound on a product whose factors offset each other, as exp(0.999999999 x) and besselk(1, x) do.

Intervals and boxes bound each factor by itself, and so overstate the product's logarithm by about as much as the
factors' own logarithms vary. But even such a crude bound on an ellipse shows how fast the Chebyshev series of that
logarithm converges. Its interpolant, in which the factors cancel as numbers, then bounds it closely. A factor that
is a sum whose terms offset each other is bounded likewise, by the series of its values.
"""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from flint import acb, arb, ctx

from cgq.enclosure.boxes import Boxes, NotAnalytic
from cgq.enclosure.ellipses import chebyshev_points, chebyshev_series
from cgq.enclosure.interval_regions import IntervalRegion
from cgq.enclosure.terms import Number, Term, addends, factors_of, varies
from cgq.enclosure.tracing import BallValues, Tracer

_INNER_RHO = 5.125
"""This Bernstein ellipse holds the box of an IntervalBound."""
_OUTER_RHO = 9
"""Each degree then gains 0.8 bits. A larger ellipse would reach 0 from an interval as short as [4, 5]."""
_OVERSTATED = 16
"""A logarithm's bound is worth narrowing if it is so many times as wide as its values suggest. A Gaussian's is not."""
_HIGHEST_DEGREE = 256
"""It sees through factors whose logarithms are 1e60."""
_MOST_CANCELLED = 64
"""A sum that loses more bits than this mostly does so ever faster, as 1 - tanh(x) does, and is soon negligible."""
_SPARE_DEGREES = 8
"""Rounding errors grow with the degree on the inner ellipse. These leave some 18 bits to spare."""


class TooFewBits(Exception):
    """A higher precision would give a bound."""


class Sizes(NamedTuple):
    """Bounds on a modulus."""

    on_interval: arb
    on_box: arb


class Offsets:
    """Bounds terms on an interval, and on the box about it."""

    def __init__(self, tracer: Tracer, region: IntervalRegion, boxes: Boxes) -> None:
        self._tracer, self._region, self._boxes = tracer, region, boxes
        x = region(tracer.terms.x)
        self._middle, self._half = (x.low + x.high) / 2, (x.high - x.low) / 2

    def sizes(self, term: Number) -> Sizes | None:
        """Bound a term, addend by addend; or return None if nothing in it is offset. Raises TooFewBits."""
        on_interval, on_box, narrowed = arb(0), arb(0), False
        for addend in addends(term):
            found: list[Sizes] = []
            factors = factors_of(addend)
            nonzero = [factor for factor in factors if self._boxes(factor).logarithm is not None]
            if product := self._of_product(nonzero):
                found, factors = [product], [factor for factor in factors if factor not in nonzero]
            sums = {factor: self._of_sum(factor) for factor in factors}
            if product or any(sums.values()):
                found, narrowed = [*found, *(sums[factor] or self._plain(factor) for factor in factors)], True
            intervals, boxes = zip(*found or [self._plain(addend)])
            on_interval, on_box = on_interval + math.prod(intervals), on_box + math.prod(boxes)
        return Sizes(on_interval.abs_upper(), on_box.abs_upper()) if narrowed else None

    def _plain(self, term: Number) -> Sizes:
        return Sizes(abs(self._region(term)).high, self._boxes(term).size)

    def _seen(self, term: Number) -> list[arb]:
        """Return a term's modulus at the ends and the middle."""
        return [*(abs(end.ball) for end in self._region.at_ends(term)), abs(self._region.middle(term)[0])]

    @cached_property
    def _outer(self) -> Boxes:
        reach = arb(0, (self._half * (_OUTER_RHO + 1 / arb(_OUTER_RHO)) / 2).abs_upper())
        return Boxes(self._tracer, acb(self._middle + reach, reach), self._region.middle)

    def _of_product(self, factors: Sequence[Number]) -> Sizes | None:
        if not (spread := _spread(self._boxes, factors)) > _OVERSTATED:
            return None
        left, right, middle = _logs_of_product(map(self._seen, factors))
        if spread > _OVERSTATED * (abs(left - middle) + abs(right - middle)):
            with suppress(NotAnalytic):
                if samples := self._samples(spread := _spread(self._outer, factors), arb(1)):
                    mean, deviations = _deviations(_logs_of_product(map(samples, factors)), spread)
                    return Sizes(*((mean + deviation).upper().exp() for deviation in deviations))
        return None

    def _of_sum(self, term: Number) -> Sizes | None:
        if not (isinstance(term, Term) and term.name == "add" and varies(term) and self._region.middle.cancels(term)):
            return None
        seen = max(size.abs_lower() for size in self._seen(term))
        if _OVERSTATED * seen < self._boxes(term).size < seen * arb((1, _MOST_CANCELLED)):
            with suppress(NotAnalytic):
                if samples := self._samples(size := self._outer(term).size, seen):
                    mean, deviations = _deviations(samples(term), size)
                    return Sizes(*(abs(mean) + deviation for deviation in deviations))
        return None

    def _samples(self, size: arb, error: arb) -> BallValues | None:
        """Return enough Chebyshev points for an error, in a function of some size on the outer ellipse."""
        inner, ratio = arb(_INNER_RHO), arb(_INNER_RHO) / _OUTER_RHO
        first = 4 * size / (1 - ratio) / error
        if not (needed := first.log() / -ratio.log()) < _HIGHEST_DEGREE:
            return None
        degree = max(2, math.ceil(float(needed)))
        if not first * inner ** (degree + _SPARE_DEGREES) < arb((1, ctx.prec)):
            raise TooFewBits
        return BallValues(self._tracer.terms, chebyshev_points(self._middle, self._half, degree))


def _spread(boxes: Boxes, factors: Sequence[Number]) -> arb:
    """Bound the distance of a product's logarithm from some constant. It is not finite if there is none."""
    logarithms = (boxes(factor).logarithm for factor in factors)
    return sum((arb.nan() if w is None else w.real.rad() + w.imag.abs_upper() for w in logarithms), arb(0))


def _logs_of_product(factors: Iterable[Sequence[arb]]) -> list[arb]:
    return [abs(math.prod(values, start=arb(1))).log() for values in zip(*factors)]


def _deviations(values: Sequence[arb], size: arb) -> tuple[arb, Sizes]:
    """Return a function's mean at Chebyshev's points, and bound its distance from that.

    On the outer ellipse it is within `size` of a constant, so its coefficient k is at most 2 size outer^-k. Beyond
    the degree, that is both left out and aliased to a lower one; and on the inner ellipse each polynomial up to
    T_k is at most inner^k (Trefethen's theorems 4.2 and 8.1).
    """
    inner, ratio = arb(_INNER_RHO), arb(_INNER_RHO) / _OUTER_RHO
    mean, *others = chebyshev_series(values)
    error = 4 * size * ratio ** len(values) / (1 - ratio)
    on_box = sum(abs(c) * (inner**k + inner**-k) / 2 for k, c in enumerate(others, 1))
    return mean, Sizes(error + sum(map(abs, others)), error + on_box)
