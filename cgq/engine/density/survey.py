"""Find where a density breaks, peaks and lives, before it is integrated.

Every such place becomes the end of a panel, since a double-exponential rule crowds its samples
at the ends and so resolves a feature there on any scale.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.density.sampling import PLACE_BITS, Break, Crossing, Sampler
from cgq.engine.measure import Measure
from cgq.engine.rounding import brief
from cgq.errors import AccuracyError, InputError, NoRuleError
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Curve, constant
from cgq.formula.estimate import VANISHING
from cgq.formula.interpreter import FormulaError
from cgq.formula.values import ZERO

MOST_BREAKS = 500
_BITS = 60
_FEW = 12
"""A curve with more crossings or peaks than this oscillates; the panels follow it where it matters."""
_ROUNDS = 6
_CLOSE_POINTS = 401
_PROMINENCE = 0.01
"""The rise and fall, in the logarithm, that makes a peak."""
_SLOPE_BITS = 256
_SLOPE_TOLERANCE = 1e-60

# Distances from a break: dense for ordinary sizes, then ever sparser out past the range of doubles.
_OCTAVES = [*range(24, 128, 4), *range(128, 1100, 32)]
_DISTANCES = sorted(
    {mpq(2) ** k * m for k in range(-24, 24) for m in (1, mpq(10, 7))}
    | {mpq(2) ** (s * k) for k in _OCTAVES for s in (1, -1)}
)
_SHARES = [mpq(k, 17) for k in range(1, 17)] + [mpq(1, 17 << k) for k in range(1, 24)]


class Side(NamedTuple):
    """Half of a finite panel, or all of an infinite one, seen from the break where it starts."""

    start: Break
    direction: int
    extent: mpq | None

    def distances(self) -> list[mpq]:
        nearest = abs(self.start.place) / 2 ** (PLACE_BITS - 200)
        distances = _DISTANCES
        if self.extent is not None:
            distances = sorted({*(d for d in distances if d < self.extent), *(s * self.extent for s in _SHARES)})
        return [d for d in distances if d > nearest]

    def at(self, distance: mpq) -> mpq:
        return self.start.place + self.direction * distance


Span = tuple[Break | None, Break | None]
"""A panel's ends; None is infinite."""


def sides(span: Span) -> list[Side]:
    left, right = span
    extent = (right.place - left.place) / 2 if left and right else None
    return [Side(start, direction, extent) for start, direction in ((left, 1), (right, -1)) if start]


def _grid(span: Span, close: bool = False) -> list[mpq]:
    places = {side.at(distance) for side in sides(span) for distance in side.distances()}
    for side in sides(span) if close else ():
        # Steps of sqrt(d) at the distance d see a unit Gaussian rise above an exponential tail.
        distances = [mpq(k * k, 4) for k in range(1, _CLOSE_POINTS) if side.extent is None or k * k < 4 * side.extent]
        places.update(
            map(side.at, distances + [k * (side.extent or 16) / _CLOSE_POINTS for k in range(1, _CLOSE_POINTS)])
        )
    return sorted(places)


class Survey:
    """The panels of a measure's density. If it is symmetric, they cover x > 0 only."""

    def __init__(self, measure: Measure) -> None:
        assert measure.density is not None
        self._measure, self._density = measure, measure.density
        self._sampler = Sampler(self._density.at, _BITS)
        self.has_switches = bool(self._density.switches)
        self._grids: dict[Span, list[mpq]] = {}
        self._heights: dict[mpq, mpfr | None] = {}
        low, high = (
            Break(end.standard) if gmpy2.is_finite(approximate(end.standard)) else None for end in measure.support
        )
        self._low, self._high = Break(constant(ZERO)) if measure.symmetric else low, high
        self._breaks: list[Break] = []
        self.add([Break(constant(ZERO)), *map(Break, self._density.breaks)])
        for side in self._sides():  # ordinary places first, so that a negative density is reported at one
            for share in _SHARES[:16]:
                self.height(side.at(share * (side.extent or 17)))
        self._explore()
        self._check_overflow()
        # A definition with closed forms says itself which moments exist.
        unknown = [] if measure.closed else self._sides()
        with gmpy2.context(precision=_SLOPE_BITS):
            for side in unknown:
                self._check_integrable(side)
            tails = [self._finite_moments(side) for side in unknown if side.extent is None]
        self.finite_moments = min((count for count in tails if count is not None), default=None)

    def spans(self) -> list[Span]:
        return list(pairwise([self._low, *self._breaks, self._high]))

    def _sides(self) -> list[Side]:
        return [side for span in self.spans() for side in sides(span)]

    def where(self, x: mpfr | mpq) -> str:
        """Write a value of the standard variable as the user's x."""
        return brief(approximate(lambda arithmetic: self._measure.place(arithmetic, mpq(mpfr(x, 200)))))

    def add(self, candidates: Sequence[Break]) -> bool:
        """Make breaks of the candidates that are new and inside the support; tell whether any was."""
        before = len(self._breaks)
        for new in candidates:
            known = [end for end in (self._low, *self._breaks, self._high) if end]
            inside = (not self._low or self._low.place < new.place) and (not self._high or new.place < self._high.place)
            if inside and not any(map(new.coincides, known)):
                self._breaks.append(new)
        if len(self._breaks) > MOST_BREAKS:
            raise AccuracyError(
                f"the density has more than {MOST_BREAKS} kinks, jumps or peaks.\n"
                "Narrow it with --support LO HI, or give it as a table with --tabulated."
            )
        self._breaks.sort(key=lambda point: point.place)
        return len(self._breaks) > before

    def add_switches(self, places: Sequence[mpq]) -> bool:
        """Add the kinks and jumps between some ascending places; tell whether any was new."""
        return self.add([point for curve in self._density.switches for point in _crossings(curve, places, MOST_BREAKS)])

    def _explore(self) -> None:
        """Add the landmarks one curve at a time: another may mark almost the same place, and then is not seen again."""
        density = self._density
        crossed: set[Span] = set()
        for _ in range(_ROUNDS):
            grids = [_grid(span) for span in self.spans() if span not in crossed]
            crossed.update(self.spans())
            for curve in (*density.switches, *density.centres):
                self.add([point for grid in grids for point in _crossings(curve, grid, _FEW)])
            if crossed.issuperset(self.spans()):
                for hill in self._hills():
                    self.add([point for span in self.spans() for point in _peaks(hill, self._close_grid(span))])
                if crossed.issuperset(self.spans()):
                    return

    def _close_grid(self, span: Span) -> list[mpq]:
        if span not in self._grids:
            self._grids[span] = _grid(span, self._density.opaque)
        return self._grids[span]

    def _hills(self) -> Iterator[Callable[[mpq], mpfr | None]]:
        """Yield the logarithm of each thing whose peaks matter."""
        yield lambda x: _logarithm(self.height(x))
        for curve in self._density.exponents:
            yield Sampler(curve, _BITS).quietly
        for curve in self._density.terms:
            yield _log_hill(Sampler(curve, _BITS), 1)
        for curve in self._density.switches:  # where one comes close to zero, it may cross and return unseen
            yield _log_hill(Sampler(curve, _BITS), -1)

    def height(self, x: mpq) -> mpfr | None:
        """Return the density roughly, or None where it has no value. Raises if it is negative."""
        if x not in self._heights:
            self._heights[x] = self.checked(self._sampler.quietly(x), x)
        return self._heights[x]

    def checked(self, height: mpfr | None, x: mpfr | mpq) -> mpfr | None:
        if height is not None and height < 0:
            raise NoRuleError(
                f"the density is negative at x = {self.where(x)}, and a weight must not be.\n"
                "Correct it, or narrow it with --support LO HI."
            )
        return height

    def undefined(self, error: FormulaError, x: mpfr | mpq) -> InputError:
        return InputError(f"the density has no value at x = {self.where(x)}; check it and the support.\n{error}")

    def _profile(self, side: Side) -> list[tuple[mpfr, mpfr]]:
        """Return distances from the break, each with the density there, where that is positive."""
        heights = ((mpfr(distance, 53), self.height(side.at(distance))) for distance in side.distances())
        return [(d, h) for d, h in heights if h and gmpy2.is_finite(h)]

    def bulk(self, side: Side) -> mpfr:
        """Return the distance from the break at which most of a side's mass lies."""
        return max(((h * d, d) for d, h in self._profile(side)), default=(0, mpfr(side.extent or 1, 53)))[1]

    def reach(self, side: Side, bits: int, count: int) -> tuple[mpfr, mpfr]:
        """Return the least and greatest distance at which a side adds to `count` moments, to `bits` bits.

        A narrow spike or a wide shoulder may lie beyond a stretch that adds nothing.
        """
        ends = []
        for power, pick in ((1, min), (count, max)):
            octaves = [(gmpy2.get_exp(h) + power * gmpy2.get_exp(d), d) for d, h in self._profile(side)]
            least = max((size for size, _ in octaves), default=0) - bits
            ends.append(pick((d for size, d in octaves if size >= least), default=self.bulk(side)))
        return ends[0], ends[1]

    def _check_overflow(self) -> None:
        """Refuse a density that overflow or underflow hides anywhere but at the far ends."""
        grid = [x for span in self.spans() for x in _grid(span)]
        for x in grid[len(grid) // 2 :: max(1, len(grid) // 7)]:
            if self.height(x) is None and self.height(x + x / 1009) is None:
                try:
                    self._sampler(x)
                except FormulaError as error:
                    raise self.undefined(error, x) from None
        heights = [self.height(x) for x in grid]
        if not any(h and gmpy2.is_finite(h) and h > VANISHING for h in heights):
            if any(h is None or h for h in heights):
                raise InputError("the density overflows or underflows everywhere.\nWrite it as exp(...) of a sum.")
            raise NoRuleError(
                "the density is zero at every point tried.\nCheck the support, or mark its peak with --break X."
            )
        for side in self._sides():
            nearby = side.at(min(side.extent or 1, mpq(1)) / 1009)
            if side.start in self._breaks and self.height(nearby) is None:
                try:
                    self._sampler(nearby)
                except FormulaError as error:
                    raise self.undefined(error, nearby) from None
                raise InputError(
                    f"parts of the density overflow near x = {self.where(nearby)}.\n"
                    "Write it as exp(...) of a sum, or move it with --loc."
                )

    def _slope(self, side: Side, near: int, far: int) -> mpfr | None:
        """Return the density's exponent between the distances 2^near and 2^far; None if it vanishes."""
        places = [side.start.plus(side.direction * gmpy2.exp2(octave), _SLOPE_BITS) for octave in (near, far)]
        first, second = (self.checked(Sampler(self._density.at, _SLOPE_BITS).quietly(x), x) for x in places)
        if second is not None and gmpy2.is_infinite(second):
            return gmpy2.inf(far - near)
        if not first or not second:
            return None
        return (gmpy2.log2(second) - gmpy2.log2(first)) / (far - near)

    def _check_integrable(self, side: Side) -> None:
        octave = min(0, gmpy2.get_exp(mpfr(side.extent or 1)))
        # The second, deeper look tells 1/x from 1/(x + 1e-300).
        for depth in (200, 20_000):
            slope = self._slope(side, octave - depth, octave - 2 * depth)
            if slope is None or slope + 1 > _SLOPE_TOLERANCE:
                return
        raise NoRuleError(
            f"the density is not integrable at x = {self.where(side.start.place)}.\n"
            "Correct it, or leave that point out with --support LO HI."
        )

    def _finite_moments(self, side: Side) -> int | None:
        """Return how many moments a tail allows, if it falls as a power of x."""
        near, far = self._slope(side, 1 << 13, 1 << 14), self._slope(side, 1 << 14, 1 << 15)
        if near is None or far is None or (far < 0 and far < near - 0.01):
            return None
        return 0 if far > 0 else max(0, int(gmpy2.ceil(-far - 1 - _SLOPE_TOLERANCE)))

    def decays_slowly(self, side: Side) -> bool:
        """Tell whether a tail falls more slowly than any exponential."""
        return bool(self.height(side.at(mpq(self.bulk(side)) * 2**64)))


def _logarithm(value: mpfr | None) -> mpfr | None:
    return None if value is None else gmpy2.log(abs(value))


def _log_hill(sampler: Sampler, sign: int) -> Callable[[mpq], mpfr | None]:
    return lambda x: None if (height := _logarithm(sampler.quietly(x))) is None else sign * height


def _crossings(curve: Curve, places: Sequence[mpq], most: int) -> list[Break]:
    sampler = Sampler(curve, _BITS)
    signs = [(x, height > 0) for x in places if (height := sampler.quietly(x))]
    brackets = [(low, high) for (low, before), (high, after) in pairwise(signs) if before != after]
    if len(brackets) > most:
        return []
    return [Crossing(curve, low, high).simplified() for low, high in brackets]


def _peaks(hill: Callable[[mpq], mpfr | None], places: Sequence[mpq]) -> list[Break]:
    profile = [(x, height) for x in places if (height := hill(x)) is not None]
    tops: list[int] = []
    valley, top = gmpy2.inf(), None
    for index, (_, height) in enumerate(profile):
        if top is None:
            valley = min(valley, height)
            top = index if height > valley + _PROMINENCE else None
        elif height > profile[top][1]:
            top = index
        elif height < profile[top][1] - _PROMINENCE:
            tops.append(top)
            valley, top = height, None
    if len(tops) > _FEW:
        return []
    return [Break(constant(_summit(hill, *profile[top - 1 : top + 2]))) for top in tops]


def _summit(
    hill: Callable[[mpq], mpfr | None],
    left: tuple[mpq, mpfr],
    best: tuple[mpq, mpfr],
    right: tuple[mpq, mpfr],
) -> mpq:
    """Narrow a bracket around a maximum until the hill is nearly level across it."""
    for _ in range(2 * PLACE_BITS):
        if best[1] - min(left[1], right[1]) < _PROMINENCE / 4 or gmpy2.is_infinite(best[1]):
            break
        rightwards = right[0] - best[0] > best[0] - left[0]
        x = (best[0] + (right if rightwards else left)[0]) / 2
        trial = (x, height if (height := hill(x)) is not None else -gmpy2.inf())
        if trial[1] > best[1]:
            left, best, right = (best, trial, right) if rightwards else (left, trial, best)
        else:
            left, right = (left, trial) if rightwards else (trial, right)
    return best[0]
