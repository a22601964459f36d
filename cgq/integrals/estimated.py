"""The integral of a function that works in doubles: an estimate, with its error."""

import math
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import gmpy2
from gmpy2 import mpfr

from cgq.engine.rounding import Rounder
from cgq.errors import AccuracyError, CgqError, InputError
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Curve
from cgq.formula.judge import Judge
from cgq.integrals.bracket import error_text
from cgq.integrals.tolerance import ROUNDED_UP, Tolerance
from cgq.sampling.evaluation import ROUGH_BITS, Sampler
from cgq.weights.doubles.covering import cover
from cgq.weights.doubles.panel_kinds import ROUNDING, IntegerRun, PanelSum, PointMasses, PowerTail
from cgq.weights.doubles.partition import OnPoints, Partition, ones
from cgq.weights.doubles.rays import Frame, frame_of
from cgq.weights.doubles.vectorised import Vectorised, largest, quietly
from cgq.weights.mass import mass_of
from cgq.weights.spec import Weight

_LEAST_TOLERANCE = 1e-15
"""A sum of doubles cannot vouch for a smaller relative error."""
_WAY_OUT = "Write every function as a formula"
_BITS = 128
"""The precision of the factors that may lie beyond the doubles: their logarithms take up to 40 bits."""
_BOUNDLESS = sys.float_info.max / 4
_CANCELLED = 1e-4
"""An integral this much smaller than that of |g| has lost so many digits that they are why a tolerance is missed."""
_MASS_ERROR = 1e-13
"""The mass that a result reports is sought this well, unless the tolerance needs more."""
_IGNORABLE = 2.0**-40
"""Points where g fails count as an error if they can hold no more than this share of the integral of |g|."""
_ALL_ZERO = "g is 0 at every point tried, so the integral is taken to be 0. If g has a narrow peak, give it in breaks."


class EstimatedIntegral(NamedTuple):
    columns: dict[str, tuple[str, ...]]
    """Those of an Integral, with a row for each entry of g's values."""
    shape: tuple[int, ...]
    method: str
    mass: str
    log_mass: str
    warnings: tuple[str, ...]


def in_doubles(curve: Curve) -> Callable[[float], float]:
    """Return a formula as a function of doubles."""
    sampler = Sampler(curve, ROUGH_BITS)

    def function(x: float) -> float:
        value = sampler.quietly(mpfr(x, 53))
        return math.nan if value is None else float(value)

    return function


def estimate(weight: Weight, g: Callable[[Any], Any], tolerance: Tolerance, judge: Judge) -> EstimatedIntegral:
    """Raises unless every entry of the integral meets the tolerance."""
    with gmpy2.context(precision=_BITS), quietly():
        return _Estimator(weight, g, tolerance, judge).run()


class _Estimator:
    """It works in multiples of a unit, in which the panels' masses are of ordinary size."""

    def __init__(self, weight: Weight, g: Callable[[Any], Any], tolerance: Tolerance, judge: Judge) -> None:
        self._measure, self._g, self._cover = weight.measure, Vectorised(g, "g"), cover(weight, judge)
        self._frame, self._relative = frame_of(weight.measure.placement), float(tolerance.relative)
        self._unit, self._unit_error = gmpy2.exp(self._cover.log_unit), 2 * ROUNDING
        self._mass, self._mass_error = self._weighed()
        if weight.measure.placement.normalize:
            self._unit /= self._mass
            self._unit_error += self._mass_error
        self._absolute = float(min(tolerance.absolute / self._unit, mpfr(_BOUNDLESS)))

    def _weighed(self) -> tuple[mpfr, float]:
        """Return the mass before any normalising, and its relative error."""
        measure, exact = self._measure, None
        if measure.closed is not None and measure.rounded is None:
            with suppress(AccuracyError):  # its series may converge too slowly
                exact = approximate(mass_of(measure), _BITS)
        if exact is not None and not any(isinstance(each.panel, PointMasses) for each in self._cover.panels):
            return exact, 0.0
        needed = self._relative / 4 or _MASS_ERROR
        wanted = needed if exact is not None else min(needed, _MASS_ERROR)
        total = Partition(self._cover.panels, ones, Frame()).refine(lambda total: wanted * total.size, allow_noise=True)
        mass, error = self._unit * total.value, (total.error + total.noise) / total.size
        if exact is None:
            return mass, error
        if abs(mass / exact - 1) > error + wanted:  # no survey vouches for a law on the integers
            raise AccuracyError(f"{measure.label} has mass at points that cgq's samples miss.\n{_WAY_OUT}.")
        return exact, 0.0

    def _wanted(self, total: PanelSum) -> Any:
        """Return the error that each entry may have: the larger tolerance, less what the unit's own error takes."""
        size = abs(total.value)
        excess = self._relative * size - self._absolute
        allowed = (self._absolute + excess * (excess > 0)) / ROUNDED_UP - self._unit_error * size
        return allowed * (allowed > 0)

    def run(self) -> EstimatedIntegral:
        partition = Partition(self._cover.panels, self._function(), self._frame, rounds_x=True)
        total = partition.refine(self._wanted)
        unknown, warnings = self._undefined(partition, total)
        error = total.error + total.noise + unknown
        if not largest(error - self._wanted(total)) <= 0:
            raise self._missed(partition, total, error)
        listed = all(isinstance(each.placed.panel, (PointMasses, PowerTail)) for each in partition.sums)
        if not listed and not largest(total.size):
            warnings += (_ALL_ZERO,)
        values = self._entries(total.value, total)
        errors = self._entries(error + self._unit_error * abs(total.value), total)
        columns = {
            "n": (str(partition.evaluations),) * len(values),
            "value": tuple(map(repr, values)),
            "error_estimate": tuple(error_text(mpfr(each)) for each in errors),
        }
        digits = max(1, int(-math.log10(self._mass_error))) if self._mass_error else None
        mass = "1.0" if self._measure.placement.normalize else Rounder(digits).text(self._mass)
        log_mass, shape = Rounder(None).text(gmpy2.log(self._mass)), getattr(total.value, "shape", ())
        return EstimatedIntegral(columns, shape, "sum" if listed else "panels", mass, log_mass, warnings)

    def _entries(self, number: Any, total: PanelSum) -> list[Any]:
        """Return the entries of a number or an array, times the unit. That may itself lie beyond the doubles."""
        if (size := self._unit * largest(total.size)) and not sys.float_info.min / ROUNDING < size < _BOUNDLESS:
            raise AccuracyError(
                f"the integral is about {Rounder(2).text(size)}, beyond the range of doubles.\n"
                "Use normalize=True; with log_density or log_times, the result has log_mass."
            )
        entries = number.ravel().tolist() if hasattr(number, "ravel") else [number]
        parts = ([float(self._unit * part) for part in (entry.real, entry.imag)] for entry in entries)
        return [complex(*pair) if isinstance(entry, complex) else pair[0] for entry, pair in zip(entries, parts)]

    def _function(self) -> OnPoints:
        """Return g of the final x, through any map."""
        if self._measure.map is None:
            return self._g
        image = in_doubles(self._measure.map)

        def mapped(places: Sequence[float]) -> Any:
            values = self._g(images := list(map(image, places)))
            for j in (j for j, x in enumerate(images) if math.isnan(x)):
                values[j] = math.nan
            return values

        return mapped

    def _undefined(self, partition: Partition, total: PanelSum) -> tuple[float, tuple[str, ...]]:
        """Return how much the points where g fails may add, if g is no larger there than nearby; and any warning."""
        if not (failures := [each.undefined for each in partition.sums if each.undefined]):
            return 0.0, ()
        mean = largest(total.size) / sum(each.share * sum(each.panel.masses) for each in self._cover.panels)
        unknown = sum(mass * max(beside, mean) for _, mass, beside in failures)
        x = max(failures, key=lambda failure: failure[1])[0]
        fault = self._g.fault(x) if self._measure.map is None else f"g of the map has no finite value at {x}"
        if not unknown < _IGNORABLE * largest(total.size):
            raise InputError(f"{fault}, where the weight is not negligible.\nMend g, or narrow the support.")
        return unknown, (f"{fault}. The weight is negligible there, so such points are left out.",)

    def _missed(self, partition: Partition, total: PanelSum, error: Any) -> CgqError:
        if not (size := largest(abs(total.value))) + largest(error) < math.inf:
            return AccuracyError("the sums of g overflow the doubles.\nScale it down.")
        if max(self._absolute, self._relative * size) < _LEAST_TOLERANCE * (size - largest(error)):
            return InputError(f"a function that works in doubles cannot meet so small a tolerance.\n{_WAY_OUT}.")
        reached = f"the error of the integral is still {Rounder(2).text(self._unit * largest(error))}"
        if not self._absolute and largest(_CANCELLED * total.size - abs(total.value)) > 0:
            return AccuracyError(f"{reached}, and it cancels to nearly 0, so rtol cannot be met.\nGive tol as well.")
        panel, frame, _ = max(partition.sums, key=lambda each: largest(each.total.error + each.total.noise)).placed
        _, x = max(zip(panel.masses, panel.places(self._frame.after(frame))))
        if isinstance(panel, IntegerRun):
            return AccuracyError(f"{reached}: the law has too many points to sum one by one.\n{_WAY_OUT}.")
        if isinstance(panel, PowerTail):
            return AccuracyError(
                f"{reached}: it diverges, or converges too slowly for doubles, beyond x = {x:.6g}.\n"
                f"{_WAY_OUT}, or narrow the support."
            )
        return AccuracyError(
            f"{reached}, most of it near x = {x:.6g}.\n"
            f"Raise the tolerance, or give a singularity there in breaks. {_WAY_OUT} to reach any tolerance."
        )
