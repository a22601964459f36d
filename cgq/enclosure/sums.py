"""Sums of a curve over blocks of integers: bounds on them, and the sum of a smooth block from a few of its values.

The bounds hold for every real x, on every branch of the formula.
"""

import math
from functools import cache, lru_cache

import gmpy2
from flint import arb, ctx, fmpq, fmpq_poly
from gmpy2 import mpfr, mpq

from cgq import limits
from cgq.enclosure.balls import Ball, Balls, to_ball, working_precision
from cgq.enclosure.blocks import Block, Unsettled
from cgq.enclosure.bounder import LEAST_BITS, Bounder
from cgq.enclosure.gamma_ratios import with_gamma_ratios
from cgq.enclosure.interval_bounds import STEEPEST, IntervalBound
from cgq.enclosure.regions import NO_VALUE
from cgq.enclosure.sizes import upper_size
from cgq.enclosure.tail_bounds import TailBound
from cgq.enclosure.tail_regions import NEAREST_START
from cgq.formula.arb import to_mpfr
from cgq.formula.arithmetic import Arithmetic, Curve, constant
from cgq.formula.estimate import ROUGH
from cgq.formula.floating import Floating
from cgq.formula.values import ZERO, Value

_THOROUGH_FROM = 256
"""A tail that starts nearer mostly fails for that reason alone, so no long series is tried there."""
_SPLIT_WORK = 64
"""The bounds on a block's halves cost about as much as so many terms."""
_SHARE_OF_WORK = 16
"""A block is short beside this share of the work since the last smooth one, so that a rough sum takes few bounds."""
_MOST_WORK = 3 * limits.DISCRETE_POINTS
"""Enough for the longest law that is listed point by point, and for two tails as long: about fifteen seconds."""
_RHO = 2.6
"""A smooth block's box holds the Bernstein ellipse with this sum of semi-axes: just below (3 + 5^0.5) / 2."""
LOG_GROWTH = STEEPEST // 4
"""On its box, a smooth curve is at most exp of this times its height on the block."""
_SPARE_BITS = 4
"""They cover the factors of 2 in the error of a smooth block's sum."""
_NODES_STEP = 8
"""The number of nodes is a multiple of this, so that blocks share them."""


def precision_of(arithmetic: Arithmetic) -> int:
    """Return the bits of MPFR arithmetic, or of balls."""
    return arithmetic.rounding.bits if isinstance(arithmetic, Floating) else int(ctx.prec)


def value_of(ball: arb, arithmetic: Arithmetic) -> Value:
    """Return a finite ball as a number of MPFR arithmetic, or of balls."""
    if not isinstance(arithmetic, Floating):
        return Ball(ball)
    return arithmetic.number(to_mpfr(ball.mid()), upper_size(ball.rad()))


def bits_at(x: int) -> int:
    """Return the precision for a bound near x. A formula such as (1 - p)^x, with p near 1 / x, loses twice its bits."""
    return LEAST_BITS // 2 + 2 * x.bit_length()


class Work:
    """What one sum has cost, counted in terms. Raises Unsettled at a block that takes it past the limit."""

    def __init__(self) -> None:
        self.total, self._since_smooth = 0, 0

    def is_short(self, block: Block) -> bool:
        """Tell whether a block is quicker to sum term by term than to bound any further."""
        return block.length <= max(_SPLIT_WORK, self._since_smooth // _SHARE_OF_WORK)

    def add_split(self, block: Block) -> None:
        self._add(_SPLIT_WORK, block)

    def add_terms(self, block: Block) -> None:
        self._add(int(block.length), block)

    def add_smooth(self, block: Block, nodes: int) -> None:
        self._add(nodes, block)
        self._since_smooth = 0

    def _add(self, terms: int, block: Block) -> None:
        self.total, self._since_smooth = self.total + terms, self._since_smooth + terms
        if self.total > _MOST_WORK:
            raise Unsettled(block)


def nodes_for(bits: int, count: int) -> int:
    """Return how many values `smooth_sums` takes."""
    degree = ((bits + _SPARE_BITS) * math.log(2) + LOG_GROWTH) / math.log(_RHO)
    return _NODES_STEP * math.ceil((degree + count) / _NODES_STEP)


class SumBounder:
    """It remembers each bound. Its methods raise NoEnclosure."""

    def __init__(self, term: Curve) -> None:
        self._term, self._bounder = term, Bounder(with_gamma_ratios(term), every_point=True)
        self.interval, self.tail, self.bound = cache(self._interval), cache(self._tail), cache(self._bound)

    def _interval(self, block: Block) -> IntervalBound:
        """Bound the terms of a block that has two ends."""
        first, last = block.indices[0], block.indices[-1]
        bits = bits_at(max(-first, last))
        # Both ends lie inside, so that a jump at either shows. The next integer, which may be a pole, stays out.
        return self._bounder.interval(constant(ZERO), first - mpq(1, 4), last + mpq(1, 4), bits)

    def _tail(self, block: Block) -> TailBound:
        """Bound the terms of a tail that starts at least NEAREST_START beyond 0."""
        start = mpfr(abs(block.start), block.start.bit_length())
        return self._bounder.tail(constant(ZERO), block.side, 1, start, start >= _THOROUGH_FROM, bits_at(block.start))

    def _bound(self, block: Block, power: int = 0) -> mpfr:
        """Return a bound on the sum of the terms' moduli times |x|^power. It may be infinite."""
        if block.length < math.inf:
            farthest = max(-block.indices[0], block.indices[-1])
            return upper_size(self.interval(block).height * int(block.length) * arb(farthest) ** power)
        if block.side * block.start < NEAREST_START:
            return gmpy2.inf()
        return upper_size(self.tail(block).sum_over_integers(power))

    def is_smooth(self, block: Block, bits: int) -> bool:
        """Tell whether the terms of a block with two ends are smooth, but for a part that is so many bits smaller."""
        known = self.interval(block)
        return known.bounded and upper_size(known.rough_height) <= ROUGH.div_2exp(upper_size(known.height), bits)

    def smooth_sums(self, block: Block, bits: int, count: int = 1) -> list[arb] | None:
        """Enclose the sums of x^r times the terms of a smooth block, for r below `count`, to `bits` bits of its bound.

        The terms lie within 2 M rho^-d / (rho - 1) of a polynomial of degree d, where M bounds them on the box
        (Trefethen, Approximation Theory and Approximation Practice, theorem 8.2). The rule sums x^r times that exactly.
        """
        known, length, size = self.interval(block), int(block.length), nodes_for(bits, count)
        farthest = max(-block.indices[0], block.indices[-1]) + 1
        with working_precision(bits + known.bits):
            balls, centre = Balls(), arb(2 * block.start + length - 1) / 2
            places = [centre + arb(node) * (length - 1) / 2 for node in _nodes(size)[0]]
            weights = list(map(arb, _weights(size, length)))
            try:
                terms = [weight * to_ball(self._term(balls, Ball(x))) for x, weight in zip(places, weights)]
            except NO_VALUE:
                return None
            on_box = (known.height + known.rough_height) * arb(LOG_GROWTH).exp()
            distance = known.rough_height + 2 * on_box / arb(_RHO) ** (size - count) / (arb(_RHO) - 1)
            error, sums = distance * (length + sum(map(abs, weights))), []
            for _ in range(count):
                sums.append(sum(terms, arb(0, error.abs_upper())))
                terms, error = [term * x for term, x in zip(terms, places)], error * farthest
        return sums if all(gmpy2.is_finite(upper_size(total)) for total in sums) else None


@cache
def _nodes(size: int) -> tuple[list[fmpq], fmpq_poly, list[fmpq]]:
    """Return short fractions near the Chebyshev points, the polynomial that vanishes there, and its slopes there."""
    unit = 4 << 2 * size.bit_length()  # the closest two are about 10 / size^2 apart
    half = [fmpq(round(unit * math.cos(math.pi * (k + 0.5) / size)), unit) for k in range(size // 2)]
    nodes = [*half, *(-node for node in reversed(half))]
    polynomial = math.prod((fmpq_poly([-node, 1]) for node in nodes), start=fmpq_poly([1]))
    return nodes, polynomial, list(map(polynomial.derivative(), half))


@lru_cache(maxsize=256)
def _weights(size: int, length: int) -> list[fmpq]:
    """Return the weights with which the nodes sum polynomials over `length` equally spaced points from -1 to 1.

    A weight is the sum of a Lagrange polynomial: the value of the associated polynomial, over the slope.
    """
    nodes, polynomial, slopes = _nodes(size)
    moments = [
        0 if j % 2 else fmpq_poly.bernoulli_poly(j + 1)(fmpq(length + 1, 2)) * fmpq(2, length - 1) ** j * 2 / (j + 1)
        for j in range(size)
    ]
    associated = (polynomial * fmpq_poly(moments[::-1])).right_shift(size)
    half = [associated(node) / slope for node, slope in zip(nodes, slopes)]
    return [*half, *reversed(half)]
