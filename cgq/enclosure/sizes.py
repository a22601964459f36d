"""Sizes kept as natural logarithms, since a bound may lie far outside the range of MPFR's numbers."""

import math

import gmpy2
from flint import arb
from gmpy2 import mpfr

from cgq.formula.arb import size

LOGS = gmpy2.context(precision=53)
"""The context of such logarithms, which may themselves be too large for doubles."""


def log_size(ball: arb) -> mpfr:
    """Return the logarithm of a ball's largest modulus: inf if it is not finite, and -inf if it is 0."""
    if not ball.is_finite():
        return gmpy2.inf()
    mantissa, exponent = map(int, ball.abs_upper().man_exp())
    return LOGS.fma(exponent, math.log(2), math.log(mantissa)) if mantissa else -gmpy2.inf()


def upper_size(ball: arb) -> mpfr:
    """Return a number at or above a ball's modulus. It is 0 only if the ball is, and inf beyond MPFR's range."""
    return size(ball) if ball.is_finite() else gmpy2.inf()
