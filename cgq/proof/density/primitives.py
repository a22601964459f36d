"""All that the proof knows of the functions: a definition from simpler ones, or a row of facts.

A function with neither cannot be proved. Only the last argument of a row's function may depend on x.
The tests hold each fact against mpmath. DLMF is the Digital Library of Mathematical Functions.
"""

from collections.abc import Callable, Sequence
from math import factorial
from typing import NamedTuple, TypeAlias

from flint import acb, acb_series, arb
from gmpy2 import mpq

from cgq.formula.values import ONE, ZERO, Undecided, is_integer, sign
from cgq.proof.balls import Ball, Balls
from cgq.proof.density.intervals import LINE, NOT_NEGATIVE, Interval
from cgq.proof.density.terms import Number, Term, Terms, ball_of, varies

Holds: TypeAlias = Callable[[Number], bool]
"""Tells whether a number is certainly not negative, for the x under study."""

_HALF = mpq(1, 2)
_TERMS = 8
"""Of a series that stands in for a function. More would only save some panels."""


class Primitive(NamedTuple):
    """Each callable takes the function's parameters before its argument."""

    slope: Callable[..., Number]
    """(f, x): the derivative."""
    domain: tuple[int | None, int | None] = (None, None)
    """It is analytic wherever the real part of its argument lies strictly between these."""
    bounds: Interval = LINE
    """Holds its real values."""
    trend: int = 0
    """1 if it rises throughout its domain, and -1 if it falls."""
    box: Callable[..., acb | None] | None = None
    """(z): holds its values on a complex box; None if it may not be analytic there. The default uses `slope`."""
    edge: Callable[..., Number | None] | None = None
    """(f, holds, x): an equal expression for an x near an end of the domain, or None."""
    value: Callable[..., arb] | None = None
    """(x): its value, if formulas do not have this function."""


def evaluate(name: str, parameters: Sequence[Number], x: arb) -> arb:
    """Return a primitive's value on a ball. It is not finite outside the domain."""
    if name in ELEMENTARY:
        return getattr(x, name)()
    if name in PRIMITIVES and (value := PRIMITIVES[name].value) is not None:
        return value(*map(ball_of, parameters), x)
    try:
        return Balls().apply(name, *(Ball(p.ball) if isinstance(p, Term) else p for p in parameters), Ball(x)).ball
    except Undecided:
        return arb.nan()


def _pi(f: Terms) -> Number:
    return 4 * f("atan", ONE)


def _between(f: Terms, one: Number | int, other: Number | int) -> Number:
    """Return an unknown that lies between two numbers."""
    return f.leaf("share", arb(0.5, 0.5), unknown=True) * (ZERO + other - one) + one


def _alternating(f: Terms, terms: Sequence[Number]) -> Number:
    """Return the sum of a series whose remainder lies between 0 and the first term left out: the last given."""
    return sum(terms[:-1], _between(f, 0, terms[-1]))


def _disc(radius: arb, centre: arb | int = 0) -> acb:
    spread = arb(0, radius.abs_upper()) if radius.is_finite() else arb.nan()
    return acb(centre + spread, spread)


def _laplace(name: str) -> Callable[..., acb]:
    """The Laplace transform of a positive measure has |f(z)| <= f(Re z), and falls."""

    def box(*arguments: Number | acb) -> acb:
        z: acb = arguments[-1]
        return _disc(evaluate(name, arguments[:-1], z.real.lower()))

    return box


def _solution(z: acb, value: arb, slope: arb, damping: arb, stiffness: arb) -> acb:
    """Enclose y on a box, given y and y' at its middle, and |y''| <= damping |y'| + stiffness |y| on it.

    By Gronwall's inequality, max(|y|, |y'| / k) grows no faster than exp((damping + k) r), if k^2 >= stiffness.
    """
    k, reach = (stiffness.abs_upper() + 2**-20).sqrt(), (z - z.real.mid()).abs_upper()
    size = abs(value).max(abs(slope) / k)
    return _disc(size * ((damping + k) * reach).expm1(), value)


def _atan_edge(f: Terms, holds: Holds, x: Number) -> Number | None:
    side = 1 if holds(x - 1) else -1 if holds(-1 - x) else 0
    return side * _pi(f) / 2 - f("atan", f.power(x, -1)) if side else None


def _erfc_edge(f: Terms, holds: Holds, x: Number) -> Number | None:
    return f("exp", -x * x) * f("erfcx", x) if holds(x - 1) else 2 - f("erfc", -x) if holds(-1 - x) else None


def _erfcx_edge(f: Terms, holds: Holds, x: Number) -> Number | None:
    if not holds(x - 1):
        return f("exp", x * x) * f("erfc", x) if holds(-1 - x) else None
    terms = [f.power(x, -2 * k - 1) * mpq(factorial(2 * k), factorial(k) * (-4) ** k) for k in range(_TERMS)]
    return _alternating(f, terms) * f.power(_pi(f), -_HALF)  # DLMF 7.12.1


def _lgamma_edge(f: Terms, holds: Holds, x: Number) -> Number | None:
    if not holds(x - 1):
        return f("lgamma", x + 1) - f("log", x) if holds(_HALF - x) else None
    terms = [f.power(x, -2 * k - 1) / d for k, d in enumerate((12, -360, 1260, -1680, 1188))]
    return (x - _HALF) * f("log", x) - x + f("log", 2 * _pi(f)) / 2 + _alternating(f, terms)  # DLMF 5.11.1


def _digamma_edge(f: Terms, holds: Holds, x: Number) -> Number | None:
    if not holds(x - 1):
        return f("digamma", x + 1) - f.power(x, -1) if holds(_HALF - x) else None
    terms = [f.power(x, -2 * k - 2) / d for k, d in enumerate((12, -120, 252, -240, 132))]
    return f("log", x) - f.power(x, -1) / 2 - _alternating(f, terms)  # DLMF 5.11.2


def _gamma_series(f: Terms, a: Number, x: Number, first: int) -> Number:
    """Return the integral from 0 to x of t^(a-1) times the series of exp(-t), from its term `first` on."""
    orders = range(first, _TERMS)
    return _alternating(f, [f.power(x, k) * f.power(a + k, -1) * mpq((-1) ** k, factorial(k)) for k in orders])


def _upper_gamma_edge(f: Terms, holds: Holds, a: Number, x: Number) -> Number | None:
    if holds(x - 1) and holds(x - 2 * a):
        # It is this times the integral of (1 + t/x)^(a-1) exp(-t), and 1 <= 1 + t/x <= exp(t/x).
        return f.power(x, a - 1) * f("exp", -x) * _between(f, 1, x * f.power(x - a + 1, -1))
    if not holds(_HALF - x):
        return None
    if sign(a) < 0:
        return (f("gamma_inc", a + 1, x) - f.power(x, a) * f("exp", -x)) / a
    if sign(a) > 0:
        return f("gamma", a) - f("gamma_lower", a, x)
    return f("digamma", ONE) - f("log", x) - _gamma_series(f, a, x, 1)


def _upper_gamma_box(a: Number, z: acb) -> acb:
    """Integrate along a horizontal line from z, on which |t| / Re t falls."""
    low = z.real.lower()
    return _disc(evaluate("gamma_inc", [a], low) * (z.abs_upper() / low) ** (ball_of(a) - 1).max(0))


def _lower_gamma_edge(f: Terms, holds: Holds, a: Number, x: Number) -> Number | None:
    if holds(x - 1):
        return f("gamma", a) - f("gamma_inc", a, x)
    return f.power(x, a) * _gamma_series(f, a, x, 0) if holds(_HALF - x) else None


def _ei_edge(f: Terms, holds: Holds, x: Number) -> Number | None:
    if holds(x - 2):
        return f("exp", x) * f.power(x, -1) * _between(f, 1, 2)
    return f("log", x) - f("digamma", ONE) + x + x * x * _between(f, 0, _HALF) if holds(1 - x) else None


def _li2_edge(f: Terms, holds: Holds, x: Number) -> Number | None:
    whole = _pi(f) * _pi(f) / 6
    if holds(x - mpq(3, 4)):
        return whole - f("log", x) * f("log", 1 - x) - f("li2", 1 - x)
    if holds(-2 - x):
        return -whole - f.power(f("log", -x), 2) / 2 - f("li2", f.power(x, -1))
    return x + x * x / 4 + f.power(x, 3) * _between(f, 0, mpq(1, 5)) if holds(mpq(1, 4) - x * x) else None


def _zeta_derivative(order: arb, z: arb | acb) -> acb:
    k = int(order.unique_fmpz())
    coefficients = acb_series([z, 1], prec=k + 1).zeta().coeffs()
    return coefficients[k] * factorial(k) if k < len(coefficients) else acb(arb.nan())


def _zeta_edge(f: Terms, holds: Holds, order: Number, x: Number) -> Number | None:
    if order or not holds(x):
        return None
    if holds(x - 2):
        return 1 + f("exp", -x * f("log", mpq(2))) * _between(f, 1, 3)
    return f.power(x - 1, -1) + _between(f, _HALF, mpq(2, 3)) if holds(2 - x) else None


def _zeta(name: str, domain: tuple[int | None, int | None], box: Callable[..., acb]) -> Primitive:
    return Primitive(
        lambda f, k, x: f(name, k + 1, x), domain, LINE, 0, box, _zeta_edge, lambda k, x: _zeta_derivative(k, x).real
    )


def _bessel_slope(name: str, below: int, above: int) -> Callable[..., Number]:
    return lambda f, order, x: (below * f(name, order - 1, x) + above * f(name, order + 1, x)) / 2


def _bessel_box(name: str) -> Callable[..., acb]:
    """Enclose J or Y by Bessel's equation."""

    def box(order: Number, z: acb) -> acb:
        x, inverse = z.real.mid(), 1 / z.abs_lower()
        below, value, above = (evaluate(name, [order + k], x) for k in (-1, 0, 1))
        return _solution(z, value, (below - above) / 2, inverse, 1 + (abs(ball_of(order)) * inverse).abs_upper() ** 2)

    return box


def _wave(f: Terms, order: Number, x: Number) -> Number:
    """Bound J or Y for x >= 1, where x (J^2 + Y^2) moves steadily to 2 / pi (Watson's treatise, 13.74)."""
    at_one = sum((f.power(f(name, order, ONE), 2) for name in ("jn", "yn")), ONE)
    return f.power(at_one, _HALF) * f.power(x, -_HALF) * _between(f, -1, 1)


def _jn_box(order: Number, z: acb) -> acb:
    n = abs(ball_of(order))
    return _disc(z.imag.abs_upper().exp() * ((z.abs_upper() / 2) ** n / (n + 1).gamma()).min(1))  # DLMF 10.14.3-4


def _jn_edge(f: Terms, holds: Holds, order: Number, x: Number) -> Number | None:
    return _wave(f, order, x) if holds(x - 1) else _wave(f, order, -x) if holds(-1 - x) else None


def _yn_edge(f: Terms, holds: Holds, order: Number, x: Number) -> Number | None:
    if not (holds(_HALF - x) and is_integer(order)):
        return _wave(f, order, x) if holds(x - 1) else None
    value = 2 * f("log", x) / _pi(f) + _between(f, mpq(-1, 10), 0)
    following = -2 * f.power(x, -1) / _pi(f) + _between(f, mpq(-1, 4), 0)
    for n in range(1, abs(int(order)) + 1):
        value, following = following, 2 * n * following * f.power(x, -1) - value
    return -value if order < 0 and order % 2 else value


def _besselk_edge(f: Terms, holds: Holds, order: Number, x: Number) -> Number | None:
    order = order * sign(order)
    if holds(x - 1):  # sqrt(x) exp(x) K(x) moves steadily to its limit
        ends = f("exp", ONE) * f("besselk", order, ONE), f.power(_pi(f) / 2, _HALF)
        return f("exp", -x) * f.power(x, -_HALF) * _between(f, *ends)
    if not holds(1 - x):
        return None
    if sign(order) == 0:
        return _between(f, 0, _HALF) - f("log", x)
    limit = f.power(mpq(2), order - 1) * f("gamma", order)  # x^order K(x) falls from this
    return f.power(x, -order) * _between(f, f("besselk", order, ONE), limit)


def _airy_box(z: acb) -> acb:
    value, slope, *_ = z.real.mid().airy()
    return _solution(z, value, slope, arb(0), z.abs_upper())


_POSITIVE = (0, None)
_WITHIN_ONE = Interval(arb(-1), arb(1))
ELEMENTARY = frozenset({"exp", "log", "sin", "cos", "atan"})

PRIMITIVES = {
    "exp": Primitive(lambda f, x: f("exp", x), bounds=NOT_NEGATIVE, trend=1),
    "log": Primitive(lambda f, x: f.power(x, -1), _POSITIVE, trend=1),
    "sin": Primitive(lambda f, x: f("cos", x), bounds=_WITHIN_ONE, box=acb.sin),
    "cos": Primitive(lambda f, x: -f("sin", x), bounds=_WITHIN_ONE, box=acb.cos),
    "atan": Primitive(
        lambda f, x: f.power(1 + x * x, -1),
        bounds=Interval(arb(-1.571), arb(1.571)),
        trend=1,
        # Its cuts run along the imaginary axis from i and -i. Away from that axis, its slope encloses it.
        box=lambda z: z.atan() if abs(z.imag) < 1 else None if z.real.contains(0) else acb(arb.nan()),
        edge=_atan_edge,
    ),
    "erfc": Primitive(
        lambda f, x: -2 * f("exp", -x * x) * f.power(_pi(f), -_HALF),
        bounds=Interval(arb(0), arb(2)),
        trend=-1,
        box=acb.erfc,
        edge=_erfc_edge,
    ),
    "erfcx": Primitive(
        lambda f, x: 2 * x * f("erfcx", x) - 2 * f.power(_pi(f), -_HALF),
        bounds=NOT_NEGATIVE,
        trend=-1,
        box=_laplace("erfcx"),
        edge=_erfcx_edge,
    ),
    "lgamma": Primitive(lambda f, x: f("digamma", x), _POSITIVE, edge=_lgamma_edge),
    "digamma": Primitive(lambda f, x: f("hurwitz", mpq(2), x), _POSITIVE, trend=1, edge=_digamma_edge),
    "hurwitz": Primitive(
        lambda f, s, x: -s * f("hurwitz", s + 1, x),
        _POSITIVE,
        NOT_NEGATIVE,
        -1,
        _laplace("hurwitz"),
        value=lambda s, x: s.zeta(x),
    ),
    "gamma_inc": Primitive(
        lambda f, a, x: -f.power(x, a - 1) * f("exp", -x),
        _POSITIVE,
        NOT_NEGATIVE,
        -1,
        _upper_gamma_box,
        _upper_gamma_edge,
    ),
    "gamma_lower": Primitive(
        lambda f, a, x: f.power(x, a - 1) * f("exp", -x), _POSITIVE, NOT_NEGATIVE, 1, edge=_lower_gamma_edge
    ),
    "eint": Primitive(lambda f, x: f("exp", x) * f.power(x, -1), _POSITIVE, trend=1, edge=_ei_edge),
    "li2": Primitive(
        lambda f, x: -f("log", 1 - x) * f.power(x, -1),
        (None, 1),
        trend=1,
        box=lambda z: _disc(4 + (z.abs_upper().max(1).log() + 4) ** 2 / 2),  # DLMF 25.12.4
        edge=_li2_edge,
    ),
    "zeta above 1": _zeta("zeta above 1", (1, None), _laplace("zeta above 1")),
    "zeta below 1": _zeta("zeta below 1", (None, 1), lambda k, z: _zeta_derivative(ball_of(k), z)),
    "jn": Primitive(_bessel_slope("jn", 1, -1), bounds=_WITHIN_ONE, box=_jn_box, edge=_jn_edge),
    "yn": Primitive(_bessel_slope("yn", 1, -1), _POSITIVE, box=_bessel_box("yn"), edge=_yn_edge),
    "besselk": Primitive(
        _bessel_slope("besselk", -1, -1),
        _POSITIVE,
        NOT_NEGATIVE,
        -1,
        _laplace("besselk"),
        _besselk_edge,
    ),
    "ai": Primitive(
        lambda f, x: f("ai slope", x),
        bounds=_WITHIN_ONE,
        box=_airy_box,
        edge=lambda f, holds, x: f.power(-x, mpq(-1, 4)) * _between(f, -1, 1) if holds(-1 - x) else None,
    ),
    "ai slope": Primitive(lambda f, x: x * f("ai", x), value=lambda x: x.airy()[1]),
}


def _odd(definition: Callable[[Terms, Number], Number]) -> Callable[[Terms, Number], Number]:
    """Mirror an odd function's definition far to the left, where 1 + erf(x), say, would cancel."""
    return lambda f, x: -definition(f, -x) if varies(x) and f.judge.holds(-4 - x) else definition(f, x)


def _asin(f: Terms, x: Number) -> Number:
    return 2 * f("atan", x * f.power(1 + f.power(1 - x * x, _HALF), -1))


def _gamma(f: Terms, x: Number) -> Number:
    if sign(x) > 0:
        return f("exp", f("lgamma", x))
    return _pi(f) * f("exp", -f("lgamma", 1 - x)) / f("sin", _pi(f) * x)


def _digamma(f: Terms, x: Number) -> Number:
    if sign(x) > 0:
        return f("digamma", x)
    return f("digamma", 1 - x) - _pi(f) * f("cos", _pi(f) * x) / f("sin", _pi(f) * x)


def _airy(f: Terms, x: Number) -> Number:
    if sign(x - 1) <= 0:
        return f("ai", x)
    return f.power(x / 3, _HALF) * f("besselk", mpq(1, 3), f.power(x, mpq(3, 2)) * mpq(2, 3)) / _pi(f)


DEFINITIONS: dict[str, Callable[..., Number]] = {
    "expm1": lambda f, x: f("exp", x) - 1,
    "log1p": lambda f, x: f("log", x + 1),
    "sinh": lambda f, x: (f("exp", x) - f("exp", -x)) / 2,
    "cosh": lambda f, x: (f("exp", x) + f("exp", -x)) / 2,
    "tanh": _odd(lambda f, x: 1 - 2 * f.power(f("exp", 2 * x) + 1, -1)),
    "asinh": _odd(lambda f, x: f("log", x + f.power(x * x + 1, _HALF))),
    "acosh": lambda f, x: f("log", x + f.power(x * x - 1, _HALF)),
    "atanh": lambda f, x: (f("log", 1 + x) - f("log", 1 - x)) / 2,
    "asin": _asin,
    "acos": lambda f, x: _pi(f) / 2 - _asin(f, x),
    "erf": _odd(lambda f, x: 1 - f("erfc", x)),
    "gamma": _gamma,
    "digamma": _digamma,
    "eint": lambda f, x: f("eint", x) if sign(x) > 0 else -f("gamma_inc", ZERO, -x),
    "zeta": lambda f, x: f("zeta above 1" if sign(x - 1) > 0 else "zeta below 1", ZERO, x),
    "ai": _airy,
}
"""Functions of a term in x, in the operations of PRIMITIVES."""
