"""Time cgq and its peers in one run, whole process. Arguments choose sections; the output is Markdown."""

import os
import random
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import derived_rules
import estimates
import integrals_beside_peers
import long_tables
import model_fit
import peers

CGQ = str(Path(sys.executable).with_name("cgq"))
CHI = "rule --weight scaled-chi --m 160"
LEGENDRE, LAGUERRE = "rule --weight legendre", "rule --weight laguerre --alpha 1.5"
SECONDS_PER_JOB = 4
# A process's peak memory starts at its parent's, so a small parent does the measuring.
LAUNCHER = """import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print(time.perf_counter() - start, usage.ru_maxrss, file=sys.stderr)
sys.exit(os.waitstatus_to_exitcode(status))"""
FORECASTER = """import os, sys
from cgq.tables import forecast
from cgq.cli.main import run
def announce(*job):
    print(forecast.reference_seconds(*job[:-1]) * forecast.slowness(), flush=True)
    os._exit(0)
forecast.announce = announce
run([*sys.argv[1:], "--verbose"])"""


class Timing(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def once(command):
    done = subprocess.run([sys.executable, "-S", "-c", LAUNCHER, *command], capture_output=True, text=True, check=True)
    seconds, peak = map(float, done.stderr.split()[-2:])
    return Timing(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10), done.stdout)


def in_turn(*commands, least_runs=1):
    """Return each command's median over as many runs as fit in a few seconds. Taking turns evens out a drift."""
    rounds, end = [], time.perf_counter() + SECONDS_PER_JOB * len(commands)
    while len(rounds) < least_runs or (time.perf_counter() < end and len(rounds) < 31):
        rounds.append([once(command) for command in commands])
    return [runs[-1]._replace(seconds=statistics.median(run.seconds for run in runs)) for runs in zip(*rounds)]


def measure(command, least_runs=1):
    return in_turn(command, least_runs=least_runs)[0]


def cgq(arguments):
    return measure([CGQ, *shlex.split(arguments)])


def python(program, least_runs=1):
    return measure([sys.executable, "-c", program], least_runs)


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(title, *columns):
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def compare(job, ours, name, peer, most, megabytes=None):
    ratio = ours.seconds / peer.seconds
    met = ratio <= most and ours.megabytes < (megabytes or float("inf"))
    target = f"{most:.3g}" + (f", {megabytes} MB" if megabytes else "") + ("" if met else " MISSED")
    row(job, f"{ours.seconds:.3f} s, {ours.megabytes:.0f} MB", f"{name}, {peer.seconds:.3f} s", f"{ratio:.3g}", target)


def large_rules(mpmath):
    compare("laguerre, n=1000, proved", cgq(f"{LAGUERRE} -n 1000 --certify"), "mpmath", mpmath, 1 / 2)
    compare("legendre, n=10,000", cgq(f"{LEGENDRE} -n 10000"), "scipy", python(peers.SCIPY_LARGE), 0.6)
    flint = python(peers.FLINT_LARGE, least_runs=3)
    compare("legendre, n=100,000", tenth := cgq(f"{LEGENDRE} -n 100000"), "FLINT", flint, 4)
    compare("laguerre, n=100,000", cgq(f"{LAGUERRE} -n 100000"), "FLINT", flint, 10)
    compare("legendre, n=1,000,000", cgq(f"{LEGENDRE} -n 1000000"), "n=100,000", tenth, 12, 1000)


def grids():
    sparse = cgq("grid --axis normal --dim 10 --degree 9")
    compare("ten normal axes, degree 9", sparse, "chaospy", python(peers.CHAOSPY_SPARSE), 1)
    product = cgq("grid --axis laguerre --axis log --axis maxwell -n 100")
    compare("three different axes, n=100", product, "csv write", python(peers.CSV_WRITE), 3, 500)
    tetrahedron = cgq("grid --domain tetrahedron --degree 40")
    compare("tetrahedron, degree 40", tetrahedron, "the limit", Timing(2, 0, ""), 1)


def targets():
    heading("Speed", "job", "cgq", "peer", "ratio", "target")
    rules = ([CGQ, *shlex.split(f"{CHI} -n {n}")] for n in (17, 33))
    main, plain, start = in_turn(*rules, [sys.executable, "-c", peers.START])
    compare("scaled-chi, n=17", main, "`import gmpy2, click`", start, 1.5)
    compare("scaled-chi, n=33", plain, "`import gmpy2, click`", start, 1.6)
    mpmath = python(peers.MPMATH, least_runs=3)
    compare(
        "laguerre, n=300, 30 digits",
        cgq("rule --weight laguerre --alpha 1.5 -n 300 --digits 30"),
        "mpmath",
        mpmath,
        1 / 12,
    )
    compare("scaled-chi, n=300, 30 digits", cgq(f"{CHI} -n 300 --digits 30"), "mpmath", mpmath, 1 / 8)
    compare("scaled-chi, n=1000", cgq(f"{CHI} -n 1000"), "mpmath", mpmath, 1 / 2, 200)
    large_rules(mpmath)
    compare("scaled-chi, n=33, determinants", cgq(f"{CHI} -n 33 --method determinants"), "mpmath", mpmath, 1 / 4)
    density = cgq("rule --density 'exp(-x^2)' --support 0 inf -n 33")
    compare("density exp(-x^2), n=33", density, "chaospy", python(peers.CHAOSPY), 1 / 3)
    gauss = random.Random(1).gauss
    Path("samples.csv").write_text("x\n" + "".join(f"{gauss(0, 1)!r}\n" for _ in range(10**6)))
    compare(
        "a million samples, n=10", cgq("rule --samples samples.csv -n 10"), "csv sum", python(peers.CSV_SUM), 30, 500
    )
    compare("scaled-chi, n=33, proved", cgq(f"{CHI} -n 33 --certify"), "unproved", plain, 3)
    compare("scaled-chi, n=100, proved", cgq(f"{CHI} -n 100 --certify"), "unproved", cgq(f"{CHI} -n 100"), 3)
    quartic = "rule --density 'exp(-x^4)' --support 0 inf -n 33"
    compare("density exp(-x^4), n=33", unproved := cgq(quartic), "`import gmpy2, click`", python(peers.START), 5)
    compare("density exp(-x^4), n=33, proved", cgq(f"{quartic} --certify"), "unproved", unproved, 4)
    thermal = cgq("recurrence --density '0.2*x/(1-exp(-100*x))' --support -1 1 -n 1000")
    compare("density 0.2x/(1-exp(-100x)), 1000 coefficients", thermal, "mpmath", mpmath, 2)
    half_hermite = cgq("rule --density 'exp(-x^2)' --support 0 inf -n 1000")
    compare("density exp(-x^2), n=1000", half_hermite, "mpmath", mpmath, 3)
    grids()
    for name, n in (("short", 17), ("long", 100)):
        Path(f"{name}.toml").write_text(
            f'[[rule]]\nweight = "scaled-chi"\nn = {n}\nparameters.m = {{ from = 1, to = 200 }}\n'
            f'output = "{name}/{{m}}.csv"'
        )
    loop = f"for m in $(seq 200); do {shlex.quote(CGQ)} rule --weight scaled-chi --m $m -n 17 -o loop$m.csv; done"
    compare("batch, m=1..200, n=17", cgq("batch short.toml --force"), "shell loop", measure(["sh", "-c", loop]), 1 / 20)
    two, one = (cgq(f"batch long.toml --force --jobs {jobs}") for jobs in (2, 1))
    compare("batch, m=1..200, n=100, two jobs", two, "one job", one, 1 / 1.6)


def accuracy():
    heading("The peers' accuracy", "peer and job", "peer", "cgq", "peer's worst relative error")
    for job, program, arguments in (
        ("mpmath: laguerre 1.5, n=300, 30 digits", peers.MPMATH, "--weight laguerre --alpha 1.5 -n 300 --digits 30"),
        ("scipy: laguerre 1.5, n=300", peers.SCIPY, "--weight laguerre --alpha 1.5 -n 300"),
        ("scipy: laguerre 1, n=364", peers.SCIPY_364, "--weight laguerre --alpha 1 -n 364"),
        ("chaospy: scaled-chi 160, n=33", peers.CHAOSPY, "--weight scaled-chi --m 160 -n 33"),
        ("FLINT: legendre, n=300, 32 digits", peers.FLINT, "--weight legendre -n 300 --digits 32"),
    ):
        peer, ours = python(program), cgq(f"rule {arguments}")
        proved = [CGQ, "rule", *shlex.split(arguments), "--digits", "45", "--certify"]
        truth = subprocess.run(proved, capture_output=True, text=True, check=True).stdout
        row(job, f"{peer.seconds:.2f} s", f"{ours.seconds:.2f} s", peers.accuracy(peer.output, truth))


def growth():
    routes = {
        "equation (laguerre)": "rule --weight laguerre",
        "the same, proved": "rule --weight laguerre --certify",
        "recurrence (scaled-chi)": CHI,
        "moments (the same)": f"{CHI} --method chebyshev",
        "density (exp(-x^2))": "rule --density 'exp(-x^2)' --support 0 inf",
    }
    heading("Growth", "size", *routes)
    for n, digits in ((10, None), (100, None), (300, None), (1000, None), (33, 100), (33, 1000)):
        timings = [cgq(f"{route} -n {n}" + (f" --digits {digits}" if digits else "")) for route in routes.values()]
        row(
            f"n={n}" + (f", {digits} digits" if digits else ""),
            *(f"{t.seconds:.2f} s, {t.megabytes:.0f} MB" for t in timings),
        )


def forecasts():
    heading("Forecasts", "job", "forecast", "time", "ratio")
    for job in (
        f"{LAGUERRE} -n 50000",
        f"{LEGENDRE} -n 10000 --certify",
        f"{LEGENDRE} -n 400 --digits 2000",
        "rule --weight logistic -n 2000",
        "rule --weight maxwell -n 400 --certify",
        "rule --weight maxwell -n 80 --method determinants",
        "recurrence --weight maxwell -n 6000",
        "recurrence --weight weibull --shape 3 -n 800",
        "recurrence --density 'exp(-x^2)' --support 0 inf -n 700",
        "recurrence --density 'exp(-x^2)' --support 0 inf -n 80 --certify",
    ):
        command = [sys.executable, "-c", FORECASTER, *shlex.split(job)]
        expected, taken = float(subprocess.run(command, capture_output=True, check=True).stdout), cgq(job).seconds
        row(f"`{job}`", f"{expected:.1f} s", f"{taken:.1f} s", f"{expected / taken:.2f}")


def duration(seconds):
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def in_process(title, jobs, rows):
    heading(title, jobs, "cgq", "peer", "ratio", "target")
    for job, ours, name, peer, most in rows:
        target = f"{most:g}" + " MISSED" * (ours > most * peer)
        row(job, duration(ours), f"{name}, {duration(peer)}", f"{ours / peer:.3g}", target)


def calls():
    in_process("In a model fit", "job, at n=17", model_fit.rows())


def tables():
    in_process("A table times a formula", "job, at n=5", long_tables.rows())


def derived():
    in_process("Rules by quantiles and by pieces", "job", derived_rules.rows())


def integrals():
    in_process("Integrals", "job, to 1e-15", integrals_beside_peers.rows())


def doubles():
    in_process("Functions in doubles", "job", estimates.rows())
    heading("Beside quad", "integral", "cgq's error", "its estimate", "quad's error", "its estimate")
    for job, *errors in estimates.errors():
        row(job, *(f"{error:.0e}" for error in errors))


SECTIONS = {
    "targets": targets,
    "calls": calls,
    "integrals": integrals,
    "estimates": doubles,
    "tables": tables,
    "derived": derived,
    "accuracy": accuracy,
    "growth": growth,
    "forecasts": forecasts,
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for section in sys.argv[1:] or SECTIONS:
            SECTIONS[section]()
