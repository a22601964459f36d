"""Pair the gamma functions of a product whose arguments differ by a constant, as in a negative binomial's pmf.

gamma(x + d) / gamma(x) is close to x^d, and smooth from x to 2x. Bounded one by one, its two factors show that only
over a length of about sqrt(x).
"""

from collections.abc import Iterator
from functools import reduce
from operator import mul

from gmpy2 import mpq

from cgq.enclosure.terms import Number, Term, Terms, addends, ball_of, varies
from cgq.formula.arithmetic import Arithmetic, Curve
from cgq.formula.values import ONE, ZERO, Value, is_integer


def with_gamma_ratios(curve: Curve) -> Curve:
    """Return the same curve, in a form that has closer bounds."""

    def paired(arithmetic: Arithmetic, x: Value) -> Value:
        value = curve(arithmetic, x)
        return _paired(value) if isinstance(value, Term) else value

    return paired


def _paired(product: Term) -> Number:
    f = product.terms
    factors: list[Number] = []
    exponents: list[Number] = []
    arguments: dict[int, list[Number]] = {1: [], -1: []}
    for base, power in _factors(product, ONE):
        if not (isinstance(base, Term) and varies(base) and base.name == "exp"):
            factors.append(f.power(base, power))
            continue
        for addend in addends(base.operands[0] * power):
            sign = 1 if _is_lgamma(addend) else -1
            if isinstance(core := sign * addend, Term) and _is_lgamma(core):
                arguments[sign].append(core.operands[0])
            else:
                exponents.append(addend)
    before = len(exponents)
    for top in list(arguments[1]):
        gaps = [(gap, bottom) for bottom in arguments[-1] if (gap := _gap(top, bottom)) is not None]
        if gaps:
            gap, bottom = min(gaps, key=lambda pair: ball_of(pair[0]).abs_upper())
            exponents.append(_log_ratio(f, top, bottom, gap))
            arguments[1].remove(top)
            arguments[-1].remove(bottom)
    if len(exponents) == before:
        return product
    exponents += [sign * f("lgamma", argument) for sign, rest in arguments.items() for argument in rest]
    return reduce(mul, factors, f("exp", sum(exponents, ZERO)))


def _factors(number: Number, power: mpq) -> Iterator[tuple[Number, mpq]]:
    """Yield the bases and whole exponents whose product is a power of a number."""
    if isinstance(number, Term) and varies(number) and number.name == "mul":
        for operand in number.operands:
            yield from _factors(operand, power)
    elif (
        isinstance(number, Term) and varies(number) and number.name == "pow" and is_integer(whole := number.operands[1])
    ):
        yield from _factors(number.operands[0], power * whole)
    else:
        yield number, power


def _is_lgamma(number: Number) -> bool:
    return isinstance(number, Term) and varies(number) and number.name == "lgamma"


def _gap(top: Number, bottom: Number) -> Number | None:
    """Return the difference of two linear functions, if it is a constant whose sign is known."""
    slope: Number = ZERO
    gap: Number = ZERO
    for addend in (*addends(top), *addends(-bottom)):
        if not (isinstance(addend, Term) and varies(addend)):
            gap += addend
        elif addend is addend.terms.x:
            slope += 1
        elif addend.name == "mul" and addend.terms.x in addend.operands and not all(map(varies, addend.operands)):
            slope += min(addend.operands, key=varies)
        else:
            return None
    return gap if slope == 0 and (gap == 0 or not ball_of(gap).contains(0)) else None


def _log_ratio(f: Terms, top: Number, bottom: Number, gap: Number) -> Number:
    if gap == 0:
        return ZERO
    return f("lgamma step", gap, bottom) if ball_of(gap) > 0 else -f("lgamma step", -gap, top)
