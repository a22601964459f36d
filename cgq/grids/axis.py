"""One variable of a grid: its rules, and their nodes merged where they are known to be equal.

A grid reads only the rules' tables, at more digits than it prints. Those are correctly rounded, and
rounding keeps order. So nodes with different texts differ, in that order; only nodes with one text can be equal.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from gmpy2 import mpfr, mpq

from cgq import limits
from cgq.engine.ladder import Table
from cgq.engine.problems.rule_problem import RuleProblem
from cgq.engine.rounding import Rounder, brief
from cgq.errors import AccuracyError

type Solve = Callable[[RuleProblem, Rounder], Table]
"""Returns a rule's settled table; under --certify, a proved one."""

MOST_DIGITS = 2 * limits.DIGITS
"""An axis is asked for no more than this, which leaves the longest output as many digits to lose."""
_PARTING_DIGITS = 70
"""Nodes that may be equal are computed to this many more digits. If they still agree, both rows stay."""


class RuleRow(NamedTuple):
    """A row of one of an axis's rules. A node that several rules share has one in each."""

    rule: int
    row: int


class Axis:
    def __init__(self, rules: Sequence[RuleProblem], levels: Sequence[int], nested: bool, solve: Solve) -> None:
        """Bit l of a rule's `levels` is set if it serves Smolyak's level l. If `nested`, it has the nodes before it."""
        self.rules, self.levels, self.nested, self._solve = rules, levels, nested, solve
        self.measure = rules[0].measure
        self.digits = 0
        self.tables: list[Table] = []
        """One for each rule, to `digits` digits."""
        self.nodes: list[list[RuleRow]] = []
        """The distinct nodes, ascending, each as its rows in the rules that have it."""
        self.unmerged: list[str] = []
        """Each node that could not be told from another, nor shown to equal it."""

    def refine(self, digits: int) -> None:
        """Have the tables hold at least so many digits."""
        if digits > self.digits:
            # The largest rule is the first to be refused, if any is.
            self.tables = [self._solve(rule, Rounder(digits)) for rule in reversed(self.rules)][::-1]
            self.digits = digits

    def text(self, column: str, rule_row: RuleRow) -> str:
        return self.tables[rule_row.rule].texts[column][rule_row.row]

    def node_levels(self) -> list[int]:
        return [sum(self.levels[rule_row.rule] for rule_row in node) for node in self.nodes]

    def merge(self, digits: int) -> None:
        """Find the nodes, with as many more digits as it takes to part those that differ."""
        deepest = digits + _PARTING_DIGITS
        while True:
            self.refine(digits)
            if self._merged(give_up=digits >= deepest):
                return
            if digits >= MOST_DIGITS:
                raise AccuracyError(
                    f"two nodes for {self.measure.label} differ, but not in their first {digits:,} digits.\n"
                    "Shift the weight nearer to 0, and put the shift in --mean."
                )
            digits = min(2 * digits, deepest if digits < deepest else MOST_DIGITS)

    def _merged(self, give_up: bool) -> bool:
        """Merge the nodes, unless two with one text may yet be parted. If `give_up`, undecided ones stay apart."""
        alike: dict[str, list[RuleRow]] = {}
        for rule, table in enumerate(self.tables):
            for row, text in enumerate(table.texts["node"]):
                alike.setdefault(text, []).append(RuleRow(rule, row))
        if len(self.rules) == 1:
            self.nodes = [[rule_row] for rule_rows in alike.values() for rule_row in rule_rows]
            return True
        if any(len({rule_row.rule for rule_row in rule_rows}) < len(rule_rows) for rule_rows in alike.values()):
            return False
        self.nodes, self.unmerged = [], []
        for value, rule_rows in sorted((mpfr(text, 4 * self.digits), rule_rows) for text, rule_rows in alike.items()):
            found: list[list[RuleRow]] = []
            for rule_row in rule_rows:
                verdicts = [self._same(node[0], rule_row) for node in found]
                if True in verdicts:
                    found[verdicts.index(True)].append(rule_row)
                elif verdicts and (False in verdicts or not give_up):
                    return False
                else:
                    found.append([rule_row])
            self.nodes += found
            self.unmerged += [brief(value)] * (len(found) > 1)
        return True

    def _same(self, smaller: RuleRow, larger: RuleRow) -> bool | None:
        """Tell whether two nodes with one text are equal.

        It is enough that the one is a node of the other's rule at all, since no other node there has that text.
        """
        if self.nested or (self.is_centre(smaller) and self.is_centre(larger)):
            return True
        if (polynomial := self.rules[larger.rule].exact.polynomial) is None:
            return None
        rule = self.rules[smaller.rule]
        return rule.exact.is_root_of(polynomial, rule.standard_row(smaller.row), self.solved(smaller))

    def centre(self, rule_row: RuleRow) -> mpq | None:
        """Return the centre of the rule that a row belongs to, in the standard variable."""
        return self.tables[rule_row.rule].levels[-1].centre

    def is_centre(self, rule_row: RuleRow) -> bool:
        return self.centre(rule_row) is not None and 2 * rule_row.row + 1 == self.rules[rule_row.rule].shape.n

    def solved(self, rule_row: RuleRow) -> list[mpfr]:
        """Return the nodes of the rule that a row belongs to, roughly, in the standard variable."""
        return self.tables[rule_row.rule].levels[-1].nodes
