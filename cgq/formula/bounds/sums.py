"""Add, multiply and shorten sums of terms, over one region and at the current MPFR precision."""

import math
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr

from cgq.formula.bounds.monomials import (
    CONSTANT,
    NOUGHT,
    ROUGH_UNIT,
    UNIT,
    Ball,
    Interval,
    Monomial,
    Starved,
    Terms,
    Unbounded,
    ball_between,
    scaled,
)
from cgq.formula.bounds.regions import Region, Scales

ORDINARY_ORDER = 3
"""A value, a slope, and a curvature whose ball holds the remainder."""
LARGEST_LOG = 1 << 20
"""A constant with a larger logarithm stays in an exponent, so that products of balls do not overflow."""
_MOST_TERMS = 60
_SNUG = 1
_LOOSE = 8
"""A term joins the first other one that overstates its logarithm by at most _SNUG, and none beyond _LOOSE."""


class Effort(NamedTuple):
    """How hard to try."""

    bits: int
    order: int
    """The length of a Taylor series."""
    final: bool
    """What cancels to its rounding errors is then taken to be 0. Otherwise it raises Starved."""


class Factored(NamedTuple):
    """A sum as a positive monomial times a rest that stays in an interval of one sign."""

    monomial: Monomial
    rest: Terms
    low: mpfr
    high: mpfr


class Sums:
    def __init__(self, region: Region, effort: Effort) -> None:
        self.region, self.effort = region, effort
        self.unit, self.noise = (gmpy2.exp2(-bits) for bits in (effort.bits - 1, effort.bits // 2))
        """The relative error of one rounding; and more than many roundings add up to."""
        self.losses = 0
        """How many terms have cancelled, so that a longer series might do better."""

    def ball(self, value: mpfr, radius: mpfr = NOUGHT) -> Ball:
        """Add its rounding error to a value that MPFR has just returned."""
        return value, radius + abs(value) * self.unit if value.rc else radius

    def between(self, low: mpfr, high: mpfr, rough: bool = False) -> Terms:
        """Return a value of which only the range is known."""
        middle, radius = ball_between(low, high)
        radius += abs(middle) * self.unit
        if not rough:
            return {UNIT: (middle, radius)}
        return {ROUGH_UNIT: (NOUGHT, radius)} | ({UNIT: (middle, NOUGHT)} if middle else {})

    def vanishes(self, monomial: Monomial) -> bool:
        """Tell whether a coefficient that is lost in its rounding errors counts as 0, as it must at a break."""
        if not self.effort.final and (monomial == UNIT or not self.region.signed):
            raise Starved
        return not self.region.signed

    def _gather(self, terms: Terms, monomial: Monomial, ball: Ball) -> None:
        if (other := terms.get(monomial)) is None:
            terms[monomial] = ball
            return
        middle, radius = terms[monomial] = self.ball(ball[0] + other[0], ball[1] + other[1])
        if ball[0] and abs(middle) <= radius:
            self.losses += 1
            if not radius or (radius < abs(ball[0]) * self.noise and self.vanishes(monomial)):
                del terms[monomial]

    def add(self, first: Terms, second: Terms) -> Terms:
        terms = dict(first)
        for monomial, ball in second.items():
            self._gather(terms, monomial, ball)
        return self._shortened(terms)

    def apart(self, terms: Terms) -> Terms:
        """Move a tiny sum's size into the exponents, so that it is not rounded away when a large one is added."""
        size = gmpy2.rint(gmpy2.log(abs(terms[UNIT][0])))
        scale = Monomial(exponent=frozenset({(CONSTANT, size)}))
        rest = self.multiply(terms, {UNIT: self.ball(gmpy2.exp(-size))})
        return {monomial.times(scale): ball for monomial, ball in rest.items()}

    def negate(self, terms: Terms) -> Terms:
        return {monomial: (-middle, radius) for monomial, (middle, radius) in terms.items()}

    def multiply(self, first: Terms, second: Terms) -> Terms:
        terms: Terms = {}
        for left, (a, a_radius) in first.items():
            a_size, plain = abs(a) + a_radius, left == UNIT
            for right, (b, b_radius) in second.items():
                ball = self.ball(a * b, a_size * b_radius + abs(b) * a_radius)
                monomial = right if plain else left if right == UNIT else left.times(right)
                if left.exponent and right.exponent:
                    monomial, ball = self._folded(monomial, ball)
                self._gather(terms, monomial, ball)
        return self._shortened(terms)

    def _folded(self, monomial: Monomial, ball: Ball) -> tuple[Monomial, Ball]:
        """Move a constant that has become moderate from the exponent to the ball."""
        for part, size in monomial.exponent:
            if part == CONSTANT and abs(size) < self.effort.bits / 2:  # else it may have been set apart
                factor = gmpy2.exp(size)
                ball = self.ball(ball[0] * factor, (ball[1] + abs(ball[0]) * self.noise) * factor)
                return monomial._replace(exponent=monomial.exponent - {(part, size)}), ball
        return monomial, ball

    def _shortened(self, terms: Terms) -> Terms:
        """Keep the largest terms, and widen their balls to hold the others."""
        order, region = self.effort.order, self.region
        if region.signed:
            for monomial in [monomial for monomial in terms if monomial.power >= order]:
                middle, radius = terms.pop(monomial)
                host = Monomial(order - 1, 0, 0, monomial.exponent, monomial.rough)
                self._gather(terms, host, (NOUGHT, abs(middle) + radius))
        if len(terms) <= 2 * order:
            return terms
        ranked = sorted(terms, key=lambda monomial: (-self.size(monomial, terms[monomial]), monomial.power))
        for smooth in (True, False):
            alike = [monomial for monomial in ranked if region.is_smooth(monomial) == smooth]
            for monomial in alike[order + 1 :]:
                self._absorb(terms, monomial, alike[order::-1], smooth)
        if len(terms) > _MOST_TERMS:
            raise Unbounded
        return terms

    def _absorb(self, terms: Terms, monomial: Monomial, hosts: list[Monomial], smooth: bool) -> None:
        region, best, least = self.region, None, mpfr(_LOOSE)
        own = region.highest(monomial)
        for host in hosts:
            ratio = monomial.over(host.roughened(False))
            if gmpy2.is_finite(excess := region.highest(ratio)):
                excess = excess + region.highest(host) - own if gmpy2.is_finite(own + region.highest(host)) else NOUGHT
                if excess < least:
                    best, least = (host, ratio), excess
                if excess <= _SNUG:
                    break
        if best is None and region.endless:
            return
        host, ratio = best or (UNIT, monomial)
        low, high = scaled(terms[monomial], region.range(ratio))
        if gmpy2.is_finite(high - low) and monomial in terms:
            del terms[monomial]
            if smooth or (region.is_smooth(ratio) and not host.rough):
                self._gather(terms, host, ball_between(low, high))
            else:
                self._gather(terms, host.roughened(), (NOUGHT, max(-low, high)))

    def size(self, monomial: Monomial, ball: Ball) -> mpfr:
        """Return the logarithm of a term's bound, overstated by less than log 2."""
        return self.region.highest(monomial) + gmpy2.get_exp(abs(ball[0]) + ball[1]) * math.log(2)

    def range(self, terms: Terms) -> Interval:
        low = high = NOUGHT
        for monomial, ball in terms.items():
            least, most = scaled(ball, self.region.range(monomial))
            low, high = low + least, high + most
        return -gmpy2.inf() if gmpy2.is_nan(low) else low, gmpy2.inf() if gmpy2.is_nan(high) else high

    def lead(self, terms: Terms) -> Monomial:
        """Return the positive monomial that a sum is most nearly a multiple of."""
        region = self.region
        if isinstance(region, Scales) and region.endless:
            lead = region.dominant(list(terms)) or UNIT
        else:
            lead = max(terms, key=lambda monomial: self.size(monomial, terms[monomial]))
        return Monomial(exponent=lead.exponent) if region.signed else lead.roughened(False)

    def divided(self, terms: Terms, monomial: Monomial) -> Terms:
        return terms if monomial == UNIT else self.multiply({monomial.raised(-1): (mpfr(1), NOUGHT)}, terms)

    def factor(self, terms: Terms) -> Factored | None:
        """Return None unless the sum stays within constant multiples of a monomial."""
        for monomial in dict.fromkeys((self.lead(terms), UNIT)):
            low, high = self.range(rest := self.divided(terms, monomial))
            if (low > 0 or high < 0) and gmpy2.is_finite(high - low):
                return Factored(monomial, rest, low, high)
        return None

    def sign(self, terms: Terms) -> int | None:
        """Return the sign that a sum keeps over the whole region, if one is seen."""
        if not terms:
            return 0
        low, high = self.range(terms)
        if not (low > 0 or high < 0) and (lead := self.lead(terms)) != UNIT:
            low, high = self.range(self.divided(terms, lead))
        return 1 if low > 0 else -1 if high < 0 else None
