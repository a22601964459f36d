"""Random weights and integrands whose integrals have closed forms, evaluated in mpmath."""

import random
from collections.abc import Callable
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

import mpmath as mp

import cgq

INF = mp.inf


class Law(NamedTuple):
    options: dict
    below: Callable
    """The integral of x^r f(x) up to c, given r and c."""
    moments: float = INF
    """Orders below this are finite."""
    others: tuple = ()
    """Further integrands, each with a function that returns its integral."""
    middle: float = 0
    spread: float = 1


def number(rng, low, high, places=2):
    text = f"{rng.uniform(low, high):.{places}f}"
    return (text, mp.mpf(text)) if float(text) else number(rng, low, high, places)


def on_positive(below):
    return lambda r, c: below(r, c) if c > 0 else 0


def named(rng, weight, density, support):
    return {"weight": weight} if rng.random() < 0.75 else {"density": density, "support": support}


def normal(rng):
    (m, mean), (s, sd), (t, tau), (w, width) = (number(rng, *r) for r in ((-3, 3), (0.1, 3), (-3, 3), (0.01, 1)))

    def below(r, c):
        z = (c - mean) / sd
        height, edge = (mp.npdf(z), z * mp.npdf(z)) if mp.isfinite(z) else (0, 0)
        standard = mp.ncdf(z), -height, mp.ncdf(z) - edge
        return mp.fsum(mp.binomial(r, j) * mean ** (r - j) * sd**j * standard[j] for j in range(r + 1))

    others = (
        (f"exp({t}*x)", lambda: mp.exp(tau * mean + (tau * sd) ** 2 / 2)),
        (f"cos({t}*x)", lambda: mp.cos(tau * mean) * mp.exp(-((tau * sd) ** 2) / 2)),
        (f"sin({t}*x/{w})^2", lambda: (1 - mp.cos(2 * tau * mean / width) * mp.exp(-2 * (tau * sd / width) ** 2)) / 2),
        (f"pnorm({t}*x)", lambda: mp.ncdf(tau * mean / mp.hypot(1, tau * sd))),
        (f"dnorm(x, {t}, {w}/100)", lambda: mp.npdf(tau, mean, mp.hypot(sd, width / 100))),
        (f"log(abs(x - {m}))", lambda: mp.log(sd) - (mp.euler + mp.log(2)) / 2),
        (f"abs(x - {m})^(-{w}/2)", lambda: (2 * sd**2) ** (-width / 4) * mp.gamma(0.5 - width / 4) / mp.sqrt(mp.pi)),
        (f"max(exp(x) - {w}, 0)", lambda: _call(mean, sd, width)),
    )
    density = f"exp(-(x - {m})^2 / (2*{s}^2)) / ({s}*sqrt(2*pi))"
    return Law(named(rng, f"normal(loc={m}, scale={s})", density, ("-inf", "inf")), below, INF, others, mean, sd)


def _call(mean, sd, strike):
    d = (mean - mp.log(strike)) / sd
    return mp.exp(mean + sd**2 / 2) * mp.ncdf(d + sd) - strike * mp.ncdf(d)


def gamma(rng):
    (a, shape), (s, scale), (t, tau) = number(rng, 0.2, rng.choice((3, 60))), number(rng, 0.1, 5), number(rng, 0.1, 2)
    others = (
        ("log(x)", lambda: mp.digamma(shape) + mp.log(scale)),
        ("x*log(x)", lambda: shape * scale * (mp.digamma(shape + 1) + mp.log(scale))),
        (f"x^{t}", lambda: scale**tau * mp.rf(shape, tau)),
        (f"x^(-{a}/2)", lambda: scale ** (-shape / 2) * mp.rf(shape, -shape / 2)),
        (f"exp(-{t}*x)", lambda: (1 + tau * scale) ** -shape),
        (f"sin({t}*x/{s})", lambda: mp.im((1 - 1j * tau) ** -shape)),
        (f"x*cos(1000*{t}*x)", lambda: shape * scale * mp.re((1 - 1000j * tau * scale) ** (-shape - 1))),
        (f"1/(1 + x/{s})", lambda: mp.hyperu(1, 2 - shape, 1)),
    )
    below = on_positive(lambda r, c: scale**r * mp.gammainc(shape + r, 0, c / scale) / mp.gamma(shape))
    density = f"x^({a} - 1) * exp(-x/{s}) / (gamma({a}) * {s}^{a})"
    options = named(rng, f"gamma(shape={a}, scale={s})", density, (0, "inf"))
    return Law(options, below, INF, others, shape * scale, mp.sqrt(shape) * scale)


def lognormal(rng):
    (m, mu), (s, sigma), (t, tau) = number(rng, -1, 2), number(rng, 0.05, 1.5), number(rng, -2, 2)
    others = (
        ("1/x", lambda: mp.exp(sigma**2 / 2 - mu)),
        ("log(x)^2", lambda: mu**2 + sigma**2),
        (f"x^({t})", lambda: mp.exp(tau * mu + (tau * sigma) ** 2 / 2)),
    )
    below = on_positive(
        lambda r, c: mp.exp(r * mu + (r * sigma) ** 2 / 2) * mp.ncdf(mp.log(c), mu + r * sigma**2, sigma)
    )
    density = f"exp(-(log(x) - {m})^2 / (2*{s}^2)) / (x*{s}*sqrt(2*pi))"
    options = named(rng, f"lognormal(mu={m}, sigma={s})", density, (0, "inf"))
    return Law(options, below, INF, others, mp.exp(mu), mp.exp(mu) * sigma)


def beta(rng):
    (a, p), (b, q), (t, tau) = number(rng, 0.2, 8), number(rng, 0.2, 8), number(rng, -30, 30)
    others = (
        ("log(x/(1 - x))", lambda: mp.digamma(p) - mp.digamma(q)),
        ("sqrt(x*(1 - x))", lambda: mp.beta(p + 0.5, q + 0.5) / mp.beta(p, q)),
        (f"cos({t}*x)", lambda: mp.re(mp.hyp1f1(p, p + q, 1j * tau))),
        ("1/(1.01 - x)", lambda: mp.hyp2f1(1, p, p + q, 1 / mp.mpf("1.01")) / mp.mpf("1.01")),
    )
    below = on_positive(lambda r, c: mp.betainc(p + r, q, 0, min(c, 1)) / mp.beta(p, q))
    options = named(rng, f"beta(a={a}, b={b})", f"x^({a} - 1) * (1 - x)^({b} - 1) / beta({a}, {b})", (0, 1))
    return Law(options, below, INF, others, 0.5, 0.15)


def student(rng):
    (d, df), (t, tau) = number(rng, 0.8, 9), number(rng, 0.3, 3)

    def absolute(r):
        return df ** (r / mp.mpf(2)) * mp.beta((r + 1) / mp.mpf(2), (df - r) / 2) / mp.beta(0.5, df / 2)

    def below(r, c):
        beyond = absolute(r) / 2 * mp.betainc((df - r) / 2, (r + 1) / mp.mpf(2), 0, df / (df + c * c), regularized=True)
        return (-1) ** r * beyond if c < 0 else absolute(r) * (1 - r % 2) - beyond

    z = mp.sqrt(df) * tau
    others = (
        (f"abs(x)^({d}/2)", lambda: absolute(df / 2)),
        (f"log(1 + x^2/{d})", lambda: mp.digamma((df + 1) / 2) - mp.digamma(df / 2)),
        (f"cos({t}*x)", lambda: 2 * mp.besselk(df / 2, z) * (z / 2) ** (df / 2) / mp.gamma(df / 2)),
    )
    density = f"(1 + x^2/{d})^(-({d} + 1)/2) / (sqrt({d}) * beta(1/2, {d}/2))"
    return Law(named(rng, f"student-t(df={d})", density, ("-inf", "inf")), below, df, others)


def pareto(rng):
    a, shape = number(rng, 0.5, 6)
    others = (("log(x)", lambda: 1 / shape), ("exp(-x)", lambda: shape * mp.expint(shape + 1, 1)))

    def below(r, c):
        return shape / (shape - r) * (1 - c ** (r - shape)) if c > 1 else 0

    return Law(named(rng, f"pareto(shape={a})", f"{a} / x^({a} + 1)", (1, "inf")), below, shape, others, 3, 1)


def weibull(rng):
    k, shape = number(rng, 0.4, 5)
    others = (("log(x)", lambda: -mp.euler / shape), (f"floor(x^{k})", lambda: 1 / (mp.e - 1)))
    below = on_positive(lambda r, c: mp.gammainc(1 + r / shape, 0, c**shape))
    options = named(rng, f"weibull(shape={k})", f"{k} * x^({k} - 1) * exp(-x^{k})", (0, "inf"))
    return Law(options, below, INF, others, 1.2, 0.4)


def on_points(options, masses, middle, spread, others=()):
    return Law(options, lambda r, c: mp.fsum(m * x**r for x, m in masses if x <= c), INF, others, middle, spread)


def counts(rng):
    (m, mean), (p, chance), (s, base) = number(rng, 0.1, 60), number(rng, 0.15, 0.9), number(rng, -1, 1.05)
    size, ks = rng.randint(1, 40), list(map(mp.mpf, range(1200)))
    weight, pmf, generating = rng.choice(
        [
            (
                f"poisson(mean={m})",
                lambda k: mean**k / mp.exp(mean) / mp.factorial(k),
                lambda z: mp.exp(mean * (z - 1)),
            ),
            (
                f"binomial(trials={size}, p={p})",
                lambda k: mp.binomial(size, k) * chance**k * (1 - chance) ** (size - k),
                lambda z: (1 - chance + chance * z) ** size,
            ),
            (
                f"geometric(p={p})",
                lambda k: k and chance * (1 - chance) ** (k - 1),
                lambda z: chance * z / (1 - (1 - chance) * z),
            ),
        ]
    )
    masses, place = [(k, pmf(k)) for k in ks], rng.randint(1, 30)
    others = (
        (f"({s})^x", lambda: generating(base)),
        ("x % 2 == 0", lambda: (1 + generating(-1)) / 2),
        (f"x == {place}", lambda: pmf(place)),
        ("sqrt(x)", lambda: mp.fsum(mp.sqrt(k) * mass for k, mass in masses)),
    )
    middle = mp.fsum(k * mass for k, mass in masses)
    return on_points({"weight": weight}, masses, middle, mp.sqrt(middle), others)


def wide_counts(rng):
    (s, size), (t, tau), power = number(rng, 0.2, 9), number(rng, 0.01, 9), rng.randint(3, 9)
    p = mp.mpf(10) ** -power

    def below(r, c):
        """x times the pmf is the mean times that of the next size, moved by 1."""

        def factorial_moment(k):
            share = (
                1 if c == INF else mp.betainc(size + k, mp.floor(c) - k + 1, 0, p, regularized=True) if c >= k else 0
            )
            return mp.rf(size, k) * (1 / p - 1) ** k * share

        return factorial_moment(r) + (factorial_moment(1) if r == 2 else 0)

    def generating(z):
        return (p / (1 - (1 - p) * z)) ** size

    others = (
        (f"cos({t}*x)", lambda: mp.re(generating(mp.expj(tau)))),
        (f"exp(-{t}*x/1e{power})", lambda: generating(mp.exp(-tau * p))),
        ("x % 2 == 0", lambda: (1 + generating(-1)) / 2),
    )
    return Law(
        {"weight": f"negative-binomial(size={s}, p=1e-{power})"}, below, 1.5, others, size / p, mp.sqrt(size) / p / 4
    )


def sample(rng):
    texts, values = zip(*(number(rng, -5, 5) for _ in range(rng.randint(1, 400))))
    others = (("log(abs(x))", lambda: mp.fsum(mp.log(abs(x)) for x in values) / len(values)),)
    return on_points({"samples": texts}, [(x, 1 / mp.mpf(len(values))) for x in values], 0, 2, others)


def table(rng):
    xs = sorted(rng.sample(range(-500, 500), rng.randint(2, 300)))
    fs = [rng.choice((0, *range(1, 9))) + (x == xs[0]) for x in xs]
    places, tau = [mp.mpf(x) / 100 for x in xs], rng.randint(1, 6)
    if rng.random() < 0.5:
        options = {"tabulated": [(f"{x}/100", f) for x, f in zip(xs, fs)]}
        lines = [(a, b, (g - f) / (b - a), f) for (a, f), (b, g) in pairwise(zip(places, fs))]
    else:
        options = {"histogram": [(f"{a}/100", f"{b}/100", f) for (a, b), f in zip(pairwise(xs), fs)]}
        lines = [(a, b, 0, f / (b - a)) for (a, b), f in zip(pairwise(places), fs)]

    def below(r, c):
        def primitive(x, a, slope, f):
            return (f - slope * a) * x ** (r + 1) / (r + 1) + slope * x ** (r + 2) / (r + 2)

        return mp.fsum(primitive(min(b, c), a, *line) - primitive(a, a, *line) for a, b, *line in lines if a < c)

    def sine():
        def primitive(x, a, slope, f):
            return slope * mp.sin(tau * x) / tau**2 - (f + slope * (x - a)) * mp.cos(tau * x) / tau

        return mp.fsum(primitive(b, a, *line) - primitive(a, a, *line) for a, b, *line in lines)

    return Law(options, below, INF, ((f"sin({tau}*x)", sine),), 0, 2)


NAMED = (normal, normal, gamma, lognormal, beta, student, pareto, weibull, counts)


def mixture(rng):
    laws = []
    while len(laws) < 2:
        laws += [law for law in [rng.choice(NAMED)(rng)] if "weight" in law.options]
    (first, second), (p, share) = laws, number(rng, 0.05, 0.95)
    options = {"weight": f"{p}*{first.options['weight']} + (1 - {p})*{second.options['weight']}"}

    def below(r, c):
        return share * first.below(r, c) + (1 - share) * second.below(r, c)

    return Law(options, below, min(first.moments, second.moments), (), first.middle, first.spread)


def modified(rng):
    """Return a law cut to a range and normalised, or weighted by x^2, or mapped linearly."""
    law = rng.choice((normal, gamma, beta, weibull))(rng)
    options, below, choice = law.options, law.below, rng.random()
    if choice < 0.3 and "weight" in options:
        (lo, low), (hi, high) = (
            number(rng, *(float(law.middle + k * law.spread) for k in r)) for r in ((-2, -1), (1, 2))
        )
        mass = below(0, high) - below(0, low)
        options |= {"support": (lo, hi), "normalize": True}
        return law._replace(below=lambda r, c: (below(r, min(max(c, low), high)) - below(r, low)) / mass, others=())
    if choice < 0.65:
        options |= {"times": "x^2", "normalize": True}
        return law._replace(below=lambda r, c: below(r + 2, c) / below(2, INF), moments=1, others=())
    options["map"] = "3*x"
    return Law(options, lambda r, c: 3**r * below(r, c / 3), INF, (), 3 * law.middle, 3 * law.spread)


def piecewise(rng, law):
    """Return an integrand with a jump or a kink, and a function that returns its integral."""
    (a, low), (w, width) = number(rng, *(float(law.middle + k * law.spread) for k in (-3, 4)), 3), number(rng, 0, 1, 3)
    b, high, below = f"({a} + {w})", mp.mpf(str(Decimal(a) + Decimal(w))), law.below
    a = f"({a})"

    def above(r, c):
        return below(r, INF) - below(r, c)

    def call(c):
        return above(1, c) - c * above(0, c)

    def put(c):
        return c * below(0, c) - below(1, c)

    kinds = [
        (0, f"x <= {a}", lambda: below(0, low)),
        (0, f"x > {a}", lambda: above(0, low)),
        (0, f"1 + 1000*({a} < x <= {b})", lambda: below(0, INF) + 1000 * (below(0, high) - below(0, low))),
        (1, f"max(x - {a}, 0)", lambda: call(low)),
        (1, f"max({a} - x, 0)", lambda: put(low)),
        (1, f"abs(x - {a})", lambda: call(low) + put(low)),
        (1, f"sqrt((x - {a})^2)", lambda: call(low) + put(low)),
        (1, f"min(max(x, {a}), {b})", lambda: low * below(0, INF) + call(low) - call(high)),
        (1, f"(x - {a}) * ({w} - (x < {a}))", lambda: width * call(low) + (1 - width) * put(low)),
        (1, f"x if x > {a} else 0", lambda: above(1, low)),
        (2, f"max(x - {a}, 0)^2", lambda: above(2, low) - 2 * low * above(1, low) + low**2 * above(0, low)),
    ]
    return rng.choice([kind[1:] for kind in kinds if kind[0] == 0 or kind[0] + 0.1 < law.moments])


def check_random_integral(seed, certify=False):
    """Return `right` or `warned`, with the call. Raises AssertionError for a miss, and cgq's refusals."""
    rng = random.Random(seed)
    with mp.workdps(90):
        law = rng.choice((*NAMED, wide_counts, sample, table, mixture, modified))(rng)
        g, truth = rng.choice(law.others) if law.others and rng.random() < 0.5 else piecewise(rng, law)
        true = mp.mpf(truth())
        kind = "rtol" if rng.random() < 0.3 and abs(true) > 1e-40 else "tol"
        tolerance = f"1e-{rng.choice((3, 6, 8, 10, 10, 12, 14, 20, 25))}"
        options = law.options | {"g": g, kind: tolerance}
        try:
            result = cgq.integrate(**options, certify=certify)
        except cgq.CgqError as error:
            error.add_note(str(options)[-300:])
            raise
        allowed, call = mp.mpf(tolerance) * (abs(true) if kind == "rtol" else 1), result.command
        values, estimates = (list(map(mp.mpf, result.columns[name])) for name in ("value", "error_estimate"))
        assert abs(values[-1] - true) <= allowed and estimates[-1] <= allowed, f"{call}: {values[-1]}, not {true}"
        for value, estimate in zip(values, estimates):
            assert abs(value - true) <= estimate + 1e-70 * (1 + abs(true)), f"{call}: the estimate {estimate} is low"
    return "warned" if any("--support only cuts" not in text for text in result.warnings) else "right", call
