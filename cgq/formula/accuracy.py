"""Evaluate to a stated accuracy, with as many more bits as cancellation demands."""

from collections.abc import Callable, Sequence
from typing import Any

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.errors import AccuracyError, InputError
from cgq.formula.arithmetic import Real, rational
from cgq.formula.estimate import OVERFLOW, ROUGH, VANISHING, Estimate
from cgq.formula.floating import Floating
from cgq.formula.values import Infinite, OutOfRange, Undecided, Value, compare, sign

ALLOWED_LOSS = 24
"""Bits that a formula may lose unaided. The paper's log-gamma form loses about ten."""
ZERO_DEPTH = 1100
"""What stays lost in the noise for this many more bits counts as zero: it spans the doubles."""
_MOST_EXTRA_BITS = 20_000


class Evaluator:
    """Evaluates at `bits` bits and keeps the arithmetics, with their memos, between calls."""

    def __init__(self, bits: int, saturate: bool = False) -> None:
        self.bits = bits
        self._saturate = saturate
        self._arithmetics: dict[int, Floating] = {}

    def values(self, compute: Callable[[Floating], Sequence[Value]], reach: int = 0) -> Sequence[Value]:
        """Return values that have lost at most ALLOWED_LOSS bits, or are indistinguishable from 0.

        `reach` is the number of bits by which the argument is close to a point of cancellation.
        """
        working, most = self.bits, 16 * self.bits + _MOST_EXTRA_BITS + 8 * reach
        while True:
            if working not in self._arithmetics:
                self._arithmetics[working] = Floating(working, self._saturate)
            try:
                values = compute(self._arithmetics[working])
                missing = self._missing_bits(values, working, reach)
            except Undecided:
                missing = max(working, reach)
            if missing <= 0:
                return values
            if working >= most:
                raise AccuracyError(
                    f"a formula still cancels, or compares two equal irrational numbers, at {working:,} bits.\n"
                    "Rewrite it without the cancellation (expm1, log1p and erfc help)."
                )
            working = min(most, -(-(working + missing) // 64) * 64)

    def _missing_bits(self, values: Sequence[Value], working: int, reach: int) -> int:
        missing = 0
        for index, value in enumerate(values):
            if not isinstance(value, Estimate) or not value.radius:
                continue
            if not value.may_be_zero():
                accuracy = gmpy2.get_exp(value.value) - gmpy2.get_exp(value.radius)
                if accuracy < self.bits - ALLOWED_LOSS:
                    missing = max(missing, self.bits - accuracy)
            elif value.radius < VANISHING:
                if not self._saturate:
                    raise InputError(f"{OVERFLOW}.\nRescale the weight, or move it nearer to 0.")
            elif working < 2 * (self.bits + reach) + ZERO_DEPTH or not self._negligible(values, index):
                missing = max(missing, working, reach)
        return missing

    def _negligible(self, values: Sequence[Value], index: int) -> bool:
        """Tell whether a value that may be zero is tiny beside its neighbours in the list, or beside 1."""
        beside = [*values[max(index - 1, 0) : index], *values[index + 1 : index + 2]]
        sizes = [ROUGH.abs(midpoint(v, 30)) for v in beside if not (isinstance(v, Estimate) and v.may_be_zero())]
        size = min((size for size in sizes if size), default=mpfr(1))
        return bool(ROUGH.mul_2exp(values[index].radius, self.bits + ZERO_DEPTH) < size)


def midpoint(value: Value, bits: int) -> mpfr:
    """Return a value as an MPFR number of `bits` bits."""
    if isinstance(value, Infinite):
        return gmpy2.inf(value.direction)
    return mpfr(value.value if isinstance(value, Estimate) else value, bits)


def approximate(number: Real, bits: int = 64) -> mpfr:
    """Return a Real, right to about `bits` bits."""
    return midpoint(_evaluate(number, bits + ALLOWED_LOSS), bits)


def nearly(number: Real) -> mpq:
    """Return a finite Real exactly if it is rational, and otherwise to thousands of bits."""
    exact = rational(number)
    return mpq(approximate(number, 4096)) if exact is None else exact


def _evaluate(compute: Callable[[Floating], Any], bits: int) -> Any:
    try:
        return Evaluator(bits).values(lambda arithmetic: [compute(arithmetic)])[0]
    except OutOfRange as error:
        raise InputError(f"{error}.") from None


def holds(condition: Real) -> bool:
    """Tell whether a condition's value is not zero."""
    return bool(_evaluate(lambda arithmetic: sign(condition(arithmetic)), 64))


def order(left: Real, right: Real) -> int:
    """Return the sign of left - right, and 0 if thousands of bits cannot tell them apart."""
    for bits in (64, 512, 4096):
        arithmetic = Floating(bits)
        try:
            return compare(left(arithmetic), right(arithmetic))
        except (Undecided, OutOfRange):
            continue
    return 0
