"""A long table or histogram times a formula, against each piece's integral in closed form."""

from itertools import pairwise

import mpmath as mp
import pytest
from reference import assert_rounded, gauss_rule

import cgq

ZIGZAG = [(x, 1 + x * x % 7) for x in range(1, 1102)]
GAPPED = [(x, 0 if 20 <= x <= 30 else 1 + x % 3) for x in range(41)]


def moments_of(rows, power=0, decay=0):
    """Return the moments of a broken line times x^power exp(-decay x)."""

    def integral(s, a, b):
        if decay:
            return mp.gammainc(s, a * decay, b * decay) / mp.mpf(decay) ** s
        return (b**s - a**s) / s if s else mp.log(b / a)

    def moment(r):
        total, s = 0, r + mp.mpf(power) + 1
        for (a, left), (b, right) in pairwise((mp.mpf(x), f) for x, f in rows):
            if a < b and (left or right):
                slope = (right - left) / (b - a)
                total += (left - slope * a) * integral(s, a, b) + slope * integral(s + 1, a, b)
        return total

    return moment


def assert_rule(rule, moment):
    for column, values in zip(("node", "weight"), gauss_rule(moment, len(rule.columns["node"]), start=60)):
        assert_rounded(rule.columns[column], values)


@pytest.mark.parametrize("certify", [False, True])
def test_a_table_of_over_a_thousand_rows(certify):
    rule = cgq.rule(tabulated=ZIGZAG, times="1/x", n=2, certify=certify)
    assert rule.guarantee == ("proved" if certify else "converged")
    assert_rule(rule, moments_of(ZIGZAG, -1))


def test_a_factor_that_is_singular_at_an_end_and_negligible_over_most_rows():
    assert_rule(cgq.rule(tabulated=GAPPED[:13], times="exp(-20*x)/sqrt(x)", n=1), moments_of(GAPPED[:13], -0.5, 20))


@pytest.mark.parametrize("times", ["sqrt(x)*sign(abs(x-25)-3)", "sqrt(x) if abs(x-25) > 3 else log(-x)"])
def test_the_factor_may_be_anything_where_the_table_is_zero(times):
    assert_rule(cgq.rule(tabulated=GAPPED, times=times, n=3), moments_of(GAPPED, 0.5))


def test_a_histogram_with_a_jump_of_the_factor_inside_a_bin():
    bins = [(x, x + 1, 1 + x % 4) for x in range(1, 30)]
    rows = [(min(x, 20.25), count) for low, high, count in bins for x in (low, high)]
    assert_rule(cgq.rule(histogram=bins, times="(x < 20.25)/x^2", n=3), moments_of(rows, -2))


def test_a_symmetric_product_has_a_node_at_zero_exactly():
    rule = cgq.rule(tabulated=[(x, 1 + x * x % 5) for x in range(-9, 10)], times="exp(-x^2)", n=3, certify=True)
    assert (rule.nodes[1], rule.guarantee, list(rule.warnings)) == (0, "proved", [])


def test_a_proved_integral_against_a_long_table():
    found = cgq.integrate(tabulated=ZIGZAG, g="1/x", rtol=1e-12, certify=True)
    assert abs(found.value / moments_of(ZIGZAG, -1)(0) - 1) < 1e-12


@pytest.mark.parametrize("rows", [GAPPED, ZIGZAG])
@pytest.mark.parametrize(("times", "cause"), [("log(x/10)", "is negative at x"), ("x > 5000", "zero all over")])
def test_a_product_that_is_no_weight_is_refused(rows, times, cause):
    with pytest.raises(cgq.NoRuleError, match=cause):
        cgq.rule(tabulated=rows, times=times, n=2)


def test_a_long_table_is_refused_where_the_factor_has_no_bound():
    with pytest.raises(cgq.AccuracyError, match=r"too many rows to be sampled.*converges near x = 500\.5"):
        cgq.rule(tabulated=ZIGZAG, times="1/abs(x-500.5)", n=2)
