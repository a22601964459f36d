"""The trapezoidal rule on one panel, after a double-exponential change of variable x(t)."""

from collections.abc import Callable
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr

from cgq.engine.coefficients.density.grids import Side, Span, sides
from cgq.engine.coefficients.density.sampling import DEEPEST, Sampler
from cgq.engine.coefficients.density.survey import Survey
from cgq.engine.progress import Progress
from cgq.errors import AccuracyError
from cgq.formula.interpreter import FormulaError

_SCOUT_STEP = 1 / 16
"""The spacing in t of the samples taken whether or not they matter."""
_GUARD = 32
_FARTHEST = 1 << 29
"""Distances stay within 2^-+this, inside MPFR's range."""


class Sample(NamedTuple):
    x: mpfr
    mass: mpfr
    """f(x) dx/dt: times the step, it is the sample's weight."""


class Panel:
    """Samples at t = k * step, kept only as far as they matter.

    Each is placed by its distance from the nearer end, so a singularity there loses nothing.
    """

    def __init__(self, span: Span, survey: Survey, step: float, count: int) -> None:
        self.span, self._survey, self._sides = span, survey, sides(span)
        self._bulk, self._count = survey.bulk(self._sides[0]), count
        self._slow = len(self._sides) == 1 and survey.decays_slowly(self._sides[0])
        self.step = step
        self.samples: dict[int, Sample] = {}

    def restart(self, sampler: Sampler, bits: int) -> None:
        """Begin a level with samples that span the panel, out to where the survey found its mass."""
        self._sampler, self._bits, self.samples = sampler, bits, {}
        if len(self._sides) == 2:
            with gmpy2.context(precision=bits + _GUARD):
                self._length = self._measure_length()
        stride = max(1, round(_SCOUT_STEP / self.step))
        reaches = [self._survey.reach(side, bits, self._count) for side in self._sides]
        for way, (nearest, farthest) in zip((-1, 1), reaches * 2):
            outwards, k = way > 0 and len(self._sides) == 1, 0
            while self._sample(k) < 2 * farthest if outwards else 2 * self._sample(k) > nearest:
                k += way * stride

    def halve(self) -> None:
        self.step /= 2
        self.samples = {2 * k: sample for k, sample in self.samples.items()}

    def spread(self, matters: Callable[[Sample], bool], most: int, progress: Progress) -> bool:
        """Sample next to every sample that matters; tell whether any was added. Raises past `most` samples."""
        samples, before = self.samples, len(self.samples)
        pending = list(samples)
        while pending:
            k = pending.pop()
            missing = [j for j in (k - 2, k - 1, k + 1, k + 2) if j not in samples]
            if missing and matters(samples[k]):
                for j in missing:
                    self._sample(j)
                pending += missing
                progress("sampling the density", len(samples), 0)
                if len(samples) > most:
                    raise self._too_slow(samples[k].x)
        return len(samples) > before

    def _map(self, t: mpfr) -> tuple[Side, mpfr, mpfr]:
        """Return the side that x(t) lies on, its distance from the break, and |dx/dt|."""
        side = self._sides[-1 if t > 0 else 0]
        if side.extent is None and not self._slow:
            decay = gmpy2.exp(-t)
            distance = self._bulk * gmpy2.exp(t - decay)
            return side, distance, distance * (1 + decay)
        sinh, cosh = gmpy2.sinh_cosh(t)
        if side.extent is None:
            distance = self._bulk * gmpy2.exp(sinh)
            return side, distance, distance * cosh
        share = 1 / (1 + gmpy2.exp(3 * abs(sinh)))
        distance = self._length * share
        return side, distance, 3 * cosh * distance * (1 - share)

    def _measure_length(self) -> mpfr:
        left, right = (side.start for side in self._sides)
        if left.exact is not None and right.exact is not None:
            return mpfr(right.exact - left.exact)
        nudge = mpfr(right.place - left.place)
        return right.plus(nudge, self._bits) - left.plus(nudge, self._bits)

    def _sample(self, k: int) -> mpfr:
        """Take sample k, and return its distance from the break."""
        with gmpy2.context(precision=self._bits + _GUARD):
            side, distance, stretch = self._map(k * mpfr(self.step))
            octaves = gmpy2.get_exp(distance)
            depth = gmpy2.get_exp(mpfr(side.start.place)) - octaves if side.start.place else 0
            if not gmpy2.is_regular(distance) or abs(octaves) > _FARTHEST or depth > DEEPEST:
                raise self._too_slow(mpfr(side.start.place) if distance < 1 else gmpy2.inf())
            x = side.start.plus(side.direction * distance, self._bits)
            try:
                height = self._survey.checked(self._sampler(x), x)
            except FormulaError as error:
                raise self._survey.undefined(error, x) from None
            if height is not None and gmpy2.is_infinite(height):
                raise self._too_slow(x)
            # Where overflow hides the density it counts as 0. Unless it is negligible there, that
            # is a jump, and the panel does not converge.
            self.samples[k] = Sample(x, stretch * (height or 0))
        return distance

    def _too_slow(self, x: mpfr) -> AccuracyError:
        far = not gmpy2.is_finite(x) or (len(self._sides) == 1 and abs(x) > 2**100 * self._bulk)
        return AccuracyError(
            f"the integrals of the density converge too slowly, or not at all, "
            f"{'in its tail' if far else 'near x = ' + self._survey.where(x)}.\n"
            "Cut that part off with --support LO HI, mark a kink or singularity with --break X, or use a smaller n."
        )
