"""The numbers that the algebraic steps run on.

Chebyshev's algorithm and the kinds of rule are written once, with ordinary operators, for MPFR
numbers, for exact rationals and for the proof's balls.
"""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeAlias

import gmpy2
from gmpy2 import mpfr

from cgq.formula.accuracy import Evaluator, midpoint
from cgq.formula.arithmetic import Arithmetic, Real
from cgq.formula.estimate import Estimate
from cgq.formula.values import NotRational, Value, is_exact, length, sign

Number: TypeAlias = Any
"""An `mpfr`, an `mpq` or an `arb`."""

_SUSPICIOUS_ZEROS = 20


class Field(Protocol):
    def values(self, compute: Callable[[Arithmetic], Sequence[Value]]) -> Sequence[Value]:
        """Evaluate formulas."""

    def convert(self, value: Value) -> Number:
        """Turn a formula's value into a number of this field."""

    def sign(self, number: Number) -> int:
        """Return -1, 0 or 1."""


def numbers(field: Field, *reals: Real) -> list[Number]:
    """Evaluate some Reals in a field."""
    return [field.convert(value_of(field, real)) for real in reals]


def value_of(field: Field, real: Real) -> Value:
    """Evaluate one Real in a field, keeping it exact if it is rational."""
    return field.values(lambda arithmetic: [real(arithmetic)])[0]


def precision(bits: int) -> Any:
    """Return a fresh MPFR context in which leaving the exponent range raises."""
    return gmpy2.context(precision=bits, trap_overflow=True, trap_underflow=True)


class RoundedField:
    """MPFR numbers of `bits` bits."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self._evaluator = Evaluator(bits)

    def values(self, compute: Callable[[Arithmetic], Sequence[Value]]) -> Sequence[Value]:
        return self._evaluator.values(compute)

    def convert(self, value: Value) -> mpfr:
        """Round a value so that its error differs from one level to the next.

        1 + 1e-200 rounds to 1 at every modest precision, and levels that were handed the same
        wrong number would agree. So an inexact value that rounds to a short one is moved by
        a unit in its last place, and one lost in its own error is replaced by that error.
        """
        if isinstance(value, Estimate) and value.may_be_zero():
            return mpfr(value.radius, self.bits)
        rounded = midpoint(value, self.bits)
        if isinstance(value, Estimate):
            exact = not value.radius and rounded == value.value
        else:
            exact = not is_exact(value) or rounded == value
        if exact or gmpy2.bit_scan1(rounded.as_mantissa_exp()[0]) < _SUSPICIOUS_ZEROS:
            return rounded
        return gmpy2.context(precision=self.bits).next_above(rounded)

    def sign(self, number: mpfr) -> int:
        return int(gmpy2.sign(number))


class ExactField:
    """Rationals. Raises NotRational on an irrational value, or on one longer than `bits`."""

    def __init__(self, bits: int) -> None:
        self._bits = bits

    def values(self, compute: Callable[[Arithmetic], Sequence[Value]]) -> Sequence[Value]:
        return compute(Arithmetic())

    def convert(self, value: Value) -> Number:
        return value

    def sign(self, number: Number) -> int:
        if length(number) > self._bits:
            raise NotRational
        return sign(number)
