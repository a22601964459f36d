"""The bounding arithmetic: its values, the choices that they leave open, and the curves behind them."""

from __future__ import annotations

import operator
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.errors import CgqError
from cgq.formula import functions
from cgq.formula.accuracy import Evaluator
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.bounds.monomials import NOUGHT, UNIT, Terms, Unbounded
from cgq.formula.bounds.series import Series
from cgq.formula.estimate import Estimate
from cgq.formula.values import ZERO, Inexact, Value

_BLUNT_BITS = 128
"""A constant that reaches only into so many last bits may be lost among rounding errors."""


class Origin(NamedTuple):
    """How a value was computed, so that another arithmetic can do the same at another x."""

    operation: Callable[..., Value]
    """Takes the arithmetic, then the operands."""
    operands: tuple[Value, ...] = ()


def _arithmetical(operation: Callable[..., Value]) -> Callable[..., Value]:
    return lambda _, *operands: operation(*operands)


_ADD, _SUBTRACT, _NEGATE = _arithmetical(operator.add), _arithmetical(operator.sub), _arithmetical(operator.neg)
_MULTIPLY, _DIVIDE = _arithmetical(operator.mul), _arithmetical(operator.truediv)
_FLOOR = _arithmetical(functions.floor)


class Enclosure(Inexact):
    """A value over the whole of its arithmetic's current region. It is x itself if it has no origin."""

    __slots__ = ("_sign", "blunt", "bounding", "degree", "lossy", "origin", "terms", "varies")

    def __init__(self, bounding: Evaluation, terms: Terms, origin: Origin | None, varies: bool = False) -> None:
        self.bounding, self.terms, self.origin = bounding, terms, origin
        self.varies, self.degree = varies or origin is None, 1
        """The degree is the product of the whole powers that were multiplied out on the way to this value."""
        self.blunt = False
        """Whether rounding has swallowed a constant on the way."""
        self.lossy, bounding.losses_seen = bounding.series.losses > bounding.losses_seen, bounding.series.losses
        """Whether terms have cancelled on the way."""
        for part in origin.operands if origin else ():
            if isinstance(part, Enclosure):
                self.varies, self.blunt = self.varies or part.varies, self.blunt or part.blunt
                self.degree, self.lossy = max(self.degree, part.degree), self.lossy or part.lossy
        self._sign: int | None = None

    def lift(self, exact: mpq) -> Enclosure:
        return self.bounding.lift(exact)

    def _made(self, terms: Terms, operation: Callable[..., Value], *others: Enclosure) -> Enclosure:
        return Enclosure(self.bounding, terms, Origin(operation, (self, *others)))

    def plus(self, other: Enclosure) -> Enclosure:
        return self._sum(other.terms, _ADD, other)

    def minus(self, other: Enclosure) -> Enclosure:
        return self._sum(self.bounding.series.negate(other.terms), _SUBTRACT, other)

    def _sum(self, terms: Terms, operation: Callable[..., Value], other: Enclosure) -> Enclosure:
        series, pair = self.bounding.series, [self.terms, terms]
        if not (series.effort.final and UNIT in self.terms and UNIT in terms):
            return self._made(series.add(*pair), operation, other)
        pair.sort(key=lambda part: abs(part[UNIT][0]))
        (small, small_radius), (large, large_radius) = (part[UNIT] for part in pair)
        if swallowed := 0 < abs(small) < abs(large) * series.unit * 2**_BLUNT_BITS:
            pair[0] = series.apart(pair[0])
        total = self._made(series.add(*pair), operation, other)
        if total.blunt and UNIT not in total.terms and (small_radius or large_radius):
            # What was swallowed may be all that is left, or all that parts two breaks.
            total.terms = total.terms | {UNIT: (NOUGHT, abs(small + large) + small_radius + large_radius)}
        total.blunt = total.blunt or swallowed  # a longer sum may yet be shortened
        if not total.varies and abs(small + large) < abs(large) * series.noise:
            total._recompute()
        return total

    def _recompute(self) -> None:
        """Find a constant that has cancelled, such as 1 - pnorm(50), with as many more bits as that takes."""
        series = self.bounding.series
        with suppress(CgqError, ArithmeticError):
            (value,) = Evaluator(series.effort.bits).values(lambda arithmetic: [self.curve(arithmetic, ZERO)])
            if isinstance(value, Estimate) and not value.may_be_zero():
                self.terms, self.blunt = {UNIT: series.ball(+value.value, value.radius)}, False

    def __neg__(self) -> Enclosure:
        negated = self._made(self.bounding.series.negate(self.terms), _NEGATE)
        negated._sign = self._sign and -self._sign
        return negated

    def times(self, other: Enclosure) -> Enclosure:
        series = self.bounding.series
        terms = series.product(self.terms, 2) if other is self else series.multiply(self.terms, other.terms)
        return self._made(terms, _MULTIPLY, other)

    def over(self, other: Enclosure) -> Enclosure:
        series = self.bounding.series
        return self._made(series.multiply(self.terms, series.reciprocal(other.terms)), _DIVIDE, other)

    def sign(self) -> int:
        """Return the sign. If it may change in the region, the arithmetic tries each in turn."""
        self.bounding.assuming = False
        if self._sign is None:
            self._sign = self.bounding.series.sign(self.terms)
        if self._sign is None:
            if not self.varies:
                raise Unbounded
            self._sign = self.bounding.choose_sign(self, self._vanishing_factor())
        return self._sign

    def _vanishing_factor(self) -> Enclosure:
        """Return the part that may make this value vanish: its zero is simple where that of a power is not."""
        if self.origin and self.origin.operation in (_MULTIPLY, _DIVIDE, _NEGATE, functions.power):
            for part in self.origin.operands[: 2 if self.origin.operation is _MULTIPLY else 1]:
                if isinstance(part, Enclosure) and part.varies and self.bounding.series.sign(part.terms) is None:
                    return part._vanishing_factor()
        return self

    def floor(self) -> Value:  # type: ignore[override]
        """Return a range where the whole number varies. Formulas go on with it as with any value."""
        series = self.bounding.series
        low, high = series.range(self.terms)
        if max(-low, high) < 2 ** (series.effort.bits // 2):
            nearest = mpq(gmpy2.rint((low + high) / 2))
            offset = self.minus(self.lift(nearest))
            if max(map(abs, series.range(offset.terms))) < 1 and (side := series.sign(offset.terms)) is not None:
                return nearest - 1 if side < 0 else nearest
            self.bounding.switches.append(offset)
        else:
            self.bounding.switches.append(self)
        self.bounding.blurred = True
        return self._made(series.add(self.terms, series.between(mpfr(-1), NOUGHT, rough=True)), _FLOOR)

    def constant(self) -> tuple[mpfr, mpfr] | None:
        """Return the ball of a value that is free of x and within MPFR's range."""
        return self.terms.get(UNIT, (NOUGHT, NOUGHT)) if not self.varies and self.terms.keys() <= {UNIT} else None

    def curve(self, arithmetic: Arithmetic, x: Value) -> Value:
        """Compute the same part of the formula again, with the same choices made before it."""
        values: dict[int, Value] = {}
        pending = [self]
        while pending:
            origin = pending[-1].origin
            operands = origin.operands if origin else ()
            if waiting := [part for part in operands if isinstance(part, Enclosure) and id(part) not in values]:
                pending += waiting
            elif (key := id(pending.pop())) not in values:
                known = (values.get(id(operand), operand) for operand in operands)
                values[key] = origin.operation(arithmetic, *known) if origin else x
        return values[id(self)]


class Evaluation(Arithmetic):
    """Evaluates over the region of `series`. Its constants hold in every region, so one serves many."""

    series: Series

    def __init__(self, bits: int) -> None:
        super().__init__(exact_bits=max(4 * bits, 4096))
        self._bits = bits
        self._lifted: dict[mpq, Enclosure] = {}
        self.switches: list[Enclosure] = []
        """The values whose sign was asked for and may change in the region."""
        self.choices: list[list[int]] = []
        """For each, the signs that are left to try, the last being the one assumed. It grows as more are met."""
        self._chosen = 0
        self.losses_seen = 0
        """Those of the series that a value has been marked with."""
        self.assuming = False
        """Whether the last sign asked for was a choice."""
        self.blurred = False
        """Whether a whole number has been given as a range. A value may then be 0 where there is mass,
        and a branch with no value may be the range's fault."""

    def begin(self, series: Series, choices: list[list[int]]) -> Enclosure:
        """Start an evaluation, and return x."""
        self.series, self.switches, self.choices, self._chosen = series, [], choices, 0
        self.assuming = self.blurred = False
        self.losses_seen = series.losses
        return Enclosure(self, series.region.x(self._bits), None)

    def choose_sign(self, value: Enclosure, cause: Enclosure) -> int:
        """Assume a sign for a value, which may vanish because `cause` does."""
        self.switches.append(cause)
        if self._chosen == len(self.choices):
            # Most values are 0 at single points only, which hold no mass.
            flat = self.blurred or all(abs(middle) <= radius for middle, radius in value.terms.values())
            self.choices.append([0, -1, 1] if flat else [-1, 1])
        self._chosen, self.assuming = self._chosen + 1, True
        return self.choices[self._chosen - 1][-1]

    def lift(self, exact: mpq) -> Enclosure:
        if (known := self._lifted.get(exact)) is None:
            terms = {UNIT: self.series.ball(mpfr(exact))} if exact else {}
            known = self._lifted[exact] = Enclosure(self, terms, Origin(lambda _: exact))
            known.blunt = min(abs(exact.numerator), exact.denominator).bit_length() > self._bits - _BLUNT_BITS
        return known


def varies_with_x(value: Value) -> bool:
    return isinstance(value, Enclosure) and value.varies


def _apply(name: str, arithmetic: Arithmetic, *arguments: Value) -> Value:
    if name in functions.FUNCTIONS:
        return functions.call(arithmetic, name, *arguments)
    return arithmetic.apply(name, *arguments)


def application(name: str, arguments: tuple[Value, ...]) -> Origin:
    return Origin(partial(_apply, name), arguments)
