"""The recurrence coefficients, as a problem for the ladder. It ends at step 1."""

from collections.abc import Callable

import gmpy2
from gmpy2 import mpq

from cgq.engine.coefficients.route import Route
from cgq.engine.fields import Algebraic, Field, precision
from cgq.engine.levels import Level
from cgq.engine.problems.base import MeasureProblem
from cgq.engine.problems.refusals import Job
from cgq.engine.recurrence import JacobiMatrix, place
from cgq.progress import Progress


class CoefficientsProblem(MeasureProblem):
    """A table that is a formula in step 1's coefficients. The proof evaluates the same formula in balls."""

    def tabulate[N: Algebraic](
        self, standard: JacobiMatrix[N], field: Field[N], sqrt: Callable[[N], N]
    ) -> dict[str, list[N | mpq]]:
        raise NotImplementedError

    def fill(self, level: Level, below: Level | None, progress: Progress) -> None:
        found = self.step_one.at(level, progress)
        if found.complete:
            field, level.nodes = self.step_one.field(level.bits), found.matrix.alpha[:1]  # the rule of one node
            with precision(field.working_bits):
                level.columns = self.tabulate(found.matrix, field, gmpy2.sqrt)


class RecurrenceProblem(CoefficientsProblem):
    """The first n coefficients of each sort; if `orthonormal`, with the square roots of the betas."""

    def __init__(self, route: Route, n: int, orthonormal: bool = False) -> None:
        self._orthonormal = orthonormal
        super().__init__(route, 2 * n, Job(f"a recurrence of {n} terms", "-n", lambda moments: moments // 2))

    def tabulate[N: Algebraic](
        self, standard: JacobiMatrix[N], field: Field[N], sqrt: Callable[[N], N]
    ) -> dict[str, list[N | mpq]]:
        matrix = place(standard, self.measure.placement, field)
        centre, mass = self.final_centre(matrix.centre), self.mass(matrix.beta[0])
        alpha: list[N | mpq] = [a if centre is None else centre for a in matrix.alpha]
        if self._orthonormal:
            return {"diagonal": alpha, "off_diagonal": [*map(sqrt, matrix.beta)], "mass": [mass]}
        return {"alpha": alpha, "beta": [mass, *matrix.beta[1:]], "mass": [mass]}

    def equals(self, column: str, row: int, candidate: mpq, level: Level) -> bool | None:
        if column == "off_diagonal":
            column, candidate = "beta", candidate * candidate
        if column == "mass" or (column, row) == ("beta", 0):
            return self.exact.mass_is(candidate)
        return self.exact.coefficient_is("beta" if column == "beta" else "alpha", row, candidate)
