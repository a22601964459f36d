"""The terms of a law on the integers times an integrand, whatever bounds them."""

from functools import partial
from typing import NamedTuple

from gmpy2 import mpq

from cgq import limits
from cgq.errors import AccuracyError, CgqError
from cgq.formula.arithmetic import Curve
from cgq.integrals.blocks import Block
from cgq.integrals.goal import Goal, Tally, working_bits
from cgq.integrals.point_sums import Summand, point_sum

_SHORT, _SHORT_WHOLE = 64, 1024
"""A block is summed when that costs about as much as bounding its halves; a short law whole, so that it stays exact."""
_MOST_TERMS = 3 * limits.DISCRETE_POINTS


class Law(NamedTuple):
    label: str
    pmf: Curve
    summand: Summand
    term: Curve
    """The pmf times the summand, in a form that has values between the integers too."""
    whole: Block


class Series:
    def __init__(self, law: Law) -> None:
        self.law = law
        self._sums: dict[int, dict[Block, Tally]] = {}
        """By the arithmetic's precision, which a second pass may share."""
        self._taken = 0

    def is_short(self, block: Block) -> bool:
        return block.length <= (_SHORT_WHOLE if block == self.law.whole else _SHORT)

    def total(self, block: Block, goal: Goal) -> Tally | None:
        return self.term_by_term(block, goal) if self.is_short(block) else None

    def term_by_term(self, block: Block, goal: Goal) -> Tally:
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
