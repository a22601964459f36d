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
from cgq.engine.fields import precision
from cgq.engine.nodes import seeds, sturm
from cgq.engine.progress import Progress
from cgq.engine.recurrence import Breakdown, JacobiMatrix, polynomial_values
from cgq.formula.estimate import ROUGH

_GUARD = 50
"""Bits beyond the target: 34 so that the nodes suit the next level as they stand, 16 for rounding errors."""
_PATIENCE = 24
"""Bits that a node may need beyond the guard before its eigenvector is worth a look."""
_MOST_STEPS = 60
_PARALLEL_FROM = 120
"""From this many nodes, the work outweighs the cost of a process."""


class Root(NamedTuple):
    x: mpfr
    noise: mpfr
    """The error that rounding may have left in x."""
    row: int
    ratio: mpfr
    """The weight, divided by beta_0 ... beta_row."""


class _Rows(NamedTuple):
    forward: list[tuple[mpfr, mpfr]]
    backward: list[tuple[mpfr, mpfr]]


class Solver:
    """The polynomial in recurrence form, solved to `target` bits from coefficients of `bits` bits."""

    def __init__(self, recurrence: JacobiMatrix, bits: int, target: int) -> None:
        self._recurrence, self._n = recurrence, len(recurrence.alpha)
        self._target, self._most_bits = target, bits + 64
        self._rounded: dict[int, _Rows] = {}
        with precision(64):
            self._sizes = sturm.row_sizes(recurrence)
        self._norm = max(self._sizes)
        self._rows(self._bits_for(0))

    def roots(self, start: Sequence[mpfr] | None, jobs: int, progress: Progress) -> list[Root]:
        """Return n distinct roots, ascending. Raises Breakdown if this precision cannot part them."""
        if self._n == 1:
            return [Root(self._recurrence.alpha[0], mpfr(0), 0, mpfr(1))]
        roots = self._polish_all(start, jobs, progress) if start else None
        if roots is None:
            with precision(self._most_bits):
                start = seeds.from_doubles(self._recurrence, progress)
            roots = self._polish_all(start, jobs, progress) if start else None
        for bits in sorted({self._bits_for(0), self._most_bits}):
            if roots is None and (start := self._bisect(bits, progress)):
                roots = self._polish_all(start, jobs, progress)
        if roots is None:
            raise sturm.unresolved()
        return roots

    def weights(self, roots: Sequence[Root]) -> list[mpfr]:
        with precision(self._bits_for(0)):
            norms = list(accumulate(self._recurrence.beta, mul))
            return [norms[root.row] * root.ratio for root in roots]

    def _bits_for(self, extra: int) -> int:
        # MPFR is fastest just short of a whole number of 64-bit words.
        return min(self._most_bits, (self._target + _GUARD + max(extra, 0)) | 63)

    def _rows(self, bits: int) -> _Rows:
        if bits not in self._rounded:
            alpha, beta = ([mpfr(c, bits) for c in column] for column in self._recurrence[:2])
            self._rounded[bits] = _Rows(list(zip(alpha, beta)), list(zip(alpha[::-1], [beta[0], *beta[:0:-1]])))
        return self._rounded[bits]

    def _bisect(self, bits: int, progress: Progress) -> list[mpfr] | None:
        with precision(bits):
            try:
                return seeds.from_bisection(_recurrence(self._rows(bits).forward), progress)
            except Breakdown:
                return None

    def _polish_all(self, start: Sequence[mpfr], jobs: int, progress: Progress) -> list[Root] | None:
        """Polish each seed within its own neighbourhood, so that the roots are distinct."""
        n, centre = self._n, self._recurrence.alpha[0]
        symmetric = self._recurrence.centre is not None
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
        for seed, gap in tasks:
            progress("nodes", len(roots), len(tasks))
            if (root := self._polish(seed, gap, thrifty=True) or self._polish(seed, gap, thrifty=False)) is None:
                break
            roots.append(root)
        return roots

    def _polish(self, seed: mpfr, gap: mpfr, thrifty: bool) -> Root | None:
        """Return the root within half a gap of the seed, or None if Newton's method strays.

        If `thrifty`, a node far smaller than the matrix is presumed to live on small rows, as most do.
        """
        x, row, size, located = seed, self._n - 1, self._norm, False
        earlier: tuple[mpfr, mpfr] | None = None
        for _ in range(_MOST_STEPS):
            room = min(gap, ROUGH.abs(x))
            shortfall = _bits_between(size, room) if room else self._most_bits
            if thrifty and not located and shortfall > _PATIENCE:
                shortfall = _bits_between(x, gap) if x else 0
            with precision(bits := self._bits_for(shortfall)):
                x = +x
                step, ratio, reach = self._evaluate(x, row, bits)
                noise, room = gmpy2.div_2exp(size + abs(x), bits - 8), min(room, reach)
                x -= step
                if not 5 * abs(x - seed) < 2 * gap:
                    return None
                if not located and gmpy2.mul_2exp(room, _PATIENCE) < max(size, gap):
                    if gmpy2.mul_2exp(abs(step), 12) < gap:
                        (row, size), located, earlier = self._locate(x, bits), True, None
                    continue
                tolerance = gmpy2.div_2exp(room, self._target)
                if abs(step) > max(tolerance, noise):
                    if not (earlier and 4 * abs(step) < abs(earlier[0]) and abs(step * earlier[0]) < tolerance * room):
                        earlier = step, ratio
                        continue
                    # The line through the last two ratios gives the ratio at the root, and saves a step.
                    ratio += (ratio - earlier[1]) * step / earlier[0]
                # A root lies within n steps of any point.
                return Root(x, noise, row, ratio) if ratio > 0 and 10 * self._n * noise < gap else None
        return None

    def _evaluate(self, x: mpfr, row: int, bits: int) -> tuple[mpfr, mpfr, mpfr]:
        """Return Newton's step, Root.ratio, and the distance over which that ratio changes."""
        forward, backward = self._rows(bits)
        value, p, slope, p_slope = seeds.sweep(forward[: row + 1], x)
        q, q_slope = 1, 0
        if row + 1 < self._n:
            q, q_next, q_slope, q_next_slope = seeds.sweep(backward[: self._n - 1 - row], x)
            link = forward[row + 1][1]
            slope = slope * q + value * q_slope - link * (p_slope * q_next + p * q_next_slope)
            value = value * q - link * p * q_next
        if not slope:
            return gmpy2.inf(), mpfr(0), mpfr(0)
        if not (p and q):
            return value / slope, mpfr(0), mpfr(0)
        drift = abs(p_slope / p) + (abs(q_slope / q) if q_slope else 0)
        return value / slope, q / (p * slope), 1 / drift if drift else gmpy2.inf()

    def _locate(self, x: mpfr, bits: int) -> tuple[int, mpfr]:
        """Return the row where the eigenvector is largest, and the size of the rows it lives on."""
        p, q = ([1, *polynomial_values(_recurrence(rows[:-1]), x)] for rows in self._rows(bits))
        # The square of component k is proportional to p_k q_{k+1}.
        squares = [abs(left * right) for left, right in zip(p, reversed(q))]
        total = sum(squares)
        size = sum(map(mul, squares, self._sizes)) / total if total else self._norm
        return max(range(self._n), key=squares.__getitem__), size


def _recurrence(rows: list[tuple[mpfr, mpfr]]) -> JacobiMatrix:
    return JacobiMatrix([a for a, _ in rows], [b for _, b in rows])


def _bits_between(large: mpfr, small: mpfr) -> int:
    return int(gmpy2.get_exp(large) - gmpy2.get_exp(small))
