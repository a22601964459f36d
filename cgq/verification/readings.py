"""Which rule a table is meant to be, and which node each of its rows."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr

from cgq.engine.coefficients.kinds import KINDS
from cgq.errors import CgqError, InputError
from cgq.progress import Progress
from cgq.reader import cell_text
from cgq.tables import compute
from cgq.tables.request import Request
from cgq.tables.results import Rule
from cgq.verification import conventions as mixups
from cgq.verification.arrangements import Arrangement, TableRow
from cgq.weights.spec import Weight

_RECOGNISABLE = 1e-3
"""An entry this close to the truth was meant as that entry. So was one of a few decimals that are all right."""


class Reading(NamedTuple):
    """One way to understand the table."""

    rule: Rule
    arrangement: Arrangement
    part: range
    """The rule's rows that the table holds."""
    pairs: list[tuple[TableRow, int]]
    """Each row of the table, with its row in the rule."""
    share: float
    """Of the nodes and weights, how many are recognisable."""

    @property
    def notes(self) -> list[str]:
        half = f"The table is half of the symmetric {self.rule.n}-node rule." * (len(self.part) < self.rule.n)
        return [note for note in (half, self.arrangement.note) if note]

    def mixups(self) -> list[str]:
        return mixups.explain([row.cells for row, _ in self.pairs], self.rule, self.part)


def best_reading(arrangements: Sequence[Arrangement], weight: Weight, request: Request, progress: Progress) -> Reading:
    """Read the table as a whole rule; failing that, as half of a symmetric one.

    If no reading has many entries in common with its rule, take the first that a mix-up explains.
    """
    readings, refusal = list[Reading](), None
    for n in _sizes(arrangements, request):
        try:
            with gmpy2.context():
                rule = compute.rule_of(weight, replace(request, n=n), progress)
        except CgqError as error:
            # That a larger rule does not exist is no fault of a table that can be read as a whole one.
            refusal = refusal or (None if readings else error)
            continue
        readings += _readings(arrangements, rule)
        if any(reading.share > 1 / 2 for reading in readings):
            break
    best = max(readings, key=lambda reading: reading.share, default=None)
    if best is not None and best.share > 1 / 2:
        return best
    if explained := next((reading for reading in readings if mixups.is_whole_story(reading.mixups())), None):
        return explained
    if best is not None and best.share > 1 / 4:
        return best
    if refusal or not readings:
        size = f"{request.n}-node " if request.n else ""
        raise refusal or InputError(
            f"the table has {len(arrangements[0].rows)} rows, so it could only be half of a {size}{request.kind} rule, "
            "and that is not symmetric.\nCheck the weight, --kind and -n."
        )
    return readings[0]


def _sizes(arrangements: Sequence[Arrangement], request: Request) -> list[int]:
    """Return the sizes of rule that the table could be all or half of."""
    kind, counts = KINDS[request.kind], [len(arrangement.rows) for arrangement in arrangements]
    sizes = dict.fromkeys([*counts, *(2 * count - odd for count in counts for odd in (0, 1))])
    possible = [
        n for n in sizes if request.n == n or (not request.n and n >= kind.fewest and n % 2 >= kind.embeds_gauss)
    ]
    if not possible:
        size = f"{request.n}-node " if request.n else ""
        raise InputError(
            f"the table has {counts[0]} rows, which is neither all nor half of a {size}{request.kind} rule."
        )
    return possible


def _readings(arrangements: Sequence[Arrangement], rule: Rule) -> Iterator[Reading]:
    symmetric = rule.columns["weight"] == rule.columns["weight"][::-1]
    for arrangement in arrangements:
        count = len(arrangement.rows)
        if count == rule.n or (symmetric and count == (rule.n + 1) // 2):
            for part in dict.fromkeys((range(rule.n - count, rule.n), range(count))):
                pairs = _match(arrangement.rows, rule, part)
                found = sum(
                    _is_recognisable(row.cells[name], mpfr(rule.columns[name][index]))
                    for row, index in pairs
                    for name in ("node", "weight")
                )
                yield Reading(rule, arrangement, part, pairs, found / (2 * count))


def _is_recognisable(given: str, true: mpfr) -> bool:
    error = abs(mpfr(given) - true)
    return error <= _RECOGNISABLE * abs(true) or ("." in given and 2 * error <= cell_text.last_place(given))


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
