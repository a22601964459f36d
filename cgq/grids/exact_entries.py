"""Whether an entry of a grid is exactly zero or a tie, in symbolic arithmetic.

A node is written as a rational or a quadratic surd where it is one. Any other stays a symbol, which
cancels against itself and its mirror image. The tables only suggest forms; exact arithmetic confirms them.
"""

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from functools import cache, cached_property, partial, reduce
from itertools import product
from math import prod
from typing import NamedTuple

from gmpy2 import mpq

from cgq.engine.problems.exact import simplest
from cgq.formula import functions
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.interpreter import FormulaError
from cgq.formula.symbolic import Symbolic
from cgq.formula.values import ONE, ZERO, NotRational, OutOfRange, Undecided, Value, is_zero, sign
from cgq.grids import grid_columns
from cgq.grids.axis import Axis, RuleRow
from cgq.grids.grid_map import GridMap, NestedCoordinate
from cgq.grids.row_tree import RowTree

_GUESSED_BITS = 80
"""A rational is looked for within so many bits of a number. An axis's tables have 100 at least."""
_ALL_PAIRS = 8
"""In a rule of up to so many nodes any two may be conjugate surds. In a larger one only mirror images are tried."""
_MOST_TERMS = 1000
"""A weight with more products of unknown shares is not multiplied out."""


class _Distance(NamedTuple):
    """A symbol for the number x - origin, where x is the root of a polynomial in the given row, counted upwards."""

    polynomial: Hashable
    """Its rational coefficients; or, if it has none, the rule that it belongs to."""
    row: int
    origin: mpq


class _NodeForm(NamedTuple):
    """A node of the standard variable: `known`, plus or minus a symbol."""

    known: Value
    symbol: _Distance | None = None
    side: int = 0


class GridAnswers:
    """Says whether an entry equals a given rational: True, False, or None if it cannot tell."""

    def __init__(
        self,
        tree: RowTree,
        axes: Sequence[Axis],
        top: int,
        grid_map: GridMap,
        numeric: Arithmetic,
        value: Callable[[Axis, str], Value],
    ) -> None:
        """`value` turns a text of an axis's tables into a number of the `numeric` arithmetic."""
        self._all_axes, self._axes = axes, [axes[i] for i in grid_map.free]
        self._top, self._map, self._numeric, self._value = top, grid_map, numeric, value
        self._algebra = Symbolic(numeric)
        self._nodes_on, self._form, self._share = cache(tree.nodes), cache(self._find_form), cache(self._find_share)
        self._coordinate_is, self._weight_is = cache(self._judge_coordinate), cache(self._judge_weight)
        self._standard = cache(self._find_standard)
        self._first = [self._axes.index(axis) for axis in self._axes]

    def equals(self, column: str, row: int, candidate: mpq) -> bool | None:
        with suppress(NotRational, OutOfRange, Undecided, FormulaError):
            if column.startswith("x"):
                j = int(column[1:]) - 1
                nodes = tuple(self._nodes_on(i)[row] for i in self._coordinates[j].steps)
                return self._coordinate_is(j, nodes, candidate)
            if column != "mass" and (weight := self._as_weight(column, row, candidate)) is not None:
                pairs = ((first, self._nodes_on(i)[row]) for i, first in enumerate(self._first))
                return self._weight_is(tuple(sorted(pairs)), weight)
        return None

    @cached_property
    def _coordinates(self) -> list[NestedCoordinate]:
        return list(self._map.coordinates(self._algebra))

    def _judge_coordinate(self, j: int, nodes: tuple[int, ...], candidate: mpq) -> bool:
        total, steps = self._coordinates[j]
        scale: Value = ONE
        for (i, step), node in zip(steps.items(), nodes):
            term, own = step(node, self._final(self._axes[i], node))
            total, scale = total + scale * term, scale * own
        return sign(total - candidate) == 0

    def _final(self, axis: Axis, node: int) -> Value:
        return axis.measure.placement.final(self._algebra, self._standard(axis, node))

    def _find_standard(self, axis: Axis, node: int) -> Value:
        """Return a node in the standard variable."""
        rule_row = axis.nodes[node][0]
        known, symbol, side = self._form(axis, rule_row)
        if symbol is None:
            return known
        rough = axis.measure.placement.standard(self._numeric, self._value(axis, axis.text("node", rule_row)))
        return known + self._algebra.symbol(symbol, (rough - symbol.origin) * side) * side

    def _as_weight(self, column: str, row: int, candidate: mpq) -> Value | None:
        """Return the product of the axes' weights at which an entry would equal a candidate, if that is known."""
        if column == "log_weight":
            return None if candidate else 1 / self._map.weight().factor(self._algebra)
        if not candidate:
            return ZERO
        formula = self._map.weight() if column == "weight" else self._map.scaled_weight()
        weight = candidate / formula.factor(self._algebra)
        for i, axis in enumerate(self._axes) if formula.column == "scaled_weight" else ():
            node, measure = self._nodes_on(i)[row], axis.measure
            if (mass := measure.normalised(False).exact_mass() if measure.placement.normalize else ONE) is None:
                return None
            stretch = formula.jacobian(i, self._final(axis, node)) if formula.jacobian else ONE
            weight = weight * measure.height(self._algebra, self._standard(axis, node)) / (stretch * mass)
        return weight

    def _judge_weight(self, nodes: tuple[tuple[int, int], ...], candidate: Value) -> bool | None:
        """A weight is linear in each axis's shares, so any that stay symbols must drop out term by term."""
        parts = [self._parts(self._axes[i], node) for i, node in nodes]
        if prod(map(len, parts)) > _MOST_TERMS:
            return None
        start, times = grid_columns.combination(len(nodes), self._top), partial(grid_columns.times, top=self._top)
        share, *symbolic = (reduce(times, term, start).get(self._top, ZERO) for term in product(*parts))
        masses = [mass for axis in self._all_axes if (mass := axis.measure.exact_mass()) is not None]
        if not all(map(is_zero, symbolic)) or (not is_zero(candidate) and len(masses) < len(self._all_axes)):
            return None
        return sign(share * prod(masses, start=ONE) - candidate) == 0

    def _parts(self, axis: Axis, node: int) -> list[grid_columns.LevelSeries]:
        """Return a node's series with the shares that are known, and then the factor of each other one."""
        shares = {rule_row: self._share(axis, rule_row) for rule_row in axis.nodes[node]}
        known = {rule_row: share for rule_row, share in shares.items() if share is not None}
        others = [grid_columns.node_series(axis, {rule_row: ONE}) for rule_row in shares if rule_row not in known]
        return [grid_columns.node_series(axis, known), *others]

    def _find_form(self, axis: Axis, rule_row: RuleRow) -> _NodeForm:
        rule, nodes, centre = axis.rules[rule_row.rule], axis.solved(rule_row), axis.centre(rule_row)
        row = rule.standard_row(rule_row.row)
        mirror = len(nodes) - 1 - row
        if (known := centre if axis.is_centre(rule_row) else rule.exact.rational_node(row, nodes)) is not None:
            return _NodeForm(known)
        for other in range(len(nodes)) if len(nodes) <= _ALL_PAIRS else [mirror]:
            x, y = mpq(nodes[row]), mpq(nodes[other])
            middle, square = simplest((x + y) / 2, abs(x - y) / 2**_GUESSED_BITS), _guess((x - y) ** 2 / 4)
            if other != row and rule.exact.is_root_of([middle**2 - square, -2 * middle, ONE], row, nodes):
                return _NodeForm(middle + functions.call(self._algebra, "sqrt", square) * sign(x - middle))
        family = tuple(rule.exact.polynomial or ()) or rule
        if centre is None:
            return _NodeForm(ZERO, _Distance(family, row, ZERO), 1)
        return _NodeForm(centre, _Distance(family, max(row, mirror), centre), sign(row - mirror))

    def _find_share(self, axis: Axis, rule_row: RuleRow) -> Value | None:
        """Return a weight over the mass."""
        rule, nodes, level = axis.rules[rule_row.rule], axis.solved(rule_row), axis.tables[rule_row.rule].levels[-1]
        if len(nodes) == 1:
            return ONE
        if len(nodes) == 2 and axis.centre(rule_row) is not None:
            return ONE / 2
        if (quotient := rule.exact.share_quotient) is None:
            return None
        if (form := self._form(axis, rule_row)).symbol is None:
            top, bottom = (_evaluate(polynomial, form.known) for polynomial in quotient)
            return top / bottom
        guess = _guess(mpq(level.columns["weight"][rule_row.row]) / mpq(level.columns["mass"][0]))
        return guess if rule.exact.share_is(rule.standard_row(rule_row.row), guess, nodes) else None


def _guess(x: mpq) -> mpq:
    return simplest(x, abs(x) / 2**_GUESSED_BITS)


def _evaluate(polynomial: Sequence[mpq], x: Value) -> Value:
    value: Value = ZERO
    for coefficient in reversed(polynomial):
        value = value * x + coefficient
    return value
