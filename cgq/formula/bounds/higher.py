"""Bounds on the Bessel, hypergeometric and elliptic functions."""

import math

from gmpy2 import mpfr, mpq

from cgq.formula.bounds.bounding import Bounding
from cgq.formula.bounds.primitives import near, needed
from cgq.formula.bounds.regions import LOGS
from cgq.formula.values import ONE, Value, is_integer, sign


def airy(b: Bounding, x: Value) -> Value:
    if b.range(x)[0] >= 4:
        root = b.call("sqrt", x)
        return b.call("exp", mpq(-2, 3) * x * root) / b.call("sqrt", b.named("pi") * root) * b.between(0.49, 0.5)
    return b.taylor("ai", [x], lambda c: 2 * LOGS.rec_sqrt(1 + abs(c))) or b.anywhere(-0.42, 0.54)


def _power_series(b: Bounding, order: Value, x: Value, way: int) -> Value | None:
    """Return I, or J if `way` is -1, where x is so small that two terms of the series settle it."""
    v = b.range(order)[0]
    gap = v + 1 if v > -1 else abs(LOGS.remainder(v, 1))  # the least of |v + 1|, |v + 2|, ...
    if not near(b, x, 0, float(LOGS.sqrt(gap))):
        return None
    lead = b.call("pow", x / 2, order) / b.call("gamma", order + 1)
    return lead * (1 + way * x * x / (4 * order + 4) * b.between(0.85, 1.15))


def _far_factor(b: Bounding, order: Value, x: Value) -> Value | None:
    """Return what is left of I or K beside its leading term, where that has taken over."""
    size = order * order + 1
    return 1 + size / x * b.between(-0.7, 0.7) if b.range(x)[0] >= b.range(size)[1] + 2 else None


def besseli(b: Bounding, order: Value, x: Value) -> Value:
    if factor := _far_factor(b, order, x):
        return b.call("exp", x) / b.call("sqrt", 2 * b.named("pi") * x) * factor
    steep = b.range(order)[0] > -1
    return needed(_power_series(b, order, x, 1) or b.taylor("besseli", [order, x], lambda c: c, steep))


def besselk(b: Bounding, order: Value, x: Value) -> Value:
    pi, order = b.named("pi"), b.call("abs", order)
    if factor := _far_factor(b, order, x):
        return b.call("exp", -x) * b.call("sqrt", pi / (2 * x)) * factor
    if not near(b, x, 0, 0.25):
        return needed(b.taylor("besselk", [order, x], lambda c: c, steep=True))
    if sign(order) == 0:
        logarithm = b.call("log", x / 2) + b.named("euler")
        return x * x * (1 - logarithm) * b.between(0.25, 0.252) - logarithm
    if b.range(order)[1] < 0.75:
        return pi / 2 * (b.call("besseli", -order, x) - b.call("besseli", order, x)) / b.call("sin", pi * order)
    return b.call("gamma", order) / 2 * b.call("pow", 2 / x, order) * (1 - x * b.between(0, 1))


def oscillating_bessel(name: str, b: Bounding, order: Value, x: Value) -> Value:
    """Return J or Y."""
    first_kind, v = name in ("jn", "besselj"), max(map(abs, b.range(order)))
    if is_integer(order) and order < 0:
        return (-1 if order % 2 else 1) * oscillating_bessel(name, b, -order, x)
    if first_kind and v and (series := _power_series(b, order, x, -1)):
        return series
    if not first_kind and near(b, x, 0, 0.25):
        return _second_kind_near_zero(b, order, x)
    if series := b.taylor(name, [order, x], lambda c: 3 if first_kind and not v else min(mpfr(3), abs(c) / (v + 1))):
        return series
    low, high = b.range(x)
    if max(low, -high) > 2 * v + 1:
        return b.anywhere(-0.9, 0.9) / b.call("sqrt", sign(x) * x)
    return needed(b.anywhere(-1, 1) if first_kind and sign(order) >= 0 else None)


def _second_kind_near_zero(b: Bounding, order: Value, x: Value) -> Value:
    pi = b.named("pi")
    if sign(order) == 0:
        lead = (b.call("log", x / 2) + b.named("euler")) * b.call("j0", x)
        return (2 * lead + x * x * b.between(0.49, 0.5)) / pi
    if b.range(order)[0] >= 1:
        return -b.call("gamma", order) * b.call("pow", 2 / x, order) * (1 + x * b.between(0, 1)) / pi
    turned = b.call("besselj", order, x) * b.call("cos", pi * order) - b.call("besselj", -order, x)
    return turned / b.call("sin", pi * order)


def _size(b: Bounding, *values: Value) -> mpfr:
    """Return the product of one more than the size of each value."""
    return math.prod((1 + max(map(abs, b.range(value))) for value in values), start=mpfr(1))


def hyp1f1(b: Bounding, p: Value, q: Value, x: Value) -> Value:
    (low, high), size = b.range(x), _size(b, 1 - p, q - p)
    far = 4 * size + _size(b, p, q)
    if high <= -far:  # Kummer's transformation
        return b.call("exp", x) * b.call("hyp1f1", q - p, q, -x)
    if low >= far:
        lead = (
            b.call("exp", x) * b.call("pow", x, p - q) / b.call("gamma", p) * (1 + b.between(-2 * size, 2 * size) / x)
        )
        return b.call("gamma", q) * (lead + b.call("pow", x, -p) / b.call("gamma", q - p) * b.between(-2, 2))
    positive = sign(q) > 0 and ((low > 0 and sign(p) > 0) or (high < 0 and sign(q - p) > 0))
    steep = b.taylor("hyp1f1", [p, q, x], lambda c: abs(c) / 2, steep=True) if positive else None
    return needed(steep or b.taylor("hyp1f1", [p, q, x], lambda _: 2))


def hyp2f1(b: Bounding, p: Value, q: Value, r: Value, x: Value) -> Value:
    (low, high), size, excess = b.range(x), _size(b, p, q, r), r - p - q
    if high <= -3:  # Pfaff's transformation
        return b.call("pow", 1 - x, -p) * b.call("hyp2f1", p, r - q, r, 1 - 1 / (1 - x))
    if (1 - low) * size**2 > 1:
        return needed(b.taylor("hyp2f1", [p, q, r, x], lambda c: 1 - c))
    if sign(excess) < 0:  # Euler's
        return b.call("pow", 1 - x, excess) * b.call("hyp2f1", r - p, r - q, r, x)

    def quotient(top: Value, left: Value, right: Value) -> Value:
        return b.call("gamma", r) * b.call("gamma", top) / (b.call("gamma", left) * b.call("gamma", right))

    if not is_integer(excess):  # DLMF 15.8.4
        singular = quotient(-excess, p, q) * b.call("hyp2f1", r - p, r - q, 1 + excess, 1 - x)
        regular = quotient(excess, r - p, r - q) * b.call("hyp2f1", p, q, 1 - excess, 1 - x)
        return regular + singular * b.call("pow", 1 - x, excess)
    rest = b.call("sqrt", 1 - x) * b.between(-size, size)
    if excess:
        return quotient(excess, r - p, r - q) * (1 + rest)
    constant = 2 * b.named("euler") + b.call("digamma", p) + b.call("digamma", q)
    return quotient(ONE, p, q) * (rest - constant - b.call("log", 1 - x))


def ellipe(b: Bounding, m: Value) -> Value:
    low, high = b.range(m)
    if high <= -4:
        return b.call("sqrt", 1 - m) * b.call("ellipe", 1 - 1 / (1 - m))
    if low >= 0.75:
        return 1 + (1 - m) / 4 * (b.call("log", 16 / (1 - m)) - 1) * b.between(1, 1.15)
    return needed(b.taylor("ellipe", [m], lambda c: 1 - c))


def agm(b: Bounding, first: Value, second: Value) -> Value:
    low, high = b.range(ratio := second / first)
    if low >= 4:
        return agm(b, second, first)
    if high <= 0.3:
        return first * b.named("pi") / (2 * b.call("log", 4 / ratio)) * (1 - ratio * ratio * b.between(0, 0.3))
    return first * needed(b.taylor("agm", [ONE, ratio], lambda c: c))
