"""The trapezoidal rule in x itself, for a curve that is smooth on the whole line and soon dies away at both ends.

cos(50 x) exp(-x^2) cancels to 900 bits. Panels, whose samples crowd towards 0 from each side, take 40,000 for
that; equal steps take a twentieth as many.
"""

import math

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.formula.arithmetic import constant
from cgq.formula.values import ZERO
from cgq.integrals.goal import GUARD, Goal, Tally
from cgq.sampling.cells import Importance
from cgq.sampling.evaluation import Sampler
from cgq.sampling.survey import Survey

_FEWEST_BITS = 128
"""Below this the panels are quick anyway."""
_FIRST_SHARE = mpq(63, 256)
"""Of the narrowest cell. A smooth cell holds at most 16 radians, so this step samples each period more than once."""
_SAMPLES_PER_BIT = 16
"""With more, the curve has several scales, which suits the panels better."""


def by_equal_steps(survey: Survey, importance: Importance, goal: Goal) -> Tally | None:
    """Return the integral over the cells that matter, or None if the rule does not suit the curve."""
    if goal.bits < _FEWEST_BITS or [bool(end) for span in survey.spans() for end in span] != [False, True, True, False]:
        return None
    survey.resolve(importance)
    cells = [cell for cell in survey.all_cells() if cell.matters(importance)]
    if len(survey.spans()) > 2 or not cells or not all(cell.knowledge.regular for cell in cells):
        return None
    width = mpq(mpfr(min(cell.far - cell.near for cell in cells), 8))
    if not survey.examiner.bounder.interval(constant(ZERO), -width / 4, width / 4).regular:  # 0 parts the cells
        return None
    edges = [cell.side.direction * distance for cell in cells for distance in (cell.near, cell.far)]
    sampler, step, heights = Sampler(survey.examiner.curve, goal.bits + 2), _FIRST_SHARE * width, dict[mpq, mpfr]()
    while (max(edges) - min(edges)) / step <= _SAMPLES_PER_BIT * goal.bits:
        places = [k * step for k in range(math.floor(min(edges) / step), math.ceil(max(edges) / step) + 1)]
        for done, x in enumerate(places):
            goal.progress("sampling the integrand", done, len(places))
            if (height := heights[x] if x in heights else sampler.quietly(x)) is None or gmpy2.is_infinite(height):
                return None
            heights[x] = height
        with gmpy2.context(precision=goal.bits + GUARD):
            even, odd = (gmpy2.fsum([heights[x] for x in places[start::2]]) * step for start in (0, 1))
            value, distance = even + odd, mpfr(abs(even - odd), 64)
        size = sum(map(abs, heights.values())) * mpfr(step)
        if distance <= goal.allowed(size):
            return Tally(goal.number(value) + goal.within(distance + goal.allowed(size)), size, len(places))
        step /= 2
    return None
