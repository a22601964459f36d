"""Compute a table's entries at rising precision, until the error of each leaves its rounding decided."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr
lazy from flint import arb

from cgq.engine.fields import Number
from cgq.engine.ladder import Table
from cgq.engine.levels import Doubt, Level, round_interval
from cgq.engine.rounding import Rounder
from cgq.engine.ties import Ties
from cgq.errors import AccuracyError
from cgq.formula.accuracy import ZERO_DEPTH
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.estimate import OVERFLOW, VANISHING, Estimate, Huge
from cgq.formula.floating import Floating
from cgq.formula.values import OutOfRange, Undecided, Value, is_exact
from cgq.tables.request import Accuracy
from cgq.tables.settling import judge_for
lazy from cgq.enclosure.balls import Ball, ends, from_mpfr, to_ball
lazy from cgq.proof.certify import decimal_bounds, unprovable

type Columns = dict[str, list[Value]]
type Bounds = dict[str, list[tuple[str, str]]]

_SPARE_BITS = 40
"""Beyond the output's, at the first attempt. A quantile far in a tail loses some ten, and the rest make a tie rare."""
_GUARD_BITS = 16
"""The arithmetic carries so many more bits than its inputs have, so that its own errors do not count."""


class Attempt(NamedTuple):
    arithmetic: Arithmetic
    bits: int
    """How many bits the inputs should have."""
    is_repeated: bool
    """An earlier attempt left a doubt, so it is worth finding which inputs are exactly rational."""


def with_error(arithmetic: Arithmetic, value: mpfr, error: mpfr) -> Value:
    """Return a number that is known to within an error, in MPFR arithmetic or in balls."""
    if isinstance(arithmetic, Floating):
        return arithmetic.number(value, error)
    return Ball(from_mpfr(value) + arb(0, from_mpfr(error)))


def interval_of(value: Value) -> tuple[Number, Number]:
    """Return numbers between which a finite value lies."""
    if is_exact(value):
        return value, value
    if isinstance(value, Huge):
        raise OutOfRange(OVERFLOW)
    if not isinstance(value, Estimate):
        return ends(to_ball(value))
    if value.may_be_zero() and value.radius < VANISHING:
        raise OutOfRange(OVERFLOW)
    # Twice the radius covers the terms of second order, and this rounding.
    context, reach = gmpy2.context(precision=max(value.value.precision, value.rounding.bits) + 32), 2 * value.radius
    return context.sub(value.value, reach), context.add(value.value, reach)


def settle_columns(
    compute: Callable[[Attempt], Columns], rounder: Rounder, accuracy: Accuracy
) -> tuple[Table, Bounds | None]:
    """Return the table, whose one level holds the entries with their errors; and under --certify, their bounds.

    `compute` may raise Undecided, to be called again with more bits.
    """
    ties = Ties(lambda *_: None)
    first = bits = rounder.bits + _SPARE_BITS
    most, doubts = accuracy.max_bits or 4 * (first + ZERO_DEPTH), list[Doubt]()
    while True:
        with _arithmetic(bits + _GUARD_BITS, accuracy) as arithmetic, suppress(Undecided):
            columns = compute(Attempt(arithmetic, bits, bits > first))
            intervals = {name: list(map(interval_of, column)) for name, column in columns.items()}
            table, doubts = _rounded(intervals, rounder, ties, bits)
            if not doubts:
                return table, _bounds(table, intervals, rounder) if accuracy.certify else None
        if bits >= most:
            what = f"the {doubts[0].column.replace('_', ' ')} in row {doubts[0].row + 1}" if doubts else "the table"
            raise AccuracyError(
                f"{what} is not settled at {bits:,} bits: a node may lie on a jump, a kink or another node.\n"
                "Use another size or kind of rule, or raise --max-bits."
            )
        # What is still by a zero or a tie at the second attempt is likely to be one, so go the whole depth at once.
        depths = [ties.bits_to_go(doubt) or 0 for doubt in doubts if doubt.candidate is not None and bits > first]
        bits = min(bits + (max(depths) + _GUARD_BITS if depths else bits), most)


def _arithmetic(bits: int, accuracy: Accuracy) -> AbstractContextManager[Arithmetic]:
    """Quantiles reach so far that a part of a formula may overflow, as exp(x) does in 1 / (1 + exp(x))."""
    return judge_for(accuracy).arithmetic(bits) if accuracy.certify else nullcontext(Floating(bits, saturate=True))


def _rounded(
    intervals: Mapping[str, Sequence[tuple[Number, Number]]], rounder: Rounder, ties: Ties, bits: int
) -> tuple[Table, list[Doubt]]:
    table, doubts = Table({}, [level := Level(bits, bits)], []), list[Doubt]()
    with gmpy2.context(precision=bits + 2 * _GUARD_BITS):
        for name, column in intervals.items():
            table.texts[name] = texts = []
            level.columns[name] = [(low + high) / 2 for low, high in column]
            level.noise[name] = [mpfr(high - low) / 2 for low, high in column]
            for row, (low, high) in enumerate(column):
                if isinstance(low, mpfr) and isinstance(high, mpfr):
                    text, candidate = round_interval(low, high, rounder, may_be_zero=True)
                else:
                    text, candidate = rounder.text(low), None
                if text is None:
                    doubt = Doubt(name, row, mpfr(level.columns[name][row]), level.noise[name][row], candidate)
                    (table.assumed if candidate is not None and ties.assumed(doubt) else doubts).append(doubt)
                texts.append(text or rounder.text(candidate or mpfr(0)))
    return table, doubts


def _bounds(table: Table, intervals: Mapping[str, Sequence[tuple[Number, Number]]], rounder: Rounder) -> Bounds:
    for doubt in table.assumed:
        raise unprovable(doubt.column, doubt.row, doubt.candidate)
    return {
        name: [decimal_bounds(*ends, text, rounder) for ends, text in zip(intervals[name], texts)]
        for name, texts in table.texts.items()
    }
