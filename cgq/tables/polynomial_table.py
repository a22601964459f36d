"""The result of `cgq polynomials`."""

from collections.abc import Sequence
from dataclasses import dataclass

from cgq.tables.results import Result


@dataclass(frozen=True, kw_only=True, repr=False)
class Polynomials(Result):
    """The orthogonal polynomials p_0 to p_{n-1}, in powers of x."""

    form: str
    """`monic` or `orthonormal`."""

    @property
    def n(self) -> int:
        return int(self.columns["k"][-1]) + 1

    @property
    def title(self) -> str:
        return f"table of the {self.form} polynomials up to degree {self.n - 1}"

    def by_degree[T](self, column: Sequence[T]) -> tuple[tuple[T, ...], ...]:
        """Split a column of the table into one part for each polynomial."""
        return tuple(tuple(column[k * (k + 1) // 2 : (k + 1) * (k + 2) // 2]) for k in range(self.n))

    @property
    def coefficients(self) -> tuple[tuple[float, ...], ...]:
        """Entry [k][j] multiplies x^j in p_k. That is the order of numpy.polynomial.Polynomial."""
        return self.by_degree(self.floats("coefficient"))
