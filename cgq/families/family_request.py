"""What a family is asked to be, checked before any work starts."""

import os
import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple

import gmpy2

from cgq import limits
from cgq.errors import InputError, excerpt
from cgq.formula.accuracy import approximate
from cgq.formula.values import typed
from cgq.options import ANYTHING, DIGITS, Option, ValueType, flag, option, options_of, several
from cgq.reader.documents import load
from cgq.sequences import items_of
from cgq.tables import precedence
from cgq.tables.request import Request
from cgq.tables.settling import computing
from cgq.weights.named import catalogue
from cgq.weights.spec import DATA_SOURCES, Scalar, real

DEFAULT_RTOL = 1e-13
"""A few hundred roundings of a double: near the best that a series in doubles can do, at a modest cost."""
_RTOL_LIMITS = 2e-14, 1e-3
"""Below the first, the rounding of a series in doubles alone takes up the tolerance."""
_SIZES = 1e-150, 1e150
"""Of a range's ends, so that their quotient and their product are doubles."""
_NARROWEST = 1e-12
"""A range's width beside its ends. In less, there are too few doubles to check a series at."""
_NOT_FOR_FAMILIES = ("digits", "certify", "extra", "via", "split", "bins", "panels", "jacobian")


class Range(NamedTuple):
    name: str
    low: float
    high: float


def _double(value: Scalar, origin: str) -> float:
    with computing():
        return float(gmpy2.mpfr(approximate(real(value, origin), 128), 53))


def _range(name: Any, ends: Any) -> Range:
    if not (isinstance(name, str) and (name := name.replace("-", "_")).isidentifier()):
        raise InputError(f"--over takes a parameter's name first, not {excerpt(typed(name))}.")
    if len(ends := items_of(ends, f"the range of {name}")) != 2:
        raise InputError(f"the range of {name} must have two ends, the lower first.")
    low, high = (_double(end, f"an end of the range of {name}") for end in ends)
    if any(end and not _SIZES[0] <= abs(end) <= _SIZES[1] for end in (low, high)):
        raise InputError(f"each end of the range of {name} must be 0, or from {_SIZES[0]} to {_SIZES[1]} in size.")
    if high - low <= _NARROWEST * max(abs(low), abs(high)):
        cause = "is too narrow for doubles" if low < high else "must rise"
        raise InputError(f"the range of {name} {cause}, but it goes from {low!r} to {high!r}.")
    return Range(name, low, high)


def _ranges(_: str, value: Any) -> tuple[Range, ...]:
    """Read a mapping from names to ends, or the command line's triples."""
    if isinstance(value, Mapping):
        ranges = tuple(_range(name, ends) for name, ends in value.items())
    elif all(isinstance(triple, (tuple, list)) and len(triple) == 3 for triple in several(value)):
        ranges = tuple(_range(name, ends) for name, *ends in value)
    else:
        raise InputError("--over must map each parameter's name to its range, as in {'m': (1, 1000)}.")
    if len({unicodedata.normalize("NFKC", own.name) for own in ranges}) < len(ranges):
        raise InputError("--over names a parameter twice.\nGive each one range.")
    if len(ranges) > 2:
        raise InputError(
            f"a family has one or two parameters, and --over names {len(ranges)}.\n"
            "Fix the others. A shift or a scale needs no range: apply it to the nodes."
        )
    return ranges


def _range_words(ranges: tuple[Range, ...]) -> list[str]:
    return [word for name, *ends in ranges for word in ("--over", name, *map(shown, ends))][1:]


def shown(value: float) -> str:
    return repr(value).removesuffix(".0")


class FamilyRequest(Request):
    """A request for a rule, in which one or two parameters have a range in place of a value."""

    over: tuple[Range, ...] = option(
        ValueType(_ranges, _range_words, arity=3, repeats=True),
        "NAME LO HI",
        "A parameter and its range; give one or two.",
        default=(),
        common=True,
    )
    rtol: Scalar = option(ANYTHING, "T", f"The relative error allowed.  [default: {DEFAULT_RTOL}]", DIGITS, common=True)

    def _complete(self) -> None:
        for name in _NOT_FOR_FAMILIES:
            if getattr(self, name):
                raise InputError(
                    f"{flag(name)} does not go with a family, which estimates a plain rule in doubles.\n"
                    "Drop it, or ask for a single rule."
                )
        if not self.over:
            raise InputError("--over is missing.\nName a parameter of the weight, with the ends of its range.")
        for name, *_ in self.over:
            if name in self.parameters:
                raise InputError(f"{name} has both a value and a range.\nDrop one of them.")
        if not _RTOL_LIMITS[0] <= self.tolerance <= _RTOL_LIMITS[1]:
            raise InputError(f"--rtol must lie between {_RTOL_LIMITS[0]} and {_RTOL_LIMITS[1]} for a family.")
        super()._complete()

    @property
    def tolerance(self) -> float:
        return DEFAULT_RTOL if self.rtol is None else _double(self.rtol, "--rtol")

    def for_rules(self) -> tuple[dict[str, Any], set[str]]:
        """Return the options of each true rule, and the ranges' names that are options rather than parameters.

        A file is read here, once: it may be a pipe, or be edited while the family is built.
        """
        options = {name: getattr(self, name) for name in options_of(Request)}
        if not (self.weight is None or callable(self.weight) or catalogue.is_expression(self.weight, self.weights_dir)):
            options["weight"] = catalogue.locate(self.weight, self.weights_dir)
        for source in DATA_SOURCES:
            if isinstance(options[source], (str, os.PathLike)):
                options[source] = load(options[source], limits.DATA_BYTES)
        modifiers = {own.name for own in self.over} & {"loc", "scale", "fixed"}
        modifiers -= precedence.claimed(modifiers, options, {})
        if twice := [name for name in modifiers if options[name] is not None]:
            raise InputError(f"{twice[0]} has both a value and a range.\nDrop one of them.")
        return options, modifiers


def family_options() -> dict[str, Option]:
    declared = options_of(FamilyRequest, "rule")
    return {name: own for name, own in declared.items() if name not in _NOT_FOR_FAMILIES}
