"""Write what else oscillates as sines and cosines: Bessel functions far out, and remainders on the integers."""

import math
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

from gmpy2 import mpq

from cgq.formula.tree import Node, rewritten, substituted, varies, walk

type Rational = Callable[[Node], mpq | None]
"""Gives the value of a part of the formula, if that is a rational constant."""

_BESSEL = {"j0": 0, "j1": 1, "y0": 0, "y1": 1, "jn": None, "yn": None, "besselj": None, "bessely": None}
"""Each name with its order, unless that is its first argument."""
_SPARE_BITS = 24
"""Hankel's expansion errs by so much less than the goal, and than the error that any integral is given."""
_MOST_BITS = 400
"""The expansion has a term for every four bits. Beyond a hundred, its bounds take seconds each."""
_LONGEST_PERIOD = 16
"""The formula is written out once for each remainder, with a harmonic for every second one."""


def _node(at: Node, kind: str, detail: Any, *operands: Node | mpq | int) -> Node:
    children = (part if isinstance(part, Node) else Node("number", at.position, (), mpq(part)) for part in operands)
    return Node(kind, at.position, tuple(children), detail)


def _sum(at: Node, *terms: Node) -> Node:
    return _node(at, "sum", ("+",) * len(terms), *terms)


def _product(at: Node, *factors: Node | mpq | int) -> Node:
    return _node(at, "product", ("*",) * len(factors), *factors)


def _of_turns(at: Node, name: str, *half_turns: Node | mpq) -> Node:
    """Return the sine or cosine of pi times some factors."""
    return _node(at, "call", name, _product(at, _node(at, "constant", "pi"), *half_turns))


def with_hankel_expansions(tree: Node, rational: Rational, bits: int) -> Node:
    """Return a formula whose J and Y are, far from 0, Hankel's expansions to some bits of their amplitudes."""

    def expanded(node: Node) -> Node:
        if node.kind != "call" or node.detail not in _BESSEL or not varies(u := node.children[-1]):
            return node
        if (order := rational(node.children[0]) if len(node.children) > 1 else mpq(_BESSEL[node.detail] or 0)) is None:
            return node
        far, near = bits + _SPARE_BITS + math.ceil(order * order), node
        hankel = partial(_hankel, node, order, _hankel_coefficients(order, far, bits + _SPARE_BITS))
        if "j" in node.detail and order.denominator == 1:  # nothing else has values on the left
            mirrored = _product(node, -1 if order % 2 else 1, hankel(-1))
            near = _node(node, "if", None, _node(node, "compare", ("<",), u, -far), mirrored, node)
        return _node(node, "if", None, _node(node, "compare", (">",), u, far), hankel(1), near)

    return rewritten(tree, expanded) if bits <= _MOST_BITS else tree


def _hankel_coefficients(order: mpq, far: int, bits: int) -> list[mpq]:
    """Return those of DLMF 10.17.1, with their signs. The first term left out bounds the error (10.17(iii))."""
    coefficients = [mpq(1)]
    for k in count(1):
        following = coefficients[-1] * (4 * order * order - (2 * k - 1) ** 2) / (8 * k) * (1 if k % 2 else -1)
        if k > abs(order) + 1 and abs(following) * 2**bits < far**k:
            break
        coefficients.append(following)
    return coefficients


def _hankel(call: Node, order: mpq, coefficients: list[mpq], side: int) -> Node:
    """Return the expansion at v = side * u: sqrt(2 / (pi v)) (P cos(v - phase) - Q sin(v - phase))."""
    u, product, total = call.children[-1], partial(_product, call), partial(_sum, call)
    v, phase = product(side, u), order / 2 + (mpq(1, 4) if "j" in call.detail else mpq(3, 4))
    terms = [product(c, _node(call, "power", None, v, -k)) for k, c in enumerate(coefficients)]
    p, q = total(*terms[::2]), total(*terms[1::2])
    cosine, sine = (_of_turns(call, name, phase) for name in ("cos", "sin"))
    waves = total(
        product(total(product(p, cosine), product(q, sine)), _node(call, "call", "cos", u)),
        product(side, total(product(p, sine), product(-1, q, cosine)), _node(call, "call", "sin", u)),
    )
    half_pi_v = product(mpq(1, 2), _node(call, "constant", "pi"), v)
    return product(_node(call, "power", None, half_pi_v, mpq(-1, 2)), waves)


def by_remainders(tree: Node, rational: Rational) -> Node:
    """Return a formula that is the same for whole x, without parts such as x % 3.

    It is a sum over the remainders j of x: the formula with those parts held, times a sum of cosines that is 1 where
    x leaves j, and 0 at other integers.
    """
    moduli = [modulus for node in walk(tree) if (modulus := _modulus(node, rational))]
    if not 1 < (period := math.lcm(*moduli)) <= _LONGEST_PERIOD:
        return tree
    x = next(node for node in walk(tree) if node.kind == "variable")

    def held(j: int, node: Node) -> Node:
        at_j = Node("number", node.position, (), mpq(j))
        return substituted(node, "variable", x.detail, at_j) if _modulus(node, rational) else node

    def indicator(j: int) -> Node:
        terms = [_product(x, 1)]
        for k in range(1, period // 2 + 1):
            rate, names = mpq(2 * k, period), ("cos",) if 2 * k == period else ("cos", "sin")
            terms += [_product(x, len(names), _of_turns(x, f, rate * j), _of_turns(x, f, rate, x)) for f in names]
        return _product(x, mpq(1, period), _sum(x, *terms))

    return _sum(x, *(_product(x, rewritten(tree, partial(held, j)), indicator(j)) for j in range(period)))


def _modulus(node: Node, rational: Rational) -> int:
    """Return m for a part p(x) % m that repeats every m integers, and else 0."""
    if node.kind != "product" or node.detail[-1] != "%" or not varies(node):
        return 0
    dividend = node._replace(children=node.children[:-1], detail=node.detail[:-1])
    modulus = rational(node.children[-1])
    return int(modulus) if modulus and modulus.denominator == 1 and _keeps_remainders(dividend, rational) else 0


def _keeps_remainders(node: Node, rational: Rational) -> bool:
    """Tell whether a part is made of x and whole numbers by adding and multiplying."""
    if not varies(node):
        return (value := rational(node)) is not None and value.denominator == 1
    is_ring_operation = node.kind == "sum" or (node.kind == "product" and set(node.detail) == {"*"})
    return node.kind == "variable" or (is_ring_operation and all(_keeps_remainders(c, rational) for c in node.children))
