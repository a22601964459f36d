"""Random rules by quantiles and of bins, against mpmath's distribution functions. Usage: [COUNT [FIRST_SEED]]"""

import sys
import warnings
from collections import Counter

from cpu_limit import OutOfTime, cpu_limit
from random_quantiles import check_case

import cgq

MOST_SECONDS = 30


def judge(seed):
    try:
        with cpu_limit(MOST_SECONDS):
            return "proved" if check_case(seed)["certify"] else "right", ""
    except OutOfTime:
        return "given up", f"over {MOST_SECONDS} CPU seconds"
    except cgq.CgqError as error:
        return "refused", str(error)
    except AssertionError as error:
        return "wrong", str(error)


def sweep(seeds):
    totals = Counter()
    for seed in seeds:
        outcome, reason = judge(seed)
        totals[outcome] += 1
        if reason:
            print(f"{outcome}, seed {seed}: {reason}", flush=True)
    print(f"{len(seeds)} rules by quantiles: " + ", ".join(f"{count} {outcome}" for outcome, count in totals.items()))
    return totals


if __name__ == "__main__":
    warnings.simplefilter("ignore", cgq.CgqWarning)
    count, first = [*map(int, sys.argv[1:]), *(60, 0)[len(sys.argv) - 1 :]]
    sys.exit(sweep(range(first, first + count))["wrong"] > 0)
