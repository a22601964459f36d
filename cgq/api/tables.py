"""Rules, recurrences and moments: from a request to a result."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import gmpy2

from cgq import limits
from cgq.api import describe, diagnostics
from cgq.api.request import Request
from cgq.api.results import Frozen, Moments, Polynomials, Recurrence, Rule
from cgq.engine.coefficients.kinds import KINDS, Shape
from cgq.engine.coefficients.route import Route, route_for
from cgq.engine.ladder import Options, Table, climb
from cgq.engine.measure import Measure
from cgq.engine.problems.base import MeasureProblem
from cgq.engine.problems.refusals import SupportError
from cgq.engine.problems.rule import RuleProblem
from cgq.engine.progress import Progress, silent
from cgq.engine.rounding import DIGITS_BEYOND_DOUBLES, Rounder
from cgq.errors import AccuracyError, CgqError, InputError, missing_extra
from cgq.formula.arithmetic import rational
from cgq.formula.judge import Judge
from cgq.formula.values import OutOfRange, Undefined
from cgq.weights import sources
from cgq.weights.spec import Weight, real

if TYPE_CHECKING:
    from cgq.api.outline import Outline

_ORDER: tuple[str, ...] = ("node", "weight", "gauss_weight", "scaled_weight", "log_weight", "alpha", "beta", "moment")
_ORDER += ("diagonal", "off_diagonal", "coefficient")
_RECOMPUTATIONS = 3
_Problem = TypeVar("_Problem", bound=MeasureProblem)


@contextmanager
def computing() -> Iterator[None]:
    """Work in a gmpy2 context of cgq's own, and turn the arithmetic's limits into refusals."""
    if gmpy2.context(precision=80).div(gmpy2.mpfr(1, 2), gmpy2.mpfr(3, 2)).precision != 80:
        raise InputError(f"gmpy2 {gmpy2.version()} divides at the wrong precision.\nRun: pip install --upgrade gmpy2")
    try:
        with gmpy2.context():
            yield
    except (OutOfRange, Undefined) as error:
        raise InputError(f"{error}.\nCheck the weight's parameters, --loc and --scale.") from None


def check(request: Request) -> None:
    """Refuse what is wrong with a request for a rule whatever its parameters' values, without computing."""
    judge, n = judge_for(request), _checked_size(request)
    with computing():
        sources.check_names(request)
        if n > limits.NODES:
            try:
                measure = sources.resolve(request, judge, silent).measure
                shape = shape_of(request, measure, judge)
            except CgqError:
                return  # a fault in the values, which is that one table's to report
            check_limit(measure, shape, request.method)


def judge_for(request: Request) -> Judge:
    """Return the judge for a request's decisions: under --certify, one that decides in balls."""
    if not request.certify:
        return Judge()
    try:
        import flint  # noqa: F401
    except ImportError:
        raise missing_extra("--certify", "python-flint", "certify") from None
    from cgq.proof.judge import StrictJudge

    return StrictJudge()


def rule(request: Request, progress: Progress = silent) -> Rule:
    with computing():
        judge = judge_for(request)
        _checked_size(request)
        return rule_of(sources.resolve(request, judge, progress), request, progress)


def rule_of(weight: Weight, request: Request, progress: Progress) -> Rule:
    """Return the rule for a weight that is already resolved."""
    judge = judge_for(request)
    shape = shape_of(request, weight.measure, judge)
    check_limit(weight.measure, shape, request.method)
    pose = partial(_problem_type(shape), shape=shape, extras=request.extra)
    problem, table, fields = _solve("rule", pose, weight, request, progress)
    if shape.stages:  # whole numbers, which --digits must not round
        stages = tuple(map(str, table.levels[-1].columns["stage"]))
        fields["columns"] = Frozen({**fields["columns"], "stage": stages})
    fields["warnings"] += tuple(describe.support_warnings(table, weight.measure, Rounder(request.digits)))
    outline = partial(_outline, weight, table.levels[-1].nodes)
    return Rule(kind=shape.kind, degree=_degree(problem, judge), outline=outline, **fields)


def _problem_type(shape: Shape) -> type[RuleProblem]:
    if not shape.stages:
        return RuleProblem
    from cgq.engine.problems.patterson import PattersonProblem

    return PattersonProblem


def check_limit(measure: Measure, shape: Shape, method: str) -> None:
    """Refuse a rule of more nodes than the limit, unless it is found in O(n)."""
    lacks_moments = measure.finite_moments is not None and measure.finite_moments < shape.moments
    if shape.n <= limits.NODES or lacks_moments:  # that has a refusal of its own
        return
    from cgq.engine.problems.classical import classical_for

    if method != "auto" or classical_for(measure, shape) is None:
        raise InputError(
            f"-n must be from 1 to the limit of {limits.NODES:,} for this rule of {measure.label}, not {shape.n}.\n"
            f"The limit is {limits.CLASSICAL_NODES:,} for a whole classical weight, such as legendre, laguerre or "
            "normal, with the default --method: a Gauss rule, or Radau or Lobatto at the ends."
        )


def _degree(problem: RuleProblem, judge: Judge) -> int:
    if problem.shape.kind == "gauss" or problem.classical:  # nodes fixed at the ends never gain a degree
        return problem.shape.least_degree
    from cgq.engine.problems.degree import degree

    return degree(problem, judge)


def _outline(weight: Weight, nodes: Sequence[gmpy2.mpfr]) -> "Outline":
    from cgq.api.outline import MappedOutline, Outline

    return Outline(weight) if weight.measure.map is None else MappedOutline(weight, nodes)


def recurrence(request: Request, progress: Progress = silent) -> Recurrence:
    from cgq.engine.problems.recurrence import RecurrenceProblem

    with computing():
        judge, n = judge_for(request), _required(request.n, "-n")
        if n > limits.NODES:
            raise InputError(f"-n must be from 1 to the limit of {limits.NODES:,} coefficients, not {n}.")
        pose = partial(RecurrenceProblem, n=n, orthonormal=request.form == "orthonormal")
        *_, fields = _solve("recurrence", pose, _unmapped(request, judge, progress), request, progress, "k")
        return Recurrence(**fields)


def polynomials(request: Request, progress: Progress = silent) -> Polynomials:
    from cgq.engine.problems.polynomials import PolynomialsProblem

    with computing():
        judge, n = judge_for(request), _required(request.n, "-n")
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
    from cgq.engine.problems.moments import MomentsProblem

    with computing():
        judge, count = judge_for(request), _required(request.count, "--count")
        weight = _unmapped(request, judge, progress)
        problem, _, fields = _solve("moments", partial(MomentsProblem, count=count), weight, request, progress, "r")
        claimed = request.support is not None and weight.truncate is None and request.weight is None
        if claimed and weight.measure.closed and count > 1:
            _check_claimed_support(problem, progress)
        fields["method"] = "stieltjes" if problem.method == "stieltjes" else "formula"
        return Moments(**fields)


def _check_claimed_support(moments: MeasureProblem, progress: Progress) -> None:
    from cgq.engine.problems.recurrence import RecurrenceProblem

    try:
        problem = RecurrenceProblem(route_for(moments.measure), moments.count // 2)
        problem.job = moments.job
        climb(problem, Rounder(3), Options(), progress)
    except SupportError:
        raise
    except CgqError:
        pass  # the moments themselves were asked for, whether or not they have a rule


def _required(size: int | None, flag: str) -> int:
    if size is None:
        raise InputError(f"{flag} is missing.\nSay how many rows to compute, as in {flag} 10.")
    return size


def _checked_size(request: Request) -> int:
    n, name, kind = _required(request.n or max(request.stages, default=None), "-n"), request.kind, KINDS[request.kind]
    if name == "patterson":
        _stages(request.stages, n)
    if kind.embeds_gauss and (n % 2 == 0 or n < kind.fewest):
        sizes = f"{n - 1} or -n {n + 1}" if n > kind.fewest else kind.fewest
        raise InputError(
            f"--kind {name} adds m + 1 nodes to m Gauss nodes, so n is odd, and 3 at least.\nUse -n {sizes}."
        )
    if n < kind.fewest:
        raise InputError(f"--kind {name} has {kind.fewest} nodes at least.\nUse -n {kind.fewest}.")
    return n


def _stages(given: Sequence[int], n: int) -> tuple[int, ...]:
    """Return the sizes of a Patterson rule's stages: those given below n, and n."""
    if n > limits.PATTERSON_NODES:
        raise InputError(f"-n must be from 1 to the limit of {limits.PATTERSON_NODES:,} for --kind patterson, not {n}.")
    doubling = [2**k - 1 for k in range(1, n.bit_length() + 1)]
    if not given and n not in doubling:
        raise InputError(
            f"--kind patterson has the stages 1, 3, 7, 15, ... by default, and {n} is none of them.\n"
            f"Use -n {doubling[-2]} or -n {doubling[-1]}, or name the sizes, as in --stages {(n - 1) // 2 or n}."
        )
    return (*(size for size in given or doubling if size < n), n)


def shape_of(request: Request, measure: Measure, judge: Judge) -> Shape:
    """Return the rule that a request asks for, with its fixed nodes. Raises if that makes no sense."""
    n, name, finite = _checked_size(request), request.kind, measure.support.finite_ends()
    if name == "lobatto":
        if len(finite) < 2:
            raise InputError(
                f"--kind lobatto fixes a node at each end, and the support of {measure.label} is infinite.\n"
                "Use --kind radau, or give finite ends with --support LO HI."
            )
        return Shape(name, n, tuple(finite), measure.support.centre)
    if name == "patterson":
        return Shape(name, n, stages=_stages(request.stages, n))
    if name != "radau":
        return Shape(name, n)
    if request.fixed is not None:
        fixed = measure.placement.point(judge.simplified(real(request.fixed, "--fixed")), judge)
    elif finite:
        fixed = finite[:: measure.placement.direction][0]
    else:
        raise InputError(
            f"--kind radau fixes one node, and {measure.label} has no finite end.\nName it with --fixed X."
        )
    return Shape(name, n, (fixed,), rational(fixed.standard))


def _solve(
    command: str,
    pose: Callable[[Route], _Problem],
    weight: Weight,
    request: Request,
    progress: Progress,
    index: str | None = None,
) -> tuple[_Problem, Table, dict[str, Any]]:
    """Return the problem, its settled table and the fields that all results share.

    `index` names a column of row numbers.
    """
    problem = pose(route_for(weight.measure, request.method, request.jobs, progress))
    rounder = Rounder(request.digits)
    table, bounds = settled(problem, rounder, request, progress)
    reliable, rounding = judge_rounding(problem, table, pose, rounder, progress)
    if weight.measure.map is not None:
        from cgq.api import mapped

        table, bounds = mapped.ascending(table, bounds)
    unseen = [] if request.certify else problem.route.warnings
    warnings = [*weight.warnings, *unseen, *describe.table_warnings(table, rounder, request.certify), *rounding]
    columns = {name: tuple(table.texts[name]) for name in _ORDER if name in table.texts}
    if index:
        columns = {index: tuple(map(str, range(len(next(iter(columns.values()))))))} | columns
    return (
        problem,
        table,
        {
            "command": request.command(command),
            "weight": describe.weight_info(weight, request, table.texts["mass"][0]),
            "digits": request.digits,
            "method": problem.method,
            "guarantee": "proved" if request.certify else "converged",
            "columns": Frozen(columns),
            "warnings": tuple(warnings),
            "diagnose": partial(diagnostics.diagnose, table, rounder),
            "bounds": bounds and Frozen({name: tuple(column) for name, column in bounds.items() if name != "stage"}),
            "reliable_digits": reliable,
        },
    )


def settled(
    problem: MeasureProblem, rounder: Rounder, request: Request, progress: Progress
) -> tuple[Table, dict[str, list[tuple[str, str]]] | None]:
    """Return a problem's table; and under --certify, the proof's bounds."""
    if progress is not silent:
        from cgq.api.forecast import announce

        announce(problem, rounder, request.ladder, request.certify, progress)
    if request.certify:
        return _proved(problem, rounder, request.ladder, progress)
    return climb(problem, rounder, request.ladder, progress), None


def judge_rounding(
    problem: _Problem, table: Table, pose: Callable[[Route], _Problem], rounder: Rounder, progress: Progress
) -> tuple[int | None, list[str]]:
    """Return how many of a table's digits its input fixes, if that is rounded, and a warning if not all."""
    if problem.measure.rounded is None:
        return None, []
    reliable = diagnostics.reliable_digits(problem, table, pose, progress)
    if reliable >= (rounder.digits or DIGITS_BEYOND_DOUBLES):
        return reliable, []
    return reliable, [
        f"the numbers in {problem.measure.label} look rounded, and fix only about {reliable} digits of this table. "
        "The other digits are right for the numbers exactly as written, not for the weight they came from."
    ]


def _proved(
    problem: MeasureProblem, rounder: Rounder, options: Options, progress: Progress
) -> tuple[Table, dict[str, list[tuple[str, str]]]]:
    from cgq.proof.certify import certify
    from cgq.proof.roots import Contradicted

    extra_bits = 0
    for attempt in range(_RECOMPUTATIONS + 1):
        table = climb(problem, rounder, Options() if extra_bits else options, progress, extra_bits)
        try:
            return table, certify(problem, table, rounder, progress)
        except Contradicted:
            if problem.method != "stieltjes" or attempt:
                extra_bits = 2 * table.levels[-1].bits
            else:  # the samples may have missed some mass, and the proof knows where it lies
                from cgq.proof.sampled import with_features

                marked = with_features(problem.measure, problem.count, 2 * table.levels[-1].bits, progress)
                problem.resample(route_for(marked, "stieltjes", problem.route.jobs, progress))
    raise AccuracyError(f"the proof contradicts the table even at {extra_bits // 2:,} bits, so it is not printed.")
