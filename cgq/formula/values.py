"""What a formula can be worth: an exact rational, an inexact number or an infinity.

The three mix under the ordinary operators, so code written for one arithmetic runs in all.
"""

from __future__ import annotations

from typing import Any, Self, TypeAlias

from gmpy2 import mpq

Value: TypeAlias = Any
"""An `mpq`, an `Inexact` or an `Infinite`."""

ZERO, ONE = mpq(0), mpq(1)


class Undecided(ArithmeticError):
    """The working precision is too low to tell a sign."""


class Undefined(ArithmeticError):
    """An argument lies outside a function's domain."""


class OutOfRange(ArithmeticError):
    """A value is too large, too small or too costly to compute."""


class NotRational(ArithmeticError):
    """Exact arithmetic met a value that is irrational, or too long to keep."""


class Inexact:
    """A real number known to within a radius. An exact zero factor keeps a product exact."""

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

    def __add__(self, other: Value) -> Value:
        if isinstance(other, type(self)):
            return self.plus(other)
        if isinstance(other, Infinite):
            return other
        return self.plus(self.lift(other)) if other else self

    def __sub__(self, other: Value) -> Value:
        if isinstance(other, type(self)):
            return ZERO if other is self else self.minus(other)
        return self + -other

    def __rsub__(self, other: Value) -> Value:
        return self.lift(other).minus(self)

    def __mul__(self, other: Value) -> Value:
        if isinstance(other, type(self)):
            return self.times(other)
        if isinstance(other, Infinite):
            return other * self
        if other == 1:
            return self
        return self.times(self.lift(other)) if other else ZERO

    def __truediv__(self, other: Value) -> Value:
        if isinstance(other, Infinite):
            return ZERO
        if sign(other) == 0:
            raise ZeroDivisionError
        if other is self:
            return ONE
        return self.over(other if isinstance(other, type(self)) else self.lift(other))

    def __rtruediv__(self, other: Value) -> Value:
        if self.sign() == 0:
            raise ZeroDivisionError
        return self.lift(other).over(self) if other else ZERO

    __radd__ = __add__
    __rmul__ = __mul__


class Infinite:
    """Plus or minus infinity: typed as `inf`, or reached by overflow in a density."""

    __slots__ = ("direction", "overflowed")

    def __init__(self, direction: int, overflowed: bool = False) -> None:
        self.direction = direction
        self.overflowed = overflowed

    def indeterminate(self, what: str) -> ArithmeticError:
        """Return the error for an operation that has no value at this infinity."""
        if self.overflowed:
            return OutOfRange("a value overflows")
        return Undefined(f"{what} has no value")

    def __neg__(self) -> Infinite:
        return Infinite(-self.direction, self.overflowed)

    def __add__(self, other: Value) -> Infinite:
        if isinstance(other, Infinite) and other.direction != self.direction:
            raise self.indeterminate("inf - inf")
        return self

    def __sub__(self, other: Value) -> Value:
        return self + -other

    def __rsub__(self, other: Value) -> Infinite:
        return -self

    def __mul__(self, other: Value) -> Value:
        direction = sign(other)
        if direction:
            return Infinite(self.direction * direction, self.overflowed)
        if self.overflowed:
            return ZERO
        raise Undefined("0 * inf has no value")

    def __truediv__(self, other: Value) -> Value:
        if isinstance(other, Infinite):
            raise self.indeterminate("inf / inf")
        if sign(other) == 0:
            raise ZeroDivisionError
        return self * other

    def __rtruediv__(self, other: Value) -> mpq:
        return ZERO

    __radd__ = __add__
    __rmul__ = __mul__


def sign(value: Value) -> int:
    """Return -1, 0 or 1. Raises Undecided for an inexact value that may be zero."""
    if isinstance(value, Inexact):
        return value.sign()
    if isinstance(value, Infinite):
        return value.direction
    return 1 if value > 0 else -1 if value < 0 else 0


def compare(left: Value, right: Value) -> int:
    """Return the sign of left - right; equal infinities compare equal."""
    if isinstance(left, Infinite) and isinstance(right, Infinite) and not left.overflowed:
        return (left.direction - right.direction) // 2
    return sign(left - right)


def is_exact(value: Value) -> bool:
    return isinstance(value, mpq)


def is_integer(value: Value) -> bool:
    return isinstance(value, mpq) and bool(value.denominator == 1)


def is_zero(value: Value) -> bool:
    """Tell whether a value is zero exactly, and not merely to the working precision."""
    return is_exact(value) and not value


def length(exact: mpq) -> int:
    """Return the bits that a rational takes to store."""
    return int(exact.numerator.bit_length() + exact.denominator.bit_length())
