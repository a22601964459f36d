"""A density that is straight between its knots, by runs of its pieces."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence

from gmpy2 import mpq

from cgq.engine.measure import Measure, Point, Series, Support
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Arithmetic, Curve, constant, rational
from cgq.formula.judge import Judge
from cgq.formula.values import ZERO, Value, is_zero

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

    def support(self, run: range) -> Support:
        whole, first, stop = self._measure.support, run.start, run.stop
        low = Point(constant(self._knots[first])) if first else whole.low
        return Support(low, Point(constant(self._knots[stop])) if stop < len(self) else whole.high, self._judge)

    def ends(self, run: range) -> tuple[mpq, mpq]:
        low, high = (
            mpq(approximate(end.standard, _END_BITS)) if (exact := rational(end.standard)) is None else exact
            for end in self.support(run)
        )
        return low, high

    def moments(self, run: range) -> Series:
        closed = self._cut(self.support(run)).closed
        assert closed is not None and closed.moments is not None
        return closed.moments

    def weighted(self, index: int, curve: Curve) -> tuple[Curve, Measure]:
        """Return a curve times the line of one piece, and a measure that stands for the piece's interval."""
        density, (low, high) = self._measure.density, self._knots[index : index + 2]
        assert density is not None
        # At a knot the density may jump, so the line is read from inside.
        step = (high - low) / 3
        left, right = (self._judge.simplified(lambda a, k=k: density.at(a, low + k * step)) for k in (1, 2))  # type: ignore[misc]

        def product(a: Arithmetic, x: Value) -> Value:
            height = left(a) + (right(a) - left(a)) / step * (x - (low + step))
            return ZERO if is_zero(height) else height * curve(a, x)

        support = self.support(range(index, index + 1))
        return product, Measure(self._measure.label, support, placement=self._measure.placement)
