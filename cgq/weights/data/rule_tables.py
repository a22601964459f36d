"""Read someone's table of nodes and weights, keeping each entry's digits as printed."""

from typing import Any, NamedTuple

from cgq import limits
from cgq.engine.rounding import Rounder
from cgq.errors import InputError
from cgq.weights import documents
from cgq.weights.data.reader import cells
from cgq.weights.data.reader.lines import Expectation
from cgq.weights.data.reader.opening import Dialect, open_sheet

_NODE_NAMES = (
    "node",
    "nodes",
    "x",
    "x_i",
    "xi",
    "abscissa",
    "abscissas",
    "abscissae",
    "point",
    "points",
    "root",
)
_WEIGHT_NAMES = ("weight", "weights", "w", "w_i", "wi", "lambda")
_FURTHER_COLUMNS = ("gauss_weight", "scaled_weight", "log_weight")
_FRACTION = Rounder(40)
"""A fraction has no last place, so it is held to this many digits."""


class TableRow(NamedTuple):
    number: int
    cells: dict[str, str]


class RuleTable(NamedTuple):
    rows: list[TableRow]
    named: bool
    """Whether a header says which column is which."""
    kind: str
    warnings: list[str]


def read_rule_table(source: Any, dialect: Dialect) -> RuleTable:
    document = documents.load(source, limits.DATA_BYTES)
    # Printed half tables write each node as +-x.
    text = document.data.decode(documents.encoding_of(document, dialect.encoding)).replace("\xb1", "")
    document = document._replace(data=text.encode())
    sheet = open_sheet(document, "table", dialect._replace(encoding="utf-8"), Expectation(columns=2))
    columns = {"node": sheet.named(*_NODE_NAMES), "weight": sheet.named(*_WEIGHT_NAMES)}
    found = {name: column for name, column in columns.items() if column is not None}
    named = bool(found)
    further = {name: column for name in _FURTHER_COLUMNS if (column := sheet.named(name)) is not None}
    if len(found) < 2:
        taken = [*found.values(), *further.values(), *sheet.numbering(2 + len(further))]
        rest = sheet.only(2 - len(found), "a header that names node and weight", besides=taken)
        found = {name: found[name] if name in found else rest.pop(0) for name in columns}
    found |= further
    rows: list[TableRow] = []
    for _, texts in sheet.records(list(found.values())):
        if len(rows) == limits.NODES:
            raise InputError(f"{sheet.label} is over the limit of {limits.NODES:,} nodes.")
        decimals = (_FRACTION.text(cells.exact(text)) if "/" in text else text for text in texts)
        rows.append(TableRow(len(rows) + 1, dict(zip(found, decimals))))
    return RuleTable(rows, named, str(sheet.facts.get("kind", "gauss")), sheet.warnings)
