"""Enclose a Patterson rule, given the weight's own coefficients in balls."""

from collections.abc import Sequence
from itertools import pairwise

from flint import arb, arb_poly
from gmpy2 import mpq

from cgq.enclosure.balls import Balls
from cgq.engine.coefficients.patterson import nest_of
from cgq.engine.problems.patterson_problem import PattersonProblem
from cgq.engine.problems.rule_problem import RuleProblem
from cgq.engine.recurrence import JacobiMatrix
from cgq.formula.values import Undecided, Value
from cgq.progress import Progress
from cgq.proof.roots import Contradicted, enclose_roots


def enclose_nested(
    problem: RuleProblem, matrix: JacobiMatrix[arb], start: Sequence[arb], balls: Balls, progress: Progress
) -> tuple[list[arb], list[arb], list[Value]]:
    """Return the nodes, their weights, and the stages at which they entered.

    Every pivot is shown not to be 0, so the balls hold the stages' true polynomials. Each changes sign
    at all the nodes that the engine gave its stage, in disjoint intervals, so it has just those roots.
    """
    assert isinstance(problem, PattersonProblem)
    origin, nest = matrix.alpha[0], nest_of(matrix, problem.shape.stages, balls, progress)
    roots: dict[int, arb] = {}
    for size, factor in zip(problem.shape.stages, nest.factors):
        rows = [row for row, stage in enumerate(problem.entered) if stage == size]
        roots.update(
            zip(rows, enclose_roots(arb_poly(factor), [(start[row] - origin).mid() for row in rows], progress))
        )
    ys = [roots[row] for row in range(problem.shape.n)]
    if any(left > right for left, right in pairwise(ys)):
        raise Contradicted
    if not all(left < right for left, right in pairwise(ys)):
        raise Undecided
    top, bottom = map(arb_poly, nest.weight_quotient())
    return [origin + y for y in ys], [top(y) / bottom(y) for y in ys], list(map(mpq, problem.entered))
