"""`cgq verify`."""

import sys
from typing import Any

import click

from cgq import files
from cgq.cli import streams
from cgq.cli.flags import PATH, data_output, filled, flags_for
from cgq.cli.parameters import WeightCommand
from cgq.errors import InputError
from cgq.options import (
    ANYTHING,
    READING,
    Option,
    options_of,
)
from cgq.output import reports
from cgq.output.delivery import DATA_FORMATS, Delivery
from cgq.reader.dialect import Dialect
from cgq.tables.request import Request
from cgq.verification.arrangements import Selection
from cgq.verification.compare import verify
from cgq.weights.spec import SOURCES

WRONG_DIGITS = 1
_OWN = {
    "node_column": Option(ANYTHING, "C", "TABLE's column or array of nodes, by name or number.", READING),
    "weight_column": Option(ANYTHING, "C", "Its column or array of weights.", READING),
}


@click.command(
    "verify",
    cls=WeightCommand,
    params=[
        click.Argument(["table"], type=PATH),
        click.Argument(["weights"], type=PATH, required=False),
        *flags_for(
            {**_OWN, **options_of(Request, "verify"), **data_output()},
            n="The size of the rule, if the table must be all or half of it, or the file has several.",
            digits="Ask for D right digits only.",
        ),
    ],
    epilog="""\b
Examples:
  cgq rule --weight legendre -n 7 | cgq verify - --weight legendre
  cgq rule --weight hermite -n 9 | cgq verify - --weight hermite --digits 10""",
)
def command(**flags: Any) -> int:
    """Count the right digits in a table of nodes and weights.

    Exits with 1 if an entry is off by more than one unit in its last printed place. The rows may
    be in any order, and may be half of a symmetric rule. TABLE may be text, LaTeX or source code.
    If it holds only the nodes, WEIGHTS is a file of the weights. --delimiter, --decimal, --encoding,
    --sheet, --skip and --skip-footer describe TABLE.
    """
    if [flags[name] for name in ("table", "weights", *SOURCES)].count("-") > 1:
        raise InputError("two inputs cannot both come from standard input.\nPut one in a file.")
    table = flags["table"] if flags["weights"] is None else (flags["table"], flags["weights"])
    delivery, terminal = filled(Delivery, flags), streams.is_terminal(sys.stdout)
    chosen = delivery.chosen_format(terminal)
    if chosen not in DATA_FORMATS:
        raise InputError(f"a verdict is not written as source code.\nUse --format {', '.join(DATA_FORMATS)}.")
    files.check_writable(delivery.paths)
    dialect = Dialect(*(flags.pop(name) for name in Dialect._fields))
    request = filled(Request, flags)
    with streams.progress_display(flags["verbose"], flags["quiet"]) as progress:
        verdict = verify(table, request, Selection(*(flags[name] for name in Selection._fields)), dialect, progress)
    report = reports.verdict_table(verdict, chosen, not delivery.no_header, terminal and not delivery.to_file).encode()
    try:
        if delivery.to_file:
            files.write_all({flags["output"]: report})
        else:
            streams.emit(report)
    finally:
        streams.warn(verdict.warnings)
        if verdict.wrong or not flags["quiet"]:
            streams.say(reports.verdict_summary(verdict))
    return WRONG_DIGITS if verdict.wrong else 0
