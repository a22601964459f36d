"""Gauss sums. The integral itself is in test_integrals.py."""

import mpmath as mp
import pytest
from reference import assert_rounded, gauss_rule
from scipy import stats

STUDENT = "integrate --weight scaled-chi --m 10 --g '(1 + erf(2*x/sqrt(2)))/2'"


def test_students_t_distribution_function(cli):
    rows = cli(f"{STUDENT} --tol 1e-14").rows
    assert [row["n"] for row in rows] == ["4", "8", "16"]
    assert float(rows[-1]["value"]) == pytest.approx(stats.t.cdf(2, 10), rel=1e-15)
    assert float(rows[-1]["error_estimate"]) <= 1e-14 < float(rows[-2]["error_estimate"])


def test_a_fine_tolerance_brings_its_digits(cli):
    true = 1 - mp.betainc(5, 0.5, 0, mp.mpf(10) / 14, regularized=True) / 2
    assert abs(mp.mpf(cli(f"{STUDENT} --tol 1e-40").column("value")[-1]) - true) < 1e-40
    cli(f"{STUDENT} --tol 1e-40 --digits 10").refused(2, "digits")


@pytest.mark.parametrize(
    ("g", "function", "true"), [("cos(3*x)", lambda x: mp.cos(3 * x), mp.sin(3) / 3), ("sqrt(x)", mp.sqrt, 2 / 3)]
)
def test_the_sum_is_rounded_correctly_and_the_estimate_covers_its_error(cli, g, function, true):
    (row,) = cli(f"integrate --weight uniform --g '{g}' -n 4 --digits 30").rows
    nodes, weights = gauss_rule(lambda r: 1 / mp.mpf(r + 1), 4, 75)
    assert_rounded([row["value"]], [mp.fdot(weights, map(function, nodes))], 30)
    assert 1 <= float(row["error_estimate"]) / abs(float(row["value"]) - true) <= 3


def test_a_relative_tolerance_and_a_parameter_of_the_integrand(cli):
    value = cli("integrate --weight gamma --shape 2 --g '1e-30*exp(-t*x)' --t 1/2 --rtol 1e-12").column("value")[-1]
    assert float(value) == pytest.approx(1e-30 / 2.25, rel=1e-12, abs=0)


def test_a_rough_level_does_not_put_a_node_where_the_integrand_has_no_value(cli):
    line = "integrate --weight poisson --mean 1 --g 'sqrt(x)' -n 40"
    true = mp.fsum(mp.sqrt(k) / mp.e / mp.factorial(k) for k in range(60))
    assert_rounded(cli(f"{line} --method chebyshev").column("value"), [true])


def test_huge_terms_that_cancel_leave_no_false_zero(cli):
    assert cli("integrate --weight normal --g '1e500*x + 1' -n 4").column("value") == ["1.0"]


def test_an_odd_integrand_gives_zero(cli):
    assert cli("integrate --weight normal --g 'sin(x)' -n 6") == (0, "n,value,error_estimate\n6,0.0,0.0\n", "")


@pytest.mark.parametrize(
    ("weight", "value"), [("--weight binomial --trials 6 --p 0.5", "0.34375"), ("--moment '1 + 2^r + 3^r'", "2.0")]
)
def test_a_finite_law_is_summed_exactly_even_at_a_jump(cli, weight, value):
    row = cli(f"integrate {weight} --g 'x <= 2' --tol 1e-9").rows[-1]
    assert (row["value"], row["error_estimate"]) == (value, "0.0")


def test_one_sum_stays_plain_and_its_estimate_is_labelled(cli):
    done = cli("integrate --weight uniform --g '1 + 1000*(abs(x - 0.5) < 0.01)' -n 4 --format table")
    assert "an estimate, not a bound" in done.out
    assert done.out.split()[-3:] == ["4", "1.0", "0.0"]  # the integral is 21


def test_the_recorded_command_gives_the_same_sums(cli):
    first = cli("integrate --weight uniform --g 'exp(20*x)' --rtol 1e-12 --max-n 14 --format json").json
    assert cli(first["command"].removeprefix("cgq ")).column("n") == ["4", "8", "14"]


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("uniform --g 'log(x - 0.5)' -n 4", 2, ["no value at the node 0.069"]),
        ("uniform --g x", 2, ["-n", "--tol"]),
        ("uniform --g x -n 3 --tol 1", 2, ["either"]),
        ("uniform --g x --tol 0", 2, ["positive"]),
        ("uniform --g x -n 3 --t 1", 2, ["no parameter 't'"]),
    ],
)
def test_refusals(cli, line, code, words):
    cli(f"integrate --weight {line}").refused(code, *words)


NORMAL_MOMENTS = "--moment '(r % 2 == 0) * 2^(r/2) * gamma((r + 1)/2) / sqrt(pi)'"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{NORMAL_MOMENTS} --g 'x < 0.3'", "two Gauss sums"),
        (f"{NORMAL_MOMENTS} --g 'dnorm(x, 5, 0.001)'", "two Gauss sums"),
        ("--moment 'exp(r^2/2)' --support 0 inf --g '1/(1 + x)'", "may not determine"),
        ("--moment 'gamma(3*r + 1)' --support 0 inf --g 'x^2 + 1e-9*sqrt(x)'", "may not determine"),
    ],
)
def test_with_only_moments_a_tolerance_is_said_to_rest_on_the_sums(cli, line, words):
    done = cli(f"integrate {line} --tol 1e-3")
    assert done.code == 0 and words in done.err


def test_with_only_moments_a_smooth_integrand_converges_and_is_warned_about_too(cli):
    done = cli(f"integrate {NORMAL_MOMENTS} --g 'cos(x)' --tol 1e-12")
    assert "two Gauss sums" in done.err and abs(mp.mpf(done.column("value")[-1]) - mp.exp(-0.5)) < 1e-12


@pytest.mark.parametrize(
    ("line", "true"),
    [
        ("--moment 'gamma(r + 1)' --support 0 inf --g '1 + (x/40)^100'", lambda: 1 + mp.fac(100) / mp.mpf(40) ** 100),
        ("--moment 'gamma(3*r + 1)' --support 0 inf --g 'x^2' --certify", lambda: 720),
        ("--moment '1/(r + 1)' --loc 1 --scale 2 --g '(x - 1)^3'", lambda: 2),
        ("--moments list.txt --g 'x^4 - 1'", lambda: 2),
    ],
)
def test_with_only_moments_a_polynomial_has_its_exact_answer(cli, line, true):
    done = cli(f"integrate {line} --tol 1e-12", files={"list.txt": "1\n0\n1\n0\n3\n"})
    assert done.err == "" and abs(mp.mpf(done.column("value")[-1]) - true()) < 1e-12


def test_moments_that_no_weight_has_give_no_integral(cli):
    cli("integrate --moments list.txt --g 'x^4' --tol 1e-9", files={"list.txt": "1\n0\n-1\n0\n3\n"}).refused(3)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{NORMAL_MOMENTS} --g 'abs(x)' --tol 1e-10 --max-n 16", ["n = 16", "--max-n"]),
        ("--moments list.txt --g 'cos(x)' --tol 1e-9", ["No larger rule"]),
        (f"{NORMAL_MOMENTS} --g 'cos(x)' --tol 1e-9 --certify", ["density or points"]),
    ],
)
def test_with_only_moments_there_is_no_other_route(cli, line, words):
    cli(f"integrate {line}", files={"list.txt": "1\n0\n1\n0\n3\n0\n15\n0\n"}).refused(4, *words)
