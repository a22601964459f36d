"""With only moments or a recurrence, each Gauss sum is judged by a larger one, and a warning says how weak that is."""

import math

import gmpy2

from cgq.engine.levels import Level
from cgq.engine.measure import Measure
from cgq.engine.rounding import brief
from cgq.errors import AccuracyError
from cgq.integrals.gauss_sums import GaussSums
from cgq.integrals.integrand import Integrand
from cgq.integrals.tolerance import Tolerance

_CARLEMAN = (2, 4)
"""The moments determine a weight if beta_k grows as k^2 at most; or as k^4, if the support has one finite end."""
_SLACK = 1.25
"""Such as k (k - 1), which at small k looks like a higher power."""
_FEWEST_BETAS = 4
"""With fewer, no two of one parity are far enough apart to show a power."""


def doubled(sums: GaussSums, g: Integrand, tolerance: Tolerance, digits: int | None, max_n: int) -> list[int]:
    """Return doubling sizes, up to the first whose estimate meets the tolerance.

    For a polynomial they go on, if they can, until the companion is exact.
    """
    sizes: list[int] = []
    exact_from = (g.degree(sums.route.measure) or 0) // 2 + 1
    for n in sums.sizes(max_n, with_companions=True):
        sizes.append(n)
        size = abs(sums.value(n))
        sums.round_to(tolerance.rounder(size, digits))
        if (met := sums.estimate(n) <= tolerance.of(size)) and 2 * n >= exact_from:
            return sizes
    if met:
        return sizes
    rows = "".join(f"\n  n = {m}: {brief(sums.value(m), 16)} +- {brief(sums.estimate(m), 2)}" for m in sizes[-4:])
    way_out = "Raise --max-n or the tolerance" if n >= max_n else "No larger rule exists: raise the tolerance"
    raise AccuracyError(
        f"the error estimate does not meet the tolerance by n = {n}:{rows}\n{way_out}. "
        "Or give the weight's density, since its moments alone allow nothing but Gauss sums."
    )


def doubts(sums: GaussSums, g: Integrand, n: int) -> list[str]:
    """Return the warnings for a tolerance that rests on two sums, unless the larger is exact."""
    measure = sums.route.measure
    if sums.is_whole(n) or sums.is_whole(companion := sums.largest_up_to(2 * n)):
        return []
    if (degree := g.degree(measure)) is not None and degree < 2 * companion:
        return []
    warnings = [
        f"only the moments of {measure.label} are known, so the tolerance rests on two Gauss sums that agree. Both "
        "may be wrong, above all if g has a kink, a jump or a narrow peak, or grows fast. Give the density."
    ]
    if _grow_too_fast(measure, sums.table(companion).levels[-1]):
        warnings.append(
            f"the moments of {measure.label} grow so fast that they may not determine the weight, so the Gauss sums "
            "may converge to the integral for another weight."
        )
    return warnings


def _grow_too_fast(measure: Measure, level: Level) -> bool:
    ends, last = len(measure.support.finite_ends()), len(level.beta) - 1
    if ends == 2 or last < _FEWEST_BETAS:
        return False
    # Indices of one parity, since a symmetric weight's betas may zigzag.
    middle = last - 2 * (last // 4)
    power = gmpy2.log(level.beta[last] / level.beta[middle]) / math.log(last / middle)
    return bool(power > _SLACK * _CARLEMAN[ends])
