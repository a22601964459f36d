import random

import gmpy2
import pytest
from gmpy2 import mpfr, mpq

from cgq.errors import CgqError
from cgq.formula import functions
from cgq.formula.accuracy import approximate
from cgq.formula.bounds.bound import Bounder
from cgq.formula.bounds.monomials import Opaque
from cgq.formula.bounds.regions import Scales, Stretch
from cgq.formula.bounds.table import PRIMITIVES
from cgq.formula.interpreter import Formula

BITS = 256
ONE_ARGUMENT = "exp log sin cos expm1 log1p sinh cosh tanh asin acos atan asinh acosh atanh erf erfc erfcx gamma lgamma"
ONE_ARGUMENT += " digamma zeta eint li2 ai j0 j1 y0 y1 abs floor sqrt ellipk ellipe lambertw qnorm"
FORMULAS = [f"{name}(x)" for name in ONE_ARGUMENT.split()] + [
    *("jn(5, x)", "jn(-3, x)", "yn(4, x)", "agm(2, x)", "agm(x, 1+x^2)", "gamma_inc(x, 2)", "gamma_lower(x, 3)"),
    *(f"{name}({a}, x)" for name in ("gamma_inc", "gamma_lower") for a in (0.3, 2.5, 40)),
    *(f"bessel{kind}({order}, x)" for kind in "ijky" for order in (0.3, -1.4, 7.5)),
    *("besselk(0, x)", "besselk(0.8, x)", "besseli(0, x)", "besselk(x, 2)", "pt(x, 0.5)", "pt(x, 30)"),
    *("pbeta(x, 0.5, 3)", "pbeta(x, 40, 7)", "hyp1f1(0.3, 1.7, x)", "hyp1f1(-1.2, 0.6, 3*x)"),
    *(f"hyp2f1(0.3, {b}, {c}, x)" for b, c in ((0.7, 1), (0.7, 2), (1.3, 0.9), (0.3, 2.4))),
    *("gamma_inc(0, x)", "gamma_inc(-1.5, x)", "x^x", "x^-0.9*(1+x)^pi", "(1+x^2)^-40", "log(x)^3/(1+log(x)^2)"),
    *("exp(-x^2)+exp(-(x-3)^2*9)+1/(1+exp(x))", "max(0, sin(x))*exp(-x)", "x/expm1(x)", "(x-sin(x))/x^3"),
    *("exp(-abs(x)^40/1e30)", "1/(1+exp(abs(x)^25/1e20-3))"),
    *("exp(-x-exp(-x))", "sqrt(1+sin(x))/(2+cos(3*x))", "sum(x^k/factorial(k) for k in range(12))", "x%0.7"),
]


def curve(text):
    formula = Formula(text, "test", ["x"])
    return lambda arithmetic, x: formula.evaluate(arithmetic, {"x": x})


def scales(anchor, start, way, length="inf", direction=1):
    return Scales(lambda bits: mpfr(mpq(anchor), bits), direction, mpfr(start), way, mpfr(length))


def random_region(rng):
    """Return a region, and a function from a share of it to x, tau and ell."""
    if rng.random() < 0.6:
        centre = mpfr(rng.choice((-1, 1, 1)) * 2 ** rng.uniform(-4, 5.5))
        radius = abs(centre) * 2 ** rng.uniform(-10, 0)
        return Stretch(centre, radius), lambda share: (centre + radius * (2 * share - 1), mpfr(2 * share - 1), 1)
    anchor, way, direction = rng.choice((0, 0, 1)), rng.choice((-1, 1)), rng.choice((-1, 1, 1))
    region = scales(anchor, 2 ** (way * rng.uniform(0, 4 if way > 0 else 9)), way, rng.choice((1, 3, "inf")), direction)

    def place(share):
        t = share * min(region.length, mpfr(2 if way > 0 else 9))
        return anchor + direction * region.start * gmpy2.exp(way * t), gmpy2.exp(-t), 1 + t / region.unit

    return region, place


def range_at(terms, tau, ell):
    """Return the least and the most that a sum of terms allows at one place."""

    def monomial_range(monomial):
        value = tau ** mpfr(monomial.power) * ell ** mpfr(monomial.logs) * (1 + gmpy2.log(ell)) ** monomial.loglogs
        parts = [(inner, (0, size) if unknown else (size, 0)) for (inner, unknown), size in monomial.exponent]
        return [value * gmpy2.exp(end) for end in total(parts)]

    def total(parts):
        corners = [[c * v for c in (a - r, a + r) for v in monomial_range(m)] for m, (a, r) in parts]
        return sum(map(min, corners)), sum(map(max, corners))

    return total(terms.items())


@pytest.mark.parametrize("text", FORMULAS)
def test_a_bound_holds_the_values(text, trials=12):
    function, rng, checked = curve(text), random.Random(text), 0
    bounder = Bounder(function)
    with gmpy2.context(precision=BITS):
        while checked < trials:
            region, place = random_region(rng)
            bound = bounder(region, BITS)
            for x, tau, ell in map(place, (0, rng.random(), 1) if bound.bounded else ()):
                try:
                    value = approximate(lambda arithmetic, x=x: function(arithmetic, mpq(x)), 100)
                except CgqError:
                    continue
                ranges, slack = [range_at(terms, tau, ell) for terms in bound.branches], abs(value) * 1e-12 + 1e-60
                assert any(low - slack <= value <= high + slack for low, high in ranges), (x, value, ranges)
                checked += 1


def test_every_primitive_has_an_entry():
    assert {name for name, function in functions.FUNCTIONS.items() if function.estimate} <= set(PRIMITIVES)


def test_a_primitive_with_no_entry_is_named(monkeypatch):
    monkeypatch.delitem(PRIMITIVES, "atan")
    with pytest.raises(Opaque, match="atan"):
        Bounder(curve("atan(x)"))(Stretch(mpfr(1), mpfr(0.1)), BITS)


@pytest.mark.parametrize("text", ["exp(-x^2)", "1+erf(-x)", "1/(1+x^2)", "x^2.5*besselk(1, x)", "x^2-20*x+100.5"])
def test_a_bound_is_tight_on_a_short_stretch(text):
    function = curve(text)
    bound = Bounder(function)(Stretch(mpfr(10), mpfr(2**-10)), BITS)
    value = approximate(lambda arithmetic: function(arithmetic, mpq(10)))
    assert bound.rough_mass(mpq(0)) == -gmpy2.inf() and 1 <= gmpy2.exp(bound.mass(mpq(0))) / (value / 2**9) < 8


@pytest.mark.parametrize(
    "peak",
    ["exp(-1e12*(x-3)^2)", "e^(-1e12*(x^2-6*x+9))", "sech(1e6*log(x/3))", "1/(1+1e20*(x-3)^2)", "(abs(x-3) < 1e-9)"],
)
def test_a_low_peak_is_rough_however_it_is_spelled(peak):
    bounder = Bounder(curve(f"1 + 1e-40*{peak}"))
    for region in (Stretch(mpfr(3.1), mpfr(0.5)), scales(0, 1, 1, 5), scales(0, 4, -1)):
        assert bounder(region, BITS).rough_mass(mpq(0)) > gmpy2.log(mpfr("1e-50"))


@pytest.mark.parametrize(
    ("text", "finite"),
    [("x^-6", 5), ("1/(x^6*log(x))", 5), ("1/(x^6*log(x)^1.01)", 6), ("exp(-pi*log(x))*x^(pi-6)", 5), ("exp(x)", 0)],
)
def test_a_tail_shows_which_moments_converge(text, finite):
    assert Bounder(curve(text))(scales(0, 1000, 1), BITS).finite_moments() == (finite, True)


@pytest.mark.parametrize("name", ["sin", "expm1", "log1p", "tanh", "asin", "atan", "erf", "li2", "j1", "lambertw"])
def test_a_function_that_vanishes_at_0_is_bounded_all_the_way_there(name):
    bound = Bounder(curve(f"{name}(x)/x"))(scales(0, 2**-8, -1), BITS)
    assert bound.bounded and 0.49 < gmpy2.exp(bound.mass(mpq(0))) * 2**8 < 4


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("1-tanh(x+900)^2", "sech(x+900)^2"),
        ("x-x*tanh(x^2+700)", "2*x/(1+exp(2*x^2+1400))"),
        ("1-1/(1+exp(-x-3000))", "plogis(-x-3000)"),
        ("(1-pnorm(x/9+50))/(1-pnorm(50))", "pnorm(-x/9-50)/pnorm(-50)"),
        ("sqrt(1+exp(-x-2000))-1", "exp(-x-2000)/(sqrt(1+exp(-x-2000))+1)"),
    ],
)
def test_a_bound_holds_what_a_constant_would_swallow(text, plain, trials=6):
    bounder, truth, rng, checked = Bounder(curve(text)), curve(plain), random.Random(text), 0
    with gmpy2.context(precision=2000):
        while checked < trials:
            region, place = random_region(rng)
            bound = bounder(region, BITS)
            for x, tau, ell in map(place, (0, rng.random(), 1) if bound.bounded else ()):
                value = approximate(lambda arithmetic, x=x: truth(arithmetic, mpq(x)), 100)
                ranges, slack = [range_at(terms, tau, ell) for terms in bound.branches], abs(value) * 1e-12
                assert any(low - slack <= value <= high + slack for low, high in ranges), (x, value, ranges)
                checked += 1
