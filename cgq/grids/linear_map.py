"""The map from independent variables z to mean + L z, where L L' is a covariance matrix."""

from collections.abc import Collection, Iterator, Sequence
from functools import partial
from math import prod
from typing import NamedTuple

from cgq.errors import InputError
from cgq.formula import functions
from cgq.formula.arithmetic import Arithmetic, Real
from cgq.formula.values import ONE, ZERO, Value, is_exact, is_zero, length, sign
from cgq.grids.grid_map import NestedCoordinate, WeightFormula

_EXACT_BITS = 2000
"""Rationals grow with each row. A factor that is exactly 0, or simple, comes from far shorter ones."""


class FactorRow(NamedTuple):
    """A row of U D U', the factorisation of a symmetric matrix with U unit lower triangular and D diagonal."""

    left: list[Value]
    """The entries of U left of the diagonal."""
    pivot: Value
    """The entry of D. In a covariance, it is the variance of this variable given those before it."""
    residuals: list[Value]
    """The entries of `left` before their division by the pivots."""


def factorised(
    matrix: Sequence[Sequence[Real]], arithmetic: Arithmetic, singular: Collection[int] = ()
) -> Iterator[FactorRow]:
    """Yield the rows, from the lower triangle. `singular` has those whose pivot is 0, and may grow as they come."""
    done: list[FactorRow] = []
    for i, entries in enumerate(matrix):
        residuals, left = list[Value](), list[Value]()
        for j, (entry, above) in enumerate(zip(entries, done)):
            residuals.append(_less_products(arithmetic, entry, residuals, above.left))
            left.append(ZERO if j in singular else residuals[-1] / above.pivot)
        done.append(FactorRow(left, _less_products(arithmetic, entries[i], residuals, left), residuals))
        yield done[-1]


def definiteness(matrix: Sequence[Sequence[Real]], arithmetic: Arithmetic) -> tuple[list[int], int | None]:
    """Return the rows whose pivot is 0, and the first row that keeps the matrix from being semidefinite, if any."""
    singular: list[int] = []
    for i, row in enumerate(factorised(matrix, arithmetic, singular)):
        # A variable that the earlier ones fix can have no further covariance with a later one.
        if any(sign(row.residuals[j]) for j in singular) or (direction := sign(row.pivot)) < 0:
            return singular, i
        singular += [i] * (direction == 0)
    return singular, None


def root_determinant(matrix: Sequence[Sequence[Real]], arithmetic: Arithmetic) -> Value:
    """Return the square root of a positive definite matrix's determinant."""
    return functions.call(arithmetic, "sqrt", prod((row.pivot for row in factorised(matrix, arithmetic)), start=ONE))


def _less_products(arithmetic: Arithmetic, entry: Real, first: list[Value], second: list[Value]) -> Value:
    value = entry(arithmetic) - sum((a * b for a, b in zip(first, second)), ZERO)
    return arithmetic.lift(value) if is_exact(value) and length(value) > _EXACT_BITS else value


class LinearMap(NamedTuple):
    mean: Sequence[Real]
    covariance: Sequence[Sequence[Real]] | None = None
    """Only the lower triangle is read. Without it L is the identity."""
    fixed: Collection[int] = ()
    """The variables that those before them fix. Their columns of L are 0."""

    @property
    def free(self) -> list[int]:
        return [i for i in range(len(self.mean)) if i not in self.fixed] or [0]

    def factor(self, arithmetic: Arithmetic) -> list[dict[int, Value]]:
        """Return the rows of L by their place among the free axes, less the entries that are exactly 0."""
        if self.covariance is None:
            return [{i: ONE} for i in range(len(self.mean))]
        roots, rows, columns = list[Value](), [], {axis: column for column, axis in enumerate(self.free)}
        for i, row in enumerate(factorised(self.covariance, arithmetic, self.fixed)):
            roots.append(ZERO if i in self.fixed else functions.call(arithmetic, "sqrt", row.pivot))
            entries = (u * root for u, root in zip([*row.left, ONE], roots))
            rows.append({columns[axis]: entry for axis, entry in enumerate(entries) if not is_zero(entry)})
        return rows

    def coordinates(self, arithmetic: Arithmetic) -> Iterator[NestedCoordinate]:
        for mean, row in zip(self.mean, self.factor(arithmetic)):
            yield NestedCoordinate(mean(arithmetic), {axis: partial(_multiple, entry) for axis, entry in row.items()})

    def weight(self) -> WeightFormula:
        return WeightFormula()

    def scaled_weight(self) -> WeightFormula:
        if self.fixed:
            raise InputError("--extra scaled needs a density, and a singular --cov leaves none.\nUse --extra log.")
        return WeightFormula("scaled_weight", partial(root_determinant, self.covariance or ()))


def _multiple(factor: Value, _: int, z: Value) -> tuple[Value, Value]:
    return factor * z, ONE
