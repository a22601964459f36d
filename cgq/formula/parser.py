"""Text to a tree, by precedence climbing. Nothing here can run code."""

import re
from typing import NamedTuple

from gmpy2 import mpq, mpz

from cgq import limits
from cgq.formula.tree import Node, substituted, walk

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)"
    r"|(?P<symbol>\*\*|[<>=!]=|[-+*/%^(),<>])"
    r"|(?P<space>\s+)"
    r"|(?P<other>.)",
    re.DOTALL,
)
KEYWORDS = frozenset({"if", "else", "for", "in", "and", "or", "not"})

_CONDITIONAL, _OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _SIGN = range(8)
_CHAINS = {
    "or": (_OR, "or"),
    "and": (_AND, "and"),
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), (_COMPARE, "compare")),
    **dict.fromkeys("+-", (_SUM, "sum")),
    **dict.fromkeys("*/%", (_PRODUCT, "product")),
}
_FIRST_OPERATOR = {"sum": ["+"], "product": ["*"]}
# Pasted from a typeset page: the minus sign, the times sign and the middle dot.
_TYPESET = {0x2212: "-", 0xD7: "*", 0xB7: "*"}


class ParseError(Exception):
    def __init__(self, reason: str, position: int) -> None:
        super().__init__(reason)
        self.position = position


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def parse(text: str) -> Node:
    """Return a formula's tree. Raises ParseError with the position of the first mistake."""
    if len(text) > limits.FORMULA_CHARACTERS:
        raise ParseError(f"a formula is limited to {limits.FORMULA_CHARACTERS:,} characters", 0)
    try:
        return _Parser(_tokens(text)).whole()
    except RecursionError:  # brackets within the limit, each holding operators of every strength
        raise _too_deep(0) from None


def _tokens(text: str) -> list[_Token]:
    tokens = []
    for match in _TOKEN.finditer(text.translate(_TYPESET)):
        kind, word = str(match.lastgroup), match[0]
        if kind == "other":
            hint = "; write == to compare" if word == "=" else ""
            raise ParseError(f"unexpected character {word!r}{hint}", match.start())
        if kind != "space":
            tokens.append(_Token("symbol" if word in KEYWORDS else kind, word, match.start()))
    return [*tokens, _Token("end", "", len(text))]


def _number(token: _Token) -> Node:
    mantissa, _, exponent = token.text.lower().partition("e")
    whole, _, fraction = mantissa.partition(".")
    scale = mpz(exponent.lstrip("+") or "0")
    if abs(scale) > limits.DECIMAL_EXPONENT:
        raise ParseError(f"a number's exponent is limited to {limits.DECIMAL_EXPONENT:,}", token.position)
    return Node("number", token.position, detail=mpz(whole + fraction, 10) * mpq(10) ** (scale - len(fraction)))


class _Parser:
    def __init__(self, tokens: list[_Token]) -> None:
        self._tokens = tokens
        self._index = 0

    @property
    def _next(self) -> _Token:
        return self._tokens[self._index]

    def _take(self) -> _Token:
        self._index += 1
        return self._tokens[self._index - 1]

    def _accept(self, *texts: str) -> bool:
        found = self._next.text in texts
        self._index += found
        return found

    def _expect(self, text: str) -> None:
        if not self._accept(text):
            raise self._unexpected(repr(text))

    def _unexpected(self, wanted: str) -> ParseError:
        token = self._next
        found = "the formula ends" if token.kind == "end" else f"found {token.text[:30]!r}"
        juxtaposed = (token.kind in ("name", "number") or token.text == "(") and wanted != "'range'"
        hint = "; write * to multiply" if juxtaposed else ""
        return ParseError(f"expected {wanted}, but {found}{hint}", token.position)

    def whole(self) -> Node:
        node = self._expression(_CONDITIONAL, 0)
        if self._next.kind != "end":
            raise self._unexpected("an operator")
        if _height(node) > 2 * limits.FORMULA_DEPTH + 2:
            raise _too_deep(0)
        return node

    def _expression(self, weakest: int, depth: int) -> Node:
        """Parse operators that bind at least as tightly as `weakest`."""
        node = self._operand(weakest, depth)
        while self._next.text in _CHAINS and (chain := _CHAINS[self._next.text])[0] >= weakest:
            strength, kind = chain
            position, children = self._next.position, [node]
            operators = list(_FIRST_OPERATOR.get(kind, []))
            while _CHAINS.get(self._next.text) == chain:
                operators.append(self._take().text)
                children.append(self._expression(strength + 1, depth))
            node = Node(kind, position, tuple(children), tuple(operators))
        if weakest == _CONDITIONAL and self._next.text == "if":
            position = self._take().position
            condition = self._expression(_OR, depth + 1)
            self._expect("else")
            node = Node("if", position, (condition, node, self._expression(_CONDITIONAL, depth + 1)))
        return node

    def _operand(self, weakest: int, depth: int) -> Node:
        token = self._next
        if depth > limits.FORMULA_DEPTH:
            raise _too_deep(token.position)
        if weakest <= _NOT and self._accept("not"):
            return Node("not", token.position, (self._expression(_NOT, depth + 1),))
        if self._accept("+", "-"):
            return Node("sum", token.position, (self._expression(_SIGN, depth + 1),), (token.text,))
        if self._accept("("):
            node = self._expression(_CONDITIONAL, depth + 1)
            self._expect(")")
        elif token.kind == "number":
            node = _number(self._take())
        elif token.kind == "name":
            self._take()
            node = self._call(token, depth + 1) if self._accept("(") else Node("name", token.position, (), token.text)
        else:
            raise self._unexpected("a number, a name or '('")
        position = self._next.position
        if self._accept("^", "**"):
            return Node("power", position, (node, self._expression(_SIGN, depth + 1)))
        return node

    def _arguments(self, depth: int) -> list[Node]:
        arguments = [self._expression(_CONDITIONAL, depth)]
        while self._accept(","):
            arguments.append(self._expression(_CONDITIONAL, depth))
        self._expect(")")
        return arguments

    def _call(self, function: _Token, depth: int) -> Node:
        if function.text != "sum":
            return Node("call", function.position, tuple(self._arguments(depth)), function.text)
        term = self._expression(_CONDITIONAL, depth)
        self._expect("for")
        if self._next.kind != "name":
            raise ParseError("expected the name of the sum's index", self._next.position)
        index = self._take().text
        for word in ("in", "range", "("):
            self._expect(word)
        bounds = self._arguments(depth)
        self._expect(")")
        if len(bounds) > 3:
            raise ParseError("range takes at most three arguments", bounds[3].position)
        if len(bounds) == 1:
            bounds.insert(0, Node("number", function.position, detail=mpq(0)))
        if len(bounds) == 2:
            bounds.append(Node("number", function.position, detail=mpq(1)))
        nesting = 1 + max((node.detail for node in walk(term) if node.kind == "series"), default=0)
        term = substituted(term, "name", index, Node("index", function.position, detail=nesting))
        return Node("series", function.position, (term, *bounds), nesting)


def _too_deep(position: int) -> ParseError:
    return ParseError(f"a formula is limited to {limits.FORMULA_DEPTH} levels of nesting", position)


def _height(node: Node) -> int:
    height, layer = 0, [node]
    while layer:
        height, layer = height + 1, [child for parent in layer for child in parent.children]
    return height
