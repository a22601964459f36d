"""Panels that cover whatever matters of a curve."""

import itertools
import math
from contextlib import suppress
from functools import partial

import gmpy2
from gmpy2 import mpfr

from cgq.enclosure.bounder import Bounder, NoEnclosure
from cgq.errors import SamplingError
from cgq.formula.interpreter import FormulaError
from cgq.progress import Progress
from cgq.sampling.breaks import Span
from cgq.sampling.cells import Importance
from cgq.sampling.evaluation import DEEPEST, Sampler
from cgq.sampling.panel_rules import Gaussian, Panel, Trapezoidal
from cgq.sampling.placement import Cuts, PanelLayout, Periods, cut_before, layouts
from cgq.sampling.survey import FARTHEST, Survey

_SAMPLES_PER_BIT = 150
_FINEST = 6
"""A panel is given up when it has both so many samples for each bit, and a step this much finer than planned."""
_MOST_IN_A_PLAN, _MOST_IN_ALL = 400, 3000
"""Samples for each bit, in one panel as first planned and in all: ten seconds' work, and a minute's."""
_MANY_SPANS = 6
"""From here on, a smooth span tries Gauss's rule first, which takes a sixth of the samples if it succeeds."""
_LARGEST_GAUSS = 64
"""Finding a larger rule's nodes, in O(size^2), costs more than the trapezoidal rule's extra samples."""
_CUT_FROM = 3
"""Samples for each bit, from which a cut at a narrow cell is likely to cost less than halving the step."""
_BATCH = 128
"""So many samples are taken together. Tracing the formula for them then costs a tenth of their time."""
_BATCH_GUARD, _BATCH_FACTORS = 64, (1, 4)
"""A batch has so many more bits than its values need. Those that cancel are tried again with a multiple of all that."""
_DIFFERENCES = 12
"""So many second differences remove what is smooth from a panel that has come near its limit of samples."""

__all__ = ["Mesh", "Panel"]


class Mesh:
    """The panels of a survey's curve, with samples good to `bits` bits.

    Call `cover`, sum the panels, `refine` those whose even and odd samples disagree, and repeat.
    """

    def __init__(self, survey: Survey, bits: int, coarser: Mesh | None = None) -> None:
        """It begins with what a `coarser` mesh has learnt of its steps."""
        self._survey, self._examiner, self._bits = survey, survey.examiner, bits
        self._sampler, self._bounder = Sampler(self._examiner.curve, bits), Bounder(self._examiner.curve)
        self._cuts: Cuts = coarser._cuts if coarser else {}
        self._earlier, self._earlier_bits = (coarser._panels, coarser._bits) if coarser else ({}, bits)
        self._panels: dict[Span, Panel] = {}

    @property
    def panels(self) -> list[Panel]:
        return list(self._panels.values())

    def cover(self, importance: Importance, progress: Progress, periods: Periods | None = None) -> bool:
        """Sample wherever the mass may matter; tell whether that took any new sample."""
        survey, panels = self._survey, {}
        survey.resolve(importance)
        with gmpy2.context(precision=64):
            for span in (spans := survey.spans()):
                for layout in layouts(span, survey.cells(span), self._cuts, importance, periods, self._examiner):
                    panels[layout.span] = self._panel(layout, periods, len(spans) >= _MANY_SPANS)
        self._panels = panels
        sizes = {panel: sum(map(len, panel.wanted())) for panel in self.panels}
        if sum(sizes.values()) > _MOST_IN_ALL * self._bits:
            raise self._too_many(max(sizes, key=sizes.__getitem__).layout)
        missing = {panel: panel.missing() for panel in self.panels}
        stage, done, total = f"sampling the {self._examiner.noun}", itertools.count(), sum(map(len, missing.values()))
        for panel, numbers in missing.items():
            for batch in (numbers[start : start + _BATCH] for start in range(0, len(numbers), _BATCH)):
                for _ in batch:  # an integral's budget counts the samples by their reports
                    progress(stage, next(done), total)
                panel.take(batch, partial(self._heights, importance))
        return total > 0

    def _panel(self, layout: PanelLayout, periods: Periods | None, many: bool) -> Panel:
        """Keep a panel's samples, or the map and the step that an earlier level found, if they still serve."""
        bits, span = self._bits, layout.span
        panel, known = self._panels.get(span), self._panels.get(span) or self._earlier.get(span)
        growth = 1 if panel else bits / self._earlier_bits
        if many and not isinstance(known, Trapezoidal) and (size := layout.gauss_size(periods)):
            if isinstance(panel, Gaussian) and 1.5 * panel.size > size:
                panel.layout = layout
                return panel
            size = max(size, math.ceil(known.size * growth**0.75) if isinstance(known, Gaussian) else 0)
            if size <= _LARGEST_GAUSS:
                return Gaussian(layout, size, bits)
        if isinstance(known, Trapezoidal):
            plan = layout.under(known.plan.map, bits, periods)
            if plan.step > known.step / (3 * growth) and plan.samples < 3 * growth**2 * known.plan.samples:
                if known is not panel:
                    extra = max(0, 1 / known.step - 1 / known.plan.step) * growth
                    return Trapezoidal(layout, plan, 1 / (1 / plan.step + extra), bits)
                known.layout, known.plan = layout, plan
                if plan.step < known.step / 1.5:
                    known.halve()
                return known
        return self._planned(layout, periods)

    def _planned(self, layout: PanelLayout, periods: Periods | None) -> Panel:
        plan = layout.plan(self._bits, periods)
        if plan.samples > _MOST_IN_A_PLAN * self._bits and not plan.map.coordinate.oscillates:
            raise self._too_many(layout)
        return Trapezoidal(layout, plan, plan.step, self._bits)

    def _heights(self, importance: Importance, xs: list[mpfr]) -> list[mpfr]:
        """Most values are had all at once. The rest, which cancel or overflow, are followed one by one."""
        known: dict[mpfr, mpfr] = {}
        for factor in () if self._examiner.by_samples else _BATCH_FACTORS:
            if rest := [x for x in xs if x not in known and abs(gmpy2.get_exp(x)) < DEEPEST]:
                with suppress(NoEnclosure):
                    known |= self._bounder.values(rest, factor * (self._bits + _BATCH_GUARD), self._bits)
        return [known[x] if x in known else self._height(importance, x) for x in xs]

    def _height(self, importance: Importance, x: mpfr) -> mpfr:
        examiner = self._examiner
        try:
            height = self._sampler(x, importance.floor)
        except FormulaError as error:
            raise examiner.undefined(error, x) from None
        if height is None and examiner.by_samples:
            return mpfr(0)  # unless it is negligible there, that is a jump, and the panel does not converge
        if height is None or gmpy2.is_infinite(height):
            raise SamplingError(
                f"the {examiner.noun} has mass at x = {examiner.where(x)}, where its parts overflow or cancel.\n"
                "Write it as exp(...) of a sum, or with erfc, expm1 and log1p."
            )
        if not height and _underflow_matters(importance, x):
            raise SamplingError(
                f"the {examiner.noun} underflows at x = {examiner.where(x)}, where it may still change a digit.\n"
                "Cut that part off with --support LO HI, or ask for fewer digits."
            )
        return height

    def refine(self, panel: Panel, importance: Importance) -> None:
        """Make a panel finer; the next `cover` takes the samples. Raises SamplingError if it will not converge."""
        layout, bits = panel.layout, self._bits
        if isinstance(panel, Gaussian):
            size = 2 * panel.size
            with gmpy2.context(precision=64):
                finer = Gaussian(layout, size, bits) if size <= _LARGEST_GAUSS else self._planned(layout, None)
            self._panels[layout.span] = finer
            return
        assert isinstance(panel, Trapezoidal)
        large = len(panel.samples) > _CUT_FROM * bits and not panel.plan.map.coordinate.oscillates
        if large and (narrow := layout.narrow_cell(None, urgent=True)):
            cut_before(narrow, self._cuts)
            return
        crowded = len(panel.samples) > _SAMPLES_PER_BIT * self._bits
        if panel.plan.step / panel.step > (_FINEST if crowded else 2**40):
            examiner = self._examiner
            place = examiner.where(_roughest(panel, importance))
            raise SamplingError(
                f"the {examiner.noun} does not integrate smoothly near x = {place}.\n"
                "If it has a kink, jump or singularity there, give the exact place with --break X; "
                "if it oscillates for ever, cut it off with --support LO HI."
            )
        panel.halve()

    def _too_many(self, layout: PanelLayout) -> SamplingError:
        low, high = (
            self._examiner.where(end.place if end else gmpy2.inf(way)) for end, way in zip(layout.span, (-1, 1))
        )
        return SamplingError(
            f"the {self._examiner.noun} matters on too many scales, or has too many features, above all between "
            f"x = {low} and {high}.\nNarrow it with --support LO HI, or give its moments."
        )


def _underflow_matters(importance: Importance, x: mpfr) -> bool:
    """Tell whether x is so far out that a height which has underflowed to 0 could still count."""
    return abs(gmpy2.get_exp(x)) > DEEPEST and importance.floor(x) < -2 * FARTHEST * math.log(2)


def _roughest(panel: Panel, importance: Importance) -> mpfr:
    """Return the x where a panel's integrand is least smooth: high differences leave only that."""
    samples = panel.samples
    with gmpy2.context(precision=64):
        heights = {k: sample.mass for k, sample in samples.items()}
        for _ in range(_DIFFERENCES):
            heights = {k: heights.get(k - 1, 0) - 2 * h + heights.get(k + 1, 0) for k, h in heights.items()}
        # The importance has a kink of its own, so it is applied last.
        return samples[max(heights, key=lambda k: gmpy2.log(abs(heights[k])) + importance.at(samples[k].x))].x
