"""The weight itself in doubles, for a picture."""

import math

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.coefficients.density.sampling import Sampler
from cgq.engine.coefficients.route import route_for
from cgq.engine.ladder import Options, climb
from cgq.engine.problems.moments import MomentsProblem
from cgq.engine.progress import silent
from cgq.engine.rounding import Rounder
from cgq.formula.accuracy import approximate
from cgq.weights.spec import Weight

_MOST_ATOMS = 400
_LARGEST = 1e300


class Outline:
    def __init__(self, weight: Weight) -> None:
        self._measure, self._pmf = weight.measure, weight.pmf
        measure, self._divisor = weight.measure, mpfr(1)
        placement = measure.placement
        with gmpy2.context():
            self._ends = [approximate(end.standard, 200) for end in measure.support]
            self._loc, self._scale = (approximate(number, 200) for number in (placement.loc, placement.scale))
            if placement.normalize:
                mass = MomentsProblem(route_for(measure.normalised(False)), 1)
                self._divisor = mpfr(climb(mass, Rounder(8), Options(), silent).texts["mass"][0])
        self._sampler = Sampler(lambda arithmetic, x: measure.height(arithmetic, placement.standard(arithmetic, x)), 53)

    def _scaled(self, height: mpfr | None) -> float:
        return math.nan if height is None or not height / self._divisor < _LARGEST else float(height / self._divisor)

    def density(self, x: float) -> float:
        """Return the density at x, or NaN where there is none."""
        with gmpy2.context(precision=200):
            inside = self._measure.density and self._ends[0] <= (x - self._loc) / self._scale <= self._ends[1]
            return self._scaled(self._sampler.quietly(mpfr(x))) if inside else math.nan

    def atoms(self, low: float, high: float) -> list[tuple[float, float]]:
        """Return a discrete law's points between two places with their masses, unless they are too many to draw."""
        with gmpy2.context(precision=200):
            left, right = sorted((x - self._loc) / self._scale for x in (low, high))
            first, last = int(gmpy2.ceil(max(left, self._ends[0]))), int(gmpy2.floor(min(right, self._ends[1])))
            if self._pmf is None or last - first > _MOST_ATOMS:
                return []
            mass = Sampler(self._pmf, 53).quietly
            atoms = [(float(self._loc + self._scale * k), self._scaled(mass(mpq(k)))) for k in range(first, last + 1)]
        return [atom for atom in atoms if atom[1] >= 0]
