"""Cut an interval into panels and tails, or a table into runs, and each into smaller ones.

Neighbours share an end, so nothing is missed.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cmp_to_key
from itertools import pairwise

from flint import arb, ctx

from cgq.enclosure import cuts
from cgq.enclosure.terms import ball_of
from cgq.enclosure.tracing import ExactPoint, Tracer, as_number
from cgq.engine.density.polyline import Pieces
from cgq.formula.values import ZERO, Infinite, Undecided, Value, compare
from cgq.proof.density.proved_panels import SPARE_BITS, ProvedPanel
from cgq.proof.density.proved_runs import ProvedRun
from cgq.proof.density.proved_tails import Limit, ProvedTail
from cgq.proof.density.quadrature_task import QuadratureTask, log2

type Subinterval = ProvedPanel | ProvedTail | ProvedRun

_LEAST_DEPTH = 2
"""A tail's series need T >= 4."""
_PATIENCE = 20
"""Cuts in a row, after which a switch that is 0 at an end, or may be, is left to a series."""
_LONGEST_RUN = 1024
"""With so many pieces, a run's own bounds cost little beside its moments, and a longer one needs a higher degree."""


def cover(task: QuadratureTask, low: Value, high: Value, hints: Iterable[Value]) -> Iterator[Subinterval]:
    """Yield subintervals from `low` to `high`, cut at those hints that are seen to lie between."""
    points = [as_number(end) for end in (low, high) if not isinstance(end, Infinite)]
    for x in hints:
        with suppress(Undecided):
            if compare(low, x) < 0 < compare(high, x) and all(compare(x, point) for point in points):
                points.append(as_number(x))
    places = [task.place(x) for x in sorted(points or [ZERO], key=cmp_to_key(compare))]
    for left, right in pairwise(places):
        yield ProvedPanel(task, left, right)
    for end, side, last in ((low, -1, places[0]), (high, 1, places[-1])):
        if isinstance(end, Infinite):
            depth = int(max(ZERO, side * cuts.nearby(last.x))).bit_length() + _LEAST_DEPTH
            yield from _reaching(ProvedTail(task, Limit(None, side, depth)), last)


def cover_by_runs(task: QuadratureTask, pieces: Pieces) -> Iterator[Subinterval]:
    for first in range(0, len(pieces), _LONGEST_RUN):
        yield ProvedRun(task, pieces, range(first, min(first + _LONGEST_RUN, len(pieces))))


def _split_run(whole: ProvedRun) -> list[Subinterval]:
    """Halve a run. A single piece becomes a panel, on which its line is a factor of the curve."""
    task, pieces, run = whole.task, whole.pieces, whole.run
    if len(run) > 1:
        return [ProvedRun(task, pieces, half) for half in (run[: len(run) // 2], run[len(run) // 2 :])]
    curve, measure = pieces.weighted(run.start, task.tracer.curve)
    task = QuadratureTask(Tracer(curve), task.count, task.centre, task.bits, task.nonnegative)
    low, high = (end.standard(task.tracer) for end in measure.support)
    return list(cover(task, low, high, ()))


def _reaching(end: ProvedTail, other: ExactPoint, signed: bool = False) -> list[Subinterval]:
    """Return a tail, and the panel from its start back to another place."""
    point, side, _ = end.approach
    left, right = (end.start, other) if (point is None) == (side < 0) else (other, end.start)
    return [ProvedPanel(end.task, left, right, cuts.nearby(point or ZERO), signed), end]


def _lost_in_rounding(panel: ProvedPanel, cut: ExactPoint) -> bool:
    """Tell whether what keeps a panel from settling is no more than rounding errors, which no cut will mend."""
    doubtful = panel.term if panel.fault is None else panel.fault.switch
    assert doubtful is not None
    if cuts.sign_at(cut, doubtful) is not None or any(cuts.sign_at(end, doubtful) for end in (panel.left, panel.right)):
        return False
    # A peak between the three places shows in the panel's size.
    return panel.fault is not None or not panel.size > ball_of(cut(doubtful)).rad() * 2**SPARE_BITS


def split(subinterval: Subinterval, allowed: Sequence[float]) -> list[Subinterval]:
    """Return subintervals that make up one. Raises ProofStopped."""
    if isinstance(subinterval, ProvedRun):
        return _split_run(subinterval)
    if isinstance(subinterval, ProvedTail):
        return _reaching(subinterval.inner(allowed), subinterval.start, signed=True)
    task, left, right, fault = subinterval.task, subinterval.left, subinterval.right, subinterval.fault
    if not subinterval.half > abs(subinterval.middle) * arb((1, SPARE_BITS - ctx.prec)):
        raise subinterval.stuck(retry=fault is None)
    cut = task.place(cuts.middle(cuts.nearby(left.x), cuts.nearby(right.x), subinterval.pole))
    if _lost_in_rounding(subinterval, cut):
        raise subinterval.stuck(retry=True)
    if fault is not None:
        signs = [cuts.sign_at(end, fault.switch) for end in (left, right)]
        for end, other, side, sign in zip((left, right), (right, left), (1, -1), signs):
            # Beside a simple zero a switch is monotone, so cutting should tell its sign. Other zeros take a series.
            simple = fault.culprit is None and cuts.sign_at(end, task.tracer.derivative(fault.switch))
            if not sign and (subinterval.faults >= _PATIENCE or (sign == 0 and not simple)):
                depth = _LEAST_DEPTH + max(0, math.ceil(-log2(subinterval.half)))
                return _reaching(
                    ProvedTail(task, Limit(end.x, side, depth), retry=sign is None), other, subinterval.signed
                )
        find = cuts.root if signs in ([1, -1], [-1, 1]) else cuts.known_zero
        cut = find(task.tracer, fault.switch, left, right) or cut
    halves = [ProvedPanel(task, *ends, subinterval.pole, subinterval.signed) for ends in ((left, cut), (cut, right))]
    for half in halves:
        half.faults = 0 if fault is None else subinterval.faults + 1
    return [*halves]
