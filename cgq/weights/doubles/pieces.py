"""Polynomial pieces that follow a function of doubles as closely as its own rounding allows."""

import heapq
import math
from collections.abc import Collection, Iterable, Sequence
from itertools import count, pairwise
from typing import NamedTuple

from gmpy2 import mpfr

from cgq.errors import NoRuleError
from cgq.weights.doubles.scan import TINY, Samples

_NODES = 20
_CHEBYSHEV = [math.cos(math.pi * (k + 0.5) / _NODES) for k in range(_NODES)]
_ROUNDING = 2.0**-52
_GOOD = 2.0**-48
"""A few roundings of the greatest value on a panel."""
_WIDEST_RANGE = 256
"""An error is relative to a panel's greatest value, and the small weights of a rule need it relative to each."""
_FINEST = 16
"""A panel halved this often is narrower than the gaps between nodes, so only its mass still matters."""
_NO_MASS = 2.0**-56
"""An error this far below the mass of that panel ends the halving."""
_DEEPEST = 70
_MOST_PANELS = 3000
"""Some seconds' work. What is still rough by then keeps its error."""


class Piece(NamedTuple):
    low: float
    high: float
    coefficients: tuple[mpfr, ...]
    """Of the powers of t, which runs from -1 to 1."""
    error: float
    """About how far the function's mean over the piece may lie from the polynomial's."""


class _Panel(NamedTuple):
    piece: Piece
    seen: Sequence[float]
    """Every place in it that has been sampled."""
    least: float
    most: float
    depth: int
    floor: float
    """An error of less mass than this does not matter."""

    @property
    def relative_error(self) -> float:
        return self.piece.error / self.most if self.most else math.inf

    @property
    def error_mass(self) -> float:
        return self.piece.error * (self.piece.high - self.piece.low)

    @property
    def is_even(self) -> bool:
        return self.depth >= _FINEST or self.most <= _WIDEST_RANGE * self.least


class Fitter:
    """Halves the panel with the most error, until each is smooth, noisy or negligible. Use at about 100 bits."""

    def __init__(self, samples: Samples, ends: Collection[float]) -> None:
        """The function may be singular at the `ends`."""
        self._samples, self._ends = samples, ends

    def pieces(self, knots: Iterable[float]) -> list[Piece]:
        seen, order = list(self._samples.values), count()
        done: list[Piece] = []
        pending: list[tuple[float, int, _Panel]] = []
        fresh = [self._panel(low, high, seen, 0, 0) for low, high in pairwise(knots)]
        while True:
            for panel in fresh:
                if (piece := self._finished(panel)) is None:
                    heapq.heappush(pending, (-panel.error_mass, next(order), panel))
                else:
                    done.append(piece)
            if not pending or len(done) + len(pending) > _MOST_PANELS:
                return done + [panel.piece for _, _, panel in pending]
            panel = heapq.heappop(pending)[2]
            low, high = panel.piece[:2]
            spans = pairwise((low, low / 2 + high / 2, high))
            fresh = [self._panel(*span, panel.seen, panel.depth + 1, panel.floor) for span in spans]
            if _is_noise(panel, fresh):
                done.append(panel.piece._replace(error=max(part.piece.error for part in (panel, *fresh))))
                fresh = []

    def _finished(self, panel: _Panel) -> Piece | None:
        low, high, _, error = piece = panel.piece
        if error < TINY > panel.most:
            return piece._replace(error=max(error, panel.most))
        if (panel.relative_error <= _GOOD and panel.is_even) or panel.error_mass < panel.floor:
            return piece
        ulps = (high - low) / math.ulp(max(-low, high))
        for end, direction in ((low, 1), (high, -1)):
            if end in self._ends and (panel.depth >= _DEEPEST or ulps < 2**17):
                return self._power_law(end, direction, high - low) or piece
        return piece if ulps < 4 or panel.depth > 2 * _DEEPEST else None

    def _panel(self, low: float, high: float, seen: Iterable[float], depth: int, floor: float) -> _Panel:
        """Interpolate at Chebyshev's points, and measure the error at every other sample."""
        middle, half = low / 2 + high / 2, high / 2 - low / 2
        crowded = half < 2**9 * math.ulp(middle)  # the nodes would round onto each other
        nodes = [middle] if crowded else [middle + half * t for t in _CHEBYSHEV]
        checks = {x for x in seen if low < x < high} | {middle}
        for end, inward in ((low, half), (high, -half)):
            near = [end + inward / 2**k for k in (10, 20, 40)] if end in self._ends else [math.nextafter(end, middle)]
            checks.update(x for x in near if x != end)
        self._samples.fetch([*nodes, *checks])
        known = {x: max(y, 0.0) for x in (*nodes, *checks) if (y := self._samples(x)) is not None}
        centre, radius = (mpfr(low) + high) / 2, (mpfr(high) - low) / 2
        if whole := all(x in known for x in nodes):
            heights = [known[x] for x in nodes]
            coefficients = _interpolant([(x - centre) / radius for x in nodes], heights)
        else:
            heights, coefficients = list(known.values()) or [0.0], ()
        error = max(heights) * (_ROUNDING if whole else 1)
        for x in checks & known.keys():
            # Beside a singular end, a sample speaks only for a stretch as short as its distance.
            share = min([1.0, *(2 * abs(x - end) / half for end in (low, high) if end in self._ends)])
            error = max(error, share * abs(float(known[x] - _value(coefficients, (x - centre) / radius))))
        floor = _NO_MASS * max(heights) * 2 * half if depth == _FINEST or (depth > _FINEST and not floor) else floor
        return _Panel(
            Piece(low, high, coefficients, error), [*checks, *nodes], min(heights), max(heights), depth, floor
        )

    def _power_law(self, end: float, direction: int, width: float) -> Piece | None:
        """Return a block with the mass and mean of the last stretch before a singular end."""
        nearest = 2.0 ** math.floor(math.log2(width))
        places = [end + direction * nearest / 2**k for k in (0, 7, 14)]
        points = [(abs(x - end), self._samples(x) or 0.0) for x in places]
        if min(min(point) for point in points) <= 0:
            return None
        powers = [1 + math.log(near[1] / far[1]) / math.log(near[0] / far[0]) for far, near in pairwise(points)]
        if max(powers) < 1e-6:
            raise NoRuleError(f"the density function is not integrable at {end}.\nCorrect it, or its support.")
        if min(powers) <= 0:
            return None
        distance, height = points[0]
        mass, other = (height * distance * (width / distance) ** power / power for power in powers)
        far = end + direction * max(2 * width * powers[0] / (powers[0] + 1), math.ulp(end))
        error = 4 * abs(mass - other) + mass * 2**-40
        return Piece(min(end, far), max(end, far), (mpfr(mass) / abs(far - end),), error / abs(far - end))


def _is_noise(panel: _Panel, halves: Sequence[_Panel]) -> bool:
    """Halving helps neither half with noise. So it is with a ripple at first, so the larger must wait longer."""
    errors = [half.relative_error for half in halves]
    return (
        panel.is_even
        and 8 * min(errors) > panel.relative_error < 1
        and max(errors) < 2 ** min(3 * panel.depth - 36, -4)
    )


def _interpolant(nodes: Sequence[mpfr], heights: Sequence[float]) -> tuple[mpfr, ...]:
    """Return the coefficients of powers, through Newton's divided differences."""
    terms = list(map(mpfr, heights))
    for gap in range(1, len(nodes)):
        terms[gap:] = [(b - a) / (v - u) for a, b, u, v in zip(terms[gap - 1 :], terms[gap:], nodes, nodes[gap:])]
    for first in reversed(range(len(nodes) - 1)):
        terms[first:-1] = [a - nodes[first] * b for a, b in pairwise(terms[first:])]
    return tuple(terms)


def _value(coefficients: Sequence[mpfr], t: mpfr) -> mpfr:
    total = mpfr(0)
    for coefficient in reversed(coefficients):
        total = total * t + coefficient
    return total
