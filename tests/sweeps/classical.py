"""Compare the march, and its proof, with the O(n^2) solver on random rules. Arguments: how many, and the first seed."""

import sys
import time
from collections import Counter

from random_classical import case, outcome

SLOW_SECONDS = 10

if __name__ == "__main__":
    wanted, first = map(int, [*sys.argv[1:], *("3000", "0")[len(sys.argv) - 1 :]])
    totals = Counter()
    for seed in range(first, first + wanted):
        start, largest = time.process_time(), 400 if seed % 10 == 0 else 60
        totals[result := outcome(seed, largest)] += 1
        if result not in ("same", "refused") or time.process_time() - start > SLOW_SECONDS:
            print(f"{result}, {time.process_time() - start:.0f} s: seed {seed}, {case(seed, largest)}", flush=True)
    print(", ".join(f"{number} {result}" for result, number in totals.items()))
    sys.exit(any(result.startswith("wrong") for result in totals))
