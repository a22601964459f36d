"""A density that is straight between its knots, piece by piece."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence

from gmpy2 import mpq

from cgq.engine.measure import Measure, Point, Series, Support
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Curve, constant, rational
from cgq.formula.judge import Judge
from cgq.integrals.blocks import Block
from cgq.integrals.goal import weighted

_END_BITS = 256
"""An irrational end of the support is placed this well for a bound or an interpolation, and exactly for the rest."""


class Pieces:
    def __init__(self, measure: Measure, knots: Sequence[mpq], cut: Callable[[Support], Measure], judge: Judge) -> None:
        """`cut` returns the measure on a narrower support, with its moments in closed form."""
        self._measure, self._cut, self._judge = measure, cut, judge
        self._knots = list(dict.fromkeys(knots))
        doubt = f"an end of --support cannot be told from an x in {measure.label}"
        low, high = (judge.side_of(end.standard, doubt) for end in measure.support)
        self._knots = self._knots[bisect_right(self._knots, 0, key=low) - 1 : bisect_left(self._knots, 0, key=high) + 1]

    def __len__(self) -> int:
        return len(self._knots) - 1

    def _support(self, first: int, stop: int) -> Support:
        whole = self._measure.support
        low = Point(constant(self._knots[first])) if first else whole.low
        return Support(low, Point(constant(self._knots[stop])) if stop < len(self) else whole.high, self._judge)

    def _run(self, block: Block) -> Support:
        return self._support(block.start, block.start + int(block.length))

    def ends(self, block: Block) -> tuple[mpq, mpq]:
        low, high = (
            mpq(approximate(end.standard, _END_BITS)) if (exact := rational(end.standard)) is None else exact
            for end in self._run(block)
        )
        return low, high

    def moments(self, block: Block) -> Series:
        closed = self._cut(self._run(block)).closed
        assert closed is not None and closed.moments is not None
        return closed.moments

    def weighted(self, index: int, curve: Curve) -> tuple[Curve, Measure]:
        """Return a curve times the line of one piece, and a measure that stands for the piece's interval."""
        density, (low, high) = self._measure.density, self._knots[index : index + 2]
        assert density is not None
        # At a knot the density may jump, so the line is read from inside.
        step = (high - low) / 3
        left, right = (self._judge.simplified(lambda a, k=k: density.at(a, low + k * step)) for k in (1, 2))  # type: ignore[misc]
        line: Curve = lambda a, x: left(a) + (right(a) - left(a)) / step * (x - (low + step))  # noqa: E731
        support = self._support(index, index + 1)
        return weighted(curve, line), Measure(self._measure.label, support, placement=self._measure.placement)
