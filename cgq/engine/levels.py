"""One precision level's results, and what two levels settle between them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import repeat
from time import perf_counter
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.fields import Number
from cgq.engine.recurrence import Fault
from cgq.engine.rounding import Rounder
from cgq.formula.values import ZERO

STEPS = ("moments", "recurrence", "polynomial", "nodes", "weights")
_NEVER_ZERO = frozenset({"weight", "gauss_weight", "scaled_weight", "beta", "off_diagonal", "mass"})
_ROUGH, _ONE = gmpy2.context(precision=64), mpfr(1)
_TIGHT = 8
"""An interval this many bits narrower than the output's spacing straddles a tie, or very nearly."""


@dataclass(eq=False, repr=False)
class Level:
    """The results at one precision."""

    bits: int
    """The precision of step 1."""
    target: int
    """The accuracy asked of the later steps."""
    columns: dict[str, list[Number]] = field(default_factory=dict)
    """Empty if a step broke down. An entry that is an `mpq` is exact."""
    noise: dict[str, list[mpfr]] = field(default_factory=dict)
    """Absolute errors that two levels might share."""
    nodes: list[mpfr] = field(default_factory=list)
    """As solved, in the standard variable: starting values for the next level and for the proof."""
    centre: mpq | None = None
    """That of step 1's coefficients."""
    beta: list[mpfr] = field(default_factory=list)
    """As far as step 1 got."""
    signed: bool = False
    """The weights may be negative, and so may be 0."""
    faults: list[Fault] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=lambda: dict.fromkeys(STEPS, 0.0))

    def may_be_zero(self, column: str) -> bool:
        return column not in _NEVER_ZERO or (self.signed and column.endswith("weight"))

    @contextmanager
    def timing(self, step: str) -> Iterator[None]:
        start = perf_counter()
        try:
            yield
        finally:
            self.seconds[step] += perf_counter() - start


class Doubt(NamedTuple):
    """An entry whose error interval does not round to one value."""

    column: str
    row: int
    value: mpfr
    error: mpfr
    candidate: mpq | None
    """Zero, or the tie, that the entry may equal exactly; no precision would then settle it."""

    @property
    def accuracy(self) -> int:
        """The number of leading bits that are right."""
        return max(0, gmpy2.get_exp(self.value) - gmpy2.get_exp(self.error)) if self.value else 0


def agreeing_bits(first: Number, second: Number) -> int:
    """Return the number of leading bits that two numbers share, at most a million."""
    if first == second:
        return 10**6 if first else 0
    size, difference = (_ROUGH.mul(_ONE, x) for x in (second, _ROUGH.sub(first, second)))
    return max(0, int(gmpy2.get_exp(size) - gmpy2.get_exp(difference))) if second else 0


def round_interval(low: mpfr, high: mpfr, rounder: Rounder, may_be_zero: bool) -> tuple[str | None, mpq | None]:
    """Return the text that all of [low, high] rounds to; or else None and Doubt.candidate."""
    if low <= 0 <= high and low != high:
        return None, ZERO if may_be_zero else None
    if (text := rounder.shared_text(low, high)) is not None:
        return text, None
    return None, rounder.tie(low, high) if agreeing_bits(low, high) > rounder.bits + _TIGHT else None


def compare(below: Level, top: Level, rounder: Rounder, margin: int) -> tuple[dict[str, list[str]], list[Doubt]]:
    """Round the top level, taking its distance from the level below, times 2^margin, as its error."""
    texts: dict[str, list[str]] = {}
    doubts = []
    with gmpy2.context(precision=top.target + 32):
        unit, factor = gmpy2.exp2(-top.target), gmpy2.exp2(margin)
        for name, column in top.columns.items():
            texts[name] = found = []
            may_be_zero = top.may_be_zero(name)
            for value, other, noise in zip(column, below.columns[name], top.noise.get(name) or repeat(mpfr(0))):
                if isinstance(value, mpq):
                    found.append(rounder.text(value))
                    continue
                error = abs(value - other) * factor + noise + abs(value) * unit or unit
                text, candidate = round_interval(value - error, value + error, rounder, may_be_zero)
                if text is None:
                    doubts.append(Doubt(name, len(found), value, error, candidate))
                found.append(text or "")
    return texts, doubts
