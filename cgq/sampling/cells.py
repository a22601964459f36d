"""A range of distances from a break, with what is known of the curve there."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.formula.arithmetic import Curve
from cgq.formula.bounds.regions import LOGS, Region, Scales, Stretch
from cgq.formula.values import ZERO
from cgq.sampling.breaks import PLACES, Side

_WIDEST_STRETCH = 2
"""A cell whose ends are further apart than this ratio is treated on a logarithmic scale."""
_REACH = 0.5 + 2.0**-30
"""A stretch's radius over its width. Neighbours overlap, so that rounding hides no jump on the border between them."""
_STRETCH_BITS = 96
"""With three times the bits by which a stretch is narrow, enough for its terms of the second order."""
_SCALES_BITS = 256
"""Enough to tell a power from a borderline that it misses by 1e-60."""


class Importance(NamedTuple):
    """How much a mass counts, by its place. It is negligible if its logarithm plus `at(x)` is below 0."""

    at: Callable[[mpfr], mpfr]
    least: mpfr
    """A lower bound on `at`."""
    degree: int = 0
    """Far out, exp(at(x)) grows as this power of x."""

    @classmethod
    def above(cls, log_mass: mpfr) -> "Importance":
        """Return the importance by which every mass above one size matters, wherever it lies."""
        return cls(lambda _: -log_mass, -log_mass)

    def floor(self, x: mpfr) -> mpfr:
        """Return the logarithm of a height that is negligible at x, even over a stretch as long as x is far."""
        return LOGS.minus(LOGS.add(self.at(x), LOGS.log1p(abs(x))))


class Knowledge(Protocol):
    """A Bound, or a Guess from samples."""

    bounded: bool
    guessed: bool
    undefined: bool
    switches: Sequence[Curve]

    @property
    def sign(self) -> int | None: ...

    @property
    def regular(self) -> bool: ...

    def mass(self, growth: mpq, beyond: float = 0) -> mpfr: ...

    def rough_mass(self, growth: mpq) -> mpfr: ...

    def finite_moments(self) -> tuple[int | None, bool]: ...


class Cell:
    """An end cell reaches the break, or infinity."""

    knowledge: Knowledge

    def __init__(self, side: Side, near: mpfr, far: mpfr, peeled: int = 0) -> None:
        """`peeled` counts the cells that were split off before this end cell was left."""
        self.side, self.near, self.far, self.peeled = side, near, far, peeled
        self.is_end = not near or gmpy2.is_infinite(far)
        self.is_stretch = not self.is_end and far <= PLACES.mul(near, _WIDEST_STRETCH)
        self.way = 1 if near >= 1 else -1
        self.start = near if self.way > 0 else far
        self._weighed: tuple[Importance, mpfr, mpq] | None = None

    @property
    def middle(self) -> mpfr:
        """A distance inside the cell."""
        if self.is_end:
            octaves = min(1 << self.peeled, 1 << 28)
            return PLACES.mul_2exp(self.start, octaves) if self.way > 0 else PLACES.div_2exp(self.start, octaves)
        if self.is_stretch:
            return PLACES.div(PLACES.add(self.near, self.far), 2)
        octaves = (gmpy2.get_exp(self.far) - gmpy2.get_exp(self.near)) // 2
        return PLACES.mul_2exp(self.near, max(1, octaves))

    @property
    def depth(self) -> int:
        """The bits by which a stretch is narrower than its distance from 0, or from its break."""
        width = PLACES.sub(self.far, self.near)
        return max(self.side.start.depth(width), gmpy2.get_exp(self.far) - gmpy2.get_exp(width))

    @property
    def bits(self) -> int:
        return _STRETCH_BITS + 3 * self.depth if self.is_stretch else _SCALES_BITS

    def region(self) -> Region:
        side = self.side
        if self.is_stretch:
            return Stretch(side.at(self.middle, self.bits), PLACES.mul(PLACES.sub(self.far, self.near), _REACH))
        return Scales(side.start.value, side.direction, self.start, self.way, self.length)

    @property
    def length(self) -> mpfr:
        return gmpy2.inf() if self.is_end else LOGS.sub(LOGS.log(self.far), LOGS.log(self.near))

    def halves(self) -> tuple["Cell", "Cell"]:
        middle, peeled = self.middle, self.peeled + self.is_end
        return Cell(self.side, self.near, middle, peeled), Cell(self.side, middle, self.far, peeled)

    def places(self) -> list[tuple[mpfr, mpfr]]:
        """Return a few places across the cell, each as the t of its region and as x."""
        if self.is_stretch:
            return [(mpfr(0), self.side.at(d, self.depth + 64)) for d in (self.near, self.middle, self.far)]
        ts = [mpfr(t) for t in (0, 1, 8)] if self.is_end else [self.length * share for share in (0, 0.5, 1)]
        return [(t, self.side.at(LOGS.mul(self.start, LOGS.exp(self.way * t)))) for t in ts]

    def _weigh(self, importance: Importance) -> tuple[mpfr, mpq]:
        """Return a level and a growth such that level + growth * t is about the most that the importance is."""
        if self._weighed is None or self._weighed[0] is not importance:
            values = [(t, importance.at(x)) for t, x in self.places()]
            growth = mpq(importance.degree if self.is_end and self.way > 0 else 0)
            if not (self.is_end or self.is_stretch):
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
        return self._exceeds(self.knowledge.rough_mass, importance) or (
            self.is_end and self.knowledge.mass(mpq(importance.degree * (self.way > 0))) == gmpy2.inf()
        )
