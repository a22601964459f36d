"""The way into the enclosure for code that computes in MPFR: bounds on one curve, over any part of the line."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import gmpy2
from flint import arb
from gmpy2 import mpfr, mpq

from cgq.enclosure.balls import Ball, Balls, from_mpfr, to_ball, working_precision
from cgq.enclosure.batches import values_at
from cgq.enclosure.interval_bounds import IntervalBound, ScalesBound
from cgq.enclosure.regions import NO_VALUE
from cgq.enclosure.tail_bounds import TailBound
from cgq.enclosure.tail_regions import Approach
from cgq.enclosure.terms import Number, ball_of
from cgq.enclosure.tracing import Tracer, as_number
from cgq.formula.arb import overflows, to_mpfr, underflows
from cgq.formula.arithmetic import Curve, Real
from cgq.formula.values import Infinite, NotRational, Undecided, is_exact

LEAST_BITS = 128
"""Fewer cost no less, since the time goes to Python and not to FLINT."""
MOST_BITS = 1 << 15
"""A formula that cancels is given up at this precision, where a bound takes tens of milliseconds."""
_PRESUMING_BITS = 2048
"""What cancels to half of these bits at a break is taken for 0, if the curve has no series there otherwise."""
_SHORT_SERIES, _LONG_SERIES = 4, 9
"""The terms of a series at first, and once that has failed: enough then for a 0/0 of the seventh order."""
_FEW_BRANCHES, _MANY_BRANCHES = 3, 81
"""One open sign at first, since most close further along the tail; then four, each with three outcomes."""


class NoEnclosure(Exception):
    """The curve has no bound anywhere. The argument names the function to blame, or is empty for a Python function."""


class Bounder:
    """Its methods raise NoEnclosure. A place is a Real and an offset from that, which keeps a singular point exact."""

    def __init__(self, curve: Curve, every_point: bool = False) -> None:
        """With `every_point` the bounds suit a sum: they hold at single points too, such as that of x == 200."""
        self._curve, self._every_point = curve, every_point
        self._tracers: dict[tuple[int, bool], Tracer] = {}

    def _with_tracer[T](self, bits: int, work: Callable[[Tracer], T], presuming: bool = False) -> T:
        """Do some work with at least `bits` bits: a power of two, so that few tracers are needed."""
        bits = max(LEAST_BITS, 1 << (bits - 1).bit_length())
        while True:
            with working_precision(bits):
                if (tracer := self._tracers.get((bits, presuming))) is None:
                    tracer = self._tracers[bits, presuming] = Tracer(self._curve)
                    tracer.terms.every_point, tracer.terms.presumes_zeros = self._every_point, presuming
                try:
                    result = work(tracer)
                except NotRational:
                    raise NoEnclosure("") from None
                except Undecided:
                    if bits >= MOST_BITS:
                        raise NoEnclosure("a constant") from None
                    bits *= 2
                    continue
            if tracer.lacking:
                raise NoEnclosure(tracer.lacking)
            return result

    def interval(self, point: Real, low: mpfr | mpq, high: mpfr | mpq, bits: int = LEAST_BITS) -> IntervalBound:
        """Bound the curve from point + low to point + high."""

        def bound(tracer: Tracer) -> IntervalBound:
            origin = as_number(point(tracer))
            return IntervalBound(tracer, origin + _number(tracer, low), origin + _number(tracer, high))

        return self._with_tracer(bits, bound)

    def scales(self, point: Real, offset: mpfr, way: int, length: mpq, bits: int = LEAST_BITS) -> ScalesBound:
        """Bound it over x = point + offset * exp(way * t), for t from 0 to `length`."""
        return self._with_tracer(
            bits, lambda tracer: ScalesBound(tracer, as_number(point(tracer)), _number(tracer, offset), way, length)
        )

    def tail(self, point: Real, side: int, way: int, start: mpfr, thorough: bool, bits: int = LEAST_BITS) -> TailBound:
        """Bound it along an Approach. It is quicker, but fails more often, unless it is `thorough`."""
        most = _MANY_BRANCHES if thorough else _FEW_BRANCHES

        def bound(length: int, tracer: Tracer) -> TailBound:
            return TailBound(tracer, Approach(as_number(point(tracer)), side, way, from_mpfr(start)), length, most)

        short, long = partial(bound, _SHORT_SERIES), partial(bound, _LONG_SERIES)
        found = self._with_tracer(bits, long if thorough else short)
        # Beside a 0/0, intervals would have to be ever narrower for their distance, so a series must reach out far.
        if not thorough and way < 0 and found.cancels and not found.branched:
            return self._with_tracer(bits, long)
        if thorough and way < 0 and (found.branched or found.finite_moments() == (0, False)):
            other = self._with_tracer(max(bits, _PRESUMING_BITS), long, presuming=True)
            return other if other.bounded and not other.branched else found
        return found

    def values(self, xs: Sequence[mpfr], bits: int, accuracy: int) -> dict[mpfr, mpfr]:
        """Return the curve at those of some points where balls of `bits` bits give it to `accuracy` bits."""

        def rounded(tracer: Tracer) -> dict[mpfr, mpfr]:
            balls = values_at(tracer, list(map(from_mpfr, xs)))
            return {xs[k]: value for k, ball in balls.items() if (value := _accurate(ball, accuracy)) is not None}

        return self._with_tracer(bits, rounded)

    def place(self, point: Real, bits: int) -> mpfr:
        """Return a Zero's value, to about `bits` bits."""
        ball = self._with_tracer(bits + LEAST_BITS, lambda tracer: ball_of(as_number(point(tracer))))
        return mpfr(to_mpfr(ball.mid()), bits)


def _number(tracer: Tracer, x: mpfr | mpq) -> Number:
    """Return a number as a rational, unless its exponent would make that too long."""
    if is_exact(x) or abs(gmpy2.get_exp(x)) < tracer.exact_bits // 2:
        return mpq(x)
    return tracer.terms.leaf("a distance", from_mpfr(x))


def _accurate(ball: arb, accuracy: int) -> mpfr | None:
    """Return a ball's middle, if it has `accuracy` bits and is within MPFR's range."""
    with suppress(Undecided):
        if ball.is_finite() and ball.rel_accuracy_bits() >= accuracy:
            return mpfr(to_mpfr(ball.mid()), accuracy)
    return None


def value_in_balls(curve: Curve, x: mpfr | mpq, bits: int, accuracy: int) -> mpfr | None:
    """Return a curve's value if balls of `bits` bits give `accuracy` bits of it. Their parts never overflow."""
    with working_precision(bits):
        try:
            value = curve(Balls(), x if is_exact(x) else Ball(from_mpfr(x)))
        except (NotRational, *NO_VALUE):
            return None
        if isinstance(value, Infinite):
            return gmpy2.inf(value.direction)
        if overflows(ball := to_ball(value)):
            return gmpy2.inf(overflows(ball))
        if underflows(ball):
            return mpfr(0)
        return _accurate(ball, accuracy)
