"""The two kinds of piece that the support is cut into: what each encloses, and how it is cut further."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, repeat
from operator import mul

from flint import arb, ctx
from gmpy2 import mpq

from cgq.formula.interpreter import FormulaError
from cgq.formula.values import ZERO, OutOfRange, Undecided, Undefined
from cgq.proof.density import cuts, gauss
from cgq.proof.density.intervals import Interval
from cgq.proof.density.orders import Orders
from cgq.proof.density.regions import Region, Unclear, branches
from cgq.proof.density.spans import Span
from cgq.proof.density.tails import Approach, Tail, shifted
from cgq.proof.density.terms import Number, Term, ball_of
from cgq.proof.density.tracing import Place, Tracer

_PANEL_BRANCHES, _TAIL_BRANCHES = 32, 1024
"""Five open signs, and ten. A panel with more can be cut, but a tail may never have fewer."""
_DEEPEST = 1 << 12
"""A tail that has no bound from 2^this on is taken to have none."""
_SPARE_BITS = 40
"""A panel must be wider than its ends' rounding by this many bits."""
_FAR = 1e300
_NO_VALUE = (FormulaError, Undefined, OutOfRange, ZeroDivisionError)
UNBOUNDED, UNSIGNED, DIVERGENT = (
    "no bound on the function",
    "no proof that the density is not negative",
    "no bound on the integral",
)


class Negative(Exception):
    """The curve is negative at and near `x`."""

    def __init__(self, x: mpq) -> None:
        self.x = x


class Stuck(Exception):
    """Something is lacking near x, which is a side, 1 or -1, if it is infinite. More precision may help if `retry`."""

    def __init__(self, lack: str, x: mpq | int, detail: str = "", retry: bool = False) -> None:
        self.lack, self.x, self.detail, self.retry = lack, x, detail, retry


def log2(size: arb) -> float:
    """Return about the logarithm of an upper bound. The floats in this module only steer the work."""
    if not size.is_finite():
        return math.inf
    return -math.inf if size.is_zero() else max(-_FAR, min(_FAR, float(size.abs_upper().log()) / math.log(2)))


class Task:
    """What the pieces of one integral share."""

    def __init__(self, tracer: Tracer, count: int, centre: mpq, bits: int, nonnegative: bool) -> None:
        self.tracer, self.count, self.centre, self.bits, self.nonnegative = tracer, count, centre, bits, nonnegative
        self.orders = Orders()

    def place(self, x: Number) -> Place:
        return Place(self.tracer.terms, x)

    def blame(self, culprit: Number | None, regions: Iterator[object]) -> str:
        """Return the formula's own message for where it makes a term, by tracing it again."""
        terms = self.tracer.terms
        terms.culprit, terms.charge = culprit if isinstance(culprit, Term) else None, "the cause is this part"
        try:
            with suppress(Unclear, Undecided, OutOfRange, Undefined, ZeroDivisionError):
                list(regions)
        except FormulaError as error:
            return str(error)
        finally:
            terms.culprit = None
        return ""


class Panel:
    """A finite piece. It is integrated by Gauss's rule where the curve is analytic, or else bounded as a whole."""

    def __init__(self, task: Task, left: Place, right: Place, pole: mpq = ZERO, signed: bool = False) -> None:
        """`pole` is near the singular point, if any, towards which the panels should shrink.

        If `signed`, a larger piece has already shown what was asked of the curve's sign.
        """
        self._signed = signed or not task.nonnegative
        self._task, self.left, self.right, self._pole = task, left, right, pole
        self._half = ball_of(right.x - left.x) / 2
        self._middle = left.ball + self._half
        self._reach = abs(self._middle - ball_of(task.centre)) + self._half
        self._fault: Unclear | None = None
        self._lack = UNBOUNDED
        self._term: Number | None = None
        self._ellipses: list[gauss.Ellipse] = []
        self._size, least = arb.nan(), arb(0)
        try:
            reach = self._span()
            self._size, least = reach.high, reach.low
        except Unclear as fault:
            self._fault, self._size = fault, self._rough_size()
        self._signed |= self._size.is_finite()
        width, distance = log2(2 * self._half), log2(self._reach)
        upper, lower = width + log2(self._size), width + log2(least)
        self.errors = [upper + r * distance for r in range(task.count)]
        """The logarithms of the errors if the panel is not sampled."""
        self.least = [lower + r * distance - math.log2(2 * r + 1) for r in range(task.count)]
        """Those of lower bounds on the integrals of the moduli."""

    def _trace(self) -> Iterator[tuple[Span, Number]]:
        span = Span(self._task.tracer, self.left, self.right)
        yield span, self._task.tracer.trace(span)

    def _span(self) -> Interval:
        """Find the one analytic term that the curve is here, and return the range of its modulus."""
        try:
            span, term = next(self._trace())
        except FormulaError as error:
            if error.out_of_range:
                raise Stuck(UNBOUNDED, cuts.nearby(self._middle), str(error)) from None
            raise
        reach = span.analytic(term)
        if not (self._signed or reach.low >= 0):
            for end in (self.left, self.right):
                if cuts.sign_at(end, term) == -1:
                    raise Negative(cuts.nearby(end.x))
            self._lack = UNSIGNED
            raise Unclear(span.factor(term, lambda signs: len(signs) == 3))
        self._term = term
        return abs(reach)

    def _rough_size(self) -> arb:
        tracer, x, size = self._task.tracer, Interval(self.left.ball, self.right.ball), arb(0)
        try:
            for region, term in branches(tracer, lambda: Region(tracer.terms, x), _PANEL_BRANCHES):
                if not region(term).finite or not (self._signed or region.holds(term)):
                    return arb.nan()
                size = max(size, abs(region(term)).high)
        except (Unclear, Undecided, *_NO_VALUE):
            return arb.nan()
        return size

    def _nodes(self, ellipse: gauss.Ellipse, allowed: Sequence[float]) -> float:
        size, distance = log2(self._half * ellipse.size), log2(ellipse.reach)
        return max(size + r * distance - limit for r, limit in enumerate(allowed)) / (2 * math.log2(ellipse.rho))

    def settles(self, allowed: Sequence[float]) -> bool:
        """Tell whether a Gauss rule of moderate size has errors within those allowed."""
        if self._term is None or not self._size.is_finite() or -math.inf in allowed:
            return False
        best = math.inf
        for ellipse in gauss.ellipses(
            self._task.tracer, self._term, self._middle, self._half, ball_of(self._task.centre)
        ):
            nodes, earlier = self._nodes(ellipse, allowed), best
            self._ellipses.append(ellipse)
            if (best := min(best, nodes)) > earlier - 2:
                break
        # The smallest ellipse gains 2.8 bits a node, so this leaves it some room.
        return best <= 0.4 * self._task.bits + 16

    def enclose(self, allowed: Sequence[float]) -> tuple[list[arb], int]:
        """Return the panel's integrals, and the number of samples taken."""
        task = self._task
        if all(error <= limit for error, limit in zip(self.errors, allowed)):
            bounds = accumulate(repeat(self._reach, task.count - 1), mul, initial=2 * self._half * self._size)
            return [arb(0, bound.abs_upper()) for bound in bounds], 0
        assert self._term is not None
        nodes, ellipse = min(((self._nodes(e, allowed), e) for e in self._ellipses), key=lambda pair: pair[0])
        size = gauss.rule_size(nodes)
        # A panel with a small share of the mass needs few bits, unless its formula cancels.
        needed = max(error - limit for error, limit in zip(self.errors, allowed)) + log2(self._reach / self._half)
        for bits in sorted({int(min(ctx.prec, needed + _SPARE_BITS)), ctx.prec}):
            sums = gauss.sums(
                task.tracer.terms, self._term, self._middle, self._half, ball_of(task.centre), size, task.count, bits
            )
            if all(log2(total.rad()) <= limit for total, limit in zip(sums, allowed)):
                break
        errors = gauss.errors(self._half, ellipse, size, task.count)
        return [total + arb(0, error.abs_upper()) for total, error in zip(sums, errors)], size

    def stuck(self, retry: bool = False) -> Stuck:
        culprit = None if self._fault is None else self._fault.culprit or self._fault.switch
        return Stuck(self._lack, cuts.nearby(self._middle), self._task.blame(culprit, self._trace()), retry)

    def split(self, allowed: Sequence[float]) -> list[Piece]:
        task, left, right = self._task, self.left, self.right
        if not self._half > abs(self._middle) * arb((1, _SPARE_BITS - ctx.prec)):
            raise self.stuck(retry=self._fault is None)
        cut = task.place(cuts.middle(cuts.nearby(left.x), cuts.nearby(right.x), self._pole))
        if self._fault is not None:
            switch, tracer = self._fault.switch, task.tracer
            signs = [cuts.sign_at(end, switch) for end in (left, right)]
            if signs == [None, None] and cuts.sign_at(cut, switch) is None:
                raise self.stuck(retry=True)
            for end, side, at_end in zip((left, right), (1, -1), signs):
                # Near a simple zero a switch is monotone, so cutting will tell its sign. Nothing else ends that way.
                simple = self._fault.culprit is None and cuts.sign_at(end, tracer.derivative(switch))
                if at_end is None or (at_end == 0 and not simple):
                    return self._with_tail(end, side, retry=at_end is None)
            find = cuts.root if signs in ([1, -1], [-1, 1]) else cuts.known_zero
            cut = find(tracer, switch, left, right) or cut
        if not cuts.between(left, cut.x, right):
            raise self.stuck(retry=True)
        return [Panel(task, *ends, self._pole, self._signed) for ends in ((left, cut), (cut, right))]

    def _with_tail(self, end: Place, side: int, retry: bool) -> list[Piece]:
        depth = max(2, math.ceil(2 - log2(self._half)))
        tail = End(self._task, Approach(end.x, side, depth), retry=retry)
        return [tail.panel_to(self.right if side > 0 else self.left), tail]


class End:
    """A piece that reaches a singular point or infinity. It begins as far out as it must, to have a bound."""

    def __init__(self, task: Task, approach: Approach, outer: End | None = None, retry: bool = False) -> None:
        self._task, self.approach, self._outer = task, approach, outer
        while True:
            try:
                self._integrals = self._integrate()
                break
            except Stuck as stuck:
                if self.approach.depth >= _DEEPEST:
                    stuck.detail, stuck.retry = task.blame(self._culprit, self._branches()), retry
                    raise
                self.approach = self.approach._replace(depth=2 * self.approach.depth)
        self.start = task.place(self.approach.start)
        self.errors = [log2(integral.rad()) for integral in self._integrals]
        self.least = [log2(integral.abs_lower()) for integral in self._integrals]

    def _branches(self) -> Iterator[tuple[Tail, Number]]:
        task = self._task
        # Each term more saves panels and costs time in every product; this is about the best balance.
        length = min(16, 5 + task.bits // 80)
        return branches(task.tracer, lambda: Tail(task.tracer, task.orders, self.approach, length), _TAIL_BRANCHES)

    def _integrate(self) -> list[arb]:
        task, point = self._task, self.approach.point
        totals, lack = [arb(0)] * task.count, UNBOUNDED
        self._culprit: Number | None = None
        try:
            for tail, term in self._branches():
                reach = tail(term)
                if (
                    task.nonnegative
                    and not tail.forks
                    and isinstance(term, Term)
                    and term.ball is None
                    and tail.signs(term) == (-1,)
                ):
                    raise Negative(cuts.nearby(self.approach.start))
                self._culprit, lack = tail.culprit or term, UNBOUNDED if tail.culprit else DIVERGENT
                # Where there are branches, it is not known how much of the tail lies on each.
                totals = [a + b for a, b in zip(totals, tail.integrals(term, task.count, absolute=bool(tail.forks)))]
                if task.nonnegative and not reach.low >= 0:
                    lack = UNSIGNED
                    raise Undecided
                self._culprit, lack = None, UNBOUNDED
        except Unclear as fault:
            self._culprit = fault.culprit
            raise self.stuck(lack=lack) from None
        except (Undecided, *_NO_VALUE):
            raise self.stuck(lack=lack) from None
        return shifted(totals, (point or ZERO) - task.centre)

    def stuck(self, retry: bool = False, lack: str = DIVERGENT) -> Stuck:
        point, side, _ = self.approach
        return Stuck(lack, side if point is None else cuts.nearby(point), retry=retry)

    def panel_to(self, other: Place, signed: bool = False) -> Panel:
        """Return the panel from this piece's start back to another place."""
        point, side, _ = self.approach
        ends = (self.start, other) if (point is None) == (side < 0) else (other, self.start)
        return Panel(self._task, *ends, cuts.nearby(point or ZERO), signed)

    def settles(self, allowed: Sequence[float]) -> bool:
        return False

    def enclose(self, allowed: Sequence[float]) -> tuple[list[arb], int]:
        return self._integrals, 0

    def split(self, allowed: Sequence[float]) -> list[Piece]:
        depth = step = self.approach.depth
        if depth >= _DEEPEST + 4 * ctx.prec:
            raise self.stuck()
        worst = max(range(len(allowed)), key=lambda r: self.errors[r] - allowed[r])
        if self._outer is not None:  # go as far as the error's fall so far suggests
            fall = (self._outer.errors[worst] - self.errors[worst]) / (depth - self._outer.approach.depth)
            if fall > 0:
                step = math.ceil(min(3 * depth, (self.errors[worst] - allowed[worst]) / fall + 1))
        inner = End(self._task, self.approach._replace(depth=depth + step), self)
        return [inner.panel_to(self.start, signed=True), inner]


Piece = Panel | End
