"""The integral of a curve that oscillates all along a heavy tail, such as cos(x) times Cauchy's density.

Far out, the curve is its mean plus sinusoids of smooth amplitude, and the sinusoids are faded out by the taper
erfc((|x| - middle) / width) / 2. For a frequency w, that changes their integral by a share of the order of
exp(-(w width / 2)^2). So some tens of periods stand for all.
"""

import math
from collections.abc import Callable, Sequence
from itertools import count
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.enclosure.bounder import Bounder, NoEnclosure
from cgq.engine.measure import Measure, Point, Support
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Arithmetic, Curve, constant, is_infinite
from cgq.formula.judge import Judge
from cgq.formula.values import ZERO, Value
from cgq.integrals.continuous import Panels, judge_tails
from cgq.integrals.extents import beyond, extent
from cgq.integrals.goal import GUARD, Goal, Tally, added
from cgq.sampling.evaluation import Sampler

_SPARE_BITS = 12
"""The taper's own error is so far below the goal, since only its order of size is known."""
_PAST_THE_END = mpq(1, 2**50)
"""A finite end is known to 64 bits here, so the taper starts this share beyond it."""
_WIDTH, _SMOOTH_OVER = 3, 4
"""An amplitude that is smooth over four widths bends no more than the taper. Their product leaves a share of
exp(-(w width)^2 / 8), which is below exp(-depth^2) if w width is three times the depth."""
_MOST_BOUNDS = 500
"""About a second's search for the amplitude's last feature, after which the panels take the whole curve."""
_MOST_HALVINGS = 8
"""Each allows twice the ratio of the highest frequency to the lowest."""


class Oscillation(NamedTuple):
    """A curve's oscillation. Its sines and cosines have arguments that are linear in x."""

    frequency: mpfr
    """The lowest."""
    phases: Sequence[Curve]
    """The curve with those held at a few values, over which its mean is that over a period."""
    amplitude: Curve
    """The same with arbitrary values, so that it has every feature of the sinusoids' amplitudes."""

    def through(self, change: Callable[[Curve], Curve], scale: mpfr) -> "Oscillation":
        return Oscillation(self.frequency * scale, list(map(change, self.phases)), change(self.amplitude))

    def mean(self, arithmetic: Arithmetic, x: Value) -> Value:
        return sum((phase(arithmetic, x) for phase in self.phases), ZERO) / len(self.phases)


class Tapered:
    def __init__(self, curve: Curve, oscillation: Oscillation, measure: Measure) -> None:
        self._curve, self._oscillation, self._measure, self._bounder = (
            curve,
            oscillation,
            measure,
            Bounder(oscillation.amplitude),
        )
        self._ways = [way for end, way in zip(measure.support, (-1, 1)) if is_infinite(end.standard)]
        self._least = mpq(max((abs(approximate(end.standard)) for end in measure.support.finite_ends()), default=0))

    def __call__(self, goal: Goal) -> Tally:
        """Raises if the integral of the modulus diverges."""
        with gmpy2.context(precision=64):
            try:
                judge_tails(self._curve, self._measure, self._ways, mpfr(2 * self._least + 1))
                return self._faded(goal)
            except NoEnclosure:
                return Panels(self._curve, self._measure, goal.progress)(goal)

    def _faded(self, goal: Goal) -> Tally:
        """Raises NoEnclosure if the amplitude is not seen to be smooth from some place on."""
        depth = math.sqrt((goal.bits + _SPARE_BITS) * math.log(2))
        width = mpq(mpfr(_WIDTH * depth / self._oscillation.frequency, 16))
        start, (low, high) = self._least * (1 + _PAST_THE_END) + width, self._measure.support
        while True:
            cuts = {way: Point(constant(way * start)) for way in self._ways}
            inner = self._over(self._curve, cuts.get(-1, low), cuts.get(1, high), goal)
            negligible = goal.allowed(inner.size) / _MOST_BOUNDS
            if (
                last := max(self._last_feature(way, start, width * _SMOOTH_OVER, negligible) for way in self._ways)
            ) == start:
                break
            start = last
        goal, parts = goal._replace(floor=goal.allowed(inner.size) / 4), [inner]
        for way, cut in cuts.items():
            parts.append(self._over(self._oscillation.mean, *((cut, high) if way > 0 else (low, cut)), goal))
            if beyond(self._bounder, way, mpfr(start)).whole > negligible:
                parts.append(self._tapered_part(way, start, width, depth, goal))
        total = added(parts, goal)
        return total._replace(value=total.value + goal.within(goal.allowed(total.size)))

    def _over(self, curve: Curve, low: Point, high: Point, goal: Goal) -> Tally:
        return Panels(curve, self._measure.density_cut_to(Support(low, high, Judge())), goal.progress)(goal)

    def _last_feature(self, way: int, start: mpq, scale: mpq, negligible: mpfr) -> mpq:
        """Return a distance, from `start` on, past which the amplitude changes no faster than over a scale."""
        waiting: list[tuple[mpq, mpq | None]] = [(start, None)]
        for _ in range(_MOST_BOUNDS):
            if not waiting:
                return start
            near, far = waiting.pop()
            if far is None:
                if beyond(self._bounder, way, mpfr(near)).rough > negligible:
                    waiting += [(near, 2 * near), (2 * near, None)]
                continue
            known = extent(self._bounder, *sorted((way * near, way * far)))
            # Being smooth over a short interval says too little.
            if (known.rough if far - near >= scale else known.whole) * (far - near) > negligible:
                if far - near < 2 * scale:
                    return far
                waiting += [(near, (near + far) / 2), ((near + far) / 2, far)]
        raise NoEnclosure("")

    def _tapered_part(self, way: int, start: mpq, width: mpq, depth: float, goal: Goal) -> Tally:
        """Integrate the tapered sinusoids by the trapezoidal rule. Being known to be smooth, they need no survey."""
        curve, mean = Sampler(self._curve, goal.bits + 8), Sampler(self._oscillation.mean, goal.bits + 8)

        def term(t: mpfr) -> mpfr:
            """The distance from the start, in widths, follows t; below 0 it vanishes doubly exponentially."""
            rise = gmpy2.exp(t - (crowding := gmpy2.exp(-t)))
            x = way * (start + width * (distance := gmpy2.log1p(rise)))
            if (height := curve.quietly(x)) is None or (level := mean.quietly(x)) is None:
                raise NoEnclosure("")
            slope = width * rise / (1 + rise) * (1 + crowding)
            return mpfr((height - level) * gmpy2.erfc(distance - depth) / 2 * slope)

        first, last = -2 * math.log(depth) - 0.5, 2 * depth
        terms: list[mpfr] = []
        with gmpy2.context(precision=goal.bits + GUARD + max(0, gmpy2.get_exp(mpfr(start / width)))):
            step, before = mpfr(6 / depth**2), gmpy2.inf()
            for halvings in count():
                wanted = range(math.floor(first / step), math.ceil(last / step) + 1)
                for k in wanted:
                    goal.progress("sampling the tail", k - wanted.start, len(wanted))
                    terms += [term(k * step)] if k % 2 or not halvings else []
                value, size = step * gmpy2.fsum(terms), mpfr(step * gmpy2.fsum(map(abs, terms)), 64)
                if (error := abs(value - before)) <= goal.allowed(size):
                    break
                if halvings == _MOST_HALVINGS:
                    raise NoEnclosure("")
                step, before = step / 2, value
        return Tally(goal.number(value) + goal.within(error), size, len(terms))
