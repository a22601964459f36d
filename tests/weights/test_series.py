"""A pmf on an infinite range, summed with a bound on its tail."""

from pathlib import Path

import mpmath as mp
import pytest
from reference import assert_rounded, assert_rule

import cgq


def law(pmf, low=0, high="inf"):
    Path("law.toml").write_text(f'support = ["{low}", "{high}"]\npmf = "{pmf}"')
    return "law.toml"


@pytest.mark.parametrize(
    ("pmf", "ends", "moment"),
    [
        ("exp(-x/2)/x^2", (1, "inf"), lambda r: mp.polylog(2 - r, mp.exp(-0.5))),
        ("40^x/factorial(x)", (0, "inf"), lambda r: mp.exp(40) * mp.bell(r, 40)),
        ("2^x", ("-inf", -1), lambda r: (-1) ** r * mp.polylog(-r, 0.5)),
        ("3^-x", (1, "1e12"), lambda r: mp.polylog(-r, 1 / mp.mpf(3))),
        ("exp(-x^2)", ("-inf", "inf"), lambda r: (1 - r % 2) * mp.fsum(k**r * mp.exp(-k * k) for k in range(-40, 41))),
        ("exp(-(x-1)^2)", ("-inf", "inf"), lambda r: mp.fsum((k + 1) ** r * mp.exp(-k * k) for k in range(-40, 41))),
        ("x^-60", (1, "inf"), lambda r: mp.zeta(60 - r)),
        (
            "exp(-x^2) + 1e-9*exp(-(x - 700)^2)",
            (0, "inf"),
            lambda r: mp.fsum(
                (k**r * (k >= 0) + mp.mpf(k + 700) ** r / 10**9) * mp.exp(-k * k) for k in range(-40, 41)
            ),
        ),
    ],
)
def test_series_are_summed_and_proved(pmf, ends, moment):
    rule = cgq.rule(law(pmf, *ends), 3, certify=True)
    assert not rule.warnings
    assert_rule(rule, moment)


def test_far_mass_is_found():
    result = cgq.moments(law("1 if x < 2 else 0 if x < 1e9 else exp(1e9 - x)"), 1)
    assert_rounded(result.columns["moment"], [2 + 1 / (1 - 1 / mp.e)])


@pytest.mark.parametrize("certify", [False, True])
def test_the_moments_of_a_wide_law_take_few_terms(certify):
    result = cgq.moments("geometric", 3, p="1e-9", times="sqrt(x)", certify=certify)
    q, log_q = 1 - mp.mpf("1e-9"), mp.log1p(-mp.mpf("1e-9"))

    def polylog(s):  # DLMF 25.12.12
        return mp.gamma(1 - s) * (-log_q) ** (s - 1) + sum(mp.zeta(s - k) * log_q**k / mp.fac(k) for k in range(6))

    assert_rounded(result.columns["moment"], [(1 - q) / q * polylog(-r - mp.mpf(0.5)) for r in range(3)])


def test_a_wide_law_is_cut_in_its_bulk():
    result = cgq.moments("negative-binomial", 1, size="1/2", p="1e-6", support=(0, 10**6))
    assert_rounded(result.columns["moment"], [mp.betainc(0.5, 10**6 + 1, 0, mp.mpf("1e-6"), regularized=True)])


def test_a_negative_mass_in_a_wide_law_is_refused(cli):
    cli(f"moments --weight {law('exp(-x/1e6)*(1 - 2*exp(-((x - 1e6)/1e4)^2))')} --count 1").refused(3, "negative")


def test_power_tails(cli):
    cli(f"rule --weight {law('x^-4', 1)} -n 2").refused(3, "order 3")
    cli(f"rule --weight {law('1/x', 1)} -n 1").refused(3, "order 0")
    cli(f"rule --weight {law('x^-2.1', 1)} -n 1").refused(4, "give its moments")
    assert_rounded(cgq.moments(law("x^-6", 1), 2).columns["moment"], [mp.zeta(6), mp.zeta(5)])


def test_a_formula_without_a_bound_gets_a_warning_and_no_proof(cli):
    weight = law("(1 + (-1)^x)/2^x")
    done = cli(f"moments --weight {weight} --count 1")
    assert done.column("moment") == [repr(8 / 3)] and "no bound" in done.err
    cli(f"moments --weight {weight} --count 1 --certify").refused(4, "drop --certify")


def test_a_long_law_is_cut_or_multiplied_without_a_warning():
    tilted = cgq.moments("binomial", 1, trials=10**6, p="1e-5", times="2^x")
    assert (tilted.moments, tilted.warnings) == ((float((1 + mp.mpf("1e-5")) ** 10**6),), ())
    upper = cgq.moments("poisson", 1, mean=20_000, support=(120_000, "inf"))
    assert_rounded(upper.columns["moment"], [mp.gammainc(120_000, 0, 20_000, regularized=True)])


@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize("spike", ["(x == 200)", "(x <= 200)*(x >= 200)", "(1 - abs(sign(x - 200)))"])
def test_mass_at_a_single_far_point_is_not_missed(spike, certify):
    result = cgq.moments("poisson", 1, mean=4, times=f"1 + 1e257*{spike}", certify=certify)
    assert_rounded(result.columns["moment"], [1 + 10**257 * mp.exp(-4) * 4**200 / mp.factorial(200)])
    assert not result.warnings
