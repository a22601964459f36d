"""Each catalogue weight's moments in mpmath, derived apart from its file, and parameters to try."""

from functools import cache, partial
from itertools import accumulate
from operator import mul
from typing import NamedTuple

import mpmath as mp
from reference import number


class Family(NamedTuple):
    moment: object
    typical: dict = {}  # noqa: RUF012
    extremes: tuple = ()
    """Values of the parameters, in the order of `typical`, separated by spaces."""

    def moments(self, parameters):
        return lambda r: self.moment(mp.mpf(r), **{name: number(text) for name, text in parameters.items()})

    def extreme_parameters(self):
        return [dict(zip(self.typical, values.split(), strict=True)) for values in self.extremes]


def even(moment):
    return lambda r, **parameters: 0 if int(r) % 2 else moment(r, **parameters)


def gamma_ratio(top, bottom):
    return mp.exp(mp.loggamma(top) - mp.loggamma(bottom))


def expansion(r, shift, scale, moment):
    """Return a moment of shift + scale * X."""
    r = int(r)
    return mp.fsum(mp.binomial(r, j) * shift ** (r - j) * scale**j * moment(j) for j in range(r + 1))


def from_factorial_moments(r, falling):
    return mp.fsum(mp.stirling2(int(r), j, exact=True) * falling(j) for j in range(int(r) + 1))


def jacobi(r, alpha, beta):
    if alpha == beta and int(r) % 2:
        return 0
    mass = 2 ** (alpha + beta + 1) * gamma_ratio(alpha + 1, alpha + beta + 2) * mp.gamma(beta + 1)
    return mass * expansion(r, -1, 2, lambda j: mp.rf(beta + 1, j) / mp.rf(alpha + beta + 2, j))


@cache
def normal_tail(j, z, bits):
    """Return the integral of t^j exp(-t^2/2) from z up. `bits` keeps the precisions apart in the cache."""
    return 0 if z == mp.inf else 2 ** mp.mpf((j - 1) / 2) * mp.gammainc(mp.mpf(j + 1) / 2, z * z / 2)


def truncated_normal(r, mu, sigma, lower, upper):
    a, b = (lower - mu) / sigma, (upper - mu) / sigma
    tail = partial(normal_tail, bits=mp.mp.prec)

    def integral(j):
        positive = tail(j, max(a, mp.mpf(0))) - tail(j, max(b, mp.mpf(0)))
        return positive + (-1) ** j * (tail(j, max(-b, mp.mpf(0))) - tail(j, max(-a, mp.mpf(0))))

    return expansion(r, mu, sigma, integral) / integral(0)


def gumbel(r):
    """Return r! times the coefficient of t^r in gamma(1 - t), by exponentiating its log series."""
    series = [mp.mpf(1)]
    for k in range(1, int(r) + 1):
        series.append(mp.fsum((mp.zeta(j) if j > 1 else mp.euler) * series[k - j] for j in range(1, k + 1)) / k)
    return series[-1] * mp.factorial(r)


def triangular(r, mode):
    return 2 * mp.fsum(mode**j for j in range(int(r) + 1)) / ((r + 1) * (r + 2))


def discrete_uniform(r, size):
    return (mp.bernpoly(int(r) + 1, size + 1) - mp.bernpoly(int(r) + 1, 1)) / ((r + 1) * size)


def binomial(r, trials, p):
    return from_factorial_moments(r, lambda j: falling(trials, j) * p**j)


def negative_binomial(r, size, p):
    return from_factorial_moments(r, lambda j: mp.rf(size, j) * (1 / p - 1) ** j)


def normal(r):
    return 0 if int(r) % 2 else mp.fac2(int(r) - 1)


def noncentral_chi_squared(r, df, nc):
    """It is a Poisson mixture of central laws, whose sum this is."""
    terms = (mp.binomial(r, j) * (nc / 2) ** j * mp.rf(df / 2 + j, int(r) - j) for j in range(int(r) + 1))
    return 2**r * mp.fsum(terms)


def noncentral_t(r, df, nc):
    return (df / 2) ** (r / 2) * gamma_ratio((df - r) / 2, df / 2) * expansion(r, nc, 1, normal)


def skew_normal(r, a):
    """It is the law of (a |U| + V) / sqrt(1 + a^2), for independent standard normal U and V."""
    terms = (
        mp.binomial(r, j) * (a * mp.sqrt(2)) ** j * half_gamma(mp.mpf(j)) * normal(r - j) for j in range(int(r) + 1)
    )
    return mp.fsum(terms) / mp.sqrt(mp.pi * (1 + a * a) ** r)


def inverse_gaussian(r, mu):
    terms = (mp.rf(r - j, 2 * j) / mp.factorial(j) * (mu / 2) ** j for j in range(int(r)))
    return mu**r * mp.fsum(terms) if r else 1


def normal_inverse_gaussian(r, a, b):
    """It is the law of b V + sqrt(V) Z, for an inverse Gaussian V."""
    r, mean = int(r), 1 / mp.sqrt(a * a - b * b)
    orders = range(0, r + 1, 2)
    return mp.fsum(mp.binomial(r, j) * b ** (r - j) * normal(j) * inverse_gaussian(r - j // 2, mean) for j in orders)


@cache
def von_mises(r, kappa, bits):
    """Integrate the Fourier series term by term; or, for a narrow law, the series of asin by Watson's lemma."""
    if kappa > 20 * bits:
        return narrow_von_mises(r, kappa, bits) / narrow_von_mises(0, kappa, bits)
    total = mp.pi**r / (r + 1)
    for k, ratio in enumerate(bessel_ratios(kappa, bits), 1):
        parts = (mp.ff(r, j) * mp.pi ** (r - j - 1) * (-1) ** (j // 2) / k ** (j + 1) for j in range(1, r, 2))
        total += 2 * (-1) ** k * ratio * mp.fsum(parts)
    return total


@cache
def bessel_ratios(kappa, bits):
    """Return I_k(kappa) / I_0(kappa) from k = 1 until they are negligible, by the backward recurrence."""
    steps = [0]
    for k in range(bits // 2 + int(mp.sqrt(2 * kappa * bits)), 0, -1):
        steps.append(kappa / (2 * k + kappa * steps[-1]))
    return list(accumulate(steps[:0:-1], mul))


def narrow_von_mises(r, kappa, bits):
    """With s = sin(x/2), the integrand is (2 asin s)^r / sqrt(1 - s^2) times exp(-2 kappa s^2)."""
    count = int(bits / mp.log(kappa / bits, 2)) + 5
    base = [mp.binomial(2 * k, k) / (4**k * (2 * k + 1)) for k in range(count)]
    series = [mp.mpf(1)]  # (asin(s) / s)^(r+1) in powers of s^2, by Miller's formula
    for k in range(1, count):
        series.append(mp.fdot((((r + 2) * j - k) * base[j], series[k - j]) for j in range(1, k + 1)) / k)
    powers = ((r + 1 + 2 * k, term) for k, term in enumerate(series))
    return 2**r * mp.fsum(p * term * mp.gamma(p / 2) / (2 * kappa) ** (mp.mpf(p) / 2) for p, term in powers) / (r + 1)


@cache
def logit_normal(mu, sigma, bits):
    """Return the trapezoidal rule in the normal variable. Its error falls as fast as the poles of plogis allow."""
    size = bits * mp.log(2)
    strip = min(3 / sigma, mp.sqrt(2 * size))
    step = 2 * mp.pi * strip / (size + strip * strip / 2)
    reach = int((mp.sqrt(2 * size) + min(30 * sigma, abs(mu) / sigma + 1)) / step) + 1
    return [(mp.sigmoid(mu + sigma * step * k), step * mp.npdf(step * k)) for k in range(-reach, reach + 1)]


def falling(top, count):
    return mp.fprod(top - i for i in range(count))


def beta_binomial(r, trials, a, b):
    return from_factorial_moments(r, lambda j: falling(trials, j) * mp.rf(a, j) / mp.rf(a + b, j))


def hypergeometric(r, total, marked, draws):
    return from_factorial_moments(r, lambda j: falling(marked, j) * falling(draws, j) / (falling(total, j) or 1))


def _fraction(r, shift=1):
    return (r + shift) / 2


def half_gamma(r):
    return mp.gamma(_fraction(r))


NEAR_MINUS_ONE = "-0.999999999999999999999999"
POSITIVE = ("1e-30", "0.001", "0.5", "1", "2", "1e4", "1e9", "1e30")
HEAVY = ("23.000000000000000000000001", "24", "1e4", "1e30")

FAMILIES = {
    "legendre": Family(even(lambda r: 2 / (r + 1))),
    "hermite": Family(even(half_gamma)),
    "laguerre": Family(lambda r, alpha: mp.gamma(r + alpha + 1), {"alpha": "1.5"}, (NEAR_MINUS_ONE, "0", "200", "1e6")),
    "jacobi": Family(
        jacobi,
        {"alpha": "0.3", "beta": "2"},
        ("0.4 -0.4", "-0.3 -0.7", "-0.5 -0.5", f"{NEAR_MINUS_ONE} 3", "1e6 0", "1e12 1e12", "1e-40 0", "2000 3000"),
    ),
    "gegenbauer": Family(
        even(lambda r, alpha: half_gamma(r) * gamma_ratio(alpha + 0.5, alpha + r / 2 + 1)),
        {"alpha": "1.25"},
        ("0", "-0.49999999999999999999", "1e-30", "0.5", "1e15"),
    ),
    "chebyshev-t": Family(even(lambda r: mp.beta(_fraction(r), 0.5))),
    "chebyshev-u": Family(even(lambda r: mp.beta(_fraction(r), 1.5))),
    "generalized-hermite": Family(
        even(lambda r, mu: mp.gamma(mu + _fraction(r))), {"mu": "0.7"}, ("-0.49999999999999999999", "0", "1e6")
    ),
    "scaled-chi": Family(lambda r, m: (2 / m) ** (r / 2) * gamma_ratio((r + m) / 2, m / 2), {"m": "7"}, POSITIVE),
    "chi": Family(lambda r, df: 2 ** (r / 2) * gamma_ratio((r + df) / 2, df / 2), {"df": "3.5"}, POSITIVE),
    "chi-squared": Family(lambda r, df: 2**r * gamma_ratio(r + df / 2, df / 2), {"df": "5"}, POSITIVE),
    "normal": Family(even(lambda r: 2 ** (r / 2) * half_gamma(r) / mp.sqrt(mp.pi))),
    "half-normal": Family(lambda r: 2 ** (r / 2) * half_gamma(r) / mp.sqrt(mp.pi)),
    "truncated-normal": Family(
        truncated_normal,
        {"mu": "0.5", "sigma": "2", "lower": "-1", "upper": "4"},
        (
            *("0 1 12 12.5", "0 1 -inf -40", "0 1 -inf inf", "0 1 -2 2", "0 1 1e6 inf", "0 1 1 1.00000000000000000001"),
            *("1e9 1 1e9 inf", "0 1e20 1 2", "3 1e-12 0 10", "0 1 -1e-20 3e-20", "-500 1 0 1"),
        ),
    ),
    "lognormal": Family(
        lambda r, mu, sigma: mp.exp(r * mu + r * r * sigma * sigma / 2),
        {"mu": "0.2", "sigma": "0.6"},
        ("0 1e-25", "0 3", "0 8", "-900 1", "1000 0.01"),
    ),
    "uniform": Family(lambda r: 1 / (r + 1)),
    "exponential": Family(mp.factorial),
    "gamma": Family(lambda r, shape: gamma_ratio(r + shape, shape), {"shape": "2.5"}, POSITIVE),
    "inverse-gamma": Family(lambda r, shape: gamma_ratio(shape - r, shape), {"shape": "30"}, HEAVY),
    "generalized-gamma": Family(
        lambda r, shape, power: gamma_ratio(shape + r / power, shape),
        {"shape": "1.5", "power": "0.8"},
        ("1e-20 3", "1e12 2", "2 0.05", "1 1e10", "40 -1.5"),
    ),
    "beta": Family(
        lambda r, a, b: gamma_ratio(a + r, a) * gamma_ratio(a + b, a + b + r),
        {"a": "2", "b": "3.5"},
        ("0.5 0.5", "0.3 0.7", "1.2 0.8", "1e-25 1e-25", "10000 90000", "1e20 1", "1e-10 1e20"),
    ),
    "kumaraswamy": Family(
        lambda r, a, b: b * mp.gamma(1 + r / a) * gamma_ratio(b, 1 + r / a + b),
        {"a": "1.7", "b": "2.2"},
        ("1e-6 3", "1e10 0.5", "2 1e-15", "3 1e15", "0.01 100"),
    ),
    "weibull": Family(lambda r, shape: mp.gamma(1 + r / shape), {"shape": "1.7"}, ("0.02", "0.3", "500", "1e20")),
    "rayleigh": Family(lambda r: 2 ** (r / 2) * mp.gamma(1 + r / 2)),
    "maxwell": Family(lambda r: 2 ** (r / 2) * gamma_ratio(_fraction(r, 3), 1.5)),
    "student-t": Family(
        even(lambda r, df: df ** (r / 2) * gamma_ratio(_fraction(r), 0.5) * gamma_ratio((df - r) / 2, df / 2)),
        {"df": "30"},
        HEAVY,
    ),
    "f": Family(
        lambda r, df1, df2: (df2 / df1) ** r * gamma_ratio(df1 / 2 + r, df1 / 2) * gamma_ratio(df2 / 2 - r, df2 / 2),
        {"df1": "5", "df2": "60"},
        ("1e-15 50", "1e15 46.00000000001", "1 1e20", "1e20 1e20"),
    ),
    "pareto": Family(lambda r, shape: 1 / (1 - r / shape), {"shape": "31"}, HEAVY),
    "logistic": Family(even(lambda r: abs((2**r - 2) * mp.pi**r * mp.bernoulli(int(r))))),
    "laplace": Family(even(mp.factorial)),
    "gumbel": Family(gumbel),
    "triangular": Family(triangular, {"mode": "0.3"}, ("0", "1", "0.5", "1e-40", "0.99999999999999999999999999")),
    "noncentral-chi-squared": Family(
        noncentral_chi_squared,
        {"df": "4.5", "nc": "1.5"},
        ("3 0", "1e-20 2", "0.5 1e-30", "1e12 1", "2 1e15", "1 300", "1e-9 1e-9"),
    ),
    "noncentral-t": Family(
        noncentral_t,
        {"df": "30", "nc": "1.5"},
        ("24 0", "23.000000000000000001 2", "1e12 -3", "30 1e-25", "40 1e9", "25 -40"),
    ),
    "skew-normal": Family(skew_normal, {"a": "3"}, ("0", "1e-30", "-1", "-500", "1e20")),
    "inverse-gaussian": Family(inverse_gaussian, {"mu": "0.7"}, ("1e-25", "0.001", "30", "1e15")),
    "generalized-inverse-gaussian": Family(
        lambda r, p, b: mp.besselk(p + r, b) / mp.besselk(p, b),
        {"p": "1.3", "b": "2"},
        ("-0.5 1", "0.25 1e-20", "-40.5 0.01", "5000.5 3", "2 1e8", "-3.25 1e-9"),
    ),
    "normal-inverse-gaussian": Family(
        normal_inverse_gaussian,
        {"a": "2", "b": "0.5"},
        ("1 0", "5 -3", "1e-15 0", "1e15 1", "1 0.999999999999999999", "3 1e-30", "0.01 -0.009"),
    ),
    "von-mises": Family(
        even(lambda r, kappa: von_mises(int(r), kappa, mp.mp.prec)),
        {"kappa": "2"},
        ("0", "1e-30", "700", "1e12", "1e40"),
    ),
    "rice": Family(
        lambda r, b: 2 ** (r / 2) * mp.gamma(1 + r / 2) * mp.exp(-b * b / 2) * mp.hyp1f1(1 + r / 2, 1, b * b / 2),
        {"b": "1.5"},
        ("0", "1e-25", "30", "1e4", "1e12"),
    ),
    "nakagami": Family(lambda r, nu: gamma_ratio(nu + r / 2, nu) / nu ** (r / 2), {"nu": "1.7"}, POSITIVE),
    "frechet": Family(lambda r, c: mp.factorial(-r / c), {"c": "31"}, HEAVY),
    "log-logistic": Family(lambda r, c: mp.gamma(1 + r / c) * mp.gamma(1 - r / c), {"c": "31"}, HEAVY),
    "burr": Family(
        lambda r, c, d: mp.gamma(1 + r / c) * gamma_ratio(d - r / c, d),
        {"c": "4.5", "d": "7"},
        ("1 23.00000000000000000001", "1e12 1e-10", "0.05 1e4", "2 1e20", "1e9 3"),
    ),
    "logit-normal": Family(
        lambda r, mu, sigma: mp.fdot((x ** int(r), w) for x, w in logit_normal(mu, sigma, mp.mp.prec)),
        {"mu": "0.4", "sigma": "0.8"},
        ("0 1", "2 1e-12", "-60 0.5", "25 0.3", "1 2"),
    ),
    "geometric": Family(
        lambda r, p: expansion(r, 1, 1, partial(negative_binomial, size=1, p=p)),
        {"p": "0.3"},
        ("1e-25", "0.5", "0.99999999999999999999"),
    ),
    "beta-binomial": Family(
        beta_binomial,
        {"trials": "20", "a": "2", "b": "3.5"},
        ("12 0.5 0.5", "13 1 1", "1e15 2 3", "30 1e-20 1e-20", "15 1e18 2e18", "40 0.3 0.7"),
    ),
    "hypergeometric": Family(
        hypergeometric,
        {"total": "50", "marked": "20", "draws": "12"},
        ("24 12 12", "30 19 18", "1e18 1e17 40", "1e12 13 5e11", "1000000 999988 999980", "25 12 13"),
    ),
    "poisson": Family(
        lambda r, mean: from_factorial_moments(r, lambda j: mean**j), {"mean": "3.5"}, ("1e-30", "0.01", "1", "1e20")
    ),
    "binomial": Family(
        binomial, {"trials": "20", "p": "0.3"}, ("12 0.5", "12 1e-20", "14 0.999999999999", "1e18 0.5", "1e9 1e-9")
    ),
    "negative-binomial": Family(
        negative_binomial, {"size": "3.5", "p": "0.4"}, ("1e-20 0.5", "1 1e-20", "1e12 0.999999999999", "2 0.9999")
    ),
    "discrete-uniform": Family(discrete_uniform, {"size": "15"}, ("12", "13", "1e6", "1e30")),
    "half-hermite": Family(lambda r: half_gamma(r) / 2),
    "exp-cubic": Family(lambda r: 3 ** ((r + 1) / 3) * mp.gamma((r + 4) / 3) / (r + 1)),
    "freud": Family(
        even(lambda r, power: 2 * mp.gamma(1 + (r + 1) / power) / (r + 1)), {"power": "4"}, ("0.05", "1", "1e15")
    ),
    "log": Family(
        lambda r, alpha, power: mp.factorial(power) * (r + alpha + 1) ** (-power - 1),
        {"alpha": "-0.5", "power": "2"},
        (f"{NEAR_MINUS_ONE} 1", f"0 {NEAR_MINUS_ONE}", "1e15 1", "0 300", "0 0"),
    ),
    "rys": Family(
        lambda r, t: mp.hyp1f1(r + 0.5, r + 1.5, -t) / (2 * r + 1),
        {"t": "7.5"},
        ("0", "1e-40", "35", "250", "1e4", "1e37", "1e300"),
    ),
    "bose-einstein": Family(
        lambda r, alpha: mp.factorial(r + alpha) * mp.zeta(r + alpha + 1), {"alpha": "1.5"}, ("1e-25", "1", "5000")
    ),
    "fermi-dirac": Family(
        lambda r, alpha: mp.factorial(r + alpha) * mp.altzeta(r + alpha + 1),
        {"alpha": "0.5"},
        (NEAR_MINUS_ONE, "-0.5", "0", "1e-30", "5000"),
    ),
    "expint": Family(lambda r: mp.gamma(r + 1) / (r + 1)),
}
