"""The approach to a singular point or to infinity: terms as series there, and their integrals in closed form."""

from collections.abc import Sequence
from contextlib import suppress
from math import factorial
from typing import NamedTuple

from flint import arb, arb_poly
from gmpy2 import mpq

from cgq.enclosure.expansions import Expander, Series
from cgq.enclosure.functions import PRIMITIVES
from cgq.enclosure.intervals import Interval
from cgq.enclosure.orders import Ranges
from cgq.enclosure.regions import Region
from cgq.enclosure.terms import Number, Term, ball_of, is_unknown
from cgq.enclosure.tracing import Tracer
from cgq.formula.values import ZERO, Undecided

NEAREST_START = 4
"""From here on log log T is positive, as an order of growth must be."""


class Approach(NamedTuple):
    """x = point + side * T^way, for all T from `start` on, which is at least NEAREST_START.

    So `way` is -1 towards the point, and 1 towards an infinity.
    """

    point: Number
    side: int
    way: int
    start: arb


class TailRegion(Region):
    """A region in which terms have series, where that is possible, as well as ranges. Each narrows the other."""

    def __init__(self, tracer: Tracer, approach: Approach, length: int) -> None:
        """The series have up to `length` terms."""
        orders = self._orders = tracer.orders
        self._approach, self.ranges = approach, Ranges(orders, approach.start)
        self._expander = expander = Expander(tracer, orders, self.ranges, length)
        offset = {orders.power(orders.variable, approach.way): mpq(approach.side)}
        x = expander.add(expander.constant(approach.point), offset)
        self._series = {tracer.terms.x: x}
        self.culprit: Term | None = None
        """The first term that had no series."""
        super().__init__(tracer.terms, expander.range(x))

    def series(self, number: Number) -> Series:
        """Raises Undecided if there is none."""
        if not isinstance(number, Term) or number.ball is not None:
            return self._expander.constant(number)
        self(number)
        if number not in self._series:
            raise Undecided
        return self._series[number]

    def step(self, term: Term) -> Interval:
        reach, expander = super().step(term), self._expander
        try:
            series = self._expand(term)
        except Undecided:
            if reach.finite:
                self._series[term] = expander.within(reach)
            elif self.culprit is None:
                self.culprit = term
            return reach
        reach &= expander.range(series)
        middle = series.get(self._orders.one, ZERO)
        # Balls take 1 + sin(x)^2 to reach 0. A range that is hardly narrower is not worth a new, unrelated unknown.
        if len(series) == 1 and is_unknown(middle) and 1.01 * reach.ball.rad() < ball_of(middle).rad():
            series = expander.within(reach)
        self._series[term] = series
        return reach

    def _expand(self, term: Term) -> Series:
        name, (*others, last), expander = term.name, term.operands, self._expander
        if name in ("add", "mul"):
            return (expander.add if name == "add" else expander.multiply)(self.series(others[0]), self.series(last))
        if name == "pow":
            return expander.power(self.series(others[0]), last)
        if name in ("exp", "log"):
            return (expander.exp if name == "exp" else expander.log)(self.series(last))
        if name not in PRIMITIVES:
            raise Undecided
        with suppress(Undecided):
            return expander.apply(name, others, self.series(last))
        edge = PRIMITIVES[name].edge
        if edge is None or (equal := edge(self.terms, self.holds, *term.operands)) is None:
            raise Undecided
        return self.series(equal)

    def signs(self, number: Number) -> tuple[int, ...]:
        signs = self(number).signs
        with suppress(Undecided):
            _, multiple = self._expander.factored(self.series(number))
            return tuple(sign for sign in signs if sign in multiple.signs)
        return signs

    def integrals(self, number: Number, count: int, absolute: bool) -> list[arb] | None:
        """Return the integrals of (x - point)^j times a term, or None if they may diverge.

        If `absolute`, return balls about 0 that hold the integrals over any part of the tail.
        """
        _, side, way, _ = self._approach
        powers = [j if way > 0 else -j - 2 for j in range(count)]
        totals = [arb(0)] * count
        try:
            for order, coefficient in self.series(number).items():
                # The order is positive, so a coefficient that varies within its ball may be taken out.
                factor = arb(0, ball_of(coefficient).abs_upper()) if absolute else ball_of(coefficient)
                totals = [total + factor * part for total, part in zip(totals, self.ranges.integrals(order, powers))]
        except Undecided:
            return None
        return [total * side**j for j, total in enumerate(totals)] if all(map(arb.is_finite, totals)) else None


def shifted(moments: Sequence[arb], offset: Number) -> list[arb]:
    """Return the integrals of (t + offset)^r, given those of t^r. The binomial theorem makes that one product."""
    if not offset:
        return list(moments)
    shift, factorials = ball_of(offset), [arb(factorial(r)) for r in range(len(moments))]
    powers = [arb(1)]
    for r in range(1, len(moments)):
        powers.append(powers[-1] * shift / r)
    product = arb_poly([moment / f for moment, f in zip(moments, factorials)]) * arb_poly(powers)
    return [product[r] * f for r, f in enumerate(factorials)]
