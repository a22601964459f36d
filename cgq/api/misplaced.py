"""An option of another command is read as a parameter. When the weight has none of that name, say what it is."""

from collections.abc import Iterable

from cgq.families.family_request import family_options
from cgq.options import flag, options_of
from cgq.tables.request import Request
lazy from cgq.grids.grid_request import GridRequest
lazy from cgq.verification.cubature.cubature_request import OPTIONS

_NO_RULE = "describes the weight itself, and no rule for it"
_JOBS = {
    "rule": "gives one rule in one variable",
    "recurrence": _NO_RULE,
    "polynomials": _NO_RULE,
    "moments": _NO_RULE,
    "integrate": "gives one integral in one variable",
    "verify": "checks a given table",
    "grid": "joins the Gauss rules of its axes",
    "family": "estimates a plain rule in doubles",
}
"""What each command does, as the reason that it lacks an option."""


def _owners(name: str) -> list[str]:
    """Return the commands that have an option."""
    declared = {command: options_of(Request, command) for command in _JOBS}
    declared |= {
        "grid": options_of(GridRequest),
        "family": family_options(),
        "verify": {**declared["verify"], **OPTIONS},
    }
    return [command for command, options in declared.items() if name in options]


def refusal(name: str, command: str, style: str = "cgq {}") -> str | None:
    """Say why a command lacks an option, if another has it. `style` spells a command's name."""
    owners = _owners(name)
    if not owners or command in owners or command not in _JOBS:
        return None
    return (
        f"{flag(name)} does not go with {style.format(command)}, which {_JOBS[command]}.\n"
        f"It is an option of {', '.join(map(style.format, owners))}."
    )


def explained(message: str, names: Iterable[str], command: str, style: str = "cgq {}") -> str:
    """Return a refusal. If it is about a parameter that is another command's option, say so too.

    An option of `rule` was surely meant as one. Another, such as --mean, may well have been meant as a parameter.
    """
    for name in names:
        is_unknown = f"no parameter {name!r}" in message or f"{name!r} is not an option" in message
        if is_unknown and (cause := refusal(name, command, style)):
            return f"{cause}\nNor is it a parameter: {message}" if "rule" in _owners(name) else f"{message}\n{cause}"
    return message
