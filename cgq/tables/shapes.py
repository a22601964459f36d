"""Which rule a request asks for: its size, stages and fixed nodes, and the limits on them."""

from collections.abc import Sequence

from cgq import limits
from cgq.engine.coefficients.kinds import GAUSS, KINDS, Shape
from cgq.engine.measure import Measure
from cgq.engine.problems.rule_problem import RuleProblem
from cgq.errors import InputError
from cgq.formula.arithmetic import rational
from cgq.formula.judge import Judge
from cgq.tables.request import Request
from cgq.weights.spec import real
lazy from cgq.engine.problems.classical_route import classical_for
lazy from cgq.engine.problems.degree import degree
lazy from cgq.engine.problems.patterson_problem import PattersonProblem


def required(size: int | None, flag: str) -> int:
    if size is None:
        raise InputError(f"{flag} is missing.\nSay how many rows to compute, as in {flag} 10.")
    return size


def checked_size(request: Request) -> int:
    n, name, kind = required(request.n or max(request.stages, default=None), "-n"), request.kind, KINDS[request.kind]
    if kind.nested:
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
    n, kind, finite = checked_size(request), KINDS[request.kind], measure.support.finite_ends()
    if kind.fixed_nodes == 2:
        if len(finite) < 2:
            raise InputError(
                f"--kind {kind.name} fixes a node at each end, and the support of {measure.label} is infinite.\n"
                "Use --kind radau, or give finite ends with --support LO HI."
            )
        return Shape(kind, n, tuple(finite), measure.support.centre)
    if kind.nested:
        return Shape(kind, n, stages=_stages(request.stages, n))
    if not kind.fixed_nodes:
        return Shape(kind, n)
    if request.fixed is not None:
        fixed = measure.placement.point(judge.simplified(real(request.fixed, "--fixed")), judge)
    elif finite:
        fixed = finite[:: measure.placement.direction][0]
    else:
        raise InputError(
            f"--kind {kind.name} fixes one node, and {measure.label} has no finite end.\nName it with --fixed X."
        )
    return Shape(kind, n, (fixed,), rational(fixed.standard))


def check_limit(measure: Measure, shape: Shape, method: str) -> None:
    """Refuse a rule of more nodes than the limit, unless it is found in O(n)."""
    lacks_moments = measure.finite_moments is not None and measure.finite_moments < shape.moments
    if shape.n <= limits.NODES or lacks_moments:  # that has a refusal of its own
        return
    if method != "auto" or classical_for(measure, shape) is None:
        raise InputError(
            f"-n must be from 1 to the limit of {limits.NODES:,} for this rule of {measure.label}, not {shape.n}.\n"
            f"The limit is {limits.CLASSICAL_NODES:,} for a whole classical weight, such as legendre, laguerre or "
            "normal, with the default --method: a Gauss rule, or Radau or Lobatto at the ends."
        )


def problem_type(shape: Shape) -> type[RuleProblem]:
    if not shape.stages:
        return RuleProblem
    return PattersonProblem


def degree_of(problem: RuleProblem, judge: Judge) -> int:
    if problem.shape.kind is GAUSS or problem.classical:  # nodes fixed at the ends never gain a degree
        return problem.shape.least_degree
    return degree(problem, judge)
