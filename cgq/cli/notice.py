"""Deciding when a job should say that it will be long."""

import math

from cgq.progress import FORECAST

_LONG_SECONDS = 50
"""A little under a minute, as a forecast is only rough."""
_STEADY_SECONDS = 3
"""A stage's pace is believed once it has run this long."""


class Notice:
    """Follows a job's progress. It goes by the forecast; or, where there is none or it falls short, by the pace."""

    def __init__(self, now: float) -> None:
        self._start, self._given = now, False
        self._stage, self._since, self._first = "", now, 0

    def due(self, stage: str, done: int, total: int, now: float) -> str | None:
        """Take one report of progress. Return the notice, the first time that the job looks long."""
        if self._given:
            return None
        if stage == FORECAST:
            remaining, claim = float(done), "about"
        elif stage != self._stage or done < self._first:
            self._stage, self._since, self._first = stage, now, done
            return None
        elif self._first < done <= total and now - self._since > _STEADY_SECONDS:
            remaining, claim = (now - self._since) * (total - done) / (done - self._first), "at least"
        else:
            return None
        if (seconds := now - self._start + remaining) < _LONG_SECONDS:
            return None
        self._given = True
        return f"This will take {claim} {_duration(seconds)}. Ctrl-C stops it."


def _duration(seconds: float) -> str:
    """Write a time in a unit that keeps it short, to one or two digits."""
    for unit, length in (("year", 31_557_600), ("day", 86_400), ("hour", 3600), ("minute", 60)):
        if (count := seconds / length) >= 1.5:
            return f"{round(round(count, 1 - int(math.log10(count)))):,} {unit}s"
    return "a minute"
