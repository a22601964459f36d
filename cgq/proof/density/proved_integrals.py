"""Enclose the integrals of (x - centre)^r times a curve: cut the interval until every subinterval has a small error."""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from cgq.enclosure.balls import working_precision
from cgq.enclosure.terms import ball_of
from cgq.enclosure.tracing import Tracer
from cgq.engine.density.polyline import Pieces
from cgq.engine.rounding import brief
from cgq.errors import AccuracyError
from cgq.formula.arithmetic import Curve, Real
from cgq.formula.values import ZERO, Infinite, Undecided
from cgq.progress import Progress, silent
from cgq.proof.density.quadrature_task import NegativeDensity, Obstacle, ProofStopped, QuadratureTask, log2
from cgq.proof.density.subdivision import Subinterval, cover, cover_by_runs, split

_MOST_SUBINTERVALS = 20_000
"""The budget of a first attempt, in which a staircase of several thousand steps still fits. A later one has more
bits, at which each subinterval costs more, and so has fewer."""
_SHARE_BITS = 8
"""Each subinterval gets this much less than the whole error, since there are many."""
GUARDS = (1, 4, 16, 64)
"""Multiples of the bits kept against rounding, for a formula that turns out to cancel."""
_FAR_BITS = 4096
"""An x this long outweighs any shift."""
WAY_OUT = "Write it in another way, narrow --support, or drop --certify to get the result as converged, not proved."


class CurveOnInterval(NamedTuple):
    """A curve on an interval, whose ends may be infinite."""

    curve: Curve
    low: Real
    high: Real
    nonnegative: bool = False
    """Prove too that the curve is not negative."""
    breaks: Sequence[Real] = ()
    """Places to cut first. They are only hints."""
    where: Callable[[mpq], str] = brief
    """Writes an x for a message."""
    pieces: Pieces | None = None
    """A broken line on the same interval, which multiplies the curve."""


class Integrals(NamedTuple):
    values: list[arb]
    samples: int
    """How many values of the curve went into them."""


def enclose_integrals(
    integrand: CurveOnInterval,
    count: int,
    bits: int,
    centre: mpq = ZERO,
    tolerance: mpq = ZERO,
    progress: Progress = silent,
) -> Integrals:
    """Return balls that hold the integrals of (x - centre)^r times the curve, for r below `count`.

    The aim is a radius of 2^-bits times the integral of the modulus, or of `tolerance` if that is more.

    Raises AccuracyError where no bound can be had, NoRuleError where a density is negative, and
    FormulaError where the curve has no value.
    """
    for guard in GUARDS:
        # Near a singular point, x itself uses up a part of the bits.
        with working_precision(bits + guard * (64 + bits // 4)):
            try:
                tracer = Tracer(integrand.curve)
                task = QuadratureTask(tracer, count, centre, bits, integrand.nonnegative)
                plan = _Plan(task, tolerance, _MOST_SUBINTERVALS // math.isqrt(guard))
                plan.refine(_first_subintervals(task, integrand), progress)
                integrals, tight = plan.total(progress)
                if tight or (guard == GUARDS[-1] and all(value.is_finite() for value in integrals.values)):
                    return integrals
            except NegativeDensity as negative:
                raise negative.refusal(integrand.where) from None
            except ProofStopped as stuck:
                if not stuck.retry or guard == GUARDS[-1]:
                    raise _refusal(stuck, integrand) from None
            except Undecided:
                pass
    raise AccuracyError(f"the proof cannot evaluate the function, which cancels or overflows.\n{WAY_OUT}")


def _first_subintervals(task: QuadratureTask, integrand: CurveOnInterval) -> Iterator[Subinterval]:
    if integrand.pieces is not None:
        return cover_by_runs(task, integrand.pieces)
    low, high, *hints = (real(task.tracer) for real in (integrand.low, integrand.high, *integrand.breaks))
    return cover(task, low, high, hints)


def place_of(stuck: ProofStopped, integrand: CurveOnInterval) -> str:
    if isinstance(stuck.x, Infinite):  # `where` may mirror the line
        leftwards = integrand.where(mpq(stuck.x.direction << _FAR_BITS)).startswith("-")
        return f"as x tends to {'-inf' if leftwards else 'inf'}"
    return f"near x = {integrand.where(stuck.x)}"


def _refusal(stuck: ProofStopped, integrand: CurveOnInterval) -> AccuracyError:
    place = place_of(stuck, integrand)
    return AccuracyError(
        "\n".join(filter(None, [f"the proof {stuck.obstacle.value[0]} {place}.", stuck.detail, WAY_OUT]))
    )


class _Plan:
    """Pieces that cover the interval. The one with the largest error is always cut first."""

    def __init__(self, task: QuadratureTask, tolerance: mpq, budget: int) -> None:
        self.task, self._budget = task, budget
        self._allowed = [log2(ball_of(tolerance)) - _SHARE_BITS] * task.count
        """The logarithm of the error that one subinterval may have, for each r. It grows as mass is found."""
        self._open: list[tuple[float, float, int, Subinterval]] = []
        self._made = 0
        self.subintervals: list[Subinterval] = []

    def _excess(self, subinterval: Subinterval) -> float:
        return max(e if math.isinf(e) else e - limit for e, limit in zip(subinterval.errors, self._allowed))

    def _add(self, subinterval: Subinterval) -> None:
        self._made += 1
        drop = self.task.bits + _SHARE_BITS
        self._allowed = [max(limit, least - drop) for limit, least in zip(self._allowed, subinterval.least)]
        heapq.heappush(self._open, (-self._excess(subinterval), -max(subinterval.errors), -self._made, subinterval))

    def refine(self, first: Iterator[Subinterval], progress: Progress) -> None:
        for subinterval in first:
            progress("bounding the density", 0, 0)
            self._add(subinterval)
        while self._open:
            progress("bounding the density", len(self.subintervals), 0)
            _, size, age, subinterval = heapq.heappop(self._open)
            excess = self._excess(subinterval)
            # An entry's excess can only have fallen since it was made, so the heap need not be kept up to date.
            if excess > 0 and self._open and -excess > self._open[0][0] + 1:
                heapq.heappush(self._open, (-excess, size, age, subinterval))
            elif excess <= 0 or subinterval.settles(self._allowed):
                self.subintervals.append(subinterval)
            elif self._made > self._budget:
                raise subinterval.stuck(Obstacle.PANELS)
            else:
                for part in split(subinterval, self._allowed):
                    self._add(part)

    def total(self, progress: Progress) -> tuple[Integrals, bool]:
        """Return the sum over the subintervals, and whether rounding has left it as tight as was planned."""
        totals, samples = [arb(0)] * self.task.count, 0
        for done, subinterval in enumerate(self.subintervals):
            progress("enclosing the integrals", done, len(self.subintervals))
            integrals, taken = subinterval.enclose(self._allowed)
            totals, samples = [a + b for a, b in zip(totals, integrals)], samples + taken
        slack = _SHARE_BITS + len(self.subintervals).bit_length()
        tight = all(log2(total.rad()) <= limit + slack for total, limit in zip(totals, self._allowed))
        return Integrals(totals, samples), tight
