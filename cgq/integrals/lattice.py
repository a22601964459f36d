"""A law on the integers times an integrand. Short blocks are summed term by term, and long smooth ones by
Gregory's formula, which corrects their integral. A proof uses the same bounds, but not that formula.
"""

from functools import cache, partial
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from cgq import limits
from cgq.enclosure.bounder import NoEnclosure
from cgq.enclosure.sizes import upper_size
from cgq.enclosure.sums import SumBounder
from cgq.enclosure.tail_regions import NEAREST_START
from cgq.engine.measure import Measure, Support
from cgq.errors import AccuracyError, CgqError, InputError
from cgq.formula.arithmetic import Curve
from cgq.formula.estimate import ROUGH
from cgq.formula.values import ZERO, Infinite, Value
from cgq.integrals.blocks import Block, block_sum
from cgq.integrals.continuous import Panels, judge_tails
from cgq.integrals.extents import Extent
from cgq.integrals.goal import Goal, Tally, added, working_bits
from cgq.integrals.point_sums import Summand, point_sum
from cgq.sampling.evaluation import ROUGH_BITS, Sampler

_SHORT, _SHORT_WHOLE = 64, 1024
"""A block is summed when that costs about as much as bounding its halves; a short law whole, so that it stays exact."""
_LONG = 2048
"""From so many terms on, an integral costs less than the terms, and each difference gains five bits or more."""
_MOST_TERMS = 3 * limits.DISCRETE_POINTS
"""Enough for the longest finite law, and for two tails as long."""


class Law(NamedTuple):
    label: str
    pmf: Curve
    summand: Summand
    term: Curve
    """The pmf times the summand, in a form that has values between the integers too."""
    whole: Block


class Lattice:
    """Bounds hold between the integers too, so a far bump or a single point of g is seen."""

    def __init__(self, law: Law) -> None:
        self.law, self._bounder = law, SumBounder(law.term)
        self._guessed = False
        """Whether the terms have no bound, so that the pmf's own must serve."""
        self._sums: dict[int, dict[Block, Tally]] = {}
        """By the arithmetic's precision, which a second pass may share."""
        self._taken = 0
        self._proving = False

    def __call__(self, goal: Goal) -> Tally:
        """Raises if the sum diverges."""
        law, self._proving = self.law, goal.arithmetic.rigorous
        if self._proving:
            return block_sum(self, law.whole, goal)
        with gmpy2.context(precision=64):
            if not self._guessed:
                try:
                    self._judge_tails()
                    return block_sum(self, law.whole, goal)
                except NoEnclosure:
                    self._guessed, self._bounder = True, SumBounder(law.pmf)
            tally = block_sum(self, law.whole, goal)
        warning = (
            f"cgq has no bound on the terms for {law.label}. It left out the points whose mass is negligible beside "
            "a few values of g, and would miss a far greater value there."
        )
        return tally._replace(warnings=(warning,)) if tally.points < law.whole.length else tally

    def _judge_tails(self) -> None:
        whole = self.law.whole
        ways = [way for end, way in zip(whole, (-1, 1)) if end is None]
        try:
            judge_tails(self.law.term, self._measure(whole), ways, mpfr(abs(whole.start)))
        except InputError:  # g may have values at the integers alone
            raise NoEnclosure("") from None

    def _measure(self, block: Block) -> Measure:
        low, high = (Infinite(way) if end is None else mpq(end) for end, way in zip(block, (-1, 1)))
        return Measure(self.law.label, Support.between(low, high), placement=self.law.summand.placement)

    def bound(self, block: Block) -> mpfr:
        try:
            bound = self._bound(block)
        except NoEnclosure:
            if not (self._guessed or self._proving):
                raise
            return gmpy2.inf()
        return bound * self._height(block) if self._guessed and gmpy2.is_regular(bound) else bound

    def _bound(self, block: Block) -> mpfr:
        (first, last), side = block, -1 if block.first is None else 1
        if block == self.law.whole:
            return gmpy2.inf()
        if first is not None and last is not None:
            return ROUGH.mul(upper_size(self._bounder.block(first, last).height), last - first + 1)
        if side * block.start < NEAREST_START:
            return gmpy2.inf()
        return upper_size(self._bounder.tail(side, abs(block.start)).sum_over_integers(0))

    def _extent(self, block: Block) -> Extent:
        (first, last), side = block, -1 if block.first is None else 1
        if first is not None and last is not None:
            return Extent.of_height(self._bounder.block(first, last)).times(mpfr(block.length))
        if side * block.start < _LONG:
            return Extent()
        return Extent.of_integral(self._bounder.tail(side, abs(block.start)))

    def _height(self, block: Block) -> mpfr:
        """Guess how large g gets in a block."""
        head = block if block.length < gmpy2.inf() else min(block.halves(), key=lambda half: half.length)
        sampler = Sampler(self.law.summand.curve, ROUGH_BITS)
        heights = (sampler.quietly(mpq(x or 0)) for x in (*head, head.halves()[1].start))
        return max(mpfr(1), *(gmpy2.inf() if height is None else abs(height) for height in heights))

    def total(self, block: Block, goal: Goal) -> Tally | None:
        if block.length <= (_SHORT_WHOLE if block == self.law.whole else _SHORT):
            return self._term_by_term(block, goal)
        if self._guessed or self._proving or not (known := self._extent(block)).is_smooth(goal):
            return None
        if block.length < _LONG:  # its bound is close, so its halves would both be needed
            return self._term_by_term(block, goal)
        tally = self._by_integral(block, goal)
        return tally and tally._replace(value=tally.value + goal.within(known.rough))

    def _term_by_term(self, block: Block, goal: Goal) -> Tally:
        known = self._sums.setdefault(working_bits(goal.bits), {})
        if block not in known:
            self._taken = int(block.length) + (self._taken if known else 0)
            if self._taken > _MOST_TERMS:
                raise self.endless(block)
            known[block] = self._sum(block, goal)
        return known[block]

    def _sum(self, block: Block, goal: Goal) -> Tally:
        places = map(mpq, range(block.start, block.start + int(block.length)))
        return point_sum(self.law.summand, ((x, partial(lambda x, a: self.law.pmf(a, x), x)) for x in places), goal)

    def endless(self, block: Block) -> CgqError:
        return AccuracyError(
            f"the sum over {self.law.label} needs more than {_MOST_TERMS:,} terms, and has not settled by x = "
            f"{self.law.summand.where(mpq(block.start))}.\nRaise the tolerance, or narrow it with --support LO HI."
        )

    def _by_integral(self, block: Block, goal: Goal) -> Tally | None:
        corrections = [self._correction(end, way, goal) for end, way in zip(block, (1, -1)) if end is not None]
        if None in corrections:
            return None
        return added(
            [Panels(self.law.term, self._measure(block), goal.progress)(goal), *filter(None, corrections)], goal
        )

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
