"""Take in a file's bytes, unpacked. A large one is measured before it is kept, so a refusal costs little memory."""

import io
import os
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from typing import IO
lazy import importlib
lazy import tempfile

from cgq import limits
from cgq.errors import InputError

ZIP, NPY = b"PK\x03\x04", b"\x93NUMPY"
BINARY = (ZIP, NPY)
_PACKERS = {
    b"\x1f\x8b": "gzip",
    b"\xfd7zXZ\0": "lzma",
    b"\x28\xb5\x2f\xfd": "zstd",
    **{b"BZh%d1AY" % level: "bz2" for level in range(1, 10)},
}
"""The first bytes of a compressed file, and the module of `compression` that unpacks it."""
CHUNK = 1 << 20
"""Large files are handled a megabyte at a time, which costs little memory and few calls."""
_SPARE_LINES = 1000
"""A file with the largest number of rows may have this many lines more, for its titles and comments."""
_NUL_RUN = bytes(4096)
"""No text has so many NUL bytes, and a device that gives them may never end."""


def not_text(label: str) -> InputError:
    return InputError(f"{label} is not a text file.\nUnpack it, or save it as CSV, plain text or .xlsx.")


def too_large(label: str, most_bytes: int, packed: bool = False) -> InputError:
    if packed:
        return InputError(f"{label} unpacks to over the limit of {most_bytes >> 20:,} MB.\nGive it as plain text.")
    return InputError(f"{label} is over the limit of {most_bytes >> 20:,} MB for such a file.")


def read(file: IO[bytes], label: str, most_bytes: int) -> bytes:
    """Return the rest of an open file, unpacked if it is compressed with gzip, bzip2, xz or Zstandard."""
    status = os.fstat(file.fileno())
    regular = stat.S_ISREG(status.st_mode)
    if regular and status.st_size > most_bytes:
        raise too_large(label, most_bytes)
    start, first = file.tell() if regular else 0, file.read(CHUNK)
    packer = next((name for mark, name in _PACKERS.items() if first.startswith(mark)), None)
    with ExitStack() as stack:
        source: IO[bytes]
        if len(first) < CHUNK:
            source, start = io.BytesIO(first), 0
        elif regular:
            source = file
        else:  # a pipe can be read only once
            source, start = stack.enter_context(tempfile.SpooledTemporaryFile(32 * CHUNK)), 0
            for chunk in _measured(_chunks(file, first), label, most_bytes, packed=False):
                source.write(chunk)

        def content() -> Iterator[bytes]:
            source.seek(start)
            return _chunks(source) if packer is None else _unpacked(source, packer, label)

        most = most_bytes if packer is None else min(most_bytes, limits.UNPACKED_BYTES)
        for _ in _measured(content(), label, most, packer is not None):
            pass
        kept = io.BytesIO()
        kept.writelines(content())
        return kept.getvalue()


def checked(data: bytes, label: str) -> bytes:
    """Return what an archive held, if it is within the limits that a file is held to."""
    return b"".join(_measured(_chunks(io.BytesIO(data)), label, limits.UNPACKED_BYTES, packed=True))


def _chunks(file: IO[bytes], first: bytes = b"") -> Iterator[bytes]:
    if first:
        yield first
    while chunk := file.read(CHUNK):
        yield chunk


def _unpacked(file: IO[bytes], packer: str, label: str) -> Iterator[bytes]:
    try:
        opener: Callable[[IO[bytes]], IO[bytes]] = importlib.import_module(f"compression.{packer}").open
        with opener(file) as stream:
            yield from _chunks(stream)
    except MemoryError:
        raise
    except Exception as error:  # each packer has errors of its own, and Python may be built without it
        raise InputError(f"{label} cannot be unpacked: {error}.\nCheck that the file is whole.") from None


def _measured(chunks: Iterable[bytes], label: str, most_bytes: int, packed: bool) -> Iterator[bytes]:
    """Pass the chunks on, until they are too many bytes or lines, or a line is too long."""
    size, lines, line_length, is_text = 0, 0, 0, True
    for chunk in chunks:
        if not size and chunk.startswith((*BINARY, *_PACKERS)):
            is_text, most_bytes = False, min(most_bytes, limits.UNPACKED_BYTES)
        size += len(chunk)
        if size > most_bytes:
            raise too_large(label, most_bytes, packed)
        if is_text:
            if _NUL_RUN in chunk:
                raise not_text(label)
            end = b"\n" if b"\n" in chunk else b"\r"
            lines += chunk.count(end)
            if lines > limits.DATA_ROWS + _SPARE_LINES:
                raise InputError(f"{label} is over the limit of {limits.DATA_ROWS:,} rows.")
            if line_length + (chunk.find(end) if end in chunk else len(chunk)) > limits.LINE_BYTES:
                raise InputError(
                    f"{label}, line {lines + 1}: over the limit of {limits.LINE_BYTES >> 20} MB in a line."
                )
            line_length = len(chunk) - chunk.rfind(end) - 1 + line_length * (end not in chunk)
        yield chunk
