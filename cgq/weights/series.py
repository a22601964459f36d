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
"""A series is summed to 2^depth terms, for rising depth. The first 16 cost less than one bound."""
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


def series(pmf: Curve, first: float, last: float, label: str) -> Summed:
    """Return the moments of a pmf on too many integers to go through. It is summed outwards from 0, or an end."""
    origin = int(min(max(0, first), last))
    ends = (origin, 1, last - origin + 1), (origin - 1, -1, origin - first)
    rays = [_Ray(pmf, label, start, way, length) for start, way, length in ends if length > 0]
    finite = min((ray.finite_moments for ray in rays if ray.finite_moments is not None), default=None)
    warning = (
        f"no bound was found on the far terms of {label}. Its series is cut where they have become negligible, "
        f"after {1 << _UNBOUNDED_DEPTH:,} at least, and any mass beyond that is missed."
    )
    return Summed(ClosedForms(partial(_moments, rays)), finite, () if all(ray.bounded for ray in rays) else (warning,))


class _Ray:
    """The masses at the integers origin + way * t, for t = 0, 1, ... and below `length`. All have one sign of x."""

    def __init__(self, pmf: Curve, label: str, origin: int, way: int, length: float) -> None:
        from cgq.enclosure.sums import SumBounder

        self._pmf, self._label, self._origin, self._way, self._length = pmf, label, origin, way, length
        self._bounder = SumBounder(lambda arithmetic, t: pmf(arithmetic, origin + way * t))
        self._long = length > 1 << _LAST_DEPTH
        self.bounded, self.finite_moments = self._bounder.convergence(1 << _LAST_DEPTH, length)

    def _sums(self, arithmetic: Arithmetic, count: int, start: int, stop: int) -> list[Value]:
        places = (self._origin + self._way * t for t in range(start, int(min(stop, self._length))))
        return power_sums(masses(self._pmf, places), self._label, arithmetic, count)

    def _errors(self, arithmetic: Arithmetic, count: int, done: int) -> list[Value] | None:
        """Return for each moment a number about 0 that holds its terms from `done` on, if there is a bound."""
        if (rest := self._bounder.remainder(arithmetic, done, self._length, count - 1)) is None:
            return None
        # For t >= done, |x| is at most t (1 + |origin| / done), and t^r at most t^R / done^(R - r).
        return [rest * (mpq(done + abs(self._origin)) ** r / mpq(done) ** (count - 1)) for r in range(count)]

    def moments(self, arithmetic: Arithmetic, count: int) -> list[Value]:
        """Double the number of terms until the rest is negligible, and count it into each sum's error."""
        from cgq.enclosure.sums import precision_of

        sums, done, bits = list[Value]([ZERO] * count), 0, precision_of(arithmetic)
        if arithmetic.rigorous and not self.bounded:
            raise AccuracyError(
                f"no bound on the far terms of {self._label} can be proved.\n"
                "Narrow it with --support LO HI, give its moments, or drop --certify."
            )
        for depth in range(_FIRST_DEPTH, _LAST_DEPTH + 1):
            block = self._sums(arithmetic, count, done, 1 << depth)
            sums, done = [total + part for total, part in zip(sums, block)], 1 << depth
            if done >= self._length:
                return sums
            if depth == _REVIEW_DEPTH and self.bounded and self._long and self._is_hopeless(sums, arithmetic, bits):
                break
            if not _are_negligible(self._sums(arithmetic, count, done, done + 1), sums, bits):
                continue
            if not self.bounded:
                if depth >= _UNBOUNDED_DEPTH and _are_negligible(block, sums, bits):
                    return sums
            elif (errors := self._errors(arithmetic, count, done)) and _are_negligible(errors, sums, bits):
                return [total + error for total, error in zip(sums, errors)]
        raise AccuracyError(
            f"the series for the moments of {self._label} does not settle within {1 << _LAST_DEPTH:,} terms.\n"
            "Narrow it with --support LO HI, or give its moments."
        )

    def _is_hopeless(self, sums: Sequence[Value], arithmetic: Arithmetic, bits: int) -> bool:
        """Tell whether the bound at the last depth is too large for even the most that the last sum can become."""
        if arithmetic.rigorous:  # the plain run has settled the sum already
            return False
        now, last = (self._errors(arithmetic, len(sums), 1 << depth) for depth in (_REVIEW_DEPTH, _LAST_DEPTH))
        if not (now and last and isinstance(now[-1], Estimate) and isinstance(last[-1], Estimate)):
            return last is None
        most = abs(midpoint(sums[-1], 64)) + now[-1].radius
        return bool(gmpy2.mul_2exp(last[-1].radius, bits) > most)


def _moments(rays: Sequence[_Ray], arithmetic: Arithmetic, count: int) -> list[Value]:
    if not (isinstance(arithmetic, Floating) or arithmetic.rigorous):
        raise NotRational if type(arithmetic) is Arithmetic else Undecided
    totals: list[Value] = [ZERO] * count
    for ray in rays:
        totals = [total + part for total, part in zip(totals, ray.moments(arithmetic, count))]
    return totals


def _are_negligible(errors: Sequence[Value], totals: Sequence[Value], bits: int) -> bool:
    """Tell whether all that each error may be is below its total by so many bits."""
    try:
        return all(
            is_zero(error) or sign(total + error * 2**bits) == sign(total - error * 2**bits) != 0
            for error, total in zip(errors, totals)
        )
    except Undecided:
        return False
