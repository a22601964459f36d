"""From a request to a family: cover the parameters' ranges with patches.

A rule is analytic in a parameter wherever its moments are, so the Chebyshev coefficients of its nodes and weights
fall geometrically. On each patch the degree starts at 8 and is doubled, which keeps all the rules already computed.
If the rate of fall shows that the highest degree will not do, the patch is split. A series that looks finished is
compared with true rules at points that it was not built from, and only then kept.

Near a kink or a jump the coefficients fall slowly on every scale. So the patches shrink towards that place, the worst
first, until one is too narrow to go on; and the refusal names it.
"""

import itertools
import math
import random
import sys
from collections.abc import Sequence

import gmpy2
from gmpy2 import mpfr

from cgq.errors import AccuracyError, InputError
from cgq.families.chebyshev_fit import LEAST_NORMAL, Series, chebyshev_points
from cgq.families.family_request import FamilyRequest
from cgq.families.interpolated import Family
from cgq.families.patches import HIGHEST_DEGREE, Patch, Side
from cgq.families.stored import Contents
from cgq.families.true_rules import ExactPoint, TrueRules, simplest
from cgq.progress import Progress, silent
from cgq.tables.settling import computing

type _Sides = tuple[Side, ...]

_EPSILON = sys.float_info.epsilon
_BITS = 128
"""The true rules are held to over twice a double's bits, so that their own rounding adds nothing to the error."""
_FIRST_DEGREE = 8
"""Low enough to cost few true rules, and high enough for the last coefficients to show their decay."""
_TAIL_SHARE = 1 / 30
"""Of the tolerance, for the last coefficients. Those beyond them, in two parameters, add up to several times that."""
_ROUNDING_SHARE = 1 / 12
"""Of the tolerance, for an ulp of t. Where a weight spans many decades this limits a patch, however smooth."""
_CHECKS = 5
"""Fresh points for each parameter of a patch."""
_MARGIN = 3
"""On the largest error met. tests/sweeps/family_errors.py compares the result with the error at many more points."""
_SENSITIVITY_MARGIN = 1.5
"""A derivative may exceed the difference quotients about it."""
_CUT = 0.5 - math.e / 200
"""Where a side is split: off its middle, lest a kink at a round number fall between two patches and pass unseen."""
_NARROWEST = 1e-8
"""Of a side, beside the parameter's size. A kink is within a tolerance of 1e-13 only on a far narrower one."""
_FEWEST_ULPS = 1000
"""In a side that is split, so that each part still has doubles to check it at."""


def family(request: FamilyRequest, progress: Progress = silent) -> Family:
    with computing(), gmpy2.context(precision=_BITS):
        rules, tolerance = TrueRules(request, progress), request.tolerance
        whole = tuple(_side(low, high) for _, low, high in request.over)
        if len(whole) == 2:  # a kink nearly always meets an edge, where it is found with a ninth of the rules
            for axis, side in enumerate(whole):
                for end in (side.low, side.high):
                    _Covering(rules, _replaced(whole, axis, Side(end, end, False, 0)), tolerance).complete()
        covering = _Covering(rules, whole, tolerance)
        covering.complete()
    first = next(iter(rules.known.values()))
    settings = {**first.weight.parameters, **first.weight.modifiers}
    return Family(
        Contents(
            command=request.command("family"),
            weight=first.weight.name,
            settings={name: text for name, text in settings.items() if name not in rules.names},
            kind=request.kind,
            degree=min(rule.degree for rule in rules.known.values()),
            over=request.over,
            error=covering.error,
            true_rules=len(rules.known),
            warnings=(*rules.warnings(), *_limits_of_doubles(rules, covering.error, tolerance)),
            patches=sorted(covering.patches, key=lambda patch: patch.sides),
        )
    )


def _limits_of_doubles(rules: TrueRules, error: float, tolerance: float) -> list[str]:
    warnings = []
    small = (point for point, rule in rules.known.items() if any(0 < abs(own) < LEAST_NORMAL for own in rule.entries))
    if point := next(small, None):
        warnings.append(
            f"some values lie below the normal range of doubles, as at {rules.place(point)}. "
            "The family gives them as 0, or with few digits."
        )
    if error > tolerance:
        warnings.append(
            f"the family's error is {error:.1e}, above the {tolerance:g} asked for: "
            "rounding a parameter to a double moves the rule by most of that."
        )
    return warnings


def _side(low: float, high: float) -> Side:
    """A side that spans a factor of 2 is logarithmic: most weights are singular where a parameter is 0."""
    return Side(low, high, low * high > 0 and not 0.5 < high / low < 2, _FIRST_DEGREE)


def _replaced(sides: _Sides, axis: int, side: Side) -> _Sides:
    return (*sides[:axis], side, *sides[axis + 1 :])


def _between(side: Side, share: float) -> float:
    low, high = side.low, side.high
    return min(max(low * (high / low) ** share if side.logarithmic else low + (high - low) * share, low), high)


def _grid(sides: _Sides) -> list[ExactPoint]:
    return list(itertools.product(*map(chebyshev_points, sides)))


class _Covering:
    """The patches of one interval or rectangle. A side of degree 0 holds its parameter fixed."""

    def __init__(self, rules: TrueRules, whole: _Sides, tolerance: float) -> None:
        self._rules, self._whole, self._tolerance = rules, whole, tolerance
        self._axes = [axis for axis, side in enumerate(whole) if side.degree]
        self._random = random.Random(0)
        self.patches: list[Patch] = []
        self.error = 0.0

    def complete(self) -> None:
        pending = [(self._whole, self._series(self._whole))]
        while pending:
            sides, series = pending.pop()
            self._rules.expected = (len(pending) + 1) * (2 * _FIRST_DEGREE) ** len(self._axes)
            successors = [(own, self._series(own)) for own in self._successors(sides, series)]
            pending += sorted(successors, key=lambda item: self._worst(*item))

    def _series(self, sides: _Sides) -> Series:
        return Series(sides, self._true_rules(_grid(sides)))

    def _true_rules(self, points: Sequence[ExactPoint]) -> list[Sequence[mpfr]]:
        found = self._rules.at(points)
        for point, entries in zip(points, found):
            if max(map(abs, entries)) > sys.float_info.max:
                raise InputError(
                    f"the rule at {self._rules.place(point)} has a value too large for a double.\n"
                    "Use --normalize, or narrow the range."
                )
        return found

    def _successors(self, sides: _Sides, series: Series) -> list[_Sides]:
        """Keep a patch's series, or return what to try in its place: a higher degree, or its two parts."""
        excess, axis = self._worst(sides, series)
        if excess > 1:
            return self._split(sides, axis, series)
        unfinished = [own for own in self._axes if self._tail(series, own, sides[own].degree) > 1]
        if not unfinished and self._kept(sides, series):
            return []
        if raised := [own for own in unfinished or self._axes if sides[own].degree < HIGHEST_DEGREE]:
            axis = max(raised, key=lambda own: self._tail(series, own, sides[own].degree))
            return [_replaced(sides, axis, sides[axis]._replace(degree=2 * sides[axis].degree))]
        return self._split(sides, self._widest(sides), series)

    def _tail(self, series: Series, axis: int, degree: int) -> float:
        return series.tail(axis, degree) / (_TAIL_SHARE * self._tolerance)

    def _worst(self, sides: _Sides, series: Series) -> tuple[float, int]:
        """Return the largest excess, and its axis. Where a weight meets 0, no series will do."""
        if series.vanishing is not None:
            return math.inf, self._widest(sides)
        return max((self._excess(sides, series, axis), axis) for axis in self._axes)

    def _excess(self, sides: _Sides, series: Series, axis: int) -> float:
        """Return the error to be expected at the highest degree, over what is allowed."""
        degree = sides[axis].degree
        tail, earlier = self._tail(series, axis, degree), self._tail(series, axis, degree // 2)
        if 0 < tail < earlier:
            tail *= (tail / earlier) ** (2 * (HIGHEST_DEGREE - degree) / degree)
        return max(tail, _EPSILON * series.slope(axis) / (_ROUNDING_SHARE * self._tolerance))

    def _widest(self, sides: _Sides) -> int:
        return max(self._axes, key=lambda axis: self._width(sides, axis))

    def _width(self, sides: _Sides, axis: int) -> float:
        """Return a side's width over the least that may be split."""
        side, whole = sides[axis], self._whole[axis]
        size = max(abs(side.low), abs(side.high))
        unit = max(size, 1) if whole.low <= 0 <= whole.high else size  # towards 0, a range has no scale of its own
        least = max(_NARROWEST * min(unit, whole.high - whole.low), _FEWEST_ULPS * math.ulp(size))
        return (side.high - side.low) / least

    def _split(self, sides: _Sides, axis: int, series: Series) -> list[_Sides]:
        if self._width(sides, axis) < 1:
            place = self._rules.place(simplest(side.low, side.high) for side in sides)
            cause = "the rule is not smooth, or changes too fast for a family,"
            if series.vanishing is not None:
                cause = f"weight {series.vanishing} cannot keep a relative accuracy, since it is 0"
            raise AccuracyError(
                f"{cause} near {place}.\nKeep the range clear of that place, or build one on each side."
            )
        fresh = tuple(side._replace(degree=min(side.degree, _FIRST_DEGREE)) for side in sides)
        side, cut = sides[axis], _between(sides[axis], _CUT)
        return [_replaced(fresh, axis, _side(*ends)) for ends in ((side.low, cut), (cut, side.high))]

    def _fresh_values(self, side: Side) -> list[mpfr]:
        """Return random doubles: stratified, shuffled, and crowded towards the ends as the Chebyshev points are."""
        count = _CHECKS * len(self._axes)
        angles = [math.pi / 2 * (k + self._random.random()) / count for k in self._random.sample(range(count), count)]
        return [mpfr(_between(side, math.sin(angle) ** 2)) for angle in angles]

    def _kept(self, sides: _Sides, series: Series) -> bool:
        """Compare a series with the true rules at fresh points, and at all earlier ones but its own.

        Those of a larger patch may have met a narrow feature that this one's miss.
        """
        patch, own = series.patch(self._tolerance), set(_grid(sides))
        self._true_rules(list(zip(*map(self._fresh_values, sides))))
        # A parameter, as typed or as sampled, differs from its double by up to half an ulp, which blurs the rule.
        blur = _SENSITIVITY_MARGIN * sum(map(series.sensitivity, self._axes))
        met = _EPSILON * (1 + sum(map(series.slope, self._axes)) / 2)  # rounding, which a few checks may not meet
        for point, rule in self._rules.known.items():
            if all(side.low <= value <= side.high for side, value in zip(sides, point)) and point not in own:
                doubles, scales = tuple(map(float, point)), series.error_scales(rule.entries)
                errors = (abs(a - b) / scale for a, b, scale in zip(patch.values(doubles), rule.entries, scales))
                met = max(met, float(max(errors)) - blur * (doubles != point))
                if _MARGIN * met > max(self._tolerance - blur, self._tolerance / 2):
                    return False
        self.patches.append(patch)
        self.error = max(self.error, _MARGIN * met + blur)
        return True
