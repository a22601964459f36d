"""Check tables with extreme numbers against their proofs and relations. Arguments: how many, and the first seed."""

import sys
import time
from collections import Counter
from itertools import count

from random_extremes import case, outcome

SLOW_SECONDS = 10

if __name__ == "__main__":
    wanted, first = map(int, [*sys.argv[1:], *("20000", "0")[len(sys.argv) - 1 :]])
    totals = Counter()
    for seed in count(first):
        start = time.process_time()
        totals[result := outcome(seed)] += 1
        if result.startswith("wrong") or time.process_time() - start > SLOW_SECONDS:
            print(f"{result}, {time.process_time() - start:.0f} s: seed {seed}, {case(seed)}", flush=True)
        if totals.total() - totals["refused"] == wanted:
            break
    print(", ".join(f"{number} {result}" for result, number in totals.items()))
    sys.exit(any(result.startswith("wrong") for result in totals))
