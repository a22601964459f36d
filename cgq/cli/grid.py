"""`cgq grid`."""

from functools import partial
from typing import Any

import click

from cgq.cli import options
from cgq.cli.parameters import WeightCommand, complete_weight, read_parameters
from cgq.cli.printing import print_result
from cgq.engine.parallel import cores
from cgq.grids.compute_grid import grid
from cgq.grids.grid_request import GridRequest
from cgq.output.delivery import Delivery


@click.command(
    "grid",
    cls=WeightCommand,
    params=[
        options.option(
            "--axis",
            metavar="WEIGHT",
            multiple=True,
            shell_complete=complete_weight,
            help="One variable's weight: a name, an expression or a file.",
        ),
        options.option("--dim", type=int, metavar="D", help="Repeat a single axis D times."),
        options.option("-n", "n", metavar="N|N1,N2,...", help="The product of Gauss rules of these sizes."),
        options.option("--degree", type=int, metavar="K", help="Smolyak's sparse rule, exact to total degree K."),
        options.option("--nested", is_flag=True, help="Build the sparse rule from Patterson rules."),
        options.option("--mean", metavar="M1,M2,...", help="Add these to the points."),
        options.option(
            "--cov", metavar="ROWS|FILE", help="Multiply the points by this matrix's lower Cholesky factor."
        ),
        options.PARAM,
        options.WEIGHTS_DIR,
        options.option("--plot", type=options.FILE, metavar="FILE", help="Draw two variables to a .png, .svg or .pdf."),
        *options.TABLE,
    ],
    epilog="""\b
Examples:
  cgq grid --axis normal --axis 'beta(a=2, b=3)' -n 3,4
  cgq grid --axis normal --dim 2 -n 5 --mean 1,2 --cov '2,0.5;0.5,1'
  cgq grid --axis legendre --dim 6 --degree 7 --nested -o cube.csv""",
)
def command(**flags: Any) -> None:
    """Print a product or sparse rule in several variables.

    The columns are x1, x2, ... and weight. The variables are independent, unless --cov mixes them.
    """
    given: dict[str, Any] = {"jobs": cores()} | options.pick(GridRequest, flags)
    request = GridRequest(**given, parameters=read_parameters(flags["param"]))
    delivery = Delivery(**options.pick(Delivery, flags))
    delivery.check_variables(request.dimension)
    print_result(partial(grid, request), delivery, flags)
