"""Where to look in a panel: at distances of every size from each of its ends."""

from typing import NamedTuple

from gmpy2 import mpq

from cgq.engine.coefficients.density.sampling import PLACE_BITS, Break

_CLOSE_POINTS = 401

# Distances from a break: dense for ordinary sizes, then ever sparser out past the range of doubles.
_OCTAVES = [*range(24, 128, 4), *range(128, 1100, 32)]
_DISTANCES = sorted(
    {mpq(2) ** k * m for k in range(-24, 24) for m in (1, mpq(10, 7))}
    | {mpq(2) ** (s * k) for k in _OCTAVES for s in (1, -1)}
)
SHARES = [mpq(k, 17) for k in range(1, 17)] + [mpq(1, 17 << k) for k in range(1, 24)]


class Side(NamedTuple):
    """Half of a finite panel, or all of an infinite one, seen from the break where it starts."""

    start: Break
    direction: int
    extent: mpq | None

    def distances(self) -> list[mpq]:
        nearest = 0 if self.start.exact is not None else abs(self.start.place) / 2 ** (PLACE_BITS - 200)
        distances = _DISTANCES
        if self.extent is not None:
            distances = sorted({*(d for d in distances if d < self.extent), *(s * self.extent for s in SHARES)})
        return [d for d in distances if d > nearest]

    def at(self, distance: mpq) -> mpq:
        return self.start.place + self.direction * distance


Span = tuple[Break | None, Break | None]
"""A panel's ends; None is infinite."""


def sides(span: Span) -> list[Side]:
    left, right = span
    extent = (right.place - left.place) / 2 if left and right else None
    return [Side(start, direction, extent) for start, direction in ((left, 1), (right, -1)) if start]


def grid(span: Span, close: bool = False) -> list[mpq]:
    """Return places to look at in a panel, ascending; many more if `close`."""
    places = {side.at(distance) for side in sides(span) for distance in side.distances()}
    for side in sides(span) if close else ():
        # Steps of sqrt(d) at the distance d see a unit Gaussian rise above an exponential tail.
        distances = [mpq(k * k, 4) for k in range(1, _CLOSE_POINTS) if side.extent is None or k * k < 4 * side.extent]
        places.update(
            map(side.at, distances + [k * (side.extent or mpq(16)) / _CLOSE_POINTS for k in range(1, _CLOSE_POINTS)])
        )
    return sorted(places)
