"""Orders of growth: positive functions of a variable T that tends to infinity."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cmp_to_key

from flint import arb
from gmpy2 import mpq

from cgq.enclosure.intervals import INFINITY, Interval
from cgq.enclosure.terms import Number, ball_of
from cgq.formula.values import ONE, ZERO, Undecided

_MARGINS = (ONE, mpq(1, 16))
"""An order without a closed integral is bounded by T^-(1 + margin), for the first margin that will do."""

type _Powers = tuple[Number, Number, Number]


class Order:
    """T^p (log T)^q (log log T)^s exp(sum of c * g), where each g is an Order, and (p, q, s) are `powers`."""

    def __init__(self, powers: _Powers, exponent: Mapping[Order, Number]) -> None:
        self.powers, self.exponent = powers, exponent
        self.growth = 0
        """1 if it seems to tend to infinity, and -1 if to 0. It guides the work, but no bound rests on it."""


class Orders:
    """Makes orders, each only once."""

    def __init__(self) -> None:
        self._made: dict[object, Order] = {}
        self._products: dict[tuple[Order, Order, int], Order] = {}
        self.one = self._make((ZERO, ZERO, ZERO), {})
        self.variable = self._make((ONE, ZERO, ZERO), {})
        self.log_t = self._make((ZERO, ONE, ZERO), {})
        self.log_log_t = self._make((ZERO, ZERO, ONE), {})
        self._rank = cmp_to_key(self._lead)

    def _lead(self, left: Order, right: Order) -> int:
        return self.over(right, left).growth

    def _make(self, powers: _Powers, exponent: Mapping[Order, Number]) -> Order:
        exponent = {inner: factor for inner, factor in exponent.items() if factor}
        if (order := self._made.get(key := (powers, frozenset(exponent.items())))) is None:
            order = self._made[key] = Order(powers, exponent)
            if exponent:
                logarithm = self.most_of_log(order)
                leading = logarithm[self.descending(logarithm)[0]]
            else:
                leading = next((power for power in powers if power), ZERO)
            order.growth = 0 if not leading else 1 if ball_of(leading).mid() > 0 else -1
        return order

    def trend(self, order: Order) -> int | None:
        """Return an order's `growth` if that is certain, and otherwise None."""
        if order.exponent:
            logarithm = self.most_of_log(order)
            inner = self.descending(logarithm)[0]
            return order.growth if self.trend(inner) == 1 and not ball_of(logarithm[inner]).contains(0) else None
        return None if ball_of(next((power for power in order.powers if power), ONE)).contains(0) else order.growth

    def descending(self, orders: Iterable[Order]) -> list[Order]:
        return sorted(orders, key=self._rank)

    def times(self, left: Order, right: Order, power: int = 1) -> Order:
        if (product := self._products.get(key := (left, right, power))) is None:
            p, q, s = (ours + power * theirs for ours, theirs in zip(left.powers, right.powers))
            exponent = dict(left.exponent)
            for inner, factor in right.exponent.items():
                exponent[inner] = exponent.get(inner, ZERO) + power * factor
            product = self._products[key] = self._make((p, q, s), exponent)
        return product

    def over(self, left: Order, right: Order) -> Order:
        return self.times(left, right, -1)

    def power(self, order: Order, exponent: Number | int) -> Order:
        p, q, s = (power * exponent for power in order.powers)
        return self._make((p, q, s), {inner: factor * exponent for inner, factor in order.exponent.items()})

    def exp(self, series: Mapping[Order, Number]) -> Order:
        exponent = dict(series)
        return self._make((exponent.pop(self.log_t, ZERO), exponent.pop(self.log_log_t, ZERO), ZERO), exponent)

    def log(self, order: Order) -> dict[Order, Number]:
        if order.powers[2]:
            raise Undecided
        return self.most_of_log(order)

    def most_of_log(self, order: Order) -> dict[Order, Number]:
        """Return an order's logarithm, less the part in log log log T."""
        logs = {inner: power for inner, power in zip((self.log_t, self.log_log_t), order.powers) if power}
        return {**order.exponent, **logs}


class Ranges:
    """The ranges and integrals of orders for all T from `start` on."""

    def __init__(self, orders: Orders, start: arb) -> None:
        assert start >= 4  # so that log log T is positive
        self._orders, self._known = orders, {orders.one: Interval.of(arb(1))}
        self.start = start
        self.log = self.start.log()
        self._log_log = self.log.log()

    def __call__(self, order: Order) -> Interval:
        if order not in self._known:
            logarithm = self._of_exponential(order) if order.exponent else self._of_powers(order)
            self._known[order] = logarithm.exp()
        return self._known[order]

    def _of_powers(self, order: Order) -> Interval:
        """Return the range of log(order), by the sign of its slope against log T."""
        p, q, s = map(ball_of, order.powers)
        inner = Interval.of(q) + Interval.of(s) * Interval(arb(0), 1 / self._log_log)
        slope = Interval.of(p) + inner * Interval(arb(0), 1 / self.log)
        first = p * self.log + q * self._log_log + s * self._log_log.log()
        return Interval(first if slope.low >= 0 else INFINITY, first if slope.high <= 0 else INFINITY)

    def _of_exponential(self, order: Order) -> Interval:
        orders = self._orders
        factors = {inner: Interval.of(ball_of(factor)) for inner, factor in orders.most_of_log(order).items()}
        if s := order.powers[2]:  # log(u) / u lies between these for every u = log log T
            share = Interval((self._log_log.log() / self._log_log).min(0), arb(0.5)) * Interval.of(ball_of(s))
            factors[orders.log_log_t] = factors.get(orders.log_log_t, Interval.of(arb(0))) + share
        leading, multiple = self.factored(factors)
        return self(leading) * multiple

    def factored(self, series: Mapping[Order, Interval]) -> tuple[Order, Interval]:
        """Return a sum's leading order, and the range of the sum divided by that."""
        leading, *others = self._orders.descending(series)
        return leading, sum((series[o] * self(self._orders.over(o, leading)) for o in others), series[leading])

    def integrals(self, order: Order, powers: Sequence[int]) -> list[arb]:
        """Return the integrals of T^power times an order, over T. Raises Undecided if one may diverge."""
        (p, q, s), start, top = order.powers, self.start, max(powers)
        if not (order.exponent or s):
            return [self._closed(-1 - power - p, q + 1) for power in powers]
        for margin in _MARGINS:
            reach = self(self._orders.times(order, self._orders.power(self._orders.variable, top + 1 + margin)))
            if reach.finite:
                rates = (ball_of(top + margin - power) for power in powers)
                return [reach.ball / (start**rate * rate) for rate in rates]
        raise Undecided

    def _closed(self, rate: Number, shape: Number) -> arb:
        """Return the integral of exp(-rate u) u^(shape-1) over u = log T.

        As u > 1, it is monotone in both, so it also holds where they vary within their balls.
        """
        r, a, start = ball_of(rate), ball_of(shape), self.log
        if rate == ZERO and a < 0:
            return start**a / -a
        if not r > 0:
            raise Undecided
        return (-r * start).exp() / r if shape == ONE else (r * start).gamma_upper(a) / r**a
