"""The Gauss sum for one integrand, as a problem for the ladder."""

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.coefficients.kinds import GAUSS, Shape
from cgq.engine.coefficients.route import Route
from cgq.engine.fields import Number
from cgq.engine.levels import Level
from cgq.engine.problems.at_nodes import GUARD
from cgq.engine.problems.rule_problem import RuleProblem
from cgq.errors import AccuracyError
from cgq.formula.arithmetic import Curve
from cgq.formula.estimate import OVERFLOW
from cgq.formula.values import ZERO, is_zero
from cgq.progress import Progress


class IntegralProblem(RuleProblem):
    """The sum of w_i g(x_i). `odd` says that g(-x) = -g(x)."""

    def __init__(self, route: Route, n: int, integrand: Curve, odd: bool) -> None:
        super().__init__(route, Shape(GAUSS, n))
        measure = route.measure
        self._heights = "curve" if measure.map is None else "node"
        """The column in which a level ends up with g's values."""
        self._odd = odd and measure.map is None
        self.evaluate_at_nodes(lambda a, x: integrand(a, measure.image(a, x)), "the integrand")

    def fill(self, level: Level, below: Level | None, progress: Progress) -> None:
        super().fill(level, below, progress)
        if not level.columns:
            return
        weights, heights = level.columns["weight"], level.columns[self._heights]
        with gmpy2.context(precision=level.target + GUARD):
            terms = [mpfr(w) * g for w, g in zip(weights, heights)]
            noise = gmpy2.div_2exp(sum(map(abs, terms), mpfr(0)), level.target)
            for w, g, w_noise, g_noise in zip(weights, heights, level.noise["weight"], level.noise[self._heights]):
                noise += w_noise * abs(mpfr(g)) + g_noise * w
            total: Number = sum(terms, mpfr(0))
        if all(map(is_zero, heights)) or (self._odd and self.final_centre(level.centre) == 0):
            total = ZERO
        elif not any(heights) and below and 0 < below.noise["value"][0] < 2 * noise:  # more bits have not helped
            raise AccuracyError(f"the integrand underflows at every node: {OVERFLOW}.\nRescale it.")
        level.columns, level.noise = {"value": [total], "mass": level.columns["mass"]}, {"value": [noise]}

    def equals(self, column: str, row: int, candidate: mpq, level: Level) -> bool | None:
        return None if column == "value" else super().equals(column, row, candidate, level)
