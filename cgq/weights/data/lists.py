"""Weights given as a list of moments or of recurrence coefficients, exact or rounded."""

import random
import re
from collections.abc import Callable, Sequence
from typing import Any

from gmpy2 import mpq

from cgq import limits
from cgq.engine.measure import WHOLE_LINE, ClosedForms, Measure, Rounded, Support
from cgq.errors import InputError, check_choice
from cgq.formula.arithmetic import Arithmetic, constant
from cgq.reader import cell_text
from cgq.reader.dialect import Dialect, Expectation
from cgq.reader.opening import open_sheet
from cgq.reader.sheet import Sheet
from cgq.weights.data import bases, columns
from cgq.weights.spec import Weight

_MOST_USEFUL = 2 * limits.NODES + 2
"""The largest rule reads 2n moments, and two more show whether it is exact to a higher degree."""
_OTHER_MOMENTS = ("cumulant", "central", "factorial", "standardi[sz]ed", "modified")
_ALPHA = ("alpha", "alpha_k", "a", "diagonal", "diag", "onsite", "on_site")
_BETA = ("beta", "beta_k", "b")
_ROOT = re.compile(r"(sqrt|root|\u221a)\W*(b|\u03b2)|(beta|\u03b2).*(1/2|0\.5)")
_JACOBI_ENTRY = re.compile(r"(off|sub|super) ?diag|hopping|coupling")
_SQUARED = re.compile(r"squared?\b|sq\b|2\W*$")


def from_moments(
    source: Any, dialect: Dialect, column: str | None, basis_name: str | None, has_support: bool
) -> Weight:
    """`has_support` says that the user states where the weight lies, so that the basis need not."""
    if basis_name is not None:
        check_choice("--basis", basis_name, bases.BASES)
    basis = bases.BASES.get(basis_name or "")
    sheet = open_sheet(source, "moments", dialect, Expectation(numbered=True, names=columns.names_given(column)))
    texts = _moments(sheet, column, basis_name)

    def closed(values: Sequence[mpq]) -> ClosedForms:
        known = list(values if basis is None else ())

        def moments(arithmetic: Arithmetic, count: int) -> list[mpq]:
            if basis is not None and len(known) < min(count, len(values)):
                known[:] = bases.power_moments(values[:count], basis, arithmetic.on_term)
            return known[:count]

        return ClosedForms(moments=moments, listed=len(values), advice=basis.advice if basis else "")

    # A series means nothing outside its interval, whereas integrals of polynomials exist for a weight anywhere.
    bounded = basis is not None and (basis.squared_norm is not None or not has_support)
    return _weight("moments", sheet, texts, closed, basis.support if basis and bounded else WHOLE_LINE)


def _moments(sheet: Sheet, column: str | None, basis: str | None) -> list[str]:
    named = sheet.named("moment")
    if named is not None and len(sheet.numeric) > 1 and sheet.column(named)[:1] == ["0"]:
        named = None  # it says which moment each row holds
    if (column or named is None) and (flat := columns.as_one_list(sheet, column, below_header=True)):
        columns.check_orders_in(sheet, sheet.header or [])
        return [row[0] for row in columns.in_order(flat, [0], None)]
    chosen = sheet.find(column, "--column") if column else named
    index = columns.order_column(sheet, [] if chosen is None else [chosen]) if len(sheet.numeric) > 1 else None
    besides = [] if index is None else [index]
    if chosen is None:
        (chosen,) = sheet.only(1, columns.ONE_LIST, besides)
    elif not column:
        sheet.account_for([chosen], besides)
    if not (column or basis) and columns.named_for(sheet, chosen, "|".join((*_OTHER_MOMENTS, *bases.BASES))):
        sheet.warn(
            f"took column {sheet.name(chosen)} for the integrals of x^r. --column confirms that; "
            "for those of orthogonal polynomials, add --basis."
        )
    return [row[0] for row in columns.in_order(sheet, [chosen], index)]


def from_recurrence(source: Any, dialect: Dialect) -> Weight:
    sheet = open_sheet(source, "recurrence", dialect, Expectation(columns=2, flags=""))
    beta = sheet.named(*_BETA)
    roots = None if beta is not None else next((i for i, key in enumerate(sheet.keys()) if _names_roots(key)), None)
    places = [beta if roots is None else roots, sheet.named(*_ALPHA)]
    known = [i for i in places if i is not None]
    index = columns.order_column(sheet, known) if len(sheet.numeric) > 2 or sheet.named("k") is not None else None
    besides = [] if index is None else [index]
    if len(known) == 2:
        sheet.account_for(known, besides)
    else:
        rest = sheet.only(2 - len(known), "a header that names alpha and beta", known + besides)
        known = [rest.pop() if i is None else i for i in places]
        if places[0] is None and (title := sheet.title(known[0])) and not cell_text.is_whole(title):
            sheet.warn(
                f"took column {sheet.name(known[0])} for beta_k; if it holds sqrt(beta_k), name it off_diagonal."
            )
    rows = columns.in_order(sheet, known, index, "refuse" if roots is None else "keep")
    if roots is not None:
        rows = _aligned(sheet, roots, rows)

    def closed(values: Sequence[mpq]) -> ClosedForms:
        if roots is not None:
            values = [value if i % 2 else value * value for i, value in enumerate(values)]
        return ClosedForms(
            recurrence=lambda _, count: values[1 : count + 1], mass=constant(values[0]), listed=len(values)
        )

    return _weight("recurrence", sheet, [text for row in rows for text in row], closed)


def _names_roots(key: str) -> bool:
    return bool(_ROOT.search(key) or (_JACOBI_ENTRY.search(key) and not _SQUARED.search(key)))


def _aligned(sheet: Sheet, column: int, rows: list[list[str]]) -> list[list[str]]:
    """Return a Jacobi matrix's rows with sqrt(beta_k) beside alpha_k.

    The matrix has one off-diagonal entry fewer than it has rows. cgq fills the gap with the root of the mass.
    """
    roots, alphas = ([row[i] for row in rows] for i in (0, 1))
    if not roots[-1] or not roots[0] or not cell_text.exact(roots[0]):
        roots = ["1", *(roots[1:] if roots[-1] else roots[:-1])]
        sheet.warn(f"column {sheet.name(column)} gives no mass, so it was taken to be 1.")
    elif sheet.keys()[column] not in ("off diagonal", "off diagonals") and not _ROOT.search(sheet.keys()[column]):
        sheet.warn(
            f"took the first entry of column {sheet.name(column)} for the square root of the mass. "
            "If it joins the first two rows, empty the column's last cell."
        )
    if "" in roots or "" in alphas:
        row = min(values.index("") for values in (roots, alphas) if "" in values)
        raise InputError(f"{sheet.label}: a value is missing for k = {row}.\nFill it in, or end the file before it.")
    return [list(row) for row in zip(roots, alphas)]


def _weight(
    name: str,
    sheet: Sheet,
    texts: list[str],
    build: Callable[[Sequence[mpq]], ClosedForms],
    support: Support = WHOLE_LINE,
) -> Weight:
    """Return the weight that `build` makes of a list, with the means to move the list by its rounding errors."""
    texts = texts[:_MOST_USEFUL]
    values, errors = [cell_text.exact(text) for text in texts], _rounding_errors(texts)

    def perturbed(seed: int) -> ClosedForms:
        # The first two trials alternate the signs, singly and in pairs. Those are the worst cases for a weight
        # on one side of 0 and for a symmetric one. The others are random.
        choose = random.Random(seed).choice
        signs = [(-1) ** (i // (seed + 1)) if seed < 2 else choose((-1, 1)) for i in range(len(values))]
        return build([value + sign * error for value, sign, error in zip(values, signs, errors)])

    digits = max((cell_text.significant_digits(text) for text in texts if "." in text), default=0)
    closed = build(values)._replace(rounded=Rounded(digits, perturbed) if any(errors) else None)
    return Weight(name, Measure(sheet.label, support, closed), warnings=tuple(sheet.warnings))


def _rounding_errors(texts: list[str]) -> list[mpq]:
    """Return how far each number may be from the one it was rounded from.

    Integers and fractions are exact. Decimals are taken to be rounded alike: to the same place
    if they all end there, else to as many digits as the longest has, so that 0.25 beside
    0.1111111111111111 is good to 16 digits.
    """
    decimals = [text for text in texts if "." in text]
    if all(cell_text.exact(text).denominator == 1 and cell_text.last_place(text) <= 1 for text in decimals):
        return [mpq(0)] * len(texts)
    same_place = (
        len(set(map(cell_text.last_place, decimals))) == 1 and len({t.partition("e")[2] for t in decimals}) == 1
    )
    digits, doubles = max(map(cell_text.significant_digits, decimals)), cell_text.printed_from_doubles(decimals)

    def error(text: str) -> mpq:
        if "." not in text or not (size := abs(cell_text.exact(text))):
            return mpq(0)
        unit = cell_text.last_place(text) / (1 if same_place else 10 ** (digits - cell_text.significant_digits(text)))
        return max(unit / 2, size / 2**53 if doubles else mpq(0))

    return [error(text) for text in texts]
