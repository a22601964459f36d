"""The functions that an arithmetic computes itself: their domains, limits and exact values."""

from collections.abc import Callable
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
LARGEST_ORDER = 1000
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


OF_ONE_ARGUMENT = {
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
    return (
        None if name.startswith("log") or name not in OF_ONE_ARGUMENT else OF_ONE_ARGUMENT[name].limits[direction > 0]
    )


def remembered(arithmetic: Arithmetic, name: str, *arguments: Value) -> Value:
    """Apply a primitive, once only for each set of exact arguments."""
    if not (is_exact(arguments[-1]) and all(map(is_exact, arguments))):
        return arithmetic.apply(name, *arguments)
    value: Value | None = arithmetic.memo.get(key := (name, *arguments))
    if value is None:
        value = arithmetic.memo[key] = arithmetic.apply(name, *arguments)
    return value


def primitive(name: str, arithmetic: Arithmetic, x: Value) -> Value:
    exact, domain, limits = OF_ONE_ARGUMENT[name]
    if isinstance(x, Infinite):
        limit = limits[x.direction > 0]
        if limit is None:
            raise Undefined(f"{name}(inf) has no value")
        return limit
    if domain is not None and not domain(x):
        raise Undefined(f"{name} is not defined for this argument")
    if is_exact(x) and x in exact:
        return mpq(exact[x])
    return remembered(arithmetic, name, x)


def named_constant(arithmetic: Arithmetic, name: str) -> Value:
    if name == "inf":
        return _INF
    if name == "e":
        return primitive("exp", arithmetic, ONE)
    value: Value | None = arithmetic.memo.get(name)
    if value is None:
        value = arithmetic.memo[name] = arithmetic.constant(name)
    return value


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


def gamma(arithmetic: Arithmetic, x: Value) -> Value:
    if is_integer(x) and x > 0 and x * x.numerator.bit_length() <= arithmetic.exact_bits:
        return mpq(gmpy2.fac(int(x) - 1))
    return primitive("gamma", arithmetic, x)


def incomplete_gamma(name: str, arithmetic: Arithmetic, a: Value, x: Value) -> Value:
    lower = name == "gamma_lower"
    if isinstance(a, Infinite) or sign(x) < 0 or ((lower or sign(x) == 0) and sign(a) <= 0):
        raise Undefined(f"{name} is not defined for these arguments")
    if isinstance(x, Infinite) or sign(x) == 0:
        return gamma(arithmetic, a) if lower == isinstance(x, Infinite) else ZERO
    return remembered(arithmetic, name, a, x)


def erfcx(arithmetic: Arithmetic, x: Value) -> Value:
    """Return exp(x^2) erfc(x), whose factors overflow and underflow long before it does."""
    if isinstance(x, Infinite):
        return ZERO if x.direction > 0 else -x
    return ONE if is_zero(x) else remembered(arithmetic, "erfcx", x)


def bessel(name: str, arithmetic: Arithmetic, order: Value, x: Value) -> Value:
    if not is_integer(order) or isinstance(x, Infinite) or (name == "yn" and sign(x) <= 0):
        raise Undefined(f"{name} is not defined for these arguments")
    if abs(order) > LARGEST_ORDER:
        raise OutOfRange(f"the order of {name} is limited to {LARGEST_ORDER}")
    if order < 0:  # MPFR aborts the process on a negative order with a large argument
        return bessel(name, arithmetic, -order, x) * (-1 if order % 2 else 1)
    return mpq(order == 0) if is_zero(x) else remembered(arithmetic, name, order, x)


def dilogarithm(arithmetic: Arithmetic, x: Value) -> Value:
    if x == 1:  # the end of its domain, where its slope is infinite
        pi = named_constant(arithmetic, "pi")
        return pi * pi / 6
    return primitive("li2", arithmetic, x)


def zeta(arithmetic: Arithmetic, x: Value) -> Value:
    if compare(x, mpq(-(LARGEST_ORDER**2))) < 0:
        raise OutOfRange("the argument of zeta is too far below 0")
    return ZERO if is_exact(x) and x < 0 and x % 2 == 0 else primitive("zeta", arithmetic, x)


def agm(arithmetic: Arithmetic, a: Value, b: Value) -> Value:
    if any(isinstance(x, Infinite) or sign(x) < 0 for x in (a, b)):
        raise Undefined("agm is not defined for these arguments")
    return a if a == b else remembered(arithmetic, "agm", a, b) if sign(a) and sign(b) else ZERO
