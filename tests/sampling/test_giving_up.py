"""Each limit of the sampling ends in a refusal that names the cause. The limits are lowered, to reach them quickly."""

import gmpy2
import mpmath as mp
import pytest

import cgq
from cgq.enclosure import blocks
from cgq.engine.density import discretisation
from cgq.integrals import continuous
from cgq.sampling import panels, survey


@pytest.mark.parametrize(
    ("module", "limit", "value", "density", "words"),
    [
        (survey, "MOST_BREAKS", 3, "floor(9*x)+1", "more than 3 kinks, jumps or poles"),
        (survey, "_MOST_CELLS", 30, "2+sin(1/x)", "varies too finely to follow"),
        (panels, "_MOST_IN_ALL", 0.1, "exp(x)", "too many scales"),
        (panels, "_MOST_IN_A_PLAN", 0.1, "exp(x)", "too many scales"),
        (discretisation, "_MOST_ROUNDS", 1, "exp(x)", "do not settle"),
    ],
)
def test_a_density_past_a_limit_is_refused_but_may_be_proved(monkeypatch, module, limit, value, density, words):
    options = {"density": density, "support": (0, 1), "count": 1}
    monkeypatch.setattr(module, limit, value)
    with pytest.raises(cgq.AccuracyError, match=words):
        cgq.moments(**options)
    if (mass := {"floor(9*x)+1": 5.0, "exp(x)": float(mp.expm1(1))}.get(density)) is not None:
        assert cgq.moments(**options, certify=True).moments == (mass,)


def test_a_kink_in_a_python_function_is_placed(monkeypatch):
    monkeypatch.setattr(panels, "_SAMPLES_PER_BIT", 2)
    with pytest.raises(cgq.AccuracyError, match=r"does not integrate smoothly near x = 0\.[23]"):
        cgq.rule(density=lambda x: 3 * x + abs(x - gmpy2.mpfr(3) / 10), support=(0, 1), n=1)


@pytest.mark.parametrize(
    ("module", "limit", "weight", "words"),
    [(continuous, "_MOST_ROUNDS", "normal", "does not settle"), (blocks, "MOST_BLOCKS", "poisson(mean=9)", "settled")],
)
def test_an_integral_past_a_limit_is_refused(monkeypatch, module, limit, weight, words):
    monkeypatch.setattr(module, limit, 0 if module is continuous else 2)
    with pytest.raises(cgq.AccuracyError, match=words):
        cgq.integrate(weight, "abs(x - 1)", tol=1e-10)


def test_a_sign_that_no_precision_decides_is_given_up(monkeypatch):
    monkeypatch.setattr("cgq.sampling.survey.MOST_BITS", 1024)
    with pytest.raises(cgq.AccuracyError, match="still cancels at 1,024 bits"):
        cgq.rule(density="1 + abs(sin(x)^2 + cos(x)^2 - 1)", support=(0, 1), n=1)


def test_a_tail_that_underflows_while_it_matters_is_refused():
    with pytest.raises(cgq.AccuracyError, match="underflows at x"):
        cgq.moments(density="(1+x)^-4.000001", support=(0, "inf"), count=4, digits=90)
