"""What the ladder's problems share: step 1, and the refusals that it may lead to."""

from functools import cached_property

from gmpy2 import mpq

from cgq.engine.coefficients.kinds import Shape
from cgq.engine.coefficients.route import Route
from cgq.engine.ladder import Rung, Start
from cgq.engine.levels import Level
from cgq.engine.problems import refusals
from cgq.engine.problems.refusals import Job
from cgq.engine.problems.sensitivity import SURELY_ROUNDED_DIGITS, RoundingTrials
from cgq.engine.recurrence import Fault
from cgq.engine.rounding import Rounder
from cgq.errors import CgqError
from cgq.formula.arithmetic import rational
from cgq.progress import Progress
lazy from cgq.engine.problems.exact import ExactAnswers, find_fault

_CHECKED_IN_A_SHORT_LIST = 200
"""Moments that are searched for a fault, only to word a refusal. Exact arithmetic on more would take seconds."""


class MeasureProblem:
    """A table that rests on the first `count` moments of a measure."""

    shape: Shape | None = None

    def __init__(self, route: Route, count: int, job: Job) -> None:
        """Raises if the measure is known to lack those moments."""
        route = route.for_moments(count)
        self.route, self.count, self.job = route, count, job
        self.measure = measure = route.measure
        self.method = route.method
        if measure.listed_moments is not None and count > measure.listed_moments:
            raise refusals.too_few_listed(measure, job, count, self._usable(measure.listed_moments))
        if measure.points is not None and self._points_needed() > measure.points:
            raise refusals.too_few_points(measure, job, int(measure.points))
        self.step_one = route.step_one(count)
        finite = self.step_one.finite_moments()
        if finite is not None and count > finite:
            raise refusals.divergent(measure, job, finite)
        if self._surely_rounded() and not (measure.rounded and measure.rounded.in_doubles):  # samples check their own
            self._check_digits()

    def _usable(self, listed: int) -> int:
        """Return how many of a list's moments make a rule: a fault or rounding may spoil the last."""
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
    def exact(self) -> ExactAnswers:
        return ExactAnswers(self.measure, self.count, self.shape)

    @cached_property
    def _exact_mass(self) -> mpq | None:
        return self.measure.exact_mass()

    def mass[T](self, beta_0: T) -> T | mpq:
        return beta_0 if self._exact_mass is None else self._exact_mass

    def final_centre(self, centre: mpq | None) -> mpq | None:
        """Return a centre in the final x, if it is rational there too."""
        return None if centre is None else rational(lambda a: self.measure.placement.final(a, centre))

    def start(self, rounder: Rounder, target: int, progress: Progress) -> Start:
        return self.step_one.start(rounder, target, progress)

    def prepare(self, rungs: list[Rung], progress: Progress) -> None:
        self.step_one.prepare(rungs, progress)

    def fill(self, level: Level, below: Level | None, progress: Progress) -> None:
        raise NotImplementedError

    def equals(self, column: str, row: int, candidate: mpq, level: Level) -> bool | None:
        raise NotImplementedError

    def exact_fault(self, coefficients: int) -> Fault | None:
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
