"""The law of a sum of independent variables, whose cumulants are the sums of theirs."""

from collections.abc import Sequence
from functools import partial
from math import inf
from typing import NamedTuple, NoReturn

from gmpy2 import mpq

from cgq import limits
from cgq.engine.measure import ClosedForms, Measure, Placement, Point, Rounded, Series, Support
from cgq.errors import InputError, NoRuleError
from cgq.formula import functions
from cgq.formula.arithmetic import Arithmetic, Real, constant, once, rational
from cgq.formula.judge import Judge
from cgq.formula.values import ONE, ZERO, Value, sign
from cgq.weights import points
from cgq.weights.cumulants import cumulants_from_moments, moments_from_cumulants
from cgq.weights.mass import finite_moments_of, moments_of
from cgq.weights.spec import Weight

_MOST_SUMS, _MOST_IRRATIONAL_SUMS = 100_000, 2_000
"""Sums of two points that are formed to count the distinct ones: under a second. With more, step 1 finds it."""


class Addend(NamedTuple):
    weight: Weight
    copies: int = 1


class _Variable(NamedTuple):
    """An addend, as its cumulants are found."""

    measure: Measure
    copies: int
    moments: Series
    """Of the standard variable."""
    origin: mpq
    """Its mean if that is rational, else 0. Measured from there, a sum of symmetric addends is symmetric about 0."""


def convolution(addends: Sequence[Addend], judge: Judge, any_mass: bool) -> Weight:
    """Return the weight of the sum. Its mass is the product of theirs; or 1, if `any_mass` will do."""
    weights = [weight for weight, _ in addends]
    name, label = (_joined(addends, texts) for texts in zip(*((w.name, w.measure.label) for w in weights)))
    variables = [_variable(*addend) for addend in addends]
    counts = (finite_moments_of(weight.measure) for weight in weights)
    finite = min((count for count in counts if count is not None), default=None)

    def total(places: Sequence[Real]) -> Real:
        return judge.simplified(once(lambda a: sum((v.copies * x(a) for v, x in zip(variables, places)), ZERO)))

    placement = Placement(total([v.measure.placement.at(Point(constant(v.origin))) for v in variables]))
    low, high = (placement.point(total(ends), judge) for ends in zip(*(w.measure.final_support() for w in weights)))
    closed = _closed_forms(variables, any_mass)
    measure = Measure(label, Support(low, high, judge), closed, None, _points(addends, judge), finite, placement)
    warnings = tuple(dict.fromkeys(warning for weight in weights for warning in weight.warnings))
    is_claim = all(weight.truncate is None for weight in weights)
    return Weight(name, measure, weights[0].parameters, warnings, truncate=None if is_claim else _refuse_to_cut)


def _joined(addends: Sequence[Addend], texts: Sequence[str]) -> str:
    terms = (f"{copies} copies of {text}" if copies > 1 else text for (_, copies), text in zip(addends, texts))
    return f"the sum of {' and '.join(terms)}"


def _refuse_to_cut(*_: object) -> NoReturn:
    raise InputError(
        "a sum of independent variables is known only by its moments, so it cannot be cut.\n"
        "To cut a term before adding it, write it as in 'normal(support=(0, 3))'."
    )


def _variable(weight: Weight, copies: int) -> _Variable:
    measure, origin = weight.measure, None
    if weight.function is not None or weight.cover is not None:
        raise InputError(
            "--copies and --plus need moments to any precision, and a function in doubles gives none.\n"
            "Give the density as a formula."
        )
    moments = moments_of(measure)
    if measure.closed and measure.finite_moments != 1 and measure.listed_moments != 1:
        if recurrence := measure.closed.recurrence:
            origin = rational(lambda arithmetic: recurrence(arithmetic, 1)[0])
        else:
            origin = rational(lambda arithmetic: _of_law(measure, moments(arithmetic, 2))[1])
    return _Variable(measure, copies, moments, origin or ZERO)


def _of_law(measure: Measure, moments: Sequence[Value]) -> list[Value]:
    """Divide moments by the mass."""
    if sign(moments[0]) <= 0:
        raise NoRuleError(f"the mass of {measure.label} is not positive.\nCheck the moment of order 0.")
    return [ONE, *(moment / moments[0] for moment in moments[1:])]


def _closed_forms(variables: Sequence[_Variable], any_mass: bool) -> ClosedForms:
    def perturbed(seed: int) -> ClosedForms:
        moved = (
            v._replace(moments=moments_of(v.measure.perturbed(seed))) if v.measure.rounded else v for v in variables
        )
        return _closed_forms(list(moved), any_mass)

    listed = [count for v in variables if (count := v.measure.listed_moments) is not None]
    digits = [v.measure.rounded.digits for v in variables if v.measure.rounded]
    rounded = Rounded(min(digits), perturbed) if digits else None
    return ClosedForms(partial(_moments, variables, any_mass), listed=min(listed, default=None), rounded=rounded)


def _moments(variables: Sequence[_Variable], any_mass: bool, arithmetic: Arithmetic, count: int) -> list[Value]:
    totals: list[Value] = [ZERO] * (count - 1)
    mass: Value = ONE
    for measure, copies, series, origin in variables:
        moments = series(arithmetic, count)
        cumulants = cumulants_from_moments(_of_law(measure, moments), arithmetic)
        cumulants[:1] = [mean - origin for mean in cumulants[:1]]
        scale, factor = measure.placement.scale(arithmetic), arithmetic.shorten(mpq(copies))
        for r, cumulant in enumerate(cumulants):
            factor = arithmetic.shorten(factor * scale)
            totals[r] += factor * cumulant
        if not (any_mass or measure.placement.normalize):
            mass *= functions.power(arithmetic, moments[0], mpq(copies))
    return [mass * moment for moment in moments_from_cumulants(totals, arithmetic)]


def _points(addends: Sequence[Addend], judge: Judge) -> float | None:
    """Return how many distinct values the sum takes: inf if no rule could use all, None if that is not known."""
    counts = [weight.measure.points for weight, _ in addends]
    # Each term with p points adds p - 1 values at least.
    if sum(((count or 1) - 1) * copies for count, (_, copies) in zip(counts, addends)) >= limits.NODES:
        return inf
    if not all(points.is_listable(weight, judge) for weight, _ in addends):
        return None
    sums, work = [constant(ZERO)], 0
    for weight, copies in addends:
        places = points.distinct(list(points.final_places(weight, judge)), judge)
        most = _MOST_SUMS if None not in map(rational, (*places, *sums)) else _MOST_IRRATIONAL_SUMS
        for _ in range(copies if len(places) > 1 else 0):
            if (work := work + len(sums) * len(places)) > most:
                return None
            sums = points.distinct([_plus(x, y) for x in sums for y in places], judge)
    return len(sums)


def _plus(first: Real, second: Real) -> Real:
    return lambda arithmetic: first(arithmetic) + second(arithmetic)
