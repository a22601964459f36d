"""A measure's support and breaks, as the sampling wants them."""

from functools import partial

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.measure import Measure, Placement
from cgq.engine.rounding import brief
from cgq.formula.accuracy import approximate
from cgq.sampling.evaluation import DEEPEST
from cgq.sampling.examiner import CurveDomain

_PLACE_BITS = 200
"""A place is cut to so many bits for a message, which still shows 8 digits after a shift that cancels 50."""


def domain_of(measure: Measure, noun: str) -> CurveDomain:
    """Return the domain of a curve of the standard variable. Messages name the final x."""
    low, high = (end.standard for end in measure.support)
    breaks = measure.density.breaks if measure.density else ()
    return CurveDomain(low, high, breaks, noun, partial(_written, measure.placement))


def _written(placement: Placement, x: mpfr | mpq) -> str:
    if isinstance(x, mpfr) and not (gmpy2.is_finite(x) and abs(gmpy2.get_exp(x)) < DEEPEST):
        return brief(approximate(placement.loc) + approximate(placement.scale) * x)
    return brief(approximate(lambda arithmetic: placement.final(arithmetic, mpq(mpfr(x, _PLACE_BITS)))))
