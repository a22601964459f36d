"""Read a column of observations, with their masses."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from gmpy2 import mpq

from cgq.engine.progress import Progress
from cgq.errors import InputError
from cgq.weights.data.observations import Groups, Observations
from cgq.weights.data.reader import cells
from cgq.weights.data.reader.lines import Expectation
from cgq.weights.data.reader.opening import Dialect, open_sheet
from cgq.weights.spec import Weight


def from_samples(
    source: Any, dialect: Dialect, column: str | None, mass_column: str | None, progress: Progress
) -> Weight:
    names = [name for name in (column, mass_column) if name]
    expected = Expectation(columns=2 if mass_column or ((column or "").isdigit() and column != "1") else 1)
    sheet = open_sheet(source, "samples", dialect, expected, names)
    if len(sheet.sample) == 1 and not names and sheet.header is None:
        records: Iterator[tuple[int, list[str]]] = ((1, [text]) for text in sheet.as_row())
    else:
        masses = [sheet.find(mass_column, "--mass-column")] if mass_column else []
        places = [sheet.find(column, "--column")] if column else sheet.only(1, "--column NAME", besides=masses)
        records = sheet.records(places + masses, skip_missing=True, progress=progress)
    groups: Groups = defaultdict(lambda: ([], []))
    count = 0
    for count, (line, texts) in enumerate(records, 1):  # noqa: B007
        top, bottom = cells.ratio(texts[0])
        mass, mass_bottom = cells.ratio(texts[1]) if mass_column else (1, 1)
        if mass < 0:
            raise InputError(
                f"{sheet.label}, line {line}, column {sheet.name(masses[0])}: the mass {texts[1]} is negative.\n"
                "Mend it, or remove the row."
            )
        if mass:
            values, weights = groups[bottom, mass_bottom]
            values.append(int(top))
            weights.append(int(mass))
    observations = Observations(dict(groups), mpq(1) if mass_column else mpq(1, count), progress)
    return observations.weight(sheet.label, tuple(sheet.warnings))
