"""A result's columns in a Python session: as text, as a notebook's table, or as a pandas frame."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from cgq.errors import InputError

_Columns = Mapping[str, Sequence[str]]

_MOST_ROWS, _END_ROWS = 20, 5
"""A longer table shows only so many rows at each end, as pandas does."""
_MOST_COLUMNS = 8
"""As many doubles fill a wide window."""
_COUNTS = ("k", "r", "n", "power", "stage")


def _shown(columns: _Columns) -> list[list[str]]:
    """Return the header and the rows to show, with dots for what is left out."""
    count = len(next(iter(columns.values())))
    shown = [
        [name, *(column if count <= _MOST_ROWS else (*column[:_END_ROWS], "...", *column[-_END_ROWS:]))]
        for name, column in columns.items()
    ]
    if len(shown) > _MOST_COLUMNS:
        shown[_MOST_COLUMNS // 2 : 1 - _MOST_COLUMNS // 2] = [["..."] * len(shown[0])]
    return list(map(list, zip(*shown)))


def as_text(heading: str, columns: _Columns) -> str:
    rows = _shown(columns)
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "\n".join([heading, *("  ".join(map(str.rjust, row, widths)) for row in rows)])


def as_html(heading: str, columns: _Columns) -> str:
    def line(tag: str, row: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"

    header, *rows = _shown(columns)
    body = "\n".join(line("td", row) for row in rows)
    return (
        f"<table>\n<caption>{escape(heading)}</caption>\n"
        f"<thead>{line('th', header)}</thead>\n<tbody>\n{body}\n</tbody>\n</table>"
    )


def as_frame(columns: _Columns) -> Any:
    try:
        import pandas
    except ImportError:
        raise InputError("to_frame needs pandas, which is not installed.\nRun: pip install pandas") from None
    return pandas.DataFrame({name: list(map(int if name in _COUNTS else float, columns[name])) for name in columns})
