"""Find from its terms that a sum is symmetric about 0, so that its odd moments are exactly 0."""

from collections.abc import Sequence
from typing import NamedTuple

from cgq.engine.measure import Measure
from cgq.formula.arithmetic import Real, product, rational
from cgq.formula.judge import Judge
from cgq.weights.mass import mass_of
from cgq.weights.spec import Weight


class Summand(NamedTuple):
    factor: Real
    weight: Weight
    stretched: bool
    """Whether an interval placed it, which may have changed its mass."""

    @property
    def mass(self) -> Real:
        measure = self.weight.measure
        return self.factor if measure.placement.normalize else product(self.factor, mass_of(measure))

    @property
    def kind(self) -> object:
        """Summands of one kind, on one standard support, differ only in their factors and places."""
        return self.weight.name, self.weight.parameters, self.stretched, self.weight.measure.placement.normalize


def is_even(terms: Sequence[Summand], judge: Judge) -> bool:
    """Tell whether the terms pair off as mirror images about 0. One may be its own."""
    left = list(terms)
    while left:
        term = left.pop()
        if not _mirrors(term, term, judge):
            twin = next((i for i, other in enumerate(left) if _mirrors(term, other, judge)), None)
            if twin is None:
                return False
            del left[twin]
    return True


def _mirrors(first: Summand, second: Summand, judge: Judge) -> bool:
    def same(left: Real, right: Real, side: int = 1) -> bool:
        return judge.order(left, lambda arithmetic: side * right(arithmetic)) == 0

    ours, theirs = first.weight.measure, second.weight.measure
    here, there = ours.placement, theirs.placement
    if ours.points == 1 == theirs.points and (x := _only_point(ours)) and (y := _only_point(theirs)):
        return same(x, y, -1) and same(first.mass, second.mass)
    if first.kind != second.kind or not same(first.factor, second.factor):
        return False
    if not all(same(end.standard, other.standard) for end, other in zip(ours.support, theirs.support)):
        return False
    if same(here.scale, there.scale, -1) and same(here.loc, there.loc, -1):
        return True
    centre = ours.support.centre if ours.density is not None and ours.density.constant else ours.centre
    if centre is None or not (same(here.scale, there.scale) or same(here.scale, there.scale, -1)):
        return False
    return same(lambda a: here.final(a, centre), lambda a: there.final(a, centre), -1)


def _only_point(measure: Measure) -> Real | None:
    low, high = (rational(end.standard) for end in measure.support)
    return measure.final_support()[0] if low is not None and low == high else None
