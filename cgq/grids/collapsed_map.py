"""A domain as the image of independent variables, each of which has a beta law.

- A simplex is a stick broken in turn: the first vertex gets the share u_1, the next u_2 of the rest, and so on.
  This is the collapsed, or conical, product.
- A sphere's last coordinate is t, and the others are sqrt(1 - t^2) times a point of the sphere one dimension down.
  That ends at a circle.
- A ball is a sphere times a radius, whose square is the variable, since odd powers vanish on the sphere.

A polynomial of total degree K on the domain then has degree K at most in each variable, or else integrates to 0 by
symmetry. So the product of Gauss rules is exact for it.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from math import prod
from typing import NamedTuple

from gmpy2 import mpq

from cgq.formula import functions
from cgq.formula.arithmetic import Arithmetic, rational
from cgq.formula.values import ONE, ZERO, Value, is_zero
from cgq.grids.domains import Domain
from cgq.grids.grid_map import CoordinateStep, NestedCoordinate, WeightFormula
from cgq.weights.spec import real

_HALF = mpq(1, 2)
_RATIONAL_COSINES = {ZERO: ONE, mpq(1, 3): _HALF, _HALF: ZERO, mpq(2, 3): -_HALF, ONE: -ONE}
"""cos(q pi) by q in [0, 1]. By Niven's theorem no other rational q gives a rational."""


class BetaAxis(NamedTuple):
    """The n-node Gauss rule of a beta law, on (0, 1) or, if `centred`, on (-1, 1)."""

    a: str
    b: str
    n: int
    centred: bool = False


class CollapsedMap(NamedTuple):
    domain: Domain
    asked: int
    """The total degree that is wanted."""
    normalize: bool

    @property
    def degree(self) -> int:
        """The total degree that is reached. Gauss rules reach an odd one, but a circle only the one asked for."""
        return self.asked if self._has_circle else self.asked | 1

    @property
    def _has_circle(self) -> bool:
        return self.domain.solid in ("ball", "sphere") and self.domain.dim > 1

    @property
    def free(self) -> range:
        return range(self.domain.dim - (self.domain.solid == "sphere"))

    def axes(self) -> list[BetaAxis]:
        solid, dim, n = self.domain.solid, self.domain.dim, self.asked // 2 + 1
        if solid == "simplex":
            shapes = self.domain.dirichlet or ("1",) * (dim + 1)
            return [BetaAxis(a, b, n) for a, b in zip(shapes, _sums_from(shapes[1:]))]
        if not self._has_circle:
            return [BetaAxis("1", "1", n, centred=True)] * dim
        radius = [BetaAxis(f"{dim}/2", "1", self.asked // 4 + 1)] * (solid == "ball")
        heights = [BetaAxis(f"{d - 1}/2", f"{d - 1}/2", n, centred=True) for d in range(dim, 2, -1)]
        # Chebyshev's nodes t have equal weights, and equally spaced angles 2 arccos(-t).
        return [*radius, *heights, BetaAxis("1/2", "1/2", self.asked + 1, centred=True)]

    def coordinates(self, arithmetic: Arithmetic) -> Iterator[NestedCoordinate]:
        if self.domain.solid == "simplex":
            return (_of_simplex([x(arithmetic) for x in column]) for column in zip(*self.domain.vertices))
        if self._has_circle:
            return self._of_ball_or_sphere(arithmetic)
        return (NestedCoordinate(ZERO, {axis: _itself}) for axis in self.free)

    def _of_ball_or_sphere(self, arithmetic: Arithmetic) -> Iterator[NestedCoordinate]:
        outer = self.free[:-1]
        first_height = int(self.domain.solid == "ball")

        def radius(_: int, square: Value) -> tuple[Value, Value]:
            return ZERO, functions.call(arithmetic, "sqrt", square)

        def width(_: int, t: Value) -> tuple[Value, Value]:
            return ZERO, functions.call(arithmetic, "sqrt", 1 - t * t)

        def turned(phase: mpq, index: int, _: Value) -> tuple[Value, Value]:
            return _cosine(arithmetic, mpq(2 * index + 1, self.asked + 1) - phase), ONE

        scales: list[CoordinateStep] = [radius if axis < first_height else width for axis in outer]
        for phase in (ZERO, _HALF):
            yield NestedCoordinate(ZERO, dict(enumerate([*scales, partial(turned, phase)])))
        for axis in reversed(outer[first_height:]):
            yield NestedCoordinate(ZERO, dict(enumerate([*scales[:axis], _itself])))

    def weight(self) -> WeightFormula:
        return WeightFormula() if self.normalize else WeightFormula(factor=self.domain.volume)

    def scaled_weight(self) -> WeightFormula:
        """A Dirichlet law's density is that of all its coordinates but the last. Any other's is a constant."""
        if not self.domain.dirichlet:
            return WeightFormula(factor=self.domain.volume)
        last = self.domain.dim - 1
        return WeightFormula("scaled_weight", jacobian=lambda axis, u: prod([1 - u] * (last - axis), start=ONE))


def _of_simplex(at_vertices: Sequence[Value]) -> NestedCoordinate:
    """Return a coordinate, given its value at each vertex. Vertex 0 gets what is left of the stick."""
    at_origin, *values = at_vertices
    while values and is_zero(at_origin) and is_zero(values[-1]):
        values.pop()

    def broken(axis: int, _: int, u: Value) -> tuple[Value, Value]:
        rest = 1 - u
        return u * values[axis] + (rest * at_origin if axis == len(values) - 1 else ZERO), rest

    return NestedCoordinate(ZERO, {axis: partial(broken, axis) for axis in range(len(values))})


def _itself(_: int, z: Value) -> tuple[Value, Value]:
    return z, ONE


def _cosine(arithmetic: Arithmetic, q: mpq) -> Value:
    """Return cos(q pi), exactly if it is rational."""
    q = min(q % 2, -q % 2)
    if q in _RATIONAL_COSINES:
        return _RATIONAL_COSINES[q]
    return functions.call(arithmetic, "cos", q * functions.named_constant(arithmetic, "pi"))


def _sums_from(typed: Sequence[str]) -> list[str]:
    """Return the sum of some typed numbers from each on, as a formula. Rationals are added up, to keep it short."""
    total, others, sums = ZERO, "", []
    for text in reversed(typed):
        if (exact := rational(real(text, "--dirichlet"))) is None:
            others += f" + ({text})"
        sums.append(f"{(total := total + (exact or 0))}{others}")
    return sums[::-1]
