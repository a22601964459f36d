"""The special functions at the edges of their domains, far out, and without python-flint."""

import sys
import threading

import flint
import mpmath as mp
import pytest
from conftest import shell
from gmpy2 import mpq
from reference import assert_rounded
from test_formula import real, to_mp

import cgq
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import exactly, rational
from cgq.formula.interpreter import FormulaError


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("pnorm(0) + plogis(0) + pt(0, 3) + qnorm(1/2, 7, 2)", mpq(17, 2)),
        ("pnorm(inf) + plogis(inf) + pt(inf, 3) + pgamma(inf, 2) + pchisq(inf, 1) + pbeta(2, 1, 1)", 6),
        ("pnorm(-inf) + plogis(-inf) + pt(-inf, 3) + pgamma(-1, 2) + pchisq(0, 1) + pbeta(-1, 1, 1) + dnorm(inf)", 0),
        ("besseli(0, 0) + besselj(0, 0) + besseli(1/2, 0) + besselj(-2, 0) + besselk(1, inf)", 2),
        ("hyp1f1(-2, 3, 1/2) + hyp2f1(-1, 2, 3, 6) + hyp1f1(1/3, 2, 0)", mpq(-21, 16)),
        ("hyp2f1(2, 3, 2, 1/2) + ellipe(1) + lambertw(0)", 9),
    ],
)
def test_rational_values_are_exact(text, value):
    assert rational(real(text)) == value


def test_the_ends_of_a_quantile_are_infinite():
    assert [exactly(real(f"qnorm({p})")).direction for p in (0, 1)] == [-1, 1]


@pytest.mark.parametrize(
    "text",
    [
        *("besseli(1/2, -1)", "besselj(-1/2, 0)", "besselk(0, 0)", "bessely(1, -1)", "besseli(inf, 1)"),
        *("hyp1f1(1, -2, 1)", "hyp1f1(-3, -2, 1)", "hyp2f1(1, 1, 2, 1)", "hyp2f1(1, 1, 3, 1.1)"),
        *("ellipk(1)", "ellipe(1.1)", "lambertw(-0.37)", "qnorm(1.1)", "qnorm(-1)", "dnorm(0, 0, 0)"),
        *("pnorm(0, 1, -1)", "pt(1, 0)", "pgamma(1, 0)", "pgamma(1, 1, -1)", "pbeta(1/2, 0, 1)", "pt(1, 2, 3)"),
        *("hyp1f1(1e9, 1, 1e9)", "dnorm(1, 2, 3, 4)", "betainc(1/2, 2, 3)"),
    ],
)
def test_what_has_no_value_is_refused(text):
    with pytest.raises(FormulaError, match="position 1"):
        approximate(real(text))


@pytest.mark.parametrize(
    "identity",
    [
        "pnorm(qnorm(1e-3000)) / 1e-3000",
        "-qnorm(1 - 1e-300) / qnorm(1e-300)",
        "(1 - pnorm(30)) / pnorm(-30)",
        "(1 - pgamma(500, 1)) * exp(500)",
        "(1 - pbeta(1 - 1e-80, 1, 2)) * 1e160",
        "pt(-1e200, 1) * pi * 1e200",
        "pt(-3, 1e80) / pnorm(-3)",
        "pt(-3, inf) / pnorm(-3)",
        "besselk(1/2, 1e6*pi) * exp(1e6*pi) * sqrt(2e6)",
        "besselj(1/2, 1e80*e) * sqrt(pi*1e80*e/2) / sin(1e80*e)",
        "(besseli(pi, 60*e) * besselk(pi + 1, 60*e) + besseli(pi + 1, 60*e) * besselk(pi, 60*e)) * 60*e",
        "hyp2f1(1, 1, 2, 1 - 1e-300) / log(1e300)",
        "hyp2f1(1/2, 1/2, 3/2, 1) * 2/pi",
        "hyp2f1(1/2, 1/2, 1, 1 - 1e-90) * pi/2 / ellipk(1 - 1e-90)",
        "lambertw(1e7*exp(1e7)) / 1e7",
        "(lambertw(-1/e + 1e-200) + 1) / sqrt(2e-200*e)",
    ],
)
def test_far_tails_keep_their_digits(identity):
    assert abs(to_mp(approximate(real(identity), 200)) - 1) < mp.mpf("1e-55")


def test_the_precision_of_flint_is_left_alone_and_shared_by_no_thread():
    before, errors = flint.ctx.prec, []
    true = mp.besselk(0, 3)

    def work(bits):
        for _ in range(30):
            errors.append(abs(to_mp(approximate(real("besselk(0, 3)"), bits)) / true - 1) * 2 ** (bits - 2))

    threads = [threading.Thread(target=work, args=(bits,)) for bits in (40, 200, 60, 180)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(errors) == 120 and max(errors) < 1
    assert flint.ctx.prec == before


def without_flint(weight):
    code = "import sys; sys.modules['flint'] = None; from cgq.cli.main import main; main()"
    return shell(f"'{sys.executable}' -c \"{code}\" rule {weight} -n 1")


def test_closed_forms_need_python_flint_only_for_what_mpfr_lacks():
    assert without_flint("--moment 'dnorm(r) + pnorm(r) + pchisq(r, 3) + ellipk(r/4) + besselj(2, r)'").code == 0
    for weight, cause in (("--moment 'besselk(0, r+1)'", "besselk"), ("--density x --support 1 2", "infinite sum")):
        done = without_flint(weight)
        assert (done.code, done.out) == (2, "")
        assert f"{cause} needs python-flint" in done.err and "pip install" in done.err


@pytest.mark.parametrize("digits", [5, 40, 300])
def test_the_error_functions_on_both_sides_of_each_switch(digits):
    places = [f"{way}{x}.3" for x in (4, 6, 7, 8, 9, 12, 13, 19, 22, 27, 31, 60, 70) for way in "+-"]
    with mp.workdps(digits + 30):
        for name, truth in (("erf", mp.erf), ("erfc", mp.erfc), ("erfcx", lambda x: mp.exp(x * x) * mp.erfc(x))):
            texts = [
                cgq.moments(moment=f"abs({name}({x}))", count=1, digits=digits).columns["moment"][0] for x in places
            ]
            assert_rounded(texts, [abs(truth(mp.mpf(x))) for x in places], digits)
