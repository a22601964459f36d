"""The integral of a curve against a density of many straight pieces, such as a table or a histogram.

Over a run of pieces where the curve is smooth, it is interpolated by a polynomial, which the run's
moments integrate exactly. So the number of its values does not grow with the table's length.
"""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.enclosure.blocks import Block
from cgq.enclosure.bounder import Bounder, NoEnclosure
from cgq.engine.density.polyline import Pieces
from cgq.errors import AccuracyError, CgqError
from cgq.formula.accuracy import approximate, midpoint
from cgq.formula.arithmetic import Curve
from cgq.formula.floating import Floating
from cgq.formula.values import Value
from cgq.integrals.block_sums import block_sum
from cgq.integrals.continuous import Panels
from cgq.integrals.extents import Extent, extent
from cgq.integrals.goal import GUARD, Goal, Tally
from cgq.sampling.evaluation import Sampler

_FIRST_DEGREE = 16
"""A lower degree would seldom reach even a rough tolerance, and each doubling keeps the earlier samples."""
_LAST_COEFFICIENTS = 4
"""So many must be small, since symmetry alone makes every other one vanish."""


class BrokenLine:
    def __init__(self, curve: Curve, pieces: Pieces) -> None:
        self._curve, self._pieces, self._bounder = curve, pieces, Bounder(curve)
        self._extent = cache(self._bounded)
        self._opaque = False

    def __call__(self, goal: Goal) -> Tally:
        with gmpy2.context(precision=64):
            tally = block_sum(self, Block(0, len(self._pieces) - 1), goal)
        warning = "cgq has no bound on g. It has only samples of it, which could miss a narrow peak."
        return tally._replace(warnings=(warning,)) if self._opaque else tally

    def _bounded(self, block: Block) -> Extent:
        """Bound the integral over a run of pieces."""
        moments = self._pieces.moments(block.indices)
        if not (mass := approximate(lambda arithmetic: moments(arithmetic, 1)[0])):
            return Extent(mpfr(0), mpfr(0), False)
        try:
            return extent(self._bounder, *self._pieces.ends(block.indices)).times(mass)
        except NoEnclosure:
            self._opaque = True
            return Extent()

    def bound(self, block: Block) -> mpfr:
        return self._extent(block).whole

    def total(self, block: Block, goal: Goal) -> Tally | None:
        known = self._extent(block)
        if not known.whole:
            return Tally()
        smooth = known.is_smooth(goal)
        if (smooth or (self._opaque and block.length == 1)) and (tally := self._interpolated(block, goal)):
            return tally._replace(value=tally.value + goal.within(known.rough)) if smooth else tally
        if block.length > 1:
            return None
        return Panels(*self._pieces.weighted(block.start, self._curve))(goal)

    def endless(self, block: Block) -> CgqError:
        return AccuracyError(
            f"the integrand has too many features to follow over the {len(self._pieces):,} rows of the table.\n"
            "Narrow it with --support LO HI."
        )

    def _interpolated(self, block: Block, goal: Goal) -> Tally | None:
        low, high = self._pieces.ends(block.indices)
        centre, half = (low + high) / 2, (high - low) / 2
        depth = max(0, gmpy2.get_exp(mpfr(centre / half)))
        sampler, degree = Sampler(self._curve, goal.bits + GUARD // 2), _FIRST_DEGREE
        heights: list[mpfr | None] = []
        with gmpy2.context(precision=goal.bits + GUARD + depth):
            while degree <= max(goal.bits, 2 * _FIRST_DEGREE):
                cosines = [gmpy2.cos(gmpy2.const_pi() * k / degree) for k in range(2 * degree)]
                heights = [
                    heights[k // 2] if heights and k % 2 == 0 else sampler.quietly(centre + half * cosines[k])
                    for k in range(degree + 1)
                ]
                values = [height for height in heights if height is not None and gmpy2.is_finite(height)]
                if len(values) <= degree:
                    return None
                coefficients, largest = _chebyshev(values, cosines), max(map(abs, values))
                error = gmpy2.div_2exp(largest, goal.bits + 1)
                if sum(map(abs, coefficients[-_LAST_COEFFICIENTS:])) <= error:
                    # Powers of x lose bits to Chebyshev's polynomials on a narrow interval far from 0.
                    arithmetic = Floating(goal.bits + GUARD + degree * (depth + 3))
                    moments = _chebyshev_moments(
                        self._pieces.moments(block.indices)(arithmetic, degree + 1), centre, half
                    )
                    sizes = [midpoint(moment, goal.bits + GUARD) for moment in moments]
                    value = goal.number(gmpy2.fsum([c * size for c, size in zip(coefficients, sizes)]))
                    return Tally(value + goal.within(2 * error * sizes[0]), largest * sizes[0], degree + 1)
                degree *= 2
        return None


def _chebyshev(values: Sequence[mpfr], cosines: Sequence[mpfr]) -> list[mpfr]:
    """Return the Chebyshev coefficients of the polynomial that takes some values at the first of the cosines."""
    degree, halved = len(values) - 1, [values[0] / 2, *values[1:-1], values[-1] / 2]
    sums = [gmpy2.fsum([v * cosines[j * k % (2 * degree)] for j, v in enumerate(halved)]) for k in range(degree + 1)]
    return [total * (2 if 0 < k < degree else 1) / degree for k, total in enumerate(sums)]


def _chebyshev_moments(moments: Sequence[Value], centre: mpq, half: mpq) -> list[Value]:
    """Return the integrals of T_k((x - centre) / half), from those of x^j. Row k holds those of T_k x^j."""
    rows = [list(moments)]
    while len(row := rows[-1]) > 1:
        moved = [(higher - centre * lower) / half for lower, higher in pairwise(row)]
        rows.append([2 * new - old for new, old in zip(moved, rows[-2])] if len(rows) > 1 else moved)
    return [row[0] for row in rows]
