"""The kinds of rule. Each but Patterson's is a change to the recurrence coefficients, in any field.

Radau and Lobatto follow Golub (1973); anti-Gauss and averaged follow Laurie (1996).
"""

from collections.abc import Callable
from itertools import pairwise, takewhile
from typing import NamedTuple, Protocol

from gmpy2 import mpq

from cgq.engine.fields import Algebraic, Field, numbers
from cgq.engine.measure import Point
from cgq.engine.recurrence import Breakdown, Fault, JacobiMatrix, polynomial_values
from cgq.formula.values import ONE, ZERO
lazy from cgq.engine.coefficients.kronrod import kronrod


class _Modify(Protocol):
    def __call__[N: Algebraic](self, matrix: JacobiMatrix[N], shape: Shape, field: Field[N], /) -> JacobiMatrix[N]: ...


class Kind(NamedTuple):
    """All that cgq knows of one kind of rule. The records are at the end of this file."""

    name: str
    moments: Callable[[int], int]
    """How many moments n nodes need."""
    modify: _Modify
    """Turns the weight's coefficients into those whose Gauss rule is this rule."""
    fewest: int = 1
    fixed_nodes: int = 0
    """One may be anywhere, and two are the ends of the support."""
    embeds_gauss: bool = False
    """The rule has 2m + 1 nodes, and every second one is a node of the m-node Gauss rule."""
    nested: bool = False
    """The rule is built in stages, each of which keeps the nodes of the one before."""
    missed_moments: int = 0
    """How many of the moments that it reads it gets wrong on purpose."""
    refusal: str = ""
    """What to say, after the weight's name, if `modify` breaks down."""


class Shape(NamedTuple):
    """The rule asked for."""

    kind: Kind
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
        return max(self._stage_moments()) if self.stages else self.kind.moments(self.n)

    def _stage_moments(self) -> list[int]:
        return [2 * n - before for before, n in pairwise((0, *self.stages))]

    @property
    def least_degree(self) -> int:
        return self.moments - self.kind.missed_moments - 1

    def largest(self, moments: int) -> int | None:
        """Return the largest smaller n of this kind that so many moments allow."""
        kind = self.kind
        if self.stages:
            within = takewhile(lambda stage: stage[1] <= moments, zip(self.stages[:-1], self._stage_moments()))
            return max((n for n, _ in within), default=None)
        sizes = range(self.n - 1, kind.fewest - 1, -1)
        return next((n for n in sizes if kind.moments(n) <= moments and (n % 2 or not kind.embeds_gauss)), None)

    def modify[N: Algebraic](self, matrix: JacobiMatrix[N], field: Field[N]) -> JacobiMatrix[N]:
        """Return the n coefficients of each sort whose Gauss rule is this rule; for Patterson's, the weight's own.

        Raises Breakdown if no such rule has real nodes and positive weights.
        """
        return self.kind.modify(matrix if self.shares(matrix.centre) else matrix._replace(centre=None), self, field)


def _unchanged[N: Algebraic](matrix: JacobiMatrix[N], shape: Shape, field: Field[N]) -> JacobiMatrix[N]:
    return matrix


def _anti_gauss[N: Algebraic](matrix: JacobiMatrix[N], shape: Shape, field: Field[N]) -> JacobiMatrix[N]:
    alpha, beta, centre = matrix
    return JacobiMatrix(alpha, [*beta[:-1], beta[-1] * 2], centre)


def _averaged[N: Algebraic](matrix: JacobiMatrix[N], shape: Shape, field: Field[N]) -> JacobiMatrix[N]:
    alpha, beta, centre = matrix
    return JacobiMatrix([*alpha, *alpha[-2::-1]], [*beta, *beta[:0:-1]], centre)


def _kronrod[N: Algebraic](matrix: JacobiMatrix[N], shape: Shape, field: Field[N]) -> JacobiMatrix[N]:
    return kronrod(matrix, shape.n // 2, field)


def _last_ratio[N: Algebraic](matrix: JacobiMatrix[N], x: N, kind: str, field: Field[N]) -> N:
    """Return p_{n-2}(x) / p_{n-1}(x)."""
    *_, before, last = field.convert(ZERO), field.convert(ONE), *polynomial_values(matrix, x)
    if field.sign(last) == 0:
        raise Breakdown(Fault(kind, 0, last))
    return before / last


def _radau[N: Algebraic](matrix: JacobiMatrix[N], shape: Shape, field: Field[N]) -> JacobiMatrix[N]:
    (alpha, beta, centre), (x,) = matrix, numbers(field, shape.fixed[0].standard)
    if centre is None or not alpha:
        return JacobiMatrix([*alpha, x - beta[-1] * _last_ratio(matrix, x, "radau", field)], beta)
    # The centre is a node of every Gauss rule of odd size, which is then the Radau rule, and leaves none for the next.
    if len(alpha) % 2:
        raise Breakdown(Fault("radau", 0, field.convert(ONE)))
    return JacobiMatrix([*alpha, alpha[0]], beta, centre)


def _lobatto[N: Algebraic](matrix: JacobiMatrix[N], shape: Shape, field: Field[N]) -> JacobiMatrix[N]:
    left, right = numbers(field, *(point.standard for point in shape.fixed))
    at_left, at_right = (_last_ratio(matrix, x, "lobatto", field) for x in (left, right))
    if field.sign(at_right - at_left) <= 0:
        raise Breakdown(Fault("lobatto", 0, at_right - at_left))
    b = (right - left) / (at_right - at_left)
    a = left - b * at_left if matrix.centre is None else matrix.alpha[0]
    return JacobiMatrix([*matrix.alpha, a], [*matrix.beta, b], matrix.centre)


GAUSS = Kind("gauss", lambda n: 2 * n, _unchanged)
RADAU = Kind(
    "radau",
    lambda n: 2 * n - 1,
    _radau,
    fixed_nodes=1,
    refusal="has no Radau rule of this size with that node: the Gauss rule with one node fewer has it.\n"
    "Change -n by one, or choose another --fixed.",
)
LOBATTO = Kind(
    "lobatto",
    lambda n: 2 * n - 2,
    _lobatto,
    fewest=2,
    fixed_nodes=2,
    refusal="has no Lobatto rule of this size with positive weights.\nUse a smaller -n, or check the support.",
)
KRONROD = Kind(
    "kronrod",
    lambda n: 3 * (n // 2) + 2,
    _kronrod,
    fewest=3,
    embeds_gauss=True,
    refusal="has no Kronrod extension of this size with real nodes and positive weights.\n"
    "Use --kind averaged, which always exists and embeds the same Gauss rule.",
)
ANTI_GAUSS = Kind("anti-gauss", lambda n: 2 * n, _anti_gauss, fewest=2, missed_moments=2)
AVERAGED = Kind("averaged", lambda n: n + 1, _averaged, fewest=3, embeds_gauss=True)
PATTERSON = Kind("patterson", lambda n: 2 * n, _unchanged, nested=True)  # its stages need fewer: see Shape.moments
KINDS = {kind.name: kind for kind in (GAUSS, RADAU, LOBATTO, KRONROD, ANTI_GAUSS, AVERAGED, PATTERSON)}
