"""A formula: checked when it is read, then evaluated in any arithmetic."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from gmpy2 import mpq

from cgq import limits
from cgq.errors import InputError, suggestion
from cgq.formula import functions
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.parser import ParseError, parse
from cgq.formula.tree import Node, free_names, is_constant, resolved, varies, walk
from cgq.formula.values import ONE, ZERO, OutOfRange, Undefined, Value, compare, is_integer, sign
lazy from cgq.formula.dialects import function_hint, translated

type Scope = dict[Any, Any]
"""The values of the variable and the parameters by name, and of the sums' indices by depth."""
type _Code = Callable[[Arithmetic, Scope], Value]

EARLIER = "<earlier>"
"""The key in a Scope of the terms that `moment(j)` and its like read, by the sequence's name and then by j."""
CONSTANT_PARTS = "<constants>"
"""The key of a dict in which constant parts are kept. It must last only as long as the arithmetic and parameters."""
_EARLIER_RANGES = {
    "moment": "0 to r - 1",
    "cumulant": "1 to r - 1",
    "alpha": "0 to k - 1",
    "beta": "1 to k - 1, or to k in alpha",
}
_ENCLOSING_TERMS = "<terms>"
_HOLDS = {"<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1), "==": (0,), "!=": (-1, 1)}
_FAULTS = (Undefined, OutOfRange, ZeroDivisionError)


class FormulaError(InputError):
    """A mistake in a formula, or an argument at which it has no value."""

    out_of_range = False

    @classmethod
    def at(cls, origin: str, text: str, position: int, message: str, way_out: str = "") -> FormulaError:
        """Return an error that shows its place: as much of the text around it as fits an 80-column line."""
        start = max(0, position - 50)
        shown = "".join(c if c.isprintable() else " " for c in text[start : position + 25])
        lines = f"{origin}, position {position + 1}: {message}", f"  {shown}", f"  {' ' * (position - start)}^", way_out
        return cls("\n".join(filter(None, lines)))


class Formula:
    """A parsed formula. `origin` names the flag, or the file and key, in messages."""

    def __init__(
        self,
        text: str,
        origin: str,
        parameters: Collection[str] = (),
        variable: str | None = None,
        sequences: Collection[str] = (),
    ) -> None:
        """Parse `text` and resolve its names. It may read earlier terms of `sequences`, as `moment(j)` does."""
        self.text, self.origin, self.variable = text, origin, variable
        try:
            self.tree = self._read(text, parameters, sequences)
        except FormulaError as error:
            names = list(filter(None, [variable, *parameters]))
            if (meant := translated(text, names, partial(self._read, sequences=sequences))) is None:
                raise
            raise FormulaError(f"{error}\nPerhaps you mean: {meant}") from None
        self.names = free_names(self.tree, "parameter")
        """The parameters that it reads."""
        self.feeds_back = any(node.kind == "earlier" for node in walk(self.tree))
        self._compiled: dict[Node, _Code] = {}
        self.evaluate = self._compile(self.tree)

    def _read(self, text: str, parameters: Collection[str], sequences: Collection[str]) -> Node:
        try:
            tree = resolved(parse(text), self.variable, parameters, sequences)
        except ParseError as error:
            raise self._error(str(error), error.position) from None
        for name, position in free_names(tree, "constant").items():
            if name not in functions.CONSTANTS:
                names = list(dict.fromkeys(filter(None, [self.variable, *parameters])))
                hint = suggestion(name, [*names, *functions.CONSTANTS])
                known = f" It may use {', '.join(names)}." if names and not hint else ""
                raise self._error(f"unknown name {name[:40]!r}", position, hint + known)
        for node in walk(tree):
            if node.kind == "call":
                self._check_call(node, sequences)
        return tree

    def _check_call(self, node: Node, sequences: Collection[str]) -> None:
        name = node.detail
        if name not in functions.FUNCTIONS and name not in sequences:
            raise self._error(f"unknown function {name[:40]!r}", node.position, function_hint(name))
        function = functions.FUNCTIONS.get(name)
        wanted, most = (function.arguments, function.arguments + function.optional) if function else (1, 1)
        if not wanted <= len(node.children) <= most:
            count = wanted if wanted == most else f"{wanted} to {most}"
            raise self._error(f"{name} takes {count} argument{'s' * (most > 1)}", node.position)

    def _error(self, reason: str, position: int, hint: str = "") -> FormulaError:
        return FormulaError.at(self.origin, self.text, position, f"{reason}.{hint}")

    def _fault(self, fault: Exception, node: Node, scope: Scope) -> FormulaError:
        reason = "division by zero" if isinstance(fault, ZeroDivisionError) else str(fault)
        if self.variable in ("r", "k") and self.variable in scope and varies(self.tree):
            reason += f" at {self.variable} = {scope[self.variable]}"
        error = self._error(reason, node.position)
        error.out_of_range = isinstance(fault, OutOfRange)
        return error

    def compile(self, node: Node) -> _Code:
        """Turn a part of this formula into a function of an arithmetic and a scope."""
        if node not in self._compiled:
            self._compiled[node] = self._compile(node)
        return self._compiled[node]

    def _compile(self, node: Node) -> _Code:
        detail = node.detail
        if node.kind == "number":
            return lambda arithmetic, scope: detail
        if node.kind == "constant":
            return lambda arithmetic, scope: functions.named_constant(arithmetic, detail)
        if not node.children:
            return lambda arithmetic, scope: scope[detail]
        operation, children = _OPERATIONS[node.kind], list(map(self._compile, node.children))
        if not is_constant(node):
            children = [
                _kept(code) if child.children and is_constant(child) else code
                for child, code in zip(node.children, children)
            ]

        def run(arithmetic: Arithmetic, scope: Scope) -> Value:
            try:
                return operation(arithmetic, scope, children, detail)
            except _FAULTS as fault:
                raise self._fault(fault, node, scope) from None

        return run


def _kept(code: _Code) -> _Code:
    """Compute a constant part once, if the scope has a place to keep it."""

    def run(arithmetic: Arithmetic, scope: Scope) -> Value:
        constants: dict[_Code, Value] = scope.get(CONSTANT_PARTS, {})
        if code not in constants:
            constants[code] = code(arithmetic, scope)
        return constants[code]

    return run


def _sum(arithmetic: Arithmetic, scope: Scope, terms: list[_Code], signs: tuple[str, ...]) -> Value:
    total = terms[0](arithmetic, scope)
    if signs[0] == "-":
        total = -total
    for index in range(1, len(terms)):
        value = terms[index](arithmetic, scope)
        if signs[index] == "-":
            total = arithmetic.shorten(total - value)
        else:  # a rational on the left takes as long to decline an inexact operand as the sum itself takes
            total = arithmetic.shorten(value + total if type(total) is mpq else total + value)
    return total


def _product(arithmetic: Arithmetic, scope: Scope, factors: list[_Code], operators: tuple[str, ...]) -> Value:
    total = factors[0](arithmetic, scope)
    for index in range(1, len(factors)):
        value, operator = factors[index](arithmetic, scope), operators[index]
        if operator == "%":
            total = total - value * functions.floor(total / value)
        elif operator == "/":
            total = arithmetic.shorten(total / value)
        else:  # a rational goes on the right, as in a sum
            total = arithmetic.shorten(value * total if type(total) is mpq else total * value)
    return total


def _power(arithmetic: Arithmetic, scope: Scope, operands: list[_Code], _: None) -> Value:
    return functions.power(arithmetic, operands[0](arithmetic, scope), operands[1](arithmetic, scope))


def _call(arithmetic: Arithmetic, scope: Scope, arguments: list[_Code], name: str) -> Value:
    return functions.call(arithmetic, name, *[argument(arithmetic, scope) for argument in arguments])


def _earlier(arithmetic: Arithmetic, scope: Scope, arguments: list[_Code], name: str) -> Value:
    terms: dict[int, Value] = scope.get(EARLIER, {}).get(name, {})
    if not is_integer(index := arguments[0](arithmetic, scope)) or int(index) not in terms:
        raise Undefined(f"{name}(j) needs a whole number j from {_EARLIER_RANGES[name]}")
    return terms[int(index)]


def _compare(arithmetic: Arithmetic, scope: Scope, operands: list[_Code], operators: tuple[str, ...]) -> mpq:
    left = operands[0](arithmetic, scope)
    for operand, operator in zip(operands[1:], operators):
        right = operand(arithmetic, scope)
        if compare(left, right) not in _HOLDS[operator]:
            return ZERO
        left = right
    return ONE


def _and(arithmetic: Arithmetic, scope: Scope, operands: list[_Code], _: object) -> mpq:
    return ONE if all(sign(operand(arithmetic, scope)) for operand in operands) else ZERO


def _or(arithmetic: Arithmetic, scope: Scope, operands: list[_Code], _: object) -> mpq:
    return ONE if any(sign(operand(arithmetic, scope)) for operand in operands) else ZERO


def _not(arithmetic: Arithmetic, scope: Scope, operands: list[_Code], _: None) -> mpq:
    return ZERO if sign(operands[0](arithmetic, scope)) else ONE


def _if(arithmetic: Arithmetic, scope: Scope, parts: list[_Code], _: None) -> Value:
    return parts[1 if sign(parts[0](arithmetic, scope)) else 2](arithmetic, scope)


def _series(arithmetic: Arithmetic, scope: Scope, parts: list[_Code], depth: int) -> Value:
    start, stop, step = (part(arithmetic, scope) for part in parts[1:])
    if not (is_integer(start) and is_integer(stop) and is_integer(step)) or step == 0:
        raise Undefined("range needs whole numbers and a step that is not 0")
    # Charging for the enclosing sums too refuses a huge nested sum before it starts.
    terms = scope.get(_ENCLOSING_TERMS, 1) * max(0, -functions.floor((start - stop) / step))
    if terms > limits.SUM_TERMS:
        raise Undefined(f"sums are limited to {limits.SUM_TERMS:,} terms")
    inner = {**scope, _ENCLOSING_TERMS: terms}
    total: Value = ZERO
    for k in range(int(start), int(stop), int(step)):
        inner[depth] = mpq(k)
        total = arithmetic.shorten(total + parts[0](arithmetic, inner))
    return total


_OPERATIONS: dict[str, Callable[[Arithmetic, Scope, list[_Code], Any], Value]] = {
    "sum": _sum,
    "product": _product,
    "power": _power,
    "call": _call,
    "earlier": _earlier,
    "compare": _compare,
    "and": _and,
    "or": _or,
    "not": _not,
    "if": _if,
    "series": _series,
}
