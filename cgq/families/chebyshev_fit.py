"""The Chebyshev series through one patch's true rules, and what their coefficients say of their error."""

import itertools
import math
import sys
from collections.abc import Sequence
from functools import cache
from operator import mul
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr

from cgq.families.patches import EntrySeries, Patch, Side

LEAST_NORMAL = sys.float_info.min
_LEAST_SCALE = mpfr(LEAST_NORMAL, 53)
_STEADY_SCALE = 4
"""An error's scale may vary by this factor over a patch. About a double zero, nine samples vary by 25 at least."""
_HOPELESS = 1e200
"""Caps a relative error, so that sums and quotients of such errors stay finite."""
_NEGLIGIBLE = 1e-3
"""Trailing coefficients under this share of the tolerance are dropped. All of them together stay far below it."""
_EXPONENTIAL_PREFERENCE = 10
"""An exponential keeps even a tiny node's sign and digits, so the plain series must be this much better to be used."""


class Fit(NamedTuple):
    """One entry's series."""

    entry: EntrySeries
    sizes: list[list[float]]
    """For each parameter and each degree in it: the largest coefficient, as a relative change of the entry."""


def chebyshev_points(side: Side) -> list[mpfr]:
    """Return the parameter where t = cos(j pi / degree). The points of a degree are among those of its double."""
    low, high, points = mpfr(side.low), mpfr(side.high), []
    for j in range(1, side.degree):
        share = (1 + gmpy2.sin(gmpy2.const_pi() * (0.5 - j / side.degree))) / 2
        points.append(low * (high / low) ** share if side.logarithmic else low + (high - low) * share)
    return [high, *points, low] if side.degree else [low]


class Series:
    """The series of all entries, through the rules at the products of the sides' Chebyshev points."""

    def __init__(self, sides: Sequence[Side], rules: Sequence[Sequence[mpfr]]) -> None:
        self._sides, self._rules = sides, rules
        columns, n = list(zip(*rules)), len(rules[0]) // 2
        self._lone_node_scale = max(map(abs, columns[0])) if n == 1 and _meets_zero(columns[0]) else mpfr(0)
        self._scales = list(map(self.error_scales, rules))
        self.vanishing = next((i + 1 for i, column in enumerate(columns[n:]) if _meets_zero(column)), None)
        """The number of a weight that meets 0, and so cannot have a small relative error."""
        self._fits = [self._best(column, scales) for column, scales in zip(columns, zip(*self._scales))]

    def error_scales(self, entries: Sequence[mpfr]) -> list[mpfr]:
        """Return what each error is relative to: a weight, or the larger of a node and its gap to the next.

        The last node takes the gap before it. A lone node has none, so if it meets 0 it takes its largest size on the
        patch. Doubles hold no relative accuracy below their normal range.
        """
        nodes, weights = entries[: len(entries) // 2], entries[len(entries) // 2 :]
        gaps = [right - left for left, right in itertools.pairwise(nodes)] or [self._lone_node_scale]
        scales = [*(max(abs(node), gap) for node, gap in zip(nodes, [*gaps, gaps[-1]])), *map(abs, weights)]
        return [max(scale, _LEAST_SCALE) for scale in scales]

    def sensitivity(self, axis: int) -> float:
        """Return the largest relative change of an entry for half an ulp of a parameter, from neighbouring rules."""
        side, largest = self._sides[axis], 0.0
        points, stride = chebyshev_points(side), math.prod(own.degree + 1 for own in self._sides[axis + 1 :])
        for here, degrees in enumerate(_degrees(self._sides)):
            if j := degrees[axis]:
                there, (a, b) = here - stride, points[j - 1 : j + 1]
                pairs = zip(self._rules[here], self._rules[there], self._scales[here], self._scales[there])
                change = gmpy2.log1p(max(abs(u - v) / min(scales) for u, v, *scales in pairs))
                if side.logarithmic:
                    ulps = abs(gmpy2.log(a / b)) / sys.float_info.epsilon
                else:
                    ulps = (a - b) / math.ulp(max(abs(a), abs(b)))
                largest = max(largest, float(change / ulps) / 2)
        return largest

    def tail(self, axis: int, degree: int) -> float:
        """Return the size of the coefficients at a degree. Two are read, as every second may be 0 by symmetry."""
        return max(max(fit.sizes[axis][degree - 1 : degree + 1]) for fit in self._fits)

    def slope(self, axis: int) -> float:
        """Return about the largest relative change of an entry for a unit change of t."""
        return max(sum(map(mul, itertools.count(), fit.sizes[axis])) for fit in self._fits)

    def patch(self, tolerance: float) -> Patch:
        """Return the series as a patch, less the trailing coefficients that do not matter."""
        sides = []
        for axis, side in enumerate(self._sides):
            sizes = map(max, zip(*(fit.sizes[axis] for fit in self._fits)))
            matter = (k for k, size in enumerate(sizes) if size > _NEGLIGIBLE * tolerance)
            sides.append(side._replace(degree=max(matter, default=0)))
        kept = [all(k <= side.degree for k, side in zip(degrees, sides)) for degrees in _degrees(self._sides)]
        entries = (fit.entry for fit in self._fits)
        trimmed = [own._replace(coefficients=list(itertools.compress(own.coefficients, kept))) for own in entries]
        return Patch(tuple(sides), trimmed)

    def _best(self, values: Sequence[mpfr], scales: Sequence[mpfr]) -> Fit:
        """Fit one entry, or its logarithm if that is as easy.

        Each is taken relative to the value in the middle of the patch, in multiple precision. So a weight of 1e-200
        costs no digits, and an entry that does not change, such as a fixed node, is exact.
        """
        middle, largest = values[len(values) // 2], max(map(abs, values))
        if not float(largest) or min(values) == max(values):
            return self._fit(EntrySeries(float(middle), False, [0.0] * len(values)), 1, 0)
        factor = max(2.0 ** (gmpy2.get_exp(largest) - 1), LEAST_NORMAL)
        changes = [float((value - middle) / factor) for value in values]
        # A scale that varies much may fall far lower between the samples, as that of a weight (a - 1)^2 does.
        least = min(scales) * min(_STEADY_SCALE * min(scales) / max(scales), mpfr(1)) ** 2
        plain = self._fit(
            EntrySeries(factor, False, changes), float(middle / factor), min(float(factor / least), _HOPELESS)
        )
        if _meets_zero(values):
            return plain
        factor = math.copysign(max(float(abs(middle)), LEAST_NORMAL), middle)
        logarithms = [float(gmpy2.log(value / factor)) for value in values]
        exponential = self._fit(EntrySeries(factor, True, logarithms), 0, float(min(largest / min(scales), mpfr(1))))
        return plain if _EXPONENTIAL_PREFERENCE * _roughness(plain) < _roughness(exponential) else exponential

    def _fit(self, samples: EntrySeries, constant: float, relative: float) -> Fit:
        """Turn values into coefficients, and add a constant. A change of 1 in the series is one of `relative`."""
        coefficients, sizes = list(samples.coefficients), []
        for side in reversed(self._sides):  # each pass transforms the fastest index, and makes it the slowest
            rows = [coefficients[i : i + side.degree + 1] for i in range(0, len(coefficients), side.degree + 1)]
            coefficients = [math.fsum(map(mul, cosines, row)) for cosines in _transform(side.degree) for row in rows]
        for axis, side in enumerate(self._sides):
            largest = [0.0] * (side.degree + 1)
            for degrees, coefficient in zip(_degrees(self._sides), coefficients):
                largest[degrees[axis]] = max(largest[degrees[axis]], abs(coefficient))
            sizes.append([relative * size for size in largest])
        coefficients[0] += constant
        return Fit(samples._replace(coefficients=coefficients), sizes)


def _meets_zero(values: Sequence[mpfr]) -> bool:
    return min(values) <= 0 <= max(values) and any(values)


def _degrees(sides: Sequence[Side]) -> list[tuple[int, ...]]:
    return list(itertools.product(*(range(side.degree + 1) for side in sides)))


def _roughness(fit: Fit) -> float:
    """Return the error of a series from cutting it off, or from rounding its terms."""
    return max(max(*sizes[-2:], sys.float_info.epsilon * sum(sizes)) for sizes in fit.sizes if len(sizes) > 1)


@cache
def _transform(degree: int) -> list[list[float]]:
    """Return the matrix from values at the Chebyshev points to coefficients: the discrete cosine transform."""
    if not degree:
        return [[1.0]]
    cosines = [math.sin(math.pi * (0.5 - j / degree)) for j in range(degree + 1)]
    cosines += cosines[-2:0:-1]
    halved = [0.5, *[1.0] * (degree - 1), 0.5]
    return [
        [2 / degree * halved[k] * halved[j] * cosines[j * k % (2 * degree)] for j in range(degree + 1)]
        for k in range(degree + 1)
    ]
