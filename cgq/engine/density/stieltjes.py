"""Stieltjes's procedure on a discrete measure, with an estimate of each panel's error."""

from collections.abc import Sequence
from itertools import accumulate, pairwise, repeat
from operator import mul, sub
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr

from cgq.engine.recurrence import JacobiMatrix
from cgq.formula.values import ZERO
from cgq.progress import Progress


class StieltjesResult(NamedTuple):
    recurrence: JacobiMatrix[mpfr]
    errors: list[mpfr]
    """For each pair of groups, the largest relative difference between their integrals."""
    width: mpfr
    """The mean distance from the last alpha, under the square of the last polynomial."""


def stieltjes(
    groups: Sequence[Sequence[tuple[mpfr, mpfr]]], count: int, symmetric: bool, progress: Progress
) -> StieltjesResult | None:
    """Return the coefficients that `count` moments of some (x, weight) points fix. O(count * points).

    The groups come in pairs: a panel's even samples, then its odd ones. Each alone is a rule
    with twice the step, so their difference is that rule's error. If `symmetric`, the points
    stand for their mirror images too. Returns None if the precision cannot part the points.
    """
    places = [+x for group in groups for x, _ in group]
    weights = [weight for group in groups for _, weight in group]
    cuts = list(pairwise(accumulate(map(len, groups), initial=0)))
    found = JacobiMatrix[mpfr]([], [], ZERO if symmetric else None)
    errors, rows = [mpfr(0)] * (len(groups) // 2), (count + 1) // 2

    def integrate(terms: list[mpfr], size: mpfr | None = None) -> mpfr:
        sums = [gmpy2.fsum(terms[start:stop]) for start, stop in cuts]
        size = size or gmpy2.fsum(sums)
        for panel, (even, odd) in enumerate(zip(sums[::2], sums[1::2]) if size else ()):
            errors[panel] = max(errors[panel], abs(even - odd) / size)
        return size

    # Carrying sqrt(weight) p_k(x) saves a product at every point.
    values, before, norm_before = [gmpy2.sqrt(weight) for weight in weights], [mpfr(0)] * len(places), mpfr(1)
    for k in range(rows):
        progress("recurrence", k, rows)
        squares = list(map(mul, values, values))
        if not (norm := integrate(squares)):
            return None
        b, a = norm / norm_before, mpfr(0)
        found.beta.append(b * 2 if symmetric and k == 0 else b)
        if 2 * k + 1 < count:
            a = a if symmetric else gmpy2.fsum(map(mul, places, squares)) / norm
            found.alpha.append(a)
        if k + 1 < rows:
            shifted = places if symmetric else map(sub, places, repeat(a))
            values, before = list(map(gmpy2.fmms, shifted, values, repeat(b), before)), values
            norm_before = norm
    if count % 2 or symmetric:
        return StieltjesResult(found, errors, gmpy2.inf())
    deviations = [(x - a) * square for x, square in zip(places, squares)]
    spread = sum(map(abs, deviations))
    return StieltjesResult(found, errors, integrate(deviations, spread) / norm) if spread else None
