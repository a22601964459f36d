"""log_density and log_times, as formulas and as functions; and times as a function."""

import json
import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from random_estimates import right_digits
from scipy import special, stats

import cgq

INF = math.inf
BINOMIAL = "7000*log(x) + 13000*log1p(-x)"


def test_a_likelihood_far_below_the_doubles():
    rule = cgq.rule(log_density=lambda p: 7000 * np.log(p) + 13000 * np.log1p(-p), support=(0, 1), n=9, normalize=True)
    assert rule.guarantee == "estimated" and len(rule.warnings) == 1
    assert rule.log_mass == pytest.approx(-12953.705924306406524, rel=1e-15)
    assert rule.integrate(float) == pytest.approx(7001 / 20002, rel=1e-13)
    assert 10 <= rule.reliable_digits <= right_digits(rule, cgq.rule("beta", 9, a=7001, b=13001))
    assert pickle.loads(pickle.dumps(rule)).log_mass == rule.log_mass


@pytest.mark.parametrize("more", ["", "--certify"])
def test_the_same_as_a_formula_has_every_digit(cli, more):
    line = f"rule --log-density '{BINOMIAL}' --support 0 1 -n 1 --normalize --digits 25 --format json {more}"
    document = json.loads(cli(line).out, parse_float=str)
    with mp.workdps(40):
        assert document["log_mass"] == mp.nstr(mp.log(mp.beta(7001, 13001)), 25)
        assert document["nodes"] == [mp.nstr(mp.mpf(7001) / 20002, 25, strip_zeros=False)]
    assert "--log-density" in document["command"]


@pytest.mark.parametrize(
    "factor",
    [lambda u: 7 * special.log_expit(u - 1) + 3 * special.log_expit(1 - u), "-k*log1p(exp(1-x)) - 3*log1p(exp(x-1))"],
)
def test_a_skew_normal_prior(factor):
    parameters = {"k": 7} if isinstance(factor, str) else {}
    rule = cgq.rule(stats.skewnorm(3, scale=1.5), 1, log_times=factor, **parameters)
    assert (*rule.weights, math.exp(rule.log_mass)) == pytest.approx([0.00094413805013603481718] * 2, rel=1e-14)
    assert rule.nodes[0] == pytest.approx(1.6052404705852028286, rel=1e-14)


@pytest.mark.parametrize(
    "weight",
    [
        {"weight": "normal", "loc": 3, "scale": -2},
        {"weight": "normal(loc=-3) + normal(loc=3)"},
        {"weight": "uniform + point(at=2)"},
        {"weight": "poisson", "mean": 3},
        {"samples": [1, 2, 3]},
        {"tabulated": [(-1, 0), (0, 1), (2, 0)], "extra": "scaled"},
        {"density": "1", "support": (-INF, INF), "kind": "kronrod"},
    ],
)
def test_a_function_multiplies_any_weight(weight):
    truth = cgq.rule(n=3, log_times="-x^2/4", digits=20, **weight)
    for factor in ({"log_times": lambda x: -x * x / 4}, {"times": lambda x: math.exp(-x * x / 4)}):
        rule = cgq.rule(n=3, digits=20, **weight, **factor)
        assert 12 <= rule.reliable_digits <= right_digits(rule, truth)
        for name in truth.columns:
            assert rule.floats(name) == pytest.approx(truth.floats(name), rel=1e-12, abs=0)
        assert rule.log_mass == pytest.approx(truth.log_mass, abs=1e-14)


def test_a_formula_multiplies_a_function():
    rule = cgq.rule(log_density=lambda x: 0 * x, support=(0, INF), times="x*exp(-c*x)", c=2, n=4, normalize=True)
    assert 13 <= rule.reliable_digits <= right_digits(rule, cgq.rule("gamma", 4, shape=2, rate=2, digits=20))


def test_narrow_far_peaks_are_found():
    def mixture(x):
        return np.logaddexp(-x * x, -100 * (x - 1000) ** 2)

    mass, first = cgq.moments(log_density=mixture, support=(-INF, INF), count=2).moments
    assert (mass, first) == pytest.approx((1.1 * math.sqrt(math.pi), 100 * math.sqrt(math.pi)), rel=1e-11)


def test_a_mass_that_cannot_be_told_from_one():
    rule = cgq.rule(log_density="-x", support=(0, INF), n=1)
    assert rule.log_mass == 0 and "taken to equal it" in rule.warnings[0]
    assert cgq.rule("normal", 1).log_mass is None


def test_a_parameter_of_that_name_still_wins():
    assert cgq.rule(moment="log_times^r", log_times=3, n=1).nodes == (3,)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"log_density": "x"}, cgq.InputError, "log_density needs a support"),
        ({"log_density": "x)+(x", "support": (0, 1)}, cgq.InputError, "log_density, position 2"),
        ({"weight": "normal", "times": "x^2", "log_times": "x"}, cgq.InputError, "each give a factor"),
        ({"moment": "1/(r+1)", "log_times": np.sin}, cgq.InputError, "only by its moments"),
        ({"weight": "normal", "times": np.sin}, cgq.NoRuleError, "negative"),
        ({"weight": "normal", "log_times": np.log}, cgq.InputError, "log_times function returned nan"),
        ({"samples": [-1, 1, 2, 3], "log_times": math.log}, cgq.InputError, "ValueError.* at -1"),
        ({"samples": [0, 1, 2], "times": np.square}, cgq.NoRuleError, "only 2 support points"),
        ({"log_density": lambda x: x, "support": (0, INF)}, cgq.NoRuleError, "not integrable"),
        ({"weight": "student-t", "df": 5, "times": special.expit}, cgq.NoRuleError, "no moment of order 5"),
    ],
)
def test_refusals(options, error, message):
    with pytest.raises(error, match=message):
        cgq.rule(n=3, **options)


def test_a_family_of_a_function_times_a_formula():
    family = cgq.family(log_density=np.log, support=(0, 1), times="x^c", n=1, over={"c": (1, 2)}, rtol=1e-10)
    assert np.ravel(family(c=1.5)) == pytest.approx([3.5 / 4.5, 1 / 3.5], rel=1e-10)
