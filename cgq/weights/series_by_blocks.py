"""The moments of a pmf on many integers. Its blocks are left out if negligible, and a smooth one takes few values."""

import math
from collections.abc import Sequence
from functools import partial, reduce

import gmpy2
from flint import arb
from gmpy2 import mpfr, mpq

from cgq import limits
from cgq.enclosure.balls import from_mpfr, to_ball
from cgq.enclosure.blocks import Block, Unsettled, take_largest_first
from cgq.enclosure.bounder import NoEnclosure
from cgq.enclosure.sizes import upper_size
from cgq.enclosure.sums import SumBounder, Work, nodes_for, precision_of, value_of
from cgq.errors import AccuracyError
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Arithmetic, Curve, constant, evaluated_at
from cgq.formula.estimate import ROUGH, VANISHING, Estimate
from cgq.formula.floating import Floating
from cgq.formula.values import ZERO, NotRational, Undecided, Value, is_exact
from cgq.weights.series import masses, power_sums

_FAR = 1 << 16
"""So far out, a tail's series holds if it ever does, and shows which moments exist."""
_FARTHEST = 1 << 200
"""A tail that still matters there falls as a low power. Each doubling on the way would cost a block."""
_LEAST_GUESSED = 4096
"""Where no bound is known, at least so many terms are looked at."""
_SHARE_BITS = 8
"""A smooth block may have this much less than the whole error, since there are many."""


class MomentSeries:
    """It is summed on each side of 0, so that the terms of a block have one sign."""

    def __init__(self, pmf: Curve, first: float, last: float, label: str) -> None:
        self.pmf, self.label, self.bounder = pmf, label, SumBounder(pmf)
        self.origin = int(min(max(0, first), last))
        halves = (first, min(last, -1)), (max(first, 0), last)
        self.sides = [Block.between(low, high) for low, high in halves if low <= high]
        self.listable = Block.between(first, last).length <= limits.DISCRETE_POINTS
        verdicts = list(map(self._convergence, self.sides))
        self.bounded = all(bounded for bounded, _ in verdicts)
        self.finite_moments = min((finite for _, finite in verdicts if finite is not None), default=None)

    @property
    def warnings(self) -> tuple[str, ...]:
        warning = (
            f"no bound was found on the far terms of {self.label}. Its series is cut where they have become "
            f"negligible, after {_LEAST_GUESSED:,} at least, and any mass beyond that is missed."
        )
        return () if self.bounded or self.listable else (warning,)

    def _convergence(self, side: Block) -> tuple[bool, int | None]:
        """Tell whether the far terms have a bound; and how many moments converge, if not all."""
        try:
            if side.length < math.inf:
                middle = side.start + int(side.length) // 2
                return side.length < _LEAST_GUESSED or self.bounder.interval(Block(middle, middle)).bounded, None
            finite, diverges = self.bounder.tail(_beyond(side, _FAR + 4 * abs(self.origin))).finite_moments()
        except NoEnclosure:
            return False, None
        return finite is None or diverges, finite if diverges else None

    def __call__(self, arithmetic: Arithmetic, count: int) -> Sequence[Value]:
        rounds = isinstance(arithmetic, Floating) or arithmetic.rigorous
        if self.listable and not (rounds and self.bounded):
            places = (x for side in self.sides for x in side.indices)
            return power_sums(masses(self.pmf, places), self.label, arithmetic, count)
        if not rounds:
            raise NotRational if type(arithmetic) is Arithmetic else Undecided
        if arithmetic.rigorous and not self.bounded:
            raise AccuracyError(
                f"no bound on the far terms of {self.label} can be proved.\n"
                "Narrow it with --support LO HI, give its moments, or drop --certify."
            )
        try:
            return _Summation(self, arithmetic, count).moments()
        except Unsettled as fault:
            raise AccuracyError(
                f"the series for the moments of {self.label} does not settle: it falls too slowly, or varies from "
                f"term to term, near x = {fault.block.start:,}.\nNarrow it with --support LO HI, or give its moments."
            ) from None

    def bound(self, block: Block, power: int) -> mpfr:
        """Bound a block's share of a moment, or guess that from a few terms if the series has no bound."""
        if self.bounded:
            try:
                return self.bounder.bound(block, power)
            except NoEnclosure:
                return gmpy2.inf()
        places = block.head.indices
        if min(abs(x - self.origin) for x in (places[0], places[-1])) < _LEAST_GUESSED:
            return gmpy2.inf()
        sampled = (*places[:2], places[-1])  # two in a row, since every other mass may be 0
        heights = (abs(approximate(evaluated_at(self.pmf, constant(mpq(x))))) * mpfr(abs(x)) ** power for x in sampled)
        return max(heights) * block.head.length

    def is_smooth(self, block: Block, bits: int) -> bool:
        """Tell whether a block's masses are smooth, and none is negative."""
        bounder = self.bounder
        finite = self.bounded and gmpy2.is_finite(self.bound(block, 0))
        return finite and bounder.interval(block).sign == 1 and bounder.is_smooth(block, bits)


class _Summation:
    """The moments in one arithmetic. The lowest and the highest decide which blocks matter."""

    def __init__(self, series: MomentSeries, arithmetic: Arithmetic, count: int) -> None:
        self._series, self._arithmetic, self._count = series, arithmetic, count
        self._bits, self._work = precision_of(arithmetic), Work()
        self._sums: list[Value] = [ZERO] * count
        self._sizes = {power: mpfr(0) for power in (0, count - 1)}
        """The sums of the moduli so far."""

    def moments(self) -> list[Value]:
        series, rest = self._series, self._series.sides
        for power in self._sizes:
            bound, allowed = partial(series.bound, power=power), partial(self._allowed, power)
            rest = take_largest_first(rest, bound, self._take, allowed)
        errors = [reduce(ROUGH.add, (self._share(block, r) for block in rest), mpfr(0)) for r in range(self._count)]
        return [
            total + value_of(arb(0, from_mpfr(max(error, VANISHING))), self._arithmetic) if error else total
            for total, error in zip(self._sums, errors)
        ]

    def _allowed(self, power: int) -> mpfr:
        return ROUGH.div_2exp(self._sizes[power], self._bits)

    def _share(self, block: Block, power: int) -> mpfr:
        """Bound a block's share of any moment by that of the highest, since its |x| are at least the nearest."""
        top, nearest = self._count - 1, max(1, min(abs(end) for end in block if end is not None))
        if power == 0:
            return self._series.bound(block, 0)
        return upper_size(from_mpfr(self._series.bound(block, top)) / arb(nearest) ** (top - power))

    def _take(self, block: Block) -> bool:
        self._arithmetic.on_term(self._work.total, 0)
        if block.length == math.inf:
            self._refuse_slow_tail(block)
            return False
        if (sums := self._block_sums(block)) is None:
            self._work.add_split(block)
            return False
        self._sums = [self._arithmetic.shorten(total + part) for total, part in zip(self._sums, sums)]
        for power in self._sizes:
            self._sizes[power] += _size(sums[power])
        return True

    def _block_sums(self, block: Block) -> list[Value] | None:
        series, arithmetic, count = self._series, self._arithmetic, self._count
        if not self._work.is_short(block):
            if not series.is_smooth(block, bits := self._bits_for(block)):
                return None
            if block.length > (nodes := nodes_for(bits, count)):
                self._work.add_smooth(block, nodes)
                balls = series.bounder.smooth_sums(block, bits, count)
                return None if balls is None else [value_of(ball, arithmetic) for ball in balls]
        self._work.add_terms(block)
        return power_sums(masses(series.pmf, block.indices), series.label, arithmetic, count)

    def _bits_for(self, block: Block) -> int:
        """Return the bits to which a block is needed: fewer, if it is small beside the sums so far."""
        shares = (self._series.bound(block, power) / size if size else 1 for power, size in self._sizes.items())
        return max(0, self._bits + gmpy2.get_exp(mpfr(min(1, max(shares))))) + _SHARE_BITS

    def _refuse_slow_tail(self, tail: Block) -> None:
        """Raise Unsettled if its farthest terms would matter even beside the most that the highest moment can be."""
        series, top = self._series, self._count - 1
        if series.finite_moments is not None and series.bounded:
            most = self._sizes[top] + series.bound(tail, top)
            if self._work.total and series.bound(_beyond(tail, _FARTHEST), top) > ROUGH.div_2exp(most, self._bits):
                raise Unsettled(tail)


def _beyond(tail: Block, distance: int) -> Block:
    return Block(distance, None) if tail.side > 0 else Block(None, -distance)


def _size(value: Value) -> mpfr:
    """Return about a value's modulus."""
    if is_exact(value) or isinstance(value, Estimate):
        return ROUGH.abs(value if is_exact(value) else value.value)
    return upper_size(to_ball(value))
