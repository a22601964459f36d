"""The exponential, the logarithm, and the circular and hyperbolic functions with their inverses."""

from collections.abc import Callable
from functools import partial

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.formula.arithmetic import Arithmetic
from cgq.formula.estimate import ROUGH
from cgq.formula.functions.record import EVEN, INFINITY, ODD, Function, call, define, named_constant, primitive
from cgq.formula.functions.slopes import BEYOND_EXP, LARGEST_ANGLE, BySlope, at_least_one, one
from cgq.formula.values import ONE, ZERO, Value, compare, is_exact, sign

_add, _sub, _mul, _div, _abs = ROUGH.add, ROUGH.sub, ROUGH.mul, ROUGH.div, ROUGH.abs


def _within_one(x: Value) -> bool:
    return compare(x, -ONE) >= 0 and compare(x, ONE) <= 0


def _atan2(arithmetic: Arithmetic, y: Value, x: Value) -> Value:
    if sign(x) > 0:
        return call(arithmetic, "atan", y / x)
    pi = named_constant(arithmetic, "pi")
    if sign(x) == 0:
        return pi * mpq(sign(y), 2)
    return call(arithmetic, "atan", y / x) + (-pi if sign(y) < 0 else pi)


def _reciprocal(name: str) -> Callable[[Arithmetic, Value], Value]:
    return lambda a, x: 1 / call(a, name, x)


def _logarithm(base: int, arithmetic: Arithmetic, x: Value) -> Value:
    if is_exact(x) and x > 0:
        (top, up), (bottom, down) = (gmpy2.remove(part, base) for part in (x.numerator, x.denominator))
        if top == bottom == 1:
            return mpq(up - down)
    return call(arithmetic, "log", x) / call(arithmetic, "log", mpq(base))


def _from_one(x: mpfr) -> mpfr:
    """Return the distance to the nearer of -1 and 1."""
    return min(_abs(_sub(x, 1)), _abs(_add(x, 1)))


_WAVE = BySlope(lambda x, y: one(x), one, largest=LARGEST_ANGLE)
_GROWS_AS_ITS_VALUE = BySlope(lambda x, y: y, one, at_limit_from=BEYOND_EXP)
_GROWS_FROM_ZERO = BySlope(lambda x, y: _add(y, 1), one, at_limit_from=BEYOND_EXP)
_FLATTENS = BySlope(lambda x, y: _div(1, at_least_one(x)), at_least_one)
_STEEP_AT_ONE = BySlope(lambda x, y: ROUGH.rec_sqrt(_mul(_from_one(x), at_least_one(x))), _from_one)

define(
    Function("exp", exact={0: 1}, limits=(ZERO, INFINITY), estimate=_GROWS_AS_ITS_VALUE),
    Function("expm1", exact={0: 0}, limits=(-ONE, INFINITY), estimate=_GROWS_FROM_ZERO),
    Function(
        "log",
        domain=lambda x: sign(x) > 0,
        exact={1: 0},
        limits=(None, INFINITY),
        estimate=BySlope(lambda x, y: _div(1, x), _abs),
    ),
    Function(
        "log1p",
        domain=lambda x: compare(x, -ONE) > 0,
        exact={0: 0},
        limits=(None, INFINITY),
        estimate=BySlope(lambda x, y: _div(1, _add(x, 1)), lambda x: _add(x, 1)),
    ),
    Function("ln", partial(primitive, "log")),
    Function("log2", partial(_logarithm, 2)),
    Function("log10", partial(_logarithm, 10)),
    Function("sin", exact={0: 0}, parity=ODD, estimate=_WAVE),
    Function("cos", exact={0: 1}, parity=EVEN, estimate=_WAVE),
    Function("tan", lambda a, x: call(a, "sin", x) / call(a, "cos", x), parity=ODD),
    Function("cot", lambda a, x: call(a, "cos", x) / call(a, "sin", x), parity=ODD),
    Function("sec", _reciprocal("cos"), parity=EVEN),
    Function("csc", _reciprocal("sin"), parity=ODD),
    Function("asin", domain=_within_one, exact={0: 0}, parity=ODD, estimate=_STEEP_AT_ONE),
    Function("acos", domain=_within_one, exact={1: 0}, estimate=_STEEP_AT_ONE),
    Function("atan", exact={0: 0}, parity=ODD, estimate=_FLATTENS),
    Function("atan2", _atan2, arguments=2),
    Function("sinh", exact={0: 0}, limits=(-INFINITY, INFINITY), parity=ODD, estimate=_GROWS_FROM_ZERO),
    Function("cosh", exact={0: 1}, limits=(INFINITY, INFINITY), parity=EVEN, estimate=_GROWS_AS_ITS_VALUE),
    Function(
        "tanh",
        exact={0: 0},
        limits=(-ONE, ONE),
        parity=ODD,
        estimate=BySlope(_FLATTENS.slope, _FLATTENS.reach, at_limit_from=BEYOND_EXP),
    ),
    Function("sech", _reciprocal("cosh"), parity=EVEN),
    Function("csch", _reciprocal("sinh"), parity=ODD),
    Function("coth", _reciprocal("tanh"), parity=ODD),
    Function("asinh", exact={0: 0}, parity=ODD, estimate=_FLATTENS),
    Function("acosh", domain=lambda x: compare(x, ONE) >= 0, exact={1: 0}, estimate=_STEEP_AT_ONE),
    Function(
        "atanh",
        domain=lambda x: compare(x, -ONE) > 0 and compare(x, ONE) < 0,
        exact={0: 0},
        parity=ODD,
        estimate=BySlope(lambda x, y: _div(1, _from_one(x)), _from_one),
    ),
)
