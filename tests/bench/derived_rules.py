"""Rules by quantiles beside the density's own Gauss rule, and a rule of many panels."""

import time

import cgq

DENSITIES = (("exp(-x^4)", (0, "inf")), ("cos(x)", (0, "pi/2")), ("exp(-x)/sqrt(x)", (0, "inf")))


def seconds(**options):
    """Return the lesser CPU time of two calls."""
    times = []
    for _ in range(2):
        start = time.process_time()
        cgq.rule(**options)
        times.append(time.process_time() - start)
    return min(times)


def rows():
    """Yield each job, its seconds, the peer's name and seconds, and the largest ratio allowed."""
    for density, support in DENSITIES:
        own = {"density": density, "support": support, "n": 40}
        yield f"`{density}` via the normal, n=40", seconds(**own, via="normal"), "its Gauss rule", seconds(**own), 3
    yield "1,000 panels of legendre, n=10", seconds(weight="legendre", panels=1000, n=10), "the limit", 2, 1
