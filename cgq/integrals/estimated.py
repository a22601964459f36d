"""The integral of a function that works in doubles: an estimate, with its error."""

import math
import sys
from collections.abc import Callable, Sequence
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
from cgq.weights.doubles.partition import Cover, OnPoints, Partition, ones
from cgq.weights.doubles.rays import Frame, frame_of
from cgq.weights.doubles.vectorised import Vectorised, largest, quietly
from cgq.weights.mass import mass_of
from cgq.weights.spec import Weight

_LEAST_TOLERANCE = 1e-15
"""A sum of doubles cannot vouch for a smaller relative error."""
_WAYS_OUT = "Give a formula, as in g='x*sin(x)', or use gmpy2's functions"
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
    with gmpy2.context(precision=128), quietly():
        return _Estimator(weight, g, tolerance, judge).run()


class _Estimator:
    def __init__(self, weight: Weight, g: Callable[[Any], Any], tolerance: Tolerance, judge: Judge) -> None:
        self._measure, self._g, self._tolerance = weight.measure, Vectorised(g, "g"), tolerance
        self._cover: Cover = cover(weight, judge)
        self._relative = float(tolerance.relative)

    def run(self) -> EstimatedIntegral:
        measure, unit = self._measure, gmpy2.exp(self._cover.log_unit)
        mass, mass_error = self._mass(unit)
        unit, unit_error = (unit / mass, mass_error) if measure.placement.normalize else (unit, 0.0)
        unit_error += 2 * ROUNDING
        absolute, relative = float(self._tolerance.absolute / unit), self._relative

        def wanted(total: PanelSum) -> Any:
            """It is enough to meet one tolerance. The mass's error, and the last product's, take their part of it."""
            size = abs(total.value)
            allowed = (
                (absolute + relative * size + abs(absolute - relative * size)) / 2 if absolute < math.inf else absolute
            )
            return (rest := allowed / ROUNDED_UP - unit_error * size) * (rest > 0)

        partition = Partition(self._cover.panels, self._function(), frame_of(measure.placement), rounds_x=True)
        total = partition.refine(wanted)
        unknown, warnings = self._undefined(partition, total)
        error = total.error + total.noise + unknown
        if not largest(error - wanted(total)) <= 0:
            raise self._missed(partition, total, error, absolute, unit)
        error = error + unit_error * abs(total.value)
        listed = all(isinstance(each.placed.panel, (PointMasses, PowerTail)) for each in partition.sums)
        warnings += (_ALL_ZERO,) * (not listed and not largest(total.size))
        value, error = (_scaled(number, unit, largest(total.size)) for number in (total.value, error))
        values, errors = (
            number.ravel().tolist() if hasattr(number, "ravel") else [number] for number in (value, error)
        )
        return EstimatedIntegral(
            {
                "n": (str(partition.evaluations),) * len(values),
                "value": tuple(map(repr, values)),
                "error_estimate": tuple(error_text(mpfr(each)) for each in errors),
            },
            getattr(value, "shape", ()),
            "sum" if listed else "panels",
            "1.0"
            if measure.placement.normalize
            else Rounder(int(-math.log10(mass_error)) or 1 if mass_error else None).text(mass),
            Rounder(None).text(gmpy2.log(mass)),
            warnings,
        )

    def _mass(self, unit: mpfr) -> tuple[mpfr, float]:
        """Return the mass before any normalising, and its relative error."""
        measure = self._measure
        if measure.closed is not None and measure.rounded is None:
            return approximate(mass_of(measure), 100), 0.0
        wanted = min(_MASS_ERROR, self._relative / 4 or 1) if measure.placement.normalize else _MASS_ERROR
        total = Partition(self._cover.panels, ones, Frame()).refine(lambda total: wanted * total.size, allow_noise=True)
        return unit * total.value, (total.error + total.noise) / total.size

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

    def _missed(self, partition: Partition, total: PanelSum, error: Any, absolute: float, unit: mpfr) -> CgqError:
        size = largest(abs(total.value))
        if max(absolute, self._relative * size) < _LEAST_TOLERANCE * (size - largest(error)):
            return _too_fine()
        reached = (
            f"the error of the integral is still {Rounder(2).text(unit * min(largest(error), sys.float_info.max))}"
        )
        if not absolute and largest(error - abs(total.value) * _IGNORABLE**0.5) > 0 > largest(
            error - total.size * 1e-9
        ):
            return AccuracyError(f"{reached}, and it cancels to nearly 0, so rtol cannot be met.\nGive tol as well.")
        worst = max(partition.sums, key=lambda each: largest(each.total.error + each.total.noise)).placed
        _, place = max(
            zip(worst.panel.masses, worst.panel.places(frame_of(self._measure.placement).after(worst.frame)))
        )
        if isinstance(worst.panel, IntegerRun):
            return AccuracyError(
                f"{reached}: the law has too many points to sum one by one, near x = {place:.6g}.\n{_WAYS_OUT}."
            )
        if isinstance(worst.panel, PowerTail):
            return AccuracyError(
                f"{reached}: it diverges, or converges too slowly for doubles, beyond x = {place:.6g}.\n"
                f"{_WAYS_OUT}; or narrow the support."
            )
        return AccuracyError(
            f"{reached}, most of it near x = {place:.6g}.\nRaise the tolerance, or give a singularity there in breaks; "
            "a formula for g can reach any tolerance."
        )


def _too_fine() -> InputError:
    return InputError(f"g works in doubles, which cannot meet so small a tolerance.\n{_WAYS_OUT}.")


def _scaled(number: Any, unit: mpfr, size: float) -> Any:
    """Multiply by a factor that may itself lie beyond the doubles."""
    root = float(gmpy2.sqrt(unit))
    if size and not sys.float_info.min / ROUNDING < size * root * root < math.inf:
        raise AccuracyError(
            f"the integral is about {Rounder(2).text(unit * size)}, beyond the range of doubles.\n"
            "Use normalize=True; with log_density or log_times, the result has log_mass."
        )
    return number * factor if sys.float_info.min < (factor := float(unit)) < math.inf else number * root * root
