import flint
import mpmath as mp
import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

from cgq import CgqError
from cgq.enclosure.balls import Balls, ends, to_ball
from cgq.formula import functions
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import rational
from cgq.formula.floating import Floating
from cgq.formula.interpreter import Formula, FormulaError
from cgq.formula.judge import Judge
from cgq.formula.values import is_exact
from cgq.weights.named.binding import Binding
from cgq.weights.named.definition import Definition


def _arity(name):
    return 2 if name in ("min", "max") else functions.FUNCTIONS[name].arguments


def real(text):
    formula = Formula(text, "--test")
    return lambda arithmetic: formula.evaluate(arithmetic, {})


def to_mp(number):
    return mp.mpf(int(mpq(number).numerator)) / int(mpq(number).denominator)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.1 + 0.2", mpq(3, 10)),
        ("1e-3 * 1E+3 * .5 * 2.", 1),
        ("-2^2", -4),
        ("2^-1", mpq(1, 2)),
        ("2^3^2", 512),
        ("2**3 - 6/4*2", 5),
        ("-7 % 3", 2),
        ("1 < 2 <= 2 != 3", 1),
        ("(1 > 2) + (2 == 2)", 1),
        ("1/0 if 0 else 3 if not 0 and (0 or 1) else 4", 3),
        ("sum(k^2 for k in range(1, 5))", 30),
        ("sum(sum(j for j in range(k)) for k in range(6, 0, -2))", 22),
        ("sqrt(9/4) + 8^(2/3) + cbrt(-27)", mpq(5, 2)),
        ("gamma(6) + binomial(1/2, 2) + beta(2, 3)", 120 - mpq(1, 8) + mpq(1, 12)),
        ("exp(-inf) + erf(inf) + 1/inf + log10(0.001)", -2),
        ("0^0 + max(1, 3, 2) + floor(-1/2) + 010", 13),
        ("1" + "+1" * 4000, 4001),
        ("(" * 100 + "7" + ")" * 100, 7),
    ],
    ids=lambda value: str(value)[:30],
)
def test_rational_formulas_are_exact(text, value):
    assert rational(real(text)) == value


def student(df, x):
    tail = mp.betainc(df / 2, 0.5, 0, df / (df + x * x), regularized=True) / 2
    return tail if x < 0 else 1 - tail


TRUTHS = {
    **{
        name: getattr(mp, name)
        for name in (
            *("exp", "expm1", "log", "ln", "log1p", "log10", "sqrt", "cbrt", "sin", "cos", "tan", "cot", "sec", "csc"),
            *("asin", "acos", "atan", "sinh", "cosh", "tanh", "coth", "sech", "csch", "asinh", "atanh", "erf", "erfc"),
            *("gamma", "digamma", "zeta", "factorial", "binomial", "beta", "agm", "atan2", "hypot", "e1", "j0", "j1"),
            *("floor", "ceil", "sign", "log2", "exp2"),
            *("besseli", "besselj", "besselk", "bessely", "hyp1f1", "hyp2f1", "ellipk", "ellipe", "lambertw"),
        )
    },
    "abs": abs,
    "min": min,
    "max": max,
    "pow": pow,
    "trunc": mp.floor,
    "comb": mp.binomial,
    "root": lambda x, n: x ** (1 / n),
    "exp10": lambda x: 10**x,
    "acosh": mp.acosh,
    "lgamma": mp.loggamma,
    "lngamma": mp.loggamma,
    "eint": mp.ei,
    "li2": lambda x: mp.polylog(2, x),
    "ai": mp.airyai,
    "erfcx": lambda x: mp.exp(x * x) * mp.erfc(x),
    "gamma_inc": mp.gammainc,
    "gamma_lower": lambda a, x: mp.gammainc(a, 0, x),
    "jn": mp.besselj,
    "yn": mp.bessely,
    "y0": lambda x: mp.bessely(0, x),
    "y1": lambda x: mp.bessely(1, x),
    "dnorm": mp.npdf,
    "pnorm": mp.ncdf,
    "qnorm": lambda p, mean=0, sd=1: mean + sd * mp.sqrt(2) * mp.erfinv(2 * p - 1),
    "plogis": lambda x, location=0, scale=1: mp.sigmoid((x - location) / scale),
    "pgamma": lambda x, shape, rate=1: mp.gammainc(shape, 0, x * rate, regularized=True),
    "pchisq": lambda x, df: mp.gammainc(df / 2, 0, x / 2, regularized=True),
    "betainc": lambda a, b, x: mp.betainc(a, b, 0, x, regularized=True),
    "pbeta": lambda x, a, b: mp.betainc(a, b, 0, x, regularized=True),
    "stdtr": student,
    "pt": lambda x, df: student(df, x),
}
ARGUMENTS = {
    "acosh": [("1.7",)],
    "jn": [("3", "0.7")],
    "yn": [("3", "0.7")],
    "zeta": [("0.7",), ("3",), ("-2.5",), ("1.001",)],
    "erfcx": [("-2",), ("0.7",), ("500",), ("5000",)],
    "gamma": [("0.7",), ("-2.5",), ("40.5",)],
    "gamma_inc": [("0.7", "0.3"), ("2.5", "9000"), ("-1.5", "2"), ("3", "150")],
    "gamma_lower": [("0.7", "0.3"), ("2.5", "9000"), ("900", "1000")],
    "besseli": [("0.7", "0.3"), ("-3", "-2"), ("-2.5", "0.1"), ("0", "1e5")],
    "besselj": [("0.7", "0.3"), ("-3", "-2"), ("-2.5", "50"), ("1001", "40")],
    "besselk": [("0.7", "0.3"), ("0", "30"), ("-2", "1e-9"), ("1.5", "1e5")],
    "bessely": [("0.7", "0.3"), ("-3", "2"), ("2.5", "50")],
    "hyp1f1": [("0.7", "0.3", "-40"), ("-3", "0.3", "2"), ("2.25", "0.25", "-900"), ("-2", "-4", "3")],
    "hyp2f1": [
        ("0.7", "0.3", "1", "0.99"),
        ("0.3", "1.3", "2.1", "-1e9"),
        ("-3", "2", "1", "7"),
        ("3.5", "1", "1.5", "-9"),
    ],
    "ellipk": [("0.7",), ("-1e9",), ("0.999999",)],
    "ellipe": [("0.7",), ("-1e9",), ("0.999999",)],
    "lambertw": [("0.7",), ("-0.3678",), ("1e300",)],
    "dnorm": [("0.7",), ("-300",), ("1", "2", "3")],
    "pnorm": [("0.7",), ("-300",), ("1", "2", "3")],
    "qnorm": [("0.7",), ("1e-9",), ("0.1", "2", "3")],
    "plogis": [("0.7",), ("-3000",), ("1", "2", "3")],
    "pgamma": [("0.7", "0.3"), ("1e-30", "4"), ("900", "1000"), ("1", "2", "3")],
    "betainc": [("0.7", "0.3", "0.9")],
    "pbeta": [("0.1", "0.3", "7"), ("0.6", "900", "2"), ("1e-40", "2", "3"), ("0.999", "0.5", "0.01")],
    "pt": [("0.7", "0.3"), ("-1e30", "3"), ("-20", "1000"), ("-50", "7000"), ("1e-9", "5")],
}


@pytest.mark.parametrize("name", functions.FUNCTIONS)
@pytest.mark.parametrize("blur", ["", " + pi - 4*atan(1)"])
def test_each_function_in_mpfr_and_in_balls(name, blur):
    arity = _arity(name)
    for arguments in ARGUMENTS.get(name, [("0.7", "0.3")[:arity]]):
        number = real(f"{name}({', '.join(arguments)}{blur})")
        true = TRUTHS[name](*map(mp.mpf, arguments))
        assert abs(to_mp(approximate(number, 200)) - true) <= 1e-55 * abs(true)
        if not is_exact(estimate := number(Floating(100))):
            assert abs(to_mp(estimate.value) - true) <= 2 * to_mp(estimate.radius)
        with flint.ctx.workprec(200):
            low, high = map(to_mp, ends(to_ball(number(Balls()))))
        slack = abs(true) * mp.mpf("1e-75")
        assert low - slack <= true <= high + slack
        assert high - low <= 1e-20 * abs(true) or name == "gamma_inc"


def test_steps_between_neighbouring_arguments_match_direct_values():
    arithmetic = Floating(250)
    for k in range(60):
        s = mpq(1, 3) + k
        for name, truth in (("gamma", mp.gamma), ("lgamma", mp.loggamma), ("zeta", mp.zeta)):
            assert abs(to_mp(functions.call(arithmetic, name, s).value) / truth(to_mp(s)) - 1) < 1e-73


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("(exp(1e-400) - 1) * 1e400", 1),
        ("((sqrt(2) + 1e-300) - sqrt(2)) * 1e300", 1),
        ("(1 - cos(1e-90)) * 1e180", 0.5),
    ],
)
def test_cancellation_raises_the_precision(text, value):
    assert approximate(real(text), 53) == value


@pytest.mark.parametrize(
    ("text", "position", "words"),
    [
        ("1 +", 4, "ends"),
        ("2 x", 3, "write * to multiply"),
        ("1 + gama(2)", 5, "Did you mean gamma"),
        ("1 + y", 5, "unknown name"),
        ("exp(1, 2)", 1, "takes 1 argument"),
        ("pi.real", 3, "unexpected character"),
        ("__import__('os')", 12, "unexpected character"),
        ("moment(0)", 1, "unknown function"),
        ("2 + log(0)", 5, "not defined"),
        ("2 + 1/(1 - 1)", 6, "division by zero"),
        ("(-2)^0.5", 5, "negative"),
        ("9^9^9^9", 4, "beyond the range"),
        ("1e999999999", 1, "limited"),
        ("sum(k for k in range(10^12))", 1, "limited"),
        ("sum(sum(1 for j in range(9999)) for k in range(9999))", 5, "limited"),
        ("sin(10^10^7)", 1, "too large"),
        ("(" * 3000 + "1" + ")" * 3000, 102, "limited"),
        ("-" * 3000 + "1", 102, "limited"),
        ("1+" * 6000, 1, "limited"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_mistakes_are_placed(text, position, words):
    with pytest.raises(FormulaError, match=f"--test, position {position}:") as caught:
        approximate(real(text))
    assert words in str(caught.value)


_WORDS = [
    *"()+-*/^%,<>",
    "==",
    " if ",
    " else ",
    " not ",
    " and ",
    "sum(",
    " for k in range(",
    "k",
    "inf",
    "pi",
    "1e30",
]
_LEAVES = st.sampled_from(["0", "1", "-1", "2", "1/3", "pi", "inf", "-inf", "1e30", "1e-30", "sin(pi)", "exp(-1e30)"])
_TREES = st.recursive(
    _LEAVES,
    lambda part: (
        st.builds("({} {} {})".format, part, st.sampled_from([*"+-*/^%<"]), part)
        | st.sampled_from(sorted(functions.FUNCTIONS)).flatmap(
            lambda name: st.tuples(*[part] * (_arity(name))).map(lambda a: f"{name}({', '.join(a)})")
        )
    ),
    max_leaves=4,
)


@settings(max_examples=600)
@given(st.text(max_size=30) | st.lists(st.sampled_from([*_WORDS, *"0129."]), max_size=12).map("".join) | _TREES)
def test_any_text_has_a_value_or_a_refusal(text):
    try:
        value = approximate(real(text))
    except CgqError as error:
        assert str(error)
    else:
        assert value == value


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("exp(-x^2)", 1),
        ("(1-x)^0.3 * (1+x)^(3/10)", 1),
        ("exp(-(x-3)^2) + exp(-(x+3)^2)", 1),
        ("sin(x)/x", 1),
        ("x * cos(x)", -1),
        ("(1-x)^0.3 * (1+x)^0.4", 0),
        ("exp(-x^2) * (1 + 1e-200*x)", 0),
        ("x^2 + x", 0),
        ("abs(x - 1)", 0),
        ("x % 1", 0),
        ("x > 0", 0),
    ],
)
def test_parity(text, expected):
    formula = Formula(text, "--test", variable="x")
    assert Binding(Definition(""), {}, Judge()).parity(formula) == expected
