"""Simplices, cubes, balls and spheres, and Dirichlet laws: what each is, from the options that name it."""

from collections.abc import Sequence
from functools import partial
from math import factorial
from typing import Literal, NamedTuple

from gmpy2 import mpq

from cgq import limits
from cgq.errors import AccuracyError, InputError, excerpt
from cgq.formula import functions
from cgq.formula.arithmetic import Arithmetic, Real, constant
from cgq.formula.judge import Judge
from cgq.formula.values import ONE, ZERO, Value
from cgq.grids.covariance import Matrix
from cgq.grids.linear_map import definiteness, root_determinant
from cgq.weights.spec import real

type Solid = Literal["simplex", "cube", "ball", "sphere"]

DOMAINS: dict[str, tuple[Solid, int | None]] = {
    "triangle": ("simplex", 2),
    "tetrahedron": ("simplex", 3),
    "simplex": ("simplex", None),
    "square": ("cube", 2),
    "cube": ("cube", None),
    "disc": ("ball", 2),
    "disk": ("ball", 2),
    "ball": ("ball", None),
    "circle": ("sphere", 2),
    "sphere": ("sphere", None),
}
"""Each name's solid, and its dimension if the name fixes that."""
_USUAL_DIMENSION = 3
"""That of a ball or a sphere in ordinary speech."""


class Domain(NamedTuple):
    """A set, with the uniform measure on it or, on a simplex, a Dirichlet law."""

    name: str
    """For titles and messages, as in `the triangle`."""
    solid: Solid
    dim: int
    """A simplex has one vertex more. A sphere lies in so many dimensions."""
    volume: Real
    """The mass before any normalising: a length, an area or a volume, and 1 for a Dirichlet law."""
    vertices: Sequence[Sequence[Real]] = ()
    """A simplex's. They may have more than `dim` coordinates."""
    dirichlet: tuple[str, ...] = ()
    """A Dirichlet law's parameters, as typed. The last belongs to the first vertex."""

    @property
    def coordinates(self) -> int:
        return len(self.vertices[0]) if self.vertices else self.dim


def domain_for(
    name: str | None, dim: int | None, vertices: Matrix | None, dirichlet: tuple[str, ...] | None, judge: Judge
) -> Domain:
    """Return the domain that the options describe. Raises InputError if they disagree, or the vertices are flat."""
    if dirichlet is not None:
        return _dirichlet(dirichlet, judge)
    name = name or "simplex"
    solid, own = DOMAINS[name]
    if own and dim not in (None, own):
        raise InputError(f"a {name} has --dim {own}.\nDrop --dim, or use --domain {solid}.")
    if vertices is not None and solid != "simplex":
        raise InputError(f"--vertices is for a simplex, not a {name}.\nDrop it, or use --domain simplex.")
    dim = own or dim or (max(1, len(vertices) - 1) if vertices is not None else _USUAL_DIMENSION)
    label = f"the {name}" + f" in {dim} dimension{'s' * (dim > 1)}" * (own is None)
    if vertices is not None:
        return _simplex(label, dim, vertices, judge)
    if solid == "simplex":
        return Domain(label, solid, dim, constant(mpq(1, factorial(dim))), [[_NOUGHT] * dim, *unit_vectors(dim)])
    if solid == "cube":
        return Domain(label, solid, dim, constant(mpq(2**dim)))
    if solid == "sphere" and dim == 1:
        raise InputError("a sphere in one dimension is two points.\nUse --dim 2 for the circle, or more.")
    return Domain(label, solid, dim, partial(_ball_volume, dim, dim if solid == "sphere" else 1))


_NOUGHT, _UNIT = constant(ZERO), constant(ONE)


def unit_vectors(dim: int) -> list[list[Real]]:
    return [[_UNIT if i == j else _NOUGHT for j in range(dim)] for i in range(dim)]


def _ball_volume(dim: int, multiple: int, arithmetic: Arithmetic) -> Value:
    """Return a multiple of the unit ball's volume, from V_d = 2 pi V_(d-2) / d. The sphere's area is d V_d."""
    volume: Value = mpq(multiple * (1 + dim % 2))
    for d in range(dim, 1, -2):
        volume = volume * functions.named_constant(arithmetic, "pi") * mpq(2, d)
    return volume


def _dirichlet(parameters: tuple[str, ...], judge: Judge) -> Domain:
    if not 2 <= len(parameters) <= limits.AXES:
        raise InputError(f"--dirichlet takes from 2 to {limits.AXES:,} parameters.\nWrite it as in --dirichlet 2,3,1.")
    for text in parameters:
        if judge.order(real(text, "--dirichlet"), _NOUGHT) != 1:
            raise InputError(f"--dirichlet has {excerpt(text)}, which is not above 0.\nGive positive parameters.")
    *others, last = unit_vectors(len(parameters))
    name = f"the Dirichlet law ({', '.join(parameters)})"
    return Domain(name, "simplex", len(others), _UNIT, [last, *others], parameters)


def _simplex(name: str, dim: int, typed: Matrix, judge: Judge) -> Domain:
    example = "Put ; between them, as in --vertices '0,0;2,0;0,1'."
    if len(typed) != dim + 1:
        raise InputError(f"{name} has {dim + 1} vertices, and --vertices gives {len(typed)}.\n{example}")
    if len({len(vertex) for vertex in typed}) > 1 or len(typed[0]) < dim:
        raise InputError(f"the vertices of {name} need the same number of coordinates, {dim} at least.\n{example}")
    if len(typed[0]) > limits.CORRELATED_AXES:
        raise InputError(f"--vertices is limited to {limits.CORRELATED_AXES} coordinates.\nMove the points yourself.")
    reals = {text: judge.simplified(real(text, "--vertices")) for vertex in typed for text in vertex}
    vertices = [[reals[text] for text in vertex] for vertex in typed]
    # The Gram matrix of the edges gives the volume, even of a triangle in space.
    gram = [
        [judge.simplified(partial(_edge_product, vertices[0], first, second)) for second in vertices[1 : i + 1]]
        for i, first in enumerate(vertices[1:], 1)
    ]
    if (found := judge.settle(partial(definiteness, gram))) is None:
        raise AccuracyError("--vertices cannot be told from those of a flat simplex.\nCheck them.")
    if flat := found[0]:
        where = "equals the first" if flat[0] == 0 else "lies in the line, plane or space of those before it"
        raise InputError(f"--vertices are flat: vertex {flat[0] + 2} {where}, so there is no volume.\nCheck them.")
    volume = judge.simplified(lambda arithmetic: root_determinant(gram, arithmetic) / factorial(dim))
    return Domain(f"{name} with vertices {';'.join(map(','.join, typed))}", "simplex", dim, volume, vertices)


def _edge_product(
    origin: Sequence[Real], first: Sequence[Real], second: Sequence[Real], arithmetic: Arithmetic
) -> Value:
    values = ([number(arithmetic) for number in triple] for triple in zip(origin, first, second))
    return sum(((a - o) * (b - o) for o, a, b in values), ZERO)
