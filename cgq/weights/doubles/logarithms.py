"""The logarithm of a weight, in doubles: from a Python function, a formula, a table, or a product of those."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from operator import add
from typing import Any

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.errors import AccuracyError, CgqError, InputError, NoRuleError
from cgq.formula.arithmetic import Curve
from cgq.formula.interpreter import FormulaError
from cgq.sampling.evaluation import ROUGH_BITS, Sampler
from cgq.weights.doubles.branching import branches_between
from cgq.weights.doubles.rays import Frame, Ray
from cgq.weights.doubles.vectorised import Vectorised

NEAREST = 2.0**-990
"""No sample lies nearer than this to a break, or further than its reciprocal: the doubles end soon after."""
LEAST_STEPS = 64
"""A function of doubles is sampled no nearer to a break than so many doubles, where rounding moves a point by 1%."""
_ROUNDING_NOISE = 2.0**-40
"""A negative value this small beside the function's usual ones is an error of rounding, and counts as 0."""
_REMEMBERED = 1 << 13
"""Values of a formula that are kept: those of a few scans, which each new factor repeats."""
_FAINT = 2.0**-1000
"""A function whose values all lie below this has lost bits to underflow where its mass is."""
_NEAR_UNDERFLOW = -1e6
"""MPFR underflows at a logarithm of -7e8, which one step of a scan may reach from here."""


class Logarithm:
    """The logarithm of a nonnegative function. It is -inf where that is 0, and NaN where it fails."""

    costly = False
    """A value takes so long that it pays to interpolate between values."""
    in_doubles = False
    """The function can overflow and underflow, and its argument is rounded."""

    def __init__(self, label: str) -> None:
        self.label = label

    def at(self, points: Sequence[mpq]) -> list[float]:
        raise NotImplementedError

    def along(self, ray: Ray, near: float, offsets: Sequence[float]) -> list[float]:
        """Return the values at the distances near + offset, which ascend. Unless near is 0, they are one panel's."""
        origin = ray.at(near)
        return self.at([origin + ray.direction * mpq(offset) for offset in offsets])

    def nearest(self, ray: Ray) -> float:
        """Return the least distance at which the function can be sampled."""
        return NEAREST

    def is_near_underflow(self, ray: Ray, distance: float) -> bool:
        """Tell whether a factor has lifted a weight that is so small here that a 0 further on is an underflow."""
        return False

    def slip(self, ray: Ray) -> float:
        """Return how far the ray's start lies from the double that stands for it."""
        return 0.0

    def argument(self, ray: Ray, distance: float) -> float:
        """Return a place as the x of the user's function."""
        return float(ray.at(distance))

    def fault(self, ray: Ray, distance: float) -> str:
        """Say what happens at a place where the value is NaN."""
        return f"{self.label} has no value at {self.argument(ray, distance)}"

    def branches(self, ray: Ray, near: float, far: float) -> bool:
        """Tell whether a Python function is seen to take another branch between two distances."""
        return False

    def check(self) -> None:
        """Refuse a function that the values so far show to be useless."""

    def failure(self, ray: Ray, distance: float) -> CgqError:
        return InputError(
            f"{self.fault(ray, distance)}, where it is not known to be negligible.\n"
            "Narrow the support; or, if it overflows, give its logarithm as log_density or log_times."
        )


class OfFunction(Logarithm):
    """From a Python function of doubles, which returns either the weight or its logarithm."""

    in_doubles = True

    def __init__(self, function: Callable[[Any], Any], label: str, in_logs: bool, frame: Frame) -> None:
        """`frame` leads to the function's argument."""
        self.label, self._function, self._in_logs, self._frame = label, Vectorised(function, label), in_logs, frame
        self._given, self._usual, self._greatest = function, 0.0, 0.0

    def at(self, points: Sequence[mpq]) -> list[float]:
        return self._logs([float(self._frame.exact(x)) for x in points])

    def along(self, ray: Ray, near: float, offsets: Sequence[float]) -> list[float]:
        logs = self._logs(places := self._frame.doubles(ray, near, offsets))
        start, scale = float(self._frame.exact(ray.start)), abs(float(self._frame.scale))
        if not 0 < 16 * near * scale < abs(start) or places[0] == places[-1]:
            return logs
        # So close to a break, rounding has moved the points by many roundings of their distance. The panel's mean
        # slope moves the values back, and does so exactly for a power of the distance.
        reached = [abs(x - start) / scale for x in places]
        slope = (logs[-1] - logs[0]) / math.log(reached[-1] / reached[0])
        if not math.isfinite(slope):
            return logs
        return [y + slope * math.log((near + offset) / d) for y, offset, d in zip(logs, offsets, reached)]

    def _logs(self, places: Sequence[float]) -> list[float]:
        values = self._function(places)
        if not isinstance(values, list):
            raise InputError(f"{self.label} returned an array for one point.\nReturn one number.")
        if not math.isfinite(abs(total := sum(values))) or isinstance(total, complex):
            values = [y.real if y.real < math.inf and not y.imag else math.nan for y in values]
        if self._in_logs:
            return values
        positive = sorted(y for y in values if y > 0) or [0.0]
        # The greatest value may lie beside a pole, so a middling one among the greater sets the scale.
        self._usual = max(self._usual, positive[len(positive) * 3 // 4])
        self._greatest = max(self._greatest, positive[-1])
        for x, y in zip(places, values) if len(positive) < len(values) else ():
            if y < -_ROUNDING_NOISE * self._usual:
                raise NoRuleError(f"{self.label} is negative at {x}.\nCorrect it, or the support.")
        return [math.log(y) if y > 0 else -math.inf if y <= 0 else y for y in values]

    def nearest(self, ray: Ray) -> float:
        spacing = math.ulp(float(self._frame.exact(ray.start))) / abs(float(self._frame.scale))
        return max(NEAREST, LEAST_STEPS * spacing)

    def slip(self, ray: Ray) -> float:
        start = self._frame.exact(ray.start)
        return float(abs((start - mpq(float(start))) / self._frame.scale))

    def argument(self, ray: Ray, distance: float) -> float:
        return float(self._frame.exact(ray.at(distance)))

    def fault(self, ray: Ray, distance: float) -> str:
        x = self._frame.doubles(ray, 0, [distance])[0] if distance else self.argument(ray, 0)
        return self._function.fault(x)

    def branches(self, ray: Ray, near: float, far: float) -> bool:
        return branches_between(self._given, *self._frame.doubles(ray, 0, [near, far]))

    def check(self) -> None:
        if 0 < self._greatest < _FAINT:
            raise AccuracyError(
                f"{self.label} is at most {self._greatest:.1e}, where doubles lose their digits to underflow.\n"
                "Scale it up, or give its logarithm as log_density or log_times."
            )


class OfCurve(Logarithm):
    """From a formula, or a function of gmpy2's numbers. Each value is right to a double's last bit."""

    costly = True

    def __init__(self, curve: Curve, label: str, frame: Frame) -> None:
        self.label, self._sampler = label, Sampler(curve, ROUGH_BITS)
        self._remembered = lru_cache(_REMEMBERED)(lambda x: self._log(frame.exact(x)))

    def at(self, points: Sequence[mpq]) -> list[float]:
        return list(map(self._remembered, points))

    def _log(self, x: mpq) -> float:
        try:  # a rational argument would make the formula's powers exact, and very long
            dyadic = gmpy2.popcount(x.denominator) == 1
            value = self._sampler(mpfr(x, max(ROUGH_BITS, x.numerator.bit_length())) if dyadic else x)
        except FormulaError, AccuracyError:
            return math.nan
        if value is None or gmpy2.is_infinite(value):
            return math.nan
        if value < 0:
            raise NoRuleError(f"{self.label} is negative at {float(x)}.\nCorrect it, or the support.")
        return float(gmpy2.log(value))


class OfLine(Logarithm):
    """From one piece of a table, which is straight."""

    def __init__(self, label: str, heights: Sequence[float], log_unit: float) -> None:
        """The heights at the two ends of its one ray are in multiples of exp(log_unit)."""
        self.label, self._heights, self._log_unit = label, heights, log_unit

    def along(self, ray: Ray, near: float, offsets: Sequence[float]) -> list[float]:
        first, last = self._heights
        shares = ((near + offset) / ray.extent for offset in offsets)
        heights = (first * (1 - share) + last * share for share in shares)
        return [self._log_unit + math.log(height) if height > 0 else -math.inf for height in heights]


class OfProduct(Logarithm):
    """A weight times a factor, which need have no value where the weight is 0."""

    def __init__(self, weight: Logarithm, factor: Logarithm) -> None:
        self._pair = weight, factor
        self.label = f"{weight.label} times its factor"
        self.costly, self.in_doubles = weight.costly or factor.costly, weight.in_doubles or factor.in_doubles

    @staticmethod
    def _sums(own: list[float], other: list[float]) -> list[float]:
        sums = list(map(add, own, other))
        return [y if y == -math.inf else total for y, total in zip(own, sums)] if -math.inf in own else sums

    def at(self, points: Sequence[mpq]) -> list[float]:
        return self._sums(*(each.at(points) for each in self._pair))

    def along(self, ray: Ray, near: float, offsets: Sequence[float]) -> list[float]:
        return self._sums(*(each.along(ray, near, offsets) for each in self._pair))

    def nearest(self, ray: Ray) -> float:
        return max(each.nearest(ray) for each in self._pair)

    def is_near_underflow(self, ray: Ray, distance: float) -> bool:
        weight = self._pair[0]
        return isinstance(weight, OfCurve) and weight.at([ray.at(distance)])[0] < _NEAR_UNDERFLOW

    def slip(self, ray: Ray) -> float:
        return self._pair[0].slip(ray)

    def argument(self, ray: Ray, distance: float) -> float:
        return self._pair[self._pair[1].in_doubles].argument(ray, distance)

    def fault(self, ray: Ray, distance: float) -> str:
        weight, factor = self._pair
        return (factor if math.isnan(factor.at([ray.at(distance)])[0]) else weight).fault(ray, distance)

    def branches(self, ray: Ray, near: float, far: float) -> bool:
        return any(each.branches(ray, near, far) for each in self._pair)

    def check(self) -> None:
        for each in self._pair:
            each.check()


class OfLattice(Logarithm):
    """A mass function on the integers, as the staircase that a scan can follow."""

    def __init__(self, masses: Logarithm) -> None:
        self.label, self._masses = masses.label, masses

    def at(self, points: Sequence[mpq]) -> list[float]:
        return self._masses.at(points)

    def along(self, ray: Ray, near: float, offsets: Sequence[float]) -> list[float]:
        last = ray.extent - 1
        return self.at([ray.at(math.floor(min(near + offset, last))) for offset in offsets])

    def fault(self, ray: Ray, distance: float) -> str:
        return self._masses.fault(ray, math.floor(distance))

    def check(self) -> None:
        self._masses.check()
