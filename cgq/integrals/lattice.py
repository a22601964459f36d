"""The terms of a sum over the integers: short blocks one by one, and long smooth ones by Gregory's formula."""

from functools import cache

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.measure import Measure, Support
from cgq.errors import InputError
from cgq.formula.bounds.bound import Bounder
from cgq.formula.bounds.monomials import Opaque
from cgq.formula.values import ZERO, Infinite, Value
from cgq.integrals.blocks import Block, block_sum
from cgq.integrals.continuous import Panels, judge_tails
from cgq.integrals.goal import Goal, Tally, added
from cgq.integrals.lattice_terms import Law, Series
from cgq.sampling.evaluation import ROUGH_BITS, Sampler
from cgq.sampling.stretches import Extent, at_every_point, beyond, extent

_LONG = 2048
"""From so many terms on, an integral costs less than the terms, and each difference gains five bits or more."""


class Lattice(Series):
    """Bounds hold between the integers too, so a far bump or a single point of g is seen."""

    def __init__(self, law: Law) -> None:
        super().__init__(law)
        self._guessed = False
        """Whether the terms have no bound, so that the pmf's own must serve."""
        self._bounder, self._extent = Bounder(at_every_point(law.term)), cache(self._bounded)

    def __call__(self, goal: Goal) -> Tally:
        """Raises if the sum diverges."""
        law = self.law
        with gmpy2.context(precision=64):
            if not self._guessed:
                try:
                    self._judge_tails()
                    return block_sum(self, law.whole, goal)
                except Opaque:
                    self._guessed, self._bounder = True, Bounder(at_every_point(law.pmf))
                    self._extent.cache_clear()
            tally = block_sum(self, law.whole, goal)
        warning = (
            f"cgq has no bound on the terms for {law.label}. It left out the points whose mass is negligible beside "
            "a few values of g, and would miss a far greater value there."
        )
        return tally._replace(warnings=(warning,)) if tally.points < law.whole.length else tally

    def _judge_tails(self) -> None:
        law = self.law
        ways = [way for end, way in zip(law.whole, (-1, 1)) if end is None]
        try:
            judge_tails(law.term, law.summand.placement, ways, mpfr(max(1, abs(law.whole.start))))
        except InputError:  # g may have values at the integers alone
            raise Opaque("") from None

    def _bounded(self, block: Block) -> Extent:
        first, last = block
        if first is not None and last is not None:
            # The margin keeps the ends inside, and clear of a pole at the next integer.
            return extent(self._bounder, first - mpq(1, 4), last + mpq(1, 4)).times(mpfr(block.length))
        way = -1 if first is None else 1
        if first == last or way * block.start < 2:
            return Extent()
        # A tail's mass is that of an envelope which falls, so from one step earlier it bounds the sum too.
        return beyond(self._bounder, way, mpfr(way * block.start - 1, block.start.bit_length() + 2))

    def bound(self, block: Block) -> mpfr:
        if block == self.law.whole:
            return gmpy2.inf()
        try:
            bound = self._extent(block).whole
        except Opaque:
            if not self._guessed:
                raise
            return gmpy2.inf()
        return bound * self._height(block) if self._guessed and bound else bound

    def _height(self, block: Block) -> mpfr:
        """Guess how large g gets in a block."""
        head = block if block.length < gmpy2.inf() else min(block.halves(), key=lambda half: half.length)
        sampler = Sampler(self.law.summand.curve, ROUGH_BITS)
        heights = (sampler.quietly(mpq(x or 0)) for x in (*head, head.halves()[1].start))
        return max(mpfr(1), *(gmpy2.inf() if height is None else abs(height) for height in heights))

    def total(self, block: Block, goal: Goal) -> Tally | None:
        if self.is_short(block) or self._guessed or not (known := self._extent(block)).is_smooth(goal):
            return super().total(block, goal)
        if block.length < _LONG:  # its bound is close, so its halves would both be needed
            return self.term_by_term(block, goal)
        if (None in block and abs(block.start) < _LONG) or not (tally := self._by_integral(block, goal)):
            return None
        return tally._replace(value=tally.value + goal.within(known.rough))

    def _by_integral(self, block: Block, goal: Goal) -> Tally | None:
        corrections = [self._correction(end, way, goal) for end, way in zip(block, (1, -1)) if end is not None]
        if None in corrections:
            return None
        low, high = (Infinite(way) if end is None else mpq(end) for end, way in zip(block, (-1, 1)))
        measure = Measure(self.law.label, Support.between(low, high), placement=self.law.summand.placement)
        return added([Panels(self.law.term, measure, goal.progress)(goal), *filter(None, corrections)], goal)

    def _correction(self, end: int, way: int, goal: Goal) -> Tally | None:
        """Return what an end adds to the integral, from the differences of the terms inwards; None if they stall."""
        finer = Goal.estimated(2 * goal.bits, goal.floor, goal.progress)  # each difference cancels a bit more
        diagonal: list[Value] = []
        total: Value = ZERO
        largest, small = mpfr(0), 0
        for order in range(goal.bits // 2):
            value = self.law.term(finer.arithmetic, mpq(end + way * order))
            largest = max(largest, goal.size(value))
            for index, earlier in enumerate(diagonal):
                diagonal[index], value = value, value - earlier
            diagonal.append(value)
            total += _gregory(order) * value
            small = small + 1 if goal.size(value) <= goal.allowed(largest) else 0
            if small == 3:  # one or two may vanish by chance
                return Tally(total + goal.within(goal.allowed(largest)), largest, order + 1)
        return None


@cache
def _gregory(order: int) -> mpq:
    """Return the factor of the difference of an order: the coefficients of 1 / log(1 + z) - 1 / z."""
    earlier = sum((_gregory(order - k) * mpq((-1) ** k, k + 1) for k in range(1, order + 1)), ZERO)
    return mpq((-1) ** order, order + 2) - earlier
