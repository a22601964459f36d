"""The Gauss sum for one integrand, as a problem for the ladder."""

import gmpy2
from gmpy2 import mpq

from cgq.engine.coefficients.kinds import Shape
from cgq.engine.levels import Level
from cgq.engine.measure import Measure
from cgq.engine.problems.at_nodes import GUARD
from cgq.engine.problems.rule import RuleProblem
from cgq.engine.progress import Progress
from cgq.formula.arithmetic import Curve
from cgq.formula.values import ZERO


class IntegralProblem(RuleProblem):
    """The sum of w_i g(x_i). `odd` says that g(-x) = -g(x)."""

    def __init__(self, measure: Measure, n: int, method: str, integrand: Curve, odd: bool, jobs: int = 1) -> None:
        super().__init__(measure, Shape("gauss", n), method, jobs=jobs)
        self._odd = odd
        self.evaluate_at_nodes(integrand, "the integrand")

    def fill(self, level: Level, below: Level | None, progress: Progress) -> None:
        super().fill(level, below, progress)
        if not level.columns:
            return
        with gmpy2.context(precision=level.target + GUARD):
            terms = [w * g for w, g in zip(level.columns["weight"], level.heights)]
            total, noise = sum(terms), gmpy2.div_2exp(sum(map(abs, terms)), level.target)
        if all(g is ZERO for g in level.heights) or (self._odd and level.centre == 0):
            total = ZERO
        level.columns, level.noise = {"value": [total], "mass": level.columns["mass"]}, {"value": [noise]}

    def equals(self, column: str, row: int, candidate: mpq, level: Level) -> bool | None:
        return None if column == "value" else super().equals(column, row, candidate, level)
