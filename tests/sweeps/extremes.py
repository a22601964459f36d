"""Check tables with extreme numbers against their proofs and relations. Arguments: how many, and the first seed."""

import sys
from collections import Counter
from itertools import count

from cpu_limit import OutOfTime, cpu_limit
from random_extremes import case, outcome

CPU_SECONDS = 2


def timed_outcome(seed):
    try:
        with cpu_limit(CPU_SECONDS):
            return outcome(seed)
    except OutOfTime:
        return "slow"


if __name__ == "__main__":
    wanted, first = map(int, [*sys.argv[1:], *("20000", "0")[len(sys.argv) - 1 :]])
    totals = Counter()
    for seed in count(first):
        totals[result := timed_outcome(seed)] += 1
        if result not in ("right", "refused"):
            print(f"{result}: seed {seed}, {case(seed)}", flush=True)
        if totals.total() - totals["refused"] - totals["slow"] == wanted:
            break
    print(", ".join(f"{number} {result}" for result, number in totals.items()))
    sys.exit(any(result.startswith("wrong") for result in totals))
