"""A parameter of the user's own formula or weight file wins over any option added after 0.1.0.

Only the options of 0.1.0 are listed, and the lists never change. So a new flag, keyword or sweep key
needs nothing here. Where the parameter is also given by name, as in --param times=3, the option is free.
"""

import os
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

from cgq.errors import CgqError
from cgq.formula.parser import ParseError, parse
from cgq.formula.tree import free_names
from cgq.formula.values import typed
from cgq.options import (
    options_of,
)
from cgq.weights.named import catalogue
from cgq.weights.sources import named_in
from cgq.weights.spec import WeightSpec

_WEIGHT = (
    "weight moment density moments recurrence samples tabulated column mass_column delimiter decimal encoding "
    "loc scale support normalize weights_dir digits"
)
_LADDER = "method bits levels step max_bits jobs"
_SHARED = f"{_WEIGHT} param break format output no_header quiet verbose help"
_TABLE = f"{_SHARED} {_LADDER} certify name diagnostics all_levels"
_FLAGS = {
    "rule": f"{_TABLE} kind fixed extra plot",
    "recurrence": _TABLE,
    "moments": f"{_TABLE} count",
    "integrate": f"{_SHARED} {_LADDER} g tol rtol max_n",
    "verify": f"{_SHARED} kind fixed",
    "weights": "param weights_dir format path help",
}
KEYWORDS = frozenset(f"{_WEIGHT} {_LADDER} parameters breaks n count kind fixed extra certify".split())
"""Those of the Python functions in 0.1.0."""
SWEEP_KEYS = KEYWORDS | {"format", "output", "name", "no_header", "diagnostics", "all_levels", "plot"}
FORMULAS = ("g", *(name for name, declared in options_of(WeightSpec).items() if declared.type.is_formula))
"""The options whose formulas may have parameters."""
FURTHER_WEIGHTS = ("plus", "via")
"""The options whose weight expressions may."""
_NEWER_ON = {"grid": frozenset({"normalize", "extra", "delimiter", "decimal", "encoding"})}
"""Options of 0.1.0 that a command gained only after it was released without them."""


def released_flags(command: str) -> frozenset[str]:
    """Return the names of a command's flags in 0.1.0, with _ for -. A newer command has those of `recurrence`."""
    return frozenset(_FLAGS.get(command, _TABLE).split()).difference(_NEWER_ON.get(command, ()))


def released_keywords(command: str, keywords: frozenset[str] = KEYWORDS) -> frozenset[str]:
    """Return those of the keywords or sweep keys of 0.1.0 that no parameter takes from a command."""
    return keywords.difference(_NEWER_ON.get(command, ()))


def claimed(newer: Collection[str], options: dict[str, Any], named: Mapping[str, Any]) -> set[str]:
    """Return those of some newer options that are really parameters.

    `options` holds the values by name, and `named` the parameters that are given as such. A weight file
    may be a pipe, so once it is read it takes the place of its path in `options`.
    """
    open_to = {name for name in newer if name not in named or typed(named[name]) == typed(options.get(name))}
    if not open_to:
        return set()
    own = _of_weight(options, open_to) | _of_axes(options, open_to)
    for key in FURTHER_WEIGHTS:
        for weight in listed(options.get(key) or ()) if key not in own & open_to else ():
            own |= named_in(weight, open_to) - {key} if isinstance(weight, str) and "(" in weight else set()
    for key in FORMULAS:
        if isinstance(text := options.get(key), str) and key not in own & open_to:
            with suppress(ParseError):  # it is reported when the formula is used
                own |= set(free_names(parse(text))) - {key}.intersection(newer)
    return own & open_to


def _of_weight(options: dict[str, Any], names: Collection[str]) -> set[str]:
    weight, folders = options.get("weight"), listed(options.get("weights_dir") or ())
    with suppress(CgqError, TypeError):  # likewise
        if catalogue.is_expression(weight, folders):
            return named_in(weight, names)
        if weight is not None:
            if catalogue.is_path(weight):
                weight = options["weight"] = catalogue.locate(weight)
            return set(catalogue.find(weight, folders).parameters)
    return set()


def _of_axes(options: Mapping[str, Any], names: Collection[str]) -> set[str]:
    """A built-in law's parameter does not win here: with poisson as an axis, --mean is still the grid's."""
    axes, folders, own = options.get("axis"), listed(options.get("weights_dir") or ()), set[str]()
    for axis in listed(axes or ()):
        with suppress(CgqError, TypeError):
            if not catalogue.is_expression(axis, folders):
                path = os.fspath(axis) if catalogue.is_path(axis) else catalogue.locate(axis, folders).name
                if not os.path.isfile(path) or os.path.dirname(path) == catalogue.built_in_folder():
                    continue
            own |= _of_weight({"weight": axis, "weights_dir": folders}, names)
    return own - {"axis"}


def listed(value: Any) -> Sequence[Any]:
    return value if isinstance(value, (list, tuple)) else [value]


def sort_out(options: dict[str, Any], newer: Collection[str]) -> dict[str, Any]:
    """Return keyword options with those of `newer` that are really parameters moved into `parameters`."""
    options, named = dict(options), options.get("parameters") or {}
    if isinstance(named, Mapping) and (names := claimed(newer, options, named)):
        options["parameters"] = {**named, **{name: options.pop(name) for name in list(options) if name in names}}
    return options
