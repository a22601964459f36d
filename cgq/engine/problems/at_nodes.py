"""A function's values at a rule's nodes, minding a node that lies on one of its jumps."""

from collections.abc import Callable

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.fields import Number
from cgq.engine.levels import Level, agreeing_bits
from cgq.engine.problems.exact import simplest
from cgq.engine.rounding import brief
from cgq.errors import AccuracyError, InputError
from cgq.formula.accuracy import ZERO_DEPTH, Evaluator, midpoint
from cgq.formula.arithmetic import Curve
from cgq.formula.floating import Floating
from cgq.formula.interpreter import FormulaError
from cgq.formula.values import ZERO, Infinite, Undecided, is_exact, is_zero

GUARD = 32
_SETTLED_BITS = 20
_MOST_BITS = 20_000


class CurveAtNodes:
    """Evaluates a curve at the nodes, level after level.

    Two levels could put a node on the same wrong side of a jump. So a node whose error reaches
    a jump must be shown to be an exact rational, as a discrete law's are, or be computed better.
    """

    def __init__(
        self, curve: Curve, noun: str, node_is: Callable[[int, mpq, Level], bool | None], check: Curve | None = None
    ) -> None:
        """`check` is tried in place of the curve on each node with its error, and may raise FormulaError."""
        self._curve, self._noun, self._node_is, self._check = curve, noun, node_is, check or curve
        self._nodes_below: list[Number] = []
        self.least_target = 0
        """What the next level must aim for."""

    def at(self, level: Level) -> list[Number] | None:
        """Return the finite values, or None if this level's nodes are too rough to give them."""
        below, self._nodes_below = self._nodes_below, level.nodes
        probe, evaluator = Floating(level.target + GUARD, saturate=True), Evaluator(level.target + GUARD, saturate=True)
        values = []
        for row, x in enumerate(level.nodes):
            try:
                values.append(self._value(row, below[row] if below else x, level, probe, evaluator))
            except Undecided:
                self.least_target = 2 * level.target
                return None
            except FormulaError as error:
                if not is_exact(x) and not (below and agreeing_bits(below[row], x) >= _SETTLED_BITS):
                    return None  # the node may be where it is for lack of precision
                raise InputError(f"{self._noun} has no value at the node {brief(x)}.\n{error}") from None
        return values

    def _value(self, row: int, below: Number, level: Level, probe: Floating, evaluator: Evaluator) -> Number:
        x = level.nodes[row]
        if not is_exact(x):
            error = abs(x - below) + level.noise["node"][row] + gmpy2.div_2exp(abs(x), level.target)
            try:
                self._check(probe, probe.number(x, error))
            except Undecided:
                x = level.nodes[row] = self._exact_node(row, level, error)
        if is_exact(x):
            evaluator.values(lambda arithmetic: [self._check(arithmetic, x)])
        (value,) = evaluator.values(lambda a: [self._curve(a, x if is_exact(x) else a.number(x))])
        if isinstance(value, Infinite):
            raise FormulaError("It is infinite there, or overflows. Use another size or kind of rule.")
        return ZERO if is_zero(value) else midpoint(value, evaluator.bits)

    def _exact_node(self, row: int, level: Level, error: mpfr) -> mpq:
        guess = simplest(mpq(level.nodes[row]), 4 * mpq(error))
        verdict = self._node_is(row, guess, level)
        if verdict:
            return guess
        if level.target > (ZERO_DEPTH if verdict is None else _MOST_BITS):
            raise AccuracyError(
                f"{self._noun} meets a jump, a pole or a zero divisor at the node {brief(level.nodes[row])}.\n"
                "Use another size or kind of rule, or split the range there with --support LO HI."
            )
        raise Undecided
