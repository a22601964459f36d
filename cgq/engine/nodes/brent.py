"""Brent's method for a bracketed root, at the current MPFR precision."""

from collections.abc import Callable

import gmpy2
from gmpy2 import mpfr


def brent(function: Callable[[mpfr], mpfr], low: mpfr, high: mpfr, resolution: mpfr) -> mpfr:
    """Return a point where the function changes sign, to the last few bits or to `resolution`.

    The signs at `low` and `high` must differ. Interpolation steps that do not shrink give way
    to bisection, so the loop ends for any function.
    """
    unit = gmpy2.exp2(1 - gmpy2.get_context().precision)
    last, f_last, best, f_best = low, function(low), high, function(high)
    other, f_other = last, f_last
    step = step_before = best - last
    while True:
        if (f_best > 0) == (f_other > 0):
            other, f_other = last, f_last
            step = step_before = best - last
        if abs(f_other) < abs(f_best):
            last, f_last, best, f_best, other, f_other = best, f_best, other, f_other, best, f_best
        tolerance, half = 2 * unit * abs(best) + resolution, (other - best) / 2
        if abs(half) <= tolerance or f_best == 0:
            return best
        trial = half
        if abs(step_before) >= tolerance and abs(f_last) > abs(f_best):
            trial = (last - best) * f_best / (f_best - f_last)
            if f_last != f_other:  # from the secant to inverse quadratic interpolation
                through_other = (other - best) * f_best / (f_best - f_other)
                trial = (trial * f_other - through_other * f_last) / (f_other - f_last)
        if trial is not half and 0 <= trial / half < 1.5 and 2 * abs(trial) < abs(step_before):
            step_before, step = step, trial
        else:
            step_before = step = half
        last, f_last = best, f_best
        best += step if abs(step) > tolerance else gmpy2.copy_sign(tolerance, half)
        f_best = function(best)
