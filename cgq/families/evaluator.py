"""A family's patches evaluated with numpy: at one point in few calls, and at many points a patch at a time."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from cgq.families.patches import Patch, Point

type Array = np.ndarray[Any, np.dtype[np.float64]]

_WORKING_DOUBLES = 1 << 18
"""Points are taken in groups whose partial sums are no more than this, and so stay in the cache."""


class _Arrays:
    """One patch. `coefficients[None]` has an axis for each parameter and one for the entries.

    `coefficients[axis]` are those of the series' derivatives in that parameter's t.
    """

    def __init__(self, patch: Patch) -> None:
        self.sides = patch.sides
        self.orders = [np.arange(side.degree + 1.0) for side in patch.sides]
        self.factors = np.array([entry.factor for entry in patch.entries])
        self.exponential = np.array([entry.exponential for entry in patch.entries])
        table = np.array([entry.coefficients for entry in patch.entries]).T.reshape(*map(len, self.orders), -1)
        self.coefficients: dict[int | None, Array] = {None: np.ascontiguousarray(table)}
        for axis, side in enumerate(patch.sides):
            derivative = np.zeros(table.shape)
            derivative.swapaxes(0, axis)[: side.degree] = chebyshev.chebder(table.swapaxes(0, axis))[: side.degree]
            self.coefficients[axis] = derivative

    def at_one(self, point: Point, axis: int | None) -> Array:
        bases = [
            np.cos(orders * math.acos(side.position(value)))
            for side, orders, value in zip(self.sides, self.orders, point)
        ]

        def sums(table: Array) -> Array:
            total: Array = bases[0].dot(table if len(bases) == 1 else bases[1] @ table)
            return total

        return self._entries(sums, point, axis)

    def at_many(self, points: Sequence[Array], axis: int | None) -> Array:
        bases = []
        for side, values in zip(self.sides, points):
            if side.logarithmic:
                below, above = np.log(values / side.low), np.log(side.high / values)
            else:
                below, above = values - side.low, side.high - values
            bases.append(chebyshev.chebvander((below - above) / (below + above), side.degree))

        def sums(table: Array) -> Array:
            partial: Array = bases[0] @ table.reshape(len(table), -1)
            return partial if len(bases) == 1 else (bases[1][:, None] @ partial.reshape(-1, *table.shape[1:]))[:, 0]

        return self._entries(sums, [values[:, None] for values in points], axis)

    def _entries(self, sums: Callable[[Array], Array], point: Sequence[Any], axis: int | None) -> Array:
        """Return the entries, or their derivatives in one parameter, given how to sum a table of coefficients."""
        values: Array = sums(self.coefficients[None])
        np.exp(values, out=values, where=self.exponential)
        if axis is not None:
            side = self.sides[axis]
            rate = side.stretch / point[axis] if side.logarithmic else side.stretch
            values = np.where(self.exponential, values, 1.0) * sums(self.coefficients[axis]) * rate
        values *= self.factors
        return values


class PatchEvaluator:
    """Finds each point's patch, and gives its entries; or with an `axis`, their derivatives in that parameter."""

    def __init__(self, patches: Sequence[Patch]) -> None:
        self._patches = list(map(_Arrays, patches))
        self._size = len(patches[0].entries)
        # All the patches' lower ends cut the ranges into cells, each of which lies in one patch.
        self._cuts = [sorted({side.low for side in sides})[1:] for sides in zip(*(patch.sides for patch in patches))]
        self._owners = np.zeros([len(cuts) + 1 for cuts in self._cuts], dtype=int)
        for index, patch in enumerate(patches):
            cells = (
                slice(bisect_right(cuts, side.low), bisect_right(cuts, math.nextafter(side.high, -math.inf)) + 1)
                for cuts, side in zip(self._cuts, patch.sides)
            )
            self._owners[tuple(cells)] = index

    def at_one(self, point: Point, axis: int | None) -> Array:
        index: int = self._owners.item(*map(bisect_right, self._cuts, point))
        return self._patches[index].at_one(point, axis)

    def at_many(self, points: Sequence[Array], axis: int | None) -> Array:
        """Take one array for each parameter, all of a shape S. Return the shape S + (2n,)."""
        flat = [values.ravel() for values in points]
        owners = self._owners[tuple(np.searchsorted(cuts, own, side="right") for cuts, own in zip(self._cuts, flat))]
        entries = np.empty((len(owners), self._size))
        for index in np.unique(owners):
            patch, rows = self._patches[index], np.flatnonzero(owners == index)
            step = 1 + _WORKING_DOUBLES // patch.coefficients[None][0].size
            for start in range(0, len(rows), step):
                group = rows[start : start + step]
                entries[group] = patch.at_many([values[group] for values in flat], axis)
        return entries.reshape(*points[0].shape, self._size)
