"""Bounds on sums of a curve's modulus over the integers. They hold for every real x, on every branch of the formula."""

import math
from functools import cache

import gmpy2
from flint import arb, ctx
from gmpy2 import mpfr, mpq

from cgq.enclosure.balls import Ball, from_mpfr, working_precision
from cgq.enclosure.bounder import LEAST_BITS, Bounder, NoEnclosure
from cgq.enclosure.interval_bounds import IntervalBound
from cgq.enclosure.intervals import INFINITY
from cgq.enclosure.sizes import upper_size
from cgq.enclosure.tail_bounds import TailBound
from cgq.formula.arithmetic import Arithmetic, Curve, constant
from cgq.formula.estimate import VANISHING
from cgq.formula.floating import Floating
from cgq.formula.values import ZERO, Value

_THOROUGH_FROM = 256
"""A tail that starts nearer mostly fails for that reason alone, so no long series is tried there."""
_MOST_BLOCKS = 40
"""Blocks of doubling length then reach a million million times as far as the terms that were summed."""
_MOST_HALVINGS = 30
"""Enough to close in on one hard place, such as the end of a range, in a block of a billion terms."""


def _upper(ball: arb) -> arb:
    return ball.abs_upper() if ball.is_finite() else INFINITY


def precision_of(arithmetic: Arithmetic) -> int:
    """Return the bits of MPFR arithmetic, or of balls."""
    return arithmetic.rounding.bits if isinstance(arithmetic, Floating) else int(ctx.prec)


class SumBounder:
    """It remembers each `block` and `tail`, which raise NoEnclosure."""

    def __init__(self, term: Curve) -> None:
        self._bounder = Bounder(term, every_point=True)
        self.block, self.tail, self._rest = cache(self._block), cache(self._tail), cache(self._by_doubling)

    def _block(self, first: int, last: int) -> IntervalBound:
        """Bound the terms from `first` to `last`."""
        bits = LEAST_BITS // 2 + 2 * max(abs(first), abs(last)).bit_length()
        # Both ends lie inside, so that a jump at either shows. The next integer, which may be a pole, stays out.
        return self._bounder.interval(constant(ZERO), first - mpq(1, 4), last + mpq(1, 4), bits)

    def _tail(self, side: int, start: int) -> TailBound:
        """Bound the terms with side * x >= start, which is at least NEAREST_START."""
        exact = mpfr(start, start.bit_length())
        return self._bounder.tail(constant(ZERO), side, 1, exact, thorough=start >= _THOROUGH_FROM)

    def convergence(self, start: int, stop: float) -> tuple[bool, int | None]:
        """Tell whether the terms from `start` to `stop` have a bound; and how many moments converge, if not all."""
        try:
            if math.isfinite(stop):
                return bool(self._rest(start, stop, 0).is_finite()), None
            finite, diverges = self.tail(1, start).finite_moments()
        except NoEnclosure:
            return False, None
        return finite is None or diverges, finite if diverges else None

    def remainder(self, arithmetic: Arithmetic, start: int, stop: float, power: int) -> Value | None:
        """Return a number about 0 that holds the sum of |f(t)| t^power over start <= t < stop, if there is a bound."""
        try:
            rest = self._rest(start, stop, power)
        except NoEnclosure:
            return None
        if rest == 0 or not gmpy2.is_finite(size := upper_size(rest)):
            return ZERO if rest == 0 else None
        size = max(size, VANISHING)
        return arithmetic.number(mpfr(0), size) if isinstance(arithmetic, Floating) else Ball(arb(0, from_mpfr(size)))

    def _by_doubling(self, start: int, stop: float, power: int) -> arb:
        """Bound blocks of doubling length one by one, until one bound for all that follows is no larger."""
        total, best = arb(0), INFINITY
        with working_precision(LEAST_BITS):
            for _ in range(_MOST_BLOCKS):
                far = arb(0) if start >= stop else _upper(self.tail(1, start).sum_over_integers(power))
                best = min(best, _upper(total + far))
                if far <= total:
                    break
                end = int(min(2 * start, stop))
                growth = arb(end) ** power
                total, start = _upper(total + growth * self._halved(start, end, total / growth)), end
                if total >= best:
                    break
        return best

    def _halved(self, start: int, stop: int, enough: arb) -> arb:
        """Bound the sum from start to stop - 1. The largest block is halved while its bound passes `enough`."""

        def bounded(low: int, high: int) -> tuple[arb, int, int]:
            return _upper(self.block(low, high - 1).height * (high - low)), low, high

        blocks = [bounded(start, stop)]
        for _ in range(_MOST_HALVINGS):
            size, low, high = max(blocks)
            if size <= enough or high - low < 2 or (size.is_finite() and enough == 0):
                break
            blocks.remove((size, low, high))
            blocks += [bounded(low, (low + high) // 2), bounded((low + high) // 2, high)]
        return _upper(sum(size for size, _, _ in blocks))
