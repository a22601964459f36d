"""What can be learnt of a curve over one cell, or towards a break or an infinity: by a bound, or else by samples."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.enclosure.bounder import Bounder
from cgq.errors import InputError, SamplingError
from cgq.formula.arithmetic import Curve, Real
from cgq.formula.interpreter import FormulaError
from cgq.sampling.breaks import PLACES, Break
from cgq.sampling.cells import PATIENCE, Cell, Knowledge
from cgq.sampling.evaluation import ROUGH_BITS, Sampler
lazy from cgq.sampling.guesses import Guess, Probe

_CLOSER_OCTAVES = (4, 16, 128, 2048, 1 << 17)
"""A tail is bounded from ever closer by, until its leading term shows. The last is past any typed number's root."""
_OFF_CENTRE = 1.0 + 2.0**-0.5 / 1024
"""A sample is moved by this factor, since a round number may be a pole."""


class CurveDomain(NamedTuple):
    """Where a curve is integrated, and how messages speak of it."""

    low: Real
    high: Real
    breaks: Sequence[Real]
    noun: str
    """Names the curve."""
    where: Callable[[mpfr | mpq], str]
    """Writes a value of the curve's variable as the user's x."""


class Convergence(NamedTuple):
    """What becomes of the integrals over a tail."""

    cell: Cell
    finite_moments: int | None
    """How many surely converge; None for all. At a break, only the mass is in question."""
    certain: bool
    """Whether the next one surely diverges."""


class Examiner:
    def __init__(self, curve: Curve, domain: CurveDomain) -> None:
        self.curve, self.noun, self.where = curve, domain.noun, domain.where
        self.bounder, self.sampler = Bounder(curve), Sampler(curve, ROUGH_BITS)
        self.by_samples = False
        """Whether the curve has no bounds at all, so that samples stand in for them."""
        self._verdicts: dict[tuple[Break | None, int], Convergence] = {}

    @cached_property
    def probe(self) -> Probe:
        return Probe(self.curve)

    def _guess(self, cell: Cell) -> Knowledge:
        return Guess(self.probe, cell, trusted=self.by_samples)

    def examined(self, cell: Cell) -> Cell:
        """Give a cell its knowledge. Raises NoEnclosure if the curve turns out to have no bounds."""
        if self.by_samples or (cell.is_tail and self.lacks_bound(cell)):
            cell.knowledge = self._guess(cell)
        else:
            self._bound(cell)
            if cell.is_tail and not cell.knowledge.bounded and self.convergence(cell).cell.is_guessed:
                cell.knowledge = self._guess(cell)
        return cell

    def lacks_bound(self, tail: Cell) -> bool:
        """Tell whether a tail is known to lie where no bound could be had."""
        known = self._verdicts.get(_key(tail))
        return self.by_samples or (known is not None and known.cell.is_guessed)

    def _bound(self, cell: Cell) -> None:
        cell.knowledge = cell.bound(self.bounder)
        if cell.knowledge.undefined:
            distance = cell.middle if cell.is_short else PLACES.mul(cell.middle, _OFF_CENTRE)
            x = cell.side.at(distance, cell.bits)
            try:
                self.sampler(x)
            except FormulaError as error:
                raise self.undefined(error, x) from None

    def convergence(self, cell: Cell) -> Convergence:
        """Judge the integrals towards the break or the infinity that a tail reaches."""
        known = self._verdicts.get(_key(cell))
        if known is None or (self.by_samples and not known.cell.is_guessed):
            known = self._verdicts[_key(cell)] = self._judged(cell)
        return known

    def _judged(self, cell: Cell) -> Convergence:
        best, scale = Convergence(cell, *cell.knowledge.finite_moments()), min(cell.start, mpfr(1))
        for attempt, octaves in enumerate(_CLOSER_OCTAVES):
            if best.finite_moments is None or best.certain:
                return best
            if cell.way > 0:
                closer = Cell(cell.side, gmpy2.exp2(octaves), gmpy2.inf(), PATIENCE if attempt else 0)
            else:
                closer = Cell(cell.side, mpfr(0), PLACES.div_2exp(scale, octaves), PATIENCE if attempt else 0)
            self._bound(closer)
            found = Convergence(closer, *closer.knowledge.finite_moments())
            if found.finite_moments is None or found.finite_moments >= best.finite_moments:
                best = found
        if best.finite_moments != 0 or best.certain:
            return best
        cell = Cell(cell.side, cell.near, cell.far)
        cell.knowledge = self._guess(cell)
        return Convergence(cell, cell.knowledge.finite_moments()[0], False)

    def where_ends(self, cell: Cell) -> str:
        """Write the place that a tail reaches."""
        return self.where(gmpy2.inf(cell.side.direction) if cell.way > 0 else cell.side.start.place)

    def undefined(self, error: FormulaError, x: mpfr | mpq) -> InputError:
        return InputError(f"the {self.noun} has no value at x = {self.where(x)}; check it and the support.\n{error}")

    def too_slow(self, cell: Cell) -> SamplingError:
        place = "in its tail" if cell.way > 0 else f"near x = {self.where_ends(cell)}"
        return SamplingError(
            f"the integrals of the {self.noun} converge too slowly, or not at all, {place}.\n"
            "Cut that part off with --support LO HI, or use a smaller n."
        )


def _key(cell: Cell) -> tuple[Break | None, int]:
    """Name the end that a tail reaches: an infinity is the same from whichever break it is seen."""
    return None if cell.way > 0 else cell.side.start, cell.side.direction
