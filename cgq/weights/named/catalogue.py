"""Find a weight's file by name.

A loop of calls repeats no work, yet sees every edit. A folder is listed again only when its time stamp moves.
The weight's own file is read each time, and parsed again only if its bytes differ.
"""

import os
import re
import time
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any, TypeGuard

import cgq
from cgq import limits
from cgq.errors import InputError, excerpt, suggestion
from cgq.reader.documents import Document, load, read_toml
from cgq.weights.named.definition import Definition, read_definition

Folders = Sequence[str | os.PathLike[str] | Mapping[str, Document]]
"""Where to look first. A mapping stands for a folder whose files have been read, by their canonical names."""

_SETTLING_SECONDS = 3
"""Time stamps are as coarse as 2 s, on FAT, so a file that changed more recently could change again unseen."""
_REMEMBERED = 512
"""Several times the built-in catalogue, all of which a search for an alias reads."""


def canonical(name: str) -> str:
    return re.sub(r"[-._ ]+", "-", name.strip().casefold())


@cache
def built_in_folder() -> str:
    """Return the folder inside the installed package, or beside it in a checkout."""
    package = os.path.dirname(os.path.abspath(cgq.__file__))
    inside = os.path.join(package, "weights.d")
    return inside if os.path.isdir(inside) else os.path.join(os.path.dirname(package), "weights.d")


def built_in_file(name: str) -> str:
    """Return the path of a weight of the catalogue. No weight of the user's can stand in for that, as for its name."""
    return os.path.join(built_in_folder(), f"{name}.toml")


def _folders(chosen: Folders) -> Iterator[Mapping[str, str | Document]]:
    """Yield each folder's files by name, in the order of look-up."""
    listed = os.environ.get("CGQ_WEIGHTS_PATH", "").split(os.pathsep)
    for folder in (*chosen, *filter(None, listed), "weights.d", built_in_folder()):
        if isinstance(folder, Mapping):
            yield folder
            continue
        try:
            listing = _listing(os.fspath(folder), _stamp(folder))
        except (OSError, ValueError) as error:
            if folder in chosen:
                reason = getattr(error, "strerror", error)
                raise InputError(f"cannot read --weights-dir {excerpt(os.fspath(folder), 200)}: {reason}.") from None
            continue
        yield listing


def _stamp(path: str | os.PathLike[str]) -> Hashable:
    """Return a value that differs after any change to a file or folder, to key what is remembered of it."""
    status = os.stat(path)
    if abs(time.time() - status.st_ctime) < _SETTLING_SECONDS or time.time() - status.st_mtime < _SETTLING_SECONDS:
        return object()  # equal to nothing, so nothing is remembered
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


@lru_cache(maxsize=_REMEMBERED)
def _listing(folder: str, stamp: Hashable) -> Mapping[str, str]:
    names = sorted(file for file in os.listdir(folder) if file.lower().endswith(".toml") and file[0] != ".")
    return {canonical(file[:-5]): os.path.join(folder, file) for file in names}


def peek(path: str | Document) -> Mapping[str, Any]:
    """Return a weight file's keys, unchecked. A broken file has none: it must not hide the others in a search."""
    try:
        return _keys(path, None if isinstance(path, Document) else _stamp(path))
    except InputError, OSError:
        return {}


@lru_cache(maxsize=_REMEMBERED)
def _keys(path: str | Document, stamp: Hashable) -> Mapping[str, Any]:
    return read_toml(load(path, limits.DEFINITION_BYTES))


def _aliases(path: str | Document) -> list[str]:
    aliases = peek(path).get("aliases")
    return [canonical(alias) for alias in aliases if isinstance(alias, str)] if isinstance(aliases, list) else []


def taking(parameter: str) -> list[str]:
    """Return the weights that take a parameter of this name, in any spelling."""
    tables = ((name, peek(path).get(key)) for name, path in files().items() for key in ("parameters", "spellings"))
    return [name for name, table in tables if isinstance(table, dict) and parameter in table]


def scipy_laws(chosen: Folders) -> Iterator[tuple[str, str, object]]:
    """Yield each weight with each law of scipy's that it stands for, and that law's entry, unchecked."""
    for weight, path in files(chosen).items():
        entries = peek(path).get("scipy")
        if isinstance(entries, dict):
            yield from ((weight, law, entry) for law, entry in entries.items())


def files(chosen: Folders = ()) -> dict[str, str | Document]:
    """Return the path of every weight that is in reach, by name."""
    found: dict[str, str | Document] = {}
    for folder in _folders(chosen):
        found = {**folder, **found}
    return dict(sorted(found.items()))


def is_path(weight: object) -> bool:
    """Tell a file from a name."""
    return not isinstance(weight, str) or weight == "-" or weight.lower().endswith(".toml") or os.sep in weight


def is_expression(weight: object, chosen: Folders = ()) -> TypeGuard[str]:
    """Tell an expression from a name or a file. One that exists wins; and a/b is a path unless a is a weight."""
    if not isinstance(weight, str) or not re.search(r"[(+*/\xd7\xb7]", weight):
        return False
    if weight.lower().endswith(".toml") or os.path.lexists(weight):
        return False
    first, *divisors = weight.split("/")
    if not re.search(r"[(+*\xd7\xb7]", weight):
        return _exists(first, chosen)
    return bool(divisors) or not _exists(weight, chosen)


def _exists(name: str, chosen: Folders) -> bool:
    folders, wanted = list(_folders(chosen)), canonical(name)
    if any(wanted in folder for folder in folders):
        return True
    own = folders[:-1] if re.search(r"[^\w-]", wanted) else folders  # no built-in alias has a sign in it
    return any(wanted in _aliases(path) for folder in own for path in folder.values())


def _loaded(path: str | Document) -> Document:
    with suppress(OSError):  # `load` words it
        if isinstance(path, str):
            return _document(path, _stamp(path))
    return load(path, limits.DEFINITION_BYTES)


@lru_cache(maxsize=_REMEMBERED)
def _document(path: str, stamp: Hashable) -> Document:
    return load(path, limits.DEFINITION_BYTES)


def locate(weight: str | os.PathLike[str] | Document, chosen: Folders = ()) -> Document:
    """Return the file for a name, an alias or a path."""
    if not isinstance(weight, str) or is_path(weight):
        return load(weight, limits.DEFINITION_BYTES)
    wanted, known = canonical(weight), []
    for folder in _folders(chosen):
        if wanted in folder:
            return _loaded(folder[wanted])
        for name, path in folder.items():
            known += [name, *(aliases := _aliases(path))]
            if wanted in aliases:
                return _loaded(path)
    hint = _from_scipy(wanted, chosen) or suggestion(wanted, set(known))
    raise InputError(f"unknown weight {excerpt(weight)}.{hint}\nRun cgq weights for the list.")


def _from_scipy(wanted: str, chosen: Folders) -> str:
    """Return a sentence that names the weight behind one of scipy's laws, or an empty string."""
    for weight, law, _ in scipy_laws(chosen):
        if canonical(law) == wanted:
            return f" That law is a case of {weight}."
    return ""


def find(weight: str | os.PathLike[str] | Document, chosen: Folders = ()) -> Definition:
    """Return the definition for a name, an alias or a path. The file's stem is its name."""
    document = locate(weight, chosen)
    return read_definition(document, re.sub(r"(?i)\.toml$", "", os.path.basename(document.label)))
