"""Find what a wrong table is right for: another kind of rule, interval, normalisation or sort of weight.

An explanation is offered only if every node and weight then passes, by the same standard as in the verdict.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import gmpy2
from gmpy2 import mpfr

from cgq.engine.rounding import brief
from cgq.errors import CgqError
from cgq.tables.results import Rule
from cgq.verification.printed_digits import PrintedDigits
from cgq.verification.published import by_column
from cgq.verification.readings import CandidateRules, TableReading, is_symmetric

_MOST_ROWS = 100
"""Trying the other kinds takes up to a dozen more rules. Up to this size that costs about a second."""
_MOST_DIGITS = 40
"""A shift or a factor is sought among decimals of up to this many digits, which covers quadruple precision."""
_DIGITS_IN_DOUBLES = 10
"""A table computed in doubles has lost some digits, five for a few hundred nodes. So it is also tried to these."""
_SHORT = 2
"""Some shift and scale fit any two nodes. They explain something only if they have at most so many digits."""


class Explanation(NamedTuple):
    reading: TableReading
    """The reading, as the rule that was asked for, that it explains."""
    notes: list[str]


class _Factors(NamedTuple):
    """The interval of the factors by which a column's true values would pass."""

    low: mpfr
    high: mpfr

    def holds(self, factor: mpfr) -> bool:
        return bool(self.low <= factor <= self.high)

    def simplest(self, most_digits: int, *preferred: mpfr) -> mpfr | None:
        """Return the first preferred factor that fits, or else the shortest decimal; None if none is positive."""
        middle = (self.low + self.high) / 2
        shortest = _roundings(middle, most_digits) if gmpy2.is_finite(middle) else ()
        return next((factor for factor in (*preferred, *shortest) if factor > 0 and self.holds(factor)), None)


def explain(readings: Sequence[TableReading], rules: CandidateRules, other_kinds: bool = True) -> Explanation | None:
    """Return an explanation for the first of some failed readings that has one."""
    finders = [_other_kind] * other_kinds + [_other_placement, _divided_by_density]
    for find, reading in product(finders, readings):
        if notes := find(reading, rules):
            return Explanation(reading, notes)
    for find, reading in product(finders, (reading for reading in readings if reading.digits.are_doubles)):
        digits = PrintedDigits(by_column(reading.arrangement.rows), _DIGITS_IN_DOUBLES)
        if notes := find(replace(reading, digits=digits), rules):
            return Explanation(reading, [*notes, f"That holds with --digits {_DIGITS_IN_DOUBLES}."])
    return None


def _other_kind(reading: TableReading, rules: CandidateRules) -> list[str]:
    rows = len(reading.part)
    if rows > _MOST_ROWS or rows < reading.rule.n:
        return []
    others: list[dict[str, Any]] = [{"kind": kind} for kind in ("gauss", "lobatto", "radau", "kronrod")]
    if (right_end := reading.rule.weight.support[1]) != "inf":
        others.append({"kind": "radau", "fixed": right_end})
    for half in (False, True) if is_symmetric(reading.rule) else (False,):
        for other in others:
            for n in rules.sizes(rows, other["kind"], half) if not half or other["kind"] != "radau" else ():
                with suppress(CgqError):  # the weight has no such rule
                    changes = {"fixed": None, "stages": (), "extra": ()} | other
                    found = rules.readings(reading.arrangement, n, **changes)
                    if any(replace(each, digits=reading.digits).passes for each in found):
                        flags = " ".join(f"--{name} {value}" for name, value in other.items())
                        return [f"The table is {'half of ' * half}the {n}-node {other['kind']} rule. Use {flags}."]
    return []


def _divided_by_density(reading: TableReading, rules: CandidateRules) -> list[str]:
    if reading.column_passes("node"):
        with suppress(CgqError):  # the weight has no density
            for found in rules.readings(reading.arrangement, reading.rule.n, extra=("scaled",)):
                if found.part == reading.part and replace(found, digits=reading.digits).column_passes(
                    "weight", "scaled_weight"
                ):
                    return ["The table's weights are divided by the density at their nodes."]
    return []


def _other_placement(reading: TableReading, _: CandidateRules) -> list[str]:
    """Look for nodes that are loc + scale times the true ones, with weights that are a multiple of the true ones."""
    rule = reading.rule
    # Rows pair up in order here, since nearness to a true node means nothing on another interval.
    rows = sorted(reading.arrangement.rows, key=lambda row: mpfr(row.cells["node"]))
    nodes, weights = (
        [(row.cells[column], mpfr(rule.columns[column][i])) for row, i in zip(rows, reading.part)]
        for column in ("node", "weight")
    )
    mass = sum(map(mpfr, rule.columns["weight"]), mpfr(0))
    usual = (mpfr(1), 1 / mass, *_roots())
    most_digits = _MOST_DIGITS if len(rows) > 1 else 0  # some factor fits any single weight
    factor = _factors(reading, "weight", weights).simplest(most_digits, *usual)
    if factor is None or (placement := _shift_and_scale(reading, nodes)) is None:
        return []
    loc, scale = placement
    notes, flags = [], []
    if loc != 0 or scale != 1:
        notes.append(_placement_note(rule, loc, scale))
        flags += [f"--loc {brief(loc, _MOST_DIGITS)}"] * (loc != 0) + [f"--scale {_flag_value(scale)}"] * (scale != 1)
    if factor != 1:
        notes.append(
            f"The table has another normalisation: its weights are {brief(factor, 6)} times the true ones, "
            f"and sum to {brief(factor * mass, 6)}, not {brief(mass, 6)}."
        )
        flags.append("--normalize" if factor == 1 / mass else f"--times {_flag_value(factor)}")
    if rule.weight.modifiers or not flags:  # the flags would replace those that were given, not add to them
        return notes
    other_hermite = {
        ("hermite", "--scale 'sqrt(2)'", "--normalize"): "normal",
        ("normal", "--scale 'sqrt(1/2)'", "--times 'sqrt(pi)'"): "hermite",
    }.get((rule.weight.name, flags[0], " ".join(flags[1:])))
    return [*notes, f"Use --weight {other_hermite}." if other_hermite else f"Add {' '.join(flags)}."]


def _shift_and_scale(reading: TableReading, nodes: list[tuple[str, mpfr]]) -> tuple[mpfr, mpfr] | None:
    """Return the simplest loc and scale with which all the nodes pass."""
    if all(reading.digits.passes("node", *node) for node in nodes):
        return mpfr(0), mpfr(1)
    if len(nodes) == 1:
        return None
    (first, first_true), (last, last_true) = nodes[0], nodes[-1]
    slope = (mpfr(last) - mpfr(first)) / (last_true - first_true)
    smallest, its_true = min(nodes, key=lambda node: abs(mpfr(node[0])))  # it has the finest last place
    most_digits = _SHORT if len(nodes) == 2 else _MOST_DIGITS
    for loc in (mpfr(0), *_roundings(mpfr(smallest) - slope * its_true, most_digits)):
        scales = _factors(reading, "node", nodes, loc)
        scale = scales.simplest(most_digits, mpfr(1), *_roots())
        if scale and all(reading.digits.passes("node", given, loc + scale * true) for given, true in nodes):
            return loc, scale
    return None


def _factors(reading: TableReading, column: str, entries: list[tuple[str, mpfr]], shift: mpfr | int = 0) -> _Factors:
    """Return the factors for which each entry is within its tolerance of shift + factor times its true value."""
    low, high = -gmpy2.inf(), gmpy2.inf()
    for given, true in entries:
        if true:
            value = mpfr(given)
            tolerance = reading.digits.tolerance(column, given, value)
            if reading.digits.are_doubles:
                tolerance = max(tolerance, abs(value) / 2**52)
            ends = sorted((value - shift + side * tolerance) / true for side in (-1, 1))
            low, high = max(low, ends[0]), min(high, ends[1])
            if low > high:
                break
    return _Factors(low, high)


def _roundings(value: mpfr, most_digits: int) -> Iterator[mpfr]:
    return (mpfr(brief(value, digits)) for digits in range(1, most_digits + 1))


def _roots() -> dict[mpfr, str]:
    """Return the square roots by which the conventions for Hermite's weight differ, with their formulas."""
    return {gmpy2.sqrt(2): "sqrt(2)", gmpy2.sqrt(0.5): "sqrt(1/2)", gmpy2.sqrt(gmpy2.const_pi()): "sqrt(pi)"}


def _flag_value(value: mpfr) -> str:
    """Write a scale or a factor as it is typed in a shell."""
    return f"'{_roots()[value]}'" if value in _roots() else brief(value, _MOST_DIGITS)


def _placement_note(rule: Rule, loc: mpfr, scale: mpfr) -> str:
    if rule.weight.name == "hermite" and loc == 0 and scale == gmpy2.sqrt(2):
        return "The table uses the other Hermite convention, the probabilists' exp(-x^2/2)."
    if rule.weight.name == "normal" and loc == 0 and scale == gmpy2.sqrt(0.5):
        return "The table uses the other Hermite convention, the physicists' exp(-x^2)."
    if {"inf", "-inf"} & set(rule.weight.support):
        return f"The table's nodes are {brief(loc, 5)} + {brief(scale, 5)} times the true ones."
    # The ends are rounded relative to the interval's length, so that one that is 0 is not written as 1e-17.
    ends = [loc + scale * gmpy2.mpq(end) for end in rule.weight.support]
    shown = ", ".join(brief(end, 4) if abs(end) > (ends[1] - ends[0]) / 10**4 else "0" for end in ends)
    return f"The table is for the interval [{shown}], not [{', '.join(rule.weight.support)}]."
