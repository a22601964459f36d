"""The panels of a density or mass function that is a formula. They are costly, so they are kept between calls."""

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import NamedTuple

from gmpy2 import mpq

from cgq.engine.measure import Measure
from cgq.errors import AccuracyError
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Curve, KnownCurve, rational
from cgq.progress import silent
from cgq.weights.doubles import scan
from cgq.weights.doubles.first_panels import PartPanels, listed, scanned
from cgq.weights.doubles.logarithms import Logarithm, OfCurve, OfLattice, OfProduct
from cgq.weights.doubles.panel_kinds import PointMasses
from cgq.weights.doubles.rays import Frame, Ray, place_of, rays_between
from cgq.weights.named import discrete
lazy from cgq.engine.density.curve_domain import domain_of
lazy from cgq.sampling.cells import Importance
lazy from cgq.sampling.survey import Survey

_KEPT_WEIGHTS = 32
"""The panels of so many formulas are kept: a few hundred kilobytes each."""
_KEY_BITS = 256
"""Irrational parameters that agree this far give the same doubles."""
_SURVEYED = 45
"""The survey of a formula resolves what lies within this logarithm of the greatest mass: 3e-20 of it."""
_FINEST = 2.0**-44
"""A feature this much narrower than its distance from a break spans too few doubles to be followed."""
_OFF_ROUND = 1 + _FINEST * scan.GOLDEN
"""Moves the survey's round distances, where an integrand may have a pole."""
_FEW_INTEGERS = 256
"""To list so many costs no more than a scan."""


class KeptFormula:
    """A formula on its support. It remembers its values and its panels."""

    def __init__(self, curve: Curve, measure: Measure, domain: Hashable) -> None:
        """`domain` is all that the panels depend on besides the curve."""
        self._measure = measure
        self._logarithm = OfCurve(curve, measure.label, Frame())
        self._alone: PartPanels | None = None

    def covered(self, factor: Logarithm | None) -> PartPanels:
        if factor is not None:
            return self._cover(factor)
        self._alone = self._alone or self._cover(None)
        return self._alone

    def _cover(self, factor: Logarithm | None) -> PartPanels:
        raise NotImplementedError


class _Keyed(NamedTuple):
    """A formula that compares and hashes as its identity does."""

    identity: Hashable
    make: Callable[[], KeptFormula]

    def __hash__(self) -> int:
        return hash(self.identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Keyed) and self.identity == other.identity


@lru_cache(maxsize=_KEPT_WEIGHTS)
def _made(keyed: _Keyed) -> KeptFormula:
    return keyed.make()


def _identity(curve: Curve) -> Hashable | None:
    """Return a value that is equal only for equal functions; None if a Python function or data are part of it."""
    if not isinstance(curve, KnownCurve) or None in (inner := tuple(map(_identity, curve.curves))):
        return None
    return curve.form, tuple(rational(number) or approximate(number, _KEY_BITS) for number in curve.numbers), inner


def kept(kind: type[KeptFormula], curve: Curve, measure: Measure, domain: Hashable) -> KeptFormula:
    """Return the formula of an earlier call, if it had the same text, values and domain, wherever it was placed."""
    if (identity := _identity(curve)) is None:
        return kind(curve, measure, domain)
    return _made(_Keyed((kind.__name__, identity, measure.label, domain), lambda: kind(curve, measure, domain)))


class DensityFormula(KeptFormula):
    """A survey bounds it between samples, so its kinks, poles and narrow peaks are known beforehand."""

    def __init__(self, curve: Curve, measure: Measure, domain: Hashable) -> None:
        super().__init__(curve, measure, domain)
        survey = Survey(curve, domain_of(measure, "density"), silent)
        importance = Importance.above(survey.greatest_mass() - _SURVEYED)
        survey.resolve(importance)
        low, high = (place_of(end.standard) for end in measure.support)
        self._rays = rays_between(low, high, (left.place for left, _ in survey.spans()[1:] if left))
        self._marks: dict[Ray, list[float]] = {ray: [] for ray in self._rays}
        self._knots: dict[Ray, list[float]] = {ray: [] for ray in self._rays}
        for cell in survey.all_cells():
            if cell.is_tail or not cell.matters(importance):
                continue
            start, way = cell.side.start.place, cell.side.direction
            ray = min((ray for ray in self._rays if ray.direction == way), key=lambda ray: abs(ray.start - start))
            near, middle, far = (float(d) * _OFF_ROUND for d in (cell.near, cell.middle, cell.far))
            if not far - near > _FINEST * far:
                x = survey.examiner.where(cell.side.at(cell.far))
                raise AccuracyError(
                    f"{measure.label} has detail too fine for doubles near x = {x}."
                    "\nGive that place in breaks, or give every function as a formula."
                )
            self._marks[ray] += [near, middle, far]
            self._knots[ray] += [near, far] if far - near < far / 4 else []

    def _cover(self, factor: Logarithm | None) -> PartPanels:
        return scanned([(self._logarithm, ray) for ray in self._rays], factor, self._marks, self._knots, known=True)


class MassFormula(KeptFormula):
    """A law on the integers from the first to the last of its domain."""

    def __init__(self, curve: Curve, measure: Measure, domain: tuple[float, float]) -> None:
        super().__init__(curve, measure, domain)
        self._first, self._last = domain

    def _cover(self, factor: Logarithm | None) -> PartPanels:
        first, last = self._first, self._last
        if discrete.size_of_range(first, last) <= _FEW_INTEGERS:
            points = list(map(mpq, range(int(first), int(last) + 1)))
            return listed(points, self._logarithm.at(points), self._measure.label, factor)
        start = int(min(max(first, 0), last))
        rays = [Ray(mpq(start), 1, float(last - start + 1)), Ray(mpq(start - 1), -1, float(start - first))]
        lattice = OfLattice(OfProduct(self._logarithm, factor) if factor else self._logarithm)
        # A factor may be 0 at all but a few integers, so it is tried wherever the law alone was.
        panels = self.covered(None).panels if factor else ()
        tried = [x for panel in panels if isinstance(panel, PointMasses) for x in panel.points]
        marks = {ray: [float((x - ray.start) * ray.direction) + 0.5 for x in tried] for ray in rays}
        return scanned([(lattice, ray) for ray in rays if ray.extent], None, marks)
