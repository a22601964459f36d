"""A density's mass beyond a point, and the point beyond which it has a given mass, from one set of panels.

A `side` is -1 for the mass below a point and 1 for that above it. Each question walks in from that end of the support,
and refines the subintervals that it meets only as far as its own answer needs. So a mass of 1e-300 keeps its digits,
and later questions find most of their panels done.
"""

import math
from collections.abc import Iterable, Iterator, Sequence

from flint import arb

from cgq.enclosure.cuts import nearby
from cgq.enclosure.terms import ball_of
from cgq.enclosure.tracing import BallValues, Tracer
from cgq.formula.values import ZERO, Undecided
from cgq.proof.density.proved_integrals import CurveOnInterval
from cgq.proof.density.proved_panels import ProvedPanel
from cgq.proof.density.proved_tails import ProvedTail
from cgq.proof.density.quadrature_task import Obstacle, QuadratureTask, log2
from cgq.proof.density.subdivision import Subinterval, cover, split

_SHARE_BITS = 12
"""Each subinterval gets this much less than the whole error, since there may be thousands."""
_PANEL_DEPTH = 2
"""One panel spans a ratio of 2^this in the distance from a singular point."""
_DEEPEST = 1 << 18
"""A place is followed to within 2^-this of a singular point, which is about 1e-79000, or to its reciprocal."""
_MOST_SUBINTERVALS = 20_000
"""Up to a minute's work."""


class InGap(Exception):
    """The density is 0 from `low` to `high`, and the mass beyond either cannot be told from the one asked for."""

    def __init__(self, low: arb, high: arb) -> None:
        self.low, self.high = low, high


class _Band:
    """What lies between the starts of two tails towards one limit. Its mass is the difference of theirs.

    A power law has mass on thousands of scales, each of which would otherwise take a panel.
    """

    def __init__(self, outer: ProvedTail, inner: ProvedTail) -> None:
        self.outer, self.inner, self.stuck = outer, inner, inner.stuck
        self.left, self.right = (inner.start, outer.start) if _lies_left(inner) else (outer.start, inner.start)
        self._mass = outer.enclose([])[0][0] - inner.enclose([])[0][0]
        self.errors, self.least = [log2(self._mass.rad())], [log2(self._mass.abs_lower())]

    def settles(self, allowed: Sequence[float]) -> bool:
        return False

    def enclose(self, allowed: Sequence[float]) -> tuple[list[arb], int]:
        return [self._mass], 0

    def halves(self) -> list[Subinterval | _Band]:
        """Return the parts on each side of the middle scale, ascending; or the same interval as a panel."""
        outer, inner = self.outer, self.inner
        depth = (outer.approach.depth + inner.approach.depth) // 2
        if inner.approach.depth - outer.approach.depth > _PANEL_DEPTH and _is_sharp(inner):
            middle = ProvedTail(inner.task, inner.approach._replace(depth=depth))
            if middle.approach.depth == depth:
                halves: list[Subinterval | _Band] = [_Band(middle, inner), _Band(outer, middle)]
                return halves if _lies_left(inner) else halves[::-1]
        return [ProvedPanel(inner.task, self.left, self.right, nearby(inner.approach.point or ZERO), signed=True)]


def _is_sharp(tail: ProvedTail) -> bool:
    """Tell whether a tail's series gives all the bits of its mass."""
    return tail.errors[0] < tail.least[0] - tail.task.bits - _SHARE_BITS


class _Counted:
    """A subinterval, with the best enclosure of its mass so far."""

    def __init__(self, part: Subinterval | _Band) -> None:
        self.part, self.mass = part, arb.nan()
        self.error = math.inf
        """The logarithm of the error that `mass` was computed for."""
        self.sampled = False
        if isinstance(part, (ProvedPanel, _Band)):
            self._ends = part.left.ball, part.right.ball
        else:
            assert isinstance(part, ProvedTail)
            point, side, _ = part.approach
            limit = side * arb.pos_inf() if point is None else ball_of(point)
            self._ends = (limit, part.start.ball) if _lies_left(part) else (part.start.ball, limit)

    def end(self, side: int) -> arb:
        return self._ends[side > 0]

    def tighten(self, allowed: float) -> bool:
        """Enclose the mass with an error whose logarithm is `allowed`. Tell whether that could be done."""
        if self.error > allowed:
            bounded = self.part.errors[0] <= allowed
            if not (bounded or self.part.settles([allowed])):
                return False
            (self.mass,), _ = self.part.enclose([allowed])
            self.error, self.sampled = self.part.errors[0] if bounded else allowed, not bounded
        return True

    def mass_within(self, side: int, length: arb) -> arb:
        """Return the mass of a sampled panel within some distance of one end."""
        assert isinstance(self.part, ProvedPanel)
        return self.part.enclose_end([self.error], side, length)


def _lies_left(tail: ProvedTail) -> bool:
    """Tell whether a tail lies to the left of its start."""
    return (tail.approach.point is None) == (tail.approach.side < 0)


def _ascending(parts: Iterable[Subinterval]) -> list[_Counted]:
    """Order what `cover` or `split` gives. There each tail follows the panel that leads to it."""
    ordered: list[Subinterval] = []
    for part in parts:
        is_first = isinstance(part, ProvedTail) and _lies_left(part)
        ordered = [part, ordered.pop(), *ordered] if is_first else [*ordered, part]
    return list(map(_Counted, ordered))


class Cumulative:
    """It aims at `bits` bits, and must be made and used at one working precision, which is higher.

    Its methods raise ProofStopped, NegativeDensity and Undecided, as the subintervals do.
    """

    def __init__(self, density: CurveOnInterval, bits: int) -> None:
        self._bits, self._tracer = bits, Tracer(density.curve)
        low, high, *hints = (real(self._tracer) for real in (density.low, density.high, *density.breaks))
        self._counted = _ascending(cover(QuadratureTask(self._tracer, 1, ZERO, bits, True), low, high, hints))

    def _walk(self, side: int, size: float) -> Iterator[_Counted]:
        """Yield the subintervals from one end, each with an error that is negligible beside its own mass or 2^size."""
        done = 0
        while done < len(self._counted):
            counted = self._counted[done if side < 0 else ~done]
            allowed = max(size, counted.part.least[0]) - self._bits - _SHARE_BITS
            if counted.tighten(allowed):
                done += 1
                yield counted
            else:
                self._split(counted, allowed)

    def _split(self, counted: _Counted, allowed: float = -math.inf) -> None:
        if len(self._counted) > _MOST_SUBINTERVALS:
            raise counted.part.stuck(Obstacle.PANELS)
        part, index = counted.part, self._counted.index(counted)
        if isinstance(part, ProvedTail):
            deeper = part.approach._replace(depth=2 * part.approach.depth)
            goes_on = _is_sharp(part) and deeper.depth <= _DEEPEST  # it then costs no panel, however far it goes
            inner = ProvedTail(part.task, deeper, part) if goes_on else part.inner([allowed])
            parts = [_Counted(inner), _Counted(_Band(part, inner))][:: 1 if _lies_left(part) else -1]
        else:
            parts = (
                list(map(_Counted, part.halves())) if isinstance(part, _Band) else _ascending(split(part, [allowed]))
            )
        self._counted[index : index + 1] = parts

    def mass_beyond(self, x: arb, side: int, size: float) -> arb:
        """Return the mass on one side of x, which may be infinite. 2^size is a guess at it, and better too large."""
        while True:
            mass = self._mass_beyond(x, side, size)
            if mass is not None:
                if mass.is_zero() or log2(mass) > size - _SHARE_BITS // 2:
                    return mass
                size = log2(mass)

    def _mass_beyond(self, x: arb, side: int, size: float) -> arb | None:
        """Return None if it has had to cut a tail or a band that holds x."""
        total = arb(0)
        for counted in self._walk(side, size):
            outer, inner = counted.end(side), counted.end(-side)
            if side * x >= side * outer:
                break
            if side * x <= side * inner:
                total += counted.mass
            elif counted.sampled:
                # The true length lies in both balls. That which holds all the lengths may reach a little further.
                length = (side * (outer - x)).intersection(arb(0).union(side * (outer - inner)))
                total += counted.mass_within(side, length)
            elif log2(counted.mass) <= size - self._bits or isinstance(counted.part, ProvedPanel):
                total += counted.mass.union(arb(0))
            else:
                self._split(counted)
                return None
        return total

    def place(self, mass: arb, side: int) -> arb:
        """Return a ball that holds every x which has a positive `mass` on one side of it. Raises InGap."""
        if (x := self._place(mass, side)) is not None:
            return x
        # The mass is that beyond the end of a subinterval. So x lies between the places of a smaller and a larger one.
        slack = 4 * mass.rad() + mass.abs_upper() * arb((1, 2 - self._bits))
        outer, inner = (self._place((mass + way * slack).mid(), side) for way in (-1, 1))
        if outer is None or inner is None:
            raise Undecided
        low, high = (outer, inner) if side < 0 else (inner, outer)
        between = (own for own in self._counted if not (own.end(-1) < low or own.end(1) > high))
        if gap := [own for own in between if own.mass.is_zero()]:
            raise InGap(gap[0].end(-1), gap[-1].end(1))
        return low.union(high)

    def _place(self, mass: arb, side: int) -> arb | None:
        """Return None unless one subinterval certainly holds the place."""
        if not mass > 0:
            return None
        while True:
            rest = mass
            for counted in self._walk(side, log2(mass)):
                if not counted.mass < rest:
                    break
                rest -= counted.mass
            else:
                return None
            if not counted.mass > rest > 0:
                return None
            if counted.sampled:
                return self._inside(counted, rest, side)
            whole = counted.end(-1).union(counted.end(1))
            if whole.is_finite() and whole.rel_accuracy_bits() > self._bits:
                return whole
            self._split(counted)

    def _inside(self, counted: _Counted, mass: arb, side: int) -> arb:
        """Find the place in a sampled panel. Only the comparisons of masses prove anything; the rest is a search."""
        panel, edge = counted.part, counted.end(side)
        assert isinstance(panel, ProvedPanel) and panel.term is not None
        width = 2 * panel.half
        short, long = arb(0), width

        def measured(length: arb) -> arb:
            """Return the mass within a length, and narrow the bracket."""
            nonlocal short, long
            found = counted.mass_within(side, length)
            short, long = length if found < mass else short, length if found > mass else long
            return found

        length, reach = (width * mass / counted.mass).mid(), width
        for _ in range(2 * self._bits):  # under ten, but for a zero of the density, where each gains half a bit
            length = length if short < length < long else ((short + long) / 2).mid()
            found, (height,) = measured(length), BallValues(self._tracer.terms, [edge - side * length])(panel.term)
            reach = (mass.rad() + found.rad()) / height.mid()
            if found.overlaps(mass):
                break
            # Newton's method on the logarithms of length and mass is exact where the density goes as a power.
            step = ((mass / found).log() * found / (length * height)).mid()
            length = (length * step.exp()).mid()
            if abs(step) < arb((1, -self._bits // 2 - _SHARE_BITS)):
                break
        least = (length + abs(edge - side * length)) * arb((1, -self._bits - _SHARE_BITS))
        is_sharp = abs(reach) < width * arb((1, -self._bits // 2))  # at a zero of the density, `reach` means nothing
        for way in (-1, 1):
            distance = (4 * reach + least if is_sharp else least).abs_upper()
            while short < (probe := (length + way * distance).mid()) < long:
                measured(probe)
                distance *= 256
        return edge - side * short.union(long)
