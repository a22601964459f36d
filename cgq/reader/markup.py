"""Tables in LaTeX, and the markup inside a cell of LaTeX or Markdown."""

import re
from collections.abc import Iterator

from cgq.errors import InputError, excerpt
from cgq.reader import cell_text
from cgq.reader.dialect import Dialect, Expectation
from cgq.reader.lines import Row
from cgq.reader.sheet import RowFormat, Sheet

_ARGUMENT = r"\{(?:[^{}]{1,99}+|\{(?:[^{}]{1,99}+|\{[^{}]{0,99}+\}){0,9}+\}){0,99}+\}"
"""Nested to three levels, and bounded so that a brace that is never closed costs little."""
_ENVIRONMENT = r"\{(?:tabular[*xy]?|longtable|array|[pb]?matrix)\}"
_EDGE = re.compile(rf"\\(begin){_ENVIRONMENT}(?:\[\w*\])?((?:{_ARGUMENT}){{0,2}})|\\end{_ENVIRONMENT}")
_BARE_ROW = re.compile(r"&[^&\n]*\\\\[ \t]*+(?:\\hline[ \t]*+)?$", re.MULTILINE)
_COMMENT = re.compile(r"(?<!\\)%.*")
_STACK = re.compile(r"\\shortstack(?:\[\w\])?\{([^{}]{0,99})\}")
_ROW_END = re.compile(r"\\\\(?:\[[^\]]{0,20}\])?|\\tabularnewline")
_RULE = re.compile(
    r"\\(?:hline|toprule|midrule|bottomrule|addlinespace|end(?:first|last)?(?:head|foot))\b"
    rf"|\\(?:cline|cmidrule(?:\(\w*\))?|noalign|caption|label){_ARGUMENT}"
)
_SPAN = re.compile(rf"\\multicolumn\{{([0-9]{{1,2}})\}}{_ARGUMENT}")
_SETTING = re.compile(r"\\(?:def|documentclass|usepackage|label|setlength|renewcommand)\b.*")
_MORE = r"\cgqmore"
"""Starts the rest of a number that cgq has wrapped."""
_SPELLINGS = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"\\[hv]?phantom\{[^{}]{0,99}\}|\\allowbreak\b|\\[!()]|\\(?:text|math)[a-z]{0,6}\b|\\(?:num|bf|rm|it)\b", ""),
        (r"\\[td]?frac\{([0-9]+)\}\{([0-9]+)\}", r" \1/\2"),
        (r"\\(?:times|cdot)(?![a-z])", "\xd7"),
        (r"\\pm(?![a-z])", cell_text.EITHER_SIGN),
        (r"\\[,;: ]|~|\\q?quad\b", " "),
        (r"--(?=[0-9.])", "-"),
        (r"[\\{}$]", ""),
    )
]
_EMPHASIS = re.compile(r"(\*\*|__|[*`])(.+)\1")


def plain_cell(cell: str) -> str:
    """Return a cell of Markdown without its emphasis, and with any mathematics spelt plainly."""
    cell = cell.strip()
    if emphasis := _EMPHASIS.fullmatch(cell):
        cell = emphasis[2]
    return _plain_latex(cell) if cell.count("$") > 1 else cell


def _plain_latex(cell: str) -> str:
    for pattern, plain in _SPELLINGS:
        cell = pattern.sub(plain, cell)
    return " ".join(cell.split())


def is_latex(head: str) -> bool:
    return "\\" in head and bool(_EDGE.search(head) or _BARE_ROW.search(head))


def from_latex(text: str, label: str, dialect: Dialect, expected: Expectation) -> Sheet:
    """Read the rows of a file's tables. One that goes on over several may repeat its header."""
    text = _STACK.sub(lambda stack: stack[1].replace("\\\\", " "), _COMMENT.sub("", text))
    tables, outside = _tables(text, label)
    rows: list[Row] = []
    unmarked = 0
    for index, (line, body) in enumerate(tables):
        for place, (number, row) in enumerate(_rows(body, line)):
            if rows and any(_MORE in cell for cell in row) and len(row) == len(rows[-1][1]):
                rest = (_plain_latex(cell.replace(_MORE, "")) for cell in row)
                rows[-1] = rows[-1][0], [start + end for start, end in zip(rows[-1][1], rest)]
                continue
            row = list(map(_plain_latex, row))
            if not rows or row != rows[0][1] or any(map(cell_text.is_number, row)):
                rows.append((number, row))
                unmarked += index > 0 and place == 0
    if len({number for number, _ in rows}) < len(rows):
        rows, unit = [(number, row) for number, (_, row) in enumerate(rows, 1)], "row"
    else:
        unit = "line"
    sheet = Sheet(
        label, lambda: rows, RowFormat(dialect.decimal, headed=not expected.square, unit=unit), expected.names
    )
    if unmarked:
        sheet.warn(f"read its {len(tables)} tables as one.")
    if strays := cell_text.numbers_in(_SETTING.sub("", outside)):
        sheet.warn(f"left out the numbers outside its tables, such as {excerpt(strays[0])}.")
    return sheet


def _tables(text: str, label: str) -> tuple[list[tuple[int, str]], str]:
    """Return the first line and the body of each table, and the text between them."""
    tables, outside, start, line, inside = [], [], 0, 1, False
    for edge in _EDGE.finditer(text):
        if re.search(r"@\{\$?\{?[.,]", edge[2] or ""):
            raise InputError(f"{label} parts its numbers at the decimal mark, with @{{.}}.\nPut each in one cell.")
        if inside:
            tables.append((line, text[start : edge.start()]))
        else:
            outside.append(text[start : edge.start()])
        line += text.count("\n", start, edge.end())
        start, inside = edge.end(), bool(edge[1])
    if inside or not tables:
        return [*tables, (line, text[start:])], " ".join(outside)
    return tables, " ".join([*outside, text[start:]])


def _rows(body: str, line: int) -> Iterator[Row]:
    for text in _ROW_END.split(body):
        bare = _RULE.sub(lambda rule: "\n" * rule[0].count("\n"), text)
        if bare.strip():
            row: list[str] = []
            for cell in re.split(r"(?<!\\)&", bare):
                span = _SPAN.search(cell)
                row += [_SPAN.sub("", cell), *[""] * (int(span[1]) - 1 if span else 0)]
            yield line + bare.count("\n", 0, len(bare) - len(bare.lstrip())), row
        line += text.count("\n")
