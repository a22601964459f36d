"""A closed interval on which the curve is one analytic term."""

from collections.abc import Callable, Iterator

from flint import arb

from cgq.enclosure.ellipses import interpolated_range
from cgq.enclosure.functions import PRIMITIVES
from cgq.enclosure.intervals import LINE, Interval, floor_of
from cgq.enclosure.regions import Region, Unclear, margins
from cgq.enclosure.terms import Number, Term, ball_of, varies
from cgq.enclosure.tracing import ExactPoint, Middle, Tracer
from cgq.formula.interpreter import FormulaError
from cgq.formula.values import Undecided

_WIDE = 16
"""A product whose range spans a larger ratio may have factors that offset each other, as x^1000 and exp(-x) do."""


class IntervalRegion(Region):
    """Raises Unclear where a sign is open, or an operation may meet the end of its domain.

    The mean value theorem, from each end, narrows the ranges. So a monotone term has its range exactly.
    """

    def __init__(self, tracer: Tracer, left: ExactPoint, right: ExactPoint) -> None:
        super().__init__(tracer.terms, Interval(left.ball, right.ball))
        self._ends, self._tracer = (left, right), tracer
        self._plain = Region(self.terms, self(self.terms.x))
        self._width = Interval(arb(0), ball_of(right.x - left.x))
        self.middle = Middle(tracer, (left.ball + right.ball) / 2)
        self._tried: set[Term] = set()
        self._stairs: dict[Number, Number] = {}
        """The terms that depend on a floor with many steps here, each with that floor's argument."""

    def analytic(self, number: Number) -> Interval:
        """Return the range of a term, once it is shown to be analytic on the whole interval."""
        self(number)
        if number in self._stairs:
            raise self._at_a_step(self._stairs[number])
        self._keep_from_zero(number)
        return self(number)

    def _at_a_step(self, argument: Number) -> Unclear:
        return Unclear(argument - floor_of(self(argument).ball.mid()))

    def trace(self) -> Number:
        """Return the curve here."""
        try:
            return self._tracer.trace(self)
        except FormulaError:
            if self._stairs:  # a floor that was bounded as a whole is not known to be whole, as (-1)^floor(x) asks
                raise self._at_a_step(next(iter(self._stairs.values()))) from None
            raise

    def step(self, term: Term) -> Interval:
        for operand in term.operands if term.name != "add" else ():
            self._keep_from_zero(operand)
        reach = super().step(term)
        if stairs := [self._stairs[operand] for operand in term.operands if operand in self._stairs]:
            self._stairs[term] = stairs[0]
        elif term.name == "fraction":
            self._stairs[term] = term.operands[0]
        for margin in margins(term):
            if 0 in self(margin).signs:
                self.analytic(margin)
                raise Unclear(self.factor(margin, lambda signs: 0 in signs), term)
        if term not in self._stairs:
            self._plain.known[term] = reach
            self._plain.known[term] = reach = reach & self._from_ends(term, reach)
        return reach

    def _from_ends(self, term: Term, reach: Interval) -> Interval:
        if term.name in ("mul", "pow"):
            size = abs(reach)
            if not (size.high > _WIDE * size.low > 0 and (term.name == "pow" or all(map(varies, term.operands)))):
                return LINE
            change = self._plain(self.middle.log_derivative(term)) * self._width
            left, right = self.at_ends(term)
            return (left * change.exp()) & (right * (-change).exp())
        if term.name in PRIMITIVES and PRIMITIVES[term.name].trend and len(reach.signs) < 3:
            return LINE
        change = self._plain(self._tracer.derivative(term)) * self._width
        left, right = self.at_ends(term)
        return (left + change) & (right + -change)

    def _keep_from_zero(self, number: Number) -> None:
        """Narrow a finished sum that cancels, if its ends suggest that it has one sign."""
        if not (isinstance(number, Term) and number.name == "add" and varies(number)) or number in self._tried:
            return
        self._tried.add(number)
        if 0 in self(number).signs and number not in self._stairs:
            left, right = self.at_ends(number)
            if (least := abs(left | right).low) > 0 and self.middle.cancels(number):
                self.known[number] &= interpolated_range(self._tracer, number, self(self.terms.x), least)

    def at_ends(self, term: Number) -> Iterator[Interval]:
        for end in self._ends:
            try:
                yield self.constant(end(term))
            except Undecided:
                yield LINE

    def signs(self, number: Number) -> tuple[int, ...]:
        if len(signs := self(number).signs) > 1:
            signs = self.analytic(number).signs
        if len(signs) == 2 and not self.terms.every_point and any(0 not in end.signs for end in self.at_ends(number)):
            return (sum(signs),)  # an analytic function that is not 0 throughout has isolated zeros
        return signs

    def floor(self, term: Term) -> Number:
        self(whole := super().floor(term))  # so that its steps are on record
        return whole

    def _choose(self, term: Term, signs: tuple[int, ...]) -> int:
        raise Unclear(self.factor(term, lambda signs: len(signs) == 3))

    def factor(self, number: Number, doubtful: Callable[[tuple[int, ...]], bool]) -> Number:
        """Return the innermost factor of a number whose signs are in doubt."""
        while isinstance(number, Term) and number.ball is None and number.name in ("mul", "pow"):
            factors = number.operands[: 2 if number.name == "mul" else 1]
            if not (found := [factor for factor in factors if doubtful(self(factor).signs)]):
                break
            number = found[0]
        return number
