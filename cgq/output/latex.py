"""Columns of numbers as LaTeX tables that stay on the page. They need no package.

Widths are counted in digits, which all have the same width.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest

_PAGE_WIDTH = 65
_PAGE_LINES = 34
"""The article class has this room at each of its font sizes, below a header of two lines."""
_GAP = 2.4
"""The space between two columns: twice \\tabcolsep, which is 6 pt, over a digit's 5 pt."""
_MOST_COLUMNS = 5
"""More would leave no room for a power of ten."""
_MORE = r"\cgqmore "
"""Indents the rest of a number that began on the line above."""


def _power(exponent: str) -> tuple[str, int]:
    """Return a power of ten and its width."""
    if not exponent:
        return "", 0
    return f" \\times 10^{{{int(exponent)}}}", math.ceil(5 + 0.8 * len(str(int(exponent))))


def _width(text: str) -> int:
    mantissa, _, exponent = text.partition("e")
    return len(mantissa) + _power(exponent)[1]


def _shares(needs: Sequence[int], room: float) -> list[int]:
    """Give each column the width that it needs, or an equal part of what the narrower ones leave."""
    widths = list(needs)
    for done, column in enumerate(sorted(range(len(needs)), key=needs.__getitem__)):
        widths[column] = min(needs[column], int(room / (len(needs) - done)))
        room -= widths[column]
    return widths


def _wrapped(text: str, width: int) -> list[str]:
    """Return a number as the cells of one or more lines. Its power of ten is never broken."""
    mantissa, _, exponent = text.partition("e")
    power, power_width = _power(exponent)
    rest = max(1, width - 1)  # after the indent
    parts = [mantissa[:width], *(mantissa[start : start + rest] for start in range(width, len(mantissa), rest))]
    if power and len(parts[-1]) + power_width > (rest if len(parts) > 1 else width):
        parts.append("")
    parts[-1] += power
    return [f"{_MORE * (index > 0)}${part}$" for index, part in enumerate(parts)]


def _pages(rows: Sequence[list[str]]) -> list[list[str]]:
    """Share out the rows' lines, since a tabular cannot break across pages. Only a row taller than a page is cut."""
    pages: list[list[str]] = []
    for lines in rows:
        if pages and len(pages[-1]) + len(lines) <= _PAGE_LINES:
            pages[-1] += lines
        else:
            pages += [lines[start : start + _PAGE_LINES] for start in range(0, len(lines), _PAGE_LINES)]
    return pages


def _tabulars(columns: Sequence[tuple[str, Sequence[str]]]) -> Iterator[str]:
    needs = [max(map(_width, (*texts, "0" * max(map(len, name.split()))))) for name, texts in columns]
    widths = _shares(needs, _PAGE_WIDTH - _GAP * (len(columns) - 1))
    names = [
        name if len(name) <= width else r"\shortstack[l]{" + name.replace(" ", r"\\ ", 1) + "}"
        for (name, _), width in zip(columns, widths)
    ]
    rows = [
        [" & ".join(line) + r" \\" for line in zip_longest(*map(_wrapped, row, widths), fillvalue="")]
        for row in zip(*(texts for _, texts in columns))
    ]
    for page in _pages(rows):
        yield r"\noindent\begin{tabular}{@{}" + "l" * len(names) + "@{}}"
        yield "\\hline\n" + " & ".join(names) + " \\\\\n\\hline"
        yield from page
        yield "\\hline\n\\end{tabular}\n"


def document(columns: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """Yield the lines of a file. Columns that do not fit side by side go in further tables, with numbered rows."""
    yield r"% Compile this file alone, or \input it in a document."
    yield r"\expandafter\ifx\csname @nodocument\endcsname\relax \def\cgqopen{}\def\cgqclose{}\else"
    yield r"\def\cgqopen{\documentclass{article}\begin{document}}\def\cgqclose{\end{document}}\fi"
    yield r"\def\cgqmore{\hphantom{0}}"
    yield r"\cgqopen"
    named = list(columns.items())
    if len(named) <= _MOST_COLUMNS:
        yield from _tabulars(named)
    else:
        numbers = ("row", [str(row) for row in range(1, len(named[0][1]) + 1)])
        for start in range(0, len(named), _MOST_COLUMNS - 1):
            yield from _tabulars([numbers, *named[start : start + _MOST_COLUMNS - 1]])
    yield r"\cgqclose"
