"""Laws on the integers, given by a probability mass function."""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import chain

from gmpy2 import mpq

from cgq import limits
from cgq.engine.coefficients.moments import standard_moments
from cgq.engine.measure import Measure
from cgq.errors import InputError, NoRuleError
from cgq.formula import functions
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Arithmetic, Curve, Real
from cgq.formula.values import ZERO, Infinite, Value, sign
from cgq.weights.spec import Weight, standard_support

_INFINITY = float("inf")


def _integers(low: Real, high: Real) -> tuple[float, float]:
    """Return the first and last integer in an interval, or an infinity."""

    def inward(end: Real, direction: int) -> float:
        def rounded(arithmetic: Arithmetic) -> Value:
            value = end(arithmetic)
            return value if isinstance(value, Infinite) else direction * functions.floor(direction * value)

        value = approximate(rounded, 4096)
        return int(value) if abs(value) < _INFINITY else float(value)

    return inward(low, -1), inward(high, 1)


def _size(first: float, last: float) -> float:
    if first == last and abs(first) == _INFINITY:
        return 0
    return _INFINITY if _INFINITY in (-first, last) else max(0, last - first + 1)


def _power_sums(pmf: Curve, places: Iterable[int], arithmetic: Arithmetic, count: int) -> list[Value]:
    sums = [ZERO] * count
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


def with_pmf(weight: Weight, pmf: Curve) -> Weight:
    """Count a discrete weight's points, sum its moments if it gives none, and let it be truncated."""
    weight, measure = weight._replace(pmf=pmf), weight.measure
    low, high = (end.standard for end in measure.support)
    if measure.points is None and measure.closed:
        weight = weight._replace(measure=measure._replace(points=_size(*_integers(low, high))))
    weight = weight._replace(truncate=partial(_truncate, weight, pmf))
    if measure.closed:
        return weight
    if _size(*_integers(low, high)) <= limits.DISCRETE_POINTS:
        return _truncate(weight, pmf, low, high)._replace(truncate=weight.truncate)
    return weight._replace(measure=measure._replace(moments=partial(_refuse, measure)))


def _refuse(measure: Measure, *_: object) -> Sequence[Value]:
    raise InputError(
        f"{measure.label} would need a sum over more than {limits.DISCRETE_POINTS:,} points.\n"
        "Narrow it with --support LO HI."
    )


def _truncate(weight: Weight, pmf: Curve, low: Real, high: Real) -> Weight:
    """Sum the points that remain or, if they are too many, subtract those cut off."""
    whole = weight.measure
    first, last = _integers(low, high)
    start, stop = _integers(*(end.standard for end in whole.support))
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

    measure = whole._replace(
        support=standard_support(low, high),
        moments=moments,
        recurrence=None,
        mass=None,
        symmetric=False,
        points=min(kept, whole.points or _INFINITY),
        finite_moments=whole.finite_moments if kept == _INFINITY else None,
    )
    return weight._replace(measure=measure)
