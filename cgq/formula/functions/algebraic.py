"""Powers, roots, and the functions that only compare or round."""

from functools import cmp_to_key
from math import inf

import gmpy2
from gmpy2 import mpq

from cgq.formula.arithmetic import Arithmetic
from cgq.formula.functions.record import EVEN, ODD, Function, define, primitive
from cgq.formula.values import ONE, ZERO, Infinite, Undefined, Value, compare, is_exact, is_integer, length, sign


def power(arithmetic: Arithmetic, base: Value, exponent: Value) -> Value:
    """Return base^exponent, with 0^0 = 1."""
    if isinstance(exponent, Infinite):
        return primitive("exp", arithmetic, exponent * primitive("log", arithmetic, base))
    whole = exponent.numerator if is_integer(exponent) else None
    if whole in (0, 1):
        return base if whole else ONE
    if whole is None and sign(base) < 0:
        raise Undefined("a negative number has no real fractional power")
    odd = whole is not None and whole % 2 == 1
    if isinstance(base, Infinite):
        return Infinite(base.direction if odd else 1) if sign(exponent) > 0 else ZERO if sign(exponent) else ONE
    if (is_exact(base) or whole is None) and sign(base) == 0:
        if sign(exponent) < 0:
            raise ZeroDivisionError
        return ZERO if sign(exponent) else ONE
    if not is_exact(base):
        return arithmetic.power(base, exponent)
    if abs(base) == 1:
        return base if odd else ONE
    if not is_exact(exponent):
        return arithmetic.power(base, exponent)
    key = ("power", base, exponent)
    value: Value | None = _rational_power(base, exponent, arithmetic.exact_bits)
    if value is None and (value := arithmetic.memo.get(key)) is None:
        value = arithmetic.memo[key] = arithmetic.power(base, exponent)
    return value


def _rational_power(base: mpq, exponent: mpq, bits: int) -> mpq | None:
    if abs(exponent) * length(base) > bits or exponent.denominator > length(base):
        return None
    if exponent.denominator > 1:
        top, top_exact = gmpy2.iroot(base.numerator, exponent.denominator)
        bottom, bottom_exact = gmpy2.iroot(base.denominator, exponent.denominator)
        if not (top_exact and bottom_exact):
            return None
        base = mpq(top, bottom)
    return base**exponent.numerator


def floor(value: Value) -> mpq:
    if isinstance(value, Infinite):
        raise Undefined("floor(inf) has no value")
    return mpq(value.numerator // value.denominator) if is_exact(value) else value.floor()


def absolute(_: Arithmetic, x: Value) -> Value:
    return -x if sign(x) < 0 else x


def _root(arithmetic: Arithmetic, x: Value, degree: Value) -> Value:
    if is_integer(degree) and degree % 2 and sign(x) < 0:
        return -power(arithmetic, -x, 1 / degree)
    return power(arithmetic, x, 1 / degree)


_HALF = mpq(1, 2)

define(
    Function("abs", absolute, parity=EVEN),
    Function("sign", lambda _, x: mpq(sign(x)), parity=ODD),
    Function("floor", lambda _, x: floor(x)),
    Function("ceil", lambda _, x: -floor(-x)),
    Function("trunc", lambda a, x: sign(x) * floor(absolute(a, x)), parity=ODD),
    Function("min", lambda _, *xs: min(xs, key=cmp_to_key(compare)), optional=inf),
    Function("max", lambda _, *xs: max(xs, key=cmp_to_key(compare)), optional=inf),
    Function("pow", power, arguments=2),
    Function("root", _root, arguments=2),
    Function("sqrt", lambda a, x: power(a, x, _HALF)),
    Function("cbrt", lambda a, x: _root(a, x, mpq(3)), parity=ODD),
    Function("hypot", lambda a, x, y: power(a, x * x + y * y, _HALF), arguments=2),
    Function("exp2", lambda a, x: power(a, mpq(2), x)),
    Function("exp10", lambda a, x: power(a, mpq(10), x)),
)
