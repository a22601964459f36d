"""The functions of the formula language.

A primitive is computed by the arithmetic. The others are defined from primitives, once for every arithmetic.
"""

from collections.abc import Callable
from functools import cmp_to_key, partial

import gmpy2
from gmpy2 import mpq

from cgq.formula import distributions, higher, primitives
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.primitives import LARGEST_ORDER, exponential_limit, floor, gamma, named_constant, power, primitive
from cgq.formula.values import ONE, ZERO, Value, compare, is_exact, is_integer, sign

__all__ = ["CONSTANTS", "FUNCTIONS", "OPTIONAL", "call", "exponential_limit", "floor", "named_constant", "power"]


def _absolute(_: Arithmetic, x: Value) -> Value:
    return -x if sign(x) < 0 else x


def _lgamma(arithmetic: Arithmetic, x: Value) -> Value:
    if sign(x) < 0:
        return call(arithmetic, "log", _absolute(arithmetic, gamma(arithmetic, x)))
    return primitive("lgamma", arithmetic, x)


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
        elif bottom <= LARGEST_ORDER:
            return _falling_ratio(arithmetic, top, int(bottom))
    return 1 / ((top + 1) * _beta(arithmetic, bottom + 1, top - bottom + 1))


def _beta(arithmetic: Arithmetic, a: Value, b: Value) -> Value:
    if sign(a) <= 0 or sign(b) <= 0:
        return gamma(arithmetic, a) * gamma(arithmetic, b) / gamma(arithmetic, a + b)
    for whole, other in ((a, b), (b, a)):
        if is_integer(whole) and whole <= LARGEST_ORDER and is_exact(other):
            return 1 / (other * _falling_ratio(arithmetic, other + whole - 1, int(whole) - 1))
    logarithm = _lgamma(arithmetic, a) + _lgamma(arithmetic, b) - _lgamma(arithmetic, a + b)
    return call(arithmetic, "exp", logarithm)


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
    **{name: (1, partial(primitive, name)) for name in primitives.OF_ONE_ARGUMENT},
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
    "ln": (1, partial(primitive, "log")),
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
    "gamma": (1, gamma),
    "lgamma": (1, _lgamma),
    "lngamma": (1, _lgamma),
    "factorial": (1, lambda a, x: gamma(a, x + 1)),
    "binomial": (2, _binomial),
    "comb": (2, _binomial),
    "beta": (2, _beta),
    "gamma_inc": (2, partial(primitives.incomplete_gamma, "gamma_inc")),
    "gamma_lower": (2, partial(primitives.incomplete_gamma, "gamma_lower")),
    "erfcx": (1, primitives.erfcx),
    "e1": (1, lambda a, x: -call(a, "eint", -x)),
    "zeta": (1, primitives.zeta),
    "li2": (1, primitives.dilogarithm),
    "agm": (2, primitives.agm),
    "jn": (2, partial(primitives.bessel, "jn")),
    "yn": (2, partial(primitives.bessel, "yn")),
    "j0": (1, lambda a, x: primitives.bessel("jn", a, ZERO, x)),
    "j1": (1, lambda a, x: primitives.bessel("jn", a, ONE, x)),
    "y0": (1, lambda a, x: primitives.bessel("yn", a, ZERO, x)),
    "y1": (1, lambda a, x: primitives.bessel("yn", a, ONE, x)),
    "besseli": (2, partial(higher.bessel_first_kind, "besseli")),
    "besselj": (2, partial(higher.bessel_first_kind, "besselj")),
    "besselk": (2, partial(higher.bessel_second_kind, "besselk")),
    "bessely": (2, partial(higher.bessel_second_kind, "bessely")),
    "hyp1f1": (3, higher.hyp1f1),
    "hyp2f1": (4, higher.hyp2f1),
    "ellipk": (1, higher.ellipk),
    "ellipe": (1, higher.ellipe),
    "lambertw": (1, higher.lambertw),
    "dnorm": (1, distributions.dnorm),
    "pnorm": (1, distributions.pnorm),
    "qnorm": (1, distributions.qnorm),
    "plogis": (1, distributions.plogis),
    "pgamma": (2, distributions.pgamma),
    "pchisq": (2, lambda a, x, df: distributions.pgamma(a, x / 2, df / 2)),
    "stdtr": (2, distributions.stdtr),
    "pt": (2, lambda a, x, df: distributions.stdtr(a, df, x)),
    "betainc": (3, distributions.betainc),
    "pbeta": (3, distributions.pbeta),
}
"""Each function's number of arguments and its implementation."""
OPTIONAL = {"dnorm": 2, "pnorm": 2, "qnorm": 2, "plogis": 2, "pgamma": 1}
"""How many more arguments a function may have: as in R, a location and a scale, or a rate."""

CONSTANTS = frozenset({"pi", "e", "euler", "catalan", "inf"})


def call(arithmetic: Arithmetic, name: str, *arguments: Value) -> Value:
    return FUNCTIONS[name][1](arithmetic, *arguments)
