"""A grid's columns from the values on its axes, in any arithmetic.

Give each node the series W(t), whose coefficient of t^l is its weight in the rule of level l, or 0
if that rule lacks it. Smolyak's combination then gives a point the weight

    the coefficient of t^top in (1 - t)^(d-1) W_1(t) ... W_d(t),

which already holds the sum over all the products that have the point.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import partial
from math import comb
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from cgq.formula.values import ZERO, Value, is_zero
from cgq.grids.axis import Axis, RuleRow
from cgq.grids.row_tree import Cell, RowTree, members

LevelSeries: TypeAlias = dict[int, Value]
"""Coefficients by power. What is absent is 0."""


def node_series(axis: Axis, weights: Mapping[RuleRow, Value]) -> LevelSeries:
    return {level: weight for entry, weight in weights.items() for level in members(axis.levels[entry.rule])}


def combination(dimension: int, top: int) -> LevelSeries:
    """Return (1 - t)^(d-1), as far as t^top."""
    return {k: mpq((-1) ** k * comb(dimension - 1, k)) for k in range(min(top, dimension - 1) + 1)}


def times(first: LevelSeries, second: LevelSeries, top: int) -> LevelSeries:
    product: LevelSeries = {}
    for i, a in first.items():
        for j, b in second.items():
            if i + j <= top:
                product[i + j] = product[i + j] + a * b if i + j in product else a * b
    return product


def top_coefficient(first: LevelSeries, second: LevelSeries, top: int) -> Value:
    """Return the coefficient of t^top in a product."""
    total = None
    for level, b in second.items():
        if (a := first.get(top - level)) is not None:
            total = a * b if total is None else total + a * b
    return ZERO if total is None else total


class AxisValues(NamedTuple):
    """An axis in one arithmetic, by node."""

    nodes: list[Value]
    kinds: list[int]
    """An index into the shared list of series. Nodes with the same weights, as mirror images have, share one."""


class _Product(NamedTuple):
    kinds: tuple[int, ...]
    """Of its factors, sorted, since their order does not matter."""
    series: LevelSeries


class Columns:
    def __init__(self, tree: RowTree, axes: Sequence[Axis], top: int, value: Callable[[Axis, str], Value]) -> None:
        """`value` turns a text of an axis's tables into a number that stands for all that rounds to it."""
        self._tree, self._top, self._value = tree, top, value
        self._series: list[LevelSeries] = []
        self._kinds: dict[Hashable, int] = {}
        values = {axis: self._values(axis) for axis in dict.fromkeys(axes)}
        self._axes = [values[axis] for axis in axes]

    def _values(self, axis: Axis) -> AxisValues:
        values = AxisValues([self._value(axis, axis.text("node", node[0])) for node in axis.nodes], [])
        for node in axis.nodes:
            key = axis, *((entry.rule, axis.text("weight", entry)) for entry in node)
            if key not in self._kinds:
                self._kinds[key] = len(self._series)
                self._series.append(node_series(axis, {at: self._value(axis, axis.text("weight", at)) for at in node}))
            values.kinds.append(self._kinds[key])
        return values

    def coordinate(self, mean: Value, factors: dict[int, Value], finish: Callable[[Value], Cell]) -> list[Cell]:
        """Return the mean plus the sum of each axis's node times its factor, finished, for every row."""
        first, last = min(factors), max(factors)
        sums = self._tree.begin(first, mean)
        for axis in range(first, last):
            sums = self._tree.advance(axis, sums, partial(_added, self._terms(axis, factors), lambda total: total))
        cells = self._tree.advance(last, sums, partial(_added, self._terms(last, factors), finish))
        return self._tree.spread(last, cells)

    def _terms(self, axis: int, factors: dict[int, Value]) -> list[Value | None]:
        terms = (factors.get(axis, ZERO) * z for z in self._axes[axis].nodes)
        return [None if is_zero(term) else term for term in terms]

    def weights(self, finish: Callable[[Value], Cell], on_work: Callable[[int], None]) -> list[Cell]:
        """Return every row's weight, finished. `on_work` hears of the rows as they are done."""
        *inner, last = self._axes
        products = self._tree.begin(0, _Product((), combination(len(self._axes), self._top)))
        for axis, values in enumerate(inner):
            products = self._tree.advance(axis, products, partial(self._multiplied, values.kinds, {}))

        def finished(product: _Product, nodes: list[int]) -> list[Cell]:
            on_work(len(nodes))
            kinds, series, top = [last.kinds[node] for node in nodes], product.series, self._top
            cells = {kind: finish(top_coefficient(series, self._series[kind], top)) for kind in set(kinds)}
            return [cells[kind] for kind in kinds]

        return self._tree.advance(len(inner), products, finished)

    def _multiplied(
        self, kinds: list[int], made: dict[tuple[int, ...], _Product], product: _Product, nodes: Iterable[int]
    ) -> list[_Product]:
        following = []
        for node in nodes:
            if (key := tuple(sorted((*product.kinds, kinds[node])))) not in made:
                made[key] = _Product(key, times(product.series, self._series[kinds[node]], self._top))
            following.append(made[key])
        return following


def _added(terms: list[Value | None], finish: Callable[[Value], Cell], total: Value, nodes: list[int]) -> list[Cell]:
    """Add each node's term. A term of exactly 0 leaves the same object, whose further work is then shared."""
    return [finish(total if (term := terms[node]) is None else total + term) for node in nodes]
