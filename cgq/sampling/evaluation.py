"""Evaluate a function of x accurately, however close x is to a point where it cancels."""

from collections.abc import Callable

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.errors import AccuracyError
from cgq.formula.accuracy import ALLOWED_LOSS, Evaluator, midpoint
from cgq.formula.arithmetic import Curve
from cgq.formula.bounds.bound import Bounder
from cgq.formula.bounds.monomials import Ball, Opaque
from cgq.formula.bounds.regions import LOGS
from cgq.formula.estimate import Estimate, Huge
from cgq.formula.floating import Floating
from cgq.formula.interpreter import FormulaError
from cgq.formula.values import Value, is_exact, length

DEEPEST = 1 << 18
"""How many bits from a break other than 0 a sample may lie, and how many it may lose by cancelling."""
ROUGH_BITS = 60
"""Enough for a sample that only guides a search."""
_ROUND_BITS = 32
_BOUND_GUARD = 128
"""Covers the logarithm of a part that overflows, in a bound at one point."""


def _is_lost(value: Value | None) -> bool:
    return isinstance(value, Estimate) and value.may_be_zero()


class Sampler:
    """A curve's values to `bits` bits."""

    def __init__(self, curve: Curve, bits: int) -> None:
        self._curve, self._bits = curve, bits
        self._evaluator = Evaluator(bits + ALLOWED_LOSS, saturate=True)
        self._bounder = Bounder(curve)

    def __call__(self, x: mpfr | mpq, floor: Callable[[mpfr], mpfr] | None = None) -> mpfr | None:
        """Return the value: inf if it overflows, None if overflow or cancellation hides it. Raises FormulaError.

        A value that stays lost in its rounding errors counts as 0, once the logarithm of those is below `floor(x)`.
        """
        reach = length(x) if is_exact(x) else x.precision - self._bits + abs(gmpy2.get_exp(x))
        value = self._evaluate(x, reach)
        if not (value is None or _is_lost(value) or isinstance(value, Huge)):
            return midpoint(value, self._bits)
        if (ball := self._ball(x, reach)) is not None:
            if ball[1] < gmpy2.div_2exp(abs(ball[0]), self._bits):
                return mpfr(ball[0], self._bits)
            value = self._evaluate(x, reach - gmpy2.get_exp(ball[0])) if _is_lost(value) else None
            return midpoint(value, self._bits) if isinstance(value, Estimate) and not _is_lost(value) else None
        if floor and isinstance(value, Estimate) and (excess := LOGS.log(value.radius) - floor(mpfr(x))) > 0:
            if excess > DEEPEST:
                return None
            value = self._evaluate(x, reach + int(excess))
        return None if value is None else mpfr(0) if _is_lost(value) else midpoint(value, self._bits)

    def _ball(self, x: mpfr | mpq, reach: int) -> Ball | None:
        """Return a bound that shows the sign. It keeps sizes as logarithms, and small terms apart from large ones."""
        bits = 2 * self._bits + _BOUND_GUARD + min(max(reach, 0), DEEPEST)
        try:
            ball = self._bounder.at(mpfr(x, bits) if is_exact(x) else x, bits).value()
        except Opaque:
            return None
        return ball if ball and abs(ball[0]) > 2 * ball[1] else None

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
        except (FormulaError, AccuracyError):
            return None
