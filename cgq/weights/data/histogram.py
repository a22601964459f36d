"""Read a histogram. Each count is spread evenly over its bin, so the weight is a broken line with jumps."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

from gmpy2 import mpq

from cgq.errors import InputError, NoRuleError
from cgq.progress import Progress
from cgq.reader import cell_text
from cgq.reader.dialect import Dialect, Expectation
from cgq.reader.opening import open_sheet
from cgq.reader.records import records
from cgq.reader.sheet import COUNT_NAMES, Sheet
from cgq.weights.data.columns import named_for, names_given
from cgq.weights.data.polygon import Polygon
from cgq.weights.spec import Weight

_LOW = ("low", "lo", "lower", "left", "from", "start", "min", "xmin", "bin start", "bin low", "bin left")
_HIGH = ("high", "hi", "upper", "right", "to", "end", "max", "xmax", "bin end", "bin high", "bin right")
_EDGE = ("edge", "break", "bin edge")
_MASS = (*COUNT_NAMES, "mass", "probability", "weight")
_HEIGHT = ("density", "height", "pdf")
_FLAGS = "--column (the lower edge) and --mass-column (the count), or a header that names low, high and count"


class _Bin(NamedTuple):
    low: mpq
    high: mpq
    value: mpq
    line: int


def from_histogram(
    source: Any, dialect: Dialect, column: str | None, mass_column: str | None, progress: Progress
) -> Weight:
    expected = Expectation(columns=2, names=names_given(column, mass_column))
    sheet = open_sheet(_paired(source), "histogram", dialect, expected)
    columns = _columns(sheet, column, mass_column)
    for index, chosen in zip(columns, (column, *[None] * (len(columns) - 2), mass_column)):
        if not chosen and named_for(sheet, index, "mid|cent(er|re)|width|cum|cdf"):
            raise InputError(
                f"{sheet.label}: by its name, column {sheet.name(index)} holds neither edges nor counts.\n"
                "Give rows of low, high, count; or, for counts at points, use --samples with --mass-column."
            )
    bins = _bins(sheet, columns, progress) if len(columns) == 3 else _between_edges(sheet, columns, progress)
    heights = sheet.named(*_HEIGHT) == columns[-1]
    if heights:
        sheet.warn(f"took column {sheet.name(columns[-1])} for the heights of the bars, not their areas.")
    for low, high, value, line in bins:
        if low >= high:
            raise InputError(f"{sheet.place(line)}: the bin does not end above its start.\nGive low, high, count.")
        if value < 0:
            raise NoRuleError(f"{sheet.place(line, columns[-1])}: the count is negative.\nMend it, or remove the row.")
    if not any(each.value for each in bins):
        raise NoRuleError(f"{sheet.label} has no bin with a positive count.\nCheck the file and --mass-column.")
    bins.sort()
    for left, right in pairwise(bins):
        if left.high > right.low:
            raise InputError(
                f"{sheet.place(right.line)}: the bin overlaps that of {sheet.layout.unit} {left.line}.\n"
                "Give rows of low, high, count; or of edge, count."
            )
    if gap := next((right for left, right in pairwise(bins) if left.high < right.low), None):
        sheet.warn(f"the bins leave gaps, which get no weight; the first is below {sheet.layout.unit} {gap.line}'s.")
    return Polygon(*_corners(bins, heights), progress).weight(sheet.label, tuple(sheet.warnings), "histogram")


def _is_vector(part: Any) -> bool:
    return getattr(part, "ndim", 0) == 1 and part.dtype.kind in "iuf"


def _paired(source: Any) -> Any:
    """Turn numpy's (counts, edges) into columns. As there is one edge more, either may come first."""
    if isinstance(source, (tuple, list)) and len(source) == 2 and all(map(_is_vector, source)):
        counts, edges = sorted(source, key=len)
        if len(edges) == len(counts) + 1:
            area = sum(count * (high - low) for count, (low, high) in zip(counts, pairwise(edges)))
            # With density=True the area is 1, to within the rounding of single precision.
            heights = any(count % 1 for count in counts) and math.isclose(area, 1, rel_tol=1e-6)
            return {"edge": edges, "density" if heights else "count": [*counts, 0]}
    return source


def _columns(sheet: Sheet, column: str | None, mass_column: str | None) -> list[int]:
    """Return the columns of low, high and count; or of edge and count."""
    low = sheet.find(column, "--column") if column else sheet.named(*_LOW, *_EDGE)
    mass = sheet.find(mass_column, "--mass-column") if mass_column else sheet.named(*_MASS, *_HEIGHT)
    high = sheet.named(*_HIGH)
    known = [i for i in (low, high, mass) if i is not None]
    spare = [i for i in sheet.numeric[sheet.has_index() :] if i not in known]
    places = [low, high, mass]
    if high is None and (len(known) + len(spare) < 3 or (low is not None and low == sheet.named(*_EDGE))):
        del places[1]
    if len(known) == len(places):
        if not mass_column:
            sheet.account_for(known)
        return known
    if len(places) == 3 and low is not None and mass is not None and len(spare) > 1:
        return [low, low + 1, mass] if low + 1 in spare else [low, mass]
    rest = iter(sheet.only(len(places) - len(known), _FLAGS, known))
    return [next(rest) if i is None else i for i in places]


def _bin(*texts: str, line: int) -> _Bin:
    low, high, value = map(cell_text.exact, texts)
    return _Bin(low, high, value, line)


def _bins(sheet: Sheet, columns: list[int], progress: Progress) -> list[_Bin]:
    return [_bin(*texts, line=line) for line, texts in records(sheet, columns, progress=progress)]


def _between_edges(sheet: Sheet, columns: list[int], progress: Progress) -> list[_Bin]:
    """Read rows of edge and count, of which the last only closes the bin before it."""
    rows = list(records(sheet, columns, "keep", progress=progress))
    line, (_, closing) = rows[-1]
    if closing and cell_text.exact(closing):
        raise InputError(
            f"{sheet.place(line)}: the last edge has a count, so its bin has no end.\n"
            "Add a row with the closing edge and 0; or, for counts at points, use --samples with --mass-column."
        )
    for line, texts in (*rows[:-1], (rows[-1][0], rows[-1][1][:1])):
        if "" in texts:
            raise InputError(f"{sheet.place(line, columns[texts.index('')])}: the value is missing.\nFill it in.")
    return [_bin(low, high, value, line=line) for (line, (low, value)), (_, (high, _)) in pairwise(rows)]


def _corners(bins: list[_Bin], heights: bool) -> tuple[list[mpq], list[mpq]]:
    """Return the x and f of the broken line that outlines the bars, and drops to 0 in any gap."""
    xs, fs = list[mpq](), list[mpq]()
    for low, high, value, _ in bins:
        if xs and xs[-1] < low:
            xs += [xs[-1], low]
            fs += [mpq(0)] * 2
        xs += [low, high]
        fs += [value if heights else value / (high - low)] * 2
    return xs, fs
