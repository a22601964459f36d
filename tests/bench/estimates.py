"""numpy integrands and likelihoods, beside scipy's quad in the same process."""

import math
import time
import warnings

import numpy as np
from scipy import integrate, special, stats

import cgq

SKEW = stats.skewnorm(3, scale=1.5)
PEAK = -12949
"""About the greatest value of `binomial`. quad is given it, since it would otherwise see only zeros."""


def binomial(p):
    return 7000 * np.log(p) + 13000 * np.log1p(-p)


def logistic(u):
    return 7 * special.log_expit(u - 1) + 3 * special.log_expit(1 - u)


def seconds(call):
    """Return the least CPU time of some calls, after one that is not timed."""
    times = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for _ in range(12):
            start = time.process_time()
            call()
            times.append(time.process_time() - start)
    return min(times[1:])


def quad(law, g):
    return integrate.quad(lambda x: g(x) * law.pdf(x), *law.support(), epsabs=0, epsrel=1e-10)


def repeated(job, law, g):
    ours = seconds(lambda: cgq.integrate(law, g, rtol=1e-10))
    return f"{job}, repeated", ours, "quad", seconds(lambda: quad(law, g)), 3


def rows():
    """Yield each job, its seconds, the peer's name and seconds, and the largest ratio allowed."""
    yield repeated("cos x over the normal", stats.norm(), np.cos)
    yield repeated("cos x over beta(2, 3)", stats.beta(2, 3), np.cos)
    yield repeated("2 ndtr(37 x) - 1 over chi(1)", stats.chi(1), lambda x: 2 * special.ndtr(37 * x) - 1)
    yield repeated("max(x - 1.1, 0) over a lognormal", stats.lognorm(0.2), lambda x: np.maximum(x - 1.1, 0))
    ours = seconds(lambda: cgq.rule(SKEW, 9, log_times=logistic))
    yield (
        "9 nodes, skew normal with `log_times`",
        ours,
        "quad",
        seconds(lambda: quad(SKEW, lambda u: np.exp(logistic(u)))),
        30,
    )
    ours = seconds(lambda: cgq.rule(log_density=binomial, support=(0, 1), n=9, normalize=True))
    peer = seconds(lambda: integrate.quad(lambda p: np.exp(binomial(p) - PEAK), 0, 1))
    yield "9 nodes, binomial likelihood as `log_density`", ours, "quad", peer, 30


def errors():
    """Yield each integral, with the error of cgq and its estimate, and then those of quad."""
    for job, law, g, truth in (
        ("cos x over normal(1000, 0.01)", stats.norm(1000, 0.01), np.cos, math.cos(1000) * math.exp(-5e-5)),
        ("exp x over beta(0.01, 0.02)", stats.beta(0.01, 0.02), np.exp, special.hyp1f1(0.01, 0.03, 1)),
        ("log x over gamma(0.05)", stats.gamma(0.05), np.log, special.digamma(0.05)),
    ):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            (ours, claimed), (theirs, their_claim) = cgq.integrate(law, g, rtol=1e-10), quad(law, g)
        yield job, abs(ours - truth), claimed, abs(theirs - truth), their_claim
