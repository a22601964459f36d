"""The logarithm of a weight's mass before any normalising: for a likelihood, the log of the evidence."""

import gmpy2
from gmpy2 import mpfr

from cgq.engine.rounding import ZERO_TEXT, Rounder
from cgq.errors import AccuracyError
from cgq.formula.arithmetic import Real, rational
from cgq.formula.estimate import Estimate
from cgq.formula.floating import Floating
from cgq.formula.values import Undecided
from cgq.weights.mass import mass_of
from cgq.weights.spec import Weight
lazy from cgq.enclosure.balls import Balls, ends, to_ball, working_precision

_GUARDS = (40, 140, 340)
"""Extra bits, in turn. A mass near 1 loses as many as it is near, and sampling costs the square of the bits."""


def log_mass_text(weight: Weight, rounder: Rounder, proved: bool) -> tuple[str, list[str]]:
    """Return it correctly rounded, and a warning if the mass cannot be told from 1."""
    if rational(mass := mass_of(weight.measure)) == 1:
        return ZERO_TEXT, []
    low = high = mpfr("nan")
    for bits in (rounder.bits + guard for guard in _GUARDS):
        try:
            low, high = _enclosed(mass, bits) if proved else _estimated(mass, bits)
        except Undecided:
            continue
        if low * high > 0 and rounder.text(low) == rounder.text(high):
            return rounder.text(low), []
    if not (low <= 0 <= high and high - low < gmpy2.exp2(-rounder.bits - _GUARDS[1])):
        raise AccuracyError(f"the logarithm of the mass of {weight.measure.label} does not settle.\nChange --digits.")
    return ZERO_TEXT, [f"log_mass is within {Rounder(1).text(high - low)} of 0 and is taken to equal it."]


def _estimated(mass: Real, bits: int) -> tuple[mpfr, mpfr]:
    arithmetic = Floating(bits)
    log = arithmetic.apply("log", mass(arithmetic))
    assert isinstance(log, Estimate)
    with gmpy2.context(precision=bits + 8):
        return log.value - log.radius, log.value + log.radius


def _enclosed(mass: Real, bits: int) -> tuple[mpfr, mpfr]:
    with working_precision(bits):
        return ends(to_ball(mass(Balls())).log())
