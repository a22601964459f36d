"""Ctrl-C and SIGTERM, which end cgq within a second whatever it is doing.

Python handles a signal only between its own instructions, and one call into MPFR or FLINT can take minutes. So on
Linux the work is done in a child process, and the process that the user started only supervises it. A child that
answers a signal is left to remove its temporary files. One that does not is inside such a call, where it has no
file open, and is killed.
"""

import os
import signal
import sys
import time

lazy from cgq import lifeline

INTERRUPTED = 130
TERMINATED = 143
"""As in the shell: 128 plus the signal's number."""
_PATIENCE_SECONDS = 0.4
"""For the child's answer. It leaves most of a second for a busy machine to end both processes."""
_ECHO_SECONDS = 1.0
"""A terminal signals both processes, so the child hears one Ctrl-C twice. The echo must not cut its cleaning up."""
_SHOW_CURSOR = b"\x1b[?25h\n"
"""A progress bar hides the cursor, and a killed child cannot bring it back."""


def handle(supervised: bool) -> None:
    """Make the signals raise, which removes temporary files and stops workers. A supervisor does not return."""
    stops = {signal.SIGTERM}
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # a shell's background job is to ignore Ctrl-C
        stops.add(signal.SIGINT)
    if sys.platform != "win32":
        # Inherited as ignored, it would hide the end of a worker, whose number another process may then take.
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    supervisor, heard = 0, -_ECHO_SECONDS

    def leave(number: int, _: object) -> None:
        nonlocal heard
        if supervisor and supervisor == os.getppid():
            os.kill(supervisor, signal.SIGUSR1)
        if time.monotonic() - heard >= _ECHO_SECONDS:
            heard = time.monotonic()
            raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(TERMINATED)

    for own in stops:
        signal.signal(own, leave)
    if supervised and sys.platform == "linux":
        awaited, supervisor = {*stops, signal.SIGCHLD, signal.SIGUSR1}, os.getpid()
        before = signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
        try:
            child, _ = lifeline.fork()
        except OSError:  # at the limit of processes, the work is done unsupervised
            child = 0
        if child:
            os._exit(_supervise(child, awaited))
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _supervise(child: int, awaited: set[signal.Signals]) -> int:
    """Wait for the child, passing on Ctrl-C and SIGTERM. Return the exit code."""
    while True:
        number = signal.sigwait(awaited)
        if number == signal.SIGCHLD:
            ended, status = os.waitpid(child, os.WNOHANG)
            if ended:
                code = os.waitstatus_to_exitcode(status)
                return code if code >= 0 else 128 - code
        elif number != signal.SIGUSR1:  # that is the child's answer, here to a signal of its own
            os.kill(child, number)
            if signal.sigtimedwait({signal.SIGUSR1}, _PATIENCE_SECONDS) is None:
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)
                if os.isatty(2):
                    os.write(2, _SHOW_CURSOR)
                return 128 + number
