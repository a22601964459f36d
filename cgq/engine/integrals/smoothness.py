"""With only a Gauss rule to go by: where a curve has a feature that the rule's nodes cannot follow."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.integrals.stretches import extent
from cgq.engine.measure import Support
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Curve
from cgq.formula.bounds.bound import Bounder
from cgq.formula.values import ONE

_FINER_THAN_NODES = 4
"""A curve that is rough even over a sixteenth of the gap between two nodes has a feature that they miss."""
_DEEPEST = 32
"""A kink is placed to this many bits of a gap. Where it was only a bound's slack, it vanishes on the way."""
_TAIL_DOUBLINGS = 4
"""A tail is searched until it is 16 times as long as the nodes' range."""
_MOST_BOUNDS = 4000


def feature(curve: Curve, support: Support, nodes: Sequence[mpfr], negligible: mpfr) -> mpq | None:
    """Return a place with a kink, a jump, a singularity or a narrow peak above some height. Raises Opaque."""
    bounder, places = Bounder(curve), list(map(mpq, nodes))
    gaps = [(low, high, 0, True) for low, high in pairwise(places)]
    for end, node, way in zip(support, (places[0], places[-1]), (-1, 1)):
        gaps += _beyond(node, approximate(end.standard), way * (places[-1] - places[0] or ONE))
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


def _beyond(node: mpq, end: mpfr, step: mpq) -> Iterator[tuple[mpq, mpq, int, bool]]:
    """Yield the gaps from the outermost node to an end. Far along a tail, only a break counts."""
    if gmpy2.is_finite(end):
        yield min(node, mpq(end)), max(node, mpq(end)), 0, True
        return
    for near, far in pairwise([node, *(node + step * 2**k for k in range(_TAIL_DOUBLINGS + 1))]):
        yield min(near, far), max(near, far), 0, False
