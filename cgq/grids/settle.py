"""Form a grid with a bound on each entry's error, and ask the axes for more digits until every entry rounds one way."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import NamedTuple

from gmpy2 import mpfr, mpq

from cgq.engine.fields import Number
from cgq.engine.levels import Doubt, round_interval
from cgq.engine.rounding import DIGITS_BEYOND_DOUBLES, ZERO_TEXT, Rounder
from cgq.engine.ties import Ties
from cgq.errors import AccuracyError
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.estimate import ROUGH, Estimate
from cgq.formula.floating import Floating
from cgq.formula.values import ONE, ZERO, Undecided, Value, is_exact
from cgq.grids.axis import MOST_DIGITS, Axis
from cgq.grids.grid_columns import Columns
from cgq.grids.linear_map import LinearMap
from cgq.grids.row_tree import RowTree
from cgq.progress import Progress

_GUARD_DIGITS = 14
"""With these, a grid of a million entries has one too near a tie to round about once in a million runs."""
_GUARD_BITS = 16
"""The grid's own rounding errors stay this far below those of the axes' tables."""
_BITS_PER_CORRELATED_AXIS = 4
"""More than the error bounds of a Cholesky factor were seen to grow by in a row, short of a singular matrix."""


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


class Settling:
    def __init__(
        self,
        axes: Sequence[Axis],
        top: int,
        linear: LinearMap,
        rounder: Rounder,
        error_bounds: ErrorBounds,
        report: Progress,
    ) -> None:
        """The axes' nodes must be merged."""
        self._axes, self._top, self._linear = axes, top, linear
        self._rounder, self._error_bounds, self._progress = rounder, error_bounds, report
        report("laying out the rows", 0, 0)
        levels = {axis: axis.node_levels() for axis in dict.fromkeys(axes)}
        self._tree = RowTree([levels[axis] for axis in axes], top)
        self._bounds: dict[str, tuple[Number, Number]] = {}
        self._doubts: dict[str, Doubt] = {}
        """By the placeholder that stands in the column. Many rows may share one."""
        self._equals: Callable[[str, int, mpq], bool | None] | None = None
        self._numeric = Arithmetic()
        self._ties = Ties(self._exactly)

    def table(self, digits: int) -> GridTable:
        """Return the grid, less the rows whose weight is known to be 0. Raises AccuracyError if it does not settle."""
        correlated = len(self._linear.covariance or ())
        while True:
            for axis in self._axes:
                axis.refine(digits)
            bits = Rounder(digits).bits + _GUARD_BITS + _BITS_PER_CORRELATED_AXIS * correlated
            self._bounds, self._doubts = {}, {}
            try:
                with self._error_bounds.working(bits) as self._numeric:
                    texts = self._formed(bits)
                    assumed = self._recognised(texts)
                return _without_zero_weights(GridTable(texts, assumed, self._bounds))
            except Undecided:
                if digits >= MOST_DIGITS:
                    raise AccuracyError(
                        f"the grid is not settled even by {digits:,} digits of its axes.\n"
                        "Ask for fewer digits, or use a mean and a covariance that cancel less."
                    ) from None
                digits = min(2 * digits, MOST_DIGITS)

    def _formed(self, bits: int) -> dict[str, list[str]]:
        columns = Columns(self._tree, self._axes, self._top, partial(self._value, bits))
        texts, rows, done = {}, self._tree.rows, 0
        for j, (mean, factors) in enumerate(zip(self._linear.mean, self._linear.factor(self._numeric))):
            self._progress("coordinates", j, len(self._axes))
            texts[f"x{j + 1}"] = columns.coordinate(mean(self._numeric), factors, self._text)

        def on_work(more: int) -> None:
            nonlocal done
            self._progress("weights", done := done + more, rows)

        texts["weight"] = columns.weights(self._text, on_work)
        masses = [
            axis.measure.exact_mass() or self._value(bits, axis, axis.tables[0].texts["mass"][0]) for axis in self._axes
        ]
        return texts | {"mass": list(map(self._text, (math.prod(masses, start=ONE), *masses)))}

    def _value(self, bits: int, axis: Axis, text: str) -> Value:
        """Return all that rounds to an axis's text. The radius is twice the most needed, which covers reading it."""
        if text == ZERO_TEXT:
            return ZERO
        middle, unit = mpfr(text, max(bits, 4 * axis.digits)), ROUGH.exp10(1 - axis.digits)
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
        """Put exact zeros and ties in entry of the placeholders, and return those assumed. Raises Undecided."""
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
            from cgq.grids.exact_entries import GridAnswers

            self._equals = GridAnswers(self._tree, self._axes, self._top, self._linear, self._numeric).equals
        return self._equals(column, row, candidate)


def _without_zero_weights(table: GridTable) -> GridTable:
    texts, assumed, bounds = table
    if ZERO_TEXT not in texts["weight"]:
        return table
    unsure = {doubt.row for doubt in assumed if doubt.column == "weight"}
    kept = [row for row, text in enumerate(texts["weight"]) if text != ZERO_TEXT or row in unsure]
    moved = {row: entry for entry, row in enumerate(kept)} if assumed else {}
    assumed = [
        doubt if doubt.column == "mass" else doubt._replace(row=moved[doubt.row])
        for doubt in assumed
        if doubt.column == "mass" or doubt.row in moved
    ]
    texts = {name: column if name == "mass" else [column[row] for row in kept] for name, column in texts.items()}
    return GridTable(texts, assumed, bounds)
