"""Foresee that a survey will give up: somewhere the curve's jumps or periods are too many, and they matter."""

from collections.abc import Iterator

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.measure import Support
from cgq.formula.accuracy import approximate
from cgq.formula.values import ZERO
from cgq.integrals.extents import extent
from cgq.integrals.goal import Goal
from cgq.sampling.cells import Cell
from cgq.sampling.examiner import Examiner
from cgq.sampling.survey import Survey

_OCTAVES = range(-40, 64, 2)
"""The distances from 0 that are tried, as powers of 2. A survey that is not stopped here still has its own limits."""
_BROKEN_PARTS, _ROUGH_PARTS = 2048, 8192
"""Over twice the breaks that a survey allows, and over twice the cells that it allows without breaks."""
_PROBES = tuple(mpq(41 * k % 101, 101) for k in range(1, 9))
"""Shares of a range, scattered and not round."""


def crowded_place(survey: Survey, support: Support, goal: Goal) -> mpq | None:
    """Return an x in a range that matters, and of which even tiny parts are not smooth. Raises NoEnclosure."""
    cells = list(survey.all_cells())
    masses = (gmpy2.exp(cell.mass()) for cell in cells if not cell.is_tail)
    allowed = goal.allowed(sum(filter(gmpy2.is_finite, masses), mpfr(0)))
    # Elsewhere a series may have shown the curve to be smooth or negligible, where intervals could not.
    doubtful = [_ends(cell) for cell in cells if cell.knowledge.rough_mass(ZERO) > gmpy2.log(allowed)]
    for low, high in _ranges(support):
        places = [low + share * (high - low) for share in _PROBES]
        if any(first <= places[0] <= last for first, last in doubtful) and _is_crowded(
            survey.examiner, places, high - low, allowed
        ):
            return (low + high) / 2
    return None


def _is_crowded(examiner: Examiner, places: list[mpq], length: mpq, allowed: mpfr) -> bool:
    heights = map(examiner.sampler.quietly, places)
    if not any(height and abs(height) * length > allowed for height in heights):  # a bound alone may be loose
        return False
    for parts in (_BROKEN_PARTS, _ROUGH_PARTS):
        probes = (extent(examiner.bounder, x, x + length / parts) for x in places)
        if all(probe.rough * length > allowed and (probe.broken or parts == _ROUGH_PARTS) for probe in probes):
            return True
    return False


def _ends(cell: Cell) -> list[mpfr]:
    return sorted(cell.side.start.place + cell.side.direction * distance for distance in (cell.near, cell.far))


def _ranges(support: Support) -> Iterator[tuple[mpq, mpq]]:
    low, high = (approximate(end.standard) for end in support)
    if gmpy2.is_finite(low) and gmpy2.is_finite(high) and low < high:
        yield mpq(low), mpq(high)
    for octave in _OCTAVES:
        for side in (1, -1):
            first, last = sorted(side * mpq(2) ** power for power in (octave, octave + 1))
            if low <= first and last <= high:
                yield first, last
