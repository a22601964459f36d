"""Pictures of rules and grids. Importing this loads matplotlib."""

from functools import partial

from cgq.grids.grid_result import Grid
from cgq.output.plots import canvas, grid_plot, rule_plot
from cgq.tables.results import Result, Rule


def draw(result: Result, kind: str) -> bytes:
    """Return a PNG, SVG or PDF file."""
    assert isinstance(result, (Rule, Grid))
    paint = partial(rule_plot.picture, result) if isinstance(result, Rule) else partial(grid_plot.picture, result)
    return canvas.render(paint, kind)
