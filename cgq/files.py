"""Write files whole or not at all."""

import contextlib
import os
import re
import stat
from collections.abc import Iterable, Mapping

from cgq.errors import InputError, excerpt

_TEMPORARY = r"\.cgq-(\d+)-[0-9a-f]{8}\.tmp"


def _refusal(path: str, reason: object) -> InputError:
    return InputError(f"cannot write {excerpt(path, 200)}: {reason}.")


def _is_stream(path: str) -> bool:
    """Tell a device or a pipe, which is written in place, from a file, which is replaced."""
    if os.path.abspath(path).startswith(("/dev/fd/", "/dev/stdout", "/dev/stderr")):
        return True
    return os.path.exists(path) and not os.path.isfile(path)


def check_writable(paths: Iterable[str]) -> None:
    """Refuse a path that is sure to fail, before the work is done."""
    for path in paths:
        folder = os.path.dirname(os.path.realpath(path))
        if os.path.isdir(path) or path.endswith(os.sep):
            raise _refusal(path, "it is a folder")
        if _is_stream(path):
            continue
        if not os.path.isdir(folder):
            raise _refusal(path, f"the folder {excerpt(os.path.dirname(path), 200)} does not exist")
        if not os.access(folder, os.W_OK) or (os.path.exists(path) and not os.access(path, os.W_OK)):
            raise _refusal(path, "permission denied")


def write_all(files: Mapping[str, bytes], durable: bool = True) -> None:
    """Replace each file, but none before all are safely written beside their targets.

    With `durable`, the data reaches the disk before it takes the old file's place.
    """
    staged: dict[str, str] = {}
    path = ""
    try:
        for path, data in files.items():
            if _is_stream(path):
                with open(path, "ab") as stream:
                    stream.write(data)
                continue
            target = os.path.realpath(path)
            staged[path] = os.path.join(os.path.dirname(target), f".cgq-{os.getpid()}-{os.urandom(4).hex()}.tmp")
            with open(staged[path], "xb") as file:
                file.write(data)
                file.flush()
                if durable:
                    os.fsync(file.fileno())
            if os.path.exists(target):
                os.chmod(staged[path], stat.S_IMODE(os.stat(target).st_mode))
        for path in list(staged):
            os.replace(staged[path], os.path.realpath(path))
            del staged[path]
    except OSError as error:
        raise _refusal(path, error.strerror or error) from None
    finally:
        for temporary in staged.values():
            with contextlib.suppress(OSError):
                os.unlink(temporary)


def remove_abandoned(folder: str) -> None:
    """Delete the temporary files that a killed run left in a folder."""
    with contextlib.suppress(OSError):
        for name in os.listdir(folder):
            if (match := re.fullmatch(_TEMPORARY, name)) and not _is_running(int(match[1])):
                os.unlink(os.path.join(folder, name))


def _is_running(process: int) -> bool:
    if os.name != "posix":
        return True  # elsewhere the signal below would end the process
    try:
        os.kill(process, 0)
    except ProcessLookupError, OverflowError:
        return False
    except PermissionError:
        pass
    return True
