"""A first look at a function of doubles: where its mass lies, and how its tails end."""

import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import pairwise
from typing import Any, NamedTuple

from cgq.errors import InputError
from cgq.sequences import is_masked

TINY = 2.0**-1000
"""Smaller values have lost bits to underflow, or soon will."""
NEGLIGIBLE = 2.0**-40
"""A value this far below the greatest may be a tail's last, or a rounding error."""
_GOLDEN = (1 + math.sqrt(5)) / 2
"""Distances are multiples of this, so that none is a round number, where a function may have a pole."""
_OCTAVES = (
    ((-20, 20, 1),),
    ((-64, 64, 1), (-4, 12, 16)),
    ((-990, 990, 1), (-16, 24, 128)),
)
"""For each closer look: ranges of log2(distance), with the number of points to an octave."""
_EVEN_STEPS = (8, 64, 2048)
"""And the equal steps across each half of a finite span."""
LOOKS = range(len(_OCTAVES))
_FARTHEST = 2.0**990
_STRIDE = 256
"""The ratio of the distances between which a tail's power is measured."""


class Side(NamedTuple):
    """The points start + direction * d, for 0 < d < extent. It starts at an end, a break or 0."""

    start: float
    direction: int
    extent: float

    def at(self, distance: float) -> float:
        return self.start + self.direction * distance

    def places(self, look: int) -> Iterator[float]:
        distances = [
            _GOLDEN * 2 ** (k / steps) for low, high, steps in _OCTAVES[look] for k in range(low * steps, high * steps)
        ]
        if math.isfinite(self.extent):
            distances += [self.extent / _GOLDEN / 2**k for k in range(_OCTAVES[min(look, 1)][0][1])]
            distances += [self.extent * ((k + _GOLDEN - 1) / _EVEN_STEPS[look]) for k in range(_EVEN_STEPS[look])]
        return (x for d in distances if d < self.extent and (x := self.at(d)) != self.start)


def sides(low: float, high: float, breaks: Sequence[float]) -> list[Side]:
    """Cut a support at its breaks and 0, and halve each finite span."""
    found = []
    for left, right in pairwise([low, *sorted({x for x in (0.0, *breaks) if low < x < high}), high]):
        ends = ((left, 1), (right, -1))
        found += [Side(end, direction, right / 2 - left / 2) for end, direction in ends if math.isfinite(end)]
    return found


def quietly() -> AbstractContextManager[object]:
    """Keep numpy from printing warnings for the far places that are tried."""
    numpy = sys.modules.get("numpy")
    context: AbstractContextManager[object] = numpy.errstate(all="ignore") if numpy else nullcontext()
    return context


class Samples:
    """A function's values, each computed once. It is None where the function fails."""

    def __init__(self, function: Callable[[float], Any]) -> None:
        self._function = function
        self.values: dict[float, float | None] = {}
        self.faults: dict[float, str] = {}
        self._takes_arrays = "numpy" in sys.modules

    def __call__(self, x: float) -> float | None:
        if x not in self.values:
            self.values[x] = self._computed(x)
        return self.values[x]

    def fetch(self, places: Iterable[float]) -> None:
        """Compute many values in one call, if the function takes arrays: a call to scipy's is slow."""
        if not self._takes_arrays or len(new := [x for x in places if x not in self.values]) < 2:
            return
        try:
            values = self._function(sys.modules["numpy"].array(new)).astype(float, casting="safe").tolist()
            found = {x: value for x, value in zip(new, values, strict=True) if math.isfinite(value)}
        except Exception:  # whatever a function of one number raises when it meets an array
            self._takes_arrays = False
            return
        if found:  # one that sums or sorts an array takes it, but means something else by it
            x = sorted(found, key=found.__getitem__)[len(found) * 3 // 4]
            self._takes_arrays = math.isclose(self(x) or 0, found[x], rel_tol=NEGLIGIBLE)
        if self._takes_arrays:
            self.values |= found

    def _computed(self, x: float) -> float | None:
        try:
            result = self._function(x)
        except (ArithmeticError, ValueError) as error:
            self.faults[x] = f"raised {error!r}"
            return None
        if getattr(result, "size", 1) != 1 or not hasattr(result, "imag"):
            raise InputError(f"the function returned a {type(result).__name__} at {x}.\nReturn one number.")
        if (
            is_masked(result)
            or result.imag
            or not math.isfinite(value := float(getattr(result, "item", lambda: result)().real))
        ):
            self.faults[x] = f"returned {result}"
            return None
        return value

    def has_mass(self, x: float) -> bool:
        return (self(x) or 0) >= TINY

    def peak(self, side: Side, places: Sequence[float]) -> float | None:
        """Return the distance at about which a side has most of its mass, if it has any."""
        masses = [
            (math.log(self(x) or 0) + math.log(distance), distance)
            for x in places
            if self.has_mass(x) and (distance := abs(x - side.start))
        ]
        return max(masses)[1] if masses else None


class Tail(NamedTuple):
    """Where an infinite side is cut off."""

    distance: float
    height: float
    """The last value. It is 0 if the function itself drops to 0 there."""
    power: float
    """It falls as 1 / distance^power."""
    steady: bool
    """The power is the same over several decades."""


def tail(samples: Samples, side: Side, places: Sequence[float], peak: float) -> Tail:
    """Follow a side out until it underflows or fails, or has long been a mere power."""

    def power(near: float, far: float) -> float:
        inner, outer = (samples(side.at(distance)) or TINY for distance in (near, far))
        return (math.log(max(inner, TINY)) - math.log(max(outer, TINY))) / math.log(far / near)

    def steady(distance: float) -> bool:
        near, middle = distance / _STRIDE**2, distance / _STRIDE
        return near > peak and math.isclose(power(near, middle), power(middle, distance), rel_tol=1e-3, abs_tol=1e-3)

    last = max(abs(x - side.start) for x in places if samples.has_mass(x))
    while samples.has_mass(side.at(2 * last)):
        last *= 2
        if last > _FARTHEST or (last > 2.0**64 * peak and steady(last)):
            return Tail(last, samples(side.at(last)) or 0, power(last / _STRIDE, last), steady(last))
    beyond = 2 * last
    while side.at(last) != side.at(middle := (last + beyond) / 2) != side.at(beyond):
        last, beyond = (middle, beyond) if samples.has_mass(side.at(middle)) else (last, middle)
    height, x = samples(side.at(last)) or 0, side.at(beyond)
    if height > NEGLIGIBLE * (samples(side.at(peak)) or 0):
        if samples(x) is None:
            raise failure(samples, x)
        return Tail(beyond, 0, math.inf, steady=False)
    if steady(last):
        return Tail(last, height, power(last / _STRIDE, last), steady=True)
    return Tail(last, height, power(last * 15 / 16, last), steady=False)


def failure(samples: Samples, x: float) -> InputError:
    return InputError(
        f"the function {samples.faults[x]} at {x}, where it is not known to be negligible.\n"
        "Narrow the support, or give the density as a formula."
    )
