"""Starting values for the nodes."""

import math
from collections.abc import Iterable

import gmpy2
from gmpy2 import fmms, mpfr

from cgq.engine.nodes import sturm
from cgq.engine.recurrence import JacobiMatrix, unresolved
from cgq.progress import Progress

_ZERO, _ONE = mpfr(0), mpfr(1)
_MOST_SWEEPS = 60
"""The QL algorithm needs two or three for an eigenvalue. After this many, doubles are not enough."""
_BRACKET_BITS = 30
"""A bisected seed is right to this many bits of its distance from the bracket's ends."""


def sweep(rows: Iterable[tuple[mpfr, mpfr]], x: mpfr) -> tuple[mpfr, mpfr, mpfr, mpfr]:
    """Run the recurrence over (alpha, beta) rows; return p_k(x), p_{k-1}(x) and their derivatives."""
    value, before, slope, slope_before = _ONE, _ZERO, _ZERO, _ZERO
    for a, b in rows:
        shift = x - a
        slope, slope_before = fmms(shift, slope, b, slope_before) + value, slope
        value, before = fmms(shift, value, b, before), value
    return value, before, slope, slope_before


def from_doubles(matrix: JacobiMatrix[mpfr], progress: Progress) -> list[mpfr] | None:
    """Return the eigenvalues of the shifted and scaled Jacobi matrix in doubles, or None. O(n^2)."""
    alpha, beta, _ = matrix
    origin = alpha[0]
    size = max(gmpy2.sqrt(max(beta[1:])), max(alpha) - origin, origin - min(alpha))
    square = size * size
    values = _eigenvalues([float((a - origin) / size) for a in alpha], [float(b / square) for b in beta[1:]], progress)
    return None if values is None else [origin + size * value for value in sorted(values)]


def _eigenvalues(diagonal: list[float], squares: list[float], progress: Progress) -> list[float] | None:
    """Run the root-free QL algorithm of Pal, Walker and Kahan on the squared off-diagonal."""
    n = len(diagonal)
    for top in range(n - 1):
        progress("starting values", top, n)
        for _ in range(_MOST_SWEEPS):
            # The off-diagonal entry is below the rounding error of its neighbour, even if that is near 0.
            if squares[top] <= 1e-33 * (diagonal[top] ** 2 + 1e-30):
                break
            beside = math.sqrt(squares[top])
            slant = (diagonal[top + 1] - diagonal[top]) / (2 * beside)
            shift = diagonal[top] - beside / (slant + math.copysign(math.hypot(slant, 1), slant))
            gamma = diagonal[-1] - shift
            cos2, sin2, pivot = 1.0, 0.0, gamma * gamma
            squares.append(0.0)
            for i in range(n - 2, top - 1, -1):
                square, entry = squares[i], diagonal[i]
                total = pivot + square
                if not total:
                    return None
                squares[i + 1] = sin2 * total
                cos2_before, cos2, sin2 = cos2, pivot / total, square / total
                gamma_before, gamma = gamma, cos2 * (entry - shift) - sin2 * gamma
                diagonal[i + 1] = gamma_before + (entry - gamma)
                pivot = gamma * gamma / cos2 if cos2 else cos2_before * square
            squares.pop()
            squares[top], diagonal[top] = sin2 * pivot, shift + gamma
        else:
            return None
    return diagonal if all(map(math.isfinite, diagonal)) else None


def from_bisection(matrix: JacobiMatrix[mpfr], progress: Progress) -> list[mpfr]:
    """Return the nodes roughly, where doubles cannot separate them. Raises Breakdown."""
    n, reach = len(matrix.alpha), 3 * gmpy2.sqrt(max(matrix.beta[1:]))  # Gershgorin's bound, and more
    rows, small = list(zip(matrix.alpha, matrix.beta)), sturm.smallest_scale(matrix)
    seeds: list[mpfr] = []
    for low, high in sturm.isolate(matrix, min(matrix.alpha) - reach, max(matrix.alpha) + reach):
        progress("isolating nodes", len(seeds), n)
        seeds.append(_approach(rows, low, high, rising=(n - len(seeds)) % 2 == 1, small=small))
    if len(seeds) != n:
        raise unresolved()
    return seeds


def _approach(rows: list[tuple[mpfr, mpfr]], left: mpfr, right: mpfr, rising: bool, small: mpfr) -> mpfr:
    """Take Newton's steps inside a bracket, and bisect whenever they leave it or stop shrinking."""
    unit = gmpy2.exp2(4 - gmpy2.get_context().precision)
    low, high = left, right
    x, stride = sturm.split(low, high, small), gmpy2.inf()
    while high - low > unit * (abs(x) + small):
        value, _, slope, _ = sweep(rows, x)
        low, high = (low, x) if (value > 0) == rising else (x, high)
        step = value / slope if slope else gmpy2.inf()
        if abs(step) <= max(gmpy2.div_2exp(min(x - left, right - x), _BRACKET_BITS), unit * abs(x)):
            return x - step
        if low < x - step < high and 3 * abs(step) < stride and high - low < 8 * (abs(x) + small):
            x, stride = x - step, abs(step)
        else:
            x, stride = sturm.split(low, high, small), abs(step)
    return x
