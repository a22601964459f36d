"""Vectors and matrices as R, MATLAB and Octave print them, and rows that cgq has printed as blocks."""

import re
from collections.abc import Iterator

from cgq.errors import InputError, excerpt
from cgq.reader import cell_text
from cgq.reader.arrays.array import Array, from_rows
from cgq.reader.header import counts
from cgq.reader.lines import OUTPUT_MARK

_START = r"[ \t]*+(?:#[#>] ++)?"
"""A line may start with knitr's mark, even where the output is too short for `is_behind_marks` to tell."""
_POSITION = re.compile(rf"{_START}\[([0-9]{{1,9}})(,?)\](?= |$)")
"""R starts each line of a vector with `[5]`, and each row of a matrix with `[5,]`."""
_FACTOR = re.compile(r"[ \t]*+1\.0*+e([+-][0-9]{1,3}) *+\*[ \t]*+$")
"""MATLAB prints a common factor, such as `1.0e+03 *`, above the entries."""
_PART = re.compile(r"[ \t]*+Columns? [0-9]++(?: (?:through|and) [0-9]++)?:?[ \t]*+$")
"""MATLAB and Octave print a wide matrix under headings such as `Columns 1 through 6`."""
_NAME = re.compile(
    rf"{_START}(?:([A-Za-z][\w.]*+) =|((?i:nodes|abscissa[se]|points|roots|weights)):?|\$([\w.]++)"
    r"|\[\[[0-9]++\]\]|>{1,2} ([\w.]++))[ \t]*+$"
)
_STARTS = re.compile("|".join(f"^(?:{pattern.pattern})" for pattern in (_POSITION, _FACTOR, _PART)), re.MULTILINE)
_BARE_NAME = re.compile(r"^[A-Za-z]\w*+ = *+\n\s*+[-0-9]|[0-9]\s*?\n(?i:weights):? *+$", re.MULTILINE)
_CUT_SHORT = re.compile(r"\[ reached (?:getOption|'max')")


def is_behind_marks(head: str) -> bool:
    """Tell R's output behind `#>` or `##` from comments: it has rows of numbers, and only R's code is beside it."""
    marked, bare = list[str](), list[str]()
    for line in head.split("\n") if "#>" in head or "##" in head else ():
        if mark := OUTPUT_MARK.match(line):
            marked.append(line[mark.end() :])
        elif not line.lstrip().startswith("#"):
            bare.append(line)
    rows = [
        words for words in map(str.split, marked) if words and 2 * sum(map(cell_text.is_number, words)) >= len(words)
    ]
    in_code = [line for line in bare if cell_text.numbers_in(line)]
    if len(rows) < 2 or not all(re.search(r"\w\(|<-", line) for line in in_code):
        return False
    return sum(map(len, rows)) > sum(len(cell_text.numbers_in(line)) for line in in_code)


def is_printed(head: str) -> bool:
    return bool(_STARTS.search(head) or _BARE_NAME.search(head))


class _Block:
    """One variable's printout. A wide matrix comes in parts, a few columns at a time."""

    def __init__(self, name: str = "") -> None:
        self.name, self.power = name, 0
        self.vector: list[str] = []
        self.titles: list[str] = []
        self.parts: list[list[list[str]]] = [[]]

    def arrays(self, label: str) -> Iterator[Array]:
        parts = [part for part in self.parts if part]
        if self.vector:
            yield Array(self.name, [self.vector])
        if any(len(part) != len(parts[0]) or len(set(map(len, part))) > 1 for part in parts):
            raise InputError(f"{label}: the rows of {self.name or 'its matrix'} differ in length.\nMend them.")
        rows = [[cell for row in pieces for cell in row] for pieces in zip(*parts)]
        if rows and len(self.titles) == len(rows[0]):
            yield from (Array(title, [list(column)]) for title, column in zip(self.titles, zip(*rows)))
        elif rows:
            yield from_rows(self.name, rows)

    def scaled(self, word: str) -> str:
        text = cell_text.read(word, ".") if self.power else None
        return cell_text.shifted(text, self.power) if text and "/" not in text else word


def read_printed(text: str, label: str) -> tuple[list[Array], list[tuple[int, str]]]:
    """Return the arrays, and the other lines that hold a number."""
    blocks, others, above = [_Block()], [], list[str]()
    for number, line in enumerate(text.split("\n"), 1):
        block, position = blocks[-1], _POSITION.match(line)
        words = [cell_text.tidy(word.strip('"')) for word in line[position.end() if position else 0 :].split()]
        if _CUT_SHORT.search(line):
            raise InputError(f"{label}, line {number}: R left some values unprinted.\nSave them with write.csv.")
        if name := _NAME.match(line):
            blocks.append(_Block("".join(filter(None, name.groups()))))
        elif factor := _FACTOR.match(line):
            if any(block.parts):
                blocks.append(_Block())
            blocks[-1].power = int(factor[1])
        elif _PART.match(line):
            block.parts.append([])
        elif position and not position[2]:
            if position[1] == "1" and block.vector:
                blocks.append(block := _Block())
            if int(position[1]) != len(block.vector) + 1:
                raise InputError(
                    f"{label}, line {number}: [{position[1]}] follows {len(block.vector)} values, so some are lost "
                    "or repeated.\nCopy all of the printout."
                )
            block.vector += words
        elif position:  # a row of R's matrix
            if position[1] == "1":
                block.parts.append([])
                block.titles += [f"column {title[2:-1]}" if title[:2] == "[," else title for title in above]
            block.parts[-1].append(words)
        elif words and 2 * sum(map(_is_value, words)) > len(words) and words[0][:1] not in "#%>":
            block.parts[-1].append(list(map(block.scaled, words)))
        elif cell_text.numbers_in(line) and "[," not in line:
            others.append((number, excerpt(line.strip(), 30)))
        above = [word for word in words if word not in ("##", "#>")]
    return [array for block in blocks for array in block.arrays(label)], others


def _is_value(word: str) -> bool:
    return cell_text.looks_numeric(word) or cell_text.is_missing(word)


def read_named_vector(lines: list[str]) -> list[list[str]] | None:
    """Return the names and values of a vector that R has printed over several pairs of lines, if it is one."""
    above, below = ([line.split() for line in lines[start::2]] for start in (0, 1))
    if len(below) < 2 or list(map(len, above)) != list(map(len, below)) or len(above[0]) < 3:
        return None
    names, values = ([word for row in rows for word in row] for rows in (above, below))
    distinct = len(set(names)) == len(names) and not any(map(_is_value, names))
    if (distinct or (counts(names, (1,)) and not counts(values, range(len(names) + 2)))) and all(
        map(_is_value, values)
    ):
        return [names, values]
    return None


def read_blocks(lines: list[str]) -> list[Array] | None:
    """Return the columns of a table that cgq printed a row at a time, for want of width, if it is one."""
    columns: dict[str, list[str]] = {}
    for name, *values in (line.split() for line in lines if line.strip()):
        if len(values) == 1 and (columns or name in ("node", "k", "r")):
            columns.setdefault(name, []).append(values[0])
        elif columns:
            return None
    if len(columns) < 2 or len(set(map(len, columns.values()))) > 1:
        return None
    if not {"weight", "alpha", "diagonal", "moment"} & columns.keys():
        return None
    return [Array(name, [values]) for name, values in columns.items()]
