"""The proof's bounds on random formulas, point by point: ranges, series in a tail, and sizes on a box."""

import random
from collections import Counter
from contextlib import suppress
from math import prod

from flint import arb
from gmpy2 import mpq

from cgq.enclosure.balls import Balls, from_rational, to_ball, working_precision
from cgq.enclosure.ellipses import ellipses
from cgq.enclosure.interval_regions import IntervalRegion
from cgq.enclosure.regions import NO_VALUE, Unclear, branches
from cgq.enclosure.tail_regions import Approach, TailRegion
from cgq.enclosure.terms import ball_of
from cgq.enclosure.tracing import BallValues, ExactPoint, Tracer
from cgq.formula.interpreter import Formula

SHAPES = [
    *(
        "{}+{}",
        "{}-{}",
        "{}*{}",
        "{}/{}",
        "{}+{}",
        "{}*{}",
        "{}^2",
        "{}^-3",
        "abs({})^0.3",
        "abs({})^-pi",
        "max({},{})",
    ),
    *("exp({})", "exp(-{})", "log(abs({}))", "sqrt(1+{}^2)", "sin({})", "cos({})", "atan({})", "tanh({})", "erf({})"),
    *("erfcx({})", "lgamma(abs({}))", "e1(abs({}))", "j0({})", "asinh({})", "floor({})", "abs({})^{}", "expm1({})"),
]
LEAVES = ["x", "x", "x", "(x-1)", "(-x)", "1", "0.3", "pi", "7"]


def random_formula(rng, depth):
    if not depth:
        return rng.choice(LEAVES)
    shape = rng.choice(SHAPES)
    return "(" + shape.format(*(random_formula(rng, rng.randrange(depth)) for _ in range(shape.count("{}")))) + ")"


def order_at(order, t):
    logs = t, t.log(), t.log().log()
    exponent = sum((ball_of(c) * order_at(inner, t) for inner, c in order.exponent.items()), arb(0))
    return prod(log ** ball_of(power) for log, power in zip(logs, order.powers)) * exponent.exp()


def within(value, reach):
    return not (value < reach.low or value > reach.high)


def check_tail(rng, tracer, value_at):
    """Each x lies on some branch, whose range and series hold the value there."""
    point, side, depth = rng.choice((None, mpq(0), mpq(1))), rng.choice((1, -1)), rng.choice((2, 2, 3, 8))
    approach, length = Approach(point or mpq(0), side, 1 if point is None else -1, arb(2**depth)), rng.randint(1, 6)
    found = list(branches(tracer, lambda: TailRegion(tracer, approach, length), 16))
    for factor in (mpq(1001, 1000), mpq(13, 7), mpq(1000, 7)):
        t = factor * 2**depth
        value = value_at(approach.point + side * t**approach.way)

        def holds(tail, term, t=t, value=value):
            total = arb.nan()
            with suppress(ArithmeticError):
                total = sum((ball_of(c) * order_at(o, from_rational(t)) for o, c in tail.series(term).items()), arb(0))
            return within(value, tail(term)) and not abs(total - value) > 0

        assert any(holds(*branch) for branch in found), approach


def check_panel(rng, tracer, value_at):
    """The range holds the values, and Cauchy's estimate from the ellipse holds a Chebyshev coefficient."""
    low, width = mpq(rng.randint(-40, 40), 8), mpq(rng.choice((1, 10, 100, 300)), 100)
    span = IntervalRegion(tracer, ExactPoint(tracer.terms, low), ExactPoint(tracer.terms, low + width))
    reach = span.analytic(term := span.trace())
    for share in (mpq(1, 997), mpq(3, 7), mpq(996, 997)):
        assert within(value_at(low + width * share), reach), (low, width)
    half = from_rational(width / 2)
    middle, angles = from_rational(low) + half, [arb(2 * j + 1) / 32 for j in range(16)]
    values = BallValues(tracer.terms, [middle + half * angle.cos_pi() for angle in angles])(term)
    for ellipse in ellipses(tracer, term, middle, half, middle):
        for k in (1, 12):
            coefficient = sum(value * (k * angle).cos_pi() for value, angle in zip(values, angles)) / 8
            assert not abs(coefficient) > 2.01 * ellipse.size / arb(ellipse.rho) ** k, (low, width, ellipse)


def check_formula(seed):
    """Return how many of its regions of each kind had bounds to check."""
    rng, checked = random.Random(seed), Counter()
    formula = Formula(text := random_formula(rng, 5), "formula", ["x"])

    def curve(arithmetic, x):
        return formula.evaluate(arithmetic, {"x": x})

    def value_at(x):
        with working_precision(400):
            return to_ball(curve(Balls(), x))

    for check in (check_tail, check_panel) * 2:
        with working_precision(100), suppress(Unclear, *NO_VALUE):
            try:
                check(rng, Tracer(curve), value_at)
            except AssertionError as error:
                raise AssertionError(f"{text}: {error}") from None
            checked[check.__name__] += 1
    return checked


def test_bounds_hold_at_points():
    checked = sum(map(check_formula, range(120)), Counter())
    assert min(checked["check_tail"], checked["check_panel"]) > 150
