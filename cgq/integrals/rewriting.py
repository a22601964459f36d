"""A form of an integrand's formula that has values between the points of a discrete law."""

from collections.abc import Callable
from typing import Any

from cgq.formula.tree import Node, is_constant, rewritten, varies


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
