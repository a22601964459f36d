"""The loop of every long or endless sum: take the block with the largest bound, until the rest are negligible."""

import heapq
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from gmpy2 import mpfr

MOST_BLOCKS = 8000
"""Each takes two or three bounds, so this is about twenty seconds' work."""
_SHORTEST_HEAD = 32
"""A tail gives up at least so many terms, which cost about as much as its next bound."""
_FARTHEST_BITS = 1100
"""A sum that has not settled within the range of doubles is given up."""


class Block(NamedTuple):
    """The terms `first` to `last`. None stands for no end."""

    first: int | None
    last: int | None

    @classmethod
    def between(cls, first: float, last: float) -> Block:
        """Return the block between two integers or infinities."""
        return cls(*(None if abs(end) == math.inf else int(end) for end in (first, last)))

    @property
    def length(self) -> float:
        return math.inf if self.first is None or self.last is None else self.last - self.first + 1

    @property
    def start(self) -> int:
        """A term of the block: for a tail, its only end."""
        return self.first if self.first is not None else self.last or 0

    @property
    def side(self) -> int:
        """The direction in which a tail runs."""
        return -1 if self.first is None else 1

    @property
    def indices(self) -> range:
        """The terms of a block that has two ends."""
        return range(self.start, self.start + int(self.length))

    @property
    def head(self) -> Block:
        """The block itself, or the terms that a tail gives up next."""
        return self if self.length < math.inf else min(self.halves(), key=lambda half: half.length)

    def halves(self) -> tuple[Block, Block]:
        """A tail gives up a few times as many terms as it is far from 0."""
        first, last = self
        if first is None:
            cut = -1 if last is None else last - max(_SHORTEST_HEAD, 3 * abs(last))
        else:
            cut = first + max(_SHORTEST_HEAD, 3 * abs(first)) - 1 if last is None else (first + last) // 2
        return Block(first, cut), Block(cut + 1, last)


class Unsettled(Exception):
    """A sum has used up the work that it may take, and a block is still waiting."""

    def __init__(self, block: Block) -> None:
        self.block = block


def take_largest_first(
    blocks: Iterable[Block],
    bound: Callable[[Block], mpfr],
    take: Callable[[Block], bool],
    allowed: Callable[[], mpfr],
    most: int | None = None,
) -> list[Block]:
    """Return the blocks that are left once their bounds add up to no more than is allowed. Raises Unsettled.

    `take` adds a block to the caller's sum, or returns False to have it halved. It is asked `most` times at most.
    """
    waiting = sorted((-bound(block), -order, block) for order, block in enumerate(blocks))
    for turn in range(1, most or MOST_BLOCKS):
        if not waiting or -waiting[0][0] * len(waiting) <= allowed():
            return [block for _, _, block in waiting]
        _, _, block = heapq.heappop(waiting)
        if block.start.bit_length() > _FARTHEST_BITS:
            break
        if not take(block):
            for side, half in enumerate(block.halves()):
                heapq.heappush(waiting, (-bound(half), 2 * turn + side, half))
    raise Unsettled(block)
