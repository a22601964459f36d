"""The map that takes a grid's independent variables z_1, z_2, ... to the points that are printed.

Every coordinate has the nested form

    start + t_1(z_1) + s_1(z_1) [t_2(z_2) + s_2(z_2) [t_3(z_3) + ...]].

A linear map has all s_i = 1. A simplex or a sphere has s_i < 1: once z_i is chosen, less room is left for the
variables after it. The form lets rows that begin with the same nodes share their work. A map is written once, for
any arithmetic, so the same code gives the estimates, the proof's balls and the exact zeros.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

from cgq.formula.arithmetic import Arithmetic, Real, constant
from cgq.formula.values import ONE, Value

type CoordinateStep = Callable[[int, Value], tuple[Value, Value]]
"""Takes a node's index on its axis and its value z. Returns the term t(z) and the scale s(z)."""


class NestedCoordinate(NamedTuple):
    start: Value
    steps: Mapping[int, CoordinateStep]
    """By axis, ascending. An axis that is absent has the term 0 and the scale 1."""


class WeightFormula(NamedTuple):
    """A column of weights: `factor` times the product of a column of the axes' rules."""

    column: str = "weight"
    factor: Real = constant(ONE)
    jacobian: Callable[[int, Value], Value] | None = None
    """Takes an axis and a node, and returns a further factor for that node."""


class GridMap(Protocol):
    @property
    def free(self) -> Sequence[int]:
        """The axes that the points depend on, one at least. Steps and Jacobians count these alone, from 0."""

    def coordinates(self, arithmetic: Arithmetic) -> Iterator[NestedCoordinate]: ...

    def weight(self) -> WeightFormula: ...

    def scaled_weight(self) -> WeightFormula:
        """Return the weights over the joint density at the printed point. Raises InputError if there is none."""
