"""What samples alone suggest about a curve that has no bound: a Python function, or a tail that defies one."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import pairwise

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.enclosure.interval_bounds import STEEPEST
from cgq.enclosure.sizes import LOGS
from cgq.formula.arithmetic import Curve, constant
from cgq.sampling.breaks import PLACE_BITS, Break, SideOfBreak
from cgq.sampling.cells import Cell
from cgq.sampling.evaluation import ROUGH_BITS, Sampler
from cgq.sampling.profiles import PROMINENCE, peak_indices, summit

_CLOSE_POINTS = 401
"""Evenly spaced samples on each side of a break. A prime, so that they do not fall on round numbers."""
_MOST_PEAKS = 12
"""A curve with more peaks than this oscillates; the panels follow it where it matters."""
_EXPONENT_BITS = 256
"""Enough to measure an exponent to well within _BORDERLINE."""
_BORDERLINE = 1e-60
"""An exponent this close to a borderline is on it."""
_STEADY = 0.01
"""A tail whose exponent falls by more than this, far out, is lighter than any power."""
_NARROWEST = 4
"""A cell is split while the logarithm moves by more than STEEPEST, until it is this many bits narrow."""


class Probe:
    """Samples a curve at distances of every size from its breaks, and remembers their logarithms."""

    def __init__(self, curve: Curve) -> None:
        self._sampler, self._precise = Sampler(curve, ROUGH_BITS), Sampler(curve, _EXPONENT_BITS)
        self.log_height, self.distances = cache(self._log_height), cache(self._distances)

    def _log_height(self, side: SideOfBreak, distance: mpfr) -> mpfr:
        return LOGS.log(abs(self._sampler.quietly(side.at(distance)) or mpfr(0)))

    def _distances(self, side: SideOfBreak) -> list[mpfr]:
        """Dense for ordinary sizes, then ever sparser out past the range of doubles."""
        octaves = [*range(24, 128, 4), *range(128, 1100, 32)]
        found = {gmpy2.exp2(k / 2) for k in range(-48, 48)} | {gmpy2.exp2(s * k) for k in octaves for s in (1, -1)}
        # Steps of sqrt(d) at the distance d see a unit Gaussian rise above an exponential tail.
        found |= {mpfr(k * k / 4) for k in range(1, _CLOSE_POINTS)}
        span = side.extent if gmpy2.is_finite(side.extent) else mpfr(16)
        found |= {span * k / _CLOSE_POINTS for k in range(1, _CLOSE_POINTS + 1)} | {span / 2**k for k in range(9, 28)}
        return sorted(d for d in found if d <= side.extent and side.start.depth(d) < PLACE_BITS - 200)

    def peaks(self, sides: Sequence[SideOfBreak]) -> list[Break]:
        """Return the maxima of the curve's size between two breaks, or none if there are many."""
        profile = sorted(
            (side.start.place + side.direction * mpq(d), self.log_height(side, d))
            for side in sides
            for d in self.distances(side)
        )
        if len(tops := peak_indices([height for _, height in profile])) > _MOST_PEAKS:
            return []
        brackets = (profile[top - 1 : top + 2] for top in tops)
        return [Break(constant(summit(each, self._log_heights, PROMINENCE / 4, 2, PLACE_BITS))) for each in brackets]

    def _log_heights(self, places: Sequence[mpq]) -> list[mpfr]:
        return [LOGS.log(abs(self._sampler.quietly(x) or mpfr(0))) for x in places]

    def finite_moments(self, side: SideOfBreak, way: int) -> int | None:
        """Judge from the curve's exponent at a break, or far out if `way` is 1, how many moments converge."""
        first = 1 << 13 if way > 0 else min(0, gmpy2.get_exp(min(side.extent, mpfr(1)))) - (1 << 11)
        with gmpy2.context(precision=_EXPONENT_BITS):
            places = [side.at(gmpy2.exp2(first << k), _EXPONENT_BITS) for k in range(3)]
            heights = [abs(self._precise.quietly(x) or mpfr(0)) for x in places]
            if not all(map(gmpy2.is_regular, heights)):
                return 0 if gmpy2.is_infinite(heights[-1]) else None
            near, far = (gmpy2.log2(b / a) / (first << k) for k, (a, b) in enumerate(pairwise(heights)))
            if way * far < min(way * near - _STEADY, mpfr(0)):
                return None
            # A power of the logarithm adds half as much to the far exponent as to the near one.
            power, logs, slack = 2 * far - near, 2 * first * (near - far), _BORDERLINE + abs(near - far) / 16
            slack = -slack if logs < -1 - _STEADY else slack
            if way < 0:
                return None if power + 1 > slack else 0
            return max(0, int(gmpy2.ceil(-power - 1 - slack)))


class Guess:
    """Stands in for a bound: between samples, the curve is taken to be a power of the distance."""

    bounded = guessed = True
    undefined = regular = lacks_bits = presumed = False
    sign: int | None = None

    def __init__(self, probe: Probe, cell: Cell, trusted: bool) -> None:
        """Unless it is `trusted`, all of the mass counts as rough, so that bounded cells take its place."""
        self._probe, self._cell, self._trusted = probe, cell, trusted

    def zero(self) -> None:
        return None

    @cached_property
    def _profile(self) -> list[tuple[mpfr, mpfr]]:
        """Return the t of each sample, with the logarithm of its mass for a unit of t."""
        cell, grid = self._cell, self._probe.distances(self._cell.side) if self._trusted else []
        distances = {*grid[bisect_right(grid, cell.near) : bisect_left(grid, cell.far)], cell.start, cell.middle}
        if cell.is_tail:
            distances |= {cell.start * gmpy2.exp2(cell.way << k) for k in range(12)}
        else:
            distances |= {cell.near, cell.far}
        return sorted(
            (abs(LOGS.log(d / cell.start)), self._probe.log_height(cell.side, d) + LOGS.log(d)) for d in distances
        )

    def mass(self, growth: mpq, beyond: float = 0) -> mpfr:
        profile = [(t, size + t * growth) for t, size in self._profile]
        sizes = []
        for (start, left), (stop, right) in pairwise(profile):
            if start < beyond < stop and gmpy2.is_finite(right - left):
                left += (right - left) * (beyond - start) / (stop - start)
            sizes += [left, right] if stop > beyond else []
        (start, left), (stop, right) = profile[-2:]
        if self._cell.is_tail and right > -gmpy2.inf():
            rate = (left - right) / (stop - start)
            sizes.append(right - rate * max(beyond - stop, mpfr(0)) - LOGS.log(rate) if rate > 0 else gmpy2.inf())
        return max(sizes, default=-gmpy2.inf()) + math.log(len(profile))

    def rough_mass(self, growth: mpq) -> mpfr:
        cell, sizes = self._cell, [size for _, size in self._profile]
        if not self._trusted:
            return self.mass(growth)
        if cell.is_short:
            plain = cell.depth >= _NARROWEST + cell.side.start.depth(cell.far) or max(sizes) - min(sizes) <= STEEPEST
        else:
            last = self._profile[-1][0]
            line = [size - (sizes[-1] - sizes[0]) * t / last for t, size in self._profile]
            plain = gmpy2.is_finite(sum(line)) and max(line) - min(line) <= 1
        return -gmpy2.inf() if plain else self.mass(growth)

    def finite_moments(self) -> tuple[int | None, bool]:
        return self._probe.finite_moments(self._cell.side, self._cell.way), True
