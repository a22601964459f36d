"""Between FLINT's balls and the values of a formula, which may be estimates in MPFR."""

from flint import arb

from cgq.enclosure.balls import Ball, from_mpfr, to_ball
from cgq.enclosure.sizes import upper_size
from cgq.formula.arb import to_mpfr
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.estimate import Estimate
from cgq.formula.floating import Floating
from cgq.formula.values import ZERO, Value


def ball_from(value: Value) -> arb:
    if isinstance(value, Estimate):
        return from_mpfr(value.value) + arb(0, from_mpfr(value.radius))
    return to_ball(value)


def value_from(arithmetic: Arithmetic, ball: arb) -> Value:
    """Return a ball as a value of MPFR arithmetic or of balls. Raises Undecided if it is not finite."""
    if ball.is_zero():
        return ZERO
    value = Ball(ball)
    return arithmetic.number(to_mpfr(ball.mid()), upper_size(ball.rad())) if isinstance(arithmetic, Floating) else value
