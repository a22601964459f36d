"""Formulas and the algebraic steps in FLINT's ball arithmetic, at its current precision."""

from collections.abc import Callable, Sequence

import gmpy2
from flint import arb, ctx
from gmpy2 import mpfr, mpq

from cgq.formula.arb import from_mpfr, from_rational, to_mpfr, working_precision
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.functions.ball_values import enclose
from cgq.formula.values import Inexact, Undecided, Value, is_exact, is_integer

__all__ = ["Ball", "Balls", "certain_sign", "ends", "from_mpfr", "from_rational", "to_ball", "working_precision"]


def ends(ball: arb) -> tuple[mpfr, mpfr]:
    """Return numbers at or beyond a ball's ends. Raises Undecided if it is not finite."""
    if not ball.is_finite():
        raise Undecided
    # A radius may lie below MPFR's range, as that of erf(1e9) does.
    least = abs(ball.mid()) * arb((1, -2 * ctx.prec))
    middle, radius = to_mpfr(ball.mid()), to_mpfr(least.upper() if 0 < ball.rad() < least else ball.rad())
    down, up = (gmpy2.context(precision=ctx.prec + 32, round=way) for way in (gmpy2.RoundDown, gmpy2.RoundUp))
    return down.sub(middle, radius), up.add(middle, radius)


def certain_sign(ball: arb) -> int:
    """Return the sign of every number in a ball. Raises Undecided if they differ."""
    if ball.is_zero():
        return 0
    if ball > 0:
        return 1
    if ball < 0:
        return -1
    raise Undecided


class Ball(Inexact):
    """A formula's value, certain to lie in `ball`."""

    __slots__ = ("ball",)

    def __init__(self, ball: arb) -> None:
        if not ball.is_finite():
            raise Undecided
        self.ball = ball

    def lift(self, exact: mpq) -> Ball:
        return Ball(from_rational(mpq(exact)))

    def plus(self, other: Ball) -> Ball:
        return Ball(self.ball + other.ball)

    def minus(self, other: Ball) -> Ball:
        return Ball(self.ball - other.ball)

    def times(self, other: Ball) -> Ball:
        return Ball(self.ball * other.ball)

    def over(self, other: Ball) -> Ball:
        return Ball(self.ball / other.ball)

    def sign(self) -> int:
        return certain_sign(self.ball)

    def floor(self) -> mpq:
        whole = self.ball.floor().unique_fmpz()
        if whole is None:
            raise Undecided
        return mpq(int(whole))


def to_ball(value: Value) -> arb:
    if isinstance(value, Ball):
        return value.ball
    assert is_exact(value)
    return from_rational(value)


class Balls(Arithmetic):
    """The arithmetic of formulas, and the field of the algebraic steps."""

    rigorous = True

    def __init__(self) -> None:
        super().__init__(exact_bits=max(4 * ctx.prec, 4096))

    def lift(self, exact: mpq) -> Ball:
        return Ball(from_rational(exact))

    def constant(self, name: str) -> Ball:
        return Ball(arb.pi() if name == "pi" else getattr(arb, f"const_{name}")())

    def apply(self, name: str, *arguments: Value) -> Ball:
        return Ball(enclose(name, [value if is_exact(value) else to_ball(value) for value in arguments]))

    def power(self, base: Value, exponent: Value) -> Ball:
        x = to_ball(base)
        if is_integer(exponent) and exponent > 0 and x.contains(0):  # FLINT's power gives up on such a ball
            return Ball(arb(0, (x.abs_upper() ** int(exponent)).abs_upper()))
        return Ball(x ** to_ball(exponent))

    def values(self, compute: Callable[[Arithmetic], Sequence[Value]]) -> Sequence[Value]:
        return compute(self)

    def convert(self, value: Value) -> arb:
        return to_ball(value)

    def sign(self, number: arb) -> int:
        return certain_sign(number)
