"""The flags that several commands share, and their way into a Request."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import click

from cgq.cli.parameters import complete_param, complete_weight, read_parameters
from cgq.engine.coefficients.kinds import KINDS
from cgq.engine.coefficients.route import METHODS
from cgq.engine.parallel import cores
from cgq.output.delivery import FORMATS
from cgq.tables.request import FORMS, Request

FILE = click.Path(readable=False, allow_dash=True)


def option(*flags: str, help: str, **settings: Any) -> click.Option:
    return click.Option(flags, help=help, **settings)


def choice(flags: str, choices: Sequence[str], help: str, **settings: Any) -> click.Option:
    """Return an option that lists its choices in its help, where a long list wraps."""
    kind = click.Choice(list(choices), case_sensitive=False)
    return option(flags, type=kind, metavar=flags[2].upper(), help=f"{help}: {', '.join(choices)}.", **settings)


PARAM = option(
    "--param",
    metavar="NAME=VALUE",
    multiple=True,
    shell_complete=complete_param,
    help="A parameter of the weight; --NAME VALUE works too.",
)
WEIGHTS_DIR = option("--weights-dir", type=FILE, metavar="DIR", multiple=True, help="Look for weights here first.")
WEIGHT = [
    option(
        "--weight",
        metavar="NAME|FILE|SUM",
        shell_complete=complete_weight,
        help="A named weight (see cgq weights), a weight file, or a sum: 'normal/2 + point(at=1)/2'.",
    ),
    option("--moment", metavar="EXPR", help="The r-th moment, as a formula in r."),
    option("--density", metavar="EXPR", help="The weight, as a formula in x; needs --support."),
    option("--moments", type=FILE, metavar="FILE", help="A list of moments, from order 0."),
    option("--recurrence", type=FILE, metavar="FILE", help="Coefficients, as cgq recurrence writes them."),
    option("--samples", type=FILE, metavar="FILE", help="Observations, each of mass 1/N."),
    option("--tabulated", type=FILE, metavar="FILE", help="Rows of x and f(x), joined by straight lines."),
    option("--histogram", type=FILE, metavar="FILE", help="Rows of low, high, count; or of edge, count."),
    PARAM,
    option("--loc", metavar="A", help="Use the law of A + B X."),
    option("--scale", metavar="B", help="See --loc. The mass is unchanged."),
    option("--interval", nargs=2, metavar="A B", help="Move a finite support onto [A, B]."),
    option("--support", nargs=2, metavar="LO HI", help="Truncate to this range; with moments, check it."),
    option("--times", metavar="EXPR", help="Multiply by a nonnegative formula in x."),
    option("--normalize", is_flag=True, help="Rescale to mass 1."),
    option("--map", metavar="EXPR", help="Put each node x through this formula."),
    option(
        "--break",
        "breaks",
        metavar="X",
        multiple=True,
        help="A kink, jump, singularity or peak of the density.",
    ),
    option("--basis", metavar="B", help="--moments holds integrals of legendre, chebyshev, hermite or laguerre."),
    option("--column", metavar="C", help="The data file's column, by name or number from 1."),
    option("--mass-column", metavar="C", help="The column of masses, counts or f(x)."),
    option("--delimiter", metavar="D", help="comma, semicolon, tab, space or a character."),
    option("--decimal", metavar="MARK", help="The decimal mark: point or comma."),
    option("--encoding", metavar="NAME", help="The data file's encoding, if it is not found."),
    option("--sheet", metavar="S", help="The sheet of an .xlsx file, by name or number from 1."),
    option("--skip", metavar="N", help="Leave out the data file's first N lines."),
    WEIGHTS_DIR,
]
DIGITS = option("--digits", type=int, metavar="D", help="Significant digits.  [default: the nearest double]")
LADDER = [
    choice("--method", ("auto", *METHODS), "How to find the recurrence", default="auto"),
    option("--bits", type=int, metavar="B", help="Fix the ladder: its first precision."),
    option("--levels", type=int, metavar="M", help="Fix the ladder: its number of levels.  [default: 5]"),
    option("--step", type=int, metavar="S", help="Fix the ladder: bits between levels.  [default: 34]"),
    option("--max-bits", type=int, metavar="B", help="Cap the automatic ladder."),
    option("--jobs", type=int, metavar="N", help="Cores for a large table.  [default: all]"),
]
CERTIFY = option("--certify", is_flag=True, help="Prove every digit (needs python-flint).")
FIXED = option("--fixed", metavar="X", help="Radau's fixed node.  [default: the finite left end]")
STAGES = option("--stages", metavar="N1,N2,...", help="Patterson's sizes, up to N.  [default: 1,3,7,15,...]")
FORM = choice("--form", FORMS, "The polynomials' scaling", default="monic")
TALK = [
    option("-v", "--verbose", is_flag=True, help="Show progress and details even in a pipe."),
    option("-q", "--quiet", is_flag=True, help="Show only the result, warnings and errors."),
]
NAME = option("--name", metavar="NAME", help="The identifier in source code.")
DIAGNOSTICS = [
    option("--diagnostics", type=FILE, metavar="FILE", help="Write the ladder to a .csv or .json file."),
    option("--all-levels", is_flag=True, help="Add each level's values to JSON."),
]


def kind(**settings: Any) -> click.Option:
    return choice("--kind", list(KINDS), "The kind of rule", **settings)


def size(help: str, **settings: Any) -> click.Option:
    return option("-n", "n", type=int, metavar="N", help=help, **settings)


def output(formats: Sequence[str]) -> list[click.Option]:
    return [
        choice("--format", formats, "By default from -o's ending, else table on a terminal and csv in a pipe"),
        option("-o", "--output", type=FILE, metavar="FILE", help="Write here, whole or not at all."),
        option("--no-header", is_flag=True, help="Leave out the column names."),
    ]


TABLE = [DIGITS, CERTIFY, *LADDER, *output(FORMATS), NAME, *DIAGNOSTICS, *TALK]
"""The flags of every command that prints one settled table."""


def pick(target: type, flags: dict[str, Any]) -> dict[str, Any]:
    """Return the flags that are fields of a dataclass and were given."""
    return {field.name: flags[field.name] for field in fields(target) if flags.get(field.name) is not None}


def request_from(flags: dict[str, Any]) -> Request:
    given = pick(Request, flags)
    given.setdefault("jobs", cores())
    return Request(**given, parameters=read_parameters(flags["param"]))
