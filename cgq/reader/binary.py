"""Files that are not text: zip archives, and numpy's arrays in .npy and .npz."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cgq import limits
from cgq.errors import CgqError, InputError, excerpt, missing_extra
from cgq.reader import intake
from cgq.reader.arrays.array import Array, from_arrays
from cgq.reader.dialect import Expectation
from cgq.reader.documents import Document
from cgq.reader.sheet import Sheet
from cgq.reader.structured import from_python


@contextmanager
def refusing(document: Document, kind: str) -> Iterator[None]:
    """Turn a library's errors into a refusal, and hide its warnings.

    The libraries fail on a damaged file in too many ways to list, and remark on styles that cgq never reads.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except CgqError, MemoryError:
        raise
    except Exception as error:
        reason = excerpt(str(error), 100)
        raise InputError(f"{document.label} cannot be read as {kind}: {reason}.\nSave it again, or as CSV.") from None


def _members(document: Document) -> list[str]:
    """Return the names of the files in a zip archive, less the hidden ones that macOS adds; none for another file."""
    if not document.data.startswith(intake.ZIP):
        return []
    try:
        with zipfile.ZipFile(io.BytesIO(document.data)) as archive:
            members = archive.infolist()
    except zipfile.BadZipFile, ValueError, NotImplementedError:
        raise intake.not_text(document.label) from None
    if sum(member.file_size for member in members) > limits.UNPACKED_BYTES:
        raise intake.too_large(document.label, limits.UNPACKED_BYTES, packed=True)
    names = [member.filename for member in members if not member.is_dir()]
    return [name for name in names if not name.startswith("__MACOSX/") and not name.endswith(".DS_Store")]


def is_workbook(document: Document) -> bool:
    return any(name.startswith("xl/") for name in _members(document))


def unzipped(document: Document) -> Document:
    """Return the one file in a zip archive. A workbook, an .npz file or any other file is returned as it is."""
    names = _members(document)
    if len(names) != 1 or names[0].endswith(".npy") or is_workbook(document):
        return document
    with refusing(document, "a zip archive"), zipfile.ZipFile(io.BytesIO(document.data)) as archive:
        return document._replace(data=intake.checked(archive.read(names[0]), document.label))


def from_numpy(document: Document, expected: Expectation) -> list[Sheet]:
    """Read an .npy file, or the named arrays of an .npz file as those of source code are read."""
    if document.data.startswith(intake.NPY):
        return [from_python(_array(document), document.label, expected)]
    names = _members(document)
    if not names or not all(name.endswith(".npy") for name in names):
        listed = ", ".join(excerpt(name, 30) for name in names[:3]) + ", ..." * (len(names) > 3)
        raise InputError(
            f"{document.label} is an archive of {listed or 'nothing'}, and not one table.\n"
            "Unpack it, or save the table as CSV, plain text or .xlsx."
        )
    with refusing(document, "numpy's arrays"), zipfile.ZipFile(io.BytesIO(document.data)) as archive:
        found = {name.removesuffix(".npy"): _array(document._replace(data=archive.read(name))) for name in names}
    arrays = []
    for name, array in found.items():
        if array.dtype.names:
            arrays += [Array(field, [list(map(str, array[field]))]) for field in array.dtype.names]
        elif array.size:
            arrays.append(Array(name, [list(map(str, column)) for column in array.reshape(len(array), -1).T]))
    if not arrays:
        raise InputError(f"{document.label} holds no numbers.\nCheck the file.")
    return from_arrays(arrays, document.label, expected)


def _array(document: Document) -> Any:
    """Return the array in an .npy file, with one axis or two. Its stated size is checked before it is loaded."""
    try:
        import numpy
        from numpy.lib import format as npy
    except ImportError:
        raise missing_extra("a file of numpy's", "numpy", "files") from None
    with refusing(document, "a numpy array"):
        stream = io.BytesIO(document.data)
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, _, kind = read_header(stream)
        if max(shape, default=1) > limits.DATA_ROWS:
            raise InputError(f"{document.label} is over the limit of {limits.DATA_ROWS:,} rows.")
        if len(shape) > 2 or math.prod(shape) * kind.itemsize > len(document.data):
            raise ValueError("it has more than two axes" if len(shape) > 2 else "it is cut short")
        return numpy.atleast_1d(numpy.load(io.BytesIO(document.data), allow_pickle=False))
