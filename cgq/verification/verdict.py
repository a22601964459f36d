"""What `cgq verify` finds."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from cgq.tables.results import Rule


class Entry(NamedTuple):
    row: int
    """Counted from 1, in the order of the file."""
    column: str
    given: str
    correct: str
    """The true value, to as many digits as were given."""
    right_digits: int
    ok: bool


@dataclass(frozen=True, repr=False)
class Verdict:
    """A table's entries beside those of the true rule. It is true if they are all right."""

    rule: Rule
    entries: tuple[Entry, ...]
    notes: tuple[str, ...]
    """How the table was read, and any other rule for which it is right."""
    warnings: tuple[str, ...]

    @property
    def wrong(self) -> tuple[Entry, ...]:
        return tuple(entry for entry in self.entries if not entry.ok)

    @property
    def ok(self) -> bool:
        return not self.wrong

    def __bool__(self) -> bool:
        return self.ok

    def __getstate__(self) -> dict[str, Any]:
        """Return plain data."""
        return vars(self) | {"entries": tuple(map(tuple, self.entries))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, entries=tuple(map(Entry._make, state["entries"])))

    def __repr__(self) -> str:
        return f"<Verdict: {len(self.wrong)} of {len(self.entries)} entries wrong>"
