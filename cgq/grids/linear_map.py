"""The map from independent variables z to mean + L z, where L L' is a covariance matrix."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cgq.formula import functions
from cgq.formula.arithmetic import Arithmetic, Real
from cgq.formula.values import ONE, ZERO, Value, is_exact, is_zero, length, sign

_EXACT_BITS = 2000
"""Rationals grow with each row. A factor that is exactly 0, or simple, comes from far shorter ones."""


class LinearMap(NamedTuple):
    mean: Sequence[Real]
    covariance: Sequence[Sequence[Real]] | None = None
    """Only the lower triangle is read. Without it L is the identity."""

    def _decomposed(self, arithmetic: Arithmetic) -> Iterator[tuple[list[Value], Value]]:
        """Yield the rows of U, left of its unit diagonal, and of the diagonal D, where U D U' is the covariance."""
        done: list[tuple[list[Value], Value]] = []
        for i, entries in enumerate(self.covariance or ()):
            scaled, row = list[Value](), list[Value]()
            for entry, (above, pivot) in zip(entries, done):
                scaled.append(_less_products(arithmetic, entry, scaled, above))
                row.append(scaled[-1] / pivot)
            done.append((row, _less_products(arithmetic, entries[i], scaled, row)))
            yield done[-1]

    def positive_rows(self, arithmetic: Arithmetic) -> int:
        """Return the size of the largest leading block of the covariance that is positive definite."""
        pivots = (pivot for _, pivot in self._decomposed(arithmetic))
        return next((i for i, pivot in enumerate(pivots) if sign(pivot) <= 0), len(self.mean))

    def factor(self, arithmetic: Arithmetic) -> list[dict[int, Value]]:
        """Return the rows of the lower Cholesky factor, by column, less the entries that are exactly 0."""
        if self.covariance is None:
            return [{i: ONE} for i in range(len(self.mean))]
        roots, rows = [], []
        for row, pivot in self._decomposed(arithmetic):
            roots.append(functions.call(arithmetic, "sqrt", pivot))
            rows.append({i: u * root for i, (u, root) in enumerate(zip([*row, ONE], roots)) if not is_zero(u)})
        return rows


def _less_products(arithmetic: Arithmetic, entry: Real, first: list[Value], second: list[Value]) -> Value:
    value = entry(arithmetic) - sum((a * b for a, b in zip(first, second)), ZERO)
    return arithmetic.lift(value) if is_exact(value) and length(value) > _EXACT_BITS else value
