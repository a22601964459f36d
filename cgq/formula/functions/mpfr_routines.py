"""Special functions where MPFR's own are missing, or too slow for thousands of moments."""

import math
from collections.abc import Callable
from functools import cached_property
from operator import mul

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.formula.estimate import EXACT, ROUGH, Estimate, Estimating, Huge, Rounding
from cgq.formula.functions.record import Function, call
from cgq.formula.values import OutOfRange, Value, length
lazy from cgq.formula.functions.rational_gamma import rational_gamma

_GUARD = 64
"""Covers the rounding errors of a walk of 20,000 steps, with 32 bits to spare."""
_LONGEST_STEP = 24
"""An earlier argument is looked for this far back, which covers a formula such as gamma(24*r + 1/3)."""
_FACTORIAL_PER_BIT = 30
"""Up to this argument for each bit of precision, an exact factorial is quicker than MPFR's series."""
_SERIES_FROM = 5000
"""From this many bits, `rational_gamma` is quicker than MPFR for an argument below the number of bits."""
_SHORT_RATIONAL = 256
"""Its time also grows with the bits of the argument."""
_MOST_TERMS = 300_000
"""Of a series or continued fraction, which then takes some tenths of a second."""
_LARGEST_STEPPED = 1 << 24
"""Gamma of this is still within MPFR's range, which ends near gamma(4.5e7)."""


class Stepped:
    """The `estimate` of gamma, lgamma or zeta: by `_Steps` at a positive rational, and `otherwise` elsewhere."""

    def __init__(self, otherwise: Callable[..., Value]) -> None:
        self.otherwise = otherwise

    def __call__(self, function: Function, arithmetic: Estimating, s: Value) -> Value:
        if not (isinstance(s, mpq) and 0 < s < _LARGEST_STEPPED):
            return self.otherwise(function, arithmetic, s)
        steps: _Steps | None = arithmetic.memo.get(_Steps)
        if steps is None:
            steps = arithmetic.memo[_Steps] = _Steps(arithmetic.rounding)
        return steps.value(function.name, s)


class _Steps:
    """gamma, lgamma and zeta at rationals that differ by whole numbers.

    A moment formula asks for s, s + 1, s + 2, ... At 5,000 bits MPFR takes 30 ms for each
    lgamma and 800 ms for each zeta; a step from the previous argument takes under 1 ms.
    """

    def __init__(self, rounding: Rounding) -> None:
        self._rounding = rounding
        self._wide = rounding.bits + _GUARD
        self._context = gmpy2.context(precision=self._wide)
        self._absolute_error = ROUGH.exp2(-rounding.bits - _GUARD // 2)
        self._known: dict[str, dict[mpq, mpfr]] = {"gamma": {}, "lgamma": {}}
        self._eta_terms: dict[mpq, tuple[mpq, list[mpfr]]] = {}

    def value(self, name: str, s: mpq) -> Value:
        with self._context.copy():
            wide = self._zeta(s) if name == "zeta" else self._gamma(name, s)
        if gmpy2.is_infinite(wide):
            return self._rounding.overflow(1)
        # lgamma is a sum, so near its zeros its error is absolute.
        radius = self._absolute_error if name == "lgamma" else EXACT
        value = self._rounding.context.plus(wide)
        return Estimate(self._rounding, value, ROUGH.fma(ROUGH.abs(value), self._rounding.unit, radius))

    def _gamma(self, name: str, s: mpq) -> mpfr:
        known, logarithm = self._known[name], name == "lgamma"
        factor, start = mpq(1), s
        for _ in range(_LONGEST_STEP):
            if (start := start - 1) <= 0:
                break
            factor *= start
            if (below := known.get(start)) is not None:
                value = known[s] = below + gmpy2.log(factor) if logarithm else below * factor
                return value
        if s.denominator <= 2 and s < _FACTORIAL_PER_BIT * self._wide:
            whole = int(s)
            if s.denominator == 1:
                value = mpfr(gmpy2.fac(whole - 1))
            else:
                value = gmpy2.sqrt(gmpy2.const_pi()) * gmpy2.double_fac(max(2 * whole - 1, 0)) / 2**whole
            known[s] = gmpy2.log(value) if logarithm else value
        elif self._wide > _SERIES_FROM and s < self._wide and length(s) < _SHORT_RATIONAL:
            value = rational_gamma(s)
            known[s] = gmpy2.log(value) if logarithm else value
        else:
            known[s] = gmpy2.lngamma(mpfr(s)) if logarithm else gmpy2.gamma(mpfr(s))
        return known[s]

    @cached_property
    def _eta_weights(self) -> list[mpfr]:
        return _alternating_weights(self._wide)

    def _zeta(self, s: mpq) -> mpfr:
        """Sum the alternating series with the weights of Cohen, Rodriguez Villegas and Zagier."""
        at, terms = self._eta_terms.get(s % 1, (s + 1, []))
        if 0 <= s - at <= _LONGEST_STEP:
            terms = [term / k ** int(s - at) for k, term in enumerate(terms, 1)]
        else:
            terms = list(map(mul, self._eta_weights, _powers(len(self._eta_weights), -mpfr(s))))
        self._eta_terms[s % 1] = (s, terms)
        return -sum(terms) / gmpy2.expm1(mpfr(1 - s) * gmpy2.const_log2())


def _powers(count: int, exponent: mpfr) -> list[mpfr]:
    """Return k^exponent for k = 1..count. Only the primes need a power; the rest are products."""
    factors = {k: p for p in range(2, math.isqrt(count) + 1) for k in range(p * p, count + 1, p)}
    powers = [mpfr(0)]
    for k in range(1, count + 1):
        powers.append(powers[p] * powers[k // p] if (p := factors.get(k)) else mpfr(k) ** exponent)
    return powers[1:]


def _alternating_weights(bits: int) -> list[mpfr]:
    count = math.ceil(bits / math.log2(3 + math.sqrt(8))) + 1
    total = gmpy2.lucasv(6, 1, count) // 2
    b, c, weights = -1, -total, []
    for k in range(count):
        c = b - c
        weights.append(mpfr(c) / total)
        b = 2 * b * (k + count) * (k - count) // ((2 * k + 1) * (k + 1))
    return weights


def incomplete_gamma(_: Function, arithmetic: Estimating, a: Value, x: Value, *, lower: bool) -> Value:
    """Return the integral of t^(a-1) e^-t over (0, x) if `lower`, else over (x, inf).

    A series gives the lower part and a continued fraction the upper. The other part is what remains of
    gamma(a); if that cancels, the radius shows it.
    """
    rounding = arithmetic.rounding
    shape, end = rounding.estimate(a), rounding.estimate(x)
    # The series is quick up to x = a, and the continued fraction once x exceeds a by about the number of bits.
    by_series = end.value < ROUGH.add(max(shape.value, EXACT), rounding.bits)
    with gmpy2.context(precision=rounding.bits + _GUARD):
        if by_series and shape.value <= 0:
            return _by_mpfr(rounding, shape, end)
        total, terms = (_series if by_series else _continued_fraction)(shape.value, end.value)
        spread = terms * (shape.radius / (abs(shape.value) or 1) + end.radius / end.value) + rounding.unit
        factor = Estimate(rounding, total, ROUGH.mul(total, spread))
    part = factor * call(arithmetic, "exp", a * call(arithmetic, "log", end) - end)
    return part if lower == by_series else call(arithmetic, "gamma", a) - part


def _in_normal_tail(x: mpfr, bits: int) -> bool:
    """Tell whether erfc's continued fraction is short. MPFR's series cancels there, and is up to 100 times slower."""
    return bool(x > 5 + math.isqrt(bits // 16))


def _scaled_tail(x: mpfr) -> mpfr:
    return x * _continued_fraction(mpfr(0.5), x * x)[0] / gmpy2.sqrt(gmpy2.const_pi())


def erfcx(_: Function, arithmetic: Estimating, argument: Value) -> Value:
    """Return exp(x^2) erfc(x); in the tail, from the continued fraction of gamma_inc(1/2, x^2)."""
    if isinstance(argument, Huge) and argument.direction > 0:
        return 1 / argument  # which bounds it
    rounding = arithmetic.rounding
    x = rounding.estimate(argument)
    if not _in_normal_tail(x.value, rounding.bits):
        return call(arithmetic, "exp", x * x) * call(arithmetic, "erfc", x)
    with gmpy2.context(precision=rounding.bits + _GUARD):
        value = _scaled_tail(x.value)
        return Estimate(rounding, value, ROUGH.mul(value, x.radius / x.value + rounding.unit))


def error_function(name: str, rounding: Rounding, x: mpfr) -> mpfr:
    """Return erf or erfc, rounded once from a value with guard bits."""
    size, context = gmpy2.context(precision=x.precision).abs(x), rounding.context
    if not _in_normal_tail(size, rounding.bits) or size > 2 * math.isqrt(rounding.bits):  # MPFR is quick again
        return context.erf(x) if name == "erf" else context.erfc(x)
    with gmpy2.context(precision=rounding.bits + _GUARD):
        tail = gmpy2.exp(-size * size) * _scaled_tail(size)
    if name == "erf":
        return context.sub(1, tail) if x > 0 else context.sub(tail, 1)
    return context.plus(tail) if x > 0 else context.sub(2, tail)


def _by_mpfr(rounding: Rounding, a: Estimate, x: Estimate) -> Value:
    value = rounding.context.gamma_inc(a.value, x.value)
    spread = x.radius * (1 + (1 - a.value) / x.value) + a.radius * (1 + abs(gmpy2.log(x.value)))
    return rounding.result(value, ROUGH.mul(value, spread))


def _series(a: mpfr, x: mpfr) -> tuple[mpfr, int]:
    unit = gmpy2.exp2(-gmpy2.get_context().precision)
    total = term = 1 / a
    for k in range(1, _MOST_TERMS):
        term = term * x / (a + k)
        total += term
        if term < unit * total:
            return total, k
    raise OutOfRange("the incomplete gamma function converges too slowly here")


def _continued_fraction(a: mpfr, x: mpfr) -> tuple[mpfr, int]:
    """Evaluate Legendre's continued fraction by Lentz's method."""
    tolerance = gmpy2.exp2(8 - gmpy2.get_context().precision)
    denominator = x + 1 - a
    total = down = 1 / denominator
    up = gmpy2.inf()
    for k in range(1, _MOST_TERMS):
        numerator, denominator = k * (a - k), denominator + 2
        down, up = 1 / (denominator + numerator * down), denominator + numerator / up
        total *= up * down
        if abs(up * down - 1) < tolerance:
            return total, k
    raise OutOfRange("the incomplete gamma function converges too slowly here")
