"""The MPFR arithmetic: each primitive's value, and how it passes on an error in its argument."""

from collections.abc import Callable
from functools import cached_property

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.formula import borrowed, functions, special
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.estimate import DOWN, EXACT, OVERFLOW, ROUGH, Estimate, Huge, Rounding
from cgq.formula.primitives import LARGEST_ORDER
from cgq.formula.values import Infinite, OutOfRange, Undecided, Undefined, Value, is_exact, is_integer, sign

_add, _sub, _mul, _div, _abs = ROUGH.add, ROUGH.sub, ROUGH.mul, ROUGH.div, ROUGH.abs
_UNIT = mpfr(1)
_BEYOND_EXP = 800_000_000
"""exp of more than this overflows MPFR's exponent range."""
_BEYOND_ERFC = 30_000
_OSCILLATING = frozenset({"sin", "cos", "jn", "yn"})
_LARGEST_ANGLE_BITS = 1 << 16
"""Reducing an angle takes pi to as many bits as the angle's exponent."""


def _one(x: mpfr) -> mpfr:
    return _UNIT


def _at_least_one(x: mpfr) -> mpfr:
    return max(_abs(x), _UNIT)


def _from_one(x: mpfr) -> mpfr:
    return min(_abs(_sub(x, 1)), _abs(_add(x, 1)))


def _from_pole(x: mpfr) -> mpfr:
    """Return the distance to the nearest of 0, -1, -2, ..."""
    return _abs(x if x > 0 else ROUGH.remainder(x, 1))


def _psi_bound(x: mpfr) -> mpfr:
    return _add(ROUGH.log(_add(_abs(x), 2)), _div(2, _from_pole(x)))


def _gaussian(x: mpfr, y: mpfr) -> mpfr:
    return _mul(2, ROUGH.exp(ROUGH.minus(ROUGH.square(x))))


def _inverse_root(x: mpfr, y: mpfr) -> mpfr:
    return ROUGH.rec_sqrt(_mul(_from_one(x), _at_least_one(x)))


def _zeta_slope(x: mpfr, y: mpfr) -> mpfr:
    if x > -2:
        return _add(1, _div(1, ROUGH.square(_sub(x, 1))))
    return _mul(_add(_abs(y), _abs(ROUGH.zeta(_add(x, 1)))), _add(_abs(x), 2))


# For each primitive: a bound on |f'| from x and |f(x)|, and the distance over which it roughly holds.
_SLOPES: dict[str, tuple[Callable[[mpfr, mpfr], mpfr], Callable[[mpfr], mpfr]]] = {
    "exp": (lambda x, y: y, _one),
    "expm1": (lambda x, y: _add(y, 1), _one),
    "log": (lambda x, y: _div(1, x), _abs),
    "log1p": (lambda x, y: _div(1, _add(x, 1)), lambda x: _add(x, 1)),
    "sin": (lambda x, y: _UNIT, _one),
    "cos": (lambda x, y: _UNIT, _one),
    "asin": (_inverse_root, _from_one),
    "acos": (_inverse_root, _from_one),
    "atan": (lambda x, y: _div(1, _at_least_one(x)), _at_least_one),
    "sinh": (lambda x, y: _add(y, 1), _one),
    "cosh": (lambda x, y: y, _one),
    "tanh": (lambda x, y: _div(1, _at_least_one(x)), _at_least_one),
    "asinh": (lambda x, y: _div(1, _at_least_one(x)), _at_least_one),
    "acosh": (_inverse_root, _from_one),
    "atanh": (lambda x, y: _div(1, _from_one(x)), _from_one),
    "erf": (_gaussian, _at_least_one),
    "erfc": (_gaussian, lambda x: _div(1, _at_least_one(x)) if x > 0 else _at_least_one(x)),
    "gamma": (lambda x, y: _mul(y, _psi_bound(x)), lambda x: min(_from_pole(x), _UNIT)),
    "lgamma": (lambda x, y: _psi_bound(x), _from_pole),
    "digamma": (lambda x, y: _div(_add(4, _div(2, _from_pole(x))), _from_pole(x)), _from_pole),
    "zeta": (_zeta_slope, lambda x: min(_abs(_sub(x, 1)), _at_least_one(max(x, EXACT)))),
    "eint": (lambda x, y: _div(ROUGH.exp(x), _abs(x)), lambda x: min(_abs(x), _UNIT)),
    "li2": (lambda x, y: _add(2, _abs(ROUGH.log(_sub(1, x)))), lambda x: _sub(1, x)),
    "ai": (lambda x, y: _mul(_at_least_one(x), y if x > 0 else 1), _one),
    "jn": (lambda x, y: _UNIT, _one),
    "yn": (lambda x, y: _mul(_add(y, 1), _add(1, _div(1000, x))), lambda x: min(_div(x, 1000), _UNIT)),
}


class Floating(Arithmetic):
    """Evaluates at exactly `bits` bits, giving Estimates."""

    def __init__(self, bits: int, saturate: bool = False) -> None:
        super().__init__(exact_bits=max(4 * bits, 4096))
        self.rounding = Rounding(bits, saturate)

    @cached_property
    def _families(self) -> special.Families:
        return special.Families(self.rounding)

    def lift(self, exact: mpq) -> Estimate:
        return self.rounding.lift(exact)

    def number(self, value: mpfr, radius: mpfr = EXACT) -> Estimate:
        """Take in an MPFR number with all of its bits, even more than this arithmetic's."""
        return Estimate(self.rounding, value, radius)

    def _estimate(self, value: Value) -> Estimate:
        if isinstance(value, Estimate):
            return value
        if is_exact(value):
            return self.lift(value)
        raise OutOfRange(OVERFLOW)

    def constant(self, name: str) -> Value:
        return self.rounding.result(getattr(self.rounding.context, f"const_{name}")(), EXACT)

    def apply(self, name: str, *arguments: Value) -> Value:
        if is_exact(arguments[0]) and (value := self._families.value(name, arguments[0])) is not None:
            return value
        if name in borrowed.NAMES:
            return borrowed.estimate(self.rounding, name, arguments)
        if len(arguments) == 1 and isinstance(arguments[0], Huge):
            return self._of_huge(name, arguments[0])
        if name in ("gamma_inc", "gamma_lower"):
            shape, end = map(self._estimate, arguments)
            return special.incomplete_gamma(self, name == "gamma_lower", arguments[0], shape, end)
        if name == "erfcx":
            return special.erfcx(self, self._estimate(arguments[0]))
        if name == "agm":
            a, b = map(self._estimate, arguments)
            mean = self.rounding.context.agm(a.value, b.value)
            spread = _add(_div(a.radius, a.value), _div(b.radius, b.value))
            return self.rounding.result(mean, _mul(mean, spread))
        orders = [int(order) for order in arguments[:-1] if is_exact(order)]
        return self._of_one_variable(name, orders, self._estimate(arguments[-1]))

    def _of_huge(self, name: str, x: Huge) -> Value:
        if name == "erfcx" and x.direction > 0:
            return 1 / x  # which bounds it
        if (limit := self._exponential_limit(name, x.direction)) is None:
            raise OutOfRange(OVERFLOW)
        return limit

    def _exponential_limit(self, name: str, direction: int) -> Value | None:
        """Return the value beyond the range of exp, for a primitive that nears its limit at least as fast."""
        limit = functions.exponential_limit(name, direction)
        if isinstance(limit, Infinite):
            return self.rounding.overflow(limit.direction)
        return None if limit is None else self.rounding.underflow() + limit

    def _of_one_variable(self, name: str, orders: list[int], argument: Estimate) -> Value:
        x, radius = argument.value, argument.radius
        if (limit := self._far_limit(name, argument)) is not None:
            return limit
        if name in _OSCILLATING and gmpy2.get_exp(x) > _LARGEST_ANGLE_BITS:
            raise OutOfRange(f"the argument of {name} is too large")
        if name == "ai" and _abs(x) > LARGEST_ORDER:
            raise OutOfRange(f"the argument of ai is limited to {LARGEST_ORDER}")
        slope, reach = _SLOPES[name]
        if radius and not _mul(radius, 16) < reach(x):
            raise Undecided
        if name in ("erf", "erfc"):
            value = special.error_function(name, x, self.rounding)
        else:
            value = getattr(self.rounding.context, "lngamma" if name == "lgamma" else name)(*orders, x)
        if gmpy2.is_nan(value) or (gmpy2.is_infinite(value) and not value.rc):
            raise Undefined(f"{name} is not defined for this argument")
        return self.rounding.result(value, _mul(radius, slope(x, _abs(value))) if radius else EXACT)

    def _far_limit(self, name: str, argument: Estimate) -> Value | None:
        """Return the value at an argument so large that its last bits cannot matter, else None."""
        x = argument.value
        if -_BEYOND_ERFC < x < _BEYOND_ERFC or argument.may_be_zero():
            return None
        if name == "erfc" and x > 0 and argument.radius < _div(x, 100):
            return self.rounding.underflow()
        if name == "zeta" or _sub(_abs(x), argument.radius) < _BEYOND_EXP:
            return None
        return self._exponential_limit(name, gmpy2.sign(x))

    def power(self, base: Value, exponent: Value) -> Value:
        if isinstance(base, Huge):
            return self._power_of_huge(base, exponent)
        if isinstance(exponent, Huge):
            return self.apply("exp", exponent * functions.call(self, "log", base))
        rounding, x = self.rounding, self._estimate(base)
        if is_integer(exponent) and exponent == 2:
            return x.times(x)
        if is_integer(exponent) and exponent > 0 and x.may_be_zero():
            return self.number(EXACT, ROUGH.pow(_mul(3, x.radius), exponent.numerator))
        if x.sign() == 0:
            return 1 / x if sign(exponent) < 0 else x
        y = self._estimate(exponent)
        if is_integer(exponent) and y.radius:
            raise Undecided  # its parity decides the sign
        if is_exact(exponent) and 2 * exponent == 1:
            value = rounding.context.sqrt(x.value)
        else:
            value = rounding.context.pow(x.value, y.value)
        spread = _div(_mul(_abs(y.value), x.radius), _abs(x.value))
        if y.radius:
            spread = _add(spread, _mul(y.radius, _abs(ROUGH.log(x.value))))
        if not spread < 0.0625:
            if _abs(_mul(y.value, ROUGH.log(_abs(x.value)))) < max(mpfr(_BEYOND_EXP, 64), _mul(4, spread)):
                raise Undecided
            spread = EXACT  # it overflows or underflows whatever its last bits are
        return rounding.result(value, _mul(_abs(value), spread) if spread else EXACT)

    def _power_of_huge(self, base: Huge, exponent: Value) -> Value:
        y = self._estimate(exponent)
        least = DOWN.pow(base.least, DOWN.sub(DOWN.abs(y.value), y.radius))
        size = Huge(self.rounding, base.direction if is_integer(exponent) and exponent % 2 else 1, least)
        return size if y.sign() > 0 else 1 / size
