"""Options as click's flags, and the flags' values as a request."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import click

from cgq.cli.parameters import complete_param, complete_weight, read_parameters
from cgq.engine.parallel import cores
from cgq.options import MESSAGES, SWITCH, Option, flag, one_of, options_of
from cgq.output.delivery import DATA_FORMATS, Delivery

PATH = click.Path(readable=False, allow_dash=True)
_SHORT = {"output": "-o", "verbose": "-v", "quiet": "-q"}
_COMPLETIONS = {"weight": complete_weight, "axis": complete_weight, "parameters": complete_param}
TALK = {
    "verbose": Option(SWITCH, None, "Show progress and details even in a pipe.", MESSAGES),
    "quiet": Option(SWITCH, None, "Show only the result, warnings and errors.", MESSAGES),
}


class Flag(click.Option):
    """An option on the command line. Its value is None unless it is given, so the request's default holds."""

    def __init__(self, name: str, declared: Option, required: bool = False) -> None:
        self.section, self.common = declared.section, declared.common
        kind, text = declared.type, declared.help
        settings: dict[str, Any] = {"is_flag": True}
        if kind.python_type is not bool:
            parsed: Any = PATH if kind.python_type is os.PathLike else kind.python_type
            if kind.choices:
                # They are listed in the help, where a long list wraps.
                parsed, text = click.Choice(list(kind.choices), False), f"{text}: {', '.join(kind.choices)}."
            settings = {"type": parsed, "metavar": declared.metavar, "nargs": kind.arity, "multiple": kind.repeats}
        spellings = [*([_SHORT[name]] if name in _SHORT else ()), flag(name), name]
        super().__init__(spellings, help=text, required=required, shell_complete=_COMPLETIONS.get(name), **settings)


def flags_for(options: Mapping[str, Option], required: Iterable[str] = (), **helps: str) -> list[click.Parameter]:
    """Return the flags of some options, and of -v and -q. `helps` replace the help of the options so named."""
    return [
        Flag(name, declared._replace(help=helps.get(name, declared.help)), name in required)
        for name, declared in {**options, **TALK}.items()
    ]


def data_output() -> dict[str, Option]:
    """Return the output options of a command whose result is not written as source code."""
    declared = options_of(Delivery)
    return {name: declared[name] for name in ("output", "no_header")} | {
        "format": declared["format"]._replace(type=one_of(DATA_FORMATS))
    }


def filled[R](request_type: type[R], flags: Mapping[str, Any]) -> R:
    """Return a request with the values of those flags that are its options."""
    return request_type(**given_options(options_of(request_type), flags))


def given_options(declared: Mapping[str, Option], flags: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values of those flags that are among some options, as keywords."""
    given = {name: flags[name] for name in declared if flags.get(name) is not None}
    if "parameters" in given:
        given["parameters"] = read_parameters(given["parameters"])
    if "jobs" in declared:
        given.setdefault("jobs", cores())
    return given
