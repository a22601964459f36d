"""Random densities in several spellings: each must give the one right table, and the first must be proved.

Takes a count and a first seed. It fails too if a case reaches the cap, or if under 99% are quick.
"""

import signal
import statistics
import sys
import time
from collections import Counter
from functools import cache, partial

from random_densities import random_case
from reference import assert_rounded, gauss_rule

import cgq

QUICK_SECONDS, MOST_SECONDS = 3, 30


class Stuck(BaseException):
    """No handler inside cgq may take it for an error of its own."""


def stop(*_):
    raise Stuck


def attempt(case, density, certify):
    """Return one spelling's rule, or what was raised instead, and the CPU seconds."""
    start = time.process_time()
    signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
    try:
        found = cgq.rule(density=density, support=case.support, n=case.n, certify=certify)
    except (cgq.CgqError, Stuck) as error:
        found = error
    signal.setitimer(signal.ITIMER_PROF, 0)
    return found, time.process_time() - start


def judge(rule, truth, certify):
    """Return what became of one spelling, and why if that is not a right table."""
    if isinstance(rule, BaseException):
        return ("stuck", "stopped") if isinstance(rule, Stuck) else ("refused", str(rule).splitlines()[0])
    try:
        assert rule.guarantee == ("proved" if certify else "converged"), rule.guarantee
        for column, values in zip(("node", "weight"), truth()):
            assert_rounded(rule.columns[column], values)
    except AssertionError as error:
        return "wrong", str(error)
    doubts = [warning for warning in rule.warnings if "bound" in warning]
    return ("warned", doubts[0]) if doubts else (rule.guarantee, "")


def sweep(seeds):
    totals, times = Counter(), ([], [])
    for seed in seeds:
        case = random_case(seed)
        truth = cache(partial(gauss_rule, case.moment, case.n, start=60))
        # A proved table is first computed as a plain one, so its spelling need not be run twice.
        for density in dict.fromkeys(case.spellings):
            certify = density == case.spellings[0]
            rule, seconds = attempt(case, density, certify)
            outcome, reason = judge(rule, truth, certify)
            times[certify].append(seconds)
            totals[outcome] += 1
            if reason or seconds > QUICK_SECONDS:
                command = (
                    f"--density '{density}' --support {' '.join(case.support)} -n {case.n}" + " --certify" * certify
                )
                print(f"{outcome} in {seconds:.1f} s, seed {seed}: {command}: {reason}", flush=True)
    print(f"{len(seeds)} densities: " + ", ".join(f"{count} {outcome}" for outcome, count in totals.items()))
    for name, seconds in zip(("a table", "a proved table"), times):
        print(
            f"CPU seconds {name}: median {statistics.median(seconds):.2f}, "
            f"{quick_share(seconds):.1%} within {QUICK_SECONDS}, longest {max(seconds):.1f}"
        )
    return totals["converged"] + totals["proved"] == totals.total() and quick_share(times[False]) >= 0.99


def quick_share(seconds):
    return sum(each <= QUICK_SECONDS for each in seconds) / len(seconds)


if __name__ == "__main__":
    signal.signal(signal.SIGPROF, stop)
    count, first = [*map(int, sys.argv[1:]), *(2000, 0)[len(sys.argv) - 1 :]]
    sys.exit(not sweep(range(first, first + count)))
