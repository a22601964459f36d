"""Run a few independent computations on separate cores.

It forks directly: a task can then be a closure, and importing multiprocessing would cost more
than a 300-node rule gains.
"""

import os
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import BinaryIO
lazy import pickle

from cgq.progress import Progress, silent
lazy from cgq import lifeline

_Child = tuple[int, BinaryIO, int]
"""Its process number, the pipe that brings its result, and its lifeline."""


def run[T](tasks: Sequence[Callable[[Progress], T]], progress: Progress) -> list[T]:
    """Return each task's result. The first runs here and reports progress; the others are forked.

    Where forking is unsafe or refused, or a child fails in any way, the task runs here
    instead, and so raises here.
    """
    if len(tasks) == 1 or sys.platform != "linux":
        return [task(progress) for task in tasks]
    load = pickle.load  # pickle is imported here, once, and not again in each child
    children: list[_Child] = []
    try:
        for task in tasks[1:]:
            if (child := _fork(task)) is None:
                break
            children.append(child)
        results = [tasks[0](progress)]
        for task, (_, pipe, _) in zip(tasks[1:], children):
            try:
                results.append(load(pipe))
            except EOFError, pickle.UnpicklingError:
                results.append(task(progress))
        return results + [task(progress) for task in tasks[len(results) :]]
    finally:
        for process, pipe, held in children:
            pipe.close()
            os.close(held)
            _stop(process)


def _stop(process: int) -> None:
    # A caller that ignores SIGCHLD leaves no ended child to wait for, and its number may be another's by now.
    with suppress(ChildProcessError, ProcessLookupError):
        if os.waitpid(process, os.WNOHANG)[0] == 0:
            os.kill(process, signal.SIGKILL)
            os.waitpid(process, 0)


def _fork(task: Callable[[Progress], object]) -> _Child | None:
    reading, writing = os.pipe()
    try:
        process, held = lifeline.fork()
    except OSError:
        os.close(reading)
        os.close(writing)
        return None
    if process:
        os.close(writing)
        return process, os.fdopen(reading, "rb"), held
    try:
        os.close(reading)
        with os.fdopen(writing, "wb") as pipe:
            pickle.dump(task(silent), pipe)
    finally:
        os._exit(0)


def cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
