"""Densities, distribution functions and quantiles, with R's arguments.

Each of R's distribution functions is defined on the whole line, and keeps its relative accuracy in the lower tail.
"""

from collections.abc import Callable

from gmpy2 import mpq

from cgq.formula.arithmetic import Arithmetic
from cgq.formula.estimate import ROUGH, Estimate, Huge, Rounding
from cgq.formula.functions.algebraic import power
from cgq.formula.functions.borrowed import Borrowed
from cgq.formula.functions.gamma_family import gamma, incomplete_gamma
from cgq.formula.functions.record import EVEN, Flint, Function, define, named_constant, primitive, remembered
from cgq.formula.values import ONE, ZERO, Infinite, Undefined, Value, compare, is_exact, is_zero, sign

_HALF = mpq(1, 2)


def _positive(value: Value, meaning: str) -> Value:
    if isinstance(value, Infinite) or sign(value) <= 0:
        raise Undefined(f"{meaning} must be positive and finite")
    return value


def _dnorm(arithmetic: Arithmetic, x: Value, mean: Value = ZERO, sd: Value = ONE) -> Value:
    square = power(arithmetic, (x - mean) / _positive(sd, "the sd"), mpq(2))
    if is_zero(height := primitive("exp", arithmetic, -square / 2)):
        return ZERO
    return height / (sd * power(arithmetic, 2 * named_constant(arithmetic, "pi"), _HALF))


def _pnorm(arithmetic: Arithmetic, x: Value, mean: Value = ZERO, sd: Value = ONE) -> Value:
    z = (mean - x) / _positive(sd, "the sd")
    if not (is_zero(z) or isinstance(z, Infinite)):
        z = z * power(arithmetic, _HALF, _HALF)
    return primitive("erfc", arithmetic, z) / 2


def _qnorm(arithmetic: Arithmetic, p: Value, mean: Value = ZERO, sd: Value = ONE) -> Value:
    above_zero, below_one, sd = sign(p), compare(ONE, p), _positive(sd, "the sd")
    if min(above_zero, below_one) < 0:
        raise Undefined("qnorm needs a probability, from 0 to 1")
    if above_zero != below_one:
        return Infinite(above_zero - below_one)
    return mean if is_exact(p) and p == _HALF else mean + sd * remembered(arithmetic, "qnorm", p)


def _plogis(arithmetic: Arithmetic, x: Value, location: Value = ZERO, scale: Value = ONE) -> Value:
    return 1 / (1 + primitive("exp", arithmetic, (location - x) / _positive(scale, "the scale")))


def _pgamma(arithmetic: Arithmetic, x: Value, shape: Value, rate: Value = ONE) -> Value:
    shape, x = _positive(shape, "the shape or df"), x * _positive(rate, "the rate")
    if sign(x) <= 0:
        return ZERO
    if isinstance(x, Infinite):
        return ONE
    return incomplete_gamma("gamma_lower", arithmetic, shape, x) / gamma(arithmetic, shape)


def _stdtr(arithmetic: Arithmetic, df: Value, x: Value) -> Value:
    """Return Student's distribution function, with scipy's name and order of arguments."""
    if sign(df) <= 0:
        raise Undefined("df must be positive")
    if isinstance(df, Infinite) or isinstance(x, Infinite) or is_zero(x):
        return _pnorm(arithmetic, x)
    return remembered(arithmetic, "stdtr", df, x)


def _betainc(arithmetic: Arithmetic, a: Value, b: Value, x: Value) -> Value:
    """Return pbeta, with scipy's order of arguments and its domain, which MATLAB's order will seldom meet."""
    if sign(x) < 0 or compare(x, ONE) > 0:
        raise Undefined("betainc(a, b, x) needs x from 0 to 1")
    return _pbeta(arithmetic, x, a, b)


def _pbeta(arithmetic: Arithmetic, x: Value, a: Value, b: Value) -> Value:
    a, b = _positive(a, "each shape"), _positive(b, "each shape")
    if sign(x) <= 0:
        return ZERO
    if compare(x, ONE) >= 0:
        return ONE
    return remembered(arithmetic, "betainc", a, b, x)


def _far_stdtr(rounding: Rounding, at: Callable[[Value], Value], x: Value) -> Value | None:
    """The tail beyond a Huge is no more than that beyond the least that it may be."""
    if not isinstance(x, Huge):
        return None
    return rounding.at_most(at(Estimate(rounding, ROUGH.minus(x.least)))) + mpq(x.direction > 0)


_POSITIVE_SERIES = Flint(own=True, cancels=True, positive_series=True)

define(
    Function("dnorm", _dnorm, optional=2, parity=EVEN),
    Function("pnorm", _pnorm, optional=2),
    Function("qnorm", _qnorm, optional=2, estimate=Borrowed(), ball=Flint(own=True, cancels=True)),
    Function("plogis", _plogis, optional=2),
    Function("pgamma", _pgamma, arguments=2, optional=1),
    Function("pchisq", lambda a, x, df: _pgamma(a, x / 2, df / 2), arguments=2),
    Function("stdtr", _stdtr, arguments=2, estimate=Borrowed(_far_stdtr, "pt (stdtr)"), ball=_POSITIVE_SERIES),
    Function("pt", lambda a, x, df: _stdtr(a, df, x), arguments=2),
    Function("betainc", _betainc, arguments=3, estimate=Borrowed(known_as="pbeta (betainc)"), ball=_POSITIVE_SERIES),
    Function("pbeta", _pbeta, arguments=3),
)
