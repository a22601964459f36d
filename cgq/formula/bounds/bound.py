"""Bound a curve over a region, along every branch that it may take there."""

from collections.abc import Sequence
from functools import cached_property

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.formula.arithmetic import Curve
from cgq.formula.bounds.bounding import Bounding
from cgq.formula.bounds.monomials import CONSTANT, NOUGHT, Monomial, Opaque, Starved, Terms, Unbounded
from cgq.formula.bounds.regions import LOGS, Region, Scales, Stretch
from cgq.formula.bounds.series import Series
from cgq.formula.bounds.sums import ORDINARY_ORDER, Effort
from cgq.formula.bounds.table import PRIMITIVES
from cgq.formula.interpreter import FormulaError
from cgq.formula.values import NotRational, OutOfRange, Undefined

FINAL_BITS = 1216
"""Near a break, what cancels at this precision is taken to be 0. It spans the doubles."""
_LONG_ORDER = 7
"""Enough for a 0/0 of the fifth order."""
_MOST_BRANCHES = 32
_ALL_MOMENTS = 1 << 30
_NOTHING = -gmpy2.inf()


class Bound:
    """What is known of a curve over a region. Sizes are natural logarithms."""

    guessed = False

    def __init__(
        self, series: Series, branches: Sequence[Terms] | None, switches: Sequence[Curve], chosen: bool = True
    ) -> None:
        """`chosen` tells whether the branches rest on assumed signs."""
        self._series, self.region, self.branches = series, series.region, branches
        self.bounded = bool(branches)
        self.undefined = branches == []
        """Whether the curve seems to have no value anywhere in the region."""
        self.switches = switches
        """Parts of the curve that may vanish in the region, and so give it a kink, a jump or a singularity."""
        self._smooth: list[tuple[Monomial, mpfr]] = []
        self._rough: list[tuple[Monomial, mpfr]] = []
        for index, terms in enumerate(branches or ()):
            for monomial, (middle, radius) in terms.items():
                # Far along a tail, the choices leave alone the terms that every branch has.
                shared = self.region.endless and all(
                    other.get(monomial) == (middle, radius) for other in branches or ()
                )
                smooth = (shared or not chosen) and self.region.is_smooth(monomial)
                if not (shared and index):
                    (self._smooth if smooth else self._rough).append((monomial, LOGS.log(abs(middle) + radius)))
        self._masses: dict[tuple[bool, mpq], mpfr] = {}

    def _context(self) -> gmpy2.context:
        return gmpy2.context(precision=self._series.effort.bits)

    def _mass(self, terms: Sequence[tuple[Monomial, mpfr]], growth: mpq, beyond: float = 0) -> mpfr:
        region = self.region
        if not self.bounded:
            return gmpy2.inf()
        with self._context():
            if beyond and isinstance(region, Scales):
                sizes = [size + region.log_integral(monomial, growth, beyond) for monomial, size in terms]
            else:
                sizes = [size + region.log_integral(monomial, growth) for monomial, size in terms]
        if any(map(gmpy2.is_nan, sizes)):
            return gmpy2.inf()
        return LOGS.add(max(sizes), LOGS.log(len(sizes))) if sizes else _NOTHING

    def mass(self, growth: mpq, beyond: float = 0) -> mpfr:
        """Bound the integral of the curve's size. See Scales.log_integral for the arguments."""
        return self._mass(self._smooth + self._rough, growth, beyond) if beyond else self._remembered(True, growth)

    def rough_mass(self, growth: mpq) -> mpfr:
        """Bound the part of that integral which samples could miss."""
        return self._remembered(False, growth)

    def _remembered(self, whole: bool, growth: mpq) -> mpfr:
        if (known := self._masses.get((whole, growth))) is None:
            others = [term for term in self._smooth if whole or self.region.is_steep(term[0], growth)]
            known = self._masses[whole, growth] = self._mass(self._rough + others, growth)
        return known

    @cached_property
    def sign(self) -> int | None:
        """The sign that the curve is seen to keep."""
        with self._context():
            signs = {self._series.sign(terms) for terms in self.branches or ()}
        return signs.pop() if len(signs) == 1 else None

    @property
    def regular(self) -> bool:
        """Whether all of the curve is smooth, with only whole powers of the distance from the anchor."""
        return self.bounded and not self._rough and all(_is_regular(monomial) for monomial, _ in self._smooth)

    def value(self) -> tuple[mpfr, mpfr] | None:
        """Return the midpoint and the radius, over a region that is one point."""
        if not self.branches or self.switches:
            return None
        middle = radius = NOUGHT
        with self._context():
            for monomial, ball in self.branches[0].items():
                if monomial.exponent and dict(monomial.exponent).keys() != {CONSTANT}:
                    # Even its logarithm overflows, as that of exp(-x^1e20) may, and only its size is known.
                    radius += (abs(ball[0]) + ball[1]) * gmpy2.exp(self.region.highest(monomial))
                else:
                    factor = gmpy2.exp(dict(monomial.exponent).get(CONSTANT, NOUGHT))
                    middle, radius = middle + ball[0] * factor, radius + ball[1] * factor
        return middle, radius

    def finite_moments(self) -> tuple[int | None, bool]:
        """For an endless region, return how many moments surely converge, and whether the next surely diverges.

        None stands for all. Towards a finite place, only the mass is in question.
        """
        region = self.region
        assert isinstance(region, Scales) and region.endless
        if not self.branches:
            return 0, False

        def converges(monomial: Monomial, order: int) -> bool:
            return region.trend(region.weighted(monomial, mpq(order)).times(Monomial(0, 1, 1))) == -1

        with self._context():
            monomials = [monomial for monomial, _ in self._smooth + self._rough]
            low, high = 0, _ALL_MOMENTS if region.way > 0 else 0
            if all(converges(monomial, high) for monomial in monomials):
                return None, False
            while low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if all(converges(m, middle) for m in monomials) else (low, middle)
            leads = [self._series.factor(terms) if terms else None for terms in self.branches]
            trends = [
                lead and region.trend(region.weighted(lead.monomial, mpq(low)).times(Monomial(0, 1, 1)))
                for lead in leads
            ]
        return low, all(trend in (0, 1) for trend in trends)


class Bounder:
    """Bounds one curve over many regions."""

    def __init__(self, curve: Curve) -> None:
        self._curve = curve
        self._arithmetics: dict[int, Bounding] = {}

    def __call__(self, region: Region, bits: int, thorough: bool = True) -> Bound:
        """Return a bound. If `thorough`, longer series are tried where terms cancel towards an end.

        Raises Opaque if the curve is a Python function, or uses a primitive of which nothing is known.
        """
        bits = -(-bits // 64) * 64
        try:
            bound, spoiled = self._attempt(region, Effort(bits, ORDINARY_ORDER, bits >= FINAL_BITS))
        except Starved:
            bound, spoiled = self._attempt(region, Effort(FINAL_BITS, ORDINARY_ORDER, True))
        if thorough and spoiled and isinstance(region, Scales):
            return self._attempt(region, Effort(max(bits, FINAL_BITS), _LONG_ORDER, True))[0]
        return bound

    def at(self, x: mpfr, bits: int) -> Bound:
        """Bound the curve at one point. No size overflows here, and 1 + erf(x) does not cancel."""
        return self(Stretch(x, NOUGHT), bits)

    def _attempt(self, region: Region, effort: Effort) -> tuple[Bound, bool]:
        """Return a bound, and whether cancelling may be why it lacks a sign or a finite size."""
        if effort.bits not in self._arithmetics:
            self._arithmetics[effort.bits] = Bounding(effort.bits, PRIMITIVES)
        arithmetic, branches, switches = self._arithmetics[effort.bits], [], []
        choices: list[list[int]] = []
        spoiled = False
        with gmpy2.context(precision=effort.bits):
            series = Series(region, effort)
            for tried in range(_MOST_BRANCHES):
                try:
                    branches.append(arithmetic.terms(self._curve(arithmetic, arithmetic.begin(series, choices))))
                except (FormulaError, Undefined, ZeroDivisionError) as error:
                    # A branch along which the curve has no value has no mass, unless it is the bounding that failed.
                    beyond = isinstance(error, FormulaError) and error.out_of_range and not arithmetic.assuming
                    if beyond or arithmetic.blurred:
                        break
                except (Unbounded, OutOfRange):
                    break
                except NotRational:
                    raise Opaque("") from None
                finally:
                    switches += [switch.curve for switch in arithmetic.switches]
                    spoiled = spoiled or any(switch.lossy for switch in arithmetic.switches)
                while choices and len(choices[-1]) == 1:
                    choices.pop()
                if not choices:
                    bound = Bound(series, branches, switches, tried > 0)
                    return bound, spoiled or (series.losses > 0 and (not bound.bounded or _diverges(bound)))
                choices[-1].pop()
            return Bound(series, None, switches), series.losses > 0


def _is_regular(monomial: Monomial) -> bool:
    whole = monomial.power >= 0 and not (monomial.power % 1 or monomial.logs or monomial.loglogs)
    return whole and all(_is_regular(part.monomial) for part, _ in monomial.exponent)


def _diverges(bound: Bound) -> bool:
    return bound.region.endless and bound.sign is None and bound.finite_moments()[0] is not None
