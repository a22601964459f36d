"""Keep other packages' remarks off standard error."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def silenced() -> Iterator[None]:
    """Drop all log records and warnings meanwhile. What matters to the user arrives as an exception.

    Setting a package's log level would not do: Dask gives its sub-loggers, and Tornado's, their own.
    """
    before = logging.root.manager.disable
    logging.disable()
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(before)
