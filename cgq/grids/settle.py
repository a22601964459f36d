"""Form a grid with a bound on each entry's error, and ask the axes for more digits until every entry rounds one way."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

from gmpy2 import mpfr, mpq

from cgq.engine.fields import Number
from cgq.engine.levels import Doubt, round_interval
from cgq.engine.rounding import DIGITS_BEYOND_DOUBLES, ZERO_TEXT, Rounder
from cgq.engine.ties import Ties
from cgq.errors import AccuracyError, InputError
from cgq.formula import functions
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.estimate import ROUGH, Estimate
from cgq.formula.floating import Floating
from cgq.formula.values import ONE, ZERO, Undecided, Value, differs_from_zero, is_exact, sign
from cgq.grids.axis import MOST_DIGITS, Axis
from cgq.grids.grid_columns import GridColumns
from cgq.grids.grid_map import GridMap, WeightFormula
from cgq.grids.row_tree import RowTree
from cgq.progress import Progress
lazy from cgq.grids.exact_entries import GridAnswers

_GUARD_DIGITS = 14
"""With these, a grid of a million entries has one too near a tie to round about once in a million runs."""
_GUARD_BITS = 16
"""The grid's own rounding errors stay this far below those of the axes' tables."""
_NO_LOGARITHM = ""
_NEGATIVE_WEIGHT = "the grid has a weight that is not positive, and so has no logarithm.\nDrop --extra log, or use -n."


class ErrorBounds:
    """Numbers that carry a bound on their error: here in MPFR. The proof has them in balls."""

    keeps_bounds = False

    def working(self, bits: int) -> AbstractContextManager[Arithmetic]:
        self._floating = Floating(bits)
        self._context = self._floating.rounding.context
        return nullcontext(self._floating)

    def around(self, middle: mpfr, radius: mpfr) -> Value:
        return Estimate(self._floating.rounding, middle, radius)

    def ends(self, value: Value) -> tuple[mpfr, mpfr]:
        assert isinstance(value, Estimate)
        return self._context.sub(value.value, value.radius), self._context.add(value.value, value.radius)


class GridTable(NamedTuple):
    texts: dict[str, list[str]]
    """The column `mass` has the grid's own, and then each axis's."""
    assumed: list[Doubt]
    """Entries taken to be exactly zero or a tie."""
    bounds: dict[str, tuple[Number, Number]]
    """If they are kept: for each text, an interval that holds every entry which is printed so."""


def first_digits(rounder: Rounder, dimension: int, top: int) -> int:
    """Return the digits to ask of the axes. The terms of Smolyak's sum may exceed it by as much as their number."""
    terms = math.comb(dimension - 1 + top, top)
    return max(rounder.digits or 0, DIGITS_BEYOND_DOUBLES) + _GUARD_DIGITS + int(math.log10(dimension * terms))


class GridRecipe(NamedTuple):
    """All that fixes a grid's true values."""

    axes: Sequence[Axis]
    top: int
    """Smolyak's highest level; 0 for a product rule."""
    map: GridMap
    extras: Sequence[str] = ()
    lost_bits: int = 0
    """What the map's own arithmetic is expected to lose."""


class Settling:
    def __init__(self, recipe: GridRecipe, rounder: Rounder, error_bounds: ErrorBounds, report: Progress) -> None:
        """The axes' nodes must be merged."""
        self._recipe, self._free = recipe, [recipe.axes[i] for i in recipe.map.free]
        self._rounder, self._error_bounds, self._progress = rounder, error_bounds, report
        report("laying out the rows", 0, 0)
        levels = {axis: axis.node_levels() for axis in dict.fromkeys(self._free)}
        self._tree = RowTree([levels[axis] for axis in self._free], recipe.top)
        self._bits = 0
        self._bounds: dict[str, tuple[Number, Number]] = {}
        self._doubts: dict[str, Doubt] = {}
        """By the placeholder that stands in the column. Many rows may share one."""
        self._equals: Callable[[str, int, mpq], bool | None] | None = None
        self._numeric = Arithmetic()
        self._ties = Ties(self._exactly)

    def table(self, digits: int) -> GridTable:
        """Return the grid, less the rows whose weight is known to be 0. Raises AccuracyError if it does not settle."""
        while True:
            for axis in self._recipe.axes:
                axis.refine(digits)
            self._bits = Rounder(digits).bits + _GUARD_BITS + self._recipe.lost_bits
            self._bounds, self._doubts = {}, {}
            try:
                with self._error_bounds.working(self._bits) as self._numeric:
                    texts = self._formed()
                    assumed = self._recognised(texts)
                return _with_logarithms(_without_zero_weights(GridTable(texts, assumed, self._bounds)))
            except Undecided:
                if digits >= MOST_DIGITS:
                    raise AccuracyError(
                        f"the grid is not settled even by {digits:,} digits of its axes.\n"
                        "Ask for fewer digits, or use a mean, a covariance or vertices that cancel less."
                    ) from None
                digits = min(2 * digits, MOST_DIGITS)

    def _formed(self) -> dict[str, list[str]]:
        axes, top, grid_map, extras, _ = self._recipe
        columns, texts = GridColumns(self._tree, self._free, top, self._value), {}
        for j, coordinate in enumerate(grid_map.coordinates(self._numeric)):
            self._progress("coordinates", j, len(axes))
            texts[f"x{j + 1}"] = columns.coordinate(coordinate, self._text)
        masses = [axis.measure.exact_mass() or self._value(axis, axis.tables[0].texts["mass"][0]) for axis in axes]
        free, weight = set(grid_map.free), grid_map.weight()
        summed_out = math.prod((mass for i, mass in enumerate(masses) if i not in free), start=ONE)

        def weights(formula: WeightFormula, finish: Callable[[Value], str]) -> list[str]:
            done = 0

            def on_work(more: int) -> None:
                nonlocal done
                self._progress("weights", done := done + more, self._tree.rows)

            return columns.weights(formula, formula.factor(self._numeric) * summed_out, finish, on_work)

        texts["weight"] = weights(weight, self._text)
        if "scaled" in extras:
            texts["scaled_weight"] = weights(grid_map.scaled_weight(), self._text)
        if "log" in extras:
            texts["log_weight"] = weights(weight, self._log_text)
        mass = math.prod(masses, start=weight.factor(self._numeric))
        return texts | {"mass": list(map(self._text, (mass, *masses)))}

    def _log_text(self, weight: Value) -> str:
        """A weight that may be 0 is settled in its own column; its row is then dropped, or the grid formed again."""
        if not differs_from_zero(weight):
            return _NO_LOGARITHM
        if sign(weight) < 0:
            raise InputError(_NEGATIVE_WEIGHT)
        return self._text(functions.call(self._numeric, "log", weight))

    def _value(self, axis: Axis, text: str) -> Value:
        """Return an axis's text, give or take a whole unit: half for its rounding, and half for reading it."""
        if text == ZERO_TEXT:
            return ZERO
        middle, unit = mpfr(text, max(self._bits, 4 * axis.digits)), ROUGH.exp10(1 - axis.digits)
        return self._error_bounds.around(middle, ROUGH.mul(ROUGH.abs(middle), unit))

    def _text(self, value: Value) -> str:
        """Return an entry's text, or a placeholder if it may be zero or a tie. Raises Undecided if it is too rough."""
        if is_exact(value):
            return self._kept(self._rounder.text(value), value, value)
        low, high = self._error_bounds.ends(value)
        text, candidate = round_interval(low, high, self._rounder, may_be_zero=True)
        if text is not None:
            return self._kept(text, low, high)
        if candidate is None:
            raise Undecided
        placeholder = f"?{len(self._doubts)}"
        self._doubts[placeholder] = Doubt("", 0, low, ROUGH.sub(high, low), candidate)
        return placeholder

    def _kept(self, text: str, low: Number, high: Number) -> str:
        if self._error_bounds.keeps_bounds:
            lowest, highest = self._bounds.get(text, (low, high))
            self._bounds[text] = min(low, lowest), max(high, highest)
        return text

    def _recognised(self, texts: dict[str, list[str]]) -> list[Doubt]:
        """Put exact zeros and ties in place of the placeholders, and return those assumed. Raises Undecided."""
        assumed, settled = [], True
        printed = {key: self._text(doubt.candidate or ZERO) for key, doubt in self._doubts.items()}
        for name, column in texts.items() if printed else ():
            for row in [row for row, text in enumerate(column) if text in printed]:
                self._progress("zeros and ties", row, len(column))
                doubt, column[row] = self._doubts[column[row]]._replace(column=name, row=row), printed[column[row]]
                if self._ties.assumed(doubt):
                    assumed.append(doubt)
                elif not self._ties.shown(doubt):
                    settled = False
        if not settled:
            raise Undecided
        return assumed

    def _exactly(self, column: str, row: int, candidate: mpq) -> bool | None:
        if self._equals is None:
            axes, top, grid_map, *_ = self._recipe
            self._equals = GridAnswers(self._tree, axes, top, grid_map, self._numeric, self._value).equals
        return self._equals(column, row, candidate)


def _with_logarithms(table: GridTable) -> GridTable:
    """Return a table whose log_weight, if it has one, is whole. Raises Undecided if more digits will make it so."""
    if _NO_LOGARITHM in table.texts.get("log_weight", ()):
        raise InputError(_NEGATIVE_WEIGHT) if ZERO_TEXT in table.texts["weight"] else Undecided
    return table


def _without_zero_weights(table: GridTable) -> GridTable:
    texts, assumed, bounds = table
    if ZERO_TEXT not in texts["weight"]:
        return table
    unsure = {doubt.row for doubt in assumed if doubt.column == "weight"}
    kept = [row for row, text in enumerate(texts["weight"]) if text != ZERO_TEXT or row in unsure]
    moved = {row: new_row for new_row, row in enumerate(kept)} if assumed else {}
    assumed = [
        doubt if doubt.column == "mass" else doubt._replace(row=moved[doubt.row])
        for doubt in assumed
        if doubt.column == "mass" or doubt.row in moved
    ]
    texts = {name: column if name == "mass" else [column[row] for row in kept] for name, column in texts.items()}
    return GridTable(texts, assumed, bounds)
