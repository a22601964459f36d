"""Cover any weight that has a density or points with panels in doubles, part by part."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.measure import Measure
from cgq.errors import InputError, NoRuleError
from cgq.formula.accuracy import Evaluator, approximate, midpoint
from cgq.formula.arithmetic import Real
from cgq.formula.judge import Judge
from cgq.sampling.evaluation import Sampler
from cgq.weights.doubles.first_panels import PartPanels, listed, scanned
from cgq.weights.doubles.kept_formulas import DensityFormula, MassFormula, kept
from cgq.weights.doubles.logarithms import Logarithm, OfCurve, OfFunction, OfLine
from cgq.weights.doubles.partition import Cover, PlacedPanel
from cgq.weights.doubles.rays import Frame, Ray, frame_of, place_of, rays_between
from cgq.weights.named import discrete
from cgq.weights.spec import Weight

type Factor = Callable[[Frame], Logarithm]
"""Given the way from a part's variable to the final x, returns a function that multiplies the part."""


def cover(weight: Weight, judge: Judge, factor: Factor | None = None) -> Cover:
    """Return the panels of a weight, or of its product with a factor, before any normalising. Call it quietly."""
    if weight.cover is not None:
        return weight.cover
    if (weight.knots or weight.pmf) and weight.untimed is not None and (times := weight.times) is not None:
        # No survey reads these, and the weight alone shows where to sample its factor.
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


def _covered(weight: Weight, judge: Judge, factor: Logarithm | None) -> PartPanels:
    measure = weight.measure
    if weight.observations is not None:
        points, masses = zip(*weight.observations())
        return listed(points, _logs(masses), measure.label, factor)
    if weight.pmf is not None:
        return kept(MassFormula, weight.pmf, measure, discrete.integers(measure.support, judge)).covered(factor)
    if measure.density is None:
        raise InputError(
            f"{measure.label} is known only by its moments, and a function in doubles needs a density or points.\n"
            "Give the weight's density; or sum an integrand over a rule, with cgq.rule(...).integrate(g)."
        )
    low, high = (place_of(end.standard) for end in measure.support)
    if weight.knots is not None:
        knots = [low, *(x for x in dict.fromkeys(weight.knots) if low < x < high), high]
        return scanned(_table(measure, knots), factor, known=True)
    breaks = tuple(map(place_of, measure.density.breaks))
    if (function := weight.function) is None:
        return kept(DensityFormula, measure.density.at, measure, (low, high, breaks)).covered(factor)
    logarithm = OfFunction(function.call, measure.label, function.in_logs, Frame())
    return scanned([(logarithm, ray) for ray in rays_between(low, high, breaks)], factor)


def _logs(numbers: Sequence[Real]) -> list[float]:
    values = Evaluator(2 * 53).values(lambda arithmetic: [number(arithmetic) for number in numbers])
    return [float(gmpy2.log(midpoint(value, 64))) for value in values]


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
