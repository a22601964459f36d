"""What cgq inherits: the locale, signals, and the system's limits."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from conftest import CGQ, shell

from cgq.batch import local
from cgq.engine import parallel
from cgq.progress import silent


@pytest.mark.parametrize(
    ("locale", "plain"),
    [
        ("LC_ALL=C", True),
        ("LANG=POSIX", True),
        ("LANG=C.UTF-8 PYTHONIOENCODING=ascii", True),
        ("LANG=C.UTF-8", False),
        ("LANG=C LC_ALL=C.UTF-8", False),
    ],
)
def test_tables_follow_the_locale(locale, plain):
    Path("\xe9.toml").write_text('moment = "1/(r+1)"')
    done = shell(f"env -u LANG -u LC_ALL -u LC_CTYPE {locale} cgq rule --weight *.toml -n 2 --format table -v")
    assert done.code == 0 and "0.2113248654051871" in done.out
    assert (done.out.isascii(), done.err.isascii()) == (plain, plain)


def test_forked_tasks_finish_when_sigchld_is_ignored():
    def slow(_):
        time.sleep(0.1)  # the child ends first
        return os.getpid()

    before = signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    try:
        assert parallel.run([slow, lambda _: 7], silent) == [os.getpid(), 7]
    finally:
        signal.signal(signal.SIGCHLD, before)


def test_a_sweep_never_waits_on_more_pipes_than_allowed(cli, monkeypatch):
    counts, wait = [], local.wait
    monkeypatch.setattr(local, "_MOST_HANDLES", 2)
    monkeypatch.setattr(local, "wait", lambda pipes, timeout: counts.append(len(pipes)) or wait(pipes, timeout))
    sweep = '[[rule]]\nweight = "legendre"\nn = { from = 1, to = 9 }\noutput = "t{n}.csv"'
    assert "9 written" in cli("batch s.toml -j 5", files={"s.toml": sweep}).err
    assert max(counts) == 2


def cpu_seconds(process):
    """Those of a process's children."""
    children = Path(f"/proc/{process}/task/{process}/children").read_text().split()
    return sum(int(Path(f"/proc/{child}/stat").read_text().split()[13]) for child in children) / 100


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a supervisor")
@pytest.mark.parametrize(("how", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_a_signal_ends_a_long_call(how, code):
    command = [CGQ, "moments", "--moment", "digamma(r + 1/3)", "--count", "2", "--digits", "10000"]
    process = subprocess.Popen(
        [*command, "-o", "t.csv"], stderr=subprocess.PIPE, preexec_fn=lambda: signal.signal(2, signal.SIG_DFL)
    )
    try:
        while cpu_seconds(process.pid) < 0.5:
            time.sleep(0.05)
        process.send_signal(how)
        assert process.communicate(timeout=10)[1] == b""  # the pipe closes only when every process has ended
    finally:
        process.kill()
    assert process.returncode == code and not list(Path().iterdir())
