"""A grid in ball arithmetic. Each axis's tables are proved first, so a ball around a text holds the true value."""

from collections.abc import Iterator
from contextlib import contextmanager

from flint import arb
from gmpy2 import mpfr

from cgq.enclosure.balls import Ball, Balls, ends, from_mpfr, to_ball, working_precision
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.values import Value
from cgq.grids.settle import ErrorBounds


class BallBounds(ErrorBounds):
    keeps_bounds = True

    @contextmanager
    def working(self, bits: int) -> Iterator[Arithmetic]:
        with working_precision(bits):
            yield Balls()

    def around(self, middle: mpfr, radius: mpfr) -> Value:
        return Ball(from_mpfr(middle) + arb(0, 1) * from_mpfr(radius))

    def ends(self, value: Value) -> tuple[mpfr, mpfr]:
        return ends(to_ball(value))
