"""The moments, as a problem for the ladder."""

from functools import partial

from gmpy2 import mpq

from cgq.engine.coefficients.moments import final_moments, moments_from_recurrence, standard_moments, unit_moments
from cgq.engine.coefficients.route import Route
from cgq.engine.fields import Number, RoundedField, precision
from cgq.engine.ladder import Start
from cgq.engine.levels import Level
from cgq.engine.problems.base import MeasureProblem
from cgq.engine.problems.refusals import Job
from cgq.engine.recurrence import Fault, place
from cgq.engine.rounding import Rounder
from cgq.errors import CgqError, NoRuleError
from cgq.formula.accuracy import ALLOWED_LOSS
from cgq.formula.arithmetic import Arithmetic, rational
from cgq.formula.values import ONE, ZERO, Undefined, Value
from cgq.progress import Progress


class MomentsProblem(MeasureProblem):
    """The first `count` moments."""

    def __init__(self, route: Route, count: int) -> None:
        super().__init__(route, count, Job(f"a list of {count} moments", "--count", lambda m: m))

    def _usable(self, listed: int) -> int:
        return listed

    def _check_digits(self) -> None:
        """The moments themselves keep their digits."""

    def _points_needed(self) -> int:
        return 1

    def start(self, rounder: Rounder, target: int, progress: Progress) -> Start:
        if self.method.sampled:
            return super().start(rounder, target, progress)
        return Start(target + ALLOWED_LOSS + self.count.bit_length())

    def fill(self, level: Level, below: Level | None, progress: Progress) -> None:
        moments = (self._sampled if self.method.sampled else self._closed)(level, progress)
        level.columns = {"moment": moments, "mass": moments[:1]}

    def _sampled(self, level: Level, progress: Progress) -> list[Number]:
        found = self.step_one.at(level, progress)
        field = self.step_one.field(level.bits)
        with precision(field.working_bits):
            matrix = place(found.matrix, self.measure.placement, field)
            moments: list[Number] = [*moments_from_recurrence(matrix, self.count)]
        if self.final_centre(matrix.centre) == 0:
            moments[1::2] = [ZERO] * (self.count // 2)
        return [self.mass(moments[0]), *moments[1:]]

    def _closed(self, level: Level, progress: Progress) -> list[Number]:
        def compute(arithmetic: Arithmetic) -> list[Value]:
            arithmetic.on_term = partial(progress, "moments")
            standard = standard_moments(self.measure, arithmetic, self.count)
            return final_moments(standard, self.measure.placement, arithmetic)

        field = RoundedField(level.bits)
        with level.timing("moments"):
            try:
                return list(map(field.entry, field.values(compute)))
            except Undefined as error:
                raise NoRuleError(f"{error}.\nCheck the moment of order 0.") from None

    def equals(self, column: str, row: int, candidate: mpq, level: Level) -> bool | None:
        measure, closed = self.measure, self.measure.closed
        if closed is None:
            return candidate == 0 if row % 2 and self.final_centre(measure.centre) == 0 else None

        def moment(arithmetic: Arithmetic) -> Value:
            if closed.mass is None:
                standard = standard_moments(measure, arithmetic, row + 1)
            else:  # the recurrence is often rational where the moment formula is not
                mass = ONE if measure.placement.normalize else closed.mass(arithmetic)
                standard = [mass * moment for moment in unit_moments(measure, arithmetic, row + 1)]
            return final_moments(standard, measure.placement, arithmetic)[row]

        value = rational(moment)
        return None if value is None else value == candidate

    def exact_fault(self, coefficients: int) -> Fault | None:
        return None

    def stalled(self, coefficients: int, bits: int) -> CgqError | None:
        return None
