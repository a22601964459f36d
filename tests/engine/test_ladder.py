from fractions import Fraction
from math import comb

import mpmath as mp
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known_moments import FAMILIES
from reference import assert_rounded, assert_rule, power_error

import cgq

shapes = st.fractions(Fraction(1, 20), 40, max_denominator=20)
weights = st.one_of(
    st.tuples(st.just("scaled-chi"), st.fixed_dictionaries({"m": shapes})),
    st.tuples(st.just("weibull"), st.fixed_dictionaries({"shape": shapes})),
    st.tuples(st.sampled_from(["beta", "kumaraswamy"]), st.fixed_dictionaries({"a": shapes, "b": shapes})),
    st.tuples(st.just("freud"), st.fixed_dictionaries({"power": shapes})),
)


@given(weights, st.integers(1, 14))
def test_exact_to_degree_2n_minus_1_with_positive_weights(weight, n):
    name, parameters = weight
    rule, moment = cgq.rule(name, n, digits=40, parameters=parameters), FAMILIES[name].moments(parameters)
    assert min(rule.decimals("weight")) > 0
    assert max(power_error(rule, r, moment(r)) for r in range(2 * n)) < 1e-37


@given(weights, st.integers(1, 14))
def test_nodes_interlace(weight, n):
    inner, outer = (cgq.rule(weight[0], size, digits=300, parameters=weight[1]).decimals("node") for size in (n, n + 1))
    assert all(left <= x <= right and left < right for x, left, right in zip(inner, outer, outer[1:]))


@given(weights, st.integers(1, 9), st.sampled_from([None, 1, 8, 45]))
def test_methods_agree(weight, n, digits):
    tables = [
        cgq.rule(weight[0], n, digits=digits, method=method, parameters=weight[1]).columns
        for method in ("auto", "chebyshev", "determinants")
    ]
    assert tables[0] == tables[1] == tables[2]


@pytest.mark.parametrize("n", [33, 34])
def test_both_sides_of_the_papers_ladder(n):
    rule = cgq.rule("half-hermite", n)
    assert len(rule.diagnostics.levels) == (5 if n == 33 else 2)
    assert_rule(rule, FAMILIES["half-hermite"].moments({}))


def test_several_cores_give_the_same_table():
    assert cgq.rule("half-hermite", 200, jobs=2).columns == cgq.rule("half-hermite", 200).columns


def test_a_large_rule_keeps_its_smallest_weights():
    n, rule = 400, cgq.rule("laguerre", 400, alpha=1)
    for row in (0, 200, n - 1):
        x = mp.mpf(rule.columns["node"][row])
        for _ in range(4):
            x += mp.laguerre(n, 1, x) / mp.laguerre(n - 1, 2, x)
        assert_rounded(
            [rule.columns[name][row] for name in rule.columns], [x, x / ((n + 1) * mp.laguerre(n + 1, 1, x) ** 2)]
        )
    assert "outside the normal range of doubles" in rule.warnings[0]


@pytest.mark.parametrize("method", ["auto", "chebyshev", "determinants"])
def test_exact_zeros_and_ties(method):
    rule = cgq.rule("binomial", 4, trials=3, p=0.5, digits=2, method=method)
    assert dict(rule.columns) == {"node": ("0.0", "1.0", "2.0", "3.0"), "weight": ("0.12", "0.38", "0.38", "0.12")}
    assert not rule.warnings


def test_ties_between_doubles():
    assert cgq.rule("binomial", 61, trials=60, p=0.5).weights == tuple(comb(60, k) / 2**60 for k in range(61))


def test_a_tie_at_irrational_nodes():
    rule = cgq.rule("chebyshev-t", 8, normalize=True, digits=2)
    assert (set(rule.columns["weight"]), rule.warnings) == ({"0.12"}, ())


@pytest.mark.parametrize(("nudge", "text"), [("+1e-600", "0.13"), ("-1e-600", "0.12")])
def test_a_near_tie_is_no_tie(nudge, text):
    assert cgq.rule(moment=f"(0.125{nudge})^r", n=1, digits=2).columns["node"] == (text,)
    assert cgq.rule("normal", 2, loc=f"1.125{nudge}", digits=2).columns["node"][0] == text


def test_a_tiny_node_is_no_zero():
    assert cgq.rule("normal", 2, loc="1 + 1e-500", digits=3).columns["node"][0] == "1.00e-500"
    assert cgq.rule(moment="1e-450^r + 1", n=2, digits=3).columns["node"][0] == "1.00e-450"


def test_an_undecidable_zero_is_declared():
    rule = cgq.rule(moment="0^r + pi^r", n=2)
    assert rule.nodes == (0, float(mp.pi))
    assert "taken to equal" in rule.warnings[0]


def test_levels_are_not_fooled_by_a_shared_rounding():
    # Rounded to any of the first levels' bits, these are the moments of two other points, exactly.
    moment = "(0^r + 1) * 2^-80 + 2^(-r) + 2^-190 * 3^r"
    rule = cgq.rule(moment=moment, n=3, digits=20)
    assert_rule(rule, lambda r: (0**r + 1) * mp.mpf(2) ** -80 + mp.mpf(2) ** -r + mp.mpf(2) ** -190 * 3**r)


def test_noise_does_not_contradict_the_support():
    assert_rule(cgq.rule("weibull", 5, shape="1e20"), FAMILIES["weibull"].moments({"shape": "1e20"}))


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("--moment '1 - r' -n 2", 3, ["impossible", "Use -n 1"]),
        ("--moment '1/(r+1) - 1e-300*(r==8)*1e299' -n 9", 3, ["impossible", "Use -n 4"]),
        ("--moment '1 + 2^r' -n 3", 3, ["only 2 support points", "Use -n 2"]),
        ("--moment '1 + pi^r' -n 3", 4, ["only 2 support points", "Use -n 2"]),
        ("--moment 0 -n 1", 3, ["no mass"]),
        ("--moment '1/(r+1)' --support 0 0.9 -n 5", 3, ["support", "Use -n 3"]),
        ("--weight student-t --df 5 -n 3", 3, ["no moment of order 5", "Use -n 2"]),
        ("--weight binomial --trials 4 --p 0.5 -n 6", 3, ["Use -n 5"]),
        ("--weight scaled-chi --m 160 -n 33 --bits 64 --levels 2", 4, ["--bits"]),
        ("--weight scaled-chi --m 160 -n 33 --max-bits 250", 4, ["--max-bits"]),
        ("--weight pareto --shape 1e90000 -n 3", 4, ["--max-bits"]),
        ("--weight laguerre --alpha 1e9 -n 3", 2, ["beyond the range"]),
    ],
)
def test_refusals(cli, line, code, words):
    cli(f"rule {line}").refused(code, *words)


def test_a_fixed_ladder_is_followed():
    levels = cgq.rule("log", 6, bits=150, levels=3, step=40).diagnostics.levels
    assert [level.bits for level in levels] == [150, 190, 230]
