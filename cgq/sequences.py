"""Tell a sequence from a single value in what a Python caller passes, numpy's and pandas' types included."""

import sys
from collections.abc import Iterable, Mapping
from typing import Any

from cgq.errors import InputError


def is_sequence(value: Any) -> bool:
    """A text is one value. So is a numpy array without axes, though its type can be iterated over."""
    return isinstance(value, Iterable) and not isinstance(value, (str, bytes)) and getattr(value, "ndim", 1) != 0


def is_masked(value: Any) -> bool:
    """Tell a single value that numpy's mask hides."""
    masked_arrays = sys.modules.get("numpy.ma")  # no such value can exist unless it is loaded
    return masked_arrays is not None and getattr(value, "ndim", 1) == 0 and bool(masked_arrays.is_masked(value))


def items_of(value: Any, option: str) -> tuple[Any, ...]:
    """Return the items of a sequence whose order is its meaning, or a single value as the only item."""
    if isinstance(value, (Mapping, set, frozenset)):
        raise InputError(f"{option} takes its values in order, not in a {type(value).__name__}.\nGive them as a list.")
    # A data frame iterates over its names, and a numpy matrix over matrices. A masked array must keep its mask.
    if getattr(value, "ndim", 0) > 1 and hasattr(value, "__array__") and not hasattr(value, "filled"):
        value = sys.modules["numpy"].asarray(value.__array__())
    items = tuple(value) if is_sequence(value) else (value,)
    if any(map(is_masked, items)):
        raise InputError(f"{option} has a masked value.\nFill it in.")
    return items
