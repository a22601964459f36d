"""The integral of a curve over an interval, on the panels that densities use."""

from collections.abc import Iterable
from contextlib import suppress

import gmpy2
from gmpy2 import mpfr

from cgq.enclosure.bounder import NoEnclosure
from cgq.enclosure.tail_regions import NEAREST_START
from cgq.engine.density.curve_domain import domain_of
from cgq.engine.measure import Measure
from cgq.errors import AccuracyError, NoRuleError, SamplingError
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Curve, constant, is_infinite
from cgq.formula.estimate import OVERFLOW
from cgq.formula.values import ZERO
from cgq.integrals.crowding import crowded_place
from cgq.integrals.equal_steps import by_equal_steps
from cgq.integrals.goal import GUARD, Goal, Tally
from cgq.progress import Progress, silent
from cgq.sampling.breaks import Break, SideOfBreak
from cgq.sampling.cells import Cell, Importance
from cgq.sampling.examiner import Convergence, Examiner
from cgq.sampling.panels import Mesh, Panel
from cgq.sampling.survey import FARTHEST, Survey

_NOUN = "integrand"
_USUAL_CELLS = 64
"""The error left out is first shared among so many cells. Few surveys have more, which costs a second round."""
_LONG_SURVEY = 500
"""After so many bounds, a second or two, the few more that may foresee its failure cost little."""
_SAFETY = 8
"""Gauss rules of n and n + 1 nodes may be a few times closer to each other than to the integral."""
_MOST_ROUNDS = 60
"""Each round halves a step, cuts a panel or reaches further out, so an integral that settles needs far fewer."""


class _LongSurvey(Exception):
    """It is time to ask whether the survey can end."""


class Panels:
    """One survey serves every goal."""

    def __init__(self, curve: Curve, measure: Measure) -> None:
        """The measure supplies the interval, any breaks, and the x for messages."""
        with gmpy2.context(precision=64):
            self._support, self._survey = measure.support, Survey(curve, domain_of(measure, _NOUN), self._report)
        self._progress: Progress = silent
        self._bounds = 0
        """How many the survey has taken for the latest goal."""
        self._log_size = gmpy2.nan()
        """The logarithm of about the integral of the modulus, once the survey has begun."""
        self._room = _USUAL_CELLS
        """For so many cells, each of which may leave out its share of the error."""

    def __call__(self, goal: Goal) -> Tally:
        """Raises if the integral diverges."""
        self._progress, self._bounds = goal.progress, 0
        try:
            return self._integral(goal)
        except _LongSurvey:
            self._refuse_crowding(goal)
        return self._integral(goal)  # the survey goes on from where it was

    def _report(self, stage: str, done: int, total: int) -> None:
        self._progress(stage, done, total)
        self._bounds += 1
        if self._bounds == _LONG_SURVEY and not self._survey.examiner.by_samples:
            raise _LongSurvey

    def _refuse_crowding(self, goal: Goal) -> None:
        examiner = self._survey.examiner
        with gmpy2.context(precision=64), suppress(NoEnclosure):
            if (place := crowded_place(self._survey, self._support, goal)) is not None:
                raise SamplingError(
                    f"the integrand varies too finely to follow: near x = {examiner.where(place)} it has thousands "
                    "of jumps, kinks or periods that matter.\n"
                    "Raise the tolerance, or cut that part off with --support LO HI."
                )

    def _begin(self) -> None:
        log_size = self._survey.greatest_mass()
        _refuse_divergence(self._survey.ends(), self._survey.examiner)
        if log_size > FARTHEST:
            raise AccuracyError(f"the integral overflows: {OVERFLOW}.\nRescale the integrand.")
        self._log_size = log_size

    def _integral(self, goal: Goal) -> Tally:
        """A panel's even and odd samples are two rules, which must agree to all of the bits."""
        survey, mesh = self._survey, Mesh(self._survey, goal.bits + 2)
        with gmpy2.context(precision=64):
            if gmpy2.is_nan(self._log_size):
                self._begin()
            for turn in range(_MOST_ROUNDS):
                planned = goal.allowed(gmpy2.exp(self._log_size))
                importance = Importance.above(gmpy2.log(planned / (4 * self._room)))
                if turn == 0 and (tally := by_equal_steps(survey, importance, goal)):
                    rest = planned * sum(1 for _ in survey.all_cells()) / self._room
                    return tally._replace(value=tally.value + goal.within(rest), warnings=tuple(survey.warnings))
                mesh.cover(importance, goal.progress)
                _refuse_divergence(survey.ends(), survey.examiner)
                if (cells := sum(1 for _ in survey.all_cells())) > self._room:
                    self._room = 2 * cells
                    continue
                with gmpy2.context(precision=goal.bits + GUARD):
                    values, errors, sizes = zip((mpfr(0),) * 3, *map(_sums, mesh.panels))
                    value, size = gmpy2.fsum(values), mpfr(sum(sizes), 64)
                allowed = goal.allowed(size) if size else planned
                if 2 * allowed < planned:  # the bounds overstated the size, so more of the curve matters
                    self._log_size = gmpy2.log(size)
                elif rough := [p for p, error in zip(mesh.panels, errors[1:]) if error * len(errors) > allowed]:
                    for panel in rough:
                        mesh.refine(panel, importance)
                else:
                    left_out = planned / 2 if gmpy2.is_finite(self._log_size) else 0
                    error = sum(errors) + gmpy2.div_2exp(size, goal.bits + 1) + left_out
                    points = sum(len(panel.samples) for panel in mesh.panels)
                    return Tally(goal.number(value) + goal.within(error), size, points, tuple(survey.warnings))
        raise AccuracyError("the integral does not settle.\nMark the kinks, jumps and peaks with --break X.")


def _sums(panel: Panel) -> tuple[mpfr, mpfr, mpfr]:
    """Return a panel's integral, its error, and the integral of the modulus."""
    even, odd = ([weight for _, weight in panel.weighted(parity)] for parity in (0, 1))
    return gmpy2.fsum(even + odd), _SAFETY * abs(gmpy2.fsum(even) - gmpy2.fsum(odd)), gmpy2.fsum(map(abs, even + odd))


def judge_tails(curve: Curve, measure: Measure) -> None:
    """Refuse a curve that is not integrable towards an infinite end. Raises NoEnclosure if it has no bound there."""
    examiner, origin = Examiner(curve, domain_of(measure, _NOUN)), Break(constant(ZERO))
    ways = [way for end, way in zip(measure.support, (-1, 1)) if is_infinite(end.standard)]
    start = max([mpfr(NEAREST_START), *(2 * abs(approximate(end.standard)) for end in measure.support.finite_ends())])
    ends = [
        examiner.convergence(examiner.examined(Cell(SideOfBreak(origin, way, gmpy2.inf()), start, gmpy2.inf())))
        for way in ways
    ]
    _refuse_divergence(ends, examiner)
    if any(end.cell.is_guessed for end in ends):
        raise NoEnclosure("")


def _refuse_divergence(ends: Iterable[Convergence], examiner: Examiner) -> None:
    """Raise unless the modulus is integrable towards each end."""
    for end in sorted((end for end in ends if end.finite_moments == 0), key=lambda end: not end.certain):
        tail = end.cell.way > 0
        place = f"{'towards' if tail else 'at'} x = {examiner.where_ends(end.cell)}"
        way_out = f"{'Cut that tail off' if tail else 'Leave that point out'} with --support LO HI, or change g."
        if end.certain:
            raise NoRuleError(f"the integral diverges {place}.\n{way_out}")
        raise AccuracyError(f"the integral of |g| seems to diverge {place}: cgq finds no bound on it.\n{way_out}")
