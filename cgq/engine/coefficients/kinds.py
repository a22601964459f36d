"""The kinds of rule. Each is a change to the recurrence coefficients, in any field.

Radau and Lobatto follow Golub (1973); anti-Gauss, averaged and Kronrod follow Laurie (1996, 1997).
"""

from collections.abc import Callable
from typing import NamedTuple

from cgq.engine.fields import Field, Number, numbers
from cgq.engine.measure import Measure, Point
from cgq.engine.recurrence import Breakdown, Fault, JacobiMatrix, polynomial_values
from cgq.formula.arithmetic import rational
from cgq.formula.values import ONE, ZERO


class Kind(NamedTuple):
    moments: Callable[[int], int]
    """How many moments n nodes need. The rule is exact for these at least."""
    fewest: int = 1
    embeds_gauss: bool = False
    """The rule has 2m + 1 nodes, and every second one is a node of the m-node Gauss rule."""


KINDS = {
    "gauss": Kind(lambda n: 2 * n),
    "radau": Kind(lambda n: 2 * n - 1),
    "lobatto": Kind(lambda n: 2 * n - 2, fewest=2),
    "kronrod": Kind(lambda n: 3 * (n // 2) + 2, fewest=3, embeds_gauss=True),
    "anti-gauss": Kind(lambda n: 2 * n, fewest=2),
    "averaged": Kind(lambda n: n + 1, fewest=3, embeds_gauss=True),
}


class Shape(NamedTuple):
    """The rule asked for."""

    kind: str
    n: int
    fixed: tuple[Point, ...] = ()

    @property
    def moments(self) -> int:
        return KINDS[self.kind].moments(self.n)

    @property
    def embeds_gauss(self) -> bool:
        return KINDS[self.kind].embeds_gauss

    @property
    def least_degree(self) -> int:
        # The anti-Gauss rule reads two moments that it then gets wrong on purpose.
        return self.moments - (3 if self.kind == "anti-gauss" else 1)

    def largest(self, moments: int) -> int | None:
        """Return the largest smaller n of this kind that so many moments allow."""
        kind = KINDS[self.kind]
        sizes = range(self.n - 1, kind.fewest - 1, -1)
        return next((n for n in sizes if kind.moments(n) <= moments and (n % 2 or not kind.embeds_gauss)), None)


def leading(recurrence: JacobiMatrix, n: int) -> JacobiMatrix:
    """Return the coefficients of the n-node Gauss rule."""
    return JacobiMatrix(recurrence.alpha[:n], recurrence.beta[:n], recurrence.centre)


def modify(recurrence: JacobiMatrix, shape: Shape, measure: Measure, field: Field) -> JacobiMatrix:
    """Return the n coefficients of each sort whose Gauss rule is the rule asked for.

    Raises Breakdown if no such rule has real nodes and positive weights.
    """
    alpha, beta, centre = recurrence
    if shape.kind == "gauss":
        return recurrence
    if shape.kind == "anti-gauss":
        return JacobiMatrix(alpha, [*beta[:-1], 2 * beta[-1]], centre)
    if shape.kind == "averaged":
        return JacobiMatrix([*alpha, *alpha[-2::-1]], [*beta, *beta[:0:-1]], centre)
    if shape.kind == "kronrod":
        return _kronrod(recurrence, shape.n // 2, field)
    fixed = numbers(field, *(point.standard for point in shape.fixed))
    exact: list[Number] = [rational(point.standard) for point in shape.fixed]
    if shape.kind == "radau":
        if centre is not None and exact[0] == centre and shape.n % 2 == 0:
            raise Breakdown(Fault("radau", 0, field.convert(ONE)))
        return _radau(recurrence, fixed[0], field)
    mirrored = measure.symmetric or (centre is not None and None not in exact and sum(exact) == 2 * centre)
    return _lobatto(recurrence._replace(centre=centre if mirrored else None), fixed[0], fixed[1], field)


def _last_ratio(recurrence: JacobiMatrix, x: Number, kind: str, field: Field) -> Number:
    """Return p_{n-2}(x) / p_{n-1}(x)."""
    *_, before, last = field.convert(ZERO), field.convert(ONE), *polynomial_values(recurrence, x)
    if field.sign(last) == 0:
        raise Breakdown(Fault(kind, 0, last))
    return before / last


def _radau(recurrence: JacobiMatrix, x: Number, field: Field) -> JacobiMatrix:
    alpha, beta, _ = recurrence
    return JacobiMatrix([*alpha, x - beta[-1] * _last_ratio(recurrence, x, "radau", field)], beta)


def _lobatto(recurrence: JacobiMatrix, left: Number, right: Number, field: Field) -> JacobiMatrix:
    at_left, at_right = (_last_ratio(recurrence, x, "lobatto", field) for x in (left, right))
    if field.sign(at_right - at_left) <= 0:
        raise Breakdown(Fault("lobatto", 0, at_right - at_left))
    b = (right - left) / (at_right - at_left)
    a = left - b * at_left if recurrence.centre is None else recurrence.alpha[0]
    return JacobiMatrix([*recurrence.alpha, a], [*recurrence.beta, b], recurrence.centre)


def _kronrod(recurrence: JacobiMatrix, m: int, field: Field) -> JacobiMatrix:
    """Complete the Jacobi matrix so that its last m rows have the Gauss nodes as eigenvalues.

    Let q_k be the polynomials of those rows, with coefficients a_k and b_k, and let s(k, l) be
    the integral of q_k p_l over their measure. Then s(k, l) = 0 if l < k or l = m, and

        s(k, l+1) - s(k+1, l) = (a_k - alpha_l) s(k, l) + b_k s(k-1, l) - beta_l s(k, l-1).

    The first m antidiagonals of s follow from the known a and b; each later one yields a new one.
    """
    alpha, beta, centre = recurrence
    a, b, zero = alpha[m + 1 :], beta[m + 1 :], field.convert(ZERO)
    older: dict[int, Number] = {}
    last = {0: field.convert(ONE)}
    for diagonal in range(1, 2 * m):
        middle, current = diagonal // 2, dict[int, Number]()
        rows = range(middle, -1, -1) if diagonal < m else range(diagonal - m, middle)
        for k in rows:
            column = diagonal - 1 - k
            gap = b[k] * older.get(k - 1, zero) - beta[column] * older.get(k, zero)
            if k in last and centre is None:
                gap += (a[k] - alpha[column]) * last[k]
            if diagonal < m:
                current[k] = current.get(k + 1, zero) + gap
            else:
                current[k + 1] = current.get(k, zero) - gap
        if diagonal >= m and diagonal % 2 == 0:
            b.append(current[middle] / older[middle - 1])
            if field.sign(b[-1]) <= 0:
                raise Breakdown(Fault("kronrod", 0, b[-1]))
        elif diagonal >= m:
            excess = current.get(middle, zero) - b[middle] * older.get(middle - 1, zero)
            a.append(alpha[middle] + excess / last[middle])
        older, last = last, current
    return JacobiMatrix([*alpha[: m + 1], *a], [*beta[: m + 1], *b], centre)
