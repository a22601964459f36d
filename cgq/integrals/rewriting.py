"""Other forms of an integrand's formula, for which there are better bounds."""

import math
from collections.abc import Callable
from typing import Any

from gmpy2 import mpq

from cgq.formula.tree import Node, free_names, walk

_PHASES = ({"sin": 0, "cos": 1}, {"sin": 1, "cos": 0}, {"sin": 0, "cos": -1}, {"sin": -1, "cos": 0})
_HIGHEST_DEGREE = len(_PHASES) - 1
"""Equally spaced phases give the mean of a trigonometric polynomial up to this degree."""


def continued(node: Node, is_negative: Callable[[Node], bool]) -> Node:
    """Write s^u as |s|^u cos(pi u) if s is negative: the same where u is whole, and with values between."""
    node = node._replace(children=tuple(continued(child, is_negative) for child in node.children))
    is_power = node.kind == "power" or (node.kind == "call" and node.detail == "pow")
    if not (is_power and _is_x_in(node.children[1]) and is_negative(node.children[0])):
        return node

    def made(kind: str, detail: Any, *children: Node) -> Node:
        return Node(kind, node.position, children, detail)

    base, exponent = node.children
    half_turn = made("call", "acos", made("number", mpq(-1)))  # the name pi may be a parameter
    turns = made("call", "cos", made("product", ("*", "*"), half_turn, exponent))
    return made("product", ("*", "*"), made("power", None, made("call", "abs", base), exponent), turns)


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
    return [_held(tree, lambda wave, values=values: mpq(values[wave.detail])) for values in _PHASES]  # type: ignore[misc]


def amplitude(tree: Node) -> Node:
    """Return a formula with each wave held at a value of its own, so that none cancel; and less its other terms."""
    if tree.kind == "sum":
        kept = [(term, sign) for term, sign in zip(tree.children, tree.detail) if _degree(term, _is_wave)]
        tree = tree._replace(children=tuple(term for term, _ in kept), detail=tuple(sign for _, sign in kept))
    return _held(tree, lambda wave: 1 - mpq(1009, 10007 + wave.position))


def _held(node: Node, value: Callable[[Node], mpq]) -> Node:
    if _is_wave(node):
        return Node("number", node.position, (), value(node))
    return node._replace(children=tuple(_held(child, value) for child in node.children))


def _is_x_in(node: Node) -> bool:
    return "x" in free_names(node)


def _is_wave(node: Node) -> bool:
    if node.kind != "call" or node.detail not in _PHASES[0]:
        return False
    (angle,) = node.children
    has_branches = any(part.kind == "if" for part in walk(angle))
    return not has_branches and _degree(angle, lambda part: part.kind == "name" and part.detail == "x") == 1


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


def _shape(node: Node) -> Node:
    return node._replace(position=0, children=tuple(map(_shape, node.children)))
