"""Where a weight's polynomials oscillate and how large they grow, from its coefficients or the first of them."""

import math
from functools import cache

import gmpy2
from gmpy2 import mpfr

from cgq.enclosure.sizes import LOGS
from cgq.engine.density.stieltjes import StieltjesResult
from cgq.engine.recurrence import JacobiMatrix
from cgq.sampling.cells import Importance
from cgq.sampling.placement import Periods

STAGE = 4
"""A forecast reaches this many times as far as the coefficients that it rests on."""
_CAUTION = 1.04
"""Allows for the error of a forecast, in the logarithm of the polynomials' size."""
_DEGREES = 24
"""The zeros are counted from the coefficients at this many degrees."""


def importance(result: StieltjesResult, count: int, bits: int, spare_bits: int, forecast: bool = False) -> Importance:
    """Weigh a mass by its share of the integrals of all the orthonormal polynomials squared, to `bits` bits."""
    alpha, beta, _ = result.recurrence
    least = bits * math.log(2) - LOGS.log(beta[0])
    steps = list(zip(alpha, beta, beta[1:]))

    @cache
    def at(x: mpfr) -> mpfr:
        with gmpy2.context(precision=64 + spare_bits):
            value, before, total, factor = mpfr(1), mpfr(0), mpfr(1), mpfr(1)
            for a, b, b_next in steps:
                value, before, factor = (x - a) * value - b * before, value, factor / b_next
                total += factor * value * value
            size = LOGS.log(total)
            if not gmpy2.is_finite(size):  # only the leading power counts so far out
                size = 2 * len(steps) * LOGS.log(abs(x)) - sum(map(LOGS.log, beta[1:]), mpfr(0))
            if alpha:
                size += LOGS.log1p(abs(x - alpha[-1]) / result.width)
        return least + size * (_CAUTION if forecast else 1)

    return Importance(at, least, count - 1)


def _edges(matrix: JacobiMatrix[mpfr]) -> list[tuple[mpfr, mpfr]]:
    """Return for each degree about where its zeros begin and end."""
    edges: list[tuple[mpfr, mpfr]] = []
    for a, b in zip(matrix.alpha[1:], matrix.beta[1:]):
        edges.append((a - 2 * gmpy2.sqrt(b), a + 2 * gmpy2.sqrt(b)))
    return edges


def extended(result: StieltjesResult, count: int, support: tuple[mpfr, mpfr]) -> StieltjesResult:
    """Continue the coefficients as if each edge of the zeros moved as a power of the degree, within the support."""
    alpha, beta, centre = result.recurrence
    edges, known = _edges(result.recurrence), len(alpha)
    paths = []
    for side, way in enumerate((-1, 1)):
        # Coefficients may alternate, so each of three windows gives its outermost edge.
        first, second, third = (
            max(way * edge[side] for edge in edges[3 * k // 4 : k]) for k in (known // 4, known // 2, known)
        )
        ratio = (third - second) / (second - first) if third > second > first else mpfr(0)
        growth = min(max(ratio, mpfr(1 / 16)), mpfr(4)) + 2.0**-20
        paths.append((way, third, max(third - second, mpfr(0)) * growth / (growth - 1), gmpy2.log2(growth)))
    alpha, beta = alpha[:], beta[:known]
    for k in range(known, (count + 1) // 2):
        low, high = (way * (edge + size * ((k / known) ** power - 1)) for way, edge, size, power in paths)
        low, high = max(low, support[0]), min(high, support[1])
        alpha.append((low + high) / 2)
        beta.append(((high - low) / 4) ** 2)
    return StieltjesResult(JacobiMatrix(alpha, beta, centre), [], gmpy2.sqrt(beta[-1]))


def periods(matrix: JacobiMatrix[mpfr]) -> Periods:
    """Count the zeros of the last polynomial: each degree adds one, spread as the arcsine law between its edges."""
    edges = _edges(matrix)
    chosen = edges[:: -math.ceil(len(edges) / _DEGREES)]
    origin, unit = chosen[0][0], chosen[0][1] - chosen[0][0]
    spans = [(float((low + high - 2 * origin) / unit), float((high - low) / unit)) for low, high in chosen]
    share = len(edges) / len(chosen) / math.pi

    def count(x: mpfr) -> float:
        place = 2 * float((x - origin) / unit)
        return share * sum(math.acos(max(-1, min(1, (middle - place) / width))) for middle, width in spans if width)

    return count
