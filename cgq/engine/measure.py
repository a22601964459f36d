"""The one description of a weight that the engine takes.

A Measure is the law of loc + scale * X. All its facts but the Placement are about X, the standard
variable, so placing it cannot make one stale; and cutting it builds a new Measure.

Symmetry has one form throughout the engine: a `centre`, the rational value of X about which
something is known to be exactly symmetric, or None. A support has one, so do a measure, the
coefficients from step 1 and a rule's fixed nodes. Parts that share a centre make a symmetric whole.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Protocol

from gmpy2 import mpq

from cgq.formula.arithmetic import Arithmetic, Curve, KnownCurve, Real, constant, is_infinite, product, rational
from cgq.formula.judge import Judge
from cgq.formula.values import ONE, ZERO, Infinite, Value, is_zero

if TYPE_CHECKING:
    from cgq.engine.nodes.equation import Equation

type Series = Callable[[Arithmetic, int], Sequence[Value]]
"""The first `count` terms of a sequence."""
type Evaluate = Callable[[Callable[[Arithmetic], Sequence[Value]]], Sequence[Value]]
"""Runs formulas in an arithmetic of its choice."""


class Point(NamedTuple):
    """A place on the line."""

    standard: Real
    typed: Real | None = None
    """The same place in the final x, if it was given so, which may be the more exact form."""


class Support:
    """An interval. It iterates over its ends, in the order of the standard variable."""

    def __init__(self, low: Point, high: Point, judge: Judge) -> None:
        """An end that is rational or infinite becomes a constant, which exact arithmetic can read."""
        self.low, self.high = (Point(judge.simplified(end.standard), end.typed) for end in (low, high))
        left, right = self.low.standard, self.high.standard
        self.centre: mpq | None = ZERO
        if not (is_infinite(left) and is_infinite(right)):
            self.centre = rational(judge.simplified(lambda arithmetic: (left(arithmetic) + right(arithmetic)) / 2))

    @classmethod
    def between(cls, low: mpq | Infinite, high: mpq | Infinite) -> Support:
        return cls(Point(constant(low)), Point(constant(high)), Judge())

    def __iter__(self) -> Iterator[Point]:
        return iter((self.low, self.high))

    def finite_ends(self) -> list[Point]:
        return [end for end in self if not is_infinite(end.standard)]


WHOLE_LINE = Support.between(Infinite(-1), Infinite(1))


class Placement(NamedTuple):
    """What is done last: x = loc + scale * X, and perhaps a division by the mass."""

    loc: Real = constant(ZERO)
    scale: Real = constant(ONE)
    direction: int = 1
    """The sign of the scale."""
    normalize: bool = False

    @property
    def moves(self) -> bool:
        return rational(self.loc) != 0 or rational(self.scale) != 1

    def final(self, arithmetic: Arithmetic, standard: Value) -> Value:
        """Return the final x for a value of the standard variable."""
        return self.loc(arithmetic) + (ZERO if is_zero(standard) else self.scale(arithmetic) * standard)

    def standard(self, arithmetic: Arithmetic, final: Value) -> Value:
        """Return the standard variable for a final x."""
        offset = final - self.loc(arithmetic)
        return ZERO if is_zero(offset) else offset / self.scale(arithmetic)

    def point(self, final: Real, judge: Judge) -> Point:
        """Return the Point at a final x."""
        return Point(judge.simplified(lambda arithmetic: self.standard(arithmetic, final(arithmetic))), final)

    def at(self, point: Point) -> Real:
        """Return a Point's final x."""
        return point.typed or (lambda arithmetic: self.final(arithmetic, point.standard(arithmetic)))


UNPLACED = Placement()


class Rounded(NamedTuple):
    """The rounding of the numbers in a data file, or of a function that works in doubles."""

    digits: int
    perturbed: Callable[[int], ClosedForms]
    """Given a seed, returns the closed forms with each number moved by its rounding error."""
    in_doubles: bool = False
    """The numbers are samples of a Python function, and so no input that the user wrote."""


class StatedEquation(Protocol):
    """The differential equation that a weight's polynomials are said to obey."""

    judge: Judge
    """That of the request, for decisions about the equation."""

    def __call__(self, arithmetic: Arithmetic) -> Equation: ...

    def confirm(self, evaluate: Evaluate, count: int) -> None:
        """Raise InputError if it contradicts the weight's first `count` moments, or their coefficients."""


class ClosedForms(NamedTuple):
    """The moments, the recurrence or both. They hold for the whole weight, so a cut drops them together."""

    moments: Series | None = None
    recurrence: Series | None = None
    """alpha_0, beta_1, alpha_1, beta_2, ...: coefficient j is the last that moments 0 to j + 1 fix."""
    mass: Real | None = None
    """beta_0. It comes with `recurrence`, and stands apart since it is often the only irrational."""
    listed: int | None = None
    """How many moments a list supplies or fixes."""
    rounded: Rounded | None = None
    equation: StatedEquation | None = None
    feeds_back: bool = False
    """The recurrence reads its own earlier coefficients, and so loses a few bits with each, as moments do."""
    advice: str = ""
    """For a list: a sentence on what else it may mean, should no weight have it."""

    def scaled(self, factor: Real) -> ClosedForms:
        """Return those of the weight times a positive number."""
        moments, rounded = self.moments, self.rounded
        return self._replace(
            moments=moments and (lambda a, count: [factor(a) * moment for moment in moments(a, count)]),
            mass=self.mass and product(factor, self.mass),
            rounded=rounded and rounded._replace(perturbed=lambda seed: rounded.perturbed(seed).scaled(factor)),
        )


class Density(NamedTuple):
    """A weight function of the standard variable. Nothing here depends on the support."""

    at: Curve
    breaks: tuple[Real, ...] = ()
    constant: bool = False
    even: bool = False
    """f(-x) = f(x)."""
    only_said_even: bool = False
    """The weight's file says that it is even, and its formula does not show it."""


class Part(NamedTuple):
    """A term of a sum. Its final x is the sum's standard variable, and it is not normalised."""

    factor: Real
    measure: Measure


@dataclass(frozen=True, eq=False, repr=False)
class Measure:
    """A weight. Build a new one, or use the methods here; nothing else changes a field."""

    label: str
    """Names the weight in messages."""
    support: Support
    closed: ClosedForms | None = None
    """Without them, the density must be sampled."""
    density: Density | None = None
    points: float | None = None
    """The number of support points: inf for a density, None if unknown."""
    finite_moments: int | None = None
    """How many moments converge, if it is known that not all do."""
    placement: Placement = UNPLACED
    parts: tuple[Part, ...] = ()
    """For a sum: its terms. It has closed forms, or a density, only if they all have; each is sampled by itself."""
    even: bool = False
    """For a sum: its parts are mirror images about 0, but for any cut."""
    map: Curve | None = None
    """A function of the final x. A rule's nodes, and an integrand's argument, go through it last of all."""

    @cached_property
    def centre(self) -> mpq | None:
        """The centre that the density or the parts show. Step 1 finds that of closed forms, as far as it reads them."""
        even = self.even or (self.density is not None and self.density.even)
        middle, curve = self.support.centre, self.density and self.density.at
        if middle:  # only a formula can show a centre other than 0, and closed forms do not need it
            even = self.closed is None and isinstance(curve, KnownCurve) and curve.parity(middle) == 1
        return middle if even else None

    @property
    def only_said_even(self) -> bool:
        """Whether its symmetry rests on a weight file's word, which a proof must test."""
        own = self.density is not None and self.density.only_said_even
        return own or any(part.measure.only_said_even for part in self.parts)

    @property
    def rounded(self) -> Rounded | None:
        return self.closed.rounded if self.closed else None

    @property
    def listed_moments(self) -> int | None:
        return self.closed.listed if self.closed else None

    def placed(self, placement: Placement) -> Measure:
        """Return the measure shifted, scaled and perhaps normalised. Ends that were typed must be in that x."""
        return replace(self, placement=placement)

    def moved(self, outer: Placement, judge: Judge, ends: tuple[Real, Real] | None = None) -> Measure:
        """Return the measure shifted and scaled once more. `ends` are the new final ones, ascending, if typed."""
        inner = self.placement
        if outer is UNPLACED:
            return self

        def onward(x: Real) -> Real:
            return lambda arithmetic: outer.final(arithmetic, x(arithmetic))

        placement = outer._replace(normalize=inner.normalize)
        if inner.moves:
            scale = judge.simplified(lambda arithmetic: outer.scale(arithmetic) * inner.scale(arithmetic))
            direction = outer.direction * inner.direction
            placement = Placement(judge.simplified(onward(inner.loc)), scale, direction, inner.normalize)
        typed = ends[:: placement.direction] if ends else [end.typed and onward(end.typed) for end in self.support]
        low, high = (Point(end.standard, text) for end, text in zip(self.support, typed))
        return replace(self, placement=placement, support=Support(low, high, judge) if any(typed) else self.support)

    def scaled(self, factor: Real) -> Measure:
        """Return the measure times a positive number."""
        assert not self.placement.normalize
        density = self.density
        if density is not None:
            at = density.at
            density = density._replace(at=KnownCurve(lambda a, x: factor(a) * at(a, x), "scaled", [factor], [at]))
        parts = tuple(Part(product(factor, part.factor), part.measure) for part in self.parts)
        return replace(self, closed=self.closed and self.closed.scaled(factor), density=density, parts=parts)

    def marked(self, breaks: Sequence[Real]) -> Measure:
        """Return the same measure, with more breaks in its density if it has one."""
        return replace(self, density=self.density and self.density._replace(breaks=(*self.density.breaks, *breaks)))

    def mapped(self, curve: Curve) -> Measure:
        return replace(self, map=curve)

    def image(self, arithmetic: Arithmetic, standard: Value) -> Value:
        """Return the node that is printed for a value of the standard variable."""
        x = self.placement.final(arithmetic, standard)
        return x if self.map is None else self.map(arithmetic, x)

    def normalised(self, normalize: bool = True) -> Measure:
        return replace(self, placement=self.placement._replace(normalize=normalize))

    def claimed_within(self, support: Support) -> Measure:
        """Return the same weight, said to lie within a narrower support. Step 1 checks the claim."""
        assert self.density is None
        return replace(self, support=support)

    def density_cut_to(self, support: Support) -> Measure:
        """Return the part of the density on a narrower support."""
        assert self.density is not None
        return Measure(self.label, support, None, self.density, float("inf"), None, self.placement)

    def perturbed(self, seed: int) -> Measure:
        """Return the measure of rounded input, with each number moved by its rounding error."""
        assert self.rounded is not None
        return replace(self, closed=self.rounded.perturbed(seed))

    def exact_mass(self) -> mpq | None:
        """Return the final mass, if it is known to be rational."""
        if self.placement.normalize:
            return ONE
        if self.closed is None:
            return None
        moments, mass = self.closed.moments, self.closed.mass
        if mass is not None:
            return rational(mass)
        return rational(lambda arithmetic: moments(arithmetic, 1)[0]) if moments else None

    def height(self, arithmetic: Arithmetic, standard: Value) -> Value:
        """Return the final density, before any normalising, at a value of the standard variable."""
        assert self.density is not None
        return self.density.at(arithmetic, standard) / (self.placement.direction * self.placement.scale(arithmetic))

    def final_support(self) -> tuple[Real, Real]:
        """Return the ends in the final x, ascending."""
        low, high = map(self.placement.at, self.support)
        return (low, high) if self.placement.direction > 0 else (high, low)
