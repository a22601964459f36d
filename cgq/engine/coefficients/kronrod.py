"""The Jacobi matrix of a Kronrod rule, by the mixed moments of Laurie (1997). O(m^2), in any field.

The matrix of the (2m + 1)-node rule has the weight's own first m + 1 rows. Its last m rows must
have the m Gauss nodes as their eigenvalues, and the first half of their coefficients are the
weight's own too. Call those rows' coefficients a_k and b_k, their polynomials q_k, and let
s(k, l) be the integral of q_k p_l over their measure. Then

    s(k, l) = 0 for l < k, by orthogonality;
    s(k, m) = 0, since p_m vanishes on the Gauss nodes;
    s(k, l+1) - s(k+1, l) = (a_k - alpha_l) s(k, l) + b_k s(k-1, l) - beta_l s(k, l-1).

The last links neighbours on the antidiagonal k + l = d to the two antidiagonals before it. While
d < m it fills one from the zeros under the main diagonal. From d = m on it fills one from the zero
in column m instead, and arrives at the main diagonal with an equation to spare: that gives the
next unknown a or b.
"""

from collections import defaultdict

from cgq.engine.fields import Algebraic, Field
from cgq.engine.recurrence import Breakdown, Fault, JacobiMatrix
from cgq.formula.values import ZERO


def kronrod[N: Algebraic](matrix: JacobiMatrix[N], m: int, field: Field[N]) -> JacobiMatrix[N]:
    """Extend the m-node Gauss rule. Raises Breakdown unless the nodes are real and the weights positive."""
    table = _MixedMoments(matrix, m, field.convert(ZERO))
    for d in range(1, m):
        table.fill_from_the_diagonal(d)
    for d in range(m, 2 * m):
        table.fill_from_column_m(d)
        if d % 2:
            table.a.append(table.next_a(d // 2))
        else:
            table.b.append(table.next_b(d // 2))
            if field.sign(table.b[-1]) <= 0:
                raise Breakdown(Fault("kronrod", 0, table.b[-1]))
    return JacobiMatrix([*matrix.alpha[: m + 1], *table.a], [*matrix.beta[: m + 1], *table.b], matrix.centre)


class _MixedMoments[N: Algebraic]:
    """The last three antidiagonals of s, each by its row k. What is absent is 0."""

    def __init__(self, matrix: JacobiMatrix[N], m: int, zero: N) -> None:
        self._matrix, self._m, self._zero = matrix, m, zero
        self.a, self.b = matrix.alpha[m + 1 :], matrix.beta[m + 1 :]
        self._older, self._last, self._current = self._blank(), self._blank(), self._blank()
        self._current[0] = zero + 1

    def _blank(self) -> dict[int, N]:
        return defaultdict(lambda: self._zero)

    def _advance(self) -> None:
        self._older, self._last, self._current = self._last, self._current, self._blank()

    def _difference(self, k: int, column: int) -> N:
        """Return s(k, column + 1) - s(k + 1, column)."""
        alpha, beta, centre = self._matrix
        difference = self.b[k] * self._older[k - 1] - beta[column] * self._older[k]
        if centre is None and k <= column:  # about a centre, every a equals every alpha
            difference += (self.a[k] - alpha[column]) * self._last[k]
        return difference

    def fill_from_the_diagonal(self, d: int) -> None:
        self._advance()
        for k in range(d // 2, -1, -1):
            self._current[k] = self._current[k + 1] + self._difference(k, d - 1 - k)

    def fill_from_column_m(self, d: int) -> None:
        self._advance()
        for k in range(d - self._m, d // 2):
            self._current[k + 1] = self._current[k] - self._difference(k, d - 1 - k)

    def next_b(self, j: int) -> N:
        """Return b_j = s(j, j) / s(j-1, j-1), once the antidiagonal 2j is filled."""
        return self._current[j] / self._older[j - 1]

    def next_a(self, j: int) -> N:
        """Return a_j from the identity at k = l = j, once the antidiagonal 2j + 1 is filled."""
        return self._matrix.alpha[j] + (self._current[j] - self.b[j] * self._older[j - 1]) / self._last[j]
