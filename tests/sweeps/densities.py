"""Random densities in several spellings: each must give the one right table, and the first must be proved.

Takes a count and a first seed.
"""

import statistics
import sys
import time
from collections import Counter

from random_densities import random_case
from reference import assert_rounded, gauss_rule

import cgq

SLOW_SECONDS = 5


def judge(case, density, truth, certify):
    """Return what became of one spelling, and why if that is not a right table."""
    try:
        rule = cgq.rule(density=density, support=case.support, n=case.n, certify=certify)
        assert rule.guarantee == ("proved" if certify else "converged"), rule.guarantee
        for column, values in zip(("node", "weight"), truth):
            assert_rounded(rule.columns[column], values)
    except cgq.CgqError as error:
        return "refused", str(error).splitlines()[0]
    except AssertionError as error:
        return "wrong", str(error)
    doubts = [warning for warning in rule.warnings if "bound" in warning]
    return ("warned", doubts[0]) if doubts else (rule.guarantee, "")


def sweep(seeds):
    totals, times = Counter(), ([], [])
    for seed in seeds:
        case = random_case(seed)
        truth = gauss_rule(case.moment, case.n, start=60)
        for density, certify in [*((text, False) for text in case.spellings), (case.spellings[0], True)]:
            start = time.process_time()
            outcome, reason = judge(case, density, truth, certify)
            seconds = time.process_time() - start
            times[certify].append(seconds)
            totals[outcome] += 1
            if reason or seconds > SLOW_SECONDS:
                command = (
                    f"--density '{density}' --support {' '.join(case.support)} -n {case.n}" + " --certify" * certify
                )
                print(f"{outcome} in {seconds:.1f} s, seed {seed}: {command}: {reason}", flush=True)
    print(f"{len(seeds)} densities: " + ", ".join(f"{count} {outcome}" for outcome, count in totals.items()))
    for name, seconds in zip(("a table", "a proved table"), times):
        print(f"CPU seconds {name}: median {statistics.median(seconds):.2f}, most {max(seconds):.1f}")
    return totals


if __name__ == "__main__":
    count, first = [*map(int, sys.argv[1:]), *(2000, 0)[len(sys.argv) - 1 :]]
    totals = sweep(range(first, first + count))
    sys.exit(totals["converged"] + totals["proved"] < totals.total())
