"""What steps 2 to 4 return, by whichever route, and the errors that two levels might share."""

from bisect import bisect_left
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr

from cgq.engine.recurrence import JacobiMatrix, unresolved

NOISE_BITS = 8
"""Rounding errors in the coefficients and in a pass over them add up to 2^this units in the last place."""


class Solution(NamedTuple):
    """A rule in the standard variable, nodes ascending, with the absolute errors that rounding may have left."""

    nodes: list[mpfr]
    weights: list[mpfr]
    node_noise: list[mpfr]
    weight_noise: list[mpfr]

    def gap(self, row: int) -> mpfr:
        """Return a node's distance from its nearer neighbour."""
        beside = self.nodes[max(row - 1, 0) : row] + self.nodes[row + 1 : row + 2]
        return min((abs(other - self.nodes[row]) for other in beside), default=gmpy2.inf())

    def check_node(self, known: mpfr) -> int:
        """Return the row of a node that the rule must have. Raises Breakdown if the solver found none there.

        The distance between the two is an error that has been seen, so its weight's noise grows by
        it: a rule without that node never settles.
        """
        after = bisect_left(self.nodes, known)
        rows = (row for row in (after - 1, after) if 0 <= row < len(self.nodes))
        distance, row = min((abs(self.nodes[row] - known), row) for row in rows)
        if not 4 * distance < self.gap(row):
            raise unresolved()
        self.node_noise[row] += distance
        self.weight_noise[row] += abs(self.weights[row]) * distance / self.gap(row)
        return row


def require_resolved(matrix: JacobiMatrix[mpfr], bits: int) -> None:
    """Raise Breakdown unless `bits` bits of each alpha reach below the coupling of its row to the next.

    Otherwise the differences between the alphas are rounded away, and nothing may be concluded
    from the matrix, not even that a rule does not exist. About a centre they are known to be 0.
    """
    alpha, beta, centre = matrix
    for a, b in zip(alpha, beta[1:]) if centre is None else ():
        if a and gmpy2.get_exp(a) - gmpy2.get_exp(b) // 2 > bits - NOISE_BITS:
            raise unresolved()
