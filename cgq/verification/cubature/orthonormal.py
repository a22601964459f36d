"""Orthonormal polynomials in several variables, as products with one factor for each coordinate.

Let the coordinates before x_j leave it the room h: 1 - x_1 - ... on a simplex, sqrt(1 - x_1^2 - ...) on a ball or a
sphere, and 1 for independent axes. Its factor is h^n p_n(x_j / h), where the family p depends on the total degree m of
the later factors. These are the bases of Proriol and Dubiner, and the spherical harmonics. A factor obeys

    P_(n+1) = ((x_j - a h) P_n - b h^2 P_(n-1)) / c,

which never divides by h, and so holds at a vertex or a pole too. All norms are those of the law, of mass 1.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import accumulate
from math import comb, prod
from typing import NamedTuple

from gmpy2 import mpfr, sqrt


class ThreeTerms(NamedTuple):
    """The a, b and c of one step."""

    a: mpfr
    b: mpfr
    c: mpfr


class Room(NamedTuple):
    h: mpfr
    h_squared: mpfr


class PolynomialBasis:
    has_parity = False
    """Each factor is even or odd with n, and the room does not depend on the signs of the coordinates."""

    def __init__(self, dim: int) -> None:
        self.dim = dim
        self._constant, self._step = cache(self.constant), cache(self.step)  # `values` is asked for many points

    def room(self, before: Sequence[mpfr]) -> Room:
        return Room(mpfr(1), mpfr(1))

    def shrunk_room(self, before: Sequence[mpfr], slacks: Sequence[mpfr]) -> Room:
        """Return the room if the earlier coordinates all move by their slacks, in the ways that add up."""
        return self.room([x + slack for x, slack in zip(before, slacks)])

    def constant(self, j: int, m: int) -> mpfr:
        """Return P_0."""
        return mpfr(1)

    def step(self, j: int, m: int, n: int) -> ThreeTerms | None:
        """Return the step from P_n to P_(n+1), or None if the family ends at P_n."""
        raise NotImplementedError

    def count(self, j: int, degree: int) -> int:
        """Return the number of polynomials of one total degree in the coordinates from j on."""
        return comb(degree + self.dim - j - 1, degree)

    def reaches(self, degree: int) -> bool:
        """Tell whether there is anything to test at a degree."""
        return True

    def ceiling(self, points: Sequence[Sequence[mpfr]]) -> int | None:
        """Return a degree that no rule with these points can pass, if there is one.

        If the polynomials up to degree k outnumber the points, one is 0 at them all, and the rule misses its square.
        """
        totals = accumulate(self.count(0, k) for k in range(len(points) + 1))
        return next(2 * k - 1 for k, total in enumerate(totals) if total > len(points))

    def values(self, point: Sequence[mpfr], highest: int) -> list[list[mpfr]]:
        """Return the values at one point by degree, in the order in which `exactness` has their errors."""
        later = [[mpfr(1)]]
        for j in reversed(range(self.dim)):
            x, (h, h_squared) = point[j], self.room(point[:j])
            products: list[list[mpfr]] = [[] for _ in range(highest + 1)]
            for m, factors in enumerate(later):
                before, current = mpfr(0), self._constant(j, m)
                for n in range(highest - m + 1):
                    products[m + n] += [current * factor for factor in factors]
                    if m + n == highest or (terms := self._step(j, m, n)) is None:
                        break
                    before, current = current, ((x - terms.a * h) * current - terms.b * h_squared * before) / terms.c
            later = products
        return later


class DirichletBasis(PolynomialBasis):
    """For a Dirichlet law, in all its coordinates but the last. The family is that of a beta law."""

    def __init__(self, shapes: Sequence[mpfr]) -> None:
        super().__init__(len(shapes) - 1)
        self._shapes = list(zip(shapes, list(accumulate(reversed(shapes[1:])))[::-1]))

    def room(self, before: Sequence[mpfr]) -> Room:
        h = 1 - sum(before, mpfr(0))
        return Room(h, h * h)

    def constant(self, j: int, m: int) -> mpfr:
        a, b = self._shapes[j]
        return sqrt(prod(((a + b + i) / (b + i) for i in range(2 * m)), start=mpfr(1)))

    def step(self, j: int, m: int, n: int) -> ThreeTerms:
        a, b = self._shapes[j][0], self._shapes[j][1] + 2 * m
        s = a + b
        mean = a / s if n == 0 else (1 + (a - b) * (s - 2) / ((2 * n + s) * (2 * n - 2 + s))) / 2
        return ThreeTerms(mean, _beta_coupling(a, b, n), _beta_coupling(a, b, n + 1))


def _beta_coupling(a: mpfr, b: mpfr, n: int) -> mpfr:
    """Return the n-th off-diagonal entry of a beta law's Jacobi matrix."""
    s = a + b
    if n < 2:
        return n * sqrt(a * b / (s + 1)) / s
    return sqrt(n * (n - 1 + a) * (n - 1 + b) * (n - 2 + s) / ((2 * n - 1 + s) * (2 * n - 3 + s))) / (2 * n - 2 + s)


class RoundBasis(PolynomialBasis):
    """For the unit ball or its sphere. The family is that of the weight (1 - u^2)^(g - 1) on (-1, 1)."""

    has_parity = True

    def __init__(self, dim: int, sphere: bool) -> None:
        super().__init__(dim)
        self._sphere = sphere

    def _g(self, j: int) -> mpfr:
        return mpfr(self.dim - j + (-1 if self._sphere else 1)) / 2

    def room(self, before: Sequence[mpfr]) -> Room:
        return Room(mpfr(0), 1 - sum((x * x for x in before), mpfr(0)))  # a is 0, so h itself is never used

    def shrunk_room(self, before: Sequence[mpfr], slacks: Sequence[mpfr]) -> Room:
        return self.room([abs(x) + slack for x, slack in zip(before, slacks)])

    def constant(self, j: int, m: int) -> mpfr:
        g = self._g(j)
        return sqrt(prod(((2 * (g + i) + 1) / (2 * (g + i)) for i in range(m)), start=mpfr(1)))

    def step(self, j: int, m: int, n: int) -> ThreeTerms | None:
        if not (g := self._g(j) + m):  # a sphere's last coordinate is only a sign times its room
            return None if n else ThreeTerms(mpfr(0), mpfr(0), mpfr(1))
        return ThreeTerms(mpfr(0), 2 * _beta_coupling(g, g, n), 2 * _beta_coupling(g, g, n + 1))

    def count(self, j: int, degree: int) -> int:
        return super().count(j, degree) - (super().count(j, degree - 2) if self._sphere and degree >= 2 else 0)


class AxisPolynomials:
    """One weight's Jacobi matrix, which is computed as far as it is needed, or exists.

    Its first r rows fix the moments up to 2r - 1. Any further rows give polynomials that still integrate to 0 up to
    that degree, so a weight with few moments is judged as far as it has them.
    """

    def __init__(self, rows: Callable[[int], list[tuple[mpfr, mpfr]]], points: float | None) -> None:
        """`rows` returns so many diagonal entries, each with the off-diagonal one before it; or all that there are."""
        self._compute, self.points = rows, points
        self._asked, self._rows = 0, list[tuple[mpfr, mpfr]]()

    def _have(self, count: int) -> int:
        while len(self._rows) == self._asked < count:
            self._asked = max(16, 2 * self._asked)
            self._rows = self._compute(self._asked)
        return len(self._rows)

    def reaches(self, degree: int) -> bool:
        known = self._have(degree + 1)
        return degree < 2 * known or known == self.points

    def step(self, n: int) -> ThreeTerms:
        known = self._have(n + 2)
        (a, b), (_, c) = (self._rows[min(i, known - 1)] for i in (n, n + 1))
        # On r points the r-th polynomial vanishes, and so do all its multiples.
        return ThreeTerms(a, mpfr(0) if n == known == self.points else b, c)


class ProductBasis(PolynomialBasis):
    """For independent variables."""

    def __init__(self, axes: Sequence[AxisPolynomials], asked: int) -> None:
        """A rule for finitely many points may have every degree. It is tested up to `asked`, or until that shows."""
        super().__init__(len(axes))
        self._axes = axes
        self._points = [float("inf") if axis.points is None else axis.points for axis in axes]
        self._furthest = max(asked, 2 * sum(self._points))

    def step(self, j: int, m: int, n: int) -> ThreeTerms:
        return self._axes[j].step(n)

    def reaches(self, degree: int) -> bool:
        return degree <= self._furthest and all(axis.reaches(degree) for axis in set(self._axes))

    def ceiling(self, points: Sequence[Sequence[mpfr]]) -> int | None:
        """A coordinate with n distinct values gives one too. A weight on finitely many points may escape both."""
        distinct = [len(set(column)) for column in zip(*points)]
        ceilings = [2 * n - 1 for n, own in zip(distinct, self._points) if n < own]
        if min(self._points) > len(points) and (general := super().ceiling(points)) is not None:
            ceilings.append(general)
        return min(ceilings, default=None)


class CubeBasis(PolynomialBasis):
    """Legendre's polynomials in each coordinate."""

    has_parity = True

    def step(self, j: int, m: int, n: int) -> ThreeTerms:
        return ThreeTerms(mpfr(0), *(k / sqrt(mpfr(abs(4 * k * k - 1))) for k in (n, n + 1)))
