"""FLINT's real balls: its precision, and exact conversions to and from gmpy2's numbers."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import gmpy2
from flint import arb, ctx, fmpq
from gmpy2 import mpfr, mpq

from cgq.formula.estimate import ROUGH
from cgq.formula.values import Undecided, is_exact

type Argument = mpq | arb

_PRECISION = threading.RLock()
_EXPONENTS = (1 << 30) - 2
"""MPFR's numbers lie between 2 to this power and its reciprocal."""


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


def as_ball(value: Argument) -> arb:
    return from_rational(value) if is_exact(value) else value
