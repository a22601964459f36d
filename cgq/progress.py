"""How the engine reports what it is doing."""

from collections.abc import Callable

type Progress = Callable[[str, int, int], None]
"""Called with a stage's name, the work done and the work in all (0 if unknown)."""

FORECAST = "forecast"
"""In place of a stage's name: the work `done` is the seconds that a table now starting is expected to take."""


def silent(stage: str, done: int, total: int) -> None:
    """Report nothing."""
