"""The kinds of panel. Each holds samples of a weight, and integrates a function against them with an error."""

import math
from collections.abc import Sequence
from functools import cached_property
from operator import mul
from typing import Any, NamedTuple

from gmpy2 import mpfr, mpq

from cgq.errors import AccuracyError, CgqError, NoRuleError
from cgq.weights.doubles.clenshaw_curtis import POINTS, SHARES, WEIGHTS, interpolation, roughness
from cgq.weights.doubles.logarithms import LEAST_STEPS, Logarithm
from cgq.weights.doubles.rays import Frame, Ray
from cgq.weights.doubles.scan import GOLDEN, NEGLIGIBLE
from cgq.weights.doubles.vectorised import largest

ROUNDING = 2.0**-53
"""The largest relative error of rounding to a double."""
_SAFETY = 2
"""The error of a jump or a kink at any place is less than the roughness; this factor is for a cusp."""
_LONGEST_LINEAR = 4
"""A panel whose ends' distances differ by a larger ratio is sampled evenly in the logarithm of the distance."""
_END_SHARE = 2.0**-50
"""A break itself may be a pole, so the sample for it lies this far into the panel."""
_SMOOTH_RANGE = 16
"""Only logarithms that span less than this are interpolated, since the smallest inherits the largest one's error."""
_HIGHEST = 600
"""A mass this far above the scan's greatest, in the logarithm, would overflow once it is summed."""
_SLOWEST = 1e-6
"""Mass that falls off at a lower rate, for each unit of log distance, is not known to be finite."""
LONGEST_STRIDE = 2.0**7
"""Samples this far apart give a power to 1e-16 or so, and further ones would reach where it is no pure power."""
_STEADY = 0.1
"""Two measures of a power that differ by more than this show that there is none."""
_TAIL_MARGIN = 4
"""The mass beyond the last sample is only the continuation of a trend, so it may be several times larger."""


class PanelSum(NamedTuple):
    """The integral over a panel. Each field is a number, or an array if the function's values are."""

    value: Any
    size: Any
    """The integral of the modulus."""
    error: Any
    """What halving the panel would lessen."""
    noise: Any
    """What it would not."""


class Sampling(NamedTuple):
    """What the panels of one weight share."""

    logarithm: Logarithm
    shift: float
    """Their masses are in multiples of exp(shift)."""


def _weighted(factors: Sequence[float], values: Any) -> tuple[Any, Any]:
    """Return the sum of some positive factors times the values, and times their moduli."""
    if isinstance(values, list):
        return sum(terms := list(map(mul, factors, values))), sum(map(abs, terms))
    return (values.T @ factors).T, (abs(values.T) @ factors).T


class SampledPanel:
    """A few points with masses, which stand for a part of a weight."""

    masses: list[float]
    noise: float
    """The relative error of the masses."""
    depth = 0
    """How many halvings made it."""

    def places(self, frame: Frame) -> list[float]:
        """Return the points after a change of variable."""
        raise NotImplementedError

    def precise_places(self, frame: Frame) -> list[mpfr]:
        """Likewise, at the current precision."""
        raise NotImplementedError

    def integrate(self, values: Any) -> PanelSum:
        """Return the integral of a function, given its values at the places."""
        raise NotImplementedError

    def halves(self) -> Sequence[SampledPanel]:
        """Return the panels that take its place; none, if it cannot be improved."""
        return ()

    def blur(self, frame: Frame) -> float:
        """Return the mass within one double of a place, by which a jump of the function may be mislaid."""
        return 0.0

    def crowded(self, frame: Frame, places: Sequence[float]) -> tuple[float, float] | None:
        """For a density whose first places have rounded to one double: return the next double, and their mass.

        A function's change between the two doubles may go on for each halving of the distance from a break. So each
        mass counts once for each halving by which it lies nearer than one double.
        """
        return None

    def _sampled(self, sampling: Sampling, logs: Sequence[float], widths: Sequence[float]) -> list[float]:
        """Return the heights from their logarithms and those of the widths that they stand for, and set `noise`."""
        levels = [y + (width - sampling.shift) for y, width in zip(logs, widths)]
        if math.isnan(sum(levels)):
            if any(level > NEGLIGIBLE for level in levels):
                raise self._failure(next(j for j, level in enumerate(levels) if math.isnan(level)))
            levels = [-math.inf if math.isnan(level) else level for level in levels]
        if (top := max(levels)) > _HIGHEST:
            raise AccuracyError(
                f"{sampling.logarithm.label} has a narrow peak that a first look missed.\nGive it in breaks."
            )
        j = levels.index(top)
        # A logarithm is rounded to its own last bit, which is a relative error of the weight.
        self.noise = ROUNDING * (2 + abs(logs[j]) + abs(widths[j] - sampling.shift)) if top > -math.inf else 0.0
        return list(map(math.exp, levels))

    def _failure(self, index: int) -> CgqError:
        raise NotImplementedError


class _OnRay(SampledPanel):
    """Its points lie at the distances near + offset, which ascend."""

    sampling: Sampling
    ray: Ray
    near: float
    offsets: list[float]

    def places(self, frame: Frame) -> list[float]:
        return frame.doubles(self.ray, self.near, self.offsets)

    def precise_places(self, frame: Frame) -> list[mpfr]:
        origin, step = mpfr(frame.exact(self.ray.at(self.near))), mpfr(frame.scale * self.ray.direction)
        return [origin + step * offset for offset in self.offsets]

    def crowded(self, frame: Frame, places: Sequence[float]) -> tuple[float, float] | None:
        if (x := places[0]) != places[1]:
            return None
        spacing = math.log2(math.ulp(x)) - math.log2(abs(float(frame.scale)))
        halvings = (max(0, spacing - math.log2(self.near + offset)) for offset in self.offsets[: places.count(x)])
        mass = sum(own * (1 + count) for own, count in zip(self.masses, halvings))
        return math.nextafter(x, math.inf if frame.scale * self.ray.direction > 0 else -math.inf), mass

    def _failure(self, index: int) -> CgqError:
        return self.sampling.logarithm.failure(self.ray, self.near + self.offsets[index])


class ChebyshevPanel(_OnRay):
    """A density between two distances, under the Clenshaw-Curtis rule."""

    def __init__(
        self,
        sampling: Sampling,
        ray: Ray,
        near: float,
        far: float,
        depth: int = 0,
        parent: ChebyshevPanel | None = None,
    ) -> None:
        """If a `parent` is given, this is one of its halves, and interpolates its samples."""
        self.sampling, self.ray, self.near, self.far, self.depth = sampling, ray, near, far, depth
        self._logarithmic: bool = parent._logarithmic if parent else 0 < near < far / _LONGEST_LINEAR
        if self._logarithmic:
            span = math.log1p((far - near) / near)
            self.offsets = [near * math.expm1(span * share) for share in SHARES[:-1]] + [far - near]
            widths = [math.log(span * (near + offset)) for offset in self.offsets]
        else:
            self.offsets, widths = [(far - near) * share for share in SHARES], [math.log(far - near)] * POINTS
        if not near:
            self.offsets[0] = min(max(far * _END_SHARE, sampling.logarithm.nearest(ray) / LEAST_STEPS), self.offsets[1])
        if parent:
            first, changes = parent._logs[0], [y - parent._logs[0] for y in parent._logs]
            self._logs: list[float] = [first + sum(map(mul, row, changes)) for row in interpolation(near > parent.near)]
        else:
            self._logs = sampling.logarithm.along(ray, near, self.offsets)
        self._heights = self._sampled(sampling, self._logs, widths)
        self.masses = list(map(mul, WEIGHTS, self._heights))
        self._interpolated = parent is not None
        self._halves: Sequence[SampledPanel] = ()
        if parent:
            self.noise = max(self.noise, parent.noise if parent._interpolated else 2 * parent._log_noise)
        if not near and (mass := sum(self.masses)):
            self.noise += self._heights[0] / mass * sampling.logarithm.slip(ray) / far

    def integrate(self, values: Any) -> PanelSum:
        value, size = _weighted(self.masses, values)
        return PanelSum(value, size, _SAFETY * roughness(self._heights, values), size * self.noise)

    def blur(self, frame: Frame) -> float:
        start, scale = abs(float(frame.exact(self.ray.start))), abs(float(frame.scale))
        height = min(self._heights[0], self._heights[-1])
        return height * (math.ulp(start + scale * self.near) / scale / (self.far - self.near))

    @cached_property
    def _log_noise(self) -> float:
        return ROUNDING * (2 + max(map(abs, self._logs)))

    def _is_smooth(self) -> bool:
        """Tell whether the samples fix the logarithm all over the panel, as well as they know it themselves."""
        logs = self._logs
        if not (self.near and math.isfinite(sum(logs)) and max(logs) - min(logs) < _SMOOTH_RANGE):
            return False
        return bool(roughness([1.0] * POINTS, [y - logs[0] for y in logs]) < 4 * self._log_noise)

    def halves(self) -> Sequence[SampledPanel]:
        sampling, ray, near, far, depth = self.sampling, self.ray, self.near, self.far, self.depth + 1
        if self._halves or far - near < 4 * math.ulp(far):
            return self._halves
        if not near:
            self._halves = self._peeled()
            return self._halves
        middle = math.sqrt(near) * math.sqrt(far) if self._logarithmic else near + (far - near) / 2
        parent = self if self._interpolated or (sampling.logarithm.costly and self._is_smooth()) else None
        halves = [ChebyshevPanel(sampling, ray, *ends, depth, parent) for ends in ((near, middle), (middle, far))]
        if not parent:  # the others are cheap to make again, and each new jump of an integrand would add some
            self._halves = halves
        return halves

    def _peeled(self) -> Sequence[SampledPanel]:
        """Split the panel at a break. Each time the ratio is squared, so a singularity takes at most ten panels."""
        sampling, ray, far, depth = self.sampling, self.ray, self.far, self.depth + 1
        nearest = sampling.logarithm.nearest(ray)
        if (cut := far / GOLDEN / 2.0 ** (1 << min(self.depth, 9) >> 1)) > 2 * nearest:
            return [ChebyshevPanel(sampling, ray, 0, cut, depth), ChebyshevPanel(sampling, ray, cut, far)]
        if far < 1.5 * nearest:
            return ()
        stride = min(LONGEST_STRIDE, math.sqrt(ray.extent / nearest))
        tail = PowerTail(sampling, ray, nearest, stride, at_break=True)
        if not tail.trusted:
            return ()
        return [tail, ChebyshevPanel(sampling, ray, nearest, far)]


class PowerTail(_OnRay):
    """The mass beyond the last distance that can be sampled, taken to go on as a power of the distance.

    It is lumped at that distance. Two more points, each a stride further back, measure the power and have no mass.
    """

    def __init__(self, sampling: Sampling, ray: Ray, distance: float, stride: float, at_break: bool = False) -> None:
        """`at_break` says that it lies so near one that a power is to be expected, and its mass can be trusted."""
        self.sampling, self.ray, self.distance = sampling, ray, distance
        probes = sorted(distance * stride**k for k in range(3))
        self.near, self.offsets = probes[0], [d - probes[0] for d in probes]
        logs = sampling.logarithm.along(ray, self.near, self.offsets)
        heights = self._sampled(sampling, logs, list(map(math.log, probes)))
        self._last, self._step = 0 if stride > 1 else 2, abs(math.log(stride))
        levels = [y + math.log(d) for y, d in zip(logs, probes)][:: 1 if stride > 1 else -1]
        rate, other = ((levels[k + 1] - levels[k]) / self._step for k in range(2))
        self._height, self._rate = heights[self._last], max(_SLOWEST, rate)
        steady = abs(rate - other) < _STEADY
        if not rate > _SLOWEST and self._height > math.exp(NEGLIGIBLE) and (steady or not at_break):
            raise self._unbounded(at_break)
        mass = self._height / self._rate
        self.masses = [mass * (j == self._last) for j in range(3)]
        self.trusted = at_break and steady and min(rate, other) > _SLOWEST
        if self.trusted:
            self.noise += self.noise / (rate * self._step) + _TAIL_MARGIN * abs(1 - rate / other)
            self.noise += sampling.logarithm.slip(ray) / distance * rate

    def _unbounded(self, at_break: bool) -> CgqError:
        logarithm = self.sampling.logarithm
        if at_break:
            place = logarithm.argument(self.ray, 0)
            return NoRuleError(f"{logarithm.label} is not integrable at {place}.\nCorrect it, or the support.")
        if self.distance > 2.0**64:
            return NoRuleError(f"{logarithm.label} is not integrable: its tail falls too slowly.\nCorrect it.")
        return self.refusal()

    def refusal(self) -> CgqError:
        """Return the refusal for a tail whose unknown mass matters."""
        logarithm = self.sampling.logarithm
        return AccuracyError(
            f"{logarithm.label} cannot be followed in doubles beyond {logarithm.argument(self.ray, self.distance)}, "
            "where it overflows, underflows or drops to 0, and what lies beyond may matter.\n"
            "Give its logarithm as log_density or log_times, or ask for less; if it truly ends there, give that as "
            "the end of the support."
        )

    def integrate(self, values: Any) -> PanelSum:
        last, before = values[self._last], values[1]
        growth = math.log(largest((abs(last) + 5e-324) / (abs(before) + 5e-324)) + 5e-324) / self._step
        mass, whole = self.masses[self._last], self._height / max(_SLOWEST, self._rate - max(growth, 0))
        if self.trusted:
            error = abs(last) * (mass * self.noise + _TAIL_MARGIN * (whole - mass)) + mass * abs(last - before)
        else:
            error = _TAIL_MARGIN * whole * (abs(last) + abs(before) * min(1.0, math.exp(-self._rate * self._step)))
        return PanelSum(mass * last, mass * abs(last), 0 * error, error)


class PointMasses(SampledPanel):
    """Observations, or the masses of a law on some integers."""

    def __init__(self, sampling: Sampling, points: Sequence[mpq], logs: Sequence[float], width: float = 1) -> None:
        self.sampling, self.points = sampling, points
        self.masses = self._sampled(sampling, logs, [math.log(width)] * len(logs))

    def places(self, frame: Frame) -> list[float]:
        return [float(frame.exact(x)) for x in self.points]

    def precise_places(self, frame: Frame) -> list[mpfr]:
        return [mpfr(frame.exact(x)) for x in self.points]

    def integrate(self, values: Any) -> PanelSum:
        value, size = _weighted(self.masses, values)
        return PanelSum(value, size, 0 * size, size * self.noise)

    def _failure(self, index: int) -> CgqError:
        return self.sampling.logarithm.failure(Ray(self.points[index], 1, math.inf), 0)


class IntegerRun(PointMasses):
    """A long run of integers, of which a few are sampled. Any function may differ at the rest, so all is in doubt."""

    def __init__(self, sampling: Sampling, ray: Ray, first: int, stop: int) -> None:
        self._run = ray, first, stop
        points = [ray.start + ray.direction * (first + (stop - 1 - first) * j // (POINTS - 1)) for j in range(POINTS)]
        super().__init__(sampling, points, sampling.logarithm.at(points), (stop - first) / POINTS)
        self._halves: Sequence[SampledPanel] = ()

    def integrate(self, values: Any) -> PanelSum:
        total = super().integrate(values)
        return total._replace(error=_SAFETY * total.size)

    def halves(self) -> Sequence[SampledPanel]:
        ray, first, stop = self._run
        if not self._halves:
            # Short runs are listed at once, since halving would sample most of their points twice.
            cuts = range(first, stop, POINTS) if stop - first <= 8 * POINTS else (first, (first + stop) // 2)
            self._halves = [integers(self.sampling, ray, *ends) for ends in zip(cuts, (*cuts[1:], stop))]
        return self._halves


def integers(sampling: Sampling, ray: Ray, first: int, stop: int) -> PointMasses:
    """Return the panel for the whole distances from `first` up to `stop` along a ray."""
    if stop - first > POINTS:
        return IntegerRun(sampling, ray, first, stop)
    points = [ray.start + ray.direction * k for k in range(first, stop)]
    return PointMasses(sampling, points, sampling.logarithm.at(points))
