"""A picture of a grid in two coordinates, or of a domain in three: its points, sized and coloured by their weights."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations, product
from typing import TYPE_CHECKING, Any

from cgq.engine.rounding import ZERO_TEXT
from cgq.errors import InputError
from cgq.formula.accuracy import approximate
from cgq.formula.judge import Judge
from cgq.grids.domains import domain_for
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


def picture(grid: Grid, figure: Figure) -> None:
    powers = {text: log_size(text) for text in set(grid.columns["weight"]) - {ZERO_TEXT}}
    points = [(point, text) for point, text in zip(grid.nodes, grid.columns["weight"]) if text in powers]
    if not all(max(map(abs, point)) < 1e300 for point, _ in points):
        raise InputError("the grid is beyond the range of doubles, and cannot be plotted.\nScale its axes.")
    figure.set_size_inches(8, 6.4)
    set_title(figure, grid.title)
    axes: Any = figure.add_subplot(projection="3d" if grid.dim == 3 else None)
    lowest, highest = min(powers.values()), max(powers.values())
    largest = min(max(_INK / len(points), _AREAS[0]), _AREAS[1])
    for negative, marker, label in ((False, "o", "positive weight"), (True, "X", "negative weight")):
        chosen = [(*point, powers[text]) for point, text in points if (text[0] == "-") == negative]
        if chosen:
            *coordinates, shades = zip(*chosen)
            dots = axes.scatter(
                *coordinates,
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
    for j, letter in enumerate("xyz"[: grid.dim]):
        law = "" if grid.cov or grid.domain else f": {printable(grid.axes[j].name)[:60]}"
        getattr(axes, f"set_{letter}label")(f"x{j + 1}{law}", parse_math=False)
    if grid.domain:
        _draw_edges(grid, axes)


def _draw_edges(grid: Grid, axes: Any) -> None:
    """Draw a simplex's or a cube's edges, or a round domain's equator, at equal scales."""
    domain = domain_for(
        grid.domain, grid.dim if grid.vertices is None else None, grid.vertices, grid.dirichlet, Judge()
    )
    lines: Iterable[Sequence[Sequence[float]]]
    if domain.solid == "simplex":
        lines = combinations(([float(approximate(x)) for x in vertex] for vertex in domain.vertices), 2)
    elif domain.solid == "cube":
        lines = (pair for pair in combinations(product((-1, 1), repeat=grid.dim), 2) if math.dist(*pair) == 2)
    else:
        angles = map(math.radians, range(361))
        lines = [[(math.cos(angle), math.sin(angle), 0)[: grid.dim] for angle in angles]]
    for line in lines:
        axes.plot(*zip(*line), color="0.6", linewidth=0.8, zorder=0)
    if grid.dim == 3:
        axes.view_init(elev=25, azim=30)  # towards the slanting face of the standard simplex
    axes.set_aspect("equal", adjustable="datalim" if grid.dim == 2 else "box")
