"""The numbers that the algebraic steps run on.

Chebyshev's algorithm and the kinds of rule are written once, with ordinary operators, for MPFR
numbers, for exact rationals and for the proof's balls.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Protocol, Self

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.formula.accuracy import Evaluator, midpoint
from cgq.formula.arithmetic import Arithmetic, Real
from cgq.formula.estimate import Estimate
from cgq.formula.values import NotRational, Value, is_exact, length, sign

type Number = mpfr | mpq
"""An entry of a table at one level: rounded, or exact."""


class Algebraic(Protocol):
    """The numbers of one field: `mpfr`, `mpq` or `arb`."""

    def __add__(self, other: Self | int, /) -> Self: ...
    def __sub__(self, other: Self | int, /) -> Self: ...
    def __mul__(self, other: Self | int, /) -> Self: ...
    def __truediv__(self, other: Self | int, /) -> Self: ...
    def __neg__(self) -> Self: ...


_NUDGE_BITS = 24
"""Arithmetic carries this many bits below a nudge, so rounding cannot lose it, nor a sum of nudges cancel by chance."""
_MODULUS, _MULTIPLIER = 2**61 - 1, 437_799_614_237_992_725
"""A prime, and a multiplier that scatters its residues. The sequence is the same on every run."""


class Field[N: Algebraic](Protocol):
    def values(self, compute: Callable[[Arithmetic], Sequence[Value]]) -> Sequence[Value]:
        """Evaluate formulas."""

    def convert(self, value: Value) -> N:
        """Turn a formula's value into a number of this field."""

    def sign(self, number: N) -> int:
        """Return -1, 0 or 1."""


def numbers[N: Algebraic](field: Field[N], *reals: Real) -> list[N]:
    """Evaluate some Reals in a field."""
    return [field.convert(value_of(field, real)) for real in reals]


def value_of[N: Algebraic](field: Field[N], real: Real) -> Value:
    """Evaluate one Real in a field, keeping it exact if it is rational."""
    return field.values(lambda arithmetic: [real(arithmetic)])[0]


def precision(bits: int) -> gmpy2.context:
    """Return a fresh MPFR context in which leaving the exponent range raises."""
    return gmpy2.context(precision=bits, trap_overflow=True, trap_underflow=True)


@lru_cache(maxsize=1024)
def power_of_two(exponent: int) -> mpfr:
    """Return 2^exponent. In a loop, a product with it takes a tenth of the time of gmpy2.mul_2exp."""
    return gmpy2.context(precision=2).exp2(exponent)


class RoundedField:
    """MPFR numbers that are right to `bits` bits."""

    def __init__(self, bits: int, nudge: bool = True) -> None:
        self.bits, self._nudge = bits, nudge
        self._evaluator = Evaluator(bits)
        self.working_bits = bits + _NUDGE_BITS * nudge
        """The precision at which to compute with them."""
        self._wide = gmpy2.context(precision=self.working_bits)
        self._narrow, self._unit = gmpy2.context(precision=bits), power_of_two(-bits - _MODULUS.bit_length())
        self._random = bits

    def values(self, compute: Callable[[Arithmetic], Sequence[Value]]) -> Sequence[Value]:
        return self._evaluator.values(compute)

    def convert(self, value: Value) -> mpfr:
        """Round a value so that its error differs from level to level, and from its neighbours'.

        1 + 1e-200 rounds to 1 at every modest precision, as does the square of 1 + 1e-100 less
        2e-100. Levels that lost the same thing would agree on a wrong table. So each number is
        nudged by a random fraction of its last place, which it carries in further bits. Whatever
        depends on lost bits, or on a lost difference, then comes out differently at each level.
        A value lost in its own error is replaced by that error.
        """
        if isinstance(value, Estimate):
            if value.may_be_zero():
                return mpfr(value.radius, self.bits)
            rounded = self._narrow.plus(value.value)
        elif is_exact(value):
            rounded = self._narrow.div(value.numerator, value.denominator)
        else:
            rounded = midpoint(value, self.bits)
        if not (self._nudge and gmpy2.is_regular(rounded)):
            return rounded
        self._random = self._random * _MULTIPLIER % _MODULUS
        step = self._wide.mul(rounded, self._unit)
        return self._wide.fma(2 * self._random - _MODULUS, step, rounded)

    def entry(self, value: Value) -> Number:
        """Return a formula's value for a table, still exact if it is rational."""
        return value if is_exact(value) else self.convert(value)

    def sign(self, number: mpfr) -> int:
        return (number > 0) - (number < 0)


class ExactField:
    """Rationals. Raises NotRational on an irrational value, or on one longer than `bits`."""

    def __init__(self, bits: int) -> None:
        self._bits = bits

    def values(self, compute: Callable[[Arithmetic], Sequence[Value]]) -> Sequence[Value]:
        return compute(Arithmetic())

    def convert(self, value: Value) -> mpq:
        if not is_exact(value):
            raise NotRational
        return value

    def sign(self, number: mpq) -> int:
        if length(number) > self._bits:
            raise NotRational
        return sign(number)
