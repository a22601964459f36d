"""Bessel's functions, and Airy's."""

from collections.abc import Callable
from functools import partial
from math import factorial

from flint import acb, arb
from gmpy2 import mpq

from cgq.enclosure.functions.elementary import WITHIN_ONE
from cgq.enclosure.functions.row import (
    HALF,
    POSITIVE,
    TERMS,
    Definition,
    Holds,
    Primitive,
    between,
    disc,
    formula_value,
    halving,
    laplace,
    narrowest,
    pi,
    solution,
    wide_log,
)
from cgq.enclosure.intervals import NOT_NEGATIVE
from cgq.enclosure.terms import Number, Terms, ball_of
from cgq.formula.functions import LARGEST_ORDER
from cgq.formula.values import ONE, ZERO, OutOfRange, is_integer, sign


def _slope(name: str, below: int, above: int) -> Callable[..., Number]:
    return lambda f, order, x: (below * f(name, order - 1, x) + above * f(name, order + 1, x)) / 2


def _box(name: str, order: Number, z: acb) -> acb:
    """Enclose J or Y by Bessel's equation."""
    x, inverse = z.real.mid(), 1 / z.abs_lower()
    below, value, above = (formula_value(name, [order + k], x) for k in (-1, 0, 1))
    return solution(z, value, (below - above) / 2, inverse, 1 + (abs(ball_of(order)) * inverse).abs_upper() ** 2)


def _jn_box(order: Number, z: acb) -> acb:
    n = abs(ball_of(order))
    size = z.imag.abs_upper().exp() * ((z.abs_upper() / 2) ** n / (n + 1).gamma()).min(1)  # DLMF 10.14.3-4
    if z.real.rad() > 1:
        return disc(size)
    return narrowest(disc(size), z.bessel_j(ball_of(order)) if z.abs_upper() < n + 2 else _box("jn", order, z))


def _envelope(f: Terms, order: Number, x: Number) -> Number:
    """Bound J or Y for x >= 1, where x (J^2 + Y^2) moves steadily to 2 / pi (Watson's treatise, 13.74)."""
    at_one = sum((f.power(f(name, order, ONE), 2) for name in ("besselj", "bessely")), ONE)
    return f.power(at_one, HALF) * f.power(x, -HALF) * between(f, -1, 1)


def _ascending(
    f: Terms, side: int, order: Number, x: Number, factor: Callable[[int], Number] = lambda k: ONE
) -> Number:
    """Return I (side 1) or J (-1) for x <= 1/2 (DLMF 10.2.2), with each term times a factor that grows slowly."""
    count = TERMS + _steps_to_positive(order)
    terms = [
        f.power(side * x * x / 4, k) * factor(k) / (factorial(k) * f("gamma", order + k + 1)) for k in range(count)
    ]
    return f.power(x / 2, order) * halving(f, terms)


def _steps_to_positive(order: Number) -> int:
    for steps in range(LARGEST_ORDER):
        if ball_of(order + steps) >= 0:
            return steps
    raise OutOfRange(f"the proof takes no Bessel function of order below -{LARGEST_ORDER}")


def _second_kind(f: Terms, side: int, order: Number, x: Number) -> Number | None:
    """Return K (side 1) or Y (-1) for x <= 1/2."""
    if not is_integer(order):  # DLMF 10.27.4 and 10.2.3
        plus, minus, angle = _ascending(f, side, order, x), _ascending(f, side, -order, x), pi(f) * order
        return (pi(f) * (minus - plus) / 2 if side > 0 else plus * f("cos", angle) - minus) / f("sin", angle)
    if (n := abs(int(order))) > LARGEST_ORDER:
        return None
    # DLMF 10.31.1 and 10.8.1
    pole = sum(
        (f.power(x / 2, 2 * k - n) * mpq((-side) ** k * factorial(n - k - 1), factorial(k)) for k in range(n)), ZERO
    )
    digammas = _ascending(f, side, mpq(n), x, lambda k: f("digamma", mpq(k + 1)) + f("digamma", mpq(n + k + 1)))
    total = pole + mpq(-side) ** n * (digammas - 2 * f("log", x / 2) * _ascending(f, side, mpq(n), x))
    return total / 2 if side > 0 else total / pi(f) * (1 if order < 0 and n % 2 else -1)


def _jn_edge(f: Terms, holds: Holds, order: Number, x: Number) -> Number | None:
    return _envelope(f, order, x) if holds(x - 1) else _envelope(f, order, -x) if holds(-1 - x) else None


def _j_edge(f: Terms, holds: Holds, order: Number, x: Number) -> Number | None:
    return _envelope(f, order, x) if holds(x - 1) else _ascending(f, -1, order, x) if holds(HALF - x) else None


def _y_edge(f: Terms, holds: Holds, order: Number, x: Number) -> Number | None:
    return _envelope(f, order, x) if holds(x - 1) else _second_kind(f, -1, order, x) if holds(HALF - x) else None


def _k_edge(f: Terms, holds: Holds, order: Number, x: Number) -> Number | None:
    power = order * sign(order) - HALF
    if not (holds(x - 1) and holds(x - power)):
        return _second_kind(f, 1, order, x) if holds(HALF - x) else None
    # It is the first factors times a mean of (1 + t/2x)^power (DLMF 10.32.8), and 1 <= 1 + u <= exp(u).
    spread = f.power(1 - power * f.power(x, -1) / 2, -1 - power)
    return f.power(pi(f) / 2, HALF) * f("exp", -x) * f.power(x, -HALF) * between(f, 1, spread)


def _k_logarithm(order: Number, z: acb) -> acb:
    """By the same mean as in `_k_edge`, since |log(1 + u)| <= |u| to the right of the imaginary axis."""
    power, nearest = abs(ball_of(order)) - 0.5, z.real.lower()
    if not (share := (1 - abs(power) / (2 * nearest)) ** (-1 - power) - 1) < 1 or not abs(power) < nearest:
        return acb(arb.nan())
    return ((arb.pi() / 2).log() - wide_log(z)) / 2 - z + disc((1 - share).log())


def _besseli(f: Terms, order: Number, x: Number) -> Number:
    def direct(v: Number) -> Number:  # DLMF 10.39.5
        return f.power(x / 2, v) * f("exp", x - f("lgamma", v + 1)) * f("hyp1f1", v + HALF, 2 * v + 1, -2 * x)

    if not (steps := _steps_to_positive(order)):
        return direct(order)
    value, above = direct(order + steps), direct(order + steps + 1)
    for k in range(steps, 0, -1):
        value, above = above + 2 * (order + k) * f.power(x, -1) * value, value
    return value


def _airy(f: Terms, x: Number) -> Number:
    if sign(x - 1) <= 0:
        return f("ai", x)
    return f.power(x / 3, HALF) * f("besselk", mpq(1, 3), f.power(x, mpq(3, 2)) * mpq(2, 3)) / pi(f)


def _airy_box(z: acb) -> acb:
    value, slope, *_ = z.real.mid().airy()
    return solution(z, value, slope, arb(0), z.abs_upper())


ROWS = {
    "jn": Primitive(_slope("jn", 1, -1), bounds=WITHIN_ONE, box=_jn_box, edge=_jn_edge),
    **{
        name: Primitive(_slope(name, 1, -1), POSITIVE, box=partial(_box, name), edge=edge)
        for name, edge in (("besselj", _j_edge), ("bessely", _y_edge), ("yn", _y_edge))
    },
    "besselk": Primitive(
        _slope("besselk", -1, -1), POSITIVE, NOT_NEGATIVE, -1, laplace("besselk"), _k_edge, logarithm=_k_logarithm
    ),
    "ai": Primitive(
        lambda f, x: f("ai slope", x),
        bounds=WITHIN_ONE,
        box=_airy_box,
        edge=lambda f, holds, x: f.power(-x, mpq(-1, 4)) * between(f, -1, 1) if holds(-1 - x) else None,
    ),
    "ai slope": Primitive(lambda f, x: x * f("ai", x), value=lambda x: x.airy()[1]),
}

DEFINITIONS: dict[str, Definition] = {"besseli": _besseli, "ai": _airy}
