"""Cut a curve's support into cells, until no mass that matters can lie unseen between samples.

A cell is split while its rough part may matter. Where that is so because a part of the formula
vanishes, the place is found exactly and becomes a break.
"""

from bisect import bisect
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

import gmpy2
from gmpy2 import mpfr

from cgq.enclosure.bounder import MOST_BITS, NoEnclosure
from cgq.enclosure.interval_bounds import STEEPEST
from cgq.enclosure.tail_regions import NEAREST_START
from cgq.enclosure.zeros import Zero
from cgq.errors import SamplingError
from cgq.formula.arithmetic import Curve, constant, is_infinite
from cgq.formula.values import ZERO, is_exact
from cgq.progress import Progress
from cgq.sampling.breaks import PLACE_BITS, Break, SideOfBreak, Span, sides
from cgq.sampling.cells import Cell, Importance
from cgq.sampling.evaluation import DEEPEST
from cgq.sampling.examiner import Convergence, CurveDomain, Examiner

MOST_BREAKS = 1000
"""Each costs a panel of its own: up to a minute's work in all."""
FARTHEST = 1 << 29
"""Distances stay within 2^-+this, inside MPFR's range."""
_MOST_CELLS, _CELLS_PER_BREAK = 3000, 12
"""About two seconds' work: some 900 periods of an oscillation, or a peak 1e-300 as wide as it is far."""
_MOST_LOST_CELLS = 12
"""So many cells that are only rounding errors at the most bits are still halved, in case a half is negligible."""
_PEAK_ROUNDS = 6
"""Each peak becomes a break, beside which the next round sees finer ones. Few curves nest them deeper."""
_NEAR_THE_TOP = 8
"""While the greatest mass is sought, the cells within this logarithm of it are split."""
_MOST_PEELED = 8
"""So many halvings move a tail's start by 2^255. A bound still far above the curve is then that of a slow decay."""
_PRESUMED_DEPTH = 350
"""A constant that is wrongly taken for 0 is below 2^-1024. So it moves a double zero by about exp(-this), and only
the mass nearer than that to the break is in doubt."""


class Survey:
    """The cells of a curve, which may take either sign."""

    def __init__(self, curve: Curve, domain: CurveDomain, progress: Progress) -> None:
        self.examiner = Examiner(curve, domain)
        self._report = partial(progress, f"surveying the {domain.noun}", 0, 0)
        self._low, self._high = (None if is_infinite(end) else Break(end) for end in (domain.low, domain.high))
        self._breaks: list[Break] = []
        self._cells: dict[Span, list[Cell]] = {}
        self._unknown: list[str] = []
        self._last: Cell | None = None
        self._importance: Importance | None = None
        self._lost_cells = 0
        for point in (constant(ZERO), *domain.breaks):
            self._add(Break(point))

    def spans(self) -> list[Span]:
        return list(pairwise([self._low, *self._breaks, self._high]))

    def cells(self, span: Span) -> list[Cell]:
        """Return a span's cells, in the order of x."""
        if span not in self._cells:
            cells = []
            for side in sides(span):
                cells += [self._examined(Cell(side, *pair)) for pair in pairwise(self._edges(side))][:: side.direction]
            self._cells[span] = cells
        return self._cells[span]

    def _edges(self, side: SideOfBreak) -> list[mpfr]:
        """Return the distances that part a side's first cells."""
        if gmpy2.is_finite(side.extent):
            return [mpfr(0), side.extent]
        # A series starts further out than a guess need. Where poles never end, that would always take in one more.
        guessed = self.examiner.lacks_bound(Cell(side, mpfr(1), side.extent))
        return [mpfr(0), mpfr(1), *([] if guessed else [mpfr(NEAREST_START)]), side.extent]

    def all_cells(self) -> Iterator[Cell]:
        return (cell for span in self.spans() for cell in self.cells(span))

    def ends(self) -> list[Convergence]:
        """Judge each side of each break, and each tail. Call `greatest_mass` first, which finds the poles."""
        return self._retried(lambda: [self.examiner.convergence(c) for c in self.all_cells() if c.is_tail])

    def greatest_mass(self) -> mpfr:
        """Return the logarithm of about the most mass that a smooth cell has. Ends that diverge are left out."""

        def greatest() -> mpfr:
            masses = (cell.mass() for cell in self.all_cells() if not self._diverges(cell, 0))
            return max(masses, default=-gmpy2.inf())

        def seek() -> mpfr:
            while True:
                top = greatest()
                # Infinite bounds come first, and matter beside any finite one.
                least = top - _NEAR_THE_TOP - abs(top) / 2**40 if gmpy2.is_finite(top) else gmpy2.exp2(FARTHEST)
                near_the_top = Importance.above(least)
                split = [self._split(span, near_the_top) for span in self.spans()]
                # Showing that a cell is smooth may lower its bound.
                if not any(split) and greatest() == top and not self._split_overstated(top):
                    return top

        return self._retried(seek)

    def _split_overstated(self, top: mpfr) -> bool:
        """Halve a tail whose bound is the greatest, yet far above what the curve shows there; tell whether one was.

        A series that starts too far from its point has huge terms that cancel. They count as smooth, and all the
        true mass would look negligible beside them.
        """
        for cells in self._cells.values():
            for index, cell in enumerate(cells):
                if cell.is_tail and cell.peeled < _MOST_PEELED and gmpy2.is_finite(top) and cell.mass() == top:
                    height = self.examiner.sampler.quietly(cell.side.at(cell.start))
                    if height is not None and top > gmpy2.log(abs(height) * cell.start) + STEEPEST:
                        cells[index : index + 1] = self._halves(cell)
                        return True
        return False

    def resolve(self, importance: Importance) -> None:
        """Split cells and add breaks until no rough part matters."""

        def finish() -> None:
            done: set[Span] = set()
            while pending := [span for span in self.spans() if span not in done]:
                done.update(span for span in pending if not self._split(span, importance))

        self._retried(finish)
        self._importance = importance

    @property
    def warnings(self) -> list[str]:
        """Say where the curve has no bound, so that only samples vouch for it, or has one only by presumption."""
        examiner = self.examiner
        blind = [] if examiner.by_samples else [cell for cell in self.all_cells() if cell.is_guessed]
        presumed = dict.fromkeys(
            f"a part of the {examiner.noun} cannot be told from 0 at x = {examiner.where_ends(cell)}, and is taken "
            "to equal it. If it does not, the digits may be wrong."
            for cell in self.all_cells()
            if cell.knowledge.presumed and self._importance and cell.excess(self._importance, _PRESUMED_DEPTH) > 0
        )
        return [*self._unknown, *presumed] + [
            f"cgq has no bound on the {examiner.noun} between x = {examiner.where(cell.side.at(cell.start))} and "
            f"x = {examiner.where_ends(cell)}. Samples show no mass there, but they could miss a narrow peak."
            for cell in blind
        ]

    def _retried[T](self, work: Callable[[], T]) -> T:
        """Do some work; and if the curve turns out to have no bounds, do it again from samples."""
        with gmpy2.context(precision=64):
            try:
                return work()
            except NoEnclosure as lack:
                self._go_by_samples(str(lack))
                return work()

    def _go_by_samples(self, function: str) -> None:
        examiner, self._cells = self.examiner, {}
        examiner.by_samples = True
        if function and self._last:
            self._unknown.append(
                f"cgq has no bound on {function} as the {examiner.noun} uses it, near x = "
                f"{examiner.where(self._last.side.at(self._last.middle))} for one. It has only samples of the "
                f"{examiner.noun}, which could miss a narrow peak; mark any with --break X."
            )
        searched: set[Span] = set()
        for _ in range(_PEAK_ROUNDS):
            for span in set(self.spans()) - searched:
                self._report()
                searched.add(span)
                for peak in examiner.probe.peaks(sides(span)):
                    self._add(peak)

    def _examined(self, cell: Cell) -> Cell:
        self._report()
        self._last = cell
        return self.examiner.examined(cell)

    def _add(self, new: Break) -> bool:
        """Make a break of a place, if it is new and inside the support; tell whether it was."""
        index = bisect(self._breaks, new.place, key=lambda point: point.place)
        left, right = span = [self._low, *self._breaks, self._high][index : index + 2]
        inside = (not left or left.place < new.place) and (not right or new.place < right.place)
        if not inside or any(new.coincides(end) for end in span if end):
            return False
        if len(self._breaks) >= MOST_BREAKS:
            raise SamplingError(
                f"the {self.examiner.noun} has more than {MOST_BREAKS:,} kinks, jumps or poles that matter, one of "
                f"them at x = {self.examiner.where(new.place)}.\nNarrow it with --support LO HI."
            )
        self._breaks.insert(index, new)
        self._cells.pop((left, right), None)
        return True

    def _diverges(self, cell: Cell, degree: int) -> bool:
        if not cell.is_tail or (degree == 0 and gmpy2.inf() > cell.mass()):
            return False
        finite = self.examiner.convergence(cell).finite_moments
        return finite is not None and finite <= degree

    def _split(self, span: Span, importance: Importance) -> bool:
        """Halve each cell that may hide mass, or else cut the span where one breaks; tell whether there was any."""
        cells = self.cells(span)
        doubtful = {
            cell for cell in cells if cell.may_hide_mass(importance) and not self._diverges(cell, importance.degree)
        }
        if not doubtful:
            return False
        zeros = [zero for cell in cells if cell in doubtful and cell.is_short and (zero := cell.knowledge.zero())]
        if sum(self._add(self._break_at(zero)) for zero in zeros) and span not in self._cells:
            return True
        self._cells[span] = [part for cell in cells for part in (self._halves(cell) if cell in doubtful else [cell])]
        if sum(map(len, self._cells.values())) > _MOST_CELLS + _CELLS_PER_BREAK * len(self._breaks):
            raise self._too_fine([cell for cell in cells if cell in doubtful][len(doubtful) // 2])
        return True

    def _break_at(self, zero: Zero) -> Break:
        return Break(constant(zero.x)) if is_exact(zero.x) else Break(zero, self.examiner.bounder.place)

    def _halves(self, cell: Cell) -> list[Cell]:
        """Return a cell's halves; or the cell again with more bits, if rounding errors are all that it shows."""
        if cell.knowledge.lacks_bits:
            if cell.bits < MOST_BITS:
                return [self._examined(Cell(cell.side, cell.near, cell.far, cell.peeled, 2 * cell.bits))]
            self._lost_cells += 1
            if self._lost_cells > _MOST_LOST_CELLS:
                raise SamplingError(
                    f"a part of the {self.examiner.noun} still cancels at {MOST_BITS:,} bits near x = "
                    f"{self.examiner.where(cell.side.at(cell.middle))}.\n"
                    "Leave it out if it is 0, or write it with expm1, log1p or erfc."
                )
        if cell.is_tail:
            if 2 << cell.peeled > FARTHEST or (cell.way < 0 and cell.side.start.depth(cell.middle) > DEEPEST):
                raise self.examiner.too_slow(cell)
        elif cell.is_short and cell.depth > PLACE_BITS - 100:
            raise self._too_fine(cell)
        return [self._examined(half) for half in cell.halves()][:: cell.side.direction]

    def _too_fine(self, cell: Cell) -> SamplingError:
        examiner = self.examiner
        return SamplingError(
            f"the {examiner.noun} varies too finely to follow, or has no bound, near x = "
            f"{examiner.where(cell.side.at(cell.middle))}.\nIf it oscillates for ever, cut it off with "
            "--support LO HI; if it has a kink, peak or singularity there, give the exact place with --break X."
        )
