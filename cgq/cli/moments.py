"""`cgq moments`."""

from typing import Any

import click

from cgq.cli import options
from cgq.cli.parameters import WeightCommand
from cgq.cli.printing import print_table
from cgq.tables import compute

_COUNT = options.option("--count", type=int, metavar="K", required=True, help="The number of moments.")


@click.command(
    "moments",
    cls=WeightCommand,
    params=[_COUNT, *options.WEIGHT, *options.TABLE],
    epilog="""\b
Examples:
  cgq moments --weight scaled-chi --m 160 --count 6 --digits 30
  cgq moments --density 'exp(-x^4)' --support 0 inf --count 4""",
)
def command(**flags: Any) -> None:
    """Print the moments of a weight, from order 0."""
    print_table(compute.moments, flags)
