"""A function's values at a rule's nodes, minding a node that lies on one of its jumps."""

from collections.abc import Callable, Mapping

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.fields import Number
from cgq.engine.levels import Level, agreeing_bits
from cgq.engine.measure import Placement, Point
from cgq.engine.problems.exact import simplest
from cgq.engine.rounding import brief
from cgq.errors import AccuracyError, InputError
from cgq.formula.accuracy import ZERO_DEPTH, Evaluator, approximate, midpoint
from cgq.formula.arithmetic import Curve, rational
from cgq.formula.estimate import Estimate
from cgq.formula.floating import Floating
from cgq.formula.interpreter import FormulaError
from cgq.formula.values import ZERO, Undecided, Value, is_exact, is_zero

GUARD = 32
"""Bits beyond a level's target, for the rounding errors of the curve's formula."""
_SETTLED_BITS = 20
"""A node on which two levels agree this far is where it belongs, and not there for lack of precision."""
_MOST_BITS = 20_000
"""A node that is known to miss a jump is given up if it is still closer than this."""


class CurveAtNodes:
    """Evaluates a curve of the standard variable at the nodes, level after level.

    Two levels could put a node on the same wrong side of a jump. So a node whose error reaches
    a jump must be shown to be an exact rational, as a discrete law's are, or be computed better.
    """

    def __init__(
        self,
        curve: Curve,
        noun: str,
        placement: Placement,
        node_is: Callable[[int, mpq], bool | None],
        check: Curve | None = None,
        final: Curve | None = None,
    ) -> None:
        """`check` is the curve with any further conditions, for which it raises FormulaError.

        `final` is the same curve of the final x, in which alone a fixed node may be rational.
        """
        self._curve, self._check, self._final = curve, check or curve, final
        self._noun, self._placement, self._node_is = noun, placement, node_is
        self._nodes_below: list[mpfr] = []
        self.least_target = 0
        """What the next level must aim for."""

    def fill(self, level: Level, known: Mapping[int, Point]) -> bool:
        """Add the column `curve` and its noise to a level; tell whether its nodes were good enough for that."""
        below, self._nodes_below = self._nodes_below, level.nodes
        probe, evaluator = Floating(level.target + GUARD, saturate=True), Evaluator(level.target + GUARD, saturate=True)
        level.columns["curve"], level.noise["curve"] = [], []
        for row, x in enumerate(level.nodes):
            exact = rational(known[row].standard) if row in known else None
            typed = rational(self._placement.at(known[row])) if self._final and row in known else None
            try:
                moved = mpfr(0)
                if exact is None and typed is None:
                    exact, moved = self._probe(row, below[row] if below else x, level, probe)
                if self._final and typed is not None:
                    value, error = _value(self._final, typed, evaluator)
                elif exact is not None:
                    value, error = _value(self._check, exact, evaluator)
                else:
                    value, error = _value(self._curve, x, evaluator)
            except Undecided:
                self.least_target = 2 * level.target
                return False
            except FormulaError as fault:
                if exact is None and not (below and agreeing_bits(below[row], x) >= _SETTLED_BITS):
                    return False
                where = self._where(x if exact is None else exact)
                refusal = AccuracyError if fault.out_of_range else InputError
                raise refusal(f"{self._noun} has no value at the node {where}.\n{fault}") from None
            level.columns["curve"].append(value)
            level.noise["curve"].append(error + moved if exact is None else error)
        return True

    def _probe(self, row: int, below: mpfr, level: Level, probe: Floating) -> tuple[mpq | None, mpfr]:
        """Return a node exactly if its error reaches a jump; else None, and how far that error moves the curve."""
        x = level.nodes[row]
        error = abs(x - below) + level.noise["node"][row] + gmpy2.div_2exp(abs(x), level.target)
        try:
            return None, _radius(self._check(probe, probe.number(x, error)))
        except Undecided:
            guess = simplest(mpq(x), 4 * mpq(error))
        if verdict := self._node_is(row, guess):
            return guess, mpfr(0)
        if level.target > (ZERO_DEPTH if verdict is None else _MOST_BITS):
            raise AccuracyError(
                f"{self._noun} meets a jump, a pole or a zero divisor at the node {self._where(x)}.\n"
                "Use another size or kind of rule, or split the range there with --support LO HI."
            )
        raise Undecided

    def _where(self, x: Number) -> str:
        return brief(approximate(lambda arithmetic: self._placement.final(arithmetic, mpq(x))))


def _value(curve: Curve, x: Number, evaluator: Evaluator) -> tuple[Number, mpfr]:
    """Return a curve's value and its error, which for an underflow is all that is known of it."""
    (value,) = evaluator.values(lambda a: [curve(a, x if is_exact(x) else a.number(x))])
    if is_zero(value):
        return ZERO, mpfr(0)
    if gmpy2.is_infinite(height := midpoint(value, evaluator.bits)):
        raise FormulaError("It is infinite there, or overflows. Use another size or kind of rule.")
    return height, _radius(value)


def _radius(value: Value) -> mpfr:
    return value.radius if isinstance(value, Estimate) else mpfr(0)
