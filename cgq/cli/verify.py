"""`cgq verify`."""

import sys
from typing import Any

import click

from cgq import files
from cgq.cli import streams
from cgq.cli.flags import PATH, data_output, filled, flags_for, given_options
from cgq.cli.parameters import WeightCommand
from cgq.errors import InputError
from cgq.options import ANYTHING, READING, Option, options_of
from cgq.output import reports
from cgq.output.delivery import DATA_FORMATS, Delivery
from cgq.reader.dialect import Dialect
from cgq.tables.request import Request
from cgq.verification.arrangements import Selection
from cgq.verification.compare import verify
from cgq.verification.cubature import cubature_request
from cgq.verification.cubature.check_cubature import verify_cubature
from cgq.verification.cubature.cubature_verdict import CubatureVerdict
from cgq.verification.verdict import Verdict
from cgq.weights.spec import SOURCES

WRONG_TABLE = 1
"""The exit code for a table that fails."""
_OWN = {
    "node_column": Option(ANYTHING, "C", "TABLE's column or array of nodes; for points, a list C1,C2,...", READING),
    "weight_column": Option(ANYTHING, "C", "Its column or array of weights.", READING),
}
_COMMON = ("n", "kind", "weight", "domain", "axis", "degree", "digits", "format")
_OPTIONS = {**_OWN, **options_of(Request, "verify"), **cubature_request.OPTIONS, **data_output()}


@click.command(
    "verify",
    cls=WeightCommand,
    params=[
        click.Argument(["table"], type=PATH),
        click.Argument(["weights"], type=PATH, required=False),
        *flags_for(
            {name: declared._replace(common=name in _COMMON) for name, declared in _OPTIONS.items()},
            n="The size of the rule, if the file has several.",
            axis="Or each variable's weight, as for cgq grid.",
            digits="Ask for D right digits only.",
        ),
    ],
    epilog="""\b
Examples:
  cgq rule --weight legendre -n 7 | cgq verify - --weight legendre
  cgq grid --domain disc --degree 9 | cgq verify - --domain disc --degree 9""",
)
def command(**flags: Any) -> int:
    """Check a table: count a rule's right digits, or find a cubature's degree.

    Exits with 1 if an entry is off by more than one unit in its last printed place, or if the
    degree is not reached. TABLE may be text, LaTeX or source code, and WEIGHTS a second file.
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
    options = given_options({**options_of(Request, "verify"), **cubature_request.OPTIONS}, flags)
    selection = Selection(*(flags[name] for name in Selection._fields))
    layout = chosen, not delivery.no_header, terminal and not delivery.to_file
    verdict: Verdict | CubatureVerdict
    with streams.progress_display(flags["verbose"], flags["quiet"]) as progress:
        if cubature := cubature_request.take_cubature(options):
            verdict = verify_cubature(table, cubature, selection, dialect, progress)
            report, summary = reports.cubature_table(verdict, *layout), reports.cubature_summary(verdict)
        else:
            verdict = verify(table, Request(**options), selection, dialect, progress)
            report, summary = reports.verdict_table(verdict, *layout), reports.verdict_summary(verdict)
    try:
        if delivery.to_file:
            files.write_all({flags["output"]: report.encode()})
        else:
            streams.emit(report.encode())
    finally:
        streams.warn(verdict.warnings)
        if not verdict.ok or not flags["quiet"]:
            streams.say(summary)
    return 0 if verdict.ok else WRONG_TABLE
