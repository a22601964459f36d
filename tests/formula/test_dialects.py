"""A formula in another notation is refused, with the same formula in cgq's as a hint."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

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
    ],
)
def test_the_hint_is_the_same_formula(theirs, ours):
    assert hint(theirs) == ours


@pytest.mark.parametrize(
    "text",
    [
        *("1/2x", "e^2x", "LOG(x)", "Log[2, x]", "Gamma[2, x]", "EllipticK(x)", "1d-3*x", "1 000", "sin x"),
        *("exp(-t*x)", "exp(-t*u)", "np.sinc(x)", "gama(x)", "np.where(x)", "x!!", "x" * 500 + "["),
    ],
)
def test_no_hint_for_what_has_two_readings_or_none(text):
    assert hint(text) is None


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
