"""Step 1 from closed forms, in any field: given coefficients, or Chebyshev's algorithm on the moments."""

from collections.abc import Callable, Sequence
from functools import partial

from gmpy2 import mpq

from cgq.engine.fields import Algebraic, Field, numbers
from cgq.engine.measure import ClosedForms, Measure
from cgq.engine.recurrence import JacobiMatrix, require_positive
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.values import ONE, ZERO, Value, is_exact, is_zero
from cgq.progress import Progress, silent


def centre_of_moments(moments: Sequence[Value]) -> mpq | None:
    return ZERO if all(map(is_zero, moments[1::2])) else None


def centre_of_coefficients(coefficients: Sequence[Value]) -> mpq | None:
    first = coefficients[0] if coefficients else None
    return first if is_exact(first) and all(is_exact(a) and a == first for a in coefficients[::2]) else None


def centre(closed: ClosedForms, arithmetic: Arithmetic, count: int) -> mpq | None:
    """Return the centre that step 1 would find from `count` moments."""
    if closed.recurrence is not None:
        return centre_of_coefficients(closed.recurrence(arithmetic, count - 1))
    assert closed.moments is not None
    return centre_of_moments(closed.moments(arithmetic, count))


def recurrence_from_moments[N: Algebraic](
    moments: Sequence[N], field: Field[N], centre: mpq | None = None, on_row: Callable[[int], None] | None = None
) -> JacobiMatrix[N]:
    """Return the coefficients that the moments fix.

    Chebyshev's algorithm, O(n^2). It loses a few bits per coefficient, so call it at the
    level's precision, not the output's. If `centre` is 0, the odd moments are zero and skipped.

    Raises Breakdown when a Hankel determinant is not positive.
    """
    symmetric, zero = centre == 0, field.convert(ZERO)
    found = JacobiMatrix[N]([], [], ZERO if symmetric else None)
    # row[j] is the integral of p_k(x) x^(k+j), or of p_k(x) x^(k+2j) if symmetric.
    row = list(moments[::2] if symmetric else moments)
    above = [zero + 1] + [zero] * len(row)
    for k in range((len(moments) + 1) // 2):
        if on_row:
            on_row(k)
        b = require_positive(field, row[0] / above[0], found)
        found.beta.append(b)
        if 2 * k + 1 == len(moments):
            break
        if symmetric:
            found.alpha.append(zero)
            above, row = row, [s - b * t for s, t in zip(row[1:], above[1:])]
        else:
            a = row[1] / row[0] - above[1] / above[0]
            found.alpha.append(a)
            above, row = row, [r - a * s - b * t for r, s, t in zip(row[2:], row[1:], above[2:])]
    return found


def given_recurrence[N: Algebraic](
    measure: Measure, count: int, field: Field[N], progress: Progress = silent
) -> JacobiMatrix[N]:
    """Evaluate a measure's own coefficients. If it is normalised, its mass is not read, since that may overflow."""
    assert measure.closed is not None
    series, mass = measure.closed.recurrence, measure.closed.mass
    assert series is not None and mass is not None

    def compute(arithmetic: Arithmetic) -> Sequence[Value]:
        arithmetic.on_term = partial(progress, "recurrence")
        return series(arithmetic, count - 1)

    values = field.values(compute)
    found = JacobiMatrix[N]([], [], centre_of_coefficients(values))
    first = field.convert(ONE) if measure.placement.normalize else numbers(field, mass)[0]
    found.beta.append(require_positive(field, first, found))
    for index, value in enumerate(values):
        if index % 2:
            found.beta.append(require_positive(field, field.convert(value), found))
        else:
            found.alpha.append(found.alpha[0] if index and found.centre is not None else field.convert(value))
    return found


def closed_form[N: Algebraic](measure: Measure, count: int, field: Field[N]) -> JacobiMatrix[N]:
    """Return the standard variable's coefficients by the shortest route that samples nothing."""
    assert measure.closed is not None
    if measure.closed.recurrence is not None:
        return given_recurrence(measure, count, field)
    series = measure.closed.moments
    assert series is not None
    values = field.values(lambda arithmetic: series(arithmetic, count))
    return recurrence_from_moments([field.convert(v) for v in values], field, centre_of_moments(values))
