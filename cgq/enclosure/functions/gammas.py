"""The gamma function and its kin, the exponential integrals, zeta and the dilogarithm."""

from collections.abc import Callable
from math import factorial

from flint import acb, acb_series, arb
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
    formula_value,
    laplace,
    pi,
)
from cgq.enclosure.intervals import LINE, NOT_NEGATIVE
from cgq.enclosure.terms import Number, Terms, ball_of
from cgq.formula.values import ONE, ZERO, sign


def _lgamma_edge(f: Terms, holds: Holds, x: Number) -> Number | None:
    if not holds(x - 1):
        return f("lgamma", x + 1) - f("log", x) if holds(HALF - x) else None
    terms = [f.power(x, -2 * k - 1) / d for k, d in enumerate((12, -360, 1260, -1680, 1188))]
    return (x - HALF) * f("log", x) - x + f("log", 2 * pi(f)) / 2 + enveloping(f, terms)  # DLMF 5.11.1


def _digamma_edge(f: Terms, holds: Holds, x: Number) -> Number | None:
    if not holds(x - 1):
        return f("digamma", x + 1) - f.power(x, -1) if holds(HALF - x) else None
    terms = [f.power(x, -2 * k - 2) / d for k, d in enumerate((12, -120, 252, -240, 132))]
    return f("log", x) - f.power(x, -1) / 2 - enveloping(f, terms)  # DLMF 5.11.2


def _gamma_series(f: Terms, a: Number, x: Number, first: int) -> Number:
    """Return the integral from 0 to x of t^(a-1) times the series of exp(-t) from its term `first` on, over x^a."""
    orders = range(first, TERMS)
    return enveloping(f, [f.power(x, k) * f.power(a + k, -1) * mpq((-1) ** k, factorial(k)) for k in orders])


def _upper_gamma_edge(f: Terms, holds: Holds, a: Number, x: Number) -> Number | None:
    if holds(x - 1) and holds(x - 2 * a):
        # It is this times the integral of (1 + t/x)^(a-1) exp(-t), and 1 <= 1 + t/x <= exp(t/x).
        return f.power(x, a - 1) * f("exp", -x) * between(f, 1, x * f.power(x - a + 1, -1))
    if not holds(HALF - x):
        return None
    if sign(a) < 0:
        return (f("gamma_inc", a + 1, x) - f.power(x, a) * f("exp", -x)) / a
    if sign(a) > 0:
        return f("gamma", a) - f("gamma_lower", a, x)
    return f("digamma", ONE) - f("log", x) - _gamma_series(f, a, x, 1)


def _upper_gamma_box(a: Number, z: acb) -> acb:
    """Integrate along a horizontal line from z, on which |t| / Re t falls."""
    low = z.real.lower()
    return disc(formula_value("gamma_inc", [a], low) * (z.abs_upper() / low) ** (ball_of(a) - 1).max(0))


def _lower_gamma_edge(f: Terms, holds: Holds, a: Number, x: Number) -> Number | None:
    if holds(x - 1):
        return f("gamma", a) - f("gamma_inc", a, x)
    return f.power(x, a) * _gamma_series(f, a, x, 0) if holds(HALF - x) else None


def _ei_edge(f: Terms, holds: Holds, x: Number) -> Number | None:
    if holds(x - 2):
        return f("exp", x) * f.power(x, -1) * between(f, 1, 2)
    return f("log", x) - f("digamma", ONE) + x + x * x * between(f, 0, HALF) if holds(1 - x) else None


def _li2_edge(f: Terms, holds: Holds, x: Number) -> Number | None:
    whole = pi(f) * pi(f) / 6
    if holds(x - mpq(3, 4)):
        return whole - f("log", x) * f("log", 1 - x) - f("li2", 1 - x)
    if holds(-2 - x):
        return -whole - f.power(f("log", -x), 2) / 2 - f("li2", f.power(x, -1))
    return x + x * x / 4 + f.power(x, 3) * between(f, 0, mpq(1, 5)) if holds(mpq(1, 4) - x * x) else None


def _zeta_derivative(order: arb, z: arb | acb) -> acb:
    k = int(order.unique_fmpz())
    series = acb_series([z, 1], prec=k + 1).zeta()
    return series[k] * factorial(k) if k < series.prec else acb(arb.nan())  # FLINT caps the length


def _zeta_edge(f: Terms, holds: Holds, order: Number, x: Number) -> Number | None:
    if order or not holds(x):
        return None
    if holds(x - 2):
        return 1 + f("exp", -x * f("log", mpq(2))) * between(f, 1, 3)
    return f.power(x - 1, -1) + between(f, HALF, mpq(2, 3)) if holds(2 - x) else None


def _zeta(name: str, domain: tuple[int | None, int | None], box: Callable[..., acb]) -> Primitive:
    return Primitive(
        lambda f, k, x: f(name, k + 1, x), domain, LINE, 0, box, _zeta_edge, lambda k, x: _zeta_derivative(k, x).real
    )


def _gamma(f: Terms, x: Number) -> Number:
    if sign(x) > 0:
        return f("exp", f("lgamma", x))
    return pi(f) * f("exp", -f("lgamma", 1 - x)) / f("sin", pi(f) * x)


def _digamma(f: Terms, x: Number) -> Number:
    if sign(x) > 0:
        return f("digamma", x)
    return f("digamma", 1 - x) - pi(f) * f("cos", pi(f) * x) / f("sin", pi(f) * x)


def _hurwitz_step(s: arb, d: arb, x: arb) -> arb:
    """Return the sum over k >= 0 of (x + k)^-s - (x + d + k)^-s, for d > 0. It converges for s = 1 too."""
    return (x + d).digamma() - x.digamma() if s == 1 else s.zeta(x) - s.zeta(x + d)


ROWS = {
    "lgamma step": Primitive(
        lambda f, d, x: f("hurwitz step", ONE, d, x),
        POSITIVE,
        trend=1,
        edge=lambda f, holds, d, x: f("lgamma", x + d) - f("lgamma", x),
        value=lambda d, x: (x + d).lgamma() - x.lgamma(),
    ),
    "hurwitz step": Primitive(
        lambda f, s, d, x: -s * f("hurwitz step", s + 1, d, x),
        POSITIVE,
        NOT_NEGATIVE,
        -1,
        laplace(lambda others, x: _hurwitz_step(ball_of(others[0]), ball_of(others[1]), x)),
        value=_hurwitz_step,
    ),
    "lgamma": Primitive(lambda f, x: f("digamma", x), POSITIVE, edge=_lgamma_edge),
    "digamma": Primitive(lambda f, x: f("hurwitz", mpq(2), x), POSITIVE, trend=1, edge=_digamma_edge),
    "hurwitz": Primitive(
        lambda f, s, x: -s * f("hurwitz", s + 1, x),
        POSITIVE,
        NOT_NEGATIVE,
        -1,
        laplace(lambda s, x: ball_of(s[0]).zeta(x)),
        value=lambda s, x: s.zeta(x),
    ),
    "gamma_inc": Primitive(
        lambda f, a, x: -f.power(x, a - 1) * f("exp", -x),
        POSITIVE,
        NOT_NEGATIVE,
        -1,
        _upper_gamma_box,
        _upper_gamma_edge,
    ),
    "gamma_lower": Primitive(
        lambda f, a, x: f.power(x, a - 1) * f("exp", -x), POSITIVE, NOT_NEGATIVE, 1, edge=_lower_gamma_edge
    ),
    "eint": Primitive(lambda f, x: f("exp", x) * f.power(x, -1), POSITIVE, trend=1, edge=_ei_edge),
    "li2": Primitive(
        lambda f, x: -f("log", 1 - x) * f.power(x, -1),
        (None, 1),
        trend=1,
        box=lambda z: disc(4 + (z.abs_upper().max(1).log() + 4) ** 2 / 2),  # DLMF 25.12.4
        edge=_li2_edge,
    ),
    "zeta above 1": _zeta("zeta above 1", (1, None), laplace(lambda k, x: _zeta_derivative(ball_of(k[0]), x).real)),
    "zeta below 1": _zeta("zeta below 1", (None, 1), lambda k, z: _zeta_derivative(ball_of(k), z)),
}

DEFINITIONS: dict[str, Definition] = {
    "gamma": _gamma,
    "digamma": _digamma,
    "eint": lambda f, x: f("eint", x) if sign(x) > 0 else -f("gamma_inc", ZERO, -x),
    "zeta": lambda f, x: f("zeta above 1" if sign(x - 1) > 0 else "zeta below 1", ZERO, x),
}
