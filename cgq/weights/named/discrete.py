"""Laws on the integers, given by a probability mass function."""

from collections.abc import Sequence
from functools import partial
from math import inf
from typing import NamedTuple

from cgq import limits
from cgq.engine.coefficients.moments import standard_moments, with_odd_moments_zero
from cgq.engine.measure import ClosedForms, Measure, Placement, Support
from cgq.formula.arithmetic import Arithmetic, Curve, Real, exactly
from cgq.formula.judge import Judge
from cgq.formula.values import ZERO, Infinite, Value
from cgq.weights.series import masses, power_sums
from cgq.weights.spec import Weight
lazy from cgq.weights.series_by_blocks import MomentSeries

_FEW_POINTS = 4096
"""Up to here, the terms cost less than loading and using the bounds."""


class Summed(NamedTuple):
    closed: ClosedForms
    finite_moments: int | None = None
    warnings: tuple[str, ...] = ()


def integers(support: Support, judge: Judge) -> tuple[float, float]:
    """Return the first and last integer in an interval, or an infinity."""

    def inward(end: Real, direction: int) -> float:
        if isinstance(exact := exactly(end), Infinite):
            return exact.direction * inf
        return direction * judge.floor(lambda arithmetic: direction * end(arithmetic), "an end of the support")

    return inward(support.low.standard, -1), inward(support.high.standard, 1)


def size_of_range(first: float, last: float) -> float:
    if first == last and abs(first) == inf:
        return 0
    return inf if inf in (-first, last) else max(0, last - first + 1)


def with_pmf(weight: Weight, pmf: Curve, even: bool, judge: Judge) -> Weight:
    """Count a discrete weight's points, sum its moments if it gives none, and let it be truncated."""
    given = weight.measure
    whole = weight._replace(pmf=pmf)
    weight = whole._replace(truncate=partial(_truncate, whole, pmf, even))
    if given.closed is None:
        return _truncate(weight, pmf, even, given.support, judge)
    points = given.points or size_of_range(*integers(given.support, judge))
    return weight._replace(
        measure=Measure(given.label, given.support, given.closed, None, points, given.finite_moments)
    )


def as_point(weight: Weight, judge: Judge) -> Weight:
    """Return a weight whose support is one point as a law on the integer 0, moved there."""
    measure = weight.measure

    def pmf(arithmetic: Arithmetic, x: Value) -> Value:
        return standard_moments(measure, arithmetic, 1)[0]

    origin = Measure(measure.label, Support.between(ZERO, ZERO))
    point = with_pmf(weight._replace(measure=origin), pmf, True, judge)
    return point._replace(measure=point.measure.placed(Placement(measure.final_support()[0])))


def summed(pmf: Curve, support: Support, label: str, judge: Judge) -> Summed:
    """Return the moments of a pmf on the integers of an interval: term by term, or as a series if they are many."""
    return _summed(pmf, *integers(support, judge), label)


def _summed(pmf: Curve, first: float, last: float, label: str) -> Summed:
    if size_of_range(first, last) > _FEW_POINTS:
        series = MomentSeries(pmf, first, last, label)
        return Summed(ClosedForms(series), series.finite_moments, series.warnings)
    places = range(int(first), int(last) + 1) if size_of_range(first, last) else ()
    return Summed(ClosedForms(lambda arithmetic, count: power_sums(masses(pmf, places), label, arithmetic, count)))


def _less(whole: Measure, cuts: Sequence[ClosedForms], arithmetic: Arithmetic, count: int) -> Sequence[Value]:
    """Return a law's moments less those of the parts that are cut off."""
    moments = standard_moments(whole, arithmetic, count)
    for cut in cuts:
        assert cut.moments is not None
        moments = [moment - part for moment, part in zip(moments, cut.moments(arithmetic, count))]
    return moments


def _truncate(weight: Weight, pmf: Curve, even: bool, support: Support, judge: Judge) -> Weight:
    """Sum the points that remain or, if they are too many and those cut off are not, subtract those."""
    whole = weight.measure
    (first, last), (start, stop) = integers(support, judge), integers(whole.support, judge)
    kept = size_of_range(first, last)
    below = 0 if start == first else size_of_range(start, first - 1)
    above = 0 if stop == last else size_of_range(last + 1, stop)
    points: float | None = min(kept, whole.points or inf)
    finite = whole.finite_moments if kept == inf else None

    if whole.closed and kept > limits.DISCRETE_POINTS >= below + above:
        cuts = [ends for ends, size in (((start, first - 1), below), ((last + 1, stop), above)) if size]
        closed = ClosedForms(partial(_less, whole, [_summed(pmf, *ends, whole.label).closed for ends in cuts]))
    else:
        closed, found, warnings = _summed(pmf, first, last, whole.label)
        finite = min((count for count in (finite, found) if count is not None), default=None)
        weight = weight._replace(warnings=(*weight.warnings, *warnings))
        if kept == inf and not whole.closed:  # the formula may be 0 from some point on
            points = whole.points
    if even and first == -last and (moments := closed.moments):
        closed = ClosedForms(lambda a, count: with_odd_moments_zero(moments(a, count), whole.label))
    return weight._replace(measure=Measure(whole.label, support, closed, None, points, finite))
