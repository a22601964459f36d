"""Raise the proof's precision until every enclosure rounds to one value, and compare that with the table."""

import math
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal

import gmpy2
from gmpy2 import mpq

from cgq.enclosure.balls import ends, to_ball, working_precision
from cgq.engine.fields import Number
from cgq.engine.ladder import Table
from cgq.engine.levels import round_interval
from cgq.engine.problems.base import MeasureProblem
from cgq.engine.problems.moments_problem import MomentsProblem
from cgq.engine.problems.rule_problem import RuleProblem
from cgq.engine.recurrence import Breakdown
from cgq.engine.rounding import DIGITS_BEYOND_DOUBLES, ZERO_TEXT, Rounder, brief
from cgq.errors import AccuracyError
from cgq.formula.accuracy import ZERO_DEPTH
from cgq.formula.values import NotRational, Undecided, Value, is_exact
from cgq.progress import Progress
from cgq.proof.enclosures import enclose
from cgq.proof.roots import Contradicted

Bounds = dict[str, list[tuple[str, str]]]

_DOUBLINGS = 7
"""The first precision nearly always does. 128 times as much is reached only by an entry very near a tie."""
_SAMPLED_DOUBLINGS = 4
"""Each makes a density's integrals some five times as costly."""
EXTRA_DIGITS = 8
"""A bound has this many more digits than its value, so that it shows how far the value is from a tie."""


def certify(problem: MeasureProblem, table: Table, rounder: Rounder, progress: Progress) -> Bounds:
    """Prove that each printed value is the true one correctly rounded, and return bounds on the true ones.

    Raises Contradicted if one is not, and AccuracyError if that cannot be decided.
    """
    top, sampled, bits = table.levels[-1], problem.method.sampled, _first_precision(problem, table, rounder)
    if sampled and table.assumed:  # integrals cost too much to look again where the engine has looked so deep
        doubt = table.assumed[0]
        raise unprovable(doubt.column, doubt.row, doubt.candidate)
    proof = _Proof(problem, table, rounder)
    for _ in range((_SAMPLED_DOUBLINGS if sampled else _DOUBLINGS) + 1):
        with working_precision(bits):
            try:
                return proof.check(enclose(problem, top, progress), bits)
            except Undecided:
                bits *= 2
            except Breakdown:
                raise Contradicted from None
            except NotRational:
                raise AccuracyError(
                    "no proof is possible for a Python function that returns rounded numbers.\n"
                    "Give the moments as a formula, or as exact fractions."
                ) from None
    raise AccuracyError(
        f"the proof does not close at {bits // 2:,} bits.\nDrop --certify to get the table as converged, not proved."
    )


def _first_precision(problem: MeasureProblem, table: Table, rounder: Rounder) -> int:
    """Return the bits at which the proof is likely to close. A wrong guess costs only time."""
    first, top = table.levels[0], table.levels[-1]
    if problem.method.sampled:
        # The engine's method loses next to nothing, so it is no guide. Measured on six weights from n = 10 to 200.
        slope = 0.6 if top.centre == 0 or isinstance(problem, MomentsProblem) else 1.15
        return top.target + 24 + round(slope * problem.count * math.log2(problem.count))
    if isinstance(problem, RuleProblem) and problem.classical:
        return top.bits  # the march's balls lose no more than the engine allows for
    # Measured at n = 100: balls lose three times the bits that the engine did, and the monomial form
    # up to 4 more for each node, or 2 about a centre at 0.
    lost = (top.bits - top.target + first.bits - first.target) // 2
    return rounder.bits + 64 + 3 * lost + problem.count * (1 if top.centre == 0 else 2)


class _Proof:
    """Compares enclosures with a table. It keeps what exact arithmetic has said, from one precision to the next."""

    def __init__(self, problem: MeasureProblem, table: Table, rounder: Rounder) -> None:
        self._problem, self._table, self._rounder = problem, table, rounder
        self._verdicts: dict[tuple[str, int, mpq], tuple[bool | None, int]] = {}

    def check(self, enclosures: dict[str, list[Value]], bits: int) -> Bounds:
        bounds: Bounds = {}
        for name, texts in self._table.texts.items():
            bounds[name] = []
            for row, (printed, value) in enumerate(zip(texts, enclosures[name], strict=True)):
                low, high = (value, value) if is_exact(value) else self._interval(name, row, value, bits)
                if self._rounder.text(low) != printed:
                    raise Contradicted
                bounds[name].append(decimal_bounds(low, high, printed, self._rounder))
        return bounds

    def _interval(self, name: str, row: int, value: Value, bits: int) -> tuple[Number, Number]:
        """Return an interval that holds the entry and rounds to one value. Raises Undecided."""
        low, high = ends(to_ball(value))
        text, candidate = round_interval(low, high, self._rounder, self._table.levels[-1].may_be_zero(name))
        if text is not None:
            return low, high
        if candidate is None:
            raise Undecided
        if (key := (name, row, candidate)) not in self._verdicts:
            self._verdicts[key] = self._problem.equals(*key, self._table.levels[-1]), bits
        verdict, since = self._verdicts[key]
        if verdict:
            return candidate, candidate
        if verdict is None and bits > 2 * since + 2 * ZERO_DEPTH:
            raise unprovable(name, row, candidate)
        raise Undecided


def unprovable(column: str, row: int, candidate: mpq | None) -> AccuracyError:
    """Return the refusal for an entry that may be exactly zero or a tie."""
    what = "0" if not candidate else f"{brief(candidate, 25)}, a tie in rounding"
    return AccuracyError(
        f"the {column.replace('_', ' ')} in row {row + 1} cannot be told from {what}, and neither symmetry "
        "nor exact arithmetic decides it, so it cannot be proved.\n"
        f"{'Change --digits, or drop' if candidate else 'Drop'} --certify."
    )


def decimal_bounds(low: Number, high: Number, printed: str, rounder: Rounder) -> tuple[str, str]:
    """Round an interval outward, to enough digits that it still rounds to the printed value."""
    digits = (rounder.digits or DIGITS_BEYOND_DOUBLES) + EXTRA_DIGITS
    while True:
        texts = directed(low, digits, up=False), directed(high, digits, up=True)
        with gmpy2.context(precision=8 * digits):
            read: list[Number] = [
                mpq(text) if is_exact(end) else gmpy2.mpfr(text) for text, end in zip(texts, (low, high))
            ]
        if all(rounder.text(value) == printed for value in read):
            return texts
        digits *= 2


def directed(value: Number, digits: int, up: bool) -> str:
    if not value:
        return ZERO_TEXT
    if is_exact(value):
        context = Context(digits, ROUND_CEILING if up else ROUND_FLOOR, Emin=MIN_EMIN, Emax=MAX_EMAX)
        return str(context.divide(Decimal(int(value.numerator)), Decimal(int(value.denominator)))).lower()
    with gmpy2.context(round=gmpy2.RoundUp if up else gmpy2.RoundDown):
        return Rounder(digits).text(value)
