"""Weights given as Python functions."""

import math
import numbers
from collections.abc import Callable
from functools import partial
from typing import Any

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.measure import WHOLE_LINE, ClosedForms, Density, Measure, Point, Support
from cgq.errors import InputError
from cgq.formula.accuracy import ZERO_DEPTH
from cgq.formula.arithmetic import Arithmetic, Curve, Real
from cgq.formula.estimate import ROUGH, Estimate
from cgq.formula.floating import Floating
from cgq.formula.interpreter import FormulaError
from cgq.formula.judge import Judge
from cgq.formula.values import NotRational, Undecided, Value, is_exact, length
from cgq.weights.doubles.detection import is_short, moments_in_doubles, works_in_doubles
from cgq.weights.doubles.rays import place_of, rays_between
from cgq.weights.named.formulas import truncate_density
from cgq.weights.named.frozen import UnlistedLaw
from cgq.weights.spec import DoubleFunction, Weight, WeightSpec, real
lazy from cgq.weights.doubles.function_weight import from_function

_GUARD = 64
"""cgq cannot see inside a function, so it allows this many bits for cancellation there."""
_DOUBLES_IN_DISGUISE = (
    "the moment function seems to return doubles made into gmpy2's numbers. They are taken as exact, so if they were "
    "rounded, few digits of this table are right. Use gmpy2's functions throughout, or pass the values as a list."
)


def _value(
    function: Callable[[Any], Any], argument: int | mpq | mpfr, arithmetic: Arithmetic, extra_bits: int = 0
) -> Value:
    """Call a user's function under the arithmetic's precision, and again far above it.

    A function that rounds a small term away does so alike at two levels. The second call shows
    that as an error, for which the evaluator raises the precision.
    """
    if not isinstance(arithmetic, Floating):
        result = _call(function, argument, 53 + _GUARD)
        if is_exact(result):
            return result
        raise NotRational
    bits = arithmetic.rounding.bits + _GUARD + extra_bits
    if is_exact(result := _call(function, argument, bits)):
        return result
    deeper = mpfr(_call(function, argument, deep := 2 * bits + ZERO_DEPTH), deep)
    if gmpy2.is_infinite(deeper):
        return arithmetic.rounding.overflow(gmpy2.sign(deeper))
    if gmpy2.is_infinite(result):
        raise Undecided
    error = ROUGH.add(ROUGH.abs(ROUGH.sub(deeper, result)), ROUGH.div_2exp(ROUGH.abs(deeper), bits))
    return arithmetic.rounding.result(mpfr(deeper, bits), error)


def _call(function: Callable[[Any], Any], argument: int | mpq | mpfr, bits: int) -> mpq | mpfr:
    """Return the function's result: a rational if it is exact, else a number of `bits` bits."""
    with gmpy2.context(precision=bits):
        try:
            result = function(mpfr(argument) if is_exact(argument) else argument)
        except (ZeroDivisionError, OverflowError) as error:
            fault = FormulaError(f"the function raised {error!r} at {argument}.")
            fault.out_of_range = isinstance(error, OverflowError)
            raise fault from error
    if isinstance(result, numbers.Rational):
        return mpq(int(result.numerator), int(result.denominator))
    if isinstance(result, mpfr) and not gmpy2.is_finite(result):
        if gmpy2.is_infinite(result) and not isinstance(argument, int):
            return result
        fault = FormulaError(f"the function returned {result} at {argument}.")
        # Far from 1, a NaN is likely to be inf / inf or 0 * inf, rather than a gap in the function's domain.
        fault.out_of_range = not isinstance(argument, int) and not 1e-8 < abs(float(argument)) < 1e4
        raise fault
    if isinstance(result, mpfr) and result.precision >= bits:
        return result
    if isinstance(result, (float, mpfr)) and gmpy2.is_finite(result) and is_short(result):
        return mpq(result)
    if isinstance(result, float) and not gmpy2.is_finite(result):
        raise InputError(f"the function returned {result} at {float(argument):.8g}.\nGive it a finite value there.")
    way_out = "pass rounded values as a list" if isinstance(argument, int) else "give a formula"
    raise InputError(
        f"the function returned a {type(result).__name__}, whose precision cgq cannot raise.\n"
        "Return an int, a Fraction, or a number made by gmpy2's functions (gmpy2.exp, not math.exp); "
        f"or {way_out}."
    )


def from_moment_function(function: Callable[[int], Any]) -> Weight:
    def moments(arithmetic: Arithmetic, count: int) -> list[Value]:
        return [_value(function, r, arithmetic) for r in range(count)]

    measure = Measure("the moment function", WHOLE_LINE, ClosedForms(moments))
    return Weight("moment", measure, warnings=(_DOUBLES_IN_DISGUISE,) * moments_in_doubles(function))


def curve_of(function: Callable[[mpfr], Any]) -> Curve:
    def curve(arithmetic: Arithmetic, x: Value) -> Value:
        if not isinstance(arithmetic, Floating):
            raise NotRational
        # Near a break or 0 the function may cancel, as 1 - x*x does; more bits cover that.
        if is_exact(x):
            return _value(function, x, arithmetic, length(x))
        assert isinstance(x, Estimate)
        closeness = max(0, x.value.precision - arithmetic.rounding.bits) + min(abs(gmpy2.get_exp(x.value)), 1 << 12)
        return _value(function, x.value, arithmetic, 2 * closeness)

    return curve


def from_density_function(
    function: Callable[[Any], Any], source: str, spec: WeightSpec, breaks: tuple[Real, ...]
) -> Weight:
    """Return the Weight of `density`, `log_density` or a law of scipy's. Only the first may follow the precision."""
    label = f"the {source} function"
    if source == "density" and not _density_in_doubles(function, spec, breaks):
        measure = Measure(label, WHOLE_LINE, density=Density(curve_of(function), breaks), points=math.inf)
        weight = Weight(source, measure)
        return weight._replace(truncate=partial(truncate_density, weight))
    in_doubles = DoubleFunction(function, in_logs=source != "density")
    if not isinstance(function, UnlistedLaw):
        return from_function(in_doubles, source, label, breaks, WHOLE_LINE)
    low, high, *median = (real(x, "scipy's law", infinite=True) for x in function.landmarks)
    label, support = f"the logpdf of {function.name}", Support(Point(low), Point(high), Judge())
    return from_function(in_doubles, function.name, label, (*median, *breaks), support)._replace(probability=True)


def _density_in_doubles(function: Callable[[Any], Any], spec: WeightSpec, breaks: tuple[Real, ...]) -> bool:
    """Test it on the support, in its own x."""
    assert spec.support is not None
    loc, scale = (place_of(real(*pair)) for pair in ((spec.loc or 0, "--loc"), (spec.scale or 1, "--scale")))
    if not (isinstance(loc, mpq) and isinstance(scale, mpq) and scale):  # 0 is refused when it is applied
        return False
    ends = (place_of(real(end, "--support", infinite=True)) for end in spec.support)
    low, high = sorted((end - loc) / scale if isinstance(end, mpq) else end * (1 if scale > 0 else -1) for end in ends)
    return float(low) < float(high) and works_in_doubles(
        function, rays_between(low, high, map(place_of, breaks)), is_weight=True
    )
