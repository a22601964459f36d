"""The proof for densities: its enclosures, what it refuses, and the tables that rest on it."""

import gmpy2
import mpmath as mp
import pytest
from flint import arb
from gmpy2 import mpq
from known_moments import FAMILIES
from random_densities import random_case
from reference import assert_rule

import cgq
from cgq.enclosure import ellipses
from cgq.enclosure.balls import Balls, to_ball, working_precision
from cgq.formula.arithmetic import constant
from cgq.formula.interpreter import Formula
from cgq.formula.judge import Judge
from cgq.progress import silent
from cgq.proof.density import proved_integrals
from cgq.proof.density.proved_integrals import CurveOnInterval, enclose_integrals
from cgq.proof.density.proved_panels import ProvedPanel
from cgq.proof.density.proved_tails import ProvedTail
from cgq.proof.sampled import enclosed_moments
from cgq.tables import compute, settling
from cgq.tables.request import Request
from cgq.weights.named import catalogue
from cgq.weights.sources import resolve
from cgq.weights.spec import real

BITS = 70


def integrand(text, support, nonnegative=True):
    formula = Formula(text, "--density", ["x"])
    ends = (real(end, "--support", infinite=True) for end in support.split())
    return CurveOnInterval(lambda arithmetic, x: formula.evaluate(arithmetic, {"x": x}), *ends, nonnegative)


def closed(text, r=0):
    with working_precision(4 * BITS):
        return to_ball(Formula(text, "truth", ["r"]).evaluate(Balls(), {"r": mpq(r)}))


def assert_holds(ball, truth, bits=BITS):
    """The truth is a far narrower ball, or a number from mpmath."""
    with working_precision(300):
        if not isinstance(truth, arb):
            truth = arb(mp.nstr(mp.mpf(truth), 80)) * arb(1, 1e-70)
        assert ball.overlaps(truth), (ball, truth)
        assert bits is None or ball.rad() <= abs(truth).upper() * arb((1, 4 - bits)), (ball, truth)


MOMENTS = [
    # tails
    ("exp(-x^4)", "0 inf", "gamma((r+1)/4)/4"),
    ("exp(x)", "-inf 0", "(-1)^r*gamma(r+1)"),
    ("exp(-x^0.3)", "0 inf", "gamma((r+1)/0.3)/0.3"),
    ("exp(-log(x)^2/2)/x", "0 inf", "sqrt(2*pi)*exp(r^2/2)"),
    ("(1+x)^-3.01", "0 inf", "beta(r+1, 2.01-r)"),
    ("x^-5*exp(-1/x)", "0 inf", "gamma(4-r)"),
    ("log(x)^1.5/x^4", "1 inf", "gamma(2.5)/(3-r)^2.5"),
    # singular ends, at rational and irrational places
    ("x^-0.999*(1-x)^-0.5", "0 1", "beta(r+0.001, 0.5)"),
    ("x^pi*(1-x)^(1/pi-1)", "0 1", "beta(r+pi+1, 1/pi)"),
    ("log(x)^2/sqrt(x)", "0 1", "2/(r+1/2)^3"),
    ("(-log(x))^-0.5", "0 1", "sqrt(pi/(r+1))"),
    ("1/sqrt(2-x^2)", "0 sqrt(2)", "2^(r/2)*beta((r+1)/2, 1/2)/2"),
    ("x/(exp(x)-1)", "0 inf", "gamma(r+2)*zeta(r+2)"),
    # kinks, jumps and singular points inside
    ("floor(x)", "0 9", "sum(9^(r+1)-k^(r+1) for k in range(1, 9))/(r+1)"),
    ("(2-x^2)^-0.25 if x^2 < 2 else 0", "0 inf", "2^(r/2+1/4)*beta((r+1)/2, 3/4)/2"),
    ("x^3 + x < 2 and exp(x) > 2", "0 5", "(1-log(2)^(r+1))/(r+1)"),
    # peaks that no grid sees
    ("1+e^(-(x^2-20*x+100)/1e-10)", "0 30", "30^(r+1)/(r+1) + sqrt(pi)*1e-5*(10^r + (r==2)*5e-11)"),
    ("(x*exp(1-x))^1e6", "0 inf", "exp(1e6+lgamma(1e6+r+1)-(1e6+r+1)*log(1e6))"),
    # special functions
    ("erfc(x)", "0 inf", "gamma(r/2+1)/((r+1)*sqrt(pi))"),
    ("e1(x)", "0 inf", "gamma(r+1)/(r+1)"),
    ("besselk(0, x)", "0 inf", "2^(r-1)*gamma((r+1)/2)^2"),
    ("ai(x)", "0 inf", "gamma(r+1)/(3^(r/3+1)*gamma(r/3+1))"),
]
MASSES = [
    ("(x/0.66)^1e7*exp(1e7*(1-x/0.66))", "0 inf", "0.66*exp(1e7+lgamma(1e7+1)-(1e7+1)*log(1e7))"),
    ("1/(x*log(x)^2)", "0 1/2", "1/log(2)"),
    ("-log(sin(x))", "0 pi", "pi*log(2)"),
    ("sqrt(tan(x))", "0 pi/2", "pi/sqrt(2)"),
    ("abs(x-pi)^-0.5", "0 4", "2*sqrt(pi)+2*sqrt(4-pi)"),
    ("(1+sin(x))*abs(x-cos(x))^-0.5", "0 pi", "2+2*sqrt(pi+1)"),
    ("exp(-abs(x-1))", "-inf inf", "2"),
    ("max(0, sin(x))*exp(-x)", "0 inf", "1/(2*(1-exp(-pi)))"),
    ("(x%1)*exp(-x)", "0 inf", "(e-2)/(e-1)"),
    ("floor(log2(x))", "1 20", "50"),
    ("(floor(1e4*x) == 3) + exp(-x)", "0 inf", "1.0001"),
    ("exp(-x-exp(-x))", "-inf inf", "1"),
    ("sqrt(exp(-(x-1e5)^2))", "-inf inf", "sqrt(2*pi)"),
    ("exp(-x^2)*(1+erf(3*x))", "-inf inf", "sqrt(pi)"),
    ("1-tanh(x)^2", "-inf inf", "2"),
    ("x^4-4*x^2+4", "0 2", "56/15"),
    ("1/(2*pi)+cos(x)/(2*pi)", "0 2*pi", "1"),
    ("cosh(1)-cosh(x)", "-1 1", "2/e"),
    ("(x*cos(x)-sin(x))/-x^2", "0 2", "1-sin(2)/2"),
    ("1/sinh(x)^2-1/x^2+1", "0 1", "2-coth(1)"),
    ("expm1(1e-60*x)", "0 1", "5e-61*(1+1e-60/3)"),
    ("exp(-1e8*(x-99)^2)+x*(coth(400*x)-1)", "0 inf", "sqrt(pi)/1e4+(pi/800)^2/3"),
    ("acos(x)", "-1 1", "pi"),
    ("lgamma(x)", "0 1", "log(2*pi)/2"),
    ("besseli(0, x)*exp(-2*x)", "0 inf", "1/sqrt(3)"),
    ("j1(x)", "0 3", "1-j0(3)"),
    ("1-pchisq(x, 3)", "0 inf", "3"),
    ("dnorm(x)/(1-pnorm(x))", "0 30", "-log(2*pnorm(-30))"),
    ("1+(-1)^floor(x)", "0 7", "8"),
    ("ellipk(x)", "0 1", "2"),
]


@pytest.mark.parametrize(("text", "support", "moment"), MOMENTS)
def test_enclosures_hold_the_moments_tightly(text, support, moment):
    for r, ball in enumerate(enclose_integrals(integrand(text, support), 3, BITS).values):
        assert_holds(ball, closed(moment, r))


@pytest.mark.parametrize(("text", "support", "mass"), MASSES)
def test_enclosures_hold_the_mass_tightly(text, support, mass):
    assert_holds(enclose_integrals(integrand(text, support), 1, BITS).values[0], closed(mass))


@pytest.mark.parametrize("seed", range(12))
def test_random_densities(seed):
    case = random_case(seed)
    balls = enclose_integrals(integrand(case.spellings[0], " ".join(case.support)), 3, BITS).values
    for r in (0, 2):
        assert_holds(balls[r], case.moment(r))


@pytest.mark.parametrize("name", [name for name in FAMILIES if "density" in catalogue.find(name).formulas])
def test_every_catalogue_density_whole_and_cut_in_two(name):
    family, cut = FAMILIES[name], "1.1" if name == "pareto" else "0.4"

    def second_moment(**options):
        weight = resolve(Request(weight=name, parameters=family.typical, **options), Judge(), silent)
        with working_precision(30):
            return to_ball(enclosed_moments(weight.measure, 3)[2])

    truth = family.moments(family.typical)(2)
    assert_holds(second_moment(), truth, 28)
    assert_holds(second_moment(support=("-inf", cut)) + second_moment(support=(cut, "inf")), truth, 28)


@pytest.mark.parametrize(
    ("text", "support", "mass"), [("x^-0.5*(1+x)^-2", "0 inf", "pi/2"), ("exp(-abs(x-1))", "-inf inf", "2")]
)
def test_no_piece_can_be_left_out(monkeypatch, text, support, mass):
    parts = []
    for kind in (ProvedPanel, ProvedTail):

        def record(piece, allowed, enclose=kind.enclose):
            parts.append((piece, (result := enclose(piece, allowed))[0][0]))
            return result

        monkeypatch.setattr(kind, "enclose", record)
    assert_holds(enclose_integrals(integrand(text, support), 1, BITS).values[0], closed(mass))
    with working_precision(4 * BITS):
        noticed = [piece for piece, _ in parts if not sum(v for p, v in parts if p is not piece).overlaps(closed(mass))]
    assert sum(isinstance(piece, ProvedPanel) for piece in noticed) >= 4
    assert sum(isinstance(piece, ProvedTail) for piece in noticed) == (2 if "^-2" in text else 0)


def test_the_quadrature_error_cannot_be_left_out(monkeypatch):
    runge = integrand("1/(1+25*x^2)", "-1 1")
    assert_holds(enclose_integrals(runge, 1, BITS).values[0], closed("2*atan(5)/5"))
    monkeypatch.setattr(ellipses, "errors", lambda *_: [arb(0)])
    monkeypatch.setattr(ellipses, "rule_size", lambda gain: round(gain / 2))
    assert not enclose_integrals(runge, 1, BITS).values[0].overlaps(closed("2*atan(5)/5"))


@pytest.mark.parametrize(("text", "support", "moment"), MOMENTS[:13])
def test_bounds_hold_where_they_are_all_that_counts(monkeypatch, text, support, moment):
    """With few bits and rules of two nodes, the remainders are not lost among the true digits."""
    monkeypatch.setattr(ellipses, "rule_size", lambda gain: 2)
    monkeypatch.setattr(proved_integrals, "_SHARE_BITS", 0)
    monkeypatch.setattr(proved_integrals, "GUARDS", (1,))
    for r, ball in enumerate(enclose_integrals(integrand(text, support), 3, 2).values):
        assert ball.overlaps(closed(moment, r))


def test_a_signed_curve_to_a_tolerance():
    curve, tolerance = integrand("cos(3*x)*exp(-x^2)", "-inf inf", nonnegative=False), mpq(1, 10**12)
    found = enclose_integrals(curve, 1, 500, tolerance=tolerance)
    assert found.values[0].overlaps(closed("sqrt(pi)*exp(-9/4)"))
    assert found.values[0].rad() < 1e-12 and 0 < found.samples < 500


def test_moments_about_a_centre_and_hints_that_are_no_use():
    curve = integrand("1/sqrt(x)", "0 4")._replace(breaks=[constant(mpq(k)) for k in (9, 4, 1, 1, -2)])
    assert_holds(enclose_integrals(curve, 2, BITS, mpq(1)).values[1], closed("4/3"))


@pytest.mark.parametrize(
    ("text", "support", "error", "words"),
    [
        ("1+1/x", "0 1", cgq.AccuracyError, "integral converges near x = 0"),
        ("1/(1+abs(x))", "-inf 0", cgq.AccuracyError, "converges as x tends to -inf"),
        ("2+gamma_inc(x, x)", "1 2", cgq.AccuracyError, "position 3: cgq has no bound on gamma_inc"),
        ("exp(-x)/abs(cos(x))^0.5", "0 inf", cgq.AccuracyError, "tends to inf.\n.*position 8"),
        ("exp(-x)+exp(-2*x)^0.5*cos(x)", "0 inf", cgq.AccuracyError, "not negative as x tends to inf"),
        ("1-1.000001*exp(-1e12*(x-pi)^2)", "0 9", cgq.NoRuleError, "negative at x = 3.14159"),
        ("exp(-x)-1e-90*exp(-x/2)", "0 inf", cgq.NoRuleError, "negative"),
        ("sqrt(abs(x-3)-1e-30)", "0 9", cgq.InputError, "position 1: a negative number"),
    ],
)
def test_a_refusal_names_the_place_and_the_part(text, support, error, words):
    with pytest.raises(error, match=words):
        enclose_integrals(integrand(text, support), 1, BITS)


@pytest.mark.parametrize(
    "line",
    [
        "rule --density 'x^-0.3*cos(x)' --support 0 1 -n 5 --kind lobatto --normalize --extra log",
        "rule --density 'cos(x)' --support -pi/2 pi/2 -n 7 --kind kronrod --loc 2 --scale -3",
        "rule --density 'exp(-x^3)' --support 0 inf -n 4 --kind radau --normalize --extra scaled --digits 40",
        "rule --weight normal --support -1 2 -n 3 --kind anti-gauss",
        "rule --density 'exp(-x)' --support 0 1 -n 3 --kind patterson",
        "recurrence --weight gamma --shape 2.5 --support 1 inf -n 4 --loc 1e9",
        "moments --density 'exp(-x^4)' --support -inf inf --count 5",
        "moments --weight lognormal --sigma 0.5 --method stieltjes --count 3 --loc -1",
    ],
)
def test_every_kind_of_table_is_proved(cli, line):
    plain, proved = (cli(line, *flag, "--format", "json").json for flag in ([], ["--certify"]))
    assert proved["guarantee"] == "proved" and proved["bounds"]
    assert all(proved[key] == plain[key] for key in proved["bounds"])


@pytest.mark.parametrize("height", ["1e3", "1e-8"])
def test_a_table_that_missed_some_mass_is_never_printed(monkeypatch, height):
    """The survey is of another density, so it knows nothing of the peak."""
    plain = resolve(Request(density="exp(-x)", support=("0", "inf")), Judge(), silent).measure
    route = compute.route_for(plain)
    monkeypatch.setattr(compute, "route_for", lambda measure, *_: route._replace(measure=measure))
    monkeypatch.setattr(settling, "_RECOMPUTATIONS", 0)
    with pytest.raises(cgq.AccuracyError, match="contradicts"):
        cgq.rule(density=f"exp(-x)+{height}*exp(-((x-3.3)/1e-5)^2)", support=(0, "inf"), n=2, certify=True)


def test_the_proof_goes_on_where_samples_cannot():
    """Half of this mass lies below 1e-(3e24), beyond MPFR's range."""
    options = {"density": "x^(1e-25-1)", "support": (0, 1), "n": 2}
    with pytest.raises(cgq.AccuracyError, match="too slowly"):
        cgq.rule(**options)
    rule = cgq.rule(**options, certify=True)
    assert rule.guarantee == "proved"
    assert_rule(rule, lambda r: 1 / (r + mp.mpf(10) ** -25), start=120)


@pytest.mark.parametrize(
    ("text", "support", "moment"),
    [
        ("exp(-x)+exp(-x)*cos(x)", "0 inf", lambda r: mp.factorial(r) * (1 + mp.re(mp.mpc(1, -1) ** (-r - 1)))),
        ("1/(1+exp(x^1e5))", "0 inf", lambda r: mp.gamma(s := mp.mpf(r + 1) / 10**5) * mp.altzeta(s) / 10**5),
        ("gamma_inc(x, 2)", "0 1", lambda r: mp.quad(lambda x: x**r * mp.gammainc(x, 2), (0, 1), maxdegree=4)),
    ],
)
def test_a_common_factor_a_huge_power_and_x_in_a_parameter(text, support, moment):
    table = cgq.moments(density=text, support=support.split(), count=2, certify=True)
    with mp.workdps(25):
        assert table.moments == (float(moment(0)), float(moment(1)))


def test_a_level_tail_takes_few_panels():
    found = enclose_integrals(integrand("exp(x)/(1+exp(x))*(1+x^2)^-9", "-inf inf"), 1, BITS)
    assert_holds(found.values[0], closed("beta(1/2, 17/2)/2"))
    assert found.samples < 2000


def test_what_has_no_formula_or_no_exact_form_is_refused(cli):
    with pytest.raises(cgq.AccuracyError, match="Python function"):
        cgq.rule(density=gmpy2.exp, support=(0, 1), n=2, certify=True)
    cli("moments --density 'cos(x)/8' --support 0 pi/2 --count 1 --digits 2 --certify").refused(4, "tie")
