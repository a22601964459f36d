"""Places on the line as distances from a break, which doubles can hold however close to the break they lie."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from gmpy2 import mpq

from cgq.engine.measure import Placement
from cgq.errors import InputError
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Real, rational
from cgq.formula.values import ONE, ZERO
from cgq.sampling.breaks import PLACE_BITS

_LARGEST = mpq(2**1023)


class Ray(NamedTuple):
    """The points start + direction * d, for 0 < d < extent. It starts at an end of the support, a break or 0."""

    start: mpq
    direction: int
    extent: float

    def at(self, distance: float) -> mpq:
        return self.start + self.direction * mpq(distance)


def place_of(number: Real) -> mpq | float:
    """Return a number as a rational that no distance in doubles can tell from it, or as inf if it is beyond them."""
    value = exact if (exact := rational(number)) is not None else approximate(number, PLACE_BITS)
    return mpq(value) if abs(value) < _LARGEST else math.inf if value > 0 else -math.inf


def rays_between(low: mpq | float, high: mpq | float, breaks: Iterable[mpq | float]) -> list[Ray]:
    """Cut an interval at some breaks and 0, and halve each finite part."""
    rays = []
    for left, right in pairwise([low, *sorted({x for x in (ZERO, *breaks) if low < x < high}), high]):
        ends = [(end, way) for end, way in ((left, 1), (right, -1)) if isinstance(end, mpq)]
        rays += [
            Ray(end, way, float((ends[1][0] - ends[0][0]) / 2) if len(ends) == 2 else math.inf) for end, way in ends
        ]
    return rays


class Frame(NamedTuple):
    """The change of variable x -> loc + scale * x."""

    loc: mpq = ZERO
    scale: mpq = ONE

    def after(self, inner: Frame) -> Frame:
        return Frame(self.loc + self.scale * inner.loc, self.scale * inner.scale)

    def exact(self, x: mpq) -> mpq:
        return self.loc + self.scale * x

    def doubles(self, ray: Ray, near: float, offsets: Sequence[float]) -> list[float]:
        """Return the points at the distances near + offset, which ascend. None rounds onto an end of the ray."""
        start, step = float(self.exact(ray.start)), float(self.scale) * ray.direction
        origin = start + step * near
        places = [origin + step * offset for offset in offsets]
        stop = start + step * ray.extent
        if places[0] == start or (places[-1] >= stop if step > 0 else places[-1] <= stop):
            low, high = sorted((math.nextafter(start, stop), math.nextafter(stop, start)))
            return [low if x < low else high if x > high else x for x in places]
        return places


def frame_of(placement: Placement) -> Frame:
    loc, scale = map(place_of, placement[:2])
    if not (isinstance(loc, mpq) and isinstance(scale, mpq) and float(scale)):
        raise InputError("the weight lies beyond the range of doubles.\nGive every function as a formula.")
    return Frame(loc, scale)
