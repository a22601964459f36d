"""FLINT's real balls: exact conversions, its precision, and the primitives that MPFR lacks."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeAlias

import gmpy2
from flint import acb, arb, ctx, fmpq
from gmpy2 import mpfr, mpq

from cgq.formula.estimate import ROUGH
from cgq.formula.values import OutOfRange, Undecided, is_exact, is_integer

Argument: TypeAlias = mpq | arb

_PRECISION = threading.RLock()
_EXPONENTS = (1 << 30) - 2
"""MPFR's numbers lie between 2 to this power and its reciprocal."""
_SPARE = 24
"""The first try has this many more bits than are wanted, which is enough unless a series cancels."""
_USUAL_LOSS = 16
"""A ball this many bits wider than its arguments is not worth a second try."""
_MOST_SPARE = 40_000
"""A try at this many bits takes about a second."""
_MOST_TERMS = 1 << 18
"""Of a series, which then takes a few tenths of a second."""
_NEAR_ONE = 2.0**-64


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Hold FLINT's precision, which is one setting for the whole process."""
    with _PRECISION, ctx.workprec(bits):
        yield


def from_rational(value: mpq) -> arb:
    return arb(fmpq(int(value.numerator), int(value.denominator)))


def from_mpfr(value: mpfr) -> arb:
    """Return a finite MPFR number exactly."""
    mantissa, exponent = value.as_mantissa_exp()
    return arb((int(mantissa), int(exponent)))


def to_mpfr(exact: arb) -> mpfr:
    """Return a ball of radius 0 exactly. Raises Undecided beyond MPFR's exponents."""
    mantissa, exponent = map(int, exact.man_exp())
    if abs(exponent) >= 1 << 30:
        raise Undecided
    with gmpy2.context(precision=max(2, mantissa.bit_length())) as context:
        value = mpfr(mantissa) * gmpy2.exp2(exponent)
        if context.inexact:
            raise Undecided
    return value


def exact_sum(value: mpfr, step: mpfr) -> arb:
    """Return a point at least `step` above `value`, and little more."""
    up = gmpy2.context(precision=max(value.precision, ctx.prec) + 32, round=gmpy2.RoundUp)
    return from_mpfr(up.add(value, step))


def size(ball: arb) -> mpfr:
    """Return a bound on a finite ball's size, of few bits. It is 0 only if the ball is."""
    mantissa, exponent = map(int, ball.abs_upper().man_exp())
    exponent = max(-2 * _EXPONENTS, min(exponent, 2 * _EXPONENTS))
    return (ROUGH.mul_2exp if exponent >= 0 else ROUGH.div_2exp)(mpfr(mantissa, 30, ROUGH), abs(exponent))


def overflows(ball: arb) -> int:
    """Return the sign of a ball that is too large for MPFR, else 0."""
    return (1 if ball > 0 else -1) if abs(ball) > arb((1, _EXPONENTS)) else 0


def underflows(ball: arb) -> bool:
    return bool(abs(ball) < arb((1, -_EXPONENTS)))


def _ball(value: Argument) -> arb:
    return from_rational(value) if is_exact(value) else value


def _method(name: str) -> Callable[..., arb]:
    """In FLINT the receiver is the last argument: x.bessel_k(order)."""
    return lambda *arguments: getattr(_ball(arguments[-1]), name)(*map(_ball, arguments[:-1]))


def _besselk(order: Argument, x: Argument) -> arb:
    """Short of its asymptotic range the series cancels, and without bits to spare FLINT turns to a slow quadrature."""
    z = _ball(x)
    if not 1 < z < ctx.prec // 2:
        return z.bessel_k(_ball(order))
    ends = [z] if z.is_exact() else [z.lower(), z.upper()]  # K falls, and the series would magnify a radius
    with ctx.workprec(ctx.prec + int(6 * float(z))):
        values = [end.bessel_k(_ball(order)) for end in ends]
    return values[0].union(values[-1])


def _whole(*terms: Argument) -> bool:
    """Tell whether a sum of rationals is a whole number, which a sum of their balls cannot show."""
    return all(map(is_exact, terms)) and is_integer(sum(terms, mpq(0)))


def _hyp2f1(a: Argument, b: Argument, c: Argument, x: Argument) -> arb:
    """FLINT's real function can take minutes, and so can its complex one very near 1."""
    z, rest = _ball(x), _ball(1 - x)
    if not rest > 0:
        return arb.nan()
    if rest < _NEAR_ONE:  # Pfaff's transformation
        other = c - b if is_exact(b) and is_exact(c) else _ball(c) - _ball(b)
        return rest ** -_ball(a) * _hyp2f1(a, other, c, -z / rest)
    whole = {"ab": _whole(a, -b), "ac": _whole(a, -c), "bc": _whole(b, -c), "abc": _whole(a, b, -c)}
    return acb(z).hypgeom_2f1(_ball(a), _ball(b), _ball(c), **whole).real


def _ellipe(m: Argument) -> arb:
    return acb(_ball(m)).elliptic_e().real if _ball(m) < 1 else arb.nan()


def _qnorm(p: Argument) -> arb:
    upper = _ball(p) > 0.5
    return (2 * _ball(1 - p if upper else p)).erfcinv() * arb(2).sqrt() * (1 if upper else -1)


def _series(upper: Sequence[arb], lower: arb, x: arb, most: int) -> tuple[arb, int]:
    """Sum a hypergeometric series of positive terms, with more and more of them. Return it and their number."""
    terms, previous = ctx.prec, arb.nan()
    while True:
        total = acb(x).hypgeom([*upper], [lower], n=terms).real
        settled = total.rel_accuracy_bits() > ctx.prec - _SPARE or 2 * total.rad() > previous.rad()
        if terms >= most or (settled and total > 0):
            return total, terms
        terms, previous = 2 * terms, total


def _gamma_lower(a: Argument, x: Argument) -> arb:
    """FLINT's own cancels for a large shape, where this series does not (DLMF 8.5.1)."""
    shape, z = _ball(a), _ball(x)
    if not 0 < z < 2 * shape:
        return z.gamma_lower(shape)
    return (shape * z.log() - z).exp() / shape * _series([arb(1)], shape + 1, z, _MOST_TERMS)[0]


def _beta(p: arb, q: arb, x: arb, rest: arb) -> arb:
    """Return I_x(p, q), where rest = 1 - x (DLMF 8.17.8).

    The series is slow above the mean, or near 1. That of the complement is quick there, but may cancel.
    """
    front = (p * x.log() + q * rest.log() + (p + q).lgamma() - p.lgamma() - q.lgamma()).exp()
    best, most = arb.nan(), _MOST_TERMS
    direct_first = x < 0.5 if (p + q) * x.min(rest) < ctx.prec else x * (p + q) < p
    for direct in (direct_first, not direct_first):
        shape, z = (p, x) if direct else (q, rest)
        total, terms = _series([p + q, arb(1)], shape + 1, z, most)
        value = front * total / shape if direct else 1 - front * total / shape
        if value.is_finite() and not value.rad() > best.rad():
            best = value
        most = min(most, 16 * terms)  # beyond that, more bits for the first series are cheaper
        if best.rel_accuracy_bits() > ctx.prec // 2 or z * most < ctx.prec:  # the other's terms fall as (1 - z)^k
            break
    return best


def _stdtr(df: Argument, x: Argument) -> arb:
    t, nu, half = _ball(x), _ball(df), arb(0.5)
    if t.contains(0):  # the density is below 1/2
        return arb(half, t.abs_upper() / 2)
    square = t * t
    if square > 4 * ctx.prec:
        tail = _student_tail(nu / 2, nu / square)
    else:
        tail = _beta(nu / 2, half, nu / (nu + square), square / (nu + square)) / 2
    return tail if t < 0 else 1 - tail


def _student_tail(a: arb, y: arb) -> arb:
    """Return the tail beyond a large t, from a = df / 2 and y = df / t^2 (DLMF 8.17.9).

    The series is the mean of 1 / (1 + y B) for a beta variable B, so its error is less than the next term.
    """
    total, term = arb(0), arb(1)
    for k in range(ctx.prec):
        total, term = total + term, -term * y * (k + 0.5) / (a + 1 + k)
        if abs(term) < arb((1, -ctx.prec)):
            break
    front = ((a + 0.5).lgamma() - (a + 1).lgamma() - a * (1 / y).log1p()).exp() * ((1 + y) / arb.pi()).sqrt()
    return front * (total + arb(0, term.abs_upper())) / 2


PRIMITIVES: dict[str, Callable[..., arb]] = {
    **{f"bessel{kind}": _method(f"bessel_{kind}") for kind in "ijy"},
    "besselk": _besselk,
    "gamma_lower": _gamma_lower,
    "hyp1f1": _method("hypgeom_1f1"),
    "hyp2f1": _hyp2f1,
    "ellipe": _ellipe,
    "lambertw": _method("lambertw"),
    "qnorm": _qnorm,
    "stdtr": _stdtr,
    "betainc": lambda a, b, x: _beta(_ball(a), _ball(b), _ball(x), _ball(1 - x)),
}
_POSITIVE_SERIES = frozenset({"gamma_lower", "stdtr", "betainc"})
"""Where one of these stays wide it lacks terms, which more bits do not supply."""


def _size_in_bits(arguments: Sequence[Argument]) -> int:
    """Return the bits that the logarithm of a gamma function of these arguments may lose."""
    parts = (_ball(value).mid().man_exp() for value in arguments)
    return max(0, *(int(mantissa.bit_length() + exponent) for mantissa, exponent in parts))


def enclose(name: str, arguments: Sequence[Argument]) -> arb:
    """Return a ball that holds a primitive's value; it may not be finite.

    FLINT's precision is not its accuracy, so this adds bits until the ball is as narrow as the current
    precision asks, or the arguments' own radii are the limit.
    """
    wanted, spare = ctx.prec, _SPARE
    given = [value.rel_accuracy_bits() for value in arguments if not (is_exact(value) or value.is_exact())]
    enough = min([wanted, *(bits - _USUAL_LOSS for bits in given if bits > 2 * _USUAL_LOSS)])
    previous = arb.nan()
    while True:
        with ctx.workprec(wanted + spare):
            ball = PRIMITIVES[name](*arguments)
        if ball.rel_accuracy_bits() >= enough or overflows(ball) or underflows(ball) or spare >= _MOST_SPARE:
            return ball
        if given and (2 * ball.rad() > previous.rad() or spare > 4 * wanted):
            return ball
        if name in _POSITIVE_SERIES and spare > 4 * wanted + _size_in_bits(arguments[:-1]):
            return ball
        previous, spare = ball, min(2 * spare + wanted // 2, _MOST_SPARE)


def settled(name: str, arguments: Sequence[Argument]) -> arb:
    """Return a primitive's value at exact arguments, to the current precision. Raises OutOfRange."""
    ball = enclose(name, arguments)
    if not (ball.rel_accuracy_bits() >= ctx.prec or overflows(ball) or underflows(ball)):
        raise OutOfRange(f"{name} is too costly to compute for these arguments")
    return ball
