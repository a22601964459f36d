"""Cap one case of a sweep."""

import signal
from contextlib import contextmanager


class OutOfTime(BaseException):
    """Not an Exception, so that nothing under test catches it."""


def _give_up(*_):
    raise OutOfTime


@contextmanager
def cpu_limit(seconds):
    signal.signal(signal.SIGPROF, _give_up)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
