"""Enclose all the roots of a polynomial, and the weights of a Jacobi matrix."""

from collections.abc import Sequence
from itertools import pairwise
from math import prod

from flint import arb, arb_poly, ctx

from cgq.engine.recurrence import JacobiMatrix
from cgq.formula.values import Undecided
from cgq.progress import Progress

_MOST_STEPS = 40
"""Newton's method doubles the correct bits with each step, so this is reached only if it does not converge."""


class Contradicted(Exception):
    """The proof shows that the engine's table is wrong."""


def enclose_rule(
    recurrence: JacobiMatrix[arb], start: Sequence[arb], progress: Progress
) -> tuple[list[arb], list[arb]]:
    """Return the nodes of a matrix, and their weights."""
    polynomial, previous = arb_poly([1]), arb_poly([])
    for a, b in zip(recurrence.alpha, recurrence.beta):
        polynomial, previous = polynomial.left_shift(1) - polynomial * a - previous * b, polynomial
    derivative, norm = polynomial.derivative(), prod(recurrence.beta)
    nodes = enclose_roots(polynomial, start, progress)
    return nodes, [norm / (derivative(x) * previous(x)) for x in nodes]


def enclose_roots(polynomial: arb_poly, start: Sequence[arb], progress: Progress) -> list[arb]:
    """Return as many disjoint intervals as a polynomial's degree, ascending, in each of which it changes sign."""
    if len(start) != polynomial.degree():
        raise Contradicted
    derivative, nodes = polynomial.derivative(), list[arb]()
    for x in start:
        progress("enclosing the nodes", len(nodes), len(start))
        nodes.append(_enclose_root(polynomial, derivative, x))
    for (left, right), (low, high) in zip(pairwise(nodes), pairwise(start)):
        if not left < right:
            # Intervals far narrower than the guesses' distance have met, so two guesses were of one root.
            raise Contradicted if not high > low or high - low > 4 * (left.rad() + right.rad()) else Undecided
    return nodes


def _enclose_root(polynomial: arb_poly, derivative: arb_poly, x: arb) -> arb:
    """Refine x by Newton's method, and return an interval about it in which the polynomial changes sign."""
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
    # At an x of few bits the value may be exact, and so understate the rounding errors right beside it.
    # The interval is then widened by these powers of 2.
    for widening in (0, 8, 32, ctx.prec // 4):
        low, high = ((x + side * reach * arb((1, widening))).mid() for side in (-1, 1))
        if polynomial(low) * polynomial(high) < 0:
            return low.union(high)
    raise Undecided
