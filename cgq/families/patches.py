"""What a family is made of: Chebyshev series in the parameters, one for each node and weight, on each patch.

A patch is an interval of one parameter, or a rectangle of two. The functions that `cgq family` writes as source code
do what `Patch.values` does.
"""

import math
from collections.abc import Sequence
from operator import mul
from typing import NamedTuple

type Point = tuple[float, ...]
"""A value for each parameter."""

HIGHEST_DEGREE = 32
"""Of a series, in each parameter. A higher one saves few true rules, and wastes more on a patch that is then split."""


class Side(NamedTuple):
    """One parameter's interval in a patch, and the degree of the series in that parameter."""

    low: float
    high: float
    logarithmic: bool
    """The series is in the logarithm of the parameter."""
    degree: int

    def position(self, value: float) -> float:
        """Return the series' variable t, which runs from -1 to 1."""
        if self.logarithmic:
            below, above = math.log(value / self.low), math.log(self.high / value)
        else:
            below, above = value - self.low, self.high - value
        return (below - above) / (below + above)

    @property
    def stretch(self) -> float:
        """The derivative of t in the parameter, or in its logarithm."""
        return 2 / (math.log(self.high / self.low) if self.logarithmic else self.high - self.low)

    def polynomials(self, value: float) -> list[float]:
        """Return the Chebyshev polynomials T_0(t) to T_degree(t)."""
        angle = math.acos(self.position(value)) if self.degree else 0.0
        return [math.cos(k * angle) for k in range(self.degree + 1)]


class EntrySeries(NamedTuple):
    """One node or weight on a patch: `factor` times the series, or times its exponential."""

    factor: float
    exponential: bool
    coefficients: Sequence[float]
    """With two parameters, the degree in the second runs fastest."""


class Patch(NamedTuple):
    sides: tuple[Side, ...]
    entries: Sequence[EntrySeries]
    """The n nodes, then their weights."""

    def values(self, point: Point) -> list[float]:
        """Return the entries at a point of the patch, without numpy."""
        basis = [1.0]
        for side, value in zip(self.sides, point):
            polynomials = side.polynomials(value)
            basis = [earlier * polynomial for earlier in basis for polynomial in polynomials]
        sums = (sum(map(mul, reversed(entry.coefficients), reversed(basis))) for entry in self.entries)
        return [entry.factor * (math.exp(s) if entry.exponential else s) for entry, s in zip(self.entries, sums)]
