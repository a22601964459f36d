"""What a formula's shape says about its graph: where it may break or peak."""

from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import NamedTuple

from cgq.formula.tree import Node, free_names, walk

_ROUGH_AT_ZERO = frozenset(
    {
        "abs",
        "sign",
        "sqrt",
        "cbrt",
        "root",
        "pow",
        "log",
        "ln",
        "log2",
        "log10",
        "eint",
        "e1",
        "atan2",
        "hypot",
    }
)
_STEPS = frozenset({"floor", "ceil", "trunc"})
_POLES = {"tan": "cos", "sec": "cos", "cot": "sin", "csc": "sin"}


class Landmarks(NamedTuple):
    """Parts of a formula in x."""

    switches: list[Node]
    """Where one changes sign, the formula may have a kink, a jump or a singularity."""
    centres: list[Node]
    """Where one changes sign, the formula may have a narrow feature, as x - 30 in exp(-(x - 30)^2)."""
    exponents: list[Node]
    """Where one has a maximum, the formula may have a peak too narrow for any grid."""
    terms: list[Node]
    """Where one peaks, the formula may have a peak that the other terms hide from a grid."""


def landmarks(tree: Node) -> Landmarks:
    """Find the landmarks of a formula, innermost first."""
    found = Landmarks([], [], [], [])
    for node in _parts_in_x(tree):
        found.switches.extend(part for part in _switches(node) if _varies(part))
        if node.kind == "sum" and len(node.children) > 1:
            found.centres.append(node)
            found.terms.extend(term for term in node.children if _may_peak(term))
        elif node.kind == "call" and node.detail == "max":
            found.terms.extend(term for term in node.children if _may_peak(term))
        elif node.kind == "call" and node.detail == "exp":
            found.exponents.append(node.children[0])
    return found


def _may_peak(node: Node) -> bool:
    """Tell whether a term has two parts in x, one of which may rise while the other falls."""
    return sum(part.kind == "name" and part.detail == "x" for part in walk(node)) > 1


def _varies(node: Node) -> bool:
    return bool(node.children) and "x" in free_names(node)


def _parts_in_x(node: Node) -> Iterator[Node]:
    # The parts of a sum's term have no value without its index.
    if node.kind != "series" and _varies(node):
        for child in node.children:
            yield from _parts_in_x(child)
        yield node


def _difference(left: Node, right: Node) -> Node:
    return Node("sum", left.position, (left, right), ("+", "-"))


def _whole_numbers(node: Node) -> Node:
    """Return sin(pi * node), which changes sign where the node passes an integer."""
    angle = Node("product", node.position, (Node("name", node.position, (), "pi"), node), ("*", "*"))
    return Node("call", node.position, (angle,), "sin")


def _switches(node: Node) -> Iterator[Node]:
    children = node.children
    if node.kind == "compare":
        yield from (_difference(*pair) for pair in pairwise(children))
    elif node.kind == "power":
        exponent = children[1]
        if exponent.kind != "number" or exponent.detail.denominator != 1:
            yield children[0]
    elif node.kind == "product":
        for index, operator in enumerate(node.detail):
            if operator == "/":
                yield children[index]
            elif operator == "%":
                quotient = Node("product", node.position, children[: index + 1], (*node.detail[:index], "/"))
                yield _whole_numbers(quotient)
    elif node.kind == "call":
        if node.detail in _ROUGH_AT_ZERO:
            yield children[0]
        elif node.detail in _STEPS:
            yield _whole_numbers(children[0])
        elif node.detail in _POLES:
            yield node._replace(detail=_POLES[node.detail])
        elif node.detail in ("min", "max"):
            yield from (_difference(*pair) for pair in combinations(children[:8], 2))
