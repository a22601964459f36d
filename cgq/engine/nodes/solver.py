"""Steps 2 to 4 of the default route: nodes by Newton's method and Christoffel weights, O(n^2).

Running the recurrence forward is unstable where an eigenvector decays, as for discrete laws and
the lognormal. So it runs from both ends to the row r where the eigenvector is largest. With q_k
the characteristic polynomial of the rows from k on,

    p_n = p_{r+1} q_{r+1} - beta_{r+1} p_r q_{r+2},   weight = beta_0 ... beta_r q_{r+1} / (p_r p_n').

For r = n - 1 this is the Christoffel-Darboux formula.
"""

from collections.abc import Sequence
from functools import partial
from itertools import accumulate, pairwise
from operator import mul
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr

from cgq.engine import parallel
from cgq.engine.fields import power_of_two, precision
from cgq.engine.levels import Level
from cgq.engine.nodes import seeds, sturm
from cgq.engine.nodes.solution import NOISE_BITS, Solution
from cgq.engine.recurrence import Breakdown, JacobiMatrix, polynomial_values, unresolved
from cgq.formula.estimate import ROUGH
from cgq.progress import Progress

_ZERO, _ONE = mpfr(0), mpfr(1)
_GUARD = 50
"""Bits beyond the target: 34 so that the nodes suit the next level as they stand, 16 for rounding errors."""
_PATIENCE = 24
"""Bits that a node may need beyond the guard before its eigenvector is worth a look, which costs a step."""
_LOCATING_BITS = 12
"""A node that is right to this many bits of its gap shows its own eigenvector, not a neighbour's."""
_LEASH = 0.4
"""How far a node may move from its seed, in gaps. It is under a half, so no two seeds reach one root."""
_MOST_STEPS = 60
"""Newton's method doubles the bits at each step, so it has strayed long before this."""
_PARALLEL_FROM = 120
"""From this many nodes, the work outweighs the cost of a process."""


class Root(NamedTuple):
    x: mpfr
    noise: mpfr
    """The error that rounding, here and in the coefficients, may have left in x."""
    gap: mpfr
    row: int
    ratio: mpfr
    """The weight, divided by beta_0 ... beta_row."""


class _Rows(NamedTuple):
    forward: list[tuple[mpfr, mpfr]]
    backward: list[tuple[mpfr, mpfr]]


class _Site(NamedTuple):
    """Where in the matrix a node's eigenvector lives. Until it is located: the last row, and the largest size."""

    row: int
    size: mpfr
    """The size of the rows there, to which the rounding errors in the node are proportional."""
    located: bool = False


class _Step(NamedTuple):
    """One evaluation of the polynomial."""

    length: mpfr
    """Newton's step, to be subtracted."""
    ratio: mpfr
    """Root.ratio, at the point before the step."""
    reach: mpfr
    """The distance over which that ratio changes by its own size."""


def solve(
    matrix: JacobiMatrix[mpfr], start: Sequence[mpfr] | None, level: Level, jobs: int, progress: Progress
) -> Solution:
    """Return the Gauss rule of a matrix. Raises Breakdown if the level cannot part its nodes."""
    with level.timing("polynomial"):
        solver = Solver(matrix, level.bits, min(level.bits, level.target))
    with level.timing("nodes"):
        roots = solver.roots(start, jobs, progress)
    with level.timing("weights"):
        weights = solver.weights(roots)
        # An error in the matrix turns an eigenvector by that error over the gap.
        weight_noise = [ROUGH.mul(w, ROUGH.div(root.noise, root.gap)) for w, root in zip(weights, roots)]
    return Solution([root.x for root in roots], weights, [root.noise for root in roots], weight_noise)


class Solver:
    """The polynomial in recurrence form, solved to `target` bits from coefficients of `bits` bits."""

    def __init__(self, matrix: JacobiMatrix[mpfr], bits: int, target: int) -> None:
        self._matrix, self._n = matrix, len(matrix.alpha)
        self._bits, self._target, self._most_bits = bits, target, bits + 64
        self._rounded: dict[int, _Rows] = {}
        with precision(64):
            self._sizes = sturm.row_sizes(matrix)
        self._norm = max(self._sizes)
        self._unlocated = _Site(self._n - 1, self._norm)
        self._rows(self._bits_for(0))

    def roots(self, start: Sequence[mpfr] | None, jobs: int, progress: Progress) -> list[Root]:
        """Return n distinct roots, ascending. Raises Breakdown if this precision cannot part them."""
        if self._n == 1:
            return [Root(self._matrix.alpha[0], _ZERO, gmpy2.inf(), 0, _ONE)]
        roots = self._polish_all(start, jobs, progress) if start else None
        if roots is None:
            with precision(self._most_bits):
                start = seeds.from_doubles(self._matrix, progress)
            roots = self._polish_all(start, jobs, progress) if start else None
        for bits in sorted({self._bits_for(0), self._most_bits}):
            if roots is None and (start := self._bisect(bits, progress)):
                roots = self._polish_all(start, jobs, progress)
        if roots is None:
            raise unresolved()
        return roots

    def weights(self, roots: Sequence[Root]) -> list[mpfr]:
        with precision(self._bits_for(0)):
            norms = list(accumulate(self._matrix.beta, mul))
            return [norms[root.row] * root.ratio for root in roots]

    def _bits_for(self, extra: int) -> int:
        # MPFR is fastest just short of a whole number of 64-bit words.
        return min(self._most_bits, (self._target + _GUARD + max(extra, 0)) | 63)

    def _rows(self, bits: int) -> _Rows:
        if bits not in self._rounded:
            alpha, beta = (list(map(precision(bits).plus, column)) for column in self._matrix[:2])
            self._rounded[bits] = _Rows(list(zip(alpha, beta)), list(zip(alpha[::-1], [beta[0], *beta[:0:-1]])))
        return self._rounded[bits]

    def _bisect(self, bits: int, progress: Progress) -> list[mpfr] | None:
        with precision(bits):
            try:
                return seeds.from_bisection(_matrix_of(self._rows(bits).forward), progress)
            except Breakdown:
                return None

    def _polish_all(self, start: Sequence[mpfr], jobs: int, progress: Progress) -> list[Root] | None:
        """Polish each seed within its own neighbourhood, so that the roots are distinct."""
        n, centre = self._n, self._matrix.alpha[0]
        symmetric = self._matrix.centre is not None
        with precision(self._most_bits):
            if symmetric:
                start = [centre + (x - mirror) / 2 for x, mirror in zip(start, reversed(start))]
            spaces = [right - left for left, right in pairwise(start)]
        if min(spaces) <= 0:
            return None
        tasks = list(zip(start, map(min, [spaces[0], *spaces], [*spaces, spaces[-1]])))
        if symmetric:  # Solve the half nearer to 0: its mirror image then suffers no cancellation.
            tasks = (tasks if centre >= 0 else tasks[::-1])[: (n + 1) // 2]
        shares = jobs if len(tasks) >= _PARALLEL_FROM else 1
        parts = parallel.run([partial(self._polish_some, tasks[i::shares]) for i in range(shares)], progress)
        roots = [root for part in parts for root in part]
        if len(roots) < len(tasks):
            return None
        if symmetric:
            with precision(self._most_bits):
                outer = sorted(roots, reverse=centre < 0)[: n // 2]
                roots += [root._replace(x=2 * centre - root.x) for root in outer]
        return sorted(roots)

    def _polish_some(self, tasks: list[tuple[mpfr, mpfr]], progress: Progress) -> list[Root]:
        roots: list[Root] = []
        with precision(self._most_bits):
            for seed, gap in tasks:
                progress("nodes", len(roots), len(tasks))
                if (root := self._polish(seed, gap, thrifty=True) or self._polish(seed, gap, thrifty=False)) is None:
                    break
                roots.append(root)
        return roots

    def _polish(self, seed: mpfr, gap: mpfr, thrifty: bool) -> Root | None:
        """Return the root near a seed whose neighbours are `gap` away, or None if Newton's method strays.

        It changes the precision of the current context.
        """
        x, site, context = seed, self._unlocated, gmpy2.get_context()
        earlier: _Step | None = None
        for _ in range(_MOST_STEPS):
            context.precision = bits = self._working_bits(x, gap, site, thrifty)
            x = +x
            step = self._evaluate(x, site.row, bits)
            # The node must be right against its size and its gap, and the weight against its reach.
            scale = min(abs(x), gap, step.reach)
            x -= step.length
            if not abs(x - seed) < _LEASH * gap:
                return None
            if not site.located and scale * power_of_two(_PATIENCE) < max(site.size, gap):
                # Seen from the last row the node is ill-conditioned; from its own row it may not be.
                if abs(step.length) * power_of_two(_LOCATING_BITS) < gap:
                    site, earlier = self._locate(x, bits), None
                continue
            noise = (site.size + abs(x)) * power_of_two(NOISE_BITS - bits)
            if (ratio := self._final_ratio(step, earlier, scale, noise)) is None:
                earlier = step
                continue
            # A root lies within n steps of any point, and steps as small as the noise may be hidden in it.
            if ratio <= 0 or not self._n * noise < (0.5 - _LEASH) * gap:
                return None
            return Root(x, noise * power_of_two(max(0, bits - self._bits)), gap, site.row, ratio)
        return None

    def _working_bits(self, x: mpfr, gap: mpfr, site: _Site, thrifty: bool) -> int:
        """Return the precision at which errors of the size of the rows leave the target's bits of a node.

        If `thrifty`, a node far smaller than the matrix is presumed to live on rows of its own size,
        as most do, until it is located.
        """
        scale = min(gap, ROUGH.abs(x))
        shortfall = _bits_between(site.size, scale) if scale else self._most_bits
        if thrifty and not site.located and shortfall > _PATIENCE:
            shortfall = _bits_between(x, gap) if x else 0
        return self._bits_for(shortfall)

    def _final_ratio(self, step: _Step, earlier: _Step | None, scale: mpfr, noise: mpfr) -> mpfr | None:
        """Return Root.ratio at the root if this step has reached it, else None."""
        tolerance = scale * power_of_two(-self._target)
        if abs(step.length) <= max(tolerance, noise):
            return step.ratio
        # The line through the last two ratios gives the one at the root, and saves a step. Its error is the
        # product of the two steps over the scale, as at most is the node's, once the steps shrink fourfold.
        if earlier is None or not 4 * abs(step.length) < abs(earlier.length):
            return None
        if not abs(step.length * earlier.length) < tolerance * scale:
            return None
        return step.ratio + (step.ratio - earlier.ratio) * step.length / earlier.length

    def _evaluate(self, x: mpfr, row: int, bits: int) -> _Step:
        """Run the recurrence from both ends to a row."""
        forward, backward = self._rows(bits)
        value, p, slope, p_slope = seeds.sweep(forward[: row + 1], x)
        q, q_slope = _ONE, _ZERO
        if row + 1 < self._n:
            q, q_next, q_slope, q_next_slope = seeds.sweep(backward[: self._n - 1 - row], x)
            link = forward[row + 1][1]
            slope = slope * q + value * q_slope - link * (p_slope * q_next + p * q_next_slope)
            value = value * q - link * p * q_next
        if not slope:
            return _Step(gmpy2.inf(), _ZERO, _ZERO)
        if not (p and q):
            return _Step(value / slope, _ZERO, _ZERO)
        drift = abs(p_slope / p) + (abs(q_slope / q) if q_slope else 0)
        return _Step(value / slope, q / (p * slope), 1 / drift if drift else gmpy2.inf())

    def _locate(self, x: mpfr, bits: int) -> _Site:
        """Return the row where the eigenvector is largest, and the size of the rows it lives on."""
        p, q = ([_ONE, *polynomial_values(_matrix_of(rows[:-1]), x)] for rows in self._rows(bits))
        # The square of component k is proportional to p_k q_{k+1}.
        squares = [abs(left * right) for left, right in zip(p, reversed(q))]
        total = sum(squares, _ZERO)
        size = sum(map(mul, squares, self._sizes), _ZERO) / total if total else self._norm
        return _Site(max(range(self._n), key=squares.__getitem__), size, located=True)


def _matrix_of(rows: list[tuple[mpfr, mpfr]]) -> JacobiMatrix[mpfr]:
    return JacobiMatrix([a for a, _ in rows], [b for _, b in rows])


def _bits_between(large: mpfr, small: mpfr) -> int:
    return gmpy2.get_exp(large) - gmpy2.get_exp(small)
