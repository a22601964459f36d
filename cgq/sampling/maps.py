"""Changes of variable for the trapezoidal rule on a panel: from t, to a coordinate v, to a distance from an end.

Places are given as doubles u: the logarithm of the distance from the left end, less that of the
distance from the right end if there is one.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr

_SHORTEST_LEAP = 16
"""Gathering speed and losing it takes half as long as to walk this far."""
_MOST_LEAPS = 8
"""Each costs an exponential at every sample."""


class Position(NamedTuple):
    end: int
    """0 or 1: the end from which the distance is measured, which is the nearer one."""
    distance: mpfr
    slope: mpfr
    """The size of the distance's derivative."""


def _log_of_inverse_softplus(log_value: float) -> float:
    """Return the v whose softplus has a logarithm."""
    if log_value < -30:
        return log_value
    value = math.exp(min(log_value, 600))
    return value + math.log(-math.expm1(-value))


def _ramp(v: mpfr) -> tuple[mpfr, mpfr]:
    """Return softplus and its derivative, at the current precision."""
    small = gmpy2.exp(-abs(v))
    rest = gmpy2.log1p(small)
    return (v + rest, 1 / (1 + small)) if v > 0 else (rest, small / (1 + small))


class Coordinate:
    """The logarithm of the distance from each end. It suits a singularity or a feature of any size there."""

    oscillates = False
    """Whether it is meant for many periods of an oscillation."""
    ease = 1.0
    """How much less than the usual margin an oscillation needs, being analytic further from the real line."""

    def __init__(self, finite: bool) -> None:
        self._finite = finite
        self.even: tuple[float, ...] = (-1, 1) if finite else ()
        """Values of v between which samples stay evenly spaced, to keep off the poles of the change of variable."""

    def of(self, u: float) -> float:
        return u

    def position(self, v: mpfr) -> Position:
        """Distances in a finite panel are shares of its length."""
        if not self._finite:
            return Position(0, distance := gmpy2.exp(v), distance)
        share = 1 / (1 + gmpy2.exp(abs(v)))
        return Position(int(v > 0), share, share * (1 - share))


class Angle(Coordinate):
    """In a finite panel, arccos x, in which polynomials oscillate evenly, for v from -half to half.

    Beyond that it turns into half the logarithm of the distance from the end.
    """

    oscillates, ease = True, 2.0

    def __init__(self, half: float) -> None:
        self._half, self.even = half, (-half - 1, half + 1)

    def of(self, u: float) -> float:
        log_angle = -abs(u) / 2 if abs(u) > 60 else math.log(math.atan(math.exp(-abs(u) / 2)))
        log_ramp = log_angle + math.log(4 * self._half / math.pi)
        rest = -math.log1p(-math.exp(math.exp(log_ramp) - 2 * self._half))
        return math.copysign(self._half - _log_of_inverse_softplus(log_ramp) - rest, u)

    def position(self, v: mpfr) -> Position:
        (near, near_slope), (far, far_slope) = _ramp(self._half - abs(v)), _ramp(-self._half - abs(v))
        rate = gmpy2.const_pi() / (4 * self._half)
        sine, cosine = gmpy2.sin_cos((near - far) * rate)
        return Position(int(v > 0), sine * sine, 2 * sine * cosine * rate * (near_slope - far_slope))


class SquareRoot(Coordinate):
    """In a tail, the square root of the distance, which is to polynomials there as arccos x is in a finite panel."""

    oscillates, ease = True, 2.0

    def __init__(self, log_reach: float, length: float) -> None:
        """The distance whose logarithm is `log_reach` is at about v = length."""
        self._log_unit, self.even = log_reach - 2 * math.log(length), (-1, length)

    def of(self, u: float) -> float:
        return _log_of_inverse_softplus((u - self._log_unit) / 2)

    def position(self, v: mpfr) -> Position:
        (root, slope), unit = _ramp(v), gmpy2.exp(mpfr(self._log_unit))
        return Position(0, unit * root * root, 2 * unit * root * slope)


class Map(NamedTuple):
    """v follows t from `low` to `high`, and beyond them runs away exponentially."""

    coordinate: Coordinate
    low: float
    high: float
    leaps: tuple[tuple[float, float], ...] = ()
    """About each t here, v hurries by so much over scales on which nothing happens, and slows down again."""

    @classmethod
    def through(cls, coordinate: Coordinate, stops: Sequence[float]) -> Map:
        """Return the map that is slow at some ascending values of v."""
        leaps: list[tuple[float, float]] = []
        gained = 0.0
        for before, after in pairwise(stops):
            if after - before > _SHORTEST_LEAP and len(leaps) < _MOST_LEAPS and not coordinate.oscillates:
                half = math.log(after - before) + 1
                leaps.append((before - gained + half, after - before - 2 * half))
                gained += leaps[-1][1]
        return cls(coordinate, stops[0], stops[-1] - gained, tuple(leaps))

    def position(self, t: mpfr) -> Position:
        below, above = gmpy2.exp(self.low - t), gmpy2.exp(t - self.high)
        v, speed = t - below + above, 1 + below + above
        for middle, size in self.leaps:
            share = 1 / (1 + gmpy2.exp(middle - t))
            v, speed = v + size * share, speed + size * share * (1 - share)
        end, distance, slope = self.coordinate.position(v)
        return Position(end, distance, slope * speed)

    def locate(self, u: float) -> float:
        """Return the t of a place: by Newton's method, kept within a bracket."""
        v, gained = self.coordinate.of(u), sum(size for _, size in self.leaps)
        least, most = (
            min(max(w, self.low - math.log1p(max(self.low - w, 0))), self.high + math.log1p(max(w - self.high, 0)))
            + way
            for w, way in ((v - gained, -2), (v, 2))
        )
        t = (least + most) / 2
        while True:
            below, above = math.exp(self.low - t), math.exp(t - self.high)
            error, speed = t - below + above - v, 1 + below + above
            for middle, size in self.leaps:
                share = (1 + math.tanh((t - middle) / 2)) / 2
                error, speed = error + size * share, speed + size * share * (1 - share)
            least, most = (least, t) if error > 0 else (t, most)
            if min(abs(error / speed), most - least) < 1e-10 * (1 + abs(t)):
                return t - error / speed
            t = t - error / speed if least < t - error / speed < most else (least + most) / 2
