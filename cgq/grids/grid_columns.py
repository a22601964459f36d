"""A grid's columns from the values on its axes, in any arithmetic.

Give each node the series W(t), whose coefficient of t^l is its weight in the rule of level l, or 0
if that rule lacks it. Smolyak's combination then gives a point the weight

    the coefficient of t^top in (1 - t)^(d-1) W_1(t) ... W_d(t),

which already holds the sum over all the products that have the point.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from math import comb
from typing import NamedTuple

from gmpy2 import mpq

from cgq.formula.values import ONE, ZERO, Value, is_zero
from cgq.grids.axis import Axis, RuleRow
from cgq.grids.grid_map import NestedCoordinate, WeightFormula
from cgq.grids.row_tree import RowTree, members

type LevelSeries = dict[int, Value]
"""Coefficients by power. What is absent is 0."""


def node_series(axis: Axis, weights: Mapping[RuleRow, Value]) -> LevelSeries:
    return {level: weight for rule_row, weight in weights.items() for level in members(axis.levels[rule_row.rule])}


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


class _Product(NamedTuple):
    """The product of the series of a row's first nodes."""

    factors: tuple[int, ...]
    """The numbers of those series, sorted, since their order does not matter."""
    series: LevelSeries


type _PartialSum = tuple[Value, Value]
"""A nested coordinate so far, and the product of its scales so far."""


class GridColumns:
    def __init__(self, tree: RowTree, axes: Sequence[Axis], top: int, value: Callable[[Axis, str], Value]) -> None:
        """`value` turns a text of an axis's tables into a number whose error covers all that rounds to it."""
        self._tree, self._axes, self._top, self._value = tree, axes, top, value
        nodes = {axis: [value(axis, axis.text("node", node[0])) for node in axis.nodes] for axis in set(axes)}
        self._nodes = [nodes[axis] for axis in axes]

    def coordinate[Cell](self, coordinate: NestedCoordinate, finish: Callable[[Value], Cell]) -> list[Cell]:
        """Return a coordinate for every row, after `finish`."""
        if not coordinate.steps:
            return [finish(coordinate.start)] * self._tree.rows
        first, last = min(coordinate.steps), max(coordinate.steps)
        sums: list[_PartialSum] = self._tree.begin(first, (coordinate.start, ONE))
        for axis in range(first, last):
            sums = self._tree.advance(axis, sums, partial(_stepped, self._steps(axis, coordinate)))
        terms = [term for term, _ in self._steps(last, coordinate)]

        def finished(so_far: _PartialSum, nodes: list[int]) -> list[Cell]:
            total, scale = so_far
            return [finish(_plus(total, scale, terms[node])) for node in nodes]

        return self._tree.spread(last, self._tree.advance(last, sums, finished))

    def _steps(self, axis: int, coordinate: NestedCoordinate) -> list[tuple[Value, Value]]:
        step = coordinate.steps.get(axis)
        return [step(index, z) if step else (ZERO, ONE) for index, z in enumerate(self._nodes[axis])]

    def weights[Cell](
        self, formula: WeightFormula, factor: Value, finish: Callable[[Value], Cell], on_work: Callable[[int], None]
    ) -> list[Cell]:
        """Return `factor` times every row's weight, after `finish`. `on_work` hears of the rows as they are done."""
        series, (*inner, last) = self._series(formula)
        start = {power: factor * c for power, c in combination(len(self._axes), self._top).items()}
        products = self._tree.begin(0, _Product((), start))

        def multiplied(
            numbers: list[int], made: dict[tuple[int, ...], _Product], product: _Product, nodes: list[int]
        ) -> list[_Product]:
            following = []
            for node in nodes:
                if (key := tuple(sorted((*product.factors, numbers[node])))) not in made:
                    made[key] = _Product(key, times(product.series, series[numbers[node]], self._top))
                following.append(made[key])
            return following

        def finished(product: _Product, nodes: list[int]) -> list[Cell]:
            on_work(len(nodes))
            numbers = [last[node] for node in nodes]
            cells = {i: finish(top_coefficient(product.series, series[i], self._top)) for i in set(numbers)}
            return [cells[i] for i in numbers]

        for axis, numbers in enumerate(inner):
            products = self._tree.advance(axis, products, partial(multiplied, numbers, {}))
        return self._tree.advance(len(inner), products, finished)

    def _series(self, formula: WeightFormula) -> tuple[list[LevelSeries], list[list[int]]]:
        """Return the distinct series, and for each axis the number of each node's.

        Nodes with the same weights, as mirror images have, share a series, and so the products that it enters.
        """
        series: list[LevelSeries] = []
        known: dict[Hashable, int] = {}

        def number(i: int, index: int) -> int:
            axis = self._axes[i]
            texts = {rule_row: axis.text(formula.column, rule_row) for rule_row in axis.nodes[index]}
            key = (
                (i, index) if formula.jacobian else (axis, *((rule_row.rule, text) for rule_row, text in texts.items()))
            )
            if key not in known:
                stretch = formula.jacobian(i, self._nodes[i][index]) if formula.jacobian else ONE
                known[key] = len(series)
                series.append(node_series(axis, {at: self._value(axis, text) * stretch for at, text in texts.items()}))
            return known[key]

        return series, [[number(i, index) for index in range(len(axis.nodes))] for i, axis in enumerate(self._axes)]


def _plus(total: Value, scale: Value, term: Value) -> Value:
    return total if is_zero(term) else total + (term if scale is ONE else scale * term)


def _stepped(steps: list[tuple[Value, Value]], so_far: _PartialSum, nodes: list[int]) -> list[_PartialSum]:
    """Take each node's step. One that changes nothing leaves the same object, whose further work is then shared."""
    total, scale = so_far
    return [
        so_far if own is ONE and is_zero(term) else (_plus(total, scale, term), scale if own is ONE else scale * own)
        for term, own in map(steps.__getitem__, nodes)
    ]
