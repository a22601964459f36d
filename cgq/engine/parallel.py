"""Run a few independent computations on separate cores."""

import os
import signal
import sys
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from cgq.engine.progress import Progress

T = TypeVar("T")


def run(tasks: Sequence[Callable[[Progress], T]], progress: Progress) -> list[T]:
    """Return each task's result. The first runs here and reports progress; the others are forked.

    Forking lets a task be a closure. Where it is unavailable, or a child fails in any way,
    the task runs here instead, and so raises here.
    """
    if len(tasks) == 1 or sys.platform != "linux":
        return [task(progress) for task in tasks]
    import multiprocessing

    if multiprocessing.current_process().daemon:
        return [task(progress) for task in tasks]
    context = multiprocessing.get_context("fork")
    children = []
    try:
        for task in tasks[1:]:
            receiver, sender = context.Pipe(duplex=False)
            child = context.Process(target=_serve, args=(task, sender, receiver, os.getpid()), daemon=True)
            with sender:
                child.start()
            children.append((child, receiver))
        results = [tasks[0](progress)]
        for task, (_, receiver) in zip(tasks[1:], children):
            try:
                results.append(receiver.recv())
            except (EOFError, OSError):
                results.append(task(progress))
        return results
    finally:
        for child, receiver in children:
            child.kill()
            child.join()
            receiver.close()


def _serve(task: Callable[[Progress], object], sender: Any, receiver: Any, parent: int) -> None:
    def stop_if_orphaned(stage: str, done: int, total: int) -> None:
        if os.getppid() != parent:
            os._exit(1)

    try:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        receiver.close()
        sender.send(task(stop_if_orphaned))
    finally:
        os._exit(0)


def cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
