"""A primitive's value in balls, by the means that its record names, with as many more bits as it needs."""

from collections.abc import Sequence

from flint import arb, ctx

from cgq.formula.arb import Argument, as_ball, overflows, underflows
from cgq.formula.functions import ball_routines
from cgq.formula.functions.record import FUNCTIONS
from cgq.formula.values import OutOfRange, is_exact

_USUAL_LOSS = 16
"""A ball this many bits wider than its arguments is not worth a second try."""
_MOST_SPARE = 40_000
"""A try at this many bits takes about a second."""


def _once(name: str, arguments: Sequence[Argument]) -> arb:
    how = FUNCTIONS[name].ball
    if how.own:
        return getattr(ball_routines, name)(*arguments)
    *parameters, x = map(as_ball, arguments)
    return getattr(x, how.method or name)(*parameters)


def _size_in_bits(arguments: Sequence[Argument]) -> int:
    """Return the bits that the logarithm of a gamma function of these arguments may lose."""
    parts = (as_ball(value).mid().man_exp() for value in arguments)
    return max(0, *(int(mantissa.bit_length() + exponent) for mantissa, exponent in parts))


def enclose(name: str, arguments: Sequence[Argument]) -> arb:
    """Return a ball that holds a primitive's value; it may not be finite.

    FLINT's precision is not its accuracy, so this adds bits until the ball is as narrow as the current
    precision asks, or the arguments' own radii are the limit.
    """
    if not FUNCTIONS[name].ball.cancels:
        return _once(name, arguments)
    wanted, spare = ctx.prec, ball_routines.SPARE_BITS
    given = [value.rel_accuracy_bits() for value in arguments if not (is_exact(value) or value.is_exact())]
    enough = min([wanted, *(bits - _USUAL_LOSS for bits in given if bits > 2 * _USUAL_LOSS)])
    previous = arb.nan()
    while True:
        with ctx.workprec(wanted + spare):
            ball = _once(name, arguments)
        if ball.rel_accuracy_bits() >= enough or overflows(ball) or underflows(ball) or spare >= _MOST_SPARE:
            return ball
        if given and (2 * ball.rad() > previous.rad() or spare > 4 * wanted):
            return ball
        if FUNCTIONS[name].ball.positive_series and spare > 4 * wanted + _size_in_bits(arguments[:-1]):
            return ball
        previous, spare = ball, min(2 * spare + wanted // 2, _MOST_SPARE)


def settled(name: str, arguments: Sequence[Argument]) -> arb:
    """Return a primitive's value at exact arguments, to the current precision. Raises OutOfRange."""
    ball = enclose(name, arguments)
    if not (ball.rel_accuracy_bits() >= ctx.prec or overflows(ball) or underflows(ball)):
        raise OutOfRange(f"{name} is too costly to compute for these arguments")
    return ball
