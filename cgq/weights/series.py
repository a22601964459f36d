"""The moments of point masses: sums of powers, and series with a bound on what is left out."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import gmpy2
from gmpy2 import mpq

from cgq import limits
from cgq.engine.measure import ClosedForms
from cgq.errors import AccuracyError, NoRuleError
from cgq.formula.accuracy import midpoint
from cgq.formula.arithmetic import Arithmetic, Curve, Real
from cgq.formula.estimate import Estimate
from cgq.formula.floating import Floating
from cgq.formula.values import ZERO, Infinite, NotRational, Undecided, Value, is_zero, sign

_FIRST_DEPTH = 4
_LAST_DEPTH = limits.DISCRETE_POINTS.bit_length() - 1
"""A series is summed to 2^depth terms, for rising depth."""
_REVIEW_DEPTH = 9
"""Here the terms have cost about as much as two bounds, which may show that it is no use going on."""
_UNBOUNDED_DEPTH = 12
"""Where no bound is known, at least so many are looked at."""


class Summed(NamedTuple):
    closed: ClosedForms
    finite_moments: int | None = None
    warnings: tuple[str, ...] = ()


def masses(pmf: Curve, places: Iterable[int]) -> Iterator[tuple[mpq, Real]]:
    def mass(x: mpq, arithmetic: Arithmetic) -> Value:
        return pmf(arithmetic, x)

    return ((x, partial(mass, x)) for x in map(mpq, places))


def power_sums(atoms: Iterable[tuple[mpq, Real]], label: str, arithmetic: Arithmetic, count: int) -> list[Value]:
    """Return the moments of masses at rational places. Raises NoRuleError at a negative one."""
    sums: list[Value] = [ZERO] * count
    for done, (x, mass) in enumerate(atoms):
        arithmetic.on_term(done, 0)
        term = mass(arithmetic)
        try:
            if isinstance(term, Infinite) or sign(term) < 0:
                raise NoRuleError(
                    f"the mass of {label} is negative or infinite at x = {x}.\nCorrect it, or its support."
                )
        except ArithmeticError:
            pass  # a term lost in its own error is carried along with that error
        for r in range(0 if is_zero(term) else count):
            sums[r], term = arithmetic.shorten(sums[r] + term), term * x
    return sums


class _Ray(NamedTuple):
    """The integers origin + way * t, for t = 0, 1, ... and below `length`."""

    pmf: Curve
    origin: int
    way: int
    length: float

    def at(self, arithmetic: Arithmetic, t: Value) -> Value:
        return self.pmf(arithmetic, self.origin + self.way * t)

    def places(self, start: int, stop: int) -> Iterator[int]:
        return (self.origin + self.way * t for t in range(start, int(min(stop, self.length))))


def series(pmf: Curve, first: float, last: float, label: str) -> Summed:
    """Return the moments of a pmf on too many integers to go through. It is summed outwards from 0, or an end."""
    from cgq.weights import series_bounds

    origin = int(min(max(0, first), last))
    rays = [_Ray(pmf, origin, 1, last - origin + 1), _Ray(pmf, origin - 1, -1, origin - first)]
    rays = [ray for ray in rays if ray.length > 0]
    surveys = [series_bounds.survey(ray.at, _LAST_DEPTH, ray.length) for ray in rays if ray.length > 1 << _LAST_DEPTH]
    finite = min((found.finite_moments for found in surveys if found.finite_moments is not None), default=None)
    bounded = all(found.bounded for found in surveys)
    warning = (
        f"no bound was found on the far terms of {label}. Its series is cut where they have become negligible, "
        f"after {1 << _UNBOUNDED_DEPTH:,} at least, and any mass beyond that is missed."
    )
    return Summed(ClosedForms(partial(_moments, rays, label, bounded)), finite, (warning,) * (not bounded))


def _moments(rays: Sequence[_Ray], label: str, bounded: bool, arithmetic: Arithmetic, count: int) -> list[Value]:
    if not (isinstance(arithmetic, Floating) or arithmetic.rigorous):
        raise NotRational if type(arithmetic) is Arithmetic else Undecided
    totals: list[Value] = [ZERO] * count
    for ray in rays:
        totals = [total + part for total, part in zip(totals, _along(ray, label, bounded, arithmetic, count))]
    return totals


def _along(ray: _Ray, label: str, bounded: bool, arithmetic: Arithmetic, count: int) -> list[Value]:
    """Double the number of terms until the rest is negligible, and count it into each sum's error.

    The terms of one ray all have the same sign of x, so its sums do not cancel.
    """
    from cgq.weights import series_bounds

    sums, done, bits = list[Value]([ZERO] * count), 0, series_bounds.bits_of(arithmetic)
    endless = ray.length > 1 << _LAST_DEPTH
    if arithmetic.rigorous and endless and series_bounds.rest(ray.at, _LAST_DEPTH, count - 1, arithmetic) is None:
        raise AccuracyError(
            f"no bound on the far terms of {label} can be proved.\n"
            "Narrow it with --support LO HI, give its moments, or drop --certify."
        )
    for depth in range(_FIRST_DEPTH, _LAST_DEPTH + 1):
        block = power_sums(masses(ray.pmf, ray.places(done, 1 << depth)), label, arithmetic, count)
        sums, done = [total + part for total, part in zip(sums, block)], 1 << depth
        if done >= ray.length:
            return sums
        if depth == _REVIEW_DEPTH and bounded and endless and _is_hopeless(ray, sums, arithmetic):
            break
        following = power_sums(masses(ray.pmf, ray.places(done, done + 1)), label, arithmetic, count)
        if not all(map(partial(_is_negligible, bits), following, sums)):
            continue
        if bounded or arithmetic.rigorous:
            if (rest := series_bounds.rest(ray.at, depth, count - 1, arithmetic, ray.length)) is None:
                continue
            # For t >= done, |x| is at most t (1 + |origin| / done), and t^r at most t^R / done^(R - r).
            errors = [rest * (mpq(done + abs(ray.origin)) ** r / mpq(done) ** (count - 1)) for r in range(count)]
            if all(map(partial(_is_negligible, bits), errors, sums)):
                return [total + error for total, error in zip(sums, errors)]
        elif depth >= _UNBOUNDED_DEPTH and all(map(partial(_is_negligible, bits), block, sums)):
            return sums
    raise AccuracyError(
        f"the series for the moments of {label} does not settle within {1 << _LAST_DEPTH:,} terms.\n"
        "Narrow it with --support LO HI, or give its moments."
    )


def _is_hopeless(ray: _Ray, sums: Sequence[Value], arithmetic: Arithmetic) -> bool:
    """Tell whether the bound at the last depth is too large for even the most that the sum can become."""
    from cgq.weights import series_bounds

    if not isinstance(arithmetic, Floating):
        return False
    now, last = (
        series_bounds.rest(ray.at, d, len(sums) - 1, arithmetic, ray.length) for d in (_REVIEW_DEPTH, _LAST_DEPTH)
    )
    if not (isinstance(now, Estimate) and isinstance(last, Estimate)):
        return last is None
    most = abs(midpoint(sums[-1], 64)) + now.radius * (1 + mpq(abs(ray.origin), 1 << _REVIEW_DEPTH)) ** len(sums)
    return bool(gmpy2.mul_2exp(last.radius, arithmetic.rounding.bits) > most)


def _is_negligible(bits: int, error: Value, total: Value) -> bool:
    """Tell whether all that an error may be is below a total by so many bits."""
    try:
        return is_zero(error) or sign(total + error * 2**bits) == sign(total - error * 2**bits) != 0
    except Undecided:
        return False
