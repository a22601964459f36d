"""Run a curve on the term x, to get the one expression that it equals on an interval."""

from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from functools import partial

from flint import arb, ctx
from gmpy2 import mpq

from cgq.enclosure.balls import Balls
from cgq.enclosure.functions import DEFINITIONS, PRIMITIVES, elementary, evaluate, of_parameters
from cgq.enclosure.orders import Orders
from cgq.enclosure.terms import (
    BALL_ALGEBRA,
    Number,
    Reading,
    SignJudge,
    Term,
    Terms,
    ball_of,
    by_squaring,
    parts,
    varies,
    with_common_factor,
)
from cgq.formula.arithmetic import Arithmetic, Curve
from cgq.formula.functions import named_constant
from cgq.formula.values import ONE, ZERO, OutOfRange, Undecided, Undefined, Value, is_integer

_CANCELS = 64
"""A sum that is this much smaller than its parts would take some ten times the panels, without more care."""
_DOMINATES = 16
"""A part this much larger than the rest of its sum is unlikely to vanish nearby."""
_DEFINITION_LOSS = 32
"""The bits that a constant may lose by being computed from its function's definition."""


class Tracer(Arithmetic):
    """The arithmetic whose values are terms."""

    def __init__(self, curve: Curve) -> None:
        self.terms = Terms(evaluate)
        super().__init__(self.terms.exact_bits)
        self.derivative = Derivative(self.terms)
        self.orders = Orders()
        self.lacking = ""
        """The name of a function that the curve uses in a way for which no bound is known."""
        self.curve = curve

    def trace(self, judge: SignJudge) -> Number:
        """Return the curve as a term, with each of its conditions and kinks decided by the judge."""
        self.terms.judge = judge
        return with_common_factor(as_number(self.curve(self, self.terms.x)))

    def composed(self, x: Number) -> Tracer:
        """Return the tracer of the curve at a term in x, with the same terms."""
        other = copy(self)
        other.curve = lambda _, __: self.curve(self, x)
        return other

    def adopt(self, number: Number) -> Number:
        """Make a term of another tracer again at this one's precision. Its only leaves may be named constants."""
        made: dict[Number, Number] = {}
        for term in parts(number, constants=True):
            operands = [made.get(operand, operand) for operand in term.operands]
            if term.name == "x":
                made[term] = self.terms.x
            elif term.name == "rational":
                made[term] = as_number(self.shorten(operands[0]))
            else:
                made[term] = (
                    self.terms(term.name, *operands) if operands else as_number(named_constant(self, term.name))
                )
        return made.get(number, number)

    def lift(self, exact: mpq) -> Value:
        return self.terms.shorten(exact)

    def constant(self, name: str) -> Value:
        return 4 * self.terms("atan", ONE) if name == "pi" else self.terms.leaf(name, Balls().constant(name).ball)

    def apply(self, name: str, *arguments: Value) -> Value:
        numbers = [as_number(argument) for argument in arguments]
        if varying := [index for index, number in enumerate(numbers) if varies(number)]:
            if varying == [len(numbers) - 1] or name == "agm":
                if name in DEFINITIONS:
                    return DEFINITIONS[name](self.terms, *numbers)
                if name in PRIMITIVES:
                    return self.terms(name, *numbers)
            elif len(varying) == 1 and (term := of_parameters.of_parameter(self.terms, name, varying[0], numbers)):
                return term
            self.lacking = name
            raise OutOfRange(f"cgq has no bound on {name} as it is used here")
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


class ExactPoint(Reading[Number]):
    """One x, and the values of terms there as constants. Raises Undecided where one has no finite ball."""

    def __init__(self, terms: Terms, x: Number) -> None:
        super().__init__(terms, x)
        self.x, self.ball = x, ball_of(x)

    def constant(self, number: Number) -> Number:
        return number

    def step(self, term: Term) -> Number:
        return self.terms(term.name, *map(self, term.operands))


class BallValues(Reading[Sequence[arb]]):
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


class Middle(BallValues):
    """The values of terms at the middle of an interval, and what they suggest about how to bound them on it."""

    def __init__(self, tracer: Tracer, x: arb) -> None:
        super().__init__(tracer.terms, [x])
        self._derivative = tracer.derivative
        self._log_derivatives: dict[Term, Number] = {}

    def log_derivative(self, term: Number) -> Number:
        """Return f' / f, written so that the parts of a product cancel as terms and not as intervals."""
        if not isinstance(term, Term) or not varies(term):
            return ZERO
        if term not in self._log_derivatives:
            self._log_derivatives[term] = self._log_derivative(term)
        return self._log_derivatives[term]

    def _log_derivative(self, term: Term) -> Number:
        if term.name == "mul":
            return self.log_derivative(term.operands[0]) + self.log_derivative(term.operands[1])
        if term.name == "pow":
            return term.operands[1] * self.log_derivative(term.operands[0])
        if term.name == "exp":
            return self._derivative(term.operands[0])
        inverse = self.terms.power(term, -1)
        for large, small in (term.operands, term.operands[::-1]) if term.name == "add" else ():
            # A sum follows its dominant part, so that exp(x) / (1 + exp(x)) is seen to be level far out.
            if (
                isinstance(large, Term)
                and large.name not in ("x", "add")
                and abs(self(large)[0]) > _DOMINATES * abs(self(small)[0])
            ):
                main = self.log_derivative(large)
                return main + (self._derivative(small) - small * main) * inverse
        return self._derivative(term) * inverse

    def cancels(self, term: Term) -> bool:
        """Tell whether a term is a sum that is far smaller than its parts."""
        threshold, part = _CANCELS * abs(self(term)[0]), as_number(term)
        while isinstance(part, Term) and part.name == "add":
            if any(abs(self(operand)[0]) > threshold for operand in part.operands):
                return True
            part = part.operands[0]
        return False
