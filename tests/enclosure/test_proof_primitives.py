"""Each fact that the proof holds of a function, against mpmath."""

import itertools

import mpmath as mp
import pytest
from flint import acb, arb
from gmpy2 import mpq

from cgq.enclosure.balls import from_rational, working_precision
from cgq.enclosure.functions import DEFINITIONS, PRIMITIVES
from cgq.enclosure.intervals import Interval
from cgq.enclosure.regions import Region, inside
from cgq.enclosure.terms import ball_of
from cgq.enclosure.tracing import ExactPoint, Tracer
from cgq.formula import functions
from cgq.formula.arithmetic import Arithmetic


def student(df, x):
    tail = mp.betainc(df / 2, 0.5, 0, df / (df + x * x), regularized=True) / 2
    return tail if x < 0 else 1 - tail


def qnorm(p):
    """Continue it from the real part, by Newton's method."""
    start = mp.sqrt(2) * mp.erfinv(2 * mp.re(p) - 1)
    return mp.findroot(lambda q: mp.erfc(-q / mp.sqrt(2)) / 2 - p, start, solver="newton")


NONE, ORDERS = [""], ["0", "1", "3", "-2"]
TRUTHS = {
    "exp": (mp.exp, NONE),
    "log": (mp.log, NONE),
    "sin": (mp.sin, NONE),
    "cos": (mp.cos, NONE),
    "atan": (mp.atan, NONE),
    "asinh": (mp.asinh, NONE),
    "erfc": (mp.erfc, NONE),
    "erfcx": (lambda x: mp.exp(x * x) * mp.erfc(x), NONE),
    "qnorm": (qnorm, NONE),
    "W(x/e)": (lambda x: mp.lambertw(x / mp.e), NONE),
    "lgamma": (mp.loggamma, NONE),
    "digamma": (mp.digamma, NONE),
    "hurwitz": (mp.zeta, ["2", "5"]),
    "lgamma step": (lambda d, x: mp.loggamma(x + d) - mp.loggamma(x), ["1/2", "7"]),
    "hurwitz step": (
        lambda s, d, x: mp.digamma(x + d) - mp.digamma(x) if s == 1 else mp.zeta(s, x) - mp.zeta(s, x + d),
        ["1 1/2", "2 7"],
    ),
    "gamma_inc": (mp.gammainc, ["0", "-5/2", "-1", "1/3", "12"]),
    "gamma_lower": (lambda a, x: mp.gammainc(a, 0, x), ["1/3", "12"]),
    "eint": (mp.ei, NONE),
    "li2": (lambda x: mp.polylog(2, x), NONE),
    "zeta above 1": (lambda k, x: mp.zeta(x, 1, int(k)), ["0", "1"]),
    "zeta below 1": (lambda k, x: mp.zeta(x, 1, int(k)), ["0"]),
    "jn": (mp.besselj, ORDERS),
    "yn": (mp.bessely, ORDERS),
    "besselj": (mp.besselj, ["1/3", "-5/2"]),
    "bessely": (mp.bessely, ["1/3", "-5/4"]),
    "besselk": (mp.besselk, ["0", "2", "-1", "1/3", "9/2"]),
    "ai": (mp.airyai, NONE),
    "ai slope": (lambda x: mp.airyai(x, 1), NONE),
    "hyp1f1": (mp.hyp1f1, ["1/2 1", "5 21/4", "31/2 1/2", "-1/2 1", "1/3 -3/2"]),
    "hyp2f1": (mp.hyp2f1, ["1/3 3/5 6/5", "1/2 1/2 1", "3/2 3/2 2", "3/2 3/2 5", "-1/3 5/2 3/4"]),
    "K(1-x)": (lambda x: mp.ellipk(1 - x), NONE),
    "ellipe": (mp.ellipe, NONE),
    "betainc": (lambda a, b, x: mp.betainc(a, b, 0, x, regularized=True), ["1/2 5/2", "7 1/3"]),
    "stdtr": (student, ["1/2", "7"]),
}
OF_A_PARAMETER = {
    "K of its order": (lambda x, z: mp.besselk(z, x), ["2"]),
    "I of its order": (lambda x, z: mp.besseli(z, x), ["3/2"]),
    "J of its order": (lambda x, z: mp.besselj(z, x), ["3/2"]),
    "upper gamma of its shape": (lambda x, z: mp.gammainc(z, x), ["1/2"]),
    "lower gamma of its shape": (lambda x, z: mp.gammainc(z, 0, x), ["5/2"]),
    "incomplete beta of a": (lambda b, x, z: mp.betainc(z, b, 0, x), ["1/2 3/4"]),
    "incomplete beta of b": (lambda a, x, z: mp.betainc(a, z, 0, x), ["5/2 1/4"]),
    "1F1 of a": (lambda b, x, z: mp.hyp1f1(z, b, x), ["1/3 -2"]),
    "1F1 / gamma of b": (lambda a, x, z: mp.hyp1f1(a, z, x) * mp.rgamma(z), ["1/3 -2"]),
    "2F1 of a": (lambda b, c, x, z: mp.hyp2f1(z, b, c, x), ["1/3 3/2 1/2"]),
    "2F1 / gamma of c": (lambda a, b, x, z: mp.hyp2f1(a, b, z, x) * mp.rgamma(z), ["1/3 3/2 -1/2"]),
}
XS = list(map(mpq, ("-40", "-4", "-2", "-1", "-99/100", "-1/2", "1/1000", "1/10", "1/3", "1/2", "3/4", "999/1000")))
XS += map(mpq, ("1", "101/100", "2", "8", "40"))
"""The thresholds of the expressions near the domains' ends are among these."""
SLACK = arb(0, 1e-18)


@pytest.fixture(autouse=True)
def _precision():
    with working_precision(100), mp.workdps(25):
        yield


def ball(value):
    return acb(*(arb(mp.nstr(part, 25)) * (1 + SLACK) for part in (mp.re(value), mp.im(value))))


def number(rational):
    return mp.mpf(int(rational.numerator)) / int(rational.denominator)


def test_every_row_is_tested():
    assert {*TRUTHS, *OF_A_PARAMETER} == set(PRIMITIVES)


@pytest.mark.parametrize("name", OF_A_PARAMETER)
def test_a_function_of_a_parameter_holds_its_values_and_slopes(name):
    row, (function, (text,)) = PRIMITIVES[name], OF_A_PARAMETER[name]
    others = list(map(mpq, text.split()))

    def truth(z):
        return function(*map(number, others), z)

    for x in map(mpq, ("-31/10", "-1/3", "1/7", "7/2")[2 if name.startswith(("lower", "incomplete")) else 0 :]):
        value = row.value(arb(0), *map(from_rational, others), from_rational(x))
        assert value.overlaps(ball(truth(number(x))).real) and value.rel_accuracy_bits() > 50
        z, corner = acb(arb(from_rational(x), 2**-5), arb(0, 2**-5)), number(x) + mp.mpc(2**-5, 2**-5)
        for order in (0, 1):
            box = row.box(mpq(order), *others, z)
            assert box.is_finite() and box.overlaps(ball(mp.diff(truth, corner, order)))


@pytest.mark.parametrize("name", TRUTHS)
def test_a_row_is_true(name):
    row, tracer = PRIMITIVES[name], Tracer(lambda arithmetic, x: x)
    f, (function, texts) = tracer.terms, TRUTHS[name]
    edges = 0
    for text in texts:
        parameters = list(map(mpq, text.split()))
        term, xs = f(name, *parameters, f.x), [x for x in XS if inside(from_rational(x), name)]

        def truth(x, parameters=parameters):
            return function(*map(number, parameters), x)

        values = {x: ball(truth(number(x))).real for x in xs}
        for x, value in values.items():
            assert ball_of(ExactPoint(f, x)(term)).overlaps(value)
            if row.edge and (equal := row.edge(f, lambda margin: margin >= 0, *parameters, x)) is not None:
                assert ball_of(equal).overlaps(value), (text, x)
                edges += 1
        for low, middle, high in zip(xs, xs[1:], xs[2:]):
            reach = Region(f, Interval(from_rational(low), from_rational(high)))(term)
            assert not (values[middle] < reach.low or values[middle] > reach.high), (text, middle)
        for x in xs[1::4]:
            step = mpq(1, 2**30)
            rise = (ball_of(ExactPoint(f, x + step)(term)) - ball_of(ExactPoint(f, x - step)(term))) / from_rational(
                2 * step
            )
            slope = ball_of(ExactPoint(f, x)(tracer.derivative(term)))
            assert not abs(rise - slope) > 1e-9 * abs(slope), (text, x)
            for radius in (abs(x) / 200, abs(x) * 3 / 4) if row.box else ():
                z = acb(arb(from_rational(x), from_rational(radius)), arb(0, from_rational(radius)))
                if inside(z.real, name) and (box := row.box(*parameters, z)).is_finite():
                    for side in (-1, 1):
                        corner = number(x) + number(radius) * mp.mpc(side, 1)
                        assert box.overlaps(ball(truth(corner))), (text, x, radius)
    assert edges or not row.edge


@pytest.mark.parametrize("name", [name for name, row in PRIMITIVES.items() if row.logarithm])
def test_a_logarithm_on_a_box_is_true(name):
    (function, texts), checked = TRUTHS[name], 0
    for text, x, share in itertools.product(texts, (0.25, 1, 3, 40), (2**-8, 0.75)):
        parameters, radius = list(map(mpq, text.split())), x * share
        box = PRIMITIVES[name].logarithm(*parameters, acb(arb(x, radius), arb(0, radius)))
        for z in (x + radius * mp.mpc(a, b) for a in (-1, 1) for b in (0, 1) if box.is_finite()):
            value = ball(mp.log(function(*map(number, parameters), z)))
            turns = round(float(box.imag.mid() - value.imag) / (2 * mp.pi))
            assert box.overlaps(value + acb(0, 2 * turns * arb.pi())), (text, z)
            checked += 1
    assert checked > 20


@pytest.mark.parametrize("name", DEFINITIONS)
def test_a_definition_is_true(name):
    truths = {"lambertw": mp.lambertw, "eint": mp.ei, "ai": mp.airyai, "stdtr": student}
    truths["erfcx"] = TRUTHS["erfcx"][0]
    parameters = {"besseli": ["0", "5/2", "-7/3"], "agm": ["3"], "stdtr": ["3"]}.get(name, NONE)
    checked = 0
    for text, x in itertools.product(parameters, ("-9/2", "-1/4", "1/3", "9/2")):
        arguments = [*map(mpq, text.split()), mpq(x)]
        value = (truths.get(name) or getattr(mp, name))(*map(number, arguments))
        if mp.im(value) == 0 and not (name == "besseli" and arguments[-1] < 0):
            tracer = Tracer(lambda a, x, others=arguments[:-1]: functions.call(a, name, *others, x))
            term = tracer.trace(Region(tracer.terms, Interval.of(from_rational(arguments[-1]))))
            found = ball_of(ExactPoint(tracer.terms, arguments[-1])(term))
            assert found.overlaps(ball(value).real) and found.rel_accuracy_bits() > 60
            checked += 1
    assert checked


def test_every_function_of_formulas_has_a_row_or_a_definition():
    applied = set()

    class Recorder(Arithmetic):
        def apply(self, name, *arguments):
            applied.add(name)
            return mpq(1, 3)

        def power(self, base, exponent):
            return mpq(1, 3)

        def constant(self, name):
            return mpq(3)

    for name, count, order in itertools.product(functions.FUNCTIONS, (1, 2, 3, 4), (mpq(2), mpq(2, 7))):
        try:
            functions.call(Recorder(), name, *[order, mpq(1, 5), mpq(4, 3)][: count - 1], mpq(3, 11))
        except TypeError, ArithmeticError:
            continue
    assert len(applied) > 30 and applied <= {*PRIMITIVES, *DEFINITIONS}
