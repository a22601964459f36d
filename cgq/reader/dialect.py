"""What is known of a file before it is read: from the user, and from the use that it is put to."""

import re
from typing import NamedTuple

from cgq.errors import InputError, excerpt

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}


class Dialect(NamedTuple):
    """What the user said of a file; the rest is found from it. The fields are named as the command's flags."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    skip: str | int | None = None
    skip_footer: str | int | None = None

    def checked(self) -> Dialect:
        """Return the same, with the delimiter and the decimal mark as characters."""
        if self.decimal is not None and self.decimal not in _DECIMALS:
            raise InputError(f"--decimal is point or comma, not {excerpt(str(self.decimal))}.")
        delimiter = self.delimiter and _DELIMITERS.get(self.delimiter, self.delimiter)
        if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n'):
            raise InputError(
                f"--delimiter is comma, semicolon, tab, space or one character, not {excerpt(str(delimiter))}."
            )
        for flag, count in (("--skip", self.skip), ("--skip-footer", self.skip_footer)):
            if count is not None and not re.fullmatch("[0-9]{1,9}", str(count)):
                raise InputError(f"{flag} is a number of lines, not {excerpt(str(count))}.")
        return self._replace(delimiter=delimiter, decimal=_DECIMALS.get(self.decimal or ""))

    @property
    def skipped(self) -> int:
        return int(self.skip or 0)

    @property
    def footer(self) -> int:
        return int(self.skip_footer or 0)


class Expectation(NamedTuple):
    """What the caller knows of a file, which may settle how it is laid out."""

    columns: int = 1
    """The fewest columns that make sense."""
    numbered: bool = False
    """The file is one column, unless the first counts 0, 1, 2, ..."""
    names: tuple[str, ...] = ()
    """The columns that the user named."""
    published: bool = False
    """It is a table of nodes and weights, perhaps from a printed page."""
    nodes: int | None = None
    """The size of the rule that is wanted, in a file that may hold several."""
    square: bool = False
    """It is a square matrix. Its shape then tells the labels from the entries, so no header is looked for."""
    flags: str = "--column"
    """The flags that choose among its columns or arrays, if there are any."""
    point_rows: bool = False
    """Each row is a point in several variables, which source code may store in one flat array or in columns."""
