"""Run tasks on this machine's cores, and outlive a worker that dies."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool

from cgq.batch.task import Outcome, Task, perform

_TRIES_ALONE = 2
_inherited: Sequence[Task] = ()
"""In a worker, all the tasks: a large data file then crosses to it once."""


def _start_worker(tasks: Sequence[Task]) -> None:
    global _inherited
    _inherited = tasks
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    while os.getppid() == parent.pid and parent.is_alive():
        parent.join(0.5)
    os._exit(1)


def _perform(index: int) -> Outcome:
    return perform(_inherited[index])


def run(tasks: Sequence[Task], jobs: int) -> Generator[tuple[Task, Outcome], None, None]:
    """Yield each task with its outcome, as they finish."""
    if jobs == 1:
        yield from ((task, perform(task)) for task in tasks)
        return
    waiting = deque(range(len(tasks)))
    while waiting:
        lost = yield from _run_pool(tasks, waiting, min(jobs, len(waiting)))
        # Any of these may have been what killed the worker, so each is tried alone.
        for index in lost:
            for _ in range(_TRIES_ALONE):
                if not (yield from _run_pool(tasks, deque([index]), 1)):
                    break
            else:
                yield tasks[index], Outcome({}, error="its worker died three times; it may need more memory.")


def _run_pool(
    tasks: Sequence[Task], waiting: deque[int], jobs: int
) -> Generator[tuple[Task, Outcome], None, list[int]]:
    """Work through the waiting tasks until a worker dies; return those that were under way then."""
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (tasks,))
    others, running = set(multiprocessing.active_children()), dict[Future[Outcome], int]()
    try:
        while waiting or running:
            while waiting and len(running) < 3 * jobs:
                running[pool.submit(_perform, waiting[0])] = waiting[0]
                waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                outcome = future.result()
                yield tasks[running.pop(future)], outcome
    except BrokenProcessPool:
        return list(running.values())
    finally:
        if running:  # interrupted or broken: do not wait for long tasks
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
        pool.shutdown(cancel_futures=True)
    return []
