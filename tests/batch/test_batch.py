import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from conftest import CGQ, ROOT, shell

import cgq

SWEEP = """[[rule]]
weight = "scaled-chi"
n = [2, 5]
parameters = { m = { from = 0.1, to = 0.3, step = 0.1 } }
digits = 30
output = "tables/m{m}-n{n:02}.csv"
"""
LONG = '[[rule]]\nweight = "scaled-chi"\nn = 100\nparameters.m = { from = 1, to = 50 }\noutput = "tables/{m}.csv"'


def tables(folder="tables"):
    return {path.name: path.read_text() for path in Path(folder).glob("[!.]*")}


@pytest.mark.parametrize("jobs", [1, 2])
def test_files_are_those_of_cgq_rule(cli, jobs):
    assert cli(f"batch work/s.toml --jobs {jobs}", files={"work/s.toml": SWEEP}) == (
        0,
        "",
        "6 written, 0 up to date, 0 failed\n",
    )
    assert tables("work/tables") == {
        f"m{m}-n0{n}.csv": cli(f"rule --weight scaled-chi --m {m} -n {n} --digits 30").out
        for m in ("0.1", "0.2", "0.3")
        for n in (2, 5)
    }


def test_every_option_of_rule_is_a_key(cli):
    sweep = """[[rule]]
    density = "abs(x - a)"
    parameters = { a = "1/3" }
    support = [[0, 1], [0, "pi/2"]]
    break = [0.5]
    kind = "radau"
    extra = ["log"]
    n = 3
    max-bits = 900
    name = "q{a}"
    output = "tables/{support}.c"
    diagnostics = "ladders/{support}.json"
    """
    assert cli("batch s.toml", files={"s.toml": sweep}).code == 0
    line = (
        "rule --density 'abs(x - a)' --a 1/3 --support 0 pi/2 --break 0.5 --kind radau --extra log -n 3 --max-bits 900"
    )
    assert tables()["0_pi_2.c"] == cli(f"{line} --name q1_3 --format c").out
    assert json.loads(tables("ladders")["0_1.json"])["levels"]


def test_a_rerun_redoes_only_what_changed(cli):
    sweep = SWEEP + '[[rule]]\nweight = "mine"\nn = 2\noutput = "tables/mine.csv"\n'
    sweep += '[[rule]]\nsamples = "data.csv"\nn = 1\noutput = "tables/data.csv"\n'

    def written(options="", **files):
        return int(cli(f"batch w/s.toml {options}", files={f"w/{k}": v for k, v in files.items()}).err.split()[0])

    assert written(**{"s.toml": sweep, "weights.d/mine.toml": 'moment = "1/(r+1)"', "data.csv": "1\n2"}) == 8
    assert written() == 0
    assert written(**{"weights.d/mine.toml": 'moment = "2/(r+1)"'}) == 1
    assert written(**{"data.csv": "1\n3"}) == 1
    assert written(**{"tables/mine.csv": "edited"}) == 1
    Path("w/tables/data.csv").unlink()
    assert cli("batch w/s.toml --dry-run").out == "w/tables/data.csv\n"
    assert written() == 1
    assert written(**{"s.toml": sweep.replace("to = 0.3", "to = 0.4")}) == 2
    assert written(**{"s.toml": sweep.replace("digits = 30", "digits = 31")}) == 6
    assert written("--force") == 8


def test_a_dry_run_writes_nothing(cli):
    assert len(cli("batch s.toml --dry-run", files={"s.toml": SWEEP}).out.splitlines()) == 6
    assert os.listdir() == ["s.toml"]


def test_an_impossible_rule_does_not_stop_the_rest(cli):
    sweep = '[[rule]]\nweight = "student-t"\nn = [2, 3, 1]\nparameters.df = 5\noutput = "tables/{n}.csv"'
    done = cli("batch s.toml", files={"s.toml": sweep})
    assert done.code == 1 and "Failed: tables/3.csv: student-t with df=5 has no moment" in done.err
    assert sorted(tables()) == ["1.csv", "2.csv"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("digits", "digts", "Did you mean digits"),
        ("-n{n:02}", "", "already writes"),
        ("other", "tables", "rule 1 already writes"),
        ("{n:02}", "{n.__class__}", "unknown place"),
        ("to = 0.3", "to = 1e30", "limit"),
        ("n = [2, 5]", "n = { from = 1, to = 10000 }\nloc = { from = 1, to = 99 }", "limit"),
        ("step = 0.1", "step = 0", "empty or endless"),
        ("to = 0.3", "to = nan", "range"),
        ("[2, 5]", "[2, 50000]", "limit"),
        ("[2, 5]", "[]", "empty"),
        ("[2, 5]", "2.5", "whole number"),
        ("[2, 5]", "2\nkind = 'kronrod'", "odd"),
        ("scaled-chi", "scaled-chii", "Did you mean scaled-chi"),
        ("{ m =", "{ q = 1, m =", "no parameter 'q'"),
        ('"other/m{m}-n{n:02}.csv"', '"s.toml"\n[[rule]]\nweight = "log"\nn = 1\noutput = "x"', "writes"),
        ("output", "# ", "output is missing"),
        ("[[rule]]", "[[rules]]", "unknown key"),
    ],
)
def test_the_whole_sweep_is_checked_first(cli, old, new, words):
    second = SWEEP.replace("tables", "other").replace(old, new)
    cli("batch s.toml", files={"s.toml": SWEEP + second}).refused(2, words)
    assert os.listdir() == ["s.toml"]


def test_a_sweep_does_not_overwrite_its_inputs(cli):
    cli("batch s.toml", files={"s.toml": '[[rule]]\nsamples = "d.csv"\nn = 1\noutput = "d.csv"', "d.csv": "1"}).refused(
        2, "overwrite"
    )


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def start(*options, sweep=LONG):
    """Start the long sweep, and return once it is under way."""
    Path("s.toml").write_text(sweep)
    process = subprocess.Popen([CGQ, "batch", "s.toml", *options], stderr=subprocess.PIPE, text=True)
    wait_until(lambda: len(tables()) >= 5 or process.poll() is not None)
    return process


def workers(process):
    return list(map(int, Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()))


def assert_long_sweep_is_whole():
    assert sorted(os.listdir("tables")) == sorted(f"{m}.csv" for m in range(1, 51))
    for name, text in tables().items():
        assert len(text.splitlines()) == 101
        if name.startswith("1"):
            assert text.splitlines()[-1].split(",")[1] == cgq.rule("scaled-chi", 100, m=name[:-4]).columns["weight"][-1]


needs_proc = pytest.mark.skipif(not Path(f"/proc/self/task/{os.getpid()}/children").exists(), reason="needs /proc")


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_a_killed_run_resumes(cli, how):
    process = start("--jobs", "2")
    process.send_signal(how)
    # The workers share this pipe, so it closes only when they have gone too.
    assert "Traceback" not in process.communicate(timeout=60)[1]
    done_before = len(tables())
    Path(f"tables/.cgq-{process.pid}-0123abcd.tmp").write_text("half")
    with open(".s.toml.done", "a") as journal:
        journal.write("a torn li")
    assert 0 < int(cli("batch s.toml").err.split()[0]) <= 51 - done_before
    assert_long_sweep_is_whole()


@needs_proc
def test_a_lost_worker_loses_nothing():
    process = start("--jobs", "2")
    os.kill(workers(process)[0], signal.SIGKILL)
    assert process.communicate(timeout=120)[1] == "50 written, 0 up to date, 0 failed\n"
    assert_long_sweep_is_whole()


@needs_proc
def test_a_worker_lost_halfway_through_sending_a_table():
    """Each table is more than a pipe holds, so with the parent paused the workers stop in mid-message."""
    sweep = """[[rule]]
    weight = "legendre"
    n = 2
    digits = 10000
    bits = 34000
    levels = 12
    all-levels = true
    scale = { from = 1, to = 80 }
    output = "tables/{scale}.json"
    """
    process = start("--jobs", "2", sweep=sweep)
    try:
        process.send_signal(signal.SIGSTOP)
        victims = workers(process)
        wait_until(lambda: all(Path(f"/proc/{pid}/stat").read_text().split(") ")[1][0] == "S" for pid in victims))
        for pid in victims:
            os.kill(pid, signal.SIGKILL)
        process.send_signal(signal.SIGCONT)
        assert process.communicate(timeout=60)[1] == "80 written, 0 up to date, 0 failed\n"
    finally:
        process.kill()
    assert len(victims) == 2
    assert [len(json.loads(text)["diagnostics"]["levels"]) for text in tables().values()] == [12] * 80


@pytest.fixture
def cluster(tmp_path_factory):
    """Start Dask on loopback, in a folder of its own, with a worker for each list of options."""
    elsewhere, members = tmp_path_factory.mktemp("cluster"), []

    def dask(*arguments):
        options = "--host 127.0.0.1 --scheduler-file scheduler.json --no-dashboard --dashboard-address 127.0.0.1:0"
        command = [sys.executable, "-m", "dask", *arguments, *options.split()]
        members.append(subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL))

    def launch(*workers):
        import distributed

        dask("scheduler", "--port", "0")
        for options in workers:
            dask("worker", "--no-nanny", "--nthreads", "1", *options)
        wait_until(lambda: "".join(path.read_text() for path in elsewhere.glob("scheduler.json")).endswith("}"))
        address = json.loads((elsewhere / "scheduler.json").read_text())["address"]
        with distributed.Client(address) as client:
            client.wait_for_workers(len(workers), timeout=120)
        return address, members

    yield launch
    for member in members:
        member.kill()
        member.wait()


def test_a_cluster_outlives_a_worker_and_needs_no_files(cluster):
    Path("weights.d").mkdir()
    Path("weights.d/only-here.toml").write_text((ROOT / "weights.d/scaled-chi.toml").read_text())
    address, (_, worker, _) = cluster([], [])
    process = start("--scheduler", address, sweep=LONG.replace("scaled-chi", "only-here"))
    worker.kill()
    assert len(tables()) < 50
    assert process.communicate(timeout=180)[1] == "50 written, 0 up to date, 0 failed\n"
    assert_long_sweep_is_whole()


def test_a_cluster_outlives_a_worker_that_dies_with_finished_tables(cluster):
    Path("s.toml").write_text(LONG)
    Path("doom.py").write_text(
        "import os\ndef dask_setup(worker):\n    worker.handlers['get_data'] = lambda **_: os._exit(9)\n"
    )
    address, (_, doomed, _) = cluster(["--preload", os.path.abspath("doom.py")], [])
    assert shell(f"cgq batch s.toml --scheduler {address}") == (0, "", "50 written, 0 up to date, 0 failed\n")
    assert doomed.wait(60) == 9
    assert_long_sweep_is_whole()


def test_a_lost_scheduler_is_one_error_and_keeps_the_tables(cli, cluster):
    address, (scheduler, _) = cluster([])
    process = start("--scheduler", address)
    scheduler.kill()
    lines = process.communicate(timeout=180)[1].splitlines()
    assert (process.returncode, len(lines)) == (2, 2) and lines[0].startswith("Error: cannot work with the scheduler")
    kept = len(tables())
    assert cli("batch s.toml").err == f"{50 - kept} written, {kept} up to date, 0 failed\n"
    assert_long_sweep_is_whole()


@pytest.mark.parametrize("address", ["127.0.0.1:x", "nonsense://127.0.0.1:1"])
def test_a_malformed_address(cli, address):
    cli(f"batch s.toml --scheduler {address}", files={"s.toml": SWEEP}).refused(2, "scheduler at")


def test_without_dask(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    cli("batch s.toml --scheduler tcp://127.0.0.1:1", files={"s.toml": SWEEP}).refused(2, "pip install")
