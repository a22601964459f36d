"""A density function that works in doubles is rounded input: `reliable_digits` must not claim too much."""

import math
import subprocess
import sys
import warnings
from fractions import Fraction

import gmpy2
import numpy as np
import pytest
from random_estimates import judge_scale, right_digits
from scipy import stats

import cgq

INF = math.inf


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
        (math.exp, {"support": (0, INF)}, cgq.InputError, "OverflowError.*still rising"),
        (lambda x: math.sqrt(1 - x * x), {"support": (-2, 2)}, cgq.InputError, "Narrow the support"),
        (lambda x: 1 / math.sin(x), {"support": (0, 1)}, cgq.NoRuleError, "not integrable"),
        (lambda x: 1 / (1 + math.sqrt(x)), {"support": (0, INF)}, cgq.NoRuleError, "not integrable"),
        (lambda x: math.pow(1 + x, -6), {"support": (0, INF)}, cgq.NoRuleError, "no moment of order 5"),
        (lambda x: np.exp(-((x - 1e9) ** 2)), {"support": (0, INF)}, cgq.NoRuleError, "breaks"),
        (np.sqrt, {"support": (-1, 2)}, cgq.InputError, "returned nan"),
        (lambda x: np.sqrt(1 - x * x) ** 5 * np.exp(x), {"support": (-2, 2)}, cgq.InputError, "returned nan"),
        (lambda x: np.cosh(x) ** -0.01, {"support": (0, INF)}, cgq.AccuracyError, "beyond 710.47"),
        (lambda x: math.exp(-x) ** 0.001, {"support": (0, INF)}, cgq.AccuracyError, "beyond 745.13"),
        (lambda x: math.exp(-720 - x), {"support": (0, INF)}, cgq.AccuracyError, "underflow"),
        (lambda x: math.exp(-800 - x), {"support": (0, INF)}, cgq.NoRuleError, "log_density"),
        (np.exp, {"support": (1, 1 + 1e-14)}, cgq.AccuracyError, "too rough"),
        (lambda x: np.exp([x, x]), {"support": (0, 1)}, cgq.InputError, "one number"),
    ],
)
def test_refusals(function, options, error, message):
    with pytest.raises(error, match=message):
        cgq.rule(density=function, n=3, **options)


@pytest.mark.parametrize("seed", range(12))
def test_no_scale_makes_the_claim_too_high(seed):
    outcome, case = judge_scale(seed)
    assert outcome != "wrong", case


@pytest.mark.parametrize(
    ("function", "support", "truth", "least"),
    [
        (lambda x: math.exp(-690 - x * x / 2), (-INF, INF), {"weight": "normal"}, 11),
        (lambda x: 1e300 * math.exp(-x), (0, INF), {"weight": "exponential"}, 11),
        (lambda x: math.exp(-30 * x) ** (1 / 30), (0, INF), {"weight": "exponential"}, 2),
        (lambda x: np.exp(-x) * (x < 3), (0, INF), {"weight": "exponential", "support": (0, 3)}, 13),
        (lambda x: x * np.exp(x) * (x < np.pi), (0, INF), {"density": "x*exp(x)", "support": (0, "pi")}, 13),
        (lambda x: np.exp(-x) * (x < np.pi), (0, INF), {"weight": "exponential", "support": (0, "pi")}, 13),
        (
            lambda x: math.exp(-x * x / 2) if x * x < 2 else 0.0,
            (-9, 9),
            {"weight": "normal", "support": ("-sqrt(2)", "sqrt(2)")},
            13,
        ),
        (lambda x: x / (math.exp(x) - 1), (0, INF), {"density": "x/expm1(x)", "support": (0, INF)}, 12),
        (lambda x: np.exp(-1e30 * x), (0, INF), {"weight": "exponential", "scale": 1e-30}, 12),
        (lambda x: np.exp(-(x[:, None] ** 2) / 2).sum(axis=1), (-INF, INF), {"weight": "normal"}, 13),
    ],
)
def test_at_the_edges_of_the_doubles(function, support, truth, least):
    rule = cgq.rule(density=function, support=support, n=3, digits=20, normalize=True)
    assert least <= rule.reliable_digits <= right_digits(rule, cgq.rule(n=3, digits=25, normalize=True, **truth))


def test_a_mean_without_a_variance():
    rule = cgq.rule(density=stats.lomax(1.44).pdf, support=(0, INF), n=1)
    assert rule.nodes[0] == pytest.approx(1 / 0.44, rel=1e-13)


def test_numpy_is_not_needed():
    program = (
        "import sys; sys.modules['numpy'] = None; import cgq, math; "
        "print(*cgq.rule(density=math.sin, support=(0, math.pi), n=1).nodes, "
        "*cgq.integrate('uniform', math.exp, tol=1e-9))"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert list(map(float, done.stdout.split()))[:2] == pytest.approx([math.pi / 2, math.e - 1], rel=1e-14)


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
def test_an_integrand_that_rounds_inside_gives_no_more_digits_than_doubles(g, weight, size):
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
