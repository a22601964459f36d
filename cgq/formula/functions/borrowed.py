"""A primitive that MPFR lacks, as an Estimate. FLINT computes it, and is loaded on first use."""

from collections.abc import Callable, Sequence
from functools import partial

from gmpy2 import mpfr

from cgq.errors import missing_flint
from cgq.formula.estimate import ROUGH, Estimate, Estimating, Rounding
from cgq.formula.functions.record import Function
from cgq.formula.values import OutOfRange, Undecided, Value, is_exact
lazy from cgq.formula import arb
lazy from cgq.formula.functions.ball_values import settled

_GUARD = 8
"""So that FLINT's error is small beside the one rounding that follows."""
_SHARP_BITS = 16
"""Over a step of 2^-16 of its argument, a function is near enough to a line for that step to show its slope."""


class Borrowed:
    """The `estimate` of a function that has only a `ball`."""

    def __init__(
        self, far: Callable[[Rounding, Callable[[Value], Value], Value], Value | None] | None = None, known_as: str = ""
    ) -> None:
        self.far = far
        """(rounding, f, x): the value at a last argument beyond FLINT's reach, from that of f nearer in; else None."""
        self.known_as = known_as
        """Its name in messages, if users mostly call it by another."""

    def __call__(self, function: Function, arithmetic: Estimating, *arguments: Value) -> Value:
        try:
            import flint  # noqa: F401
        except ImportError:
            raise missing_flint(f"the function {self.known_as or function.name}") from None
        if any(isinstance(value, Estimate) and _is_vague(value) for value in arguments):
            raise Undecided
        rounding, (*parameters, x) = arithmetic.rounding, arguments
        far = self.far and self.far(rounding, partial(self, function, arithmetic, *parameters), x)
        return _from_balls(rounding, function.name, arguments) if far is None else far


def _from_balls(rounding: Rounding, name: str, arguments: Sequence[Value]) -> Value:
    """Return a primitive's value. Its radius is how far it moves when each argument moves by its own.

    FLINT would pass the radii on itself, but through series that cancel, which can cost every bit.
    """
    with arb.working_precision(rounding.bits + _GUARD):
        middles = [value if is_exact(value) else arb.from_mpfr(rounding.estimate(value).value) for value in arguments]
        ball = settled(name, middles)
        if (direction := arb.overflows(ball)) != 0:
            return rounding.overflow(direction)
        if arb.underflows(ball):
            return rounding.underflow()
        error = ball.rad()
        for index, value in enumerate(arguments):
            if isinstance(value, Estimate) and value.radius:
                moved = [*middles[:index], arb.exact_sum(value.value, value.radius), *middles[index + 1 :]]
                try:
                    error += abs(settled(name, moved) - ball)
                except OutOfRange:
                    raise Undecided from None
        middle, radius = arb.to_mpfr(ball.mid()), arb.size(error)
    return rounding.result(mpfr(middle, rounding.bits, rounding.context), radius)


def _is_vague(x: Estimate) -> bool:
    """Tell whether a radius is too wide for one step to show what it does to a function."""
    return ROUGH.mul_2exp(x.radius, _SHARP_BITS) > max(ROUGH.abs(x.value), mpfr(1))
