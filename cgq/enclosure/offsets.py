"""A bound on a product whose factors offset each other, as exp(0.999999999 x) and besselk(1, x) do.

Intervals and boxes bound each factor by itself, and so overstate the product's logarithm by about as much as the
factors' own logarithms vary. But even such a crude bound on an ellipse shows how fast the Chebyshev series of that
logarithm converges. Its interpolant, in which the factors cancel as numbers, then bounds it closely.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from flint import acb, arb, ctx

from cgq.enclosure.boxes import Boxes, NotAnalytic
from cgq.enclosure.ellipses import chebyshev_points, chebyshev_series
from cgq.enclosure.interval_regions import IntervalRegion
from cgq.enclosure.terms import Number, addends, factors_of
from cgq.enclosure.tracing import BallValues, Tracer

_INNER_RHO = 5.125
"""This Bernstein ellipse holds the box of an IntervalBound."""
_OUTER_RHO = 9
"""Each degree then gains 0.8 bits. A larger ellipse would reach 0 from an interval as short as [4, 5]."""
_OVERSTATED = 16
"""A logarithm's bound is worth narrowing if it is so many times as wide as its values suggest. A Gaussian's is not."""
_HIGHEST_DEGREE = 256
"""It sees through factors whose logarithms are 1e60."""
_SPARE_DEGREES = 8
"""Rounding errors grow with the degree on the inner ellipse. These leave some 18 bits to spare."""


class TooFewBits(Exception):
    """A higher precision would give a bound."""


class Sizes(NamedTuple):
    """Bounds on a modulus."""

    on_interval: arb
    on_box: arb


def offset_sizes(tracer: Tracer, region: IntervalRegion, boxes: Boxes, term: Number) -> Sizes | None:
    """Bound a term, addend by addend; or return None if none has factors that offset each other. Raises TooFewBits."""
    on_interval, on_box, narrowed = arb(0), arb(0), False
    for addend in addends(term):
        factors = factors_of(addend)
        nonzero = [factor for factor in factors if boxes(factor).logarithm is not None]
        if _is_overstated(region, boxes, nonzero) and (sizes := _interpolated(tracer, region, nonzero)):
            factors, narrowed = [factor for factor in factors if boxes(factor).logarithm is None], True
        else:
            factors, sizes = [addend], Sizes(arb(1), arb(1))
        on_interval += math.prod((abs(region(factor)).high for factor in factors), start=sizes.on_interval)
        on_box += math.prod((boxes(factor).size for factor in factors), start=sizes.on_box)
    return Sizes(on_interval.abs_upper(), on_box.abs_upper()) if narrowed else None


def _spread(boxes: Boxes, factors: Sequence[Number]) -> arb:
    """Bound the distance of a product's logarithm from some constant. It is not finite if there is none."""
    logarithms = (boxes(factor).logarithm for factor in factors)
    return sum((arb.nan() if w is None else w.real.rad() + w.imag.abs_upper() for w in logarithms), arb(0))


def _is_overstated(region: IntervalRegion, boxes: Boxes, factors: Sequence[Number]) -> bool:
    if not (spread := _spread(boxes, factors)) > _OVERSTATED:
        return False
    values = zip(*((*(end.ball for end in region.at_ends(factor)), region.middle(factor)[0]) for factor in factors))
    left, right, middle = (abs(math.prod(each, start=arb(1))).log() for each in values)
    return bool(spread > _OVERSTATED * (abs(left - middle) + abs(right - middle)))


def _interpolated(tracer: Tracer, region: IntervalRegion, factors: Sequence[Number]) -> Sizes | None:
    x, inner, outer = region(tracer.terms.x), arb(_INNER_RHO), arb(_OUTER_RHO)
    middle, half = (x.low + x.high) / 2, (x.high - x.low) / 2
    reach = arb(0, (half * (outer + 1 / outer) / 2).abs_upper())
    try:
        spread = _spread(Boxes(tracer, acb(middle + reach, reach), region.middle), factors)
    except NotAnalytic:
        return None
    # Coefficient k is at most 2 spread outer^-k. Beyond the degree it is both left out and aliased to a lower one,
    # and on the inner ellipse each polynomial up to T_k is at most inner^k (Trefethen's theorems 4.2 and 8.1).
    ratio = inner / outer
    first = 4 * spread / (1 - ratio)
    if not (needed := first.log() / -ratio.log()) < _HIGHEST_DEGREE:
        return None
    degree = max(2, math.ceil(float(needed)))
    if not first * inner ** (degree + _SPARE_DEGREES) < arb((1, ctx.prec)):
        raise TooFewBits
    samples = BallValues(tracer.terms, chebyshev_points(middle, half, degree))
    mean, *others = chebyshev_series([abs(math.prod(each, start=arb(1))).log() for each in zip(*map(samples, factors))])
    level = mean + first * ratio ** (degree + 1)
    on_box = sum(abs(c) * (inner**k + inner**-k) / 2 for k, c in enumerate(others, 1))
    return Sizes((level + sum(map(abs, others))).upper().exp(), (level + on_box).upper().exp())
