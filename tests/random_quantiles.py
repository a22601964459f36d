"""Random continuous laws whose tails mpmath knows in closed form, and a check of rules by their quantiles."""

import random
from decimal import Decimal

import mpmath as mp
from reference import assert_rounded, gauss_rule, number

import cgq

VIAS = {
    "normal": (lambda r: 0 if r % 2 else mp.fac2(r - 1), lambda z: (mp.ncdf(z), mp.ncdf(-z))),
    "uniform": (lambda r: mp.mpf(1) / (r + 1), lambda z: (z, 1 - z)),
    "exponential": (mp.factorial, lambda z: (-mp.expm1(-z), mp.exp(-z))),
}
"""Each law's moments, and its shares below and above a point."""


def gamma_tails(shape, x):
    x = max(x, 0)
    return mp.gammainc(shape, 0, x, regularized=True), mp.gammainc(shape, x, regularized=True)


def beta_tails(a, b, x):
    x = min(max(x, 0), 1)
    return mp.betainc(a, b, 0, x, regularized=True), mp.betainc(b, a, 0, 1 - x, regularized=True)


def student_tails(df, x):
    far = mp.betainc(df / 2, 0.5, 0, df / (df + x * x), regularized=True) / 2
    return (far, 1 - far) if x < 0 else (1 - far, far)


def laplace_tails(x):
    far = mp.exp(-abs(x)) / 2
    return (far, 1 - far) if x < 0 else (1 - far, far)


def random_law(draw):
    """Return a weight's options, and the function that gives its shares below and above a standard x."""
    a, b = (f"{10 ** draw.uniform(-0.6, 1.3):.3g}" for _ in range(2))
    p, q, line = number(a), number(b), ("-inf", "inf")

    def weibull(x):
        return -mp.expm1(-(max(x, 0) ** p)), mp.exp(-(max(x, 0) ** p))

    def lognormal(x):
        return (mp.ncdf(mp.log(x) * p), mp.ncdf(-mp.log(x) * p)) if x > 0 else (0, 1)

    def mixed(x):
        return [(mp.ncdf(way * (x + q)) + 2 * own) / 3 for way, own in zip((1, -1), gamma_tails(p, x))]

    return draw.choice(
        [
            ({"weight": f"gamma(shape={a})"}, lambda x: gamma_tails(p, x)),
            ({"weight": f"beta(a={a}, b={b})"}, lambda x: beta_tails(p, q, x)),
            ({"weight": f"student-t(df={a})"}, lambda x: student_tails(p, x)),
            ({"weight": f"lognormal(sigma=1/{a})"}, lognormal),
            ({"weight": f"normal(loc=-{b})/3 + 2/3*gamma(shape={a})"}, mixed),
            ({"density": f"x^({a}-1) * exp(-x^{a})", "support": (0, "inf")}, weibull),
            ({"density": f"exp(-abs(x - {a}))", "support": line}, lambda x: laplace_tails(x - p)),
            ({"density": f"1/(1 + (x/{a})^2)", "support": line}, lambda x: student_tails(mp.mpf(1), x / p)),
        ]
    )


def assert_quantile(text, digits, tails, shares):
    """Assert that the quantile of the given shares, below and above, lies where the text is its correct rounding."""
    side = int(shares[1] < shares[0])
    half = mp.mpf(10) ** (Decimal(text).adjusted() + 1 - digits) / 2 if Decimal(text) else mp.mpf(10) ** -45
    ends = [tails(mp.mpf(text) + way * half)[side] for way in (-1, 1)]
    assert min(ends) <= shares[side] <= max(ends), f"{text} is not the quantile of {mp.nstr(shares[side], 8)}"


def check_case(seed, largest=25):
    """Compute one random rule by quantiles, or of bins, and assert every digit. Return its options."""
    draw = random.Random(seed)
    with mp.workdps(120):
        options, standard = random_law(draw)
        loc, scale = ("0", "1")
        if "weight" in options and draw.random() < 0.5:
            loc, scale = f"{draw.gauss(0, 30):.3g}", f"{draw.choice((-1, 1)) * 10 ** draw.uniform(-3, 3):.3g}"
        digits, n, via = draw.choice((3, 17, 17, 40)), draw.randint(1, largest), draw.choice(list(VIAS))
        options |= {"loc": loc, "scale": scale, "digits": digits, "certify": draw.random() < 0.3, "normalize": True}

        def tails(x):
            return standard((x - number(loc)) / number(scale))[:: 1 if number(scale) > 0 else -1]

        if draw.random() < 0.25 and "student" not in str(options) and "1/(1" not in str(options):
            options |= {"bins": 2 + n % 5, "n": 1}
            for k, cut in enumerate(cgq.rule(**options).cuts, 1):
                share = mp.mpf(k) / options["bins"]
                assert_quantile(cut, digits, tails, (share, 1 - share))
            return options
        options |= {"via": via, "n": n}
        rule, (nodes, weights) = cgq.rule(**options), gauss_rule(VIAS[via][0], n, 100)
        assert_rounded(rule.columns["weight"], weights, digits)
        for text, z in zip(rule.columns["node"], nodes, strict=True):
            assert_quantile(text, digits, tails, VIAS[via][1](z))
    return options
