import dataclasses
import doctest
import inspect
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import flint
import gmpy2
import mpmath as mp
import numpy
import pytest

import cgq
from cgq.api import library


def test_the_same_table_as_the_command(cli):
    rule = cgq.rule("scaled-chi", n=17, m=160)
    done = cli("rule --weight scaled-chi --m 160 -n 17")
    assert rule.nodes == tuple(map(float, done.column("node")))
    assert rule.weights == tuple(map(float, done.column("weight")))
    assert rule.integrate(lambda x: x**4) == pytest.approx(162 / 160, rel=1e-15)
    assert rule.integrate(lambda x: 1j * x * x) == pytest.approx(1j, rel=1e-15)


def test_full_precision():
    assert abs(mp.mpf(str(cgq.rule("legendre", 2, digits=60).decimals("node")[1])) * mp.sqrt(3) - 1) < 1e-59


@pytest.mark.parametrize("value", [0.1, "1/10", Fraction(1, 10), Decimal("0.1"), numpy.float32(0.1), gmpy2.mpq(1, 10)])
def test_numbers_are_taken_as_typed(value):
    assert cgq.recurrence("laguerre", numpy.int64(1), alpha=value, digits=30).columns["alpha"] == ("1.1" + "0" * 28,)


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ({"moment": lambda r: Fraction(1, r + 1)}, "uniform"),
        ({"moment": math.factorial}, "exponential"),
        ({"moment": lambda r: gmpy2.gamma(gmpy2.mpfr(r + 1) / 2) / 2}, "half-hermite"),
        ({"density": lambda x: gmpy2.exp(-x * x), "support": (0, math.inf)}, "half-hermite"),
        ({"density": lambda x: x / (gmpy2.exp(x) - 1), "support": (0, "inf")}, "bose-einstein"),
        ({"density": lambda x: 1 / gmpy2.sqrt(1 - x * x), "support": (-1, 1)}, "chebyshev-t"),
        ({"density": lambda x: 1.0, "support": numpy.array([0, 1])}, "uniform"),
        ({"moments": numpy.array([1.0, 1, 2, 6, 24, 120, 720, 5040])}, "exponential"),
        ({"recurrence": [(1, 1), (3, 1), (5, 4), (7, 9)]}, "exponential"),
        ({"recurrence": {"beta": [1, 1, 4, 9], "alpha": [1, 3, 5, 7]}}, "exponential"),
        ({"tabulated": numpy.array([[0, 1], [1, 1]])}, "uniform"),
    ],
)
def test_functions_and_arrays(source, name):
    assert cgq.rule(n=4, digits=25, **source).columns == cgq.rule(name, 4, digits=25).columns


def test_a_function_with_a_far_peak_and_a_kink():
    def density(x):
        return gmpy2.exp(-abs(x - 1)) + gmpy2.exp(-((x - 300) ** 2))

    typed = cgq.rule(density="exp(-abs(x-1)) + exp(-(x-300)^2)", support=("-inf", "inf"), n=4)
    assert cgq.rule(density=density, support=("-inf", "inf"), breaks=[1], n=4).columns == typed.columns


@pytest.mark.parametrize("source", [{"moment": lambda r: 1 / (r + 1)}, {"moment": math.exp}])
def test_a_function_in_doubles_is_refused(source):
    with pytest.raises(cgq.InputError, match="gmpy2"):
        cgq.rule(n=3, **source)


def test_only_an_exact_function_can_be_proved():
    assert cgq.rule(moment=math.factorial, n=3, certify=True).guarantee == "proved"
    with pytest.raises(cgq.AccuracyError, match="no proof"):
        cgq.rule(moment=lambda r: gmpy2.gamma(r + gmpy2.sqrt(2)), n=3, certify=True)


def test_samples_from_arrays_and_paths():
    Path("s.csv").write_text("x,m\n0.1,2\n0.7,3\n")
    for source in (
        {"samples": Path("s.csv"), "mass_column": "m"},
        {"samples": {"x": numpy.array([0.1, 0.7]), "m": [2, 3]}, "mass_column": "m"},
        {"samples": [(0.1, 2), (0.7, 3), (None, 1)], "mass_column": 2},
    ):
        rule = cgq.rule(n=2, **source)
        assert (rule.nodes, rule.weights) == ((0.1, 0.7), (2, 3))


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"weight": "nonsense", "n": 2}, cgq.InputError),
        ({"weight": "normal"}, cgq.InputError),
        ({"weight": "normal", "n": 2.5}, cgq.InputError),
        ({"weight": "normal", "n": 2, "digts": 5}, cgq.InputError),
        ({"weight": "normal", "n": 2, "support": 5}, cgq.InputError),
        ({"weight": 3, "n": 2}, cgq.InputError),
        ({"samples": 3, "n": 1}, cgq.InputError),
        ({"samples": [], "n": 1}, cgq.InputError),
        ({"samples": ["oops", 1, 2], "n": 1}, cgq.InputError),
        ({"moment": lambda r: None, "n": 1}, cgq.InputError),
        ({"weight": "student-t", "df": 3, "n": 2}, cgq.NoRuleError),
        ({"weight": "log", "n": 30, "max_bits": 80}, cgq.AccuracyError),
    ],
)
def test_errors_are_cgqs_own_and_nothing_is_printed(options, error, capfd):
    with pytest.raises(error):
        cgq.rule(**options)
    assert cgq.rule("lognormal", 2, sigma=1).warnings
    assert capfd.readouterr() == ("", "")


def test_results_are_immutable_and_can_be_pickled():
    rule = cgq.rule("log", 3, certify=True)
    with pytest.raises(dataclasses.FrozenInstanceError):
        rule.degree = 1
    with pytest.raises(TypeError):
        rule.columns["node"] = ()
    copy = pickle.loads(pickle.dumps(rule))
    assert (copy, copy.diagnostics) == (rule, rule.diagnostics)


def test_the_callers_context_is_left_alone_in_every_thread():
    jobs = [
        {"weight": "scaled-chi", "m": 160, "certify": True},
        {"weight": "rys", "t": 3, "digits": 40, "certify": True},
        {"density": "abs(x - 1/3)", "support": (0, 1)},
        {"moments": [1 / (r + 1) for r in range(12)]},
    ]
    expected, flint_bits = [cgq.rule(n=6, **job).columns for job in jobs], flint.ctx.prec

    def work(job):
        with gmpy2.context(precision=7, round=gmpy2.RoundUp, trap_inexact=True, emax=50):
            before = repr(gmpy2.get_context())
            rule = cgq.rule(n=6, **job)
            assert rule.diagnostics.L_nodes and repr(gmpy2.get_context()) == before
        return rule.columns

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, jobs * 3)) == expected * 3
    assert flint.ctx.prec == flint_bits


@pytest.mark.parametrize("module", [cgq, library])
def test_docstring_examples(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", [name for name in cgq.__all__ if name != "__version__"])
def test_public_annotations_can_be_read(name):
    """`inspect.signature` evaluates them, so none may name what is imported for type checking alone."""
    public = getattr(cgq, name)
    for part in (public, *(method for _, method in inspect.getmembers(public, inspect.isfunction))):
        assert not any(isinstance(annotation, str) for annotation in inspect.get_annotations(part).values())
