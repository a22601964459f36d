"""What a density must be beyond any other curve: not negative, not zero, and integrable."""

from collections.abc import Iterable

import gmpy2
from gmpy2 import mpfr

from cgq.engine.density.curve_domain import domain_of
from cgq.engine.measure import Measure
from cgq.errors import AccuracyError, InputError, NoMassError, NoRuleError
from cgq.formula.arithmetic import constant
from cgq.formula.values import ZERO
from cgq.progress import Progress
from cgq.sampling.breaks import sides
from cgq.sampling.cells import Cell
from cgq.sampling.panels import Panel
from cgq.sampling.survey import FARTHEST, Survey

_ORDINARY_PLACES, _MOST_ORDINARY_SPANS = 8, 4
"""A first look, at so many places on each side of so many spans. It only chooses the x that a refusal names."""
_DIP_STEPS = 12
"""Parabolas close in on the bottom of a dip faster than linearly, so these find it to hundreds of bits."""


class DensitySurvey(Survey):
    """The survey of a measure's density. If that is symmetric, it covers x > 0 only."""

    def __init__(self, measure: Measure, progress: Progress) -> None:
        assert measure.density is not None
        domain = domain_of(measure, "density")
        domain = domain._replace(low=constant(ZERO)) if measure.centre == 0 else domain
        super().__init__(measure.density.at, domain, progress)
        self._checked: set[Cell] = set()
        with gmpy2.context(precision=64):
            self._check_whole(measure)

    def _check_whole(self, measure: Measure) -> None:
        self._check_ordinary_places()
        self.log_mass = self.greatest_mass()
        """A first idea of the mass."""
        # A definition with closed forms says itself which moments exist.
        self._ends = [] if measure.closed else self.ends()
        self._check_cells(end.cell for end in self._ends)
        self.check_ends(1)
        tails = [end.finite_moments for end in self._ends if end.cell.way > 0 and end.finite_moments is not None]
        self.finite_moments = min(tails, default=None)
        """How many moments surely converge, if not all."""
        if self.log_mass == -gmpy2.inf() and self.finite_moments is None:
            raise self.no_mass()
        if gmpy2.is_finite(self.log_mass) and abs(self.log_mass) > FARTHEST:
            raise InputError("the density overflows or underflows everywhere.\nScale it by a constant.")

    def lower_mass(self) -> None:
        """Seek the mass again, after none was found near its first bound. Raises unless that was overstated."""
        overstated, self.log_mass = self.log_mass, self.greatest_mass()
        if not -gmpy2.inf() < self.log_mass < overstated:
            raise self.no_mass()

    def no_mass(self) -> NoRuleError:
        if self.examiner.by_samples:
            return NoRuleError(
                "the density is zero, or underflows, at every point tried.\n"
                "Check the support, or mark its peak with --break X."
            )
        return NoMassError("the density is zero all over its support.\nCheck the formula and the support.")

    def check_ends(self, count: int) -> None:
        """Refuse a density that is not integrable at a break, or whose tail leaves `count` moments in doubt."""
        examiner = self.examiner
        lacking = [end for end in self._ends if end.finite_moments is not None and end.finite_moments < count]
        for end in self.ends() if self._ends else ():
            if end.cell.way < 0 and end.finite_moments == 0 and end.certain:
                raise NoRuleError(
                    f"the density is not integrable at x = {examiner.where_ends(end.cell)}.\n"
                    "Correct it, or leave that point out with --support LO HI."
                )
        if lacking and not any(end.certain for end in lacking):
            raise AccuracyError(
                f"cgq cannot tell whether the density's moment of order {lacking[0].finite_moments} converges at "
                f"x = {examiner.where_ends(lacking[0].cell)}.\n"
                "Cut that part off with --support LO HI, or use a smaller n."
            )

    def _check(self, x: mpfr, height: mpfr | None) -> None:
        if height is not None and height < 0:
            raise self._negative(x)

    def _negative(self, x: mpfr) -> NoRuleError:
        return NoRuleError(
            f"the density is negative at x = {self.examiner.where(x)}, and a weight must not be.\n"
            "Correct it, or narrow it with --support LO HI."
        )

    def _check_ordinary_places(self) -> None:
        """Look at these first, so that a negative density is reported at one."""
        for side in (side for span in self.spans()[:_MOST_ORDINARY_SPANS] for side in sides(span)):
            for k in range(1, _ORDINARY_PLACES + 1):
                x = side.at(min(side.extent, mpfr(17)) * k / (_ORDINARY_PLACES + 0.5))
                self._check(x, self.examiner.sampler.quietly(x))

    def _check_cells(self, cells: Iterable[Cell]) -> None:
        for cell in cells:
            if cell not in self._checked:
                self._checked.add(cell)
                if cell.knowledge.sign == -1:
                    raise self._negative(cell.side.at(cell.middle))
                for _, x in cell.places()[1:] if cell.knowledge.sign is None else ():
                    self._check(x, self.examiner.sampler.quietly(x))

    def check_samples(self, panels: Iterable[Panel]) -> None:
        for panel in panels:
            for x, height, _ in panel.samples.values():
                self._check(x, height)

    def check_between_samples(self, panels: Iterable[Panel]) -> None:
        """Look for a negative value where no bound rules it out: in cells without samples, and in each dip."""
        sampled = set()
        for panel in panels:
            sampled.update(cells := panel.layout.sampled_cells())
            if all(cell.knowledge.sign == 1 for cell in cells):
                continue
            for k, (x, height, _) in panel.samples.items():
                before, after = panel.samples.get(k - 1), panel.samples.get(k + 1)
                if before and after and before.height > height <= after.height:
                    self._check_dip(sorted([before[:2], (x, height), after[:2]]))
        self._check_cells(cell for cell in self.all_cells() if cell not in sampled)

    def _check_dip(self, points: list[tuple[mpfr, mpfr]]) -> None:
        with gmpy2.context(precision=points[1][0].precision):
            for _ in range(_DIP_STEPS):
                (a, left), (b, middle), (c, right) = points
                slope, rise = (middle - left) / (b - a), (right - middle) / (c - b)
                if not rise > slope:
                    return
                x = (a + b) / 2 - slope * (c - a) / (2 * (rise - slope))
                if x == b or not a < x < c or (height := self.examiner.sampler.quietly(x)) is None:
                    return
                self._check(x, height)
                if height > middle / 2 and min(left, right) < 4 * middle:
                    return  # it has levelled out above 0
                points = sorted([*points, (x, height)])
                least = min((1, 2), key=lambda k: points[k][1])
                points = points[least - 1 : least + 2]
