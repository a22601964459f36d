"""An interval that reaches a singular point or infinity, and is integrated by its series."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import arb, ctx
from gmpy2 import mpq

from cgq.enclosure import cuts
from cgq.enclosure.regions import NO_VALUE, Unclear, branches
from cgq.enclosure.tail_regions import Approach, TailRegion, shifted
from cgq.enclosure.terms import Number
from cgq.formula.values import ZERO, Infinite
from cgq.proof.density.quadrature_task import NegativeDensity, Obstacle, ProofStopped, QuadratureTask, log2

_MOST_BRANCHES = 1024
"""Ten open signs. Unlike a panel, a tail may not have fewer however it is cut."""
_DEEPEST = 1 << 12
"""A tail that has no bound from T = 2^this on is taken to have none."""


class Limit(NamedTuple):
    """x = point + side / T, or side * T if there is no point; for all T >= 2^depth."""

    point: Number | None
    side: int
    depth: int

    @property
    def start(self) -> Number:
        """The x at which it begins."""
        reach = mpq(self.side << self.depth)
        return reach if self.point is None else self.point + 1 / reach


class ProvedTail:
    def __init__(
        self, task: QuadratureTask, approach: Limit, outer: ProvedTail | None = None, retry: bool = False
    ) -> None:
        """Begin as far out as it takes to have a bound. Raises ProofStopped, with `retry`, if there is none."""
        self.task, self.approach, self._outer = task, approach, outer
        self._obstacle = Obstacle.BOUND
        self._culprit: Number | None = None
        while (integrals := self._integrate()) is None:
            if self.approach.depth >= _DEEPEST:
                raise self.stuck(retry=retry)
            self.approach = self.approach._replace(depth=2 * self.approach.depth)
        self._integrals = shifted(integrals, (approach.point or ZERO) - task.centre)
        self.start = task.place(self.approach.start)
        self.errors = [log2(integral.rad()) for integral in self._integrals]
        self.least = [log2(integral.abs_lower()) for integral in self._integrals]

    def _branches(self) -> Iterator[tuple[TailRegion, Number]]:
        tracer, (point, side, depth) = self.task.tracer, self.approach
        approach = Approach(point or ZERO, side, 1 if point is None else -1, arb((1, depth)))
        # Each further term of the series saves panels, which cost more at more bits, and slows every product.
        length = min(32, 5 + self.task.bits // 80)
        return branches(tracer, lambda: TailRegion(tracer, approach, length), _MOST_BRANCHES)

    def _integrate(self) -> list[arb] | None:
        """Return the integrals in powers of the distance from the point; or note what is lacking."""
        totals = [arb(0)] * self.task.count
        self._obstacle, self._culprit = Obstacle.BOUND, None
        try:
            for tail, term in self._branches():
                reach, branched = tail(term), bool(tail.assumed)
                if self.task.nonnegative and not branched and tail.signs(term) == (-1,):
                    raise NegativeDensity(cuts.nearby(self.approach.start))
                # Where there are branches, it is not known how much of the tail lies on each.
                if (integrals := tail.integrals(term, self.task.count, absolute=branched)) is None:
                    self._obstacle, self._culprit = (
                        Obstacle.BOUND if tail.culprit else Obstacle.INTEGRAL,
                        tail.culprit or term,
                    )
                    return None
                if self.task.nonnegative and not reach.low >= 0:
                    self._obstacle, self._culprit = Obstacle.SIGN, term
                    return None
                totals = [total + integral for total, integral in zip(totals, integrals)]
        except Unclear as fault:
            self._culprit = fault.switch
            return None
        except NO_VALUE:
            return None
        return totals

    def settles(self, allowed: Sequence[float]) -> bool:
        return False

    def enclose(self, allowed: Sequence[float]) -> tuple[list[arb], int]:
        return self._integrals, 0

    def inner(self, allowed: Sequence[float]) -> ProvedTail:
        """Return the part of this tail from further out, as far as the error's fall so far suggests."""
        depth = step = self.approach.depth
        if depth >= _DEEPEST + 4 * ctx.prec:
            raise self.stuck(Obstacle.PANELS)
        if self._outer is not None:
            worst = max(range(len(allowed)), key=lambda r: self.errors[r] - allowed[r])
            fall = (self._outer.errors[worst] - self.errors[worst]) / (depth - self._outer.approach.depth)
            if 0 < fall < math.inf:
                step = math.ceil(min(3 * depth, (self.errors[worst] - allowed[worst]) / fall + 1))
        return ProvedTail(self.task, self.approach._replace(depth=depth + step), self)

    def stuck(self, obstacle: Obstacle | None = None, retry: bool = False) -> ProofStopped:
        (point, side, _), obstacle = self.approach, obstacle or self._obstacle
        detail = self.task.blame(obstacle, self._culprit, self._branches())
        return ProofStopped(obstacle, Infinite(side) if point is None else cuts.nearby(point), detail, retry)
