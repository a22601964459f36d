"""Every decision about the numbers that a user typed: which is larger, whether a condition holds.

A comparison has three outcomes: below, above or equal, and undecided. Numbers are equal only if
exact or symbolic arithmetic shows it. To go on past an undecided one is an assumption, and is kept on record.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cache

import gmpy2
from gmpy2 import mpq

from cgq.errors import AccuracyError
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Arithmetic, Real, constant, exactly
from cgq.formula.floating import Floating
from cgq.formula.interpreter import FormulaError
from cgq.formula.values import Inexact, NotRational, OutOfRange, Undecided, Value, compare, is_exact, sign
lazy from cgq.formula.symbolic import Symbolic

_PRECISIONS = (64, 512, 4096, 16384)
"""The last spans numbers from 1e-2400 to 1e2400, and takes a special function a second or two."""
_BRACKET_BITS = 50
"""A bracket this wide is confirmed at the first of those precisions."""


class Judge:
    """Decides in MPFR with error estimates. The proof has its own judge, which decides in balls."""

    def __init__(self) -> None:
        self.assumptions: list[str] = []
        """Each is a warning for the result."""

    def arithmetic(self, bits: int) -> AbstractContextManager[Arithmetic]:
        return nullcontext(Floating(bits))

    def assume(self, doubt: str) -> None:
        """Go on as if two numbers were equal. `doubt` reads as in `A cannot be told from B`."""
        if (warning := f"{doubt}, and is taken to equal it.") not in self.assumptions:
            self.assumptions.append(warning)

    def settle[T](self, question: Callable[[Arithmetic], T], more_bits: int = 0) -> T | None:
        """Return the answer in the first arithmetic that can give one, or None."""
        with suppress(NotRational):
            return question(Arithmetic())
        for bits in _PRECISIONS:
            with self.arithmetic(bits + more_bits) as numeric:
                with suppress(Undecided, OutOfRange):
                    return question(numeric)
                with suppress(Undecided, OutOfRange, FormulaError):
                    return question(_symbolic(numeric))
        return None

    def order(self, left: Real, right: Real, more_bits: int = 0) -> int | None:
        """Return the sign of left - right, or None if it is undecided."""
        return self.settle(lambda arithmetic: compare(left(arithmetic), right(arithmetic)), more_bits)

    def decide(self, left: Real, right: Real, doubt: str, more_bits: int = 0) -> int:
        """Return the sign of left - right; if that is undecided, `assume` that it is 0."""
        if (order := self.order(left, right, more_bits)) is None:
            self.assume(doubt)
        return order or 0

    def holds(self, condition: Real, origin: str) -> bool:
        """Tell whether a condition's value is not zero. Raises AccuracyError if that is undecided."""
        if (truth := self.settle(lambda arithmetic: sign(condition(arithmetic)))) is None:
            raise AccuracyError(
                f"{origin} compares two numbers that thousands of bits cannot tell apart.\n"
                "If they are equal, write them alike, or as fractions."
            )
        return truth != 0

    def simplified(self, number: Real) -> Real:
        """Return the same number; as a constant, if it can be shown to be rational or infinite."""
        value: Value | None = exactly(number)
        if value is None:
            with suppress(FormulaError):
                value = self.settle(lambda a: number(a if type(a) is Arithmetic else _symbolic(a)))
        return number if value is None or isinstance(value, Inexact) else constant(value)

    def floor(self, number: Real, subject: str) -> int:
        """Return the largest integer not above a finite number."""
        if is_exact(exact := exactly(number)):
            return int(exact // 1)
        size = max(0, gmpy2.get_exp(approximate(number)))
        nearest = mpq(round(mpq(approximate(number, size + 64))))
        doubt = f"{subject} cannot be told from a whole number"
        below, at, above = (self.decide(number, constant(nearest + step), doubt, size) for step in (-1, 0, 1))
        assert below > 0 > above
        return int(nearest) - (at < 0)

    def side_of(self, number: Real, doubt: str) -> Callable[[mpq], int]:
        """Return a quick function for the sign of q - number, for the many rationals q of a data file."""
        if (exact := exactly(number)) is not None:
            return lambda q: compare(q, exact)

        @cache
        def decided(q: mpq) -> int:
            return self.decide(constant(q), number, doubt)

        middle = mpq(approximate(number))
        low, high = (middle + side * abs(middle) / 2**_BRACKET_BITS for side in (-1, 1))
        if (self.order(constant(low), number), self.order(constant(high), number)) != (-1, 1):
            return decided
        return lambda q: -1 if q <= low else 1 if q >= high else decided(q)


def _symbolic(numeric: Arithmetic) -> Arithmetic:
    return numeric if isinstance(numeric, Symbolic) else Symbolic(numeric)
