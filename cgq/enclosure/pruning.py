"""A term without its tiny addends, and a bound on what that changes.

Far from x = 0, 1 + exp(-x) * abs(sin(x)) has kinks, and 1 + exp(-x^1000) grows wildly off the real line. Yet
each is 1, which is smooth, and a part that may be too small to matter.
"""

from flint import arb

from cgq.enclosure.intervals import Interval
from cgq.enclosure.regions import Region
from cgq.enclosure.terms import Number, Reading, Term
from cgq.enclosure.tracing import Tracer

_TINY = arb((1, -24))
"""An addend is left out below this share of the other. A larger one would matter even to the roughest integral."""


class Pruning(Reading[tuple[Number, arb]]):
    """Gives the pruned term, and a bound on its difference from the whole on a region. That may not be finite."""

    def __init__(self, tracer: Tracer, region: Region) -> None:
        super().__init__(tracer.terms, (tracer.terms.x, arb(0)))
        self._derivative, self._region = tracer.derivative, region

    def constant(self, number: Number) -> tuple[Number, arb]:
        return number, arb(0)

    def step(self, term: Term) -> tuple[Number, arb]:
        f, operands = self.terms, term.operands
        if term.name == "add":
            for kept, dropped in (operands, operands[::-1]):
                if (size := abs(self._region(dropped)).high) < _TINY * abs(self._region(kept)).low:
                    return self(kept)[0], self(kept)[1] + size
        pruned, errors = zip(*map(self, operands))
        if all(error == 0 for error in errors) or term.name == "fraction":
            return term, arb(0)
        return f(term.name, *pruned), self._error(term, errors)

    def _error(self, term: Term, errors: tuple[arb, ...]) -> arb:
        if term.name == "add":
            return errors[0] + errors[1]
        if term.name == "mul":
            first, second = (abs(self._region(operand)).high for operand in term.operands)
            return (first + errors[0]) * errors[1] + second * errors[0]
        # The mean value theorem, in the one operand that varies.
        f, index = self.terms, 0 if term.name == "pow" else len(errors) - 1
        function = f(term.name, *term.operands[:index], f.x, *term.operands[index + 1 :])
        reach = self._region(term.operands[index]) + Interval(-errors[index], errors[index])
        return abs(Region(f, reach)(self._derivative(function))).high * errors[index]
