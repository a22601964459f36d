"""The coefficients of the orthogonal polynomials, as a problem for the ladder. This is the paper's step 2."""

from collections.abc import Callable
from functools import cached_property
from itertools import accumulate
from math import isqrt
from operator import mul

from gmpy2 import mpq

from cgq.engine.coefficients.route import Route
from cgq.engine.fields import Algebraic, Field
from cgq.engine.levels import Level
from cgq.engine.problems.recurrence_problem import CoefficientsProblem
from cgq.engine.problems.refusals import Job
from cgq.engine.recurrence import JacobiMatrix, place, polynomials
from cgq.formula.values import ONE, ZERO


def position(row: int) -> tuple[int, int]:
    """Return the degree k and the power that a row of the table is for."""
    k = (isqrt(8 * row + 1) - 1) // 2
    return k, row - k * (k + 1) // 2


class PolynomialsProblem(CoefficientsProblem):
    """p_0 to p_{n-1}, one after the other, each from its constant up."""

    def __init__(self, route: Route, n: int, orthonormal: bool) -> None:
        self._n, self._orthonormal = n, orthonormal
        # p_k takes 2k moments, and its norm one more.
        job = Job(f"a list of {n} polynomials", "-n", lambda moments: moments and (moments - orthonormal) // 2 + 1)
        super().__init__(route, max(1, 2 * n - 2 + orthonormal), job)

    def tabulate[N: Algebraic](
        self, standard: JacobiMatrix[N], field: Field[N], sqrt: Callable[[N], N]
    ) -> dict[str, list[N | mpq]]:
        matrix = place(standard, self.measure.placement, field)
        symmetric, column = self.final_centre(matrix.centre) == 0, list[N | mpq]()
        norms = list(accumulate(map(sqrt, matrix.beta), mul))
        for k, monic in zip(range(self._n), polynomials(matrix)):
            row: list[N | mpq] = [c / norms[k] for c in monic] if self._orthonormal else [*monic[:-1], ONE]
            column += [ZERO if symmetric and (k - power) % 2 else c for power, c in enumerate(row)]
        return {"coefficient": column, "mass": [self.mass(matrix.beta[0])]}

    @cached_property
    def _exact_rows(self) -> tuple[list[list[mpq]], list[mpq]] | None:
        """The monic polynomials, and their squared norms over the mass."""
        if (matrix := self.exact.final()) is None:
            return None
        return list(polynomials(matrix)), list(accumulate(matrix.beta[1:], mul, initial=ONE))

    def equals(self, column: str, row: int, candidate: mpq, level: Level) -> bool | None:
        if column == "mass":
            return self.exact.mass_is(candidate)
        if self._exact_rows is None:
            return None
        (rows, norms), (k, power) = self._exact_rows, position(row)
        monic = rows[k][power]
        if not (self._orthonormal and monic * candidate > 0):
            return bool(monic == candidate)
        return self.exact.mass_is((monic / candidate) ** 2 / norms[k])
