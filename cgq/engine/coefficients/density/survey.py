"""Find where a density breaks, peaks and lives, before it is integrated.

Every such place becomes the end of a panel, since a double-exponential rule crowds its samples
at the ends and so resolves a feature there on any scale.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.coefficients.density import exponents
from cgq.engine.coefficients.density.grids import SHARES, Side, Span, grid, sides
from cgq.engine.coefficients.density.sampling import Break, Sampler
from cgq.engine.coefficients.density.search import FEW, ROUGH_BITS, crossings, log_hill, logarithm, peaks
from cgq.engine.measure import Measure
from cgq.engine.progress import Progress
from cgq.engine.rounding import brief
from cgq.errors import AccuracyError, InputError, NoRuleError
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import constant
from cgq.formula.estimate import VANISHING
from cgq.formula.interpreter import FormulaError
from cgq.formula.values import ZERO

MOST_BREAKS = 500
_ROUNDS = 6
_LOPSIDED, _ROOM = 2**24, 2**10
"""A feature this much smaller than its panel gets one of its own, this much larger than itself."""
_RUNG = 2**32
"""The ratio of the distances at which a panel of many scales is cut."""
_MOST_RUNGS = 40
"""Enough to reach from 1 past the largest double."""


class Survey:
    """The panels of a measure's density. If it is symmetric, they cover x > 0 only."""

    def __init__(self, measure: Measure, progress: Progress) -> None:
        assert measure.density is not None
        self._measure, self._density = measure, measure.density
        self._report = partial(progress, "surveying the density", 0, 0)
        self._sampler = Sampler(self._density.at, ROUGH_BITS)
        self.has_switches = bool(self._density.switches)
        self._grids: dict[Span, list[mpq]] = {}
        self._heights: dict[mpq, mpfr | None] = {}
        low, high = (
            Break(end.standard) if gmpy2.is_finite(approximate(end.standard)) else None for end in measure.support
        )
        self._low, self._high = Break(constant(ZERO)) if measure.centre == 0 else low, high
        self._breaks: list[Break] = []
        self.add([Break(constant(ZERO)), *map(Break, self._density.breaks)])
        for side in self._sides():  # ordinary places first, so that a negative density is reported at one
            for share in SHARES[:16]:
                self.height(side.at(share * (side.extent or 17)))
        self._explore()
        self._check_overflow()
        # A panel's step must shrink with the logarithm of its length over that of a feature at its end.
        lopsided = [side for side in self._sides() if side.extent and self.bulk(side) * _LOPSIDED < side.extent]
        self.add([Break(constant(side.at(mpq(self.bulk(side)) * _ROOM))) for side in lopsided])
        # A definition with closed forms says itself which moments exist.
        unknown = [] if measure.closed else self._sides()
        for side in unknown:
            if not exponents.is_integrable(self._density.at, side):
                raise NoRuleError(
                    f"the density is not integrable at x = {self.where(side.start.place)}.\n"
                    "Correct it, or leave that point out with --support LO HI."
                )
        tails = [exponents.finite_moments(self._density.at, side) for side in unknown if side.extent is None]
        self.finite_moments = min((count for count in tails if count is not None), default=None)

    def spans(self) -> list[Span]:
        return list(pairwise([self._low, *self._breaks, self._high]))

    def _sides(self) -> list[Side]:
        return [side for span in self.spans() for side in sides(span)]

    def where(self, x: mpfr | mpq) -> str:
        """Write a value of the standard variable as the user's x."""
        return brief(approximate(lambda arithmetic: self._measure.placement.final(arithmetic, mpq(mpfr(x, 200)))))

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
        return self.add([point for curve in self._density.switches for point in crossings(curve, places, MOST_BREAKS)])

    def add_rungs(self, span: Span, bits: int) -> bool:
        """Cut a finite panel whose density matters on very many scales, as a power law's may; tell whether it was."""
        rungs = []
        for side in sides(span):
            distance = mpq(self.reach(side, bits, 1)[0]) * 2**bits
            if side.extent and distance * _RUNG**_MOST_RUNGS < side.extent:
                raise AccuracyError(
                    f"the density matters on too many scales between x = {self.where(side.start.place)} and "
                    f"{self.where(side.at(side.extent))}.\nNarrow it with --support LO HI, or give its moments."
                )
            while side.extent and distance * _RUNG**2 < side.extent:
                distance *= _RUNG
                rungs.append(Break(constant(side.at(distance))))
        return self.add(rungs)

    def _explore(self) -> None:
        """Add the landmarks one curve at a time: another may mark almost the same place, and then is not seen again."""
        curves = (*self._density.switches, *self._density.centres)
        searches = [partial(crossings, curve, most=FEW) for curve in curves]
        searches += [partial(peaks, hill) for hill in self._hills()]
        done: set[tuple[int, Span]] = set()
        for _ in range(_ROUNDS):
            for index, search in enumerate(searches):
                found = []
                for span in self.spans():
                    if (index, span) not in done:
                        self._report()
                        done.add((index, span))
                        found += search(self._grid(span))
                self.add(found)

    def _grid(self, span: Span) -> list[mpq]:
        if span not in self._grids:
            self._grids[span] = grid(span, self._density.opaque)
        return self._grids[span]

    def _hills(self) -> Iterator[Callable[[mpq], mpfr | None]]:
        """Yield the logarithm of each thing whose peaks matter."""
        yield lambda x: logarithm(self.height(x))
        for curve in self._density.exponents:
            yield Sampler(curve, ROUGH_BITS).quietly
        for curve in self._density.terms:
            yield log_hill(Sampler(curve, ROUGH_BITS), 1)
        for curve in self._density.switches:  # where one comes close to zero, it may cross and return unseen
            yield log_hill(Sampler(curve, ROUGH_BITS), -1)

    def height(self, x: mpq) -> mpfr | None:
        """Return the density roughly, or None where it has no value. Raises if it is negative."""
        if x not in self._heights:
            self._report()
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
        ends, profile, bulk = [], self._profile(side), self.bulk(side)
        for power, pick in ((1, min), (count, max)):
            octaves = [(gmpy2.get_exp(h) + power * gmpy2.get_exp(d), d) for d, h in profile]
            least = max((size for size, _ in octaves), default=0) - bits
            ends.append(pick((d for size, d in octaves if size >= least), default=bulk))
        return ends[0], ends[1]

    def _check_overflow(self) -> None:
        """Refuse a density that overflow or underflow hides anywhere but at the far ends."""
        for side in self._sides():
            nearby = side.at(min(side.extent or mpq(1), mpq(1)) / 1009)
            if self.height(nearby) is None:
                try:
                    self._sampler(nearby)
                except FormulaError as error:
                    raise self.undefined(error, nearby) from None
                if side.start in self._breaks:
                    raise InputError(
                        f"parts of the density overflow near x = {self.where(nearby)}.\n"
                        "Write it as exp(...) of a sum, or move it with --loc."
                    )
        heights = [self.height(x) for span in self.spans() for x in self._grid(span)]
        if not any(h and gmpy2.is_finite(h) and h > VANISHING for h in heights):
            if any(h is None or h for h in heights):
                raise InputError("the density overflows or underflows everywhere.\nWrite it as exp(...) of a sum.")
            raise NoRuleError(
                "the density is zero, or underflows, at every point tried.\n"
                "Check the support, or mark its peak with --break X."
            )

    def decays_slowly(self, side: Side) -> bool:
        """Tell whether a tail falls more slowly than any exponential."""
        return bool(self.height(side.at(mpq(self.bulk(side)) * 2**64)))
