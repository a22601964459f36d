"""Special functions of a parameter, as besselk(x, 2) is of its order.

Each needs only a bound on a complex box of that parameter, finite only where it is analytic: Cauchy's
estimate then bounds every derivative. Poles are set apart as factors. None has a series towards infinity.
"""

from collections.abc import Callable, Sequence
from functools import partial
from math import factorial, prod
from typing import Any

from flint import acb, arb

from cgq.enclosure.balls import Ball, Balls
from cgq.enclosure.functions import gammas
from cgq.enclosure.functions.row import Primitive, disc
from cgq.enclosure.intervals import floor_of
from cgq.enclosure.terms import Number, Terms, ball_of
from cgq.formula.functions import LARGEST_ORDER
from cgq.formula.values import ZERO, Undecided

_CAUCHY_RADIUS = arb(1) / 16
"""On a much wider box, FLINT has no finite bound on their series."""


def _plain(name: str, *arguments: arb) -> arb:
    try:
        return Balls().apply(name, *map(Ball, arguments)).ball
    except Undecided:
        return arb.nan()


def _incomplete_beta(a: arb, b: arb, x: arb) -> arb:
    if not (a > 0 and b > 0):
        return arb.nan()
    return _plain("betainc", a, b, x) * (a.lgamma() + b.lgamma() - (a + b).lgamma()).exp()


_MELLIN: dict[str, Callable[..., arb]] = {
    "K of its order": partial(_plain, "besselk"),
    "upper gamma of its shape": partial(_plain, "gamma_inc"),
    "lower gamma of its shape": lambda z, x: _plain("gamma_lower", z, x) if z > 0 else arb.nan(),
    "incomplete beta of a": _incomplete_beta,
    "incomplete beta of b": lambda z, a, x: _incomplete_beta(a, z, x),
}
"""Integrals of t^z times a positive function, at a real z, which comes first. They are finite where they converge."""


def _mellin_box(function: Callable[..., arb], z: acb, *others: arb) -> acb:
    """Such an integral's modulus is at most its value at Re z, which is convex, and so largest at an end."""
    return disc(function(z.real.lower(), *others).max(function(z.real.upper(), *others)))


def _regularized(upper: Sequence[acb | arb], lower: acb, x: arb) -> acb:
    """Return a hypergeometric series over the gamma function of its lower parameter.

    FLINT has no finite box for it about a pole of that gamma function, so the terms up to there are summed here.
    """
    if not lower.real > -LARGEST_ORDER:
        return acb(arb.nan())
    count, total, factor = max(0, 1 - floor_of(lower.real.lower())), acb(0), acb(1)
    if not count:
        function = (acb.hypgeom_0f1, acb.hypgeom_1f1, acb.hypgeom_2f1)[len(upper)]
        return function(acb(x), *upper, lower) * lower.rgamma()
    for k in range(count):
        total += factor * (lower + k).rgamma()
        factor *= prod((a + k for a in upper), start=x) / (k + 1)
    rest = acb(x).hypgeom([*(a + count for a in upper), 1], [lower + count, count + 1])
    return total + factor * (lower + count).rgamma() * rest


def _bessel(side: int, z: acb, x: arb) -> acb:
    """Return I (side 1) or J (-1) from its power series, which allows any order (DLMF 10.16.9)."""
    return acb(x / 2) ** z * _regularized([], z + 1, side * x * x / 4)


_BOXES: dict[str, Callable[..., acb]] = {
    **{name: partial(_mellin_box, function) for name, function in _MELLIN.items()},
    "I of its order": partial(_bessel, 1),
    "J of its order": partial(_bessel, -1),
    "1F1 of a": lambda z, b, x: acb(x).hypgeom_1f1(z, b),
    "1F1 / gamma of b": lambda z, a, x: _regularized([a], z, x),
    "2F1 of a": lambda z, b, c, x: acb(x).hypgeom_2f1(z, b, c),
    "2F1 / gamma of c": lambda z, a, b, x: _regularized([a, b], z, x),
}
"""Each takes a box of the varying parameter, then the other arguments, and returns a box that holds the values."""


def _derivative(name: str, order: arb, others: Sequence[arb], z: acb) -> acb:
    """Enclose the derivative of an order, which may be 0."""
    function, k = _BOXES[name], int(order.unique_fmpz())
    if not k:
        return function(z, *others)
    return disc(function(z + disc(_CAUCHY_RADIUS), *others).abs_upper() * factorial(k) / _CAUCHY_RADIUS**k)


def _box(name: str, order: Number, *arguments: Any) -> acb:
    return _derivative(name, ball_of(order), list(map(ball_of, arguments[:-1])), arguments[-1])


def _value(name: str, order: arb, *arguments: arb) -> arb:
    if order == 0 and name in _MELLIN:  # its box only bounds the modulus
        return _MELLIN[name](arguments[-1], *arguments[:-1])
    return _derivative(name, order, arguments[:-1], acb(arguments[-1])).real


def _row(name: str) -> Primitive:
    return Primitive(lambda f, k, *rest: f(name, k + 1, *rest), box=partial(_box, name), value=partial(_value, name))


ROWS = {name: _row(name) for name in _BOXES}


def of_parameter(f: Terms, name: str, index: int, arguments: Sequence[Number]) -> Number | None:
    """Return a function of which only the argument at `index` varies, or None if no bound is known."""
    z, others, gamma = arguments[index], [*arguments[:index], *arguments[index + 1 :]], gammas.DEFINITIONS["gamma"]

    def row(title: str) -> Number:
        return f(title, ZERO, *others, z)

    match name, index:
        case ("besselk" | "besseli" | "besselj", 0):
            return row(f"{name[-1].upper()} of its order")
        case ("gamma_inc", 0):
            return row("upper gamma of its shape")
        case ("gamma_lower", 0):  # DLMF 8.8.1, which sets the pole at 0 apart
            x = others[0]
            return (f("lower gamma of its shape", ZERO, x, z + 1) + f("exp", z * f("log", x) - x)) / z
        case ("betainc", 0 | 1):
            logarithm = f("lgamma", z + others[0]) - f("lgamma", z) - f("lgamma", others[0])
            return row(f"incomplete beta of {'ab'[index]}") * f("exp", logarithm)
        case ("hyp1f1", 0):
            return row("1F1 of a")
        case ("hyp1f1", 1):
            return gamma(f, z) * row("1F1 / gamma of b")
        case ("hyp2f1", 0 | 1):
            return row("2F1 of a")
        case ("hyp2f1", 2):
            return gamma(f, z) * row("2F1 / gamma of c")
    return None
