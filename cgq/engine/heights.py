"""A function's values at a rule's nodes, minding a node that lies on one of its jumps."""

from collections.abc import Callable

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.exact import simplest
from cgq.engine.fields import Number
from cgq.engine.levels import Level
from cgq.engine.rounding import brief
from cgq.errors import AccuracyError, InputError
from cgq.formula.accuracy import ZERO_DEPTH, Evaluator, midpoint
from cgq.formula.arithmetic import Curve
from cgq.formula.floating import Floating
from cgq.formula.interpreter import FormulaError
from cgq.formula.values import ZERO, Infinite, Undecided, is_exact, is_zero

GUARD = 32
_MOST_BITS = 20_000


class Heights:
    """Evaluates a curve at the nodes, level after level.

    Two levels could put a node on the same wrong side of a jump. So a node whose error reaches
    a jump must be shown to be an exact rational, as a discrete law's are, or be computed better.
    """

    def __init__(self, curve: Curve, noun: str, node_is: Callable[[int, mpq, Level], bool | None]) -> None:
        self._curve, self._noun, self._node_is = curve, noun, node_is
        self._nodes_below: list[Number] = []
        self.least_target = 0
        """What the next level must aim for."""

    def at(self, level: Level) -> list[Number] | None:
        """Return the finite values, or None if this level cannot tell on which side of a jump a node lies."""
        below, self._nodes_below = self._nodes_below or level.nodes, level.nodes
        probe, evaluator = Floating(level.target + GUARD, saturate=True), Evaluator(level.target + GUARD, saturate=True)
        try:
            return [self._value(row, other, level, probe, evaluator) for row, other in enumerate(below)]
        except Undecided:
            self.least_target = 2 * level.target
            return None

    def _value(self, row: int, below: Number, level: Level, probe: Floating, evaluator: Evaluator) -> Number:
        x = level.nodes[row]
        try:
            if not is_exact(x):
                error = abs(x - below) + level.noise["node"][row] + gmpy2.div_2exp(abs(x), level.target)
                try:
                    self._curve(probe, probe.number(x, error))
                except Undecided:
                    x = self._exact_node(row, level, error)
            (value,) = evaluator.values(lambda a: [self._curve(a, x if is_exact(x) else a.number(x))])
        except FormulaError as error:
            raise InputError(f"{self._noun} has no value at the node {brief(x)}.\n{error}") from None
        if isinstance(value, Infinite):
            raise InputError(
                f"{self._noun} is infinite, or overflows, at the node {brief(x)}.\nUse another size or kind."
            )
        return ZERO if is_zero(value) else midpoint(value, evaluator.bits)

    def _exact_node(self, row: int, level: Level, error: mpfr) -> mpq:
        guess = simplest(mpq(level.nodes[row]), 4 * mpq(error))
        verdict = self._node_is(row, guess, level)
        if verdict:
            return guess
        if level.target > (ZERO_DEPTH if verdict is None else _MOST_BITS):
            raise AccuracyError(
                f"{self._noun} jumps or is singular at the node {brief(level.nodes[row])}.\n"
                "Use another -n, or split the range there with --support LO HI."
            )
        raise Undecided
