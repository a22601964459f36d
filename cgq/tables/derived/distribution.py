"""A weight's distribution function, and its inverse.

A `side` is -1 for the mass below a point and 1 for that above it. A share is given from the nearer tail, since
1 - 1e-300 would lose it.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate, pairwise, takewhile
from typing import NamedTuple

from gmpy2 import mpq

from cgq.engine.measure import Measure
from cgq.engine.rounding import brief
from cgq.errors import InputError, NoRuleError
from cgq.formula import functions
from cgq.formula.arithmetic import Arithmetic, KnownCurve, Real, constant, exactly, once
from cgq.formula.judge import Judge
from cgq.formula.values import ONE, ZERO, Infinite, Value, compare, is_exact, is_zero
from cgq.tables.derived.attempts import interval_of
from cgq.weights.mass import finite_moments_of
from cgq.weights.spec import Weight

_HALF = mpq(1, 2)


def shown(value: Value) -> str:
    """Write a value for a message."""
    low, high = interval_of(value)
    return "0" if low <= 0 <= high else brief(low)


def _is_placed_copy(first: Measure, second: Measure) -> bool:
    """Tell whether two densities are known to differ by a shift and a positive scale alone."""

    def facts(measure: Measure) -> object:
        curve = measure.density and measure.density.at
        if not isinstance(curve, KnownCurve) or curve.curves:
            return measure
        values = [exactly(x) for x in (*curve.numbers, *(end.standard for end in measure.support))]
        numbers = [(x.direction,) if isinstance(x, Infinite) else x for x in values]
        return measure if None in values else (curve.form, numbers, measure.placement.direction)

    return facts(first) == facts(second)


class Distribution:
    """Its public methods speak of the final x, and the others, which a subclass supplies, of the standard variable."""

    def __init__(self, measure: Measure, centre: mpq | None) -> None:
        """`centre` is a value of the standard variable about which the weight is known to be symmetric."""
        self.measure, self.centre = measure, centre

    def mass(self, arithmetic: Arithmetic) -> Value:
        """Return the whole mass, before any normalising."""
        raise NotImplementedError

    def _share(self, arithmetic: Arithmetic, standard: Value, side: int) -> Value:
        raise NotImplementedError

    def _quantile(self, arithmetic: Arithmetic, share: Value, side: int) -> Value:
        raise NotImplementedError

    def share(self, arithmetic: Arithmetic, x: Value, side: int) -> Value:
        """Return the share of the mass on one side of an x inside the support. The weight must have no point mass."""
        placement = self.measure.placement
        standard = placement.standard(arithmetic, x)
        if is_exact(standard) and standard == self.centre:
            return _HALF
        return self._share(arithmetic, standard, side * placement.direction)

    def quantile(self, arithmetic: Arithmetic, share: Value, side: int) -> Value:
        """Return the x with a positive share of the mass on one side. Raises InputError in a gap or on a point mass."""
        placement = self.measure.placement
        standard = self._quantile(arithmetic, share, side * placement.direction)
        # It is computed even at the centre, which may lie in a gap.
        return placement.final(arithmetic, (self.centre or ZERO) if self._is_centre(share) else standard)

    def _is_centre(self, share: Value) -> bool:
        """Tell whether symmetry gives the quantile of a share."""
        return self.centre is not None and is_exact(share) and share == _HALF

    def counterpart(
        self, arithmetic: Arithmetic, law: Measure, z: Value, share: Callable[[], Value], side: int
    ) -> Value:
        """Return the quantile of the share that another law has on one side of z."""
        if _is_placed_copy(self.measure, law):  # no search is needed, and what cancels does so exactly
            return self.measure.placement.final(arithmetic, law.placement.standard(arithmetic, z))
        return self.quantile(arithmetic, share(), side)

    def _refusal(self, share: Value, side: int, where: str) -> InputError:
        tail = "below" if side * self.measure.placement.direction < 0 else "above"
        return InputError(
            f"the quantile of {self.measure.label} with {shown(share)} of the mass {tail} it falls {where}.\n"
            "Choose a size that needs no quantile there, or cut the weight into pieces with --split."
        )

    def _in_gap(self, arithmetic: Arithmetic, share: Value, side: int, ends: Sequence[Value]) -> InputError:
        low, high = self._shown_ends(arithmetic, ends)
        return self._refusal(share, side, f"in the gap from {low} to {high}, where any point would do")

    def _shown_ends(self, arithmetic: Arithmetic, ends: Sequence[Value]) -> list[str]:
        """Write the ends of an interval of the standard variable as values of x, ascending."""
        placement = self.measure.placement
        return [shown(placement.final(arithmetic, end)) for end in ends[:: placement.direction]]


class _Segments(NamedTuple):
    """A broken line, as it is met from one end."""

    knots: list[Value]
    heights: list[tuple[Value, Value]]
    """At the two ends of each segment."""
    masses: list[Value]
    """From the end to each knot."""


class BrokenLineDistribution(Distribution):
    """A density that is constant, or straight between knots. Its quantiles solve quadratics, and are often exact."""

    def __init__(self, weight: Weight, judge: Judge) -> None:
        measure, density = weight.measure, weight.measure.density
        assert density is not None
        super().__init__(measure, measure.support.centre if density.constant else None)
        low, high = (once(end.standard) for end in measure.support)
        doubt = f"an end of --support cannot be told from an x in {measure.label}"
        from_low, from_high = judge.side_of(low, doubt), judge.side_of(high, doubt)
        inner = (x for x in dict.fromkeys(weight.knots or ()) if from_low(x) > 0 > from_high(x))
        self._knots: list[Real] = [low, *map(constant, inner), high]
        self._density = density

    def mass(self, arithmetic: Arithmetic) -> Value:
        if self._density.constant:
            return self._density.at(arithmetic, ZERO) * self._segments(arithmetic, -1).masses[-1]
        return self._segments(arithmetic, -1).masses[-1]

    def _segments(self, arithmetic: Arithmetic, side: int) -> _Segments:
        if (self, side) not in arithmetic.memo:
            knots = [knot(arithmetic) for knot in self._knots[::-side]]
            heights = [self._heights(arithmetic, *ends) for ends in pairwise(knots)]
            areas = (side * (a - b) * (f + g) / 2 for (a, b), (f, g) in zip(pairwise(knots), heights))
            arithmetic.memo[self, side] = _Segments(knots, heights, list(accumulate(areas, initial=ZERO)))
        segments: _Segments = arithmetic.memo[self, side]
        return segments

    def _heights(self, arithmetic: Arithmetic, start: Value, stop: Value) -> tuple[Value, Value]:
        """The density may jump at a knot, so it is read at two places inside. A constant one counts as 1."""
        if self._density.constant:
            return ONE, ONE
        f, g = (self._density.at(arithmetic, start + (stop - start) * k / 3) for k in (1, 2))
        return (f, f) if is_zero(f - g) else (2 * f - g, 2 * g - f)

    def _share(self, arithmetic: Arithmetic, standard: Value, side: int) -> Value:
        knots, heights, masses = self._segments(arithmetic, side)
        row = bisect_left(knots, 0, 1, len(heights), key=lambda knot: side * compare(standard, knot)) - 1
        (f, g), length = heights[row], side * (knots[row] - standard)
        slope = (g - f) / (side * (knots[row] - knots[row + 1]))
        return (masses[row] + length * (f + slope * length / 2)) / masses[-1]

    def _quantile(self, arithmetic: Arithmetic, share: Value, side: int) -> Value:
        knots, heights, masses = self._segments(arithmetic, side)
        mass = share * masses[-1]
        row = bisect_left(masses, 0, 1, len(heights), key=partial(compare, right=mass)) - 1
        level = list(takewhile(lambda i: is_zero(masses[i] - mass), range(row + 1, len(heights))))
        if len(level) > 1:
            raise self._in_gap(arithmetic, share, side, [knots[level[0]], knots[level[-1]]][::-side])
        (f, g), rest = heights[row], mass - masses[row]
        if is_zero(g - f):
            return knots[row] - side * rest / f
        slope = (g - f) / (side * (knots[row] - knots[row + 1]))
        return knots[row] - side * 2 * rest / (f + functions.call(arithmetic, "sqrt", f * f + 2 * slope * rest))


def check_mass(measure: Measure) -> None:
    """Let the survey refuse a density that is no weight, since it can say why."""
    if finite_moments_of(measure) == 0:
        raise NoRuleError(f"{measure.label} has infinite mass.\nCut its tails with --support LO HI.")


def is_broken_line(weight: Weight) -> bool:
    density = weight.measure.density
    return density is not None and (density.constant or (weight.knots is not None and weight.times is None))


def cut_share(k: int, bins: int) -> tuple[mpq, int]:
    """Return the share beyond the k-th of the cuts between some bins, and the side of the nearer tail."""
    return (mpq(k, bins), -1) if 2 * k <= bins else (mpq(bins - k, bins), 1)
