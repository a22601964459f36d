"""Moments: from closed forms or coefficients, and after the shift and scale."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from cgq.engine.fields import Algebraic
from cgq.engine.measure import Measure, Placement
from cgq.engine.recurrence import JacobiMatrix
from cgq.errors import InputError
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.values import ONE, ZERO, Undefined, Value, differs_from_zero, is_zero, sign


def moments_from_recurrence[N: Algebraic](matrix: JacobiMatrix[N], count: int) -> list[N]:
    """Return moments 0 to count - 1, by expanding x^r in the orthogonal polynomials. O(count^2)."""
    alpha, beta, _ = matrix
    # expansion[k] is the coefficient of p_k; those too high to reach p_0 in time are dropped.
    expansion, moments = [beta[0]], [beta[0]]
    for r in range(1, count):
        following = []
        for k in range(min(r, count - 1 - r, len(beta) - 1) + 1):
            terms = [expansion[k - 1]] if k else []
            if k < len(expansion):
                terms.append(alpha[k] * expansion[k])
            if k + 1 < len(expansion):
                terms.append(beta[k + 1] * expansion[k + 1])
            following.append(sum(terms[1:], terms[0]))
        expansion = following
        moments.append(expansion[0])
    return moments


def standard_moments(measure: Measure, arithmetic: Arithmetic, count: int) -> Sequence[Value]:
    """Return the moments of the standard variable, before any normalising."""
    closed = measure.closed
    assert closed is not None
    if closed.moments is not None:
        return closed.moments(arithmetic, count)
    assert closed.mass is not None
    mass = closed.mass(arithmetic)
    return [mass * moment for moment in unit_moments(measure, arithmetic, count)]


def unit_moments(measure: Measure, arithmetic: Arithmetic, count: int) -> list[Value]:
    """Return the standard moments over the mass, from the measure's own recurrence."""
    assert measure.closed is not None and measure.closed.recurrence is not None
    known = count if measure.points is None else int(min(count, 2 * measure.points))
    coefficients = list(measure.closed.recurrence(arithmetic, known - 1))
    return moments_from_recurrence(JacobiMatrix[Any](coefficients[::2], [ONE, *coefficients[1::2]]), count)


def final_moments(standard: Sequence[Value], placement: Placement, arithmetic: Arithmetic) -> list[Value]:
    """Return the moments after the shift, the scale and normalising."""
    moments = list(standard)
    if placement.normalize:
        if sign(moments[0]) <= 0:
            raise Undefined("a mass that is not positive cannot be normalised")
        moments = [moment / moments[0] for moment in moments]
    loc, scale = placement.loc(arithmetic), placement.scale(arithmetic)
    factor: Value = ONE
    for r in range(1, len(moments)):
        factor = arithmetic.shorten(factor * scale)
        moments[r] = moments[r] * factor
    return moments if is_zero(loc) else _shifted(moments, loc, arithmetic)


def _shifted(moments: list[Value], loc: Value, arithmetic: Arithmetic) -> list[Value]:
    # After j rounds, entry r is the integral of x^r (x + loc)^j.
    shifted: list[Value] = []
    while moments:
        arithmetic.on_term(len(shifted), len(shifted) + len(moments))
        shifted.append(moments[0])
        moments = [higher + loc * lower for lower, higher in pairwise(moments)]
    return shifted


def with_odd_moments_zero(moments: Sequence[Value], label: str) -> list[Value]:
    """Return the moments of a weight that is held to be symmetric about 0. Raises InputError if they refute that."""
    for r in range(1, len(moments), 2):
        if differs_from_zero(moments[r]):
            raise not_symmetric(label, r)
    return [ZERO if r % 2 else moment for r, moment in enumerate(moments)]


def not_symmetric(subject: str, order: int) -> InputError:
    return InputError(
        f"{subject}: the weight is symmetric, but moment {order} is not 0.\n"
        "Correct the formulas in its file, or delete its key symmetric."
    )
