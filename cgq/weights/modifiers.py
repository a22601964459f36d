"""--loc and --scale, then --support, then --normalize."""

from typing import Any

from cgq.engine.measure import Measure, Point
from cgq.errors import InputError, NoRuleError
from cgq.formula.accuracy import order
from cgq.formula.arithmetic import Real, constant
from cgq.formula.values import ONE, ZERO
from cgq.weights.spec import Weight, WeightSpec, real, typed


def modify(weight: Weight, spec: WeightSpec) -> Weight:
    """Apply the spec's modifiers to a weight of the standard variable."""
    loc = constant(ZERO) if spec.loc is None else real(spec.loc, "--loc")
    scale = constant(ONE) if spec.scale is None else real(spec.scale, "--scale")
    if (direction := order(scale, constant(ZERO))) == 0:
        raise InputError("--scale must not be 0.")
    changes: dict[str, Any] = {"loc": loc, "scale": scale, "normalize": spec.normalize}
    placed = weight.measure._replace(**changes)
    low, high = (_placed(placed, end.standard) for end in placed.support)
    if spec.support is not None:
        ends = [placed.point(end) for end in _read_support(spec)][::direction]
        weight, low, high = _narrowed(weight, (low, high), (ends[0], ends[1]))
    changes["support"] = (low, high)
    measure = weight.measure._replace(**changes)
    if (rounded := measure.rounded) is not None:
        moved = rounded._replace(perturbed=lambda seed: rounded.perturbed(seed)._replace(**changes))
        measure = measure._replace(rounded=moved)
    return weight._replace(measure=measure)


def _placed(measure: Measure, standard: Real) -> Point:
    return Point(standard, lambda arithmetic: measure.place(arithmetic, standard(arithmetic)))


def _read_support(spec: WeightSpec) -> tuple[Real, Real]:
    assert spec.support is not None
    low, high = (real(end, "--support", infinite=True) for end in spec.support)
    if order(low, high) >= 0:
        raise InputError(f"--support needs LO below HI, not {' and '.join(map(typed, spec.support))}.")
    return low, high


def _narrowed(weight: Weight, own: tuple[Point, Point], asked: tuple[Point, Point]) -> tuple[Weight, Point, Point]:
    """Return the weight on the overlap of two supports, and that overlap."""
    cuts_low, cuts_high = (
        order(asked[0].standard, own[0].standard) > 0,
        order(asked[1].standard, own[1].standard) < 0,
    )
    low, high = asked[0] if cuts_low else own[0], asked[1] if cuts_high else own[1]
    if not (cuts_low or cuts_high) or weight.truncate is None:
        return weight, low, high
    overlap = order(low.standard, high.standard)
    if overlap > 0 or (overlap == 0 and weight.measure.density is not None):
        raise NoRuleError(
            f"{weight.measure.label} has no mass inside --support.\nChoose an interval that overlaps its own."
        )
    return weight.truncate(low.standard, high.standard), low, high
