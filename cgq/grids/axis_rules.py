"""The rules that one axis contributes to a sparse grid."""

from collections.abc import Sequence

from cgq.engine.coefficients.kinds import GAUSS, PATTERSON, Shape
from cgq.engine.coefficients.route import Route
from cgq.engine.problems.degree import degree
from cgq.engine.problems.rule_problem import RuleProblem
from cgq.formula.judge import Judge
from cgq.progress import Progress
lazy from cgq.engine.problems.patterson_problem import PattersonProblem
lazy from cgq.engine.problems.stages import for_degree


def sparse_rules(
    route: Route, top: int, dimension: int, nested: bool, extras: Sequence[str], judge: Judge, progress: Progress
) -> tuple[list[RuleProblem], list[int]]:
    """Return an axis's rules, and for each the levels that it serves, as the bits of an integer.

    Level l needs the degree 2l + 1. A Patterson rule may have the degree for several levels.
    """
    wanted = range(top if dimension == 1 else 0, top + 1)

    def gauss(level: int) -> RuleProblem:
        return RuleProblem(route, Shape(GAUSS, level + 1), extras)

    largest = gauss(top)  # a weight that lacks its moments is refused here
    if not nested:
        return [*map(gauss, wanted[:-1]), largest], [1 << level for level in wanted]
    stages, rules, levels = for_degree(route, 2 * top + 1, progress), list[RuleProblem](), list[int]()
    for count, size in enumerate(stages, 1):
        shape = Shape(PATTERSON, size, stages=stages[:count])
        rule = gauss(size - 1) if count == 1 else PattersonProblem(route, shape, extras)
        served = wanted[: max(0, (degree(rule, judge) + 1) // 2 - wanted.start)]
        if served:
            rules, levels = [*rules, rule], [*levels, sum(1 << level for level in served)]
        if not (wanted := wanted[len(served) :]):
            return rules, levels
    return [largest], [(1 << top + 1) - 1]
