"""How many digits of someone's table are right."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from math import ulp
from statistics import median_low
from typing import Any, NamedTuple

import gmpy2
from gmpy2 import mpfr

from cgq import limits
from cgq.engine.rounding import DIGITS_BEYOND_DOUBLES, Rounder, is_normal_double
from cgq.errors import InputError
from cgq.progress import Progress, silent
from cgq.reader import cell_text
from cgq.reader.dialect import Dialect
from cgq.tables import settling
from cgq.tables.request import Request
from cgq.verification.arrangements import Selection, TableRow, read_rule_table
from cgq.verification.readings import Reading, best_reading
from cgq.verification.verdict import Entry, Verdict
from cgq.weights import sources

_EXTRA_DIGITS = 12


class _Standard(NamedTuple):
    """What a table's entries are held to."""

    known: int
    """How many digits of the true rule there are."""
    asked: int | None
    doubles: bool
    typical: tuple[int, int] | None
    """The digits and the last place of a typical entry, if any is not round."""


def verify(
    table: Any, request: Request, selection: Selection, dialect: Dialect, progress: Progress = silent
) -> Verdict:
    """Compare a table with the true rule. `request.digits` asks for so many digits only."""
    read = read_rule_table(table, dialect, selection, request.n)
    texts = [text for arrangement in read.arrangements for row in arrangement.rows for text in row.cells.values()]
    digits = min(limits.DIGITS, max([DIGITS_BEYOND_DOUBLES, *map(cell_text.significant_digits, texts)]) + _EXTRA_DIGITS)
    columns = read.arrangements[0].rows[0].cells
    extra = [name.removesuffix("_weight") for name in ("scaled_weight", "log_weight") if name in columns]
    kind = "patterson" if "stage" in columns and selection.kind is None else read.kind
    stages = request.stages or (_stages(read.arrangements[0].rows) if kind == "patterson" else ())
    truth = replace(request, kind=kind, stages=stages, digits=digits, extra=extra)
    with settling.computing(), gmpy2.context(precision=Rounder(digits).bits + 64):
        weight = sources.resolve(truth, settling.judge_for(truth), progress)
        reading = best_reading(read.arrangements, weight, truth, progress)
        texts = [text for row, _ in reading.pairs for text in row.cells.values()]
        standard = _Standard(digits, request.digits, cell_text.printed_from_doubles(texts), _typical(texts))
        entries = tuple(sorted(_judge_all(reading, standard), key=lambda entry: entry.row))
        notes = reading.notes + ["The entries are doubles, and are judged as doubles."] * standard.doubles
        if reading.share <= 3 / 4 and not all(entry.ok for entry in entries):
            notes += reading.mixups()
    return Verdict(reading.rule, entries, tuple(notes), (*reading.arrangement.warnings, *reading.rule.warnings))


def _stages(rows: Sequence[TableRow]) -> tuple[int, ...]:
    """Return a Patterson rule's sizes, if the table has a column of them."""
    return tuple(sorted({int(Decimal(row.cells["stage"])) for row in rows if "stage" in row.cells}))


def _place(text: str) -> int:
    """Return the power of ten of the last printed digit."""
    return int(Decimal(text).as_tuple().exponent)


def _magnitude(value: mpfr) -> int:
    return int(value.digits(10, 20)[1]) - 1 if value else 0


def _is_round(text: str) -> bool:
    """Tell an entry such as 2, 1.0 or 0.5. Tables print exact values so, whatever the digits of the others."""
    return len(text.partition("e")[0].replace(".", "").strip("-0")) <= 1 and cell_text.significant_digits(text) <= 2


def _typical(texts: Sequence[str]) -> tuple[int, int] | None:
    full = [text for text in texts if not _is_round(text)]
    return (
        (median_low(map(cell_text.significant_digits, full)), -median_low(-_place(t) for t in full)) if full else None
    )


def _judge_all(reading: Reading, standard: _Standard) -> Iterator[Entry]:
    truth = reading.rule.columns
    for name in reading.pairs[0][0].cells:
        if name not in truth:
            raise InputError(
                f"the table has a {name} column, which a {reading.rule.kind} rule has not.\nName its --kind."
            )
        places = sorted(_place(row.cells[name]) for row, _ in reading.pairs if mpfr(row.cells[name]))
        for row, index in reading.pairs:
            given, true = row.cells[name], mpfr(truth[name][index])
            place = _place(given)
            if not mpfr(given):  # a zero shows no last place of its own, so it is held to that of its column
                place = min([place, *places[len(places) // 2 :][:1]])
            yield _judge(row.number, name, given, true, place, standard)


def _judge(row: int, column: str, given: str, true: mpfr, place: int, standard: _Standard) -> Entry:
    value = mpfr(given)
    error, size, units = abs(value - true), _magnitude(true or value), 1.0
    if value and _is_round(given) and error:
        # One unit of 2 would let 1 and 3 pass. The table may have a fixed number of digits, or of places.
        digits, last = standard.typical or (1, place)
        units = 0.5 if place <= max(last, size - digits + 1) else 1.0
        place = min(place, max(last, size - digits + 1))
    shown = max(1, size - place + 1)
    if shown > standard.known - _EXTRA_DIGITS + 1:  # it is far too small, or longer than any rule
        shown = min(standard.known, cell_text.significant_digits(given) if value else DIGITS_BEYOND_DOUBLES)
        place = max(place, size - standard.known + 1) if true else place
    if standard.asked is not None and (asked := size - standard.asked + 1 if true else -standard.asked) > place:
        place, units = asked, 1.0
    # The slack covers reading the two decimals, when the error is one unit exactly.
    ok = error <= units * gmpy2.exp10(place) * (1 + mpfr(2) ** -30)
    if standard.doubles and is_normal_double(float(true)):
        ok = ok or abs(float(value) - true) <= ulp(float(true))
    right = shown
    if error:
        right = min(shown, max(0, size - int(gmpy2.ceil(gmpy2.log10(error) - 1e-9)) + 1))
        right *= 2 * error < abs(true)  # 2 for 1 is within a unit of the first digit, but has none right
    return Entry(row, column, given, Rounder(shown).text(true), right, bool(ok))
