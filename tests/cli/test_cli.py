import contextlib
import errno
import fcntl
import json
import os
import pty
import re
import signal
import struct
import subprocess
import termios
from pathlib import Path

import pytest
from conftest import CGQ, shell

import cgq
from cgq.options import flag, options_of
from cgq.tables.request import Request

MAIN = "rule --weight scaled-chi --m 160 -n 5"


def test_a_pipe_gets_csv_and_nothing_else():
    assert shell("cgq rule --weight legendre -n 2") == (
        0,
        "node,weight\n-0.5773502691896257,1.0\n0.5773502691896257,1.0\n",
        "",
    )


def test_the_columns_of_each_command(cli):
    assert cli("recurrence --weight laguerre -n 2").out == "k,alpha,beta\n0,1.0,1.0\n1,3.0,1.0\n"
    assert (
        cli("moments --weight legendre --count 3 --digits 3 --format tsv --no-header").out
        == "0\t2.00\n1\t0.0\n2\t0.667\n"
    )
    assert cli("--version").out == f"cgq {cgq.__version__}\n"


def test_json(cli):
    document = json.loads(cli(f"{MAIN} --method determinants --format json --all-levels").out)
    levels = document.pop("diagnostics")["levels"]
    assert document == {
        "schema": 1,
        "version": cgq.__version__,
        "command": f"cgq {MAIN} --method determinants",
        "weight": {"name": "scaled-chi", "support": ["0", "inf"], "parameters": {"m": "160"}, "mass": 1.0},
        "kind": "gauss",
        "n": 5,
        "degree": 9,
        "digits": None,
        "method": "determinants",
        "guarantee": "converged",
        "nodes": levels[-1]["nodes"],
        "weights": levels[-1]["weights"],
        "warnings": [],
    }
    assert levels[0]["max_node_diff"] is None
    assert list(levels[0]["seconds"]) == ["moments", "recurrence", "polynomial", "nodes", "weights"]


def test_json_keeps_every_digit(cli):
    assert list(map(str, cli(f"{MAIN} --digits 60 --format json").json["nodes"])) == cli(f"{MAIN} --digits 60").column(
        "node"
    )


def test_the_recorded_command_remakes_the_table(cli):
    line = "rule --moment 'step^r/(r+1)' --param step=2 --support -1 pi --loc=-1/2 --normalize --kind radau -n 3"
    assert cli(cli(f"{line} --format json").json["command"].removeprefix("cgq ")) == cli(line)


def test_files_take_their_format_from_their_ending(cli):
    assert cli(f"{MAIN} -o t.json --diagnostics d.csv") == (0, "", "")
    assert json.loads(Path("t.json").read_text())["n"] == 5
    lines = Path("d.csv").read_text().splitlines()
    assert len(lines) == 6 and lines[0].startswith("level,bits,max_node_diff,sum_weight_diff,")
    cli(f"{MAIN} -o t.txt --diagnostics d.json --all-levels")
    assert Path("t.txt").read_text() == cli(MAIN).out
    assert len(json.loads(Path("d.json").read_text())["levels"][0]["nodes"]) == 5


def test_verbose_and_quiet(cli):
    done = cli(f"{MAIN} -v")
    assert done.out == cli(MAIN).out
    assert all(word in done.err for word in ("level 5, 229 bits", "Timing", "Convergence", "mass 1.0"))
    assert "Warning" in cli("rule --weight lognormal --sigma 1 -n 2 -q").err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("rule --weight scaled-chii --m 3 -n 5", "Did you mean scaled-chi"),
        ("rule --weight scaled-chi -n 5", "--m VALUE"),
        ("rule --weight scaled-chi --m -1 -n 5", "requires m > 0, but m = -1"),
        ("rule --weight scaled-chi --m inf -n 5", "must be finite"),
        ("rule --weight scaled-chi --m nan -n 5", "unknown name"),
        ("rule --weight scaled-chi --m '' -n 5", "empty"),
        ("rule --weight scaled-chi --m '1 2' -n 5", "position 3"),
        ("rule --weight scaled-chi --m 1 --m 2 -n 5", "twice"),
        ("rule --weight scaled-chi --m -n 5", "no value"),
        (f"{MAIN} --digts 5", "Did you mean --digits"),
        ("rule --wieght normal -n 3", "Did you mean --weight"),
        ("rule --densty x --support 0 1 -n 3", "Did you mean --density"),
        ("rule --weight cauchy -n 3", "a case of student-t"),
        (f"{MAIN} --digits 10001", "limit"),
        (f"{MAIN} -n 1000000000", "limit"),
        (f"{MAIN} --levels 1", "--levels"),
        (f"{MAIN} --moment 1", "exactly one"),
        (f"{MAIN} --column x", "--samples"),
        (f"{MAIN} --loc 'exp(1e8)'", "too large"),
        (f"{MAIN} --scale 0", "--scale"),
        (f"{MAIN} --extra scald", "Did you mean scaled"),
        (f"{MAIN} -o missing/t.csv", "does not exist"),
        (f"{MAIN} -o .", "folder"),
        (f"{MAIN} -o a.csv --diagnostics ./a.csv", "same file"),
        (f"{MAIN} --all-levels", "JSON"),
        (f"{MAIN} --weights-dir missing", "--weights-dir"),
        ("rule -n 3", "no weight"),
        ("rule --density x -n 3", "--support"),
        ("rule --density x --support 0 1 -n 3 --method chebyshev", "needs moments"),
        ("rule --moment 1 -n 1 --method stieltjes", "needs a density"),
        ("rule --samples missing.csv -n 3", "cannot read"),
        ("rul", "Did you mean rule"),
    ],
)
def test_bad_usage(cli, line, words):
    cli(line).refused(2, words)


def test_a_failed_run_leaves_the_old_files(cli, monkeypatch):
    cli("rule --moment '1 - r' -n 2 -o t.csv", files={"t.csv": "old", "d.csv": "old"}).refused(3)
    calls = []

    def fill_up(_):
        calls.append(1)
        if len(calls) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill_up)
    cli(f"{MAIN} -o t.csv --diagnostics d.csv").refused(2, "No space left")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"t.csv": "old", "d.csv": "old"}


def test_links_and_permissions_survive(cli):
    Path("real.csv").touch(0o640)
    Path("link.csv").symlink_to("real.csv")
    cli(f"{MAIN} -o link.csv")
    assert Path("link.csv").is_symlink() and Path("real.csv").read_text() == cli(MAIN).out
    assert Path("real.csv").stat().st_mode & 0o777 == 0o640


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("redirection", ["> /dev/full", "-o /dev/full"])
def test_a_full_disk(redirection):
    done = shell(f"cgq {MAIN} {redirection}")
    done.refused(2, "No space left")
    assert len(done.err.splitlines()) == 1


def test_head_ends_it_quietly():
    assert shell("cgq rule --weight legendre -n 60 --digits 2000 | head -1") == (0, "node,weight\n", "")


def test_a_pipe_loads_no_more_than_it_needs():
    imports = shell(f"python -X importtime -m cgq {MAIN}").err
    assert "gmpy2" in imports and not re.search(
        r"\b(rich|flint|matplotlib|multiprocessing|numpy|cgq.sampling|cgq.enclosure)\b", imports
    )


def on_a_terminal(line, interrupt_at=None, **environment):
    """Return the exit code and all that an 80-column terminal was sent."""
    master, slave = pty.openpty()
    fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("HHHH", 24, 80, 0, 0))
    variables = {"PATH": os.environ["PATH"], "TERM": "xterm", "LANG": "C.UTF-8"} | environment
    process = subprocess.Popen([CGQ, *line.split()], stdout=slave, stderr=slave, env=variables)
    os.close(slave)
    screen = b""
    with contextlib.suppress(OSError):
        while chunk := os.read(master, 65536):
            screen += chunk
            if interrupt_at and re.search(interrupt_at, screen):
                process.send_signal(signal.SIGINT)
                interrupt_at = None
    os.close(master)
    return process.wait(60), screen.decode()


@pytest.mark.parametrize("digits", [17, 36, 38, 200])
def test_no_digit_is_cut_off_in_80_columns(cli, digits):
    code, screen = on_a_terminal(f"{MAIN} --digits {digits}")
    assert code == 0 and all(word in screen for word in ("Timing", "Convergence", "scaled-chi (m=160)", "mass 1.0"))
    assert all(cell in screen for row in cli(f"{MAIN} --digits {digits}").rows for cell in row.values())


def test_no_color():
    assert "\x1b[" in on_a_terminal(MAIN)[1]
    assert "\x1b[" not in on_a_terminal(MAIN, NO_COLOR="1")[1]


def test_live_progress_and_ctrl_c():
    code, screen = on_a_terminal("rule --weight half-hermite -n 3000 -o t.csv", interrupt_at=rb"bits: recurrence.*\d%")
    assert code == 130 and "Traceback" not in screen
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("re", "recurrence"),
        ("rule --weight scal", "scaled-chi"),
        ("weights half-h", "half-hermite"),
        ("rule --weight jacobi --al", "--alpha"),
        ("rule --weight jacobi --alpha 1 --be", "--beta"),
        ("rule --weight jacobi --param b", "beta="),
        ("rule --kind kr", "kronrod"),
    ],
)
def test_completion(words, expected):
    done = shell(f"_CGQ_COMPLETE=bash_complete COMP_WORDS='cgq {words}' COMP_CWORD={len(words.split())} cgq")
    assert f"plain,{expected}" in done.out.splitlines()


@pytest.mark.parametrize("line", ["rule normal 5", "grid normal legendre -n 2", "moments gamma --shape 2 4"])
def test_bare_words_get_a_command_that_works(cli, line):
    done = cli(line)
    done.refused(2, "Try: cgq ")
    assert cli(done.err.rpartition("Try: cgq ")[2]).rows


def test_help_fits_a_screen_and_help_all_has_every_flag(cli):
    short, every = cli("rule --help").out, cli("rule --help-all").out
    assert len(short.splitlines()) <= 24 and "--help-all" in short
    assert all(f"{flag(name)} " in every for name in options_of(Request, "rule"))


@pytest.mark.parametrize("flag", ["--mean", "--shape"])
def test_a_parameter_without_its_weight_is_not_taken_for_a_misspelt_source(cli, flag):
    done = cli(f"rule {flag} 2 -n 3")
    assert done.code == 2 and "no weight is given" in done.err and "Did you mean" not in done.err
