"""The elementary functions, the error function and its inverse, and Lambert's."""

from math import factorial

from flint import acb, arb
from gmpy2 import mpq

from cgq.enclosure.functions.row import (
    HALF,
    POSITIVE,
    TERMS,
    Definition,
    Holds,
    Primitive,
    between,
    disc,
    enveloping,
    far_left,
    formula_value,
    laplace,
    narrowest,
    pi,
    wide_log,
)
from cgq.enclosure.intervals import NOT_NEGATIVE, Interval
from cgq.enclosure.terms import Number, Terms
from cgq.formula.values import ONE

WITHIN_ONE = Interval(arb(-1), arb(1))


def _atan_edge(f: Terms, holds: Holds, x: Number) -> Number | None:
    side = 1 if holds(x - 2) else -1 if holds(-2 - x) else 0
    return side * pi(f) / 2 - f("atan", f.power(x, -1)) if side else None


def _erfc_edge(f: Terms, holds: Holds, x: Number) -> Number | None:
    return f("exp", -x * x) * f("erfcx", x) if holds(x - 1) else 2 - f("erfc", -x) if holds(-1 - x) else None


def _erfcx_box(z: acb) -> acb:
    bound = laplace("erfcx")(z)
    if not z.real > abs(z.imag):
        return bound
    return narrowest(bound, disc(1 / (2 * z.abs_lower() ** 2), 1) / (z * arb.const_sqrt_pi()))  # DLMF 7.12.1


def _erfcx_logarithm(z: acb) -> acb:
    """It is 1 / (sqrt(pi) (z + 1 / 2w)), where w is the rest of a continued fraction (DLMF 7.9.1), and Re w >= Re z."""
    if not z.real > 0:
        return acb(arb.nan())
    radius = (1 / (4 * z.real.lower())).upper()
    return -wide_log((z + disc(radius, radius)) * arb.const_sqrt_pi())


def _erfcx_edge(f: Terms, holds: Holds, x: Number) -> Number | None:
    if not holds(x - 1):
        return f("exp", x * x) * f("erfc", x) if holds(-1 - x) else None
    terms = [f.power(x, -2 * k - 1) * mpq(factorial(2 * k), factorial(k) * (-4) ** k) for k in range(TERMS)]
    return enveloping(f, terms) * f.power(pi(f), -HALF)  # DLMF 7.12.1


def _qnorm_box(z: acb) -> acb:
    """Its series about 1/2 has positive terms and radius 1/2, and 1/2 - |z - 1/2| >= x (1 - x) - y^2."""
    ends = z.real.lower(), z.real.upper()
    gap = min((x * (1 - x) - z.imag.abs_upper() ** 2).lower() for x in ends)
    return disc(formula_value("qnorm", [], gap) if gap > 0 else arb.nan())


def _qnorm_edge(f: Terms, holds: Holds, x: Number) -> Number | None:
    if not holds(mpq(1, 10) - x):
        return -f("qnorm", 1 - x) if holds(x - mpq(9, 10)) else None
    depth = -f("log", x)  # Mills's ratio lies between q / (1 + q^2) and 1 / q
    return -f.power(2 * depth - f("log", depth) - between(f, 1, 3), HALF)


def _lambert_edge(f: Terms, holds: Holds, x: Number) -> Number | None:
    if holds(x - 8):  # from W = log(x/e) - log W
        return f("log", x) - 1 - f("log", f("log", x) - 1) + between(f, 0, 1)
    return f.power(2 + 2 * x, HALF) * between(f, HALF, 1) - 1 if holds(-HALF - x) else None


def _erfc(f: Terms, x: Number) -> Number:
    if far_left(f, -x):  # as an exponential, it is seen not to vanish on a wide box
        return f("exp", -x * x) * f("erfcx", x)
    return 2 - _erfc(f, -x) if far_left(f, x) else f("erfc", x)


def _odd(definition: Definition) -> Definition:
    return lambda f, x: -definition(f, -x) if far_left(f, x) else definition(f, x)


def _asin(f: Terms, x: Number) -> Number:
    return 2 * f("atan", x * f.power(1 + f.power(1 - x * x, HALF), -1))


ROWS = {
    "exp": Primitive(lambda f, x: f("exp", x), bounds=NOT_NEGATIVE, trend=1, value=arb.exp),
    "log": Primitive(lambda f, x: f.power(x, -1), POSITIVE, trend=1, value=arb.log),
    "sin": Primitive(lambda f, x: f("cos", x), bounds=WITHIN_ONE, box=acb.sin, value=arb.sin),
    "cos": Primitive(lambda f, x: -f("sin", x), bounds=WITHIN_ONE, box=acb.cos, value=arb.cos),
    "atan": Primitive(
        lambda f, x: f.power(1 + x * x, -1),
        bounds=Interval(arb(-1.571), arb(1.571)),
        trend=1,
        edge=_atan_edge,
        value=arb.atan,
    ),
    "asinh": Primitive(lambda f, x: f.power(1 + x * x, -HALF), trend=1, value=arb.asinh),
    "erfc": Primitive(
        lambda f, x: -2 * f("exp", -x * x) * f.power(pi(f), -HALF),
        bounds=Interval(arb(0), arb(2)),
        trend=-1,
        edge=_erfc_edge,
        value=arb.erfc,
        logarithm=lambda z: _erfcx_logarithm(z) - z * z,
    ),
    "erfcx": Primitive(
        lambda f, x: 2 * x * f("erfcx", x) - 2 * f.power(pi(f), -HALF),
        bounds=NOT_NEGATIVE,
        trend=-1,
        box=_erfcx_box,
        edge=_erfcx_edge,
        logarithm=_erfcx_logarithm,
    ),
    "qnorm": Primitive(
        lambda f, x: f.power(2 * pi(f), HALF) * f("exp", f.power(f("qnorm", x), 2) / 2),
        (0, 1),
        trend=1,
        box=_qnorm_box,
        edge=_qnorm_edge,
    ),
    "W(x/e)": Primitive(
        lambda f, x: f("exp", -1 - f("W(x/e)", x)) * f.power(1 + f("W(x/e)", x), -1),
        (-1, None),
        Interval(arb(-1), arb.pos_inf()),
        1,
        lambda z: (z / arb.const_e()).lambertw(),
        _lambert_edge,
        lambda x: (x / arb.const_e()).lambertw(),
    ),
}

DEFINITIONS: dict[str, Definition] = {
    "expm1": lambda f, x: f("exp", x) - 1,
    "log1p": lambda f, x: f("log", x + 1),
    "sinh": lambda f, x: (f("exp", x) - f("exp", -x)) / 2,
    "cosh": lambda f, x: (f("exp", x) + f("exp", -x)) / 2,
    "tanh": _odd(lambda f, x: 1 - 2 * f.power(f("exp", 2 * x) + 1, -1)),
    "asinh": _odd(lambda f, x: f("log", x + f.power(x * x + 1, HALF)) if far_left(f, -x) else f("asinh", x)),
    "acosh": lambda f, x: f("log", x + f.power(x * x - 1, HALF)),
    "atanh": lambda f, x: (f("log", 1 + x) - f("log", 1 - x)) / 2,
    "asin": _asin,
    "acos": lambda f, x: pi(f) / 2 - _asin(f, x),
    "erf": lambda f, x: 1 - _erfc(f, x),
    "erfc": _erfc,
    "erfcx": lambda f, x: f("exp", x * x) * _erfc(f, x) if far_left(f, x) else f("erfcx", x),
    "lambertw": lambda f, x: f("W(x/e)", x * f("exp", ONE)),
}
