"""What `cgq verify` finds of a table in several variables."""

from dataclasses import dataclass
from typing import Any, NamedTuple


class Degree(NamedTuple):
    degree: int
    error: str
    """The norm of the errors of this degree's orthonormal polynomials, for the weights over the mass."""
    rounding: str
    """The most that the rounding of the table's entries explains."""
    ok: bool


class Slip(NamedTuple):
    """One entry, or one number in several rows, that alone explains a failure."""

    rows: tuple[int, ...]
    """Counted from 1, in the order of the file."""
    column: str
    given: str
    correct: str
    """To the digits that the rest of the table fixes."""
    degree: int
    """That of the corrected table."""


@dataclass(frozen=True, repr=False)
class CubatureVerdict:
    """It is true if the table has the degree that was asked for, and does not belong to another domain."""

    domain: str
    n: int
    degree: int | None
    """The total degree up to which the table is exact, within its digits; None if even its mass is wrong."""
    asked: int | None
    ok: bool
    errors: tuple[Degree, ...]
    negative: tuple[int, ...]
    """The rows whose weights are negative."""
    outside: tuple[int, ...]
    """The rows whose points are not in the domain."""
    slip: Slip | None
    notes: tuple[str, ...]
    """How the table was read, and what would make it pass."""
    warnings: tuple[str, ...]

    def __bool__(self) -> bool:
        return self.ok

    def __getstate__(self) -> dict[str, Any]:
        """Return plain data."""
        return vars(self) | {"errors": tuple(map(tuple, self.errors)), "slip": self.slip and tuple(self.slip)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        slip = state["slip"] and Slip._make(state["slip"])
        vars(self).update(state, errors=tuple(map(Degree._make, state["errors"])), slip=slip)

    def __repr__(self) -> str:
        found = "wrong mass" if self.degree is None else f"exact to degree {self.degree}"
        return f"<CubatureVerdict: {self.n} points, {found}>"
