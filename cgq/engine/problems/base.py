"""What the ladder's problems share, and the two that end at step 1: coefficients and moments."""

from functools import cached_property, partial
from typing import TYPE_CHECKING

from gmpy2 import mpq

from cgq.engine.coefficients.kinds import Shape
from cgq.engine.coefficients.moments import final_moments
from cgq.engine.coefficients.step_one import StepOne
from cgq.engine.fields import Number, RoundedField, precision
from cgq.engine.ladder import Start
from cgq.engine.levels import Level
from cgq.engine.measure import Measure
from cgq.engine.problems import refusals
from cgq.engine.problems.refusals import Job
from cgq.engine.problems.sensitivity import SURELY_ROUNDED_DIGITS, RoundingTrials
from cgq.engine.progress import Progress
from cgq.engine.recurrence import Fault, moments_from_recurrence, place
from cgq.engine.rounding import Rounder
from cgq.errors import CgqError, NoRuleError
from cgq.formula.accuracy import ALLOWED_LOSS
from cgq.formula.arithmetic import Arithmetic, constant, rational
from cgq.formula.values import ONE, ZERO, Undefined, Value, is_exact

if TYPE_CHECKING:
    from cgq.engine.problems.exact import ExactAnswers

_CHECKED_IN_A_SHORT_LIST = 200


def entry(field: RoundedField, value: Value) -> Number:
    """Return a formula's value for a Level's column, still exact if it is rational."""
    return value if is_exact(value) else field.convert(value)


class MeasureProblem:
    """A table that rests on the first `count` moments of a measure."""

    shape: Shape | None = None

    def __init__(self, measure: Measure, count: int, method: str, job: Job, jobs: int = 1) -> None:
        """Raises if the measure is known to lack those moments."""
        self.measure, self.count, self.method, self.job = measure, count, method, job
        if measure.listed_moments is not None and count > measure.listed_moments:
            raise refusals.too_few_listed(measure, job, count, self._usable(measure.listed_moments))
        if measure.points is not None and self._points_needed() > measure.points:
            raise refusals.too_few_points(measure, job, int(measure.points))
        self.coefficients = StepOne(measure, count, method, jobs)
        finite = self.coefficients.finite_moments()
        if finite is not None and count > finite:
            raise refusals.divergent(measure, job, finite)
        if self._surely_rounded():
            self._check_digits()

    def _usable(self, listed: int) -> int:
        """Return how many of a list's moments make a rule: a fault or rounding may spoil the last."""
        from cgq.engine.problems.exact import find_fault

        checked = min(listed, _CHECKED_IN_A_SHORT_LIST)
        usable = [fault.usable] if (fault := find_fault(self.measure, checked)) else []
        if self._surely_rounded() and (steady := RoundingTrials(self.measure, checked).steady_moments()) < checked:
            usable.append(steady)
        return min(usable, default=listed)

    def _surely_rounded(self) -> bool:
        return self.measure.rounded is not None and self.measure.rounded.digits >= SURELY_ROUNDED_DIGITS

    def _check_digits(self) -> None:
        """Refuse a table of which the rounded input fixes no digit at all."""
        trials = RoundingTrials(self.measure, self.count)
        if (steady := trials.steady_moments()) < self.count:
            exact = self.exact_fault(steady // 2)
            if fault := exact if exact and exact.witness == 0 else trials.certain_fault():
                raise refusals.explain(self.measure, self.job, fault)
            raise refusals.too_few_digits(self.measure, self.job, steady)

    def _points_needed(self) -> int:
        return (self.count + 1) // 2

    @cached_property
    def exact(self) -> "ExactAnswers":
        from cgq.engine.problems.exact import ExactAnswers

        return ExactAnswers(self.measure, self.count, self.shape)

    @cached_property
    def _exact_mass(self) -> mpq | None:
        return self.measure.exact_mass()

    def mass(self, beta_0: Number) -> Number:
        return beta_0 if self._exact_mass is None else self._exact_mass

    def start(self, rounder: Rounder, target: int, progress: Progress) -> Start:
        return self.coefficients.start(rounder, target, progress)

    def prepare(self, rungs: list[tuple[int, int]], progress: Progress) -> None:
        self.coefficients.prepare(rungs, progress)

    def fill(self, level: Level, below: Level | None, progress: Progress) -> None:
        raise NotImplementedError

    def equals(self, column: str, row: int, candidate: mpq, level: Level) -> bool | None:
        return self.exact.equals(column, row, candidate)

    def exact_fault(self, coefficients: int) -> Fault | None:
        from cgq.engine.problems.exact import find_fault

        count = min(self.count, 2 * coefficients + 1)
        return find_fault(self.measure, count, self.shape if count == self.count else None)

    def refusal(self, fault: Fault) -> CgqError:
        rounded = self.measure.rounded is not None and fault.reason in ("moments", "support") and fault.witness != 0
        if rounded and RoundingTrials(self.measure, self.count).certain_fault() is None:
            return refusals.too_few_digits(self.measure, self.job, fault.usable)
        return refusals.explain(self.measure, self.job, fault)

    def stalled(self, coefficients: int, bits: int) -> CgqError | None:
        if 2 * coefficients >= self.count or self.measure.points is not None:
            return None
        return refusals.stalled(self.measure, self.job, coefficients, bits)


class RecurrenceProblem(MeasureProblem):
    """The first n coefficients of each sort."""

    def __init__(self, measure: Measure, n: int, method: str, jobs: int = 1) -> None:
        job = Job(f"a recurrence of {n} terms", "-n", lambda moments: moments // 2)
        super().__init__(measure, 2 * n, method, job, jobs)

    def fill(self, level: Level, below: Level | None, progress: Progress) -> None:
        outcome = self.coefficients.at(level, progress)
        if outcome.complete:
            field = RoundedField(level.bits)
            with precision(level.bits):
                alpha, beta, _ = place(outcome.recurrence, self.measure, field)
            if level.centre is not None:
                alpha = [level.centre] * len(alpha)
            mass = self.mass(beta[0])
            level.columns = {"alpha": alpha, "beta": [mass, *beta[1:]], "mass": [mass]}


class MomentsProblem(MeasureProblem):
    """The first `count` moments."""

    def __init__(self, measure: Measure, count: int, method: str) -> None:
        super().__init__(measure, count, method, Job(f"a list of {count} moments", "--count", lambda m: m))

    def _usable(self, listed: int) -> int:
        return listed

    def _check_digits(self) -> None:
        """The moments themselves keep their digits."""

    def _points_needed(self) -> int:
        return 1

    def start(self, rounder: Rounder, target: int, progress: Progress) -> Start:
        if self.method == "stieltjes":
            return super().start(rounder, target, progress)
        return Start(target + ALLOWED_LOSS + self.count.bit_length())

    def fill(self, level: Level, below: Level | None, progress: Progress) -> None:
        field = RoundedField(level.bits)
        if self.method == "stieltjes":
            outcome = self.coefficients.at(level, progress)
            with precision(level.bits):
                moments = moments_from_recurrence(place(outcome.recurrence, self.measure, field), self.count)
            if level.centre == 0:
                moments[1::2] = [ZERO] * (self.count // 2)
            moments[0] = self.mass(moments[0])
        else:

            def compute(arithmetic: Arithmetic) -> list[Value]:
                arithmetic.on_term = partial(progress, "moments")
                return final_moments(self.measure, arithmetic, self.count)

            with level.timing("moments"):
                try:
                    values = field.values(compute)
                except Undefined as error:
                    raise NoRuleError(f"{error}.\nCheck the moment of order 0.") from None
                moments = [entry(field, value) for value in values]
        level.columns = {"moment": moments, "mass": moments[:1]}

    def equals(self, column: str, row: int, candidate: mpq, level: Level) -> bool | None:
        if self.method == "stieltjes":
            return None
        measure = self.measure
        if measure.recurrence is not None:  # it is often rational where the moment formula is not
            measure = measure._replace(moments=None, mass=constant(ONE) if measure.normalize else measure.mass)
        value = rational(lambda arithmetic: final_moments(measure, arithmetic, row + 1)[row])
        return None if value is None else bool(value == candidate)

    def exact_fault(self, coefficients: int) -> Fault | None:
        return None

    def stalled(self, coefficients: int, bits: int) -> CgqError | None:
        return None
