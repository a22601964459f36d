"""One table of a sweep. A task carries all that it needs, so any machine can run it."""

from dataclasses import replace
from typing import NamedTuple

from cgq.api import tables
from cgq.api.request import Request
from cgq.errors import CgqError
from cgq.output.delivery import Delivery


class Task(NamedTuple):
    request: Request
    """Its weight file or data file is a Document, not a path."""
    delivery: Delivery
    command: str
    """The command line, with the names that the user gave."""
    fingerprint: str
    """Changes whenever the output would."""

    @property
    def output(self) -> str:
        return self.delivery.output or ""


class Outcome(NamedTuple):
    files: dict[str, bytes]
    warnings: tuple[str, ...] = ()
    error: str | None = None


def perform(task: Task) -> Outcome:
    """Compute a table without touching the disk. A refusal is an outcome, so that it stops no other table."""
    try:
        products = task.delivery.render(replace(tables.rule(task.request), command=task.command))
    except CgqError as error:
        return Outcome({}, error=str(error))
    except MemoryError:
        return Outcome({}, error="out of memory.")
    return Outcome(products.files, products.warnings)
