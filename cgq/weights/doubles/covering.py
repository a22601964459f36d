"""Cover any weight that has a density or points with panels in doubles, and keep those of formulas between calls."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import islice, pairwise
from typing import NamedTuple, TypeAlias

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.measure import Measure
from cgq.errors import AccuracyError, InputError, NoRuleError
from cgq.formula.accuracy import Evaluator, approximate, midpoint
from cgq.formula.arithmetic import Curve, KnownCurve, Real, rational
from cgq.formula.judge import Judge
from cgq.progress import silent
from cgq.sampling.evaluation import Sampler
from cgq.weights.doubles import scan
from cgq.weights.doubles.logarithms import Logarithm, OfCurve, OfFunction, OfLattice, OfLine, OfProduct
from cgq.weights.doubles.panel_kinds import (
    POINTS,
    ChebyshevPanel,
    PointMasses,
    PowerTail,
    SampledPanel,
    Sampling,
    integers,
)
from cgq.weights.doubles.partition import Cover, Partition, PlacedPanel, SummedPanel, ones
from cgq.weights.doubles.rays import Frame, Ray, frame_of, place_of, rays_between
from cgq.weights.named import discrete
from cgq.weights.spec import Weight

Factor: TypeAlias = Callable[[Frame], Logarithm]
"""Given the way from a part's variable to the final x, returns a function that multiplies the part."""

_KEPT_WEIGHTS = 32
"""The panels of so many formulas are kept: a few hundred kilobytes each."""
_KEY_BITS = 256
"""Irrational parameters that agree this far give the same doubles."""
_FIRST_ERROR = 1e-6
"""The first panels give the mass this well, and so are near those that any integrand will need."""
_LARGEST_SHARE = 1 / 8
"""No first panel holds more of the mass, so under 1% of it lies between two samples of an integrand."""
_SURVEYED = 45
"""The survey of a formula resolves what lies within this logarithm of the greatest mass: 3e-20 of it."""
_FINEST = 2.0**-44
"""A feature this much narrower than its distance from a break spans too few doubles to be followed."""
_OFF_ROUND = 1 + _FINEST * scan.GOLDEN
"""Moves the survey's round distances, where an integrand may have a pole."""
_FEW_RAYS = 64
"""Each of more rays than this is short, as a table's rows are, and gets only a sparse scan."""
_FEW_INTEGERS = 256
"""To list so many costs no more than a scan."""
_LONGEST_STRIDE = 2.0**7
"""Samples this far apart give a power to 1e-16 or so, and further ones would reach where it is no pure power."""
_STEADY = 1e-3
"""A tail is a power if its exponent changes by less than this over an eighth of its decades."""
_BARELY = 0.01
"""A moment whose integrand falls no faster than x^-(1 + this) counts as infinite."""


class _Covered(NamedTuple):
    """The panels of one part, in its own variable. Their masses are in multiples of exp(shift)."""

    panels: Sequence[SampledPanel] = ()
    shift: float = 0
    finite_moments: int | None = None


def cover(weight: Weight, judge: Judge, factor: Factor | None = None) -> Cover:
    """Return the panels of a weight, or of its product with a factor, before any normalising. Call it quietly."""
    if weight.cover is not None:
        return weight.cover
    if weight.knots is not None and weight.untimed is not None and (times := weight.times) is not None:
        return cover(weight.untimed, judge, lambda frame: OfCurve(times, "--times", frame))
    outer, parts = frame_of(weight.measure.placement), []
    for leaf, frame, log_factor in _leaves(weight, Frame(), mpfr(0)):
        own = _covered(leaf, judge, factor(outer.after(frame)) if factor else None)
        parts += [(own, frame, own.shift + log_factor)] if own.panels else []
    if not parts:
        raise NoRuleError(
            f"{weight.measure.label}{' times its factor' * bool(factor)} is zero at every point tried.\n"
            "Check the support, or give its peak in breaks; if it underflows, give its logarithm as log_density "
            "or log_times."
        )
    log_unit = int(gmpy2.rint(max(log_size for _, _, log_size in parts)))
    panels = []
    for own, frame, log_size in parts:
        share = float(gmpy2.exp(log_size - log_unit))
        panels += [PlacedPanel(panel, frame, share) for panel in own.panels]
    finite = min((own.finite_moments for own, _, _ in parts if own.finite_moments is not None), default=None)
    return Cover(panels, log_unit, finite)


def _leaves(weight: Weight, frame: Frame, log_factor: mpfr) -> Iterator[tuple[Weight, Frame, mpfr]]:
    """Yield the parts that are no sums, each with the way to the whole's standard variable and its factor."""
    if weight.function is not None:
        log_factor += gmpy2.log(approximate(weight.function.factor))
    if not weight.parts:
        yield weight, frame, log_factor
    for factor, part in weight.parts:
        inner = frame.after(frame_of(part.measure.placement))
        yield from _leaves(part, inner, log_factor + gmpy2.log(approximate(factor)))


def _covered(weight: Weight, judge: Judge, factor: Logarithm | None) -> _Covered:
    measure = weight.measure
    if weight.observations is not None:
        points, masses = zip(*weight.observations())
        return _listed(points, _logs(masses), measure.label, factor)
    if weight.pmf is not None:
        return _kept(_MassFormula, weight.pmf, measure, discrete.integers(measure.support, judge)).covered(factor)
    if measure.density is None:
        raise InputError(
            f"{measure.label} is known only by its moments, and a function in doubles needs a density or points.\n"
            "Give the weight's density; or sum an integrand over a rule, with cgq.rule(...).integrate(g)."
        )
    low, high = (place_of(end.standard) for end in measure.support)
    if weight.knots is not None:
        return _scanned(
            _table(measure, [low, *(x for x in dict.fromkeys(weight.knots) if low < x < high), high]), factor
        )
    breaks = tuple(map(place_of, measure.density.breaks))
    if (function := weight.function) is None:
        return _kept(_DensityFormula, measure.density.at, measure, (low, high, breaks)).covered(factor)
    logarithm = OfFunction(function.call, measure.label, function.in_logs, Frame())
    return _scanned([(logarithm, ray) for ray in rays_between(low, high, breaks)], factor)


def _logs(numbers: Sequence[Real]) -> list[float]:
    values = Evaluator(2 * 53).values(lambda arithmetic: [number(arithmetic) for number in numbers])
    return [float(gmpy2.log(midpoint(value, 64))) for value in values]


def _listed(points: Sequence[mpq], logs: list[float], label: str, factor: Logarithm | None) -> _Covered:
    """Return the panels of some point masses."""
    kept = [(x, y) for x, y in zip(points, logs) if y != -math.inf]
    if factor is not None:
        kept = [(x, y + more) for (x, y), more in zip(kept, factor.at([x for x, _ in kept])) if more != -math.inf]
        factor.check()
    for x, y in kept:
        if math.isnan(y):
            raise (factor or Logarithm(label)).failure(Ray(x, 1, math.inf), 0)
    if not kept:
        return _Covered()
    sampling, rest = Sampling(factor or Logarithm(label), round(max(y for _, y in kept))), iter(kept)
    groups = iter(lambda: list(islice(rest, POINTS)), [])
    return _Covered(
        [PointMasses(sampling, [x for x, _ in group], [y for _, y in group]) for group in groups], sampling.shift
    )


def _table(measure: Measure, knots: Sequence[mpq | float]) -> list[tuple[Logarithm, Ray]]:
    """Return the straight pieces of a table. It may jump at a knot, so each is read from inside."""
    assert measure.density is not None
    sampler, pieces = Sampler(measure.density.at, 2 * 53), list[tuple[Logarithm, Ray]]()
    for low, high in pairwise(map(mpq, knots)):
        left, right = (mpq(sampler(low + (high - low) * k / 3) or 0) for k in (1, 2))
        if top := max(heights := (2 * left - right, 2 * right - left)):
            line = OfLine(measure.label, [float(height / top) for height in heights], float(gmpy2.log(top)))
            pieces.append((line, Ray(low, 1, float(high - low))))
    return pieces


class _Formula:
    """A formula on its support. It remembers its values and its panels."""

    def __init__(self, curve: Curve, measure: Measure, domain: Hashable) -> None:
        self._curve, self._measure = curve, measure
        self._logarithm = OfCurve(curve, measure.label, Frame())
        self._alone: _Covered | None = None

    def covered(self, factor: Logarithm | None) -> _Covered:
        if factor is not None:
            return self._cover(factor)
        self._alone = self._alone or self._cover(None)
        return self._alone

    def _cover(self, factor: Logarithm | None) -> _Covered:
        raise NotImplementedError


class _Keyed(NamedTuple):
    """A formula that compares and hashes as its identity does."""

    identity: Hashable
    make: Callable[[], _Formula]

    def __hash__(self) -> int:
        return hash(self.identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Keyed) and self.identity == other.identity


@lru_cache(maxsize=_KEPT_WEIGHTS)
def _made(keyed: _Keyed) -> _Formula:
    return keyed.make()


def _identity(curve: Curve) -> Hashable | None:
    """Return a value that is equal only for equal functions; None if a Python function or data are part of it."""
    if not isinstance(curve, KnownCurve) or None in (inner := tuple(map(_identity, curve.curves))):
        return None
    return curve.form, tuple(rational(number) or approximate(number, _KEY_BITS) for number in curve.numbers), inner


def _kept(kind: type[_Formula], curve: Curve, measure: Measure, domain: Hashable) -> _Formula:
    """Return the formula of an earlier call, if it had the same text, values and domain, wherever it was placed."""
    if (identity := _identity(curve)) is None:
        return kind(curve, measure, domain)
    return _made(_Keyed((kind.__name__, identity, measure.label, domain), lambda: kind(curve, measure, domain)))


class _DensityFormula(_Formula):
    """A survey bounds it between samples, so its kinks, poles and narrow peaks are known beforehand."""

    def __init__(self, curve: Curve, measure: Measure, domain: Hashable) -> None:
        from cgq.engine.density.domains import domain_of
        from cgq.sampling.cells import Importance
        from cgq.sampling.survey import Survey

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

    def _cover(self, factor: Logarithm | None) -> _Covered:
        return _scanned([(self._logarithm, ray) for ray in self._rays], factor, self._marks, self._knots)


class _MassFormula(_Formula):
    def __init__(self, curve: Curve, measure: Measure, domain: tuple[float, float]) -> None:
        super().__init__(curve, measure, domain)
        self._first, self._last = domain

    def _cover(self, factor: Logarithm | None) -> _Covered:
        first, last = self._first, self._last
        if discrete.size_of_range(first, last) <= _FEW_INTEGERS:
            points = list(map(mpq, range(int(first), int(last) + 1)))
            return _listed(points, self._logarithm.at(points), self._measure.label, factor)
        start = int(min(max(first, 0), last))
        rays = [Ray(mpq(start), 1, float(last - start + 1)), Ray(mpq(start - 1), -1, float(start - first))]
        lattice = OfLattice(OfProduct(self._logarithm, factor) if factor else self._logarithm)
        return _scanned([(lattice, ray) for ray in rays if ray.extent], None)


def _scanned(
    pieces: Sequence[tuple[Logarithm, Ray]],
    factor: Logarithm | None,
    marks: Mapping[Ray, Sequence[float]] | None = None,
    knots: Mapping[Ray, Sequence[float]] | None = None,
) -> _Covered:
    """Return the panels of a density or a lattice along some rays. A survey may have given `marks` and `knots`."""
    known = factor is None and (marks is not None or any(isinstance(own, OfLine) for own, _ in pieces))
    pieces = [(OfProduct(own, factor) if factor else own, ray) for own, ray in pieces]
    reaches, top = scan.scan(pieces, scan.SPARSE if known or len(pieces) > _FEW_RAYS else scan.USUAL, marks or {})
    if not reaches:
        return _Covered()
    panels = [
        PlacedPanel(panel, Frame(), 1.0)
        for logarithm, reach in reaches
        for panel in _first_panels(Sampling(logarithm, round(top)), reach, (knots or {}).get(reach.ray, ()))
    ]
    finite = [count for pair in reaches if (count := _finite_moments(*pair)) is not None]
    partition = Partition(panels, ones, Frame())
    mass = partition.refine(lambda total: _FIRST_ERROR * total.size, allow_noise=True).size

    def is_heavy(each: SummedPanel) -> bool:
        return bool(each.total.size > _LARGEST_SHARE * mass and each.placed.panel.halves())

    while partition.halve(is_heavy, closed_too=True):
        pass
    return _Covered([each.placed.panel for each in partition.sums], round(top), min(finite, default=None))


def _first_panels(sampling: Sampling, reach: scan.Reach, more_knots: Iterable[float]) -> list[SampledPanel]:
    """Cut a ray at its peaks and its centre, and beyond that at ever larger ratios."""
    ray, inner, outer, centre, peaks = reach
    knots = [min(centre, *peaks, outer.distance) / math.pi, centre, *peaks, *more_knots]
    knots += [centre * 4.0 ** (1 << k) for k in range(9)]
    knots = sorted({inner.distance, *(d for d in knots if inner.distance < d < outer.distance), outer.distance})
    panels: list[SampledPanel]
    if isinstance(sampling.logarithm, OfLattice):
        cuts = sorted({*map(math.floor, knots), int(min(outer.distance + 1, ray.extent))})
        panels = [integers(sampling, ray, *ends) for ends in pairwise(cuts)]
    else:
        panels = [ChebyshevPanel(sampling, ray, *ends) for ends in pairwise(knots)]
    for edge, other in ((inner, outer), (outer, inner)):
        if edge.open:
            # The trend is measured over a small part of the way back to the mass: further on, a tail is only steeper.
            back = centre if centre != edge.distance else other.distance or centre / _LONGEST_STRIDE
            stride = min(max((back / edge.distance) ** (1 / 16), 1 / _LONGEST_STRIDE), _LONGEST_STRIDE)
            panels += [PowerTail(sampling, ray, edge.distance, stride)] if stride != 1 else []
    return panels


def _finite_moments(logarithm: Logarithm, reach: scan.Reach) -> int | None:
    """Return how many moments converge, if an infinite ray ends as a steady power."""
    if not reach.outer.open or reach.ray.extent < math.inf:
        return None
    step = (math.log(reach.outer.distance) - math.log(reach.centre)) / 8
    if step < 1:  # too short a range to tell a power by
        return None
    logs = logarithm.along(reach.ray, 0, [reach.centre * math.exp(k * step) for k in (4, 5, 6)])
    near, far = ((a - b) / step for a, b in pairwise(logs))
    return max(0, math.ceil(far - 1 - _BARELY)) if abs(near - far) < _STEADY else None
