"""Bounds on the elementary functions, the gamma function and their kin. The table says how they are built."""

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.formula.bounds.bounding import Bounding
from cgq.formula.bounds.monomials import Unbounded
from cgq.formula.bounds.regions import LOGS
from cgq.formula.values import ONE, Value, sign

HALF = mpq(1, 2)
_FAR = 8
"""From here on, the first terms of an asymptotic series are as good as Taylor's."""


def needed(value: Value | None) -> Value:
    if value is None:
        raise Unbounded
    return value


def monotone(b: Bounding, name: str, x: Value) -> Value:
    low, high = sorted(getattr(gmpy2, name)(end) for end in b.range(x))
    return b.anywhere(low, high)


def near(b: Bounding, x: Value, centre: float, distance: float) -> bool:
    return all(abs(end - centre) <= distance for end in b.range(x))


def tanh(b: Bounding, x: Value) -> Value:
    low, high = b.range(x)
    if low < -1 and high > 1:
        return monotone(b, "tanh", x)
    way = 1 if low >= -1 else -1
    decay = b.call("exp", -2 * way * x)
    return way * (1 - 2 * decay / (1 + decay))


def atan(b: Bounding, x: Value) -> Value:
    low, high = b.range(x)
    if low >= 3 or high <= -3:
        return b.named("pi") * HALF * sign(x) - b.call("atan", 1 / x)
    return b.taylor("atan", [x], lambda c: LOGS.hypot(1, c)) or monotone(b, "atan", x)


def acos(b: Bounding, x: Value) -> Value:
    low, high = b.range(x)
    if low > -0.5:
        return 2 * b.call("atan", b.call("sqrt", (1 - x) / (1 + x)))
    return b.named("pi") - acos(b, -x) if high < 0.5 else b.anywhere(0, 3.15)


def asin(b: Bounding, x: Value) -> Value:
    return b.taylor("asin", [x], lambda c: 1 - abs(c)) or b.named("pi") / 2 - acos(b, x)


def asinh(b: Bounding, x: Value) -> Value:
    low, high = b.range(x)
    if low >= 1 or high <= -1:
        return sign(x) * b.call("log", sign(x) * x + b.call("hypot", x, ONE))
    return b.taylor("asinh", [x], lambda c: LOGS.hypot(1, c)) or monotone(b, "asinh", x)


def lgamma(b: Bounding, x: Value) -> Value:
    low, high = b.range(x)
    if high <= 0.25:
        return b.call("lgamma", x + 1) - b.call("log", x)
    if low < _FAR and (series := b.taylor("lgamma", [x], lambda c: c)):
        return series
    rest = b.between(0.99 if low >= _FAR else 0, 1) / (12 * x)
    return (x - HALF) * b.call("log", x) - x + b.call("log", 2 * b.named("pi")) / 2 + rest


def gamma(b: Bounding, x: Value) -> Value:
    if sign(x) > 0:
        return b.call("exp", b.call("lgamma", x))
    return b.named("pi") / (b.call("sin", b.named("pi") * x) * b.call("gamma", 1 - x))


def digamma(b: Bounding, x: Value) -> Value:
    if sign(x) < 0:
        return b.call("digamma", 1 - x) - b.named("pi") * b.call("cot", b.named("pi") * x)
    low, high = b.range(x)
    if high <= 0.25:
        return b.call("digamma", x + 1) - 1 / x
    series = b.taylor("digamma", [x], lambda c: c) if low < _FAR else None
    return series or b.call("log", x) - (6 + b.between(0.99 if low >= _FAR else 0, 1) / x) / (12 * x)


def zeta(b: Bounding, x: Value) -> Value:
    if b.range(x)[0] >= 4:
        return 1 + b.call("exp2", -x) + b.call("pow", mpq(3), -x) * b.between(1, 2)
    if near(b, x, 1, 0.25):
        return 1 / (x - 1) + b.named("euler") + (x - 1) * b.between(0.071, 0.075)
    return needed(b.taylor("zeta", [x], lambda c: min(abs(c - 1), 2 / LOGS.log(3 + abs(c)))))


def eint(b: Bounding, x: Value) -> Value:
    low, high = b.range(x)
    if low >= _FAR or high <= -2:
        return b.call("exp", x) / x * (1 + b.between(0.5, 1.5) / x)
    if near(b, x, 0, 0.25):
        return b.named("euler") + b.call("log", b.call("abs", x)) + x * (1 + x * b.between(0.23, 0.27))
    return needed(b.taylor("eint", [x], lambda c: min(abs(c), mpfr(1.5))))


def dilogarithm(b: Bounding, x: Value) -> Value:
    (low, high), sixth = b.range(x), b.named("pi") * b.named("pi") / 6
    if low >= 0.75:
        return sixth - b.call("log", x) * b.call("log", 1 - x) - b.call("li2", 1 - x)
    if high <= -3:
        return -sixth - b.call("pow", b.call("log", -x), mpq(2)) / 2 - b.call("li2", 1 / x)
    return needed(b.taylor("li2", [x], lambda c: 1 - c))


def lambertw(b: Bounding, x: Value) -> Value:
    low, high = b.range(x)
    if low >= _FAR:
        first = b.call("log", x)
        second = b.call("log", first)
        return first - second + second / first * b.between(0.5, 1.6)
    if high <= -0.33:
        root = b.call("sqrt", 2 * (b.named("e") * x + 1))
        return root - 1 - root * root * b.between(0.27, 0.34)
    if near(b, x, 0, 1 / 64):
        return x * (1 - x * b.between(0.97, 1.03))
    return needed(b.taylor("lambertw", [x], lambda c: c + 0.3678))
