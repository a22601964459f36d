"""Find the sign changes and the peaks of a curve, from its values on a grid."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.coefficients.density.sampling import PLACE_BITS, Break, Crossing, Sampler
from cgq.formula.arithmetic import Curve, constant

ROUGH_BITS = 60
FEW = 12
"""A curve with more crossings or peaks than this oscillates; the panels follow it where it matters."""
_PROMINENCE = 0.01
"""The rise and fall, in the logarithm, that makes a peak."""


def logarithm(value: mpfr | None) -> mpfr | None:
    return None if value is None else gmpy2.log(abs(value))


def log_hill(sampler: Sampler, sign: int) -> Callable[[mpq], mpfr | None]:
    return lambda x: None if (height := logarithm(sampler.quietly(x))) is None else sign * height


def crossings(curve: Curve, places: Sequence[mpq], most: int) -> list[Break]:
    """Return the places where a curve changes sign, or none if there are more than `most`."""
    sampler = Sampler(curve, ROUGH_BITS)
    signs = [(x, height > 0) for x in places if (height := sampler.quietly(x))]
    brackets = [(low, high) for (low, before), (high, after) in pairwise(signs) if before != after]
    if len(brackets) > most:
        return []
    return [Crossing(curve, low, high).simplified() for low, high in brackets]


def peaks(hill: Callable[[mpq], mpfr | None], places: Sequence[mpq]) -> list[Break]:
    """Return the maxima of a logarithm, or none if there are many."""
    profile = [(x, height) for x in places if (height := hill(x)) is not None]
    tops: list[int] = []
    valley, top = gmpy2.inf(), None
    for index, (_, height) in enumerate(profile):
        if top is None:
            valley = min(valley, height)
            top = index if height > valley + _PROMINENCE else None
        elif height > profile[top][1]:
            top = index
        elif height < profile[top][1] - _PROMINENCE:
            tops.append(top)
            valley, top = height, None
    if len(tops) > FEW:
        return []
    return [Break(constant(_summit(hill, *profile[top - 1 : top + 2]))) for top in tops]


def _summit(
    hill: Callable[[mpq], mpfr | None],
    left: tuple[mpq, mpfr],
    best: tuple[mpq, mpfr],
    right: tuple[mpq, mpfr],
) -> mpq:
    """Narrow a bracket around a maximum until the hill is nearly level across it."""
    for _ in range(2 * PLACE_BITS):
        if best[1] - min(left[1], right[1]) < _PROMINENCE / 4 or gmpy2.is_infinite(best[1]):
            break
        rightwards = right[0] - best[0] > best[0] - left[0]
        x = (best[0] + (right if rightwards else left)[0]) / 2
        trial = (x, height if (height := hill(x)) is not None else -gmpy2.inf())
        if trial[1] > best[1]:
            left, best, right = (best, trial, right) if rightwards else (left, trial, best)
        else:
            left, right = (left, trial) if rightwards else (trial, right)
    return best[0]
