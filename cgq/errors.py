"""The exceptions cgq raises. Each carries the exit code of the command line."""

from collections.abc import Collection, Iterable
lazy import difflib


class CgqError(Exception):
    """A refusal. The message gives the cause, then the way out."""

    exit_code = 2
    largest: int | None = None
    """Where a smaller size would work: the largest that does."""


class InputError(CgqError, ValueError):
    """Bad usage, a bad file or path, a limit exceeded, or an optional package missing."""


class NoRuleError(CgqError):
    """The rule asked for does not exist."""

    exit_code = 3


class NoMassError(NoRuleError):
    """A weight is 0 everywhere. As a part of a sum, or as a piece, it adds nothing."""


class AccuracyError(CgqError):
    """The digits asked for could not be settled or proved."""

    exit_code = 4


class CgqWarning(UserWarning):
    """One of a result's `warnings`, as the Python functions issue it."""


class SamplingError(AccuracyError):
    """Samples cannot follow a density or an integrand. The proof's own quadrature still may."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return ' Did you mean X?' for a near miss, else an empty string."""
    close = difflib.get_close_matches(word[:100], list(known), n=2, cutoff=0.7)
    return f" Did you mean {' or '.join(close)}?" if close else ""


def excerpt(text: str, width: int = 60) -> str:
    """Quote a user's text for a message, shortened and with control characters escaped."""
    return repr(text if len(text) <= width else text[: width - 3] + "...")


def check_choice(option: str, value: str, choices: Collection[str]) -> None:
    """Refuse a value that is not among an option's choices."""
    if value not in choices:
        hint = suggestion(str(value), choices)
        raise InputError(f"{option} cannot be {excerpt(str(value))}.{hint}\nUse one of {', '.join(choices)}.")


def missing_extra(feature: str, package: str, extra: str) -> InputError:
    """Return the refusal for a feature whose optional package is not installed."""
    return InputError(
        f"{feature} needs {package}, which is not installed.\n"
        f"Run: pip install '{package}' (or, in a clone of cgq, pip install '.[{extra}]')."
    )


def missing_flint(feature: str) -> InputError:
    """Return the refusal for an installation that lacks python-flint, which only rules from closed forms survive."""
    return InputError(f"{feature} needs python-flint, which is not installed.\nRun: pip install python-flint")
