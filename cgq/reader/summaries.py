"""Rows that sum up the others, such as a total or a mean, and so are no data."""

import re

from cgq.errors import excerpt

_SURE = re.compile(
    r"(grand |sub ?|column |overall )?(totals?|sum|summe|gesamt|mean|average|avg|mittelwert|moyenne|median)"
    r"|all|overall|std|st ?dev|std (dev|err|error)|standard (deviation|error)|variance|minimum|maximum"
)
"""Labels that name a summary and hardly anything else."""
_POSSIBLE = re.compile(r"sd|se|sem|var|min|max|n|count|range|iqr|mode|cv|1st qu|3rd qu|q[13]")
"""Labels that name a summary, but may be a person, a state or a quarter as well."""
_ALSO_CATEGORIES = ("all", "average")
"""These are sure only at the end of a table in which they have not been met before."""
_QUARTILES = frozenset({"25%", "50%", "75%"})
"""pandas lists these among its summaries. Alone they are plain labels."""
_STARTS_LIKE_ONE = re.compile(
    rf"\W*+(?:{_SURE.pattern}|{_POSSIBLE.pattern})(?![a-z])".replace(" ?", " ").replace(" ", r"[\W_]*+"), re.IGNORECASE
).match
"""A quick first test, which spares nearly every row the slower `_key`."""


def _key(label: str) -> str:
    """Return a label without its case, punctuation and remarks if it names a summary, else ''."""
    key = " ".join(re.sub(r"\(.*|[\W_]", " ", label.casefold()).split())
    return key if _SURE.fullmatch(key) or _POSSIBLE.fullmatch(key) else ""


class Summaries:
    """Watches the labels of a table's rows. Summaries stand at the end, so those before it may be categories."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[int, str]] = {}
        """The line and label of each summary in the run of them that ends at the latest row."""
        self._earlier: tuple[int, str] | None = None
        self._seen: set[str] = set()
        self._rows, self._unlabelled, self._last_is_unlabelled, self._line = 0, 0, False, 0

    def see(self, line: int, labels: list[str]) -> None:
        """Take note of the next row, given the cells that may label it."""
        self._line, self._last_is_unlabelled = line, not any(labels)
        self._rows += 1
        self._unlabelled += self._last_is_unlabelled
        for label in labels:
            if _STARTS_LIKE_ONE(label) and (key := _key(label)):
                self._last.setdefault(key, (line, label.strip()))
                return
        if self._last and not _QUARTILES.intersection(labels):
            sure = (row for key, row in self._last.items() if _SURE.fullmatch(key) and key not in _ALSO_CATEGORIES)
            self._earlier = self._earlier or next(sure, None)
            self._seen.update(self._last)
            self._last = {}

    def certain(self) -> int | None:
        """Return the line of the first summary at the end of the table, if that is beyond doubt."""
        new = self._last.keys() - self._seen
        sure = any(_SURE.fullmatch(key) and (key in new or key not in _ALSO_CATEGORIES) for key in self._last)
        return min(self._last.values())[0] if sure or (len(new) > 1 and not new <= {"q1", "q3"}) else None

    def doubtful(self) -> tuple[int, str] | None:
        """Return a line that may be a summary, and its label."""
        if self._last_is_unlabelled and self._unlabelled == 1 < self._rows:
            return self._line, "a last row without a label"
        found = self._earlier or min((row for key, row in self._last.items() if key not in self._seen), default=None)
        return found and (found[0], excerpt(found[1]))
