"""With only a Gauss rule to go by: where a curve has a feature that the rule's nodes cannot follow."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.enclosure.bounder import Bounder
from cgq.engine.measure import Support
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Curve
from cgq.formula.values import ONE
from cgq.integrals.extents import extent

_FINER_THAN_NODES = 4
"""A curve that is rough even over a sixteenth of the gap between two nodes has a feature that they miss."""
_DEEPEST = 32
"""A kink is placed to this many bits of a gap. Where it was only a bound's slack, it vanishes on the way."""
_TAIL_GAPS, _TAIL_DOUBLINGS = 8, 6
"""Past the nodes, peaks are sought over so many gaps; and breaks alone until that distance has doubled so often."""
_MOST_BOUNDS = 4000
"""A few seconds' work. A curve that needs more is reported as not smooth."""


def feature(curve: Curve, support: Support, nodes: Sequence[mpfr], negligible: mpfr) -> mpq | None:
    """Return a place with a kink, a jump, a singularity or a narrow peak above some height. Raises NoEnclosure."""
    bounder, places = Bounder(curve), list(map(mpq, nodes))
    gaps = [(low, high, 0, True) for low, high in pairwise(places)]
    for end, way in zip(support, (-1, 1)):
        node, *inner = places[::-way]
        gaps += _beyond(node, approximate(end.standard), node - inner[0] if inner else way * ONE)
    gaps.reverse()
    for _ in range(_MOST_BOUNDS):
        if not gaps:
            return None
        low, high, depth, watched = gaps.pop()
        known = extent(bounder, low, high) if low < high else None
        if known is None or not (known.broken or watched):
            continue
        if known.rough <= negligible and not (known.broken and depth):  # close to a kink, the curve is small anyway
            continue
        middle = (low + high) / 2
        if depth >= (_DEEPEST if known.broken else _FINER_THAN_NODES):
            return mpq(0) if abs(middle) <= high - low else middle
        gaps += [(middle, high, depth + 1, watched), (low, middle, depth + 1, watched)]
    return (low + high) / 2


def _beyond(node: mpq, end: mpfr, gap: mpq) -> Iterator[tuple[mpq, mpq, int, bool]]:
    """Yield the intervals from the outermost node to an end: a few as wide as the last gap, then ever wider ones."""
    steps = [*range(_TAIL_GAPS), *(_TAIL_GAPS << k for k in range(_TAIL_DOUBLINGS + 1))]
    places = [x for x in (node + gap * step for step in steps) if (end - x) * gap > 0]
    if gmpy2.is_finite(end):
        places.append(mpq(end))
    for index, (near, far) in enumerate(pairwise(places)):
        yield min(near, far), max(near, far), 0, index < _TAIL_GAPS
