"""The recurrence coefficients, as a problem for the ladder. It ends at step 1."""

from gmpy2 import mpq

from cgq.engine.coefficients.route import Route
from cgq.engine.fields import Number, precision
from cgq.engine.levels import Level
from cgq.engine.problems.base import MeasureProblem
from cgq.engine.problems.refusals import Job
from cgq.engine.progress import Progress
from cgq.engine.recurrence import place


class RecurrenceProblem(MeasureProblem):
    """The first n coefficients of each sort."""

    def __init__(self, route: Route, n: int) -> None:
        super().__init__(route, 2 * n, Job(f"a recurrence of {n} terms", "-n", lambda moments: moments // 2))

    def fill(self, level: Level, below: Level | None, progress: Progress) -> None:
        outcome = self.step_one.at(level, progress)
        if outcome.complete:
            field = self.step_one.field(level.bits)
            with precision(field.working_bits):
                matrix = place(outcome.matrix, self.measure.placement, field)
            centre, mass = self.final_centre(matrix.centre), self.mass(matrix.beta[0])
            alpha: list[Number] = [a if centre is None else centre for a in matrix.alpha]
            level.columns = {"alpha": alpha, "beta": [mass, *matrix.beta[1:]], "mass": [mass]}

    def equals(self, column: str, row: int, candidate: mpq, level: Level) -> bool | None:
        if column == "mass" or (column, row) == ("beta", 0):
            return self.exact.mass_is(candidate)
        return self.exact.coefficient_is(column, row, candidate)
