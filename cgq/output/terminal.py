"""Tables for people, drawn by rich. No digit is ever cut off, and users' text is never markup."""

import io
import shutil
from collections.abc import Mapping, Sequence
from itertools import chain

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from cgq.engine.levels import STEPS
from cgq.grids.grid_result import Grid
from cgq.integrals.integral import Integral
from cgq.output import json_format
from cgq.output.text import printable, shows_unicode
from cgq.tables.polynomial_table import Polynomials
from cgq.tables.results import Result, Rule

_UNLIMITED = 1_000_000
"""The width of a file or a pipe, in which no line is wrapped."""
_GAP = 3
"""The spaces between columns, as rich draws the header."""
_ASCII_HEAD = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


def _shown(text: str) -> str:
    text = text if text.isprintable() else printable(text)
    return text if text.isascii() or shows_unicode() else text.encode("ascii", "backslashreplace").decode()


def summary(result: Result) -> str:
    """Return what a table is, and how its digits are known."""
    digits = "nearest doubles" if result.digits is None else f"{result.digits} digits"
    lines = [result.describe(), f"{digits}, {result.guarantee}"]
    if isinstance(result, (Rule, Grid, Polynomials)):
        lines[1] = f"{result.title}; {lines[1]}"
    elif isinstance(result, Integral):
        lines[1:] = [f"g = {result.integrand}", f"{_rows_of(result)}, as {digits}; {_errors_of(result)}"]
    return "\n".join(map(_shown, lines))


def _rows_of(integral: Integral) -> str:
    if integral.is_gauss_sum:
        return "Gauss sums"
    return "Gauss sums, then " * (len(integral.columns["n"]) > 1) + "the integral itself"


def _errors_of(integral: Integral) -> str:
    if integral.guarantee == "proved":
        return "the error is a proved bound"
    if not integral.checked:
        return "the error is an estimate, not a bound"
    return "errors are measured from the integral" if integral.is_gauss_sum else "converged"


def _console(terminal: bool) -> tuple[Console, io.StringIO]:
    buffer = io.StringIO()
    width = shutil.get_terminal_size().columns if terminal else _UNLIMITED
    return Console(
        file=buffer, width=width, force_terminal=terminal, highlight=False, markup=False, emoji=False
    ), buffer


def _styled(console: Console, style: str) -> str:
    return "" if console.no_color else style


def grid(columns: Mapping[str, Sequence[str]], header: bool, terminal: bool, prose: bool = False) -> str:
    """Return columns side by side; or, if their numbers do not fit the terminal, each row as a block."""
    console, buffer = _console(terminal)
    cells = {name: [_shown(cell) for cell in column] for name, column in columns.items()}
    widths = [max(map(len, (name, *column))) for name, column in cells.items()]
    if sum(widths) + _GAP * (len(widths) - 1) > console.width and not prose:
        label = max(map(len, cells))
        blocks = (
            "".join(f"{name:<{label}}  {cell}\n" for name, cell in zip(cells, row)) for row in zip(*cells.values())
        )
        return "\n".join(blocks)
    table = Table(
        box=box.SIMPLE_HEAD if shows_unicode() else _ASCII_HEAD,
        show_edge=False,
        pad_edge=False,
        show_header=header,
        header_style=_styled(console, "bold"),
    )
    for name, width in zip(cells, widths):
        table.add_column(Text(name), overflow="fold", width=None if prose else width)
    rows = zip(*cells.values())
    for row in rows if prose else ():
        table.add_row(*map(Text, row))
    console.print(table)
    # Numbers need no wrapping, and rich would take minutes over a million rows of them.
    numbers = ((" " * _GAP).join(map(str.ljust, row, widths)) for row in rows)
    return "".join(line.rstrip() + "\n" for line in chain(buffer.getvalue().splitlines(), numbers))


def result_table(result: Result, header: bool, terminal: bool) -> str:
    # A space in place of a plus sign lines the digits up.
    columns = {
        name: [text if text[0] == "-" else " " + text for text in column]
        if any(text[0] == "-" for text in column)
        else column
        for name, column in result.columns.items()
    }
    return (summary(result) + "\n\n") * header + grid(columns, header, terminal)


def ladder_report(result: Result, terminal: bool) -> str:
    """Return the timing table and the convergence table."""
    levels, first_nodes, first_weights = result.diagnostics
    common = {
        "level": [str(i + 1) for i in range(len(levels))],
        "bits": [str(level.bits) for level in levels],
    }
    timing = common | {step: [f"{level.seconds[step]:.4f}" for level in levels] for step in STEPS}
    distances = [json_format.differences(result, level) for level in levels]
    convergence = common | {
        name: [row[name] or ("-" if level.columns else "too few bits") for row, level in zip(distances, levels)]
        for name in distances[0]
    }
    settled = f"L_nodes = {first_nodes}, L_weights = {first_weights}\n" if isinstance(result, Rule) else ""
    return (
        f"Timing (seconds)\n{grid(timing, True, terminal)}\n"
        f"Convergence (change from the level below)\n{grid(convergence, True, terminal)}{settled}"
    )
