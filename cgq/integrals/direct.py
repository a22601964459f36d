"""Raise the accuracy of the integral itself until it meets the tolerance, and its digits are right."""

from contextlib import suppress
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr

from cgq.engine.levels import Level
from cgq.engine.rounding import ZERO_TEXT, Rounder, brief
from cgq.errors import AccuracyError, InputError
from cgq.formula.accuracy import ZERO_DEPTH
from cgq.formula.estimate import VANISHING
from cgq.formula.values import ZERO, Undecided, is_exact
from cgq.integrals.bracket import Enclosure
from cgq.integrals.budget import Budget, Spent
from cgq.integrals.parts import Parts
from cgq.integrals.point_sums import UndecidedAt
from cgq.integrals.tolerance import Tolerance

_SPARE_BITS = 14
"""A pass aims this far past what is needed, so that a second one is rare."""
_SHARE = 8
"""The integral's own error is this much below the tolerance, which leaves the rest for rounding it."""
_TIE_BITS = 40
"""A value this close to a tie may be one. It is rounded either way, and the error estimate covers that."""
_MOST_CANCELLED = 4096
"""Bits by which the integral may be smaller than that of the modulus: over 1,200 digits."""
_SYMMETRY_BITS = 100
"""A stated symmetry is believed once an odd g cancels to so many bits: about as far as a table's proof tests it."""
_UNDERFLOWED = gmpy2.mul_2exp(VANISHING, 10)
"""An error this small is only the least that MPFR can hold, added up over the parts."""
_MOST_REFINEMENTS = 3
"""One reaches the digits, one makes up for what cancels, and one settles a near tie."""


class Found(NamedTuple):
    enclosure: Enclosure
    rounder: Rounder
    method: str
    levels: list[Level]
    """One for each pass."""

    @property
    def text(self) -> str:
        """The value. Where the error leaves the last digits in doubt, it has fewer."""
        enclosure, rounder = self.enclosure, self.rounder
        if not enclosure.width or gmpy2.div_2exp(enclosure.least, rounder.bits + 1) > enclosure.width:
            return rounder.text(enclosure.middle)
        if not enclosure.least:
            return ZERO_TEXT
        first, last = gmpy2.floor(gmpy2.log10(enclosure.least)), gmpy2.ceil(gmpy2.log10(enclosure.width))
        digits = max(1, int(first - last) + 1)
        return Rounder(min(digits, rounder.digits or digits)).text(enclosure.middle)


class Search:
    def __init__(self, parts: Parts, tolerance: Tolerance, digits: int | None, proved: bool, budget: Budget) -> None:
        """The parts must report to the budget."""
        self._parts, self._tolerance, self._digits, self._proved = parts, tolerance, digits, proved
        self._budget, self._levels = budget, list[Level]()
        self._refined = False
        self._latest: Enclosure | None = None

    def run(self) -> Found:
        """Meet the tolerance; then settle the remaining digits, unless that is far more work."""
        absolute, relative = self._tolerance
        full = Rounder(self._digits).bits
        coarse = max(_SPARE_BITS, -gmpy2.get_exp(max(absolute, relative))) if absolute or relative else full
        bits = (min(coarse, full) if absolute else coarse) + _SPARE_BITS
        enclosure, bits = self._to_tolerance(bits, max(absolute / (4 * _SHARE), VANISHING))
        self._budget.limit(max(full, bits))
        with suppress(AccuracyError, Undecided):
            for _ in range(_MOST_REFINEMENTS):
                if not (wanted := self._bits_for_digits(enclosure, bits)):
                    break
                finer = self._pass(bits := wanted, max(gmpy2.div_2exp(absolute, ZERO_DEPTH), VANISHING))
                enclosure = self._confirmed(enclosure, finer)
        return Found(enclosure, self._rounder(enclosure), self._parts.method, self._levels)

    def _rounder(self, enclosure: Enclosure) -> Rounder:
        return self._tolerance.rounder(enclosure.least, self._digits)

    def _pass(self, bits: int, floor: mpfr) -> Enclosure:
        level = Level(bits, bits)
        with level.timing("moments"):
            enclosure = self._parts(bits, floor)
        if self._proved and self._latest is not None and _are_disjoint(self._latest, enclosure):
            raise InputError(
                "two proved bounds on the integral do not overlap, so the weight's definition contradicts itself.\n"
                "Check that the density or pmf in its file has the moments and recurrence that the file states."
            )
        self._latest = enclosure
        level.columns = {"value": [enclosure.middle]}
        self._levels.append(level)
        return enclosure

    def _to_tolerance(self, bits: int, floor: mpfr) -> tuple[Enclosure, int]:
        tolerance, width = self._tolerance, gmpy2.inf()
        while True:
            try:
                enclosure = self._pass(bits, floor)
            except Undecided as doubt:
                if bits > ZERO_DEPTH:
                    raise _undecided(doubt) from None
                bits *= 3
                continue
            except Spent:
                raise AccuracyError(
                    f"the integral is within {brief(width, 1)} of 0, and its first digit would take too much work to "
                    "find.\nAdd --tol T."
                ) from None
            least, width = enclosure.least, enclosure.width
            if not any(tolerance) or width <= (needed := tolerance.of(least) / _SHARE):
                return enclosure, bits
            if needed:
                self._budget.lift()
                bits += gmpy2.get_exp(width) - gmpy2.get_exp(needed) + _SPARE_BITS
                floor = min(floor, needed / 4) / 2
            elif self._parts.is_odd and bits >= _SYMMETRY_BITS:  # a proof, which does not take the file's word
                warning = (
                    f"the integral is proved to be within {brief(width, 1)} of 0. That it equals 0, as --rtol needs, "
                    "rests on the symmetry that the weight's file states."
                )
                return enclosure._replace(warnings=(*enclosure.warnings, warning)), bits
            elif bits < ZERO_DEPTH and width > _UNDERFLOWED:  # nothing tells how far off the first digit is
                bits = min(3 * bits, ZERO_DEPTH)
                self._budget.limit_search()
            else:
                return self._taken_for_zero(enclosure), bits
            if bits > self._rounder(enclosure).bits + _MOST_CANCELLED:
                raise AccuracyError(
                    f"the integral's parts cancel to over {_MOST_CANCELLED:,} bits, and it is only known to within "
                    f"{brief(width, 2)}.\nRaise the tolerance, or rewrite g without the parts that cancel."
                )

    def _bits_for_digits(self, enclosure: Enclosure, bits: int) -> int:
        """Return the bits of the next pass, or 0 if the digits are settled, or the integral seems to vanish."""
        low, high, least, width = enclosure.low, enclosure.high, enclosure.least, enclosure.width
        rounder = self._rounder(enclosure)
        if is_exact(low) or is_exact(high) or not width:
            return 0
        known = gmpy2.get_exp(least) - gmpy2.get_exp(width) if least else 0
        if known > rounder.bits + (2 if rounder.shared_text(low, high) else _TIE_BITS):
            return 0
        if not self._refined:  # until now, the tolerance may have set the error rather than the bits
            self._refined = True
            return max(bits, rounder.bits + _SPARE_BITS)
        return bits + (_TIE_BITS if known > rounder.bits else rounder.bits - known) + _SPARE_BITS if least else 0

    def _confirmed(self, coarse: Enclosure, fine: Enclosure) -> Enclosure:
        if _are_disjoint(coarse, fine):
            warning = "two passes differ by more than their estimated errors, so the error estimate may be too small."
            return fine._replace(warnings=(*fine.warnings, warning))
        better = min(fine, coarse, key=lambda enclosure: enclosure.width)
        return (
            better._replace(warnings=tuple(dict.fromkeys((*coarse.warnings, *fine.warnings))))
            if self._proved
            else better
        )

    def _taken_for_zero(self, enclosure: Enclosure) -> Enclosure:
        if enclosure.width <= _UNDERFLOWED:
            raise AccuracyError("the integral is 0, or too small for the arithmetic.\nAdd --tol T, which either meets.")
        doubt = f"the integral is within {brief(enclosure.width, 1)} of 0"
        if self._proved or enclosure.width >= 1:  # a wider doubt is no ground for any assumption
            raise AccuracyError(
                f"{doubt}, so no relative error can be {'proved' if self._proved else 'had'}.\nAdd --tol T."
            )
        return Enclosure(ZERO, ZERO, enclosure.points, (*enclosure.warnings, f"{doubt} and is taken to equal it."))


def _are_disjoint(first: Enclosure, second: Enclosure) -> bool:
    return bool(second.low > first.high or second.high < first.low)


def _undecided(doubt: Undecided) -> AccuracyError:
    place = f" at x = {doubt.place}" if isinstance(doubt, UndecidedAt) else ""
    return AccuracyError(
        f"the integrand meets a jump, a pole or a zero divisor{place}, and more bits do not tell on which side.\n"
        "If two numbers are equal there, write them alike; or leave the point out with --support LO HI."
    )
