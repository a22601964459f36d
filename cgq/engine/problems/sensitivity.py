"""How far a list of rounded moments or coefficients can be trusted."""

from cgq.engine.coefficients.route import route_for
from cgq.engine.levels import Level, agreeing_bits
from cgq.engine.measure import Measure
from cgq.engine.recurrence import Fault
from cgq.progress import silent

PERTURBATIONS = 6
"""How many ways the rounding errors are tried."""
SURELY_ROUNDED_DIGITS = 6
"""Shorter decimals, such as 0.5 and 0.3, may well be exact, so they earn a warning but no refusal."""
_STEADY_BITS = 6
"""A coefficient that keeps fewer bits than this has under two digits left, and the rule from it has none."""
_BITS_PER_MOMENT = 4
"""More than the 6.5 bits for each node that the paper allows."""


class RoundingTrials:
    """Step 1 on the numbers as written, and on the numbers moved by their rounding errors."""

    def __init__(self, measure: Measure, count: int) -> None:
        assert measure.rounded is not None
        # Integrals of orthogonal polynomials can fix a large rule with few digits, though step 1 loses many.
        bits = 200 + 4 * measure.rounded.digits + _BITS_PER_MOMENT * count

        def step_one(measure: Measure) -> Level:
            level = Level(bits, bits)
            route_for(measure).step_one(count).at(level, silent)
            return level

        self._count, self._written = count, step_one(measure)
        self._moved = [step_one(measure.perturbed(seed)) for seed in range(PERTURBATIONS)]

    def steady_moments(self) -> int:
        """Return how many moments give coefficients that the rounding errors leave about a digit of."""
        rows = zip(self._written.beta, *(level.beta for level in self._moved))
        steady = [all(agreeing_bits(beta, written) >= _STEADY_BITS for beta in moved) for written, *moved in rows]
        return min(self._count, 2 * [*steady, False].index(False))

    def certain_fault(self) -> Fault | None:
        """Return the first fault that the numbers have however they were rounded."""
        for fault in self._written.faults:
            twins = ([other for other in level.faults if other[:2] == fault[:2]] for level in self._moved)
            if all(twin and agreeing_bits(twin[0].witness, fault.witness) > 0 for twin in twins):
                return fault
        return None
