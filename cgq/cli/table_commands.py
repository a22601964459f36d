"""`cgq rule`, `cgq recurrence`, `cgq polynomials` and `cgq moments`, which differ only in their table and help."""

from collections.abc import Callable
from typing import NamedTuple

import click

from cgq.cli.flags import flags_for
from cgq.cli.parameters import WeightCommand
from cgq.cli.printing import print_table
from cgq.options import options_of
from cgq.output.delivery import Delivery
from cgq.progress import Progress
from cgq.tables import compute
from cgq.tables.request import Request
from cgq.tables.results import Result


class _TableCommand(NamedTuple):
    compute: Callable[[Request, Progress], Result]
    help: str
    examples: str
    size: str = "The number of nodes."
    """The help of -n."""
    required: tuple[str, ...] = ()


_COMMANDS = {
    "rule": _TableCommand(
        compute.rule,
        "Print the nodes and weights of a quadrature rule.",
        """
  cgq rule --weight scaled-chi --m 160 -n 17
  cgq rule --density 'cos(x)' --support 0 pi/2 -n 9 --kind lobatto
  cgq rule --weight '0.9*gamma(shape=2) + 0.1*point(at=0)' -n 6""",
    ),
    "recurrence": _TableCommand(
        compute.recurrence,
        """Print the recurrence coefficients of a weight.

        The monic orthogonal polynomials obey p[k+1](x) = (x - alpha[k]) p[k](x) - beta[k] p[k-1](x),
        and beta[0] is the mass. --form orthonormal prints the Jacobi matrix instead: the diagonal
        alpha[k] and the off-diagonal sqrt(beta[k]).""",
        """
  cgq recurrence --weight half-hermite -n 20 --digits 40
  cgq recurrence --weight log -n 9 --digits 30 | cgq rule --recurrence - -n 9""",
        "The number of rows.",
        ("n",),
    ),
    "polynomials": _TableCommand(
        compute.polynomials,
        """Print the coefficients of a weight's orthogonal polynomials.

        Each row gives the coefficient of x^power in p[k], for k from 0 to N - 1. To evaluate
        polynomials of high degree, use cgq recurrence: in powers of x their terms cancel.""",
        """
  cgq polynomials --weight laguerre -n 4
  cgq polynomials --weight 'normal(support=(0, 3))' -n 5 --form orthonormal""",
        "The number of polynomials.",
        ("n",),
    ),
    "moments": _TableCommand(
        compute.moments,
        "Print the moments of a weight, from order 0.",
        """
  cgq moments --weight scaled-chi --m 160 --count 6 --digits 30
  cgq moments --density 'exp(-x^4)' --support 0 inf --count 4""",
        required=("count",),
    ),
}


def table_command(name: str) -> click.Command:
    own = _COMMANDS[name]
    return WeightCommand(
        name,
        callback=lambda **flags: print_table(own.compute, flags),
        params=flags_for({**options_of(Request, name), **options_of(Delivery, name)}, own.required, n=own.size),
        help=own.help,
        epilog=f"\b\nExamples:{own.examples}",
    )
