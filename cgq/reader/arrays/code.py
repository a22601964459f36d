"""The arrays of numbers in source code, or in a list as Python, Julia, Mathematica, Maple or PARI prints it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from cgq import limits
from cgq.errors import InputError, excerpt
from cgq.reader import cell_text
from cgq.reader.arrays.array import Array, from_rows
from cgq.reader.arrays.assignments import NAME, read_assignments, read_matrix_assignments
from cgq.reader.arrays.literals import JOIN, literal, plain_source
from cgq.reader.dialect import Expectation
from cgq.reader.spacing import Spacing

_HINT = re.compile(r"[\[{]|^[ \t]*+[\w.]*+\(|=|<-|^[ \t]*+data\b", re.IGNORECASE | re.MULTILINE)
"""A file without any of these signs of code is not scanned for arrays."""
_BRACKET = re.compile(r'[\[\]{}()]|"[^"\n]{0,999}"')
_CLOSERS = {"[": "]", "{": "}", "(": ")"}
_CONSTRUCTOR = re.compile(r"c|.*(?:array|list|vec|float|real|big|int).*", re.IGNORECASE)
"""The functions whose arguments are a list of numbers, such as R's c and numpy's array."""
_DECLARED = re.compile(r"(?:\s{0,9}\[\w{0,9}\]){0,3}\s{0,9}(?::?=(?!=)|<-)")
"""Brackets that an assignment follows hold an array's size or an index, not its elements."""
_NAMING = re.compile(
    rf"""(?<![\w.$])\$?({NAME})["']?
    (?:\ ?[\[(][\w:,*\ ]{{0,20}}[\])]){{0,3}}         # its size
    (?:\ ?:\ ?[\w&\[\]<>;\ ]{{1,30}}|::[\w{{}}]{{1,30}})?  # its type
    \ ?(?::?=|<-|->|:)\ ?
    (?:[\w.:!&]{{1,30}}\ ?\(\ ?){{0,3}}[\w.!&]{{0,30}}\ ?\Z""",
    re.VERBOSE,
)
_NEW = re.compile(r" ?new \w+ ?(?:\[\w*\])+$")
_CONTEXT = 160
"""An array's name is looked for in so many characters before it: two lines of a declaration."""
_LINE_BREAK = re.compile(r"(?<=[^,\s])[ \t\r]*+\n(?!\s*+,)")
_ELISION = re.compile(r"\s*+(?:[^\s,]++\s++){3}\.\.\.\s++(?:[^\s,]++\s*+){3}")
"""numpy prints three values at each end of a long array."""
_LOOSE_NUMBER = re.compile(r"(?<![\w.])(?<!real\*)(?<!real\()(?<!kind=)(?<!Out\[)(?<!In\[)(?<!In \[)\.?[0-9][\w.]*+")
"""A number outside the arrays, other than a Fortran kind or a notebook's prompt."""
_BETWEEN_ROWS = re.compile(r"[\0,;\s]|\b(?:np\.|numpy\.)?(?:array|c)\b|\bnew \w+|\[\]|\{\}")
_OUTNUMBERING = 5
"""One sort of number decides a file's form if it is this many times as common as the other.

Code has some numbers outside its arrays, and a table may have some in brackets, so a bare majority will not do.
"""
_ARRAY = "\0"
"""Stands for an array in the text around it."""


class CodeArrays(NamedTuple):
    arrays: list[Array]
    others: list[tuple[int, str]]
    """The numbers outside them, with their lines. Those that only give an array's size are not listed."""
    bare: int
    """How many of those stand on a line with no sign of code."""


@dataclass
class _Group:
    """A bracket that is still open."""

    opener: str
    start: int
    pieces: list[str] = field(default_factory=list)
    arrays: list[Array] = field(default_factory=list)


def is_code(head: str, label: str, expected: Expectation) -> bool:
    """Tell whether a file's numbers stand in arrays, rather than in a table with brackets in its labels."""
    if not _HINT.search(head):
        return False
    arrays, others, bare = read_code(head, label, whole=False, point_rows=expected.point_rows)
    count, names = sum(array.length * len(array.columns) for array in arrays), {array.name for array in arrays} - {""}
    if not names:
        one_list = len(arrays) == 1 and len(arrays[0].columns) == 1
        return count > bare * (1 if one_list else _OUTNUMBERING) and all(map(cell_text.is_whole, expected.names))
    if len(names) == 1 and sum(bool(array.name) for array in arrays) > 1:
        # One name on many lists is a table's label, unless they are the matrices of an array with three axes.
        return expected.published and all(array.is_matrix for array in arrays)
    return (expected.published and len(names) > 1) or count > max(bare, len(others) // _OUTNUMBERING)


def read_code(text: str, label: str, whole: bool = True, point_rows: bool = False) -> CodeArrays:
    """Find the arrays. Unless the text is `whole`, its end closes any that are open. See Expectation.point_rows."""
    text, comments = plain_source(text.replace(_ARRAY, " "))
    matrices, text = read_matrix_assignments(text) if point_rows else ([], text)
    assigned, text = read_assignments(text)
    scanner = _Scanner(text, label)
    arrays, rest = scanner.scan(whole)
    if len(arrays) > 1 and not any(array.name for array in arrays):
        arrays = _stacked("", arrays)
    arrays += matrices + assigned
    sizes = {str(size) for array in arrays for size in (array.length, len(array.columns))} | scanner.sizes
    others, bare = [], 0
    for number, line in enumerate(rest.replace(JOIN, "\n").split("\n"), 1):
        words = [word for word in _LOOSE_NUMBER.findall(line) if word not in sizes]
        others += [(number, excerpt(word, 30)) for word in words]
        bare += len(words) * (not re.search(r"[={]|[A-Za-z] ?\(|<-|;$", line))
    others += [(0, excerpt(remark, 30)) for remark in comments if cell_text.is_number(remark.strip("#%!/*,;& "))]
    return CodeArrays(arrays, others, bare)


class _Scanner:
    """Works from the innermost brackets outwards, and leaves a mark in place of each array."""

    def __init__(self, text: str, label: str) -> None:
        self._text, self._label = text, label
        self._known: dict[str, Array] = {}
        self._used: set[int] = set()
        self.sizes: set[str] = set()

    def scan(self, whole: bool) -> tuple[list[Array], str]:
        """Return the arrays, and the text without them."""
        text, stack, done = self._text, [_Group("", 0)], 0
        for match in _BRACKET.finditer(text):
            bracket = match[0]
            if bracket in _CLOSERS or bracket == _CLOSERS.get(stack[-1].opener):
                stack[-1].pieces.append(text[done : match.start()])
                done = match.end()
                if bracket not in _CLOSERS:
                    self._close(stack.pop(), stack[-1], done)
                elif len(stack) <= limits.FORMULA_DEPTH:
                    stack.append(_Group(bracket, match.start()))
                elif whole:
                    raise InputError(f"{self._label} is over the limit of {limits.FORMULA_DEPTH} nested brackets.")
                else:
                    return [], ""
        stack[-1].pieces.append(text[done:])
        while len(stack) > 1:
            group, before = stack.pop(), len(stack[-1].arrays)
            self._close(group, stack[-1], len(text))
            if whole and len(stack[-1].arrays) > before and not re.search("[=;]", "".join(group.pieces)):
                line = text.count("\n", 0, group.start) + text.count(JOIN, 0, group.start) + 1
                raise InputError(
                    f"{self._label}, line {line}: {group.opener!r} is never closed.\nCopy all of the list."
                )
        return [array for array in stack[0].arrays if id(array) not in self._used], "".join(stack[0].pieces)

    def _close(self, group: _Group, parent: _Group, end: int) -> None:
        """Hand a closed bracket to the one around it: as a mark if it is an array, and otherwise as text."""
        inside = "".join(group.pieces)
        arrays = self._arrays(group, inside, end)
        if arrays:
            self._known |= {array.name: array for array in arrays if array.name}
            parent.pieces.append(_ARRAY + JOIN * (inside.count("\n") + inside.count(JOIN)))
        else:
            parent.pieces.append(group.opener + inside + _CLOSERS[group.opener])
        parent.arrays += arrays or group.arrays

    def _arrays(self, group: _Group, inside: str, end: int) -> list[Array]:
        """Return what a pair of brackets holds, if that is numbers, or lists of them, and nothing else."""
        if group.arrays:
            if any(array.name for array in group.arrays):
                return []
            if not _BETWEEN_ROWS.sub("", inside):
                return _stacked(self._name(group.start), group.arrays)
            if group.opener == "(" or (group.opener == "{" and ";" in inside):  # a call, or a block of statements
                return []
            inside = inside.replace(_ARRAY, "[...]")  # among numbers, a list is a bad element
        before = self._text[max(0, group.start - _CONTEXT) : group.start]
        if "=" in inside or not inside.strip() or _DECLARED.match(self._text, end):
            return []
        callee = _last_word(before if group.opener == "[" else before.rstrip(" "))
        fortran = group.opener == "(" and inside.startswith("/")
        if not fortran and group.opener != "{":
            if before.endswith(("]", ")")) or (callee and not _CONSTRUCTOR.fullmatch(callee)):
                return []
            if group.opener == "(" and "," not in inside and callee not in ("c", "array"):
                return []
        name = self._name(group.start)
        rows = list(self._rows(inside.strip("/") if fortran else inside, bool(name), self._text[end : end + 1] == ";"))
        if len(set(map(len, rows))) > 1 and ";" not in inside:
            rows = [[cell for row in rows for cell in row]]
        if not any(cell_text.is_number(cell) for row in rows for cell in row):
            return self._joined(name, [cell for row in rows for cell in row])
        return _stacked(name, [Array("", [row]) for row in rows])

    def _rows(self, inside: str, named: bool, ended: bool) -> Iterator[list[str]]:
        """Yield the rows inside one pair of brackets. `ended` says that a semicolon follows them, as in a statement.

        A line's end ends a row in MATLAB and Julia, but not where numpy has wrapped a vector.
        """
        inside = inside.rpartition("::")[2]
        if named and (ended or not _ELISION.fullmatch(inside)):
            inside = re.sub(r"\.\.\.[ \t]*+\n", JOIN, inside)
        if named or "," in inside or inside.startswith("\n"):
            inside = _LINE_BREAK.sub(";", inside)
        commas = "," in inside
        for row in inside.split(";"):
            if row.strip():
                items = row.strip().removesuffix(",").split(",") if commas else _words(row)
                yield [literal(item) or "NA" for item in items]

    def _joined(self, name: str, parts: list[str]) -> list[Array]:
        """Return a list of other arrays, as a long one is written in Fortran."""
        arrays = [self._known[part] for part in parts if part in self._known]
        if not arrays or len(arrays) < len(parts) or not all(part.startswith(f"{name}_") for part in parts):
            return []
        if len(set(parts)) < len(parts) or not self._used.isdisjoint(map(id, arrays)):
            return []
        self._used.update(map(id, arrays))
        self.sizes.update(str(array.length) for array in arrays)
        return [Array(name, [[cell for array in arrays for cell in array.columns[0]]])]

    def _name(self, start: int) -> str:
        """Return the name that the bracket at `start` is assigned to, or ''."""
        before = " ".join(self._text[max(0, start - _CONTEXT) : start].split())
        before = _NEW.sub("", before)
        match = None if before.endswith((",", "[", "{", "]", "}", ")")) else _NAMING.search(before)
        return match[1] if match and match[1] not in ("Out", "ans") else ""


def _last_word(text: str) -> str:
    return text[len(text.rstrip("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.!")) :]


def _words(row: str) -> list[str]:
    """Part a row at its spaces. A sign that stands apart is one only at the start."""
    return re.sub(r"^([-+]) ", r"\1", Spacing().close_up(row.strip())).split()


def _stacked(name: str, arrays: list[Array]) -> list[Array]:
    """Return vectors of one length as the rows of a matrix. Other arrays stay apart, under the one name."""
    if all(len(array.columns) == 1 and array.length == arrays[0].length for array in arrays):
        return [from_rows(name, [array.columns[0] for array in arrays])]
    return [array._replace(name=name) for array in arrays]
