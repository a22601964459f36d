"""The trapezoidal rule on panels that cover whatever matters of a curve."""

import math
from collections.abc import Callable
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr

from cgq.engine.coefficients.density.breaks import Break, Side, Span
from cgq.engine.coefficients.density.cells import Importance
from cgq.engine.coefficients.density.layout import Layout, Periods, Plan, layouts
from cgq.engine.coefficients.density.sampling import Sampler
from cgq.engine.coefficients.density.survey import Survey
from cgq.engine.progress import Progress
from cgq.errors import AccuracyError
from cgq.formula.interpreter import FormulaError

_GUARD = 32
_SAMPLES_PER_BIT = 150
_FINEST = 6
"""A panel is given up when it has both so many samples for each bit, and a step this much finer than planned."""
_MOST_IN_A_PLAN, _MOST_IN_ALL = 400, 3000
"""Samples for each bit: enough for a power law over 600 orders of magnitude, and for a thousand steps."""


class Sample(NamedTuple):
    x: mpfr
    height: mpfr
    mass: mpfr
    """The height times dx/dt. Times the step, it is the sample's weight."""


class Panel:
    """Samples at t = k * step, each placed by its distance from the nearer end, so a singularity there loses nothing.

    The even samples alone, and the odd ones, are rules with twice the step.
    """

    def __init__(self, layout: Layout, plan: Plan, step: float, bits: int) -> None:
        self.layout, self.plan, self.step, self._bits = layout, plan, step, bits + _GUARD
        self.samples: dict[int, Sample] = {}
        self._length = mpfr(1)
        if len(layout.sides) == 2:
            (left, _, extent), (right, _, _) = layout.sides
            with gmpy2.context(precision=self._bits + left.depth(extent)) as context:
                self._length = right.value(context.precision) - left.value(context.precision)

    def halve(self) -> None:
        self.step /= 2
        self.samples = {2 * k: sample for k, sample in self.samples.items()}

    def missing(self) -> list[int]:
        spans = (
            range(math.floor(start / self.step), math.ceil(stop / self.step) + 1) for start, stop in self.plan.ranges
        )
        return sorted({k for span in spans for k in span} - self.samples.keys())

    def take(self, k: int, height_at: Callable[[mpfr], mpfr]) -> None:
        # Samples may be close together beside the size of t.
        with gmpy2.context(precision=self._bits + k.bit_length()):
            end, distance, slope = self.plan.map.position(k * mpfr(self.step))
            x = self.layout.sides[end].at(distance * self._length, self._bits + k.bit_length())
            height = height_at(x)
            self.samples[k] = Sample(x, height, slope * self._length * height)

    def weighted(self, parity: int) -> list[tuple[mpfr, mpfr]]:
        """Return the x and the weight of the even or the odd samples, at the current precision."""
        return [(x, mass * self.step) for k, (x, _, mass) in self.samples.items() if mass and k % 2 == parity]


class Mesh:
    """The panels of a survey's curve, with samples good to `bits` bits.

    Call `cover`, sum the panels, `refine` those whose even and odd samples disagree, and repeat.
    """

    def __init__(self, survey: Survey, bits: int, coarser: "Mesh | None" = None) -> None:
        """It begins with what a `coarser` mesh has learnt of its steps."""
        self._survey, self._subject, self._bits = survey, survey.subject, bits
        self._sampler = Sampler(self._subject.curve, bits)
        self._cuts: dict[tuple[Side, mpfr], Break] = coarser._cuts if coarser else {}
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
            for span in survey.spans():
                for layout in layouts(span, survey.cells(span), self._cuts, importance, periods, self._subject):
                    panels[layout.span] = self._panel(layout, periods)
        self._panels = panels
        sizes = {panel: panel.plan.samples * panel.plan.step / panel.step for panel in self.panels}
        planned = max((panel.plan.samples for panel in self.panels if not panel.plan.map.coordinate.oscillates), default=0)
        if planned > _MOST_IN_A_PLAN * self._bits or sum(sizes.values()) > _MOST_IN_ALL * self._bits:
            raise self._too_many(max(sizes, key=sizes.__getitem__))
        missing = [(panel, k) for panel in self.panels for k in panel.missing()]
        for done, (panel, k) in enumerate(missing):
            progress(f"sampling the {self._subject.noun}", done, len(missing))
            panel.take(k, self._height)
        return bool(missing)

    def _panel(self, layout: Layout, periods: Periods | None) -> Panel:
        """Keep a panel's samples, or the map and the step that an earlier level found, if they still serve."""
        bits, panel = self._bits, self._panels.get(layout.span)
        if known := panel or self._earlier.get(layout.span):
            plan, growth = layout.under(known.plan.map, bits, periods), 1 if panel else bits / self._earlier_bits
            if plan.step > known.step / (3 * growth) and plan.samples < 3 * growth**2 * known.plan.samples:
                if panel is None:
                    extra = max(0, 1 / known.step - 1 / known.plan.step) * growth
                    return Panel(layout, plan, 1 / (1 / plan.step + extra), bits)
                panel.layout, panel.plan = layout, plan
                if plan.step < panel.step / 1.5:
                    panel.halve()
                return panel
        plan = layout.plan(bits, periods)
        return Panel(layout, plan, plan.step, bits)

    def _height(self, x: mpfr) -> mpfr:
        subject = self._subject
        try:
            height = self._sampler(x)
        except FormulaError as error:
            raise subject.undefined(error, x) from None
        if height is None and subject.opaque:
            return mpfr(0)  # unless it is negligible there, that is a jump, and the panel does not converge
        if height is None or gmpy2.is_infinite(height):
            raise AccuracyError(
                f"the {subject.noun} has mass at x = {subject.where(x)}, where its parts overflow or cancel.\n"
                "Write it as exp(...) of a sum, or with erfc, expm1 and log1p."
            )
        return height

    def refine(self, panel: Panel, importance: Importance) -> None:
        """Halve a panel's step; the next `cover` takes the samples. Raises AccuracyError if it will not converge."""
        crowded = len(panel.samples) > _SAMPLES_PER_BIT * self._bits
        if panel.plan.step / panel.step > (_FINEST if crowded else 2**40):
            subject = self._subject
            place = subject.where(_roughest(panel, importance))
            raise AccuracyError(
                f"the {subject.noun} does not integrate smoothly near x = {place}.\n"
                "If it has a kink, jump or singularity there, give the exact place with --break X; "
                "if it oscillates for ever, cut it off with --support LO HI."
            )
        panel.halve()

    def _too_many(self, panel: Panel) -> AccuracyError:
        low, high = (
            self._subject.where(end.place if end else gmpy2.inf(way)) for end, way in zip(panel.layout.span, (-1, 1))
        )
        return AccuracyError(
            f"the {self._subject.noun} matters on too many scales, or has too many features, above all between "
            f"x = {low} and {high}.\nNarrow it with --support LO HI, or give its moments."
        )


def _roughest(panel: Panel, importance: Importance) -> mpfr:
    """Return the x where a panel's integrand is least smooth: high differences leave only that."""
    samples = panel.samples
    with gmpy2.context(precision=64):
        heights = {k: sample.mass * gmpy2.exp(importance.at(sample.x)) for k, sample in samples.items()}
        for _ in range(12):
            heights = {k: heights.get(k - 1, 0) - 2 * h + heights.get(k + 1, 0) for k, h in heights.items()}
    return samples[max(heights, key=lambda k: abs(heights[k]))].x
