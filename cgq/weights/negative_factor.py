"""Look for a place where --times is negative, though the weight is so small there that no sample would show it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

import gmpy2
from gmpy2 import mpq
lazy from flint import fmpq, fmpq_poly

from cgq.engine.measure import Support
from cgq.errors import CgqError
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Arithmetic, Curve
from cgq.formula.floating import Floating
from cgq.formula.values import Value, is_zero, sign
lazy from cgq.formula import arb

_BITS = 256
"""Enough to part two roots that agree to 30 digits."""
_LARGEST_EXPONENT = 4096
"""A polynomial with a coefficient beyond 2 to this power, or its reciprocal, would have its roots found too slowly."""
_PROBES = [side * mpq(2) ** power for power in range(-4, 13) for side in (1, -1)]
"""For a formula whose sign is not that of a polynomial. The standard variable's scale is seldom far from 1."""

Coefficients = Callable[[Arithmetic], Sequence[Value]]


def negative_place(
    factor: Curve, height: Curve, support: Support, polynomials: Iterable[Coefficients], discrete: bool
) -> mpq | None:
    """Return a point of the support where `factor` is negative and `height` is not 0, if one is found.

    It tries the roots of the factor's polynomial parts, and a point in each gap between them. So it does not
    miss the change of sign of a polynomial; for another formula it may.
    """
    low, high = (approximate(end.standard, _BITS) for end in support)
    ends = [mpq(end) for end in (low, high) if gmpy2.is_finite(end)]
    marks = sorted({*ends, *(root for polynomial in polynomials for root in _roots(polynomial))})
    beyond = [marks[0] - 1 - abs(marks[0]), marks[-1] + 1 + abs(marks[-1])] if marks else []
    places = [*((left + right) / 2 for left, right in pairwise(marks)), *beyond, *marks, *_PROBES]
    if discrete:
        places = [mpq(x // 1 + step) for x in places for step in (0, 1)]
    arithmetic = Floating(_BITS, saturate=True)
    for x in places:
        with suppress(ArithmeticError, CgqError):
            inside = low <= x <= high if discrete else low < x < high
            if inside and sign(factor(arithmetic, x)) < 0 and not is_zero(height(arithmetic, x)):
                return x
    return None


def _roots(polynomial: Coefficients) -> Iterator[mpq]:
    """Yield the real parts of a polynomial's roots, roughly."""
    with suppress(ArithmeticError, CgqError):
        arithmetic = Floating(_BITS)
        sizes = [arithmetic.rounding.estimate(value).value for value in polynomial(arithmetic)]
        if any(sizes) and all(abs(gmpy2.get_exp(size)) < _LARGEST_EXPONENT for size in sizes):
            with arb.working_precision(_BITS):
                roots = fmpq_poly([fmpq(*map(int, size.as_integer_ratio())) for size in sizes]).complex_roots()
            yield from (mpq(arb.to_mpfr(root.real.mid())) for root, _ in roots)
