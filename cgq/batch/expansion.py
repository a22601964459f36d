"""One [[rule]] or [[grid]] of a sweep to its combinations of settings."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from decimal import Context, DecimalException, Inexact, InvalidOperation
from typing import Any

from cgq import limits
from cgq.errors import InputError, excerpt, suggestion
from cgq.formula.values import typed
from cgq.grids.grid_request import GridRequest
from cgq.options import (
    options_of,
)
from cgq.output.delivery import Delivery
from cgq.tables.precedence import SWEEP_KEYS
from cgq.tables.request import Request
from cgq.weights.named.catalogue import is_expression

DELIVERY_KEYS = options_of(Delivery)
KEYS = {
    kind: {**{name: o for name, o in options_of(request_type, kind).items() if o.recorded}, **DELIVERY_KEYS}
    for kind, request_type in (("rule", Request), ("grid", GridRequest))
}
"""The options of a [[rule]] and of a [[grid]]."""
TEMPLATES = ("output", "diagnostics", "plot", "name")
_SYNONYMS = {"break": "breaks", "param": "parameters"}
_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^{}:]*)(?::([^{}]*))?\}|[{}]")
_UNSAFE = re.compile(r"[^\w.+=,@-]|^\.(?=\.?$)")
_EXACT = Context(prec=200, traps=[Inexact, InvalidOperation])


def key_of(written: str) -> str:
    return _SYNONYMS.get(written, written.replace("-", "_"))


class Expansion:
    """The settings of one [[rule]] or [[grid]]. Parameters have keys of the form `parameters.NAME`."""

    def __init__(self, rule: Any, grid: bool = False) -> None:
        if not isinstance(rule, dict):
            raise InputError("expected a table of options.")
        self._choices: dict[str, Sequence[Any]] = {}
        known = KEYS["grid" if grid else "rule"]
        for written, value in rule.items():
            key = key_of(written)
            if key not in known:
                hint = suggestion(key, known)
                raise InputError(
                    f"unknown key {excerpt(written)}.{hint}\nA weight's parameters go in parameters = {{ ... }}."
                )
            if key != "parameters":
                per_axis = grid and key == "n"  # a plain list of sizes multiplies out, as for a rule
                self._choices[key] = _choices(key, value, 0 if per_axis else known[key].type.depth, per_axis)
            elif isinstance(value, dict):
                self._choices |= {f"parameters.{name}": _choices(name, item) for name, item in value.items()}
            else:
                raise InputError("parameters must be a table, as in parameters = { m = 160 }.")
        if "output" not in self._choices:
            raise InputError('output is missing.\nAdd one, such as output = "tables/rule-n{n}.csv".')
        self.size = math.prod(map(len, self._choices.values()))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for values in itertools.product(*self._choices.values()):
            settings = dict(zip(self._choices, values))
            parameters = {key.partition(".")[2]: settings.pop(key) for key in self._choices if "." in key}
            names = parameters | settings | {key: parameters[key] for key in parameters if key not in SWEEP_KEYS}
            filled = {key: _fill(key, settings[key], names) for key in TEMPLATES if key in settings}
            yield settings | filled | {"parameters": parameters}


def _depth(value: Any) -> int:
    return 1 + max(map(_depth, value), default=0) if isinstance(value, list) else 0


def _flat(value: Any) -> list[Any]:
    return [leaf for item in value for leaf in _flat(item)] if isinstance(value, list) else [value]


def _choices(key: str, value: Any, depth: int = 0, per_axis: bool = False) -> Sequence[Any]:
    """Return the values of a key, each of which is a list of this `depth`, or may be a list `per_axis`."""
    if isinstance(value, dict):
        return _range(key, value)
    if _depth(value) in (0, depth):
        value = [value]
    if not value:
        raise InputError(f"the list for {key} is empty.")
    if _depth(value) > 1 + depth + per_axis or not all(isinstance(item, (str, int)) for item in _flat(value)):
        raise InputError(f"{key} must be a value, a list of values, or {{ from = A, to = B }}.")
    return list(value)


def _range(key: str, bounds: dict[str, Any]) -> list[Any]:
    """Return from, from + step, ... up to and including `to`, in exact decimals."""
    if not {"from", "to"} <= set(bounds) <= {"from", "to", "step"}:
        raise InputError(
            f"the range for {key} takes from, to and optionally step, not {', '.join(map(excerpt, bounds))}."
        )
    given = [bounds["from"], bounds["to"], bounds.get("step", 1)]
    try:
        first, last, step = (_EXACT.create_decimal(typed(value)) for value in given)
        span = _EXACT.subtract(last, first)
        count = -1 if not step or (span and span.is_signed() != step.is_signed()) else _EXACT.divide_int(span, step)
        if not step.is_finite() or not span.is_finite() or count < 0:
            raise InputError(f"the range for {key} is empty or endless.\nCheck from, to and step.")
        if count >= limits.SWEEP_RULES:
            raise InputError(f"the range for {key} is over the limit of {limits.SWEEP_RULES:,} tables in a sweep.")
        values = [_EXACT.fma(i, step, first) for i in range(int(count) + 1)]
    except DecimalException:
        raise InputError(f"the range for {key} needs plain numbers of modest length.") from None
    return [int(value) if type(given[0]) is type(given[2]) is int else f"{value:f}" for value in values]


def _fill(key: str, template: Any, names: dict[str, Any]) -> str:
    """Put values into {name} places. A value cannot add a folder to a path."""
    if not isinstance(template, str):
        raise InputError(f"{key} must be text.")

    def replacement(match: re.Match[str]) -> str:
        if match[0] in ("{{", "}}"):
            return match[0][0]
        name, padding = match[1], match[2]
        if name not in names or name in TEMPLATES:
            known = [name for name in names if name not in TEMPLATES]
            raise InputError(f"{key} has the unknown place {excerpt(match[0])}.\nIt may use {', '.join(known)}.")
        value = names[name]
        text = "_".join(map(typed, _flat(value)))
        if name == "weight" and not is_expression(text):
            text = re.sub(r"(?i)^.*/|\.toml$", "", text)
        if padding is not None:
            if not re.fullmatch(r"0[0-9]{1,2}d?", padding):
                raise InputError(
                    f"{key} has the unknown format {excerpt(match[0])}.\nOnly zero padding works, as in {{n:03}}."
                )
            text = text.zfill(int(padding.rstrip("d")))
        return re.sub(r"\W", "_", text) if key == "name" else _UNSAFE.sub("_", text)

    return _PLACEHOLDER.sub(replacement, template)
