"""The ways in which an approximation could pass for a fact."""

import sys
from decimal import Decimal
from fractions import Fraction

import gmpy2
import mpmath as mp
import pytest
import random_extremes
from gmpy2 import mpfr, mpq
from reference import assert_rounded, assert_rule, power_error

import cgq
from cgq.engine.coefficients.kinds import GAUSS, Shape
from cgq.engine.coefficients.route import route_for
from cgq.engine.ladder import Options, climb
from cgq.engine.measure import Point
from cgq.engine.problems.rule_problem import RuleProblem
from cgq.engine.rounding import Rounder
from cgq.formula.arithmetic import constant, rational
from cgq.formula.judge import Judge
from cgq.progress import silent
from cgq.proof.strict_judge import StrictJudge
from cgq.weights.sources import resolve
from cgq.weights.spec import WeightSpec, real

LAGUERRE = ("0.8535533905932737", "0.14644660940672624")
UNDECIDED_ONE = "sin(1)^2+cos(1)^2"


@pytest.mark.parametrize("method", ["auto", "chebyshev", "determinants"])
@pytest.mark.parametrize(
    "source",
    [
        {"weight": "pareto", "shape": "1e45"},
        {"weight": "pareto", "shape": "2^400"},
        {"weight": "laguerre", "loc": "1e45"},
        {"weight": "laguerre", "loc": 1, "scale": "1e-45"},
        {"weight": "laguerre", "loc": "1e90000"},
    ],
)
def test_differences_that_every_level_would_round_away(source, method):
    assert cgq.rule(n=2, method=method, **source).columns["weight"] == LAGUERRE


@pytest.mark.parametrize("bits", [20, 60, 100, 120, 150, 400])
def test_a_fixed_ladder_concludes_nothing_from_unresolved_alphas(bits):
    try:
        assert cgq.rule("pareto", 2, shape="1e45", bits=bits, levels=2).columns["weight"] == LAGUERRE
    except cgq.AccuracyError:
        assert bits < 400


def test_exact_moments_whose_products_round_alike():
    moments = [1, 1 + Fraction(1, 2**105), 1 + Fraction(1, 2**104) + Fraction(1, 2**174), 1]
    assert cgq.recurrence(moments=moments, n=2).beta[1] == float(moments[2] - moments[1] ** 2)


@pytest.mark.parametrize("method", ["auto", "determinants"])
@pytest.mark.parametrize(
    ("formula", "n"),
    [
        ("2^r + 2^153 * (1+2^-174)^r * (1+(-1)^r) + 2^-231/(r+3)", 4),
        ("0^r + 719e96 * 1e-77^r * (1+(-1)^r) + 2^-190/(r+3)", 5),
    ],
)
def test_a_small_weight_beside_a_large_one(formula, n, method):
    exact = [rational(real(formula.replace("r", f"({r})"), "test")) for r in range(2 * n)]
    rule = cgq.rule(moment=formula, n=n, digits=3, method=method)
    assert_rule(rule, lambda r: mp.mpf(int(exact[r].numerator)) / int(exact[r].denominator), start=400)


def test_a_node_that_the_shift_nearly_cancels():
    shift = "0.5773502691896257645091487805019574556476"
    with mp.workdps(150):
        nodes = [mp.mpf(shift) + side / mp.sqrt(3) for side in (-1, 1)]
        assert_rounded(cgq.rule("legendre", 2, loc=shift).columns["node"], nodes)


def test_nodes_that_only_the_shift_brings_near_a_tie():
    rule = cgq.rule("half-normal", 2, loc="1.005", scale="1e-500", digits=3)
    assert (rule.columns["node"], rule.warnings) == (("1.01", "1.01"), ())


@pytest.mark.parametrize("judge", [Judge, StrictJudge])
@pytest.mark.parametrize(
    ("left", "right", "order"),
    [
        ("0.4*pi/pi", "2/5", 0),
        ("(1+pi-1)/pi", "1", 0),
        ("sqrt(8)/sqrt(2)", "2", 0),
        ("1/sqrt(2)", "sqrt(2)/2", 0),
        ("(pi^2-1)/(pi-1)", "pi+1", 0),
        ("exp(2*log(3))", "9", 0),
        ("log(12)", "2*log(2)+log(3)", 0),
        ("e^pi * e", "exp(1+pi)", 0),
        ("cos(5*pi/6)", "-sqrt(3)/2", 0),
        ("4*atan(1)", "acos(-1)", 0),
        ("erf(1/3)*2", "erf(2/6)+erf(1/3)", 0),
        ("1+exp(-3000)", "1", 1),
        ("1-exp(-1e6)", "1", -1),
        ("cos(exp(-3000))", "1", -1),
        ("sqrt((1-pi)^2)", "1-pi", 1),
        (UNDECIDED_ONE, "1", None),
        ("cos(exp(-1e5))", "1", None),
    ],
)
def test_a_comparison_has_three_outcomes(judge, left, right, order):
    assert judge().order(real(left, "test"), real(right, "test")) == order


@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize(
    ("options", "points"),
    [
        ({"samples": [0.2, 0.4, 0.6, 0.8], "scale": "pi", "support": ("0.4*pi", "0.6*pi")}, 2),
        ({"samples": [1, 2, 3], "support": ("1+exp(-3000)", 3)}, 2),
        ({"weight": "discrete-uniform", "size": 3, "support": ("1+exp(-3000)", 3)}, 2),
        ({"weight": "discrete-uniform", "size": 3, "support": ("1-exp(-3000)", "3-exp(-3000)")}, 2),
        ({"weight": "discrete-uniform", "size": 3, "scale": "-sqrt(2)", "support": ("-sqrt(8)", 0)}, 2),
    ],
)
def test_a_cut_keeps_exactly_the_points_inside(options, points, certify):
    size = len(options.get("samples", "123"))
    assert cgq.moments(count=1, certify=certify, **options).moments == (points / size,)


@pytest.mark.parametrize(
    "options",
    [
        {"samples": [1, 2, 3], "support": (UNDECIDED_ONE, 3)},
        {"weight": "discrete-uniform", "size": 3, "support": (UNDECIDED_ONE, 3)},
        {"weight": "poisson", "mean": 1, "support": (UNDECIDED_ONE, 3)},
        {"weight": "uniform", "support": (0, UNDECIDED_ONE)},
        {"tabulated": {"x": [0, 1, 2], "f": [1, 2, 1]}, "support": (0, UNDECIDED_ONE)},
    ],
)
def test_an_undecided_comparison_is_warned_about_and_never_proved(options):
    assert any("cannot be told from" in warning for warning in cgq.rule(n=1, **options).warnings)
    with pytest.raises(cgq.AccuracyError, match="cannot be told from"):
        cgq.rule(n=1, certify=True, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"weight": "uniform", "loc": 1, "scale": "pi", "support": (1, "1+pi")},
        {"weight": "legendre", "scale": "sqrt(2)", "support": ("-2/sqrt(2)", "2^(1/2)"), "kind": "lobatto"},
        {"weight": "truncated-normal", "lower": "-pi", "upper": "pi", "kind": "lobatto"},
    ],
)
def test_equal_ends_in_other_spellings_are_proved(options):
    rule = cgq.rule(n=3, certify=True, **options)
    assert (rule.columns, rule.warnings) == (cgq.rule(n=3, **options).columns, ())


@pytest.mark.parametrize("certify", [False, True])
def test_symmetry_does_not_outlive_a_lopsided_support(tmp_path, certify):
    (tmp_path / "even.toml").write_text('symmetric = true\nmoment = "0 if r % 2 else 2/(r+1)"')
    rule = cgq.rule("even.toml", 3, kind="lobatto", support=(-1, 2), digits=40, certify=certify)
    assert all(power_error(rule, r, 0 if r % 2 else mp.mpf(2) / (r + 1)) < 1e-38 for r in range(4))


def test_a_sums_index_hides_a_parameter():
    density = "abs(x)^k * sum(x^k/factorial(k) for k in range(80))"
    mean = mp.quad(lambda x: x**3 * mp.exp(x), [-1, 1])
    assert_rounded(cgq.moments(density=density, k=2, support=(-1, 1), count=2).columns["moment"][1:], [mean])


@pytest.mark.parametrize("wrong", [mpq(1, 2), mpq(1, 10**9)])
def test_a_known_node_that_the_solver_does_not_find_is_never_printed(monkeypatch, wrong):
    problem = RuleProblem(route_for(resolve(WeightSpec(weight="legendre"), Judge(), silent).measure), Shape(GAUSS, 3))
    monkeypatch.setattr(problem, "known_nodes", lambda centre: [Point(constant(wrong))])
    with pytest.raises(cgq.AccuracyError):
        climb(problem, Rounder(None), Options(max_bits=1000), silent)


@pytest.mark.parametrize(
    ("g", "value"),
    [
        ("sinh(x)*sech(x)", None),
        ("1/exp(x)^1e-9", None),
        ("(exp(x) < inf) + (exp(x) > 1)", "2.0"),
        ("1 + 1/exp(x)", "1.0"),
        ("tanh(exp(x))", "1.0"),
    ],
)
def test_overflow_is_never_an_exact_zero(cli, g, value):
    done = cli("integrate --weight exponential --scale 1e10 -n 2 --g", g)
    assert done.column("value") == [value] if value else done.code in (2, 4)


def test_an_integral_that_underflows_is_not_called_zero(cli):
    cli("integrate --weight exponential --scale 1e10 -n 2 --g 1/cosh(x)").refused(4, "underflows")


@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize(
    ("formula", "true"),
    [
        ("0^j1(0)", lambda: 1),
        ("inf^j1(0)", lambda: 1),
        ("(-2)^j0(0)", lambda: -2),
        ("0^zeta(-2)", lambda: 1),
        ("li2(1)", lambda: mp.pi**2 / 6),
        ("erf(1e9)", lambda: 1),
        ("jn(-1, 1e30)", lambda: mp.besselj(-1, 10**30)),
        ("yn(-3, 1e30)", lambda: mp.bessely(-3, 10**30)),
        ("2^-1022 - 5*2^-1077", lambda: mp.ldexp(1, -1022) - mp.ldexp(5, -1077)),
        ("2^-1022 - 4*2^-1077", lambda: sys.float_info.min),
    ],
)
def test_edges(formula, true, certify):
    assert_rounded(cgq.moments(moment=formula, count=1, certify=certify).columns["moment"], [true()])


def test_just_below_the_smallest_normal_double():
    for value in (mpq(2**55 - 5, 2**1077), mpfr(mpq(2**55 - 5, 2**1077), 80)):
        assert Decimal(Rounder(None).text(value)) == Decimal("2.2250738585072011e-308")


@pytest.mark.parametrize("a", ["-1/2", "0", "-3"])
def test_the_upper_gamma_function_diverges_at_0(a):
    with pytest.raises(cgq.InputError, match="not defined"):
        cgq.moments(moment=f"gamma_inc({a}, 0)", count=1)


@pytest.mark.parametrize(("df", "degree"), [(5, 4), (7, 5)])
def test_no_degree_is_stated_whose_moment_diverges(df, degree):
    moment = "0 if r % 2 else 1 if r == 0 else df * (r-1) / (df - r) * moment(r-2)"
    assert cgq.rule(moment=moment, df=df, n=3, kind="radau", fixed=0).degree == degree


def test_a_python_function_that_cancels_alike_at_two_levels():
    def moment(r):
        tiny = gmpy2.exp10(-200)
        return 1 / mpfr(r + 1) + (gmpy2.exp(tiny * r) - 1) / tiny

    assert cgq.moments(moment=moment, count=2).moments == (1.0, 1.5)


def test_a_repeated_source_takes_the_last_and_warns(cli):
    done = cli("rule --weight uniform --weight=normal -n 3")
    assert done.out == cli("rule --weight normal -n 3").out and "'uniform' is ignored" in done.err
    assert not cli("rule --weight normal --weight normal -n 3").err


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_extreme_tables_agree_with_their_proofs_and_relations(first):
    outcomes = {seed: random_extremes.outcome(seed) for seed in range(first, first + 100)}
    assert {seed: outcome for seed, outcome in outcomes.items() if outcome.startswith("wrong")} == {}
    assert list(outcomes.values()).count("right") > 60
