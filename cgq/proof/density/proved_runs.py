"""A run of a table's straight pieces, against which a curve is integrated at once.

The curve is replaced by its Chebyshev interpolant, which the run's moments integrate exactly. So the
number of the curve's values does not grow with the number of pieces.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

from flint import arb, arb_poly, ctx

from cgq.enclosure import cuts, ellipses
from cgq.enclosure.balls import Balls, to_ball, working_precision
from cgq.enclosure.tracing import as_number
from cgq.engine.density.polyline import Pieces
from cgq.formula.interpreter import FormulaError
from cgq.proof.density.proved_panels import ProvedPanel
from cgq.proof.density.quadrature_task import NegativeDensity, Obstacle, ProofStopped, QuadratureTask, log2

_DEGREES_PER_BIT, _LOW_DEGREE = 0.25, 8
"""A run that needs a higher degree is halved, since each degree costs a pass over its pieces."""


class ProvedRun:
    def __init__(self, task: QuadratureTask, pieces: Pieces, run: range) -> None:
        assert task.centre == 0
        self.task, self.pieces, self.run = task, pieces, run
        self._moments = pieces.moments(run)
        self._mass, first = map(to_ball, self._moments(Balls(), 2))
        self._left, right = (task.place(as_number(end.standard(task.tracer))) for end in pieces.support(run))
        self._panel: ProvedPanel | None = None
        self.errors = [-math.inf if self._mass == 0 else math.inf] * task.count
        self.least = [-math.inf] * task.count
        """Both are as for a panel."""
        if self._mass == 0:
            return
        # The curve may be negative, or have no value, where the line is 0. Only a single piece can tell.
        with suppress(NegativeDensity, ProofStopped, FormulaError):
            self._panel = panel = ProvedPanel(task, self._left, right)
            height, mean = log2(self._mass / (2 * panel.half)), log2((first / self._mass).abs_lower())
            self.errors = [error + height for error in panel.errors]
            # By Jensen's inequality, the mean of |x|^r is at least that power of the mean.
            self.least = [panel.least[0] + height + (r and r * mean) for r in range(task.count)]

    def _interval(self) -> tuple[arb, arb]:
        """Return the exact middle and half-length of an interval that holds the run."""
        assert self._panel is not None
        middle = self._panel.middle
        return middle.mid(), (self._panel.half + middle.rad()).upper()

    def _reaches(self) -> Iterator[arb]:
        """Yield, for each r, a bound on the integral of |x|^r against the run."""
        middle, half = self._interval()
        return (self._mass * (abs(middle) + half) ** r for r in range(self.task.count))

    def settles(self, allowed: Sequence[float]) -> bool:
        """Tell whether an interpolant of moderate degree has errors within those allowed."""
        panel = self._panel
        if panel is None or panel.term is None or not panel.size.is_finite() or -math.inf in allowed:
            return False
        gain = max(log2(reach) - limit for reach, limit in zip(self._reaches(), allowed)) + 2
        degrees = {
            ellipse: (gain + log2(ellipse.size)) / math.log2(ellipse.rho)
            for ellipse in ellipses.ellipses(self.task.tracer, panel.term, *self._interval(), arb(0))
        }
        if min(degrees.values(), default=math.inf) > _DEGREES_PER_BIT * self.task.bits + _LOW_DEGREE:
            return False
        self._ellipse = min(degrees, key=degrees.__getitem__)
        self._degree = math.ceil(max(2, degrees[self._ellipse]))
        return True

    def enclose(self, allowed: Sequence[float]) -> tuple[list[arb], int]:
        """Return the run's integrals, and the number of samples taken."""
        panel, count = self._panel, self.task.count
        if panel is None:  # it has no mass, or it would have been split
            return [arb(0)] * count, 0
        if all(error <= limit for error, limit in zip(self.errors, allowed)):
            return [arb(0, (panel.size * reach).abs_upper()) for reach in self._reaches()], 0
        assert panel.term is not None
        (middle, half), degree = self._interval(), self._degree
        series, error = ellipses.interpolant(self.task.tracer.terms, panel.term, middle, half, self._ellipse, degree)
        error += sum(coefficient.rad() for coefficient in series)
        # Written in powers of x, T_k((x - middle) / half) has terms of up to (4 reach / half)^k, which cancel.
        with working_precision(ctx.prec + degree * math.ceil(2 + log2(abs(middle) / half + 1))):
            powers = _in_powers([coefficient.mid() for coefficient in series], arb_poly([-middle / half, 1 / half]))
            moments = arb_poly(list(map(to_ball, self._moments(Balls(), degree + count))))
            sums = moments * arb_poly([powers[k] for k in range(degree, -1, -1)])
        totals = [sums[degree + r] + arb(0, (error * reach).abs_upper()) for r, reach in enumerate(self._reaches())]
        return totals, degree + 1

    def stuck(self, obstacle: Obstacle) -> ProofStopped:
        return ProofStopped(obstacle, cuts.nearby(self._left.x))


def _in_powers(series: Sequence[arb], t: arb_poly) -> arb_poly:
    """Return the sum of series[k] T_k(t), by Clenshaw's recurrence."""
    value, before = arb_poly(), arb_poly()
    for coefficient in series[:0:-1]:
        value, before = 2 * t * value - before + coefficient, value
    return t * value - before + series[0]
