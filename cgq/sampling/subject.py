"""The curve under survey: what can be learnt of it over a cell or towards an end, and how to name a place."""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.measure import Placement
from cgq.engine.rounding import brief
from cgq.errors import AccuracyError, InputError
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Curve
from cgq.formula.bounds.bound import Bounder
from cgq.formula.interpreter import FormulaError
from cgq.sampling.breaks import PLACES, Break
from cgq.sampling.cells import Cell, Knowledge
from cgq.sampling.evaluation import DEEPEST, ROUGH_BITS, Sampler

if TYPE_CHECKING:
    from cgq.sampling.guesses import Probe

_CLOSER_OCTAVES = (4, 16, 128, 2048, 1 << 17)
"""An end is bounded from ever closer by, until its leading term shows. The last is past any typed number's root."""
_PATIENCE = 2
"""Most end cells fail only for their size, so long series wait until this many cells are split off."""
_OFF_CENTRE = 1.0 + 2.0**-0.5 / 1024
"""A round number may be a pole."""


class End(NamedTuple):
    """What becomes of the integrals towards a break or an infinity."""

    cell: Cell
    finite_moments: int | None
    """How many surely converge; None for all. At a break, only the mass is in question."""
    certain: bool
    """Whether the next one surely diverges."""


class Subject:
    def __init__(self, curve: Curve, placement: Placement, noun: str) -> None:
        """`noun` names the curve in messages."""
        self.curve, self.noun, self._placement = curve, noun, placement
        self._bounder, self.sampler = Bounder(curve), Sampler(curve, ROUGH_BITS)
        self.opaque = False
        """Whether the curve has no bounds at all, so that samples stand in for them."""
        self._ends: dict[tuple[Break | None, int], End] = {}

    @cached_property
    def probe(self) -> "Probe":
        from cgq.sampling.guesses import Probe

        return Probe(self.curve)

    def _guess(self, cell: Cell) -> Knowledge:
        from cgq.sampling.guesses import Guess

        return Guess(self.probe, cell, trusted=self.opaque)

    def examined(self, cell: Cell) -> Cell:
        """Give a cell its knowledge. Raises Opaque if the curve turns out to have no bounds."""
        if self.opaque or (cell.is_end and self.is_blind(cell)):
            cell.knowledge = self._guess(cell)
        else:
            self._bound(cell)
            if cell.is_end and not cell.knowledge.bounded and self.end(cell).cell.is_guessed:
                cell.knowledge = self._guess(cell)
        return cell

    def _bound(self, cell: Cell) -> None:
        cell.knowledge = self._bounder(cell.region(), cell.bits, thorough=cell.peeled >= _PATIENCE)
        if cell.knowledge.undefined:
            distance = cell.middle if cell.is_stretch else PLACES.mul(cell.middle, _OFF_CENTRE)
            x = cell.side.at(distance, cell.bits)
            try:
                self.sampler(x)
            except FormulaError as error:
                if not cell.knowledge.switches:
                    raise self.undefined(error, x) from None

    def is_blind(self, cell: Cell) -> bool:
        """Tell whether an end cell is known to lie where no bound could be had."""
        known = self._ends.get(_key(cell))
        return known is not None and known.cell.is_guessed

    def end(self, cell: Cell) -> End:
        """Judge the end that a cell reaches."""
        if (known := self._ends.get(_key(cell))) is None or known.cell.is_guessed < self.opaque:
            known = self._ends[_key(cell)] = self._judged(cell)
        return known

    def _judged(self, cell: Cell) -> End:
        best, scale = End(cell, *cell.knowledge.finite_moments()), min(cell.start, mpfr(1))
        for octaves in _CLOSER_OCTAVES:
            if best.finite_moments is None or best.certain:
                return best
            if cell.way > 0:
                closer = Cell(cell.side, gmpy2.exp2(octaves), gmpy2.inf(), _PATIENCE)
            else:
                closer = Cell(cell.side, mpfr(0), PLACES.div_2exp(scale, octaves), _PATIENCE)
            self._bound(closer)
            found = End(closer, *closer.knowledge.finite_moments())
            if found.finite_moments is None or found.finite_moments >= best.finite_moments:
                best = found
        if best.finite_moments != 0 or best.certain:
            return best
        cell = Cell(cell.side, cell.near, cell.far)
        cell.knowledge = self._guess(cell)
        return End(cell, cell.knowledge.finite_moments()[0], False)

    def where(self, x: mpfr | mpq) -> str:
        """Write a value of the standard variable as the user's x."""
        placement = self._placement
        if isinstance(x, mpfr) and not (gmpy2.is_finite(x) and abs(gmpy2.get_exp(x)) < DEEPEST):
            return brief(approximate(placement.loc) + approximate(placement.scale) * x)
        return brief(approximate(lambda arithmetic: placement.final(arithmetic, mpq(mpfr(x, 200)))))

    def where_ends(self, cell: Cell) -> str:
        """Write the place that an end cell reaches."""
        return self.where(gmpy2.inf(cell.side.direction) if cell.way > 0 else cell.side.start.place)

    def undefined(self, error: FormulaError, x: mpfr | mpq) -> InputError:
        return InputError(f"the {self.noun} has no value at x = {self.where(x)}; check it and the support.\n{error}")

    def too_slow(self, cell: Cell) -> AccuracyError:
        place = "in its tail" if cell.way > 0 else f"near x = {self.where_ends(cell)}"
        return AccuracyError(
            f"the integrals of the {self.noun} converge too slowly, or not at all, {place}.\n"
            "Cut that part off with --support LO HI, or use a smaller n."
        )


def _key(cell: Cell) -> tuple[Break | None, int]:
    """Name the end that a cell reaches: a tail is the same from whichever break it is seen."""
    return None if cell.way > 0 else cell.side.start, cell.side.direction
