"""Refine the panels of a density until its recurrence coefficients are right to a level's bits."""

from collections.abc import Callable
from functools import partial

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.coefficients.density.grids import Span
from cgq.engine.coefficients.density.panels import Panel, Sample
from cgq.engine.coefficients.density.sampling import PLACE_BITS, Sampler
from cgq.engine.coefficients.density.stieltjes import Result, stieltjes
from cgq.engine.coefficients.density.survey import Survey
from cgq.engine.measure import Measure
from cgq.engine.progress import Progress
from cgq.engine.recurrence import JacobiMatrix
from cgq.errors import AccuracyError

_COARSE_SHARE = 0.6
"""Halving the step about squares the error, so the rule with twice the step needs this share of the bits."""
_SAMPLES_PER_BIT = 150
"""A panel is given up at this many samples for each bit and each coefficient."""
_SWITCH_SEARCH_FROM = 400
_MOST_ROUNDS = 100


class Discretisation:
    """Keeps the panels between levels. Each level takes a finer step, and so shares no error with the last."""

    def __init__(self, measure: Measure, survey: Survey, count: int) -> None:
        assert measure.density is not None
        self._curve, self._count, self._symmetric = measure.density.at, count, measure.centre == 0
        self._survey = survey
        self.finite_moments = self._survey.finite_moments
        self._panels: dict[Span, Panel] = {}
        self._result: Result | None = None
        self._bits = 0
        self._spare_bits = 32
        """For weights that are narrow beside their distance from 0."""

    def recurrence(self, bits: int, progress: Progress) -> JacobiMatrix[mpfr]:
        """Return the standard variable's coefficients. Raises AccuracyError if the panels do not converge."""
        sampler = Sampler(self._curve, bits)
        with gmpy2.context(precision=64):
            for panel in self._panels.values():
                panel.step *= min(0.9, self._bits / bits)
                panel.restart(sampler, bits)
            self._bits = bits
            self._lay_out(sampler)
            self._spread(progress)
            for _ in range(_MOST_ROUNDS):
                rough = self._integrate(progress)
                if rough is None:
                    continue
                # While the samples end too soon, their errors are those of a jump and prove nothing.
                if self._spread(progress):
                    continue
                if not rough:
                    assert self._result is not None
                    return self._result.recurrence
                for panel in rough:
                    self._refine(panel)
                self._lay_out(sampler)
                self._spread(progress)
        raise AccuracyError(
            "the integrals of the density do not settle.\nMark its kinks, jumps and peaks with --break X."
        )

    def _lay_out(self, sampler: Sampler) -> None:
        panels = {}
        for span in self._survey.spans():
            if (panel := self._panels.get(span)) is None:
                panel = Panel(span, self._survey, min(1 / 16, 6 / self._bits), self._count)
                panel.restart(sampler, self._bits)
            panels[span] = panel
        self._panels = panels

    def _most_samples(self) -> int:
        return _SAMPLES_PER_BIT * (self._bits + self._count // 2)

    def _spread(self, progress: Progress) -> bool:
        importance, least = self._importance(), gmpy2.exp2(-self._bits - 8)
        grown = [
            panel.spread(lambda sample: bool(importance(sample, least) >= least), 3 * self._most_samples(), progress)
            for panel in self._panels.values()
        ]
        return any(grown)

    def _importance(self) -> Callable[[Sample, mpfr], mpfr]:
        """Return a sample's share of the integrals of all the orthonormal polynomials squared.

        The function may stop counting once the share passes its second argument.
        """
        if self._result is None:
            total = sum(sample.mass for panel in self._panels.values() for sample in panel.samples.values())
            return lambda sample, enough: sample.mass / total if total else mpfr(0)
        return partial(_importance, self._result, self._bits + self._spare_bits)

    def _integrate(self, progress: Progress) -> list[Panel] | None:
        """Run Stieltjes's procedure; return the panels that are too coarse, or None to run it again."""
        panels = list(self._panels.values())
        with gmpy2.context(precision=self._bits + self._spare_bits, trap_overflow=True):
            groups = [
                [(x, mass * panel.step) for k, (x, mass) in panel.samples.items() if mass and k % 2 == parity]
                for panel in panels
                for parity in (0, 1)
            ]
            count = min(self._count, sum(map(len, groups)) // 2)
            if count == 0:
                return panels
            result = stieltjes(groups, count, self._symmetric, progress)
        needed = 2 * self._spare_bits if result is None else _offset_bits(result) + 16
        if result is None or needed > self._spare_bits:
            self._spare_bits = min(needed + 16, 4 * PLACE_BITS)
            return None
        self._result = result
        tolerance = gmpy2.exp2(-_COARSE_SHARE * self._bits) / len(panels)
        rough = [panel for panel, error in zip(panels, result.errors) if error > tolerance]
        return rough or (panels if count < self._count else [])

    def _refine(self, panel: Panel) -> None:
        """Cut a panel at any kinks between its samples, or between scales that lie far apart; else halve its step."""
        if len(panel.samples) >= _SWITCH_SEARCH_FROM:
            importance, least = self._importance(), gmpy2.exp2(-self._bits - 8)
            places = sorted(
                mpq(sample.x)
                for sample in panel.samples.values()
                if sample.x.precision + abs(gmpy2.get_exp(sample.x)) < self._bits + PLACE_BITS // 2
                and self._survey.has_switches
                and importance(sample, least) >= least
            )
            if self._survey.add_switches(places):
                return
        if 2 * len(panel.samples) > self._most_samples() and self._survey.add_rungs(panel.span, self._bits):
            return
        if len(panel.samples) > self._most_samples() or panel.step < 2.0**-40:
            raise AccuracyError(
                f"the density does not integrate smoothly near x = {self._survey.where(self._roughest(panel))}.\n"
                "If it has a kink, jump or singularity there, give the exact place with --break X; "
                "if it oscillates for ever, cut it off with --support LO HI."
            )
        panel.halve()

    def _roughest(self, panel: Panel) -> mpfr:
        """Return the x where a panel's integrand is least smooth: high differences leave only that."""
        importance, samples = self._importance(), panel.samples
        with gmpy2.context(precision=self._bits):
            heights = {k: importance(sample, gmpy2.inf()) for k, sample in samples.items()}
            for _ in range(12):
                heights = {k: heights.get(k - 1, 0) - 2 * h + heights.get(k + 1, 0) for k, h in heights.items()}
        return samples[max(heights, key=lambda k: abs(heights[k]))].x


def _importance(result: Result, bits: int, sample: Sample, enough: mpfr) -> mpfr:
    alpha, beta, _ = result.recurrence
    share = sample.mass / beta[0]
    if not share or share >= enough:
        return share
    with gmpy2.context(precision=bits):
        x, value, before, total, factor = sample.x, mpfr(1), mpfr(0), share, share
        for a, b, b_next in zip(alpha, beta, beta[1:]):
            value, before, factor = (x - a) * value - b * before, value, factor / b_next
            total += factor * value * value
        return total * (1 + abs(x - alpha[-1]) / result.width) if alpha else total


def _offset_bits(result: Result) -> int:
    """Return the bits by which some alpha exceeds the spread of the weight around it."""
    alpha, beta, _ = result.recurrence
    widths = [*map(gmpy2.sqrt, beta[1:]), result.width]
    offsets = [gmpy2.get_exp(a) - gmpy2.get_exp(w) for a, w in zip(alpha, widths) if a and gmpy2.is_finite(w)]
    return int(max(offsets, default=0))
