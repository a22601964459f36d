"""Hold `cgq.integrate` against closed forms. Takes a count, a first seed, and `certify` to prove every case."""

import sys
import time
from collections import Counter

from cpu_limit import OutOfTime, cpu_limit
from random_integrals import check_random_integral

import cgq

SLOW_SECONDS, MOST_SECONDS = 3, 30


def sweep(seeds, certify):
    totals, times = Counter(), []
    for seed in seeds:
        start = time.process_time()
        try:
            with cpu_limit(MOST_SECONDS):
                outcome, call = check_random_integral(seed, certify)
        except cgq.CgqError as error:
            outcome, call = "refused", f"{error.__notes__[0]}: {str(error).splitlines()[0]}"
        except OutOfTime:
            outcome, call = "refused", "given up"
        except AssertionError as error:
            outcome, call = "wrong", error
        times.append(time.process_time() - start)
        totals[outcome] += 1
        if outcome != "right" or times[-1] > SLOW_SECONDS:
            print(f"{outcome} in {times[-1]:.1f} s, seed {seed}: {call}", flush=True)
        if len(times) % 100 == 0:
            print(f"{len(times)} done in {sum(times):.0f} s", flush=True)
    times.sort()
    print(f"{len(seeds)} integrals: " + ", ".join(f"{count} {outcome}" for outcome, count in totals.items()))
    shares = (f"{times[int(share * (len(times) - 1))]:.2f} ({share:.0%})" for share in (0.5, 0.95, 0.99, 1))
    print(f"CPU seconds at most: {', '.join(shares)}")
    return totals


if __name__ == "__main__":
    numbers = [int(word) for word in sys.argv[1:] if word != "certify"]
    count, first = [*numbers, *(1000, 0)[len(numbers) :]]
    totals = sweep(range(first, first + count), "certify" in sys.argv)
    sys.exit(totals["wrong"] > 0 or totals["refused"] >= count / 100)
