"""A law on the integers times an integrand.

A short block is summed term by term, and a smooth one from a few values. A smooth tail is its integral with
Gregory's end correction; but a proof cuts blocks off a tail until its bound is negligible.
"""

import math
from typing import NamedTuple

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from cgq.enclosure.blocks import Block
from cgq.enclosure.bounder import NoEnclosure
from cgq.enclosure.sums import SumBounder, Work, nodes_for, value_of
from cgq.engine.measure import Measure
from cgq.errors import AccuracyError, CgqError, InputError
from cgq.formula.arithmetic import Curve
from cgq.integrals.block_sums import block_sum
from cgq.integrals.continuous import Panels, judge_tails
from cgq.integrals.end_corrections import correction_bits, end_correction, sum_less_integral
from cgq.integrals.extents import Extent
from cgq.integrals.goal import Goal, Tally, added, working_bits
from cgq.integrals.point_sums import Summand, on_integers, point_sum
from cgq.sampling.evaluation import ROUGH_BITS, Sampler
from cgq.weights.series import masses

_SHORT_LAW = 1024
"""A law on so few points is summed whole, so that it stays exact."""
_FAR = 2048
"""From here on, a tail's integral costs less than its blocks, and each difference gains five bits or more."""
_OVERSTATED_BITS = 12
"""A smooth block's bound is seldom further above its sum."""


class Law(NamedTuple):
    measure: Measure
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
        self._work = Work()
        self._proving = False

    def __call__(self, goal: Goal) -> Tally:
        """Raises if the sum diverges."""
        law, self._proving, self._work = self.law, goal.arithmetic.rigorous, Work()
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
            f"cgq has no bound on the terms for {law.measure.label}. It left out the points whose mass is "
            "negligible beside a few values of g, and would miss a far greater value there."
        )
        return tally._replace(warnings=(warning,)) if tally.points < law.whole.length else tally

    def _judge_tails(self) -> None:
        try:
            judge_tails(self.law.term, on_integers(self.law.measure, self.law.whole))
        except InputError:  # g may have values at the integers alone
            raise NoEnclosure("") from None

    def bound(self, block: Block) -> mpfr:
        try:
            bound = gmpy2.inf() if block == self.law.whole else self._bounder.bound(block)
        except NoEnclosure:
            if not (self._guessed or self._proving):
                raise
            return gmpy2.inf()
        return bound * self._height(block) if self._guessed and gmpy2.is_regular(bound) else bound

    def _height(self, block: Block) -> mpfr:
        """Guess how large g gets in a block."""
        head, sampler = block.head, Sampler(self.law.summand.curve, ROUGH_BITS)
        heights = (sampler.quietly(mpq(x or 0)) for x in (*head, head.halves()[1].start))
        return max(mpfr(1), *(gmpy2.inf() if height is None else abs(height) for height in heights))

    def total(self, block: Block, goal: Goal) -> Tally | None:
        if (tally := self._total(block, goal)) is None:
            self._work.add_split(block)
        return tally

    def _total(self, block: Block, goal: Goal) -> Tally | None:
        if block.length <= _SHORT_LAW if block == self.law.whole else self._work.is_short(block):
            return self._term_by_term(block, goal)
        if self._guessed or not gmpy2.is_finite(bound := self.bound(block)):
            return None
        if block.length == math.inf:
            return None if self._proving else self._by_integral(block, goal)
        bits = goal.bits + _OVERSTATED_BITS
        if goal.floor:
            bits = max(0, min(bits, gmpy2.get_exp(bound) - gmpy2.get_exp(goal.floor) + 1))
        if not self._bounder.is_smooth(block, bits):
            return None
        if block.length <= (nodes := nodes_for(bits, 1)):
            return self._term_by_term(block, goal)
        self._work.add_smooth(block, nodes)
        if (sums := self._bounder.smooth_sums(block, bits)) is None:
            return None
        value = value_of(sums[0], goal.arithmetic)
        return Tally(value, goal.size(value), nodes)

    def _term_by_term(self, block: Block, goal: Goal) -> Tally:
        self._work.add_terms(block)
        known = self._sums.setdefault(working_bits(goal.bits), {})
        if block not in known:
            known[block] = point_sum(self.law.summand, masses(self.law.pmf, block.indices), goal, reports=True)
        return known[block]

    def endless(self, block: Block) -> CgqError:
        return AccuracyError(
            f"the sum over {self.law.measure.label} has not settled by x = {self.law.summand.where(mpq(block.start))}: "
            "its terms fall too slowly, or too many of them vary from one to the next.\n"
            "Raise the tolerance, or narrow it with --support LO HI."
        )

    def _by_integral(self, tail: Block, goal: Goal) -> Tally | None:
        if tail.side * tail.start < _FAR or not (known := Extent.of_integral(self._bounder.tail(tail))).is_smooth(goal):
            return None
        sampler = Sampler(self.law.term, correction_bits(goal))

        def value(index: int) -> mpc:
            if (height := sampler.quietly(mpq(tail.start + tail.side * index))) is None:
                raise NoEnclosure("")
            return mpc(height)

        integral = Panels(self.law.term, on_integers(self.law.measure, tail))(goal)
        return added(
            (integral, end_correction(value, sum_less_integral(), goal), Tally(goal.within(known.rough))), goal
        )
