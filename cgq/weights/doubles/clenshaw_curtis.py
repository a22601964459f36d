"""The Clenshaw-Curtis rule on [0, 1], with its measure of error and its interpolation."""

import math
from collections.abc import Sequence
from functools import cache
from operator import mul
from typing import Any

POINTS = 32
"""Enough to follow a normal density over three standard deviations to the last bit. An even number has no middle."""
_DEGREE = POINTS - 1
_TESTED = 8
"""So many of the last Chebyshev coefficients make the error. At a kink, aliasing can cancel any one or two."""
SHARES = [math.sin(math.pi * j / (2 * _DEGREE)) ** 2 for j in range(POINTS)]
"""Chebyshev's extreme points on [0, 1]. They include both ends, so that no jump can hide beside one."""


def _coefficient(k: int) -> list[float]:
    """Return the factors that turn samples into their k-th Chebyshev coefficient, up to its sign."""
    halved = [0.5, *[1.0] * (_DEGREE - 1), 0.5]
    angles = (math.pi * (j * k % (2 * _DEGREE)) / _DEGREE for j in range(POINTS))
    return [2 / _DEGREE * halved[k] * half * math.cos(angle) for half, angle in zip(halved, angles)]


WEIGHTS = [
    math.fsum(column) for column in zip(*([c / (1 - k * k) for c in _coefficient(k)] for k in range(0, POINTS, 2)))
]
"""Those of the Clenshaw-Curtis rule on [0, 1]."""
_LAST_COEFFICIENTS = [_coefficient(k) for k in range(POINTS - _TESTED, POINTS)]


@cache
def interpolation(half: int) -> list[list[float]]:
    """Return the barycentric factors that give the samples of one half of a panel from those of the whole."""
    signs = [(-1) ** j * (0.5 if j in (0, _DEGREE) else 1) for j in range(POINTS)]
    rows = []
    for t in ((half + share) / 2 for share in SHARES):
        row = [float(t == s) for s in SHARES] if t in SHARES else [c / (t - s) for c, s in zip(signs, SHARES)]
        total = math.fsum(row)
        rows.append([factor / total for factor in row])
    return rows


def roughness(heights: Sequence[float], values: Any) -> Any:
    """Return the size of the last Chebyshev coefficients of a product."""
    if isinstance(values, list):
        terms = list(map(mul, heights, values))
        return sum([abs(sum(map(mul, row, terms))) for row in _LAST_COEFFICIENTS])
    return abs((values.T * heights) @ list(zip(*_LAST_COEFFICIENTS))).sum(axis=-1).T
