"""A first look at a weight along each ray: where its mass lies, where it peaks, and how it ends.

The *level* at a distance d is the logarithm of d f(d), the mass for each unit of log d, less the greatest such value.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from cgq.errors import AccuracyError, CgqError, InputError, NoRuleError
from cgq.sampling.profiles import peak_indices, summit
from cgq.weights.doubles.logarithms import NEAREST, Logarithm
from cgq.weights.doubles.rays import Ray

GOLDEN = (1 + math.sqrt(5)) / 2
"""Distances are multiples of this, so that none is a round number, where a function may have a pole."""
SPARSE, USUAL, CLOSE = range(3)
"""How closely a scan looks: beside other knowledge of the weight, without it, and when that has found no mass."""
_OCTAVES = (((-64, 64, 1 / 4),), ((-64, 64, 1), (-4, 12, 16)), ((-990, 990, 1), (-16, 24, 128)))
"""For each of those: ranges of log2(distance), with the number of points to an octave."""
_EVEN_STEPS = (2, 64, 2048)
"""And the equal steps along a finite ray."""
_FAR_STRIDE, _FAR_POINTS = 256.0, 8
"""Beyond those ranges the scan goes on by this ratio, so many points at a time, while the mass may matter."""
_LOWEST, _NEAR_LOWEST = -700.0, -680.0
"""Masses below the first level are no normal doubles. A ray is cut off anywhere between the two."""
NEGLIGIBLE = -28.0
"""Below this level, which is 1e-12 of the greatest, a function may fail: its mass there is taken from its trend."""
_HIGH = -20.0
"""A function that underflows has fallen by more than this logarithm before it does, unless it is still falling."""
_SECTIONS = 8
"""A search tries so many points in one call, which costs numpy no more than one."""
_MOST_ROUNDS = 20
"""So many of those narrow a gap to one double."""
_NEARBY = 64
"""The trend at an edge is read this share of the way back to the highest value."""
_AT_BREAK = 2.0**-40
"""A function that fails so near a break, for the distance of its mass, has rounded its argument onto the break."""
_LEVEL = 1.0
"""The search for a peak ends when the logarithm changes by less than this around it."""
_MOST_PEAKS = 64
"""A function with more is noisy or oscillates. The panels follow it, and only the highest are sought."""
_ROUND_DIGITS = 10
"""A number with no more digits, to within a few roundings, was typed by someone and is no accident of overflow."""


class Edge(NamedTuple):
    """An end of the distances at which a ray has mass."""

    distance: float
    open: bool
    """Mass goes on beyond it, where doubles cannot follow. Otherwise the weight itself ends there."""


class Reach(NamedTuple):
    """The part of a ray that has mass."""

    ray: Ray
    inner: Edge
    outer: Edge
    centre: float
    """The distance with the highest level."""
    peaks: Sequence[float]


@cache
def _ladder(look: int) -> list[float]:
    ranges = ((round(low * steps), round(high * steps), steps) for low, high, steps in _OCTAVES[look])
    return sorted({GOLDEN * 2 ** (k / steps) for low, high, steps in ranges for k in range(low, high)})


def distances(extent: float, look: int) -> list[float]:
    """Return the distances of a scan, ascending."""
    if extent == math.inf:
        return _ladder(look)
    steps = _EVEN_STEPS[look]
    found = [d for d in _ladder(look) if d < extent]
    if not found or extent > 2 * found[-1] or extent < 2**20 * found[0]:  # it lies outside the ladder, or nearly
        found += [extent / GOLDEN / 2**k for k in range(1, 64)]
    return sorted([*found, *(extent * ((k + GOLDEN - 1) / steps) for k in range(steps)), extent])


class _Samples:
    """The logarithms along one ray."""

    def __init__(self, logarithm: Logarithm, ray: Ray) -> None:
        self.logarithm, self.ray = logarithm, ray
        self.logs: dict[float, float] = {}
        self.top, self.centre = -math.inf, 0.0
        """The greatest logarithm of d f(d), and its distance."""
        self.peaks: list[float] = []
        self._nearest = min(logarithm.nearest(ray), ray.extent / 2)

    def take(self, distances: Iterable[float]) -> list[float]:
        """Sample at those of some ascending distances that can be sampled, and return them."""
        if chosen := [d for d in distances if self._nearest <= d <= self.ray.extent and d * NEAREST <= 1]:
            logs = self.logarithm.along(self.ray, 0, chosen)
            self.logs.update(zip(chosen, logs))
            masses = [(y + math.log(d), d) for d, y in zip(chosen, logs) if y > -math.inf]
            self.top, self.centre = max([(self.top, self.centre), *masses])
        return chosen

    def has_mass(self, distance: float, least: float) -> bool:
        return self.logs[distance] + math.log(distance) > least

    def look(self, look: int, marks: Iterable[float]) -> None:
        self.take(sorted([*distances(self.ray.extent, look), *marks]))
        steps = [_FAR_STRIDE**k for k in range(1, _FAR_POINTS + 1)]
        # Towards the start, a panel takes over as soon as little mass is left.
        for end, ratios, depth in ((max, steps, _LOWEST), (min, [1 / step for step in steps[::-1]], NEGLIGIBLE)):
            last = end(self.logs, default=0.0)
            while last and self.has_mass(last, self.top + depth):
                last = end(self.take(last * ratio for ratio in ratios), default=0.0)

    def check_peak_in_range(self) -> None:
        """Refuse a product whose mass is greatest at the last sample before its weight underflows."""
        beyond = min((d for d in self.logs if d > self.centre), default=self.centre)
        if self.centre and self.logs[beyond] == -math.inf and self.logarithm.is_near_underflow(self.ray, self.centre):
            x = self.logarithm.argument(self.ray, self.centre)
            raise AccuracyError(
                f"{self.logarithm.label} is still rising near x = {x:.3g}, beyond which the weight underflows. "
                "It may not be integrable.\nCorrect the factor, or give the logarithm of the product as log_density."
            )

    def find_peaks(self) -> None:
        profile = [(d, y if y > -math.inf else -math.inf) for d, y in sorted(self.logs.items())]
        for index in sorted(peak_indices([y for _, y in profile]), key=lambda i: profile[i][1])[-_MOST_PEAKS:]:
            self.peaks.append(summit(profile[index - 1 : index + 2], self._heights, _LEVEL, _SECTIONS, _MOST_ROUNDS))

    def _heights(self, distances: list[float]) -> list[float]:
        return [y if y > -math.inf else -math.inf for y in map(self.logs.__getitem__, self.take(distances))]

    @property
    def fails(self) -> bool:
        return not self.centre and any(map(math.isnan, self.logs.values()))

    def failure(self) -> CgqError:
        failed = (d for d, y in self.logs.items() if math.isnan(y))
        return self.logarithm.failure(self.ray, min(failed, key=lambda d: abs(math.log(d))))

    def reach(self, top: float) -> Reach:
        """Return where the ray has mass, beside the greatest logarithm of d f(d) on any ray."""
        order = sorted(self.logs)
        first, last = (
            next(i for i in indices if self.has_mass(order[i], top + _LOWEST))
            for indices in (range(len(order)), reversed(range(len(order))))
        )
        inner = self._edge(order[first], order[first - 1], top) if first else Edge(0.0, open=False)
        if last + 1 < len(order):
            outer = self._edge(order[last], order[last + 1], top)
        else:
            outer = Edge(order[last], open=order[last] < self.ray.extent)
        peaks = [d for d in self.peaks if inner.distance < d < outer.distance]
        return Reach(self.ray, inner, outer, self.centre, peaks)

    def _edge(self, inside: float, outside: float, top: float) -> Edge:
        """Find where the mass ends between two distances, and whether it is the weight that ends or the doubles."""
        while self.has_mass(inside, top + _NEAR_LOWEST):
            if not (points := self.take(_between(*sorted((inside, outside))))):
                break
            points = points if inside < outside else points[::-1]
            count = max((i + 1 for i, d in enumerate(points) if self.has_mass(d, top + _LOWEST)), default=0)
            inside, outside = [inside, *points, outside][count : count + 2]
        if not self.has_mass(inside, top + _NEAR_LOWEST) or self.logs[outside] > -math.inf:
            return Edge(inside, open=True)
        highest = max((y, d) for d, y in self.logs.items() if y > -math.inf)[1]
        back = math.copysign(min(inside, abs(highest - inside)), inside - outside)
        nearby, halfway = (next(iter(self.take([inside + back / share])), inside) for share in (_NEARBY, 2))
        x = self.logarithm.argument(self.ray, inside)
        is_round = abs(float(f"{x:.{_ROUND_DIGITS}g}") - x) <= 4 * math.ulp(x)
        if math.isnan(self.logs[outside]):  # overflow in a tail or at a pole, or else the edge of the function's domain
            if inside == self.centre and inside < outside and self.ray.extent == math.inf and not is_round:
                raise InputError(
                    f"{self.logarithm.fault(self.ray, outside)}, and up to there the weight is still rising.\n"
                    "If it is integrable, give its logarithm as log_density or log_times. Narrow the support if not."
                )
            at_break = outside < inside < _AT_BREAK * self.centre
            if not at_break and (is_round or self.has_mass(nearby, top + NEGLIGIBLE)):
                raise self.logarithm.failure(self.ray, outside)
            return Edge(inside, open=True)
        # cosh(x)^-0.01 drops from 0.0008 to 0 at x = 710.4758600739439. It is still falling there, the place is
        # not round, and the function takes no other branch. A drop with all three marks is not taken at its word.
        falls = self.logs[inside] < max(self.logs[nearby], self.logs[halfway], self.logs[highest] + _HIGH)
        suspect = self.logarithm.in_doubles and falls and not is_round
        return Edge(inside, open=suspect and not self.logarithm.branches(self.ray, *sorted((inside, outside))))


def _between(low: float, high: float) -> list[float]:
    """Return the few doubles, ascending, that cut an interval into equal parts."""
    return sorted({low + (high - low) * k / _SECTIONS for k in range(1, _SECTIONS)} - {low, high})


def scan(
    pieces: Sequence[tuple[Logarithm, Ray]], look: int, marks: Mapping[Ray, Sequence[float]]
) -> tuple[list[tuple[Logarithm, Reach]], float]:
    """Return the parts of some rays that have mass, and the greatest logarithm of d f(d) on any.

    `marks` are distances that are known to be worth a look. There are no parts if no mass is found.
    """
    rays = [_Samples(logarithm, ray) for logarithm, ray in pieces]
    for closeness in (look, CLOSE) if look == USUAL else (look,):
        for samples in rays:
            samples.look(closeness, marks.get(samples.ray, ()))
        if any(samples.centre for samples in rays):
            break
    else:
        if failing := [samples for samples in rays if samples.fails]:
            raise failing[0].failure()
        return [], -math.inf
    for samples in rays:
        samples.check_peak_in_range()
        samples.find_peaks()
    rays[0].logarithm.check()
    top = max(samples.top for samples in rays)
    if not abs(top) < 2**40:  # a double then holds the logarithm to no better than 1e-4
        raise NoRuleError(
            f"the logarithm of {rays[0].logarithm.label} reaches {top:.3g}, so it is not integrable or has no digits."
            "\nCorrect it, or the support."
        )
    found = [(each.logarithm, each.reach(top)) for each in rays if each.top > top + _NEAR_LOWEST]
    for each in (each for each in rays if each.fails):  # that is harmless only beyond where a tail has died away
        if any(reach.ray.start == each.ray.start for _, reach in found) or not any(r.outer.open for _, r in found):
            raise each.failure()
    return found, top
