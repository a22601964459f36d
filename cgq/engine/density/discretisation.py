"""Refine the panels of a density until its recurrence coefficients are right to a level's bits."""

import math

import gmpy2
from gmpy2 import mpfr

from cgq.engine.density import asymptotics
from cgq.engine.density.stieltjes import StieltjesResult, stieltjes
from cgq.engine.density.validity import DensitySurvey
from cgq.engine.measure import Measure
from cgq.engine.recurrence import JacobiMatrix
from cgq.errors import SamplingError
from cgq.progress import Progress
from cgq.sampling.breaks import PLACE_BITS
from cgq.sampling.cells import Importance
from cgq.sampling.panels import Mesh, Panel
from cgq.sampling.placement import Periods

_MARGIN = 8
"""What is left out is this many bits below a level's error, since there may be many such parts."""
_FORECAST_FROM = 48
"""From this many moments on, a trial at a smaller size costs less than the passes that it saves."""
_TRIAL_BITS = 32
"""A forecast needs only the first digits of the trial's coefficients."""
_PERIODS_FROM = 32
"""With fewer moments, the usual step follows the polynomials' oscillation anyway."""
_MOST_ROUNDS = 100
"""Each round halves a step, cuts a panel or reaches further out, so a density that settles needs far fewer."""


class Discretisation:
    """Each level takes a finer step than the last, and so shares no error with it."""

    def __init__(self, measure: Measure, survey: DensitySurvey, count: int) -> None:
        survey.check_ends(count)
        self._measure, self._survey, self._count = measure, survey, count
        self.finite_moments = survey.finite_moments
        self._mesh: Mesh | None = None
        self._result: StieltjesResult | None = None
        """The latest coefficients, or a forecast of them, which has no errors."""
        self._spare_bits = 32
        """For weights that are narrow beside their distance from 0."""

    def _foresee(self, progress: Progress) -> None:
        """For a large table, foresee from a small one where the samples will be needed."""
        if self._result is None and self._count >= _FORECAST_FROM:
            trial = Discretisation(self._measure, self._survey, max(self._count // (2 * asymptotics.STAGE), 8) * 2)
            trial.recurrence(_TRIAL_BITS, lambda _, done, total: progress("a trial run", done, total))
            assert trial._result is not None
            self._spare_bits, spans = trial._spare_bits, self._survey.spans()
            with gmpy2.context(precision=64 + self._spare_bits):
                low, high = (
                    mpfr(end.place) if end else gmpy2.inf(way) for end, way in ((spans[0][0], -1), (spans[-1][1], 1))
                )
                support = (-high if self._measure.centre == 0 else low, high)
                self._result = asymptotics.extended(trial._result, self._count, support)

    def recurrence(self, bits: int, progress: Progress) -> JacobiMatrix[mpfr]:
        """Return the standard variable's coefficients. Raises SamplingError if the panels do not converge."""
        self._foresee(progress)
        mesh = self._mesh = Mesh(self._survey, bits, self._mesh)
        periods: Periods | None = None
        rough: list[Panel] | None = None
        with gmpy2.context(precision=64):
            for _ in range(_MOST_ROUNDS):
                importance = self._importance(bits + _MARGIN)
                if periods is None and self._result and 2 * len(self._result.recurrence.alpha) >= _PERIODS_FROM:
                    periods = asymptotics.periods(self._result.recurrence)
                # While the samples end too soon, their errors are those of a jump and prove nothing.
                if not mesh.cover(importance, progress, periods) and rough is not None:
                    if not rough:
                        assert self._result is not None
                        self._survey.check_between_samples(mesh.panels)
                        return self._centred(self._result.recurrence, bits)
                    for panel in rough:
                        mesh.refine(panel, importance)
                    mesh.cover(importance, progress, periods)
                self._survey.check_ends(self._count)
                self._survey.check_samples(mesh.panels)
                rough = self._integrate(mesh.panels, bits, progress)
                if (
                    self._result and len(self._result.recurrence.alpha + self._result.recurrence.beta) < self._count
                ):  # for lack of samples
                    for panel in mesh.panels:
                        mesh.refine(panel, importance)
                    rough = None
        raise SamplingError(
            "the integrals of the density do not settle.\nMark its kinks, jumps and peaks with --break X."
        )

    def _centred(self, matrix: JacobiMatrix[mpfr], bits: int) -> JacobiMatrix[mpfr]:
        """Every alpha of a symmetric weight is its centre, which the samples show only to within their errors."""
        if (centre := self._measure.centre) is None:
            return matrix
        return JacobiMatrix([mpfr(centre, bits + self._spare_bits)] * len(matrix.alpha), matrix.beta, centre)

    def _importance(self, bits: int) -> Importance:
        if self._result is None:
            return Importance.above(self._survey.log_mass - bits * math.log(2))
        return asymptotics.importance(
            self._result, self._count, bits, self._spare_bits, forecast=not self._result.errors
        )

    def _integrate(self, panels: list[Panel], bits: int, progress: Progress) -> list[Panel] | None:
        """Run Stieltjes's procedure; return the panels that are too coarse, or None to run it again."""
        with gmpy2.context(precision=bits + self._spare_bits, trap_overflow=True):
            groups = [panel.weighted(parity) for panel in panels for parity in (0, 1)]
            count = min(self._count, sum(map(len, groups)))
            if count == 0:
                self._survey.lower_mass()
                return None
            result = stieltjes(groups, count, self._measure.centre == 0, progress)
        needed = 2 * self._spare_bits if result is None else _offset_bits(result) + 16
        if result is None or needed > self._spare_bits:
            self._spare_bits = min(needed + 16, 4 * PLACE_BITS)
            return None
        self._result = result
        return [
            panel
            for panel, error in zip(panels, result.errors)
            if error * len(panels) > gmpy2.exp2(-panel.share * bits)
        ]


def _offset_bits(result: StieltjesResult) -> int:
    """Return the bits by which some alpha exceeds the spread of the weight around it."""
    alpha, beta, _ = result.recurrence
    widths = [*map(gmpy2.sqrt, beta[1:]), result.width]
    offsets = [gmpy2.get_exp(a) - gmpy2.get_exp(w) for a, w in zip(alpha, widths) if a and gmpy2.is_finite(w)]
    return int(max(offsets, default=0))
