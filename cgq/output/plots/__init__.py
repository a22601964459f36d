"""Pictures of rules and grids. Importing this loads matplotlib."""

from functools import partial

from cgq.api.results import Result, Rule
from cgq.api.results.grid import Grid
from cgq.output.plots import canvas, grid, rule


def draw(result: Result, kind: str) -> bytes:
    """Return a PNG, SVG or PDF file."""
    assert isinstance(result, (Rule, Grid))
    paint = partial(rule.picture, result) if isinstance(result, Rule) else partial(grid.picture, result)
    return canvas.render(paint, kind)
