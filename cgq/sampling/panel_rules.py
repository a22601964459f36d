"""The two rules on a panel: the trapezoidal rule after a change of variable, and Gauss's where all is smooth."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr

from cgq.sampling.legendre import half_rule
from cgq.sampling.maps import Position
from cgq.sampling.placement import PanelLayout, Plan

_GUARD = 32
"""Bits for the rounding errors of the map, whose exponentials magnify them by up to 2^29."""


class Sample(NamedTuple):
    x: mpfr
    height: mpfr
    mass: mpfr
    """Times the panel's step, it is the sample's weight."""


class Panel:
    """Samples numbered along the panel. The even ones and the odd ones each give half of an integral.

    Each is placed by its distance from the nearer end, so a singularity there loses nothing.
    """

    share: float
    """The share of the bits to which the two halves must agree, for their sum to have them all."""
    step: float

    def __init__(self, layout: PanelLayout, bits: int) -> None:
        self.layout, self._bits = layout, bits + _GUARD
        self.samples: dict[int, Sample] = {}
        self._length = mpfr(1)
        if len(layout.sides) == 2:
            (left, _, extent), (right, _, _) = layout.sides
            with gmpy2.context(precision=self._bits + left.depth(extent)) as context:
                self._length = right.value(context.precision) - left.value(context.precision)

    def wanted(self) -> list[range]:
        """Return the numbers of the samples that the panel should have."""
        raise NotImplementedError

    def _position(self, k: int) -> Position:
        raise NotImplementedError

    def missing(self) -> list[int]:
        return sorted({k for numbers in self.wanted() for k in numbers} - self.samples.keys())

    def take(self, numbers: Sequence[int], heights_at: Callable[[list[mpfr]], list[mpfr]]) -> None:
        bits = self._bits + max(map(abs, numbers)).bit_length()  # samples may be close together beside the size of t
        with gmpy2.context(precision=bits):
            positions = list(map(self._position, numbers))
            xs = [self.layout.sides[end].at(distance * self._length, bits) for end, distance, _ in positions]
            for k, x, height, position in zip(numbers, xs, heights_at(xs), positions):
                self.samples[k] = Sample(x, height, position.slope * self._length * height)

    def weighted(self, parity: int) -> list[tuple[mpfr, mpfr]]:
        """Return the x and the weight of the even or the odd samples, at the current precision."""
        return [(x, mass * self.step) for k, (x, _, mass) in self.samples.items() if mass and k % 2 == parity]


class Trapezoidal(Panel):
    """Samples at t = k * step. Each half is the rule with twice the step."""

    share = 0.6  # halving the step about squares the error

    def __init__(self, layout: PanelLayout, plan: Plan, step: float, bits: int) -> None:
        super().__init__(layout, bits)
        self.plan, self.step = plan, step

    def halve(self) -> None:
        self.step /= 2
        self.samples = {2 * k: sample for k, sample in self.samples.items()}

    def wanted(self) -> list[range]:
        step = self.step
        return [range(math.floor(start / step), math.ceil(stop / step) + 1) for start, stop in self.plan.ranges]

    def _position(self, k: int) -> Position:
        return self.plan.map.position(k * mpfr(self.step))


class Gaussian(Panel):
    """The odd samples are the rule of `size` nodes, and the even ones that of one more, whose nodes lie between."""

    share, step = 0.9, 0.5  # the sum is no better than its halves, but for their rounding errors

    def __init__(self, layout: PanelLayout, size: int, bits: int) -> None:
        super().__init__(layout, bits)
        self.size = size

    def wanted(self) -> list[range]:
        return [range(2 * self.size + 1)]

    def _position(self, k: int) -> Position:
        end = int(k > self.size)
        return Position(end, *half_rule(self.size + 1 - k % 2, self._bits)[(2 * self.size - k if end else k) // 2])
