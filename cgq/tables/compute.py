"""Rules, recurrences and moments: from a request to a result."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import gmpy2

from cgq import limits
from cgq.engine.coefficients.route import Route, route_for
from cgq.engine.ladder import Options, Table, climb
from cgq.engine.problems.base import MeasureProblem
from cgq.engine.problems.refusals import SupportError
from cgq.engine.rounding import Rounder
from cgq.errors import CgqError, InputError, SamplingError
from cgq.formula.judge import Judge
from cgq.progress import Progress, silent
from cgq.tables import describe, diagnostics
from cgq.tables.request import Request
from cgq.tables.results import Frozen, Moments, Recurrence, Rule
from cgq.tables.settling import computing, judge_for, judge_rounding, settled, suggesting_quantiles
from cgq.tables.shapes import check_limit, checked_size, degree_of, problem_type, required, shape_of
from cgq.weights import sources
from cgq.weights.spec import Weight
lazy from cgq.engine.problems.moments_problem import MomentsProblem
lazy from cgq.engine.problems.polynomials_problem import PolynomialsProblem
lazy from cgq.engine.problems.recurrence_problem import RecurrenceProblem
lazy from cgq.proof.sampled import with_enclosed_moments
lazy from cgq.tables import mapped
lazy from cgq.tables.derived.derive import derived_rule
lazy from cgq.tables.outline import Outline, outline_of
lazy from cgq.tables.polynomial_table import Polynomials

_ORDER: tuple[str, ...] = ("node", "weight", "gauss_weight", "scaled_weight", "log_weight", "alpha", "beta", "moment")
_ORDER += ("diagonal", "off_diagonal", "coefficient")


def check(request: Request) -> None:
    """Refuse what is wrong with a request for a rule whatever its parameters' values, without computing."""
    judge, n = judge_for(request), checked_size(request)
    with computing():
        sources.check_names(request)
        if n > limits.NODES and not request.deriving:
            try:
                measure = sources.resolve(request, judge, silent).measure
                shape = shape_of(request, measure, judge)
            except CgqError:
                return  # a fault in the values, which is that one table's to report
            check_limit(measure, shape, request.method)


def rule(request: Request, progress: Progress = silent) -> Rule:
    with computing():
        judge = judge_for(request)
        checked_size(request)
        return rule_of(sources.resolve(request, judge, progress), request, progress)


def rule_of(weight: Weight, request: Request, progress: Progress) -> Rule:
    """Return the rule for a weight that is already resolved."""
    if request.deriving:
        return derived_rule(weight, request, progress)
    judge = judge_for(request)
    shape = shape_of(request, weight.measure, judge)
    check_limit(weight.measure, shape, request.method)
    pose = partial(problem_type(shape), shape=shape, extras=request.extra)
    with suggesting_quantiles(weight, request):
        problem, table, fields = _solve("rule", pose, weight, request, progress)
    if shape.stages:  # whole numbers, which --digits must not round
        stages = tuple(map(str, table.levels[-1].columns["stage"]))
        fields["columns"] = Frozen({**fields["columns"], "stage": stages})
    fields["warnings"] += tuple(describe.support_warnings(table, weight.measure, Rounder(request.digits)))
    outline = partial(_outline, weight, table.levels[-1].nodes)
    return Rule(kind=shape.kind.name, degree=degree_of(problem, judge), outline=outline, **fields)


def _outline(weight: Weight, nodes: Sequence[gmpy2.mpfr]) -> Outline:
    """Naming `outline_of` itself would load it for every rule, and only a plot needs it."""
    return outline_of(weight, nodes)


def recurrence(request: Request, progress: Progress = silent) -> Recurrence:
    with computing():
        judge, n = judge_for(request), required(request.n, "-n")
        if n > limits.NODES:
            raise InputError(f"-n must be from 1 to the limit of {limits.NODES:,} coefficients, not {n}.")
        pose = partial(RecurrenceProblem, n=n, orthonormal=request.form == "orthonormal")
        *_, fields = _solve("recurrence", pose, _unmapped(request, judge, progress), request, progress, "k")
        return Recurrence(**fields)


def polynomials(request: Request, progress: Progress = silent) -> Polynomials:
    with computing():
        judge, n = judge_for(request), required(request.n, "-n")
        if n > limits.POLYNOMIALS:
            raise InputError(f"-n must be from 1 to the limit of {limits.POLYNOMIALS:,} polynomials, not {n}.")
        pose = partial(PolynomialsProblem, n=n, orthonormal=request.form == "orthonormal")
        *_, fields = _solve("polynomials", pose, _unmapped(request, judge, progress), request, progress)
        degrees, powers = zip(*((str(k), str(power)) for k in range(n) for power in range(k + 1)))
        fields["columns"] = Frozen({"k": degrees, "power": powers, **fields["columns"]})
        return Polynomials(form=request.form, **fields)


def _unmapped(request: Request, judge: Judge, progress: Progress) -> Weight:
    if request.map is not None:
        raise InputError(
            "--map changes a rule's nodes, and this table has none: it would be that of x, not of the map.\n"
            "Drop --map, or state the weight of the new variable."
        )
    return sources.resolve(request, judge, progress)


def moments(request: Request, progress: Progress = silent) -> Moments:
    with computing():
        judge, count = judge_for(request), required(request.count, "--count")
        weight = _unmapped(request, judge, progress)
        problem, _, fields = _solve("moments", partial(MomentsProblem, count=count), weight, request, progress, "r")
        claimed = request.support is not None and weight.truncate is None and request.weight is None
        if claimed and weight.measure.closed and count > 1:
            _check_claimed_support(problem, progress)
        fields["method"] = problem.method.name if problem.method.sampled else "formula"
        return Moments(**fields)


def _check_claimed_support(moments: MeasureProblem, progress: Progress) -> None:
    try:
        problem = RecurrenceProblem(route_for(moments.measure), moments.count // 2)
        problem.job = moments.job
        climb(problem, Rounder(3), Options(), progress)
    except SupportError:
        raise
    except CgqError:
        pass  # the moments themselves were asked for, whether or not they have a rule


def _solve[P: MeasureProblem](
    command: str,
    pose: Callable[[Route], P],
    weight: Weight,
    request: Request,
    progress: Progress,
    index: str | None = None,
) -> tuple[P, Table, dict[str, Any]]:
    """Return the problem, its settled table and the fields that all results share.

    `index` names a column of row numbers.
    """
    rounder = Rounder(request.digits)
    try:
        problem = pose(route_for(weight.measure, request.method, request.jobs, progress))
        table, bounds = settled(problem, rounder, request, progress)
    except SamplingError:
        if not request.certify:
            raise
        problem = pose(route_for(with_enclosed_moments(weight.measure, progress)))
        table, bounds = settled(problem, rounder, request, progress)
    reliable, rounding = judge_rounding(problem, table, pose, rounder, progress)
    if callable(request.moment):  # by the time that the diagnostics are read, it may stand for another weight
        table = table.completed()
    if weight.measure.map is not None:
        table, bounds = mapped.ascending(table.completed(), bounds)
    unseen = [] if request.certify else problem.route.warnings
    warnings = [*weight.warnings, *unseen, *describe.table_warnings(table, rounder, request.certify), *rounding]
    warnings += describe.idle_breaks(weight, request, problem.method.sampled)
    log_mass, assumed = describe.log_mass(weight, request)
    columns = {name: tuple(table.texts[name]) for name in _ORDER if name in table.texts}
    if index:
        columns = {index: tuple(map(str, range(len(next(iter(columns.values()))))))} | columns
    return (
        problem,
        table,
        {
            "command": request.command(command),
            "weight": describe.weight_info(weight, request, table.texts["mass"][0]),
            "log_mass_text": log_mass,
            "digits": request.digits,
            "method": problem.method.name,
            "guarantee": describe.guarantee(weight, request),
            "columns": Frozen(columns),
            "warnings": (*warnings, *assumed),
            "diagnose": partial(diagnostics.diagnose, table, rounder),
            "bounds": bounds and Frozen({name: tuple(column) for name, column in bounds.items() if name != "stage"}),
            "reliable_digits": reliable,
        },
    )
