"""The places where a curve is cut, and distances from them."""

from collections.abc import Callable
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Real, rational

PLACE_BITS = 1200
"""Breaks are compared, and told apart, at this precision. It spans the doubles."""
PLACES = gmpy2.context(precision=PLACE_BITS + 64)
"""The context of distances from a break."""


class Break:
    """A finite end of a panel, available to any precision."""

    def __init__(self, number: Real, compute: Callable[[Real, int], mpfr] | None = None) -> None:
        """`compute` gives the number to so many bits, if MPFR arithmetic cannot."""
        self.number, self._compute = number, compute or approximate
        exact = None if compute else rational(number)
        self._best = None if exact is not None else self._compute(number, PLACES.precision)
        self.place: mpq = mpq(self._best if self._best is not None else exact or 0)

    def value(self, bits: int) -> mpfr:
        if self._best is not None and self._best.precision < bits:
            self._best = self._compute(self.number, bits * 3 // 2)
        return mpfr(self.place if self._best is None else self._best, bits)

    def depth(self, distance: mpfr) -> int:
        """Return the bits by which a distance is smaller than the break's own from 0."""
        return max(0, gmpy2.get_exp(mpfr(self.place, 16)) - gmpy2.get_exp(distance)) if self.place else 0

    def plus(self, distance: mpfr, bits: int) -> mpfr:
        """Return the point at a signed distance, with `bits` bits of that distance intact."""
        if not self.place:
            return distance
        needed = bits + 8 + self.depth(distance)
        return gmpy2.context(precision=needed).add(self.value(needed), distance)

    def coincides(self, other: Break) -> bool:
        return bool(abs(self.place - other.place) * 2 ** (PLACE_BITS - 100) <= abs(self.place))


class SideOfBreak(NamedTuple):
    """Half of the way from a break to the next, or all of the way to infinity."""

    start: Break
    direction: int
    extent: mpfr

    def at(self, distance: mpfr, bits: int = 64) -> mpfr:
        signed = distance if self.direction > 0 else gmpy2.context(precision=distance.precision).minus(distance)
        return self.start.plus(signed, bits)


type Span = tuple[Break | None, Break | None]
"""Two neighbouring breaks; None is infinite."""


def sides(span: Span) -> list[SideOfBreak]:
    left, right = span
    extent = mpfr((right.place - left.place) / 2, PLACES.precision) if left and right else gmpy2.inf()
    return [SideOfBreak(start, direction, extent) for start, direction in ((left, 1), (right, -1)) if start]
