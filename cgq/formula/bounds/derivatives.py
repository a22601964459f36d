"""A function's Taylor coefficients, from a few of its values at a higher precision."""

from collections.abc import Callable
from itertools import pairwise

import gmpy2
from gmpy2 import mpfr

from cgq.formula.bounds.monomials import NOUGHT, Ball
from cgq.formula.bounds.series import Centred
from cgq.formula.bounds.sums import ORDINARY_ORDER, Effort

_CLOSENESS = 32
"""The values are this many bits closer together than the function's own scale."""
_MOST_SHRINKING = 16
"""The bits by which that scale may prove smaller than it was said to be."""


def taylor_coefficients(
    value_at: Callable[[mpfr, int], Ball | None], argument: Centred, radius: mpfr, effort: Effort, first: int
) -> list[Ball] | None:
    """Return the coefficients, of which the last holds the remainder; or None if the argument moves too far.

    The remainder is Cauchy's estimate on a disc. It takes for the function's size there the
    largest of its terms from the `first` on, two more being computed for that.
    """
    order = effort.order
    # A long series is wanted because terms cancel, so its errors must pass for those of rounding.
    closeness = _CLOSENESS + (0 if order == ORDINARY_ORDER else effort.bits // 2)
    depth = max(0, gmpy2.get_exp(argument.centre) - gmpy2.get_exp(radius))
    bits = -(-(effort.bits + depth + closeness * (order + 2)) // 64) * 64
    with gmpy2.context(precision=bits):
        step, values = gmpy2.exp2(gmpy2.get_exp(radius) - closeness), []
        for k in range(order + 2):
            if (value := value_at(argument.centre + k * step, bits)) is None:
                return None
            values.append(value)
        differences, coefficients = [middle for middle, _ in values], []
        for k in range(order + 2):
            coefficients.append(differences[0])
            differences = [(b - a) / (step * (k + 1)) for a, b in pairwise(differences)]
    for _ in range(_MOST_SHRINKING):
        sizes = [abs(coefficient) * radius**k for k, coefficient in enumerate(coefficients)][first:]
        if sizes[-1] <= 2 * max(sizes[:-1]):
            break
        radius /= 2
    if 3 * argument.reach > radius:
        return None
    balls = [(+coefficient, max(sizes) * step * 64 / radius ** (k + 1)) for k, coefficient in enumerate(coefficients)]
    if order != ORDINARY_ORDER:
        balls = [ball if abs(ball[0]) > ball[1] else (NOUGHT, NOUGHT) for ball in balls]
    middle, error = balls[order - 1]
    return [values[0], *balls[1 : order - 1], (middle, error + 3 * max(sizes) * argument.reach / radius**order)]
