"""A weight's mass and moments as numbers in their own right, and a weight times a number."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial

import gmpy2
from gmpy2 import mpfr

from cgq.engine.coefficients.moments import standard_moments
from cgq.engine.coefficients.route import route_for
from cgq.engine.fields import Number
from cgq.engine.ladder import Options, climb
from cgq.engine.measure import UNPLACED, Measure, Series
from cgq.engine.problems.moments_problem import MomentsProblem
from cgq.engine.rounding import ZERO_TEXT, Rounder
from cgq.errors import NoRuleError
from cgq.formula.arithmetic import Arithmetic, Real, once, product
from cgq.formula.floating import Floating
from cgq.formula.values import ZERO, NotRational, Undecided, Value, is_exact
from cgq.progress import silent
from cgq.weights.spec import Weight
lazy from cgq.proof.sampled import enclosed_moments


def mass_of(measure: Measure) -> Real:
    """Return a measure's mass before any normalising. That of a sampled one is never exact."""
    moments = moments_of(measure)
    return once((measure.closed and measure.closed.mass) or (lambda arithmetic: moments(arithmetic, 1)[0]))


def moments_of(measure: Measure) -> Series:
    """Return the moments of a measure's standard variable, before any normalising."""
    if measure.finite_moments == 0 or measure.points == 0:
        size = "no" if measure.points == 0 else "infinite"
        raise NoRuleError(f"{measure.label} has {size} mass.\nCheck the weight and its support.")
    if measure.closed is not None:
        return partial(standard_moments, measure)
    return partial(_sampled_moments, measure, _sampler(measure))


def finite_moments_of(measure: Measure) -> int | None:
    """Return how many moments converge, if not all. A density that is no weight is refused here."""
    return measure.finite_moments if measure.closed else route_for(measure).step_one(1).finite_moments()


def _sampler(measure: Measure) -> Callable[[int, int], Sequence[Number]]:
    """Return a function that gives so many moments to at least so many bits."""
    route = cache(partial(route_for, measure.normalised(False)))

    @cache
    def to_digits(count: int, digits: int) -> Sequence[Number]:
        problem = MomentsProblem(route(), count)
        problem.measure = measure.placed(UNPLACED)  # the route keeps the placement, for its messages
        table = climb(problem, Rounder(digits), Options(), silent)
        values = table.levels[-1].columns["moment"]
        return [ZERO if text == ZERO_TEXT else value for text, value in zip(table.texts["moment"], values)]

    # Powers of two, so that the levels of one table mostly share a result.
    return lambda count, bits: to_digits(count, 1 << math.ceil(math.log2(bits * math.log10(2) + 2)))


def _sampled_moments(
    measure: Measure, to_bits: Callable[[int, int], Sequence[Number]], arithmetic: Arithmetic, count: int
) -> list[Value]:
    if arithmetic.rigorous:
        return enclosed_moments(measure, count)
    if not isinstance(arithmetic, Floating):
        raise NotRational if type(arithmetic) is Arithmetic else Undecided
    bits = arithmetic.rounding.bits
    return [
        moment if is_exact(moment) else arithmetic.number(moment, gmpy2.div_2exp(abs(mpfr(moment, 30)), bits))
        for moment in to_bits(count, bits)
    ]


def scaled(weight: Weight, factor: Real) -> Weight:
    """Return a weight times a positive number. It must not be normalised."""
    pmf, observations, truncate = weight.pmf, weight.observations, weight.truncate
    measure, function = weight.measure.scaled(factor), weight.function
    return weight._replace(
        measure=measure,
        parts=tuple((part.factor, own) for part, (_, own) in zip(measure.parts, weight.parts)),
        pmf=pmf and (lambda a, x: factor(a) * pmf(a, x)),
        observations=observations and (lambda: ((x, product(factor, mass)) for x, mass in observations())),
        truncate=truncate and (lambda support, judge: scaled(truncate(support, judge), factor)),
        function=function and function._replace(factor=product(factor, function.factor)),
        probability=None,
        uncut=None,
    )
