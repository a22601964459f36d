"""`cgq recurrence`."""

from typing import Any

import click

from cgq.cli import options
from cgq.cli.parameters import WeightCommand
from cgq.cli.printing import print_table
from cgq.tables import compute


@click.command(
    "recurrence",
    cls=WeightCommand,
    params=[options.size("The number of rows.", required=True), *options.WEIGHT, options.FORM, *options.TABLE],
    epilog="""\b
Examples:
  cgq recurrence --weight half-hermite -n 20 --digits 40
  cgq recurrence --weight log -n 9 --digits 30 | cgq rule --recurrence - -n 9""",
)
def command(**flags: Any) -> None:
    """Print the recurrence coefficients of a weight.

    The monic orthogonal polynomials obey p[k+1](x) = (x - alpha[k]) p[k](x) - beta[k] p[k-1](x),
    and beta[0] is the mass. --form orthonormal prints the Jacobi matrix instead: the diagonal
    alpha[k] and the off-diagonal sqrt(beta[k]).
    """
    print_table(compute.recurrence, flags)
