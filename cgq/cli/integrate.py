"""`cgq integrate`."""

from typing import Any

import click

from cgq.cli import options
from cgq.cli.parameters import WeightCommand
from cgq.cli.printing import print_table
from cgq.errors import InputError
from cgq.integrals.compute_integral import DEFAULT_MAX_N, integrate
from cgq.output.delivery import DATA_FORMATS, Delivery


@click.command(
    "integrate",
    cls=WeightCommand,
    params=[
        options.option("--g", metavar="EXPR", required=True, help="The integrand, as a formula in x."),
        options.size("Print the Gauss sum with this many nodes."),
        options.option("--tol", metavar="T", help="Find the integral itself, with an error of at most T."),
        options.option("--rtol", metavar="T", help="Likewise, at most T times the value."),
        options.option(
            "--max-n", type=int, metavar="N", default=DEFAULT_MAX_N, show_default=True, help="The largest Gauss sum."
        ),
        *options.WEIGHT,
        options.DIGITS,
        options.option("--certify", is_flag=True, help="Prove the error estimate to be a bound (needs python-flint)."),
        *options.LADDER,
        *options.output(DATA_FORMATS),
        *options.TALK,
    ],
    epilog="""\b
Examples:
  cgq integrate --weight normal --g 'cos(x)' -n 10
  cgq integrate --weight normal --g 'max(x - 1, 0)' --tol 1e-12
  cgq integrate --weight scaled-chi --m 10 --g '(1+erf(2*x/sqrt(2)))/2' --tol 1e-14""",
)
def command(**flags: Any) -> None:
    """Integrate g(x) against a weight.

    With --tol or --rtol, the last row is the integral to that tolerance, whatever kinks, jumps or
    singularities g has. The rows above it are Gauss sums, and show which n would do.

    With -n, the one row is the plain Gauss sum. Its error estimate only compares it with the rule
    of twice the nodes, so a feature of g that both miss fools it.
    """
    if Delivery(**options.pick(Delivery, flags)).chosen_format(False) not in DATA_FORMATS:
        raise InputError(f"an integral is not written as source code.\nUse --format {', '.join(DATA_FORMATS)}.")
    settings = [flags[name] for name in ("g", "tol", "rtol", "max_n")]
    print_table(lambda request, progress: integrate(request, *settings, progress=progress), flags)  # type: ignore[misc]
