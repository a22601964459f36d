"""The slope of a map at the nodes, and a search for a place where it turns."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

import gmpy2
from gmpy2 import mpq

from cgq.enclosure.balls import Balls, working_precision
from cgq.enclosure.interval_regions import IntervalRegion
from cgq.enclosure.regions import NO_VALUE, Unclear
from cgq.enclosure.terms import Number, ball_of
from cgq.enclosure.tracing import BallValues, ExactPoint, Tracer
from cgq.engine.measure import Measure
from cgq.engine.rounding import brief
from cgq.errors import InputError
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Curve
from cgq.formula.values import Undecided, Value, compare, is_exact
from cgq.tables.derived.attempts import Attempt, interval_of
from cgq.tables.derived.conversions import ball_from, value_from
from cgq.tables.derived.distribution import shown

_GUARD_BITS = 32
"""For the rounding errors of the derivative's formula."""
_SEARCH_BITS = 256
"""Enough for the places that the search reaches, and for a formula that cancels there."""
_DEEPEST = 64
"""The search goes within 2^-this of a finite end, and 2^this times as far as the nodes towards an infinite one."""
_MOST_HALVINGS = 30
"""An interval about a kink, a jump or a pole is halved so often. The values at its ends then tell which it is."""
_MOST_PLACES = 400
"""Under a second."""
_MOST_NODES = 16
"""The search starts from so many of the nodes."""


def _analytic(tracer: Tracer, low: mpq, high: mpq) -> tuple[IntervalRegion, Number]:
    """Return the one term that a map is on an interval. Raises Unclear if it may have a kink or a pole there."""
    region = IntervalRegion(tracer, ExactPoint(tracer.terms, low), ExactPoint(tracer.terms, high))
    region.analytic(term := region.trace())
    return region, term


def slopes(curve: Curve, nodes: Sequence[Value], attempt: Attempt) -> list[Value]:
    """Return the size of a map's derivative at each node."""
    with working_precision(attempt.bits + _GUARD_BITS):
        tracer = Tracer(curve)
        return [_slope(tracer, x, attempt) for x in nodes]


def _slope(tracer: Tracer, x: Value, attempt: Attempt) -> Value:
    low, high = map(mpq, interval_of(x))
    reach = (abs(high) or 1) / mpq(2) ** attempt.bits
    try:
        derivative = tracer.derivative(_analytic(tracer, low - reach, high + reach)[1])
    except Unclear:
        if is_exact(x) and attempt.is_repeated:
            raise InputError(
                f"--jacobian needs the slope of --map, which is not smooth at the node x = {shown(x)}.\n"
                "Use another size or kind of rule."
            ) from None
        raise Undecided from None
    if not is_exact(x):
        return value_from(attempt.arithmetic, abs(BallValues(tracer.terms, [ball_from(x)])(derivative)[0]))
    slope = ExactPoint(tracer.terms, x)(derivative)
    return abs(slope) if is_exact(slope) else value_from(attempt.arithmetic, abs(ball_of(slope)))


def check_monotone(measure: Measure, nodes: Sequence[mpq]) -> list[str]:
    """Refuse a map that is seen both to rise and to fall on the support. Return a warning if the search ran out.

    An interval is halved until the derivative has one sign all over it. No digit rests on this search.
    """
    assert measure.map is not None
    places = _places(measure, nodes)
    waiting = deque((low, high, 0) for low, high in pairwise(places))
    with working_precision(_SEARCH_BITS):
        tracer = Tracer(measure.map)
        while waiting and len(places) < _MOST_PLACES:
            low, high, halvings = waiting.popleft()
            if halvings < _MOST_HALVINGS and not _has_one_trend(tracer, low, high):
                places.append(middle := (low + high) / 2)
                waiting += [(low, middle, halvings + 1), (middle, high, halvings + 1)]
        trends = _trends(measure.map, sorted(places))
    if not trends:
        raise InputError("--jacobian needs a map that rises or falls, and --map is constant.\nCorrect it.")
    if turns := [x for (_, before), (x, after) in pairwise(trends) if before != after]:
        nearest = min(turns, key=lambda x: abs(x - nodes[len(nodes) // 2]))
        raise InputError(
            f"--jacobian needs a monotone map, and --map turns back near x = {brief(nearest, 3)}.\n"
            "Keep a part on which it is monotone with --support LO HI."
        )
    if doubtful := [low for low, high, _ in waiting if low < nodes[-1] and high > nodes[0]]:
        return [f"--map could not be shown to be monotone near x = {brief(doubtful[0], 4)}. Check that it is."]
    return []


def _has_one_trend(tracer: Tracer, low: mpq, high: mpq) -> bool:
    try:
        region, term = _analytic(tracer, low, high)
        return len(region.analytic(tracer.derivative(term)).signs) < 3
    except (Unclear, *NO_VALUE):
        return False


def _trends(curve: Curve, places: Sequence[mpq]) -> list[tuple[mpq, int]]:
    """Return the places from which a curve is seen to rise or to fall to the next, each with 1 or -1."""
    balls, values, trends = Balls(), [], []
    for x in places:
        with suppress(*NO_VALUE):  # at a pole, its neighbours tell
            values.append((x, curve(balls, x)))
    for (x, here), (_, there) in pairwise(values):
        with suppress(Undecided):
            trends += [(x, trend)] if (trend := compare(there, here)) else []
    return trends


def _places(measure: Measure, nodes: Sequence[mpq]) -> list[mpq]:
    """Return some of the nodes, and places that lead from them to the ends, where the map may have a pole."""
    ends = [approximate(end, _SEARCH_BITS) for end in measure.final_support()]
    finite = [mpq(end) for end in ends if gmpy2.is_finite(end)]
    width = nodes[-1] - nodes[0] or abs(nodes[0]) or 1
    middle = (finite[0] + finite[1]) / 2 if len(finite) == 2 else nodes[len(nodes) // 2]

    def towards(end: gmpy2.mpfr) -> Iterator[mpq]:
        for power in (2**k for k in range(_DEEPEST.bit_length())):
            if gmpy2.is_finite(end):
                yield mpq(end) + (middle - mpq(end)) / 2**power
            else:
                yield middle + gmpy2.sign(end) * width * 2**power

    outer = [x for end in ends for x in towards(end)]
    inner = (x for x in nodes[:: 1 + len(nodes) // _MOST_NODES] if min(outer) < x < max(outer))
    return sorted({*outer, middle, *inner})
