"""Bessel, Airy, hypergeometric and elliptic functions, and Lambert's."""

from collections.abc import Callable, Sequence
from functools import partial
from math import prod

from gmpy2 import mpfr, mpq

from cgq.formula.arithmetic import Arithmetic
from cgq.formula.estimate import ROUGH, Estimate, Estimating, Huge, Rounding
from cgq.formula.functions.algebraic import power
from cgq.formula.functions.borrowed import Borrowed
from cgq.formula.functions.gamma_family import gamma
from cgq.formula.functions.record import (
    AS_ITS_ORDER,
    EVEN,
    LARGEST_ORDER,
    ODD,
    Flint,
    Function,
    call,
    define,
    named_constant,
    primitive,
    remembered,
)
from cgq.formula.functions.slopes import LARGEST_ANGLE, BySlope, at_least_one, one
from cgq.formula.values import ONE, ZERO, Infinite, OutOfRange, Undefined, Value, compare, is_integer, is_zero, sign

_add, _sub, _mul, _div, _abs = ROUGH.add, ROUGH.sub, ROUGH.mul, ROUGH.div, ROUGH.abs
_OF_WHOLE_ORDER = {"besselj": "jn", "bessely": "yn"}
"""MPFR has these."""
_FAR = mpfr(2**64)
"""No Huge is smaller, and here I has long overflowed, unless its order is as large."""


def _undefined(name: str) -> Undefined:
    return Undefined(f"{name} is not defined for these arguments")


def _bessel(name: str, arithmetic: Arithmetic, order: Value, x: Value) -> Value:
    """Return any of the four at a positive x."""
    if isinstance(order, Infinite):
        raise _undefined(name)
    if isinstance(x, Infinite):
        return x if name == "besseli" else ZERO
    if _mpfr_has(name, order):
        return _of_whole_order(_OF_WHOLE_ORDER[name], arithmetic, order, x)
    return remembered(arithmetic, name, order, x)


def _mpfr_has(name: str, order: Value) -> bool:
    return name in _OF_WHOLE_ORDER and is_integer(order) and abs(order) <= LARGEST_ORDER


def _bessel_first_kind(name: str, arithmetic: Arithmetic, order: Value, x: Value) -> Value:
    """Return I or J. Only those of whole order are real for a negative x."""
    if is_integer(order) and order < 0:
        return _bessel_first_kind(name, arithmetic, -order, x) * (-1 if name == "besselj" and order % 2 else 1)
    if _mpfr_has(name, order) or sign(x) > 0:
        return _bessel(name, arithmetic, order, x)
    if sign(x) == 0 and sign(order) >= 0:
        return ZERO if sign(order) else ONE
    if not is_integer(order):
        raise _undefined(name)
    return _bessel(name, arithmetic, order, -x) * (-1 if order % 2 else 1)


def _bessel_second_kind(name: str, arithmetic: Arithmetic, order: Value, x: Value) -> Value:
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


def _hyp1f1(arithmetic: Arithmetic, a: Value, b: Value, x: Value) -> Value:
    _check_series("hyp1f1", [a], b, x)
    if is_zero(x):
        return ONE
    if (value := _polynomial(arithmetic, [a], b, x)) is not None:
        return value
    if (value := _polynomial(arithmetic, [b - a], b, -x)) is not None:  # Kummer's transformation
        return primitive("exp", arithmetic, x) * value
    return remembered(arithmetic, "hyp1f1", a, b, x)


def _hyp2f1(arithmetic: Arithmetic, a: Value, b: Value, c: Value, x: Value) -> Value:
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


def _ellipk(arithmetic: Arithmetic, m: Value) -> Value:
    if compare(m, ONE) >= 0:
        raise Undefined("ellipk is not defined for this argument")
    if isinstance(m, Infinite):
        return ZERO
    mean = _agm(arithmetic, ONE, power(arithmetic, 1 - m, mpq(1, 2)))
    return named_constant(arithmetic, "pi") / (2 * mean)


def _ellipe(arithmetic: Arithmetic, m: Value) -> Value:
    if (side := compare(m, ONE)) > 0:
        raise Undefined("ellipe is not defined for this argument")
    if isinstance(m, Infinite):
        return -m
    if is_zero(m):
        return named_constant(arithmetic, "pi") / 2
    return remembered(arithmetic, "ellipe", m) if side else ONE


def _lambertw(arithmetic: Arithmetic, x: Value) -> Value:
    """Return the principal branch, from -1/e on."""
    if is_zero(x):
        return x
    if (side := compare(x, -primitive("exp", arithmetic, -ONE))) < 0:
        raise Undefined("lambertw is not defined for this argument")
    if isinstance(x, Infinite):
        return x
    return remembered(arithmetic, "lambertw", x) if side else -ONE


def _of_whole_order(name: str, arithmetic: Arithmetic, order: Value, x: Value) -> Value:
    if not is_integer(order) or isinstance(x, Infinite) or (name == "yn" and sign(x) <= 0):
        raise Undefined(f"{name} is not defined for these arguments")
    if abs(order) > LARGEST_ORDER:
        raise OutOfRange(f"the order of {name} is limited to {LARGEST_ORDER}")
    if order < 0:  # MPFR aborts the process on a negative order with a large argument
        return _of_whole_order(name, arithmetic, -order, x) * (-1 if order % 2 else 1)
    return mpq(order == 0) if is_zero(x) else remembered(arithmetic, name, order, x)


def _agm(arithmetic: Arithmetic, a: Value, b: Value) -> Value:
    if any(isinstance(x, Infinite) or sign(x) < 0 for x in (a, b)):
        raise Undefined("agm is not defined for these arguments")
    return a if a == b else remembered(arithmetic, "agm", a, b) if sign(a) and sign(b) else ZERO


def _estimate_agm(_: Function, arithmetic: Estimating, first: Value, second: Value) -> Value:
    rounding = arithmetic.rounding
    a, b = rounding.estimate(first), rounding.estimate(second)
    mean = rounding.context.agm(a.value, b.value)
    return rounding.result(mean, _mul(mean, _add(_div(a.radius, a.value), _div(b.radius, b.value))))


def _far_besseli(rounding: Rounding, at: Callable[[Value], Value], x: Value) -> Value | None:
    """I rises, so it overflows wherever it has overflowed before."""
    if not (isinstance(x, Huge) or (isinstance(x, Estimate) and x.value > _FAR)):
        return None
    nearer = at(Estimate(rounding, _FAR))
    return nearer if isinstance(nearer, Huge) else None


def _far_besselk(rounding: Rounding, at: Callable[[Value], Value], x: Value) -> Value | None:
    """K falls to 0."""
    return rounding.at_most(at(Estimate(rounding, x.least))) if isinstance(x, Huge) else None


_OWN_SERIES = Flint(own=True, cancels=True)

define(
    Function(
        "jn",
        partial(_of_whole_order, "jn"),
        arguments=2,
        parity=AS_ITS_ORDER,
        estimate=BySlope(lambda x, y: one(x), one, largest=LARGEST_ANGLE),
        ball=Flint("bessel_j"),
    ),
    Function(
        "yn",
        partial(_of_whole_order, "yn"),
        arguments=2,
        estimate=BySlope(
            lambda x, y: _mul(_add(y, 1), _add(1, _div(LARGEST_ORDER, x))),
            lambda x: min(_div(x, LARGEST_ORDER), one(x)),
            largest=LARGEST_ANGLE,
        ),
        ball=Flint("bessel_y"),
    ),
    Function("j0", lambda a, x: call(a, "jn", ZERO, x), parity=EVEN),
    Function("j1", lambda a, x: call(a, "jn", ONE, x), parity=ODD),
    Function("y0", lambda a, x: call(a, "yn", ZERO, x)),
    Function("y1", lambda a, x: call(a, "yn", ONE, x)),
    Function(
        "besseli",
        partial(_bessel_first_kind, "besseli"),
        arguments=2,
        parity=AS_ITS_ORDER,
        estimate=Borrowed(_far_besseli),
        ball=Flint("bessel_i", cancels=True),
    ),
    Function(
        "besselj",
        partial(_bessel_first_kind, "besselj"),
        arguments=2,
        parity=AS_ITS_ORDER,
        estimate=Borrowed(),
        ball=Flint("bessel_j", cancels=True),
    ),
    Function(
        "besselk",
        partial(_bessel_second_kind, "besselk"),
        arguments=2,
        estimate=Borrowed(_far_besselk),
        ball=_OWN_SERIES,
    ),
    Function(
        "bessely",
        partial(_bessel_second_kind, "bessely"),
        arguments=2,
        estimate=Borrowed(),
        ball=Flint("bessel_y", cancels=True),
    ),
    Function(
        "ai",
        estimate=BySlope(lambda x, y: _mul(at_least_one(x), y if x > 0 else 1), one, largest=mpfr(LARGEST_ORDER)),
        ball=Flint("airy_ai"),
    ),
    Function("hyp1f1", _hyp1f1, arguments=3, estimate=Borrowed(), ball=Flint("hypgeom_1f1", cancels=True)),
    Function("hyp2f1", _hyp2f1, arguments=4, estimate=Borrowed(), ball=_OWN_SERIES),
    Function("agm", _agm, arguments=2, estimate=_estimate_agm),
    Function("ellipk", _ellipk),
    Function("ellipe", _ellipe, estimate=Borrowed(), ball=_OWN_SERIES),
    Function("lambertw", _lambertw, estimate=Borrowed(), ball=Flint(cancels=True)),
)
