"""The Weight of a definition: a named one, or one typed as --moment or --density."""

from collections.abc import Mapping
from functools import partial
from math import inf

from gmpy2 import mpq

from cgq.engine.measure import WHOLE_LINE, ClosedForms, Density, Measure, Point, Support
from cgq.errors import InputError, excerpt
from cgq.formula.arithmetic import Real, constant, exactly, rational
from cgq.formula.interpreter import Formula
from cgq.formula.judge import Judge
from cgq.formula.tree import varies
from cgq.formula.values import ZERO, Infinite, is_integer
from cgq.options import flag
from cgq.weights.named.binding import Binding
from cgq.weights.named.definition import EARLIER_TERMS, Definition, Parameter
from cgq.weights.spec import Scalar, Weight
from cgq.weights.symmetry import is_declared_symmetric
from cgq.weights.truncation import refuse_to_cut
lazy from cgq.weights.named.discrete import as_point, with_pmf
lazy from cgq.weights.named.stated_equation import FileEquation

INDETERMINATE = (
    "is not determined by its moments. The rule is exact for polynomials, "
    "but for other integrands it can converge to a wrong limit as n grows."
)
_COUNTLESS = 10**9
"""More moments than any table reads."""


def typed_definition(key: str, text: str, parameters: Mapping[str, Scalar]) -> Definition:
    """Return the definition that an option's formula amounts to. That of `log_density` has a `density`."""
    variable = "r" if key in ("moment", "cumulant") else "x"
    formula = Formula(text, flag(key), parameters, variable, EARLIER_TERMS.get(key, ()))
    if key.startswith("log_"):
        formula = Formula(f"exp({text})", flag(key), parameters, variable)
    used = {name: Parameter(infinite=True) for name in parameters if name in formula.names}
    return Definition(
        name=f"{flag(key)} {excerpt(text, 40)}", parameters=used, formulas={key.removeprefix("log_"): formula}
    )


def from_definition(
    definition: Definition, given: Mapping[str, Scalar], breaks: tuple[Real, ...], judge: Judge
) -> Weight:
    return from_binding(Binding(definition, given, judge), breaks)


def from_binding(binding: Binding, breaks: tuple[Real, ...] = ()) -> Weight:
    """Return the Weight of a definition that holds formulas, with values for its parameters."""
    definition, judge, label = binding.definition, binding.judge, binding.label
    formulas = definition.formulas
    support, points, density = _support(definition, binding), _points(definition, binding), None
    declared = is_declared_symmetric(binding, support)
    curve = formulas.get("density") or formulas.get("pmf")
    shown = curve is not None and _has_negative_part(support) and binding.parity(curve) == 1
    even = declared or shown
    if "density" in formulas:
        breaks, flat = (*map(binding.real, definition.breaks), *breaks), not varies(formulas["density"].tree)
        height = binding.known_curve(formulas["density"])
        density = Density(height, breaks, flat, even, only_said_even=even and not shown)
        points = inf
    closed = _closed_forms(formulas, binding, symmetric=declared or (even and support.centre == 0))
    measure = Measure(label, support, closed, density, points, _finite_moments(definition, binding))
    weight = Weight(definition.name, measure, binding.texts, binding.warnings(), probability=definition.probability)
    if "pmf" in formulas:
        weight = with_pmf(weight, binding.known_curve(formulas["pmf"]), even, judge)
    elif "density" in formulas:
        weight = weight._replace(truncate=partial(truncate_density, weight))
    elif points == 1 and judge.order(support.low.standard, support.high.standard) == 0:
        weight = as_point(weight, judge)
    elif definition.support is not None:
        weight = weight._replace(truncate=partial(refuse_to_cut, label))
    if "determinate" in formulas and not binding.holds(formulas["determinate"]):
        weight = _indeterminate(weight)
    return weight._replace(measure=weight.measure.moved(binding.placement, judge), placed_by=binding.placed_by)


def _support(definition: Definition, binding: Binding) -> Support:
    if definition.support is None:
        return WHOLE_LINE
    (low, high), origin = map(binding.real, definition.support), definition.support[0].origin
    if binding.judge.decide(low, high, f"{origin}: the lower end cannot be told from the upper") > 0:
        raise InputError(f"{origin}: the lower end is above the upper.")
    return Support(Point(low), Point(high), binding.judge)


def _has_negative_part(support: Support) -> bool:
    """Tell whether the support may reach below 0. If not, no part of it is symmetric about 0."""
    low = rational(support.low.standard)
    return low is None or low < 0


def _closed_forms(formulas: Mapping[str, Formula], binding: Binding, symmetric: bool) -> ClosedForms | None:
    moments = binding.moments(formulas["moment"], symmetric) if "moment" in formulas else None
    if "cumulant" in formulas:
        moments = binding.moments_by_cumulants(formulas["cumulant"], symmetric)
    closed = ClosedForms(moments)
    if "alpha" in formulas:
        mass = binding.real(formulas["mass"]) if "mass" in formulas else binding.real(formulas["beta"], k=ZERO)
        alpha, beta = formulas["alpha"], formulas["beta"]
        closed = ClosedForms(
            moments, binding.recurrence(alpha, beta), mass, feeds_back=alpha.feeds_back or beta.feeds_back
        )
    if (series := closed.recurrence or moments) is None:
        return None
    if "sigma" in formulas:
        closed = closed._replace(equation=FileEquation(formulas, binding, series))
    return closed


def _points(definition: Definition, binding: Binding) -> float | None:
    if (formula := definition.formulas.get("points")) is None:
        return None
    points = exactly(binding.judge.simplified(binding.real(formula)))
    if isinstance(points, Infinite) and points.direction > 0:
        return inf
    if not is_integer(points) or points < 1:
        raise InputError(f"{formula.origin}: expected a whole number from 1 up, or inf.")
    return int(points)


def _finite_moments(definition: Definition, binding: Binding) -> int | None:
    """Return how many moments have an order below `moments_below`."""
    if (formula := definition.formulas.get("moments_below")) is None:
        return None
    bound, judge = binding.real(formula), binding.judge
    if judge.order(bound, constant(mpq(_COUNTLESS))) == 1:
        return None
    if judge.order(bound, constant(ZERO)) == -1:
        return 0
    return -judge.floor(lambda arithmetic: -bound(arithmetic), formula.origin)


def truncate_density(weight: Weight, support: Support, judge: Judge) -> Weight:
    """Cut a weight that has a density. The closed forms no longer hold, so it will be sampled."""
    return weight._replace(measure=weight.measure.density_cut_to(support))


def _indeterminate(weight: Weight) -> Weight:
    """Warn that the moments do not determine the weight, unless a truncation cuts its tails off."""
    warning = f"{weight.measure.label} {INDETERMINATE}"
    truncate = weight.truncate

    def cut(support: Support, judge: Judge) -> Weight:
        assert truncate is not None
        narrower = truncate(support, judge)
        bounded = len(support.finite_ends()) == 2
        return narrower if bounded else narrower._replace(warnings=(*narrower.warnings, warning))

    return weight._replace(warnings=(*weight.warnings, warning), truncate=cut if truncate else None)
