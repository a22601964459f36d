"""The gamma function of a short rational, to many thousands of bits.

MPFR needs as many Bernoulli numbers, and takes 5 s at 16,000 bits and two minutes at 40,000. This takes
a fraction of a second.
"""

import math

import gmpy2
from gmpy2 import mpfr, mpq, mpz

_GUARD = 64
"""Covers the magnified errors of the exponential's argument."""


def rational_gamma(s: mpq) -> mpfr:
    """Return gamma(s) for s > 0 at the context's precision, in a time that grows with s too.

    With 0 < f <= 1 the fraction of s, the integral of t^(f-1) e^-t up to X is X^f e^-X times the sum of
    X^k / (f (f+1) ... (f+k)). What lies beyond X is below e^-X, and so are the terms beyond k = e X.
    """
    bits = gmpy2.get_context().precision + _GUARD
    whole, reach = math.ceil(s) - 1, math.ceil(bits * math.log(2))
    top, bottom = (fraction := s - whole).numerator, fraction.denominator
    _, divisor, total = _series(top, bottom, reach * bottom, 0, math.ceil(math.e * reach))
    scale, rising, _ = _series(top, bottom, bottom, 0, whole) if whole else (1, 1, 0)
    with gmpy2.context(precision=bits):
        value = gmpy2.exp(gmpy2.log(reach) * (fraction - 1) - reach) * total / divisor * rising / scale
    return +value


def _series(start: int, step: int, factor: int, low: int, high: int) -> tuple[int, int, int]:
    """Return P, Q and T by binary splitting, for the ratios factor / (start + k step) with low <= k < high.

    P / Q is their product, and T / Q is the sum of the products of the first one, two, and so on.
    """
    if high - low == 1:
        return mpz(factor), mpz(start + low * step), mpz(factor)
    middle = (low + high) // 2
    (p, q, t), (p_later, q_later, t_later) = (_series(start, step, factor, *r) for r in ((low, middle), (middle, high)))
    return p * p_later, q * q_later, t * q_later + p * t_later
