"""A formula in another notation is refused, with the same formula in cgq's as a hint."""

import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from cgq.formula.accuracy import approximate
from cgq.formula.dialects import function_hint
from cgq.formula.functions import FUNCTIONS
from cgq.formula.interpreter import Formula, FormulaError


def hint(text, names=("x", "a")):
    with pytest.raises(FormulaError) as caught:
        Formula(text, "--density", names)
    return str(caught.value).partition("\nPerhaps you mean: ")[2] or None


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("np.exp(-x**2)", "exp(-x**2)"),
        ("lambda t: math.sqrt(1 - t*t) / np.pi", "sqrt(1 - x*x) / pi"),
        ("scipy.special.kv(0, x) * np.arctan(b*x)", "besselk(0, x) * atan(b*x)"),
        ("stats.norm.pdf(x) * special.i0(a*x)", "dnorm(x) * besseli(0, a*x)"),
        ("np.where((x > 0) & (x < 1), np.maximum(x, a), 0)", "(max(x, a) if (x > 0) and (x < 1) else 0)"),
        ("x.^2.*exp(-x)./(1 + 0.5*x)", "x^2*exp(-x)/(1 + 0.5*x)"),
        ("@(u) normcdf(u).^2;", "pnorm(x)^2"),
        ("t -> exp.(-t.^2)", "exp(-x^2)"),
        ("x^2 Exp[-x] BesselK[0, 2 x] / Sqrt[2 Pi]", "x^2*exp(-x)*besselk(0, 2*x) / sqrt(2*pi)"),
        ("E^(-x) EllipticK[x] ArcSin[x]", "e^(-x)*ellipk(x)*asin(x)"),
        ("function(z) ifelse(z > 1, besselK(z, 1/3), 0)", "(besselk(1/3, x) if x > 1 else 0)"),
        (r"\frac{1}{\sqrt{2\pi}} e^{-x^2}", "((1)/(sqrt(2*pi)))*e^(-x^2)"),
        ("f(x) = 6x(1-x)", "6*x*(1-x)"),
        ("exp(-|x|)", "exp(-abs(x))"),
        ("x\u00b2 \u221a(2\u03c0)", "x^2*sqrt(2*pi)"),
        ("exp(-a*t)", "exp(-a*x)"),
        ("EXP(-X)", "exp(-x)"),
        ("BESSELK(X, 2)", "besselk(2, x)"),
        ("np.square(x)**3", "((x)^2)**3"),
    ],
)
def test_the_hint_is_the_same_formula(theirs, ours):
    assert hint(theirs) == ours


@pytest.mark.parametrize(
    "text",
    [
        *("1/2x", "e^2x", "LOG(x)", "Log[2, x]", "Gamma[2, x]", "EllipticK(x)", "1d-3*x", "1 000", "sin x"),
        *("ATAN2(x, 2)", "sympy.jn(1, x)", "stats.gamma(x)", "np.max(x, 0)", "x.^2.^3", "x\u00b2\u00b3", "2x!"),
        *(r"\sqrt[3]{x}", r"\lfloor x \rfloor", r"x \frac12", "x[0]", "special.gammainc(a, x)", "expint(x)"),
        *("exp(-t*x)", "exp(-t*u)", "np.sinc(x)", "gama(x)", "np.where(x)", "x!!", "x" * 500 + "["),
    ],
)
def test_no_hint_for_what_has_two_readings_or_none(text):
    assert hint(text) is None


def value(text):
    formula = Formula(text, "test", ["a"], "x")
    return float(approximate(lambda arithmetic: formula.evaluate(arithmetic, {"x": mpq(3, 10), "a": mpq(5, 2)})))


@pytest.mark.parametrize(
    "call",
    [
        *(
            f"{name}(x)"
            for name in ["gammaln", "loggamma", "psi", "expi", "exp1", "ndtr", "ndtri", "expit", "logit", "log_ndtr"]
        ),
        *(f"{name}(x)" for name in ["i0", "i1", "k0", "k1", "j0", "y1", "ellipk", "ellipe", "erfcx"]),
        *(f"{name}(a, x)" for name in ["iv", "jv", "kv", "yv", "gammaincc", "betaln", "stdtr", "agm"]),
        "betainc(a, 2, x)",
    ],
)
def test_a_hint_has_the_value_of_scipys_function(call):
    truth = eval(f"special.{call}", {"special": special, "x": 0.3, "a": 2.5})
    assert value(hint(f"special.{call}")) == pytest.approx(truth, rel=1e-13, abs=0)


def message(text):
    with pytest.raises(FormulaError) as caught:
        Formula(text, "--density", variable="x")
    return str(caught.value)


def test_a_name_of_several_functions_is_explained():
    assert "pgamma(x, a)" in message("gammainc(2, x)") and "expint(x) is e1(x)" in message("expint(x)")
    assert value("pgamma(x, a)") == pytest.approx(special.gammainc(2.5, 0.3), rel=1e-14)


def test_no_other_function_of_scipy_or_r_is_taken_for_a_typo():
    theirs = {*dir(special), "dgamma", "qgamma", "dbeta", "dchisq", "plnorm", "dlogis", "trigamma", "betainv", "sind"}
    assert [name for name in theirs - set(FUNCTIONS) if "Did you mean" in function_hint(name)] == []


@pytest.mark.parametrize("typo", ["gama", "gammma", "gamam", "gemma"])
def test_a_typo_is_corrected(typo):
    assert "Did you mean gamma?" in message(f"{typo}(x)")


def test_moments_and_numbers_have_hints_too():
    assert hint("(2n)!/n!", ["r"]) == "factorial(2*r)/factorial(r)"
    assert hint("np.pi/2", []) == "pi/2"
    assert hint("3 cm", []) is None


def test_the_command_shows_the_place_and_the_hint(cli):
    done = cli("rule --density 'np.exp(-t**2)' --support 0 1 -n 2")
    assert done.code == 2
    assert "position 3" in done.err and done.err.endswith("Perhaps you mean: exp(-x**2)\n")


_PIECES = ["x", "t", "np.", "Exp", "where", "i0", "[", "]", "(", ")", "{", "}", ",", ".^", "2", " ", "|", "!", "\\frac"]


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(_PIECES), max_size=8).map("".join))
def test_any_text_is_read_or_refused(text):
    try:
        assert Formula(text, "--density", ["x"]).text == text
    except FormulaError as error:
        assert str(error).startswith("--density, position")
