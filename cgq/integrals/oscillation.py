"""The integral or the sum of a curve that oscillates many times, at a cost that does not grow with their number.

Where a harmonic's amplitude is smooth over many of its periods, they cancel, and only the two ends of that stretch
add anything. So the support is cut into stretches. On each, the fast harmonics are replaced by their end
corrections, and what is left oscillates little, and is integrated in the usual way.

A smooth amplitude is analytic on a box as high as the block is long. Moving the path of integration up to that height
shows that, but for the ends, a harmonic of frequency w adds a share of at most exp(16 - w length).
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from cgq.enclosure.blocks import Block, Unsettled, take_largest_first
from cgq.enclosure.bounder import Bounder, NoEnclosure
from cgq.enclosure.gamma_ratios import with_gamma_ratios
from cgq.enclosure.sums import LOG_GROWTH
from cgq.engine.measure import Measure, Point, Support
from cgq.errors import InputError
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Arithmetic, Curve, Real, constant, is_infinite, rational
from cgq.formula.judge import Judge
from cgq.formula.values import ONE, ZERO, Value
from cgq.integrals import end_corrections as ends
from cgq.integrals.continuous import judge_tails
from cgq.integrals.extents import Extent, beyond, extent
from cgq.integrals.goal import Goal, Integrator, Tally, added
from cgq.integrals.waves import Harmonic, Waves
from cgq.sampling.evaluation import ROUGH_BITS, Sampler

_SPARE_BITS = 10
"""The envelope's bounds count so much more, since its amplitudes may partly cancel."""
_OVERLOOKED = 2.0**-16
"""A survey follows the periods of whatever is not this small beside the rest, whatever the tolerance."""
_MOST_BLOCKS = 600
"""A few seconds' search for smooth stretches, after which the curve is integrated as it stands."""
_OVERLAP = mpq(1, 1024)
"""A block is bounded this share of a unit past its ends, so that a kink on the border between two is inside both."""
_SAMPLED_AT = (mpq(3, 101), mpq(42, 101), mpq(98, 101))
"""The shares of a block at which the curve's size is sampled: near both ends and inside, and not round."""


class Setting(NamedTuple):
    """The weight, as the harmonics of g see it. x is its standard variable."""

    measure: Measure
    discrete: bool
    weighted: Callable[[Curve], Curve]
    """Takes a function of the final x, and returns its product with the density or the pmf."""
    plain: Callable[[Curve | None, Support], Integrator]
    """Integrates such a function, or else g itself, over a part of the support."""


class _Stretch(NamedTuple):
    block: Block
    fast: int
    """How many harmonics, from the highest frequency down, are replaced by their end corrections."""


def by_stretches(g: Curve, waves: Waves, setting: Setting, goal: Goal) -> Tally | None:
    """Return the integral, or None if the usual way will do. Raises if that of the modulus diverges."""
    with gmpy2.context(precision=64):
        try:
            return _Oscillating(g, waves, setting).integral(goal)
        except NoEnclosure, Unsettled, InputError:  # a part of g may lack values where g needs none
            return None


class _Oscillating:
    def __init__(self, g: Curve, waves: Waves, setting: Setting) -> None:
        self.waves, self.setting, self._judge = waves, setting, Judge()
        self._curve = setting.weighted(g)
        self.sampler = Sampler(setting.weighted(waves.without((), self._angle)), ROUGH_BITS)
        """Of the sum of all harmonics, since g itself may be 0 between the integers, as x % 2 == 0 is."""
        self.bounder = Bounder(with_gamma_ratios(setting.weighted(waves.envelope)), every_point=setting.discrete)
        self._slope = cache(self._simplified_slope)
        rates = {harmonic: self._rate(harmonic) for harmonic in waves.harmonics}
        self.rates = dict(sorted(((key, rate) for key, rate in rates.items() if rate), key=lambda item: -item[1]))
        """The harmonics that oscillate, the fastest first."""

    def _simplified_slope(self, harmonic: Harmonic) -> Real:
        """Return a frequency in the final x. It is exactly 0 where the angles cancel, as in cos(x) cos(2x) cos(3x)."""
        angle = self.waves.angle(harmonic)
        return self._judge.simplified(lambda arithmetic: angle(arithmetic, ONE) - angle(arithmetic, ZERO))

    def _angle(self, harmonic: Harmonic) -> Curve:
        slope, angle = self._slope(harmonic), self.waves.angle(harmonic)
        return lambda arithmetic, x: slope(arithmetic) * x + angle(arithmetic, ZERO)

    def _frequency(self, harmonic: Harmonic, bits: int) -> mpfr:
        scale = self.setting.measure.placement.scale
        return approximate(lambda arithmetic: self._slope(harmonic)(arithmetic) * scale(arithmetic), bits)

    def _rate(self, harmonic: Harmonic) -> mpfr:
        """Return the radians by which a harmonic turns in a unit of x. On the integers, at most one counts."""
        rate = abs(self._frequency(harmonic, 64))
        if not self.setting.discrete:
            return rate
        with gmpy2.context(precision=(bits := 128 + max(0, gmpy2.get_exp(rate)))):
            turn = abs(gmpy2.remainder(self._frequency(harmonic, bits), 2 * gmpy2.const_pi()))
            return min(mpfr(1), turn) if turn > gmpy2.div_2exp(rate, bits - 16) else mpfr(0)

    def integral(self, goal: Goal) -> Tally | None:
        if not self.rates:
            return None
        with suppress(NoEnclosure):  # this only refuses early, since the stretches have bounds of their own
            judge_tails(self._curve, self.setting.measure)
        partition = _Partition(self, goal)
        if not any(fast for _, fast in partition.stretches) and partition.error < _OVERLOOKED * partition.size:
            return None
        share = goal._replace(floor=goal.allowed(partition.size) / (4 * len(partition.stretches) + 1))
        parts = [Tally(goal.within(partition.error), partition.size, partition.samples)]
        for block, fast in partition.stretches:
            support, dropped = partition.support(block), list(self.rates)[:fast]
            slow = self.waves.without(dropped, self._angle) if fast else None
            parts.append(self.setting.plain(slow, support)(share))
            for end, way in zip(support, (1, -1)):
                if (x := rational(end.standard)) is not None:
                    parts += [self._correction(harmonic, x, way, share) for harmonic in dropped]
        return added(parts, goal)

    def _correction(self, harmonic: Harmonic, x: mpq, way: int, goal: Goal) -> Tally:
        """Return what a harmonic adds at an end, from which the stretch runs one way. The step is about a radian."""
        setting, bits = self.setting, ends.correction_bits(goal)
        step = mpq(mpfr(1 / self.rates[harmonic], 8))
        step = mpq(math.floor(step)) if setting.discrete else step
        samplers = [Sampler(setting.weighted(partial(self._amplitude, harmonic, index)), bits) for index in (0, 1)]

        def angle(arithmetic: Arithmetic) -> Value:
            return self._angle(harmonic)(arithmetic, setting.measure.placement.final(arithmetic, x))

        def value(index: int) -> mpc:
            c, s = (sampler.quietly(x + way * index * step) for sampler in samplers)
            if c is None or s is None:
                raise NoEnclosure("")
            return mpc(c, -s) * phase

        # Whole turns take bits of their own: in the angle, and on the integers in the frequency.
        turns = gmpy2.get_exp(self._frequency(harmonic, 64) / self.rates[harmonic]), gmpy2.get_exp(approximate(angle))
        with gmpy2.context(precision=(exact := bits + max(0, *turns))):
            frequency = way * self._frequency(harmonic, exact)
            phase = gmpy2.exp(mpc(0, approximate(angle, exact)))
        factors = (ends.wave_sum if setting.discrete else ends.wave_integral)(frequency, step)
        return ends.end_correction(value, factors, goal)

    def _amplitude(self, harmonic: Harmonic, index: int, arithmetic: Arithmetic, x: Value) -> Value:
        return self.waves.amplitudes(arithmetic, x).get(harmonic, (ZERO, ZERO))[index]


class _Partition:
    """The stretches for one goal. Its blocks count units: the least length over which the first harmonic is fast."""

    def __init__(self, oscillating: _Oscillating, goal: Goal) -> None:
        """Raises NoEnclosure or Unsettled."""
        self._bounder, self._setting, self._goal = oscillating.bounder, oscillating.setting, goal
        self._rates, self._sampler = list(oscillating.rates.values()), oscillating.sampler
        self._unit = mpq(mpfr((goal.bits + ends.SPARE_ORDERS + 1) / self._rates[0], 8))
        if self._setting.discrete:
            self._unit = mpq(math.ceil(self._unit))
        self._whole = Block(*map(self._index, self._setting.measure.support, (1, -1)))
        self._extent, self._found = cache(self._bounded), list[_Stretch]()
        self.size, self.error, self.samples = mpfr(0), mpfr(0), 0
        rest = take_largest_first([self._whole], self._bound, self._take, self._allowed, _MOST_BLOCKS)
        self.error += sum(map(self._bound, rest))
        self.stretches = _joined(self._found)

    def _index(self, end: Point, way: int) -> int | None:
        """Return the unit that holds an end, from which the support runs one way."""
        if is_infinite(end.standard):
            return None
        # The last integer begins a unit if it is a multiple, whereas the end of an interval closes one.
        sign = 1 if self._setting.discrete else way
        index = Judge().floor(lambda arithmetic: sign * end.standard(arithmetic) / self._unit, "an end of the support")
        return index if sign > 0 else -index - 1

    def support(self, block: Block) -> Support:
        (first, last), (low, high) = block, self._setting.measure.support
        if first is not None and first != self._whole.first:
            low = Point(constant(first * self._unit))
        if last is not None and last != self._whole.last:
            high = Point(constant((last + 1) * self._unit - self._setting.discrete))
        return Support(low, high, Judge())

    def _bounded(self, block: Block) -> Extent:
        """Bound the envelope's integral. Nothing is known of a unit that holds an end, since it runs past that."""
        (first, last), unit = block, self._unit
        self._goal.progress("surveying the amplitudes", 0, 0)
        if any(end is not None and end == outermost for end, outermost in zip(block, self._whole)):
            return Extent()
        if first is not None and last is not None:
            known = extent(self._bounder, (first - _OVERLAP) * unit, (last + 1 + _OVERLAP) * unit)
            return known.times(mpfr(int(block.length) * unit))
        distance = block.start if block.side > 0 else -block.start - 1
        return beyond(self._bounder, block.side, mpfr((distance - _OVERLAP) * unit)) if distance > 0 else Extent()

    def _bound(self, block: Block) -> mpfr:
        return gmpy2.mul_2exp(self._extent(block).whole, _SPARE_BITS)

    def _allowed(self) -> mpfr:
        return self._goal.allowed(self.size) / 4

    def _take(self, block: Block) -> bool:
        known, scale = self._extent(block), abs(block.start) if block.length == math.inf else block.length
        floor = gmpy2.div_2exp(self._allowed(), 2 * _SPARE_BITS)
        fast = sum(rate * scale >= self._rates[0] for rate in self._rates)
        if not known.is_smooth(self._goal._replace(floor=floor)):
            fast = 0
        # A tail has endless periods of each harmonic, so all must be fast. A single unit has few of any.
        if fast < (len(self._rates) if block.length == math.inf else int(block.length > 1)):
            return False
        if fast:
            left_out = known.whole * gmpy2.exp(LOG_GROWTH - self._rates[fast - 1] * scale * self._unit) + known.rough
            self.error += gmpy2.mul_2exp(left_out, _SPARE_BITS)
        self._found.append(_Stretch(block, fast))
        self._add_size(block.head)
        return True

    def _add_size(self, block: Block) -> None:
        """Guess the integral of the modulus from a few values. It only sets the aim, and too little does no harm."""
        low, high = (mpq(approximate(end.standard)) for end in self.support(block))
        heights = [self._sampler.quietly(low + share * (high - low)) for share in _SAMPLED_AT]
        self.size += sum(abs(h) for h in heights if h is not None and gmpy2.is_finite(h)) * (high - low) / len(heights)
        self.samples += len(heights)


def _joined(stretches: list[_Stretch]) -> list[_Stretch]:
    """Join neighbours that have the same fast harmonics."""
    joined: list[_Stretch] = []
    for block, fast in sorted(stretches, key=lambda stretch: (stretch.block.first is not None, stretch.block.start)):
        if joined and joined[-1].fast == fast and joined[-1].block.last == block.start - 1:
            block = Block(joined.pop().block.first, block.last)
        joined.append(_Stretch(block, fast))
    return joined
