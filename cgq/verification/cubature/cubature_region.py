"""What a table is judged against: a domain or some axes, with the way from a row's entries to its polynomials."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from math import prod
from operator import mul
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr

from cgq.errors import CgqError, InputError
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Real
from cgq.formula.judge import Judge
from cgq.formula.values import ZERO
from cgq.grids.compute_grid import for_an_axis, joint_name
from cgq.grids.covariance import linear_map
from cgq.grids.domains import Domain
from cgq.grids.grid_request import GridRequest
from cgq.progress import silent
from cgq.tables import compute
from cgq.tables.request import Request
from cgq.verification.cubature import orthonormal
from cgq.verification.cubature.point_tables import Angles, PointTable
from cgq.weights import sources
from cgq.weights.spec import real

type Vector = Sequence[mpfr]


class Located(NamedTuple):
    point: Vector
    """In the coordinates of the polynomials."""
    gaps: Vector = ()
    """These are 0 on a sphere or a plane, where the polynomials cannot see how far off a point is."""
    margins: Vector = ()
    """These are not negative inside."""


class CubatureRegion(NamedTuple):
    name: str
    basis: orthonormal.PolynomialBasis
    mass: mpfr
    locate: Callable[[Vector], Located]
    """Takes a row's coordinates as printed."""
    gap_degree: int = 1
    """The degree of the polynomials that the gaps are."""
    warnings: Sequence[str] = ()


class CubatureRegions:
    """Builds regions at the precision of the context, and computes each axis once."""

    def __init__(self, digits: int, asked: int) -> None:
        """`asked` is the degree that the table should have."""
        self._digits, self._asked, self._axes = digits, asked, dict[str, _AxisFacts]()

    def of(self, request: GridRequest, table: PointTable) -> CubatureRegion:
        if not request.on_domain:
            return self._of_axes(request)
        domain = request.resolved_domain(Judge())
        mass = mpfr(1) if request.normalize else _number(domain.volume)
        if domain.solid == "simplex":
            shapes = [_number(real(text, "--dirichlet")) for text in domain.dirichlet or ("1",) * (domain.dim + 1)]
            locate = _simplex_chart(domain, table, own_vertices=request.vertices is not None)
            return CubatureRegion(domain.name, orthonormal.DirichletBasis(shapes), mass, locate)
        if domain.solid == "cube":
            return CubatureRegion(domain.name, orthonormal.CubeBasis(domain.dim), mass, _in_cube)
        basis = orthonormal.RoundBasis(domain.dim, sphere=domain.solid == "sphere")
        if table.angles:
            return CubatureRegion(domain.name, basis, mass, partial(_at_angles, table.angles))
        return CubatureRegion(
            domain.name, basis, mass, _on_sphere if domain.solid == "sphere" else _in_ball, gap_degree=2
        )

    def _of_axes(self, request: GridRequest) -> CubatureRegion:
        axes = [self._axis(own) for own in request.axis_requests()]
        linear, _, warnings = linear_map(request.mean, request.cov, len(axes), Judge(), request.dialect)
        if len(linear.fixed) == len(axes):
            raise InputError("--cov is 0, which leaves one point and no degree to find.\nCorrect it.")
        free = [axes[i] for i in linear.free]
        chart: Callable[[Vector], Located] = Located
        if request.mean is not None or request.cov is not None:

            def entry(i: int, j: int) -> mpfr:
                return _number(lambda arithmetic: factor(arithmetic)[i].get(j, ZERO))

            factor = cache(linear.factor)
            edges = [[entry(i, j) for i in range(len(axes))] for j in range(len(free))]
            chart = _affine_chart(list(map(_number, linear.mean)), edges)
        ends = [(j, side, end) for j, axis in enumerate(free) for side, end in zip((1, -1), axis.support)]
        ends = [end for end in ends if gmpy2.is_finite(end[2])]

        def locate(row: Vector) -> Located:
            point, gaps, _ = chart(row)
            return Located(point, gaps, [side * (point[j] - end) for j, side, end in ends])

        name = joint_name([axis.name for axis in axes])
        basis = orthonormal.ProductBasis([axis.polynomials for axis in free], self._asked)
        warnings += dict.fromkeys(for_an_axis(text) for axis in axes for text in axis.warnings)
        return CubatureRegion(name, basis, prod((axis.mass for axis in axes), start=mpfr(1)), locate, warnings=warnings)

    def _axis(self, request: Request) -> _AxisFacts:
        if (key := request.command()) not in self._axes:
            try:
                self._axes[key] = _axis_facts(request.changed(digits=self._digits, form="orthonormal"))
            except CgqError as error:
                error.args = (for_an_axis(str(error)),)
                raise
        return self._axes[key]


class _AxisFacts(NamedTuple):
    name: str
    mass: mpfr
    support: Vector
    polynomials: orthonormal.AxisPolynomials
    warnings: Sequence[str]


def _axis_facts(request: Request) -> _AxisFacts:
    measure, first = sources.resolve(request, Judge(), silent).measure, compute.recurrence(request.changed(n=1))

    def rows(count: int) -> list[tuple[mpfr, mpfr]]:
        found, most, n = first, count, count
        while (known := len(found.columns["diagonal"])) < most:  # by bisection, if the weight has fewer
            try:
                found = compute.recurrence(request.changed(n=n))
                known = n
            except CgqError:
                most = n - 1
            n = (known + most + 1) // 2
        return list(zip(*(map(mpfr, found.columns[name]) for name in ("diagonal", "off_diagonal"))))

    polynomials = orthonormal.AxisPolynomials(rows, measure.points)
    support = list(map(_number, measure.final_support()))
    return _AxisFacts(first.weight.name, mpfr(first.weight.mass), support, polynomials, first.warnings)


def _number(number: Real) -> mpfr:
    return mpfr(approximate(number, gmpy2.get_context().precision))


def _simplex_chart(domain: Domain, table: PointTable, own_vertices: bool) -> Callable[[Vector], Located]:
    chart: Callable[[Vector], Located] = Located
    if table.barycentric:
        chart = _barycentric
    elif own_vertices:
        origin, *others = ([_number(x) for x in vertex] for vertex in domain.vertices)
        chart = _affine_chart(origin, [[x - o for x, o in zip(vertex, origin)] for vertex in others])

    def locate(row: Vector) -> Located:
        point, gaps, _ = chart(row)
        return Located(point, gaps, [*point, 1 - sum(point, mpfr(0))])

    return locate


def _barycentric(row: Vector) -> Located:
    """Any excess over 1 is shared out, so that a slip in any of the columns moves the point."""
    excess = sum(row, mpfr(0)) - 1
    return Located([x - excess / len(row) for x in row[:-1]], [excess])


def _affine_chart(origin: Vector, edges: Sequence[Vector]) -> Callable[[Vector], Located]:
    """Return the map from origin + sum z_j edge_j to z, by least squares."""
    duals: list[Vector] = []
    for j, edge in enumerate(edges):  # Greville's method adds a column at a time to the pseudo-inverse
        along = [_dot(dual, edge) for dual in duals]
        normal = [x - _dot(along, [e[i] for e in edges[:j]]) for i, x in enumerate(edge)]
        square = _dot(normal, normal)
        new = [x / square for x in normal]
        duals = [*([x - c * y for x, y in zip(dual, new)] for dual, c in zip(duals, along)), new]
    by_coordinate = [[edge[i] for edge in edges] for i in range(len(origin))] * (len(edges) < len(origin))

    def chart(row: Vector) -> Located:
        offset = [x - o for x, o in zip(row, origin)]
        point = [_dot(dual, offset) for dual in duals]
        return Located(point, [x - _dot(point, entries) for x, entries in zip(offset, by_coordinate)])

    return chart


def _dot(first: Vector, second: Vector) -> mpfr:
    return sum(map(mul, first, second), mpfr(0))


def _in_cube(row: Vector) -> Located:
    return Located(row, margins=[1 - abs(x) for x in row])


def _in_ball(row: Vector) -> Located:
    return Located(row, margins=[1 - _dot(row, row)])


def _on_sphere(row: Vector) -> Located:
    return Located(row, gaps=[_dot(row, row) - 1])


def _at_angles(angles: Angles, row: Vector) -> Located:
    """The row has the azimuth last."""
    unit = gmpy2.const_pi() / 180 if angles.degrees else 1
    sine, cosine = gmpy2.sin_cos(row[-1] * unit)
    if len(row) == 1:
        return Located([cosine, sine])
    width, height = gmpy2.sin_cos(row[0] * unit)[:: -1 if angles.latitude else 1]
    return Located([height, width * cosine, width * sine])
