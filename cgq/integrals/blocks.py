"""A long or endless sum, of which most is bounded and never computed."""

import heapq
import math
from functools import reduce
from typing import NamedTuple, Protocol

import gmpy2
from gmpy2 import mpfr

from cgq.errors import CgqError
from cgq.formula.estimate import ROUGH
from cgq.integrals.goal import Goal, Tally, added

_SHARE_BITS = 8
"""A block that is summed may have this much less than the whole error, since there are many."""
_MOST_BLOCKS = 40_000
"""About half a minute's work."""
_SHORTEST_HEAD = 32
"""A tail gives up at least so many terms, which cost about as much as its next bound."""
_FARTHEST_BITS = 1100
"""A sum that has not settled within the range of doubles is given up."""


class Block(NamedTuple):
    """The terms `first` to `last`. None stands for no end."""

    first: int | None
    last: int | None

    @property
    def length(self) -> float:
        return math.inf if self.first is None or self.last is None else self.last - self.first + 1

    @property
    def start(self) -> int:
        """A term of the block: for a tail, its only end."""
        return self.first if self.first is not None else self.last or 0

    def halves(self) -> tuple["Block", "Block"]:
        """A tail gives up a few times as many terms as it is far from 0."""
        first, last = self
        if first is None:
            cut = -1 if last is None else last - max(_SHORTEST_HEAD, 3 * abs(last))
        else:
            cut = first + max(_SHORTEST_HEAD, 3 * abs(first)) - 1 if last is None else (first + last) // 2
        return Block(first, cut), Block(cut + 1, last)


class BlockTerms(Protocol):
    def bound(self, block: Block) -> mpfr:
        """Return an upper bound on the sum of the terms' moduli, which may be infinite."""

    def total(self, block: Block, goal: Goal) -> Tally | None:
        """Return a block's sum, or None if it should be split."""

    def endless(self, block: Block) -> CgqError:
        """Return the refusal for a sum whose work has no end, near a block."""


def block_sum(terms: BlockTerms, whole: Block, goal: Goal) -> Tally:
    """Sum or split the block with the largest bound, until the bounds of the rest are within the error allowed."""
    tally, waiting = Tally(), [(-terms.bound(whole), 0, whole)]
    for turn in range(1, _MOST_BLOCKS):
        allowed = goal.allowed(tally.size)
        if not waiting or -waiting[0][0] * len(waiting) <= allowed / 4:
            rest = reduce(ROUGH.add, (ROUGH.abs(bound) for bound, _, _ in waiting), mpfr(0))
            return tally._replace(value=tally.value + goal.within(rest))
        goal.progress("summing", tally.points, 0)
        _, _, block = heapq.heappop(waiting)
        if block.start.bit_length() > _FARTHEST_BITS:
            break
        if (part := terms.total(block, goal._replace(floor=gmpy2.div_2exp(allowed, _SHARE_BITS)))) is not None:
            tally = added((tally, part), goal)
            continue
        for side, half in enumerate(block.halves()):
            heapq.heappush(waiting, (-terms.bound(half), 2 * turn + side, half))
    raise terms.endless(block)
