"""An arithmetic that shows numbers to be equal, as no precision can: 0.4*pi/pi is 2/5, and sqrt(8)/sqrt(2) is 2.

A number is a quotient of polynomials in atoms: constants, roots of primes, and function values.
Only true identities are used, so what reduces to a rational is that rational. What does not reduce
may still be one; its sign then comes from a numeric arithmetic, which cannot decide it.
"""

from collections.abc import Hashable
from math import prod
from typing import NamedTuple

import gmpy2
from gmpy2 import mpq

from cgq.formula import functions
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.values import ONE, ZERO, Inexact, Undecided, Value, is_exact, is_integer, sign

_MOST_TERMS = 400
"""A product of two polynomials is given up beyond this many terms."""
_LARGEST_POWER = 1000
"""Higher powers are not multiplied out."""
_SMALL_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31)
"""Radicands are factored this far, which covers those that people type. Any larger factor stays whole."""
_COSINES = {mpq(0): (1, 1), mpq(1, 6): (3, 4), mpq(1, 4): (1, 2), mpq(1, 3): (1, 4), mpq(1, 2): (0, 1)}
"""cos(q pi)^2 by q, as a numerator and a denominator."""


class _Atom(NamedTuple):
    kind: str
    """A function's or a constant's name, or `whole` for a whole number under a root."""
    arguments: tuple[Hashable, ...] = ()


type _Monomial = frozenset[tuple[_Atom, mpq]]
"""Atoms with their exponents. Only a positive atom has a fractional one."""
type _Polynomial = frozenset[tuple[_Monomial, mpq]]
_EMPTY: _Monomial = frozenset()
_UNIT: _Polynomial = frozenset({(_EMPTY, ONE)})
_POSITIVE = frozenset({"whole", "exp", "pi"})


def _collected(terms: list[tuple[_Monomial, mpq]]) -> _Polynomial:
    totals: dict[_Monomial, mpq] = {}
    for monomial, coefficient in terms:
        totals[monomial] = totals.get(monomial, ZERO) + coefficient
    return frozenset(term for term in totals.items() if term[1])


def _multiplied(factors: list[tuple[_Atom, mpq]], coefficient: mpq) -> tuple[_Monomial, mpq]:
    """Return a product of powers of atoms, with the whole powers of whole numbers moved into the coefficient."""
    exponents: dict[_Atom, mpq] = {}
    for atom, exponent in factors:
        exponents[atom] = exponents.get(atom, ZERO) + exponent
    for atom, exponent in exponents.items():
        if atom.kind == "whole" and is_exact(whole := atom.arguments[0]):
            if abs(exponent) > _LARGEST_POWER:
                raise Undecided
            coefficient, exponents[atom] = coefficient * whole ** (exponent // 1), exponent % 1
    return frozenset(factor for factor in exponents.items() if factor[1]), coefficient


def _times(first: _Polynomial, second: _Polynomial) -> _Polynomial:
    if len(first) * len(second) > _MOST_TERMS:
        raise Undecided
    return _collected([_multiplied([*m, *n], c * d) for m, c in first for n, d in second])


def _factors(number: mpq) -> list[tuple[_Atom, mpq]]:
    """Return a positive rational as powers of whole numbers: the small primes, and what they leave."""
    factors = []
    for rest, direction in ((number.numerator, 1), (number.denominator, -1)):
        for prime in _SMALL_PRIMES:
            rest, count = gmpy2.remove(rest, prime)
            factors.append((prime, direction * count))
        factors.append((gmpy2.isqrt(rest), 2 * direction) if gmpy2.is_square(rest) else (rest, direction))
    return [(_Atom("whole", (mpq(whole),)), mpq(count)) for whole, count in factors if count and whole > 1]


class Quotient(Inexact):
    """A quotient that does not reduce to a rational. Equal forms compare and hash alike."""

    __slots__ = ("algebra", "bottom", "top")

    def __init__(self, algebra: Symbolic, top: _Polynomial, bottom: _Polynomial = _UNIT) -> None:
        self.algebra, self.top, self.bottom = algebra, top, bottom

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Quotient) and (self.top, self.bottom) == (other.top, other.bottom)

    def __hash__(self) -> int:
        return hash((self.top, self.bottom))

    def lift(self, exact: mpq) -> Quotient:
        return Quotient(self.algebra, _collected([(_EMPTY, exact)]))

    def plus(self, other: Quotient) -> Value:
        if self.bottom == other.bottom:
            return self.algebra.quotient(_collected([*self.top, *other.top]), self.bottom)
        top = _collected([*_times(self.top, other.bottom), *_times(other.top, self.bottom)])
        return self.algebra.quotient(top, _times(self.bottom, other.bottom))

    def minus(self, other: Quotient) -> Value:
        return self.plus(Quotient(self.algebra, frozenset((m, -c) for m, c in other.top), other.bottom))

    def times(self, other: Quotient) -> Value:
        return self.algebra.quotient(_times(self.top, other.top), _times(self.bottom, other.bottom))

    def over(self, other: Quotient) -> Value:
        return self.algebra.quotient(_times(self.top, other.bottom), _times(self.bottom, other.top))

    def sign(self) -> int:
        return sign(self.algebra.numeric(self))

    def floor(self) -> mpq:
        try:
            return functions.floor(self.algebra.numeric(self))
        except Undecided:  # near a whole number, which may cancel exactly
            nearest = functions.floor(self.algebra.numeric(self) + mpq(1, 2))
            return nearest - (sign(self - nearest) < 0)


class Symbolic(Arithmetic):
    """Raises Undecided where the forms grow too large, or the numeric arithmetic cannot tell a sign."""

    def __init__(self, numeric: Arithmetic) -> None:
        super().__init__()
        self._numeric = numeric
        self._values: dict[_Atom, Value] = {}

    def quotient(self, top: _Polynomial, bottom: _Polynomial = _UNIT) -> Value:
        """Return top / bottom, as a rational if it reduces to one."""
        if not top:
            return ZERO
        if len(bottom) == 1:
            ((monomial, coefficient),) = bottom
            inverse = _multiplied([(atom, -exponent) for atom, exponent in monomial], 1 / coefficient)
            top, bottom = _times(top, frozenset({inverse})), _UNIT
        above, below = dict(top), dict(bottom)
        if above.keys() == below.keys() and len(ratios := {above[m] / below[m] for m in above}) == 1:
            return ratios.pop()
        return Quotient(self, top, bottom)

    def numeric(self, value: Value) -> Value:
        """Return a number in the numeric arithmetic."""
        if not isinstance(value, Quotient):
            return value
        top, bottom = (
            sum((prod((self._numeric_power(*factor) for factor in m), start=c) for m, c in polynomial), ZERO)
            for polynomial in (value.top, value.bottom)
        )
        return top / bottom

    def _numeric_power(self, atom: _Atom, exponent: mpq) -> Value:
        if atom.kind == "exp":  # exp(a) may overflow where exp(exponent * a) does not
            return functions.call(self._numeric, "exp", exponent * self.numeric(_argument(atom)))
        base = _argument(atom) if atom.kind == "whole" else self._values[atom]
        return functions.power(self._numeric, base, exponent)

    def _product(self, factors: list[tuple[_Atom, mpq]]) -> Value:
        return self.quotient(frozenset({_multiplied(factors, ONE)}))

    def _atom(self, atom: _Atom, value: Value) -> Value:
        self._values[atom] = value
        return self._product([(atom, ONE)])

    def _opaque(self, name: str, *arguments: Value) -> Value:
        return self._atom(_Atom(name, arguments), functions.call(self._numeric, name, *map(self.numeric, arguments)))

    def symbol(self, name: Hashable, value: Value) -> Value:
        """Return an unknown, given its value in the numeric arithmetic. Those with equal names are equal."""
        return self._atom(_Atom("symbol", (name,)), value)

    def lift(self, exact: mpq) -> Value:
        return self._atom(_Atom("long", (exact,)), exact)

    def constant(self, name: str) -> Value:
        return self._atom(_Atom(name), self._numeric.constant(name))

    def apply(self, name: str, *arguments: Value) -> Value:
        known = None
        if name == "exp":
            known = self._exponential(arguments[0])
        elif name == "log" and (factors := _positive_factors(arguments[0])) is not None:
            known = sum((exponent * self._logarithm(atom) for atom, exponent in factors), ZERO)
        elif name in ("sin", "cos"):
            known = self._cosine(arguments[0] / self.constant("pi") - mpq(name == "sin", 2))
        elif name in ("asin", "acos", "atan"):
            known = self._angle(name, arguments[0])
        return self._opaque(name, *arguments) if known is None else known

    def power(self, base: Value, exponent: Value) -> Value:
        if not is_exact(exponent):
            return functions.call(self, "exp", exponent * functions.call(self, "log", base))
        if abs(exponent) <= _LARGEST_POWER:
            if is_integer(exponent) and not is_exact(base):
                product = prod([base] * abs(int(exponent)), start=ONE)
                return product if exponent > 0 else 1 / product
            if (factors := _positive_factors(base)) is not None:
                return self._product([(atom, own * exponent) for atom, own in factors])
        return self._opaque("pow", base, exponent)

    def _exponential(self, x: Value) -> Value:
        """Write the exponential of a sum as a product."""
        if is_exact(x):
            return self._product([(_Atom("exp", (ONE,)), x)])
        assert isinstance(x, Quotient)
        product: Value = ONE
        for monomial, coefficient in x.top:
            atom, exponent = next(iter(monomial), (None, ZERO))
            if x.bottom == _UNIT and len(monomial) == 1 and atom and atom.kind == "log" and exponent == 1:
                product *= functions.power(self, _argument(atom), coefficient)
            else:
                part = self.quotient(frozenset({(monomial, ONE)}), x.bottom)
                product *= self._product([(_Atom("exp", (part,)), coefficient)])
        return product

    def _logarithm(self, atom: _Atom) -> Value:
        return _argument(atom) if atom.kind == "exp" else self._opaque("log", self._product([(atom, ONE)]))

    def _cosine(self, half_turns: Value) -> Value | None:
        """Return the cosine of a multiple of pi/4 or pi/6."""
        if not is_exact(half_turns):
            return None
        angle = abs((half_turns + 1) % 2 - 1)
        if (square := _COSINES.get(min(angle, 1 - angle))) is None:
            return None
        return functions.call(self, "sqrt", mpq(*square)) * (1 if 2 * angle < 1 else -1)

    def _angle(self, name: str, x: Value) -> Value | None:
        """Return asin, acos or atan, where it is such a multiple."""
        for half_turns in [direction * angle for angle in _COSINES for direction in (1, -1)]:
            sine, cosine = self._cosine(half_turns - mpq(1, 2)), self._cosine(half_turns)
            assert sine is not None and cosine is not None
            if sine == (x * cosine if name == "atan" else x):
                return (mpq(1, 2) - half_turns if name == "acos" else half_turns) * self.constant("pi")
        return None


def _argument(atom: _Atom) -> Value:
    argument = atom.arguments[0]
    assert isinstance(argument, (mpq, Quotient))
    return argument


def _positive_factors(x: Value) -> list[tuple[_Atom, mpq]] | None:
    """Return a positive number as a product of powers of positive atoms, if it is one."""
    if is_exact(x):
        return _factors(x) if x > 0 else None
    if isinstance(x, Quotient) and x.bottom == _UNIT and len(x.top) == 1:
        ((monomial, coefficient),) = x.top
        if coefficient > 0 and all(atom.kind in _POSITIVE for atom, _ in monomial):
            return [*_factors(coefficient), *monomial]
    return None
