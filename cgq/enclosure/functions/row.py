"""The form of a function's row, and the arguments that several rows share. `f` always makes terms."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from flint import acb, arb
from gmpy2 import mpq

from cgq.enclosure.balls import Ball, Balls
from cgq.enclosure.intervals import LINE, Interval
from cgq.enclosure.terms import Number, Term, Terms, varies
from cgq.formula.values import ONE, ZERO, Undecided

type Holds = Callable[[Number], bool]
"""Tells whether a number is certainly not negative, for the x under study."""
type Definition = Callable[..., Number]
"""(f, arguments): a function's value in the operations that have rows."""

HALF = mpq(1, 2)
POSITIVE = (0, None)
TERMS = 8
"""Of a series that stands in for a function. More would only save some panels."""


class Primitive(NamedTuple):
    """Facts about a function of its last argument. Each callable takes the parameters just before that."""

    slope: Callable[..., Number]
    """(f, x): the derivative."""
    domain: tuple[int | None, int | None] = (None, None)
    """It is analytic strictly between these."""
    bounds: Interval = LINE
    """Holds its real values."""
    trend: int = 0
    """1 if it rises throughout its domain, and -1 if it falls."""
    box: Callable[..., acb] | None = None
    """(z): for a complex box whose real part is in the domain, a finite box only if it is analytic there, and
    then one that holds its values. Without this, it is continued as the integral of its slope."""
    edge: Callable[..., Number | None] | None = None
    """(f, holds, x): an equal expression for an x near an end of the domain, or None."""
    value: Callable[..., arb] | None = None
    """(x): its value, if not that of the formulas' function of the same name."""
    climbs: Callable[..., bool] | None = None
    """(interval): whether it is positive and rises there, for a function without a trend."""
    logarithm: Callable[..., acb] | None = None
    """(z): for a positive function and any box, a finite box only if its logarithm is analytic there, and then one
    that holds the values of that. It shows that the function is not 0 where the box of its values surrounds 0."""


def formula_value(name: str, parameters: Sequence[Number], x: arb) -> arb:
    try:
        return Balls().apply(name, *(Ball(p.ball) if isinstance(p, Term) else p for p in parameters), Ball(x)).ball
    except Undecided:
        return arb.nan()


def pi(f: Terms) -> Number:
    return 4 * f("atan", ONE)


def between(f: Terms, one: Number | int, other: Number | int) -> Number:
    """Return an unknown that lies between two numbers."""
    return f.leaf("share", arb(0.5, 0.5), unknown=True) * (ZERO + other - one) + one


def enveloping(f: Terms, terms: Sequence[Number]) -> Number:
    """Return the sum of a series whose remainder lies between 0 and the first term left out: the last given."""
    return sum(terms[:-1], between(f, 0, terms[-1]))


def halving(f: Terms, terms: Sequence[Number]) -> Number:
    """Return the sum of a series in which, from the last term given on, each is at most half the one before."""
    return sum(terms[:-1], between(f, 0, 2 * terms[-1]))


def far_left(f: Terms, x: Number) -> bool:
    """Tell whether to mirror a definition, since 1 + erf(x), say, would cancel."""
    return varies(x) and f.judge.holds(-4 - x)


def disc(radius: arb, centre: arb | int = 0) -> acb:
    """Return a box around a disc."""
    spread = arb(0, radius.abs_upper()) if radius.is_finite() else arb.nan()
    return acb(centre + spread, spread)


def wide_log(z: acb) -> acb:
    """Return the logarithm on a box, which is finite only to the right of 0. FLINT's own is far too wide."""
    if not z.real > 0:
        return acb(arb.nan())
    nearest, height = z.real.abs_lower(), z.imag.abs_upper()
    farthest = (z.real.abs_upper() ** 2 + height * height).sqrt()
    return acb(nearest.log().union(farthest.log()), arb(0, (height / nearest).atan().abs_upper()))


def narrowest(*boxes: acb) -> acb:
    return min((box for box in boxes if box.is_finite()), key=acb.rad, default=boxes[0])


def laplace(value: str | Callable[..., arb]) -> Callable[..., acb]:
    """Return the `box` of the Laplace transform of a positive measure, for which |f(z)| <= f(Re z), which falls."""
    at = partial(formula_value, value) if isinstance(value, str) else value
    return lambda *arguments: disc(at(arguments[:-1], arguments[-1].real.lower()))


def solution(z: acb, value: arb, slope: arb, damping: arb, stiffness: arb) -> acb:
    """Enclose y on a box, given y and y' at its real middle, and |y''| <= damping |y'| + stiffness |y| on it.

    By Gronwall's inequality, max(|y|, |y'| / k) grows no faster than exp((damping + k) r), if k^2 >= stiffness.
    """
    k, reach = (stiffness.abs_upper() + 2**-20).sqrt(), (z - z.real.mid()).abs_upper()
    size = abs(value).max(abs(slope) / k)
    return disc(size * ((damping + k) * reach).expm1(), value)
