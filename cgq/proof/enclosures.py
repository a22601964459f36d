"""Enclose every entry of a table at one precision. The engine's values only suggest where to look."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import prod

from flint import arb, arb_poly, ctx
from gmpy2 import mpfr

from cgq.engine.coefficients import kinds
from cgq.engine.coefficients.closed import closed_form
from cgq.engine.coefficients.moments import final_moments, standard_moments
from cgq.engine.measure import Point
from cgq.engine.problems.base import MeasureProblem
from cgq.engine.problems.moments import MomentsProblem
from cgq.engine.problems.rule import RuleProblem
from cgq.engine.progress import Progress
from cgq.engine.recurrence import JacobiMatrix, place
from cgq.formula import functions
from cgq.formula.values import ONE, ZERO, Undecided, Value
from cgq.proof.balls import Ball, Balls, from_mpfr, to_ball

_MOST_STEPS = 40


class Contradicted(Exception):
    """The proof shows that the engine's table is wrong."""


def enclose(problem: MeasureProblem, guesses: Sequence[mpfr], progress: Progress) -> dict[str, list[Value]]:
    """Return each entry as a Ball, or as a rational if it is exact. Raises Undecided or Contradicted."""
    measure, balls = problem.measure, Balls()
    progress("enclosing the coefficients", 0, 0)
    if isinstance(problem, MomentsProblem):
        moments = final_moments(standard_moments(measure, balls, problem.count), measure.placement, balls)
        return {"moment": moments, "mass": moments[:1]}
    if isinstance(problem, RuleProblem) and problem.classical:
        from cgq.proof.march import enclose_classical

        found = enclose_classical(problem.classical, measure.placement.normalize, balls, progress)
        return _columns(problem, *found, problem.classical.known, guesses, balls)
    standard = closed_form(measure, problem.count, balls)
    if isinstance(problem, RuleProblem):
        return _rule(problem, kinds.modify(standard, problem.shape, balls), guesses, balls, progress)
    alpha, beta, centre = place(standard, measure.placement, balls)
    exact, mass = problem.final_centre(centre), problem.mass(Ball(beta[0]))
    alphas: list[Value] = [Ball(a) if exact is None else exact for a in alpha]
    return {"alpha": alphas, "beta": [mass, *map(Ball, beta[1:])], "mass": [mass]}


def _rule(
    problem: RuleProblem, matrix: JacobiMatrix[arb], guesses: Sequence[mpfr], balls: Balls, progress: Progress
) -> dict[str, list[Value]]:
    """Enclose the rule of a matrix."""
    placement, n = problem.measure.placement, problem.shape.n
    if placement.normalize:
        matrix = matrix._replace(beta=[arb(1), *matrix.beta[1:]])
    start = list(map(from_mpfr, guesses))
    roots, weights = enclose_rule(matrix, start, progress)
    known = {}
    for point in problem.known_nodes(matrix.centre):
        # It is a root by construction, so it is the root of the one interval that it meets.
        ball = to_ball(point.standard(balls))
        rows = [row for row, x in enumerate(roots) if x.overlaps(ball)]
        if len(rows) != 1:
            raise Undecided
        known[rows[0]] = point
    columns = _columns(problem, roots, weights, matrix.beta[0], known, guesses, balls)
    if problem.shape.embeds_gauss:
        # By Cauchy's interlacing theorem, the Gauss nodes are every second node.
        _, inner_weights = enclose_rule(matrix.leading(n // 2), start[1::2], progress)
        columns["gauss_weight"] = [ZERO] * n
        columns["gauss_weight"][1::2] = map(Ball, inner_weights[:: placement.direction])
    return columns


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
    if "scaled" in problem.extras:
        mass = standard_moments(problem.measure, balls, 1)[0] if placement.normalize else ONE
        heights = (_height(problem, row, x, guesses, balls) for row, x in enumerate(standard))
        columns["scaled_weight"] = [w * mass / height for w, height in zip(columns["weight"], heights)]
    if "log" in problem.extras:
        columns["log_weight"] = [functions.call(balls, "log", w) for w in columns["weight"]]
    return {name: column[:: placement.direction] for name, column in columns.items()}


def _height(problem: RuleProblem, row: int, x: Value, guesses: Sequence[mpfr], balls: Balls) -> Value:
    try:
        return problem.measure.height(balls, x)
    except Undecided:  # at a kink of the density, only the exact node tells which branch holds
        if (exact := problem.exact.rational_node(row, guesses)) is None:
            raise
        return problem.measure.height(balls, exact)


def enclose_rule(
    recurrence: JacobiMatrix[arb], start: Sequence[arb], progress: Progress
) -> tuple[list[arb], list[arb]]:
    """Return n disjoint intervals, ascending, in each of which p_n changes sign; and their weights."""
    polynomial, previous = arb_poly([1]), arb_poly([])
    for a, b in zip(recurrence.alpha, recurrence.beta):
        polynomial, previous = polynomial.left_shift(1) - polynomial * a - previous * b, polynomial
    derivative, norm = polynomial.derivative(), prod(recurrence.beta)
    if len(start) != len(recurrence.alpha):
        raise Contradicted
    nodes: list[arb] = []
    for x in start:
        progress("enclosing the nodes", len(nodes), len(start))
        nodes.append(_enclose_root(polynomial, derivative, x))
    for (left, right), (low, high) in zip(pairwise(nodes), pairwise(start)):
        if not left < right:
            # Intervals far narrower than the guesses' distance have met, so two guesses were of one root.
            raise Contradicted if not high > low or high - low > 4 * (left.rad() + right.rad()) else Undecided
    return nodes, [norm / (derivative(x) * previous(x)) for x in nodes]


def _enclose_root(polynomial: arb_poly, derivative: arb_poly, x: arb) -> arb:
    for _ in range(_MOST_STEPS):
        value = polynomial(x)
        if value.is_zero():
            return x
        step = value / derivative(x)
        if not step.is_finite():
            raise Undecided
        if value.contains(0) or step.abs_upper() < x.abs_upper() * arb((1, 4 - ctx.prec)):
            break
        x = (x - step).mid()
    reach = 4 * step.abs_upper() + x.abs_upper() * arb((1, 4 - ctx.prec))
    # At a short x the value may be exact, and so understate the rounding errors right beside it.
    for widening in (0, 8, 32, ctx.prec // 4):
        low, high = ((x + side * reach * arb((1, widening))).mid() for side in (-1, 1))
        if polynomial(low) * polynomial(high) < 0:
            return low.union(high)
    raise Undecided
