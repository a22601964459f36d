"""From the integrals of orthogonal polynomials to those of the powers of x, exactly."""

from collections.abc import Callable, Sequence

from gmpy2 import mpq

BASES: dict[str, Callable[[int], tuple[mpq, mpq, mpq]]] = {
    "legendre": lambda k: (mpq(k + 1, 2 * k + 1), mpq(0), mpq(k, 2 * k + 1)),
    "chebyshev": lambda k: (mpq(1, 2), mpq(0), mpq(1, 2)) if k else (mpq(1), mpq(0), mpq(0)),
    "hermite": lambda k: (mpq(1, 2), mpq(0), mpq(k)),
    "laguerre": lambda k: (mpq(-k - 1), mpq(2 * k + 1), mpq(-k)),
}
"""For P_k, T_k, H_k and L_k: the a, b and c in x p_k = a p_{k+1} + b p_k + c p_{k-1}, where p_0 = 1."""


def power_moments(integrals: Sequence[mpq], basis: str, on_term: Callable[[int, int], None]) -> list[mpq]:
    """Return the moments of orders 0 to n - 1, given the integrals of p_0 to p_{n-1}. It takes n^2 operations."""
    steps, row, moments = [BASES[basis](k) for k in range(len(integrals))], list(integrals), list[mpq]()
    while row:  # after r rounds, entry k is the integral of x^r p_k
        on_term(len(moments), len(integrals))
        moments.append(row[0])
        row = [
            a * above + b * same + c * below
            for (a, b, c), above, same, below in zip(steps, row[1:], row, [mpq(0), *row])
        ]
    return moments
