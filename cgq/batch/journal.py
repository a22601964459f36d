"""Which of a sweep's files are up to date.

A line is added to the journal only once its files are in place, and it names their content. So a
run killed at any moment, a torn line or an edited table costs at most computing that table again.
"""

import contextlib
import hashlib
import os
from collections.abc import Iterable, Sequence
from typing import BinaryIO

from cgq import files
from cgq.batch.task import Task
from cgq.errors import InputError, excerpt


def _line(task: Task, contents: Iterable[bytes]) -> bytes:
    digests = (hashlib.sha256(content).hexdigest()[:32] for content in contents)
    return " ".join((task.fingerprint[:32], *digests)).encode() + b"\n"


def _read(path: str) -> bytes:
    with open(path, "rb") as file:
        return file.read()


class Journal:
    """Kept beside the sweep file, as .NAME.done."""

    def __init__(self, sweep_path: str) -> None:
        folder, name = os.path.split(sweep_path)
        self._path = os.path.join(folder, f".{name}.done")
        self._valid: list[bytes] = []
        self._file: BinaryIO | None = None

    def outdated(self, tasks: Sequence[Task]) -> list[Task]:
        """Return the tasks whose files are missing, changed, or made from other inputs."""
        recorded: set[bytes] = set()
        with contextlib.suppress(OSError):
            recorded = set(_read(self._path).splitlines(keepends=True))
        stale = []
        for task in tasks:
            paths, line = task.delivery.paths, None
            with contextlib.suppress(OSError):
                line = _line(task, map(_read, paths)) if recorded and all(map(os.path.isfile, paths)) else None
            if line in recorded:
                self._valid.append(line)
            else:
                stale.append(task)
        return stale

    def __enter__(self) -> Journal:
        files.write_all({self._path: b"".join(self._valid)})
        self._file = open(self._path, "ab", buffering=0)
        return self

    def __exit__(self, *_: object) -> None:
        if self._file:
            self._file.close()

    def record(self, task: Task, written: dict[str, bytes]) -> None:
        assert self._file is not None
        try:
            self._file.write(_line(task, (written[path] for path in task.delivery.paths)))
        except OSError as error:
            raise InputError(f"cannot write {excerpt(self._path, 200)}: {error.strerror}.") from None
