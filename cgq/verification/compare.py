"""Compare someone's table with the true rule: choose how to read it, then judge each entry."""

from collections.abc import Iterable, Iterator
from itertools import chain, tee
from typing import Any

import gmpy2

from cgq.errors import CgqError, InputError
from cgq.progress import Progress, silent
from cgq.reader.dialect import Dialect
from cgq.tables import settling
from cgq.tables.request import Request
from cgq.verification.arrangements import Arrangement, Selection, arrangements, several_coordinates
from cgq.verification.explanations import explain
from cgq.verification.printed_digits import digits_to_compute
from cgq.verification.published import by_column
from cgq.verification.readings import CandidateRules, TableReading
from cgq.verification.verdict import Verdict
from cgq.weights import sources

_PLAINLY_MEANT = 3 / 4
"""A reading that recognises more than this share of the entries is the one that was meant, even if it fails.

One that has only the nodes right recognises a half, and one with a slip among four entries three quarters.
"""
_BETTER_THAN_CHANCE = 1 / 4
"""Any symmetric table shares its central 0 with the true rule, so up to this share says nothing."""


def verify(
    table: Any, request: Request, selection: Selection, dialect: Dialect, progress: Progress = silent
) -> Verdict:
    """Compare a table with the true rule. `request.digits` asks for so many digits only."""
    others = arrangements(table, dialect, selection, None if request.pieces else request.n)
    likeliest = next(others)
    truth = request.changed(digits=digits_to_compute(by_column(likeliest.rows)))
    with settling.computing(), gmpy2.context():
        rules = CandidateRules(sources.resolve(truth, settling.judge_for(truth), progress), request, progress)
        reading, explanation = _choose(likeliest, others, rules, request)
        return Verdict(reading.rule, reading.entries(), (*reading.notes, *explanation), tuple(reading.warnings))


def _choose(
    likeliest: Arrangement, others: Iterable[Arrangement], rules: CandidateRules, request: Request
) -> tuple[TableReading, list[str]]:
    """Return the reading to judge, and what would explain its failure.

    That is the first that passes or was plainly meant; else one that has an explanation; else the nearest.
    """
    failed, refusal = list[TableReading](), None
    for found in _readings(chain([likeliest], others), rules):
        if isinstance(found, CgqError):
            # That a larger rule does not exist is no fault of a table that can be read as a whole one.
            refusal = refusal or (None if failed else found)
        elif found.passes or found.recognised > _PLAINLY_MEANT:
            explained = None if found.passes else explain([found], rules, other_kinds=False)
            return found, explained.notes if explained else []
        else:
            failed.append(found)
    # Any two columns of one or two rows are some rule on some interval.
    failed = [own for own in failed if not own.arrangement.left_out or len(own.arrangement.rows) > 2]
    if explained := explain(failed, rules):
        return explained
    nearest = max(filter(_is_plausible, failed), key=lambda reading: reading.recognised, default=None)
    if likeliest.left_out and not (nearest and _has_one_variable(nearest)):
        raise several_coordinates(f"the table has {likeliest.left_out + 2} columns, and no two of them are the rule")
    if nearest is not None and nearest.recognised > _BETTER_THAN_CHANCE:
        return nearest, []
    if refusal or not failed:
        raise refusal or _wrong_size(likeliest, rules, request)
    return failed[0], []


def _has_one_variable(reading: TableReading) -> bool:
    """A table with further columns is taken for a rule only if most entries are near one's, or all its nodes right."""
    return reading.recognised > 1 / 2 or reading.column_passes("node")


def _is_plausible(reading: TableReading) -> bool:
    """A table whose nodes lie on both sides of the centre is not half of a rule."""
    nodes, centre = reading.rule.nodes, (reading.rule.nodes[0] + reading.rule.nodes[-1]) / 2
    given = [float(text) for text, _ in reading.beside_truth("node")]
    return len(reading.part) == len(nodes) or not min(given) < centre < max(given)


def _readings(found: Iterable[Arrangement], rules: CandidateRules) -> Iterator[TableReading | CgqError]:
    """Yield each arrangement as a whole rule, and then as half of one; or why there is no rule of that size."""
    for half, each in zip((False, True), tee(found)):
        for arrangement in each:
            for n in rules.sizes(len(arrangement.rows), arrangement.kind, half):
                try:
                    yield from rules.readings(arrangement, n)
                except CgqError as error:
                    yield error


def _wrong_size(arrangement: Arrangement, rules: CandidateRules, request: Request) -> InputError:
    if request.pieces:
        return InputError(
            f"the table has {len(arrangement.rows)} rows, which is not the size of such a rule of pieces.\n"
            "Check the cuts and --kind, and give the nodes on each piece with -n."
        )
    n = request.n
    rows, rule = len(arrangement.rows), f"{f'{n}-node ' if n else ''}{arrangement.kind} rule"
    fault = f"which is neither all nor half of a {rule}"
    if rules.sizes(rows, arrangement.kind, half=True):
        fault = f"so it could only be half of a {rule}, and that is not symmetric"
    return InputError(f"the table has {rows} rows, {fault}.\nCheck the weight, --kind and -n.")
