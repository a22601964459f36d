"""How many digits of someone's table are right."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from math import ulp
from typing import Any, NamedTuple

import gmpy2
from gmpy2 import mpfr

from cgq import limits
from cgq.api import mixups, tables
from cgq.api.request import Request
from cgq.api.results import Rule
from cgq.engine.progress import Progress, silent
from cgq.engine.rounding import DIGITS_BEYOND_DOUBLES, Rounder, is_normal_double
from cgq.errors import CgqError, InputError
from cgq.weights import sources
from cgq.weights.data.reader import cells
from cgq.weights.data.reader.opening import Dialect
from cgq.weights.data.rule_tables import TableRow, read_rule_table
from cgq.weights.spec import Weight

_EXTRA_DIGITS = 12
_RECOGNISABLE = 1e-3
"""An entry this close to the truth was meant as that entry."""


class Entry(NamedTuple):
    row: int
    """Counted from 1, in the order of the file."""
    column: str
    given: str
    correct: str
    """The true value, to as many digits as were given."""
    right_digits: int
    ok: bool


@dataclass(frozen=True)
class Verdict:
    rule: Rule
    entries: tuple[Entry, ...]
    notes: tuple[str, ...]
    """How the table was read, and any mix-up that would explain its errors."""
    warnings: tuple[str, ...]

    @property
    def wrong(self) -> tuple[Entry, ...]:
        return tuple(entry for entry in self.entries if not entry.ok)


class _Reading(NamedTuple):
    """One way to understand the table."""

    rule: Rule
    pairs: list[tuple[TableRow, int]]
    """Each row of the table, with its row in the rule."""
    note: str = ""

    def score(self) -> int:
        return sum(
            abs(mpfr(row.cells[name]) - (true := mpfr(self.rule.columns[name][index]))) <= _RECOGNISABLE * abs(true)
            for row, index in self.pairs
            for name in ("node", "weight")
        )


def verify(table: Any, request: Request, kind: str | None, dialect: Dialect, progress: Progress = silent) -> Verdict:
    """Compare a table with the true rule. `request.digits` asks for so many digits only."""
    read = read_rule_table(table, dialect)
    texts = [text for row in read.rows for text in row.cells.values()]
    digits = min(limits.DIGITS, max([DIGITS_BEYOND_DOUBLES, *map(cells.significant_digits, texts)]) + _EXTRA_DIGITS)
    extra = [name.removesuffix("_weight") for name in ("scaled_weight", "log_weight") if name in read.rows[0].cells]
    truth = replace(request, kind=kind or read.kind, digits=digits, extra=extra)
    with tables.computing(), gmpy2.context(precision=Rounder(digits).bits + 64):
        reading = _best_reading(
            read.rows, read.named, sources.resolve(truth, tables.judge_for(truth), progress), truth, progress
        )
        doubles = cells.printed_from_doubles(texts)
        entries = tuple(sorted(_judge_all(reading, doubles, request.digits), key=lambda entry: entry.row))
        notes = [reading.note, "The entries are doubles, and are judged as doubles." * doubles]
        if 2 * reading.score() <= 3 * len(reading.pairs):
            notes += mixups.explain([row.cells for row, _ in reading.pairs], reading.rule)
    return Verdict(reading.rule, entries, tuple(filter(None, notes)), (*read.warnings, *reading.rule.warnings))


def _best_reading(
    rows: Sequence[TableRow], named: bool, weight: Weight, request: Request, progress: Progress
) -> _Reading:
    """Read the table as a whole rule; failing that, as half of a symmetric one, or with its columns exchanged."""
    count, best, refusal = len(rows), None, None
    exchanged = [TableRow(row.number, {"node": row.cells["weight"], "weight": row.cells["node"]}) for row in rows]
    sizes = [n for n in dict.fromkeys((count, 2 * count, 2 * count - 1)) if request.n in (None, n)]
    if not sizes:
        raise InputError(f"the table has {count} rows, which is neither all nor half of a {request.n}-node rule.")
    for n in sizes:
        try:
            with gmpy2.context():
                rule = tables.rule_of(weight, replace(request, n=n), progress)
        except CgqError as error:
            refusal = refusal or error
            continue
        if n > count and rule.columns["weight"] != rule.columns["weight"][::-1]:
            break
        for order, remark in ((rows, ""), (exchanged, " Its first column holds the weights."))[: 1 if named else 2]:
            for part in dict.fromkeys((range(n - count, n), range(count))):
                note = f"The table is half of the symmetric {n}-node rule." * (n > count) + remark
                reading = _Reading(rule, _match(order, rule, part), note.strip())
                if best is None or reading.score() > max(best.score(), count // 2):
                    best = reading
        if best and best.score() > count:
            break
    if refusal and (best is None or best.score() <= count // 2):
        raise refusal
    if best is None:
        raise InputError(f"the table has {count} rows, and the {request.n}-node rule is not symmetric.")
    return best


def _match(rows: Sequence[TableRow], rule: Rule, part: range) -> list[tuple[TableRow, int]]:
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


def _judge_all(reading: _Reading, doubles: bool, asked: int | None) -> Iterator[Entry]:
    truth: Mapping[str, Sequence[str]] = reading.rule.columns
    for name in reading.pairs[0][0].cells:
        if name not in truth:
            raise InputError(
                f"the table has a {name} column, which a {reading.rule.kind} rule has not.\nName its --kind."
            )
        places = [_place(row.cells[name]) for row, _ in reading.pairs if mpfr(row.cells[name])]
        for row, index in reading.pairs:
            given = row.cells[name]
            # A zero shows no last place of its own, so it is held to that of its column.
            place = _place(given) if mpfr(given) else min([_place(given), *sorted(places)[len(places) // 2 :][:1]])
            yield _judge(row.number, name, given, mpfr(truth[name][index]), place, doubles, asked)


def _place(text: str) -> int:
    """Return the power of ten of the last printed digit."""
    return int(Decimal(text).as_tuple().exponent)


def _magnitude(value: mpfr) -> int:
    return int(value.digits(10, 20)[1]) - 1 if value else 0


def _judge(row: int, column: str, given: str, true: mpfr, place: int, doubles: bool, asked: int | None) -> Entry:
    value = mpfr(given)
    error, shown = abs(value - true), max(1, _magnitude(true or value) - place + 1)
    if asked is not None:
        place = max(place, _magnitude(true) - asked + 1) if true else max(place, -asked)
    # The slack covers reading the two decimals, when the error is one unit exactly.
    ok = error <= gmpy2.exp10(place) * (1 + mpfr(2) ** -30)
    if doubles and is_normal_double(float(true)):
        ok = ok or abs(float(value) - true) <= ulp(float(true))
    right = shown
    if error:
        right = min(shown, max(0, _magnitude(true) - int(gmpy2.ceil(gmpy2.log10(error) - 1e-9)) + 1)) if true else 0
    return Entry(row, column, given, Rounder(min(shown, limits.DIGITS)).text(true), right, bool(ok))
