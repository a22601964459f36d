"""A grid's mean and covariance, as typed, from a file or from Python."""

import os
import re
from collections.abc import Iterable
from itertools import combinations
from typing import Any

from cgq import limits
from cgq.errors import AccuracyError, InputError, excerpt
from cgq.formula.judge import Judge
from cgq.formula.values import typed
from cgq.grids.linear import LinearMap
from cgq.reader.documents import Document
from cgq.weights.spec import real

Matrix = tuple[tuple[str, ...], ...]

_PLAIN_NUMBERS = re.compile(r"[-+]?\.?\d[\d./eE+-]*(\s+[-+]?\.?\d[\d./eE+-]*)+")
_FILE_NAME = re.compile(r"[^,;]*\.[A-Za-z]{2,5}")


def listed(value: Any) -> tuple[str, ...]:
    """Return the items of a sequence, or of a text with commas between them. A formula keeps its own commas."""
    if not isinstance(value, str):
        return tuple(map(typed, value)) if isinstance(value, Iterable) else (typed(value),)
    text = value.strip()
    text = text[1:-1].strip() if text[:1] + text[-1:] == "[]" else text
    if _PLAIN_NUMBERS.fullmatch(text):
        return tuple(text.split())
    items, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == "," and not depth:
            items.append("")
        else:
            items[-1] += character
    return tuple(item.strip() for item in items)


def names_file(covariance: Any) -> bool:
    if isinstance(covariance, str):
        return covariance == "-" or os.path.exists(covariance) or _FILE_NAME.fullmatch(covariance) is not None
    return isinstance(covariance, (os.PathLike, Document))


def typed_matrix(value: Any) -> Matrix:
    """Return the rows of a matrix that is not in a file."""
    if isinstance(value, str):
        text = re.sub(r"\]\s*,?\s*\[", ";", value).strip().strip("[]") if value.lstrip()[:1] == "[" else value
        return tuple(map(listed, re.split(r"\s*[;\n]\s*", text.strip().removesuffix(";"))))
    if hasattr(value, "__array__"):  # a data frame iterates over its names, and a numpy matrix over matrices
        value = value.__array__().tolist()
    return tuple(map(listed, value)) if isinstance(value, Iterable) else (listed(value),)


def _read_matrix(source: Any, size: int) -> tuple[Matrix, list[str]]:
    """Return a file's rows, less the numbers with which R and pandas label its rows and columns; and any warnings."""
    from cgq.reader.dialect import Dialect, Expectation
    from cgq.reader.header import counts
    from cgq.reader.opening import open_sheet
    from cgq.reader.records import records

    sheet = open_sheet(source, "covariance", Dialect(), Expectation(columns=size))
    columns = list(sheet.numeric)
    columns = columns[1:] if len(columns) == size + 1 and sheet.has_index() else columns
    rows = [tuple(texts) for _, (_, texts) in zip(range(size + 2), records(sheet, columns))]
    if len(rows) == len(columns) + 1 and counts(list(rows[0])):
        return tuple(rows[1:]), []
    return tuple(rows), sheet.warnings


def linear_map(mean: Any, covariance: Any, size: int, judge: Judge) -> tuple[LinearMap, Matrix | None, list[str]]:
    """Return the map for `size` variables, the covariance as text, and any warnings.

    Raises InputError unless the covariance is symmetric and positive definite.
    """
    means = ("0",) if mean is None else listed(mean)
    if len(means) not in (1, size):
        raise InputError(f"--mean has {len(means)} values, and {_axes(size)}.\n{_way_out(len(means), size)}")
    shift = [judge.simplified(real(text, "--mean")) for text in means] * (size // len(means))
    if covariance is None:
        return LinearMap(shift), None, []
    if size > limits.CORRELATED_AXES:
        raise InputError(f"--cov is limited to {limits.CORRELATED_AXES} axes.\nApply it to the grid yourself.")
    rows, warnings = _read_matrix(covariance, size) if names_file(covariance) else (typed_matrix(covariance), [])
    if not rows or any(len(row) != len(rows) for row in rows):
        raise InputError("--cov must be a square matrix.\nPut ; between its rows, as in --cov '2,0.5;0.5,1'.")
    if len(rows) != size:
        raise InputError(f"--cov has {len(rows)} rows, and {_axes(size)}.\n{_way_out(len(rows), size)}")
    reals = {text: judge.simplified(real(text, "--cov")) for text in {text for row in rows for text in row}}
    for j, i in [(a, b) for a, b in combinations(range(size), 2) if rows[a][b] != rows[b][a]]:
        below, above = (f"{excerpt(rows[a][b], 30)} in row {a + 1}, column {b + 1}" for a, b in ((i, j), (j, i)))
        if judge.decide(reals[rows[i][j]], reals[rows[j][i]], f"in --cov, {below} cannot be told from {above}"):
            raise InputError(
                f"--cov is not symmetric: it has {above}, but {below}.\n"
                "Make the two equal. If rounding parted them, average the matrix with its transpose."
            )
    linear = LinearMap(shift, [[reals[text] for text in row] for row in rows])
    if (positive := judge.settle(linear.positive_rows)) is None:
        raise AccuracyError("--cov cannot be told from a singular matrix.\nLeave out a variable that the others fix.")
    if positive < size:
        given = ", given those before it," * (positive > 0)
        raise InputError(
            f"--cov is not positive definite: the variance of x{positive + 1}{given} is not above 0.\n"
            "Correct it, or leave out a variable that the others fix."
        )
    return linear, rows, warnings


def _axes(size: int) -> str:
    return "there is 1 axis" if size == 1 else f"there are {size} axes"


def _way_out(given: int, size: int) -> str:
    return f"Add --dim {given}." if size == 1 else "Give one for each axis."
