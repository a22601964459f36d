"""Enclose every entry of a table at one precision. The engine's values only suggest where to look."""

from collections.abc import Sequence
from itertools import pairwise
from math import prod

from flint import arb, arb_poly, ctx

from cgq.engine.coefficients import kinds
from cgq.engine.coefficients.moments import final_moments, standard_moments
from cgq.engine.fields import Number
from cgq.engine.problems.base import MeasureProblem, MomentsProblem
from cgq.engine.problems.rule import RuleProblem, final_density
from cgq.engine.progress import Progress
from cgq.engine.recurrence import JacobiMatrix, closed_form, place
from cgq.formula import functions
from cgq.formula.arithmetic import rational
from cgq.formula.values import ZERO, Undecided, Value, is_exact
from cgq.proof.balls import Ball, Balls, from_mpfr, from_rational, to_ball

_MOST_STEPS = 40


class Contradicted(Exception):
    """The proof shows that the engine's table is wrong."""


def enclose(problem: MeasureProblem, guesses: Sequence[Number], progress: Progress) -> dict[str, list[Value]]:
    """Return each entry as a Ball, or as a rational if it is exact. Raises Undecided or Contradicted."""
    measure, balls = problem.measure, Balls()
    progress("enclosing the coefficients", 0, 0)
    if isinstance(problem, MomentsProblem):
        moments = final_moments(measure, balls, problem.count)
        return {"moment": moments, "mass": moments[:1]}
    standard = closed_form(measure, problem.count, balls)
    if isinstance(problem, RuleProblem):
        return _rule(problem, kinds.modify(standard, problem.shape, measure, balls), guesses, balls, progress)
    alpha, beta, centre = place(standard, measure, balls)
    alphas: list[Value] = [Ball(a) for a in alpha]
    if centre is not None and (exact := rational(lambda arithmetic: measure.place(arithmetic, centre))) is not None:
        alphas = [exact] * len(alpha)
    mass = problem.mass(Ball(beta[0]))
    return {"alpha": alphas, "beta": [mass, *map(Ball, beta[1:])], "mass": [mass]}


def _rule(
    problem: RuleProblem, modified: JacobiMatrix, guesses: Sequence[Number], balls: Balls, progress: Progress
) -> dict[str, list[Value]]:
    measure, n = problem.measure, problem.shape.n
    recurrence = place(modified, measure, balls)
    start = [(from_rational(x) if is_exact(x) else from_mpfr(x)).mid() for x in guesses]
    nodes, weights = enclose_rule(recurrence, start, progress)
    columns: dict[str, list[Value]] = {
        "node": [Ball(x) for x in nodes],
        "weight": [Ball(w) for w in weights],
        "mass": [problem.mass(Ball(recurrence.beta[0]))],
    }
    for known in problem.known_nodes(modified):
        # It is a root by construction, so it is the root of the one interval that it meets.
        rows = [row for row, x in enumerate(nodes) if x.overlaps(to_ball(known(balls)))]
        if len(rows) != 1:
            raise Undecided
        columns["node"][rows[0]] = known(balls)
    if problem.shape.embeds_gauss:
        # By Cauchy's interlacing theorem, the Gauss nodes are every second node.
        _, inner_weights = enclose_rule(kinds.leading(recurrence, n // 2), start[1::2], progress)
        columns["gauss_weight"] = [ZERO] * n
        columns["gauss_weight"][1::2] = map(Ball, inner_weights)
    if "scaled" in problem.extras:
        mass = standard_moments(measure, balls, 1)[0] if measure.normalize else 1
        # At a kink of the density, only the exact node tells which branch holds.
        places = [
            guess if is_exact(guess) and not is_exact(x) and problem.exact.equals("node", row, guess) else x
            for row, (guess, x) in enumerate(zip(guesses, columns["node"]))
        ]
        pairs = zip(places, columns["weight"])
        columns["scaled_weight"] = [w * mass / final_density(measure, balls, x) for x, w in pairs]
    if "log" in problem.extras:
        columns["log_weight"] = [functions.call(balls, "log", w) for w in columns["weight"]]
    return columns


def enclose_rule(recurrence: JacobiMatrix, start: Sequence[arb], progress: Progress) -> tuple[list[arb], list[arb]]:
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
