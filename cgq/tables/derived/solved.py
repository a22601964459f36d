"""A rule of the engine's, as numbers that a further formula can use."""

import math
from typing import Protocol

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.coefficients.kinds import Shape
from cgq.engine.coefficients.route import route_for
from cgq.engine.ladder import Table
from cgq.engine.measure import Measure
from cgq.engine.problems.exact import simplest
from cgq.engine.rounding import ZERO_TEXT, Rounder
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.judge import Judge
from cgq.formula.values import ZERO, Value, is_exact, length
from cgq.progress import Progress, silent
from cgq.tables import describe, settling, shapes
from cgq.tables.derived.attempts import Attempt, Columns, with_error
from cgq.tables.request import Accuracy
from cgq.weights import sources
from cgq.weights.named.catalogue import built_in_file
from cgq.weights.spec import Weight, WeightSpec

WEIGHTS = ("weight", "gauss_weight")
"""The columns that are proportional to the mass."""
_LONGEST_GUESS = 4096
"""No rational is sought for a number with a larger binary exponent, since it could not be short."""


def built_in(name: str, judge: Judge) -> Weight:
    return sources.resolve(WeightSpec(weight=built_in_file(name)), judge, silent)


def digits_for(bits: int) -> int:
    return math.ceil(bits * math.log10(2)) + 1


def _within(text: str, digits: int) -> tuple[mpfr, mpfr]:
    """Return a correctly rounded text as a number, and a bound on its error: a unit of its last place, or more."""
    value = mpfr(text, 4 * digits + 16)
    return value, abs(value) * gmpy2.exp10(1 - digits)


def value_of_text(arithmetic: Arithmetic, text: str, digits: int) -> Value:
    """Return the true value of which a table's text is the correct rounding."""
    return ZERO if text == ZERO_TEXT else with_error(arithmetic, *_within(text, digits))


class SolvedRule:
    """A rule that is settled, or proved, again whenever more bits are asked of it."""

    def __init__(self, measure: Measure, shape: Shape, accuracy: Accuracy, progress: Progress) -> None:
        """Raises if the measure is known to have no such rule."""
        shapes.check_limit(measure, shape, accuracy.method)
        route = route_for(measure, accuracy.method, accuracy.jobs, progress)
        self.problem = shapes.problem_type(shape)(route, shape)
        self._accuracy, self._progress = accuracy, progress
        self.rounder = Rounder(0)
        self.table = Table({}, [], [])
        """The latest, which is that of `rounder`."""

    def columns(self, attempt: Attempt) -> Columns:
        """Return the rule's columns, and its mass as a column of one entry."""
        if self.rounder.bits < attempt.bits:
            self.rounder = Rounder(digits_for(attempt.bits))
            self.table, _ = settling.settled(self.problem, self.rounder, self._accuracy, self._progress)
        columns = {
            name: [self._entry(name, row, attempt) for row in range(len(texts))]
            for name, texts in self.table.texts.items()
        }
        return columns | {"weight": [*columns["mass"]]} if len(columns["node"]) == 1 else columns

    def _entry(self, name: str, row: int, attempt: Attempt) -> Value:
        text, level = self.table.texts[name][row], self.table.levels[-1]
        if is_exact(known := level.columns[name][row]):
            return known
        assert self.rounder.digits is not None
        value, error = _within(text, self.rounder.digits)
        if attempt.is_repeated and value and abs(gmpy2.get_exp(value)) < _LONGEST_GUESS:
            guess = simplest(mpq(value), mpq(error))
            # Chance gives a rational that is about as long as the number's bits.
            if 4 * length(guess) < 3 * self.rounder.bits and self.problem.equals(name, row, guess, level):
                return guess
        return with_error(attempt.arithmetic, value, error) if value else ZERO

    @property
    def degree(self) -> int:
        return shapes.degree_of(self.problem, settling.judge_for(self._accuracy))

    @property
    def warnings(self) -> list[str]:
        if self._accuracy.certify:
            return []
        zeros = [doubt for doubt in self.table.assumed if not doubt.candidate]
        assumed = (f"in the rule of {self.problem.measure.label}, {text}" for text in describe.assumptions(zeros))
        return [*self.problem.route.warnings, *assumed]


class Construction(Protocol):
    """A way to derive a rule for a weight. Its nodes are values of the final x, before any map."""

    rules: list[SolvedRule]
    """Those that it rests on."""
    warnings: list[str]

    def columns(self, attempt: Attempt) -> Columns:
        """Return the nodes, ascending, with their weights; the mass; and for pieces, the column `cut`."""

    def unnormalised_mass(self, arithmetic: Arithmetic) -> Value: ...
