"""A user's file as bytes, and its bytes as text."""

import codecs
import os
import re
import sys
import tomllib
from collections.abc import Iterable
from typing import Any, NamedTuple

from cgq.errors import InputError, excerpt
from cgq.reader import intake

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "cp932",
    "gbk",
    "cp850",
    "mac-roman",
)
"""The encodings that are tried for what is not UTF-8, the likeliest first."""
_START_BYTES = 1 << 16
"""The columns' names, which tell the code pages apart, are looked for in so many bytes: a thousand lines."""
_BINARY_BYTES = 1 << 12
"""So many bytes show whether a file is text. Further on, an export of fixed size may be padded with zeros."""
_MOST_KEY_PARTS = 32
"""tomllib takes memory quadratic in the parts of a dotted key. cgq's files have no use for more than four."""
_TOML_TEXT = (
    r'"""(?:[^"\\]++|\\(?s:.)|"(?!""))*+(?:"{3,5})?|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'''(?:[^']++|'(?!''))*+(?:'{3,5})?|'[^'\n]*+'?|#.*"
)
"""Strings and comments, in which a dot parts no key."""


class Document(NamedTuple):
    """A file's content under the name that the user gave. It can stand wherever a path can."""

    name: str
    data: bytes

    @property
    def label(self) -> str:
        return "standard input" if self.name == "-" else self.name


def load(source: Document | str | os.PathLike[str], most_bytes: int) -> Document:
    """Read a file, or standard input for `-`, and unpack it if it is compressed."""
    if isinstance(source, Document):
        return source
    empty = Document(name := os.fspath(source), b"")
    try:
        if name == "-" and sys.stdin is None:
            raise InputError("standard input is closed.\nGive a file name instead of -.")
        with open(sys.stdin.fileno() if name == "-" else name, "rb", closefd=name != "-") as file:
            return empty._replace(data=intake.read(file, empty.label, most_bytes))
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"cannot read {excerpt(name, 200)}: {getattr(error, 'strerror', error)}.") from None


def encoding_of(document: Document, chosen: str | None = None, expected: Iterable[str] = ()) -> str:
    """Return the encoding: the one chosen, the one marked, UTF-8 if it fits, or else a code page.

    Digits are the same in every code page. Only names differ, so the code page is the first
    that shows the `expected` names.
    """
    data = document.data
    encoding = chosen or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    start = data[:_START_BYTES]
    encoding = encoding or _unmarked_utf16(start)
    if encoding is None and (data.startswith(intake.BINARY) or _is_binary(start[:_BINARY_BYTES])):
        raise intake.not_text(document.label)
    if encoding is not None:
        if not _decodes(data, encoding):
            raise InputError(f"{document.label} is not valid {encoding} text.\nName its encoding with --encoding.")
        return encoding
    if _decodes(data, "utf-8"):
        return "utf-8"
    names = [name.casefold() for name in expected if not name.isascii()]
    # In Japanese the second byte of a letter can be a backslash, which would break TOML and JSON.
    pages = ("cp932", *_CODE_PAGES) if re.search(rb"[\x81-\x9f\xe0-\xef]\\", start) else _CODE_PAGES
    for page in pages:
        if all(name in start.decode(page, "replace").casefold() for name in names) and _decodes(data, page):
            return page
    return "latin-1"


def _unmarked_utf16(start: bytes) -> str | None:
    """In UTF-16 every second byte of a digit or a Latin letter is 0.

    Such characters are taken to be at least two fifths of a table, with ten times as many zeros on their side.
    """
    even, odd = start[:_BINARY_BYTES:2].count(0), start[1:_BINARY_BYTES:2].count(0)
    if 10 * min(even, odd) < max(even, odd) and 5 * max(even, odd) > len(start[:_BINARY_BYTES]):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_binary(start: bytes) -> bool:
    """Exports of fixed width pad their text with NUL bytes, but have no other control codes."""
    return b"\0" in start and (2 * start.count(0) > len(start) or bool(re.search(rb"[\x01-\x08\x0e-\x19]", start)))


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        b" ".decode(encoding, "ignore")  # refuses codecs that are not text encodings
        decoder = codecs.getincrementaldecoder(encoding)()
        for start in range(0, len(data), intake.CHUNK):
            decoder.decode(data[start : start + intake.CHUNK], final=start + intake.CHUNK >= len(data))
    except UnicodeError:
        return False
    except LookupError, ValueError:
        raise InputError(f"unknown encoding {excerpt(encoding)}.\nTry utf-8, utf-16 or cp1252.") from None
    return True


def read_toml(document: Document) -> dict[str, Any]:
    """Parse a TOML file in any encoding and with any line ends. Decimals stay text, and so exact."""
    text = document.data.decode(encoding_of(document)).lstrip("\ufeff").rstrip("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    if text.count(".") > _MOST_KEY_PARTS:
        keys = re.findall(r"[\w. \t-]+", re.sub(_TOML_TEXT, "q", text))
        if any(key.count(".") >= _MOST_KEY_PARTS for key in keys):
            raise InputError(f"{document.label} has a key over the limit of {_MOST_KEY_PARTS} dotted parts.")
    try:
        return tomllib.loads(text, parse_float=lambda typed: typed.replace("_", ""))
    except RecursionError:
        raise InputError(f"{document.label} is nested too deeply.") from None
    except ValueError as error:
        hint = "\nUse straight quotes." if any(quote in text for quote in "\u201c\u201d\u2018\u2019") else ""
        raise InputError(f"{document.label} is not valid TOML: {error}.{hint}") from None
