"""With only moments or a recurrence, each Gauss sum is judged by a larger one, and warnings say when that is weak."""

import math
from collections.abc import Iterator

import gmpy2
from gmpy2 import mpfr

from cgq.engine.levels import Level
from cgq.engine.measure import Measure
from cgq.engine.rounding import brief
from cgq.errors import AccuracyError
from cgq.formula.accuracy import approximate
from cgq.integrals.gauss_sums import GaussSums
from cgq.integrals.integrand import Integrand
from cgq.integrals.tolerance import Tolerance

_CARLEMAN = (2, 4)
"""The moments determine a weight if beta_k grows as k^2 at most; or as k^4, if the support has one finite end."""
_SLACK = 1.25
"""Such as k (k - 1), which at small k looks like a higher power."""
_FEWEST_BETAS = 4


def doubled(sums: GaussSums, tolerance: Tolerance, digits: int | None, max_n: int) -> list[int]:
    """Return doubling sizes, up to the first whose estimate meets the tolerance."""
    sizes: list[int] = []
    for n in sums.sizes(max_n, with_companions=True):
        sizes.append(n)
        size = abs(sums.value(n))
        sums.round_to(tolerance.rounder(size, digits))
        if sums.estimate(n) <= tolerance.of(size):
            return sizes
    rows = "".join(f"\n  n = {m}: {brief(sums.value(m), 16)} +- {brief(sums.estimate(m), 2)}" for m in sizes[-4:])
    way_out = "Raise --max-n or the tolerance" if n >= max_n else "No larger rule exists: raise the tolerance"
    raise AccuracyError(
        f"the error estimate does not meet the tolerance by n = {n}:{rows}\n{way_out}. "
        "Or give the weight's density, since its moments alone allow nothing but Gauss sums."
    )


def doubts(sums: GaussSums, g: Integrand, n: int, wanted: mpfr) -> Iterator[str]:
    """Yield the reasons why two sums may agree and both be wrong."""
    if sums.is_whole(n) or sums.is_whole(companion := sums.largest_up_to(2 * n)):
        return
    measure, level = sums.route.measure, sums.table(companion).levels[-1]
    if trouble := _trouble_with(g, measure, level, wanted):
        yield (
            f"{trouble}, and only the moments of {measure.label} are known. Gauss sums can then agree and still be "
            "far from the integral, so the error estimate may be too small. Give the density, or check the support."
        )
    if _grow_too_fast(measure, level):
        yield (
            f"the moments of {measure.label} grow so fast that they may not determine the weight. Unless g is a "
            "polynomial, the Gauss sums may converge to the integral for another weight. Give the density."
        )


def _trouble_with(g: Integrand, measure: Measure, level: Level, wanted: mpfr) -> str | None:
    from cgq.enclosure.bounder import NoEnclosure
    from cgq.integrals.smoothness import feature

    negligible = wanted / level.columns["mass"][0] / 16
    try:
        with gmpy2.context(precision=64):
            place = feature(lambda a, x: g.curve(a, measure.image(a, x)), measure.support, level.nodes, negligible)
    except NoEnclosure:
        return "cgq cannot tell whether g is smooth"
    if place is None:
        return None
    return f"g is not smooth near x = {brief(approximate(lambda a: measure.placement.final(a, place)), 6)}"


def _grow_too_fast(measure: Measure, level: Level) -> bool:
    ends, last = len(measure.support.finite_ends()), len(level.beta) - 1
    if ends == 2 or last < _FEWEST_BETAS:
        return False
    # Indices of one parity, since a symmetric weight's betas may zigzag.
    middle = last - 2 * (last // 4)
    power = gmpy2.log(level.beta[last] / level.beta[middle]) / math.log(last / middle)
    return bool(power > _SLACK * _CARLEMAN[ends])
