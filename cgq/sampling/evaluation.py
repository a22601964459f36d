"""Evaluate a function of x accurately, however close x is to a point where it cancels."""

import math
from collections.abc import Callable

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.errors import AccuracyError
from cgq.formula.accuracy import ALLOWED_LOSS, ZERO_DEPTH, Evaluator, midpoint
from cgq.formula.arithmetic import Curve
from cgq.formula.estimate import ROUGH, Estimate, Huge
from cgq.formula.floating import Floating
from cgq.formula.interpreter import FormulaError
from cgq.formula.values import Value, is_exact, length
lazy from cgq.enclosure.bounder import value_in_balls

DEEPEST = 1 << 18
"""How many bits from a break other than 0 a sample may lie, and how many it may lose by cancelling."""
ROUGH_BITS = 60
"""Enough for a sample that only guides a search."""
_ROUND_BITS = 32
"""An x this short is evaluated exactly, at no greater cost."""
_BOUND_GUARD = 128
"""Covers the logarithm of a part that overflows, in balls."""


def _is_lost(value: Value | None) -> bool:
    return isinstance(value, Estimate) and value.may_be_zero()


class Sampler:
    """A curve's values to `bits` bits."""

    def __init__(self, curve: Curve, bits: int) -> None:
        self._curve, self._bits = curve, bits
        self._evaluator = Evaluator(bits + ALLOWED_LOSS, saturate=True)

    def __call__(self, x: mpfr | mpq, floor: Callable[[mpfr], mpfr] | None = None) -> mpfr | None:
        """Return the value: inf if it overflows, None if overflow or cancellation hides it. Raises FormulaError.

        A value that stays lost in its rounding errors counts as 0, once the logarithm of those is below `floor(x)`.
        """
        reach = length(x) if is_exact(x) else x.precision - self._bits + abs(gmpy2.get_exp(x))
        value = self._evaluate(x, reach)
        if not (value is None or _is_lost(value) or isinstance(value, Huge)):
            return midpoint(value, self._bits)
        # A value with no floor only guides a search, and is not worth thousands of bits.
        if (floor or reach <= ZERO_DEPTH) and (height := self._in_balls(x, reach)) is not None:
            return height
        if floor and isinstance(value, Estimate) and (excess := ROUGH.log(value.radius) - floor(mpfr(x))) > 0:
            if excess > DEEPEST:
                return None
            # The evaluator follows a lost value to twice `reach`, which must cover the bits spent and those lacking.
            value = self._evaluate(x, reach + (value.rounding.bits + int(excess / math.log(2))) // 2)
        return None if value is None else mpfr(0) if _is_lost(value) else midpoint(value, self._bits)

    def _in_balls(self, x: mpfr | mpq, reach: int) -> mpfr | None:
        """Return the value of a formula whose parts overflow in MPFR, as FLINT's exponents have no limit."""
        return value_in_balls(self._curve, x, 2 * self._bits + _BOUND_GUARD + min(max(reach, 0), DEEPEST), self._bits)

    def _evaluate(self, x: mpfr | mpq, reach: int) -> Value | None:
        if not is_exact(x) and mpfr(x, _ROUND_BITS) == x and abs(gmpy2.get_exp(x)) < _ROUND_BITS:
            x = mpq(x)  # a round number may lie on a step, where only exact arithmetic can tell the side

        def compute(arithmetic: Floating) -> list[Value]:
            return [self._curve(arithmetic, x if is_exact(x) else arithmetic.number(x))]

        try:
            return self._evaluator.values(compute, min(max(reach, 0), DEEPEST))[0]
        except FormulaError as error:
            if error.out_of_range:
                return None
            raise

    def quietly(self, x: mpfr | mpq) -> mpfr | None:
        """Return the value, or None wherever there is none."""
        try:
            return self(x)
        except FormulaError, AccuracyError:
            return None
