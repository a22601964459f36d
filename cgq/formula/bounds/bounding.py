"""The Arithmetic whose values are Enclosures, with the tools from which a primitive's bound is built."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.formula import functions
from cgq.formula.bounds.derivatives import taylor_coefficients
from cgq.formula.bounds.enclosure import Enclosure, Evaluation, Origin, application, varies_with_x
from cgq.formula.bounds.monomials import NOUGHT, UNIT, Ball, Interval, Opaque, Terms, Unbounded
from cgq.formula.estimate import Estimate
from cgq.formula.floating import Floating
from cgq.formula.values import OutOfRange, Undecided, Undefined, Value, is_exact, is_integer

_MULTIPLIED = 8
"""Whole powers up to this one are products, which need no sign. A product of many more could have a narrow peak."""
_SHARP = 128
"""An argument hardly moves if it is this many times as far from 0."""
_floating = cache(Floating)


@lru_cache(maxsize=256)  # each branch of a formula asks for the same values again
def _primitive(name: str, numbers: tuple[Ball | mpq, ...], bits: int) -> Ball | None:
    floating = _floating(bits)
    try:
        value = floating.apply(name, *(floating.number(*x) if isinstance(x, tuple) else x for x in numbers))
    except (OutOfRange, Undecided, Undefined, ZeroDivisionError):
        return None
    value = floating.lift(value) if is_exact(value) else value
    return (value.value, value.radius) if isinstance(value, Estimate) else None


class Bounding(Evaluation):
    def __init__(self, bits: int, primitives: Mapping[str, Callable[..., Value]]) -> None:
        super().__init__(bits)
        self._primitives = primitives
        self._expanded = False
        """Whether the entry being evaluated has used an expansion."""

    def terms(self, value: Value) -> Terms:
        if isinstance(value, Enclosure):
            return value.terms
        if is_exact(value):
            return self.lift(value).terms
        raise Unbounded

    def constant(self, name: str) -> Value:
        terms = {UNIT: self.series.ball(getattr(gmpy2, f"const_{name}")())}
        return Enclosure(self, terms, Origin(lambda arithmetic: functions.named_constant(arithmetic, name)))

    def power(self, base: Value, exponent: Value) -> Value:
        series, terms = self.series, self.terms(base)
        degree = base.degree if isinstance(base, Enclosure) else 1
        if is_integer(exponent) and 0 < exponent <= _MULTIPLIED and exponent * degree <= _MULTIPLIED**2:
            product = Enclosure(self, series.product(terms, int(exponent)), Origin(functions.power, (base, exponent)))
            product.degree *= int(exponent)
            return product
        if is_exact(exponent):
            terms = series.power(terms, exponent)
        elif (ball := self._ball(exponent)) and ball[1] < abs(ball[0]) * series.noise:
            terms = series.power(terms, series.simplest(ball[0]))
        else:
            terms = series.exp(series.multiply(self.terms(exponent), series.log(terms)))
        return Enclosure(self, terms, Origin(functions.power, (base, exponent)))

    def apply(self, name: str, *arguments: Value) -> Value:
        known = None if any(map(varies_with_x, arguments)) else self._value_at(name, arguments, self._bits)
        if known is not None and abs(known[0]) > known[1]:
            return Enclosure(self, {UNIT: known}, application(name, arguments))
        if name not in self._primitives:
            raise Opaque(name)
        outer, self._expanded, losses = self._expanded, False, self.series.losses
        terms = self.terms(built := self._primitives[name](self, *arguments))
        if self._expanded:
            terms = self._sharpened(name, arguments) or terms
        self._expanded = outer
        value = Enclosure(self, terms, application(name, arguments))
        value.blunt = value.blunt or (isinstance(built, Enclosure) and built.blunt)  # as tanh is, far out
        value.lossy = value.lossy or self.series.losses > losses
        return value

    def _sharpened(self, name: str, arguments: Sequence[Value]) -> Terms | None:
        """Return a Taylor series where the argument hardly moves: an expansion's remainder would not shrink there."""
        low, high = self.range(arguments[-1])
        if any(map(varies_with_x, arguments[:-1])) or not 0 < (high - low) * _SHARP < min(abs(low), abs(high)):
            return None
        series = self.taylor(name, arguments, lambda _: (high - low) * _SHARP / 4)
        return None if series is None else self.terms(series)

    def _ball(self, value: Value) -> Ball | None:
        return value.constant() if isinstance(value, Enclosure) else None

    def _value_at(self, name: str, arguments: Sequence[Value | Ball], bits: int) -> Ball | None:
        """Return a primitive's value at constants, unless MPFR cannot hold it."""
        numbers: list[Ball | mpq] = []
        for argument in arguments:
            if isinstance(argument, (tuple, mpq)):
                numbers.append(argument)
            elif (ball := self._ball(argument)) is not None:
                numbers.append(ball)
            else:
                return None
        return _primitive(name, tuple(numbers), bits)

    # What follows is for the table of primitives.

    def call(self, name: str, *arguments: Value) -> Value:
        return functions.call(self, name, *arguments)

    def named(self, name: str) -> Value:
        return functions.named_constant(self, name)

    def range(self, value: Value) -> Interval:
        return self.series.range(self.terms(value))

    def of_terms(self, terms: Terms) -> Value:
        return Enclosure(self, terms, Origin(lambda _: mpq(terms.get(UNIT, (0, 0))[0])), varies=True)

    def between(self, low: float | mpfr, high: float | mpfr) -> Value:
        """Return a factor that varies slowly between two numbers, as in the remainder of an expansion."""
        self._expanded = True
        return self.of_terms(self.series.between(mpfr(low), mpfr(high)))

    def anywhere(self, low: float | mpfr, high: float | mpfr) -> Value:
        """Return a value that may do anything between two numbers."""
        return self.of_terms(self.series.between(mpfr(low), mpfr(high), rough=True))

    def taylor(
        self, name: str, arguments: Sequence[Value], scale: Callable[[mpfr], mpfr | float], steep: bool = False
    ) -> Value | None:
        """Return a primitive's series in its one argument that varies, or None if that moves too far.

        `scale(c)` is the radius of a disc about c in which the primitive is analytic, and changes about as much
        as its first few derivatives say. If `steep`, that holds of its logarithm, whose series is taken.
        """
        varying = [index for index, argument in enumerate(arguments) if varies_with_x(argument)]
        if len(varying) > 1:
            raise Opaque(name)
        index, series = varying[0] if varying else len(arguments) - 1, self.series
        argument = series.centred(self.terms(arguments[index]), lambda centre: mpfr(scale(centre)) / 3)
        if argument is None or not (radius := mpfr(scale(argument.centre))) > 0:
            return None

        def plain_value(x: Ball, bits: int) -> Ball | None:
            return self._value_at(name, [*arguments[:index], x, *arguments[index + 1 :]], bits)

        error = sum(map(abs, argument.offset.get(UNIT, ())), NOUGHT)
        if argument.offset.keys() <= {UNIT} and error <= abs(argument.centre) * series.noise:  # it is one point
            ball = plain_value((argument.centre, error), self._bits)
            if ball and abs(ball[0]) > ball[1]:
                return self.of_terms({UNIT: ball})

        def value_at(x: mpfr, bits: int) -> Ball | None:
            ball = plain_value((x, NOUGHT), bits)
            if ball is None or (ball[1] and not ball[0]) or (steep and ball[0] <= 0):
                return None
            return series.ball(gmpy2.log(ball[0]), ball[1] / ball[0]) if steep else ball

        balls = taylor_coefficients(value_at, argument, radius, series.effort, first=1 + steep)
        if balls is None:
            return None
        terms = series.compose(argument, balls)
        return self.of_terms(series.exp(terms) if steep else terms)
