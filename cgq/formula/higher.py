"""Bessel, hypergeometric and elliptic functions, and Lambert's: their domains, limits and exact values."""

from collections.abc import Sequence
from math import prod

from gmpy2 import mpq

from cgq.formula import primitives
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.primitives import LARGEST_ORDER, gamma, named_constant, power, primitive, remembered
from cgq.formula.values import ONE, ZERO, Infinite, Undefined, Value, compare, is_integer, is_zero, sign

_OF_WHOLE_ORDER = {"besselj": "jn", "bessely": "yn"}
"""MPFR has these."""


def _undefined(name: str) -> Undefined:
    return Undefined(f"{name} is not defined for these arguments")


def _bessel(name: str, arithmetic: Arithmetic, order: Value, x: Value) -> Value:
    """Return any of the four at a positive x."""
    if isinstance(order, Infinite):
        raise _undefined(name)
    if isinstance(x, Infinite):
        return x if name == "besseli" else ZERO
    if _is_mpfrs(name, order):
        return primitives.bessel(_OF_WHOLE_ORDER[name], arithmetic, order, x)
    return remembered(arithmetic, name, order, x)


def _is_mpfrs(name: str, order: Value) -> bool:
    return name in _OF_WHOLE_ORDER and is_integer(order) and abs(order) <= LARGEST_ORDER


def bessel_first_kind(name: str, arithmetic: Arithmetic, order: Value, x: Value) -> Value:
    """Return I or J. Only those of whole order are real for a negative x."""
    if is_integer(order) and order < 0:
        return bessel_first_kind(name, arithmetic, -order, x) * (-1 if name == "besselj" and order % 2 else 1)
    if _is_mpfrs(name, order) or sign(x) > 0:
        return _bessel(name, arithmetic, order, x)
    if sign(x) == 0 and sign(order) >= 0:
        return ZERO if sign(order) else ONE
    if not is_integer(order):
        raise _undefined(name)
    return _bessel(name, arithmetic, order, -x) * (-1 if order % 2 else 1)


def bessel_second_kind(name: str, arithmetic: Arithmetic, order: Value, x: Value) -> Value:
    """Return K or Y."""
    if sign(x) <= 0:
        raise _undefined(name)
    return _bessel(name, arithmetic, order, x)


def _degree(upper: Sequence[Value]) -> int | None:
    """Return the degree of a hypergeometric series that ends."""
    return min((int(-a) for a in upper if is_integer(a) and a <= 0), default=None)


def _polynomial(arithmetic: Arithmetic, upper: Sequence[Value], lower: Value, x: Value) -> Value | None:
    """Sum a hypergeometric series that ends soon, which keeps a rational exact."""
    if (degree := _degree(upper)) is None or degree > LARGEST_ORDER:
        return None
    total: Value = ONE
    for k in reversed(range(degree)):
        total = arithmetic.shorten(1 + total * x * (prod((a + k for a in upper), start=ONE) / ((lower + k) * (k + 1))))
    return total


def _check_series(name: str, upper: Sequence[Value], lower: Value, x: Value) -> None:
    """Refuse an infinity, and a series that meets a zero denominator before it ends."""
    degree, pole = _degree(upper), _degree([lower])
    if any(isinstance(value, Infinite) for value in (*upper, lower, x)):
        raise _undefined(name)
    if pole is not None and (degree is None or degree > pole):
        raise _undefined(name)


def hyp1f1(arithmetic: Arithmetic, a: Value, b: Value, x: Value) -> Value:
    _check_series("hyp1f1", [a], b, x)
    if is_zero(x):
        return ONE
    if (value := _polynomial(arithmetic, [a], b, x)) is not None:
        return value
    if (value := _polynomial(arithmetic, [b - a], b, -x)) is not None:  # Kummer's transformation
        return primitive("exp", arithmetic, x) * value
    return remembered(arithmetic, "hyp1f1", a, b, x)


def hyp2f1(arithmetic: Arithmetic, a: Value, b: Value, c: Value, x: Value) -> Value:
    """It is real up to x = 1, and beyond only if it is a polynomial."""
    _check_series("hyp2f1", [a, b], c, x)
    if is_zero(x):
        return ONE
    if (value := _polynomial(arithmetic, [a, b], c, x)) is not None:
        return value
    if (side := compare(x, ONE)) > 0 or (side == 0 and sign(c - a - b) <= 0):
        raise _undefined("hyp2f1")
    if (value := _polynomial(arithmetic, [c - a, c - b], c, x)) is not None:  # Euler's transformation
        return power(arithmetic, 1 - x, c - a - b) * value
    if side == 0:  # Gauss's sum
        top = gamma(arithmetic, c) * gamma(arithmetic, c - a - b)
        return top / (gamma(arithmetic, c - a) * gamma(arithmetic, c - b))
    return remembered(arithmetic, "hyp2f1", a, b, c, x)


def ellipk(arithmetic: Arithmetic, m: Value) -> Value:
    if compare(m, ONE) >= 0:
        raise Undefined("ellipk is not defined for this argument")
    if isinstance(m, Infinite):
        return ZERO
    mean = primitives.agm(arithmetic, ONE, power(arithmetic, 1 - m, mpq(1, 2)))
    return named_constant(arithmetic, "pi") / (2 * mean)


def ellipe(arithmetic: Arithmetic, m: Value) -> Value:
    if (side := compare(m, ONE)) > 0:
        raise Undefined("ellipe is not defined for this argument")
    if isinstance(m, Infinite):
        return -m
    if is_zero(m):
        return named_constant(arithmetic, "pi") / 2
    return remembered(arithmetic, "ellipe", m) if side else ONE


def lambertw(arithmetic: Arithmetic, x: Value) -> Value:
    """Return the principal branch, from -1/e on."""
    if is_zero(x):
        return x
    if (side := compare(x, -primitive("exp", arithmetic, -ONE))) < 0:
        raise Undefined("lambertw is not defined for this argument")
    if isinstance(x, Infinite):
        return x
    return remembered(arithmetic, "lambertw", x) if side else -ONE
