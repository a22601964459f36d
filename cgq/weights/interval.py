"""--interval: a finite support, moved linearly onto another."""

from gmpy2 import mpq

from cgq.engine.measure import Measure, Placement
from cgq.errors import InputError
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Real, product, rational
from cgq.formula.judge import Judge
from cgq.weights import points
from cgq.weights.mass import mass_of, scaled
from cgq.weights.mixture import with_parts
from cgq.weights.spec import Weight

_UNIT_MASS_BITS = 100
"""A mass that is not known exactly counts as 1 if it is so to 30 digits."""


def moved_onto(weight: Weight, start: Real, stop: Real, judge: Judge) -> Weight:
    """Move a weight onto [start, stop]."""
    measure = weight.measure
    if len(measure.support.finite_ends()) < 2:
        raise InputError(
            f"--interval moves a finite support, and that of {measure.label} is infinite.\n"
            "Cut it with --support LO HI, or place it with --loc and --scale."
        )
    low, high = measure.final_support()
    if judge.order(low, high) != -1:
        raise InputError(f"--interval cannot stretch {measure.label}, which lies at one point.\nMove it with --loc.")
    scale = judge.simplified(lambda a: (stop(a) - start(a)) / (high(a) - low(a)))
    loc = judge.simplified(lambda a: start(a) - scale(a) * low(a))
    if not (points.is_discrete(weight) or _is_law(weight)):
        weight = _raised(weight, scale, judge)
    return weight._replace(measure=weight.measure.moved(Placement(loc, scale), judge, (start, stop)))


def _is_law(weight: Weight) -> bool:
    """Tell whether a weight is a probability law: its file says so, or else its mass is 1, or was before a cut."""
    if weight.measure.placement.normalize:
        return True
    if weight.probability is not None:
        return weight.probability
    return (weight.uncut is not None and _has_unit_mass(weight.uncut)) or _has_unit_mass(weight.measure)


def _has_unit_mass(measure: Measure) -> bool:
    if measure.finite_moments == 0:
        return False
    mass, rounded = mass_of(measure), measure.rounded
    if (exact := rational(mass)) is not None and rounded is None:
        return bool(exact == 1)
    tolerance = mpq(1, 10 ** max(rounded.digits - 2, 3)) if rounded else mpq(1, 2**_UNIT_MASS_BITS)
    return bool(abs(mpq(approximate(mass, _UNIT_MASS_BITS + 8)) - 1) < tolerance)


def _raised(weight: Weight, scale: Real, judge: Judge) -> Weight:
    """Multiply the densities by the scale, so that stretching leaves their heights. Point masses stay."""
    if points.is_discrete(weight):
        return weight
    if not weight.parts or weight.measure.density is not None:
        return scaled(weight, scale)
    return with_parts(weight, [_raised_term(*term, scale, judge) for term in weight.parts], judge)


def _raised_term(factor: Real, part: Weight, scale: Real, judge: Judge) -> tuple[Real, Weight]:
    if part.parts or points.is_discrete(part):
        return factor, _raised(part, scale, judge)
    return product(factor, scale), part
