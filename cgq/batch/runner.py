"""Bring a sweep's files up to date. Only this process writes, wherever the tables are computed."""

import os
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field

from cgq import files
from cgq.batch import local
from cgq.batch.journal import Journal
from cgq.batch.task import Task
from cgq.errors import InputError, excerpt
from cgq.progress import Progress
lazy from cgq.batch import cluster


@dataclass
class Summary:
    written: int = 0
    failures: list[tuple[str, str]] = field(default_factory=list)
    """Each with its output file."""
    warnings: list[tuple[str, str]] = field(default_factory=list)


def run(tasks: Sequence[Task], journal: Journal, jobs: int, scheduler: str | None, progress: Progress) -> Summary:
    """Compute and write the tasks' files. Raises InputError if they cannot be written."""
    for folder in {os.path.dirname(path) or "." for task in tasks for path in task.delivery.paths}:
        try:
            os.makedirs(folder, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {excerpt(folder, 200)}: {error.strerror}.") from None
        files.remove_abandoned(folder)
    files.check_writable(path for task in tasks for path in task.delivery.paths)
    outcomes = local.run(tasks, jobs) if scheduler is None else cluster.run(tasks, scheduler)
    summary = Summary()
    with journal, closing(outcomes):
        progress("tables", 0, len(tasks))
        for done, (task, outcome) in enumerate(outcomes, 1):
            if outcome.error is None:
                # The journal names the content, so a file that a power cut empties is made again.
                files.write_all(outcome.files, durable=False)
                journal.record(task, outcome.files)
                summary.written += 1
            else:
                summary.failures.append((task.output, outcome.error))
            summary.warnings += [(task.output, warning) for warning in outcome.warnings]
            progress("tables", done, len(tasks))
    return summary
