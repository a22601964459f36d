"""From a list in a basis of orthogonal polynomials to the integrals of the powers of x, exactly."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from gmpy2 import mpq

from cgq.engine.measure import WHOLE_LINE, Support
from cgq.formula.values import Infinite


class Basis(NamedTuple):
    """Polynomials p_k in their textbook scaling, with p_0 = 1."""

    step: Callable[[int], tuple[mpq, mpq, mpq]]
    """Returns the a, b and c in x p_k = a p_{k+1} + b p_k + c p_{k-1}."""
    support: Support
    """Where the polynomials are orthogonal. The weight is taken to lie there, unless the user says otherwise."""
    squared_norm: Callable[[int], mpq] | None = None
    """The integral of p_k^2, if the list holds the c_k of a series. The integral of p_k is then c_k times this."""
    advice: str = ""
    """What else to try when no weight has the list."""


def _legendre_step(k: int) -> tuple[mpq, mpq, mpq]:
    return mpq(k + 1, 2 * k + 1), mpq(0), mpq(k, 2 * k + 1)


_UNIT_INTERVAL = Support.between(mpq(-1), mpq(1))
_WIDER = "If the weight reaches beyond {}, give its --support."
BASES = {
    "legendre": Basis(
        _legendre_step,
        _UNIT_INTERVAL,
        advice="If the list holds the c_k of a series, the sum of c_k P_k, use --basis legendre-series. "
        + _WIDER.format("[-1, 1]"),
    ),
    "legendre-series": Basis(_legendre_step, _UNIT_INTERVAL, squared_norm=lambda k: mpq(2, 2 * k + 1)),
    "chebyshev": Basis(
        lambda k: (mpq(1, 2), mpq(0), mpq(1, 2)) if k else (mpq(1), mpq(0), mpq(0)),
        _UNIT_INTERVAL,
        advice=_WIDER.format("[-1, 1]"),
    ),
    "hermite": Basis(lambda k: (mpq(1, 2), mpq(0), mpq(k)), WHOLE_LINE),
    "laguerre": Basis(
        lambda k: (mpq(-k - 1), mpq(2 * k + 1), mpq(-k)),
        Support.between(mpq(0), Infinite(1)),
        advice=_WIDER.format("[0, inf)"),
    ),
}


def power_moments(listed: Sequence[mpq], basis: Basis, on_term: Callable[[int, int], None]) -> list[mpq]:
    """Return the moments of orders 0 to n - 1, given the list's entries for p_0 to p_{n-1}. It takes n^2 operations."""
    steps, moments = [basis.step(k) for k in range(len(listed))], list[mpq]()
    row = [value * basis.squared_norm(k) if basis.squared_norm else value for k, value in enumerate(listed)]
    while row:  # after r rounds, entry k is the integral of x^r p_k
        on_term(len(moments), len(listed))
        moments.append(row[0])
        row = [
            a * above + b * same + c * below
            for (a, b, c), above, same, below in zip(steps, row[1:], row, [mpq(0), *row])
        ]
    return moments
