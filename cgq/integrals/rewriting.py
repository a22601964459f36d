"""Other forms of an integrand's formula, for which there are better bounds."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from gmpy2 import mpq

from cgq.formula.tree import Node, is_constant, rewritten, varies, walk

_PHASES = ({"sin": 0, "cos": 1}, {"sin": 1, "cos": 0}, {"sin": 0, "cos": -1}, {"sin": -1, "cos": 0})
_HIGHEST_DEGREE = len(_PHASES) - 1
"""Equally spaced phases give the mean of a trigonometric polynomial up to this degree."""


def continued(tree: Node, is_negative: Callable[[Node], bool]) -> Node:
    """Write s^u as |s|^u cos(pi u) if s is a negative constant: the same where u is whole, with values between."""

    def continue_power(node: Node) -> Node:
        is_power = node.kind == "power" or (node.kind == "call" and node.detail == "pow")
        if not is_power:
            return node
        base, exponent = node.children
        if not (varies(exponent) and is_constant(base) and is_negative(base)):
            return node

        def made(kind: str, detail: Any, *children: Node) -> Node:
            return Node(kind, node.position, children, detail)

        turns = made("call", "cos", made("product", ("*", "*"), made("constant", "pi"), exponent))
        return made("product", ("*", "*"), made("power", None, made("call", "abs", base), exponent), turns)

    return rewritten(tree, continue_power)


def angles(tree: Node) -> list[Node]:
    """Return the arguments of a formula's waves, if `phases` gives their mean; else none.

    Each must be linear in x. Waves that multiply one another must have one argument, or they could beat.
    """
    found = [node.children[0] for node in walk(tree) if _is_wave(node)]
    most = _HIGHEST_DEGREE if len(set(map(_shape, found))) == 1 else 1
    return found if _degree(tree, _is_wave) <= most and not any(node.kind == "series" for node in walk(tree)) else []


def phases(tree: Node) -> list[Node]:
    """Return a formula with its waves held at a few values, over which its mean is that over a period."""
    if _degree(tree, _is_wave) == 1:
        return [_held(tree, lambda _: mpq(0))]
    return [_held(tree, partial(_at_phase, values)) for values in _PHASES]


def _at_phase(values: dict[str, int], wave: Node) -> mpq:
    return mpq(values[wave.detail])


def amplitude(tree: Node) -> Node:
    """Return a formula with each wave held at a value of its own, so that none cancel; and less its other terms."""
    if tree.kind == "sum":
        kept = [(term, sign) for term, sign in zip(tree.children, tree.detail) if _degree(term, _is_wave)]
        tree = tree._replace(children=tuple(term for term, _ in kept), detail=tuple(sign for _, sign in kept))
    # The values lie near 0.9, and two primes make it unlikely that a formula's own coefficients undo them.
    return _held(tree, lambda wave: 1 - mpq(1009, 10007 + wave.position))


def _held(node: Node, value: Callable[[Node], mpq]) -> Node:
    if _is_wave(node):
        return Node("number", node.position, (), value(node))
    return node._replace(children=tuple(_held(child, value) for child in node.children))


def _is_wave(node: Node) -> bool:
    if node.kind != "call" or node.detail not in _PHASES[0]:
        return False
    (angle,) = node.children
    has_branches = any(part.kind == "if" for part in walk(angle))
    return not has_branches and _degree(angle, lambda part: part.kind == "variable") == 1


def _degree(node: Node, is_variable: Callable[[Node], bool]) -> float:
    """Return a formula's degree as a polynomial in some of its parts: inf if it is none."""
    if is_variable(node):
        return 1
    degrees = [_degree(child, is_variable) for child in node.children]
    if not any(degrees) or node.kind == "sum" or (node.kind == "if" and not degrees[0]):
        return max(degrees, default=0)
    if node.kind == "product" and "%" not in node.detail:
        return sum(math.inf if degree and sign == "/" else degree for degree, sign in zip(degrees, node.detail))
    if node.kind == "power" and (exponent := node.children[1]).kind == "number" and exponent.detail in range(1, 9):
        return degrees[0] * int(exponent.detail)
    return math.inf


def _shape(tree: Node) -> Node:
    return rewritten(tree, lambda node: node._replace(position=0))
