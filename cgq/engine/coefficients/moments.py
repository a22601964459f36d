"""The moments of a measure that has them in closed form."""

from collections.abc import Sequence
from itertools import pairwise

from cgq.engine.fields import Number
from cgq.engine.measure import Measure
from cgq.engine.recurrence import JacobiMatrix, moments_from_recurrence
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.values import ONE, Undefined, Value, is_zero, sign


def standard_moments(measure: Measure, arithmetic: Arithmetic, count: int) -> Sequence[Value]:
    """Return the moments of the standard variable, before any normalising."""
    if measure.moments is not None:
        return measure.moments(arithmetic, count)
    assert measure.recurrence is not None and measure.mass is not None
    if measure.points is not None and count > 2 * measure.points:
        coefficients = list(measure.recurrence(arithmetic, 2 * int(measure.points) - 1))
    else:
        coefficients = list(measure.recurrence(arithmetic, count - 1))
    mass = measure.mass(arithmetic)
    shape = moments_from_recurrence(JacobiMatrix(coefficients[::2], [ONE, *coefficients[1::2]]), count)
    return [mass * moment for moment in shape]


def final_moments(measure: Measure, arithmetic: Arithmetic, count: int) -> list[Value]:
    """Return the moments after the shift, the scale and normalising."""
    moments = list(standard_moments(measure, arithmetic, count))
    if measure.normalize:
        if sign(moments[0]) <= 0:
            raise Undefined("a mass that is not positive cannot be normalised")
        moments = [moment / moments[0] for moment in moments]
    loc, scale, factor = measure.loc(arithmetic), measure.scale(arithmetic), ONE
    for r in range(1, count):
        factor = arithmetic.shorten(factor * scale)
        moments[r] = moments[r] * factor
    return moments if is_zero(loc) else _shifted(moments, loc, arithmetic)


def _shifted(moments: list[Number], loc: Number, arithmetic: Arithmetic) -> list[Number]:
    # After j rounds, entry r is the integral of x^r (x + loc)^j.
    shifted: list[Number] = []
    while moments:
        arithmetic.on_term(len(shifted), len(shifted) + len(moments))
        shifted.append(moments[0])
        moments = [higher + loc * lower for lower, higher in pairwise(moments)]
    return shifted
