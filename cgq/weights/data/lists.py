"""Weights given as a list of moments or of recurrence coefficients, exact or rounded."""

import random
from collections.abc import Callable, Sequence
from typing import Any

from gmpy2 import mpq

from cgq import limits
from cgq.engine.measure import WHOLE_LINE, ClosedForms, Measure, Rounded
from cgq.errors import InputError
from cgq.formula.arithmetic import constant
from cgq.weights.data.reader import cells
from cgq.weights.data.reader.lines import Expectation
from cgq.weights.data.reader.opening import Dialect, open_sheet
from cgq.weights.data.reader.sheet import Sheet
from cgq.weights.spec import Weight

_INDEX_NAMES = ("r", "k", "order")
_MOST_USEFUL = 2 * limits.NODES + 2


def from_moments(source: Any, dialect: Dialect, column: str | None) -> Weight:
    sheet = open_sheet(source, "moments", dialect, Expectation(numbered=True), [column] if column else [])
    if len(sheet.sample) == 1 and not column and sheet.named("moment") is None:
        texts = sheet.as_row()
    else:
        chosen = sheet.find(column, "--column") if column else sheet.named("moment", "moments")
        if chosen is None:
            (chosen,) = sheet.only(1, "--column", besides=_index(sheet, 1))
        texts = [row[0] for row in _in_order(sheet, [chosen])]

    def closed(values: Sequence[mpq]) -> ClosedForms:
        return ClosedForms(moments=lambda _, count: values[:count], listed=len(values))

    return _weight("moments", sheet, texts, closed)


def from_recurrence(source: Any, dialect: Dialect) -> Weight:
    sheet = open_sheet(source, "recurrence", dialect, Expectation(columns=2))
    alpha, beta = sheet.named("alpha", "alpha_k", "a"), sheet.named("beta", "beta_k", "b")
    if alpha is None or beta is None:
        alpha, beta = sheet.only(2, "a header that names alpha and beta", besides=_index(sheet, 2))
    texts = [text for row in _in_order(sheet, [beta, alpha]) for text in row]

    def closed(values: Sequence[mpq]) -> ClosedForms:
        return ClosedForms(
            recurrence=lambda _, count: values[1 : count + 1],
            mass=constant(values[0]),
            listed=len(values),
        )

    return _weight("recurrence", sheet, texts, closed)


def _index(sheet: Sheet, wanted: int) -> list[int]:
    """Return the column that numbers the rows, if there is one."""
    named = sheet.named(*_INDEX_NAMES)
    return sheet.numbering(wanted) if named is None else [named]


def _in_order(sheet: Sheet, columns: list[int]) -> list[list[str]]:
    """Read rows whose position is their meaning, checking any column that states it."""
    index = sheet.named(*_INDEX_NAMES)
    if index is None or index in columns:
        return [texts for _, texts in sheet.records(columns)]
    rows: list[list[str]] = []
    for line, (order, *texts) in sheet.records([index, *columns]):
        if cells.exact(order) != len(rows):
            raise InputError(
                f"{sheet.label}, line {line}, column {sheet.name(index)}: expected {len(rows)}, found {order}.\n"
                "List the rows in order from 0, with none left out."
            )
        rows.append(texts)
    return rows


def _weight(name: str, sheet: Sheet, texts: list[str], build: Callable[[Sequence[mpq]], ClosedForms]) -> Weight:
    texts = texts[:_MOST_USEFUL]
    values, errors = [cells.exact(text) for text in texts], _rounding_errors(texts)

    def perturbed(seed: int) -> ClosedForms:
        # Alternating signs are the worst case for a weight on one side of 0.
        choose = random.Random(seed).choice
        signs = [(-1) ** (i // (seed + 1)) if seed < 2 else choose((-1, 1)) for i in range(len(values))]
        return build([value + sign * error for value, sign, error in zip(values, signs, errors)])

    digits = max((cells.significant_digits(text) for text in texts if "." in text), default=0)
    closed = build(values)._replace(rounded=Rounded(digits, perturbed) if any(errors) else None)
    return Weight(name, Measure(sheet.label, WHOLE_LINE, closed), warnings=tuple(sheet.warnings))


def _rounding_errors(texts: list[str]) -> list[mpq]:
    """Return how far each number may be from the one it was rounded from.

    Integers and fractions are exact. Decimals are taken to be rounded alike: to the same place
    if they all end there, else to as many digits as the longest has, so that 0.25 beside
    0.1111111111111111 is good to 16 digits.
    """
    decimals = [text for text in texts if "." in text]
    if all(cells.exact(text).denominator == 1 and cells.last_place(text) <= 1 for text in decimals):
        return [mpq(0)] * len(texts)
    same_place = len(set(map(cells.last_place, decimals))) == 1 and not any("e" in text for text in decimals)
    digits, doubles = max(map(cells.significant_digits, decimals)), cells.printed_from_doubles(decimals)

    def error(text: str) -> mpq:
        if "." not in text or not (size := abs(cells.exact(text))):
            return mpq(0)
        unit = cells.last_place(text) / (1 if same_place else 10 ** (digits - cells.significant_digits(text)))
        return max(unit / 2, size / 2**53 if doubles else mpq(0))

    return [error(text) for text in texts]
