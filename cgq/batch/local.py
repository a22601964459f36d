"""Run tasks on this machine's cores, and outlive a worker that dies.

Each worker has a pipe of its own, which closes when it dies. The workers of a ProcessPoolExecutor
share one, and the pool waits for ever for the rest of a result whose sender was killed.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Generator, Iterable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from cgq.batch.task import Outcome, Task, perform

_TRIES_ALONE = 2
"""One more death may be chance. Two show that the task itself is the cause."""
_MOST_HANDLES = 60
"""Windows waits on at most 63 at once."""
_TURN_SECONDS = 0.01
"""The wait on each group of workers, short beside a task so that no other group stands idle."""
_CONTEXT = multiprocessing.get_context("fork") if sys.platform == "linux" else multiprocessing.get_context("spawn")


def _serve(tasks: Sequence[Task], pipe: Connection) -> None:
    """Answer each index with its task's outcome. A worker holds all the tasks, so a data file crosses once."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with suppress(EOFError, ConnectionError):
        while True:
            pipe.send(perform(tasks[pipe.recv()]))


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    while os.getppid() == parent.pid and parent.is_alive():
        parent.join(0.5)
    os._exit(1)


class _Worker:
    def __init__(self, tasks: Sequence[Task]) -> None:
        self.pipe, theirs = _CONTEXT.Pipe()
        self._process = _CONTEXT.Process(target=_serve, args=(tasks, theirs), daemon=True)
        with theirs:
            self._process.start()

    def give(self, index: int) -> None:
        self.index = index
        with suppress(ConnectionError):  # `outcome` will find it dead
            self.pipe.send(index)

    def outcome(self) -> Outcome | None:
        """Return the outcome of the task last given, or None if the worker died."""
        try:
            outcome: Outcome = self.pipe.recv()
        except EOFError, OSError:
            return None
        return outcome

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


def _ready(workers: Sequence[_Worker]) -> list[_Worker]:
    """Wait until some workers have answered or died. Many are watched in turns."""
    groups = [workers[start : start + _MOST_HANDLES] for start in range(0, len(workers), _MOST_HANDLES)]
    timeout = None if len(groups) == 1 else _TURN_SECONDS
    while True:
        pipes = [pipe for group in groups for pipe in wait([worker.pipe for worker in group], timeout)]
        if pipes:
            return [worker for worker in workers if worker.pipe in pipes]


def run(tasks: Sequence[Task], jobs: int) -> Generator[tuple[Task, Outcome]]:
    """Yield each task with its outcome, as they finish."""
    # A worker may have died for want of the memory that the others held, so its task is tried alone.
    for index in (yield from _run_pool(tasks, range(len(tasks)), jobs)):
        for _ in range(_TRIES_ALONE):
            if not (yield from _run_pool(tasks, [index], 1)):
                break
        else:
            yield tasks[index], Outcome({}, error="its worker died three times; it may need more memory.")


def _run_pool(
    tasks: Sequence[Task], indices: Iterable[int], jobs: int
) -> Generator[tuple[Task, Outcome], None, list[int]]:
    """Work through the indexed tasks, and return those whose worker died."""
    waiting, workers, lost = deque(indices), list[_Worker](), list[int]()
    try:
        while waiting or workers:
            while waiting and len(workers) < jobs:
                workers.append(_Worker(tasks))
                workers[-1].give(waiting.popleft())
            for worker in _ready(workers):
                index, outcome = worker.index, worker.outcome()
                if outcome is not None and waiting:
                    worker.give(waiting.popleft())
                else:
                    worker.stop()
                    workers.remove(worker)
                if outcome is None:
                    lost.append(index)
                else:
                    yield tasks[index], outcome
    finally:
        for worker in workers:
            worker.stop()
    return lost
