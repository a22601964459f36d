"""Recurrence coefficients in any field, and their polynomials.

The monic orthogonal polynomials obey p_{k+1}(x) = (x - alpha_k) p_k(x) - beta_k p_{k-1}(x),
and beta_0 is the mass.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

from gmpy2 import mpq

from cgq.engine.fields import Algebraic, Field, numbers
from cgq.engine.measure import Placement
from cgq.formula.values import ONE


class JacobiMatrix[N: Algebraic](NamedTuple):
    """What `count` moments fix: count // 2 alphas, and as many betas or one more."""

    alpha: list[N]
    beta: list[N]
    centre: mpq | None = None
    """The value of the standard variable that every alpha equals exactly, if there is one."""

    def leading(self, n: int) -> JacobiMatrix[N]:
        """Return the coefficients of the n-node Gauss rule."""
        return JacobiMatrix(self.alpha[:n], self.beta[:n], self.centre)


class Fault(NamedTuple):
    """A sign that no rule exists. It may be no more than a rounding error."""

    reason: str
    """`moments`, `support`, `roots`, or the name of a kind of rule."""
    usable: int
    """How many moments are free of it."""
    witness: Any
    """The number, of any field, with the wrong sign. Two levels that agree on it confirm the fault."""


class Breakdown(Exception):
    """A step cannot go on. `partial` holds the coefficients found before the fault."""

    def __init__(self, fault: Fault, partial: JacobiMatrix[Any] | None = None) -> None:
        super().__init__(fault, partial)
        self.fault = fault
        self.partial = partial or JacobiMatrix([], [])


def unresolved() -> Breakdown:
    """Return the breakdown of a level whose precision cannot tell the nodes apart."""
    return Breakdown(Fault("roots", 0, 0))


def require_positive[N: Algebraic](field: Field[N], beta: N, found: JacobiMatrix[N]) -> N:
    """Return the next beta after those `found`, or raise Breakdown."""
    if field.sign(beta) <= 0:
        raise Breakdown(Fault("moments", 2 * len(found.beta), beta), found)
    return beta


def polynomial_values[N: Algebraic](matrix: JacobiMatrix[N], x: N) -> Iterator[N]:
    """Yield p_1(x), p_2(x), ..., one for each alpha."""
    value: N | int = 1
    previous: N | int = 0
    for a, b in zip(matrix.alpha, matrix.beta):
        value, previous = (x - a) * value - b * previous, value
        yield value


def polynomials[N: Algebraic](matrix: JacobiMatrix[N]) -> Iterator[list[N]]:
    """Yield the coefficients of p_0, and one more polynomial for each alpha, the constant first: the paper's step 2."""
    zero = matrix.beta[0] * 0
    polynomial, previous = [zero + 1], list[N]()
    yield polynomial
    for a, b in zip(matrix.alpha, matrix.beta):
        terms = zip([zero, *polynomial], [*polynomial, zero], [*previous, zero, zero])
        polynomial, previous = [shifted - a * p - b * q for shifted, p, q in terms], polynomial
        yield polynomial


def monic_polynomials[N: Algebraic](matrix: JacobiMatrix[N]) -> tuple[list[N], list[N]]:
    """Return the coefficients of p_n and p_{n-1}."""
    previous, polynomial = deque(chain([list[N]()], polynomials(matrix)), maxlen=2)
    return polynomial, previous


def horner[N: Algebraic](coefficients: Sequence[N], x: N) -> N:
    """Evaluate a polynomial whose constant comes first."""
    value = x * 0
    for coefficient in reversed(coefficients):
        value = value * x + coefficient
    return value


def place[N: Algebraic](matrix: JacobiMatrix[N], placement: Placement, field: Field[N]) -> JacobiMatrix[N]:
    """Return the coefficients of the final variable, for printing: a shift may round away their differences."""
    alpha, beta, centre = matrix
    loc, scale = numbers(field, placement.loc, placement.scale)
    if centre is None:
        alpha = [loc + scale * a for a in alpha]
    else:
        alpha = numbers(field, lambda arithmetic: placement.final(arithmetic, centre)) * len(alpha)
    square = scale * scale
    mass = field.convert(ONE) if placement.normalize else beta[0]
    return JacobiMatrix(alpha, [mass, *(square * b for b in beta[1:])], centre)
