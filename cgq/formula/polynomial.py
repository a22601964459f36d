"""Formulas that are polynomials in x: their coefficients, and their sign on an interval."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import pairwise, zip_longest
from math import prod

from gmpy2 import mpq

from cgq.formula.arithmetic import Arithmetic, Real, constant, rational
from cgq.formula.judge import Judge
from cgq.formula.tree import Node, varies
from cgq.formula.values import ONE, ZERO, Infinite, NotRational, Value, is_exact, is_integer, is_zero, sign

_HIGHEST_DEGREE = 60
"""Sturm's chain in rationals takes about a second here."""


class Polynomial:
    """A formula's tree, read as a polynomial. `value` gives a part of it that does not hold x."""

    def __init__(self, tree: Node, value: Callable[[Node], Real], highest: int = _HIGHEST_DEGREE) -> None:
        self._tree, self._value, self._highest = tree, value, highest

    def _exponent(self, power: Node) -> int | None:
        exponent = None if varies(power.children[1]) else rational(self._value(power.children[1]))
        return int(exponent) if is_integer(exponent) and exponent >= 0 else None

    def degree(self, node: Node | None = None) -> int | None:
        """Return the degree as it is written, or None if it is no polynomial, or too high a one."""
        node = node or self._tree
        if not varies(node) or node.kind == "variable":
            return int(varies(node))
        degrees = [degree for child in node.children if (degree := self.degree(child)) is not None]
        if len(degrees) < len(node.children):
            return None
        total = None
        if node.kind == "sum":
            total = max(degrees)
        elif node.kind == "product" and all(s == "*" or (s == "/" and not d) for s, d in zip(node.detail, degrees)):
            total = sum(degrees)
        elif node.kind == "power" and (exponent := self._exponent(node)) is not None:
            total = degrees[0] * exponent
        return total if total is not None and total <= self._highest else None

    def parts(self, node: Node | None = None) -> Iterator[Node]:
        """Yield the largest parts of the formula that are polynomials, but for the constants and x itself."""
        node = node or self._tree
        if self.degree(node) is None:
            for child in node.children if node.kind != "series" else ():
                yield from self.parts(child)
        elif node.children and varies(node):
            yield node

    def coefficients(self, arithmetic: Arithmetic, x: Sequence[Value], node: Node | None = None) -> list[Value]:
        """Return the coefficients, the constant first, when x is itself a polynomial in another variable."""
        node = node or self._tree
        if not varies(node):
            return [self._value(node)(arithmetic)]
        if node.kind == "variable":
            return list(x)
        if node.kind == "power":
            base = self.coefficients(arithmetic, x, node.children[0])
            return reduce(_multiplied, [base] * (self._exponent(node) or 0), [ONE])
        parts = zip((self.coefficients(arithmetic, x, child) for child in node.children), node.detail)
        if node.kind == "product":
            return reduce(_multiplied, (part if operator == "*" else [ONE / part[0]] for part, operator in parts))
        signed = (part if operator == "+" else [-c for c in part] for part, operator in parts)
        return [sum(column, ZERO) for column in zip_longest(*signed, fillvalue=ZERO)]

    def sign_on(self, low: Real, high: Real, judge: Judge, node: Node | None = None) -> int | None:
        """Return the sign that it keeps between two ends, but for its roots. None if it changes, or may."""
        node = node or self._tree
        try:
            exact = self.coefficients(Arithmetic(), (ZERO, ONE), node)
        except NotRational:
            pass
        else:
            rationals = _trimmed([c for c in exact if is_exact(c)])
            return _sign_of_rational(rationals, low, high, judge) if all(map(is_exact, exact)) else None
        if not varies(node):
            return judge.order(self._value(node), constant(ZERO))
        if node.kind == "power" and (exponent := self._exponent(node)) is not None:
            return self.sign_on(low, high, judge, node.children[0]) if exponent % 2 else 1
        if node.kind == "product":
            signs = [found for child in node.children if (found := self.sign_on(low, high, judge, child)) is not None]
            return prod(signs) if len(signs) == len(node.children) else None
        if self.degree(node) != 1:
            return None

        def at_both_ends(arithmetic: Arithmetic) -> int | None:
            line = self.coefficients(arithmetic, (ZERO, ONE), node)
            first, last = _sign_beside(line, low(arithmetic), 1), _sign_beside(line, high(arithmetic), -1)
            return first if first == last else None

        return judge.settle(at_both_ends)


def _multiplied(first: list[Value], second: list[Value]) -> list[Value]:
    result: list[Value] = [ZERO] * (len(first) + len(second) - 1)
    for i, c in enumerate(first):
        for j, d in enumerate(second, i):
            result[j] += c * d
    return result


def _trimmed(coefficients: list[mpq]) -> list[mpq]:
    while coefficients and is_zero(coefficients[-1]):
        coefficients.pop()
    return coefficients


def _sign_beside(coefficients: Sequence[Value], x: Value, side: int) -> int:
    """Return a polynomial's sign just to one side of x. Raises Undecided."""
    if isinstance(x, Infinite):
        return next((sign(c) * x.direction**k for k, c in reversed(list(enumerate(coefficients))) if sign(c)), 0)
    if not coefficients:
        return 0
    at_x = sign(reduce(lambda value, c: value * x + c, reversed(coefficients)))
    return at_x or side * _sign_beside([c * k for k, c in enumerate(coefficients)][1:], x, side)


def _sign_of_rational(polynomial: list[mpq], low: Real, high: Real, judge: Judge) -> int | None:
    """By Sturm's theorem. Each chain ends in the polynomial of the repeated roots, each repeated once less."""
    chains, rest = [], polynomial
    while len(rest) > 1:
        chains.append(_sturm_chain(rest))
        rest = chains[-1][-1]

    def decide(arithmetic: Arithmetic) -> int | None:
        start, stop = low(arithmetic), high(arithmetic)
        roots = [_changes(chain, start, 1) - _changes(chain, stop, -1) for chain in chains]
        crossings = sum(roots[::2]) - sum(roots[1::2])
        return None if crossings else _sign_beside(polynomial, start, 1)

    return judge.settle(decide)


def _sturm_chain(polynomial: list[mpq]) -> list[list[mpq]]:
    chain = [polynomial, [k * c for k, c in enumerate(polynomial)][1:]]
    while chain[-1]:
        remainder, divisor = list(chain[-2]), chain[-1]
        while len(remainder) >= len(divisor):
            quotient = remainder.pop() / divisor[-1]
            for i, c in enumerate(divisor[:-1], len(remainder) + 1 - len(divisor)):
                remainder[i] -= quotient * c
        chain.append([-c / abs(remainder[-1]) for c in _trimmed(remainder)])
    return chain[:-1]


def _changes(chain: list[list[mpq]], x: Value, side: int) -> int:
    return sum(left != right for left, right in pairwise(_sign_beside(member, x, side) for member in chain))
