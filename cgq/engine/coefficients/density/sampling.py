"""Evaluate a function of x accurately, however close x is to a point where it cancels."""

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.nodes.brent import brent
from cgq.errors import AccuracyError
from cgq.formula.accuracy import ALLOWED_LOSS, Evaluator, approximate, midpoint
from cgq.formula.arithmetic import Curve, Real, constant, rational
from cgq.formula.estimate import Estimate
from cgq.formula.floating import Floating
from cgq.formula.interpreter import FormulaError
from cgq.formula.values import Undecided, Value, is_exact, length

PLACE_BITS = 1200
"""Breaks are compared, and told apart, at this precision."""
DEEPEST = 1 << 18
"""How many bits from a break other than 0 a sample may lie."""


class Sampler:
    """A curve's values to `bits` bits."""

    def __init__(self, curve: Curve, bits: int) -> None:
        self._curve, self._bits = curve, bits
        self._evaluator = Evaluator(bits + ALLOWED_LOSS, saturate=True)

    def __call__(self, x: mpfr | mpq) -> mpfr | None:
        """Return the value: inf if it overflows, None if overflow hides it. Raises FormulaError."""
        reach = length(x) if is_exact(x) else x.precision - self._bits + abs(gmpy2.get_exp(x))

        def compute(arithmetic: Floating) -> list[Value]:
            return [self._curve(arithmetic, x if is_exact(x) else arithmetic.number(x))]

        try:
            (value,) = self._evaluator.values(compute, min(max(reach, 0), DEEPEST))
        except FormulaError as error:
            if error.out_of_range:
                return None
            raise
        return mpfr(0) if isinstance(value, Estimate) and value.may_be_zero() else midpoint(value, self._bits)

    def quietly(self, x: mpfr | mpq) -> mpfr | None:
        """Return the value, or None wherever there is none."""
        try:
            return self(x)
        except (FormulaError, AccuracyError):
            return None


class Break:
    """A finite end of a panel, available to any precision."""

    def __init__(self, number: Real) -> None:
        self._number = number
        self.exact = rational(number)
        self._best = None if self.exact is not None else self._compute(PLACE_BITS)
        self.place: mpq = mpq(self._best if self._best is not None else self.exact or 0)

    def _compute(self, bits: int) -> mpfr:
        return approximate(self._number, bits)

    def plus(self, distance: mpfr, bits: int) -> mpfr:
        """Return the point at a signed distance, with `bits` bits of that distance intact."""
        if not self.place:
            return distance
        needed = bits + 8 + max(0, int(gmpy2.get_exp(mpfr(self.place, 16)) - gmpy2.get_exp(distance)))
        if self._best is not None and self._best.precision < needed:
            self._best = self._compute(needed * 3 // 2)
        value = mpfr(self.place, needed) if self._best is None else self._best
        return gmpy2.context(precision=needed).add(value, distance)

    def coincides(self, other: "Break") -> bool:
        return bool(abs(self.place - other.place) * 2 ** (PLACE_BITS - 100) <= abs(self.place))


class Crossing(Break):
    """The place between `low` and `high` where a curve changes sign."""

    def __init__(self, curve: Curve, low: mpq, high: mpq) -> None:
        self._curve, self._bracket = curve, (low, high)
        self._best = self._compute(PLACE_BITS + 64)
        self.place, self.exact = mpq(self._best), None

    def _compute(self, bits: int) -> mpfr:
        arithmetic = Floating(bits + 64, saturate=True)

        def height(x: mpfr) -> mpfr:
            try:
                return midpoint(self._curve(arithmetic, arithmetic.number(x)), bits)
            except (FormulaError, Undecided):  # a pole or a jump, met head on
                return mpfr(0)

        with gmpy2.context(precision=bits):
            low, high = map(mpfr, self._bracket)
            return brent(height, low, high, gmpy2.div_2exp(high - low, 2 * bits))

    def simplified(self) -> Break:
        """Return the same place as an exact rational, if it is a short one."""
        with gmpy2.context(precision=PLACE_BITS):
            near = gmpy2.f2q(self._best, -(PLACE_BITS - 100))
        if near.denominator.bit_length() > PLACE_BITS // 3:
            return self
        arithmetic = Floating(64)
        try:
            value = self._curve(arithmetic, mpq(near))
        except (FormulaError, Undecided):
            return self
        return Break(constant(mpq(near))) if is_exact(value) and not value else self
