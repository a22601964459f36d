"""Recurrence coefficients, from moments and back, in any field.

The monic orthogonal polynomials obey p_{k+1}(x) = (x - alpha_k) p_k(x) - beta_k p_{k-1}(x),
and beta_0 is the mass.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from gmpy2 import mpq

from cgq.engine.fields import Field, Number, numbers
from cgq.engine.measure import Measure
from cgq.formula.values import ONE, ZERO, Value, is_exact, is_zero


class JacobiMatrix(NamedTuple):
    """What `count` moments fix: count // 2 alphas, and as many betas or one more."""

    alpha: list[Number]
    beta: list[Number]
    centre: mpq | None = None
    """The value of the standard variable that every alpha equals exactly, if there is one."""


class Fault(NamedTuple):
    """A sign that no rule exists. It may be no more than a rounding error."""

    reason: str
    """`moments`, `support`, `roots`, or the name of a kind of rule."""
    usable: int
    """How many moments are free of it."""
    witness: Number
    """The number with the wrong sign. Two levels that agree on it confirm the fault."""


class Breakdown(Exception):
    """A step cannot go on. `partial` holds the coefficients found before the fault."""

    def __init__(self, fault: Fault, partial: JacobiMatrix | None = None) -> None:
        super().__init__(fault, partial)
        self.fault = fault
        self.partial = partial or JacobiMatrix([], [])


def require_positive(field: Field, beta: Number, found: JacobiMatrix) -> Number:
    """Return the next beta after those `found`, or raise Breakdown."""
    if field.sign(beta) <= 0:
        raise Breakdown(Fault("moments", 2 * len(found.beta), beta), found)
    return beta


def recurrence_from_moments(
    moments: Sequence[Number],
    field: Field,
    symmetric: bool = False,
    on_row: Callable[[int], None] | None = None,
) -> JacobiMatrix:
    """Return the coefficients that the moments fix.

    Chebyshev's algorithm, O(n^2). It loses a few bits per coefficient, so call it at the
    level's precision, not the output's. If `symmetric`, the odd moments are zero and skipped.

    Raises Breakdown when a Hankel determinant is not positive.
    """
    found, zero = JacobiMatrix([], [], ZERO if symmetric else None), field.convert(ZERO)
    # row[j] is the integral of p_k(x) x^(k+j), or of p_k(x) x^(k+2j) if symmetric.
    row = list(moments[::2] if symmetric else moments)
    above = [field.convert(ONE)] + [zero] * len(row)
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


def moments_from_recurrence(recurrence: JacobiMatrix, count: int) -> list[Number]:
    """Return moments 0 to count - 1, by expanding x^r in the orthogonal polynomials. O(count^2)."""
    alpha, beta, _ = recurrence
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


def polynomial_values(recurrence: JacobiMatrix, x: Number) -> Iterator[Number]:
    """Yield p_1(x), p_2(x), ..., one for each alpha."""
    value, previous = 1, 0
    for a, b in zip(recurrence.alpha, recurrence.beta):
        value, previous = (x - a) * value - b * previous, value
        yield value


def monic_polynomials(recurrence: JacobiMatrix) -> tuple[list[Number], list[Number]]:
    """Return the coefficients of p_n and p_{n-1}, the constant first. This is the paper's step 2."""
    polynomial: list[Number] = [1]
    previous: list[Number] = []
    for a, b in zip(recurrence.alpha, recurrence.beta):
        terms = zip([0, *polynomial], [*polynomial, 0], [*previous, 0, 0])
        polynomial, previous = [shifted - a * p - b * q for shifted, p, q in terms], polynomial
    return polynomial, previous


def horner(coefficients: Sequence[Number], x: Number) -> Number:
    """Evaluate a polynomial whose constant comes first."""
    value = 0
    for coefficient in reversed(coefficients):
        value = value * x + coefficient
    return value


def odd_moments_vanish(moments: Sequence[Value]) -> bool:
    return all(map(is_zero, moments[1::2]))


def given_recurrence(measure: Measure, count: int, field: Field) -> JacobiMatrix:
    """Evaluate a measure's own coefficients, for the standard variable."""
    series, mass = measure.recurrence, measure.mass
    assert series is not None and mass is not None
    values = field.values(lambda arithmetic: series(arithmetic, count - 1))
    alpha = values[::2]
    level = bool(alpha) and all(is_exact(a) and a == alpha[0] for a in alpha)
    found = JacobiMatrix([], [], alpha[0] if level else None)
    first = field.convert(ONE) if measure.normalize else numbers(field, mass)[0]
    for index, number in enumerate([first, *map(field.convert, values)]):
        if index % 2:
            found.alpha.append(number)
        else:
            found.beta.append(require_positive(field, number, found))
    return found


def closed_form(measure: Measure, count: int, field: Field) -> JacobiMatrix:
    """Return the standard variable's coefficients by the shortest route that samples nothing."""
    if measure.recurrence is not None:
        return given_recurrence(measure, count, field)
    series = measure.moments
    assert series is not None
    values = field.values(lambda arithmetic: series(arithmetic, count))
    return recurrence_from_moments([field.convert(v) for v in values], field, odd_moments_vanish(values))


def place(recurrence: JacobiMatrix, measure: Measure, field: Field) -> JacobiMatrix:
    """Return the coefficients of the final variable: shifted, scaled and perhaps normalised."""
    alpha, beta, centre = recurrence
    loc, scale = numbers(field, measure.loc, measure.scale)
    if centre is None:
        alpha = [loc + scale * a for a in alpha]
    else:
        alpha = numbers(field, lambda arithmetic: measure.place(arithmetic, centre)) * len(alpha)
    square = scale * scale
    mass = field.convert(ONE) if measure.normalize else beta[0]
    return JacobiMatrix(alpha, [mass, *(square * b for b in beta[1:])], centre)
