"""Judge a table in several variables: choose how to read it, find its degree, and explain a failure."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import gmpy2
from gmpy2 import mpfr

from cgq.engine.rounding import Rounder, brief
from cgq.errors import AccuracyError
from cgq.formula.judge import Judge
from cgq.grids.grid_request import GridRequest
from cgq.progress import Progress, silent
from cgq.reader.dialect import Dialect
from cgq.tables import describe, settling
from cgq.verification.arrangements import Selection
from cgq.verification.cubature.conventions import Convention, find_convention
from cgq.verification.cubature.cubature_region import CubatureRegions
from cgq.verification.cubature.cubature_request import CubatureRequest
from cgq.verification.cubature.cubature_verdict import CubatureVerdict, Degree, Slip
from cgq.verification.cubature.entry_errors import entries_of
from cgq.verification.cubature.exactness import Exactness
from cgq.verification.cubature.point_tables import PointTable, TableShape, point_tables
from cgq.verification.cubature.slips import Correction, find_slip
from cgq.verification.printed_digits import PrintedDigits, digits_to_compute
from cgq.verification.published import by_column

_GUARD_BITS = 16
"""For the rounding errors of long recurrences and sums, beyond the guard digits of `digits_to_compute`."""
_NEARLY_EXACT, _FAR_OFF = 1e-4, 1e-2
"""Past a rule's degree the error is about 1. A jump from below the first of these to above the second marks it."""
_LEAST_SHARE = 1e-4
"""If short entries were rounded, the error is hardly ever a smaller share of what their rounding explains."""
_DIGITS_TRIED = 4
"""The bound exceeds a typical error by a digit or two, so the digits that pass are sought among so many."""
_ROUGH_DIGITS = 4
"""So many tell the usual domains apart, and lie before most slips."""
_MOST_LISTED = 5
"""Rows that a warning names, so that it fits on a line. JSON lists them all."""


class _Judged(NamedTuple):
    table: PointTable
    exactness: Exactness


def verify_cubature(
    source: Any, request: CubatureRequest, selection: Selection, dialect: Dialect, progress: Progress = silent
) -> CubatureVerdict:
    """Raises AccuracyError if the degree that is asked for can be neither confirmed nor refuted."""
    with settling.computing():
        tables = point_tables(source, dialect, selection, request.n, _shape(request.region))
        digits = digits_to_compute(by_column(tables[0].rows))
        gmpy2.get_context().precision = Rounder(digits).bits + _GUARD_BITS
        regions, least = CubatureRegions(digits, request.degree or 0), request.degree or 0
        readings = _readings(tables, request, regions, progress)
        chosen = max(readings, key=lambda reading: reading.exactness.degree)
        degree, obstacle = chosen.exactness.degree, chosen.exactness.obstacle
        fails = degree < max(least, 1)
        convention = _convention(tables, request.digits, degree, request, regions, progress) if fails else None
        if convention and convention.has_flags:
            return _of_convention(readings, request, convention, convention.note)
        if obstacle and degree < least:
            raise AccuracyError(
                f"the table cannot be judged at degree {degree + 1}: {obstacle}.\n"
                + (f"It is exact to degree {degree}; ask for no more." if degree >= 0 else "Give it more digits.")
            )
        for reading in [chosen] if degree > 0 else readings:
            if (found := find_slip(reading.exactness)) and found.degree >= (convention.degree if convention else 0):
                return _verdict(reading, request, *_slip(reading, found))
        # A table of another convention may have a slip as well.
        if fails and (first := chosen.exactness.at(degree + 1)) and first.error > _FAR_OFF:
            few = min(request.digits or _ROUGH_DIGITS, _ROUGH_DIGITS)
            if (rough := _convention(tables, few, None, request, regions, progress)) and rough.has_flags:
                return _of_convention(readings, request, rough, f"To {few} digits, t{rough.note[1:]}")
        if convention:
            return _of_convention(readings, request, convention, convention.note)
        last = _last_degree(chosen.exactness, least)
        return _verdict(chosen, request, None, _other_reasons(chosen, last, progress), last)


def _convention(
    tables: Sequence[PointTable],
    digits: int | None,
    degree: int | None,
    request: CubatureRequest,
    regions: CubatureRegions,
    progress: Progress,
) -> Convention | None:
    """Return one under which so many digits do better than `degree`, which by default is what they do as asked."""
    views = [(table, entries) for table in tables for entries in entries_of(table.rows, digits)]
    if degree is None:
        degree = max(Exactness(entries, regions.of(request.region, table)).degree for table, entries in views)
    return find_convention(views, request.region, regions, max(degree + 1, 1), progress)


def _of_convention(
    readings: Sequence[_Judged], request: CubatureRequest, convention: Convention, note: str
) -> CubatureVerdict:
    reading = next(own for own in readings if own.table is convention.table)
    return _verdict(reading, request, None, [note], elsewhere=convention.has_flags)


def _shape(request: GridRequest) -> TableShape:
    if not request.on_domain:
        return TableShape(f"--dim {request.dimension}", request.dimension)
    domain = request.resolved_domain(Judge())
    if domain.solid == "simplex":
        return TableShape(domain.name, domain.dim if domain.dirichlet else domain.coordinates, domain.dim + 1)
    has_angles = domain.solid == "sphere" and domain.dim <= 3
    return TableShape(domain.name, domain.dim, angles=domain.dim - 1 if has_angles else None)


def _readings(
    tables: Sequence[PointTable], request: CubatureRequest, regions: CubatureRegions, progress: Progress
) -> list[_Judged]:
    """Judge the readings in turn, until one is plainly meant: no wrong one has the second moments."""
    readings = []
    for table in tables:
        region = regions.of(request.region, table)
        best, *lenient = (Exactness(entries, region, progress) for entries in entries_of(table.rows, request.digits))
        for other in lenient:
            if _may_be_rounding(best) and other.degree > best.degree and _needs_leniency(best, other):
                best = other
        readings.append(_Judged(table, best))
        if best.degree >= 2:
            break
    return readings


def _may_be_rounding(strict: Exactness) -> bool:
    """A table that has reached the highest degree possible for its points needs no second look."""
    return strict.degree < 0 or strict.degree != strict.ceiling


def _needs_leniency(strict: Exactness, lenient: Exactness) -> bool:
    """Tell errors as large as the rounding of short entries makes from a small slip that they would only hide."""
    if lenient.entries.rounded is None:
        return True
    errors = lenient.errors[strict.degree + 1 : lenient.degree + 1]
    return any(own.error > _LEAST_SHARE * own.explained for own in errors)


def _last_degree(exactness: Exactness, asked: int) -> int:
    """Return the last degree to show: the one asked for, or if it is higher the first that is plainly not exact."""
    degree = exactness.degree + 1
    while (found := exactness.at(degree)) and not exactness.obstacle:
        if degree >= asked and (found.error > _FAR_OFF or not exactness.is_possible(degree)):
            break
        degree += 1
    return degree


def _other_reasons(judged: _Judged, last: int, progress: Progress) -> list[str]:
    """Say if the table is right to fewer digits than it has, or may be short of rows."""
    table, exactness = judged
    errors = exactness.errors[: last + 1]
    meant = (
        next((k for k, own in enumerate(errors) if own.error > _FAR_OFF or not exactness.is_possible(k)), len(errors))
        - 1
    )
    worst = max((own.error for own in exactness.errors[: meant + 1]), default=mpfr(0))
    if meant > exactness.degree and 0 < worst < _NEARLY_EXACT and not exactness.obstacle:
        most = 2 - math.floor(gmpy2.log10(worst))
        for digits in range(most, most - _DIGITS_TRIED, -1):
            degree = Exactness(next(entries_of(table.rows, digits)), exactness.region, progress).degree
            if degree >= meant:
                return [f"To {digits} digits the table is exact to degree {degree}. Use --digits {digits}."]
    if exactness.degree >= 0:
        return []
    total, mass = sum((row[-1] for row in exactness.entries.values), mpfr(0)), exactness.region.mass
    orbits = " If a row stands for several points, by symmetry, write them all out." * (0 < total < mass)
    return [f"The weights add up to {brief(total)}, and the mass is {brief(mass)}.{orbits}"]


def _slip(judged: _Judged, correction: Correction) -> tuple[Slip, list[str]]:
    """Return a correction in the table's terms, and a note on any other row that could be meant."""
    (i, j), values, rows = correction.cells[0], judged.exactness.entries.values, judged.table.rows
    column, given = list(rows[i].cells.items())[j]
    value = values[i][j] + correction.change
    digits = math.floor(gmpy2.log10(abs(value) / correction.uncertainty)) if value else 0
    numbers = tuple(dict.fromkeys(rows[i].number for i, _ in correction.cells))
    twins = (row.number for row, own in zip(rows, values) if own == values[i] and row.number not in numbers)
    slip = Slip(numbers, column, given, Rounder(digits).text(value) if digits > 0 else "0", correction.degree)
    return slip, [f"Row {number} is the same as row {numbers[0]}, and may be the one instead." for number in twins]


def _verdict(
    judged: _Judged,
    request: CubatureRequest,
    slip: Slip | None,
    notes: list[str],
    last: int | None = None,
    elsewhere: bool = False,
) -> CubatureVerdict:
    """`last` is the last degree to show, if not the first that fails. A table that belongs `elsewhere` fails."""
    (table, exactness), rough = judged, Rounder(2)
    degree, region, columns = exactness.degree, exactness.region, by_column(table.rows)
    last = degree if exactness.obstacle else degree + 1 if last is None else last
    exactness.at(last)
    errors = tuple(
        Degree(k, rough.text(error), rough.text(explained), bool(error <= explained and exactness.is_possible(k)))
        for k, (error, explained, _) in enumerate(exactness.errors[: last + 1])
    )
    negative = tuple(row.number for row, values in zip(table.rows, exactness.entries.values) if values[-1] < 0)
    outside = tuple(table.rows[i].number for i in exactness.outside())
    warnings = [*table.warnings, *region.warnings, *PrintedDigits(columns, request.digits).warnings]
    if exactness.entries.rounded:
        warnings.append(
            f"{exactness.entries.rounded} has far fewer digits than other entries. "
            "The table passes only if it is rounded, which hides smaller errors."
        )
    if exactness.obstacle:
        warnings.append(f"no degree above {degree} was judged: {exactness.obstacle}.")
    if negative and degree >= 0:
        weights = [columns["weight"][i] if row[-1] else "0" for i, row in enumerate(exactness.entries.values)]
        warnings += describe.negative_weights(weights, str(region.mass))
    if outside and not elsewhere:
        rows = ", ".join(map(str, outside[:_MOST_LISTED])) + " and others" * (len(outside) > _MOST_LISTED)
        lie = "lies outside the domain: row" if len(outside) == 1 else "lie outside the domain: rows"
        warnings.append(f"{len(outside):,} of the {len(table.rows):,} points {lie} {rows}.")
    return CubatureVerdict(
        domain=region.name,
        n=len(table.rows),
        degree=degree if degree >= 0 else None,
        asked=request.degree,
        ok=degree >= (request.degree or 0) and not elsewhere,
        errors=errors,
        negative=negative,
        outside=outside,
        slip=slip,
        notes=(*table.notes, *notes),
        warnings=tuple(warnings),
    )
