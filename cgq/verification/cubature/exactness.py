"""Apply a table to the orthonormal polynomials, a degree at a time, and bound what its rounding explains.

A polynomial's error is the sum of w_i P(x_i) over the mass, less its true mean: 1 for the constant, and 0 for the
rest. The bound on it adds, for every entry, the most that the entry's error can change that sum. A degree's error and
bound are the Euclidean norms over its polynomials.

The sums run over the last coordinate first, among the rows that agree in all the others, and so on outwards. A
symmetric table has few distinct first coordinates, and most of the polynomials' factors are needed only at those.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from functools import cached_property, reduce
from itertools import accumulate, groupby, pairwise
from operator import add, mul, pos, sub
from typing import NamedTuple

from gmpy2 import mpfr, sqrt

from cgq.progress import Progress, silent
from cgq.verification.cubature.cubature_region import CubatureRegion, Located, Vector
from cgq.verification.cubature.entry_errors import Entries
from cgq.verification.cubature.orthonormal import PolynomialBasis, ThreeTerms

_VAGUE = 0.25
"""A rule's error one degree past its own is about 1. Once rounding explains this much, that could pass unseen."""
_MOST_PRODUCTS = 10**8
"""A few minutes of work. Lebedev's rule of degree 131 takes a twentieth of it."""
_MOST_STORED = 4 * 10**6
"""Partial sums, which take about 200 bytes each."""
_FEW_PRODUCTS = 10**6
"""A second or two, which is all that a degree is worth if the table is known to fail there."""


class DegreeError(NamedTuple):
    error: mpfr
    explained: mpfr
    residuals: Vector
    """The error of each polynomial; and last, at the degree of the region's gaps, the sum of their terms."""


class _LocatedRow(NamedTuple):
    located: Located
    slack: Located
    """How far the errors of the row's entries can move each of those numbers."""
    weight: mpfr
    weight_error: mpfr


class _Sums(NamedTuple):
    """For one polynomial P in the later coordinates, three sums over each group of rows that share the earlier ones."""

    value: Vector
    """Of w P."""
    size: Vector
    """Of |w P|."""
    bound: Vector
    """Of the change in w P that rounding explains."""


class Exactness:
    """The errors of one table on one region, computed as they are asked for."""

    def __init__(self, entries: Entries, region: CubatureRegion, progress: Progress = silent) -> None:
        self.entries, self.region, self._progress = entries, region, progress
        self.errors: list[DegreeError] = []
        self.obstacle: str | None = None
        """Why no higher degree can be judged, if that is not the table's failing."""
        self._products = self._stored = 0

    @cached_property
    def _rows(self) -> list[_LocatedRow]:
        rows, locate, mass = [], self.region.locate, self.region.mass
        for (*point, weight), (*errors, weight_error) in zip(self.entries.values, self.entries.errors):
            moved = [locate([*point[:j], point[j] + error, *point[j + 1 :]]) for j, error in enumerate(errors)]
            located = locate(point)
            slack = Located(*(_distances(field, others) for field, *others in zip(located, *moved)))
            rows.append(_LocatedRow(located, slack, weight / mass, weight_error / mass))
        return rows

    @cached_property
    def _levels(self) -> list[_CoordinateSums]:
        groups, levels = [self._rows], list[_CoordinateSums]()
        for j in range(self.region.basis.dim):
            levels.append(_CoordinateSums(self.region.basis, j, groups))
            groups = levels[-1].groups
        weights = ([(row.weight, abs(row.weight), row.weight_error) for row in group] for group in groups)
        self._weights = _Sums(*zip(*([sum(column, mpfr(0)) for column in zip(*group)] for group in weights)))
        return levels

    @cached_property
    def ceiling(self) -> int | None:
        return self.region.basis.ceiling([row.located.point for row in self._rows])

    @cached_property
    def degree(self) -> int:
        """The highest degree up to which the table is seen to be exact; -1 if not even its mass is."""
        total, error = (sum((row[-1] for row in rows), mpfr(0)) for rows in self.entries[:2])
        if abs(total - self.region.mass) > error:  # a wrong reading of a table mostly ends here, at no cost
            return -1
        degree = 0
        while (found := self.at(degree)) and found.error <= found.explained and self.is_possible(degree):
            if found.explained > _VAGUE:
                self.obstacle = "the table's digits are too few"
                break
            degree += 1
        if not self.is_possible(degree):
            self.obstacle = None
        return degree - 1

    def is_possible(self, degree: int) -> bool:
        return self.ceiling is None or degree <= self.ceiling

    def at(self, degree: int) -> DegreeError | None:
        """Return the error at a degree, or None if that is out of reach."""
        while len(self.errors) <= degree:
            if obstacle := self._obstacle_at(len(self.errors)):
                self.obstacle = self.obstacle if "degree" in vars(self) else obstacle
                return None
            self._progress(f"degree {len(self.errors)}", 0, 0)
            self.errors.append(self._next())
        return self.errors[degree]

    def _obstacle_at(self, degree: int) -> str | None:
        if not self.region.basis.reaches(degree):
            return "the axes have no more moments to test"
        sizes = [
            (level.values, level.parents, self.region.basis.count(j, degree)) for j, level in enumerate(self._levels)
        ]
        products = sum(values * count for values, _, count in sizes)
        stored = self._stored + sum(parents * count for _, parents, count in sizes)
        most = _MOST_PRODUCTS - self._products if self.is_possible(degree) else _FEW_PRODUCTS
        if products > most or stored > _MOST_STORED:
            return "the polynomials are too many"
        self._products, self._stored = self._products + products, stored
        return None

    def _next(self) -> DegreeError:
        degree, levels = len(self.errors), self._levels
        sums = [] if degree else [self._weights]
        for level in reversed(levels):
            sums = level.next_degree(sums)
        residuals = [own.value[0] - (degree == 0) for own in sums]
        bounds = [own.bound[0] for own in sums]
        if degree == self.region.gap_degree:
            residuals.append(sum((gap_term(row.weight, row.located.gaps) for row in self._rows), mpfr(0)))
            bounds.append(sum((gap_term(row.weight, row.slack.gaps) for row in self._rows), mpfr(0)))
        return DegreeError(norm(residuals), norm(bounds), residuals)

    def outside(self) -> list[int]:
        """Return the indices of the rows that lie outside the region, or off its surface, beyond their rounding."""
        return [
            i
            for i, (located, slack, *_) in enumerate(self._rows)
            if any(abs(gap) > own for gap, own in zip(located.gaps, slack.gaps))
            or any(margin < -own for margin, own in zip(located.margins, slack.margins))
        ]


class _CoordinateSums:
    """Multiplies the sums over the later coordinates by this one's factors, and sums over its distinct values.

    If the factors are even or odd, a value and its negative count as one, which halves the work on a symmetric table.
    """

    def __init__(self, basis: PolynomialBasis, j: int, parents: Sequence[Sequence[_LocatedRow]]) -> None:
        """The rows of a parent agree in the coordinates before this one."""
        self._basis, self._j, self.parents = basis, j, len(parents)
        fold = abs if basis.has_parity else pos
        by_parent = [_split(parent, lambda row: fold(row.located.point[j])) for parent in parents]
        folded = [group for own in by_parent for group in own]
        by_sign = [_split(group, lambda row: row.located.point[j]) for group in folded]
        self.groups = [group for own in by_sign for group in own]
        """The rows of a group agree in this coordinate too."""
        self.values = len(folded)
        self._by_parent, self._by_value = _Runs(by_parent), _Runs(by_sign)
        self._signs = [-1 if basis.has_parity and group[0].located.point[j] < 0 else 1 for group in self.groups]
        plain, shifted, shrunk = list[Vector](), list[Vector](), list[Vector]()
        for group in folded:
            *before, x = group[0].located.point[: j + 1]
            *slacks, slack = (max(column) for column in zip(*(row.slack.point[: j + 1] for row in group)))
            room = basis.room(before)
            plain.append((fold(x), *room))
            shifted.append((fold(x) + slack, *room))
            shrunk.append((fold(x), *basis.shrunk_room(before, slacks)))
        self._arguments = [plain, shifted, *[shrunk] * (shrunk != plain)]
        """The factors are found again with x moved by its slack, and then with the room moved by its own."""
        self._later: list[list[tuple[_Sums, _Sums]]] = []
        """By degree, the sums over the later coordinates: for an even factor, and for an odd one."""
        self._factors: dict[int, list[tuple[Vector, Vector]]] = {}
        """By the degree m of the later factors: the last two polynomials, for each set of arguments."""

    def next_degree(self, later: Sequence[_Sums]) -> list[_Sums]:
        """Return the sums of the next total degree, given those of that degree in the later coordinates."""
        degree = len(self._later)
        self._later.append(list(map(self._folded, later)))
        for m, pairs in list(self._factors.items()):
            if terms := self._basis.step(self._j, m, degree - m - 1):
                self._factors[m] = [_recurred(terms, own, *pair) for own, pair in zip(self._arguments, pairs)]
            else:
                del self._factors[m]
        if later:
            start = [mpfr(0)] * self.values, [self._basis.constant(self._j, degree)] * self.values
            self._factors[degree] = [start] * len(self._arguments)
        return [sums for m in self._factors for sums in self._times(m, degree - m)]

    def _folded(self, sums: _Sums) -> tuple[_Sums, _Sums]:
        even = _Sums(*map(self._by_value.summed, sums))
        if not self._basis.has_parity:
            return even, even
        return even, even._replace(value=self._by_value.summed(map(mul, self._signs, sums.value)))

    def _times(self, m: int, n: int) -> Iterator[_Sums]:
        factor, *moved = (current for _, current in self._factors[m])
        size, change, summed = list(map(abs, factor)), _distances(factor, moved), self._by_parent.summed
        most = list(map(add, size, change))
        for own in (pair[n % 2] for pair in self._later[m]):
            bounds = map(add, map(mul, most, own.bound), map(mul, change, own.size))
            sizes = summed(map(mul, size, own.size)) if self._j else []  # no coordinate before the first needs them
            yield _Sums(summed(map(mul, factor, own.value)), sizes, summed(bounds))


class _Runs:
    """Consecutive parts of a vector, with the lengths of some lists."""

    def __init__(self, parts: Iterable[Sized]) -> None:
        self._slices = [slice(*ends) for ends in pairwise([0, *accumulate(map(len, parts))])]

    def summed(self, terms: Iterable[mpfr]) -> Vector:
        listed = list(terms)
        return listed if len(listed) == len(self._slices) else [reduce(add, listed[run]) for run in self._slices]


def _split(rows: Sequence[_LocatedRow], key: Callable[[_LocatedRow], mpfr]) -> list[list[_LocatedRow]]:
    return [list(same) for _, same in groupby(sorted(rows, key=key), key)]


def _recurred(terms: ThreeTerms, arguments: Sequence[Vector], before: Vector, current: Vector) -> tuple[Vector, Vector]:
    a, b, c = terms
    pairs = zip(arguments, current, before)
    if not a:
        return current, [(x * p - b * square * q) / c for (x, _, square), p, q in pairs]
    return current, [((x - a * h) * p - b * square * q) / c for (x, h, square), p, q in pairs]


def _distances(middle: Vector, others: Sequence[Vector]) -> Vector:
    """Return for each number the sum of its distances from its counterparts."""
    first, *rest = (map(abs, map(sub, other, middle)) for other in others)
    total = list(first)
    for more in rest:
        total = list(map(add, total, more))
    return total


def gap_term(weight: mpfr, gaps: Vector) -> mpfr:
    """Return what a point off its sphere or plane adds to the error. Such terms must not cancel."""
    return sum((abs(weight * gap) for gap in gaps), mpfr(0))


def norm(vector: Iterable[mpfr]) -> mpfr:
    return sqrt(sum((x * x for x in vector), mpfr(0)))
