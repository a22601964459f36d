"""Hold random grids and Patterson rules against mpmath. Arguments: how many of each, and the first seed."""

import sys
from collections import Counter
from random import Random

from random_grids import check_random_grid, check_random_patterson

CHECKS = {"grids": check_random_grid, "Patterson rules": check_random_patterson}

if __name__ == "__main__":
    wanted, first = map(int, [*sys.argv[1:], *("1000", "0")[len(sys.argv) - 1 :]])
    totals = {noun: Counter() for noun in CHECKS}
    for seed in range(first, first + wanted):
        for noun, check in CHECKS.items():
            try:
                outcome = check(Random(seed))
            except AssertionError as error:
                outcome = f"wrong: {error}"
            totals[noun][outcome.partition(":")[0]] += 1
            if ":" in outcome:
                print(f"seed {seed}, {outcome}", flush=True)
    for noun, counts in totals.items():
        print(f"{wanted} {noun}: " + "; ".join(f"{count} {outcome}" for outcome, count in counts.most_common()))
    sys.exit(any(counts["wrong"] for counts in totals.values()))
