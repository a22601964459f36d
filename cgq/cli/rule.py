"""`cgq rule`."""

from typing import Any

import click

from cgq.cli import options
from cgq.cli.parameters import WeightCommand
from cgq.cli.printing import print_table
from cgq.tables import compute


@click.command(
    "rule",
    cls=WeightCommand,
    params=[
        options.size("The number of nodes.  [required, unless --stages ends with it]"),
        *options.WEIGHT,
        options.kind(default="gauss"),
        options.FIXED,
        options.STAGES,
        options.option("--extra", metavar="scaled,log", multiple=True, help="Add the columns w/f(x) and log w."),
        options.option(
            "--plot", type=options.FILE, metavar="FILE", help="Draw a .png, .svg or .pdf (needs matplotlib)."
        ),
        *options.TABLE,
    ],
    epilog="""\b
Examples:
  cgq rule --weight scaled-chi --m 160 -n 17
  cgq rule --weight jacobi --alpha=-0.5 --beta 1/3 -n 8 --digits 40
  cgq rule --weight '0.9*gamma(shape=2) + 0.1*point(at=0)' -n 6
  cgq rule --moment 'gamma(1 + r/3)' --support 0 inf -n 12 -o weibull.json
  cgq rule --density 'cos(x)' --support 0 pi/2 -n 9 --kind lobatto
  cgq rule --weight legendre --kind kronrod -n 21 --format c --name qk21""",
)
def command(**flags: Any) -> None:
    """Print the nodes and weights of a quadrature rule.

    FILE may be - for standard input. Typed numbers are exact, and may be formulas.
    """
    print_table(compute.rule, flags)
