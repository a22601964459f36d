"""The calls of a model fit, timed inside one process against scipy's Laguerre rule of the same size."""

import itertools
import statistics
import time

N = 17
ROUNDS = 5


def seconds(call, count):
    start = time.perf_counter()
    for _ in range(count):
        call()
    return (time.perf_counter() - start) / count


def rows():
    """Yield each job with its time, the peer's name and time, and the largest ratio allowed."""
    import numpy as np
    from scipy.special import roots_genlaguerre

    import cgq

    fresh = (1 + 9 * (k * 0.6180339887498949 % 1) for k in itertools.count(1))
    family, many = cgq.family("scaled-chi", N, over={"m": (1, 1000)}), np.geomspace(1, 1000, 10_000)
    calls = {
        "scipy": (lambda: roots_genlaguerre(N, next(fresh)), 200),
        "laguerre": (lambda: cgq.rule("laguerre", N, alpha=next(fresh)), 20),
        "chi": (lambda: cgq.rule("scaled-chi", N, m=next(fresh)), 20),
        "build": (lambda: cgq.family("scaled-chi", N, over={"m": (1, 1000)}), 1),
        "one": (lambda: family(m=next(fresh)), 1000),
        "many": (lambda: family(m=many), 3),
    }
    rounds = [[seconds(*job) for job in calls.values()] for _ in range(ROUNDS)]  # taking turns evens out a drift
    times = dict(zip(calls, map(statistics.median, zip(*rounds))))
    yield "`cgq.rule`, laguerre, a new alpha each time", times["laguerre"], "scipy", times["scipy"], 25
    yield "`cgq.rule`, scaled-chi, a new m each time", times["chi"], "scipy", times["scipy"], 80
    yield "`cgq.family`, scaled-chi, m from 1 to 1000", times["build"], "`cgq.rule`", times["chi"], 500
    yield "one rule of that family", times["one"], "scipy", times["scipy"], 0.25
    yield "10,000 rules of it", times["many"], "scipy", times["scipy"], 500
