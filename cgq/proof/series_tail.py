"""A proved bound on the far terms of a series."""

from flint import arb
from gmpy2 import mpq

from cgq.enclosure.balls import Ball
from cgq.enclosure.orders import Orders
from cgq.enclosure.ranges import Region, Unclear, branches
from cgq.enclosure.tails import Approach, Tail
from cgq.enclosure.terms import Term
from cgq.enclosure.tracing import Tracer
from cgq.formula.arithmetic import Curve
from cgq.formula.interpreter import FormulaError
from cgq.formula.values import OutOfRange, Undecided, Undefined

_SERIES_LENGTH = 6
_MOST_BRANCHES = 81


class EveryPoint(Region):
    """Follows the sign 0 too where it holds at single points only, since an integer there has mass."""

    def _choose(self, term: Term, signs: tuple[int, ...]) -> int:
        first, *others = signs or (1,)  # if no x lies on this branch, any answer is true of them all
        self.alternatives += [self.assumed | {term: other} for other in others]
        self.assumed[term] = first
        return first


class _Tail(EveryPoint, Tail):
    pass


def enclosed_rest(term: Curve, depth: int, power: int) -> Ball | None:
    """Return a ball about 0 that holds the sum of |f(t)| t^power over the integers t >= 2^depth; or None.

    If |f(t)| t^(power + 2) is at most M for all those real t, the sum is at most M / (2^depth - 1).
    """
    tracer, orders, most = Tracer(term), Orders(), arb(0)
    terms, approach = tracer.terms, Approach(None, 1, depth)
    try:
        for tail, value in branches(tracer, lambda: _Tail(tracer, orders, approach, _SERIES_LENGTH), _MOST_BRANCHES):
            reach = abs(tail(value * terms.power(terms.x, mpq(power + 2))))
            if not reach.finite:
                return None
            most += reach.high
    except (Unclear, Undecided, Undefined, OutOfRange, FormulaError, ZeroDivisionError):
        return None
    return Ball(arb(0, (most / (2**depth - 1)).abs_upper()))
