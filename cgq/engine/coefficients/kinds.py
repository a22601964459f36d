"""The kinds of rule. Each but Patterson's is a change to the recurrence coefficients, in any field.

Radau and Lobatto follow Golub (1973); anti-Gauss and averaged follow Laurie (1996).
"""

from collections.abc import Callable
from itertools import pairwise, takewhile
from typing import NamedTuple

from gmpy2 import mpq

from cgq.engine.fields import Field, N, numbers
from cgq.engine.measure import Point
from cgq.engine.recurrence import Breakdown, Fault, JacobiMatrix, polynomial_values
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
    "patterson": Kind(lambda n: 2 * n),  # less the nodes of its stage before the last
}


class Shape(NamedTuple):
    """The rule asked for."""

    kind: str
    n: int
    fixed: tuple[Point, ...] = ()
    centre: mpq | None = None
    """That of the fixed nodes."""
    stages: tuple[int, ...] = ()
    """A Patterson rule's sizes, up to n."""

    def shares(self, centre: mpq | None) -> bool:
        """Tell whether the rule is symmetric for a weight with this centre."""
        return centre is not None and (not self.fixed or self.centre == centre)

    @property
    def moments(self) -> int:
        return max(self._stage_moments()) if self.stages else KINDS[self.kind].moments(self.n)

    def _stage_moments(self) -> list[int]:
        return [2 * n - before for before, n in pairwise((0, *self.stages))]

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
        if self.stages:
            within = takewhile(lambda stage: stage[1] <= moments, zip(self.stages[:-1], self._stage_moments()))
            return max((n for n, _ in within), default=None)
        sizes = range(self.n - 1, kind.fewest - 1, -1)
        return next((n for n in sizes if kind.moments(n) <= moments and (n % 2 or not kind.embeds_gauss)), None)


def modify(matrix: JacobiMatrix[N], shape: Shape, field: Field[N]) -> JacobiMatrix[N]:
    """Return the n coefficients of each sort whose Gauss rule is the rule asked for; for Patterson's, the weight's own.

    Raises Breakdown if no such rule has real nodes and positive weights.
    """
    alpha, beta, centre = matrix
    if shape.kind in ("gauss", "patterson"):
        return matrix
    if shape.kind == "anti-gauss":
        return JacobiMatrix(alpha, [*beta[:-1], beta[-1] * 2], centre)
    if shape.kind == "averaged":
        return JacobiMatrix([*alpha, *alpha[-2::-1]], [*beta, *beta[:0:-1]], centre)
    if shape.kind == "kronrod":
        from cgq.engine.coefficients.kronrod import kronrod

        return kronrod(matrix, shape.n // 2, field)
    fixed = numbers(field, *(point.standard for point in shape.fixed))
    matrix = JacobiMatrix(alpha, beta, centre if shape.shares(centre) else None)
    return _radau(matrix, fixed[0], field) if shape.kind == "radau" else _lobatto(matrix, fixed[0], fixed[1], field)


def _last_ratio(matrix: JacobiMatrix[N], x: N, kind: str, field: Field[N]) -> N:
    """Return p_{n-2}(x) / p_{n-1}(x)."""
    *_, before, last = field.convert(ZERO), field.convert(ONE), *polynomial_values(matrix, x)
    if field.sign(last) == 0:
        raise Breakdown(Fault(kind, 0, last))
    return before / last


def _radau(matrix: JacobiMatrix[N], x: N, field: Field[N]) -> JacobiMatrix[N]:
    alpha, beta, centre = matrix
    if centre is None or not alpha:
        return JacobiMatrix([*alpha, x - beta[-1] * _last_ratio(matrix, x, "radau", field)], beta)
    # The centre is a node of every Gauss rule of odd size, which is then the Radau rule, and leaves none for the next.
    if len(alpha) % 2:
        raise Breakdown(Fault("radau", 0, field.convert(ONE)))
    return JacobiMatrix([*alpha, alpha[0]], beta, centre)


def _lobatto(matrix: JacobiMatrix[N], left: N, right: N, field: Field[N]) -> JacobiMatrix[N]:
    at_left, at_right = (_last_ratio(matrix, x, "lobatto", field) for x in (left, right))
    if field.sign(at_right - at_left) <= 0:
        raise Breakdown(Fault("lobatto", 0, at_right - at_left))
    b = (right - left) / (at_right - at_left)
    a = left - b * at_left if matrix.centre is None else matrix.alpha[0]
    return JacobiMatrix([*matrix.alpha, a], [*matrix.beta, b], matrix.centre)
