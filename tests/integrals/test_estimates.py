"""An integrand in doubles gives an estimate, whose error must hold."""

import cmath
import math
import pickle
from pathlib import Path

import gmpy2
import numpy as np
import pytest
from random_estimates import judge_integral
from scipy import special, stats

import cgq

INF = math.inf
POISSON_AT_2003 = float(gmpy2.mpq(2000**2003, math.factorial(2003)) * gmpy2.exp(-2000))


def check(result, truth, rtol=1e-10):
    value, error = result
    assert result.guarantee == "estimated"
    assert np.all(abs(value - truth) <= error + 4e-16 * abs(truth)) and np.all(error <= rtol * abs(value))


@pytest.mark.parametrize(
    ("weight", "g", "truth"),
    [
        ({"weight": "scaled-chi", "m": 1}, lambda x: 2 * special.ndtr(37 * x) - 1, 2 / math.pi * math.atan(37)),
        ({"weight": stats.norm(1000, 0.01)}, np.cos, math.cos(1000) * math.exp(-5e-5)),
        ({"weight": "beta", "a": 0.01, "b": 0.02}, np.exp, special.hyp1f1(0.01, 0.03, 1)),
        ({"weight": "normal"}, math.cos, math.exp(-0.5)),
        ({"weight": "normal"}, lambda x: np.exp(10 * x), math.exp(50)),
        ({"weight": "normal"}, lambda x: np.where(x > 20, 1, 0), special.ndtr(-20)),
        ({"weight": "normal", "loc": 5, "scale": -2}, lambda x: np.maximum(x - 5, 0), math.sqrt(2 / math.pi)),
        ({"weight": "normal"}, lambda x: np.sum(-((np.arange(3) - x) ** 2) * math.pi), -8 * math.pi),
        ({"weight": "normal"}, lambda x: cmath.exp(1j * (x + 1)), cmath.exp(1j - 0.5)),
        ({"weight": "normal", "support": (0, INF), "normalize": True}, np.square, 1),
        ({"weight": "pareto", "shape": 1.1}, np.fabs, 11),
        ({"weight": "uniform"}, lambda x: np.log(x) * np.log1p(-x), 2 - math.pi**2 / 6),
        ({"weight": "uniform"}, lambda x: np.log(np.abs(x - 0.5)), -1 - math.log(2)),
        ({"weight": "uniform", "breaks": [0.25]}, lambda x: np.where(abs(x - 0.25) < 2**-12, 1, 0), 2**-11),
        ({"weight": "legendre", "interval": (0, 3)}, np.cos, math.sin(3)),
        ({"weight": "exponential", "times": "x^2", "normalize": True, "map": "log(x)"}, np.real, special.digamma(3)),
        ({"weight": "poisson", "mean": 2}, math.sin, cmath.exp(2 * cmath.exp(1j) - 2).imag),
        ({"weight": "poisson", "mean": 2000, "scale": 0.1}, lambda x: np.where(x == 200.3, 1, 0), POISSON_AT_2003),
        ({"weight": "binomial", "trials": 1000, "p": 0.01}, np.exp, math.exp(1000 * math.log1p(math.expm1(1) / 100))),
        ({"weight": "poisson", "mean": 2000, "times": "x == 2003"}, np.fabs, 2003 * POISSON_AT_2003),
        ({"samples": [0.1, 0.3, 0.7]}, lambda x: np.where(x <= 0.3, 1, 0), 2 / 3),
        ({"tabulated": [(-1, 0), (0, 1), (1, 0)]}, np.cos, 2 - 2 * math.cos(1)),
        ({"histogram": np.histogram([0, 1, 2], 2), "times": "x"}, np.exp, 2 * math.e**2 + 1),
        ({"weight": "normal(loc=100)/4 + point(at=2)", "loc": 1}, np.square, 10202 / 4 + 9),
        ({"density": "exp(-x) + dnorm(x, 1e4, 1e-3)", "support": (0, INF)}, np.square, 2 + 1e8 + 1e-6),
        ({"density": gmpy2.exp, "support": (0, 1)}, np.exp, (math.e**2 - 1) / 2),
        ({"density": lambda x: np.exp(-x), "support": (0, INF), "scale": 2}, np.cos, 0.2),
        ({"density": math.exp, "support": (0, 1), "interval": (0, 2)}, "x > 1", 2 * (math.e - math.exp(0.5))),
        ({"weight": "normal", "log_times": lambda x: 100 * x, "normalize": True}, lambda x: x, 100),
    ],
)
def test_every_sort_of_weight(weight, g, truth):
    check(cgq.integrate(g=g, rtol=1e-10, **weight), truth)


@pytest.mark.parametrize("seed", range(40))
def test_the_error_holds_at_jumps_kinks_and_cusps(seed):
    assert judge_integral(seed)[0] == "honest"


def test_more_axes():
    rates = np.arange(6).reshape(2, 3) / 2
    result = cgq.integrate("normal", lambda x: np.cos(rates[..., None] * x), rtol=1e-10)
    assert result.value.shape == result.error_estimate.shape == (2, 3)
    check(result, np.exp(-(rates**2) / 2))
    check(cgq.integrate("uniform", lambda x: [math.exp(x), x > 0.3], rtol=1e-10), np.array([math.e - 1, 0.7]))
    assert np.array_equal(pickle.loads(pickle.dumps(result)).value, result.value)
    assert "shape (2, 3)" in repr(result) and len(result.to_frame()) == 6


def test_an_absolute_tolerance_serves_where_it_cancels():
    value, error = cgq.integrate("normal", np.sin, tol=1e-12, rtol=1e-12)
    assert abs(value) <= error <= 1e-12


def test_the_panels_are_kept_but_change_no_result(monkeypatch):
    def call(g, **placing):
        return tuple(cgq.integrate("gamma", g, shape=1.75, rtol=1e-10, **placing))

    first = call(np.cos)
    call(lambda x: np.where(x > 3, x, 0))
    monkeypatch.setattr("cgq.weights.doubles.logarithms.OfCurve._log", None)
    assert call(np.cos) == first
    assert call(np.real, loc=1, scale=2)[0] == pytest.approx(4.5, rel=1e-14)


def test_an_edited_weight_file_is_noticed():
    for power in (1, 2):
        Path("ramp.toml").write_text(f'support = [0, 1]\ndensity = "x^p"\nlet.p = {power}')
        check(cgq.integrate("ramp.toml", np.square, rtol=1e-10), 1 / (power + 3))


def test_a_mass_that_the_samples_miss_is_refused():
    Path("spiked.toml").write_text('support = [0, 999]\npmf = "(x < 100) + (x == 777)"')
    with pytest.raises(cgq.AccuracyError, match="samples miss"):
        cgq.integrate("spiked.toml", np.cos, rtol=1e-10)


def test_a_function_that_takes_any_number_keeps_its_digits():
    assert cgq.integrate("poisson", lambda x: x * x, mean=2, rtol=1e-10).guarantee == "converged"
    assert cgq.integrate("poisson", lambda x: np.float64(2) * x, mean=2, rtol=1e-10).guarantee == "converged"
    assert cgq.integrate("poisson", np.square, mean=2, rtol=1e-25).guarantee == "converged"
    check(cgq.integrate("normal", lambda x: x * x, rtol=1e-10, vectorized=True), 1)


@pytest.mark.parametrize(
    ("weight", "g", "warning"),
    [
        ({"weight": "normal", "sd": 50}, lambda x: np.exp(x) / (1 + np.exp(x)), "g returned nan at .* negligible"),
        ({"weight": "uniform"}, lambda x: np.where(abs(x - 0.3) < 1e-9, 1, 0), "0 at every point tried"),
    ],
)
def test_a_guess_is_warned_of(weight, g, warning):
    with pytest.warns(cgq.CgqWarning, match=warning):
        cgq.integrate(g=g, rtol=1e-10, **weight)


@pytest.mark.parametrize(
    ("options", "g", "error", "message"),
    [
        ({"weight": "normal"}, np.log, cgq.InputError, "g returned nan at -"),
        ({"weight": "normal"}, math.sqrt, cgq.InputError, "g raised ValueError"),
        ({"weight": "normal", "sd": 30}, np.exp, cgq.InputError, "g returned inf"),
        ({"weight": "normal"}, np.sin, cgq.AccuracyError, "Give tol"),
        ({"weight": "normal"}, lambda x: np.cos(x[:, None] * [1, 2]), cgq.InputError, "last axis"),
        ({"weight": "normal", "loc": "1e400"}, np.tanh, cgq.InputError, "beyond the range of doubles"),
        ({"weight": "normal", "loc": 1e9, "scale": 1e-9}, lambda x: np.sin(x - 1e9) ** 2, cgq.AccuracyError, "near"),
        ({"weight": "student-t", "df": 1}, np.fabs, cgq.AccuracyError, "diverges"),
        ({"weight": "exponential", "rate": 1.01}, np.exp, cgq.AccuracyError, "too slowly for doubles"),
        ({"weight": "beta", "a": 1, "b": 0.1, "rtol": 0.01}, lambda x: np.log1p(-x), cgq.AccuracyError, "x = 1"),
        ({"weight": "laguerre", "alpha": 300}, np.sqrt, cgq.AccuracyError, "normalize=True"),
        ({"weight": "normal"}, lambda x: np.ones((0, 1)) * x, cgq.InputError, "empty array"),
        ({"weight": "normal"}, lambda x: 1e308 * np.cos(x), cgq.AccuracyError, "overflow"),
        ({"moment": "1/(r + 1)"}, np.cos, cgq.InputError, "only by its moments"),
        ({"weight": "normal", "certify": True}, np.cos, cgq.InputError, "only be estimated"),
    ],
)
def test_refusals(options, g, error, message):
    with pytest.raises(error, match=message):
        cgq.integrate(g=g, **{"rtol": 1e-10, **options})


@pytest.mark.parametrize(
    ("weight", "g", "message"),
    [("uniform", lambda x: np.sin(1e9 * x) + 1, "Raise the tolerance"), ("geometric(p=1e-4)", np.sqrt, "one by one")],
)
def test_the_work_is_limited(monkeypatch, weight, g, message):
    monkeypatch.setattr("cgq.weights.doubles.partition._MOST_NEW_PANELS", 10)
    with pytest.raises(cgq.AccuracyError, match=message):
        cgq.integrate(weight, g, rtol=1e-10)
