"""One table of a sweep. A task carries all that it needs, so any machine can run it."""

from dataclasses import replace
from typing import NamedTuple

from cgq import limits
from cgq.errors import CgqError
from cgq.grids import compute_grid
from cgq.grids.grid_request import GridRequest
from cgq.output.delivery import Delivery
from cgq.tables import compute
from cgq.tables.request import Request


class Task(NamedTuple):
    request: Request | GridRequest
    """Its files are Documents, not paths."""
    delivery: Delivery
    command: str
    """The command line, with the names that the user gave."""
    fingerprint: str
    """Changes whenever the output would."""

    @property
    def nodes(self) -> int:
        """The size of a rule. A grid counts as a large one."""
        return self.request.n or max(self.request.stages) if isinstance(self.request, Request) else limits.NODES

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
        result = compute.rule(task.request) if isinstance(task.request, Request) else compute_grid.grid(task.request)
        products = task.delivery.render(replace(result, command=task.command))
    except CgqError as error:
        return Outcome({}, error=str(error))
    except MemoryError:
        return Outcome({}, error="out of memory.")
    return Outcome(products.files, products.warnings)
