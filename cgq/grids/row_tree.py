"""Which nodes of the axes make up a grid's rows.

Each axis has a rule for every level from 0 to `top`. Smolyak's rule combines the products whose
levels add up to one of the d largest sums up to `top`; a product rule is the case top = 0.
A set of levels, or of their sums, is held as the bits of an integer. A prefix is a row's nodes on its first few axes.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from itertools import chain, repeat
from typing import NamedTuple

UNCOUNTABLE = 10**30
"""Counting stops above this many rows."""


def members(levels: int) -> list[int]:
    return [level for level in range(levels.bit_length()) if levels >> level & 1]


def _adder(top: int, dimension: int) -> Callable[[int, int, bool], int]:
    """Return the function that adds a node's levels to the sums so far, and keeps those that can make a row."""
    allowed = (1 << top + 1) - 1
    combined = allowed & -(1 << max(0, top - dimension + 1))

    @cache
    def add(sums: int, levels: int, last: bool) -> int:
        reached = 0
        for level in members(levels):
            reached |= sums << level
        return int(reached & combined > 0) if last else reached & allowed

    return add


def count_rows(axes: Sequence[Mapping[int, int]], top: int) -> int:
    """Return the number of rows, given how many nodes of each axis have each set of levels."""
    add, prefixes = _adder(top, len(axes)), Counter({1: 1})
    for axis, nodes in enumerate(axes, 1):
        earlier, prefixes = prefixes, Counter()
        for sums, many in earlier.items():
            for levels, count in nodes.items():
                prefixes[add(sums, levels, axis == len(axes))] += many * count
        del prefixes[0]
        if prefixes.total() > UNCOUNTABLE:  # every prefix leads to a row
            break
    return prefixes.total()


class _Branches(NamedTuple):
    """The nodes that may follow a prefix, and the sums of levels that each leads to."""

    nodes: list[int]
    sums: list[int]


class RowTree:
    """The rows as a tree with a layer for each axis, so that rows which begin alike share their work."""

    def __init__(self, axes: Sequence[Sequence[int]], top: int) -> None:
        """Each axis lists its nodes' levels, in ascending order of the nodes."""
        add, prefixes = _adder(top, len(axes)), [1]
        self._branches: list[dict[int, _Branches]] = []
        """For each axis, by the sums of levels that a prefix can have."""
        self._layers: list[list[int]] = []
        """For each axis, those sums for every prefix that stops short of it."""
        for axis, levels in enumerate(axes, 1):
            branches = {}
            for sums in set(prefixes):
                reached = [add(sums, own, axis == len(axes)) for own in levels]
                nodes = [node for node, found in enumerate(reached) if found]
                branches[sums] = _Branches(nodes, [reached[node] for node in nodes])
            self._branches.append(branches)
            self._layers.append(prefixes)
            prefixes = list(chain.from_iterable(branches[sums].sums for sums in prefixes))
        self.rows = len(prefixes)
        self._rows_below = [{1: 1}]
        for branches in reversed(self._branches):
            below = self._rows_below[0]
            self._rows_below.insert(0, {sums: sum(below[s] for s in own.sums) for sums, own in branches.items()})

    def begin[State](self, axis: int, state: State) -> list[State]:
        """Return one state for each prefix that stops short of an axis."""
        return [state] * len(self._layers[axis])

    def advance[State, Cell](
        self, axis: int, states: Iterable[State], step: Callable[[State, list[int]], list[Cell]]
    ) -> list[Cell]:
        """Take each prefix one axis further. `step` is asked once for the same object and the same nodes."""
        branches, following = self._branches[axis], list[Cell]()
        made: dict[tuple[int, int], list[Cell]] = {}
        for state, sums in zip(states, self._layers[axis], strict=True):
            if (cells := made.get(key := (id(state), sums))) is None:
                cells = made[key] = step(state, branches[sums].nodes)
            following += cells
        return following

    def spread[Cell](self, axis: int, cells: list[Cell]) -> list[Cell]:
        """Repeat what `advance` made at an axis for all the rows that begin so."""
        if axis + 1 == len(self._layers):
            return cells
        counts = map(self._rows_below[axis + 1].__getitem__, self._layers[axis + 1])
        return list(chain.from_iterable(map(repeat, cells, counts)))

    def nodes(self, axis: int) -> list[int]:
        """Return each row's node on an axis."""
        return self.spread(axis, self.advance(axis, self.begin(axis, None), lambda _, nodes: nodes))
