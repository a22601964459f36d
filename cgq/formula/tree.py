"""The parsed form of a formula."""

from collections.abc import Iterator
from typing import Any, NamedTuple


class Node(NamedTuple):
    """One operation. Chains such as a + b - c are flat, so a long one is not deep.

    | kind      | detail                           | children                |
    |-----------|----------------------------------|-------------------------|
    | `number`  | the rational                     |                         |
    | `name`    | the name                         |                         |
    | `sum`     | `+` or `-` for each child        | the terms               |
    | `product` | `*`, `/` or `%` for each child   | the factors             |
    | `power`   |                                  | base, exponent          |
    | `call`    | the function's name              | the arguments           |
    | `compare` | the operators between children   | the operands            |
    | `and`, `or`, `not` |                         | the operands            |
    | `if`      |                                  | condition, then, else   |
    | `series`  | the index's name                 | term, start, stop, step |
    """

    kind: str
    position: int
    children: tuple["Node", ...] = ()
    detail: Any = None


def walk(node: Node) -> Iterator[Node]:
    """Yield every node, children before their parent."""
    for child in node.children:
        yield from walk(child)
    yield node


def reads_earlier(node: Node) -> bool:
    """Tell whether a node is `moment(j)`, `alpha(j)` or `beta(j)`. With two arguments, `beta` is Euler's function."""
    return node.kind == "call" and node.detail in ("moment", "alpha", "beta") and len(node.children) == 1


def free_names(node: Node) -> dict[str, int]:
    """Return the names that a formula reads, each with the position of its first use."""
    if node.kind == "name":
        return {node.detail: node.position}
    names: dict[str, int] = {}
    for index, child in enumerate(node.children):
        for name, position in free_names(child).items():
            if not (node.kind == "series" and index == 0 and name == node.detail):
                names.setdefault(name, position)
    return names
