"""The MPFR arithmetic, whose inexact values are Estimates."""

from gmpy2 import mpfr, mpq

from cgq.formula import functions
from cgq.formula.estimate import DOWN, EXACT, ROUGH, Estimate, Estimating, Huge, Rounding
from cgq.formula.functions.slopes import BEYOND_EXP
from cgq.formula.values import Undecided, Value, is_exact, is_integer, sign

_add, _mul, _div, _abs = ROUGH.add, ROUGH.mul, ROUGH.div, ROUGH.abs
_LARGEST_SPREAD = 1 / 16
"""Up to this relative error in a power, the first-order estimate of it is good."""


class Floating(Estimating):
    """Evaluates at exactly `bits` bits, giving Estimates."""

    def __init__(self, bits: int, saturate: bool = False) -> None:
        # A rational some times longer than the precision costs more than a rounded number; short ones are kept always.
        super().__init__(exact_bits=max(4 * bits, 4096))
        self.rounding = Rounding(bits, saturate)

    def lift(self, exact: mpq) -> Estimate:
        return self.rounding.lift(exact)

    def number(self, value: mpfr, radius: mpfr = EXACT) -> Estimate:
        """Take in an MPFR number with all of its bits, even more than this arithmetic's."""
        return Estimate(self.rounding, value, radius)

    def constant(self, name: str) -> Value:
        return self.rounding.result(getattr(self.rounding.context, f"const_{name}")(), EXACT)

    def apply(self, name: str, *arguments: Value) -> Value:
        function = functions.FUNCTIONS[name]
        assert function.estimate is not None
        return function.estimate(function, self, *arguments)

    def power(self, base: Value, exponent: Value) -> Value:
        if isinstance(base, Huge):
            return self._power_of_huge(base, exponent)
        if isinstance(exponent, Huge):
            return self.apply("exp", exponent * functions.call(self, "log", base))
        rounding, x = self.rounding, self.rounding.estimate(base)
        if is_integer(exponent) and exponent == 2:
            return x.times(x)
        if is_integer(exponent) and exponent > 0 and x.may_be_zero():
            return self.number(EXACT, ROUGH.pow(_mul(3, x.radius), exponent.numerator))
        if x.sign() == 0:
            return 1 / x if sign(exponent) < 0 else x
        y = self.rounding.estimate(exponent)
        if is_integer(exponent) and y.radius:
            raise Undecided  # its parity decides the sign
        if is_exact(exponent) and 2 * exponent == 1:
            value = rounding.context.sqrt(x.value)
        else:
            value = rounding.context.pow(x.value, y.value)
        spread = _div(_mul(_abs(y.value), x.radius), _abs(x.value))
        if y.radius:
            spread = _add(spread, _mul(y.radius, _abs(ROUGH.log(x.value))))
        if not spread < _LARGEST_SPREAD:
            if _abs(_mul(y.value, ROUGH.log(_abs(x.value)))) < max(mpfr(BEYOND_EXP, 64), _mul(4, spread)):
                raise Undecided
            spread = EXACT  # it overflows or underflows whatever its last bits are
        return rounding.result(value, _mul(_abs(value), spread) if spread else EXACT)

    def _power_of_huge(self, base: Huge, exponent: Value) -> Value:
        y = self.rounding.estimate(exponent)
        least = DOWN.pow(base.least, DOWN.sub(DOWN.abs(y.value), y.radius))
        size = Huge(self.rounding, base.direction if is_integer(exponent) and exponent % 2 else 1, least)
        return size if y.sign() > 0 else 1 / size
