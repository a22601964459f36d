"""`cgq family`."""

from typing import Any

import click

from cgq import files
from cgq.cli import streams
from cgq.cli.flags import filled, flags_for
from cgq.cli.parameters import WeightCommand
from cgq.errors import InputError
from cgq.families import fitting, stored
from cgq.families.family_request import FamilyRequest, family_options
from cgq.options import one_of, options_of
from cgq.output import family_source
from cgq.output.delivery import Delivery

_FORMATS = ("json", *family_source.TEMPLATES)
_DELIVERY = options_of(Delivery)
_OUTPUT = {"format": _DELIVERY["format"]._replace(type=one_of(_FORMATS))}
_OUTPUT |= {name: _DELIVERY[name] for name in ("output", "name")}


@click.command(
    "family",
    cls=WeightCommand,
    params=flags_for(family_options() | _OUTPUT, jobs="Cores for the true rules.  [default: all]"),
    epilog="""\b
Examples:
  cgq family --weight scaled-chi --over m 1 1000 -n 5 -o chi.json
  cgq family --weight rys --over t 0 40 -n 3 -o rys.c""",
)
def command(**flags: Any) -> None:
    """Write a rule as a function of one or two parameters.

    It is an estimate in doubles, as JSON for cgq.Family.load or as source code.
    """
    request, delivery = filled(FamilyRequest, flags), filled(Delivery, flags)
    if (chosen := delivery.chosen_format(False, usual="json")) not in _FORMATS:
        raise InputError(f"a family is not written as {chosen}.\nUse --format {', '.join(_FORMATS)}.")
    files.check_writable(delivery.paths)
    with streams.progress_display(flags["verbose"], flags["quiet"]) as progress:
        family = fitting.family(request, progress)
    text = stored.as_json(family.contents) if chosen == "json" else family_source.write(family, chosen, delivery.name)
    try:
        if delivery.to_file:
            files.write_all(dict.fromkeys(delivery.paths, text.encode()))
        else:
            streams.emit(text.encode())
        if streams.is_talkative(flags["verbose"], flags["quiet"]):
            streams.say(repr(family))
    finally:
        streams.warn(family.warnings)
