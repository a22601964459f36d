"""The functions of the formula language: their domains, exact values and definitions.

A primitive is computed by the arithmetic. The others are defined here from primitives, once
for every arithmetic.
"""

from collections.abc import Callable
from functools import cmp_to_key, partial
from typing import NamedTuple

import gmpy2
from gmpy2 import mpq

from cgq.formula.arithmetic import Arithmetic
from cgq.formula.values import (
    ONE,
    ZERO,
    Infinite,
    OutOfRange,
    Undefined,
    Value,
    compare,
    is_exact,
    is_integer,
    is_zero,
    length,
    sign,
)

_INF = Infinite(1)
_LARGEST_ORDER = 1000
"""MPFR takes minutes over Bessel functions of much higher order, and Ai of larger arguments."""


class _Primitive(NamedTuple):
    exact: dict[object, int | mpq]
    """Its rational values, by argument."""
    domain: Callable[[Value], bool] | None = None
    limits: tuple[Value | None, Value | None] = (None, None)
    """Its values at -inf and inf."""


def _positive(x: Value) -> bool:
    return sign(x) > 0


def _no_pole(x: Value) -> bool:
    return not is_integer(x) or x > 0


def _within_one(x: Value) -> bool:
    return compare(x, -ONE) >= 0 and compare(x, ONE) <= 0


_PRIMITIVES = {
    "exp": _Primitive({0: 1}, None, (ZERO, _INF)),
    "expm1": _Primitive({0: 0}, None, (-ONE, _INF)),
    "log": _Primitive({1: 0}, _positive, (None, _INF)),
    "log1p": _Primitive({0: 0}, lambda x: compare(x, -ONE) > 0, (None, _INF)),
    "sin": _Primitive({0: 0}),
    "cos": _Primitive({0: 1}),
    "asin": _Primitive({0: 0}, _within_one),
    "acos": _Primitive({1: 0}, _within_one),
    "atan": _Primitive({0: 0}),
    "sinh": _Primitive({0: 0}, None, (-_INF, _INF)),
    "cosh": _Primitive({0: 1}, None, (_INF, _INF)),
    "tanh": _Primitive({0: 0}, None, (-ONE, ONE)),
    "asinh": _Primitive({0: 0}),
    "acosh": _Primitive({1: 0}, lambda x: compare(x, ONE) >= 0),
    "atanh": _Primitive({0: 0}, lambda x: compare(x, -ONE) > 0 and compare(x, ONE) < 0),
    "erf": _Primitive({0: 0}, None, (-ONE, ONE)),
    "erfc": _Primitive({0: 1}, None, (mpq(2), ZERO)),
    "gamma": _Primitive({}, _no_pole),
    "lgamma": _Primitive({1: 0, 2: 0}, _positive),
    "digamma": _Primitive({}, _no_pole),
    "zeta": _Primitive({0: mpq(-1, 2)}, lambda x: compare(x, ONE) != 0, (None, ONE)),
    "eint": _Primitive({}, lambda x: sign(x) != 0, (ZERO, _INF)),
    "li2": _Primitive({0: 0}, lambda x: compare(x, ONE) <= 0),
    "ai": _Primitive({}),
}


def exponential_limit(name: str, direction: int) -> Value | None:
    """Return a primitive's limit at an infinity, if it gets there exponentially fast."""
    return None if name.startswith("log") or name not in _PRIMITIVES else _PRIMITIVES[name].limits[direction > 0]


def _remembered(arithmetic: Arithmetic, name: str, *arguments: Value) -> Value:
    """Apply a primitive, once only for each set of exact arguments."""
    if not (is_exact(arguments[0]) and is_exact(arguments[-1])):
        return arithmetic.apply(name, *arguments)
    value: Value | None = arithmetic.memo.get(key := (name, *arguments))
    if value is None:
        value = arithmetic.memo[key] = arithmetic.apply(name, *arguments)
    return value


def _primitive(name: str, arithmetic: Arithmetic, x: Value) -> Value:
    exact, domain, limits = _PRIMITIVES[name]
    if isinstance(x, Infinite):
        limit = limits[x.direction > 0]
        if limit is None:
            raise Undefined(f"{name}(inf) has no value")
        return limit
    if domain is not None and not domain(x):
        raise Undefined(f"{name} is not defined for this argument")
    if is_exact(x) and x in exact:
        return mpq(exact[x])
    return _remembered(arithmetic, name, x)


def named_constant(arithmetic: Arithmetic, name: str) -> Value:
    if name == "inf":
        return _INF
    if name == "e":
        return call(arithmetic, "exp", ONE)
    value: Value | None = arithmetic.memo.get(name)
    if value is None:
        value = arithmetic.memo[name] = arithmetic.constant(name)
    return value


def power(arithmetic: Arithmetic, base: Value, exponent: Value) -> Value:
    """Return base^exponent, with 0^0 = 1."""
    if isinstance(exponent, Infinite):
        return call(arithmetic, "exp", exponent * call(arithmetic, "log", base))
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


def _absolute(_: Arithmetic, x: Value) -> Value:
    return -x if sign(x) < 0 else x


def _gamma(arithmetic: Arithmetic, x: Value) -> Value:
    if is_integer(x) and x > 0 and x * x.numerator.bit_length() <= arithmetic.exact_bits:
        return mpq(gmpy2.fac(int(x) - 1))
    return _primitive("gamma", arithmetic, x)


def _lgamma(arithmetic: Arithmetic, x: Value) -> Value:
    if sign(x) < 0:
        return call(arithmetic, "log", _absolute(arithmetic, _gamma(arithmetic, x)))
    return _primitive("lgamma", arithmetic, x)


def _falling_ratio(arithmetic: Arithmetic, top: Value, count: int) -> Value:
    """Return top (top - 1) ... (top - count + 1) / count!."""
    value: Value = ONE
    for k in range(count):
        value = arithmetic.shorten(value * (top - k) / (k + 1))
    return value


def _binomial(arithmetic: Arithmetic, top: Value, bottom: Value) -> Value:
    if is_integer(bottom):
        if bottom < 0 or (is_integer(top) and 0 <= top < bottom):
            return ZERO
        if is_integer(top) and top >= 0:
            count = int(min(bottom, top - bottom))
            if count * top.numerator.bit_length() <= 16 * arithmetic.exact_bits:
                return mpq(gmpy2.comb(top.numerator, count))
        elif bottom <= _LARGEST_ORDER:
            return _falling_ratio(arithmetic, top, int(bottom))
    return 1 / ((top + 1) * _beta(arithmetic, bottom + 1, top - bottom + 1))


def _beta(arithmetic: Arithmetic, a: Value, b: Value) -> Value:
    if sign(a) <= 0 or sign(b) <= 0:
        return _gamma(arithmetic, a) * _gamma(arithmetic, b) / _gamma(arithmetic, a + b)
    for whole, other in ((a, b), (b, a)):
        if is_integer(whole) and whole <= _LARGEST_ORDER and is_exact(other):
            return 1 / (other * _falling_ratio(arithmetic, other + whole - 1, int(whole) - 1))
    logarithm = _lgamma(arithmetic, a) + _lgamma(arithmetic, b) - _lgamma(arithmetic, a + b)
    return call(arithmetic, "exp", logarithm)


def _incomplete_gamma(name: str, arithmetic: Arithmetic, a: Value, x: Value) -> Value:
    lower = name == "gamma_lower"
    if isinstance(a, Infinite) or sign(x) < 0 or ((lower or sign(x) == 0) and sign(a) <= 0):
        raise Undefined(f"{name} is not defined for these arguments")
    if isinstance(x, Infinite) or sign(x) == 0:
        return _gamma(arithmetic, a) if lower == isinstance(x, Infinite) else ZERO
    return _remembered(arithmetic, name, a, x)


def _erfcx(arithmetic: Arithmetic, x: Value) -> Value:
    """Return exp(x^2) erfc(x), whose factors overflow and underflow long before it does."""
    if isinstance(x, Infinite):
        return ZERO if x.direction > 0 else -x
    return ONE if is_zero(x) else _remembered(arithmetic, "erfcx", x)


def _bessel(name: str, arithmetic: Arithmetic, order: Value, x: Value) -> Value:
    if not is_integer(order) or isinstance(x, Infinite) or (name == "yn" and sign(x) <= 0):
        raise Undefined(f"{name} is not defined for these arguments")
    if abs(order) > _LARGEST_ORDER:
        raise OutOfRange(f"the order of {name} is limited to {_LARGEST_ORDER}")
    return mpq(order == 0) if is_zero(x) else _remembered(arithmetic, name, order, x)


def _dilogarithm(arithmetic: Arithmetic, x: Value) -> Value:
    if x == 1:  # the end of its domain, where its slope is infinite
        pi = named_constant(arithmetic, "pi")
        return pi * pi / 6
    return _primitive("li2", arithmetic, x)


def _airy(arithmetic: Arithmetic, x: Value) -> Value:
    if compare(x, mpq(_LARGEST_ORDER)) > 0 or compare(x, mpq(-_LARGEST_ORDER)) < 0:
        raise OutOfRange(f"the argument of ai is limited to {_LARGEST_ORDER}")
    return _primitive("ai", arithmetic, x)


def _zeta(arithmetic: Arithmetic, x: Value) -> Value:
    if compare(x, mpq(-(_LARGEST_ORDER**2))) < 0:
        raise OutOfRange("the argument of zeta is too far below 0")
    return ZERO if is_exact(x) and x < 0 and x % 2 == 0 else _primitive("zeta", arithmetic, x)


def _agm(arithmetic: Arithmetic, a: Value, b: Value) -> Value:
    if any(isinstance(x, Infinite) or sign(x) < 0 for x in (a, b)):
        raise Undefined("agm is not defined for these arguments")
    return a if a == b else _remembered(arithmetic, "agm", a, b) if sign(a) and sign(b) else ZERO


def _atan2(arithmetic: Arithmetic, y: Value, x: Value) -> Value:
    if sign(x) > 0:
        return call(arithmetic, "atan", y / x)
    pi = named_constant(arithmetic, "pi")
    if sign(x) == 0:
        return pi * mpq(sign(y), 2)
    return call(arithmetic, "atan", y / x) + (-pi if sign(y) < 0 else pi)


def _root(arithmetic: Arithmetic, x: Value, degree: Value) -> Value:
    if is_integer(degree) and degree % 2 and sign(x) < 0:
        return -power(arithmetic, -x, 1 / degree)
    return power(arithmetic, x, 1 / degree)


def _reciprocal(name: str) -> Callable[[Arithmetic, Value], Value]:
    return lambda a, x: 1 / call(a, name, x)


def _logarithm(base: int, arithmetic: Arithmetic, x: Value) -> Value:
    if is_exact(x) and x > 0:
        (top, up), (bottom, down) = (gmpy2.remove(part, base) for part in (x.numerator, x.denominator))
        if top == bottom == 1:
            return mpq(up - down)
    return call(arithmetic, "log", x) / call(arithmetic, "log", mpq(base))


_ANY_NUMBER = 0
FUNCTIONS: dict[str, tuple[int, Callable[..., Value]]] = {
    **{name: (1, partial(_primitive, name)) for name in _PRIMITIVES},
    "abs": (1, _absolute),
    "sign": (1, lambda _, x: mpq(sign(x))),
    "floor": (1, lambda _, x: floor(x)),
    "ceil": (1, lambda _, x: -floor(-x)),
    "trunc": (1, lambda a, x: sign(x) * floor(_absolute(a, x))),
    "min": (_ANY_NUMBER, lambda _, *xs: min(xs, key=cmp_to_key(compare))),
    "max": (_ANY_NUMBER, lambda _, *xs: max(xs, key=cmp_to_key(compare))),
    "pow": (2, power),
    "root": (2, _root),
    "sqrt": (1, lambda a, x: power(a, x, mpq(1, 2))),
    "cbrt": (1, lambda a, x: _root(a, x, mpq(3))),
    "hypot": (2, lambda a, x, y: power(a, x * x + y * y, mpq(1, 2))),
    "exp2": (1, lambda a, x: power(a, mpq(2), x)),
    "exp10": (1, lambda a, x: power(a, mpq(10), x)),
    "ln": (1, partial(_primitive, "log")),
    "log2": (1, partial(_logarithm, 2)),
    "log10": (1, partial(_logarithm, 10)),
    "tan": (1, lambda a, x: call(a, "sin", x) / call(a, "cos", x)),
    "cot": (1, lambda a, x: call(a, "cos", x) / call(a, "sin", x)),
    "sec": (1, _reciprocal("cos")),
    "csc": (1, _reciprocal("sin")),
    "sech": (1, _reciprocal("cosh")),
    "csch": (1, _reciprocal("sinh")),
    "coth": (1, _reciprocal("tanh")),
    "atan2": (2, _atan2),
    "gamma": (1, _gamma),
    "lgamma": (1, _lgamma),
    "lngamma": (1, _lgamma),
    "factorial": (1, lambda a, x: _gamma(a, x + 1)),
    "binomial": (2, _binomial),
    "comb": (2, _binomial),
    "beta": (2, _beta),
    "gamma_inc": (2, partial(_incomplete_gamma, "gamma_inc")),
    "gamma_lower": (2, partial(_incomplete_gamma, "gamma_lower")),
    "erfcx": (1, _erfcx),
    "e1": (1, lambda a, x: -call(a, "eint", -x)),
    "ai": (1, _airy),
    "zeta": (1, _zeta),
    "li2": (1, _dilogarithm),
    "agm": (2, _agm),
    "jn": (2, partial(_bessel, "jn")),
    "yn": (2, partial(_bessel, "yn")),
    "j0": (1, lambda a, x: _bessel("jn", a, ZERO, x)),
    "j1": (1, lambda a, x: _bessel("jn", a, ONE, x)),
    "y0": (1, lambda a, x: _bessel("yn", a, ZERO, x)),
    "y1": (1, lambda a, x: _bessel("yn", a, ONE, x)),
}
"""Each function's number of arguments and its implementation."""

CONSTANTS = frozenset({"pi", "e", "euler", "catalan", "inf"})


def call(arithmetic: Arithmetic, name: str, *arguments: Value) -> Value:
    return FUNCTIONS[name][1](arithmetic, *arguments)
