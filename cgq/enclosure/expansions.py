"""Terms as short sums of orders of growth, equal to them for all T from some start on.

A coefficient is a constant, or an unknown function of T that stays within a ball. Nothing is ever
dropped: a remainder goes into the last coefficient. Raises Undecided where there is no such sum.
"""

from collections.abc import Mapping, Sequence
from math import factorial

from flint import arb

from cgq.enclosure.intervals import Interval
from cgq.enclosure.orders import Order, Orders, Ranges
from cgq.enclosure.regions import Region, margins
from cgq.enclosure.terms import Number, Term, ball_of, by_squaring, is_unknown, parts, varies
from cgq.enclosure.tracing import ExactPoint, Tracer
from cgq.formula.values import ONE, ZERO, Undecided, is_integer

type Series = Mapping[Order, Number]
"""Coefficients that are not 0, by descending order."""

_LARGEST_DERIVATIVE = 150
"""A Taylor series ends at the first derivative with more terms than this, which would cost more than it saves."""
_MOST_SQUARED = 64
"""A higher whole power takes fewer products by the binomial series than by squaring."""


class Expander:
    """The arithmetic of series of up to `length` terms."""

    def __init__(self, tracer: Tracer, orders: Orders, ranges: Ranges, length: int) -> None:
        self._terms, self._derivative = tracer.terms, tracer.derivative
        self._orders, self._ranges, self._length = orders, ranges, length

    def constant(self, number: Number) -> Series:
        return {self._orders.one: number} if number else {}

    def within(self, reach: Interval) -> Series:
        return self.constant(self._terms.leaf("remainder", reach.ball, unknown=True))

    def factored(self, series: Series) -> tuple[Interval, Interval]:
        """Return the range of a series' leading order, which is positive, and that of the series over this."""
        if not series:
            return self._ranges(self._orders.one), Interval.of(arb(0))
        leading, multiple = self._ranges.factored({order: Interval.of(ball_of(c)) for order, c in series.items()})
        return self._ranges(leading), multiple

    def range(self, series: Series) -> Interval:
        leading, multiple = self.factored(series)
        return leading * multiple

    def _collect(self, products: Mapping[Order, Sequence[tuple[Number, Number]]]) -> Series:
        """Return the series whose coefficients are these sums of products, with its remainder gathered."""
        series: dict[Order, Number] = {}
        last, remainder = None, None
        for order in self._orders.descending(products):
            if last is not None and (ratio := self._ranges(self._orders.over(order, last))).finite:
                part = sum(ball_of(a) * ball_of(b) for a, b in products[order]) * ratio.ball
                remainder = part if remainder is None else remainder + part
            elif coefficient := sum((a * b for a, b in products[order]), ZERO):
                series[order] = coefficient if isinstance(coefficient, Term) else self._terms.shorten(coefficient)
                if last is None and (len(series) == self._length or is_unknown(coefficient)):
                    last = order
        if last is not None and remainder is not None:
            series[last] = self._terms.leaf("remainder", ball_of(series[last]) + remainder, unknown=True)
        return series

    def add(self, *addends: Series) -> Series:
        products: dict[Order, list[tuple[Number, Number]]] = {}
        for series in addends:
            for order, coefficient in series.items():
                products.setdefault(order, []).append((coefficient, ONE))
        return self._collect(products)

    def multiply(self, left: Series, right: Series) -> Series:
        products: dict[Order, list[tuple[Number, Number]]] = {}
        for first, a in left.items():
            for second, b in right.items():
                products.setdefault(self._orders.times(first, second), []).append((a, b))
        return self._collect(products)

    def _relative(self, series: Series) -> tuple[Order, Number, Series]:
        """Write a series as coefficient * order * (1 + rest)."""
        if not series:
            raise Undecided
        (order, coefficient), *others = series.items()
        inverse = self._terms.power(coefficient, -1)
        return order, coefficient, {self._orders.over(other, order): c * inverse for other, c in others}

    def power(self, series: Series, exponent: Number) -> Series:
        known = series and not ball_of(next(iter(series.values()))).contains(0)
        if is_integer(exponent) and exponent != -1 and not (known and abs(exponent) > _MOST_SQUARED):
            return by_squaring(series if exponent > 0 else self.power(series, -ONE), abs(int(exponent)), self.multiply)
        order, coefficient, rest = self._relative(series)
        if not is_integer(exponent) and not ball_of(coefficient) > 0:
            raise Undecided
        leading = {self._orders.power(order, exponent): self._terms.power(coefficient, exponent)}
        return self.multiply(leading, self._taylor(self._terms.power(self._terms.x, exponent), ONE, rest))

    def log(self, series: Series) -> Series:
        order, coefficient, rest = self._relative(series)
        f = self._terms
        near_one = self._taylor(f("log", f.x), ONE, rest)
        return self.add(self._orders.log(order), self.constant(f("log", coefficient)), near_one)

    def exp(self, series: Series) -> Series:
        large = {order: c for order, c in series.items() if order.growth > 0}
        rest = {order: c for order, c in series.items() if order not in large}
        middle, f = rest.pop(self._orders.one, ZERO), self._terms
        return self.multiply({self._orders.exp(large): f("exp", middle)}, self._taylor(f("exp", f.x), ZERO, rest))

    def apply(self, name: str, parameters: Sequence[Number], series: Series) -> Series:
        """Apply a primitive to a series that tends to a point inside its domain."""
        rest = dict(series)
        middle = rest.pop(self._orders.one, ZERO)
        return self._taylor(self._terms(name, *parameters, self._terms.x), middle, rest)

    def _taylor(self, function: Number, middle: Number, step: Series) -> Series:
        """Return function(middle + step) by Taylor's theorem, with Lagrange's remainder."""
        reach = Interval.of(ball_of(middle)) + (self.range(step) | Interval.of(arb(0)))
        region, place = Region(self._terms, reach), ExactPoint(self._terms, middle)
        assert isinstance(function, Term)
        if not reach.finite or any(0 in region(margin).signs for margin in margins(function)):
            raise Undecided
        addends, power = [self.constant(place(function))], step
        for k in range(1, self._length + 1):
            if not power or not (function := self._derivative(function)):
                break
            if varies(function) and (k == self._length or len(parts(function)) > _LARGEST_DERIVATIVE):
                addends.append(self.multiply(self.within(region(function / factorial(k))), power))
                break
            addends.append(self.multiply(self.constant(place(function) / factorial(k)), power))
            power = self.multiply(power, step)
        return self.add(*addends)
