"""Find the one entry, or the one number that a symmetric table repeats, whose correction makes a table exact.

Each suspect is fitted to the errors of the first degree that fails. That leaves several, so the next degree sifts
them, and the survivors are judged afresh. One is named only if it alone gives the highest degree.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from operator import mul
from typing import NamedTuple

from gmpy2 import mpfr

from cgq.verification.cubature.cubature_region import Vector
from cgq.verification.cubature.exactness import Exactness, gap_term, norm

_LAST_DEGREE = 6
"""A slip shows by this degree even if it keeps the icosahedron's symmetry, the largest that tables use."""
_NEWTON_STEPS = 12
"""The fit is linear for a single entry. For a repeated one, these suffice from a slip in its first digit."""
_SIFTING = 30
"""A fitted entry takes up the rounding errors of all the others, so the next degree is allowed this much more."""
_CLEAR = 3
"""A correction must be this many times its own uncertainty."""
_MOST_ROWS_JUDGED = 20_000
"""Over all the survivors, of which two are judged in any case. That is some seconds, since most fail at once."""


class Correction(NamedTuple):
    cells: Sequence[tuple[int, int]]
    """The indices of each row and column. They hold one number, but for its sign."""
    change: mpfr
    """Of the first cell."""
    uncertainty: mpfr
    degree: int = -1
    """That of the corrected table."""


def find_slip(judged: Exactness) -> Correction | None:
    failing = judged.degree + 1
    if judged.obstacle or failing > _LAST_DEGREE or not judged.is_possible(failing) or not judged.at(failing + 1):
        return None
    fits = (fit for cells in _suspects(judged.entries.values, failing) if (fit := _Fit(judged, cells).solved()))
    survivors = sorted(fits, key=lambda fit: fit[0])[: max(2, _MOST_ROWS_JUDGED // len(judged.entries.values))]
    found = [own._replace(degree=_corrected(judged, own).degree) for _, own in survivors]
    found.sort(key=lambda own: -own.degree)
    if not found or found[0].degree <= max([failing, *(own.degree for own in found[1:2])]):
        return None
    return found[0]


def _suspects(values: Sequence[Vector], failing: int) -> Iterator[list[tuple[int, int]]]:
    """A wrong weight spoils the mass. A wrong coordinate spoils the mean, unless symmetry hides it."""
    weight, alike = len(values[0]) - 1, defaultdict(list)
    firsts = {tuple(row): i for i, row in reversed(list(enumerate(values)))}  # a wrong sign can repeat another row
    for i, row in enumerate(values):
        for j in range(weight) if failing else [weight]:
            alike[abs(row[j])].append((i, j))
            if failing <= 1 and firsts[tuple(row)] == i:
                yield [(i, j)]
    yield from (cells for value, cells in alike.items() if value and len(cells) > 1)


def _changed(values: Sequence[Vector], cells: Sequence[tuple[int, int]], change: mpfr) -> dict[int, list[mpfr]]:
    """Return the rows that a change to some cells makes. A cell of the other sign changes the other way."""
    rows, first = {i: list(values[i]) for i, _ in cells}, values[cells[0][0]][cells[0][1]]
    for i, j in cells:
        rows[i][j] += change if values[i][j] == first else -change
    return rows


def _corrected(judged: Exactness, correction: Correction) -> Exactness:
    values, errors, _ = judged.entries
    rows, wider = _changed(values, correction.cells, correction.change), [list(row) for row in errors]
    for i, j in correction.cells:
        wider[i][j] += correction.uncertainty
    entries = judged.entries._replace(values=[rows.get(i, row) for i, row in enumerate(values)], errors=wider)
    return Exactness(entries, judged.region)


class _Fit:
    def __init__(self, judged: Exactness, cells: list[tuple[int, int]]) -> None:
        self._judged, self._cells, self._failing = judged, cells, judged.degree + 1

    def _share(self, change: mpfr, degree: int) -> list[mpfr]:
        """Return what the suspect's rows add to the sums of one degree."""
        region, terms = self._judged.region, []
        for *point, weight in _changed(self._judged.entries.values, self._cells, change).values():
            located, share = region.locate(point), weight / region.mass
            terms.append([share * value for value in region.basis.values(located.point, degree)[degree]])
            terms[-1] += [gap_term(share, located.gaps)] * (degree == region.gap_degree)
        return [sum(column, mpfr(0)) for column in zip(*terms)]

    def _of_the_others(self, degree: int) -> list[mpfr]:
        return [e - own for e, own in zip(self._judged.errors[degree].residuals, self._share(mpfr(0), degree))]

    def solved(self) -> tuple[mpfr, Correction] | None:
        """Return the misfit at the next degree and the correction, by the Gauss-Newton method; None if it is poor."""
        degree, (i, j) = self._failing, self._cells[0]
        (error, explained, residuals), unit = self._judged.errors[degree], self._judged.entries.errors[i][j]
        others, change = self._of_the_others(degree), mpfr(0)
        for step in range(_NEWTON_STEPS):
            slope = [(a + b - r) / unit for a, b, r in zip(others, self._share(change + unit, degree), residuals)]
            if not (steepness := norm(slope)):
                return None
            change -= sum(map(mul, slope, residuals), mpfr(0)) / steepness**2
            residuals = [a + b for a, b in zip(others, self._share(change, degree))]
            if norm(residuals) <= explained:
                break
            if step and norm(residuals) > error / 2:
                return None
            error = norm(residuals)
        else:
            return None
        misfit = norm(a + b for a, b in zip(self._of_the_others(degree + 1), self._share(change, degree + 1)))
        uncertainty = explained / steepness
        if misfit > _SIFTING * self._judged.errors[degree + 1].explained or abs(change) < _CLEAR * uncertainty:
            return None
        return misfit, Correction(self._cells, change, uncertainty)
