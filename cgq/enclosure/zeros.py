"""A place at which a part of a formula vanishes, as a number that can be had at any precision."""

from contextlib import suppress

from flint import ctx

from cgq.enclosure import cuts
from cgq.enclosure.terms import Number, Term, ball_of
from cgq.enclosure.tracing import ExactPoint, Tracer
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.values import Undecided


class Zero:
    """A Real, for tracers only. Each tracer is told that the term is exactly 0 there, which no ball can show."""

    def __init__(self, term: Number, x: Number) -> None:
        self._term, self.x, self._bits = term, x, ctx.prec

    def __call__(self, tracer: Arithmetic) -> Number:
        assert isinstance(tracer, Tracer)
        if self not in tracer.memo:
            term = tracer.adopt(self._term)
            tracer.memo[self] = x = self._in(tracer, term)
            tracer.terms.declare_zero(ExactPoint(tracer.terms, x)(term))
        number: Number = tracer.memo[self]
        return number

    def _in(self, tracer: Tracer, term: Number) -> Number:
        if not (isinstance(self.x, Term) and self.x.name == cuts.ZERO_LEAF):
            return tracer.adopt(self.x)
        ball = ball_of(self.x)
        if ctx.prec <= self._bits:
            return tracer.terms.leaf(cuts.ZERO_LEAF, ball)
        ends = (ExactPoint(tracer.terms, cuts.nearby(ball.mid() + side * 2 * ball.rad())) for side in (-1, 1))
        if (place := cuts.root(tracer, term, *ends)) is None:
            raise Undecided
        return place.x


def zero_between(tracer: Tracer, term: Number, left: ExactPoint, right: ExactPoint) -> Zero | None:
    """Return a place where a continuous term changes sign, or touches 0 as far as the precision shows."""

    def changes_sign(number: Number) -> bool:
        return (cuts.sign_at(left, number) or 0) * (cuts.sign_at(right, number) or 0) < 0

    with suppress(Undecided):
        if changes_sign(term) and (place := cuts.root(tracer, term, left, right)):
            return Zero(term, place.x)
        if place := cuts.known_zero(tracer, term, left, right):
            return Zero(term, place.x)
        if changes_sign(slope := tracer.derivative(term)) and (place := cuts.root(tracer, slope, left, right)):
            return None if cuts.sign_at(place, term) else Zero(slope, place.x)
    return None
