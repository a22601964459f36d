"""The Gauss sums beside the known integral: how far to follow them, and whether they converge to it."""

from contextlib import suppress
from itertools import pairwise

import gmpy2
from gmpy2 import mpfr

from cgq.engine.coefficients.methods import GivenRecurrence
from cgq.errors import CgqError
from cgq.integrals.bracket import Enclosure
from cgq.integrals.gauss_sums import GaussSums

_ALWAYS_UP_TO = 16
"""That makes three sums, the fewest that show a trend."""
_PATIENT_UP_TO = 64
"""Sums may do nothing but wander until the rule resolves g. They are followed so far if the coefficients are
given, and to the end if they still move; else half as far, since step 1 then costs far more than the integral."""
_MOST_QUICKENING = 2.2
"""For an entire g, each doubling of n gains a little over twice the digits of the last."""
_FALL = 0.75
"""Sums converge if their error falls by this factor for each doubling, taken over them all."""


def approach(sums: GaussSums, integral: Enclosure, wanted: mpfr, max_n: int) -> tuple[list[int], bool]:
    """Return the sizes worth showing, and whether the last one's sum is within `wanted` of the integral."""
    sizes: list[int] = []
    errors: list[mpfr] = []
    with suppress(CgqError):  # a rule may not exist, or may have a node where g has no value
        for n in sums.sizes(max_n, with_companions=False):
            error = integral.distance(sums.text(n), sums.rounder)
            sizes.append(n)
            errors.append(mpfr(error))
            if error <= wanted:
                return sizes, True
            if sums.route.method.sampled and len(sizes) > 1 and _has_stalled(sums, sizes, errors):
                break  # each further rule would cost more than the integral did
            if n >= _ALWAYS_UP_TO and not _may_arrive(sums, sizes, errors, wanted, max_n):
                break
    converges = len(sizes) > 2 and errors[-1] < min(errors[-2], errors[0] * _FALL ** (len(sizes) - 1))
    return sizes if converges and not _has_stalled(sums, sizes, errors) else [], False


def _has_stalled(sums: GaussSums, sizes: list[int], errors: list[mpfr]) -> bool:
    """Tell whether the last two sums agree far better with each other than with the integral."""
    before, last = map(sums.value, sizes[-2:])
    return bool(8 * abs(last - before) <= min(errors[-1], abs(last)))


def _may_arrive(sums: GaussSums, sizes: list[int], errors: list[mpfr], wanted: mpfr, max_n: int) -> bool:
    """Judge from the digits gained so far whether a sum within the limit could meet the tolerance."""
    if not wanted or len(sizes) < 3:
        return False
    earlier, gain = (gmpy2.log2(before / after) for before, after in pairwise(errors[-3:]))
    if min(earlier, gain) < 1:
        wandering = errors[-1] > max(errors) / 8 and not _has_stalled(sums, sizes, errors)
        if sums.route.method is GivenRecurrence:
            return sizes[-1] < (max_n if wandering else _PATIENT_UP_TO)
        return wandering and sizes[-1] < _PATIENT_UP_TO // 2
    quickening = min(max(1.1 * gain / earlier, mpfr(1)), mpfr(_MOST_QUICKENING))
    doublings = range(1, ((max_n - 1) // sizes[-1]).bit_length() + 1)
    return bool(sum(gain * quickening**k for k in doublings) >= gmpy2.log2(errors[-1] / wanted))
