"""Enclose the integral of a curve against a density, a table or a law on the integers."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import gmpy2
from flint import arb
from gmpy2 import mpfr, mpq

from cgq.enclosure.balls import Ball, Balls, ends, from_mpfr, to_ball, working_precision
from cgq.engine.density.polyline import Pieces
from cgq.engine.fields import Number
from cgq.engine.measure import Measure
from cgq.engine.rounding import DIGITS_BEYOND_DOUBLES, Rounder
from cgq.errors import AccuracyError
from cgq.formula.arithmetic import Curve
from cgq.formula.estimate import ROUGH, VANISHING
from cgq.formula.values import ZERO, NotRational, Value, is_exact
from cgq.integrals.goal import Goal, Tally, working_bits
from cgq.proof.certify import EXTRA_DIGITS, directed
from cgq.proof.density.proved_integrals import enclose_integrals
from cgq.proof.sampled import integrand_on

_LEAST_FLOOR = mpfr("1e-100000")
"""A smaller one is left out, as it would be a long fraction."""


class ProvedGoal(Goal):
    def within(self, error: mpfr) -> Value:
        return Ball(arb(0, from_mpfr(error))) if error else ZERO

    def size(self, value: Value) -> mpfr:
        return _upper(abs(to_ball(value)))


def _upper(ball: arb) -> mpfr:
    """Return a number at or above a ball, within MPFR's range."""
    if ball.is_zero():
        return mpfr(0)
    if ball < from_mpfr(VANISHING) / 2**64:
        return ROUGH.div_2exp(VANISHING, 64)
    return ROUGH.abs(ends(ball.upper())[1]) if ball < 1 / from_mpfr(VANISHING) else gmpy2.inf()


@contextmanager
def proving(bits: int) -> Iterator[Balls]:
    with working_precision(working_bits(bits)):
        try:
            yield Balls()
        except NotRational:
            raise AccuracyError(
                "no proof is possible for a Python function, which can only be sampled.\nGive it as a formula."
            ) from None


def interval(value: Value) -> tuple[Number, Number]:
    if is_exact(value):
        return value, value
    ball = to_ball(value)
    if ball.rad() and ball.abs_upper() < from_mpfr(VANISHING):
        return -VANISHING, VANISHING
    return ends(ball)


def outward(low: Number, high: Number, rounder: Rounder) -> tuple[str, str]:
    """Write an interval with some more digits than a value has."""
    digits = (rounder.digits or DIGITS_BEYOND_DOUBLES) + EXTRA_DIGITS
    return directed(low, digits, up=False), directed(high, digits, up=True)


def on_panels(curve: Curve, measure: Measure, pieces: Pieces | None = None) -> Callable[[Goal], Tally]:
    """Return the integrator of a curve over a measure's support, times a broken line if one is given."""
    integrand = integrand_on(curve, measure)._replace(pieces=pieces)

    def integral(goal: Goal) -> Tally:
        floor = mpq(goal.floor) if goal.floor > _LEAST_FLOOR else ZERO
        found = enclose_integrals(integrand, 1, goal.bits, ZERO, floor, goal.progress)
        value = ZERO if found.values[0].is_zero() else Ball(found.values[0])
        return Tally(value, goal.size(value), found.samples)

    return integral
