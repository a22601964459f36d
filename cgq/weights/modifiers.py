"""--loc and --scale, then --support, then --normalize."""

from cgq.engine.measure import Placement, Point, Support
from cgq.errors import InputError, NoRuleError
from cgq.formula.arithmetic import constant
from cgq.formula.judge import Judge
from cgq.formula.values import ONE, ZERO
from cgq.weights.spec import Weight, WeightSpec, real, typed


def modify(weight: Weight, spec: WeightSpec, judge: Judge) -> Weight:
    """Apply the spec's modifiers to a weight of the standard variable."""
    placement = _placement(spec, judge)
    if spec.support is not None:
        low, high = _asked_ends(spec, placement, judge)
        weight = _narrowed(weight, low, high, judge)
    return weight._replace(measure=weight.measure.placed(placement))


def _placement(spec: WeightSpec, judge: Judge) -> Placement:
    loc = constant(ZERO) if spec.loc is None else judge.simplified(real(spec.loc, "--loc"))
    scale = constant(ONE) if spec.scale is None else judge.simplified(real(spec.scale, "--scale"))
    if not (direction := judge.order(scale, constant(ZERO))):
        raise InputError(f"--scale must not be 0{'' if direction == 0 else ', and cannot be told from it'}.")
    return Placement(loc, scale, direction, spec.normalize)


def _asked_ends(spec: WeightSpec, placement: Placement, judge: Judge) -> list[Point]:
    """Return the ends of --support, in the order of the standard variable."""
    assert spec.support is not None
    low, high = (judge.simplified(real(end, "--support", infinite=True)) for end in spec.support)
    if judge.order(low, high) != -1:
        raise InputError(f"--support needs LO below HI, not {' and '.join(map(typed, spec.support))}.")
    return [placement.point(end, judge) for end in (low, high)][:: placement.direction]


def _narrowed(weight: Weight, low: Point, high: Point, judge: Judge) -> Weight:
    """Return the weight on the overlap of its own support and another."""
    measure, own = weight.measure, weight.measure.support
    doubt = f"an end of --support cannot be told from that of {measure.label}"
    cuts_low = judge.decide(low.standard, own.low.standard, doubt) > 0
    cuts_high = judge.decide(high.standard, own.high.standard, doubt) < 0
    if not (cuts_low or cuts_high):
        return weight
    support = Support(low if cuts_low else own.low, high if cuts_high else own.high, judge)
    if weight.truncate is None:
        return weight._replace(measure=measure.claimed_within(support))
    overlap = judge.decide(support.low.standard, support.high.standard, doubt)
    if overlap > 0 or (overlap == 0 and measure.density is not None):
        raise NoRuleError(f"{measure.label} has no mass inside --support.\nChoose an interval that overlaps its own.")
    return weight.truncate(support, judge)
