"""The part of a weight on one piece. Unlike a cut to --support, it may leave out a point mass on one of its ends."""

from dataclasses import replace
from functools import partial

from gmpy2 import mpq

from cgq.engine.measure import UNPLACED, Point, Support
from cgq.errors import InputError, NoMassError
from cgq.formula.arithmetic import Real, constant, is_infinite
from cgq.formula.judge import Judge
from cgq.formula.values import ONE, ZERO
from cgq.weights import points
from cgq.weights.mass import mass_of
from cgq.weights.mixture import leaves, mixture
from cgq.weights.spec import Weight
from cgq.weights.truncation import cut, refuse_to_cut, standard_ends


def check_divisible(weight: Weight, flag: str, judge: Judge) -> None:
    """Refuse a weight of which some part has neither a density nor points."""
    for _, part in leaves(weight, constant(ONE), UNPLACED, judge):
        if part.measure.density is None and not points.is_discrete(part):
            raise InputError(
                f"{flag} cuts the weight, and {part.measure.label} is known only by its moments.\n"
                f"Give a density, or drop {flag}."
            )


def piece_of(weight: Weight, low: Real, high: Real, open_side: int, judge: Judge) -> Weight | None:
    """Return a weight between two values of its final x, or None if it has no mass there.

    `open_side` is -1 to leave out the point `low`, 1 for `high`, or 0.
    """
    measure = weight.measure
    if measure.density is not None and not weight.parts:
        return _inside(weight, low, high, judge)
    ends = [end.standard for end in standard_ends(measure, low, high, judge)]
    open_side *= measure.placement.direction
    if weight.parts:
        found = ((factor, piece_of(part, ends[0], ends[1], open_side, judge)) for factor, part in weight.parts)
        terms = [(factor, piece) for factor, piece in found if piece is not None]
        piece = mixture(measure.label, terms, judge, measure.even and measure.density is not None) if terms else None
    else:
        if open_side and not is_infinite(ends[open_side > 0]):
            if (nearest := _next_point(weight, ends[open_side > 0], -open_side, judge)) is None:
                return None
            ends[open_side > 0] = constant(nearest)
        piece = _inside(weight._replace(measure=measure.placed(UNPLACED)), ends[0], ends[1], judge)
    if piece is None:
        return None
    start, stop = (Point(end.standard) for end in piece.measure.support)
    return piece._replace(
        measure=replace(piece.measure, support=Support(start, stop, judge), placement=measure.placement)
    )


def _inside(weight: Weight, low: Real, high: Real, judge: Judge) -> Weight | None:
    """A sampled piece is kept: its survey will tell whether it has mass."""
    doubt = f"the mass of a piece of {weight.measure.label} cannot be told from 0"
    try:
        piece = cut(weight, low, high, judge, partial(refuse_to_cut, weight.measure.label))
        if piece is None or piece.measure.points == 0:
            return None
        is_empty = piece.measure.closed and not judge.decide(mass_of(piece.measure), constant(ZERO), doubt)
    except NoMassError:
        return None
    return None if is_empty else piece


def _next_point(weight: Weight, start: Real, way: int, judge: Judge) -> mpq | None:
    """Return the first place past a value of the standard variable at which a discrete weight may have mass."""
    if weight.observations is None:
        return mpq(way * (judge.floor(lambda arithmetic: way * start(arithmetic), "a cut") + 1))
    side_of = judge.side_of(start, f"a cut cannot be told from an observation in {weight.measure.label}")
    return (min if way > 0 else max)((x for x, _ in weight.observations() if side_of(x) == way), default=None)
