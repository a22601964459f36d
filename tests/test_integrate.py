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


def test_the_estimate_can_be_fooled_and_is_labelled(cli):
    done = cli("integrate --weight uniform --g '1 + 1000*(abs(x - 0.5) < 0.01)' --tol 1e-6 --format table")
    assert "an estimate, not a bound" in done.out
    assert done.out.split()[-2:] == ["1.0", "0.0"]  # the integral is 21


def test_the_recorded_command_gives_the_same_sums(cli):
    first = cli("integrate --weight uniform --g 'exp(20*x)' --rtol 1e-12 --max-n 14 --format json").json
    assert cli(first["command"].removeprefix("cgq ")).column("n") == ["4", "8", "14"]


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("normal --g 'abs(x)' --tol 1e-10 --max-n 32", 4, ["n = 32", "--max-n"]),
        ("student-t --df 7 --g 'cos(x)' --tol 1e-9", 4, ["No larger rule"]),
        ("uniform --g 'log(x - 0.5)' -n 4", 2, ["no value at the node 0.069"]),
        ("uniform --g x", 2, ["-n", "--tol"]),
        ("uniform --g x -n 3 --tol 1", 2, ["either"]),
        ("uniform --g x --tol 0", 2, ["positive"]),
        ("uniform --g x -n 3 --t 1", 2, ["no parameter 't'"]),
    ],
)
def test_refusals(cli, line, code, words):
    cli(f"integrate --weight {line}").refused(code, *words)
