"""Random densities in several spellings: each must give the one right table. Takes a count and a first seed."""

import sys
import time
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from random_densities import random_case
from reference import assert_rounded, gauss_rule

import cgq

SLOW_SECONDS = 5


def judge(case, density, truth):
    """Return what became of one spelling, and why if that is not `right`."""
    try:
        rule = cgq.rule(density=density, support=case.support, n=case.n)
        for column, values in zip(("node", "weight"), truth):
            assert_rounded(rule.columns[column], values)
    except cgq.CgqError as error:
        return "refused", str(error).splitlines()[0]
    except AssertionError as error:
        return "wrong", str(error)
    doubts = [warning for warning in rule.warnings if "bound" in warning]
    return ("warned", doubts[0]) if doubts else ("right", "")


def sweep(seeds):
    totals, times = Counter(), []
    for seed in seeds:
        case = random_case(seed)
        truth = gauss_rule(case.moment, case.n, start=60)
        for density in case.spellings:
            start = time.process_time()
            outcome, reason = judge(case, density, truth)
            times.append(time.process_time() - start)
            totals[outcome] += 1
            if reason or times[-1] > SLOW_SECONDS:
                command = f"--density '{density}' --support {' '.join(case.support)} -n {case.n}"
                print(f"{outcome} in {times[-1]:.1f} s, seed {seed}: {command}: {reason}", flush=True)
    times.sort()
    print(f"{len(seeds)} densities: " + ", ".join(f"{count} {outcome}" for outcome, count in totals.items()))
    print(f"CPU seconds a table: median {times[len(times) // 2]:.2f}, most {times[-1]:.1f}")
    return totals


if __name__ == "__main__":
    count, first = [*map(int, sys.argv[1:]), *(2000, 0)[len(sys.argv) - 1 :]]
    sys.exit(sweep(range(first, first + count))["wrong"] > 0)
