"""The Weight of a definition: a named one, or one typed as --moment or --density."""

from collections.abc import Callable, Mapping
from functools import partial

from gmpy2 import mpq

from cgq.engine.measure import Measure
from cgq.errors import AccuracyError, InputError, excerpt
from cgq.formula import functions
from cgq.formula.accuracy import approximate, holds, order
from cgq.formula.arithmetic import Curve, Real, rational
from cgq.formula.interpreter import Formula, FormulaError
from cgq.formula.values import ZERO, is_integer
from cgq.weights.named.binding import Binding
from cgq.weights.named.definition import Definition, Parameter
from cgq.weights.spec import WHOLE_LINE, Scalar, Weight, standard_support

_INFINITY = float("inf")


def typed_definition(key: str, text: str, parameters: Mapping[str, Scalar]) -> Definition:
    """Return the definition that `--moment`, `--density` or `--g` amounts to."""
    variable = "r" if key == "moment" else "x"
    formula = Formula(text, f"--{key}", [variable, *parameters], recursive=key == "moment")
    used = {name: Parameter(infinite=True) for name in parameters if name in formula.names and name != variable}
    return Definition(name=f"--{key} {excerpt(text, 40)}", parameters=used, formulas={key: formula})


def from_definition(definition: Definition, given: Mapping[str, Scalar], breaks: tuple[Real, ...]) -> Weight:
    binding, formulas = Binding(definition, given), definition.formulas
    label = definition.name
    if binding.texts:
        label += " with " + ", ".join(f"{name}={text}" for name, text in binding.texts.items())
    support = WHOLE_LINE
    if definition.support is not None:
        support = standard_support(*map(binding.real, definition.support))
        if order(support[0].standard, support[1].standard) > 0:
            raise InputError(f"{definition.support[0].origin}: the lower end is above the upper.")
    measure = Measure(label, support, points=_points(definition, binding), finite_moments=_finite(definition, binding))

    def even() -> bool:
        return "density" in formulas and binding.parity(formulas["density"]) == 1

    if "density" in formulas:
        density = binding.density(formulas["density"], (*map(binding.real, definition.breaks), *breaks))
        measure = measure._replace(density=density, points=_INFINITY)
    # The proof leans on this symmetry, so the ends must mirror each other exactly.
    symmetric = _declared_symmetric(definition, binding, measure) or (_mirrored_exactly(measure) and even())
    measure = _closed_forms(measure, formulas, binding, symmetric)._replace(symmetric=symmetric)
    warnings = tuple(f"{label}: {text}" for when, text in definition.warnings if holds(binding.real(when)))
    weight = Weight(definition.name, measure, binding.texts, warnings)
    if "pmf" in formulas:
        from cgq.weights.named.discrete import with_pmf

        weight = with_pmf(weight, binding.curve(formulas["pmf"]))
    elif "density" in formulas:
        weight = weight._replace(truncate=partial(truncate_density, weight, lambda: symmetric or even()))
    elif definition.support is not None:
        weight = weight._replace(truncate=partial(_cannot_truncate, label))
    if "determinate" in formulas and not holds(binding.real(formulas["determinate"])):
        return _indeterminate(weight)
    return weight


def _closed_forms(measure: Measure, formulas: Mapping[str, Formula], binding: Binding, symmetric: bool) -> Measure:
    if "moment" in formulas:
        measure = measure._replace(moments=binding.moments(formulas["moment"], symmetric))
    if "alpha" in formulas:
        mass = binding.real(formulas["mass"]) if "mass" in formulas else binding.real(formulas["beta"], k=ZERO)
        measure = measure._replace(recurrence=binding.recurrence(formulas["alpha"], formulas["beta"]), mass=mass)
    return measure


def _points(definition: Definition, binding: Binding) -> float | None:
    if (formula := definition.formulas.get("points")) is None:
        return None
    if approximate(binding.real(formula)) == _INFINITY:
        return _INFINITY
    points = rational(binding.real(formula))
    if points is None or not is_integer(points) or points < 1:
        raise InputError(f"{formula.origin}: expected a whole number from 1 up, or inf.")
    return int(points)


def _finite(definition: Definition, binding: Binding) -> int | None:
    """Return how many moments have an order below `moments_below`."""
    if (formula := definition.formulas.get("moments_below")) is None:
        return None
    bound = binding.real(formula)
    if not abs(rough := approximate(bound)) < 10**9:
        return None if rough > 0 else 0
    return max(0, int(approximate(lambda arithmetic: -functions.floor(-bound(arithmetic)))))


def _mirrored(low: Real, high: Real) -> bool:
    return order(low, lambda arithmetic: -high(arithmetic)) == 0


def _mirrored_exactly(measure: Measure) -> bool:
    low, high = (end.standard for end in measure.support)
    exact = all(rational(end) is not None or abs(approximate(end)) == _INFINITY for end in (low, high))
    return exact and _mirrored(low, high)


def _declared_symmetric(definition: Definition, binding: Binding, measure: Measure) -> bool:
    formula = definition.formulas.get("symmetric")
    try:
        if formula is None or not holds(binding.real(formula)):
            return False
    except AccuracyError:
        return False
    low, high = (end.standard for end in measure.support)
    if not _mirrored(low, high):
        raise InputError(f"{formula.origin}: the support is not symmetric about 0.")
    if (density := measure.density) is not None:
        reach = mpq(min(approximate(high), 3))
        for x in (reach * 3 / 17, reach * 11 / 13):
            try:
                differs = order(_at(density.at, x), _at(density.at, -x))
            except FormulaError:
                continue
            if differs:
                raise InputError(f"{formula.origin}: the density is not the same at x and -x.")
    return True


def _at(curve: Curve, x: mpq) -> Real:
    return lambda arithmetic: curve(arithmetic, x)


def truncate_density(weight: Weight, even: Callable[[], bool], low: Real, high: Real) -> Weight:
    """Cut a weight that has a density. The closed forms no longer hold, so it will be sampled."""
    measure = weight.measure._replace(
        support=standard_support(low, high),
        moments=None,
        recurrence=None,
        mass=None,
        finite_moments=None,
        symmetric=_mirrored(low, high) and even(),
    )
    return weight._replace(measure=measure)


def _cannot_truncate(label: str, low: Real, high: Real) -> Weight:
    raise InputError(f"{label} has no density, so --support cannot truncate it.\nAdd a density or pmf to its file.")


def _indeterminate(weight: Weight) -> Weight:
    """Warn that the moments do not determine the weight, unless a truncation cuts its tails off."""
    warning = (
        f"{weight.measure.label} is not determined by its moments. The rule is exact for polynomials, "
        "but for other integrands it can converge to a wrong limit as n grows."
    )
    truncate = weight.truncate

    def cut(low: Real, high: Real) -> Weight:
        assert truncate is not None
        narrower = truncate(low, high)
        bounded = all(abs(approximate(end)) < _INFINITY for end in (low, high))
        return narrower if bounded else narrower._replace(warnings=(*narrower.warnings, warning))

    return weight._replace(warnings=(*weight.warnings, warning), truncate=cut if truncate else None)
