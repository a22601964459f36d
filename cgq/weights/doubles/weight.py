"""The Weight of a density function that works in doubles."""

import math
from bisect import bisect
from collections.abc import Callable, Sequence
from random import Random
from typing import Any

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.measure import WHOLE_LINE, ClosedForms, Density, Measure, Rounded, Series, Support
from cgq.errors import AccuracyError, InputError, NoRuleError
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Arithmetic, Curve, Real
from cgq.formula.estimate import Estimate
from cgq.formula.interpreter import FormulaError
from cgq.formula.judge import Judge
from cgq.formula.values import ZERO, Value, is_exact
from cgq.weights.doubles import scan
from cgq.weights.doubles.detection import works_in_doubles
from cgq.weights.doubles.moments import Moments
from cgq.weights.doubles.pieces import Fitter, Piece
from cgq.weights.doubles.scan import NEGLIGIBLE, Samples, Side
from cgq.weights.spec import Scalar, Weight, WeightSpec, real

_LABEL = "the density function"
_WARNING = (
    f"{_LABEL} works in doubles, so it is rounded input: trust no more than reliable_digits of this table. "
    "cgq has only samples of it, which could miss a narrow peak; give any in breaks. A formula has neither limit."
)
_FITTING_BITS = 128
_DIGITS = 15
_TAIL_MARGIN = 256
"""A tail that is cut off counts as an error of this many times its mass, for the moments that barely converge."""
_BARELY = 0.01
"""A moment whose integrand falls no faster than x^-(1 + this) counts as infinite."""


def if_in_doubles(function: Callable[[Any], Any], spec: WeightSpec, breaks: Sequence[Real]) -> Weight | None:
    """Return a density function's Weight, unless it can follow gmpy2's precision."""
    if (ends := _standard_ends(spec)) is None:
        return None
    sides = scan.sides(float(ends[0]), float(ends[1]), [float(approximate(place)) for place in breaks])
    return _fitted(function, sides, ends) if works_in_doubles(function, sides) else None


def _standard_ends(spec: WeightSpec) -> list[mpfr] | None:
    """Return the support in the function's own x, if doubles can tell its ends apart."""

    def number(value: Scalar, flag: str) -> mpfr:
        return approximate(real(value, flag, infinite=flag == "--support"), _FITTING_BITS)

    assert spec.support is not None
    loc, scale = number(spec.loc or 0, "--loc"), number(1 if spec.scale is None else spec.scale, "--scale")
    with gmpy2.context(precision=_FITTING_BITS):
        ends = sorted((number(end, "--support") - loc) / scale for end in spec.support)
    return ends if scale and float(ends[0]) < float(ends[1]) else None


def _with_slips(piece: Piece, ends: Sequence[mpfr]) -> Piece:
    """Count as an error the mass between an end of the support and the double that stands for it."""
    slip = sum(float(abs(end - float(end))) for end in ends if abs(float(end)) in (abs(piece.low), abs(piece.high)))
    height = float(sum(map(abs, piece.coefficients)))
    return piece._replace(error=piece.error + height * slip / (piece.high - piece.low)) if slip else piece


def _fitted(function: Callable[[float], Any], sides: Sequence[Side], ends: Sequence[mpfr]) -> Weight:
    samples = Samples(function)
    with gmpy2.context(precision=_FITTING_BITS), scan.quietly():
        look = _first_look_with_mass(samples, sides)
        even = _is_even(samples, sides)
        pieces, finite = _fit(samples, [side for side in sides if not even or side.at(side.extent / 2) > 0], look)
        _check(samples, sides, pieces)
        pieces = [_with_slips(piece, ends) for piece in pieces]
    moments = Moments(pieces)

    def perturbed(seed: int) -> ClosedForms:
        chance = Random(seed)  # the first trial moves every piece one way, as a wrong constant factor would
        moved = [(piece, chance.choice((-1, 1)) if seed else 1) for piece in pieces]
        errors = Moments([piece._replace(coefficients=(mpfr(way * piece.error, 53),)) for piece, way in moved])
        return ClosedForms(_total([moments, errors], even))

    closed = ClosedForms(_total([moments], even), rounded=Rounded(_DIGITS, perturbed))

    def on(support: Support, judge: Judge | None = None) -> Weight:
        measure = Measure(_LABEL, support, closed, Density(_curve(samples)), math.inf, finite)
        return Weight("density", measure, warnings=(_WARNING,), truncate=on)

    return on(WHOLE_LINE)


def _first_look_with_mass(samples: Samples, sides: Sequence[Side]) -> int:
    for look in scan.LOOKS[1:]:
        samples.fetch(places := [x for side in sides for x in side.places(look)])
        if sum(map(samples.has_mass, places)):
            return look
    _check_sign(samples)
    if samples.faults and not any(value is not None for value in samples.values.values()):
        raise scan.failure(samples, next(iter(samples.faults)))
    raise NoRuleError(f"{_LABEL} is zero at every point tried.\nCheck the support, or give its peak in breaks.")


def _is_even(samples: Samples, sides: Sequence[Side]) -> bool:
    if {side._replace(start=-side.start, direction=-side.direction) for side in sides} != set(sides):
        return False
    pairs = [(value, samples(-x)) for x, value in list(samples.values.items())]
    known = [(one, other) for one, other in pairs if one is not None and other is not None]
    return any(map(any, known)) and all(math.isclose(*pair, rel_tol=2**-49, abs_tol=scan.TINY) for pair in known)


def _fit(samples: Samples, sides: Sequence[Side], look: int) -> tuple[list[Piece], int | None]:
    """Return the pieces, and how many moments are finite if the tails show that not all are."""
    knots, cut_off, finite = {side.start for side in sides}, [], []
    for side in sides:
        places, reach = list(side.places(look)), side.extent
        if (peak := samples.peak(side, places)) is None:
            continue
        if math.isinf(reach):
            reach, height, power, steady = scan.tail(samples, side, places, peak)
            ends = sorted((side.at(reach), side.at(reach * (1 + 4 / max(power, 1)))))
            cut_off += [Piece(ends[0], ends[1], (), _TAIL_MARGIN * height)] if ends[0] < ends[1] else []
            finite += [max(0, math.ceil(power - 1 - _BARELY))] if steady else []
        octaves = range(math.floor(math.log2(peak)) - 2, math.ceil(math.log2(reach * 0.9)))
        knots.update(map(side.at, (*(2.0**k for k in octaves), reach)))
    if 0 in finite:
        raise NoRuleError(f"{_LABEL} is not integrable: its tail falls too slowly.\nCorrect it, or its support.")
    return Fitter(samples, {side.start for side in sides}).pieces(sorted(knots)) + cut_off, min(finite, default=None)


def _check_sign(samples: Samples) -> None:
    known = {x: value for x, value in samples.values.items() if value is not None}
    heights = sorted(value for value in known.values() if value > 0)
    # The greatest value may lie beside a pole, so a middling one among the greater sets the scale.
    if known and known[x := min(known, key=known.__getitem__)] < -NEGLIGIBLE * (heights or [0])[len(heights) * 3 // 4]:
        raise NoRuleError(f"{_LABEL} is negative at {x}.\nCorrect it, or its support.")


def _check(samples: Samples, sides: Sequence[Side], pieces: Sequence[Piece]) -> None:
    """Refuse a function that is negative, that fails where it may matter, or that the pieces do not follow."""
    _check_sign(samples)
    mass = sum(float(piece.coefficients[0]) * (piece.high - piece.low) for piece in pieces if piece.coefficients)
    good = sorted(x for x, value in samples.values.items() if value is not None)
    for x in samples.faults:
        if (index := bisect(good, x)) in (0, len(good)):  # beyond the last value, up to an end
            outer = sides[0] if index == 0 else sides[-1]
            beside = [good[min(index, len(good) - 1)]]
            width = abs(outer.start - beside[0]) if outer.direction == (1 if index == 0 else -1) else 0
        else:
            beside = good[index - 1 : index + 1]
            width = beside[1] - beside[0]
        if width * max(samples(place) or 0 for place in beside) > math.sqrt(NEGLIGIBLE) * mass:
            raise scan.failure(samples, x)
    worst = max(pieces, key=lambda piece: piece.error * (piece.high - piece.low))
    if not sum(piece.error * (piece.high - piece.low) for piece in pieces) < mass / 10:
        raise AccuracyError(
            f"{_LABEL} is too rough to integrate in doubles near {worst.low}.\n"
            "Give any singularity there in breaks, or give the density as a formula."
        )


def _total(parts: Sequence[Moments], mirrored: bool) -> Series:
    def series(arithmetic: Arithmetic, count: int) -> list[Value]:
        sums = [sum(terms, ZERO) for terms in zip(*(part(arithmetic, count) for part in parts))]
        return [ZERO if r % 2 else 2 * half for r, half in enumerate(sums)] if mirrored else sums

    return series


def _curve(samples: Samples) -> Curve:
    """Return the function itself, for scaled weights and pictures."""

    def height(arithmetic: Arithmetic, x: Value) -> Value:
        if not (is_exact(x) or isinstance(x, Estimate)):  # a whole stretch, as when a survey begins
            raise InputError(
                f"{_LABEL} works in doubles, so it cannot be sampled to more digits.\n"
                "Use --method auto; and unless --times is a polynomial, put that factor inside the function."
            )
        with scan.quietly():
            value = samples(place := float(x if is_exact(x) else x.value))
        if value is None:
            raise FormulaError(f"the function {samples.faults[place]} at {place}.")
        return mpq(value)

    return height
