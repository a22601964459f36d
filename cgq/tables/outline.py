"""The weight itself in doubles, for a picture."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.formula.accuracy import approximate
from cgq.sampling.evaluation import Sampler
from cgq.weights.mass import mass_of
from cgq.weights.spec import Weight

_MOST_ATOMS = 400
"""More stems than this merge into a block."""
_PIECES = 2000
"""Several for each pixel of a picture's width, where h is about straight."""
_LARGEST = 1e300
"""A height beyond this would overflow in matplotlib's own arithmetic."""


class Outline:
    def __init__(self, weight: Weight, size: mpfr | None = None) -> None:
        """`size` multiplies it, if it is a part of a sum."""
        self._measure, self._pmf = weight.measure, weight.pmf
        measure, self._size = weight.measure, mpfr(1) if size is None else size
        placement = measure.placement
        with gmpy2.context():
            self._ends = [approximate(end.standard, 200) for end in measure.support]
            self._loc, self._scale = (approximate(number, 200) for number in (placement.loc, placement.scale))
            if placement.normalize:
                self._size /= approximate(mass_of(measure), 24)
            self._parts = [Outline(part, self._size * approximate(factor)) for factor, part in weight.parts]
        self._sampler = Sampler(lambda arithmetic, x: measure.height(arithmetic, placement.standard(arithmetic, x)), 53)

    def _scaled(self, height: mpfr | None) -> float:
        return math.nan if height is None or not height * self._size < _LARGEST else float(height * self._size)

    def density(self, x: float) -> float:
        """Return the density at x, or NaN where there is none."""
        with gmpy2.context(precision=200):
            standard = (x - self._loc) / self._scale
            if not self._ends[0] <= standard <= self._ends[1]:
                return math.nan
            if self._parts:
                heights = (part.density(float(standard)) for part in self._parts)
                return sum(height for height in heights if height > 0) / abs(float(self._scale))
            return self._scaled(self._sampler.quietly(mpfr(x))) if self._measure.density else math.nan

    def atoms(self, low: float, high: float) -> list[tuple[float, float]]:
        """Return a discrete law's points between two places with their masses, unless they are too many to draw."""
        with gmpy2.context(precision=200):
            left, right = sorted((x - self._loc) / self._scale for x in (low, high))
            masses: dict[float, float] = defaultdict(float)
            for part in self._parts:
                for x, mass in part.atoms(float(left), float(right)):
                    masses[x] += mass
            first, last = int(gmpy2.ceil(max(left, self._ends[0]))), int(gmpy2.floor(min(right, self._ends[1])))
            if self._pmf is not None and last - first <= _MOST_ATOMS:
                pmf = Sampler(self._pmf, 53).quietly
                masses = {k: self._scaled(pmf(mpq(k))) for k in range(first, last + 1)}
            return [(float(self._loc + self._scale * x), mass) for x, mass in masses.items() if mass >= 0]


class MappedOutline(Outline):
    """The weight carried over to h(x), as if h were straight between places that are dense among the nodes."""

    def __init__(self, weight: Weight, nodes: Sequence[mpfr]) -> None:
        """`nodes` are those of the standard variable."""
        super().__init__(weight)
        assert weight.measure.map is not None
        self._map = Sampler(weight.measure.map, 53)
        with gmpy2.context(precision=200):
            margin = (nodes[-1] - nodes[0]) / 4 or 1
            first, last = max(self._ends[0], nodes[0] - margin), min(self._ends[1], nodes[-1] + margin)
            ends = sorted(float(self._loc + self._scale * x) for x in (first, *nodes[:: 1 + len(nodes) // 50], last))
        steps = _PIECES // len(ends)
        self._places = [a + (b - a) * i / steps for a, b in pairwise(ends) for i in range(steps)] + ends[-1:]
        self._pieces = []
        for (a, low), (b, high) in pairwise((x, self._image(x)) for x in self._places):
            if abs(high - low) > 0 and (height := super().density((a + b) / 2)) > 0:
                self._pieces.append((min(low, high), max(low, high), height * (b - a) / abs(high - low)))

    def _image(self, x: float) -> float:
        image = self._map.quietly(mpq(x)) if math.isfinite(x) else None
        return math.nan if image is None else float(image)

    def density(self, x: float) -> float:
        return sum(height for low, high, height in self._pieces if low <= x < high) or math.nan

    def atoms(self, low: float, high: float) -> list[tuple[float, float]]:
        masses: dict[float, float] = defaultdict(float)
        for x, mass in super().atoms(self._places[0], self._places[-1]):
            if low <= (image := self._image(x)) <= high:
                masses[image] += mass
        return list(masses.items())


def outline_of(weight: Weight, nodes: Sequence[mpfr]) -> Outline:
    """`nodes` are those of a rule, in the standard variable."""
    return Outline(weight) if weight.measure.map is None else MappedOutline(weight, nodes)
