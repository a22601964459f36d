"""Moments to cumulants and back, in any arithmetic.

Both ways rest on one identity: m_r is the sum of binomial(r - 1, j - 1) kappa_j m_(r - j), over j from 1 to r.
Its terms may cancel. So it runs on a formula's values, which carry their errors, and lost bits are seen and made up.
"""

from collections.abc import Sequence

from gmpy2 import comb, mpq

from cgq.formula.arithmetic import Arithmetic
from cgq.formula.values import ONE, ZERO, Value, is_zero


def _lower_terms(r: int, cumulants: Sequence[Value], moments: Sequence[Value]) -> Value:
    """Return m_r - kappa_r."""
    pairs = ((j, cumulants[j - 1], moments[r - j]) for j in range(1, r))
    return sum((mpq(comb(r - 1, j - 1)) * k * m for j, k, m in pairs if not (is_zero(k) or is_zero(m))), ZERO)


def moments_from_cumulants(cumulants: Sequence[Value], arithmetic: Arithmetic) -> list[Value]:
    """Return a law's moments from order 0, given its cumulants from order 1. O(count^2)."""
    moments: list[Value] = [ONE]
    for r, cumulant in enumerate(cumulants, 1):
        arithmetic.on_term(r, len(cumulants))
        moments.append(arithmetic.shorten(cumulant + _lower_terms(r, cumulants, moments)))
    return moments


def cumulants_from_moments(moments: Sequence[Value], arithmetic: Arithmetic) -> list[Value]:
    """Return a law's cumulants from order 1, given its moments from order 0. O(count^2)."""
    cumulants: list[Value] = []
    for r in range(1, len(moments)):
        arithmetic.on_term(r, len(moments))
        cumulants.append(arithmetic.shorten(moments[r] - _lower_terms(r, cumulants, moments)))
    return cumulants
