import math

import gmpy2
import mpmath as mp
import pytest
from known_moments import expansion
from random_densities import random_case
from reference import assert_rounded, assert_rule

import cgq
from cgq.engine.density.validity import DensitySurvey

LINE, HALF = ("-inf", "inf"), (0, "inf")


def gaussian(centre, width=1):
    """Return the moments of exp(-((x - centre) / width)^2)."""
    return lambda r: (
        mp.mpf(width)
        * expansion(r, mp.mpf(centre), mp.mpf(width), lambda j: 0 if j % 2 else mp.gamma(mp.mpf(j + 1) / 2))
    )


def pieces(*parts):
    """Return the moments of a density that is constant on each (low, high, height)."""
    return lambda r: mp.fsum(h * (mp.mpf(b) ** (r + 1) - mp.mpf(a) ** (r + 1)) / (r + 1) for a, b, h in parts)


def abs_sine(r):
    """Integrate x^r |sin x| e^-x over one period after another."""
    z = mp.mpc(1, -1)
    edges = [
        mp.im(
            mp.exp(-z * k * mp.pi) * mp.fsum(mp.ff(r, j) * (k * mp.pi) ** (r - j) / z ** (j + 1) for j in range(r + 1))
        )
        for k in range(90)
    ]
    return mp.fsum(abs(a - b) for a, b in zip(edges, edges[1:]))  # noqa: RUF007


CASES = [
    ("x^-0.9", (0, 1), lambda r: 1 / (r + mp.mpf("0.1"))),
    ("(1-x)^-0.9", (0, 1), lambda r: mp.beta(r + 1, mp.mpf("0.1"))),
    ("(x-0.1)^-0.99", (0.1, 1.1), lambda r: expansion(r, mp.mpf("0.1"), 1, lambda j: 1 / (j + mp.mpf("0.01")))),
    ("log(x)^2", (0, 1), lambda r: 2 / mp.mpf(r + 1) ** 3),
    ("-log(1-x)", (0, 1), lambda r: mp.harmonic(r + 1) / (r + 1)),
    ("x/(exp(x)-1)", HALF, lambda r: mp.gamma(r + 2) * mp.zeta(r + 2)),
    ("exp(x)", ("-inf", 0), lambda r: (-1) ** r * mp.factorial(r)),
    ("exp(-x^0.1)", HALF, lambda r: 10 * mp.gamma(10 * r + 10)),
    ("1/(1+x)^11.5", HALF, lambda r: mp.beta(r + 1, 10.5 - r)),
    ("exp(-x*1e300)", (0, 1), lambda r: mp.factorial(r) / mp.mpf(10) ** (300 * r + 300)),
    ("x^400*exp(-x)", HALF, lambda r: mp.gamma(r + 401)),
    ("exp(-(x-1e6)^2*1e6)", LINE, gaussian("1e6", "1e-3")),
    ("exp(-1e12*(x^2-1.4*x+0.49))", LINE, gaussian("0.7", "1e-6")),
    ("exp(-x^2)+1e-30*exp(-(x-1e4)^2*1e8)", LINE, lambda r: gaussian(0)(r) + gaussian("1e4", "1e-4")(r) / 10**30),
    ("exp(-x^2)+exp(-(x*1e40)^2)*1e38", LINE, lambda r: gaussian(0)(r) + gaussian(0, "1e-40")(r) * 10**38),
    ("exp(-x^2)+exp(-x^2/1e40)/1e150", LINE, lambda r: gaussian(0)(r) + gaussian(0, "1e20")(r) / 10**150),
    (
        "sum(exp(-(x-1000*k)^2) for k in range(1, 4))+exp(-x)",
        HALF,
        lambda r: sum(gaussian(1000 * k)(r) for k in (1, 2, 3)) + mp.factorial(r),
    ),
    (
        "exp(-x) + (x/1000)^1e7*exp(1e7-1e4*x)",
        HALF,
        lambda r: (
            mp.factorial(r) + mp.exp(mp.loggamma(10**7 + r + 1) + 10**7 * (1 - mp.log(10**7))) / 10 ** (4 * r + 4)
        ),
    ),
    ("1 if x < 1/3 else 2", (0, 1), lambda r: pieces((0, mp.mpf(1) / 3, 1), (mp.mpf(1) / 3, 1, 2))(r)),
    ("1 + (x^2 > 2)", (0, 2), lambda r: pieces((0, 2, 1), (mp.sqrt(2), 2, 1))(r)),
    ("floor(x) + 1", (0, 20), pieces(*((k, k + 1, k + 1) for k in range(20)))),
    ("abs(x-5) < 1e-9", (0, 10), pieces(("4.999999999", "5.000000001", 1))),
    ("1 + (x^2 - 10*x + 25 < 1e-12)", (0, 9), pieces((0, 9, 1), ("4.999999", "5.000001", 1))),
    ("abs(x-2)^-0.5", (1, 3), lambda r: expansion(r, 2, 1, lambda j: 0 if j % 2 else 2 / (j + mp.mpf(0.5)))),
    ("max(0, 1-x^2)", LINE, lambda r: 0 if r % 2 else mp.mpf(4) / ((r + 1) * (r + 3))),
    ("abs(sin(x))*exp(-x)", HALF, abs_sine),
    ("exp(-x^2)+e^(-(x^2-20*x+100)/1e-10)", LINE, lambda r: gaussian(0)(r) + gaussian(10, "1e-5")(r)),
    ("1e20*x^(1e20-1)*exp(-x^1e20)+exp(-x)", HALF, lambda r: mp.gamma(1 + mp.mpf(r) / 10**20) + mp.factorial(r)),
    *(
        (
            f"exp(-x)+{p}/(x^{p}+x^-{p})",
            HALF,
            lambda r, p=p: mp.factorial(r) + mp.pi / 2 / mp.cos(mp.pi * (r + 1) / 2 / mp.mpf(p)),
        )
        for p in ("60", "4e4", "1e20")
    ),
    ("exp(-x^1e8)", HALF, lambda r: mp.gamma(mp.mpf(r + 1) / 10**8) / 10**8),
    ("1/(1+exp(x^1e5))", HALF, lambda r: mp.gamma(s := mp.mpf(r + 1) / 10**5) * mp.altzeta(s) / 10**5),
    ("exp(-x)+x^1e8*exp(-x)/gamma(1e8+1)", HALF, lambda r: mp.factorial(r) + mp.rf(10**8 + 1, r)),
    ("(1-cos(x))/x^2*exp(-x)*x^2", HALF, lambda r: mp.factorial(r) * (1 - mp.re(mp.mpc(1, -1) ** (-r - 1)))),
    (
        "1 + (((((((6.75*x^2*(1-x))^8)^8)^8)^8)^8)^8)^8",
        (0, 1),
        lambda r: mp.mpf(1) / (r + 1) + mp.mpf(6.75) ** 8**7 * mp.beta(2 * 8**7 + r + 1, 8**7 + 1),
    ),
]


@pytest.mark.parametrize(("density", "support", "moment"), CASES, ids=[case[0] for case in CASES])
def test_against_closed_form_moments(density, support, moment):
    rule = cgq.rule(density=density, support=support, n=5)
    assert_rule(rule, moment, start=60)
    assert not any("taken to equal" in warning for warning in rule.warnings)


@pytest.mark.parametrize("seed", [1, 4, 7, 10])
def test_every_spelling_gives_the_one_table(seed):
    case = random_case(seed)
    first, *others = (cgq.rule(density=text, support=case.support, n=case.n) for text in case.spellings)
    assert_rule(first, case.moment, start=60)
    assert all(other.columns == first.columns for other in others)


@pytest.mark.parametrize(
    ("cancelling", "plain", "support"),
    [
        ("x*(1+coth(500*x))", "2*x/(-expm1(-1000*x))", (-1, 1)),
        ("exp(-2*x)*(1+erf(3*x))", "exp(-2*x)*erfc(-3*x)", LINE),
        ("1-tanh(x)^2", "sech(x)^2", (1000, "inf")),
        ("1-1/(1+exp(-x))", "plogis(-x)", (2000, 2001)),
        ("(1-pnorm(x))/(1-pnorm(50))", "pnorm(-x)/pnorm(-50)", (50, 50.1)),
        ("(1 < x < 2)+1e-9*(1-tanh(x+3e4)^2)", "(1 < x < 2)+1e-9*sech(x+3e4)^2", LINE),
        ("(x-sin(x))/x^3", "sum((-x^2)^k/factorial(2*k+3) for k in range(24))", (0, 1)),
        ("(1-cos(x)-x^2/2+x^4/24)/x^6", "sum((-x^2)^k/factorial(2*k+6) for k in range(24))", (0, 1)),
        ("gamma_lower(x, 3)", "gamma(x)-gamma_inc(x, 3)", (1, 4)),
        ("pbeta(0.3, x, 2)", "0.3^x*(1+0.7*x)", (1, 2)),
        ("exp(x)/(1+exp(x))*(1+x^2)^-9", "(1+tanh(x/2))/2*(1+x^2)^-9", LINE),
    ],
)
def test_a_factor_that_cancels_or_overflows(cancelling, plain, support):
    first, second = (cgq.rule(density=text, support=support, n=3) for text in (cancelling, plain))
    assert (first.columns, first.warnings) == (second.columns, second.warnings)
    tiny = max(first.weights) == 0  # such weights earn the one warning that is allowed
    assert ["range of doubles" in warning for warning in first.warnings] == [True] * tiny


def test_a_tail_that_cancels_is_followed_as_far_as_a_large_table_needs():
    table = cgq.recurrence(density="1-tanh(x)^2", support=LINE, n=400)
    assert table.beta[1:] == cgq.recurrence("logistic", 400, scale=0.5).beta[1:]


def test_more_digits_find_a_lower_bump():
    moments = cgq.moments(density="1 + 1e-50*(abs(x-0.3) < 1e-9)", support=(0, 1), count=1, digits=62)
    assert_rounded(moments.columns["moment"], [1 + mp.mpf("2e-59")], 62)


@pytest.mark.parametrize(
    ("density", "support", "words"),
    [
        ("exp(-x^2)/sqrt(abs(cos(x)))", HALF, "and x = inf"),
        ("gamma_inc(x+1, x+1)", (0, 1), "no bound on gamma_inc"),
        ("1 + 1e400*(0.3-1e-400 < x < 0.3+1e-400)", (0, 1), "x = 0.3"),
    ],
)
def test_a_place_with_no_bound_is_named(density, support, words):
    try:
        said = " ".join(cgq.rule(density=density, support=support, n=1).warnings)
    except cgq.AccuracyError as error:
        said = str(error)
    assert "no bound" in said and words in said


@pytest.mark.parametrize(("power", "degree"), [(1, 4), (2, 5)])
def test_a_logarithm_decides_a_borderline_moment(power, degree):
    options = {"support": LINE, "n": 3, "kind": "radau", "fixed": 0}
    assert cgq.rule(density=f"1/((2+x^2)^3*log(2+x^2)^{power})", **options).degree == degree


def test_a_function_on_the_borderline_is_refused():
    with pytest.raises(cgq.NoRuleError, match="no moment of order 5"):
        cgq.rule(density=lambda x: 1 / (x**6 * gmpy2.log(x)), support=(2, "inf"), n=3)


@pytest.mark.parametrize("n", [23, 24, 150])
def test_both_sides_of_the_forecast(n):
    sampled = cgq.recurrence(density="(1-x)^0.3*(1+x)^-0.4", support=(-1, 1), n=n)
    assert sampled.columns == cgq.recurrence("jacobi", n, parameters={"alpha": "0.3", "beta": "-0.4"}).columns


def test_many_nodes_and_digits():
    sampled = cgq.recurrence(density="exp(-x^2)", support=HALF, n=60, digits=45)
    assert sampled.columns == cgq.recurrence("half-hermite", 60, digits=45).columns


def test_an_irrational_singular_end():
    moments = cgq.moments(density="cos(x)^-0.9", support=("-pi/2", "pi/2"), count=2, digits=30)
    assert_rounded(moments.columns["moment"], [mp.beta(0.5, mp.mpf("0.05")), 0], 30)


def test_truncation_does_not_rescale():
    rule = cgq.rule("exponential", 4, loc=1, scale=2, support=(2, 5))
    assert_rule(rule, lambda r: expansion(r, 1, 2, lambda j: mp.gammainc(j + 1, 0.5, 2)))


def test_truncation_gives_a_heavy_tail_all_its_moments():
    rule = cgq.rule("pareto", 6, shape=0.5, support=(0, 100))
    assert_rule(rule, lambda r: (mp.mpf(100) ** (r - 0.5) - 1) / (2 * r - 1))


@pytest.mark.parametrize("scale", [1, -1])
def test_a_power_law_over_a_hundred_orders_of_magnitude(scale):
    rule = cgq.rule(density="1/x^2", support=sorted((scale, scale * 10**100)), n=2)
    end = 10**100
    assert_rule(rule, lambda r: scale**r * (mp.log(end) if r == 1 else (mp.mpf(end) ** (r - 1) - 1) / (r - 1)))


def test_an_integral_surveys_its_density_once_and_says_so(cli, monkeypatch):
    surveys, survey = [], DensitySurvey.__init__
    monkeypatch.setattr(DensitySurvey, "__init__", lambda *arguments: surveys.append(survey(*arguments)))
    done = cli("integrate --density 'exp(-x)' --support 0 inf --g 'cos(x)' --tol 1e-9 -v")
    assert float(done.column("value")[-1]) == pytest.approx(0.5, rel=1e-9) and len(done.rows) > 2
    assert len(surveys) == 1 and done.err.startswith("surveying the density\n")


def test_zeta_in_a_density():
    moments = cgq.moments(density="zeta(x)", support=(2, 3), count=2, digits=20)
    with mp.workdps(30):
        truth = [mp.quad(mp.zeta, (2, 3)), mp.quad(lambda x: x * mp.zeta(x), (2, 3))]
    assert_rounded(moments.columns["moment"], truth, 20)


def test_a_slight_asymmetry_is_kept():
    assert cgq.rule(density="exp(-(x-1e-60)^2)", support=LINE, n=3).nodes[1] == 1e-60


def test_a_kink_where_an_argument_only_touches_its_limit(cli):
    touching, crossing = (cli(f"rule --density '{f}' --support 0 2 -n 3") for f in ("asin(sin(x))", "min(x, pi - x)"))
    assert touching.rows == crossing.rows


@pytest.mark.parametrize(
    ("density", "support", "code", "words"),
    [
        ("sin(x)", "0 4", 3, ["negative at x = 3."]),
        ("(x-0.5)^2 - 1e-10", "0 1", 3, ["negative at x = 0.5"]),
        ("1/x", "0 1", 3, ["not integrable at x = 0"]),
        ("1/(x-1/3)^2", "0 1", 3, ["not integrable at x = 0.3333"]),
        ("exp(x)", "0 inf", 3, ["not integrable"]),
        ("1/(1+x^2)^2", "-inf inf", 3, ["no moment of order 3", "Use -n 1"]),
        ("0", "0 1", 3, ["zero"]),
        ("sqrt(1-x)", "0 1.1", 2, ["no value at x = 1.0"]),
        ("1/(x*log(x)^2)", "0 0.5", 4, ["too slowly", "x = 0"]),
        ("x^(1e-25-1)", "0 1", 4, ["too slowly"]),
        ("1 - 2*exp(-1e16*(x-0.3)^2)", "0 1", 3, ["negative at x = 0.2999"]),
        ("(x-0.3123)^2 - 1e-20", "0 1", 3, ["negative at x = 0.3123"]),
        ("(100-x)*exp(-x^2)", "0 inf", 3, ["negative"]),
        ("sqrt(100-x)*exp(-x^2)", "0 inf", 2, ["no value"]),
        ("sin(x)^2/x^2", "0 inf", 4, ["cannot tell", "order 1"]),
        ("1/(x^4*log(x))", "2 inf", 3, ["no moment of order 3"]),
        ("1/((2+x^2)^2*log(2+x^2))", "-inf inf", 3, ["no moment of order 3"]),
        ("1/(x*log(1/x))", "0 0.5", 3, ["not integrable at x = 0"]),
        ("1", "1 0", 2, ["LO below HI"]),
    ],
)
def test_refusals(cli, density, support, code, words):
    cli(f"rule --density '{density}' --support {support} -n 2").refused(code, *words)


@pytest.mark.parametrize(
    ("density", "support", "mass"),
    [
        ("5*(floor((x - 6.28)/0.32) == 0)", LINE, 1.6),
        ("ceil((x + 2.34)*9/4.83)", (-2.34, 2.49), 24.15),
    ],
)
def test_a_jump_midway_between_two_others(density, support, mass):
    assert cgq.moments(density=density, support=support, count=1).moments == (mass,)


def test_samples_from_a_right_end_keep_more_bits_than_a_break_has():
    table = cgq.moments(density="1/(1+x)", support=(0, 1), count=1, digits=450, max_bits=1600)
    assert table.columns == cgq.moments(moment="log(2)", count=1, digits=450).columns


def test_a_sample_on_a_step_that_changes_nothing():
    rest = "5.3e-7/hypot(1, (x-3.23)/0.98)^32.86 + 9.5*exp((x-6.28)/0.76)/(1+exp((x-6.28)/0.76))^2"
    first, second = (
        cgq.rule(density=f"6.6*({box}) + {rest}", support=LINE, n=2)
        for box in ("floor((x-2.8)/0.2) == 0", "2.8 < x < 3")
    )
    assert first.columns == second.columns


def test_factors_that_overflow_though_their_product_does_not():
    law = {"weight": "normal-inverse-gaussian", "a": 1, "b": "0.999999999", "n": 1}
    assert cgq.rule(**law, method="stieltjes").columns == cgq.rule(**law).columns


@pytest.mark.parametrize(("power", "warned"), [(-0.25, False), (-0.49, True)])
def test_a_presumed_zero_is_named_if_it_could_change_a_digit(power, warned):
    rule = cgq.rule(density=f"(2*x + 1) * (1 + cos(x^2 + x))^{power}", support=(0, "(sqrt(1 + 8*pi) - 1)/2"), n=1)
    with mp.workdps(60):
        exponent = mp.mpf(str(power))
        assert_rounded(rule.columns["weight"], [2 ** (exponent + 1) * mp.beta(exponent + 0.5, 0.5)])
    assert ["cannot be told from 0" in warning for warning in rule.warnings] == [True] * warned


def test_a_tail_whose_series_cancels_does_not_hide_the_mass():
    """Near 0 the power's series has terms of 1e4000, beside which the true mass once looked like none."""
    density, m = "(3*x*exp(1 - 3*x))^360000 + x^3.5*exp(-x)", mp.mpf(360000)
    mass = mp.exp(m + mp.loggamma(m + 1) - (m + 1) * mp.log(m)) / 3 + mp.gamma(4.5)
    assert_rounded(cgq.moments(density=density, support=(0, "inf"), count=1).columns["moment"], [mass])
    for g in ("1", lambda x: math.cos(0 * x)):
        found = cgq.integrate(g=g, density=density, support=(0, "inf"), rtol=1e-10)
        assert found.value == pytest.approx(float(mass), rel=1e-10)
