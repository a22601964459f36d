"""The two kinds of region, and how large a monomial gets in each."""

from collections.abc import Callable
from functools import cached_property

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.formula.bounds.monomials import ELL, NOUGHT, UNIT, Interval, Monomial, Terms, scaled
from cgq.formula.values import ZERO

LOGS = gmpy2.context(precision=53)
"""The context of the logarithms of sizes, whose range doubles would not hold."""
_ONE, _INF = mpfr(1), gmpy2.inf()
_OUTWARDS = 2.0**-40
"""Widens a range by more than the rounding errors of finding it."""
_MOST_BEND = 4
"""A smooth monomial's logarithm strays no further from a straight line: a Gaussian's, over 5.6 deviations."""
_STEEPEST = 32
"""Nor does it move further from its value in the middle of a stretch, so that its bound is near its size."""
_STEEPEST_POWER, _STEEPEST_EXPONENT = 64, 1 << 16
"""Slopes in t. That of an exponent may be far larger, since a moment's growth often cancels it."""
_MOST_LOGS = 8
"""A higher power of a logarithm has a peak of its own, against the power beside it."""


class Region:
    """A set of x, with the variables tau and ell in which monomials are written."""

    signed = False
    """Whether tau takes both signs."""
    endless = False

    def __init__(self) -> None:
        self._logs: dict[Monomial, mpfr] = {UNIT: NOUGHT}
        self._ranges: dict[Monomial, Interval] = {UNIT: (_ONE, _ONE)}
        self._smooth: dict[Monomial, bool] = {UNIT: True}

    def x(self, bits: int) -> Terms:
        raise NotImplementedError

    def _highest(self, monomial: Monomial) -> mpfr:
        """Return an upper bound on the logarithm of a monomial's size."""
        raise NotImplementedError

    def _bend(self, monomial: Monomial) -> mpfr:
        """Return how far a monomial's logarithm may stray from a straight line."""
        raise NotImplementedError

    def log_integral(self, monomial: Monomial, growth: mpq) -> mpfr:
        """Return the logarithm of a bound on the integral of a monomial's size, weighted as the region says."""
        raise NotImplementedError

    def highest(self, monomial: Monomial) -> mpfr:
        if (known := self._logs.get(monomial)) is None:
            known = self._logs[monomial] = self._highest(monomial)
        return known

    def range(self, monomial: Monomial) -> Interval:
        if (known := self._ranges.get(monomial)) is None:
            least, most = -self.highest(monomial.raised(-1)), self.highest(monomial)
            low = LOGS.exp(least) * (1 - _OUTWARDS) if least else _ONE
            high = LOGS.exp(most) * (1 + _OUTWARDS) if most else _ONE
            if gmpy2.is_infinite(low):  # overflow
                low = LOGS.next_below(low)
            known = self._ranges[monomial] = (-high if self.signed and monomial.power % 2 else low), high
        return known

    def is_smooth(self, monomial: Monomial) -> bool:
        if (known := self._smooth.get(monomial)) is None:
            inner = all(self.is_smooth(part.monomial) for part, _ in monomial.exponent)
            known = self._smooth[monomial] = inner and not monomial.rough and self._bend(monomial) <= _MOST_BEND
        return known

    def is_steep(self, monomial: Monomial, growth: mpq) -> bool:
        """Tell whether a smooth monomial's weighted mass lies so close to an edge that samples could miss it."""
        return False

    def _highest_exponent(self, monomial: Monomial) -> mpfr:
        """Bound each part of the exponent by itself."""
        total = NOUGHT
        for (inner, unknown), size in monomial.exponent:
            total += scaled((NOUGHT, abs(size)) if unknown else (size, NOUGHT), self.range(inner))[1]
        return _INF if gmpy2.is_nan(total) else total


class Stretch(Region):
    """x = centre + radius * tau, for tau from -1 to 1."""

    signed = True

    def __init__(self, centre: mpfr, radius: mpfr) -> None:
        super().__init__()
        self.centre, self.radius = centre, radius
        self._ranges |= {Monomial(1): (-_ONE, _ONE), Monomial(2): (NOUGHT, _ONE)}  # the commonest

    def x(self, bits: int) -> Terms:
        terms = {UNIT: (self.centre, NOUGHT), Monomial(1): (self.radius, NOUGHT)}
        return {monomial: ball for monomial, ball in terms.items() if ball[0]}

    def _highest(self, monomial: Monomial) -> mpfr:
        return _INF if monomial.power < 0 else self._highest_exponent(monomial)

    def _bend(self, monomial: Monomial) -> mpfr:
        total = NOUGHT
        for (inner, unknown), size in monomial.exponent:
            if unknown or inner.exponent or inner.power > 1:
                total += abs(size) * self.range(inner)[1]
            elif inner.power and abs(size) > _STEEPEST:
                return _INF
        return total

    def log_integral(self, monomial: Monomial, growth: mpq) -> mpfr:
        return self.highest(monomial) + LOGS.log(2 * self.radius)


class Scales(Region):
    """Distances from an anchor: start * exp(way * t), for t from 0 to `length`, which may be infinite.

    Here tau = exp(-t), and ell grows from 1 in proportion to the logarithm of the distance.
    """

    def __init__(self, anchor: Callable[[int], mpfr], direction: int, start: mpfr, way: int, length: mpfr) -> None:
        """`anchor` gives its place to so many bits, and x lies on that side of it which `direction` says."""
        super().__init__()
        self._anchor, self._direction, self.start, self.way, self.length = anchor, direction, start, way, length
        self.endless = gmpy2.is_infinite(length)

    @cached_property
    def unit(self) -> mpfr:
        """The t over which ell grows by 1."""
        return max(_ONE, abs(LOGS.log(self.start)))

    def x(self, bits: int) -> Terms:
        terms = {Monomial(-self.way): (self._direction * self.start, NOUGHT)}
        if place := self._anchor(bits):
            terms[UNIT] = place, gmpy2.div_2exp(abs(place), bits - 2) if place.rc else NOUGHT
        return terms

    def _highest_plain(self, power: int | mpq, logs: int | mpq) -> mpfr:
        """Return the most that -power * t + logs * log(ell) reaches."""
        if self.endless and (power < 0 or (power == 0 and logs > 0)):
            return _INF
        if not logs:
            return self.length * -power if power < 0 else NOUGHT
        places: list[mpfr] = [] if self.endless else [self.length]
        if power > 0 and 0 < (top := mpfr(logs) / power - self.unit) < self.length:
            places.append(top)
        return max([NOUGHT, *(LOGS.log1p(t / self.unit) * logs - t * power for t in places)])

    def _highest(self, monomial: Monomial) -> mpfr:
        logs = monomial.logs + (monomial.loglogs if monomial.loglogs > 0 else 0)  # as 1 + log(ell) is at most ell
        apart = self._highest_plain(monomial.power, logs)
        if not monomial.exponent:
            return apart
        apart += self._highest_exponent(monomial)
        slope = self.unit * -monomial.power + (logs if logs > 0 else 0)
        sizes = {UNIT: -slope, ELL: slope}
        for (inner, unknown), size in monomial.exponent:
            plain = inner.roughened(False)
            sizes[plain] = sizes.get(plain, NOUGHT) + (abs(size) if unknown else size)
        together = [self._under(sizes, lead) for lead, size in sizes.items() if size < 0 and lead != UNIT]
        return min([_INF if gmpy2.is_nan(apart) else apart, *together])

    def _under(self, sizes: dict[Monomial, mpfr], lead: Monomial) -> mpfr:
        """Bound a sum of multiples of monomials, by setting those that rise against one that is negative."""
        total, share = NOUGHT, sizes[lead]
        for inner, size in sizes.items():
            if inner != lead and size > 0 and inner != UNIT and inner.power <= 0:
                share += size * self.range(inner.over(lead))[1]
            elif inner != lead:
                total += scaled((size, NOUGHT), self.range(inner))[1]
        total += scaled((share, NOUGHT), self.range(lead))[1]
        return _INF if gmpy2.is_nan(total) else total

    def _rate(self, monomial: Monomial) -> mpfr:
        """Bound the slope in t of the logarithm of a monomial's powers."""
        return (abs(mpq(monomial.logs)) + abs(mpq(monomial.loglogs))) / self.unit + abs(mpq(monomial.power))

    def _bend(self, monomial: Monomial) -> mpfr:
        logs = abs(mpq(monomial.logs)) + abs(mpq(monomial.loglogs))
        total = (self.length / self.unit) ** 2 * logs / 8 if logs > _MOST_LOGS else NOUGHT
        for (inner, unknown), size in monomial.exponent:
            if unknown or inner != UNIT:
                share = _ONE if unknown or inner.exponent else min(_ONE, (self._rate(inner) * self.length) ** 2 / 8)
                total += abs(size) * self.range(inner)[1] * share
        return total

    def log_integral(self, monomial: Monomial, growth: mpq, beyond: float = 0) -> mpfr:
        """The weight is exp(growth * t). An endless region may leave out the t up to `beyond`."""
        integrand, start = self.weighted(monomial, growth), LOGS.log(self.start)
        if not self.endless:
            return start + self.highest(integrand) + LOGS.log(self.length)
        power, logs = integrand.power, integrand.logs + max(ZERO, mpq(integrand.loglogs))
        if not power and logs < -1:
            rest = LOGS.log(self.unit / (-mpq(logs) - 1)) + LOGS.log1p(beyond / self.unit) * (mpq(logs) + 1)
            return start + self._highest_exponent(integrand) + rest
        # Part of the decay makes the integral converge, and the rest keeps the other factors bounded.
        rates = [rate for rate in (mpq(power), mpq(power, 2), mpq(1)) if rate > 0][
            : 3 if logs or monomial.exponent else 1
        ]
        return start + min(
            self.highest(integrand.times(Monomial(-rate))) - LOGS.log(rate) - mpfr(beyond) * rate for rate in rates
        )

    def is_steep(self, monomial: Monomial, growth: mpq) -> bool:
        if abs(mpq(self.weighted(monomial, growth).power)) > _STEEPEST_POWER:
            return True
        slopes = (abs(size) * self.range(inner)[1] * self._rate(inner) for (inner, _), size in monomial.exponent)
        return any(slope > _STEEPEST_EXPONENT for slope in slopes)

    def weighted(self, monomial: Monomial, growth: mpq) -> Monomial:
        """Return what is integrated over t. Irrational powers may miss a borderline by their rounding."""
        power = monomial.power - growth - self.way
        return monomial._replace(power=power if abs(power) * 2**200 > 1 else 0)

    def trend(self, monomial: Monomial) -> int | None:
        """Return 1 if a monomial grows without bound in the end, -1 if it tends to 0, 0 if neither; or None."""
        growing = {ELL: (self.unit * -monomial.power, NOUGHT)} if monomial.power else {}
        for (inner, unknown), size in monomial.exponent:
            if (trend := self.trend(inner)) is None:
                return None
            if trend > 0:
                known, slack = growing.get(plain := inner.roughened(False), (NOUGHT, NOUGHT))
                growing[plain] = (known, slack + abs(size)) if unknown else (known + size, slack)
        if not growing:
            return gmpy2.sign(monomial.logs or monomial.loglogs)
        if (lead := self.dominant(list(growing))) is None:
            return None
        known, slack = growing[lead]
        return gmpy2.sign(known) if abs(known) > slack else None

    def dominant(self, monomials: list[Monomial]) -> Monomial | None:
        """Return the monomial that is largest in the end, if that is known."""
        lead = monomials[0]
        for other in monomials[1:]:
            if (trend := self.trend(other.over(lead))) is None:
                return None
            lead = other if trend > 0 else lead
        return lead
