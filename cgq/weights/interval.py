"""--interval: a finite support, moved linearly onto another."""

from gmpy2 import mpq

from cgq.engine.measure import Measure, Placement
from cgq.errors import InputError
from cgq.formula.arithmetic import Real, constant, product, rational
from cgq.formula.judge import Judge
from cgq.formula.values import ONE
from cgq.weights import points
from cgq.weights.mass import mass_of, scaled
from cgq.weights.mixture import with_parts
from cgq.weights.spec import Weight

_SAMPLED_TOLERANCE = mpq(1, 10**12)
"""A sampled mass is compared with 1 this far, which the judge's first precision decides."""


def moved_onto(weight: Weight, start: Real, stop: Real, judge: Judge, any_mass: bool) -> Weight:
    """Move a weight onto [start, stop]. With `any_mass`, as before --normalize, a constant factor does not matter."""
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
    if not (points.is_discrete(weight) or (any_mass and not _has_points(weight)) or _is_law(weight, judge)):
        weight = _heightened(weight, scale, judge)
    return weight._replace(measure=weight.measure.moved(Placement(loc, scale), judge, (start, stop)))


def _has_points(weight: Weight) -> bool:
    return any(_has_points(part) for _, part in weight.parts) or points.is_discrete(weight)


def _is_law(weight: Weight, judge: Judge) -> bool:
    """Tell whether a weight is a probability law: its file says so, or else its mass is 1, or was before a cut."""
    if weight.measure.placement.normalize:
        return True
    if weight.probability is not None:
        return weight.probability
    return any(_has_unit_mass(measure, judge) for measure in (weight.uncut, weight.measure) if measure is not None)


def _has_unit_mass(measure: Measure, judge: Judge) -> bool:
    if measure.finite_moments == 0:
        return False
    mass, rounded = mass_of(measure), measure.rounded
    doubt = f"for --interval without --normalize, the mass of {measure.label} cannot be told from 1"
    if measure.closed is not None and (rounded is None or rational(mass) == 1):
        return judge.decide(mass, constant(ONE), doubt) == 0
    tolerance = mpq(1, 10 ** max(rounded.digits - 2, 3)) if rounded else _SAMPLED_TOLERANCE
    if judge.order(mass, constant(1 - tolerance)) == -1 or judge.order(mass, constant(1 + tolerance)) == 1:
        return False
    judge.assume(doubt)
    return True


def _heightened(weight: Weight, scale: Real, judge: Judge) -> Weight:
    """Multiply the densities by the scale, so that stretching leaves their heights. Point masses stay."""
    if points.is_discrete(weight):
        return weight
    if not weight.parts or weight.measure.density is not None:
        return scaled(weight, scale)
    return with_parts(weight, [_heightened_term(*term, scale, judge) for term in weight.parts], judge)


def _heightened_term(factor: Real, part: Weight, scale: Real, judge: Judge) -> tuple[Real, Weight]:
    if part.parts or points.is_discrete(part):
        return factor, _heightened(part, scale, judge)
    return product(factor, scale), part
