"""Laws by cumulants, and sums of independent variables, against laws whose moments are known."""

import mpmath as mp
import pytest
from reference import assert_rounded, assert_rule

import cgq


def convolved(*moments):
    first, *rest = moments
    if not rest:
        return first
    other = convolved(*rest)
    return lambda r: mp.fsum(mp.binomial(r, j) * first(j) * other(r - j) for j in range(r + 1))


def normal(r):
    return 0 if r % 2 else mp.fac2(r - 1)


def uniform(r):
    return mp.mpf(1) / (r + 1)


def ramp(r):
    return mp.mpf(1) / (r + 2)


@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize(
    ("options", "moment"),
    [
        ({"cumulant": "pi*factorial(r-1)"}, lambda r: mp.rf(mp.pi, r)),
        ({"cumulant": "2 if r == 1 else (r-1)*cumulant(r-1)"}, lambda r: mp.rf(2, r)),
        ({"weight": "exponential", "copies": 10**9}, lambda r: mp.rf(10**9, r)),
        ({"weight": "normal", "plus": "uniform"}, convolved(normal, uniform)),
        (
            {"weight": "uniform", "copies": 2, "plus": ["exponential(scale=s)", "normal"], "s": -2},
            convolved(uniform, uniform, lambda r: (-2) ** r * mp.factorial(r), normal),
        ),
        ({"density": "x", "support": (0, 1), "copies": 2, "scale": 3}, lambda r: 3**r * convolved(ramp, ramp)(r)),
    ],
)
def test_the_rule_is_that_of_the_sum(options, moment, certify):
    assert_rule(cgq.rule(n=4, certify=certify, digits=25, **options), moment, start=100)


def test_cumulants_that_cancel_keep_their_digits():
    """The variance is 1e-80 of the second moment, and the terms of the third cancel to 1e-40 of their size."""
    assert_rounded(cgq.rule(cumulant="pi*1e40*(r == 1) + (r == 2)", n=2, loc="-pi*1e40").columns["node"], [-1, 1])
    third = cgq.moments(cumulant="pi if r == 1 else 1 if r == 2 else 1e-40 - pi^3 - 3*pi", count=4).columns["moment"][3]
    assert third == "1e-40"


def test_impossible_cumulants_have_no_rule(cli):
    cli("rule --cumulant '(r == 2) - 3*(r == 4)' -n 3").refused(3, "impossible", "-n 2")


def test_a_weight_file_may_give_cumulants(cli):
    files = {"weights.d/counts.toml": 'cumulant = "m"\nsupport = ["0", "inf"]\n[parameters.m]'}
    assert cli("rule --weight counts --m 3 -n 5", files=files).out == cli("rule --weight poisson --mean 3 -n 5").out


@pytest.mark.parametrize(
    ("options", "count"),
    [
        ("--copies 2", 3),
        ("--copies 2 --plus 'binomial(trials=1, p=1/3, scale=10)'", 6),
        ("--plus 'binomial(trials=1, p=1/3, scale=sqrt(2))' --plus 'binomial(trials=1, p=1/3, scale=sqrt(8)/2)'", 6),
    ],
)
def test_a_discrete_sum_counts_its_distinct_points(cli, options, count):
    line = f"rule --weight 'binomial(trials=1, p=1/2)' {options} -n"
    assert len(cli(f"{line} {count}").rows) == count
    cli(f"{line} {count + 1}").refused(3, f"only {count} support points")


def test_a_sum_has_only_the_moments_of_its_terms_and_cannot_be_cut(cli):
    cli("rule --weight normal --plus 'student-t(df=5)' -n 3").refused(3, "no moment of order 5")
    cli("rule --weight normal --copies 2 --support 0 1 -n 3").refused(2, "cannot be cut")
    cli("rule --weight normal --plus gamma -n 3").refused(2, "in --plus", "shape=VALUE")


def test_a_factor_is_not_taken_for_a_scale_in_silence(cli):
    assert "has mass 2" in cli("rule --weight normal --plus '2*uniform' -n 2").err


def test_a_parameter_that_no_term_reads_is_refused(cli):
    cli("rule --samples s --plus normal --s 2 -n 1", files={"s": "1\n2\n"}).refused(2, "no weight here reads it")


def test_bare_laws_that_are_added_earn_a_warning(cli):
    assert "--plus" in cli("rule --weight 'normal + exponential(scale=2)' -n 2").err
    for meant in ("normal/2 + uniform/2", "1*normal + uniform", "legendre + uniform"):
        assert not cli(f"rule --weight '{meant}' -n 2").err
