"""What a bound on an ellipse about a panel proves: the error of Gauss's rule there, and of interpolation."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import accumulate, repeat
from operator import mul
from typing import NamedTuple

from flint import acb, arb, arb_mat, ctx

from cgq.enclosure.boxes import Boxes, NotAnalytic
from cgq.enclosure.intervals import LINE, Interval
from cgq.enclosure.terms import Number, Terms
from cgq.enclosure.tracing import BallValues, Middle, Tracer

_RHOS = (2.625, 3.5, 5.5, 9, 16, 32, 128, 1024, 2**16, 2**32)
"""The ellipses tried. The first keeps clear of 0 on the panel [1, 4]; with a smaller, two panels are cheaper."""
_SIZES_PER_DOUBLING = 4
"""Few enough that panels share their rules, whose nodes cost more than most samples."""


class Ellipse(NamedTuple):
    """The term is analytic in the panel's Bernstein ellipse `rho`, with |term| <= size and |x - centre| <= reach."""

    rho: float
    size: arb
    reach: arb


def ellipses(tracer: Tracer, term: Number, middle: arb, half: arb, centre: arb) -> Iterator[Ellipse]:
    """Yield ever larger ellipses about a panel, for as long as a term has a bound in them."""
    samples = Middle(tracer, middle)
    for rho in _RHOS:
        across, up = ((half * (arb(rho) + side / arb(rho)) / 2).abs_upper() for side in (1, -1))
        box = acb(middle + arb(0, across), arb(0, up))
        try:
            size = Boxes(tracer, box, samples)(term).size
        except NotAnalytic:
            return
        if not size.is_finite():
            return
        # The ellipse lies in the disc about its middle that passes through its ends.
        yield Ellipse(rho, size, (abs(middle - centre) + across).abs_upper())


def rule_size(gain: float) -> int:
    """Return a number of nodes at which the error is rho^(-2 gain) of half * size, or less."""
    least = max(4.0, gain + 1)
    return math.ceil(2 ** (math.ceil(_SIZES_PER_DOUBLING * math.log2(least)) / _SIZES_PER_DOUBLING))


@lru_cache(maxsize=64)
def _rule(size: int, bits: int) -> list[tuple[arb, arb]]:
    right = [arb.legendre_p_root(size, k, weight=True) for k in range((size + 1) // 2)]
    return right + [(-x, weight) for x, weight in right[: size // 2]]


def sums(
    terms: Terms, term: Number, middle: arb, half: arb, centre: arb, size: int, count: int, bits: int
) -> list[arb]:
    """Return the Gauss sums of (x - centre)^r times a term, worked to `bits` bits."""
    nodes, weights = zip(*_rule(size, ctx.prec))
    points = [middle + half * node for node in nodes]
    # With r = i * block + j, the sums are the product of two matrices, whose entries are far fewer than the terms.
    block = math.isqrt(count - 1) + 1
    small, large = [], []
    with ctx.workprec(bits):
        for x, weight, height in zip(points, weights, BallValues(terms, points)(term)):
            *powers, stride = accumulate(repeat(x - centre, block), mul, initial=arb(1))
            small.append(powers)
            large.append(list(accumulate(repeat(stride, (count - 1) // block), mul, initial=half * weight * height)))
        return list((arb_mat(large).transpose() * arb_mat(small)).entries()[:count])


def errors(half: arb, ellipse: Ellipse, size: int, count: int) -> list[arb]:
    """Bound the sums' errors (Trefethen, Approximation Theory and Approximation Practice, theorem 19.3)."""
    rho = arb(ellipse.rho)
    first = 64 * half * ellipse.size / (15 * rho ** (2 * (size - 1)) * (rho * rho - 1))
    return list(accumulate(repeat(ellipse.reach, count - 1), mul, initial=first))


def chebyshev_points(middle: arb, half: arb, degree: int) -> list[arb]:
    return [middle + half * (arb(k) / degree).cos_pi() for k in range(degree + 1)]


def chebyshev_series(values: Sequence[arb]) -> list[arb]:
    """Return the coefficients of the polynomial that takes some values at Chebyshev's points."""
    sums, degree = acb.dft([*values, *values[-2:0:-1]], inverse=True), len(values) - 1
    return [sums[k].real * (2 if 0 < k < degree else 1) for k in range(degree + 1)]


def interpolant(
    terms: Terms, term: Number, middle: arb, half: arb, ellipse: Ellipse, degree: int
) -> tuple[list[arb], arb]:
    """Return the coefficients of a term's Chebyshev interpolant, and a bound on its error (Trefethen's theorem 8.2)."""
    series, rho = chebyshev_series(BallValues(terms, chebyshev_points(middle, half, degree))(term)), arb(ellipse.rho)
    return series, 4 * ellipse.size / (rho**degree * (rho - 1))


def interpolated_range(tracer: Tracer, term: Number, x: Interval, least: arb) -> Interval:
    """Return a term's range to within a part of `least`, however much it cancels, from its Chebyshev interpolant."""
    middle, half = (x.low + x.high) / 2, (x.high - x.low) / 2
    if (ellipse := next(ellipses(tracer, term, middle, half, middle), None)) is None:
        return LINE
    rho = arb(ellipse.rho)
    if not (needed := (32 * ellipse.size / least).log() / rho.log()) < ctx.prec:
        return LINE
    degree = max(2, math.ceil(float(needed)))
    (mean, *others), error = interpolant(tracer.terms, term, middle, half, ellipse, degree)
    spread = sum(map(abs, others)) + error
    return Interval(mean - spread, mean + spread)
