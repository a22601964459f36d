"""Recognise a table that is right for another convention: another mass, interval or scale."""

from collections.abc import Mapping, Sequence
from statistics import median

import gmpy2
from gmpy2 import mpfr

from cgq.engine.rounding import brief
from cgq.tables.results import Rule

_CLOSE = 1e-3
_OTHER_WEIGHTS = "The nodes fit, but the weights are of another sort; they may be divided by the density."


def _close(a: mpfr, b: mpfr, size: mpfr | None = None) -> bool:
    return bool(abs(a - b) <= _CLOSE * abs(b if size is None else size))


def explain(rows: Sequence[Mapping[str, str]], rule: Rule, part: range) -> list[str]:
    """Return what would turn a part of the true rule into the table, if a shift, a scale and a factor would."""
    given_nodes, given_weights = zip(*sorted((mpfr(row["node"]), mpfr(row["weight"])) for row in rows))
    nodes, weights = ([mpfr(rule.columns[name][i]) for i in part] for name in ("node", "weight"))
    span = given_nodes[-1] - given_nodes[0]
    scale = span / (nodes[-1] - nodes[0]) if span and nodes[-1] > nodes[0] else mpfr(1)
    loc = given_nodes[0] - scale * nodes[0]
    factor = median(given / true for given, true in zip(given_weights, weights))
    if not all(_close(given, loc + scale * true, span or given) for given, true in zip(given_nodes, nodes)):
        return []
    loc = mpfr(0) if _close(loc, mpfr(0), span) else loc
    notes = [] if loc == 0 and _close(scale, mpfr(1)) else [_placement(rule, loc, scale)]
    if not all(_close(given, factor * true, factor * max(weights)) for given, true in zip(given_weights, weights)):
        # Any two nodes fit some interval.
        return [*notes, _OTHER_WEIGHTS] if len(rows) > 2 or not notes else []
    if not _close(factor, mpfr(1)):
        mass = sum(map(mpfr, rule.columns["weight"]), mpfr(0))
        total = sum(given_weights, mpfr(0)) if len(part) == rule.n else factor * mass
        way_out = " Add --normalize." if _close(total, mpfr(1)) else ""
        notes.append(
            f"The table has another normalisation: its weights are {brief(factor, 6)} times the true ones, "
            f"and sum to {brief(total, 6)}, not {brief(mass, 6)}.{way_out}"
        )
    return notes


def is_whole_story(notes: Sequence[str]) -> bool:
    """Tell whether an explanation accounts for both the nodes and the weights."""
    return bool(notes) and _OTHER_WEIGHTS not in notes


def _placement(rule: Rule, loc: mpfr, scale: mpfr) -> str:
    root_two, name = gmpy2.sqrt(2), rule.weight.name
    if loc == 0 and name == "hermite" and _close(scale, root_two):
        return "The table uses the other Hermite convention, the probabilists' exp(-x^2/2). Use --weight normal."
    if loc == 0 and name == "normal" and _close(scale, 1 / root_two):
        return "The table uses the other Hermite convention, the physicists' exp(-x^2). Use --weight hermite."
    flags = "" if rule.weight.modifiers else f" Add --loc {brief(loc, 5)} --scale {brief(scale, 5)}."
    try:
        low, high = (loc + scale * mpfr(end) for end in rule.weight.support)
    except ValueError:  # an end that is written as a fraction
        low = high = gmpy2.inf()
    if gmpy2.is_finite(low) and gmpy2.is_finite(high):
        ends = ", ".join("0" if _close(end, mpfr(0), high - low) else brief(end, 4) for end in (low, high))
        return f"The table is for the interval [{ends}], not [{', '.join(rule.weight.support)}].{flags}"
    return f"The table's nodes are {brief(loc, 5)} + {brief(scale, 5)} times the true ones.{flags}"
