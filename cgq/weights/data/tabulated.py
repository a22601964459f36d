"""Read a table of x and f(x)."""

from itertools import pairwise
from typing import Any

from gmpy2 import mpq

from cgq.errors import InputError, NoRuleError
from cgq.progress import Progress
from cgq.reader import cell_text
from cgq.reader.dialect import Dialect, Expectation
from cgq.reader.opening import open_sheet
from cgq.reader.records import records
from cgq.weights.data.columns import named_for, names_given
from cgq.weights.data.polygon import Polygon
from cgq.weights.spec import Weight

_HEIGHT_NAMES = ("f", "f(x)", "density", "pdf")


def from_tabulated(
    source: Any, dialect: Dialect, column: str | None, mass_column: str | None, progress: Progress
) -> Weight:
    sheet = open_sheet(source, "table", dialect, Expectation(columns=2, names=names_given(column, mass_column)))
    x_column = sheet.find(column, "--column") if column else sheet.named("x")
    f_column = sheet.find(mass_column, "--mass-column") if mass_column else sheet.named(*_HEIGHT_NAMES)
    if not mass_column and (
        f_column == x_column or f_column in sheet.textual or len(sheet.numeric) > 2 + sheet.has_index()
    ):
        f_column = None  # a name settles the order of two columns, but does not choose among more
    chosen = [i for i in (x_column, f_column) if i is not None]
    rest = iter(sheet.only(2 - len(chosen), "--column (x) and --mass-column (f)", chosen) if len(chosen) < 2 else ())
    if len(chosen) == 2 and not (column and mass_column):
        sheet.account_for(chosen)
    columns = [next(rest) if i is None else i for i in (x_column, f_column)]
    if not mass_column and named_for(sheet, columns[1], "e?cdf|cum|log(?!isti|it|norm)|ln(?!orm)"):
        sheet.warn(f"took column {sheet.name(columns[1])} for the density itself; --mass-column confirms that.")
    xs: list[mpq] = []
    fs: list[mpq] = []
    for line, (x, f) in records(sheet, columns, "skip", "both", progress):
        xs.append(cell_text.exact(x))
        fs.append(cell_text.exact(f))
        if fs[-1] < 0:
            raise NoRuleError(
                f"{sheet.place(line, columns[1])}: the density {f} is negative.\nMend it, or remove the row."
            )
    if all(left >= right for left, right in pairwise(xs)):
        xs, fs = xs[::-1], fs[::-1]
    elif not all(left <= right for left, right in pairwise(xs)):
        if len(set(xs)) < len(xs):
            raise InputError(
                f"{sheet.label}: x repeats and is out of order, so its jumps are ambiguous.\nSort the rows."
            )
        xs, fs = (list(column) for column in zip(*sorted(zip(xs, fs))))
        sheet.warn("the rows were not in order of x, and were sorted.")
    if xs[0] == xs[-1]:
        raise InputError(f"{sheet.label} needs at least two different values of x.")
    return Polygon(xs, fs, progress).weight(sheet.label, tuple(sheet.warnings))
