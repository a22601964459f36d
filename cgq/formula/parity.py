"""Whether a formula is even or odd in x, by algebra alone.

The formula and its mirror image are each expanded into a *form*: a sum of rational multiples of monomials, which are
products of powers of *atoms*. An atom is the variable, the exponential of a monomial, or a part that cannot be
expanded. Equal forms are equal functions. Unequal ones may be too, and then only the symmetry is missed.
"""

from collections.abc import Callable, Hashable, Iterable
from functools import reduce
from math import comb, prod

from gmpy2 import mpq

from cgq.formula.functions.record import AS_ITS_ORDER, EVEN, FUNCTIONS, ODD
from cgq.formula.tree import Node, substituted, varies
from cgq.formula.values import ONE, ZERO, is_integer, length

type _Monomial = tuple[tuple[int, mpq], ...]
"""Atoms, ascending, each with its power."""
type _Form = tuple[tuple[_Monomial, mpq], ...]
"""Monomials, ascending, each with its coefficient."""

_UNIT: _Form = (((), ONE),)
_REVERSED = str.maketrans("<>", "><")
_UNORDERED = ("max", "min", "hypot", "beta", "agm")
_MOST_TERMS, _LONGEST_COEFFICIENT = 256, 4096
"""A product with more terms, or a power with more bits in a coefficient, would take too long to expand."""
_MOST_UNROLLED = 64
"""A longer sum is left whole, which keeps the test to some milliseconds. Only its symmetry may then be missed."""


def unroll(node: Node, exact: Callable[[Node], mpq | None], room: int = _MOST_UNROLLED) -> Node:
    """Write out the short sums over a range, so that their terms show."""
    if node.kind != "series":
        return node._replace(children=tuple(unroll(child, exact, room) for child in node.children))
    term, *bounds = node.children
    whole = [int(end) for end in map(exact, bounds) if is_integer(end)] if varies(term) else []
    if not (len(whole) == 3 and whole[2] and 0 < len(indices := range(*whole)[: room + 1]) <= room):
        return node
    terms = (substituted(term, "index", node.detail, Node("number", 0, detail=mpq(index))) for index in indices)
    children = tuple(unroll(term, exact, room // len(indices)) for term in terms)
    return Node("sum", node.position, children, ("+",) * len(children))


def parity(tree: Node, exact: Callable[[Node], mpq | None], centre: mpq = ZERO) -> int:
    """Return 1 if the formula is shown to be even about a centre, -1 if odd, else 0.

    `exact` gives the rational value of a part, if it is a constant that has one.
    """
    atoms = _Atoms()
    right, left = (_Expansion(atoms, exact, centre, side) for side in (1, -1))
    form, mirrored = right(tree), left(tree)
    if right.met != left.met:  # a part that cancels, as in 0 * sqrt(x), may have a value on one side only
        return 0
    return 1 if form == mirrored else -1 if form == _scaled(mirrored, -ONE) else 0


def _collected[Key: (int, _Monomial)](pairs: Iterable[tuple[Key, mpq]]) -> tuple[tuple[Key, mpq], ...]:
    """Add up the numbers of equal keys, and leave out the zeros."""
    totals: dict[Key, mpq] = {}
    for key, number in pairs:
        totals[key] = totals.get(key, ZERO) + number
    return tuple(sorted(pair for pair in totals.items() if pair[1]))


def _scaled[Key: (int, _Monomial)](pairs: Iterable[tuple[Key, mpq]], factor: mpq) -> tuple[tuple[Key, mpq], ...]:
    """Multiply a form by a number, or raise a monomial to that power."""
    return _collected((key, number * factor) for key, number in pairs)


def _times(first: _Form, second: _Form) -> _Form:
    return _collected((_collected(m + n), c * d) for m, c in first for n, d in second)


def _signed(form: _Form) -> tuple[mpq, _Form]:
    """Return a sign, and the one of a form and its negative that stands for both."""
    return (-ONE, _scaled(form, -ONE)) if form and form[0][1] < 0 else (ONE, form)


class _Atoms:
    """Numbers the parts that are not expanded any further."""

    def __init__(self) -> None:
        self.numbers: dict[Hashable, int] = {}
        self.logarithms: dict[int, _Monomial] = {}
        """For each atom that is an exponential."""

    def number(self, key: Hashable) -> int:
        return self.numbers.setdefault(key, len(self.numbers))

    def exp(self, form: _Form) -> _Form:
        self.logarithms |= {self.number(("exp", monomial)): monomial for monomial, _ in form}
        return ((_collected((self.number(("exp", monomial)), c) for monomial, c in form), ONE),)

    def factored(self, form: _Form) -> tuple[_Form, _Form]:
        """Write a form as exp(u) times v, and return u and v. The same v results whatever exponential multiplies it."""
        powers = [{atom: power for atom, power in monomial if atom in self.logarithms} for monomial, _ in form]
        order = sorted(set[int]().union(*powers))
        leading = max(powers, key=lambda own: [own.get(atom, ZERO) for atom in order], default={})
        exponent = _collected((self.logarithms[atom], power) for atom, power in leading.items())
        return exponent, _times(form, self.exp(_scaled(exponent, -ONE)))


class _Expansion:
    """Gives the form of each part of a formula, at x = centre + side * t."""

    def __init__(self, atoms: _Atoms, exact: Callable[[Node], mpq | None], centre: mpq, side: int) -> None:
        self._atoms, self._exact = atoms, exact
        self.met: set[int] = set()
        """The atoms that it has used, but for the exponentials, which have a value everywhere."""
        self._x = _collected([((), centre), *_scaled(self._atom("t"), mpq(side))])

    def _atom(self, *key: Hashable, power: mpq = ONE) -> _Form:
        self.met.add(number := self._atoms.number(key))
        return ((((number, power),), ONE),)

    def __call__(self, node: Node) -> _Form:
        if node.kind == "variable":
            return self._x
        if (value := self._exact(node)) is not None:
            return _scaled(_UNIT, value)
        parts = list(map(self, node.children))
        if (node.kind, node.detail) == ("constant", "e"):
            return self._atoms.exp(_UNIT)
        if node.kind == "sum":
            return _collected((m, c if op == "+" else -c) for part, op in zip(parts, node.detail) for m, c in part)
        if node.kind == "product" and "%" not in node.detail:
            return self._product([p if op == "*" else self._power(p, -ONE) for p, op in zip(parts, node.detail)])
        if node.kind == "power":
            if (exponent := self._exact(node.children[1])) is not None:
                return self._power(parts[0], exponent)
            if (
                len(parts[0]) == 1
                and parts[0][0][1] > 0
                and all(a in self._atoms.logarithms for a, _ in parts[0][0][0])
            ):
                return self._atoms.exp(self._product([self._log(parts[0]), parts[1]]))
        if node.kind == "compare":
            return self._product(list(map(self._holds, parts, node.detail, parts[1:])))
        if node.kind == "call":
            return self._call(node, parts)
        return self._atom(node.kind, node.detail, *(sorted(parts) if node.kind in ("and", "or") else parts))

    def _product(self, factors: list[_Form]) -> _Form:
        if prod(map(len, factors)) > _MOST_TERMS:
            factors = [self._unexpanded(factor, ONE) if len(factor) > 1 else factor for factor in factors]
        return reduce(_times, sorted(factors, key=len), _UNIT)

    def _power(self, base: _Form, exponent: mpq) -> _Form:
        if (
            is_integer(exponent)
            and abs(exponent) * max((length(c) for _, c in base), default=0) <= _LONGEST_COEFFICIENT
        ):
            n = int(exponent)
            if len(base) == 1:
                return ((_scaled(base[0][0], exponent), base[0][1] ** n),)
            if base and n >= 0 and comb(len(base) + n - 1, n) ** 2 <= _MOST_TERMS:
                return reduce(_times, [base] * n, _UNIT)
        return self._unexpanded(base, exponent)

    def _unexpanded(self, base: _Form, exponent: mpq) -> _Form:
        """Return a power as one monomial."""
        logarithm, rest = self._atoms.factored(base)
        sign, rest = _signed(rest) if is_integer(exponent) else (ONE, rest)
        power = (
            _UNIT if rest == _UNIT or not exponent else self._atom("base", is_integer(exponent), rest, power=exponent)
        )
        return _scaled(_times(power, self._atoms.exp(_scaled(logarithm, exponent))), sign if exponent % 2 else ONE)

    def _log(self, form: _Form) -> _Form:
        logarithm, rest = self._atoms.factored(form)
        return logarithm if rest == _UNIT else _collected(logarithm + self._atom("log", rest))

    def _holds(self, left: _Form, operator: str, right: _Form) -> _Form:
        sign, difference = _signed(_collected(left + _scaled(right, -ONE)))
        return self._atom("compare", operator if sign > 0 else operator.translate(_REVERSED), difference)

    def _call(self, node: Node, parts: list[_Form]) -> _Form:
        name, symmetry = node.detail, FUNCTIONS[node.detail].parity
        match name, parts:
            case "exp", [x]:
                return self._atoms.exp(x)
            case "expm1", [x]:
                return _collected(self._atoms.exp(x) + _scaled(_UNIT, -ONE))
            case "log" | "ln", [x]:
                return self._log(x)
            case "log1p", [x]:
                return self._log(_collected(x + _UNIT))
            case "sqrt", [x]:
                return self._power(x, mpq(1, 2))
            case "hypot", _:
                parts = [_signed(part)[1] for part in parts]
        if symmetry == AS_ITS_ORDER and is_integer(order := self._exact(node.children[0])):
            symmetry = ODD if order % 2 else EVEN
        elif len(parts) > 1:
            return self._atom("call", name, *(sorted(parts) if name in _UNORDERED else parts))
        sign, last = _signed(parts[-1]) if symmetry in (EVEN, ODD) else (ONE, parts[-1])
        return _scaled(self._atom("call", name, *parts[:-1], last), sign if symmetry == ODD else ONE)
