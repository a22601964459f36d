"""matplotlib, set up so that the user's surroundings do not matter, and what all pictures share."""

import io
import math
import os
import textwrap
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from cgq.output.text import printable

# A picture for a file needs no backend, and matplotlib will not load if this names one that is not
# installed, as it does in a notebook whose kernel has another environment.
_backend = os.environ.pop("MPLBACKEND", None)
try:
    from matplotlib import style
    from matplotlib.figure import Figure
    from matplotlib.ticker import FuncFormatter, MaxNLocator
finally:
    if _backend is not None:
        os.environ["MPLBACKEND"] = _backend

_NO_DATE = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def render(paint: Callable[[Figure], None], kind: str) -> bytes:
    """Return a PNG, SVG or PDF file: the same bytes on every run, whatever the user's matplotlibrc says."""
    with style.context(["default", {"svg.hashsalt": "cgq"}]):
        figure, buffer = Figure(figsize=(10, 5.6), layout="constrained"), io.BytesIO()
        paint(figure)
        figure.savefig(buffer, format=kind, dpi=110, metadata=_NO_DATE[kind])
        return buffer.getvalue()


def set_title(figure: Figure, title: str) -> None:
    figure.suptitle(textwrap.shorten(printable(title), 120, placeholder=" ..."), parse_math=False)


def log_size(text: str) -> float:
    """Return the logarithm of a number's size, though it be beyond the doubles."""
    number = Decimal(text).copy_abs()
    return number.adjusted() + math.log10(float(f"{number:e}".partition("e")[0]))


def powers_of_ten(axis: Any) -> None:
    """Label an axis that holds logarithms, since the values themselves may not fit in doubles."""
    axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    axis.set_major_formatter(
        FuncFormatter(lambda power, _: f"$10^{{{power:g}}}$" if power % 1 == 0 else f"{10**power:.3g}")
    )
