"""The four methods of step 1, each with the precision at which it starts."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Protocol

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.coefficients.closed import centre_of_moments, given_recurrence, recurrence_from_moments
from cgq.engine.coefficients.moments import standard_moments
from cgq.engine.coefficients.step_one import StepOne
from cgq.engine.fields import RoundedField
from cgq.engine.ladder import PAPER_LEVELS, PAPER_STEP, Start
from cgq.engine.levels import Level, agreeing_bits
from cgq.engine.measure import Measure
from cgq.engine.recurrence import JacobiMatrix
from cgq.engine.rounding import DOUBLE_BITS, Rounder
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.values import Value
from cgq.progress import Progress
lazy from cgq.engine.paper import recurrence_by_determinants

PAPER_LARGEST_N = 33
"""The paper's choice of precision was tested up to this many nodes."""
_TAPER = 0.35
"""The share of the surplus bits that the last row of Chebyshev's algorithm does without.

Measured on six weights at n = 400: up to 0.4 costs no accuracy to speak of, and 0.8 costs a tenth of the bits.
"""


def paper_bits(n: int) -> int:
    """Return the precision of the paper's first level, for an n-node rule in doubles."""
    return math.ceil(60 + 6.5 * n)


class GivenRecurrence(StepOne):
    """The weight's own formulas for alpha_k and beta_k. O(n)."""

    name = "recurrence"

    def __init__(self, measure: Measure, count: int, jobs: int = 1) -> None:
        super().__init__(measure, count, jobs)
        # Only formulas that read earlier coefficients need many bits, and so are worth a second process.
        self.relative_cost = int(measure.closed is not None and measure.closed.feeds_back)

    def _start(self, rounder: Rounder, target: int, progress: Progress) -> Start:
        # The smallest node may be 1 / n^2 of the largest coefficient. The rest is for the formulas' rounding errors.
        return Start(target + 2 * self.n.bit_length() + 24)

    def _matrix(self, moments: list[mpfr], field: RoundedField, level: Level, progress: Progress) -> JacobiMatrix[mpfr]:
        return given_recurrence(self.measure, self.count, field, progress)


class _FromMoments(StepOne):
    def __init__(self, measure: Measure, count: int, jobs: int = 1) -> None:
        super().__init__(measure, count, jobs)
        self._latest: dict[int, Sequence[Value]] = {}
        self._centre: mpq | None = None

    def _evaluated(self, bits: int, field: RoundedField, progress: Progress) -> list[mpfr]:
        """Evaluate the moments to so many bits, and round them to a field's."""

        def compute(arithmetic: Arithmetic) -> Sequence[Value]:
            arithmetic.on_term = partial(progress, "moments")
            return standard_moments(self.measure, arithmetic, self.count)

        if bits not in self._latest:
            self._latest = {bits: RoundedField(bits).values(compute)}
        self._centre = centre_of_moments(self._latest[bits])
        return [field.convert(value) for value in self._latest[bits]]


class Chebyshev(_FromMoments):
    """Chebyshev's algorithm on the moments. O(n^2), and it loses a few bits with each coefficient."""

    name = "chebyshev"

    def _start(self, rounder: Rounder, target: int, progress: Progress) -> Start:
        if self.n > PAPER_LARGEST_N:
            return Start(target + self._expected_loss(lambda _, done, total: progress("a trial run", done, total)))
        if rounder.digits is None:
            return Start(paper_bits(self.n), PAPER_LEVELS, defers=True)
        return Start(paper_bits(self.n) - DOUBLE_BITS + target)

    def _expected_loss(self, progress: Progress) -> int:
        """Extrapolate the bits that a trial run loses over the first coefficients.

        A fifth of them cost under 1% of the whole. A poor guess costs only time, since the ladder then climbs.
        """
        m = max(12, self.n // 5)
        trial = Chebyshev(self.measure, 2 * m + 1)
        for bits in (100 + 8 * m, 100 + 32 * m, 100 + 128 * m):  # for an ordinary weight, and for ever narrower ones
            low, high = (trial.compute(b, b, progress).matrix.beta for b in (bits, bits + PAPER_STEP))
            lost = [bits - min(bits, agreeing_bits(*pair)) for pair in zip(low, high)]
            if len(lost) > m and max(lost) < bits - 8:
                halfway, whole = max(lost[: m // 2 + 1]), max(lost)
                # The losses scatter by a few bits, so both the slope and the sum are padded.
                return whole + math.ceil((whole - halfway + 4) / (m - m // 2) * (self.n - m)) + 16
        return 6 * self.n

    def _moments(self, field: RoundedField, progress: Progress) -> list[mpfr]:
        # To save time, the levels below the top two round the moments of the lower of those two.
        return self._evaluated(max(field.bits, self._lower_bits), field, progress)

    def _matrix(self, moments: list[mpfr], field: RoundedField, level: Level, progress: Progress) -> JacobiMatrix[mpfr]:
        n = self.n
        surplus = max(0, level.bits - level.target - 64) if n > PAPER_LARGEST_N else 0  # one word is kept in hand

        def taper(k: int) -> None:
            # Row k has already lost its share of the bits, so it need not carry them.
            gmpy2.get_context().precision = field.working_bits - int(_TAPER * surplus * k / n)
            progress("recurrence", k * (2 * n - k), n * n)

        return recurrence_from_moments(moments, field, self._centre, taper)


class Determinants(_FromMoments):
    """The paper's ratios of Hankel determinants, O(n^3). It goes with the paper's steps 2 to 4."""

    name = "determinants"

    def _start(self, rounder: Rounder, target: int, progress: Progress) -> Start:
        return Start(paper_bits(self.n), PAPER_LEVELS)

    def field(self, bits: int) -> RoundedField:
        """Round as the paper does, but on the level that tests the top one."""
        return RoundedField(bits, nudge=bits == self._lower_bits)

    def _moments(self, field: RoundedField, progress: Progress) -> list[mpfr]:
        return self._evaluated(field.bits, field, progress)

    def _matrix(self, moments: list[mpfr], field: RoundedField, level: Level, progress: Progress) -> JacobiMatrix[mpfr]:
        return recurrence_by_determinants(moments, field, progress)._replace(centre=self._centre)


class Sampled(Protocol):
    """What gives the coefficients of a weight that has no closed forms."""

    @property
    def finite_moments(self) -> int | None:
        """How many moments converge, if not all do."""

    def recurrence(self, bits: int, progress: Progress) -> JacobiMatrix[mpfr]:
        """Return the standard variable's coefficients."""


class Stieltjes(StepOne):
    """Stieltjes's procedure on samples of the density. It is stable, so it needs few bits beyond the target."""

    name, sampled = "stieltjes", True
    relative_cost = 25

    def __init__(self, measure: Measure, count: int, jobs: int, samples: Sampled) -> None:
        super().__init__(measure, count, jobs)
        self._samples = samples

    def finite_moments(self) -> int | None:
        if self.measure.finite_moments is None or self.measure.parts:
            return self._samples.finite_moments
        return self.measure.finite_moments

    def _start(self, rounder: Rounder, target: int, progress: Progress) -> Start:
        # Near an unmarked kink the error falls slowly, so the levels' distance may understate it: hence the margin.
        # Sampling costs the square of the bits. The cap leaves room to decide a zero, and then to double once.
        return Start(target + 16, max_bits=3 * target + 3000, margin=8)

    def _matrix(self, moments: list[mpfr], field: RoundedField, level: Level, progress: Progress) -> JacobiMatrix[mpfr]:
        return self._samples.recurrence(level.bits, progress)
