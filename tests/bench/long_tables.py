"""A filter curve times Planck's spectrum, beside the same table alone, whose moments are exact sums."""

import math
import time

import cgq

PLANCK = "1/(x^4*(exp(2480/x)-1))"


def seconds(size, **options):
    table = [(f"{500 + 200 * k / size:.4f}", f"{math.sin(math.pi * k / size) ** 2:.5f}") for k in range(size + 1)]
    start = time.process_time()
    cgq.rule(tabulated=table, n=5, **options)
    return time.process_time() - start


def rows():
    """Yield each job, its seconds, the peer's name and seconds, and the largest ratio allowed."""
    seconds(20, times=PLANCK, certify=True)  # loads the modules
    for size, certify in ((1200, False), (100_000, False), (100_000, True)):
        ours = seconds(size, times=PLANCK, certify=certify)
        yield f"{size:,} rows{', proved' * certify}", ours, "the table alone", seconds(size), 6
