"""`cgq grid`."""

from functools import partial
from typing import Any

import click

from cgq.cli.flags import filled, flags_for
from cgq.cli.parameters import WeightCommand
from cgq.cli.printing import print_result
from cgq.grids.compute_grid import grid
from cgq.grids.grid_request import GridRequest
from cgq.options import options_of
from cgq.output.delivery import Delivery


@click.command(
    "grid",
    cls=WeightCommand,
    params=flags_for(
        {**options_of(GridRequest), **options_of(Delivery)}, plot="Draw the points to a .png, .svg or .pdf."
    ),
    epilog="""\b
Examples:
  cgq grid --axis normal --axis 'beta(a=2, b=3)' -n 3,4
  cgq grid --axis normal --dim 2 -n 5 --mean 1,2 --cov '2,0.5;0.5,1'
  cgq grid --domain triangle --degree 10 --vertices '0,0;2,0;0,1'""",
)
def command(**flags: Any) -> None:
    """Print a rule in several variables, with the columns x1, x2, ... and weight."""
    request, delivery = filled(GridRequest, flags), filled(Delivery, flags)
    if delivery.plot is not None:
        request.check_plot()
    print_result(partial(grid, request), delivery, flags)
