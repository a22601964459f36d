"""Enclose every entry of a table at one precision. The engine's values only suggest where to look."""

from collections.abc import Mapping, Sequence

from flint import arb
from gmpy2 import mpfr

from cgq.enclosure.balls import Ball, Balls, from_mpfr, to_ball
from cgq.engine.coefficients.closed import closed_form
from cgq.engine.coefficients.moments import final_moments, standard_moments
from cgq.engine.levels import Level
from cgq.engine.measure import Point
from cgq.engine.problems.base import MeasureProblem
from cgq.engine.problems.moments_problem import MomentsProblem
from cgq.engine.problems.recurrence_problem import CoefficientsProblem
from cgq.engine.problems.rule_problem import RuleProblem
from cgq.engine.recurrence import JacobiMatrix
from cgq.formula import functions
from cgq.formula.arithmetic import Curve
from cgq.formula.values import ONE, ZERO, Undecided, Value, is_exact
from cgq.progress import Progress, silent
from cgq.proof.roots import Contradicted, enclose_rule
lazy from cgq.proof.proved_march import enclose_classical
lazy from cgq.proof.proved_patterson import enclose_nested
lazy from cgq.proof.sampled import enclosed_moments, enclosed_recurrence


def enclose(problem: MeasureProblem, level: Level, progress: Progress) -> dict[str, list[Value]]:
    """Return each entry as a Ball, or as a rational if it is exact. Raises Undecided or Contradicted."""
    measure, guesses, balls = problem.measure, level.nodes, Balls()
    progress("enclosing the coefficients", 0, 0)
    if isinstance(problem, MomentsProblem):
        moments = final_moments(_moments(problem, problem.count, balls, progress), measure.placement, balls)
        return {"moment": moments, "mass": moments[:1]}
    if isinstance(problem, RuleProblem) and problem.classical:
        found = enclose_classical(problem, level, balls, progress)
        _check_centre(found[0], level)
        return _columns(problem, *found, problem.classical.known, guesses, balls)
    if problem.method.sampled:
        standard = enclosed_recurrence(measure, problem.count, level, progress)
    else:
        standard = closed_form(measure, problem.count, balls)
    if isinstance(problem, RuleProblem):
        return _rule(problem, problem.shape.modify(standard, balls), level, balls, progress)
    assert isinstance(problem, CoefficientsProblem)
    columns = problem.tabulate(standard, balls, arb.sqrt)
    return {name: [x if is_exact(x) else Ball(x) for x in column] for name, column in columns.items()}


def _moments(problem: MeasureProblem, count: int, balls: Balls, progress: Progress = silent) -> Sequence[Value]:
    if not problem.method.sampled:
        return standard_moments(problem.measure, balls, count)
    return enclosed_moments(problem.measure, count, progress)


def _rule(
    problem: RuleProblem, matrix: JacobiMatrix[arb], level: Level, balls: Balls, progress: Progress
) -> dict[str, list[Value]]:
    """Enclose the rule of a matrix."""
    placement, n, guesses = problem.measure.placement, problem.shape.n, level.nodes
    if placement.normalize:
        matrix = matrix._replace(beta=[arb(1), *matrix.beta[1:]])
    start = list(map(from_mpfr, guesses))
    if problem.shape.stages:
        roots, weights, stages = enclose_nested(problem, matrix, start, balls, progress)
    else:
        roots, weights = enclose_rule(matrix, start, progress)
    if problem.shape.shares(level.centre):  # a fixed node may make the rule of a symmetric weight lopsided
        _check_centre(roots, level)
    known = {}
    for point in problem.known_nodes(matrix.centre):
        # It is a root by construction, so it is the root of the one interval that it meets.
        ball = to_ball(point.standard(balls))
        rows = [row for row, x in enumerate(roots) if x.overlaps(ball)]
        if len(rows) != 1:
            raise Undecided
        known[rows[0]] = point
    columns = _columns(problem, roots, weights, matrix.beta[0], known, guesses, balls)
    if problem.shape.stages:
        columns["stage"] = stages[:: placement.direction]
    if problem.shape.kind.embeds_gauss:
        # By Cauchy's interlacing theorem, the Gauss nodes are every second node.
        _, inner_weights = enclose_rule(matrix.leading(n // 2), start[1::2], progress)
        columns["gauss_weight"] = [ZERO] * n
        columns["gauss_weight"][1::2] = map(Ball, inner_weights[:: placement.direction])
    return columns


def _check_centre(roots: Sequence[arb], level: Level) -> None:
    """Test the symmetry that the engine found in a rule, since a grid relies on it."""
    if level.centre is not None:
        total = to_ball(2 * level.centre)
        if not all((x + mirror).overlaps(total) for x, mirror in zip(roots, reversed(roots))):
            raise Contradicted


def _columns(
    problem: RuleProblem,
    roots: Sequence[arb],
    weights: Sequence[arb],
    beta_0: arb,
    known: Mapping[int, Point],
    guesses: Sequence[mpfr],
    balls: Balls,
) -> dict[str, list[Value]]:
    """Form the table from the rule in the standard variable, and place it last."""
    placement = problem.measure.placement
    standard: list[Value] = [Ball(x) for x in roots]
    columns: dict[str, list[Value]] = {
        "node": [placement.final(balls, x) for x in standard],
        "weight": [Ball(w) for w in weights],
        "mass": [problem.mass(Ball(beta_0))],
    }
    for row, point in known.items():
        standard[row], columns["node"][row] = point.standard(balls), placement.at(point)(balls)
        if not roots[row].overlaps(to_ball(standard[row])):
            raise Contradicted
    if (curve := problem.measure.map) is not None:
        columns["node"] = [
            curve(balls, final) if is_exact(final) else _at_node(problem.measure.image, problem, row, x, guesses, balls)
            for row, (x, final) in enumerate(zip(standard, columns["node"]))
        ]
    if "scaled" in problem.extras:
        mass = _moments(problem, 1, balls)[0] if placement.normalize else ONE
        heights = (_at_node(problem.measure.height, problem, row, x, guesses, balls) for row, x in enumerate(standard))
        columns["scaled_weight"] = [w * mass / height for w, height in zip(columns["weight"], heights)]
    if "log" in problem.extras:
        columns["log_weight"] = [functions.call(balls, "log", w) for w in columns["weight"]]
    return {name: column[:: placement.direction] for name, column in columns.items()}


def _at_node(curve: Curve, problem: RuleProblem, row: int, x: Value, guesses: Sequence[mpfr], balls: Balls) -> Value:
    try:
        return curve(balls, x)
    except Undecided:  # at a kink, only the exact node tells which branch holds
        if (exact := problem.exact.rational_node(row, guesses)) is None:
            raise
        return curve(balls, exact)
