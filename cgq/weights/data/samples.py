"""Read a column of observations, with their masses."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

from gmpy2 import mpq

from cgq.errors import InputError
from cgq.progress import Progress
from cgq.reader import cell_text
from cgq.reader.dialect import Dialect, Expectation
from cgq.reader.header import counts
from cgq.reader.opening import open_sheet
from cgq.reader.records import records
from cgq.reader.sheet import COUNT_NAMES, Sheet
from cgq.weights.data import columns
from cgq.weights.data.observations import Groups, Observations
from cgq.weights.spec import Weight


def from_samples(
    source: Any, dialect: Dialect, column: str | None, mass_column: str | None, progress: Progress
) -> Weight:
    several = mass_column or ((column or "").isdigit() and column not in ("0", "1"))
    expected = Expectation(columns=2 if several else 1, names=columns.names_given(column, mass_column))
    sheet = open_sheet(source, "samples", dialect, expected)
    masses = [sheet.find(mass_column, "--mass-column")] if mass_column else []
    if not masses and (flat := columns.as_one_list(sheet, column)):
        sheet, place = flat, 0
    else:
        place = sheet.find(column, "--column") if column else _only_column(sheet, masses)
    rows = records(sheet, [place, *masses], "skip", "both", progress)
    groups: Groups = defaultdict(lambda: ([], []))
    count = 0
    for count, (line, texts) in enumerate(rows, 1):  # noqa: B007
        top, bottom = cell_text.ratio(texts[0])
        mass, mass_bottom = cell_text.ratio(texts[1]) if mass_column else (1, 1)
        if mass < 0:
            raise InputError(
                f"{sheet.place(line, masses[0])}: the mass {texts[1]} is negative.\nMend it, or remove the row."
            )
        if mass:
            values, weights = groups[bottom, mass_bottom]
            values.append(int(top))
            weights.append(int(mass))
    observations = Observations(dict(groups), mpq(1) if mass_column else mpq(1, count), progress)
    return observations.weight(sheet.label, tuple(sheet.warnings))


def _only_column(sheet: Sheet, masses: list[int]) -> int:
    """Return the column of observations. Beside a column of counts, what looks like an index holds the values."""
    numeric = sheet.numeric[sheet.has_index() and len(sheet.numeric) > 2 :]
    if not masses and len(numeric) == 2 and _are_counts(sheet, tally := numeric[1]):
        raise InputError(
            f"{sheet.label} looks like values with their counts.\nAdd --mass-column {tally + 1} if it is, "
            "or choose one column with --column."
        )
    return sheet.only(1, "--column NAME" if masses else columns.ONE_LIST, masses)[0]


def _are_counts(sheet: Sheet, column: int) -> bool:
    """Tell counts by their name, or by falling beside an index that is no numbering, as pandas' value_counts do."""
    texts, indexed = sheet.column(column), column == 1 and sheet.has_index()
    if indexed and counts(sheet.column(0)):
        return sheet.named("count", "proportion") == column
    if sheet.named(*COUNT_NAMES) == column:
        return True
    if not indexed or not all(map(cell_text.is_whole, texts)):
        return False
    return all(int(before) >= int(after) for before, after in pairwise(texts))
