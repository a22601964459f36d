"""The primitives that MPFR lacks, as Estimates. python-flint computes them, and is loaded on use."""

from collections.abc import Sequence

from gmpy2 import mpfr, mpq

from cgq.errors import missing_extra
from cgq.formula.estimate import EXACT, OVERFLOW, ROUGH, Estimate, Huge, Rounding
from cgq.formula.values import OutOfRange, Undecided, Value, is_exact

NAMES = frozenset(
    {"besseli", "besselj", "besselk", "bessely", "hyp1f1", "hyp2f1", "ellipe", "lambertw", "qnorm", "stdtr", "betainc"}
)
_BETTER_KNOWN = {"stdtr": "pt (stdtr)", "betainc": "pbeta (betainc)"}
_GUARD = 8
"""So that FLINT's error is small beside the one rounding that follows."""
_SHARP_BITS = 16
_FAR = mpfr(2**64)
"""No Huge is smaller, and here I has long overflowed, unless its order is as large."""


def estimate(rounding: Rounding, name: str, arguments: Sequence[Value]) -> Value:
    """Return a primitive's value. Its radius is how far it moves when each argument moves by its own.

    FLINT would pass the radii on itself, but through series that cancel, which can cost every bit.
    """
    try:
        from cgq.formula import arb
    except ImportError:
        raise missing_extra(f"the function {_BETTER_KNOWN.get(name, name)}", "python-flint", "special") from None
    if any(isinstance(value, Estimate) and _is_vague(value) for value in arguments):
        raise Undecided
    if (far := _beyond(rounding, name, arguments[:-1], arguments[-1])) is not None:
        return far
    with arb.working_precision(rounding.bits + _GUARD):
        middles = [value if is_exact(value) else arb.from_mpfr(_estimate(value).value) for value in arguments]
        ball = arb.settled(name, middles)
        if (direction := arb.overflows(ball)) != 0:
            return rounding.overflow(direction)
        if arb.underflows(ball):
            return rounding.underflow()
        error = ball.rad()
        for index, value in enumerate(arguments):
            if isinstance(value, Estimate) and value.radius:
                moved = [*middles[:index], arb.exact_sum(value.value, value.radius), *middles[index + 1 :]]
                try:
                    error += abs(arb.settled(name, moved) - ball)
                except OutOfRange:
                    raise Undecided from None
        middle, radius = arb.to_mpfr(ball.mid()), arb.size(error)
    return rounding.result(mpfr(middle, rounding.bits, rounding.context), radius)


def _estimate(value: Value) -> Estimate:
    if not isinstance(value, Estimate):
        raise OutOfRange(OVERFLOW)
    return value


def _is_vague(x: Estimate) -> bool:
    """Tell whether a radius is too wide for one step to show what it does to a function."""
    return ROUGH.mul_2exp(x.radius, _SHARP_BITS) > max(ROUGH.abs(x.value), mpfr(1))


def _beyond(rounding: Rounding, name: str, parameters: Sequence[Value], x: Value) -> Value | None:
    """Return the value at an argument out of FLINT's reach, for a function that is monotone there."""
    if name == "besseli" and (isinstance(x, Huge) or (isinstance(x, Estimate) and x.value > _FAR)):
        nearer = estimate(rounding, name, [*parameters, Estimate(rounding, _FAR)])
        return nearer if isinstance(nearer, Huge) else None
    if name in ("besselk", "stdtr") and isinstance(x, Huge):
        nearest = Estimate(rounding, x.least if name == "besselk" else ROUGH.minus(x.least))
        tail = _estimate(estimate(rounding, name, [*parameters, nearest]))
        left = Estimate(rounding, EXACT, ROUGH.add(tail.value, tail.radius))
        return left + mpq(name == "stdtr" and x.direction > 0)
    return None
