"""Delimited text and JSON."""

import os
import re
import sys
from collections.abc import Mapping, Sequence
from typing import Any
lazy import codecs
lazy import json
lazy import locale

DELIMITERS = {"csv": ",", "tsv": "\t"}
_FORMULA_START = r"[=@\t\r]|[-+](?![\d.]+(e[-+]?\d+)?$|inf$)"


class Raw(str):
    """A number's text, to go into JSON with all of its digits and no quotes."""

    __slots__ = ()


def printable(text: str) -> str:
    """Return a user's text on one line, with anything that could steer a terminal or end a comment escaped."""
    return "".join(c if c.isprintable() else " " if c in "\t\r\n" else ascii(c)[1:-1] for c in text)


def shows_unicode() -> bool:
    """Tell whether the locale says that the terminal can show more than ASCII."""
    # Python quietly turns the C locale into UTF-8 by setting LC_CTYPE, unless LC_ALL is set.
    coerced = os.environ.get("LC_CTYPE") == "C.UTF-8" and not os.environ.get("LC_ALL")
    if coerced and os.environ.get("LANG") in ("C", "POSIX") and "PYTHONUTF8" not in os.environ:
        return False
    encodings = (getattr(sys.stdout, "encoding", None) or "utf-8", locale.getencoding() if os.name == "posix" else "u8")
    try:
        return all(codecs.lookup(name).name == "utf-8" for name in encodings)
    except LookupError:
        return False


def delimited(columns: Mapping[str, Sequence[str]], delimiter: str, header: bool = True) -> str:
    """Return columns of numbers as CSV or TSV."""
    lines = [delimiter.join(columns)] * header + list(map(delimiter.join, zip(*columns.values())))
    return "\n".join([*lines, ""])


def cell(text: str, delimiter: str) -> str:
    """Return any text as one cell, which a spreadsheet will not run as a formula."""
    text = printable(text)
    text = "'" + text if re.match(_FORMULA_START, text) else text
    return '"' + text.replace('"', '""') + '"' if delimiter in text or '"' in text else text


def to_json(value: Any, depth: int = 0) -> str:
    """Return JSON in which a Raw is a number. The json module would round those to doubles."""
    if isinstance(value, Raw):
        return str(value)
    if isinstance(value, Mapping):
        items, brackets = (
            [f"{json.dumps(key)}: {to_json(item, depth + 1)}" for key, item in value.items()],
            "{}",
        )
    elif isinstance(value, (list, tuple)):
        items, brackets = [to_json(item, depth + 1) for item in value], "[]"
    else:
        return json.dumps(value, allow_nan=False)
    indent = "\n" + "  " * depth
    if depth and sum(map(len, items)) < 70:
        return brackets[0] + ", ".join(items) + brackets[1]
    return f"{brackets[0]}{indent}  " + f",{indent}  ".join(items) + indent + brackets[1] + "\n" * (depth == 0)
