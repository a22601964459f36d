"""Bounds on distribution functions. Each tail is a term of its own, so that it does not cancel against 1."""

from gmpy2 import mpfr

from cgq.formula.bounds.bounding import Bounding
from cgq.formula.bounds.monomials import NOUGHT
from cgq.formula.bounds.primitives import HALF, monotone, needed
from cgq.formula.bounds.regions import LOGS
from cgq.formula.values import Value, sign

_MOST_STEPS = 8
"""The incomplete gamma function of a shape further below 0 is not reduced to one above."""


def error_function(name: str, b: Bounding, x: Value) -> Value:
    low, high = b.range(x)
    if low >= 2 or high <= -2:
        way = sign(x)
        tail = b.call("exp", -x * x) * b.call("erfcx", way * x)
        return way * (1 - tail) if name == "erf" else 1 - way + way * tail
    return b.taylor(name, [x], lambda c: 1.5 / (1 + abs(c))) or monotone(b, name, x)


def erfcx(b: Bounding, x: Value) -> Value:
    if b.range(x)[0] < 2:
        return b.call("exp", x * x) * b.call("erfc", x)
    inverse = 1 / x
    square = inverse * inverse
    return inverse * (1 - square * (HALF - square * b.between(0.4, 0.75))) / b.call("sqrt", b.named("pi"))


def qnorm(b: Bounding, p: Value) -> Value:
    low, high = b.range(p)
    if low >= 0.95:
        return -b.call("qnorm", 1 - p)
    if high <= 0.05:
        size = -b.call("log", p)
        rest = b.call("log", size) / size * b.between(0.4, 1.1)
        return -b.call("sqrt", 2 * size - b.call("log", 4 * b.named("pi") * size) + rest)
    return needed(b.taylor("qnorm", [p], lambda c: min(c, 1 - c)))


def incomplete_gamma(name: str, b: Bounding, shape: Value, x: Value) -> Value:
    lower, other = name == "gamma_lower", "gamma_inc" if name == "gamma_lower" else "gamma_lower"
    a, (low, high) = b.range(shape)[1], b.range(x)
    width = LOGS.sqrt(abs(a) + 1)
    above, below = low > max(a, NOUGHT) + 2 * width, a > 0 and high < max(a - width, mpfr(0.5))
    if above if lower else below:
        return b.call("gamma", shape) - b.call(other, shape, x)
    if above:
        rest = (shape - 1) / x * b.between(0, 1 / (1 - max(a - 1, NOUGHT) / low))
        return b.call("pow", x, shape - 1) * b.call("exp", -x) * (1 + rest)
    if below:
        rest = x / (shape + 1) * b.between(1, 1 / (1 - high / (a + 2)))
        return b.call("pow", x, shape) * b.call("exp", -x) / shape * (1 + rest)
    if -_MOST_STEPS <= a <= 0 and high < 0.5:
        if sign(shape) == 0:
            return b.call("e1", x)
        return (b.call(name, shape + 1, x) - b.call("pow", x, shape) * b.call("exp", -x)) / shape
    series = b.taylor(name, [shape, x], lambda c: min(c, width + abs(c - a) / 2), steep=True)
    return needed(series or (b.call("gamma", shape) * b.anywhere(0, 1) if a > 0 else None))


def stdtr(b: Bounding, df: Value, x: Value) -> Value:
    low, high = b.range(x)
    if low >= 2:
        return 1 - b.call("stdtr", df, -x)
    if high <= -2:
        lead = b.call("pow", 1 + x * x / df, (1 - df) / 2) / (b.call("sqrt", df) * b.call("beta", HALF, df / 2))
        return lead / -x * (1 - b.between(0, 1) / (x * x))
    root = LOGS.sqrt(b.range(df)[0])
    return b.taylor("stdtr", [df, x], lambda c: min(LOGS.hypot(root, c), 2 / (1 + abs(c)))) or b.anywhere(0, 1)


def betainc(b: Bounding, p: Value, q: Value, x: Value) -> Value:
    (low, high), first, second = b.range(x), b.range(p)[0], b.range(q)[0]

    def ratio(shape: mpfr, end: mpfr) -> mpfr | None:
        """Bound the ratio of the terms of the series up to an end (DLMF 8.17.8), if that is well below 1."""
        most = end * max((first + second) / (shape + 1), mpfr(1))
        return most if most < 1 - 1 / LOGS.sqrt(shape + 2) else None

    if (most := ratio(first, high)) is not None:
        lead = b.call("pow", x, p) * b.call("pow", 1 - x, q) / (p * b.call("beta", p, q))
        return lead * (1 + (p + q) / (p + 1) * x * b.between(1, 1 / (1 - most)))
    if ratio(second, 1 - low) is not None:
        return 1 - b.call("betainc", q, p, 1 - x)
    width = LOGS.sqrt(1 + min(first, second))
    return b.taylor("betainc", [p, q, x], lambda c: min(c, 1 - c) / width) or b.anywhere(0, 1)
