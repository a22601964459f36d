"""The support points of discrete weights: listing them, and counting those of a sum."""

from collections.abc import Iterator, Sequence
from itertools import islice
from math import inf

from gmpy2 import mpq

from cgq import limits
from cgq.engine.levels import agreeing_bits
from cgq.engine.measure import Placement
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Real, constant, rational
from cgq.formula.judge import Judge
from cgq.formula.values import ZERO
from cgq.weights.named.discrete import integers, size_of_range
from cgq.weights.series import masses
from cgq.weights.spec import Weight

_SORTING_BITS = 128
"""Irrational points are sorted to this many bits, and the judge looks at those that share half of them."""


def is_discrete(weight: Weight) -> bool:
    """Tell whether a weight has nothing but point masses."""
    if weight.parts:
        return all(is_discrete(part) for _, part in weight.parts)
    return weight.pmf is not None or weight.observations is not None


def is_listable(weight: Weight, judge: Judge) -> bool:
    """Tell whether a weight is discrete, with few enough points to go through."""
    if weight.parts:
        return all(is_listable(part, judge) for _, part in weight.parts)
    if weight.pmf is None:
        return weight.observations is not None
    return size_of_range(*integers(weight.measure.support, judge)) <= limits.DISCRETE_POINTS


def atoms(weight: Weight, judge: Judge) -> Iterator[tuple[mpq, Real]]:
    """Yield the standard places and the masses of observations, or of a pmf on a finite range."""
    if weight.observations is not None:
        yield from weight.observations()
        return
    pmf, (first, last) = weight.pmf, integers(weight.measure.support, judge)
    assert pmf is not None
    yield from masses(pmf, range(int(first), int(last) + 1))


def occupied(weight: Weight, judge: Judge) -> list[mpq]:
    """Return the distinct standard places of `atoms` that have mass, as far as any rule could need."""
    places: set[mpq] = set()
    doubt = f"the mass at a point of {weight.measure.label} cannot be told from 0"
    for x, mass in atoms(weight, judge):
        if x not in places and judge.decide(mass, constant(ZERO), doubt):
            places.add(x)
            if len(places) > limits.NODES:
                break
    return list(places)


def count_in_sum(parts: Sequence[Weight], judge: Judge) -> float | None:
    """Return how many points placed weights have between them: inf if no rule could use all, None if unknown."""
    if not all(is_listable(part, judge) for part in parts):
        return inf if any((part.measure.points or 0) > limits.NODES for part in parts) else None
    count = len(distinct([place for part in parts for place in final_places(part, judge)], judge))
    return count if count <= limits.NODES else inf


def final_places(weight: Weight, judge: Judge) -> Iterator[Real]:
    """Yield the final x of the points of a listable weight. One that several parts share comes several times."""
    if weight.parts:
        standard = [place for _, part in weight.parts for place in final_places(part, judge)]
    else:
        standard = list(map(constant, occupied(weight, judge)))
    return (_placed(weight.measure.placement, place) for place in standard)


def _placed(placement: Placement, place: Real) -> Real:
    return lambda arithmetic: placement.final(arithmetic, place(arithmetic))


def distinct(places: Sequence[Real], judge: Judge) -> list[Real]:
    """Return each of some numbers once."""
    if len(exact := [x for x in map(rational, places) if x is not None]) == len(places):
        return list(map(constant, set(exact)))
    ordered = sorted(((approximate(place, _SORTING_BITS), place) for place in places), key=lambda pair: pair[0])
    kept = ordered[:1]
    for size, place in islice(ordered, 1, None):
        for other_size, other in reversed(kept):
            if size != other_size and agreeing_bits(size, other_size) < _SORTING_BITS // 2:
                kept.append((size, place))
                break
            if not judge.decide(place, other, "a support point of one part cannot be told from that of another"):
                break
        else:
            kept.append((size, place))
    return [place for _, place in kept]
