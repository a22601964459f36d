"""The one description of a weight that the engine takes."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from gmpy2 import mpq

from cgq.formula.arithmetic import Arithmetic, Curve, Real, constant, rational
from cgq.formula.values import ONE, ZERO, Value, is_zero

if TYPE_CHECKING:
    from cgq.engine.coefficients.density.survey import Survey

Series: TypeAlias = Callable[[Arithmetic, int], Sequence[Value]]
"""The first `count` terms of a sequence."""
_NO_SHIFT, _NO_SCALE = constant(ZERO), constant(ONE)


class Point(NamedTuple):
    """A place on the line before and after the shift and scale, each as exact as it was given."""

    standard: Real
    final: Real


class Rounded(NamedTuple):
    """The rounding of the numbers in a data file."""

    digits: int
    perturbed: Callable[[int], "Measure"]
    """Given a seed, returns the measure with each number moved by its rounding error."""


class Density(NamedTuple):
    """A weight function of the standard variable, with what is known of its shape."""

    at: Curve
    breaks: tuple[Real, ...] = ()
    switches: tuple[Curve, ...] = ()
    """With the next three: see cgq.formula.structure.Landmarks."""
    centres: tuple[Curve, ...] = ()
    exponents: tuple[Curve, ...] = ()
    terms: tuple[Curve, ...] = ()
    opaque: bool = False
    """Its landmarks are not all known, so it needs a closer look."""
    constant: bool = False


class Measure(NamedTuple):
    """The law of loc + scale * X, where X, the standard variable, has these moments or density."""

    label: str
    """Names the weight in messages."""
    support: tuple[Point, Point]
    """In the order of the standard variable."""
    moments: Series | None = None
    recurrence: Series | None = None
    """alpha_0, beta_1, alpha_1, beta_2, ...: coefficient j is the last that moments 0 to j + 1 fix."""
    mass: Real | None = None
    """beta_0. It comes with `recurrence`, and stands apart since it is often the only irrational."""
    density: Density | None = None
    loc: Real = _NO_SHIFT
    scale: Real = _NO_SCALE
    normalize: bool = False
    symmetric: bool = False
    """The standard variable is known to be symmetric about 0."""
    points: float | None = None
    """The number of support points: inf for a density, None if unknown."""
    finite_moments: int | None = None
    """How many moments converge, if not all."""
    listed_moments: int | None = None
    """How many moments a list supplies or fixes."""
    rounded: "Rounded | None" = None
    survey: "Survey | None" = None
    """Where the density breaks and peaks, once `coefficients.surveyed` has looked."""

    @property
    def closed(self) -> bool:
        """Whether the moments can be had without sampling a density."""
        return self.moments is not None or self.recurrence is not None

    def exact_mass(self) -> mpq | None:
        """Return the final mass, if it is known to be rational."""
        moments = self.moments
        if self.normalize:
            return ONE
        if self.mass is not None:
            return rational(self.mass)
        return rational(lambda arithmetic: moments(arithmetic, 1)[0]) if moments else None

    def place(self, arithmetic: Arithmetic, standard: Value) -> Value:
        """Return the final x for a value of the standard variable."""
        return self.loc(arithmetic) + self.scale(arithmetic) * standard

    def unplace(self, arithmetic: Arithmetic, final: Value) -> Value:
        """Return the standard variable for a final x."""
        offset = final - self.loc(arithmetic)
        return ZERO if is_zero(offset) else offset / self.scale(arithmetic)

    def point(self, final: Real) -> Point:
        """Return the Point at a final x."""
        return Point(lambda arithmetic: self.unplace(arithmetic, final(arithmetic)), final)
