"""A bound on a curve all the way to a singular point or to infinity, from its series there.

The series bounds the integrals, and its leading term tells which converge. Its powers of T and log T
are smooth on the scale of log T, which samples follow. The rest is *rough*, that is, known only by its
size: the remainder, and any exponential. So is whatever depends on a sign that stays open. But the
remainder of a term is smooth too if every operation in it stays close to its own leading power, since
each then expands in a rapidly converging series.
"""

from collections.abc import Iterable, Iterator
from functools import cache, cached_property

import gmpy2
from flint import arb, ctx
from gmpy2 import mpfr, mpq

from cgq.enclosure.balls import working_precision
from cgq.enclosure.interval_bounds import STEEPEST
from cgq.enclosure.orders import Order, Ranges
from cgq.enclosure.regions import NO_VALUE, Unclear, branches, is_undefined
from cgq.enclosure.sizes import log_size
from cgq.enclosure.tail_regions import Approach, TailRegion
from cgq.enclosure.terms import Number, Term, addends, ball_of, is_unknown, parts
from cgq.enclosure.tracing import Tracer
from cgq.formula.values import ZERO, Undecided

type _Terms = list[tuple[Order, Number]]

_MOST_LOGS = 8
"""A higher power of a logarithm has a narrow peak, against the power beside it."""
_CLOSE = 2
"""A series stays close to its leading term if the moduli of the others add up to at most this many times that."""
_ALL_MOMENTS = 1 << 30
"""More than any table needs."""


class TailBound:
    """What is known of a curve along an approach. Raises Undecided if a constant in it needs more bits."""

    guessed = regular = lacks_bits = False

    def __init__(self, tracer: Tracer, approach: Approach, length: int, most_branches: int) -> None:
        self._orders, self._approach, self.bits = tracer.orders, approach, ctx.prec
        self._ranges = Ranges(tracer.orders, approach.start)
        self.undefined, self.sign = False, None
        self.presumed = tracer.terms.presumes_zeros
        """Whether it may rest on taking a constant for 0."""
        self._branches: list[tuple[TailRegion, Number]] = []
        self._mass = cache(self._log_integral)
        tail = None

        def make() -> TailRegion:
            nonlocal tail
            return (tail := TailRegion(tracer, approach, length))

        try:
            self._branches = list(branches(tracer, make, most_branches))
        except Undecided:
            raise
        except (Unclear, *NO_VALUE) as error:
            self.undefined = is_undefined(error) and tail is not None and not (tail.assumed or tail.has_staircase)
        try:
            self._series = [tail.series(term) for tail, term in self._branches]
        except Undecided:
            self._branches, self._series = [], []
        self.bounded = bool(self._branches)
        self.branched = len(self._branches) > 1
        if self.bounded:
            signs = {sign for tail, term in self._branches for sign in tail.signs(term)}
            self.sign = -1 if signs == {-1} else None if -1 in signs else 1

    @property
    def cancels(self) -> bool:
        """Whether the series may have lacked terms: it does not exist, or its remainder is all that is left."""
        return not self.bounded or any(is_unknown(next(iter(series.values()), ZERO)) for series in self._series)

    def zero(self) -> None:
        return None

    def _integral(self, power: int, terms: Iterable[tuple[Order, Number]], ranges: Ranges) -> arb:
        """Bound the integral over T of T^power times the moduli of some terms. The bound may not be finite."""
        try:
            return sum((abs(ball_of(c)) * abs(ranges.integrals(order, [power])[0]) for order, c in terms), arb(0))
        except Undecided:
            return arb.nan()

    @property
    def _terms(self) -> _Terms:
        return [term for series in self._series for term in series.items()]

    def sum_over_integers(self, power: int) -> arb:
        """Bound the sum of T^power times the modulus, over T from the start on in steps of 1.

        Each term is bounded by a falling function, whose sum is at most its integral and its first value.
        """
        orders, ranges = self._orders, self._ranges
        with working_precision(self.bits):
            factor = orders.power(orders.variable, power)
            first = sum(abs(ball_of(c)) * ranges(orders.times(order, factor)).high for order, c in self._terms)
            total = first + self._integral(power, self._terms, ranges) * (1 + 1 / ranges.start)
            return total if self.bounded else arb.nan()

    def _log_integral(self, terms: tuple[tuple[Order, Number], ...], growth: mpq, beyond: float) -> mpfr:
        if not self.bounded:
            return gmpy2.inf()
        with working_precision(self.bits):
            start = self._ranges.start
            ranges = Ranges(self._orders, (start * arb(beyond).exp()).upper()) if beyond else self._ranges
            return log_size(self._integral(self._power(growth), terms, ranges) / start ** int(growth))

    def _power(self, growth: mpq) -> int:
        """Return the power of T that the weight and dx / dT make."""
        return int(growth) + self._approach.way - 1

    def mass(self, growth: mpq, beyond: float = 0) -> mpfr:
        """Return the logarithm of a bound on the integral of the modulus, weighted by (T / start)^growth.

        The integral begins at T = start * exp(beyond).
        """
        return self._mass(tuple(self._terms), growth, beyond)

    def rough_mass(self, growth: mpq) -> mpfr:
        """Return that for the part which samples could miss."""
        power = self._power(growth)
        with working_precision(self.bits):
            choices = [
                (*rough, *(term for term in smooth if _is_steep(term[0], power))) for smooth, rough in self._partitions
            ]
        return min(self._mass(terms, growth, 0) for terms in choices)

    @cached_property
    def _partitions(self) -> list[tuple[_Terms, _Terms]]:
        """Split the series into smooth and rough terms: as a whole, and addend by addend, unless these cancel."""
        partitions = []
        for split in (lambda term: [term], addends):
            smooth: _Terms = []
            rough: _Terms = []
            summands = [split(term) for _, term in self._branches]
            try:
                for (tail, _), own in zip(self._branches, summands):
                    for addend in own:
                        shared = all(addend in others for others in summands)
                        for term, is_smooth in self._judged(tail, addend):
                            (smooth if is_smooth and shared else rough).append(term)
            except Undecided:
                continue
            partitions.append((smooth, rough))
        return partitions

    def _judged(self, tail: TailRegion, number: Number) -> Iterator[tuple[tuple[Order, Number], bool]]:
        """Yield each term of a number's series, and whether it is smooth."""
        close = all(self._stays_close(tail, part) for part in parts(number))
        for order, coefficient in tail.series(number).items():
            yield (order, coefficient), close or not (order.exponent or is_unknown(coefficient))

    def _stays_close(self, tail: TailRegion, term: Term) -> bool:
        try:
            series = tail.series(term)
        except Undecided:
            return False
        if not series:
            return True
        (leading, coefficient), *others = series.items()
        if is_unknown(coefficient) or any(order.exponent or any(map(is_unknown, order.powers)) for order in series):
            return False
        if term.name in ("x", "add"):
            return True
        rest = sum(abs(ball_of(c)) * self._ranges(self._orders.over(order, leading)).high for order, c in others)
        return bool(rest <= _CLOSE * abs(ball_of(coefficient)))

    def finite_moments(self) -> tuple[int | None, bool]:
        """Return how many moments surely converge, or None for all; and whether the next surely diverges.

        Towards a finite point, only the mass is in question.
        """
        if not self.bounded:
            return 0, False
        orders = self._orders
        logs = orders.times(orders.log_t, orders.log_log_t)

        def trend(order: Order, moment: int) -> int | None:
            """The integral converges if the integrand falls faster than 1 / (T log T log log T)."""
            return orders.trend(
                orders.times(orders.times(order, logs), orders.power(orders.variable, self._power(mpq(moment)) + 1))
            )

        def converges(moment: int) -> bool:
            return all(trend(order, moment) == -1 for order, _ in self._terms)

        with working_precision(self.bits):
            low, high = 0, _ALL_MOMENTS if self._approach.way > 0 else 0
            if converges(high):
                return None, False
            while low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if converges(middle) else (low, middle)
            leading = [next(iter(series.items()), (orders.one, ZERO)) for series in self._series]
            return low, all(trend(order, low) in (0, 1) and not ball_of(c).contains(0) for order, c in leading)


def _is_steep(order: Order, power: int) -> bool:
    p, q, _ = order.powers
    return any(map(is_unknown, order.powers)) or not (
        abs(ball_of(p) + power + 1) <= STEEPEST and abs(ball_of(q)) <= _MOST_LOGS
    )
