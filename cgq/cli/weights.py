"""`cgq weights`."""

import sys
from typing import Any

import click

from cgq.cli import streams
from cgq.cli.flags import Flag
from cgq.cli.parameters import WeightCommand, complete_weight, read_parameters
from cgq.errors import InputError
from cgq.options import (
    OUTPUT,
    SWITCH,
    Option,
    one_of,
    options_of,
)
from cgq.output import reports
from cgq.output.delivery import DATA_FORMATS
from cgq.tables import listing
from cgq.weights.named.catalogue import locate
from cgq.weights.spec import WeightSpec

_OPTIONS = {
    **{name: options_of(WeightSpec)[name] for name in ("parameters", "weights_dir")},
    "format": Option(one_of(DATA_FORMATS), "F", "By default a table, but csv for the list in a pipe", OUTPUT),
    "path": Option(SWITCH, None, "Print only the path of the weight's file.", OUTPUT),
}


@click.command(
    "weights",
    cls=WeightCommand,
    params=[
        click.Argument(["weight"], required=False, metavar="[NAME]", shell_complete=complete_weight),
        *(Flag(name, declared._replace(common=True)) for name, declared in _OPTIONS.items()),
    ],
    epilog="""\b
Examples:
  cgq weights
  cgq weights scaled-chi
  cgq weights jacobi --alpha 1/2 --beta 3""",
)
def command(**flags: Any) -> None:
    """List the named weights, or describe one."""
    name, folders, terminal = flags["weight"], flags["weights_dir"], streams.is_terminal(sys.stdout)
    if name is None and (flags["path"] or flags["parameters"]):
        raise InputError("parameters and --path need the name of a weight.")
    if name is None:
        entries, warnings = listing.listing(folders)
        streams.warn(warnings)
        text = reports.weight_list(entries, flags["format"] or ("table" if terminal else "csv"), terminal)
    elif flags["path"]:
        text = locate(name, folders).name + "\n"
    else:
        entry = listing.details(name, folders, read_parameters(flags["parameters"]))
        text = reports.weight_details(entry, flags["format"] or "table", terminal)
    streams.emit(text.encode(errors="surrogateescape"))
