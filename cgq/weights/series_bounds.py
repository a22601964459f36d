"""Bounds on the far terms of a series, from the formula of its terms: the sum of |f(t)| t^r over t >= 2^depth."""

import math
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.formula.arithmetic import Arithmetic, Curve
from cgq.formula.bounds.bound import Bound, Bounder
from cgq.formula.bounds.monomials import Opaque
from cgq.formula.bounds.regions import Region, Scales, Stretch
from cgq.formula.estimate import VANISHING
from cgq.formula.floating import Floating
from cgq.formula.values import ZERO, Value
from cgq.sampling.stretches import at_every_point

_BITS = 128
"""Enough for a bound, even where large exponents cancel."""
_MOST_BLOCKS = 40
"""They reach a million million times as far as the terms that were summed."""
_MOST_HALVINGS = 30
"""Enough to close in on one hard place, such as the end of a range, in a block of a billion terms."""


class Survey(NamedTuple):
    bounded: bool
    finite_moments: int | None = None
    """How many moments converge, if the next is seen to diverge."""


def _bounder(term: Curve) -> Bounder:
    """A condition such as x == 200 holds on no stretch of the line, but a sum sees it."""
    return Bounder(at_every_point(term))


def _bound(bounder: Bounder, region: Region) -> Bound | None:
    try:
        bound = bounder(region, _BITS)
    except Opaque:
        return None
    return bound if bound.bounded else None


def _from(start: int) -> Scales:
    return Scales(lambda bits: mpfr(0), 1, mpfr(start), 1, gmpy2.inf())


def survey(term: Curve, depth: int, length: float) -> Survey:
    """Tell what can be known of the terms from 2^depth on, and below `length`."""
    with gmpy2.context(precision=_BITS):
        if math.isfinite(length):
            return Survey(_log_rest(_bounder(term), 1 << depth, length, 0) < gmpy2.inf())
        if (bound := _bound(_bounder(term), _from(1 << depth))) is None:
            return Survey(False)
        finite, diverges = bound.finite_moments()
    return Survey(finite is None or diverges, finite if diverges else None)


def bits_of(arithmetic: Arithmetic) -> int:
    if isinstance(arithmetic, Floating):
        return arithmetic.rounding.bits
    from flint import ctx

    return int(ctx.prec)


def rest(term: Curve, depth: int, power: int, arithmetic: Arithmetic, length: float = math.inf) -> Value | None:
    """Return 0, with a bound on the sum as its error; or None if none is found. In balls, it is proved."""
    if not isinstance(arithmetic, Floating):
        from cgq.proof.series_tail import enclosed_rest

        return enclosed_rest(term, depth, power)
    with gmpy2.context(precision=_BITS):
        logarithm = _log_rest(_bounder(term), 1 << depth, length, power)
        if logarithm == -gmpy2.inf():
            return ZERO
        size = max(gmpy2.exp(logarithm), VANISHING)
    return arithmetic.number(mpfr(0), mpfr(size, 30)) if gmpy2.is_finite(size) else None


def _log_rest(bounder: Bounder, start: int, length: float, power: int) -> mpfr:
    """Bound blocks of doubling length one by one, until one bound for all that follows is no larger."""
    largest, best = -gmpy2.inf(), gmpy2.inf()
    for blocks in range(1, _MOST_BLOCKS):
        if start >= length:
            return largest + gmpy2.log(blocks)
        # Bound.mass integrates a falling envelope of the terms. From one step earlier, that covers their sum.
        bound = _bound(bounder, _from(start - 1))
        far = gmpy2.inf() if bound is None else bound.mass(mpq(power)) + power * gmpy2.log(start - 1)
        best = min(best, max(far, largest) + gmpy2.log(blocks))
        if far <= largest:
            break
        stop = int(min(2 * start, length))
        growth = power * gmpy2.log(stop)
        largest, start = max(largest, growth + _log_block(bounder, start, stop, largest - growth)), stop
        if largest >= best:
            break
    return best


def _log_block(bounder: Bounder, start: int, stop: int, enough: mpfr) -> mpfr:
    """Bound the sum of the terms from start to stop - 1. A piece that may pass `enough` is halved, a few times."""

    def piece(low: int, high: int) -> tuple[mpfr, int, int]:
        # The stretch holds high - low terms, and is at least half as long.
        bound = _bound(bounder, Stretch(mpfr(low + high - 1) / 2, mpfr(high - low - 1) / 2))
        return gmpy2.inf() if bound is None else bound.mass(ZERO) + 1, low, high

    pieces = [piece(min(start, stop - 2), stop)]
    for _ in range(_MOST_HALVINGS):
        size, low, high = worst = max(pieces)
        if size <= enough or high - low < 4 or (gmpy2.is_finite(size) and gmpy2.is_infinite(enough)):
            break
        pieces.remove(worst)
        pieces += [piece(low, (low + high) // 2), piece((low + high) // 2, high)]
    return max(pieces)[0] + gmpy2.log(len(pieces))
