"""End a forked process when its parent dies, even in the middle of a long call into MPFR. For Linux."""

import fcntl
import os
import signal


def fork() -> tuple[int, int]:
    """Fork, and return the child's process number (0 in the child) and the descriptor that the caller now holds.

    The parent holds the writing end of a pipe that is never written. When that closes, as it does at any death, the
    kernel sends the child SIGIO, which ends it without waiting for the interpreter.
    """
    reading, writing = os.pipe()
    try:
        child = os.fork()
    except OSError:
        os.close(reading)
        os.close(writing)
        raise
    if child:
        os.close(reading)
        return child, writing
    signal.signal(signal.SIGIO, signal.SIG_DFL)
    fcntl.fcntl(reading, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(reading, fcntl.F_SETFL, os.O_ASYNC)
    os.close(writing)  # only now, so that the signal comes even if the parent is dead already
    return 0, reading
