"""Step 1 for a sum of weights, some of which are sampled.

Each sampled part gives its own coefficients at the level's precision. Taken as exact, they are
those of a weight very close to that part. So the moments of the sum can be formed, and Chebyshev's
algorithm run, with as many more bits as it loses, while no density is sampled to those bits.
"""

from collections.abc import Sequence

from gmpy2 import mpfr

from cgq import limits
from cgq.engine.coefficients.closed import recurrence_from_moments
from cgq.engine.coefficients.methods import (
    Sampled,
)
from cgq.engine.coefficients.moments import final_moments, moments_from_recurrence, standard_moments
from cgq.engine.fields import RoundedField, numbers, precision
from cgq.engine.ladder import PAPER_STEP
from cgq.engine.levels import agreeing_bits
from cgq.engine.measure import Measure
from cgq.engine.recurrence import Breakdown, JacobiMatrix, place
from cgq.errors import AccuracyError
from cgq.formula.values import ZERO
from cgq.progress import Progress

_LOST_PER_MOMENT = 3
"""Bits, as a first guess: the paper allows 6.5 for each node."""
_MOST_LOST_PER_MOMENT = 8192
"""Twice what is lost if the weight lies 1e600 of its widths from 0."""


class SampledSum:
    def __init__(self, measure: Measure, sampled: Sequence[Sampled | None], count: int) -> None:
        """`sampled` has an entry for each part of the measure: None where closed forms serve, or it has no mass."""
        self._measure, self._sampled, self._count = measure, sampled, count
        counts = [measure.finite_moments, *(part.finite_moments for part in sampled if part)]
        self.finite_moments = min((finite for finite in counts if finite is not None), default=None)
        self._lost = _LOST_PER_MOMENT * count + PAPER_STEP

    def recurrence(self, bits: int, progress: Progress) -> JacobiMatrix[mpfr]:
        """Return the standard variable's coefficients. Raises AccuracyError if no precision gives them."""
        matrices = [part.recurrence(bits, progress) if part else None for part in self._sampled]
        factors = numbers(RoundedField(bits), *(part.factor for part in self._measure.parts))
        while self._lost <= min(_MOST_LOST_PER_MOMENT * self._count, limits.BITS):
            try:
                low, high = (self._added(matrices, factors, bits + self._lost + up, progress) for up in (0, PAPER_STEP))
                if min(map(agreeing_bits, low.beta, high.beta)) >= bits:
                    return high
            except Breakdown:
                pass
            self._lost *= 2
        raise AccuracyError(
            f"the parts of {self._measure.label} cannot be added even at {bits + self._lost // 2:,} bits.\n"
            "Check their moments, bring them nearer to 0, or use a smaller n."
        )

    def _added(
        self, matrices: Sequence[JacobiMatrix[mpfr] | None], factors: Sequence[mpfr], bits: int, progress: Progress
    ) -> JacobiMatrix[mpfr]:
        field, rows = RoundedField(bits), (self._count + 1) // 2
        with precision(field.working_bits):
            totals = [mpfr(0)] * self._count
            for part, matrix, factor in zip(self._measure.parts, matrices, factors):
                moments = self._moments(part.measure, matrix, field)
                totals = [total + factor * moment for total, moment in zip(totals, moments)]
            centre = ZERO if self._measure.centre == 0 else None
            return recurrence_from_moments(totals, field, centre, lambda k: progress("adding the parts", k, rows))

    def _moments(self, measure: Measure, matrix: JacobiMatrix[mpfr] | None, field: RoundedField) -> list[mpfr]:
        if matrix is not None:
            return moments_from_recurrence(place(matrix, measure.placement, field), self._count)
        if measure.closed is None:
            return [mpfr(0)] * self._count
        values = field.values(lambda a: final_moments(standard_moments(measure, a, self._count), measure.placement, a))
        return list(map(field.convert, values))
