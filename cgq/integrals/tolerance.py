"""What --tol and --rtol ask for, and the digits that can show it."""

from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr

from cgq import limits
from cgq.engine.rounding import Rounder
from cgq.errors import InputError
from cgq.formula.accuracy import approximate
from cgq.weights.spec import Scalar, real

ROUNDED_UP = 1.1
"""An error is printed with two digits, rounded up, and must then still meet the tolerance."""


class Tolerance(NamedTuple):
    """Either may be 0, for one that is not given. It is enough to meet one."""

    absolute: mpfr
    relative: mpfr

    @classmethod
    def given(cls, tol: Scalar, rtol: Scalar) -> Tolerance:
        return cls(_positive(tol, "--tol"), _positive(rtol, "--rtol"))

    def of(self, size: mpfr) -> mpfr:
        return max(self.absolute, self.relative * size)

    def rounder(self, size: mpfr, digits: int | None) -> Rounder:
        """Return enough digits to show the tolerance in a number of some size, unless the user chose them."""
        chosen, wanted = Rounder(digits), self.of(size)
        # A double's shortest text may be a whole unit from the number that was rounded.
        if not (size and wanted) or gmpy2.div_2exp(size, chosen.bits - (1 if digits is None else 3)) <= wanted:
            return chosen
        needed = int(gmpy2.ceil(gmpy2.log10(size) - gmpy2.log10(wanted)))
        if digits is None and needed + 2 <= limits.DIGITS:
            return Rounder(needed + 2)
        if needed > (digits or 0):
            raise too_few_digits(needed + 2)
        return chosen


def too_few_digits(needed: int) -> InputError:
    return InputError(f"the tolerance needs {needed} digits.\nRaise --digits or the tolerance.")


def _positive(value: Scalar, flag: str) -> mpfr:
    if value is None:
        return mpfr(0)
    if not (tolerance := approximate(real(value, flag))) > 0:
        raise InputError(f"{flag} must be positive.")
    return tolerance
