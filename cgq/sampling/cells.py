"""A range of distances from a break, with what is known of the curve there."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.enclosure.bounder import LEAST_BITS, Bounder
from cgq.enclosure.sizes import LOGS
from cgq.enclosure.tail_regions import NEAREST_START
from cgq.enclosure.zeros import Zero
from cgq.formula.values import ZERO
from cgq.sampling.breaks import PLACE_BITS, PLACES, SideOfBreak

PATIENCE = 4
"""Most tails fail only for starting too near, so long series wait until this many cells are split off."""
_LONGEST_SHORT = 2
"""A cell whose ends' distances differ by a larger ratio is treated on a logarithmic scale."""
_OVERLAP_BITS = 20
"""A cell is bounded a little beyond its ends, so that a jump on the border between two is inside both."""
_DOWN = gmpy2.context(precision=32, round=gmpy2.RoundDown)


class Importance(NamedTuple):
    """How much a mass counts, by its place. It is negligible if its logarithm plus `at(x)` is below 0."""

    at: Callable[[mpfr], mpfr]
    least: mpfr
    """A lower bound on `at`."""
    degree: int = 0
    """Far out, exp(at(x)) grows as this power of x."""

    @classmethod
    def above(cls, log_mass: mpfr) -> Importance:
        """Return the importance by which every mass above one size matters, wherever it lies."""
        return cls(lambda _: -log_mass, -log_mass)

    def floor(self, x: mpfr) -> mpfr:
        """Return the logarithm of a height that is negligible at x, even over an interval as long as x is far."""
        return LOGS.minus(LOGS.add(self.at(x), LOGS.log1p(abs(x))))


class Knowledge(Protocol):
    """What is known of the curve over a cell: an IntervalBound or a TailBound, which define these terms, or a Guess."""

    bounded: bool
    guessed: bool
    presumed: bool
    undefined: bool
    sign: int | None

    @property
    def regular(self) -> bool: ...

    @property
    def lacks_bits(self) -> bool: ...

    def zero(self) -> Zero | None: ...

    def mass(self, growth: mpq, beyond: float = 0) -> mpfr: ...

    def rough_mass(self, growth: mpq) -> mpfr: ...

    def finite_moments(self) -> tuple[int | None, bool]: ...


class Cell:
    """The x whose distance from a side's break is from `near` to `far`.

    A tail reaches the break, or infinity. Any other cell is short, or else spans several scales. Across a
    cell that is not short, t is the logarithm of the distance over `start`, times `way`.
    """

    knowledge: Knowledge

    def __init__(self, side: SideOfBreak, near: mpfr, far: mpfr, peeled: int = 0, least_bits: int = LEAST_BITS) -> None:
        """`peeled` counts the cells that were split off before this tail was left."""
        self.side, self.near, self.far, self.peeled = side, near, far, peeled
        self.least_bits = least_bits
        self.is_tail = not near or gmpy2.is_infinite(far)
        self.is_short = not self.is_tail and far <= PLACES.mul(near, _LONGEST_SHORT)
        self.way = 1 if near >= 1 else -1
        self.start = near if self.way > 0 else far
        self._weighed: tuple[Importance, mpfr, mpq] | None = None

    @property
    def middle(self) -> mpfr:
        """A distance inside the cell."""
        if self.is_tail:
            octaves = min(1 << self.peeled, 1 << 28)
            return PLACES.mul_2exp(self.start, octaves) if self.way > 0 else PLACES.div_2exp(self.start, octaves)
        if self.is_short:
            return PLACES.div(PLACES.add(self.near, self.far), 2)
        octaves = (gmpy2.get_exp(self.far) - gmpy2.get_exp(self.near)) // 2
        return PLACES.mul_2exp(self.near, max(1, octaves))

    @property
    def depth(self) -> int:
        """The bits by which the cell is narrower than its distance from 0, or from its break."""
        width = PLACES.sub(self.far, self.near)
        return max(self.side.start.depth(width), gmpy2.get_exp(self.far) - gmpy2.get_exp(width))

    @property
    def bits(self) -> int:
        """The precision for a bound. A formula may lose twice the cell's depth, as x^2 - 2 a x + a^2 does."""
        depth = self.depth if self.is_short else self.side.start.depth(self.near or self.far)
        return max(self.least_bits, LEAST_BITS // 2 + 2 * min(depth, PLACE_BITS))

    def bound(self, bounder: Bounder) -> Knowledge:
        """Raises NoEnclosure."""
        (start, direction, _), thorough = self.side, self.peeled >= PATIENCE
        if self.is_tail and self.way > 0:
            return bounder.tail(start.number, direction, 1, self.near, thorough, self.least_bits)
        if not (self.is_tail or self.is_short):
            share = mpq(1, 1 << _OVERLAP_BITS)
            first = LOGS.mul(self.start, direction * (1 - self.way * share))
            return bounder.scales(start.number, first, self.way, mpq(self.length) + 2 * share, self.bits)
        overlap = PLACES.div_2exp(PLACES.sub(self.far, self.near), _OVERLAP_BITS)
        ends = self.near and PLACES.sub(self.near, overlap), PLACES.add(self.far, overlap)
        low, high = sorted(PLACES.mul(end, direction) for end in ends)
        whole = bounder.interval(start.number, low, high, self.bits)
        if self.is_short or whole.analytic or whole.undefined or self.far * NEAREST_START > 1:
            return whole
        series = bounder.tail(start.number, direction, -1, _DOWN.div(1, self.far), thorough, self.least_bits)
        return series if series.bounded or not whole.bounded else whole

    @property
    def length(self) -> mpfr:
        return gmpy2.inf() if self.is_tail else LOGS.sub(LOGS.log(self.far), LOGS.log(self.near))

    def halves(self) -> tuple[Cell, Cell]:
        middle, peeled = self.middle, self.peeled + self.is_tail
        side, bits = self.side, self.least_bits
        return Cell(side, self.near, middle, peeled, bits), Cell(side, middle, self.far, peeled, bits)

    def places(self) -> list[tuple[mpfr, mpfr]]:
        """Return a few places across the cell, each as t and as x."""
        if self.is_short:
            return [(mpfr(0), self.side.at(d, self.depth + 64)) for d in (self.near, self.middle, self.far)]
        ts = [mpfr(t) for t in (0, 1, 8)] if self.is_tail else [self.length * share for share in (0, 0.5, 1)]
        return [(t, self.side.at(LOGS.mul(self.start, LOGS.exp(self.way * t)))) for t in ts]

    def _weigh(self, importance: Importance) -> tuple[mpfr, mpq]:
        """Return a level and a growth such that level + growth * t is about the most that the importance is."""
        if self._weighed is None or self._weighed[0] is not importance:
            values = [(t, importance.at(x)) for t, x in self.places()]
            growth = mpq(importance.degree if self.is_tail and self.way > 0 else 0)
            if not (self.is_tail or self.is_short):
                growth = mpq(round(16 * (values[-1][1] - values[0][1]) / self.length), 16)
            self._weighed = importance, max(value - t * growth for t, value in values), growth
        return self._weighed[1:]

    @property
    def is_guessed(self) -> bool:
        return self.knowledge.guessed

    def mass(self) -> mpfr:
        """Return the logarithm of a bound on the cell's mass."""
        return self.knowledge.mass(ZERO)

    def excess(self, importance: Importance, beyond: float = 0) -> mpfr:
        """Return the logarithm of the factor by which the cell's mass may be more than negligible."""
        level, growth = self._weigh(importance)
        return self.knowledge.mass(growth, beyond) + level

    def _exceeds(self, mass: Callable[[mpq], mpfr], importance: Importance) -> bool:
        if (plain := mass(ZERO)) == -gmpy2.inf():
            return False
        if plain + importance.least > 0:
            return True
        level, growth = self._weigh(importance)
        return bool(mass(growth) + level > 0)

    def matters(self, importance: Importance) -> bool:
        return self._exceeds(self.knowledge.mass, importance)

    def may_hide_mass(self, importance: Importance) -> bool:
        """Tell whether the rough part may matter; or the whole has no finite bound, as where terms cancel."""
        return (self.matters(importance) and self._exceeds(self.knowledge.rough_mass, importance)) or (
            self.is_tail and self.knowledge.mass(mpq(importance.degree * (self.way > 0))) == gmpy2.inf()
        )
