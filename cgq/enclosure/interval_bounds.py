"""A bound on a curve over a finite interval, and whether samples a fraction of it apart would show all of the curve.

The bound is the curve's range in interval arithmetic. The curve is *smooth* there if it is analytic on a
box about the interval, and not much larger on the box than at the interval's ends and middle. A peak of
width s, however low, grows as exp((d / s)^2) at a distance d from the real line, or has a pole within s
of it. So no smooth curve has a peak much narrower than the interval.
"""

from contextlib import suppress
from functools import cached_property

from flint import acb, arb, ctx
from gmpy2 import mpfr, mpq

from cgq.enclosure.balls import working_precision
from cgq.enclosure.boxes import Boxes, NotAnalytic
from cgq.enclosure.cuts import nearby, sign_at
from cgq.enclosure.interval_regions import IntervalRegion
from cgq.enclosure.intervals import LINE, Interval
from cgq.enclosure.offsets import Offsets, TooFewBits
from cgq.enclosure.pruning import Pruning
from cgq.enclosure.regions import NO_VALUE, Region, Unclear, branches, is_undefined
from cgq.enclosure.sizes import LOGS, log_size
from cgq.enclosure.terms import Number, ball_of, varies
from cgq.enclosure.tracing import ExactPoint, Tracer
from cgq.enclosure.zeros import Zero, zero_between
from cgq.formula.values import ZERO, Undecided

STEEPEST = 64
"""The most that a smooth curve's logarithm changes over an interval, or over a unit of log x in a longer one.
Beyond that its mass lies so close to an edge that samples could miss it."""
_MOST_GROWTH = arb(STEEPEST // 4).exp()
"""Of a smooth curve on its box, which reaches a quarter of the interval past each end, and its whole length off the
line. A Gaussian then has at most 5.6 standard deviations in the interval."""
_MOST_BRANCHES = 32
"""Five open signs. An interval with more is quicker to halve."""
_LARGEST_RISE = 2.0**40
"""A logarithm that changes by more is not known to within 1, and is no power's within MPFR's range."""
_ROUNDING_BITS = 40
"""A bound within so many bits of the rounding error at one point may be nothing but rounding errors."""


class IntervalBound:
    """What is known of a curve from `low` to `high`. Raises Undecided if a constant in it needs more bits."""

    guessed = presumed = False

    def __init__(self, tracer: Tracer, low: Number, high: Number) -> None:
        self._tracer, self.bits = tracer, ctx.prec
        self._ends = ExactPoint(tracer.terms, low), ExactPoint(tracer.terms, high)
        self._region, self._length = IntervalRegion(tracer, *self._ends), ball_of(high - low)
        self._term: Number | None = None
        """The one analytic term that the curve is here, if there is one."""
        self._switch: Number | None = None
        """Otherwise, a part of the formula that may vanish here, and so make a kink, a jump or a singularity."""
        self.undefined = False
        """Whether the curve has no value anywhere in the interval."""
        self._branches: list[tuple[Region, Number]] = []
        self._too_few_bits = False
        self.range = LINE
        try:
            term = self._region.trace()
            self.range, self._term = self._region.analytic(term), term
            self._branches = [(self._region, term)]
        except Unclear as fault:
            self._switch, self.range = fault.switch, self._over_branches()
        except Undecided:
            raise
        except NO_VALUE as error:
            self.undefined = is_undefined(error)
        self.height = abs(self.range).high
        """A bound on the curve's modulus, which may be infinite."""
        self.bounded = self.range.finite
        self.sign = 1 if self.range.low >= 0 else -1 if self.range.high < 0 else None
        """1 if the curve is nowhere negative, -1 if it is negative throughout."""

    def _over_branches(self) -> Interval:
        tracer, x = self._tracer, self._region(self._tracer.terms.x)
        try:
            found = branches(tracer, lambda: Region(tracer.terms, x), _MOST_BRANCHES, not tracer.terms.every_point)
            self._branches = list(found)
            ranges = [region(term) for region, term in self._branches]
        except (Unclear, *NO_VALUE):
            return LINE
        return Interval(min(r.low for r in ranges), max(r.high for r in ranges)) if ranges else LINE

    @property
    def analytic(self) -> bool:
        return self._term is not None

    @cached_property
    def rough_height(self) -> arb:
        """A bound on the modulus of the part that is not smooth. It is 0 if the whole curve is."""
        if not self.bounded:
            return self.height
        with working_precision(self.bits), suppress(Unclear, Undecided):
            if self._term is not None and (size := self._size_if_smooth(self._term)) is not None:
                self.height = min(self.height, size)
                return arb(0)
            terms, errors = zip(*(Pruning(self._tracer, region)(term) for region, term in self._branches))
            if len(set(terms)) == 1 and terms[0] is not self._term and all(error < self.height for error in errors):
                self._region.analytic(terms[0])
                if (size := self._size_if_smooth(terms[0])) is not None:
                    rough = max(error.abs_upper() for error in errors)
                    self.height = min(self.height, (size + rough).abs_upper())
                    return rough
        return self.height

    def _size_if_smooth(self, term: Number) -> arb | None:
        region, length = self._region, self._length.abs_upper()
        if not varies(term):
            return ball_of(term).abs_upper()
        seen = max(region.middle(term)[0].abs_lower(), *(abs(end).low for end in region.at_ends(term)))
        box = acb(region.middle(region.terms.x)[0] + arb(0, (length * 3 / 4).abs_upper()), arb(0, length))
        with suppress(NotAnalytic, Undecided):
            boxes = Boxes(self._tracer, box, region.middle)
            if (size := boxes(term).size) <= _MOST_GROWTH * seen:
                return size
            try:
                sizes = Offsets(self._tracer, region, boxes).sizes(term)
            except TooFewBits:
                sizes, self._too_few_bits = None, True
            if sizes is None:
                return None
            if sizes.on_box <= _MOST_GROWTH * seen:
                return min(sizes.on_box, sizes.on_interval)
            if term is self._term and sizes.on_interval < self.height:  # it may now be seen to be negligible
                self.height = sizes.on_interval
        return None

    @property
    def regular(self) -> bool:
        """Whether Gauss's rule suits the curve."""
        return bool(self.rough_height == 0)

    @property
    def lacks_bits(self) -> bool:
        """Whether rounding errors are all that shows of the curve, or of its switch, so that halving will not help."""
        if self._too_few_bits:
            return True
        if (doubtful := self._term if self._switch is None else self._switch) is None:
            return False
        with working_precision(self.bits):
            if any(sign_at(end, doubtful) for end in self._ends):
                return False
            with suppress(Undecided):
                middle = ball_of(
                    ExactPoint(self._tracer.terms, nearby(self._region.middle(self._region.terms.x)[0]))(doubtful)
                )
                noise = middle.rad() * 2**_ROUNDING_BITS
                return bool(middle.contains(0) and noise > 0 and (self._term is None or self.height < noise))
        return False

    def zero(self) -> Zero | None:
        """Return a place inside at which a part of the formula vanishes and so may break the curve, if one is found."""
        with working_precision(self.bits):
            return None if self._switch is None else zero_between(self._tracer, self._switch, *self._ends)

    def mass(self, growth: mpq, beyond: float = 0) -> mpfr:
        """Return the logarithm of a bound on the modulus's integral, over a share exp(-beyond) of the interval."""
        return LOGS.sub(self._log_integral(self.height, growth), beyond)

    def rough_mass(self, growth: mpq) -> mpfr:
        """Return that for the part which samples could miss."""
        return self._log_integral(self.rough_height, growth)

    def _log_integral(self, height: arb, growth: mpq) -> mpfr:
        return LOGS.add(log_size(height), log_size(self._length))

    def finite_moments(self) -> tuple[int | None, bool]:
        return None if self.bounded else 0, False


class ScalesBound(IntervalBound):
    """The same for x = point + offset * exp(way * t), with t from 0 to `length`: many orders of magnitude at once.

    A power of the distance is smooth in t over any length. So the curve is divided by the power that
    joins its values at the two ends, and what is left is bounded.
    """

    def __init__(self, tracer: Tracer, point: Number, offset: Number, way: int, length: mpq) -> None:
        f = tracer.terms
        super().__init__(tracer.composed(point + offset * f("exp", way * f.x)), ZERO, length)
        self._way, self._log_unit, self._slope = way, log_size(ball_of(offset)), ZERO
        self._plain_height = self.height
        if self._term is None:
            return
        first, last = (log_size(abs(end).low) for end in self._region.at_ends(self._term))
        if abs(rise := LOGS.sub(last, first)) < _LARGEST_RISE:
            self._slope = mpq(round(rise)) / length
            self._term *= f("exp", -self._slope * f.x)
            self.height, self._branches = abs(self._region(self._term)).high, [(self._region, self._term)]

    @property
    def regular(self) -> bool:
        return False

    def zero(self) -> None:
        return None

    def _log_integral(self, height: arb, growth: mpq) -> mpfr:
        """The curve is weighted by exp(growth * t), and `height` bounds it once the power is divided out."""
        length, rate = nearby(self._length), growth + self._way
        bounds = ((self._plain_height, rate), (height, rate + self._slope))
        most = min(LOGS.add(log_size(size), max(ZERO, slope * length)) for size, slope in bounds)
        return LOGS.add(most, LOGS.add(self._log_unit, LOGS.log(length)))

    def rough_mass(self, growth: mpq) -> mpfr:
        steep = abs(growth + self._way + self._slope) > STEEPEST
        return self.mass(growth) if steep else super().rough_mass(growth)
