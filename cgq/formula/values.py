"""What a formula can be worth: an exact rational, an inexact number or an infinity.

The three mix under the ordinary operators, so code written for one arithmetic runs in all.
"""

from typing import Self, TypeGuard, TypeIs

from gmpy2 import mpq

ZERO, ONE = mpq(0), mpq(1)


class Undecided(ArithmeticError):
    """The working precision is too low to tell a sign."""


class Exhausted(Undecided):
    """A sequence that loses bits with each term has used them all, after `done` of its `total` terms."""

    def __init__(self, done: int, total: int) -> None:
        super().__init__(done, total)
        self.done, self.total = done, total


class Undefined(ArithmeticError):
    """An argument lies outside a function's domain."""


class OutOfRange(ArithmeticError):
    """A value is too large, too small or too costly to compute."""


class NotRational(ArithmeticError):
    """Exact arithmetic met a value that is irrational, or too long to keep."""


class Inexact:
    """A finite real number that is known only in part. An exact zero factor keeps a product exact.

    The operators leave an Inexact of another class to that class's own.
    """

    __slots__ = ()

    def lift(self, exact: mpq) -> Self:
        """Return a rational as a number of this kind."""
        raise NotImplementedError

    def plus(self, other: Self) -> Value:
        raise NotImplementedError

    def minus(self, other: Self) -> Value:
        raise NotImplementedError

    def times(self, other: Self) -> Value:
        raise NotImplementedError

    def over(self, other: Self) -> Value:
        raise NotImplementedError

    def sign(self) -> int:
        """Return -1, 0 or 1, or raise Undecided."""
        raise NotImplementedError

    def floor(self) -> mpq:
        """Return the largest integer not above this number, or raise Undecided."""
        raise NotImplementedError

    def __neg__(self) -> Value:
        return self.lift(ZERO).minus(self)

    def __add__(self, other: Value | int) -> Value:
        if isinstance(other, type(self)):
            return self.plus(other)
        if isinstance(other, _NOT_RATIONAL):
            return NotImplemented
        return self.plus(self.lift(mpq(other))) if other else self

    def __sub__(self, other: Value | int) -> Value:
        if isinstance(other, type(self)):
            return ZERO if other is self else self.minus(other)
        return self + -other

    def __rsub__(self, other: mpq | int) -> Value:
        return self.lift(mpq(other)).minus(self)

    def __mul__(self, other: Value | int) -> Value:
        if isinstance(other, type(self)):
            return self.times(other)
        if isinstance(other, _NOT_RATIONAL):
            return NotImplemented
        if other == 1:
            return self
        return self.times(self.lift(mpq(other))) if other else ZERO

    def __truediv__(self, other: Value | int) -> Value:
        if sign(other) == 0:
            raise ZeroDivisionError
        if isinstance(other, type(self)):
            return ONE if other is self else self.over(other)
        if isinstance(other, _NOT_RATIONAL):
            return NotImplemented
        return self.over(self.lift(mpq(other)))

    def __rtruediv__(self, other: mpq | int) -> Value:
        if self.sign() == 0:
            raise ZeroDivisionError
        return self.lift(mpq(other)).over(self) if other else ZERO

    __radd__ = __add__
    __rmul__ = __mul__


class Infinite:
    """Plus or minus infinity, as typed with `inf`. A finite value never becomes one, however large."""

    __slots__ = ("direction",)

    def __init__(self, direction: int) -> None:
        self.direction = direction

    def __neg__(self) -> Infinite:
        return Infinite(-self.direction)

    def __add__(self, other: Value | int) -> Infinite:
        if isinstance(other, Infinite) and other.direction != self.direction:
            raise Undefined("inf - inf has no value")
        return self

    def __sub__(self, other: Value | int) -> Infinite:
        return self + -other

    def __rsub__(self, other: Value | int) -> Infinite:
        return -self

    def __mul__(self, other: Value | int) -> Infinite:
        if (direction := sign(other)) == 0:
            raise Undefined("0 * inf has no value")
        return Infinite(self.direction * direction)

    def __truediv__(self, other: Value | int) -> Infinite:
        if isinstance(other, Infinite):
            raise Undefined("inf / inf has no value")
        if sign(other) == 0:
            raise ZeroDivisionError
        return self * other

    def __rtruediv__(self, other: Value | int) -> mpq:
        return ZERO

    __radd__ = __add__
    __rmul__ = __mul__


type Value = mpq | Inexact | Infinite
_NOT_RATIONAL = (Inexact, Infinite)


def sign(value: Value | int) -> int:
    """Return -1, 0 or 1. Raises Undecided for an inexact value that may be zero."""
    if isinstance(value, Inexact):
        return value.sign()
    if isinstance(value, Infinite):
        return value.direction
    return 1 if value > 0 else -1 if value < 0 else 0


def compare(left: Value, right: Value) -> int:
    """Return the sign of left - right; equal infinities compare equal."""
    if isinstance(left, Infinite) and isinstance(right, Infinite):
        return (left.direction - right.direction) // 2
    return sign(left - right)


def is_exact(value: object) -> TypeIs[mpq]:
    return isinstance(value, mpq)


def is_integer(value: object) -> TypeGuard[mpq]:
    return isinstance(value, mpq) and value.denominator == 1


def is_zero(value: object) -> bool:
    """Tell whether a value is zero exactly, and not merely to the working precision."""
    return isinstance(value, mpq) and not value


def differs_from_zero(value: Value) -> bool:
    """Tell whether a value is shown not to be zero."""
    try:
        return sign(value) != 0
    except Undecided, OutOfRange:
        return False


def length(exact: mpq) -> int:
    """Return the bits that a rational takes to store."""
    return exact.numerator.bit_length() + exact.denominator.bit_length()


def typed(value: object) -> str:
    """Return a Python number as it would be typed, so that the float 0.1 is one tenth."""
    if isinstance(value, int) and not isinstance(value, bool):
        return str(mpq(value))  # str(int) refuses thousands of digits
    return str(value)
