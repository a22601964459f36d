"""--loc and --scale or --interval, then --support, then --normalize. `sources` adds --times and --map."""

from collections.abc import Sequence

from gmpy2 import mpq

from cgq.engine.measure import UNPLACED, Placement
from cgq.errors import InputError, NoRuleError
from cgq.formula.arithmetic import Real, constant, is_infinite
from cgq.formula.judge import Judge
from cgq.formula.values import ONE, ZERO, typed
from cgq.weights.spec import Scalar, Weight, WeightSpec, real
from cgq.weights.truncation import cut, warned
lazy from cgq.weights import interval
lazy from cgq.weights.mass import mass_of, scaled
lazy from cgq.weights.mixture import mixture


def modify(weight: Weight, spec: WeightSpec, judge: Judge, any_mass: bool = False) -> Weight:
    """Apply the spec's modifiers to a weight, which its own definition may already have placed.

    `any_mass` says that it will be normalised later.
    """
    support = spec.support
    if doubts := _placed_twice(weight, spec):
        weight = warned(weight, doubts)
    if spec.interval is None:
        weight = weight._replace(measure=weight.measure.moved(_placement(spec, judge), judge))
    else:
        if spec.loc is not None or spec.scale is not None:
            raise InputError("--interval and --loc or --scale each place the weight.\nUse one or the other.")
        if support is not None and len(weight.measure.support.finite_ends()) < 2:  # it supplies the range to move
            weight, support = _cut_to_support(weight, support, judge), None
        weight = interval.moved_onto(
            weight, *_ends(spec.interval, "--interval", judge), judge, any_mass or spec.normalize
        )
    if support is not None:
        weight = _cut_to_support(weight, support, judge)
    return weight._replace(measure=weight.measure.normalised()) if spec.normalize else weight


def _placed_twice(weight: Weight, spec: WeightSpec) -> list[str]:
    """Warn whoever gives a mean or a rate with --loc or --scale, since R and scipy have only one of each.

    A shift after a scale, as in sd with --loc, means what anyone would expect.
    """
    located, scaled, name = weight.placed_by.get("loc"), weight.placed_by.get("scale"), weight.name
    doubts, way_out = [], "Keep one, unless you mean both."
    if located and spec.loc is not None:
        doubts.append(f"{located} has already shifted {name}, and --loc shifts it again. {way_out}")
    if scaled and spec.scale is not None:
        doubts.append(f"{scaled} has already scaled {name}, and --scale scales it again. {way_out}")
    elif located and spec.scale is not None:
        doubts.append(
            f"--scale applies last, so it multiplies the {located} of {name} too. "
            f"To shift after scaling, give --loc in place of {located}."
        )
    return doubts


def _placement(spec: WeightSpec, judge: Judge) -> Placement:
    if spec.loc is None and spec.scale is None:
        return UNPLACED
    loc = constant(ZERO) if spec.loc is None else judge.simplified(real(spec.loc, "--loc"))
    scale = constant(ONE) if spec.scale is None else judge.simplified(real(spec.scale, "--scale"))
    if not (direction := judge.order(scale, constant(ZERO))):
        raise InputError(f"--scale must not be 0{'' if direction == 0 else ', and cannot be told from it'}.")
    return Placement(loc, scale, direction)


def _ends(given: Sequence[Scalar], flag: str, judge: Judge) -> tuple[Real, Real]:
    low, high = (judge.simplified(real(end, flag, infinite=flag == "--support")) for end in given)
    if judge.order(low, high) != -1:
        order = "LO below HI" if flag == "--support" else "A below B"
        raise InputError(f"{flag} needs {order}, not {' and '.join(map(typed, given))}.")
    return low, high


def unnormalised(weight: Weight, judge: Judge) -> Weight:
    """Return the same weight, with any division by its mass made part of it, so that more can follow."""
    measure = weight.measure
    if not measure.placement.normalize:
        return weight
    if measure.closed is None and not measure.parts:  # a sampled mass must stay out of the density's own formula
        return mixture(measure.label, [(constant(ONE), weight)], judge)._replace(
            name=weight.name, parameters=weight.parameters
        )
    mass = mass_of(measure)
    return scaled(weight._replace(measure=measure.normalised(False)), lambda arithmetic: mpq(1) / mass(arithmetic))


def _cut_to_support(weight: Weight, given: Sequence[Scalar], judge: Judge) -> Weight:
    """Return the weight on the overlap of its own support and --support."""
    low, high = _ends(given, "--support", judge)
    weight = unnormalised(weight, judge)
    narrower = cut(weight, low, high, judge, weight.measure.claimed_within)
    if narrower is None:
        raise NoRuleError(
            f"{weight.measure.label} has no mass inside --support.\nChoose an interval that overlaps its own"
            f"{', or move it there with --interval A B' * (len(weight.measure.support.finite_ends()) == 2)}."
        )
    return warned(narrower, _stretch_warnings(weight, low, high, given, judge))


def _stretch_warnings(weight: Weight, low: Real, high: Real, given: Sequence[Scalar], judge: Judge) -> list[str]:
    """Warn whoever expects --support to stretch a weight. For observations it is plainly a filter."""
    sides = zip((low, high), weight.measure.final_support(), (-1, 1), map(typed, given))
    beyond = [text for end, own, side, text in sides if not is_infinite(end) and judge.order(end, own) == side]
    if not beyond or weight.observations is not None:
        return []
    finite = len(weight.measure.support.finite_ends()) == 2
    return [
        f"--support only cuts, and {' and '.join(beyond)} lie{'s' * (len(beyond) == 1)} beyond the support of "
        f"{weight.measure.label}, which is not stretched. To move it, use "
        f"{'--interval A B' if finite else '--loc and --scale (--interval is for a finite support)'}."
    ]
