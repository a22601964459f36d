"""A weight expression as text: a sum of named weights with factors, such as 0.3*normal(loc=1) + 0.7*point.

A weight's name may hold hyphens, and may be a function's too, so the formula parser cannot read the
whole. The text is split at its outermost signs. With its weight blanked out, each term is a formula.
"""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from cgq import limits
from cgq.errors import InputError
from cgq.formula import functions
from cgq.formula.interpreter import Formula, FormulaError

_NAME = r"[^\W\d][\w.]*(?:-[\w.]+)*"
_CALL = re.compile(rf"({_NAME})\s*(?:\((.*)\))?", re.DOTALL)
_KEYWORD = re.compile(r"\s*([^\W\d][\w-]*)\s*=(?!=)")
_NUMBER = re.compile(r"[0-9.]+\s*")
_TOKEN = re.compile(r"(?<![\w.])[0-9.]+[eE][+-][0-9]|(?:\*\*|\^)\s*[+-]?|.", re.DOTALL)
"""One character, unless it is a sign that belongs to an exponent."""
_TYPESET = {0xD7: "*", 0xB7: "*"}
"""The times sign and the middle dot. A typeset minus sign stays, to tell it from a hyphen in a name."""
_Span = tuple[int, int]


class Call(NamedTuple):
    name: str
    arguments: dict[str, tuple[Formula, ...]]
    """Each has one formula, or two ends."""


class ScaledCall(NamedTuple):
    factors: tuple[Formula, ...]
    call: Call


class Expression:
    """The terms of a weight expression, whose formulas may read `names`."""

    def __init__(self, text: str, origin: str, names: Collection[str]) -> None:
        self.text, self.origin = text.strip(), origin
        self._text, self._names = text.translate(_TYPESET), names
        if len(text) > limits.FORMULA_CHARACTERS:
            raise InputError(f"{origin}: an expression is limited to {limits.FORMULA_CHARACTERS:,} characters.")
        self._check_brackets()
        self.terms = self._sum((0, len(text)))

    @property
    def names(self) -> set[str]:
        """The names that its formulas read."""
        groups = (group for factors, call in self.terms for group in (factors, *call.arguments.values()))
        return {name for group in groups for formula in group for name in formula.names}

    def _error(self, reason: str, position: int, way_out: str = "") -> FormulaError:
        return FormulaError.at(self.origin, self._text, position, f"{reason}.", way_out)

    def _check_brackets(self) -> None:
        opened: list[int] = []
        for position, character in enumerate(self._text):
            if character in "([":
                opened.append(position)
                if len(opened) > limits.FORMULA_DEPTH:
                    raise self._error(f"an expression is limited to {limits.FORMULA_DEPTH} levels of nesting", position)
            elif character in ")]" and not (opened and self._text[opened.pop()] + character in ("()", "[]")):
                raise self._error("this bracket closes none", position)
        if opened:
            raise self._error("this bracket is not closed", opened[-1])

    def _split(self, span: _Span, signs: str) -> Iterator[_Span]:
        """Yield the spans between the signs that no bracket encloses, without their spaces."""
        (start, stop), depth = span, 0
        for token in _TOKEN.finditer(self._text, start, stop):
            depth += (token[0] in "([") - (token[0] in ")]")
            if depth == 0 and token[0] in signs:
                yield self._trimmed(start, token.start())
                start = token.end()
        yield self._trimmed(start, stop)

    def _trimmed(self, start: int, stop: int) -> _Span:
        text = self._text[start:stop].lstrip()
        return stop - len(text), stop - len(text) + len(text.rstrip())

    def _formula(self, span: _Span, blanked: _Span | None = None) -> Formula:
        """Parse a span, with a 1 in place of `blanked`."""
        text, (start, stop) = self._text, span
        if blanked:
            text = text[: blanked[0]] + "1".ljust(blanked[1] - blanked[0]) + text[blanked[1] :]
        return Formula(text[start:stop], f"{self.origin}, in {self._text[start:stop][:40]!r}", self._names)

    def _sum(self, span: _Span) -> list[ScaledCall]:
        return [term for part in self._split(span, "+") for term in self._product(part)]

    def _product(self, span: _Span) -> list[ScaledCall]:
        pieces = list(self._split(span, "*/"))
        weights = [piece for piece in pieces if self._holds_weight(piece)]
        others = (part for piece in pieces if piece not in weights for part in self._split(piece, "-\u2212"))
        if any(map(self._holds_weight, others)):
            raise self._error("weights can only be added, with positive factors", span[0])
        if len(weights) > 1:
            first, second = (self._text[slice(*piece)][:30] for piece in weights[:2])
            raise self._error(
                f"neither {first!r} nor {second!r} is a number, and weights can only be added",
                weights[0][0],
                "If one is a parameter, give it a value. To multiply by a function, use --times.",
            )
        if not weights:
            raise self._no_weight(span, pieces)
        ((start, stop),) = weights
        factor = self._formula(span, (start, stop))
        tree = factor.tree
        nodes, signs = (tree.children, tree.detail) if tree.kind == "product" else ((tree,), ("*",))
        places = [node.position + span[0] for node, sign in zip(nodes, signs) if node.kind == "number" and sign == "*"]
        if start not in places or "%" in signs:
            raise self._error(
                "a weight can only be multiplied by a number", start, "Write (1 - p)*normal, or normal/2."
            )
        if self._text[start] == "(":
            return [ScaledCall((factor, *factors), call) for factors, call in self._sum((start + 1, stop - 1))]
        return [ScaledCall((factor,), self._call(start, stop))]

    def _is_bracketed(self, start: int, stop: int) -> bool:
        """Tell whether one bracket encloses the whole of a span."""
        depth = 0
        for position in range(start, stop):
            depth += (self._text[position] in "([") - (self._text[position] in ")]")
            if depth == 0:
                return position == stop - 1 > start
        return False

    def _holds_weight(self, span: _Span) -> bool:
        start, stop = span
        if self._is_bracketed(start, stop):
            return any(map(self._holds_weight, self._split((start + 1, stop - 1), "+*/")))
        if not (match := _CALL.fullmatch(self._text, start, stop)):
            return False
        if match[2] is None:
            first = match[1].partition("-")[0]
            return first not in self._names and first not in functions.CONSTANTS
        named = not match[2].strip() or _KEYWORD.match(match[2]) is not None
        return self._is_bracketed(match.start(2) - 1, stop) and (named or match[1] not in functions.FUNCTIONS)

    def _no_weight(self, span: _Span, pieces: list[_Span]) -> FormulaError:
        start, stop = span
        if (number := _NUMBER.match(self._text, start, stop)) and self._holds_weight((number.end(), stop)):
            return self._error("a * is missing after the factor", number.end(), "Write it as in 0.3*normal.")
        if any(_CALL.fullmatch(self._text, *piece) and self._text[piece[1] - 1] == ")" for piece in pieces):
            return self._error("this term has no weight", start, "Name a weight's arguments, as in gamma(shape=2).")
        reason = "this term has no weight" if start < stop else "a term is missing"
        return self._error(reason, start, "Write a sum such as 0.3*normal(loc=-1) + 0.7*point(at=2).")

    def _call(self, start: int, stop: int) -> Call:
        match = _CALL.fullmatch(self._text, start, stop)
        assert match is not None
        arguments: dict[str, tuple[Formula, ...]] = {}
        for low, high in self._split(match.span(2), ",") if match[2] else ():
            if low == high:
                continue
            if not (keyword := _KEYWORD.match(self._text, low, high)):
                way_out = f"Write NAME=VALUE; cgq weights {match[1]} lists its parameters."
                raise self._error("a weight takes its arguments by name", low, way_out)
            name = keyword[1].replace("-", "_")
            if name in arguments:
                raise self._error(f"{name} is given twice", low)
            arguments[name] = self._values(*self._trimmed(keyword.end(), high))
        return Call(match[1], arguments)

    def _values(self, start: int, stop: int) -> tuple[Formula, ...]:
        truth = {"true": "1", "false": "0"}.get(self._text[start:stop].casefold())
        if truth and self._text[start:stop] not in self._names:
            return (Formula(truth, self.origin),)
        ends = list(self._split((start + 1, stop - 1), ",")) if self._is_bracketed(start, stop) else []
        return tuple(map(self._formula, ends if len(ends) > 1 else [(start, stop)]))
