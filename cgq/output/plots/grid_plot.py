"""A picture of a grid in two variables: its points, sized and coloured by their weights."""

from typing import TYPE_CHECKING

from cgq.engine.rounding import ZERO_TEXT
from cgq.errors import InputError
from cgq.grids.grid_result import Grid
from cgq.output.plots.canvas import log_size, powers_of_ten, set_title
from cgq.output.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_INK = 12_000
"""The area, in square points, that the markers would have together if all weights were the largest."""
_AREAS = (0.3, 300)
"""The least and the most that the largest marker may cover, in square points: a dot, and a small coin."""
_RASTER_FROM = 5000
"""More markers would make a vector file too heavy to open."""


def picture(grid: Grid, figure: "Figure") -> None:
    powers = {text: log_size(text) for text in set(grid.columns["weight"]) - {ZERO_TEXT}}
    points = [(x, y, text) for (x, y), text in zip(grid.nodes, grid.columns["weight"]) if text in powers]
    if not all(max(abs(x), abs(y)) < 1e300 for x, y, _ in points):
        raise InputError("the grid is beyond the range of doubles, and cannot be plotted.\nScale its axes.")
    figure.set_size_inches(8, 6.4)
    set_title(figure, grid.title)
    axes, lowest, highest = figure.subplots(), min(powers.values()), max(powers.values())
    largest = min(max(_INK / len(points), _AREAS[0]), _AREAS[1])
    for negative, marker, label in ((False, "o", "positive weight"), (True, "X", "negative weight")):
        chosen = [(x, y, powers[text]) for x, y, text in points if (text[0] == "-") == negative]
        if chosen:
            across, up, shades = zip(*chosen)
            dots = axes.scatter(
                across,
                up,
                # The smallest weights stay visible; the colour tells them apart.
                s=[largest * max(0.15, 10 ** ((power - highest) / 2)) for power in shades],
                c=shades,
                vmin=min(lowest, highest - 1),
                vmax=highest,
                cmap="viridis_r",
                marker=marker,
                edgecolors="#c0392b" if negative else "none",
                linewidths=min(1, largest / 50),
                label=label,
                rasterized=len(points) > _RASTER_FROM,
            )
        if chosen and negative:
            figure.legend(loc="outside lower center", ncols=2, frameon=False)
    powers_of_ten(figure.colorbar(dots, label="size of the weight").ax.yaxis)
    for label, name, axis in zip((axes.set_xlabel, axes.set_ylabel), grid.columns, grid.axes):
        label(name if grid.cov else f"{name}: {printable(axis.name)[:60]}", parse_math=False)
