"""The Gauss sum for one integrand, as a problem for the ladder."""

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.exact import simplest
from cgq.engine.kinds import Shape
from cgq.engine.levels import Level
from cgq.engine.measure import Measure
from cgq.engine.progress import Progress
from cgq.engine.rounding import brief
from cgq.engine.rule import RuleProblem
from cgq.errors import AccuracyError, InputError
from cgq.formula.accuracy import Evaluator, midpoint
from cgq.formula.arithmetic import Curve
from cgq.formula.floating import Floating
from cgq.formula.interpreter import FormulaError
from cgq.formula.values import ZERO, Infinite, Undecided, Value, is_exact

_MOST_BITS_AT_A_JUMP = 20_000


class IntegralProblem(RuleProblem):
    """The sum of w_i g(x_i). `odd` says that g(-x) = -g(x)."""

    def __init__(self, measure: Measure, n: int, method: str, integrand: Curve, odd: bool, jobs: int = 1) -> None:
        super().__init__(measure, Shape("gauss", n), method, jobs=jobs)
        self._integrand, self._odd = integrand, odd
        self._least_target = 0

    def fill(self, level: Level, below: Level | None, progress: Progress) -> None:
        level.target = min(level.bits, max(level.target, self._least_target))
        super().fill(level, below, progress)
        if not level.columns:
            return
        weights, mass, nodes = level.columns["weight"], level.columns["mass"], level.nodes
        probe, evaluator = (
            Floating(level.target + 32, saturate=True),
            Evaluator(level.target + 32, saturate=True),
        )
        try:
            heights = [self._value_at(row, level, probe, evaluator) for row in range(len(nodes))]
        except Undecided:  # a node is too near a jump of g to say on which side it lies
            level.columns, self._least_target = {}, 2 * level.target
            return
        with gmpy2.context(precision=level.target + 32):
            terms = [w * midpoint(height, level.target + 32) for w, height in zip(weights, heights)]
            total, noise = sum(terms), gmpy2.div_2exp(sum(map(abs, terms)), level.target)
        if all(is_exact(height) and not height for height in heights) or (self._odd and level.centre == 0):
            total = ZERO
        level.columns, level.noise = {"value": [total], "mass": mass}, {"value": [noise]}

    def _value_at(self, row: int, level: Level, probe: Floating, evaluator: Evaluator) -> Value:
        x = level.nodes[row]
        try:
            if not is_exact(x):
                error = level.noise["node"][row] + gmpy2.div_2exp(abs(mpfr(x, 53)), level.target)
                try:
                    self._integrand(probe, probe.number(x, error))
                except Undecided:
                    x = self._exact_node(row, level, error)
            (value,) = evaluator.values(lambda a: [self._integrand(a, x if is_exact(x) else a.number(x))])
        except FormulaError as error:
            raise InputError(f"the integrand has no value at the node {brief(x)}.\n{error}") from None
        if isinstance(value, Infinite):
            raise InputError(f"the integrand is infinite, or overflows, at the node {brief(x)}.\nCheck --g.")
        return value

    def _exact_node(self, row: int, level: Level, error: mpfr) -> mpq:
        """Return a node at which g jumps, if it is rational, as a discrete law's are. Raises Undecided."""
        guess = simplest(mpq(level.nodes[row]), 4 * mpq(error))
        if super().equals("node", row, guess, level):
            return guess
        if level.target > _MOST_BITS_AT_A_JUMP or (self.method == "stieltjes" and level.target > 1000):
            raise AccuracyError(
                f"the integrand jumps or is singular at the node {brief(level.nodes[row])}.\n"
                "Use another -n, or split the integral there with --support LO HI."
            )
        raise Undecided

    def equals(self, column: str, row: int, candidate: mpq, level: Level) -> bool | None:
        return super().equals(column, row, candidate, level) if column == "mass" else None
