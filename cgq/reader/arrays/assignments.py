"""Arrays that are filled without brackets: an element at a time, by Fortran's DATA, or as `x = 1, 2, 3`."""

import re
from itertools import pairwise

from cgq.reader import cell_text
from cgq.reader.arrays.array import UNSET, Array, from_rows
from cgq.reader.arrays.literals import JOIN, literal

NAME = r"[A-Za-z_][\w.]{0,62}+"
_ELEMENT = rf"({NAME}) {{0,3}}[(\[] {{0,3}}([0-9]{{1,9}}) {{0,3}}[)\]]"
_STATEMENT = re.compile(
    rf"""(?<![\w.])(?:
        (?i:data)[ (]++(?P<targets>[A-Za-z][^/\n]{{0,2000}}+)/(?P<data>[^/]*+)/
      | (?P<element>{NAME}[ ]{{0,3}}[(\[][ ]{{0,3}}[0-9]{{1,9}}[ ]{{0,3}}[)\]])
        [ ]*+(?::?=|<-)(?P<value>[^;=\n{{]{{1,20000}}+)(?=[;\n]|\Z)
    ) | ^(?P<name>{NAME})[ ]*+=[ ]*+(?P<list>[-+]?[0-9.][-+0-9.eEdD, /]*+)$""",
    re.VERBOSE | re.MULTILINE,
)
_MATRIX_ELEMENT = re.compile(
    rf"(?<![\w.])({NAME}) ?[(\[] ?([0-9]{{1,9}}) ?(?:,|\]\[) ?([0-9]{{1,9}}) ?[)\]]"
    r" *+(?::?=|<-)([^;=\n{]{1,20000}+)(?=[;\n]|\Z)"
)
_TARGET = re.compile(_ELEMENT)
_REFERENCE = re.compile(rf"(-?) ?{_ELEMENT}")


def read_assignments(text: str) -> tuple[list[Array], str]:
    """Return the arrays, and the text without the statements that fill them."""
    filled: list[tuple[str, dict[int, str]]] = []
    latest: dict[str, dict[int, str]] = {}

    def assign(name: str, index: int, value: str) -> None:
        if name not in latest or index in latest[name]:  # the next of several rules
            latest[name] = {}
            filled.append((name, latest[name]))
        latest[name][index] = value

    def take(match: re.Match[str]) -> str:
        if match["element"]:
            targets, values = _TARGET.findall(match["element"]), [_value(match["value"], latest)]
            if not cell_text.is_number(values[0]) and (targets[0][0] not in latest or "[" in values[0]):
                return match[0]
        elif match["targets"]:
            targets, values = _TARGET.findall(match["targets"]), _data(match["data"])
        else:
            targets, values = [], [literal(item) for item in match["list"].replace(",", " ").split()]
        if len(targets) == len(values):
            for (name, index), value in zip(targets, values):
                assign(name, int(index), value)
        elif len(values) > 1 and len(names := _names(match["targets"] or match["name"])) == 1:
            filled.append((names[0], dict(enumerate(values))))
        else:
            return match[0]
        return JOIN * (match[0].count("\n") + match[0].count(JOIN))

    rest = _STATEMENT.sub(take, text)
    return [Array(name, [_in_order(elements)]) for name, elements in filled], rest


def read_matrix_assignments(text: str) -> tuple[list[Array], str]:
    """Return the matrices that are filled an element at a time, and the text without those statements."""
    filled: list[tuple[str, dict[tuple[int, int], str]]] = []
    latest: dict[str, dict[tuple[int, int], str]] = {}

    def take(match: re.Match[str]) -> str:
        name, index = match[1], (int(match[2]), int(match[3]))
        if name not in latest or index in latest[name]:  # the next of several rules
            latest[name] = {}
            filled.append((name, latest[name]))
        latest[name][index] = literal(match[4])
        return ""

    rest, matrices = _MATRIX_ELEMENT.sub(take, text), []
    for name, elements in filled:
        rows, columns = (sorted(set(indices)) for indices in zip(*elements))
        if len(rows) * len(columns) <= 2 * len(elements):  # a sparse matrix holds no points
            matrices.append(from_rows(name, [[elements.get((i, j), UNSET) for j in columns] for i in rows]))
    return matrices, rest


def _names(targets: str) -> list[str]:
    """Return the arrays that a DATA statement fills, without the variable of an implied loop."""
    return re.findall(NAME, re.sub(r"\([^()]*\)|,[^,=]*=.*", "", targets))


def _data(text: str) -> list[str]:
    """Return the values of a DATA statement. Blanks mean nothing in the old Fortran that uses it."""
    return [literal("".join(item.split())) for item in text.split(",")]


def _value(text: str, latest: dict[str, dict[int, str]]) -> str:
    """Return an element's value. The second half of a symmetric rule is often copied from the first."""
    reference = _REFERENCE.fullmatch(text.strip())
    earlier = reference and latest.get(reference[2], {}).get(int(reference[3]))
    if not reference or not earlier:
        return literal(text)
    return (earlier[1:] if earlier[0] == "-" else "-" + earlier) if reference[1] else earlier


def _in_order(elements: dict[int, str]) -> list[str]:
    """Return the elements by their indices. One that is never set is missing."""
    indices = sorted(elements)
    values = [UNSET] * (indices[0] > 1) + [elements[indices[0]]]
    for before, index in pairwise(indices):
        values += [UNSET] * (index > before + 1) + [elements[index]]
    return values
