"""Product and sparse grids: from a request to a result."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain

from gmpy2 import mpfr

from cgq import limits
from cgq.api import describe, diagnostics, tables
from cgq.api.grid_request import GridRequest
from cgq.api.request import Request
from cgq.api.results import Frozen, Grid, WeightInfo
from cgq.engine.coefficients.kinds import Shape
from cgq.engine.coefficients.route import Route, route_for
from cgq.engine.grids.axis import Axis, expected_levels
from cgq.engine.grids.layout import UNCOUNTABLE, count_rows
from cgq.engine.grids.settle import Bounding, GridTable, Settling, first_digits
from cgq.engine.ladder import Table
from cgq.engine.problems.degree import centre_of, degree
from cgq.engine.problems.rule import RuleProblem
from cgq.engine.progress import FORECAST, Progress, silent
from cgq.engine.rounding import Rounder, brief
from cgq.errors import AccuracyError, CgqError, InputError
from cgq.formula.judge import Judge
from cgq.weights import sources
from cgq.weights.data.covariance import linear_map
from cgq.weights.spec import Weight

_STANDARD = 1e-9
"""An axis whose mean and variance are this near to 0 and 1 was meant to have those."""
_REWORDED = {
    "--weight,": "--axis,",
    "--weight:": "--axis:",
    "--support LO HI": "support=(LO, HI) in its brackets",
    "--loc and --scale": "loc=A and scale=B in its brackets",
}
"""An axis's modifiers are arguments, not flags."""


@dataclass(frozen=True, eq=False)
class _Variable:
    number: int
    """Of the first axis that is this one, from 1."""
    request: Request
    weight: Weight
    axis: Axis


def check(request: GridRequest) -> None:
    """Refuse what is wrong with a request whatever its weights turn out to be, without computing."""
    requests = request.axis_requests()
    judge = tables.judge_for(requests[0])
    _check_product(request)
    with tables.computing():
        for axis in dict.fromkeys(requests):
            with _on_axis(request, requests.index(axis) + 1):
                sources.check_names(axis)
        linear_map(request.mean, request.cov, request.dimension, judge)


def grid(request: GridRequest, progress: Progress = silent) -> Grid:
    _check_product(request)
    with tables.computing():
        requests, rounder, top = request.axis_requests(), Rounder(request.digits), (request.degree or 0) // 2
        judge = tables.judge_for(requests[0])
        linear, covariance, warnings = linear_map(request.mean, request.cov, request.dimension, judge)
        variables = _variables(request, requests, progress)
        axes, distinct = [variable.axis for variable in variables], list(dict.fromkeys(variables))
        if request.degree is not None:
            _check_sparse(request, variables, top, judge)
        digits = first_digits(rounder, len(axes), top)
        for variable in distinct:
            with _on_axis(request, variable.number):
                variable.axis.merge(digits)
                _check_merged(variable)
        table = Settling(axes, top, linear, rounder, _bounding(request.certify), progress).table(digits)
        if request.certify and table.assumed:
            from cgq.proof.certify import unprovable

            raise unprovable(table.assumed[0].column, table.assumed[0].row, table.assumed[0].candidate)
        warnings += judge.assumptions
        for variable in distinct:
            warnings += (f"axis {variable.number}: {text}" for text in _axis_warnings(variable, covariance is not None))
        mass, *masses = table.texts.pop("mass")
        largest = max(axes, key=lambda axis: axis.tables[-1].levels[-1].bits)
        infos = tuple(describe.weight_info(v.weight, v.request, own) for v, own in zip(variables, masses))
        return Grid(
            command=request.command(),
            weight=WeightInfo(_joint_name(infos), ("-inf", "inf"), Frozen({}), mass, Frozen({})),
            axes=infos,
            kind="product" if request.degree is None else "nested" if request.nested else "sparse",
            degree=2 * top + 1 if request.n is None else 2 * min(request.n) - 1,
            sizes=tuple(tuple(rule.shape.n for rule in axis.rules) for axis in axes),
            mean=request.mean and request.mean * (len(axes) // len(request.mean)),
            cov=covariance,
            digits=request.digits,
            method=", ".join(dict.fromkeys(axis.rules[0].method for axis in axes)),
            guarantee="proved" if request.certify else "converged",
            warnings=(*warnings, *_table_warnings(table, mass, rounder)),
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
        message = str(error)
        for flags, own in _REWORDED.items():
            message = message.replace(flags, own)
        if request.degree is not None:
            message = re.sub(r"Use -n (\d+)", lambda size: f"Use --degree {2 * int(size[1]) - 1}", message)
        error.args = (f"axis {number}: {message}",)
        raise


def _variables(request: GridRequest, requests: list[Request], progress: Progress) -> list[_Variable]:
    """Resolve each weight once, and pose its rules once for each size."""
    resolved: dict[Request, tuple[Weight, Route]] = {}
    variables: dict[tuple[Request, int | None], _Variable] = {}
    keys = list(zip(requests, (request.n or (None,)) * len(requests)))
    for number, (own, n) in enumerate(keys, 1):
        if (own, n) in variables:
            continue
        report = partial(_report, progress, number)
        with _on_axis(request, number):
            if own not in resolved:
                weight = sources.resolve(own, tables.judge_for(own), report)
                resolved[own] = weight, route_for(weight.measure, own.method, own.jobs, report)
            weight, route = resolved[own]
            if n is None:
                rules, levels = _sparse_rules(request, route, tables.judge_for(own), report)
            else:
                tables.check_limit(weight.measure, Shape("gauss", n), own.method)
                rules, levels = [RuleProblem(route, Shape("gauss", n))], [1]
        solve = partial(_solved, own, report)
        variables[own, n] = _Variable(number, own, weight, Axis(rules, levels, request.nested, solve))
    return [variables[key] for key in keys]


def _report(progress: Progress, number: int, stage: str, done: int, total: int) -> None:
    progress(stage if stage == FORECAST else f"axis {number}, {stage}", done, total)


def _solved(request: Request, progress: Progress, rule: RuleProblem, rounder: Rounder) -> Table:
    return tables.settled(rule, rounder, request, progress)[0]


def _sparse_rules(
    request: GridRequest, route: Route, judge: Judge, progress: Progress
) -> tuple[list[RuleProblem], list[int]]:
    """Return an axis's rules, and the levels that each serves. Level l needs the degree 2l + 1."""
    assert request.degree is not None
    top = request.degree // 2
    wanted = range(top if request.dimension == 1 else 0, top + 1)

    def gauss(level: int) -> RuleProblem:
        return RuleProblem(route, Shape("gauss", level + 1))

    largest = gauss(top)  # a weight that lacks its moments is refused here
    if not request.nested:
        return [*map(gauss, wanted[:-1]), largest], [1 << level for level in wanted]
    from cgq.engine.problems.patterson import PattersonProblem
    from cgq.engine.problems.stages import for_degree

    stages, rules, levels = for_degree(route, 2 * top + 1, progress), list[RuleProblem](), list[int]()
    for count, size in enumerate(stages, 1):
        rule = (
            gauss(size - 1) if count == 1 else PattersonProblem(route, Shape("patterson", size, stages=stages[:count]))
        )
        served = wanted[: max(0, (degree(rule, judge) + 1) // 2 - wanted.start)]
        if served:
            rules, levels = [*rules, rule], [*levels, sum(1 << level for level in served)]
        if not (wanted := wanted[len(served) :]):
            return rules, levels
    return [largest], [(1 << top + 1) - 1]


def _check_product(request: GridRequest) -> None:
    if request.n is not None:
        sizes = request.n * (request.dimension // len(request.n))
        suggested = min(2 * min(sizes) - 1, _largest_degree(request.dimension))
        _check_size(
            math.prod(sizes), request.dimension, f"Use a sparse grid, such as --degree {suggested}, or a smaller -n"
        )


def _largest_degree(dimension: int) -> int:
    """Return the largest degree at which a sparse grid of any weights is within the limits."""
    # Where no points merge, the rows are at most the ways to share out `top` among two numbers for each axis.
    tops = range(limits.GRID_DEGREE // 2, -1, -1)
    return next(2 * top + 1 for top in tops if math.comb(2 * dimension + top, top) <= _most_rows(dimension))


def _most_rows(dimension: int) -> int:
    return min(limits.GRID_ROWS, limits.GRID_ENTRIES // (dimension + 1))


def _check_sparse(request: GridRequest, variables: Sequence[_Variable], top: int, judge: Judge) -> None:
    counts = {
        axis: expected_levels(
            [rule.shape.n for rule in axis.rules],
            axis.levels,
            request.nested,
            centre_of(axis.rules[-1], judge, 0) is not None,
        )
        for axis in {variable.axis for variable in variables}
    }
    way_out = f"Use a lower --degree, such as {_largest_degree(len(variables))}" + ", or try --nested" * (
        not request.nested
    )
    _check_size(count_rows([counts[variable.axis] for variable in variables], top), len(variables), way_out)


def _check_size(rows: int, dimension: int, way_out: str) -> None:
    if rows > (most := _most_rows(dimension)):
        size = f"{rows:,}" if rows <= UNCOUNTABLE else f"more than {UNCOUNTABLE:.0e}".replace("+", "")
        limit = f"{most:,}" + f" for {dimension} axes" * (most < limits.GRID_ROWS)
        raise InputError(f"the grid would have {size} rows, over the limit of {limit}.\n{way_out}.")


def _check_merged(variable: _Variable) -> None:
    if variable.request.certify and variable.axis.unmerged:
        raise AccuracyError(
            f"{_unmerged(variable.axis)}, so the grid's rows cannot be proved.\nUse --nested, or drop --certify."
        )


def _unmerged(axis: Axis) -> str:
    others = f" and at {len(axis.unmerged) - 1} more places" * (len(axis.unmerged) > 1)
    return (
        f"its rules have nodes at {axis.unmerged[0]}{others} that agree to {axis.digits} digits, "
        "and neither symmetry nor exact arithmetic shows them equal"
    )


def _bounding(certify: bool) -> Bounding:
    if not certify:
        return Bounding()
    from cgq.proof.grids import BallBounding

    return BallBounding()


def _bounds(table: GridTable, rounder: Rounder) -> Frozen[tuple[tuple[str, str], ...]]:
    from cgq.proof.certify import decimal_bounds

    pairs = {text: decimal_bounds(*ends, text, rounder) for text, ends in table.bounds.items()}
    return Frozen({name: tuple(map(pairs.__getitem__, column)) for name, column in table.texts.items()})


def _axis_warnings(variable: _Variable, correlated: bool) -> Iterator[str]:
    axis = variable.axis
    yield from variable.weight.warnings
    yield from () if variable.request.certify else axis.rules[-1].route.warnings
    for rule, table in zip(axis.rules, axis.tables) if not variable.request.certify else ():
        zeros = [doubt for doubt in table.assumed if not doubt.candidate]  # either way of rounding a tie will do
        yield from (f"in its {rule.shape.n}-node rule, {text}" for text in describe.assumptions(zeros))
    if axis.rules[-1].shape.stages:
        yield from describe.support_warnings(axis.tables[-1], axis.measure, Rounder(axis.digits))
    if axis.unmerged:
        yield f"{_unmerged(axis)}. They stay separate rows; the sums are right either way."
    if correlated and axis.rules[-1].shape.n > 1:
        mean, variance = _mean_and_variance(axis.tables[-1])
        if mean or abs(variance - 1) > _STANDARD:
            yield (
                f"its mean and variance are {brief(mean, 4)} and {brief(variance, 4)}, not 0 and 1, "
                "so the grid's own mean and covariance are not --mean and --cov."
            )


def _mean_and_variance(table: Table) -> tuple[mpfr, mpfr]:
    """Return them roughly, from a rule of two nodes or more."""
    mass = mpfr(table.texts["mass"][0])
    pairs = [(mpfr(x), mpfr(w) / mass) for x, w in zip(table.texts["node"], table.texts["weight"])]
    mean = sum((x * w for x, w in pairs), mpfr(0))
    variance = sum(((x - mean) ** 2 * w for x, w in pairs), mpfr(0))
    return mean if mean * mean > _STANDARD**2 * variance else mpfr(0), variance


def _table_warnings(table: GridTable, mass: str, rounder: Rounder) -> Iterator[str]:
    if rounder.digits is None:
        yield from describe.beyond_doubles(chain.from_iterable(table.texts.values()))
    yield from describe.assumptions(table.assumed)
    yield from describe.negative_weights(table.texts["weight"], mass)


def _joint_name(axes: Sequence[WeightInfo]) -> str:
    names = [axis.name for axis in axes]
    return f"{names[0]}, {len(names)} times" if len(names) > 1 and len(set(names)) == 1 else " by ".join(names)
