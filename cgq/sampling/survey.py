"""Cut a curve's support into cells, until no mass that matters can lie unseen between samples.

A cell is split while its rough part may matter. Where that is so because a part of the formula
vanishes, the place is found exactly and becomes a break.
"""

from bisect import bisect
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import TypeVar

import gmpy2
from gmpy2 import mpfr

from cgq.engine.measure import Measure
from cgq.errors import AccuracyError
from cgq.formula.arithmetic import Curve, constant, is_infinite
from cgq.formula.bounds.monomials import Opaque
from cgq.formula.values import ZERO
from cgq.progress import Progress
from cgq.sampling.breaks import PLACE_BITS, Break, Span, sides, zero_between
from cgq.sampling.cells import Cell, Importance
from cgq.sampling.evaluation import DEEPEST
from cgq.sampling.subject import End, Subject

T = TypeVar("T")

MOST_BREAKS = 1000
FARTHEST = 1 << 29
"""Distances stay within 2^-+this, inside MPFR's range."""
_MOST_CELLS, _CELLS_PER_BREAK = 3000, 12
"""About two seconds' work: some 900 periods of an oscillation, or a peak 1e-300 as wide as it is far."""
_SWITCHES_TRIED = 4
_PEAK_ROUNDS = 6
_NEAR_THE_TOP = 8
"""While the greatest mass is sought, the cells within this logarithm of it are split."""


class Survey:
    """The cells of a curve of a measure's standard variable. The curve may take either sign."""

    def __init__(self, curve: Curve, measure: Measure, progress: Progress, noun: str, halved: bool = False) -> None:
        """`noun` names the curve in messages. If `halved`, only x > 0 is covered."""
        self.subject = Subject(curve, measure.placement, noun)
        self._report = partial(progress, f"surveying the {noun}", 0, 0)
        low, high = (None if is_infinite(end.standard) else Break(end.standard) for end in measure.support)
        self._low, self._high = Break(constant(ZERO)) if halved else low, high
        self._breaks: list[Break] = []
        self._cells: dict[Span, list[Cell]] = {}
        self._unknown: list[str] = []
        self._last: Cell | None = None
        for point in (constant(ZERO), *(measure.density.breaks if measure.density else ())):
            self._add(Break(point))

    def spans(self) -> list[Span]:
        return list(pairwise([self._low, *self._breaks, self._high]))

    def cells(self, span: Span) -> list[Cell]:
        """Return a span's cells, in the order of x."""
        if span not in self._cells:
            cells = []
            for side in sides(span):
                distances = [mpfr(0), side.extent] if all(span) else [mpfr(0), mpfr(1), side.extent]
                cells += [self._examined(Cell(side, *pair)) for pair in pairwise(distances)][:: side.direction]
            self._cells[span] = cells
        return self._cells[span]

    def all_cells(self) -> Iterator[Cell]:
        return (cell for span in self.spans() for cell in self.cells(span))

    def ends(self) -> list[End]:
        """Judge each side of each break, and each tail. Call `greatest_mass` first, which finds the poles."""
        return self._retried(lambda: [self.subject.end(cell) for cell in self.all_cells() if cell.is_end])

    def greatest_mass(self) -> mpfr:
        """Return the logarithm of about the most mass that a smooth cell has. Ends that diverge are left out."""

        def seek() -> mpfr:
            while True:
                masses = [cell.mass() for cell in self.all_cells() if not self._diverges(cell, 0)]
                top = max(masses, default=-gmpy2.inf())
                # Infinite bounds come first, and matter beside any finite one.
                least = top - _NEAR_THE_TOP - abs(top) / 2**40 if gmpy2.is_finite(top) else gmpy2.exp2(FARTHEST)
                near_the_top = Importance.above(least)
                if not any([self._split(span, near_the_top) for span in self.spans()]):  # noqa: C419
                    return top

        return self._retried(seek)

    def resolve(self, importance: Importance) -> None:
        """Split cells and add breaks until no rough part matters."""

        def finish() -> None:
            done: set[Span] = set()
            while pending := [span for span in self.spans() if span not in done]:
                done.update(span for span in pending if not self._split(span, importance))

        self._retried(finish)

    @property
    def warnings(self) -> list[str]:
        """Say where the curve has no bound, so that only samples vouch for it."""
        subject = self.subject
        blind = [] if subject.opaque else [cell for cell in self.all_cells() if cell.is_guessed]
        return self._unknown + [
            f"cgq has no bound on the {subject.noun} between x = {subject.where(cell.side.at(cell.start))} and "
            f"x = {subject.where_ends(cell)}. Samples show no mass there, but they could miss a narrow peak."
            for cell in blind
        ]

    def _retried(self, work: Callable[[], T]) -> T:
        """Do some work; and if the curve turns out to have no bounds, do it again from samples alone."""
        with gmpy2.context(precision=64):
            try:
                return work()
            except Opaque as lack:
                self._go_by_samples(str(lack))
                return work()

    def _go_by_samples(self, function: str) -> None:
        subject, self._cells = self.subject, {}
        subject.opaque = True
        if function and self._last:
            self._unknown.append(
                f"cgq has no bound on {function} as the {subject.noun} uses it, near x = "
                f"{subject.where(self._last.side.at(self._last.middle))} for one. It has only samples of the "
                f"{subject.noun}, which could miss a narrow peak; mark any with --break X."
            )
        searched: set[Span] = set()
        for _ in range(_PEAK_ROUNDS):
            for span in set(self.spans()) - searched:
                self._report()
                searched.add(span)
                for peak in subject.probe.peaks(sides(span)):
                    self._add(peak)

    def _examined(self, cell: Cell) -> Cell:
        self._report()
        self._last = cell
        return self.subject.examined(cell)

    def _add(self, new: Break) -> bool:
        """Make a break of a place, if it is new and inside the support; tell whether it was."""
        index = bisect(self._breaks, new.place, key=lambda point: point.place)
        left, right = span = [self._low, *self._breaks, self._high][index : index + 2]
        inside = (not left or left.place < new.place) and (not right or new.place < right.place)
        if not inside or any(new.coincides(end) for end in span if end):
            return False
        if len(self._breaks) >= MOST_BREAKS:
            raise AccuracyError(
                f"the {self.subject.noun} has more than {MOST_BREAKS:,} kinks, jumps or poles that matter, one of them "
                f"at x = {self.subject.where(new.place)}.\nNarrow it with --support LO HI."
            )
        self._breaks.insert(index, new)
        self._cells.pop((left, right), None)
        return True

    def _diverges(self, cell: Cell, degree: int) -> bool:
        if not cell.is_end or (degree == 0 and gmpy2.inf() > cell.mass()):
            return False
        finite = self.subject.end(cell).finite_moments
        return finite is not None and finite <= degree

    def _split(self, span: Span, importance: Importance) -> bool:
        """Halve each cell that may hide mass, or else cut the span where one breaks; tell whether there was any."""
        cells = self.cells(span)
        doubtful = {
            cell for cell in cells if cell.may_hide_mass(importance) and not self._diverges(cell, importance.degree)
        }
        if not doubtful:
            return False
        zeros = [zero for cell in cells if cell in doubtful and cell.is_stretch and (zero := _zero_in(cell))]
        if sum(map(self._add, zeros)) and span not in self._cells:
            return True
        self._cells[span] = [part for cell in cells for part in (self._halves(cell) if cell in doubtful else [cell])]
        if sum(map(len, self._cells.values())) > _MOST_CELLS + _CELLS_PER_BREAK * len(self._breaks):
            raise self._too_fine([cell for cell in cells if cell in doubtful][len(doubtful) // 2])
        return True

    def _halves(self, cell: Cell) -> list[Cell]:
        if cell.is_end:
            if 2 << cell.peeled > FARTHEST or (cell.way < 0 and cell.side.start.depth(cell.middle) > DEEPEST):
                raise self.subject.too_slow(cell)
        elif cell.is_stretch and cell.depth > PLACE_BITS - 100:
            raise self._too_fine(cell)
        return [self._examined(half) for half in cell.halves()][:: cell.side.direction]

    def _too_fine(self, cell: Cell) -> AccuracyError:
        subject = self.subject
        return AccuracyError(
            f"the {subject.noun} varies too finely to follow, or has no bound, near x = "
            f"{subject.where(cell.side.at(cell.middle))}.\nIf it oscillates for ever, cut it off with --support LO HI; "
            "if it has a kink, peak or singularity there, give the exact place with --break X."
        )


def _zero_in(cell: Cell) -> Break | None:
    """Return a place in a stretch where a part of the curve vanishes, if one is found."""
    switches = cell.knowledge.switches[:_SWITCHES_TRIED]
    low, high = sorted(cell.side.at(end, cell.bits) for end in (cell.near, cell.far))
    return next(filter(None, (zero_between(switch, low, high, cell.bits) for switch in switches)), None)
