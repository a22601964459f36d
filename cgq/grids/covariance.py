"""A grid's mean and covariance, as typed, from a file or from Python."""

import os
import re
from collections.abc import Sequence
from functools import partial
from itertools import combinations
from typing import Any

from gmpy2 import mpq

from cgq import limits
from cgq.errors import AccuracyError, InputError, excerpt
from cgq.formula.arithmetic import Arithmetic, Real
from cgq.formula.judge import Judge
from cgq.formula.values import compare
from cgq.grids.linear_map import LinearMap, definiteness
from cgq.options import listed
from cgq.reader.dialect import Dialect
from cgq.reader.documents import Document
from cgq.sequences import items_of
from cgq.weights.spec import real
lazy from cgq.reader.square import read_square

Matrix = tuple[tuple[str, ...], ...]

_ASYMMETRY = mpq(1, 10**12)
"""A matrix computed in doubles, as by numpy's corrcoef or inv, is symmetric only to its rounding errors.

This allows for the loss of four of a double's digits. Within it only the lower triangle is read, as LAPACK does.
"""
_TUPLES = re.compile(r"(\s*\([^(),]*,[^()]*\)\s*[,;]?)+")
_FILE_NAME = re.compile(r"[^,;]*\.[A-Za-z]{2,5}")


def names_file(covariance: Any) -> bool:
    if isinstance(covariance, str):
        return covariance == "-" or os.path.exists(covariance) or _FILE_NAME.fullmatch(covariance) is not None
    return isinstance(covariance, (os.PathLike, Document))


def typed_matrix(value: Any, flag: str = "--cov") -> Matrix:
    """Return the rows of a matrix that is not in a file."""
    if isinstance(value, str):
        value = value.replace("(", "[").replace(")", "]") if _TUPLES.fullmatch(value) else value
        text = re.sub(r"\]\s*,?\s*\[", ";", value).strip().strip("[]") if value.lstrip()[:1] == "[" else value
        value = re.split(r"\s*[;\n]\s*", text.strip().removesuffix(";"))
    return tuple(listed(row, flag) for row in items_of(value, flag))


def linear_map(
    mean: Any, covariance: Any, size: int, judge: Judge, dialect: Dialect
) -> tuple[LinearMap, Matrix | None, list[str]]:
    """Return the map for `size` variables, the covariance as text, and any warnings.

    Raises InputError unless the covariance is symmetric and positive semidefinite.
    """
    means = ("0",) if mean is None else listed(mean, "--mean")
    if len(means) not in (1, size):
        raise InputError(f"--mean has {len(means)} values, and {_axes(size)}.\n{_way_out(len(means), size)}")
    shift = [judge.simplified(real(text, "--mean")) for text in means] * (size // len(means))
    if covariance is None:
        return LinearMap(shift), None, []
    if size > limits.CORRELATED_AXES:
        raise InputError(f"--cov is limited to {limits.CORRELATED_AXES} axes.\nApply it to the grid yourself.")
    rows, warnings = _rows(covariance, size, dialect)
    reals = {text: judge.simplified(real(text, "--cov")) for text in {text for row in rows for text in row}}
    _check_symmetry(rows, reals, judge)
    rows = _from_lower_triangle(rows)
    matrix = [[reals[text] for text in row] for row in rows]
    if (found := judge.settle(partial(definiteness, matrix))) is None:
        raise AccuracyError("--cov cannot be told from a singular matrix.\nLeave out a variable that the others fix.")
    fixed, failing = found
    if failing is not None:
        fault = "the variance of x1 is negative" if failing == 0 else f"x1 to x{failing + 1} cannot have these entries"
        raise InputError(
            f"--cov is not positive definite, nor semidefinite: {fault}.\n"
            "Correct it. If rounding spoilt a singular matrix, write its entries exactly."
        )
    return LinearMap(shift, matrix, fixed), rows, warnings


def _rows(covariance: Any, size: int, dialect: Dialect) -> tuple[Matrix, list[str]]:
    """Return a matrix of the right size, and any warnings from its file."""
    if names_file(covariance):
        read, warnings = read_square(covariance, "covariance", dialect, size)
        rows = tuple(map(tuple, read))
    else:
        rows, warnings = typed_matrix(covariance), []
    if rows and all(len(row) == i + 1 for i, row in enumerate(rows)):
        rows = _from_lower_triangle(rows)
    if not rows or any(len(row) != len(rows) for row in rows):
        raise InputError(
            "--cov must be a square matrix, or its lower triangle.\nPut ; between its rows, as in --cov '2,0.5;0.5,1'."
        )
    if len(rows) != size:
        raise InputError(f"--cov has {len(rows)} rows, and {_axes(size)}.\n{_way_out(len(rows), size)}")
    return rows, warnings


def _from_lower_triangle(rows: Matrix) -> Matrix:
    return tuple(tuple(rows[max(i, j)][min(i, j)] for j in range(len(rows))) for i in range(len(rows)))


def _check_symmetry(rows: Matrix, reals: dict[str, Real], judge: Judge) -> None:
    """Refuse a matrix unless |a_ij - a_ji| <= _ASYMMETRY sqrt|a_ii a_jj| throughout."""
    for j, i in combinations(range(len(rows)), 2):
        if rows[i][j] != rows[j][i]:
            entries = [reals[rows[a][b]] for a, b in ((i, j), (j, i), (i, i), (j, j))]
            if judge.settle(partial(_differ, entries)):
                below, above = (
                    f"{excerpt(rows[a][b], 30)} in row {a + 1}, column {b + 1}" for a, b in ((i, j), (j, i))
                )
                raise InputError(
                    f"--cov is not symmetric: it has {above}, but {below}.\n"
                    "Make the two equal. If rounding parted them, average the matrix with its transpose."
                )


def _differ(entries: Sequence[Real], arithmetic: Arithmetic) -> bool:
    """Compare fourth powers, which need no root and no absolute value, and so stay exact for rationals."""
    below, above, first, second = (entry(arithmetic) for entry in entries)
    gap, bound = (below - above) * (below - above), _ASYMMETRY**2 * first * second
    return compare(gap * gap, bound * bound) > 0


def _axes(size: int) -> str:
    return "there is 1 axis" if size == 1 else f"there are {size} axes"


def _way_out(given: int, size: int) -> str:
    return f"Add --dim {given}." if size == 1 else "Give one for each axis."
