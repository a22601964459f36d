"""A family as plain data, for JSON and for a pickle; and back, with every field checked. See docs/families.md."""

import json
import math
import os
import struct
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from cgq import limits
from cgq.errors import InputError
from cgq.families.family_request import Range
from cgq.families.patches import EntrySeries, Patch, Side
from cgq.reader import documents
from cgq.version import __version__

_SCHEMA = 1
"""The version of the file's format. It changes only if an older file would need converting."""
_NOUNS = {
    str: "text",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list",
    dict: "an object",
}


class Contents(NamedTuple):
    command: str
    weight: str
    settings: Mapping[str, str]
    """The weight's fixed parameters and its modifiers."""
    kind: str
    degree: int
    over: Sequence[Range]
    error: float
    true_rules: int
    warnings: tuple[str, ...]
    patches: Sequence[Patch]

    @property
    def n(self) -> int:
        return len(self.patches[0].entries) // 2


def numbers(patch: Patch) -> Iterator[float]:
    """Yield a patch as one run of doubles: the four fields of each side, then each entry's."""
    for side in patch.sides:
        yield from map(float, side)
    for factor, exponential, coefficients in patch.entries:
        yield from (factor, float(exponential), *coefficients)


def _checksum(contents: Contents) -> int:
    """A program that rewrites JSON may round its numbers, and nothing else would show that."""
    values = [contents.error, *(end for own in contents.over for end in (own.low, own.high))]
    values += (value for patch in contents.patches for value in numbers(patch))
    names = " ".join(own.name for own in contents.over).encode(errors="replace")
    return zlib.crc32(names + struct.pack(f"<{len(values)}d", *(value or 0.0 for value in values)))  # -0 may become 0


def document(contents: Contents) -> dict[str, Any]:
    """Return a family in built-in types alone."""
    fields = contents._asdict() | {"over": [own._asdict() for own in contents.over], "warnings": [*contents.warnings]}
    del fields["patches"]  # the long part goes last
    patches = [
        {"sides": [side._asdict() for side in patch.sides], "entries": [entry._asdict() for entry in patch.entries]}
        for patch in contents.patches
    ]
    head = {"schema": _SCHEMA, "version": __version__, "type": "family", "guarantee": "estimated", "n": contents.n}
    return head | fields | {"checksum": _checksum(contents), "patches": patches}


def as_json(contents: Contents) -> str:
    """Return the document with a line for each key, and for each patch."""
    fields = document(contents)
    patches = ",\n".join(f"    {json.dumps(patch)}" for patch in fields.pop("patches"))
    lines = "".join(f'  "{key}": {json.dumps(value)},\n' for key, value in fields.items())
    return f'{{\n{lines}  "patches": [\n{patches}\n  ]\n}}\n'


def read(path: str | os.PathLike[str]) -> Contents:
    file = documents.load(path, limits.FAMILY_BYTES)
    try:
        fields = json.loads(file.data.decode(documents.encoding_of(file)).lstrip("\ufeff").rstrip("\x1a"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file.label} is not valid JSON: {error}.\nGive a file that cgq family wrote.") from None
    return contents_of(fields, file.label)


def contents_of(fields: Any, label: str) -> Contents:
    """Undo `document`. Raises InputError, naming the key, for anything that it could not have returned."""
    if not isinstance(fields, dict) or fields.get("type") != "family":
        raise InputError(f'{label} is not a family: it has no "type": "family".\nGive a file that cgq family wrote.')
    try:
        if _field(fields, "schema", int) != _SCHEMA:
            raise InputError(f"{label} has a schema that cgq {__version__} does not know.\nUpgrade cgq.")
        contents = _contents(fields)
        if _field(fields, "checksum", int) != _checksum(contents) or _field(fields, "n", int) != contents.n:
            raise _DamageError("its ranges or series do not match its checksum, so they were edited or rounded")
    except _DamageError as error:
        raise InputError(f"{label} is a damaged family: {error}.\nWrite it again with cgq family.") from None
    return contents


class _DamageError(Exception):
    """What is wrong with a family's document."""


def _checked(value: Any, kind: type, name: str) -> Any:
    if kind is float and type(value) is int and abs(value) < 1e308:  # JSON does not tell 1 from 1.0
        return float(value)
    if kind is int and type(value) is float and value.is_integer():
        return int(value)
    if type(value) is not kind or (isinstance(value, float) and not math.isfinite(value)):
        raise _DamageError(f"{name} must be {_NOUNS[kind]}")
    return value


def _field(fields: dict[str, Any], key: str, kind: type) -> Any:
    if key not in fields:
        raise _DamageError(f'the key "{key}" is missing')
    return _checked(fields[key], kind, f'"{key}"')


def _items(fields: dict[str, Any], key: str, kind: type = dict) -> list[Any]:
    return [_checked(item, kind, f'each item of "{key}"') for item in _field(fields, key, list)]


def _ends(fields: dict[str, Any]) -> tuple[float, float]:
    return _field(fields, "low", float), _field(fields, "high", float)


def _contents(fields: dict[str, Any]) -> Contents:
    over = [Range(_field(own, "name", str), *_ends(own)) for own in _items(fields, "over")]
    patches = list(map(_patch, _items(fields, "patches")))
    shapes = {(len(patch.sides), len(patch.entries)) for patch in patches}
    if len(over) not in (1, 2) or shapes != {(len(over), 2 * _field(fields, "n", int))}:
        raise _DamageError('it must have one or two parameters, and patches with a side for each and 2 "n" entries')
    return Contents(
        command=_field(fields, "command", str),
        weight=_field(fields, "weight", str),
        settings={name: _checked(text, str, "each setting") for name, text in _field(fields, "settings", dict).items()},
        kind=_field(fields, "kind", str),
        degree=_field(fields, "degree", int),
        over=tuple(over),
        error=_field(fields, "error", float),
        true_rules=_field(fields, "true_rules", int),
        warnings=tuple(_items(fields, "warnings", str)),
        patches=patches,
    )


def _patch(fields: dict[str, Any]) -> Patch:
    sides = [
        Side(*_ends(side), _field(side, "logarithmic", bool), _field(side, "degree", int))
        for side in _items(fields, "sides")
    ]
    entries = [
        EntrySeries(_field(own, "factor", float), _field(own, "exponential", bool), _items(own, "coefficients", float))
        for own in _items(fields, "entries")
    ]
    if any(len(entry.coefficients) != math.prod(side.degree + 1 for side in sides) for entry in entries):
        raise _DamageError('the number of "coefficients" does not match the degrees of their patch')
    return Patch(tuple(sides), entries)
