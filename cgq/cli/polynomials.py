"""`cgq polynomials`."""

from typing import Any

import click

from cgq.cli import options
from cgq.cli.parameters import WeightCommand
from cgq.cli.printing import print_table
from cgq.tables import compute


@click.command(
    "polynomials",
    cls=WeightCommand,
    params=[options.size("The number of polynomials.", required=True), *options.WEIGHT, options.FORM, *options.TABLE],
    epilog="""\b
Examples:
  cgq polynomials --weight laguerre -n 4
  cgq polynomials --weight 'normal(support=(0, 3))' -n 5 --form orthonormal --digits 30""",
)
def command(**flags: Any) -> None:
    """Print the coefficients of a weight's orthogonal polynomials.

    Each row gives the coefficient of x^power in p[k], for k from 0 to N - 1. To evaluate
    polynomials of high degree, use cgq recurrence: in powers of x their terms cancel.
    """
    print_table(compute.polynomials, flags)
