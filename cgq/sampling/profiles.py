"""The peaks of a function that is known only by samples of its logarithm, in doubles or in gmpy2's numbers."""

import math
from collections.abc import Callable, Sequence
from typing import Any

PROMINENCE = 0.01
"""The rise and fall, in the logarithm, that makes a peak."""


def peak_indices(heights: Sequence[Any]) -> list[int]:
    """Return the indices of the local maxima that stand out on both sides."""
    tops: list[int] = []
    valley, top = math.inf, None
    for index, height in enumerate(heights):
        if top is None:
            if height < valley:
                valley = height
            elif height > valley + PROMINENCE:
                top = index
        elif height > heights[top]:
            top = index
        elif height < heights[top] - PROMINENCE:
            tops.append(top)
            valley, top = height, None
    return tops


def summit[X: Any](
    bracket: Sequence[tuple[X, Any]],
    sample: Callable[[list[X]], Sequence[Any]],
    level: float,
    sections: int,
    rounds: int,
) -> X:
    """Narrow three (x, height) around a maximum, until the heights differ by less than `level`. Return the best x.

    Each of so many `rounds` cuts both gaps into `sections`, and asks `sample` for the heights at all the cuts at once.
    """
    left, best, right = bracket
    for _ in range(rounds):
        if best[1] == math.inf or best[1] - min(left[1], right[1]) < level:
            break
        gaps = ((left[0], best[0]), (best[0], right[0]))
        cuts = {low + (high - low) * k / sections for low, high in gaps for k in range(1, sections)}
        if not (places := sorted(cuts - {left[0], best[0], right[0]})):
            break
        points = sorted([left, best, right, *zip(places, sample(places))])
        index = max(range(1, len(points) - 1), key=lambda i: points[i][1])
        left, best, right = points[index - 1 : index + 2]
    return best[0]
