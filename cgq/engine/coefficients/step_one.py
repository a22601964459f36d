"""Step 1, level after level: what all its methods share. `methods.py` has the methods themselves."""

from functools import partial
from typing import ClassVar, NamedTuple

import gmpy2
from gmpy2 import mpfr

from cgq.engine import parallel
from cgq.engine.fields import RoundedField, numbers, precision
from cgq.engine.ladder import Rung, Start
from cgq.engine.levels import Level
from cgq.engine.measure import Measure
from cgq.engine.recurrence import Breakdown, Fault, JacobiMatrix, polynomial_values
from cgq.engine.rounding import Rounder
from cgq.progress import Progress

_PARALLEL_FROM = 10**8
"""Moments squared times bits, at which a level takes about 0.05 s: ten times the cost of a process."""


class Coefficients(NamedTuple):
    """Step 1's result at one level, for the standard variable."""

    matrix: JacobiMatrix[mpfr]
    complete: bool
    """False if it broke down, so that the matrix holds only the leading coefficients."""
    moments: list[mpfr]
    """Empty unless the method read them."""
    level: Level
    """Holds the faults and the times."""


class StepOne:
    """Computes the recurrence coefficients that `count` moments fix. Each method is a subclass."""

    name: ClassVar[str]
    """As --method takes it, and as the output reports it."""
    sampled: ClassVar[bool] = False
    """Whether the method integrates a density numerically, and so reads no closed form."""
    relative_cost = 1
    """The time of a level, as a multiple of that of Chebyshev's algorithm at the same bits."""

    def __init__(self, measure: Measure, count: int, jobs: int = 1) -> None:
        self.measure, self.count, self._jobs = measure, count, jobs
        self.n = (count + 1) // 2
        self._ready: dict[int, Coefficients] = {}
        self._lower_bits = 0
        """The precision of the lower of the top two levels, which alone settle the table."""

    def start(self, rounder: Rounder, target: int, progress: Progress) -> Start:
        """Propose a ladder whose first level has nodes and weights that are right to `target` bits."""
        # A node gathers the errors of n coefficients.
        return self._start(rounder, target + self.n.bit_length(), progress)

    def _start(self, rounder: Rounder, target: int, progress: Progress) -> Start:
        """Propose a ladder whose first level has coefficients that are right to `target` bits."""
        raise NotImplementedError

    def _moments(self, field: RoundedField, progress: Progress) -> list[mpfr]:
        """Return a level's moments, if the method reads them."""
        return []

    def _matrix(self, moments: list[mpfr], field: RoundedField, level: Level, progress: Progress) -> JacobiMatrix[mpfr]:
        """Return a level's coefficients. Raises Breakdown."""
        raise NotImplementedError

    def finite_moments(self) -> int | None:
        """Return how many moments converge, if not all do."""
        return self.measure.finite_moments

    def field(self, bits: int) -> RoundedField:
        """Return the numbers of the level with so many bits."""
        return RoundedField(bits)

    def prepare(self, rungs: list[Rung], progress: Progress) -> None:
        """Compute the next levels side by side, if that pays."""
        self._lower_bits = rungs[-2].bits
        if self._jobs > 1 and self.count**2 * rungs[0].bits * self.relative_cost >= _PARALLEL_FROM:
            # This process takes the highest of a density's levels, so that it keeps all that the survey learns.
            rungs = rungs[: self._jobs][:: -1 if self.sampled else 1]
            found = parallel.run([partial(self.compute, *rung) for rung in rungs], progress)
            self._ready = {rung.bits: coefficients for rung, coefficients in zip(rungs, found)}

    def at(self, level: Level, progress: Progress) -> Coefficients:
        """Return step 1 for a level, and record its faults and times there."""
        found = self._ready.pop(level.bits, None) or self.compute(level.bits, level.target, progress)
        level.beta, level.centre = found.matrix.beta, found.matrix.centre
        level.faults, level.seconds = found.level.faults, found.level.seconds
        return found

    def compute(self, bits: int, target: int, progress: Progress) -> Coefficients:
        level, field, moments = Level(bits, target), self.field(bits), []
        with precision(field.working_bits):
            try:
                with level.timing("moments"):
                    moments = self._moments(field, progress)
                with level.timing("recurrence"):
                    matrix = self._matrix(moments, field, level, progress)
            except Breakdown as breakdown:
                matrix = breakdown.partial
                level.faults.append(breakdown.fault)
        complete = not level.faults
        if not self.sampled:  # samples come from inside the support, but a formula may contradict it
            with precision(field.working_bits):
                level.faults[:0] = self._outside_support(matrix, field)
        return Coefficients(matrix, complete, moments, level)

    def _outside_support(self, matrix: JacobiMatrix[mpfr], field: RoundedField) -> list[Fault]:
        """Find the first Gauss rule with a node outside the support: its p_k has the wrong sign at an end."""
        faults = []
        ends = numbers(field, *(point.standard for point in self.measure.support))
        for end, side in zip(ends, (-1, 1)):
            values = enumerate(polynomial_values(matrix, end), 1) if gmpy2.is_finite(end) else ()
            for k, value in values:
                if field.sign(value) == -(side**k):
                    faults.append(Fault("support", 2 * k - 1, value))
                    break
        return sorted(faults)
