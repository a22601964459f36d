"""The hypergeometric functions, and those made from them: elliptic integrals, and the beta and t distributions."""

from math import comb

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
    far_left,
    formula_value,
    halving,
    laplace,
    narrowest,
    pi,
    solution,
)
from cgq.enclosure.intervals import NOT_NEGATIVE, Interval
from cgq.enclosure.terms import Number, Terms, ball_of
from cgq.formula.values import ONE, is_integer

_PROBABILITY = Interval(arb(0), arb(1))


def _is_mean(a: Number, b: Number) -> bool:
    """Tell whether 1F1(a; b; x) is a mean of exp(t x), and 2F1(p, a; b; x) one of (1 - t x)^-p, over 0 < t < 1."""
    return bool(ball_of(a) > 0 and ball_of(b - a) > 0)


def _kummer_climbs(a: Number, b: Number, x: Interval) -> bool:
    return _is_mean(a, b) or bool(ball_of(a) > 0 and ball_of(b) > 0 and x.low >= 0)


def _kummer_box(a: Number, b: Number, z: acb) -> acb:
    if _is_mean(a, b):
        return disc(formula_value("hyp1f1", [a, b], z.real.upper()))
    p, q, x = ball_of(a), ball_of(b), z.real.mid()
    value, slope = formula_value("hyp1f1", [a, b], x), p / q * formula_value("hyp1f1", [a + 1, b + 1], x)
    by_equation = solution(z, value, slope, 1 + abs(q) / z.abs_lower(), abs(p) / z.abs_lower())
    return narrowest(by_equation, disc(z.abs_upper().hypgeom_1f1(abs(p), q)) if q > 0 else z.hypgeom_1f1(p, q))


def _kummer_edge(f: Terms, holds: Holds, a: Number, b: Number, x: Number) -> Number | None:
    if holds(x - 1):  # Kummer's transformation
        return f("exp", x) * f("hyp1f1", b - a, b, -x)
    if not (holds(-1 - x) and ball_of(b) > 0):
        return None
    if not _is_mean(a, b):  # term by term, |1F1(c; b; y)| <= 1F1(b + m; b; y) <= exp(y) (1 + y/b)^m
        m = int((abs(ball_of(b - a)) - ball_of(b)).max(0).upper().ceil().unique_fmpz())
        return f.power(1 - x / b, m) * between(f, 0 if ball_of(b - a) > 0 else -1, 1)
    # Cut the mean's integral at t = 1/2 for an upper bound, and at t = -1/2x for a lower.
    c = b - a
    low = f("gamma_lower", a, HALF) * f.power(HALF, c)
    high = 2 * f("gamma", a) + 2 * f.power(2 * a / f("exp", ONE), a) / c
    return f.power(-x, -a) * between(f, low, high) / _beta(f, a, c)


def _beta(f: Terms, a: Number, b: Number) -> Number:
    return f("exp", f("lgamma", a) + f("lgamma", b) - f("lgamma", a + b))


def _gauss_is_mean(a: Number, b: Number, c: Number) -> bool:
    return any(_is_mean(q, c) and ball_of(p) > 0 for p, q in ((a, b), (b, a)))


def _gauss_climbs(a: Number, b: Number, c: Number, x: Interval) -> bool:
    return _gauss_is_mean(a, b, c) or all((x.low >= 0, *(ball_of(p) > 0 for p in (a, b, c))))


def _gauss_box(a: Number, b: Number, c: Number, z: acb) -> acb:
    if _gauss_is_mean(a, b, c):
        return disc(formula_value("hyp2f1", [a, b, c], z.real.upper()))
    (p, q, r), x = map(ball_of, (a, b, c)), z.real.mid()
    value, slope = (formula_value("hyp2f1", [a + k, b + k, c + k], x) for k in (0, 1))
    near_zero, near_one = 1 / z.abs_lower(), 1 / (1 - z).abs_lower()
    damping = abs(r) * near_zero + abs(p + q + 1 - r) * near_one
    by_equation = solution(z, value, slope * p * q / r, damping, abs(p * q) * near_zero * near_one)
    return narrowest(by_equation, z.hypgeom_2f1(p, q, r)) if z.abs_upper() < 0.5 else by_equation


def _gauss_edge(f: Terms, holds: Holds, a: Number, b: Number, c: Number, x: Number) -> Number | None:
    if holds(-3 - x):  # Pfaff's transformation
        return f.power(1 - x, -a) * f("hyp2f1", a, c - b, c, 1 - f.power(1 - x, -1))
    if not holds(x - mpq(2, 3)):
        return None
    if is_integer(excess := c - a - b):
        if excess < 0:  # Euler's transformation
            return f.power(1 - x, excess) * f("hyp2f1", c - a, c - b, c, x)
        if not all(ball_of(p) > 0 for p in (a, b)):
            return None
        if excess:  # it rises from 1 to Gauss's sum
            return between(f, 1, _beta(f, a, excess) / _beta(f, a, c - a))
        # k times coefficient k rises, by a factor 1 + a b / (k (k + c)) each time, from a b / c to 1 / B(a, b).
        return 1 - f("log", 1 - x) * between(f, a * b / c, 1 / _beta(f, a, b))

    def half(p: Number, q: Number, s: Number) -> Number:  # DLMF 15.8.4
        factor = f("gamma", c) * f("gamma", s) / (f("gamma", c - p) * f("gamma", c - q))
        return factor * f("hyp2f1", p, q, 1 - s, 1 - x)

    return half(a, b, excess) + f.power(1 - x, excess) * half(c - a, c - b, -excess)


def _complement(x: arb) -> arb:
    return arb.pi() / (2 * x.sqrt().agm(1))


def _complement_edge(f: Terms, holds: Holds, x: Number) -> Number | None:
    if not holds(HALF - x):
        return f("K(1-x)", f.power(x, -1)) * f.power(x, -HALF) if holds(x - 2) else None
    terms, logarithm = [], f("log", mpq(4)) - f("log", x) / 2
    for k in range(TERMS):  # DLMF 19.12.1
        terms.append(f.power(x, k) * mpq(comb(2 * k, k), 4**k) ** 2 * logarithm)
        logarithm -= mpq(1, (2 * k + 1) * (k + 1))
    return halving(f, terms)


def _ellipe_edge(f: Terms, holds: Holds, x: Number) -> Number | None:
    if holds(x - HALF):  # DLMF 19.12.2
        return 1 + (1 - x) * (f("log", mpq(4)) - f("log", 1 - x) / 2) * between(f, 0, 1)
    return f.power(1 - x, HALF) * f("ellipe", 1 - f.power(1 - x, -1)) if holds(-3 - x) else None


def _betainc_edge(f: Terms, holds: Holds, a: Number, b: Number, x: Number) -> Number | None:
    if not holds(mpq(1, 3) - x):
        return 1 - f("betainc", b, a, 1 - x) if holds(x - mpq(3, 4)) else None
    front = f.power(x, a) * f.power(1 - x, b) / (a * _beta(f, a, b))
    return front * f("hyp2f1", a + b, ONE, a + 1, x)  # DLMF 8.17.8


def _stdtr_edge(f: Terms, holds: Holds, df: Number, x: Number) -> Number | None:
    if not holds(-1 - x):
        return 1 - f("stdtr", df, -x) if holds(x - 1) else None
    return f("betainc", df / 2, HALF, df * f.power(df + x * x, -1)) / 2


ROWS = {
    "hyp1f1": Primitive(
        lambda f, a, b, x: a / b * f("hyp1f1", a + 1, b + 1, x),
        box=_kummer_box,
        edge=_kummer_edge,
        climbs=_kummer_climbs,
    ),
    "hyp2f1": Primitive(
        lambda f, a, b, c, x: a * b / c * f("hyp2f1", a + 1, b + 1, c + 1, x),
        (None, 1),
        box=_gauss_box,
        edge=_gauss_edge,
        climbs=_gauss_climbs,
    ),
    "K(1-x)": Primitive(
        lambda f, x: -pi(f) / 8 * f("hyp2f1", mpq(3, 2), mpq(3, 2), mpq(2), 1 - x),
        POSITIVE,
        NOT_NEGATIVE,
        -1,
        laplace(lambda _, x: _complement(x)),
        _complement_edge,
        _complement,
    ),
    "ellipe": Primitive(
        lambda f, x: -pi(f) / 8 * f("hyp2f1", HALF, mpq(3, 2), mpq(2), x),
        (None, 1),
        NOT_NEGATIVE,
        -1,
        edge=_ellipe_edge,
    ),
    "betainc": Primitive(
        lambda f, a, b, x: f.power(x, a - 1) * f.power(1 - x, b - 1) / _beta(f, a, b),
        (0, 1),
        _PROBABILITY,
        1,
        edge=_betainc_edge,
    ),
    "stdtr": Primitive(
        lambda f, df, x: f.power(1 + x * x / df, -(df + 1) / 2) / (f.power(df, HALF) * _beta(f, HALF, df / 2)),
        bounds=_PROBABILITY,
        trend=1,
        edge=_stdtr_edge,
    ),
}

DEFINITIONS: dict[str, Definition] = {
    "stdtr": lambda f, df, x: 1 - f("stdtr", df, -x) if far_left(f, -x) else f("stdtr", df, x),
    "agm": lambda f, a, b: pi(f) * a * f.power(f("K(1-x)", f.power(b * f.power(a, -1), 2)), -1) / 2,
}
