"""A long or endless sum to a goal, of which most is bounded and never computed."""

from functools import reduce
from typing import Protocol

import gmpy2
from gmpy2 import mpfr

from cgq.enclosure.blocks import Block, Unsettled, take_largest_first
from cgq.errors import CgqError
from cgq.formula.estimate import ROUGH
from cgq.integrals.goal import Goal, Tally, added

_SHARE_BITS = 8
"""A block that is summed may have this much less than the whole error, since there are many."""


class BlockTerms(Protocol):
    def bound(self, block: Block) -> mpfr:
        """Return an upper bound on the sum of the terms' moduli, which may be infinite."""

    def total(self, block: Block, goal: Goal) -> Tally | None:
        """Return a block's sum, or None if it should be split. It may raise Unsettled."""

    def endless(self, block: Block) -> CgqError:
        """Return the refusal for a sum whose work has no end, near a block."""


def block_sum(terms: BlockTerms, whole: Block, goal: Goal) -> Tally:
    """Return the sum, with the bounds of the blocks that are left out in its error."""
    tally = Tally()

    def take(block: Block) -> bool:
        nonlocal tally
        goal.progress("summing", tally.points, 0)
        part = terms.total(block, goal._replace(floor=gmpy2.div_2exp(goal.allowed(tally.size), _SHARE_BITS)))
        if part is not None:
            tally = added((tally, part), goal)
        return part is not None

    try:
        rest = take_largest_first([whole], terms.bound, take, lambda: goal.allowed(tally.size) / 4)
    except Unsettled as fault:
        raise terms.endless(fault.block) from None
    return tally._replace(value=tally.value + goal.within(reduce(ROUGH.add, map(terms.bound, rest), mpfr(0))))
