"""What the ladder's levels say about convergence, and what rounded input does to a table."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import gmpy2
from gmpy2 import mpfr

from cgq.engine.coefficients.route import Route
from cgq.engine.fields import Number
from cgq.engine.ladder import Table
from cgq.engine.levels import Level
from cgq.engine.problems.base import MeasureProblem
from cgq.engine.problems.sensitivity import PERTURBATIONS
from cgq.engine.rounding import ZERO_TEXT, Rounder
from cgq.errors import CgqError
from cgq.progress import Progress
from cgq.tables.results import Diagnostics, Frozen, LevelReport

_THREE_DIGITS = Rounder(3)
_FEWER_TRIALS_FROM = 200
"""With so many moments each trial is slow, and its many entries already sample the errors well."""


def _differences(below: Level, level: Level, column: str) -> list[mpfr]:
    with gmpy2.context(precision=max(level.bits, level.target) + 64):
        return [
            abs(a - b if isinstance(a, mpfr) else mpfr(a) - mpfr(b))
            for a, b in zip(below.columns[column], level.columns[column])
        ]


def _report(below: Level | None, level: Level) -> LevelReport:
    nodes = weights = largest = None
    if below is not None and below.columns and level.columns:
        differences = {name: _differences(below, level, name) for name in level.columns}
        largest = _THREE_DIGITS.text(max(map(max, differences.values())))
        if "node" in differences:
            nodes, weights = map(_THREE_DIGITS.text, (max(differences["node"]), sum(differences["weight"], mpfr(0))))
    columns = {name: tuple(column) for name, column in level.columns.items() if name != "mass"}
    return LevelReport(level.bits, nodes, weights, largest, Frozen(level.seconds), Frozen(columns))


def _settled_from(table: Table, column: str, rounder: Rounder) -> int | None:
    if column not in table.texts:
        return None
    if len(table.levels) == 2:
        return 1  # the two that settle a table agree
    printed, top = table.texts[column], table.levels[-1].columns[column]
    # An exact zero or tie rounds by chance at every level, so it is left out.
    rows = [i for i, text in enumerate(printed) if text != ZERO_TEXT and rounder.text(top[i]) == text]
    first = len(table.levels) - 1
    for level in reversed(table.levels[:-2]):
        if not level.columns or any(rounder.text(level.columns[column][i]) != printed[i] for i in rows):
            break
        first -= 1
    return first


def diagnose(table: Table, rounder: Rounder) -> Diagnostics:
    """Return all that the paper's Appendix C lists."""
    table = table.completed()
    with gmpy2.context():
        levels = tuple(_report(below, level) for below, level in pairwise([None, *table.levels]) if level)
        return Diagnostics(levels, _settled_from(table, "node", rounder), _settled_from(table, "weight", rounder))


def reliable_digits(
    problem: MeasureProblem, table: Table, pose: Callable[[Route], MeasureProblem], progress: Progress
) -> int:
    """Estimate how many digits survive when the input is moved by its rounding errors."""
    top = table.levels[-1]
    worst, trials = mpfr(0), PERTURBATIONS if problem.count < _FEWER_TRIALS_FROM else 3
    for seed in range(trials):
        level = Level(top.bits, top.target)
        try:
            pose(problem.route.perturbed(seed)).fill(
                level, top, lambda *_: progress("trying the input's rounding errors", 0, 0)
            )
        except CgqError:
            return 0
        if not level.columns:
            return 0
        for name, column in top.columns.items():
            worst = max(worst, _relative(_differences(top, level, name), column, table.texts[name]))
    most = int(top.target * 0.3)
    return min(most, max(0, int(gmpy2.floor(-gmpy2.log10(worst))))) if worst else most


def _relative(differences: Sequence[mpfr], values: Sequence[Number], texts: Sequence[str]) -> mpfr:
    changes = (abs(change / value) for change, value, text in zip(differences, values, texts) if text != ZERO_TEXT)
    return max(changes, default=mpfr(0))
