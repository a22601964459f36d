"""The Weight of a density that works in doubles, and that of any weight times a function that does."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import gmpy2
from gmpy2 import mpq

from cgq.engine.measure import Density, Measure, Support
from cgq.errors import InputError
from cgq.formula.arithmetic import Arithmetic, Curve, Real
from cgq.formula.estimate import Estimate
from cgq.formula.floating import Floating
from cgq.formula.interpreter import Formula, FormulaError
from cgq.formula.judge import Judge
from cgq.formula.values import ZERO, NotRational, Value, is_exact, is_zero
from cgq.weights.doubles.covering import Factor, cover
from cgq.weights.doubles.logarithms import Logarithm, OfCurve, OfFunction
from cgq.weights.doubles.panel_kinds import PointMasses
from cgq.weights.doubles.partition import Cover
from cgq.weights.doubles.rays import Frame, Ray, frame_of
from cgq.weights.doubles.sample_moments import SampleMoments
from cgq.weights.doubles.vectorised import quietly
from cgq.weights.named.binding import Binding
from cgq.weights.spec import DoubleFunction, Weight

_ONLY_SAMPLES = (
    "works in doubles, so this is an estimate: trust a table to its reliable_digits, and an integral to its "
    "error_estimate. cgq has only samples of the function, which could miss a narrow peak; give any in breaks."
    " A formula has neither limit."
)


def from_function(function: DoubleFunction, name: str, label: str, breaks: Sequence[Real], support: Support) -> Weight:
    """Return a density's Weight for the modifiers. It is not sampled until they end, since a factor may follow."""
    density = Density(_curve(OfFunction(function.call, label, function.in_logs, Frame())), tuple(breaks))
    whole = Weight(name, Measure(label, support, None, density, math.inf), function=function)

    def truncate(narrower: Support, judge: Judge) -> Weight:
        """--interval may go on to ask for the mass, so the result has moments if they are wanted."""
        part = whole._replace(measure=whole.measure.density_cut_to(narrower))
        closed = SampleMoments(cache(partial(_cover, part, judge, None)), label).closed_forms()
        return part._replace(measure=Measure(label, narrower, closed, density, math.inf))

    return whole._replace(truncate=truncate)


def _cover(weight: Weight, judge: Judge, factor: Factor | None) -> Cover:
    with gmpy2.context(precision=128), quietly():
        return cover(weight, judge, factor)


def function_factor(function: Callable[[Any], Any], in_logs: bool) -> Factor:
    return partial(OfFunction, function, "the log_times function" if in_logs else "the times function", in_logs)


def formula_factor(formula: Formula, binding: Binding) -> Factor:
    return partial(OfCurve, binding.curve(formula), formula.origin)


def sampled(weight: Weight, judge: Judge, factor: Factor | None = None) -> Weight:
    """Return a weight times any factor, as rounded input. One of the two works in doubles."""
    measure, panels = weight.measure, _cover(weight, judge, factor)
    label, density, doubles = measure.label, measure.density, [measure.label] * (weight.function is not None)
    if factor is not None:
        own = factor(frame_of(measure.placement))
        label, doubles = f"{label} times its factor", doubles + [own.label] * own.in_doubles
        density = density and Density(_product(density.at, _curve(own)))
    points = measure.points
    if all(type(each.panel) is PointMasses for each in panels.panels):
        points = len({frame.exact(x) for panel, frame, _ in panels.panels for x in getattr(panel, "points", ())})
    closed = SampleMoments(lambda: panels, label).closed_forms()
    return Weight(
        weight.name,
        Measure(label, measure.support, closed, density, points, panels.finite_moments, measure.placement),
        weight.parameters,
        (*weight.warnings, f"{doubles[0]} {_ONLY_SAMPLES}"),
        cover=panels,
    )


def _product(first: Curve, second: Curve) -> Curve:
    return lambda arithmetic, x: ZERO if is_zero(height := first(arithmetic, x)) else height * second(arithmetic, x)


def _curve(logarithm: Logarithm) -> Curve:
    """Return the function itself, for scaled weights and pictures."""

    def height(arithmetic: Arithmetic, x: Value) -> Value:
        if type(arithmetic) is Arithmetic:
            raise NotRational
        if not (isinstance(arithmetic, Floating) and (is_exact(x) or isinstance(x, Estimate))):  # as in a survey
            raise InputError(
                f"{logarithm.label} works in doubles, so it cannot be sampled to more digits.\nUse --method auto."
            )
        point = x if is_exact(x) else mpq(x.value)
        with quietly():
            if math.isnan(value := logarithm.at([point])[0]):
                raise FormulaError(f"{logarithm.fault(Ray(point, 1, math.inf), 0)}.")
        return ZERO if value == -math.inf else arithmetic.apply("exp", mpq(value))

    return height
