"""Patterson's (1968) nested rules as polynomials, in any field.

A stage adds m nodes to the n roots of Q. They are the roots of the monic E for which Q E is
orthogonal to every lower power than m, which makes the rule exact to degree n + 2m - 1. The first
stage extends Q = 1, and so is a Gauss rule. E solves a Hankel system, in O(m^3).

A polynomial is a list with the constant first, in y = x - alpha_0. Powers lose a few bits for
each node, but the extension itself loses more, in any basis.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, Self

from cgq.engine.coefficients.moments import moments_from_recurrence
from cgq.engine.fields import Algebraic, Field
from cgq.engine.recurrence import Breakdown, Fault, JacobiMatrix, horner
from cgq.formula.values import ONE, ZERO
from cgq.progress import Progress, silent

TOO_FEW, ODD_TO_ODD, SINGULAR, NOT_REAL = ("too few", "odd to odd", "singular", "not real")
"""Why a stage does not exist. Fault.usable is then its size."""


class _Sized(Algebraic, Protocol):
    """The numbers of a field, with sizes by which to choose pivots. Any choice gives the same solution."""

    def __abs__(self) -> Self: ...
    def __lt__(self, other: Self, /) -> bool: ...


class Nest[S: _Sized](NamedTuple):
    """The stages so far."""

    moments: list[S]
    """Of y, with the weight's mass."""
    symmetric: bool
    factors: tuple[list[S], ...]
    """Each stage's E."""
    polynomial: list[S]
    """Their product."""

    @classmethod
    def empty(cls, matrix: JacobiMatrix[S], field: Field[S]) -> Nest[S]:
        alpha, beta, centre = matrix
        zero = field.convert(ZERO)
        shifted = [a - alpha[0] if k and centre is None else zero for k, a in enumerate(alpha)]
        moments = moments_from_recurrence(JacobiMatrix(shifted, beta), len(alpha) + len(beta))
        return cls(moments, centre is not None, (), [field.convert(ONE)])

    @property
    def size(self) -> int:
        return len(self.polynomial) - 1

    @property
    def added(self) -> int:
        """How many nodes the last stage added."""
        return len(self.factors[-1]) - 1 if self.factors else 0

    def extended(self, size: int, field: Field[S], progress: Progress = silent) -> Nest[S]:
        """Return the next stage, whose nodes may not be real. Raises Breakdown if nothing fixes them."""
        n, m, zero, one = self.size, size - self.size, field.convert(ZERO), field.convert(ONE)
        if m <= self.added or (self.symmetric and n % 2 and m % 2):
            raise Breakdown(Fault(TOO_FEW if m <= self.added else ODD_TO_ODD, size, one))
        integrals = [zero if j < self.added else self.integral(j) for j in range(2 * m)]
        # About a centre, E has only every second power, and every second condition holds by itself.
        powers, conditions = (range(m % 2, m, 2), range(size % 2, m, 2)) if self.symmetric else (range(m), range(m))
        rows = [[*(integrals[i + k] for k in powers), -integrals[i + m]] for i in conditions]
        factor = [zero] * m + [one]
        for k, coefficient in zip(powers, _solve(rows, field, size, progress)):
            factor[k] = coefficient
        return self._replace(factors=(*self.factors, factor), polynomial=_product(self.polynomial, factor))

    def integral(self, power: int) -> S:
        """Return the integral of the polynomial times y^power."""
        return _dot(self.polynomial, self.moments[power : power + self.size + 1])

    def weight_quotient(self) -> tuple[list[S], list[S]]:
        """Return R and P', where P is the polynomial and R(t) integrates (P(y) - P(t)) / (y - t).

        At a node, R / P' is the integral of its Lagrange polynomial: its weight.
        """
        polynomial = self.polynomial
        return [_dot(polynomial[k + 1 :], self.moments) for k in range(self.size)], derivative(polynomial)

    def weights(self, nodes: Sequence[S], progress: Progress = silent) -> list[S]:
        top, bottom = self.weight_quotient()
        weights: list[S] = []
        for y in nodes:
            progress("weights", len(weights), len(nodes))
            weights.append(horner(top, y) / horner(bottom, y))
        return weights


def nest_of[S: _Sized](
    matrix: JacobiMatrix[S], stages: Sequence[int], field: Field[S], progress: Progress = silent
) -> Nest[S]:
    nest = Nest.empty(matrix, field)
    for size in stages:
        nest = nest.extended(size, field, progress)
    return nest


def sturm_matrix[S: _Sized](polynomial: list[S], symmetric: bool, field: Field[S], size: int) -> JacobiMatrix[S]:
    """Return a Jacobi matrix whose nodes are a monic polynomial's roots, by Euclid's algorithm on it and its slope.

    The roots are real and distinct just if every beta is positive. Raises Breakdown, for the stage
    of this `size`, at the first that is not.
    """
    zero = field.convert(ZERO)
    upper, lower = polynomial, [c / (len(polynomial) - 1) for c in derivative(polynomial)]
    alpha, beta = list[S](), list[S]()
    while True:
        raised = [zero, *lower]
        alpha.append(zero if symmetric else raised[-2] - upper[-2])
        rest = [r - alpha[-1] * c - u for r, c, u in zip(raised, lower[:-1], upper)]
        if not rest:
            return JacobiMatrix(alpha[::-1], [field.convert(ONE), *beta[::-1]], ZERO if symmetric else None)
        if field.sign(rest[-1]) <= 0:
            raise Breakdown(Fault(NOT_REAL, size, rest[-1]), JacobiMatrix(alpha, beta))
        beta.append(rest[-1])
        upper, lower = lower, [c / rest[-1] for c in rest]


def derivative[S: _Sized](polynomial: list[S]) -> list[S]:
    return [c * k for k, c in enumerate(polynomial) if k]


def _dot[S: _Sized](first: Sequence[S], second: Sequence[S]) -> S:
    terms = [a * b for a, b in zip(first, second)]
    return sum(terms[1:], terms[0])


def _product[S: _Sized](first: list[S], second: list[S]) -> list[S]:
    backwards, last = second[::-1], len(second) - 1
    return [_dot(first[max(0, k - last) :], backwards[max(0, last - k) :]) for k in range(len(first) + last)]


def _solve[S: _Sized](rows: list[list[S]], field: Field[S], size: int, progress: Progress) -> list[S]:
    """Solve equations whose right sides come last, by Gaussian elimination with partial pivoting."""
    reduced, count = list[list[S]](), len(rows)
    while rows:
        progress(f"extending to {size} nodes", count**3 - len(rows) ** 3, count**3)
        pivot, *rest = rows.pop(max(range(len(rows)), key=lambda i: abs(rows[i][0])))
        if field.sign(pivot) == 0:
            raise Breakdown(Fault(SINGULAR, size, pivot))
        reduced.append(rest := [c / pivot for c in rest])
        rows = [[c - row[0] * r for c, r in zip(row[1:], rest)] for row in rows]
    solution: list[S] = []
    for row in reversed(reduced):
        solution.insert(0, row[-1] - _dot(row, solution) if solution else row[-1])
    return solution
