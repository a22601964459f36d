"""Laws on the integers, given by a probability mass function."""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import chain

from gmpy2 import mpq

from cgq import limits
from cgq.engine.coefficients.moments import standard_moments
from cgq.engine.measure import ClosedForms, Measure, Placement, Support
from cgq.errors import InputError, NoRuleError
from cgq.formula.arithmetic import Arithmetic, Curve, Real, exactly
from cgq.formula.judge import Judge
from cgq.formula.values import ZERO, Infinite, Value, sign
from cgq.weights.spec import Weight

_INFINITY = float("inf")


def integers(support: Support, judge: Judge) -> tuple[float, float]:
    """Return the first and last integer in an interval, or an infinity."""

    def inward(end: Real, direction: int) -> float:
        if isinstance(exact := exactly(end), Infinite):
            return exact.direction * _INFINITY
        return direction * judge.floor(lambda arithmetic: direction * end(arithmetic), "an end of the support")

    return inward(support.low.standard, -1), inward(support.high.standard, 1)


def _size(first: float, last: float) -> float:
    if first == last and abs(first) == _INFINITY:
        return 0
    return _INFINITY if _INFINITY in (-first, last) else max(0, last - first + 1)


def _power_sums(pmf: Curve, places: Iterable[int], arithmetic: Arithmetic, count: int) -> list[Value]:
    sums: list[Value] = [ZERO] * count
    for done, x in enumerate(map(mpq, places)):
        arithmetic.on_term(done, 0)
        term = pmf(arithmetic, x)
        try:
            if isinstance(term, Infinite) or sign(term) < 0:
                raise NoRuleError(f"the pmf is negative or infinite at x = {x}.\nCorrect it, or its support.")
        except ArithmeticError:
            pass  # a term lost in its own error is carried along with that error
        for r in range(count):
            sums[r], term = arithmetic.shorten(sums[r] + term), term * x
    return sums


def with_pmf(weight: Weight, pmf: Curve, even: bool, judge: Judge) -> Weight:
    """Count a discrete weight's points, sum its moments if it gives none, and let it be truncated."""
    given = weight.measure
    whole = weight._replace(pmf=pmf)
    weight = whole._replace(truncate=partial(_truncate, whole, pmf, even))
    if given.closed is None:
        return _truncate(weight, pmf, even, given.support, judge)
    points = given.points or _size(*integers(given.support, judge))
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


def _refuse(measure: Measure) -> Sequence[Value]:
    raise InputError(
        f"{measure.label} would need a sum over more than {limits.DISCRETE_POINTS:,} points.\n"
        "Narrow it with --support LO HI."
    )


def _truncate(weight: Weight, pmf: Curve, even: bool, support: Support, judge: Judge) -> Weight:
    """Sum the points that remain or, if they are too many, subtract those cut off."""
    whole = weight.measure
    (first, last), (start, stop) = integers(support, judge), integers(whole.support, judge)
    kept = _size(first, last)
    below, above = (
        0 if start == first else _size(start, first - 1),
        0 if stop == last else _size(last + 1, stop),
    )

    def moments(arithmetic: Arithmetic, count: int) -> Sequence[Value]:
        if kept <= limits.DISCRETE_POINTS:
            return _power_sums(pmf, range(int(first), int(last) + 1), arithmetic, count)
        if below + above > limits.DISCRETE_POINTS or not whole.closed:
            return _refuse(whole)
        cut = chain(
            range(int(start), int(first)) if below else (),
            range(int(last) + 1, int(stop) + 1) if above else (),
        )
        pairs = zip(standard_moments(whole, arithmetic, count), _power_sums(pmf, cut, arithmetic, count))
        return [moment - part for moment, part in pairs]

    def mirrored_moments(arithmetic: Arithmetic, count: int) -> Sequence[Value]:
        return [ZERO if r % 2 else moment for r, moment in enumerate(moments(arithmetic, count))]

    closed = ClosedForms(mirrored_moments if even and first == -last else moments)
    points, finite = min(kept, whole.points or _INFINITY), whole.finite_moments if kept == _INFINITY else None
    return weight._replace(measure=Measure(whole.label, support, closed, None, points, finite))
