"""Evaluate a function of x accurately, however close x is to a point where it cancels."""

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.errors import AccuracyError
from cgq.formula.accuracy import ALLOWED_LOSS, Evaluator, midpoint
from cgq.formula.arithmetic import Curve
from cgq.formula.bounds.bound import Bounder
from cgq.formula.bounds.monomials import Opaque
from cgq.formula.estimate import Estimate
from cgq.formula.floating import Floating
from cgq.formula.interpreter import FormulaError
from cgq.formula.values import Value, is_exact, length

DEEPEST = 1 << 18
"""How many bits from a break other than 0 a sample may lie, and how many it may lose by cancelling."""
ROUGH_BITS = 60
"""Enough for a sample that only guides a search."""
_BOUND_GUARD = 128
"""Covers the logarithm of a part that overflows, in a bound at one point."""


class Sampler:
    """A curve's values to `bits` bits."""

    def __init__(self, curve: Curve, bits: int) -> None:
        self._curve, self._bits = curve, bits
        self._evaluator = Evaluator(bits + ALLOWED_LOSS, saturate=True)
        self._bounder = Bounder(curve)

    def __call__(self, x: mpfr | mpq) -> mpfr | None:
        """Return the value: inf if it overflows, None if overflow or cancellation hides it. Raises FormulaError."""
        reach = length(x) if is_exact(x) else x.precision - self._bits + abs(gmpy2.get_exp(x))
        value = self._evaluate(x, reach)
        if is_exact(value) or (isinstance(value, Estimate) and not value.may_be_zero()):
            return midpoint(value, self._bits)
        plain = None if value is None else mpfr(0) if isinstance(value, Estimate) else midpoint(value, self._bits)
        # A bound keeps sizes as logarithms, and small terms apart from large ones.
        bits = 2 * self._bits + _BOUND_GUARD + min(max(reach, 0), DEEPEST)
        try:
            ball = self._bounder.at(mpfr(x, bits) if is_exact(x) else x, bits).value()
        except Opaque:
            return plain
        if ball is None or not abs(ball[0]) > 2 * ball[1]:
            return plain
        if ball[1] < gmpy2.div_2exp(abs(ball[0]), self._bits):
            return mpfr(ball[0], self._bits)
        value = self._evaluate(x, reach - gmpy2.get_exp(ball[0])) if plain == 0 else None
        return midpoint(value, self._bits) if isinstance(value, Estimate) and not value.may_be_zero() else None

    def _evaluate(self, x: mpfr | mpq, reach: int) -> Value | None:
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
