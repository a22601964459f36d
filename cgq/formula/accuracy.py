"""Evaluate to a stated accuracy, with as many more bits as cancellation demands."""

from collections.abc import Callable, Sequence

import gmpy2
from gmpy2 import mpfr

from cgq import limits
from cgq.errors import AccuracyError, InputError
from cgq.formula.arithmetic import Real
from cgq.formula.estimate import OVERFLOW, ROUGH, VANISHING, Estimate
from cgq.formula.floating import Floating
from cgq.formula.values import Exhausted, OutOfRange, Undecided, Value, is_exact, sign

ALLOWED_LOSS = 24
"""Bits that a formula may lose unaided. The paper's log-gamma form loses about ten."""
ZERO_DEPTH = 1100
"""What stays lost in the noise for this many more bits counts as zero: it spans the doubles."""
_MOST_EXTRA_BITS = 20_000
"""Some 6,000 digits of cancellation. With more, each special function would take seconds."""
_LARGEST_LEAP = 8
"""The first terms of a sequence overstate its rate of loss, so they predict no further than this factor."""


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
        reached = 0
        while True:
            if working not in self._arithmetics:
                self._arithmetics[working] = Floating(working, self._saturate)
            try:
                values = compute(self._arithmetics[working])
                missing = self._missing_bits(values, working, reach)
            except Exhausted as stop:
                missing = working
                if stop.done > reached:  # more bits do help, so allow as many as the rest will need
                    reached, expected = stop.done, working * stop.total // stop.done + self.bits
                    missing = min(expected, _LARGEST_LEAP * working) - working
                    most = max(most, min(2 * expected, limits.BITS))
            except Undecided:
                missing = max(working, reach)
            if missing <= 0:
                return values
            if working >= most:
                raise AccuracyError(
                    f"a formula still cancels, or compares two equal irrational numbers, at {working:,} bits.\n"
                    "Rewrite it without the cancellation (expm1, log1p and erfc help)."
                )
            # Whole words cost no more than parts of them, and let more calls share an arithmetic.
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
            elif working < 2 * (self.bits + reach) + ZERO_DEPTH or not self._negligible(value, values, index):
                missing = max(missing, working, reach)
        return missing

    def _negligible(self, value: Estimate, values: Sequence[Value], index: int) -> bool:
        """Tell whether a value that may be zero is tiny beside its neighbours in the list, or beside 1."""
        beside = [*values[max(index - 1, 0) : index], *values[index + 1 : index + 2]]
        sizes = [ROUGH.abs(midpoint(v, 30)) for v in beside if not (isinstance(v, Estimate) and v.may_be_zero())]
        size = min((size for size in sizes if size), default=mpfr(1))
        return bool(ROUGH.mul_2exp(value.radius, self.bits + ZERO_DEPTH) < size)


def midpoint(value: Value, bits: int) -> mpfr:
    """Return a value as an MPFR number of `bits` bits; an overflow as an infinity."""
    if isinstance(value, Estimate):
        return mpfr(value.value, bits)
    return mpfr(value, bits) if is_exact(value) else gmpy2.inf(sign(value))


def approximate(number: Real, bits: int = 64) -> mpfr:
    """Return a Real to about `bits` bits, for a message or a first guess. Decisions are for a Judge."""
    try:
        (value,) = Evaluator(bits + ALLOWED_LOSS).values(lambda arithmetic: [number(arithmetic)])
    except OutOfRange as error:
        raise InputError(f"{error}.") from None
    return midpoint(value, bits)
