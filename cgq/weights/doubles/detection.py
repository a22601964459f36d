"""Tell a function that works in doubles from one that follows gmpy2's precision."""

import math
import numbers
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.weights.doubles.scan import LOOKS, Side, quietly

_BITS = 512
_SHORT_FLOAT_BITS = 24
"""A float with no more bits than this, such as 0.5, was surely meant exactly."""
_PLACES_TESTED = 12
_PLACES_ON_A_SIDE = 24
_ORDERS_TESTED, _EARLY_ORDERS = 8, 5
_DOUBLE_BITS, _LONG_BITS = 53, 46
"""All but one in 256 of the doubles that come from rounding need the second many bits."""
_COARSE, _FINE = 44, 48
"""Steps of 2^-these of x: some hundreds of doubles, and some tens."""
_SMOOTH = 170
"""A fourth difference this many bits below the value cannot come from rounding to 53."""


def _significant_bits(value: float | mpfr) -> int:
    return int(gmpy2.remove(mpfr(value, 1).as_mantissa_exp()[0], 2)[0].bit_length()) if value else 0


def is_short(value: float | mpfr) -> bool:
    return _significant_bits(value) <= _SHORT_FLOAT_BITS


def works_in_doubles(function: Callable[[Any], Any], sides: Sequence[Side]) -> bool:
    """It does if it takes only floats, returns rounded ones, or rounds inside, as x * math.exp(-x) does."""
    with gmpy2.context(precision=_BITS), quietly():
        for look in LOOKS:
            masses = []
            for side, x in [(each, x) for each in sides for x in each.places(look)]:
                try:
                    value = function(mpfr(x))
                except (TypeError, AttributeError):
                    with suppress(ArithmeticError, ValueError):
                        function(x)
                    return True
                except (ArithmeticError, ValueError):
                    continue
                if _is_rounded(value):
                    return True
                if isinstance(value, (float, mpfr, numbers.Rational)) and 0 < (size := _size(value)) < gmpy2.inf():
                    masses.append((size * abs(x - side.start), x))
            if masses:
                heaviest = sorted(masses, reverse=True)[: 4 * _PLACES_TESTED : 4]
                return any(_has_steps(function, x) for _, x in heaviest)
    return False


def integrand_in_doubles(function: Callable[[Any], Any], sides: Sequence[Side]) -> bool:
    """Likewise for a function with no mass to go by. It may fail in any way at places that no integral will use."""
    with gmpy2.context(precision=_BITS), quietly():
        for side in sides:
            tested = 0
            # Far from the unit distance, a true wave or staircase is as rough as rounding.
            for x in sorted(side.places(0), key=lambda x: abs(math.log(abs(x - side.start)))):
                with suppress(Exception):
                    try:
                        tested += bool(function(mpfr(x)))
                    except (TypeError, AttributeError):
                        function(x)
                        return True
                    if _has_steps(function, x):
                        return True
                if tested == _PLACES_ON_A_SIDE:
                    break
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


def _size(value: float | mpfr | numbers.Rational) -> mpfr:
    return mpfr(mpq(int(value.numerator), int(value.denominator)) if isinstance(value, numbers.Rational) else value)


def _is_rounded(value: Any) -> bool:
    if isinstance(value, mpfr) and value.precision >= _BITS:
        return False
    if isinstance(value, (float, mpfr)):
        return gmpy2.is_finite(value) and not is_short(value)
    return hasattr(value, "__float__") and not isinstance(value, numbers.Rational)


def _has_steps(function: Callable[[Any], Any], x: float) -> bool:
    """A smooth function's fourth difference falls 65,536-fold with a step 16 times shorter. Noise stays."""

    def difference(bits: int) -> mpfr:
        step = gmpy2.div_2exp(x * gmpy2.const_log2(), bits)
        return abs(sum((c * mpfr(function(x + j * step)) for j, c in enumerate((1, -4, 6, -4, 1))), mpfr(0)))

    try:
        fine, size = difference(_FINE), abs(mpfr(function(mpfr(x))))
        return fine > gmpy2.div_2exp(size, _SMOOTH) and 256 * fine > difference(_COARSE)
    except (ArithmeticError, ValueError, TypeError):
        return False
