"""Lay a table beside the true rules that it may be all or half of, and pair each of its rows with a node."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

import gmpy2
from gmpy2 import mpfr

from cgq.engine.coefficients.kinds import KINDS
from cgq.engine.rounding import Rounder
from cgq.errors import CgqError, InputError
from cgq.progress import Progress
from cgq.reader import cell_text
from cgq.tables import compute
from cgq.tables.request import Request
from cgq.tables.results import Rule
from cgq.verification.arrangements import Arrangement
from cgq.verification.printed_digits import PrintedDigits, digits_to_compute
from cgq.verification.published import TableRow, by_column
from cgq.verification.verdict import Entry
from cgq.weights.spec import Weight

_RECOGNISABLE = 1e-3
"""An entry with this relative error was meant as the true one: three digits seldom agree by chance."""
_GUARD_BITS = 64
"""Entries are compared with this many bits more than the true rule has, so that reading them rounds nothing away."""


@dataclass(frozen=True)
class TableReading:
    """An arrangement of the table, taken for some rows of a true rule."""

    arrangement: Arrangement
    rule: Rule
    part: range
    """The rule's rows that the table holds: all of them, or one half."""
    digits: PrintedDigits

    @cached_property
    def pairs(self) -> list[tuple[TableRow, int]]:
        """Each row of the table with its row in the rule, in the order of the rule."""
        return _paired(self.arrangement.rows, self.rule, self.part)

    def beside_truth(self, column: str, true_column: str | None = None) -> Iterator[tuple[str, mpfr]]:
        """Yield the entries of a column with their true values, which may be those of another column."""
        if (truth := self.rule.columns.get(true_column or column)) is None:
            raise InputError(
                f"the table has a {column} column, which a {self.rule.kind} rule has not.\nName its --kind."
            )
        return ((row.cells[column], mpfr(truth[index])) for row, index in self.pairs)

    def column_passes(self, column: str, true_column: str | None = None) -> bool:
        return all(self.digits.passes(column, *entry) for entry in self.beside_truth(column, true_column))

    @cached_property
    def passes(self) -> bool:
        """Whether all the nodes and weights are right."""
        return self.column_passes("node") and self.column_passes("weight")

    @cached_property
    def recognised(self) -> float:
        """The share of the nodes and weights that are at least roughly right."""
        found = [_is_recognisable(*entry) for column in ("node", "weight") for entry in self.beside_truth(column)]
        return sum(found) / len(found)

    @property
    def notes(self) -> list[str]:
        half = [f"The table is half of the symmetric {self.rule.n}-node rule."] * (len(self.part) < self.rule.n)
        doubles = ["The entries are doubles, and are judged as doubles."] * self.digits.are_doubles
        return [*half, *self.arrangement.notes, *doubles]

    @property
    def warnings(self) -> list[str]:
        short = [
            f"{given} is right as far as it goes, but has far fewer digits than the other entries."
            for column in ("node", "weight")
            for given, true in self.beside_truth(column)
            if self.digits.is_cut_short(column, given, true) and self.digits.passes(column, given, true)
        ]
        return [*self.arrangement.warnings, *self.digits.warnings, *short[:1], *self.rule.warnings]

    def entries(self) -> tuple[Entry, ...]:
        """Return the verdict on each entry, in the order of the file."""
        digits, entries = self.digits, []
        for column in self.arrangement.rows[0].cells:
            for (row, _), (given, true) in zip(self.pairs, self.beside_truth(column)):
                correct, right = digits.correction(column, given, true)
                entries.append(Entry(row.number, column, given, correct, right, digits.passes(column, given, true)))
        return tuple(sorted(entries, key=lambda entry: entry.row))


class CandidateRules:
    """Computes the rules of one weight, each once."""

    def __init__(self, weight: Weight, request: Request, progress: Progress) -> None:
        self._weight, self._request, self._progress = weight, request, progress
        self._known: dict[tuple[Any, ...], Rule | CgqError] = {}

    def sizes(self, rows: int, kind: str, half: bool) -> list[int]:
        """Return the sizes of rule that so many rows could be all of, or else half of."""
        sizes = [n for n in (2 * rows, 2 * rows - 1) if n > rows] if half else [rows]
        if pieces := self._request.pieces:  # n is that of each piece; neighbours may share a node
            sizes = [self._request.n] if self._request.n else sorted({-(-total // pieces) for total in sizes})
        if self._request.n:
            return [n for n in sizes if n == self._request.n]
        return [n for n in sizes if n >= KINDS[kind].fewest and (n % 2 or not KINDS[kind].embeds_gauss)]

    def readings(self, arrangement: Arrangement, n: int, **changes: Any) -> list[TableReading]:
        """Return the readings of a table as the rule of n nodes, with any changes to the request.

        Raises CgqError if there is no such rule. The precision of the context rises to what the table needs.
        """
        columns = by_column(arrangement.rows)
        digits = digits_to_compute(columns)
        context = gmpy2.get_context()
        context.precision = max(context.precision, Rounder(digits).bits + _GUARD_BITS)
        stages = sorted({int(Decimal(text)) for text in columns.get("stage", ())})
        options: dict[str, Any] = {
            "n": n,
            "kind": arrangement.kind,
            "digits": digits,
            "stages": self._request.stages or tuple(stages * (arrangement.kind == "patterson")),
            "extra": tuple(name for name in ("scaled", "log") if f"{name}_weight" in columns),
        }
        rule, count = self._rule(options | changes), len(arrangement.rows)
        n = rule.n
        if count != n and not (count == (n + 1) // 2 and is_symmetric(rule)):
            return []
        printed = PrintedDigits(columns, self._request.digits)
        parts = dict.fromkeys((range(n - count, n), range(count)))
        return [TableReading(arrangement, rule, part, printed) for part in parts]

    def _rule(self, options: dict[str, Any]) -> Rule:
        if (key := tuple(options.items())) not in self._known:
            try:
                with gmpy2.context():
                    self._known[key] = compute.rule_of(self._weight, self._request.changed(**options), self._progress)
            except CgqError as error:
                if "--extra" in str(error):  # here it is the table that asks for such a column
                    cause = re.split(r"\n| Use --extra", str(error))[0].replace("--extra scaled", "scaled_weight")
                    error.args = (f"{cause}\nRemove that column from the table.",)
                self._known[key] = error
        if isinstance(found := self._known[key], CgqError):
            raise found
        return found


def is_symmetric(rule: Rule) -> bool:
    return rule.columns["weight"] == rule.columns["weight"][::-1]


def _is_recognisable(given: str, true: mpfr) -> bool:
    """An entry of few decimals is recognised too, if they are all right."""
    error = abs(mpfr(given) - true)
    return error <= _RECOGNISABLE * abs(true) or ("." in given and 2 * error <= cell_text.last_place(given))


def _paired(rows: Sequence[TableRow], rule: Rule, part: range) -> list[tuple[TableRow, int]]:
    """Pair rows with the nodes that they plainly mean, and the rest in order, so one bad node spoils no other."""
    nodes = [mpfr(rule.columns["node"][i]) for i in part]
    ordered = sorted(rows, key=lambda row: mpfr(row.cells["node"]))
    places: dict[int, TableRow] = {}
    for rank, row in enumerate(ordered):
        x = mpfr(row.cells["node"])
        after = bisect_left(nodes, x)
        distance, _, nearest = min((abs(nodes[i] - x), i != rank, i) for i in (after, after - 1) if 0 <= i < len(nodes))
        if distance <= _RECOGNISABLE * abs(x) and (nearest not in places or nearest == rank):
            places[nearest] = row
    placed = {row.number for row in places.values()}
    rest = iter(row for row in ordered if row.number not in placed)
    return [(places.get(i) or next(rest), index) for i, index in enumerate(part)]
