"""Step 1 at one level, by whichever method, and the precision that it will need."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine import parallel
from cgq.engine.coefficients.closed import centre_of_moments, given_recurrence, recurrence_from_moments
from cgq.engine.coefficients.moments import standard_moments
from cgq.engine.coefficients.route import PAPER_LARGEST_N, Route
from cgq.engine.fields import RoundedField, numbers, precision
from cgq.engine.ladder import PAPER_LEVELS, PAPER_STEP, Start
from cgq.engine.levels import Level, agreeing_bits
from cgq.engine.recurrence import Breakdown, Fault, JacobiMatrix, polynomial_values
from cgq.engine.rounding import Rounder
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.values import Value
from cgq.progress import Progress

if TYPE_CHECKING:
    from cgq.engine.coefficients.sums import Sampled

_PARALLEL_FROM = 10**8
"""Moments squared times bits, at which a level takes about 0.05 s: ten times the cost of a process."""
_SAMPLING_COST = 25
"""How many times as long a level takes from a density as from moments, at the same bits."""
_TAPER = 0.35
"""The share of the surplus bits that the last row of Chebyshev's algorithm does without.

Measured on six weights at n = 400: up to 0.4 costs no accuracy to speak of, and 0.8 costs a tenth of the bits.
"""


class Outcome(NamedTuple):
    """Step 1's result for the standard variable."""

    matrix: JacobiMatrix[mpfr]
    complete: bool
    moments: list[mpfr]
    level: Level
    """Holds the faults and the times."""


def _sampled(route: Route, count: int) -> "Sampled":
    if route.survey is not None:
        from cgq.engine.density.discretisation import Discretisation

        return Discretisation(route.measure, route.survey, count)
    from cgq.engine.coefficients.sums import Sum

    return Sum(route.measure, [part and _sampled(part, count) for part in route.parts], count)


class StepOne:
    """Computes the coefficients that `count` moments fix, level after level."""

    def __init__(self, route: Route, count: int) -> None:
        self._route, self.measure, self.method, self.count = route, route.measure, route.method, count
        self._ready: dict[int, Outcome] = {}
        self._lower_bits = 0
        """The precision of the lower of the top two levels, which alone settle the table."""
        self._values: dict[int, Sequence[Value]] = {}
        self._discretisation = _sampled(route, count) if route.method == "stieltjes" else None

    def finite_moments(self) -> int | None:
        """Return how many moments converge, if not all do."""
        if self._discretisation and (self.measure.finite_moments is None or self.measure.parts):
            return self._discretisation.finite_moments
        return self.measure.finite_moments

    def start(self, rounder: Rounder, target: int, progress: Progress) -> Start:
        n = (self.count + 1) // 2
        target += n.bit_length()
        if self.method == "recurrence":
            return Start(target + 2 * n.bit_length() + 24)
        if self.method == "stieltjes":
            # Near an unmarked kink the error falls slowly, so the levels' distance may understate it.
            return Start(target + 16, max_bits=3 * target + 3000, margin=8)
        paper_bits = math.ceil(60 + 6.5 * n)
        if self.method == "determinants" or (n <= PAPER_LARGEST_N and rounder.digits is None):
            return Start(paper_bits, PAPER_LEVELS)
        if n <= PAPER_LARGEST_N:
            return Start(paper_bits - 53 + target)
        return Start(target + self._expected_loss(n, lambda _, done, total: progress("a trial run", done, total)))

    def _expected_loss(self, n: int, progress: Progress) -> int:
        """Extrapolate the bits that a pilot run loses over the first coefficients."""
        m = max(12, n // 5)
        pilot = StepOne(self._route, 2 * m + 1)
        for bits in (100 + 8 * m, 100 + 32 * m, 100 + 128 * m):
            low, high = (pilot.compute(b, b, progress).matrix.beta for b in (bits, bits + PAPER_STEP))
            lost = [bits - min(bits, agreeing_bits(*pair)) for pair in zip(low, high)]
            if len(lost) > m and max(lost) < bits - 8:
                halfway, whole = max(lost[: m // 2 + 1]), max(lost)
                return whole + math.ceil((whole - halfway + 4) / (m - m // 2) * (n - m)) + 16
        return 6 * n

    def prepare(self, rungs: list[tuple[int, int]], progress: Progress) -> None:
        """Compute the next levels side by side, if that pays."""
        self._lower_bits = rungs[-2][0]
        closed = self.measure.closed
        costly = self.method in ("chebyshev", "determinants", "stieltjes") or (closed and closed.feeds_back)
        work = self.count**2 * rungs[0][0] * (_SAMPLING_COST if self._discretisation else 1)
        if self._route.jobs > 1 and costly and work >= _PARALLEL_FROM:
            # This process takes the highest, so that it keeps all that a density's survey learns.
            rungs = rungs[: self._route.jobs][:: -1 if self._discretisation else 1]
            outcomes = parallel.run([partial(self.compute, *rung) for rung in rungs], progress)
            self._ready = {bits: outcome for (bits, _), outcome in zip(rungs, outcomes)}

    def at(self, level: Level, progress: Progress) -> Outcome:
        """Return step 1 for a level, and record its faults and times there."""
        outcome = self._ready.pop(level.bits, None) or self.compute(level.bits, level.target, progress)
        level.beta, level.centre = outcome.matrix.beta, outcome.matrix.centre
        level.faults, level.seconds = outcome.level.faults, outcome.level.seconds
        return outcome

    def field(self, bits: int) -> RoundedField:
        """Return a level's numbers. The paper's route rounds as the paper does, but on the level that tests the top."""
        return RoundedField(bits, nudge=self.method != "determinants" or bits == self._lower_bits)

    def compute(self, bits: int, target: int, progress: Progress) -> Outcome:
        level, field, moments = Level(bits, target), self.field(bits), []
        with precision(field.working_bits):
            try:
                if self.method in ("chebyshev", "determinants"):
                    with level.timing("moments"):
                        # To save time, the default route's levels below the top two round the moments of the lower.
                        shared = self._lower_bits if self.method == "chebyshev" else 0
                        values = self._moment_values(max(bits, shared), progress)
                        moments = [field.convert(value) for value in values]
                with level.timing("recurrence"):
                    if moments:
                        recurrence = self._from_moments(moments, centre_of_moments(values), field, level, progress)
                    elif self._discretisation:
                        recurrence = self._discretisation.recurrence(bits, progress)
                    else:
                        recurrence = given_recurrence(self.measure, self.count, field, progress)
            except Breakdown as breakdown:
                recurrence = breakdown.partial
                level.faults.append(breakdown.fault)
        complete = not level.faults
        if not self._discretisation:
            with precision(field.working_bits):
                level.faults[:0] = self._outside_support(recurrence, field)
        return Outcome(recurrence, complete, moments, level)

    def _moment_values(self, bits: int, progress: Progress) -> Sequence[Value]:
        def compute(arithmetic: Arithmetic) -> Sequence[Value]:
            arithmetic.on_term = partial(progress, "moments")
            return standard_moments(self.measure, arithmetic, self.count)

        if bits not in self._values:
            self._values = {bits: RoundedField(bits).values(compute)}
        return self._values[bits]

    def _from_moments(
        self, moments: list[mpfr], centre: mpq | None, field: RoundedField, level: Level, progress: Progress
    ) -> JacobiMatrix[mpfr]:
        n = (self.count + 1) // 2
        if self.method == "determinants":
            from cgq.engine.paper import recurrence_by_determinants

            return recurrence_by_determinants(moments, field, progress)._replace(centre=centre)
        surplus = max(0, level.bits - level.target - 64) if n > PAPER_LARGEST_N else 0

        def taper(k: int) -> None:
            # Row k has already lost its share of the bits, so it need not carry them.
            gmpy2.get_context().precision = field.working_bits - int(_TAPER * surplus * k / n)
            progress("recurrence", k * (2 * n - k), n * n)

        return recurrence_from_moments(moments, field, centre, taper)

    def _outside_support(self, recurrence: JacobiMatrix[mpfr], field: RoundedField) -> list[Fault]:
        """Find the first Gauss rule with a node outside the support: its p_k has the wrong sign at an end."""
        faults = []
        for end, side in zip(numbers(field, *(point.standard for point in self.measure.support)), (-1, 1)):
            if gmpy2.is_finite(end):
                signed = enumerate(polynomial_values(recurrence, end), 1)
                wrong = (Fault("support", 2 * k - 1, value) for k, value in signed if gmpy2.sign(value) == -(side**k))
                faults += [fault] if (fault := next(wrong, None)) else []
        return sorted(faults)
