"""A symmetry makes a weight's odd moments exactly 0. Where they have been computed too, they test it."""

from collections.abc import Sequence

from cgq.errors import InputError
from cgq.formula.values import ZERO, Value, differs_from_zero


def with_odd_moments_zero(moments: Sequence[Value], label: str) -> list[Value]:
    """Return the moments of a weight that is held to be symmetric about 0. Raises InputError if they refute that."""
    for r in range(1, len(moments), 2):
        if differs_from_zero(moments[r]):
            raise not_symmetric(label, r)
    return [ZERO if r % 2 else moment for r, moment in enumerate(moments)]


def not_symmetric(subject: str, order: int) -> InputError:
    return InputError(
        f"{subject}: the weight is symmetric, but moment {order} is not 0.\n"
        "Correct the formulas in its file, or delete its key symmetric."
    )
