"""Find from its terms that a sum is symmetric about 0, so that its odd moments are exactly 0."""

from collections.abc import Sequence
from typing import NamedTuple

from cgq.engine.measure import Measure
from cgq.formula.arithmetic import Real, product, rational
from cgq.formula.judge import Judge
from cgq.weights.mass import mass_of
from cgq.weights.named.binding import Binding
from cgq.weights.spec import Weight


class CalledWeight(NamedTuple):
    """A term of a weight expression."""

    factor: Real
    weight: Weight
    binding: Binding
    """The file that was called, and the values of its parameters."""
    stretched: bool
    """Whether an interval placed it, which may have changed its mass."""

    @property
    def mass(self) -> Real:
        measure = self.weight.measure
        return self.factor if measure.placement.normalize else product(self.factor, mass_of(measure))

    def has_shape_of(self, other: CalledWeight, judge: Judge) -> bool:
        """Tell whether two weights differ in nothing but their factors, shifts and scales.

        They must come from one file, with equal values for its parameters, and be cut and normalised alike.
        """
        if self.binding.definition is not other.binding.definition or self._treatment != other._treatment:
            return False
        return all(judge.order(ours, theirs) == 0 for ours, theirs in zip(self._numbers, other._numbers, strict=True))

    @property
    def _treatment(self) -> tuple[bool, bool, int]:
        """Cutting a normalised density makes it the one part of a sum, with another standard variable."""
        return self.stretched, self.weight.measure.placement.normalize, len(self.weight.parts)

    @property
    def _numbers(self) -> list[Real]:
        """An interval keeps a density's heights, so the scale that the weight had before it matters too."""
        parameters = map(self.binding.value, self.binding.definition.parameters)
        ends = (end.standard for end in self.weight.measure.support)
        return [*parameters, *ends, *[self.binding.placement.scale] * self.stretched]


def is_even(terms: Sequence[CalledWeight], judge: Judge) -> bool:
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


def _mirrors(first: CalledWeight, second: CalledWeight, judge: Judge) -> bool:
    def same(left: Real, right: Real, side: int = 1) -> bool:
        return judge.order(left, lambda arithmetic: side * right(arithmetic)) == 0

    ours, theirs = first.weight.measure, second.weight.measure
    here, there = ours.placement, theirs.placement
    if ours.points == 1 == theirs.points and (x := _only_point(ours)) and (y := _only_point(theirs)):
        return same(x, y, -1) and same(first.mass, second.mass)
    if first is not second and not (same(first.factor, second.factor) and first.has_shape_of(second, judge)):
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
