"""Run a curve on the term x, to get the one expression that it equals on a piece of the line."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from flint import arb, ctx
from gmpy2 import mpq

from cgq.enclosure.balls import Balls
from cgq.enclosure.functions import DEFINITIONS, PRIMITIVES, elementary, evaluate
from cgq.enclosure.terms import BALL_ALGEBRA, Judge, Number, Reading, Term, Terms, ball_of, by_squaring, varies
from cgq.formula.arithmetic import Arithmetic, Curve
from cgq.formula.values import ONE, ZERO, OutOfRange, Undecided, Undefined, Value, is_integer

_CANCELS = 64
"""A sum that is this much smaller than its parts would take some ten times the panels, without more care."""
_DEFINITION_LOSS = 32
"""The bits that a constant may lose by being computed from its function's definition."""


class Tracer(Arithmetic):
    """The arithmetic whose values are terms."""

    def __init__(self, curve: Curve) -> None:
        self.terms = Terms(evaluate)
        super().__init__(self.terms.exact_bits)
        self.derivative = Derivative(self.terms)
        self.relative_derivative = RelativeDerivative(self.terms, self.derivative)
        self._curve = curve

    def trace(self, judge: Judge) -> Number:
        """Return the curve as a term, with each of its conditions and kinks decided by the judge."""
        self.terms.judge = judge
        return as_number(self._curve(self, self.terms.x))

    def lift(self, exact: mpq) -> Value:
        return self.terms.shorten(exact)

    def constant(self, name: str) -> Value:
        return 4 * self.terms("atan", ONE) if name == "pi" else self.terms.leaf(name, Balls().constant(name).ball)

    def apply(self, name: str, *arguments: Value) -> Value:
        numbers = [as_number(argument) for argument in arguments]
        if any(map(varies, numbers)):
            if name not in DEFINITIONS and name not in PRIMITIVES:
                raise OutOfRange(f"the proof has no bounds for {name}")
            if name != "agm" and any(map(varies, numbers[:-1])):
                raise OutOfRange(f"the proof has no bounds for {name} with x in a parameter")
            return DEFINITIONS[name](self.terms, *numbers) if name in DEFINITIONS else self.terms(name, *numbers)
        value = self.terms(name, *numbers)
        if name in elementary.DEFINITIONS:  # spelled as in x, so that cosh(1) - cosh(x) is seen to vanish at 1
            with suppress(Undecided):
                defined = DEFINITIONS[name](self.terms, *numbers)
                if ball_of(defined).rel_accuracy_bits() > ctx.prec - _DEFINITION_LOSS:
                    return defined
        return value

    def power(self, base: Value, exponent: Value) -> Value:
        f, base, exponent = self.terms, as_number(base), as_number(exponent)
        if isinstance(base, Term) and base.name == "exp" and varies(exponent):
            return f("exp", base.operands[0] * exponent)
        return f("exp", exponent * f("log", base)) if varies(exponent) else f.power(base, exponent)


def as_number(value: Value) -> Number:
    if not isinstance(value, (mpq, Term)):
        raise Undefined("the value is infinite")
    return value


class Derivative(Reading[Number]):
    """The derivatives of terms."""

    def __init__(self, terms: Terms) -> None:
        super().__init__(terms, ONE)

    def constant(self, number: Number) -> Number:
        return ZERO

    def step(self, term: Term) -> Number:
        first, last = term.operands[0], term.operands[-1]
        if term.name == "add":
            return self(first) + self(last)
        if term.name == "mul":
            return self(first) * last + first * self(last)
        if term.name == "pow":
            return last * self.terms.power(first, last - 1) * self(first)
        return PRIMITIVES[term.name].slope(self.terms, *term.operands) * self(last)


class RelativeDerivative(Reading[Number]):
    """The derivatives of terms over the terms themselves, in which a product becomes a sum."""

    def __init__(self, terms: Terms, derivative: Derivative) -> None:
        super().__init__(terms, terms.power(terms.x, -1))
        self._derivative = derivative

    def constant(self, number: Number) -> Number:
        return ZERO

    def step(self, term: Term) -> Number:
        first, last = term.operands[0], term.operands[-1]
        if term.name == "mul":
            return self(first) + self(last)
        if term.name == "pow":
            return last * self(first)
        return self._derivative(last) if term.name == "exp" else self._derivative(term) * self.terms.power(term, -1)


class Place(Reading[Number]):
    """One x, and the values of terms there as constants. Raises Undecided where one has no finite ball."""

    def __init__(self, terms: Terms, x: Number) -> None:
        super().__init__(terms, x)
        self.x, self.ball = x, ball_of(x)

    def constant(self, number: Number) -> Number:
        return number

    def step(self, term: Term) -> Number:
        return self.terms(term.name, *map(self, term.operands))


class Samples(Reading[Sequence[arb]]):
    """The values of terms on each of some balls."""

    def __init__(self, terms: Terms, points: Sequence[arb]) -> None:
        super().__init__(terms, points)
        self._count = len(points)

    def constant(self, number: Number) -> Sequence[arb]:
        return [ball_of(number)] * self._count

    def step(self, term: Term) -> Sequence[arb]:
        *others, last = term.operands
        if term.name == "pow" and is_integer(last) and last > 0:  # FLINT's power gives up on a ball around 0
            return [by_squaring(x, int(last), arb.__mul__) for x in self(others[0])]
        if term.name in BALL_ALGEBRA:
            return list(map(BALL_ALGEBRA[term.name], self(others[0]), self(last)))
        return list(map(partial(evaluate, term.name, others), self(last)))

    def cancels(self, term: Term) -> bool:
        """Tell whether a term is a sum that is far smaller than its parts, at the first point."""
        threshold, part = _CANCELS * abs(self(term)[0]), as_number(term)
        while isinstance(part, Term) and part.name == "add":
            if any(abs(self(operand)[0]) > threshold for operand in part.operands):
                return True
            part = part.operands[0]
        return False
