"""Primitives in balls, where FLINT's own method is missing, slow or too wide. Each has the name of its function."""

from collections.abc import Sequence

from flint import acb, arb, ctx, fmpq
from gmpy2 import mpq

from cgq.formula.arb import Argument, as_ball
from cgq.formula.values import is_exact, is_integer

SPARE_BITS = 24
"""A first try has this many more bits than are wanted, which is enough unless a series cancels."""
_MOST_TERMS = 1 << 18
"""Of a series, which then takes a few tenths of a second."""
_NEAR_ONE = 2.0**-64
"""Nearer to 1 than this, FLINT's hyp2f1 can take minutes."""
_LARGEST_FACTORIAL = 20_000
"""Up to here, gamma of a whole or half-whole number is far faster from the fraction than from its ball."""
_ERFC_ONLY_BOUNDED = 1000
"""Far beyond this, FLINT gives only a bound on erfc."""


def _as_half_integer(x: Argument) -> fmpq | None:
    if is_exact(x) and x.denominator <= 2 and 0 < x < _LARGEST_FACTORIAL:
        return fmpq(int(x.numerator), int(x.denominator))
    return None


def gamma(x: Argument) -> arb:
    return as_ball(x).gamma() if (half := _as_half_integer(x)) is None else arb.gamma_fmpq(half)


def lgamma(x: Argument) -> arb:
    return as_ball(x).lgamma() if (half := _as_half_integer(x)) is None else arb.gamma_fmpq(half).log()


def li2(x: Argument) -> arb:
    return as_ball(x).polylog(2)


def erfcx(x: Argument) -> arb:
    z = as_ball(x)
    return (z * z).hypgeom_u(0.5, 0.5) / arb.const_sqrt_pi() if z > _ERFC_ONLY_BOUNDED else (z * z).exp() * z.erfc()


def betainc(a: Argument, b: Argument, x: Argument) -> arb:
    return _beta(as_ball(a), as_ball(b), as_ball(x), as_ball(1 - x))


def besselk(order: Argument, x: Argument) -> arb:
    """Short of its asymptotic range the series cancels, and without bits to spare FLINT turns to a slow quadrature."""
    z = as_ball(x)
    if not 1 < z < ctx.prec // 2:
        return z.bessel_k(as_ball(order))
    ends = [z] if z.is_exact() else [z.lower(), z.upper()]  # K falls, and the series would magnify a radius
    # The series loses exp(2 z), some 3 bits for each unit of z. Twice that keeps FLINT from the quadrature.
    with ctx.workprec(ctx.prec + int(6 * float(z))):
        values = [end.bessel_k(as_ball(order)) for end in ends]
    return values[0].union(values[-1])


def _whole(*terms: Argument) -> bool:
    """Tell whether a sum of rationals is a whole number, which a sum of their balls cannot show."""
    return all(map(is_exact, terms)) and is_integer(sum(terms, mpq(0)))


def hyp2f1(a: Argument, b: Argument, c: Argument, x: Argument) -> arb:
    """FLINT's real function can take minutes, and so can its complex one very near 1."""
    z, rest = as_ball(x), as_ball(1 - x)
    if not rest > 0:
        return arb.nan()
    if rest < _NEAR_ONE:  # Pfaff's transformation
        other = c - b if is_exact(b) and is_exact(c) else as_ball(c) - as_ball(b)
        return rest ** -as_ball(a) * hyp2f1(a, other, c, -z / rest)
    whole = {"ab": _whole(a, -b), "ac": _whole(a, -c), "bc": _whole(b, -c), "abc": _whole(a, b, -c)}
    return acb(z).hypgeom_2f1(as_ball(a), as_ball(b), as_ball(c), **whole).real


def ellipe(m: Argument) -> arb:
    return acb(as_ball(m)).elliptic_e().real if as_ball(m) < 1 else arb.nan()


def qnorm(p: Argument) -> arb:
    upper = as_ball(p) > 0.5
    return (2 * as_ball(1 - p if upper else p)).erfcinv() * arb(2).sqrt() * (1 if upper else -1)


def _series(upper: Sequence[arb], lower: arb, x: arb, most: int) -> tuple[arb, int]:
    """Sum a hypergeometric series of positive terms, with more and more of them. Return it and their number."""
    terms, previous = ctx.prec, arb.nan()
    while True:
        total = acb(x).hypgeom([*upper], [lower], n=terms).real
        settled = total.rel_accuracy_bits() > ctx.prec - SPARE_BITS or 2 * total.rad() > previous.rad()
        if terms >= most or (settled and total > 0):
            return total, terms
        terms, previous = 2 * terms, total


def gamma_lower(a: Argument, x: Argument) -> arb:
    """FLINT's own cancels for a large shape, where this series does not (DLMF 8.5.1)."""
    shape, z = as_ball(a), as_ball(x)
    if not 0 < z < 2 * shape:
        return z.gamma_lower(shape)
    return (shape * z.log() - z).exp() / shape * _series([arb(1)], shape + 1, z, _MOST_TERMS)[0]


def _beta(p: arb, q: arb, x: arb, rest: arb) -> arb:
    """Return I_x(p, q), where rest = 1 - x (DLMF 8.17.8).

    The series is slow above the mean, or near 1. That of the complement is quick there, but may cancel.
    """
    front = (p * x.log() + q * rest.log() + (p + q).lgamma() - p.lgamma() - q.lgamma()).exp()
    best, most = arb.nan(), _MOST_TERMS
    direct_first = x < 0.5 if (p + q) * x.min(rest) < ctx.prec else x * (p + q) < p
    for direct in (direct_first, not direct_first):
        shape, z = (p, x) if direct else (q, rest)
        total, terms = _series([p + q, arb(1)], shape + 1, z, most)
        value = front * total / shape if direct else 1 - front * total / shape
        if value.is_finite() and not value.rad() > best.rad():
            best = value
        most = min(most, 16 * terms)  # beyond that, more bits for the first series are cheaper
        if best.rel_accuracy_bits() > ctx.prec // 2 or z * most < ctx.prec:  # the other's terms fall as (1 - z)^k
            break
    return best


def stdtr(df: Argument, x: Argument) -> arb:
    t, nu, half = as_ball(x), as_ball(df), arb(0.5)
    if t.contains(0):  # the density is below 1/2
        return arb(half, t.abs_upper() / 2)
    square = t * t
    if square > 4 * ctx.prec:
        tail = _student_tail(nu / 2, nu / square)
    else:
        tail = _beta(nu / 2, half, nu / (nu + square), square / (nu + square)) / 2
    return tail if t < 0 else 1 - tail


def _student_tail(a: arb, y: arb) -> arb:
    """Return the tail beyond a large t, from a = df / 2 and y = df / t^2 (DLMF 8.17.9).

    The series is the mean of 1 / (1 + y B) for a beta variable B, so its error is less than the next term.
    """
    total, term = arb(0), arb(1)
    for k in range(ctx.prec):
        total, term = total + term, -term * y * (k + 0.5) / (a + 1 + k)
        if abs(term) < arb((1, -ctx.prec)):
            break
    front = ((a + 0.5).lgamma() - (a + 1).lgamma() - a * (1 / y).log1p()).exp() * ((1 + y) / arb.pi()).sqrt()
    return front * (total + arb(0, term.abs_upper())) / 2
