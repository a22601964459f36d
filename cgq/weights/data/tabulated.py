"""Read a table of x and f(x)."""

from itertools import pairwise
from typing import Any

from gmpy2 import mpq

from cgq.engine.progress import Progress
from cgq.errors import InputError, NoRuleError
from cgq.weights.data.polygon import Polygon
from cgq.weights.data.reader import cells
from cgq.weights.data.reader.lines import Expectation
from cgq.weights.data.reader.opening import Dialect, open_sheet
from cgq.weights.spec import Weight


def from_tabulated(
    source: Any, dialect: Dialect, column: str | None, mass_column: str | None, progress: Progress
) -> Weight:
    sheet = open_sheet(source, "table", dialect, Expectation(columns=2), [c for c in (column, mass_column) if c])
    x_column = sheet.find(column, "--column") if column else sheet.named("x")
    f_column = sheet.find(mass_column, "--mass-column") if mass_column else None
    chosen = [i for i in (x_column, f_column) if i is not None]
    rest = iter(sheet.only(2 - len(chosen), "--column (x) and --mass-column (f)", chosen) if len(chosen) < 2 else ())
    columns = [next(rest) if i is None else i for i in (x_column, f_column)]
    xs: list[mpq] = []
    fs: list[mpq] = []
    for line, (x, f) in sheet.records(columns, skip_missing=True, progress=progress):
        xs.append(cells.exact(x))
        fs.append(cells.exact(f))
        if fs[-1] < 0:
            raise NoRuleError(
                f"{sheet.label}, line {line}, column {sheet.name(columns[1])}: the density {f} is negative.\n"
                "Mend it, or remove the row."
            )
    if all(left >= right for left, right in pairwise(xs)):
        xs, fs = xs[::-1], fs[::-1]
    elif not all(left <= right for left, right in pairwise(xs)):
        if len(set(xs)) < len(xs):
            raise InputError(
                f"{sheet.label}: x repeats and is out of order, so its jumps are ambiguous.\nSort the rows."
            )
        xs, fs = (list(column) for column in zip(*sorted(zip(xs, fs))))
        sheet.warnings.append(f"{sheet.label}: the rows were not in order of x, and were sorted.")
    if xs[0] == xs[-1]:
        raise InputError(f"{sheet.label} needs at least two different values of x.")
    return Polygon(xs, fs, progress).weight(sheet.label, tuple(sheet.warnings))
