"""Functions of a sum of terms: Taylor's series where the sum moves little, and a cruder bound elsewhere."""

import math
from collections.abc import Callable
from itertools import count, pairwise
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.formula.bounds.monomials import (
    CONSTANT,
    ELL,
    LOG_ELL,
    NOUGHT,
    ROUGH_UNIT,
    UNIT,
    Ball,
    Monomial,
    Part,
    Starved,
    Terms,
    Unbounded,
    ball_between,
)
from cgq.formula.bounds.regions import Scales
from cgq.formula.bounds.sums import LARGEST_LOG, Factored, Sums

_SMALL = 0.25
"""exp takes a term up to this size into its series. A few such terms leave the series clearly positive."""
_WIDEST_BALL = 16
"""A ball holds a range whose ends' logarithms differ by this much, and keeps the sign of the lower."""
_ONE = mpfr(1)
_unknowns = count(1)


class Centred(NamedTuple):
    """A sum as centre + offset, which stays between `low` and `high`."""

    centre: mpfr
    offset: Terms
    low: mpfr
    high: mpfr

    @property
    def reach(self) -> mpfr:
        return max(self.high - self.centre, self.centre - self.low)


class Series(Sums):
    def centred(self, terms: Terms, allowed: Callable[[mpfr], mpfr]) -> Centred | None:
        """Split a sum, if it stays within the distance allowed from its constant term or from its middle."""
        low, high = self.range(terms)
        own, radius = terms.get(UNIT, (NOUGHT, NOUGHT))
        for centre in (own, (low + high) / 2) if gmpy2.is_finite(high - low) else ():
            offset = {monomial: ball for monomial, ball in terms.items() if monomial != UNIT}
            if radius or centre != own:
                offset[UNIT] = self.ball(own - centre, radius)
            found = Centred(centre, offset, min(low, centre), max(high, centre))
            if found.reach <= allowed(centre):
                return found
        return None

    def compose(self, argument: Centred, coefficients: list[Ball]) -> Terms:
        """Sum a Taylor series whose last coefficient holds the remainder too."""
        offset, balls = dict(argument.offset), list(coefficients)
        shift, error = offset.get(UNIT, (_ONE, NOUGHT))
        if not shift and error < min(abs(argument.centre), _ONE) * self.noise:
            del offset[UNIT]  # a rounding error, which may be all that keeps a coefficient from 0
            for k, ((middle, radius), (slope, _)) in enumerate(pairwise(coefficients)):
                radius += 2 * (k + 1) * abs(slope) * error
                lost = abs(middle) <= radius and self.vanishes(Monomial(k))
                balls[k] = (NOUGHT, NOUGHT) if lost else (middle, radius)
        middle, radius = balls.pop()
        total = self.between(middle - radius, middle + radius, not all(map(self.region.is_smooth, offset)))
        for ball in reversed(balls):
            total = self.add(self.multiply(total, offset), {UNIT: ball} if any(ball) else {})
        return total

    def _as_one_term(self, terms: Terms) -> Terms:
        """Merge a steep sum of one sign, such as x^1000, whose range taken term by term would have both."""
        if not (self.region.signed and len(terms) > 1 and any(monomial.exponent for monomial in terms)):
            return terms
        low, high = self.range(terms)
        if not (low < -1 and high > 1 and (found := self.factor(terms))):
            return terms
        spread = abs(gmpy2.log(found.high / found.low)) + self.noise
        anywhere = Monomial(exponent=frozenset({(Part(ROUGH_UNIT, next(_unknowns)), spread)}))
        return {found.monomial.times(anywhere): (found.low, NOUGHT)}

    def exp(self, terms: Terms) -> Terms:
        terms = self._as_one_term(terms)
        region, small, monomial, constant = self.region, {}, UNIT, NOUGHT
        exponent: dict[Part, mpfr] = {}
        for inner, (middle, radius) in terms.items():
            top = region.range(inner)[1]
            if radius and not radius * top <= _SMALL:
                if radius > abs(middle) * self.noise:
                    exponent[Part(inner, next(_unknowns))] = radius
                elif region.signed and not self.effort.final:
                    raise Starved
                radius = NOUGHT
            if inner == UNIT:
                constant += middle
            elif inner == ELL and isinstance(region, Scales):
                monomial, constant = monomial._replace(power=self.simplest(-middle / region.unit)), constant + middle
            elif inner == LOG_ELL:
                monomial, constant = monomial._replace(logs=self.simplest(middle)), constant + middle
            elif middle and not abs(middle) * top <= _SMALL:
                exponent[Part(inner)] = middle
            elif middle or radius:
                small[inner], radius = (middle, radius), NOUGHT
            if radius and inner in (ELL, LOG_ELL) and radius < abs(middle) * self.noise:
                continue
            if radius:
                small[inner] = NOUGHT, radius
        if abs(constant) >= LARGEST_LOG:
            exponent[CONSTANT], constant = constant, NOUGHT
        slack = abs(constant) * self.unit if constant.rc else NOUGHT
        factor = self.ball(value := gmpy2.exp(constant), value * slack)
        lead = {monomial._replace(exponent=frozenset(exponent.items())): factor}
        if not small:
            return lead
        (low, high), order = self.range(small), self.effort.order
        last = math.factorial(order - 1)
        coefficients = [self.ball(_ONE / math.factorial(k)) for k in range(order - 1)]
        coefficients.append(
            ball_between(*(mpfr(math.exp(end)) / last for end in (min(low, NOUGHT), max(high, NOUGHT))))
        )
        return self.multiply(lead, self.compose(Centred(NOUGHT, small, low, high), coefficients))

    def simplest(self, value: mpfr) -> mpq:
        """Return the rational that a rounded power stands for, so that x^a and exp(a log x) are one monomial."""
        return mpq(gmpy2.f2q(value, -(self.effort.bits - 32))) if value else mpq(0)

    def _positive(self, terms: Terms) -> Factored | None:
        found = self.factor(terms) if terms else None
        return found if found and found.low > 0 else None

    def log(self, terms: Terms) -> Terms:
        if (found := self._positive(terms)) is None:
            raise Unbounded
        return self.add(self._log_of_monomial(found.monomial), self._log_of_rest(found))

    def _log_of_monomial(self, monomial: Monomial) -> Terms:
        if monomial.loglogs:
            raise Unbounded
        total: Terms = {}
        if isinstance(self.region, Scales):
            for inner, size in ((ELL, self.region.unit * -monomial.power), (LOG_ELL, mpfr(monomial.logs))):
                if size:
                    middle, radius = self.ball(size)
                    total = self.add(total, {inner: (middle, radius), UNIT: (-middle, radius)})
        for (inner, unknown), size in monomial.exponent:
            total = self.add(total, {inner: (NOUGHT, abs(size)) if unknown else (size, abs(size) * self.unit)})
        return total

    def _log_of_rest(self, found: Factored) -> Terms:
        if (argument := self.centred(found.rest, lambda centre: centre / 2)) is None:
            return self.between(gmpy2.log(found.low), gmpy2.log(found.high), rough=True)

        def coefficient(x: mpfr, k: int) -> mpfr:
            return -((-x) ** -k) / k if k else gmpy2.log(x)

        return self._monotone(argument, coefficient)

    def _monotone(self, argument: Centred, coefficient: Callable[[mpfr, int], mpfr]) -> Terms:
        """Sum the series of a function whose derivatives are monotone."""
        last = self.effort.order - 1
        values = [coefficient(argument.centre, k) for k in range(last)]
        balls = [(value, abs(value) * self.unit * 8 if k or value.rc else NOUGHT) for k, value in enumerate(values)]
        ends = sorted(coefficient(end, last) for end in (argument.low, argument.high))
        return self.compose(argument, [*balls, ball_between(*ends)])

    def product(self, terms: Terms, count: int) -> Terms:
        """Multiply a sum by itself, so many factors in all."""
        if count == 1:
            return terms
        if any(monomial.rough for monomial in terms):  # whose square a product would not show to be positive
            return self.power(terms, mpq(count))
        root = self.product(terms, count // 2)
        square = self.multiply(root, root)
        return self.multiply(square, terms) if count % 2 else square

    def power(self, terms: Terms, index: mpq) -> Terms:
        """Raise a sum to a whole power; or to any, where the sum is not negative."""
        whole = index.denominator == 1
        if whole and self.sign(terms) == -1:
            size = self.power(self.negate(terms), index)
            return self.negate(size) if index % 2 else size
        if not terms and index > 0:
            return terms
        if (found := self._positive(terms)) is not None:
            rest = self._power_of_rest(found, index)
            if found.monomial == UNIT:
                return rest
            return self.multiply(self._raised(found.monomial, index), rest)
        if index < 0:
            raise Unbounded
        return self._up_to(terms, index, signed=whole and index % 2 == 1)

    def reciprocal(self, terms: Terms) -> Terms:
        if len(terms) == 1 and (ball := terms.get(UNIT)) and abs(ball[0]) > 2 * ball[1]:  # the commonest case
            size = abs(ball[0])
            return {UNIT: self.ball(1 / ball[0], ball[1] / (size * (size - ball[1])))}
        return self.power(terms, mpq(-1))

    def _raised(self, monomial: Monomial, index: mpq) -> Terms:
        return dict([self._folded(monomial.raised(int(index) if index.denominator == 1 else index), (_ONE, NOUGHT))])

    def _power_of_rest(self, found: Factored, index: mpq) -> Terms:
        least, most = (gmpy2.get_exp(end) * index for end in (found.low, found.high))
        if max(abs(least), abs(most), abs(index)) < LARGEST_LOG:
            if argument := self.centred(found.rest, lambda centre: centre / (2 * max(mpq(1), abs(index)))):

                def coefficient(x: mpfr, k: int) -> mpfr:
                    choose = math.prod((index - j for j in range(k)), start=mpq(1, math.factorial(k)))
                    value = x ** (int(index) - k if index.denominator == 1 else mpfr(index - k))
                    return value * choose if k else value

                return self._monotone(argument, coefficient)
            if found.high > 3 * found.low and abs(most - least) <= _WIDEST_BALL:
                low, high = sorted(end ** mpfr(index) for end in (found.low, found.high))
                return self.between(low, high, rough=True)
        return self.exp(self.multiply({UNIT: self.ball(mpfr(index))}, self._log_of_rest(found)))

    def _up_to(self, terms: Terms, index: mpq, signed: bool) -> Terms:
        """Bound a positive power of a sum that may vanish."""
        for monomial in (self.lead(terms), UNIT):
            low, high = self.range(self.divided(terms, monomial))
            if gmpy2.is_regular(size := max(-low, high)):
                top = self._power_of_rest(Factored(UNIT, {UNIT: (size, NOUGHT)}, size, size), index)
                share = self.between(-_ONE if signed else NOUGHT, _ONE, rough=True)
                return self.multiply(self.multiply(self._raised(monomial, index), top), share)
        raise Unbounded

    def sine(self, terms: Terms, quarter_turns: int) -> Terms:
        """Return the sine of a sum plus so many right angles."""
        if (argument := self.centred(terms, lambda _: _ONE)) is None:
            return self.between(-_ONE, _ONE, rough=True)
        if gmpy2.get_exp(argument.centre) > 1 << 16:  # reducing the angle would take as many bits of pi
            raise Unbounded
        sine, cosine = gmpy2.sin(argument.centre), gmpy2.cos(argument.centre)
        error = self.unit if argument.centre else NOUGHT
        turns, balls = (sine, cosine, -sine, -cosine), []
        for k in range(self.effort.order):
            value = turns[(k + quarter_turns) % 4] / math.factorial(k)
            balls.append(self.ball(value, abs(value) * error))
        balls[-1] = balls[-1][0], balls[-1][1] + argument.reach / math.factorial(self.effort.order)
        return self.compose(argument, balls)
