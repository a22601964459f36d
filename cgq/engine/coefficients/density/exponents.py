"""Judge from a density's power law near a break, or in a tail, which of its integrals converge."""

import gmpy2
from gmpy2 import mpfr

from cgq.engine.coefficients.density.grids import Side
from cgq.engine.coefficients.density.sampling import Sampler
from cgq.formula.arithmetic import Curve

_BITS = 256
_TOLERANCE = 1e-60
"""An exponent this close to a borderline is on it."""
_STEADY = 0.01
"""A tail whose exponent falls by more than this, far out, is lighter than any power."""


def _exponent(density: Curve, side: Side, near: int, far: int) -> mpfr | None:
    """Return the exponent between the distances 2^near and 2^far; None if the density vanishes."""
    places = [side.start.plus(side.direction * gmpy2.exp2(octave), _BITS) for octave in (near, far)]
    first, second = map(Sampler(density, _BITS).quietly, places)
    if second is not None and gmpy2.is_infinite(second):
        return gmpy2.inf(far - near)
    if not first or not second:
        return None
    return (gmpy2.log2(abs(second)) - gmpy2.log2(abs(first))) / (far - near)


def is_integrable(density: Curve, side: Side) -> bool:
    """Tell whether a density may be integrable at the break where a side starts."""
    with gmpy2.context(precision=_BITS):
        octave = min(0, gmpy2.get_exp(mpfr(side.extent or 1)))
        # The second, deeper look tells 1/x from 1/(x + 1e-300).
        exponents = (_exponent(density, side, octave - depth, octave - 2 * depth) for depth in (200, 2500))
        return any(exponent is None or exponent + 1 > _TOLERANCE for exponent in exponents)


def finite_moments(density: Curve, side: Side) -> int | None:
    """Return how many moments a tail allows, if it falls as a power of x."""
    with gmpy2.context(precision=_BITS):
        near, far = _exponent(density, side, 1 << 13, 1 << 14), _exponent(density, side, 1 << 14, 1 << 15)
        if near is None or far is None or (far < 0 and far < near - _STEADY):
            return None
        return 0 if far > 0 else max(0, int(gmpy2.ceil(-far - 1 - _TOLERANCE)))
