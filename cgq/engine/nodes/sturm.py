"""Isolate the nodes by Sturm's count. It is slow, but needs no starting values."""

from collections.abc import Iterator

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.recurrence import JacobiMatrix, polynomial_values, unresolved


def count_above[Ordered: (mpfr, mpq)](matrix: JacobiMatrix[Ordered], x: Ordered) -> int:
    """Return the number of nodes above x: the sign changes along p_0(x), ..., p_n(x)."""
    changes, positive = 0, True
    for value in polynomial_values(matrix, x):
        if value and (value > 0) != positive:
            changes, positive = changes + 1, not positive
    return changes


def row_sizes(matrix: JacobiMatrix[mpfr]) -> list[mpfr]:
    """Return the absolute sum of each row of the Jacobi matrix. The largest bounds every node."""
    beside = [mpfr(0), *map(gmpy2.sqrt, matrix.beta[1:]), mpfr(0)]
    return [abs(a) + left + right for a, left, right in zip(matrix.alpha, beside, beside[1:])]


def split(low: mpfr, high: mpfr, small: mpfr) -> mpfr:
    """Return a point that halves an interval: its orders of magnitude above `small`, if they are many."""
    if high > 8 * max(low, small):
        return gmpy2.sqrt(max(low, small) * high) if low > -small else small
    if -low > 8 * max(-high, small):
        return -gmpy2.sqrt(max(-high, small) * -low)
    # Off centre, because nodes are often at round numbers.
    return low + (high - low) * 127 / 257


def smallest_scale(matrix: JacobiMatrix[mpfr]) -> mpfr:
    """Return a size below which `split` need not count orders of magnitude."""
    return gmpy2.sqrt(min(matrix.beta[1:]))


def isolate(matrix: JacobiMatrix[mpfr], low: mpfr, high: mpfr) -> Iterator[tuple[mpfr, mpfr]]:
    """Yield, in ascending order, an interval around each node in (low, high].

    Raises Breakdown if two nodes are closer than the current precision can tell.
    """
    small = smallest_scale(matrix)
    unit = gmpy2.exp2(8 - gmpy2.get_context().precision)
    pending = [(low, count_above(matrix, low), high, count_above(matrix, high))]
    while pending:
        low, above_low, high, above_high = pending.pop()
        if above_low - above_high == 1:
            yield low, high
        elif above_low != above_high:
            if above_low < above_high or high - low < unit * (abs(low) + small):
                raise unresolved()
            middle = split(low, high, small)
            above = count_above(matrix, middle)
            pending += [(middle, above, high, above_high), (low, above_low, middle, above)]
