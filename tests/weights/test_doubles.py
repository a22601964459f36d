"""A density function that works in doubles is rounded input: `reliable_digits` must not claim too much."""

import math
import warnings
from fractions import Fraction

import gmpy2
import numpy as np
import pytest
from scipy import stats

import cgq

INF = math.inf


def right_digits(rule, truth):
    pairs = (pair for name in ("node", "weight") for pair in zip(rule.decimals(name), truth.decimals(name)))
    error = max(abs(ours / true - 1) if true else abs(ours) for ours, true in pairs)
    return -math.log10(error) if error else INF


@pytest.mark.parametrize(
    ("function", "support", "truth", "least"),
    [
        (lambda x: x**2 * math.exp(-x), (0, INF), {"weight": "laguerre", "alpha": 2}, 13),
        (lambda x: math.exp(x) / (1 + math.exp(x)) ** 2, (-INF, INF), {"weight": "logistic"}, 13),
        (lambda x: 1 / math.sqrt(1 - x * x), (-1, 1), {"weight": "chebyshev-t"}, 11),
        (lambda x: -np.log(x), (0, 1), {"weight": "log"}, 14),
        (lambda x: 1 / 3, (-1, 1), {"density": "1/3", "support": (-1, 1)}, 14),
        (lambda x: np.max(np.exp(x)), (0, 1), {"density": "exp(x)", "support": (0, 1)}, 14),
        (lambda x: round(math.exp(x), 9), (0, 1), {"density": "exp(x)", "support": (0, 1)}, 8),
        (math.exp, (0.1, 0.1000001), {"density": "exp(x)", "support": (0.1, 0.1000001)}, 8),
        (stats.beta(0.1, 0.3).pdf, (0, 1), {"weight": "beta", "a": 0.1, "b": 0.3}, 12),
        (stats.uniform(0.1, 0.5).pdf, (-INF, INF), {"weight": "uniform", "loc": 0.1, "scale": 0.5}, 13),
        (lambda x: math.pow(1 + x, -11.2), (0, INF), {"density": "(1 + x)^-11.2", "support": (0, INF)}, 3),
    ],
)
def test_the_digits_that_are_claimed_are_right(function, support, truth, least):
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        rule = cgq.rule(density=function, support=support, n=5, digits=20)
    assert least <= rule.reliable_digits <= right_digits(rule, cgq.rule(n=5, digits=25, **truth))
    assert "works in doubles" in rule.warnings[0]


@pytest.mark.parametrize(
    "options",
    [
        {"support": (1, 4), "loc": 4, "scale": -2, "normalize": True, "kind": "lobatto"},
        {"support": (1, 2), "interval": (0, 5), "kind": "kronrod", "extra": "scaled"},
        {"support": (0, "pi/2"), "breaks": [1], "times": "1 + x^2", "map": "exp(x)"},
    ],
)
def test_modifiers_and_kinds(options):
    rule, truth = (cgq.rule(density=density, n=5, **options) for density in (math.sin, "sin(x)"))
    for name in truth.columns:
        assert rule.floats(name) == pytest.approx(truth.floats(name), rel=1e-14, abs=0)


@pytest.mark.parametrize("function", [lambda x: 1 - x * x, lambda x: 0.5, lambda x: Fraction(1, 3), gmpy2.exp])
def test_a_function_that_follows_the_precision_is_not_rounded_input(function):
    assert cgq.rule(density=function, support=(0, 1), n=2).reliable_digits is None


@pytest.mark.parametrize(
    ("function", "options", "error", "message"),
    [
        (math.exp, {"support": (0, 1), "certify": True}, cgq.AccuracyError, "nothing can be proved"),
        (math.exp, {"support": (0, 1), "method": "stieltjes"}, cgq.InputError, "cannot be sampled"),
        (math.sin, {"support": (0, 4)}, cgq.NoRuleError, "negative"),
        (math.exp, {"support": (0, INF)}, cgq.InputError, "OverflowError"),
        (lambda x: math.sqrt(1 - x * x), {"support": (-2, 2)}, cgq.InputError, "Narrow the support"),
        (lambda x: 1 / math.sin(x), {"support": (0, 1)}, cgq.NoRuleError, "not integrable"),
        (lambda x: 1 / (1 + math.sqrt(x)), {"support": (0, INF)}, cgq.NoRuleError, "not integrable"),
        (lambda x: math.pow(1 + x, -6), {"support": (0, INF)}, cgq.NoRuleError, "no moment of order 5"),
        (lambda x: np.exp(-((x - 1e9) ** 2)), {"support": (0, INF)}, cgq.NoRuleError, "breaks"),
        (lambda x: np.exp([x, x]), {"support": (0, 1)}, cgq.InputError, "one number"),
    ],
)
def test_refusals(function, options, error, message):
    with pytest.raises(error, match=message):
        cgq.rule(density=function, n=3, **options)


@pytest.mark.parametrize("size", [{"n": 20, "digits": 30}, {"tol": 1e-25}])
@pytest.mark.parametrize(
    ("g", "weight"),
    [
        (math.cos, "normal"),
        (np.cos, "normal"),
        (lambda x: x * math.sin(x), "poisson(mean=2)"),
        (lambda x: gmpy2.exp(x) + math.sin(x), "normal"),
        (lambda x: max(x - 100, 0) * math.log(x), "lognormal(sigma=1, mu=4)"),
        (lambda x: x * math.sqrt((x - 100) * (101 - x)), "uniform(loc=100)"),
    ],
)
def test_an_integrand_that_rounds_inside_is_refused(g, weight, size):
    with pytest.raises(cgq.InputError, match="works in doubles"):
        cgq.integrate(weight, g, **size)


@pytest.mark.parametrize(
    ("g", "text"),
    [
        (lambda k: [3, 1, 4][int(k)], "3 - 4.5*x + 2.5*x^2"),
        (lambda x: gmpy2.sin(100 * x**2) * gmpy2.floor(x), "sin(100*x^2)*floor(x)"),
        (lambda x: 0.5 * (x > 1), "(x > 1)/2"),
    ],
)
def test_an_integrand_that_does_not_is_taken(g, text):
    ours, truth = (cgq.integrate("binomial", each, trials=2, p=0.3, tol=1e-25) for each in (g, text))
    assert abs(ours.decimals("value")[-1] - truth.decimals("value")[-1]) < 2e-25


@pytest.mark.parametrize(
    ("moment", "warned"),
    [
        (lambda r: gmpy2.mpfr(1 / (r + 1)), True),
        (lambda r: gmpy2.mpfr(2) ** r * math.gamma(r + 1.3), True),
        (lambda r: 1 / gmpy2.mpfr(r + 1), False),
        (lambda r: gmpy2.mpfr(4001) ** r + 1, False),
    ],
)
def test_moments_that_are_doubles_in_disguise(moment, warned):
    assert any("doubles" in warning for warning in cgq.rule(moment=moment, n=2).warnings) == warned
