"""`cgq grid`: from a request to a result."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial

from cgq.engine.coefficients.kinds import GAUSS, Shape
from cgq.engine.coefficients.route import Route, route_for
from cgq.engine.ladder import Table
from cgq.engine.problems.rule_problem import RuleProblem
from cgq.engine.rounding import Rounder
from cgq.errors import CgqError
from cgq.grids import grid_warnings, size
from cgq.grids.axis import Axis
from cgq.grids.axis_rules import sparse_rules
from cgq.grids.grid_plan import GridPlan, plan_for
from cgq.grids.grid_request import GridRequest
from cgq.grids.grid_result import Grid
from cgq.grids.settle import ErrorBounds, GridRecipe, GridTable, Settling, first_digits
from cgq.progress import FORECAST, Progress, silent
from cgq.tables import describe, diagnostics, settling, shapes
from cgq.tables.request import Request
from cgq.tables.results import Frozen, WeightInfo
from cgq.weights import sources
from cgq.weights.spec import Weight
lazy from cgq.grids.copula import Copula
lazy from cgq.grids.proved_grid import BallBounds
lazy from cgq.proof.certify import decimal_bounds, unprovable

_BITS_PER_CORRELATED_AXIS = 4
"""The error bounds of a Cholesky factor grow by fewer bits than this in a row, unless the matrix is nearly singular."""
_REWORDED = {
    "--weight,": "--axis,",
    "--weight:": "--axis:",
    "--support LO HI": "support=(LO, HI) in its brackets",
    "--loc and --scale": "loc=A and scale=B in its brackets",
    "--interval A B": "interval=(A, B) in its brackets",
    "with --loc.": "with loc=A in its brackets.",
    "--break X": "the key breaks in a weight file",
    ", or cut the weight into pieces with --split": "",
    ", and can be cut with --split": "",
    "use --plus": "give its cumulants in a weight file",
    "use --times": "write the product as the density of a weight file",
    "Give points with --samples": "Give the recurrence of their sum in a weight file",
}
"""An axis's modifiers are arguments, not flags."""


def for_an_axis(message: str) -> str:
    """Reword a refusal or a warning about a weight, so that it suggests only what an axis can be given."""
    for flags, own in _REWORDED.items():
        message = message.replace(flags, own)
    return message


@dataclass(frozen=True, eq=False)
class _GridVariable:
    number: int
    """Of the first axis that is this one, from 1."""
    request: Request
    weight: Weight
    axis: Axis


def check(request: GridRequest) -> None:
    """Refuse what is wrong with a request whatever its weights turn out to be, without computing."""
    with settling.computing():
        requests = plan_for(request, settling.judge_for(request)).requests
        for axis in dict.fromkeys(requests):
            with _on_axis(request, requests.index(axis) + 1):
                sources.check_names(axis)


def _joined_by_copula(request: GridRequest, progress: Progress) -> Grid:
    with settling.computing():
        copula, resolve = Copula(request, partial(grid, progress=progress), progress), cache(sources.resolve)
        judge = settling.judge_for(request)
        for number, own in enumerate(request.axis_requests(), 1):
            with _on_axis(request, number):
                copula.add_axis(resolve(own, judge, progress))
        joined = copula.grid()
        weight = joined.weight._replace(name=joint_name([axis.name for axis in joined.axes]))
        return replace(joined, weight=weight, warnings=tuple(map(for_an_axis, joined.warnings)))


def grid(request: GridRequest, progress: Progress = silent) -> Grid:
    if request.copula is not None:
        return _joined_by_copula(request, progress)
    with settling.computing():
        rounder, judge = Rounder(request.digits), settling.judge_for(request)
        plan = plan_for(request, judge)
        variables = _variables(request, plan, progress)
        axes, distinct = [variable.axis for variable in variables], list(dict.fromkeys(variables))
        if None in plan.sizes:
            size.check_sparse([axes[i] for i in plan.map.free], len(axes), plan.top, judge)
        digits = first_digits(rounder, len(axes), plan.top)
        for variable in distinct:
            with _on_axis(request, variable.number):
                variable.axis.merge(digits)
                if request.certify and variable.axis.unmerged:
                    raise grid_warnings.unprovable_rows(variable.axis)
        lost_bits = _BITS_PER_CORRELATED_AXIS * len(plan.covariance or ())
        recipe = GridRecipe(axes, plan.top, plan.map, request.extra, lost_bits)
        table = Settling(recipe, rounder, _error_bounds(request.certify), progress).table(digits)
        if request.certify and table.assumed:
            raise unprovable(table.assumed[0].column, table.assumed[0].row, table.assumed[0].candidate)
        warnings = [*plan.warnings, *judge.assumptions]
        for variable in distinct:
            own = grid_warnings.of_axis(variable.axis, request.certify, correlated=plan.covariance is not None)
            warnings += (f"axis {variable.number}: {for_an_axis(text)}" for text in (*variable.weight.warnings, *own))
        mass, *masses = table.texts.pop("mass")
        largest = max(axes, key=lambda axis: axis.tables[-1].levels[-1].bits)
        infos = tuple(describe.weight_info(v.weight, v.request, text) for v, text in zip(variables, masses))
        return Grid(
            command=request.command(),
            weight=WeightInfo(
                plan.name or joint_name([info.name for info in infos]), ("-inf", "inf"), Frozen({}), mass, Frozen({})
            ),
            axes=infos,
            kind="product" if request.n or request.on_domain else "nested" if request.nested else "sparse",
            degree=plan.degree,
            sizes=tuple(tuple(rule.shape.n for rule in axis.rules) for axis in axes),
            mean=request.mean and request.mean * (len(axes) // len(request.mean)),
            cov=plan.covariance,
            domain=("dirichlet" if request.dirichlet else request.domain or "simplex") if request.on_domain else None,
            vertices=request.vertices,
            dirichlet=request.dirichlet,
            digits=request.digits,
            method=", ".join(dict.fromkeys(axis.rules[0].method.name for axis in axes)),
            guarantee="proved" if request.certify else "converged",
            warnings=(*warnings, *grid_warnings.of_table(table, mass, rounder)),
            bounds=_bounds(table, rounder) if request.certify else None,
            columns=Frozen({name: tuple(table.texts.pop(name)) for name in list(table.texts)}),
            diagnose=partial(diagnostics.diagnose, largest.tables[-1], Rounder(largest.digits)),
        )


@contextmanager
def _on_axis(request: GridRequest, number: int) -> Iterator[None]:
    """Say which axis a refusal is about, in the terms of a grid."""
    try:
        yield
    except CgqError as error:
        message = for_an_axis(str(error))
        if request.degree is not None:
            message = re.sub(r"Use -n (\d+)", lambda n: f"Use --degree {2 * int(n[1]) - 1}", message)
        error.args = (f"axis {number}: {message}",)
        raise


def _variables(request: GridRequest, plan: GridPlan, progress: Progress) -> list[_GridVariable]:
    """Resolve each weight once, and pose its rules once for each size."""
    resolved: dict[Request, tuple[Weight, Route]] = {}
    variables: dict[tuple[Request, int | None], _GridVariable] = {}
    keys = list(zip(plan.requests, plan.sizes))
    for number, (own, n) in enumerate(keys, 1):
        if (own, n) in variables:
            continue
        report = partial(_report, progress, number)
        with _on_axis(request, number):
            if own not in resolved:
                weight = sources.resolve(own, settling.judge_for(own), report)
                resolved[own] = weight, route_for(weight.measure, own.method, own.jobs, report)
            weight, route = resolved[own]
            if n is None:
                judge, free = settling.judge_for(own), len(plan.map.free)
                rules, levels = sparse_rules(route, plan.top, free, request.nested, plan.extras, judge, report)
            else:
                shapes.check_limit(weight.measure, Shape(GAUSS, n), own.method)
                rules, levels = [RuleProblem(route, Shape(GAUSS, n), plan.extras)], [1]
        solve = partial(_solved, own, report)
        variables[own, n] = _GridVariable(number, own, weight, Axis(rules, levels, request.nested, solve))
    return [variables[key] for key in keys]


def _report(progress: Progress, number: int, stage: str, done: int, total: int) -> None:
    progress(stage if stage == FORECAST else f"axis {number}, {stage}", done, total)


def _solved(request: Request, progress: Progress, rule: RuleProblem, rounder: Rounder) -> Table:
    return settling.settled(rule, rounder, request, progress)[0]


def _error_bounds(certify: bool) -> ErrorBounds:
    if not certify:
        return ErrorBounds()
    return BallBounds()


def _bounds(table: GridTable, rounder: Rounder) -> Frozen[tuple[tuple[str, str], ...]]:
    pairs = {text: decimal_bounds(*ends, text, rounder) for text, ends in table.bounds.items()}
    return Frozen({name: tuple(map(pairs.__getitem__, column)) for name, column in table.texts.items()})


def joint_name(names: Sequence[str]) -> str:
    return f"{names[0]}, {len(names)} times" if len(names) > 1 and len(set(names)) == 1 else " by ".join(names)
