"""--times: a weight multiplied by a nonnegative function of the final x, part by part."""

from collections.abc import Sequence
from functools import partial
from math import inf
from typing import NamedTuple

from gmpy2 import mpq

from cgq.engine.coefficients.moments import standard_moments
from cgq.engine.measure import ClosedForms, Measure, Placement, Support
from cgq.engine.rounding import brief
from cgq.errors import InputError, NoMassError, NoRuleError, excerpt
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Arithmetic, Curve, KnownCurve, constant, evaluated_at, product, rational
from cgq.formula.interpreter import Formula
from cgq.formula.judge import Judge
from cgq.formula.polynomial import Polynomial
from cgq.formula.tree import Node
from cgq.formula.values import ONE, ZERO, Undefined, Value, is_zero
from cgq.weights import points
from cgq.weights.mixture import with_parts
from cgq.weights.named import discrete
from cgq.weights.named.binding import Binding
from cgq.weights.series import power_sums
from cgq.weights.spec import Weight
lazy from cgq.weights.negative_factor import negative_place
lazy from cgq.weights.timed_table import table_times


class _Multiplier(NamedTuple):
    """The function, as one part of the weight sees it."""

    text: str
    curve: Curve
    polynomial: Polynomial
    even: bool
    placements: tuple[Placement, ...] = ()
    """They lead from the part's standard variable to the final x, the innermost first."""

    def within(self, placement: Placement) -> _Multiplier:
        even = self.even and rational(placement.loc) == 0
        return self._replace(even=even, placements=(placement, *self.placements))

    def x(self, arithmetic: Arithmetic, standard: Value) -> Value:
        for placement in self.placements:
            standard = placement.final(arithmetic, standard)
        return standard

    def at(self, arithmetic: Arithmetic, standard: Value) -> Value:
        return self.curve(arithmetic, self.x(arithmetic, standard))

    def times(self, curve: Curve) -> Curve:
        """Multiply a density or a pmf. Where that is 0, the function need have no value."""

        def multiplied(arithmetic: Arithmetic, standard: Value) -> Value:
            height = curve(arithmetic, standard)
            return ZERO if is_zero(height) else height * self.at(arithmetic, standard)

        numbers = [number for placement in self.placements for number in placement[:2]]
        return KnownCurve(multiplied, "times", numbers, [curve, self.curve])

    def coefficients(self, arithmetic: Arithmetic, part: Node | None = None) -> list[Value]:
        """Return those of the polynomial, or of a part of the formula that is one, in the standard variable."""
        scale: Value = ONE
        for placement in self.placements:
            scale *= placement.scale(arithmetic)
        return self.polynomial.coefficients(arithmetic, (self.x(arithmetic, ZERO), scale), part)

    def degree_on(self, measure: Measure, judge: Judge) -> int | None:
        """Return the degree, if it is a polynomial that is shown to be positive on the support, but for its roots."""
        if (degree := self.polynomial.degree()) is None:
            return None
        low, high = (judge.simplified(evaluated_at(self.x, end.standard)) for end in measure.support)
        ascending = sum(placement.direction < 0 for placement in self.placements) % 2 == 0
        try:
            if self.polynomial.sign_on(*((low, high) if ascending else (high, low)), judge) != 1:
                return None
            while degree and judge.order(partial(self._coefficient, degree), constant(ZERO)) == 0:
                degree -= 1
        except ZeroDivisionError, Undefined:  # the formula itself says where, once it is evaluated
            return None
        return degree

    def _coefficient(self, power: int, arithmetic: Arithmetic) -> Value:
        return self.coefficients(arithmetic)[power]


def multiplied(weight: Weight, formula: Formula, binding: Binding) -> Weight:
    """Return a weight, which must not be normalised, times a formula in x."""
    polynomial = Polynomial(formula.tree, partial(binding.part, formula))
    multiplier = _Multiplier(formula.text, binding.known_curve(formula), polynomial, binding.parity(formula) == 1)
    if (result := _multiplied(weight, multiplier, binding.judge)) is None:
        raise NoRuleError(f"--times is 0 wherever {weight.measure.label} has mass.\nCheck it, and the support.")
    return result._replace(untimed=weight, times=multiplier.curve)


def _multiplied(weight: Weight, multiplier: _Multiplier, judge: Judge) -> Weight | None:
    """Return None if no mass is left."""
    measure, g = weight.measure, multiplier.within(weight.measure.placement)
    label = f"{measure.label} times {excerpt(g.text, 40)}"
    if weight.parts:
        terms = [(factor, new) for factor, part in weight.parts if (new := _multiplied(part, g, judge))]
        return with_parts(weight, terms, judge, g.even)._replace(truncate=None) if terms else None
    pmf, observations, degree = weight.pmf, weight.observations, g.degree_on(measure, judge)
    new = weight._replace(
        pmf=pmf and g.times(pmf),
        observations=observations
        and (lambda: ((x, product(mass, evaluated_at(g.at, constant(x)))) for x, mass in observations())),
        truncate=weight.truncate and partial(_cut_and_multiplied, weight, multiplier),
        probability=None,
    )
    density, count = measure.density, None
    if density is not None:
        density = density._replace(at=g.times(density.at), constant=False, even=density.even and g.even)
    if points.is_listable(weight, judge):
        if not (count := points.count_in_sum([new], judge)):
            return None
    elif density or (degree is not None and measure.points == inf):
        count = inf
    closed = finite = None
    if measure.closed is not None and degree is not None:
        closed = _closed_forms(measure, g, degree)
        finite = None if measure.finite_moments is None else max(0, measure.finite_moments - degree)
    elif new.pmf is not None:
        closed, finite, warnings = discrete.summed(new.pmf, measure.support, label, judge)
        new = new._replace(warnings=(*new.warnings, *warnings))
    elif new.observations is not None:
        each = new.observations
        closed = ClosedForms(lambda arithmetic, count: power_sums(each(), label, arithmetic, count))
    elif density is not None and weight.knots is not None:
        closed = table_times(weight, g.at, g.even and measure.centre == 0, label, judge)
    elif density is None:
        raise InputError(
            f"{measure.label} is known only by its moments, so its factor must be a polynomial, given as --times, "
            "that is nonnegative on its support.\nState the support with --support LO HI, or give the weight's density."
        )
    if degree is None and not points.is_listable(weight, judge):
        new = new._replace(warnings=(*new.warnings, *_if_negative(weight, g)))
    return new._replace(measure=Measure(label, measure.support, closed, density, count, finite, measure.placement))


def _cut_and_multiplied(weight: Weight, multiplier: _Multiplier, support: Support, judge: Judge) -> Weight:
    assert weight.truncate is not None
    narrower = weight.truncate(support, judge)
    placed = narrower._replace(measure=narrower.measure.placed(weight.measure.placement), truncate=weight.truncate)
    if placed.measure.points == 0 or (result := _multiplied(placed, multiplier, judge)) is None:
        raise NoMassError(f"--times is 0 wherever this part of {weight.measure.label} has mass.")
    return result


def _if_negative(weight: Weight, g: _Multiplier) -> list[str]:
    """Warn of a negative factor. Where the weight is not negligible there, the table will be refused as well."""
    measure = weight.measure
    height = measure.density.at if measure.density else weight.pmf
    assert height is not None
    polynomials = (partial(g.coefficients, part=part) for part in g.polynomial.parts())
    if (place := negative_place(g.at, height, measure.support, polynomials, weight.pmf is not None)) is None:
        return []
    x = brief(approximate(evaluated_at(g.x, constant(place))))
    return [
        f"--times is negative at x = {x}, where {measure.label} has mass, so their product is not a weight. "
        "Cut that part off with --support LO HI."
    ]


def _closed_forms(measure: Measure, g: _Multiplier, degree: int) -> ClosedForms:
    """Each new moment is a sum of old ones."""

    def moments(source: Measure, arithmetic: Arithmetic, count: int) -> Sequence[Value]:
        old, coefficients = standard_moments(source, arithmetic, count + degree), g.coefficients(arithmetic)
        return [sum((c * m for c, m in zip(coefficients, old[r : r + degree + 1])), mpq(0)) for r in range(count)]

    listed, rounded = measure.listed_moments, measure.rounded
    return ClosedForms(
        partial(moments, measure),
        listed=None if listed is None else max(0, listed - degree),
        rounded=rounded and rounded._replace(perturbed=lambda seed: _closed_forms(measure.perturbed(seed), g, degree)),
    )
