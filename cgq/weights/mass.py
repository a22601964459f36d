"""A weight's mass as a number in its own right, and a weight times a number."""

import math
from collections.abc import Callable
from functools import cache, partial

import gmpy2
from gmpy2 import mpfr

from cgq.engine.coefficients.moments import standard_moments
from cgq.engine.coefficients.route import route_for
from cgq.engine.ladder import Options, climb
from cgq.engine.measure import Measure
from cgq.engine.problems.moments_problem import MomentsProblem
from cgq.engine.rounding import Rounder
from cgq.errors import NoRuleError
from cgq.formula.arithmetic import Arithmetic, Real, once, product
from cgq.formula.floating import Floating
from cgq.formula.values import NotRational, Undecided, Value
from cgq.progress import silent
from cgq.weights.spec import Weight


def mass_of(measure: Measure) -> Real:
    """Return a measure's mass before any normalising. That of a sampled one is never exact."""
    if measure.finite_moments == 0 or measure.points == 0:
        size = "no" if measure.points == 0 else "infinite"
        raise NoRuleError(f"{measure.label} has {size} mass.\nCheck the weight and its support.")
    if measure.closed is not None:
        return once(measure.closed.mass or (lambda arithmetic: standard_moments(measure, arithmetic, 1)[0]))
    return once(partial(_sampled_mass, measure, _sampler(measure.normalised(False))))


def _sampler(measure: Measure) -> Callable[[int], mpfr]:
    """Return a function that gives the mass to at least so many bits."""
    route = cache(partial(route_for, measure))

    @cache
    def to_digits(digits: int) -> mpfr:
        table = climb(MomentsProblem(route(), 1), Rounder(digits), Options(), silent)
        return mpfr(table.levels[-1].columns["mass"][0], table.levels[-1].bits)

    # Powers of two, so that the levels of one table mostly share a result.
    return lambda bits: to_digits(1 << math.ceil(math.log2(bits * math.log10(2) + 2)))


def _sampled_mass(measure: Measure, to_bits: Callable[[int], mpfr], arithmetic: Arithmetic) -> Value:
    if arithmetic.rigorous:
        from cgq.proof.sampled import enclosed_moments

        return enclosed_moments(measure, 1)[0]
    if not isinstance(arithmetic, Floating):
        raise NotRational if type(arithmetic) is Arithmetic else Undecided
    bits = arithmetic.rounding.bits
    mass = to_bits(bits)
    return arithmetic.number(mass, gmpy2.div_2exp(mpfr(mass, 30), bits))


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
