"""The ranges and signs of terms over an interval. Signs hold almost everywhere on it."""

from collections.abc import Callable, Iterator

from flint import acb, arb
from gmpy2 import mpq

from cgq.enclosure.functions import PRIMITIVES, evaluate
from cgq.enclosure.intervals import INFINITY, MINUS_INFINITY, NOT_NEGATIVE, OF_SIGN, Interval, floor_of
from cgq.enclosure.terms import Number, Reading, Term, Terms, ball_of, parts
from cgq.enclosure.tracing import BallValues, Tracer
from cgq.formula.interpreter import FormulaError
from cgq.formula.values import OutOfRange, Undecided, Undefined, is_integer

NO_VALUE = (FormulaError, Undefined, OutOfRange, ZeroDivisionError, Undecided)
"""What a curve may raise on a branch on which, for all that is known, no x lies."""

_MOST_STEPS = 4
"""A floor that may take more values than this is bounded as a whole, rather than value by value."""
_FRACTION = Interval(arb(0), arb(1))


class Unclear(Exception):
    """A region has no bound as it stands. `switch` is a term that may vanish on it, and `culprit` one that minds."""

    def __init__(self, switch: Number, culprit: Term | None = None) -> None:
        self.switch, self.culprit = switch, culprit


def margins(term: Term) -> list[Number]:
    """Return what must not vanish for an operation to stay analytic."""
    base, x = term.operands[0], term.operands[-1]
    if term.name == "pow":
        return [] if is_integer(x) and x > 0 else [base]
    return [x - end for end in PRIMITIVES[term.name].domain if end is not None] if term.name in PRIMITIVES else []


def _has_isolated_zeros(term: Term) -> bool:
    """Tell whether a term is analytic on the whole line, and not 0 at some point of it."""
    if any(part.name == "fraction" or (part.operands and margins(part)) for part in parts(term)):
        return False
    return bool(abs(BallValues(term.terms, [arb.const_euler()])(term)[0]) > 0)


def domain(name: str) -> Interval:
    low, high = PRIMITIVES[name].domain
    return Interval(MINUS_INFINITY if low is None else arb(low), INFINITY if high is None else arb(high))


class Region(Reading[Interval]):
    """Plain interval arithmetic. Where a sign is open, it follows one branch, and speaks only of the x on that."""

    def __init__(self, terms: Terms, x: Interval) -> None:
        super().__init__(terms, x)
        self.assumed: dict[Term, int] = {}
        """The signs that define its branch."""
        self.alternatives: list[dict[Term, int]] = []
        """The branches that it has passed by."""
        self.has_staircase = False
        """Whether a floor was bounded as a whole, and so is not known to be an integer."""
        self._signs: dict[Term, int] = {}

    def constant(self, number: Number) -> Interval:
        return Interval.of(ball_of(number))

    def step(self, term: Term) -> Interval:
        name, (*others, last) = term.name, term.operands
        if name == "add":
            return self(others[0]) + self(last)
        if name == "mul":
            return self(others[0]) * self(last)
        if name == "pow":
            return self(others[0]).power(ball_of(last), is_integer(last) and last % 2 == 1)
        if name == "fraction":
            return _FRACTION
        primitive, x = PRIMITIVES[name], self(last) & domain(name)

        def value(end: arb) -> arb:
            return evaluate(name, others, end) if inside(end, name) else arb.nan()

        if name == "exp":
            return x.exp()
        if primitive.trend:
            return primitive.bounds & x.image(value, primitive.trend)
        if primitive.climbs is not None and primitive.climbs(*others, x):
            return NOT_NEGATIVE & x.image(value, 1)
        if not inside(ball := x.ball, name):
            return primitive.bounds
        values = evaluate(name, others, ball) if primitive.box is None else primitive.box(*others, acb(ball)).real
        return primitive.bounds & Interval.of(values)

    def holds(self, number: Number) -> bool:
        return bool(self(number).low >= 0)

    def signs(self, number: Number) -> tuple[int, ...]:
        return self(number).signs

    def sign(self, term: Term) -> int:
        if term not in self._signs:
            signs = (self.assumed[term],) if term in self.assumed else self.signs(term)
            self._signs[term] = sign = signs[0] if len(signs) == 1 else self._choose(term, signs)
            self.known[term] = self(term) & OF_SIGN[sign]
        return self._signs[term]

    def _choose(self, term: Term, signs: tuple[int, ...]) -> int:
        if not signs:  # no x lies on this branch, so any answer is true of them all
            return 1
        first, *others = signs if self.terms.every_point or not _has_isolated_zeros(term) else filter(None, signs)
        self.alternatives += [self.assumed | {term: other} for other in others]
        self.assumed[term] = first
        return first

    def floor(self, term: Term) -> Number:
        reach = self(term)
        if not reach.high - reach.low < _MOST_STEPS:
            self.has_staircase = True
            return term - self.terms("fraction", term)
        low, high = (floor_of(end) for end in (reach.low, reach.high))
        while low < high:
            middle = (low + high + 1) // 2
            rest = term - middle
            assert isinstance(rest, Term)
            low, high = (middle, high) if rest.sign() >= 0 else (low, middle - 1)
        return mpq(low)


def inside(ball: arb, name: str) -> bool:
    reach = domain(name)
    return bool(ball.is_finite() and reach.low < ball < reach.high)


def is_undefined(error: Exception) -> bool:
    """Tell whether an error shows that the curve has no value, rather than that it could not be computed."""
    return (
        not error.out_of_range if isinstance(error, FormulaError) else isinstance(error, (Undefined, ZeroDivisionError))
    )


def branches[R: Region](
    tracer: Tracer, make: Callable[[], R], most: int, skip_undefined: bool = False
) -> Iterator[tuple[R, Number]]:
    """Yield the curve on each branch of a region; every x lies on one. Raises Unclear if there are too many.

    With `skip_undefined`, that holds only of the x at which the curve has a value.
    """
    waiting: list[dict[Term, int]] = [{}]
    for _ in range(most):
        region = make()
        region.assumed = waiting.pop()
        try:
            term = tracer.trace(region)
        except NO_VALUE as error:
            if region.has_staircase or not (skip_undefined and is_undefined(error)):
                raise
        else:
            yield region, term
        if not (waiting := waiting + region.alternatives):
            return
    raise Unclear(next(iter(waiting[0])))
