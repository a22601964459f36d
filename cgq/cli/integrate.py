"""`cgq integrate`."""

from typing import Any

import click

from cgq import limits
from cgq.cli.flags import data_output, filled, flags_for
from cgq.cli.parameters import WeightCommand
from cgq.cli.printing import print_table
from cgq.errors import InputError
from cgq.integrals.compute_integral import DEFAULT_MAX_N, integrate
from cgq.options import (
    ANYTHING,
    FORMULA,
    Option,
    integer,
    options_of,
)
from cgq.output.delivery import DATA_FORMATS, Delivery
from cgq.tables.request import Request

_OWN = {
    "g": Option(FORMULA, "EXPR", "The integrand, as a formula in x.", common=True),
    "tol": Option(ANYTHING, "T", "Find the integral itself, with an error of at most T.", common=True),
    "rtol": Option(ANYTHING, "T", "Likewise, at most T times the value.", common=True),
    "max_n": Option(integer(1, limits.NODES), "N", f"The largest Gauss sum.  [default: {DEFAULT_MAX_N}]"),
}


@click.command(
    "integrate",
    cls=WeightCommand,
    params=flags_for(
        {**_OWN, **options_of(Request, "integrate"), **data_output()},
        required=("g",),
        n="Print the Gauss sum with this many nodes.",
        certify="Prove the error estimate to be a bound.",
    ),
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
    if filled(Delivery, flags).chosen_format(False) not in DATA_FORMATS:
        raise InputError(f"an integral is not written as source code.\nUse --format {', '.join(DATA_FORMATS)}.")
    max_n = DEFAULT_MAX_N if flags["max_n"] is None else flags["max_n"]
    print_table(
        lambda request, progress: integrate(request, flags["g"], flags["tol"], flags["rtol"], max_n, progress), flags
    )
