"""The method of Kabaila (2022, arXiv:2211.04729), Appendix A, at the current MPFR precision.

Step 1 is `recurrence_by_determinants`, step 2 `monic_polynomial`, step 3 `nodes_by_brent` and
step 4 `weights_by_lagrange`. docs/method.md lists where they mend the paper.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from math import prod
from operator import mul

import gmpy2
from gmpy2 import mpfr

from cgq.engine.fields import Field
from cgq.engine.levels import Level
from cgq.engine.nodes import sturm
from cgq.engine.nodes.brent import brent
from cgq.engine.nodes.solution import Solution
from cgq.engine.recurrence import JacobiMatrix, horner, monic_polynomials, require_positive, unresolved
from cgq.progress import Progress

GRID_INTERVALS_PER_NODE = 100
"""The paper's choice."""


def recurrence_by_determinants(moments: Sequence[mpfr], field: Field[mpfr], progress: Progress) -> JacobiMatrix[mpfr]:
    """Step 1: the coefficients as ratios of Hankel determinants (Gautschi 2004, Theorem 2.2).

    D_k is the determinant of the k by k Hankel matrix, and D'_k that with its last column
    replaced by the next. Unpivoted LU of the largest matrix factorises all the others on its
    way, so one elimination, O(n^3), gives them all.

    Raises Breakdown when a determinant is not positive.
    """
    n = (len(moments) + 1) // 2
    rows = [list(moments[i : i + n + 1]) for i in range(n)]
    plain, shifted = [mpfr(1), mpfr(1)], [mpfr(0)]  # from D_-1 and from D'_0
    found = JacobiMatrix[mpfr]([], [])
    for k in range(n):
        progress("recurrence", k, n)
        pivot_row, *rows = rows
        plain.append(plain[-1] * pivot_row[0])
        found.beta.append(require_positive(field, plain[-1] * plain[-3] / plain[-2] ** 2, found))
        if len(pivot_row) > 1:
            shifted.append(plain[-2] * pivot_row[1])
            found.alpha.append(shifted[-1] / plain[-1] - shifted[-2] / plain[-2])
        for i, row in enumerate(rows):
            multiplier = row[0] / pivot_row[0]
            rows[i] = [entry - multiplier * above for entry, above in zip(row[1:], pivot_row[1:])]
    return found


def solve(
    matrix: JacobiMatrix[mpfr], moments: Sequence[mpfr], support: Sequence[mpfr], level: Level, progress: Progress
) -> Solution:
    """Run steps 2 to 4. Raises Breakdown if the precision is too low for them."""
    noise = gmpy2.div_2exp(max(sturm.row_sizes(matrix)), level.bits)
    with level.timing("polynomial"):
        polynomial = monic_polynomial(matrix)
    with level.timing("nodes"):
        nodes = nodes_by_brent(polynomial, matrix, support, noise / 64, progress)
    with level.timing("weights"):
        weights = weights_by_lagrange(nodes, moments, progress)
    if min(weights) <= 0:
        raise unresolved()
    return Solution(nodes, weights, [noise] * len(nodes), _weight_noise(nodes, weights, noise))


def _weight_noise(nodes: Sequence[mpfr], weights: Sequence[mpfr], noise: mpfr) -> list[mpfr]:
    """Return the error in each weight from an error of `noise` in each node.

    A squared Lagrange polynomial then misses its zeros, and takes in a little of the other nodes'
    weights, which may be larger than its own by any factor.
    """
    with gmpy2.context(precision=32):
        distances = [[abs(x - other) for other in nodes if other is not x] for x in nodes]
        slopes = [prod(row, start=mpfr(1)) for row in distances]
        errors = []
        for j, row in enumerate(distances):
            others = (i for i in range(len(nodes)) if i != j)
            taken_in = (weights[i] * (noise * slopes[i] / (slopes[j] * d)) ** 2 for i, d in zip(others, row))
            errors.append(sum(taken_in, weights[j] * noise / min(row, default=gmpy2.inf())))
    return errors


def monic_polynomial(matrix: JacobiMatrix[mpfr]) -> list[mpfr]:
    """Step 2: the coefficients of the monic orthogonal polynomial of degree n, the constant first."""
    return monic_polynomials(matrix)[0]


def nodes_by_brent(
    polynomial: list[mpfr],
    matrix: JacobiMatrix[mpfr],
    support: Sequence[mpfr],
    resolution: mpfr,
    progress: Progress,
) -> list[mpfr]:
    """Step 3: bracket the roots on a grid between Laguerre's bounds, then apply Brent's method.

    Where the grid misses roots, Sturm's count on the recurrence finds them. Raises Breakdown
    if the precision is too low to bracket all n.
    """
    n = len(polynomial) - 1
    if n == 1:
        return [-polynomial[0]]
    low, high = _laguerre_bounds(polynomial)
    first, last = max(low, support[0]), min(high, support[1])
    intervals = GRID_INTERVALS_PER_NODE * n
    grid = []
    for i in range(intervals + 1):
        progress("grid", i, intervals)
        x = first + (last - first) * i / intervals
        grid.append((x, horner(polynomial, x) > 0))
    brackets = [(left, right) for (left, before), (right, after) in pairwise(grid) if before != after]
    if len(brackets) != n or first >= last:
        brackets = list(_refined(matrix, [low, *(x for x, _ in grid if low < x < high), high]))
    evaluate = partial(horner, polynomial)
    if len(brackets) != n or any((evaluate(left) > 0) == (evaluate(right) > 0) for left, right in brackets):
        raise unresolved()
    nodes: list[mpfr] = []
    for left, right in brackets:
        progress("nodes", len(nodes), n)
        nodes.append(brent(evaluate, left, right, resolution))
    return sorted(nodes)


def _laguerre_bounds(polynomial: list[mpfr]) -> tuple[mpfr, mpfr]:
    """Return the roots' mean -+ sqrt(n - 1) standard deviations, widened: for n = 2 they are the roots."""
    n = len(polynomial) - 1
    mean = -polynomial[-2] / n
    variance = (polynomial[-2] ** 2 - 2 * polynomial[-3]) / n - mean**2
    if not variance > 0:
        raise unresolved()
    # The factor is no round number, so that the grid is unlikely to fall on a root that is one.
    reach = gmpy2.sqrt((n - 1) * variance) * 1032 / 1031
    return mean - reach, mean + reach


def _refined(matrix: JacobiMatrix[mpfr], grid: list[mpfr]) -> Iterator[tuple[mpfr, mpfr]]:
    """Yield a bracket for each root, dividing the grid's intervals that hold several."""
    # A grid point can be a root, so that its sign is noise; such a point ends no bracket.
    spacing = (grid[-1] - grid[0]) / len(grid)
    points = [grid[0], *sorted(x + spacing / 1031 for x in grid[1:-2]), grid[-1]]
    counts = [sturm.count_above(matrix, x) for x in points]
    for (left, right), (before, after) in zip(pairwise(points), pairwise(counts)):
        if before != after:
            yield from sturm.isolate(matrix, left, right)


def weights_by_lagrange(nodes: Sequence[mpfr], moments: Sequence[mpfr], progress: Progress) -> list[mpfr]:
    """Step 4: each weight is the integral of its squared Lagrange polynomial. O(n^3)."""
    if len(set(nodes)) < len(nodes):
        raise unresolved()
    weights, zero = list[mpfr](), mpfr(0)
    for j, node in enumerate(nodes):
        progress("weights", j, len(nodes))
        lagrange = [mpfr(1)]
        for other in (*nodes[:j], *nodes[j + 1 :]):
            distance = node - other
            lagrange = [(low - other * high) / distance for low, high in zip([zero, *lagrange], [*lagrange, zero])]
        backwards, degree = lagrange[::-1], len(lagrange) - 1
        square = [
            sum(map(mul, lagrange[max(0, r - degree) :], backwards[max(0, degree - r) :]))
            for r in range(2 * degree + 1)
        ]
        weights.append(sum(map(mul, square, moments), zero))
    return weights
