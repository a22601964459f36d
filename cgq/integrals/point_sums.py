"""The sum of a curve over points that have masses."""

from collections.abc import Iterable
from typing import NamedTuple

from gmpy2 import mpfr, mpq

from cgq.enclosure.blocks import Block
from cgq.engine.measure import Measure, Placement, Support
from cgq.engine.rounding import brief
from cgq.errors import AccuracyError, CgqError, InputError, NoRuleError
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Arithmetic, Curve, Real
from cgq.formula.estimate import OVERFLOW, Huge
from cgq.formula.interpreter import FormulaError
from cgq.formula.judge import Judge
from cgq.formula.values import ZERO, Infinite, Undecided, Value, is_zero
from cgq.integrals.goal import Goal, Tally

_MOST_REMEMBERED = 100_000
"""Observations that repeat take few values. Remembering more would only fill the memory."""
_REPORT_EVERY = 256
"""So many terms cost about as much as a bound, which is what a budget takes each report for."""


class UndecidedAt(Undecided):
    """More bits may give the integrand a value at this place."""

    def __init__(self, place: str) -> None:
        super().__init__(place)
        self.place = place


class Summand(NamedTuple):
    """The integrand, as a curve of a weight's standard variable."""

    curve: Curve
    placement: Placement
    judge: Judge

    def where(self, x: mpq) -> str:
        return brief(approximate(lambda arithmetic: self.placement.final(arithmetic, x)))

    def at(self, arithmetic: Arithmetic, x: mpq) -> Value:
        """Return the finite value at a point. Raises UndecidedAt, or a refusal that names the place."""
        try:
            try:
                value = self.curve(arithmetic, x)
            except Undecided:  # the point may lie exactly on a jump at an irrational place
                value = self.judge.simplified(lambda other: self.curve(other, x))(arithmetic)
        except Undecided:
            raise UndecidedAt(self.where(x)) from None
        except FormulaError as fault:
            refusal = AccuracyError if fault.out_of_range else InputError
            raise refusal(f"the integrand has no value at x = {self.where(x)}, which has mass.\n{fault}") from None
        if isinstance(value, (Infinite, Huge)):
            raise self._too_large(x, value)
        return value

    def _too_large(self, x: mpq, value: Value) -> CgqError:
        if isinstance(value, Infinite):
            return NoRuleError(
                f"the integral diverges at x = {self.where(x)}, which has mass, and where g is infinite.\n"
                "Leave that point out with --support LO HI, or change g."
            )
        return AccuracyError(f"the integrand overflows at x = {self.where(x)}: {OVERFLOW}.\nRescale it.")


def on_integers(measure: Measure, block: Block) -> Measure:
    """Return the interval that a block of a discrete law spans, with the law's name and placement."""
    low, high = (Infinite(way) if end is None else mpq(end) for end, way in zip(block, (-1, 1)))
    return Measure(measure.label, Support.between(low, high), placement=measure.placement)


def point_sum(summand: Summand, atoms: Iterable[tuple[mpq, Real]], goal: Goal, reports: bool = False) -> Tally:
    """Return the sum of mass times value. It is exact for as long as the terms are rational, and short."""
    arithmetic, size, count = goal.arithmetic, mpfr(0), 0
    total: Value = ZERO
    known: dict[mpq, Value] = {}
    for x, mass in atoms:
        if reports and count % _REPORT_EVERY == 0:
            goal.progress("summing", count, 0)
        if is_zero(weight := mass(arithmetic)):
            continue
        if (height := known.get(x)) is None:
            height = summand.at(arithmetic, x)
            if len(known) < _MOST_REMEMBERED:
                known[x] = height
        term = weight * height
        total, size, count = arithmetic.shorten(total + term), size + goal.size(term), count + 1
    return Tally(total, size, count)
