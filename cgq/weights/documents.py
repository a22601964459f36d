"""A user's file as bytes, and its bytes as text."""

import codecs
import os
import re
import sys
import tomllib
from collections.abc import Iterable
from typing import Any, NamedTuple

from cgq.errors import InputError, excerpt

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
_CHUNK = 1 << 20


class Document(NamedTuple):
    """A file's content under the name that the user gave. It can stand wherever a path can."""

    name: str
    data: bytes

    @property
    def label(self) -> str:
        return "standard input" if self.name == "-" else self.name


def _not_text(document: Document) -> InputError:
    return InputError(f"{document.label} is not a text file.\nUnpack it, or save it as CSV or plain text.")


def load(source: "Document | str | os.PathLike[str]", most_bytes: int) -> Document:
    """Read a file, or standard input for `-`."""
    if isinstance(source, Document):
        return source
    name = os.fspath(source)
    try:
        if name == "-" and sys.stdin is None:
            raise InputError("standard input is closed.\nGive a file name instead of -.")
        with open(sys.stdin.fileno() if name == "-" else name, "rb", closefd=name != "-") as file:
            data = bytearray()
            while chunk := file.read(_CHUNK):
                data += chunk
                if len(data) > most_bytes:
                    raise InputError(f"{name} is over the limit of {most_bytes >> 20:,} MB for such a file.")
                if not any(chunk[:4096]) and len(chunk) >= 4096:
                    raise _not_text(Document(name, b""))  # no text has so many NUL bytes, and a device may never end
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"cannot read {excerpt(name, 200)}: {getattr(error, 'strerror', error)}.") from None
    return Document(name, bytes(data))


def encoding_of(document: Document, chosen: str | None = None, expected: Iterable[str] = ()) -> str:
    """Return the encoding: the one chosen, the one marked, UTF-8 if it fits, or else a code page.

    Digits are the same in every code page. Only names differ, so the code page is the first
    that shows the `expected` names.
    """
    data = document.data
    encoding = chosen or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:4096]:
        even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
        if min(even, odd) * 10 < max(even, odd) and max(even, odd) * 5 > len(data[:4096]):
            encoding = "utf-16-le" if odd > even else "utf-16-be"
    if encoding is None and (b"\0" in data[:4096] or data.startswith((b"PK\x03\x04", b"\x1f\x8b"))):
        raise _not_text(document)
    if encoding is not None:
        if not _decodes(data, encoding):
            raise InputError(f"{document.label} is not valid {encoding} text.\nName its encoding with --encoding.")
        return encoding
    if _decodes(data, "utf-8"):
        return "utf-8"
    names = [name.casefold() for name in expected if not name.isascii()]
    # In Japanese the second byte of a letter can be a backslash, which would break TOML and JSON.
    pages = ("cp932", *_CODE_PAGES) if re.search(rb"[\x81-\x9f\xe0-\xef]\\", data[:65536]) else _CODE_PAGES
    for page in pages:
        if all(name in data[:65536].decode(page, "replace").casefold() for name in names) and _decodes(data, page):
            return page
    return "latin-1"


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        b" ".decode(encoding, "ignore")  # refuses codecs that are not text encodings
        decoder = codecs.getincrementaldecoder(encoding)()
        for start in range(0, len(data), _CHUNK):
            decoder.decode(data[start : start + _CHUNK], final=start + _CHUNK >= len(data))
    except UnicodeError:
        return False
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {excerpt(encoding)}.\nTry utf-8, utf-16 or cp1252.") from None
    return True


def read_toml(document: Document) -> dict[str, Any]:
    """Parse a TOML file in any encoding and with any line ends. Decimals stay text, and so exact."""
    text = document.data.decode(encoding_of(document)).lstrip("\ufeff").rstrip("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    try:
        return tomllib.loads(text, parse_float=lambda typed: typed.replace("_", ""))
    except RecursionError:
        raise InputError(f"{document.label} is nested too deeply.") from None
    except ValueError as error:
        hint = "\nUse straight quotes." if any(quote in text for quote in "\u201c\u201d\u2018\u2019") else ""
        raise InputError(f"{document.label} is not valid TOML: {error}.{hint}") from None
