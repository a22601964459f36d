"""A rule under --map. The ladder and the proof keep its rows in the order of x; the table ascends as printed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

import gmpy2
from gmpy2 import mpfr

from cgq.engine.ladder import Table
from cgq.engine.levels import Level
from cgq.engine.measure import Measure
from cgq.formula.accuracy import approximate

_Bounds = dict[str, list[tuple[str, str]]]


def ascending(table: Table, bounds: _Bounds | None) -> tuple[Table, _Bounds | None]:
    """Sort the rows by their nodes. Those that print alike keep the order of x."""
    nodes = list(map(Decimal, table.texts["node"]))
    order = sorted(range(len(nodes)), key=nodes.__getitem__)

    def arranged[T](columns: Mapping[str, Sequence[T]]) -> dict[str, list[T]]:
        return {name: [*rows] if name == "mass" else [rows[i] for i in order] for name, rows in columns.items()}

    levels = [replace(level, columns=arranged(level.columns)) for level in table.levels]
    assumed = [
        doubt._replace(row=order.index(doubt.row)) if doubt.column != "mass" else doubt for doubt in table.assumed
    ]
    return Table(arranged(table.texts), levels, assumed), bounds and arranged(bounds)


def support_warnings(level: Level, measure: Measure) -> Iterator[str]:
    """Warn of nodes that lay outside the support before the map. A fixed one is on its end but for rounding."""
    with gmpy2.context(precision=level.target):
        low, high = (approximate(end.standard, level.target) for end in measure.support)
        slack = gmpy2.div_2exp(max(map(abs, level.nodes), default=mpfr(0)), level.target // 2)
        count = sum(not low - slack <= x <= high + slack for x in level.nodes)
    if count:
        yield f"before --map, {count} of the nodes {'lies' if count == 1 else 'lie'} outside the support."
