"""Whether a formula is even or odd in x, by its shape alone."""

from collections.abc import Callable, Hashable

from gmpy2 import mpq

from cgq.formula.functions.record import AS_ITS_ORDER, EVEN, FUNCTIONS, ODD
from cgq.formula.tree import Node, substituted, varies
from cgq.formula.values import is_integer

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


def parity(tree: Node, exact: Callable[[Node], mpq | None]) -> int:
    """Return 1 if the formula is even in x by its shape alone, -1 if odd, else 0.

    `exact` gives the rational value of a part, if it is a constant that has one.
    """
    forms = _Shapes(exact)
    (sign, form), (mirrored_sign, mirrored_form) = forms.of(tree, 1), forms.of(tree, -1)
    return sign * mirrored_sign if form == mirrored_form else 0


class _Shapes:
    """Gives each formula a sign and a serial number, the same for two that differ only in order and overall sign."""

    def __init__(self, exact: Callable[[Node], mpq | None]) -> None:
        self._exact = exact
        self._numbers: dict[Hashable, int] = {}

    def _number(self, *key: Hashable) -> int:
        return self._numbers.setdefault(key, len(self._numbers))

    def of(self, node: Node, x_sign: int) -> tuple[int, int]:
        """Return (sign, number) for a node, with x replaced by x_sign * x."""
        if node.kind == "variable":
            return x_sign, self._number("x")
        if (value := self._exact(node)) is not None:
            return (-1 if value < 0 else 1), self._number(abs(value))
        parts = [self.of(child, x_sign) for child in node.children]
        if node.kind == "sum":
            signed = [(form, sign if op == "+" else -sign) for (sign, form), op in zip(parts, node.detail)]
            terms = sorted(term for term in signed if term[0] != self._number(0)) or signed
            lead = terms[0][1]
            if len(terms) == 1:
                return lead, terms[0][0]
            return lead, self._number("sum", *sorted((form, sign * lead) for form, sign in terms))
        if node.kind == "product" and "%" not in node.detail:
            negatives = sum(sign < 0 for sign, _ in parts)
            factors = sorted((form, op) for (_, form), op in zip(parts, node.detail))
            return (-1 if negatives % 2 else 1), self._number("product", *factors)
        if node.kind == "power":
            exponent = self._exact(node.children[1])
            if exponent is not None and exponent.denominator == 1:
                return (parts[0][0] if exponent % 2 else 1), self._number("power", parts[0][1], exponent)
        symmetry = FUNCTIONS[node.detail].parity if node.kind == "call" else None
        if symmetry in (EVEN, ODD) and len(parts) == 1:
            return (parts[0][0] if symmetry == ODD else 1), self._number(node.detail, parts[0][1])
        if symmetry == AS_ITS_ORDER:
            order = self._exact(node.children[0])
            if order is not None and order.denominator == 1:
                return (parts[1][0] if order % 2 else 1), self._number(node.detail, order, parts[1][1])
        return 1, self._number(node.kind, node.detail, *parts)
