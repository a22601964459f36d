"""The Gauss sums of one integrand, for any n."""

from collections.abc import Iterator
from functools import partial

from gmpy2 import mpfr

from cgq import limits
from cgq.engine.coefficients.kinds import GAUSS, Shape
from cgq.engine.coefficients.route import Route
from cgq.engine.ladder import Table, climb
from cgq.engine.problems.refusals import FewPointsError
from cgq.engine.rounding import ZERO_TEXT, Rounder
from cgq.errors import AccuracyError, NoRuleError
from cgq.integrals.gauss_sum_problem import IntegralProblem
from cgq.integrals.integrand import Integrand
from cgq.progress import Progress, silent
from cgq.tables import describe, settling, shapes
from cgq.tables.request import Request
lazy from cgq.tables.forecast import announce

_FIRST_N = 4
"""Smaller rules agree by chance too often."""
_SAFETY = 2
"""Twice the distance from the companion covers the error, if doubling n at least halves it."""


class GaussSums:
    def __init__(self, request: Request, route: Route, g: Integrand, rounder: Rounder, progress: Progress) -> None:
        """Raises if the weight has no rule at all."""
        self._request, self.route, self._g, self._progress, self.rounder = request, route, g, progress, rounder
        self._tables: dict[int, Table] = {}
        self._warnings: list[str] = []
        measure = route.measure
        finite = self._pose(route, 1).step_one.finite_moments()
        counts = [count // 2 for count in (finite, measure.listed_moments) if count is not None]
        self._points = measure.points
        shapes.check_limit(measure, Shape(GAUSS, request.n or 1), request.method)
        self._largest = int(min(2 * max(limits.NODES, request.n or 0), measure.points or limits.NODES, *counts))

    def _pose(self, route: Route, n: int) -> IntegralProblem:
        return IntegralProblem(route, n, self._g.curve, self._g.odd)

    def table(self, n: int) -> Table:
        if n not in self._tables:

            def progress(stage: str, done: int, total: int) -> None:
                self._progress(f"n = {n}, {stage}", done, total)

            problem = self._pose(self.route, n)
            if n == self._request.n and self._progress is not silent:
                announce(problem, self.rounder, self._request.ladder, False, self._progress)
            self._tables[n] = climb(problem, self.rounder, self._request.ladder, progress)
        return self._tables[n]

    def round_to(self, rounder: Rounder) -> None:
        if rounder.bits > self.rounder.bits:
            self.rounder, self._tables = rounder, {}

    def text(self, n: int) -> str:
        return self.table(n).texts["value"][0]

    def value(self, n: int) -> mpfr:
        return mpfr(0) if self.text(n) == ZERO_TEXT else mpfr(self.table(n).levels[-1].columns["value"][0], 1)

    def is_whole(self, n: int) -> bool:
        """Tell whether a rule is the weight itself."""
        return n == self._points

    def largest_up_to(self, n: int) -> int:
        """Return n, or the largest size below it that has a rule."""
        while True:
            try:
                self.table(size := min(n, self._largest))
                return size
            except (NoRuleError, AccuracyError) as error:
                if error.largest is None:
                    raise
                self._largest = min(size - 1, error.largest)
                self._points = error.largest if isinstance(error, FewPointsError) else self._points

    def sizes(self, max_n: int, with_companions: bool) -> Iterator[int]:
        """Yield doubling sizes, then the largest that has a rule, or that can still be judged by a larger one."""
        n, last = _FIRST_N, 0
        while True:
            n = self.largest_up_to(min(n, max_n))
            if with_companions and not self.is_whole(self._largest):
                n = min(n, max(1, self._largest // 2))
            if n <= last:
                return
            yield n
            n, last = 2 * n, n

    def estimate(self, n: int) -> mpfr:
        """Judge a sum by that with twice the nodes."""
        self.table(n)
        companion = n if self.is_whole(n) else self.largest_up_to(2 * n)
        if self.is_whole(n):
            return mpfr(0)
        if companion == n:
            companion = n - 1
            warning = (
                f"no rule larger than n = {n} exists, so the estimate compares with a smaller one, and may be poor."
            )
            self._warnings += [warning] * (warning not in self._warnings)
        if companion == 0:
            return _SAFETY * abs(self.value(n))
        distance = abs(self.value(n) - self.value(companion))
        noise = sum(self._noise(size) for size in (n, companion))
        return _SAFETY * distance if distance > noise else mpfr(0)

    def _noise(self, n: int) -> mpfr:
        below, top = self.table(n).levels[-2:]
        return abs(mpfr(below.columns["value"][0] - top.columns["value"][0])) + below.noise["value"][0]

    def caveats(self, n: int) -> tuple[int | None, list[str]]:
        """Return how many digits of a sum its input fixes, if that is rounded, and the sum's warnings."""
        table, pose = self.table(n), partial(self._pose, n=n)
        reliable, rounding = settling.judge_rounding(pose(self.route), table, pose, self.rounder, self._progress)
        return reliable, [*self._warnings, *describe.assumptions(table.assumed), *rounding]

    def method(self, n: int) -> str:
        return self.route.for_moments(2 * n).method.name
