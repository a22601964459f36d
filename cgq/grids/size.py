"""Refuse a grid that is too large, before any node is computed."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence

from cgq import limits
from cgq.engine.problems.degree import centre_of
from cgq.errors import InputError
from cgq.formula.judge import Judge
from cgq.grids.axis import Axis
from cgq.grids.collapsed_map import CollapsedMap
from cgq.grids.row_tree import UNCOUNTABLE, count_rows


def check_product(sizes: Sequence[int], coordinates: int) -> None:
    degree = min(2 * min(sizes) - 1, _largest_degree(coordinates))
    _check(math.prod(sizes), coordinates, f"Use a sparse grid, such as --degree {degree}, or a smaller -n")


def check_domain(collapsed: CollapsedMap) -> None:
    def rows(degree: int) -> int:
        return math.prod(axis.n for axis in collapsed._replace(asked=degree).axes())

    coordinates = collapsed.domain.coordinates
    if (asked := rows(collapsed.asked)) > _most_rows(coordinates):
        largest = bisect_right(range(collapsed.asked), _most_rows(coordinates), key=rows) - 1
        _check(asked, coordinates, f"Use --degree {largest} at most")


def check_sparse(axes: Sequence[Axis], coordinates: int, top: int, judge: Judge) -> None:
    counts = {axis: _expected_levels(axis, judge) for axis in set(axes)}
    way_out = f"Use a lower --degree, such as {_largest_degree(coordinates)}" + ", or try --nested" * (
        not axes[0].nested
    )
    _check(count_rows([counts[axis] for axis in axes], top), coordinates, way_out)


def _expected_levels(axis: Axis, judge: Judge) -> Counter[int]:
    """Count an axis's nodes by their levels. Gauss rules are taken to share no node but a centre."""
    sizes, levels = [rule.shape.n for rule in axis.rules], axis.levels
    if axis.nested:
        return Counter({sum(levels[i:]): n - before for i, (before, n) in enumerate(zip([0, *sizes], sizes))})
    symmetric = centre_of(axis.rules[-1], judge, 0) is not None
    centred = [symmetric and n % 2 == 1 for n in sizes]
    counts = Counter({own: n - odd for n, own, odd in zip(sizes, levels, centred)})
    counts[sum(own for own, odd in zip(levels, centred) if odd)] += any(centred)
    return +counts


def _largest_degree(dimension: int) -> int:
    """Return the largest degree at which a sparse grid of any weights is within the limits."""
    # Where no points merge, the rows are at most the ways to share out `top` among two numbers for each axis.
    tops = range(limits.GRID_DEGREE // 2, -1, -1)
    return next(2 * top + 1 for top in tops if math.comb(2 * dimension + top, top) <= _most_rows(dimension))


def _most_rows(dimension: int) -> int:
    return min(limits.GRID_ROWS, limits.GRID_ENTRIES // (dimension + 1))


def _check(rows: int, dimension: int, way_out: str) -> None:
    if rows > (most := _most_rows(dimension)):
        size = f"{rows:,}" if rows <= UNCOUNTABLE else f"more than {UNCOUNTABLE:.0e}".replace("+", "")
        limit = f"{most:,}" + f" for {dimension} axes" * (most < limits.GRID_ROWS)
        raise InputError(f"the grid would have {size} rows, over the limit of {limit}.\n{way_out}.")
