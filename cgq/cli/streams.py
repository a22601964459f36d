"""Standard output, which holds only the result, and standard error, which holds the rest."""

import contextlib
import os
import sys
import time
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

lazy from rich.console import Console
lazy from rich.progress import BarColumn, TextColumn
lazy from rich.progress import Progress as Display

from cgq.cli.notice import Notice
from cgq.errors import InputError
from cgq.output.text import printable, shows_unicode
from cgq.progress import FORECAST, Progress, silent

BROKEN_PIPE = 141
"""As in the shell: 128 plus the number of SIGPIPE."""
_REDRAW_SECONDS = 0.1
"""Often enough to look alive, and seldom enough to cost nothing. A shorter job shows no bar at all."""
_LOG_SECONDS = 2.0
"""A log gets a line for each new stage, and otherwise only this often, so that it stays readable."""


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def emit(data: bytes) -> None:
    """Write the result. A reader that has gone away, as `head` does, ends the run quietly."""
    if sys.stdout is None:
        raise InputError("standard output is closed.\nUse -o FILE.")
    try:
        remaining = memoryview(data)
        while remaining:  # an unbuffered stream may take only part
            remaining = remaining[sys.stdout.buffer.write(remaining) or 0 :]
        sys.stdout.buffer.flush()
    except OSError as error:
        abandon_output()
        if isinstance(error, BrokenPipeError):
            sys.exit(BROKEN_PIPE)
        raise InputError(f"cannot write to standard output: {error.strerror}.") from None


def abandon_output() -> None:
    """Discard what standard output could not take, or Python would try it again on its way out."""
    with contextlib.suppress(OSError, AttributeError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def show(text: str) -> None:
    """Write text that cgq has already made safe to standard error."""
    if sys.stderr is not None:
        with contextlib.suppress(OSError):
            sys.stderr.write(text)
            sys.stderr.flush()


def say(message: str) -> None:
    """Write a message, which may quote users' text, to standard error."""
    show("".join(printable(line) + "\n" for line in message.rstrip("\n").split("\n")))


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}")


def is_talkative(verbose: bool, quiet: bool) -> bool:
    return not quiet and (verbose or is_terminal(sys.stderr))


@contextlib.contextmanager
def progress_display(verbose: bool, quiet: bool) -> Iterator[Progress]:
    """Yield a callback that draws a bar on a terminal, or with `verbose` writes a line now and then."""
    if not is_talkative(verbose, quiet):
        yield silent
    elif not is_terminal(sys.stderr):
        yield _Log()
    else:
        with contextlib.closing(_Bar()) as bar:
            yield bar


class _Log:
    def __init__(self) -> None:
        self._seen: set[str] = set()
        self._written, self._notice = 0.0, Notice(time.monotonic())

    def __call__(self, stage: str, done: int, total: int) -> None:
        if notice := self._notice.due(stage, done, total, time.monotonic()):
            say(notice)
        if stage != FORECAST and (stage not in self._seen or time.monotonic() - self._written > _LOG_SECONDS):
            self._seen.add(stage)
            self._written = time.monotonic()
            say(stage + (f" {100 * done // total}%" if total and done else ""))


class _Bar:
    """Appears once a job has run for a moment. It draws from the callback, with no thread, so the engine may fork."""

    def __init__(self) -> None:
        self._drawn = self._started = time.monotonic()
        self._display: Any = None
        self._notice = Notice(self._started)

    def __call__(self, stage: str, done: int, total: int) -> None:
        now = time.monotonic()
        if notice := self._notice.due(stage, done, total, now):
            self.close()  # the bar is drawn again below it
            say(notice)
        if stage == FORECAST or now - self._drawn < _REDRAW_SECONDS:
            return
        self._drawn = now
        if self._display is None:
            self._start()
        share = f"{100 * done // total}%" if total else ""
        fields = {"share": share, "seconds": now - self._started}
        self._display.update(
            self._task,
            description=printable(stage),
            completed=done if total else 0,
            total=total or 1,
            refresh=True,
            **fields,
        )

    def _start(self) -> None:
        self._display = Display(
            TextColumn("{task.description}", markup=False),
            *([BarColumn(bar_width=20)] if shows_unicode() else []),
            TextColumn("{task.fields[share]:>4} {task.fields[seconds]:.0f} s"),
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._display.add_task("", share="", seconds=0)
        self._display.start()

    def close(self) -> None:
        if self._display is not None:
            self._display.stop()
            self._display = None
