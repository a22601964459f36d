"""Run tasks on a Dask cluster. Workers need cgq installed, and no file."""

import time
from collections.abc import Generator, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any
from uuid import uuid4

from cgq.batch.task import Outcome, Task, perform
from cgq.errors import InputError, excerpt, missing_extra
from cgq.output.quiet import silenced
from cgq.version import __version__

_CONNECT_SECONDS = 10
"""A scheduler that runs answers at once, so a wrong address is reported soon."""
_NO_WORKER_SECONDS = 60
"""Long enough for a cluster to replace a worker that died."""
_POLL_SECONDS = 2
"""Asking for the number of workers is a round trip to the scheduler, so it is done seldom."""
_CHUNK = 8
"""Small tasks travel together, since each message costs the scheduler about a millisecond."""
_SMALL_N = 40
"""A rule of up to this size takes a few hundredths of a second."""
_IN_FLIGHT = 1000
"""Enough chunks to keep a large cluster busy, and few enough to look through at each turn."""


def _perform(version: str, tasks: Sequence[Task]) -> list[Outcome]:
    if version != __version__:
        return [Outcome({}, error=f"the worker has cgq {__version__}, not {version}.")] * len(tasks)
    return [perform(task) for task in tasks]


def _chunks(tasks: Sequence[Task], size: int) -> list[list[Task]]:
    small = [task for task in tasks if task.nodes <= _SMALL_N]
    large = [[task] for task in tasks if task.nodes > _SMALL_N]
    return large + [small[start : start + size] for start in range(0, len(small), size)]


def run(tasks: Sequence[Task], address: str) -> Generator[tuple[Task, Outcome]]:
    """Yield each task with its outcome, as they finish. The scheduler reruns what a lost worker held."""
    with silenced():
        try:
            import distributed
        except ImportError:
            raise missing_extra("--scheduler", "dask[distributed]", "cluster") from None
        try:
            distributed.comm.get_address_host_port(address)  # the client would retry a malformed one, noisily
            with distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False) as client:
                yield from _collect(client, iter(_chunks(tasks, max(1, min(_CHUNK, len(tasks) // 64)))))
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"cannot work with the scheduler at {excerpt(address)}: {str(error).rstrip('.')}.\n"
                "Check that it is running. The tables written so far are kept."
            ) from None


def _collect(client: Any, chunks: Iterator[list[Task]]) -> Generator[tuple[Task, Outcome]]:
    running: dict[Any, list[Task]] = {}
    checked = staffed = time.monotonic()
    while True:
        for chunk in islice(chunks, _IN_FLIGHT - len(running)):
            # Inside a partial, Dask does not search the tasks for graphs of its own.
            running[client.submit(partial(_perform, __version__, chunk), key=f"cgq-{uuid4().hex}")] = chunk
        if not running:
            return
        done = [future for future in running if future.done()]
        for future in done:
            if (outcomes := _outcomes(future, len(running[future]))) is not None:
                yield from zip(running.pop(future), outcomes)
                future.release()
        if not done:
            time.sleep(0.02)
        if time.monotonic() - checked > _POLL_SECONDS:
            checked = time.monotonic()
            staffed = checked if client.nthreads() else staffed
            if checked - staffed > _NO_WORKER_SECONDS:
                raise InputError(
                    f"the scheduler has had no worker for {_NO_WORKER_SECONDS} s.\nStart one and run again."
                )


def _outcomes(future: Any, count: int) -> list[Outcome] | None:
    """Return a finished chunk's outcomes, or None if they were lost with a worker and are being made again."""
    if future.status == "cancelled":
        raise ConnectionError("the connection was lost")
    try:
        return list(future.result(timeout=_POLL_SECONDS))
    except TimeoutError:
        return None
    except Exception as error:  # whatever a worker raised, or KilledWorker
        return [Outcome({}, error=f"its worker failed: {error!r}.")] * count
