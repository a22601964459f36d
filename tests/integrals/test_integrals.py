"""With a tolerance, the last row is the integral itself."""

import math
import pickle
from fractions import Fraction

import gmpy2
import mpmath as mp
import pytest
from random_integrals import check_random_integral
from reference import assert_rounded

import cgq

FILES = {
    "sample.txt": "1\n2\n2\n7\n",
    "tent.txt": "".join(f"{k / 500},{500 - abs(k)}\n" for k in range(-500, 501)),
    "bins.txt": "-2 -1 3\n-1 1 0\n1 3 1\n",
    "zipf.toml": 'support = [1, "inf"]\npmf = "x^-3/zeta(3)"\nmoment = "zeta(3-r)/zeta(3)"\nmoments_below = 2\n',
}
ALSO_PROVED = [
    ("--weight normal --g 'x < 0.3'", lambda: mp.ncdf("0.3")),
    ("--weight uniform --g '1 + 1000*(abs(x - 0.5) < 0.01)'", lambda: 21),
    ("--weight gamma --shape 2 --g 'log(x)'", lambda: 1 - mp.euler),
    ("--weight student-t --df 3 --g 'abs(x)'", lambda: 2 * mp.sqrt(3) / mp.pi),
    ("--weight student-t --df 1 --g 'x > 1'", lambda: 0.25),
    ("--weight normal --g 'dnorm(x, 3, 1e-9)'", lambda: mp.npdf(3, 0, mp.hypot(1, mp.mpf("1e-9")))),
    ("--weight normal --loc 5 --scale -2 --g 'max(x - 5, 0)'", lambda: 2 * mp.npdf(0)),
    ("--weight normal --support 0 inf --normalize --g 'x < 1'", lambda: mp.erf(mp.sqrt(0.5))),
    ("--weight legendre --interval 1 4 --g 'floor(x)'", lambda: 6),
    ("--weight exponential --times 'sqrt(x)' --normalize --map 'log(x)' --g x", lambda: mp.digamma(1.5)),
    ("--weight poisson --mean 4 --g 'x >= 7'", lambda: mp.gammainc(7, 0, 4, regularized=True)),
    ("--weight poisson --mean 4 --g '1 + 1e257*(x == 200)'", lambda: 1 + 10**257 * 4**200 / mp.e**4 / mp.fac(200)),
    ("--weight poisson --mean 4 --g '(-1)^x'", lambda: mp.exp(-8)),
    ("--weight poisson --mean 1 --scale pi --g 'x >= 2*pi'", lambda: 1 - 2 / mp.e),
    ("--weight discrete-uniform --size 1e15 --g '1e15/x'", lambda: mp.harmonic(10**15)),
    (
        "--weight negative-binomial --size 1/2 --p 1e-6 --g 'x <= 1e6'",
        lambda: mp.betainc(0.5, 10**6 + 1, 0, mp.mpf("1e-6"), regularized=True),
    ),
    ("--samples sample.txt --g 'log(x)'", lambda: mp.log(28) / 4),
    ("--samples sample.txt --times x --normalize --g 'x > 1'", lambda: mp.mpf(11) / 12),
    ("--histogram bins.txt --g 'log(abs(x))'", lambda: 6 * mp.log(2) + 1.5 * mp.log(3) - 4),
    ("--histogram bins.txt --support -1.5 pi/2 --g 'x^2'", lambda: 2.375 + (mp.pi**3 / 8 - 1) / 6),
    (
        "--weight 'normal/2 + point(at=1)/4 + geometric(p=1/2)/4' --loc 1 --g 'x <= 2'",
        lambda: mp.ncdf(1) / 2 + 0.375,
    ),
]
CONVERGED = [
    ("--density 'exp(-log(x)^2/2)/(x*sqrt(2*pi))' --support 0 inf --g 1/x", lambda: mp.exp(0.5)),
    ("--weight gamma --shape 3 --loc 1 --scale -2 --times x^2 --normalize --g 'x^3'", lambda: mp.mpf(-56189) / 37),
    ("--weight student-t --df 1 --support 0 inf --g 'sin(x)^2'", lambda: (1 - mp.exp(-2)) / 4),
    ("--density 'exp(-(x - 90)^2/2)' --support 0 inf --g 'cos(x)'", lambda: mp.cos(90) * mp.sqrt(2 * mp.pi / mp.e)),
    ("--density 'x^56*exp(-x)/gamma(57)' --support 0 inf --g 'sin(x)'", lambda: mp.im(mp.mpc(1, -1) ** -57)),
    ("--weight exponential --scale 1000 --g 'cos(x)'", lambda: 1 / mp.mpf(1000001)),
    ("--weight pareto --shape 1 --g 'cos(x) + 1e6*(x > 1e6)'", lambda: 1 + mp.expint(2, 1j).real),
    ("--weight zipf.toml --g 'log(x)'", lambda: -mp.zeta(3, 1, 1) / mp.zeta(3)),
    ("--weight geometric --p 1e-7 --g 1/x", lambda: 7 * mp.log(10) / (10**7 - 1)),
    ("--weight student-t --df 1 --g 'cos(x) + cos(x/1000)'", lambda: 1 / mp.e + mp.exp(mp.mpf("-0.001"))),
    ("--weight student-t --df 1 --g 'cos(x)*cos(2*x)*cos(3*x)'", lambda: sum(mp.exp(-k) for k in (0, 2, 4, 6)) / 4),
    (
        "--weight uniform --interval 1 pi --g 'cos(1e6*x + 1)'",
        lambda: (mp.sin(1) - mp.sin(10**6 + 1)) / 10**6 / (mp.pi - 1),
    ),
    ("--weight uniform --g '(sin(1e4*x)/x)^2/1e4'", lambda: mp.si(20000) - mp.sin(10000) ** 2 / 10000),
    ("--weight laplace --loc 1 --scale -1000 --g 'sin(x)'", lambda: mp.sin(1) / 1000001),
    ("--weight exponential --g 'sin(1e5*x) if x > 2 else 0'", lambda: mp.im(mp.exp(2 * (z := mp.mpc(-1, 10**5))) / -z)),
    ("--weight geometric --p 1e-6 --g '(-1)^x'", lambda: -1 / mp.mpf(1999999)),
    ("--weight geometric --p 1e-6 --g 'sin(x/7)'", lambda: mp.im(1 / (10**6 * mp.expj(-1 / mp.mpf(7)) - 999999))),
    ("--weight discrete-uniform --size 1e9 --g 'cos(5*x)'", lambda: (mp.sin(5 * 10**9 + 2.5) / mp.sin(2.5) - 1) / 2e9),
    ("--weight geometric --p 1e-6 --g 'x % 2 == 0'", lambda: 999999 / mp.mpf(1999999)),
    ("--weight discrete-uniform --size 1e9 --loc -1 --g '(2*x + 1) % 3'", lambda: 1),
    (
        "--weight exponential --scale 1e4 --g '1e4*y0(x)'",
        lambda: -2e4 / mp.pi * mp.asinh(mp.mpf("1e-4")) / mp.hypot(1, 1e4),
    ),
    (
        "--weight exponential --scale -1e4 --g 'jn(3, x)'",
        lambda: -mp.exp(-3 * mp.asinh(mp.mpf("1e-4"))) / mp.hypot(1, 1e4),
    ),
    ("--weight zipf.toml --g 'x*cos(x)'", lambda: mp.clcos(2, 1) / mp.zeta(3)),
    ("--tabulated tent.txt --g 'cos(9*x)'", lambda: 1000 * (1 - mp.cos(9)) / 81),
    ("--tabulated tent.txt --interval 0 4 --g 'log(abs(x - 2))'", lambda: 1000 * (mp.log(2) - 1.5)),
]


def last_row(cli, line, true, tolerance):
    result = cli(f"integrate {line} --format json", files=FILES).json
    assert result["warnings"] == []
    for row in result["rows"]:
        assert abs(mp.mpf(str(row["value"])) - true) <= mp.mpf(str(row["error_estimate"]))
    assert result["error_estimate"] <= tolerance
    return result


@pytest.mark.parametrize(("line", "true"), ALSO_PROVED + CONVERGED)
def test_the_last_row_is_the_integral(cli, line, true):
    result = last_row(cli, f"{line} --tol 1e-11 --max-n 8", true(), 1e-11)
    if result["method"] in ("panels", "sum"):
        assert_rounded([repr(float(result["value"]))], [mp.mpf(true())])


@pytest.mark.parametrize(("line", "true"), ALSO_PROVED)
def test_certify_proves_a_bound(cli, line, true):
    result = last_row(cli, f"{line} --tol 1e-22 --max-n 4 --certify", true(), 1e-22)
    low, high = (mp.mpf(str(end)) for end in result["bounds"]["values"][-1])
    assert result["guarantee"] == "proved" and low <= true() <= high


def test_the_form_factor_of_a_sphere_over_a_wide_law():
    """The truth is the integral along a ray at 45 degrees, where exp(10ix) dies away."""
    result = cgq.integrate("lognormal", "(3*(sin(5*x) - 5*x*cos(5*x))/(5*x)^3)^2 * x^6", sigma=1, rtol=1e-8)

    def wave(t):
        x = mp.exp(z := mp.mpc(t, mp.pi / 4))
        return (25 * x * x - 1 + 10j * x) * mp.expj(10 * x) * mp.exp(-z * z / 2) / mp.sqrt(2 * mp.pi)

    with mp.workdps(25):
        true = (1 + 25 * mp.e**2 + mp.quad(wave, mp.linspace(-12, 3, 16)).real) * 9 / (2 * 5**6)
    assert_rounded(result.columns["value"][-1:], [true])


def test_the_even_terms_of_a_wide_law_to_a_relative_tolerance():
    result = cgq.integrate("geometric", "x % 2 == 0", p="1e-7", rtol=1e-12, max_n=1)
    assert_rounded(result.columns["value"][-1:], [9999999 / mp.mpf(19999999)])


def test_a_very_slow_wave_on_a_wider_law():
    result = cgq.integrate("geometric", "sin(x/1e40)", p="1e-45", rtol=1e-12, max_n=1)
    assert_rounded(result.columns["value"][-1:], [mp.mpf(10**5) / (1 + 10**10)])


@pytest.mark.parametrize("weight", ["normal", "uniform"])
def test_an_oscillation_below_the_tolerance_is_not_followed(weight):
    assert abs(cgq.integrate(weight, "1e-30*cos(1e7*x)", tol=1e-9, max_n=1).value) < 2e-30


def test_an_oscillation_that_cancels_to_900_bits():
    result = cgq.integrate("hermite", "cos(50*x)", rtol=1e-12, max_n=1)
    assert_rounded(result.columns["value"][-1:], [mp.sqrt(mp.pi) * mp.exp(-625)])


def test_a_stated_symmetry_serves_a_relative_tolerance_and_the_bound_stays_proved(cli):
    files = {"w.toml": 'symmetric = true\nsupport = [-1, 1]\ndensity = "2 + sin(x + 1) - sin(x)*cos(1)"\n'}
    done = cli("integrate --weight w.toml --g 'sin(x)' --rtol 1e-9 --certify", files=files)
    assert done.column("value")[-1] == "0.0" and "rests on the symmetry" in done.err
    assert 0 < float(done.column("error_estimate")[-1]) < 1e-28


@pytest.mark.parametrize("size", ["--tol 1e-9", "-n 2"])
def test_a_proof_goes_on_where_the_survey_gives_up(cli, monkeypatch, size):
    monkeypatch.setattr("cgq.sampling.survey._MOST_CELLS", 2)
    line = f"integrate --density '2 + cos(90*x)' --support 0 1 --g 1 {size}"
    cli(line).refused(4, "too finely")
    assert_rounded(cli(f"{line} --certify").column("value")[-1:], [2 + mp.sin(90) / 90])


def test_endless_kinks_are_refused_without_finding_them_all(cli, monkeypatch):
    monkeypatch.setattr("cgq.integrals.continuous._LONG_SURVEY", 50)
    cli("integrate --weight student-t --df 1 --g 'abs(sin(x))' --tol 1e-8").refused(4, "thousands of jumps")
    assert cgq.integrate("uniform", "floor(20*x)", tol=1e-8, max_n=1).value == 9.5


def test_the_search_for_a_first_digit_has_a_budget(cli, monkeypatch):
    monkeypatch.setattr("cgq.integrals.budget._FIRST_DIGIT_WORK", 0)
    monkeypatch.setattr("cgq.integrals.budget._MORE_WORK", 1)
    cli("integrate --weight uniform --g 'cos(2*pi*x)' --rtol 1e-8").refused(4, "too much work", "--tol")


def test_certify_bounds_the_error_of_one_sum(cli):
    row = cli("integrate --weight normal --g 'x < 0.3' -n 4 --certify").rows
    assert row == [{"n": "4", "value": "0.5", "error_estimate": "0.12"}]


@pytest.mark.parametrize("seed", range(4, 10))
def test_random_integrals(seed):
    assert check_random_integral(seed)[0] == "right"


def test_sums_that_converge_slowly_are_shown_and_those_with_another_limit_are_not(cli):
    slow = cli("integrate --weight gamma --shape 2 --g 'log(x)' --tol 1e-10 --format table").out
    assert [line.split()[0] for line in slow.splitlines()[-4:-1]] == ["4", "8", "16"] and "then the integral" in slow
    done = cli("integrate --weight lognormal --sigma 1 --g 1/x --tol 1e-10")
    assert len(done.rows) == 1 and done.err == ""


def test_sums_are_followed_until_they_resolve_the_integrand(cli):
    assert cli("integrate --weight legendre --g 'cos(150*x)' --tol 1e-10").column("n")[-2:] == ["64", "128"]


def test_digits_beyond_the_tolerance_are_left_out_if_they_are_out_of_reach(monkeypatch):
    monkeypatch.setattr("cgq.integrals.budget.Budget.limit", lambda self, bits: setattr(self, "_most", 0))
    text = cgq.integrate("normal", "x < 0.3", tol=1e-6, max_n=1).columns["value"][-1]
    assert 6 <= len(text) - 2 < 15 and abs(mp.mpf(text) - mp.ncdf("0.3")) < 10.0 ** (2 - len(text))


@pytest.mark.parametrize(
    ("line", "value", "words"),
    [
        ("normal --g 'x^3' --rtol 1e-9", "0.0", ""),
        ("normal --g 'x^2 - 1' --rtol 1e-9 --certify", "0.0", ""),
        ("normal --g '1e500*x + 1' --tol 1e-9", "1.0", ""),
        ("uniform --g 'x > 2' --rtol 1e-9", "0.0", ""),
        ("normal --g 'x > 1e6' --tol 1e-9", "0.0", ""),
        ("normal --g 'x > 30' --tol 1e-9 --max-n 1 --digits 3", "0.0", ""),
        ("normal --g 'x > 30' --rtol 1e-2 --digits 3", "4.91e-198", ""),
        ("uniform --g '1e40*(x - 1/2) + (x < 1/3)' --rtol 1e-9 --max-n 1", "0.3333333333333333", ""),
        ("binomial --trials 2 --p 1/2 --g 'sin(pi*x)' --rtol 1e-9", "0.0", "taken to equal it"),
    ],
)
def test_integrals_at_or_near_zero(cli, line, value, words):
    done = cli(f"integrate --weight {line}")
    assert done.column("value")[-1] == value and words in done.err and bool(done.err) == bool(words)


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("--weight lognormal --sigma 0.1 --g 'exp(x)'", 3, "diverges towards x = inf"),
        ("--weight student-t --df 1 --g x", 3, "diverges towards x = -inf"),
        ("--weight normal --loc 50 --g '1/(x - 2)'", 3, "diverges at x = 2."),
        ("--weight student-t --df 1 --g 'x*sin(x)'", 4, "seems to diverge towards"),
        ("--weight poisson --mean 4 --g 'factorial(x)'", 3, "diverges towards x = inf"),
        ("--weight zipf.toml --g 'x^2'", 3, "diverges towards x = inf"),
        ("--tabulated tent.txt --g '1/(x - 0.1234)'", 3, "diverges at x = 0.1234"),
        ("--weight poisson --mean 4 --g '1/(x - 300)'", 2, "no value at x = 300"),
        ("--weight normal --g 'log(x)'", 2, "no value at x = -"),
        ("--density 'x' --support -1 2 --g 1", 3, "negative"),
        ("--weight uniform --g 1/x --certify", 4, "near x = 0"),
    ],
)
def test_an_integral_that_does_not_exist_is_refused_with_its_place(cli, line, code, words):
    cli(f"integrate {line} --tol 1e-6", files=FILES).refused(code, words)


def test_an_integrand_with_values_at_the_integers_alone_brings_a_warning(cli):
    done = cli("integrate --weight geometric --p 1/2 --g 'sum(1/k for k in range(1, x + 1))' --tol 1e-12")
    assert float(done.column("value")[-1]) == pytest.approx(2 * math.log(2), rel=1e-15) and "no bound" in done.err


def test_python():
    result = cgq.integrate("gamma", "x > c", shape=1, c=Fraction(1, 3), rtol=1e-12)
    assert float(result) == result.value == pytest.approx(math.exp(-1 / 3), rel=1e-15) and not result.is_gauss_sum
    assert pickle.loads(pickle.dumps(result)).columns == result.columns
    assert cgq.integrate("normal", "x^4", n=3).value == 3
    with pytest.raises(cgq.InputError, match="g is missing"):
        cgq.integrate("normal", tol=1e-9)


@pytest.mark.parametrize(
    ("weight", "true", "warnings"),
    [
        ({"weight": "uniform"}, math.sin(1), 1),
        ({"weight": "poisson", "mean": 1}, math.exp(math.cos(1) - 1) * math.cos(math.sin(1)), 1),
        ({"tabulated": [(0, 1), (1, 1)]}, math.sin(1), 1),
        ({"samples": [0, 1]}, (1 + math.cos(1)) / 2, 0),
    ],
)
def test_a_python_function_is_only_sampled(weight, true, warnings):
    result = cgq.integrate(g=gmpy2.cos, tol=1e-12, **weight)
    assert result.value == pytest.approx(true, rel=1e-11) and len(result.warnings) == warnings
