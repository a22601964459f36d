"""numpy integrands with jumps, kinks and cusps at random places: no error may exceed its estimate. Takes a count."""

import sys
import warnings
from collections import Counter

from random_estimates import judge_integral

import cgq

if __name__ == "__main__":
    warnings.simplefilter("ignore", cgq.CgqWarning)
    totals, worst = Counter(), 0
    for seed in range(int(sys.argv[1]) if sys.argv[1:] else 1500):
        outcome, ratio = judge_integral(seed)
        totals[outcome] += 1
        worst = max(worst, ratio)
        if outcome != "honest":
            print(f"{outcome}: seed {seed}", flush=True)
    print(", ".join(f"{count} {outcome}" for outcome, count in totals.items()), end="; ")
    print(f"the largest error is {worst:.2f} of its estimate")
    sys.exit(totals["wrong"] > 0)
