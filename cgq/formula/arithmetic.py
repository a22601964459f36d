"""The interface between formulas and a kind of number, and its exact implementation."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from gmpy2 import mpq

from cgq.formula.values import Infinite, NotRational, Value, length


class Arithmetic:
    """Supplies the values that rational arithmetic cannot.

    Formulas stay rational for as long as they can, and call these methods for the rest, with
    finite arguments inside the function's domain. This base class refuses them all, which
    makes it the exact arithmetic.
    """

    rigorous = False
    """Whether its inexact values are balls, which are certain to hold the true ones."""

    def __init__(self, exact_bits: int = 1 << 18) -> None:
        self.exact_bits = exact_bits
        """A rational longer than this is handed to `lift`."""
        self.memo: dict[Hashable, Any] = {}
        """Values already computed in this arithmetic, at its precision."""
        self.on_term: Callable[[int, int], None] = lambda done, total: None
        """A long series tells this how far it has got."""

    def lift(self, exact: mpq) -> Value:
        raise NotRational

    def constant(self, name: str) -> Value:
        raise NotRational

    def apply(self, name: str, *arguments: Value) -> Value:
        raise NotRational

    def power(self, base: Value, exponent: Value) -> Value:
        """Return base^exponent, for a positive base or an integer exponent."""
        raise NotRational

    def shorten(self, value: Value) -> Value:
        """Stop a rational from growing without bound."""
        if type(value) is mpq and length(value) > self.exact_bits:
            return self.lift(value)
        return value


type Real = Callable[[Arithmetic], Value]
"""One number, computable in any arithmetic."""

type Curve = Callable[[Arithmetic, Value], Value]
"""A function of x, computable in any arithmetic."""


class KnownCurve:
    """A curve that its form, some numbers and some other curves fix, so that a later call can recognise it."""

    def __init__(self, curve: Curve, form: Hashable, numbers: Sequence[Real], curves: Sequence[Curve] = ()) -> None:
        self._curve, self.form, self.numbers, self.curves = curve, form, numbers, curves
        self.parity: Callable[[mpq], int] = lambda centre: 0
        """Gives 1 if the curve is known to be even about a centre, -1 if odd, and else 0."""

    def __call__(self, arithmetic: Arithmetic, x: Value) -> Value:
        return self._curve(arithmetic, x)


def constant(value: Value) -> Real:
    """Return a rational or an infinity as a Real."""
    return lambda _: value


def product(first: Real, second: Real) -> Real:
    return lambda arithmetic: first(arithmetic) * second(arithmetic)


def evaluated_at(curve: Curve, x: Real) -> Real:
    return lambda arithmetic: curve(arithmetic, x(arithmetic))


def once(number: Real) -> Real:
    """Return the same number, computed when it is first read in each arithmetic, and then kept."""

    def recall(arithmetic: Arithmetic) -> Value:
        value: Value | None = arithmetic.memo.get(number)
        if value is None:
            value = arithmetic.memo[number] = number(arithmetic)
        return value

    return recall


def exactly(number: Real) -> Value | None:
    """Return a Real as a rational or an infinity, or None if exact arithmetic does not reach it."""
    try:
        return number(Arithmetic())
    except NotRational:
        return None


def rational(number: Real) -> mpq | None:
    """Return a Real's exact value, or None if it is not known to be a finite rational."""
    value = exactly(number)
    return value if isinstance(value, mpq) else None


def is_infinite(number: Real) -> bool:
    """Tell whether a Real that a Judge has simplified is an infinity."""
    return isinstance(exactly(number), Infinite)
