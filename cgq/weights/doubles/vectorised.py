"""Call a user's function at many doubles: once with an array if it takes one, or else point by point."""

import math
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from cgq.errors import InputError
from cgq.sequences import is_masked

_SAME = 2.0**-30
"""numpy's routines for arrays may round otherwise than those for single numbers, but never by this much."""


def quietly() -> AbstractContextManager[object]:
    """Keep numpy from printing warnings for the far places that are tried."""
    numpy = sys.modules.get("numpy")
    context: AbstractContextManager[object] = numpy.errstate(all="ignore") if numpy else nullcontext()
    return context


def largest(value: Any) -> float:
    """Return a real number itself, or the greatest entry of an array."""
    return value if isinstance(value, float) else float(value.max())


class Vectorised:
    """A function of one double. Its values may be real, complex or arrays, and are NaN where it fails."""

    def __init__(self, function: Callable[[Any], Any], label: str) -> None:
        self.label, self._function = label, function
        self._numpy = sys.modules.get("numpy")
        self._takes_arrays: bool | None = None if self._numpy else False

    def __call__(self, places: Sequence[float]) -> Any:
        """Return a list of numbers; or, if each value is an array, an array with a row for each place."""
        if self._takes_arrays is not False and (values := self._together(places)) is not None:
            return values.tolist() if values.ndim == 1 else values
        singles = list(map(self._alone, places))
        if self._numpy and any(isinstance(value, self._numpy.ndarray) for value in singles):
            return self._numpy.array(self._numpy.broadcast_arrays(*singles))
        return singles

    def fault(self, x: float) -> str:
        """Say what the function does at a place where it fails."""
        try:
            result = self._function(self._numpy.array([x]) if self._takes_arrays and self._numpy else x)
        except (ArithmeticError, ValueError) as error:
            return f"{self.label} raised {error!r} at {x}"
        return f"{self.label} returned {result[0] if getattr(result, 'shape', ()) == (1,) else result} at {x}"

    def _together(self, places: Sequence[float]) -> Any:
        """Return the values from one call, with the places' axis first; None if the function cannot be so called."""
        values = self._on_array(places)
        if self._takes_arrays is None and len(places) > 1:
            self._takes_arrays = values is not None and self._acts_on_each(places, values)
        return values if self._takes_arrays else None

    def _on_array(self, places: Sequence[float]) -> Any:
        assert self._numpy is not None
        try:
            result = self._function(self._numpy.array(places))
            values = self._doubles(result)
        except Exception:  # whatever a function of one number raises when it meets an array
            return None
        if not values.size:
            raise InputError(f"{self.label} returned an empty array.\nReturn a value for each point.")
        if values.shape[-1:] == (len(places),):
            return values if values.ndim == 1 else self._numpy.moveaxis(values, -1, 0)
        if values.ndim > 1 and len(values) == len(places) > 1:
            raise InputError(
                f"{self.label} returned an array of shape {values.shape} for {len(places)} points.\n"
                "Put the points on the last axis."
            )
        return None

    def _doubles(self, result: Any) -> Any:
        assert self._numpy is not None
        values = self._numpy.asanyarray(result)
        values = values.astype(complex if values.dtype.kind == "c" else float, copy=False)
        return values.filled(math.nan) if hasattr(values, "filled") else values

    def _acts_on_each(self, places: Sequence[float], values: Any) -> bool:
        """Test one place alone. A function that sums or sorts an array takes it, but means something else by it."""
        assert self._numpy is not None
        sizes = self._numpy.abs(values).reshape(len(places), -1).max(axis=1)
        (usable,) = self._numpy.nonzero((sizes > 0) & (sizes < math.inf))
        index = usable[len(usable) * 3 // 4] if len(usable) else 0
        alone = self._on_array([places[index]])
        if alone is None or alone[0].shape != values[index].shape:
            return False
        return not len(usable) or bool(abs(alone[0] - values[index]).max() <= _SAME * sizes[index])

    def _alone(self, x: float) -> Any:
        try:
            result = self._function(x)
        except ArithmeticError, ValueError:
            return math.nan
        if type(result) is float:
            return result
        if is_masked(result):
            return math.nan
        try:
            if self._numpy and (hasattr(result, "shape") or isinstance(result, (list, tuple))):
                values = self._doubles(result)
                return values.item() if values.size == 1 else values
            return complex(result) if result.imag else float(result.real)
        except OverflowError:  # a whole number beyond the doubles
            return math.nan
        except AttributeError, TypeError, ValueError:
            raise InputError(f"{self.label} returned a {type(result).__name__} at {x}.\nReturn a number.") from None
