"""Every grid is a product or a sparse rule of independent axes, under a map. Choose those for a request."""

from collections.abc import Sequence
from typing import NamedTuple

from cgq.formula.judge import Judge
from cgq.grids import size
from cgq.grids.collapsed_map import BetaAxis, CollapsedMap
from cgq.grids.covariance import Matrix, linear_map
from cgq.grids.grid_map import GridMap
from cgq.grids.grid_request import GridRequest
from cgq.tables.request import Request
from cgq.weights.named.catalogue import built_in_file


class GridPlan(NamedTuple):
    requests: list[Request]
    """Each axis's weight and options. Axes that are alike have the same object."""
    sizes: list[int | None]
    """The size of each axis's Gauss rule, or None if it has a rule for each level of a sparse grid."""
    map: GridMap
    degree: int
    name: str | None = None
    """A domain's."""
    covariance: Matrix | None = None
    warnings: Sequence[str] = ()
    extras: Sequence[str] = ()
    """The further columns that the axes' rules need."""

    @property
    def top(self) -> int:
        """Smolyak's highest level; 0 for a product rule."""
        return self.degree // 2 if None in self.sizes else 0


def plan_for(request: GridRequest, judge: Judge) -> GridPlan:
    """Raises InputError for a bad domain or covariance, and for a product rule that is too large."""
    plan = _on_domain(request, judge) if request.on_domain else _on_axes(request, judge)
    divides_by_axes = "scaled" in request.extra and plan.map.scaled_weight().column == "scaled_weight"
    return plan._replace(extras=("scaled",) * divides_by_axes)


def _on_axes(request: GridRequest, judge: Judge) -> GridPlan:
    count = request.dimension
    linear, covariance, warnings = linear_map(request.mean, request.cov, count, judge, request.dialect)
    # An axis that the covariance leaves out gives only its mass, which its rule of one node has.
    sizes = [1 if i in linear.fixed else request.n[i % len(request.n)] if request.n else None for i in range(count)]
    if request.degree is None:
        free = [request.n[i % len(request.n)] for i in linear.free]
        size.check_product([n or 1 for n in sizes], count)
    degree = 2 * min(free) - 1 if request.degree is None else request.degree | 1
    return GridPlan(request.axis_requests(), sizes, linear, degree, None, covariance, warnings)


def _on_domain(request: GridRequest, judge: Judge) -> GridPlan:
    collapsed = CollapsedMap(request.resolved_domain(judge), request.degree or 0, request.normalize)
    size.check_domain(collapsed)
    beta, axes = request.for_axis(built_in_file("beta")), collapsed.axes()

    def posed(axis: BetaAxis) -> Request:
        return beta.changed(parameters={"a": axis.a, "b": axis.b}, interval=(-1, 1) if axis.centred else None)

    requests = {axis: posed(axis) for axis in axes}
    sizes: list[int | None] = [axis.n for axis in axes]
    return GridPlan([requests[axis] for axis in axes], sizes, collapsed, collapsed.degree, collapsed.domain.name)
