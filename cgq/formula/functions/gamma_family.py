"""The gamma function and its relatives: beta, the incomplete ones, erf, the exponential integral, zeta and li2."""

from functools import partial

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.formula.arithmetic import Arithmetic
from cgq.formula.estimate import EXACT, ROUGH, Estimate, Estimating
from cgq.formula.functions import mpfr_routines
from cgq.formula.functions.algebraic import absolute
from cgq.formula.functions.record import (
    INFINITY,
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
from cgq.formula.functions.slopes import BEYOND_EXP, BySlope, at_least_one, one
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
    sign,
)

_add, _sub, _mul, _div, _abs = ROUGH.add, ROUGH.sub, ROUGH.mul, ROUGH.div, ROUGH.abs
_BEYOND_ERFC = 30_000
"""erfc of more than this is below exp(-9e8), and underflows."""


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


def _erfcx(arithmetic: Arithmetic, x: Value) -> Value:
    """Return exp(x^2) erfc(x), whose factors overflow and underflow long before it does."""
    if isinstance(x, Infinite):
        return ZERO if x.direction > 0 else -x
    return ONE if is_zero(x) else remembered(arithmetic, "erfcx", x)


def _dilogarithm(arithmetic: Arithmetic, x: Value) -> Value:
    if x == 1:  # the end of its domain, where its slope is infinite
        pi = named_constant(arithmetic, "pi")
        return pi * pi / 6
    return primitive("li2", arithmetic, x)


def _zeta(arithmetic: Arithmetic, x: Value) -> Value:
    if compare(x, mpq(-(LARGEST_ORDER**2))) < 0:
        raise OutOfRange("the argument of zeta is too far below 0")
    return ZERO if is_exact(x) and x < 0 and x % 2 == 0 else primitive("zeta", arithmetic, x)


def _no_pole(x: Value) -> bool:
    return not is_integer(x) or x > 0


def _lgamma(arithmetic: Arithmetic, x: Value) -> Value:
    if sign(x) < 0:
        return call(arithmetic, "log", absolute(arithmetic, gamma(arithmetic, x)))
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
            # GMP finds a binomial far faster than the arithmetic would, so it may be some times longer than usual.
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


def _from_pole(x: mpfr) -> mpfr:
    """Return the distance to the nearest of 0, -1, -2, ..."""
    return _abs(x if x > 0 else ROUGH.remainder(x, 1))


def _psi_bound(x: mpfr) -> mpfr:
    return _add(ROUGH.log(_add(_abs(x), 2)), _div(2, _from_pole(x)))


def _gaussian(x: mpfr, y: mpfr) -> mpfr:
    return _mul(2, ROUGH.exp(ROUGH.minus(ROUGH.square(x))))


def _zeta_slope(x: mpfr, y: mpfr) -> mpfr:
    if x > -2:
        return _add(1, _div(1, ROUGH.square(_sub(x, 1))))
    return _mul(_add(_abs(y), _abs(ROUGH.zeta(_add(x, 1)))), _add(_abs(x), 2))


_ERF = BySlope(_gaussian, at_least_one, partial(mpfr_routines.error_function, "erf"), BEYOND_EXP)
_ERFC = BySlope(
    _gaussian,
    lambda x: _div(1, at_least_one(x)) if x > 0 else at_least_one(x),
    partial(mpfr_routines.error_function, "erfc"),
    BEYOND_EXP,
)


def _estimate_erfc(function: Function, arithmetic: Estimating, x: Value) -> Value:
    if isinstance(x, Estimate) and x.value > _BEYOND_ERFC and x.radius < _div(x.value, 100):
        return arithmetic.rounding.underflow()  # also at an argument that is 1% smaller
    return _ERFC(function, arithmetic, x)


define(
    Function(
        "gamma",
        gamma,
        domain=_no_pole,
        estimate=mpfr_routines.Stepped(
            BySlope(lambda x, y: _mul(y, _psi_bound(x)), lambda x: min(_from_pole(x), one(x)))
        ),
        ball=Flint(own=True),
    ),
    Function(
        "lgamma",
        _lgamma,
        domain=lambda x: sign(x) > 0,
        exact={1: 0, 2: 0},
        estimate=mpfr_routines.Stepped(
            BySlope(lambda x, y: _psi_bound(x), _from_pole, lambda rounding, x: rounding.context.lngamma(x))
        ),
        ball=Flint(own=True),
    ),
    Function("lngamma", _lgamma),
    Function(
        "digamma",
        domain=_no_pole,
        estimate=BySlope(lambda x, y: _div(_add(4, _div(2, _from_pole(x))), _from_pole(x)), _from_pole),
    ),
    Function("factorial", lambda a, x: gamma(a, x + 1)),
    Function("binomial", _binomial, arguments=2),
    Function("comb", _binomial, arguments=2),
    Function("beta", _beta, arguments=2),
    Function(
        "gamma_inc",
        partial(incomplete_gamma, "gamma_inc"),
        arguments=2,
        estimate=partial(mpfr_routines.incomplete_gamma, lower=False),
        ball=Flint("gamma_upper"),
    ),
    Function(
        "gamma_lower",
        partial(incomplete_gamma, "gamma_lower"),
        arguments=2,
        estimate=partial(mpfr_routines.incomplete_gamma, lower=True),
        ball=Flint(own=True, cancels=True, positive_series=True),
    ),
    Function("erf", exact={0: 0}, limits=(-ONE, ONE), parity=ODD, estimate=_ERF),
    Function("erfc", exact={0: 1}, limits=(mpq(2), ZERO), estimate=_estimate_erfc),
    Function("erfcx", _erfcx, estimate=mpfr_routines.erfcx, ball=Flint(own=True)),
    Function(
        "eint",
        domain=lambda x: sign(x) != 0,
        limits=(ZERO, INFINITY),
        estimate=BySlope(
            lambda x, y: _div(ROUGH.exp(x), _abs(x)), lambda x: min(_abs(x), one(x)), at_limit_from=BEYOND_EXP
        ),
        ball=Flint("ei"),
    ),
    Function("e1", lambda a, x: -call(a, "eint", -x)),
    Function(
        "zeta",
        _zeta,
        domain=lambda x: compare(x, ONE) != 0,
        exact={0: mpq(-1, 2)},
        limits=(None, ONE),
        estimate=mpfr_routines.Stepped(
            # zeta(x) - 1 is about 2^-x, which underflows later than exp(-x).
            BySlope(
                _zeta_slope, lambda x: min(_abs(_sub(x, 1)), at_least_one(max(x, EXACT))), at_limit_from=2 * BEYOND_EXP
            )
        ),
    ),
    Function(
        "li2",
        _dilogarithm,
        domain=lambda x: compare(x, ONE) <= 0,
        exact={0: 0},
        estimate=BySlope(lambda x, y: _add(2, _abs(ROUGH.log(_sub(1, x)))), lambda x: _sub(1, x)),
        ball=Flint(own=True),
    ),
)
