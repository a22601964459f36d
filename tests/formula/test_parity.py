"""Symmetries that only algebra shows, and a check by values that none is claimed falsely."""

import random
from contextlib import suppress

import pytest
from gmpy2 import mpq

import cgq
from cgq.formula.floating import Floating
from cgq.formula.interpreter import Formula
from cgq.formula.judge import Judge
from cgq.formula.values import differs_from_zero
from cgq.weights.named.binding import Binding
from cgq.weights.named.definition import Definition

BINDING = Binding(Definition(""), {}, Judge())


@pytest.mark.parametrize(
    ("text", "centre", "expected"),
    [
        ("e^(-x^2/722e-8+0*x-0)", 0, 1),
        ("exp(x)/(1+exp(x))^2", 0, 1),
        ("2^x/(1+2^x)^2", 0, 1),
        ("exp(1.25*x)*(1+exp(x))^-2.5", 0, 1),
        ("x - 2*log1p(exp(x))", 0, 1),
        ("(exp(pi*x)-1)/(exp(pi*x)+1)", 0, -1),
        ("exp(-(x-1)^2)*exp(-2*x)", 0, 1),
        ("(-1 < x < 1) * min(1-x, 1+x) * hypot(1, x)", 0, 1),
        ("(x > -1 and x < 1) * (1+x)^1000 * (x-1)^1000", 0, 1),
        ("(1+x)^1001 * (x-1)^1001 * x", 0, -1),
        ("exp(x - x^2) / sqrt(x*(1-x))", "1/2", 1),
        ("log(x)*log(1-x)", "1/2", 1),
        ("(x-3)^3", 3, -1),
        ("exp(-x^2)", 1, 0),
        ("exp(x)/(2+exp(x))^2", 0, 0),
        ("-1 <= x < 1", 0, 0),
        ("1 + 0*sqrt(x)", 0, 0),
        ("sqrt(x)^2/x", 0, 0),
        ("(x > 0)/(x > 0)", 0, 0),
        ("dnorm(x, 1)", 0, 0),
    ],
)
def test_what_algebra_shows(text, centre, expected):
    assert BINDING.parity(Formula(text, "--test", variable="x"), mpq(centre)) == expected


def random_text(rng, depth):
    if not depth:
        return rng.choice(["x", "x", "(-x)", "(1-x)", "(1+x)", "exp(x)", "exp(-x)", "0", "2", "-1", "e", "pi"])
    a, b = random_text(rng, depth - 1), random_text(rng, rng.randrange(depth))
    mirrored, operator = a.replace("exp", "E").replace("x", "(-x)").replace("E", "exp"), rng.choice("+-*/<")
    name = rng.choice(["exp", "log", "log1p", "expm1", "sqrt", "sin", "abs"])
    power = rng.choice(["2", "3", "-1", "-2", "0", "0.5", "-1.5", "41", b])
    return rng.choice([f"({a}{operator}{b})", f"({a}{operator}{mirrored})", f"{name}({a})", f"({a})^({power})"])


def test_a_symmetry_that_is_claimed_holds():
    rng, arithmetic, checked = random.Random(0), Floating(200), 0
    for _ in range(1000):
        formula, centre = Formula(random_text(rng, 3), "--test", variable="x"), mpq(rng.choice((0, 0, 1)))
        sign, curve = BINDING.parity(formula, centre), BINDING.curve(formula)
        for t in (mpq(3, 7), mpq(9, 5)) if sign else ():
            with suppress(ArithmeticError, cgq.CgqError):
                difference = curve(arithmetic, centre + t) - sign * curve(arithmetic, centre - t)
                assert not differs_from_zero(difference), formula.text
                checked += 1
    assert checked > 400


@pytest.mark.parametrize("certify", [False, True])
def test_a_density_that_is_symmetric_about_the_middle_of_its_support(certify):
    weight = {"density": "x^2 - 2*x^3 + x^4", "support": (-1, 1), "loc": -1, "scale": 2, "normalize": True}
    rule = cgq.rule(**weight, n=3, certify=certify)
    assert (list(rule.nodes), list(rule.warnings)) == ([-0.5773502691896257, 0, 0.5773502691896257], [])
    assert list(rule.weights) == [3 / 14, 4 / 7, 3 / 14]
    moments = cgq.moments(**weight, count=4, certify=certify)
    assert (list(map(float, moments.columns["moment"])), list(moments.warnings)) == ([1, 0, 1 / 7, 0], [])
