"""Tell a function that works in doubles from one that follows gmpy2's precision."""

import math
import numbers
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, NoReturn

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.weights.doubles import scan
from cgq.weights.doubles.rays import Ray
from cgq.weights.doubles.vectorised import quietly

_BITS = 512
"""Far more than any function of doubles can give."""
_SHORT_FLOAT_BITS = 24
"""A float with no more bits than this, such as 0.5, was surely meant exactly."""
_PLACES_ON_A_RAY = 24
"""A function may round only on a part of the line. These span a dozen octaves either way from the unit distance."""
_ORDERS_TESTED, _EARLY_ORDERS = 8, 5
"""Moments that are exact and short for the second many orders are not tested further."""
_DOUBLE_BITS, _LONG_BITS = 53, 46
"""All but one in 256 of the doubles that come from rounding need the second many bits."""
_COARSE, _FINE = 44, 48
"""Steps of 2^-these of x: some hundreds of doubles, and some tens."""
_SMOOTH = 170
"""A fourth difference this many bits below the value cannot come from rounding to 53."""
_ONLY_FLOATS = object()


def _significant_bits(value: float | mpfr) -> int:
    return int(gmpy2.remove(mpfr(value, 1).as_mantissa_exp()[0], 2)[0].bit_length()) if value else 0


def is_short(value: float | mpfr) -> bool:
    return _significant_bits(value) <= _SHORT_FLOAT_BITS


def works_in_doubles(function: Callable[[Any], Any], rays: Sequence[Ray], is_weight: bool = False) -> bool:
    """It does if it takes only floats, returns rounded ones, or rounds inside, as x * math.exp(-x) does.

    It may fail in any way at places that will never be used. A weight that is 0 at all the usual places is looked at
    more closely; and one that is 0.0 even then has underflowed. A function with no value anywhere may want arrays.
    """
    zero: object = None
    with gmpy2.context(precision=_BITS), quietly():
        for look in (scan.USUAL, scan.CLOSE)[: 1 + is_weight]:
            tested = [0] * len(rays)
            for index, ray in enumerate(rays):
                start = float(ray.start)
                for x in (start + ray.direction * d for d in _places(ray.extent, look)):
                    value = None if x == start else _value(function, x)
                    if value is _ONLY_FLOATS or _is_rounded(value):
                        return True
                    if not isinstance(value, (float, mpfr, numbers.Rational)):
                        continue
                    if not 0 < abs(_as_mpfr(value)) < gmpy2.inf():
                        zero = value
                    elif _has_steps(function, x):
                        return True
                    else:
                        tested[index] += 1
                        if tested[index] == _PLACES_ON_A_RAY:
                            break
            if any(tested):
                return False
    return is_written_for_arrays(function) if zero is None else is_weight and isinstance(zero, float)


@lru_cache(maxsize=64)
def _places(extent: float, look: int) -> list[float]:
    """Return a scan's distances, the coarsest first. Far from the unit, a true wave is as rough as rounding."""
    unit = min(1.0, extent / 2)

    def rank(distance: float) -> tuple[bool, float]:
        return math.frexp(distance / scan.GOLDEN)[0] != 0.5, abs(math.log(distance / unit))

    return sorted((d for d in scan.distances(extent, look) if d < extent), key=rank)


def _value(function: Callable[[Any], Any], x: float) -> Any:
    """Return a function's value at an mpfr; _ONLY_FLOATS if it has one only at a float, and None if at neither."""
    with suppress(Exception):
        try:
            return function(mpfr(x))
        except TypeError, AttributeError:
            with suppress(ArithmeticError, ValueError):
                function(x)
            return _ONLY_FLOATS
    return None


class _ReachedNumpy(Exception):
    """A _StandIn has reached numpy."""


class _StandIn:
    """Stands for x, and for whatever arithmetic makes of it, until numpy is handed it."""

    def _itself(self, *_: object) -> _StandIn:
        return self

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __rtruediv__ = _itself
    __pow__ = __rpow__ = __mod__ = __floordiv__ = __neg__ = __abs__ = __and__ = __or__ = _itself
    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _itself  # type: ignore[assignment]

    def __array_ufunc__(self, _: object, __: object, *operands: object, **options: object) -> _StandIn:
        """One of numpy's own numbers, as in mean * x, sends its arithmetic here too. That shows nothing."""
        if type(operands[0]).__module__ == "numpy" and not getattr(operands[0], "ndim", 1):
            return self
        raise _ReachedNumpy

    def __array_function__(self, *_: object) -> NoReturn:
        raise _ReachedNumpy

    def __getitem__(self, _: object) -> NoReturn:
        raise _ReachedNumpy

    def __getattr__(self, name: str) -> NoReturn:
        raise (
            _ReachedNumpy
            if name in ("shape", "size", "ndim", "astype", "reshape", "__array__")
            else AttributeError(name)
        )

    def __bool__(self) -> NoReturn:
        raise TypeError


def is_written_for_arrays(function: Callable[[Any], Any]) -> bool:
    """Tell whether a function hands its argument to numpy, as np.maximum(x, 0) does, though it may take any number."""
    try:
        function(_StandIn())
    except _ReachedNumpy:
        return True
    except Exception:
        return False
    return False


def moments_in_doubles(function: Callable[[int], Any]) -> bool:
    """Tell doubles that are wrapped in gmpy2's numbers. Exact moments that grow so long so soon go on growing."""
    lengths = []
    with gmpy2.context(precision=_BITS), suppress(Exception):  # at an order that may never be needed
        for r in range(_ORDERS_TESTED):
            value = function(r)
            lengths.append(_significant_bits(value) if isinstance(value, mpfr) else 0)
            if lengths[-1] > _DOUBLE_BITS:
                return False
            if r + 1 == _EARLY_ORDERS and max(lengths) < _LONG_BITS:
                return False
    return max(lengths, default=0) >= _LONG_BITS


def _as_mpfr(value: float | mpfr | numbers.Rational) -> mpfr:
    return mpfr(mpq(int(value.numerator), int(value.denominator)) if isinstance(value, numbers.Rational) else value)


def _is_rounded(value: Any) -> bool:
    if isinstance(value, mpfr) and value.precision >= _BITS:
        return False
    if isinstance(value, (float, mpfr)):
        return gmpy2.is_finite(value) and (not is_short(value) or 0 < abs(float(value)) < sys.float_info.min)
    return isinstance(value, (list, tuple, complex)) or (
        hasattr(value, "__float__") and not isinstance(value, numbers.Rational)
    )


def _has_steps(function: Callable[[Any], Any], x: float) -> bool:
    """A smooth function's fourth difference falls 65,536-fold with a step 16 times shorter. Noise stays."""

    def difference(bits: int) -> mpfr:
        step = gmpy2.div_2exp(x * gmpy2.const_log2(), bits)
        return abs(sum((c * mpfr(function(x + j * step)) for j, c in enumerate((1, -4, 6, -4, 1))), mpfr(0)))

    try:
        fine, size = difference(_FINE), abs(mpfr(function(mpfr(x))))
        return fine > gmpy2.div_2exp(size, _SMOOTH) and 256 * fine > difference(_COARSE)
    except Exception:
        return False
