"""Hold random grids and Patterson rules against mpmath. The argument is the number of cases of each."""

import random
import sys
from collections import Counter

from random_grids import check_random_grid, check_random_patterson


def main(count):
    wrong = 0
    for noun, check in (("grids", check_random_grid), ("Patterson rules", check_random_patterson)):
        totals = Counter()
        for seed in range(count):
            try:
                totals[check(random.Random(seed))] += 1
            except AssertionError as error:
                totals["wrong"] += 1
                print(f"seed {seed}: {error}", flush=True)
        print(
            f"{count} {noun}: " + "; ".join(f"{many} {outcome}" for outcome, many in totals.most_common()), flush=True
        )
        wrong += totals["wrong"]
    return wrong


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 1000) > 0)
