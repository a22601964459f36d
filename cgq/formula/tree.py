"""The parsed form of a formula, and what each name in it stands for.

A name may be a sum's index, the formula's variable, a parameter or a constant, in that order of precedence.
That is settled once: the parser marks the indices, and `resolved` the rest. Code that walks a tree
tells them apart by the node's kind, and never by how a name is spelled.
"""

from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple


class Node(NamedTuple):
    """One operation. Chains such as a + b - c are flat, so a long one is not deep.

    | kind        | detail                           | children                |
    |-------------|----------------------------------|-------------------------|
    | `number`    | the rational                     |                         |
    | `name`      | a name not yet resolved          |                         |
    | `variable`, `parameter`, `constant` | the name |                         |
    | `index`     | the depth of its `series`        |                         |
    | `sum`       | `+` or `-` for each child        | the terms               |
    | `product`   | `*`, `/` or `%` for each child   | the factors             |
    | `power`     |                                  | base, exponent          |
    | `call`      | the function's name              | the arguments           |
    | `earlier`   | `moment`, `alpha` or `beta`      | which earlier term      |
    | `compare`   | the operators between children   | the operands            |
    | `and`, `or`, `not` |                           | the operands            |
    | `if`        |                                  | condition, then, else   |
    | `series`    | its depth: 1 more than that of any series in its term | term, start, stop, step |
    """

    kind: str
    position: int
    children: tuple[Node, ...] = ()
    detail: Any = None


def walk(node: Node) -> Iterator[Node]:
    """Yield every node, children before their parent."""
    for child in node.children:
        yield from walk(child)
    yield node


def rewritten(node: Node, change: Callable[[Node], Node]) -> Node:
    """Return a tree with every node passed through `change`, children before their parent."""
    if node.children:
        node = node._replace(children=tuple([rewritten(child, change) for child in node.children]))
    return change(node)


def substituted(tree: Node, kind: str, detail: object, new: Node) -> Node:
    """Return a tree with `new` in place of each leaf of one kind and detail."""
    return rewritten(tree, lambda n: new._replace(position=n.position) if (n.kind, n.detail) == (kind, detail) else n)


def free_names(tree: Node, kind: str = "name") -> dict[str, int]:
    """Return the names of one kind that a formula reads, each with the position of its first use."""
    names: dict[str, int] = {}
    for node in walk(tree):
        if node.kind == kind:
            names.setdefault(node.detail, node.position)
    return names


def resolved(tree: Node, variable: str | None, parameters: Collection[str], sequences: Collection[str]) -> Node:
    """Mark each name as the variable, a parameter or else a constant, and each call that reads an earlier term."""

    def resolve(node: Node) -> Node:
        if node.kind == "name":
            kind = "variable" if node.detail == variable else "parameter" if node.detail in parameters else "constant"
            return node._replace(kind=kind)
        if node.kind == "call" and node.detail in sequences and len(node.children) == 1:  # beta(a, b) is Euler's
            return node._replace(kind="earlier")
        return node

    return rewritten(tree, resolve)


def varies(node: Node) -> bool:
    """Tell whether a part of a formula changes with the formula's variable."""
    return node.kind in ("variable", "earlier") or any(map(varies, node.children))


def is_constant(node: Node, depths: Collection[int] = ()) -> bool:
    """Tell whether the parameters alone fix a part's value: it reads neither the variable nor an outer sum's index."""
    if node.kind == "series":
        term, *bounds = node.children
        return is_constant(term, (*depths, node.detail)) and all(is_constant(bound, depths) for bound in bounds)
    if node.kind == "index":
        return node.detail in depths
    return node.kind not in ("variable", "earlier") and all(is_constant(child, depths) for child in node.children)
