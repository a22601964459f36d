"""A finite interval: integrated by Gauss's rule where the curve is analytic, or else bounded as a whole."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, repeat
from operator import mul

from flint import arb, ctx
from gmpy2 import mpq

from cgq.enclosure import cuts, ellipses
from cgq.enclosure.interval_regions import IntervalRegion
from cgq.enclosure.intervals import Interval
from cgq.enclosure.regions import NO_VALUE, Region, Unclear, branches
from cgq.enclosure.terms import Number, ball_of
from cgq.enclosure.tracing import ExactPoint
from cgq.formula.interpreter import FormulaError
from cgq.formula.values import ZERO, Undecided
from cgq.proof.density.quadrature_task import NegativeDensity, Obstacle, ProofStopped, QuadratureTask, log2

SPARE_BITS = 40
"""Left to rounding, in a panel's ends and in its samples."""
_MOST_BRANCHES = 32
"""Five open signs. A panel with more is quicker to cut."""
_NODES_PER_BIT, _FEW_NODES = 0.4, 16
"""A panel that needs more is cut. The smallest ellipse takes 0.36 nodes a bit."""
_LARGE_RULE = 256
"""Finding a larger rule's nodes costs more than sampling at them, so further nodes count four times over."""


class ProvedPanel:
    def __init__(
        self, task: QuadratureTask, left: ExactPoint, right: ExactPoint, pole: mpq = ZERO, signed: bool = False
    ) -> None:
        """`pole` is near the singular point, if any, towards which the panels should shrink.

        If `signed`, a larger subinterval has already shown that the curve is not negative here.
        """
        self.task, self.left, self.right, self.pole = task, left, right, pole
        self.signed = signed or not task.nonnegative
        self.half = ball_of(right.x - left.x) / 2
        if not self.half > 0:
            raise Undecided
        self.middle, self._centre = left.ball + self.half, ball_of(task.centre)
        self._reach = abs(self.middle - self._centre) + self.half
        self.fault: Unclear | None = None
        """Why the curve is not known to be one analytic term here, with the right sign."""
        self._obstacle = Obstacle.BOUND
        self.term: Number | None = None
        self.faults = 0
        """How many panels in a row had a fault, before this one was cut from them."""
        self._ellipses: list[ellipses.Ellipse] = []
        try:
            modulus = self._analyse()
        except Unclear as fault:
            self.fault, modulus = fault, Interval(arb(0), self._rough_size())
        self.size = modulus.high
        self.signed |= modulus.finite
        width, distance = log2(2 * self.half), log2(self._reach)
        upper, lower = width + log2(modulus.high), width + log2(modulus.low)
        self.errors = [upper + r * distance for r in range(task.count)]
        """The logarithms of the errors if the panel is not sampled."""
        self.least = [lower + r * distance - math.log2(2 * r + 2) for r in range(task.count)]
        """Those of lower bounds on the integrals of the moduli."""

    def _trace(self) -> Iterator[tuple[IntervalRegion, Number]]:
        span = IntervalRegion(self.task.tracer, self.left, self.right)
        yield span, span.trace()

    def _analyse(self) -> Interval:
        """Find the one analytic term that the curve is here, and return the range of its modulus."""
        try:
            span, term = next(self._trace())
        except FormulaError as error:
            if error.out_of_range:
                raise ProofStopped(Obstacle.BOUND, cuts.nearby(self.middle), str(error)) from None
            raise
        reach = span.analytic(term)
        if not (self.signed or reach.low >= 0):
            for end in (self.left, self.right):
                if cuts.sign_at(end, term) == -1:
                    raise NegativeDensity(cuts.nearby(end.x))
            self._obstacle = Obstacle.SIGN
            raise Unclear(span.factor(term, lambda signs: len(signs) == 3))
        self.term = term
        return abs(reach)

    def _rough_size(self) -> arb:
        """Bound the modulus over all branches. The bound is not finite unless the sign is right on each."""
        tracer, x, size = self.task.tracer, Interval(self.left.ball, self.right.ball), arb(0)
        try:
            for region, term in branches(tracer, lambda: Region(tracer.terms, x), _MOST_BRANCHES):
                if not region(term).finite or not (self.signed or region.holds(term)):
                    return arb.nan()
                size = max(size, abs(region(term)).high)
        except (Unclear, *NO_VALUE):
            return arb.nan()
        return size

    def _nodes(self, ellipse: ellipses.Ellipse, allowed: Sequence[float]) -> float:
        size, distance = log2(self.half * ellipse.size), log2(ellipse.reach)
        return max(size + r * distance - limit for r, limit in enumerate(allowed)) / (2 * math.log2(ellipse.rho))

    def settles(self, allowed: Sequence[float]) -> bool:
        """Tell whether a Gauss rule of moderate size has errors within those allowed."""
        if self.term is None or not self.size.is_finite() or -math.inf in allowed:
            return False
        best = math.inf
        for ellipse in ellipses.ellipses(self.task.tracer, self.term, self.middle, self.half, self._centre):
            self._ellipses.append(ellipse)
            earlier, best = best, min(best, self._nodes(ellipse, allowed))
            if best > earlier - 2:  # an ellipse costs about as much as the two nodes that it failed to save
                break
        return best + 3 * max(0, best - _LARGE_RULE) <= _NODES_PER_BIT * self.task.bits + _FEW_NODES

    def enclose(self, allowed: Sequence[float]) -> tuple[list[arb], int]:
        """Return the panel's integrals, and the number of samples taken."""
        terms, count = self.task.tracer.terms, self.task.count
        if all(error <= limit for error, limit in zip(self.errors, allowed)):
            bounds = accumulate(repeat(self._reach, count - 1), mul, initial=2 * self.half * self.size)
            return [arb(0, bound.abs_upper()) for bound in bounds], 0
        assert self.term is not None
        ellipse, size = self._best_rule(allowed)
        # A panel with a small share of the mass needs few bits, unless its formula cancels.
        needed = max(error - limit for error, limit in zip(self.errors, allowed)) + log2(self._reach / self.half)
        for bits in sorted({int(min(ctx.prec, needed + SPARE_BITS)), ctx.prec}):
            sums = ellipses.sums(terms, self.term, self.middle, self.half, self._centre, size, count, bits)
            if all(log2(total.rad()) <= limit for total, limit in zip(sums, allowed)):
                break
        errors = ellipses.errors(self.half, ellipse, size, count)
        return [total + arb(0, error.abs_upper()) for total, error in zip(sums, errors)], size

    def _best_rule(self, allowed: Sequence[float]) -> tuple[ellipses.Ellipse, int]:
        ellipse = min(self._ellipses, key=lambda ellipse: self._nodes(ellipse, allowed))
        return ellipse, ellipses.rule_size(self._nodes(ellipse, allowed))

    def enclose_end(self, allowed: Sequence[float], side: int, length: arb) -> arb:
        """Return the integral over some length at the left or the right end of a panel that `settles`.

        That part's ellipse is the panel's, shrunk towards the end. It lies within it, so the same bound holds there.
        """
        assert self.term is not None
        (ellipse, size), half = self._best_rule(allowed), length / 2
        middle = (self.left if side < 0 else self.right).ball - side * half
        (total,) = ellipses.sums(self.task.tracer.terms, self.term, middle, half, self._centre, size, 1, ctx.prec)
        return total + arb(0, ellipses.errors(half, ellipse, size, 1)[0].abs_upper())

    def stuck(self, obstacle: Obstacle | None = None, retry: bool = False) -> ProofStopped:
        culprit = self.term if self.fault is None else self.fault.culprit or self.fault.switch
        obstacle = obstacle or self._obstacle
        return ProofStopped(
            obstacle, cuts.nearby(self.middle), self.task.blame(obstacle, culprit, self._trace()), retry
        )
