"""A curve's values at many points at once, in balls.

The formula is traced at one point. Its term then serves every point at which the formula's questions have the
same answers, and costs a tenth as much there as the formula does.
"""

from collections.abc import Sequence

from flint import arb
from gmpy2 import mpq

from cgq.enclosure.balls import Ball, certain_sign
from cgq.enclosure.regions import NO_VALUE
from cgq.enclosure.terms import Number, Term
from cgq.enclosure.tracing import BallValues, Tracer
from cgq.formula.values import Undecided

_MOST_BRANCHES = 8
"""Neighbouring points seldom lie on more. Each costs as much as some ten values of the formula."""


class _PointJudge:
    """Answers for one x, and keeps its answers."""

    def __init__(self, tracer: Tracer, x: arb) -> None:
        self._values = BallValues(tracer.terms, [x])
        self.signs: dict[Number, int] = {}

    def sign(self, term: Number) -> int:
        if not (sign := certain_sign(self._values(term)[0])):
            raise Undecided
        self.signs[term] = sign
        return sign

    def floor(self, term: Term) -> mpq:
        whole = Ball(self._values(term)[0]).floor()
        self.signs |= {term - whole: 1, term - (whole + 1): -1}
        return whole

    def holds(self, number: Number) -> bool:
        return self.sign(number) > 0


def values_at(tracer: Tracer, points: Sequence[arb]) -> dict[int, arb]:
    """Return the values that can be had in this way, by the index of their points. They need not be finite."""
    found: dict[int, arb] = {}
    waiting = dict(enumerate(points))
    for _ in range(_MOST_BRANCHES):
        if not waiting:
            break
        first = next(iter(waiting))
        try:
            term = tracer.trace(judge := _PointJudge(tracer, waiting[first]))
        except NO_VALUE:
            del waiting[first]
            continue
        values, alike = BallValues(tracer.terms, list(waiting.values())), [True] * len(waiting)
        for question, sign in judge.signs.items():
            alike = [same and sign * value > 0 for same, value in zip(alike, values(question))]
        found |= {index: value for index, value, same in zip(waiting, values(term), alike) if same}
        waiting = {index: x for index, x in waiting.items() if index not in found and index != first}
    return found
