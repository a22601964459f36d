"""Random densities, each a sum of pieces with known moments, in several equal spellings."""

import random
from decimal import Decimal
from functools import cache
from typing import NamedTuple

import mpmath as mp
from known_moments import expansion
from reference import number

LINE, HALF = ("-inf", "inf"), ("0", "inf")
LARGEST_N = 12


class Piece(NamedTuple):
    spellings: list
    moment: object


class Case(NamedTuple):
    spellings: list
    support: tuple
    n: int
    moment: object
    """The moment of an order, at mpmath's current precision."""


def _decimal(rng, low, high):
    return Decimal(rng.randint(round(100 * low), round(100 * high))) / 100


def _size(rng, least, most):
    """Return a number of two digits between two powers of ten."""
    return Decimal(rng.randint(10, 99)).scaleb(rng.randint(least, most - 1) - 1)


def _centre_and_width(rng):
    """Return an ordinary bump's, a narrow one's or a far one's."""
    kind = rng.choice(("ordinary", "ordinary", "narrow", "far"))
    centre = rng.choice((-1, 1)) * _size(rng, 2, 7) if kind == "far" else _decimal(rng, -9, 9)
    return centre, _size(rng, -7, -1) if kind == "narrow" else _size(rng, -1, 1)


def _placed(centre, width, moment):
    return lambda r: number(width) * expansion(r, number(centre), number(width), moment)


def _even(moment):
    return lambda j: 0 if j % 2 else moment(mp.mpf(j))


def gaussian(rng, _):
    c, s = _centre_and_width(rng)
    z, expanded = f"((x-({c}))/{s})", f"(x^2-({2 * c})*x+{c * c})/{s * s}"
    spellings = [f"exp(-{z}^2)", f"e^(-{expanded})", f"1/exp({z}*{z})", f"sqrt(exp(-2*{z}^2))"]
    spellings += [f"2^(-{expanded}/log(2))", f"exp(-{z}^2/2)^2", f"(1+expm1(-{z}^2))"]
    return Piece(spellings, _placed(c, s, _even(lambda j: mp.gamma((j + 1) / 2))))


def logistic(rng, _):
    c, s = _centre_and_width(rng)
    z = f"((x-({c}))/{s})"
    spellings = [f"sech({z}/2)^2/4", f"exp({z})/(1+exp({z}))^2", f"(1-tanh({z}/2)^2)/4", f"1/(2+2*cosh({z}))"]
    return Piece(spellings, _placed(c, s, _even(lambda j: 2 * mp.factorial(j) * mp.altzeta(j))))


def laplace(rng, _):
    c, s = _centre_and_width(rng)
    z = f"((x-({c}))/{s})"
    spellings = [f"exp(-abs({z}))", f"exp(-sqrt({z}^2))", f"min(exp({z}), exp(-{z}))", f"exp(-{z}*sign({z}))"]
    spellings += [f"(exp({z}) if x < {c} else exp(-{z}))"]
    return Piece(spellings, _placed(c, s, _even(lambda j: 2 * mp.factorial(j))))


def skewed(rng, _):
    (c, s), a = _centre_and_width(rng), _decimal(rng, 0.5, 4)
    z = f"((x-({c}))/{s})"

    def moment(j):  # the odd ones by parts
        if j % 2 == 0:
            return mp.gamma(mp.mpf(j + 1) / 2)
        k, slope = j // 2, number(a)
        terms = (mp.gamma(i + mp.mpf(0.5)) / mp.factorial(i) / (1 + slope**2) ** (i + 0.5) for i in range(k + 1))
        return slope * mp.factorial(k) * mp.fsum(terms) / mp.sqrt(mp.pi)

    factors = [f"(1+erf({a}*{z}))", f"erfc(-{a}*{z})", f"(2-erfc({a}*{z}))"]
    return Piece([f"exp(-{z}^2)*{factor}" for factor in factors], _placed(c, s, moment))


def student(rng, _):
    (c, s), p = _centre_and_width(rng), LARGEST_N + _decimal(rng, 1, 9)
    z = f"((x-({c}))/{s})"
    spellings = [f"(1+{z}^2)^-{p}", f"exp(-{p}*log1p({z}^2))", f"1/hypot(1, {z})^{2 * p}"]
    return Piece(spellings, _placed(c, s, _even(lambda j: mp.beta((j + 1) / 2, number(p) - (j + 1) / 2))))


def gamma(rng, _):
    a, b = _decimal(rng, -0.9, 4), _size(rng, -2, 3)
    spellings = [f"x^({a})*exp(-{b}*x)", f"exp(({a})*log(x)-{b}*x)", f"x^({a})/e^({b}*x)"]
    return Piece(spellings, lambda r: mp.gamma(r + number(a) + 1) / number(b) ** (r + number(a) + 1))


def narrow_gamma(rng, _):
    a, c = _size(rng, 2, 7), _size(rng, -1, 3)
    spellings = [f"exp({a}*(1+log(x/{c})-x/{c}))", f"(x/{c}*exp(1-x/{c}))^{a}", f"(x/{c})^{a}*exp({a}-{a}*x/{c})"]

    def moment(r):
        shape = number(a)
        return number(c) ** (r + 1) * mp.exp(shape + mp.loggamma(shape + r + 1) - (shape + r + 1) * mp.log(shape))

    return Piece(spellings, moment)


def lognormal(rng, _):
    c, s = _size(rng, -2, 3), _size(rng, -5, 0)
    spellings = [f"exp(-(log(x/{c})/{s})^2)", f"(x/{c})^(-log(x/{c})/{s * s})", f"e^(-(ln(x)-ln({c}))^2/{s * s})"]
    return Piece(
        spellings, lambda r: number(c) ** (r + 1) * number(s) * mp.sqrt(mp.pi) * mp.exp(((r + 1) * number(s)) ** 2 / 4)
    )


def log_sech(rng, _):
    c, k = _size(rng, -1, 2), 2 * LARGEST_N + _size(rng, 1, 5)
    spellings = [f"sech({k}*log(x/{c}))", f"2/((x/{c})^{k}+({c}/x)^{k})", f"1/cosh({k}*(log(x)-log({c})))"]
    return Piece(
        spellings, lambda r: number(c) ** (r + 1) * mp.pi / number(k) * mp.sec(mp.pi * (r + 1) / number(2 * k))
    )


def thermal(rng, _):
    a, b = _decimal(rng, 0.5, 3), _size(rng, -1, 3)
    factors = [f"/expm1({b}*x)", f"/(exp({b}*x)-1)", f"*(coth({b}*x/2)-1)/2", f"*exp(-{b}*x)/(1-exp(-{b}*x))"]

    def moment(r):
        order = r + number(a) + 1
        return mp.gamma(order) * mp.zeta(order) / number(b) ** order

    return Piece([f"x^{a}{factor}" for factor in factors], moment)


def _window(rng, support):
    """Return the centre and the half-width, perhaps very small, of an interval inside the support."""
    low, high = (float(max(-9, min(9, float(end)))) for end in support)
    return _decimal(rng, low + 0.4, high - 0.4), rng.choice((_decimal(rng, 0.05, 0.35), _size(rng, -8, -2)))


def box(rng, support):
    c, s = _window(rng, support)
    spellings = [f"(abs(x-({c})) < {s})", f"({c - s} < x < {c + s})", f"(sign(x-({c - s}))-sign(x-({c + s})))/2"]
    spellings += [f"(x^2-({2 * c})*x+{c * c} <= {s * s})", f"(floor((x-({c - s}))/{2 * s}) == 0)"]
    return Piece(spellings, _placed(c, s, _even(lambda j: 2 / (j + 1))))


def tent(rng, support):
    c, s = _window(rng, support)
    z = f"((x-({c}))/{s})"
    spellings = [f"max(0, 1-abs({z}))", f"max(0, min(1-{z}, 1+{z}))", f"(1-min(1, abs({z})))"]
    return Piece(spellings, _placed(c, s, _even(lambda j: 2 / ((j + 1) * (j + 2)))))


def cusp(rng, support):
    (c, s), p = _window(rng, support), _decimal(rng, 0.1, 0.9)
    z = f"((x-({c}))/{s})"
    powers = [f"abs({z})^-{p}", f"({z}^2)^(-{p}/2)", f"exp(-{p}*log(abs({z})))"]
    spellings = [f"({power} if abs({z}) < 1 else 0)" for power in powers]
    return Piece(spellings, _placed(c, s, _even(lambda j: 2 / (j + 1 - number(p)))))


def beta(rng, support):
    (low, high), a, b = map(Decimal, support), _decimal(rng, -0.9, 3), _decimal(rng, -0.9, 3)
    z = f"((x-({low}))/{high - low})"
    spellings = [f"{z}^({a})*(1-{z})^({b})", f"exp(({a})*log({z})+({b})*log1p(-{z}))"]
    return Piece(spellings, _placed(low, high - low, lambda j: mp.beta(j + number(a) + 1, number(b) + 1)))


def logarithm(rng, support):
    (low, high), k = map(Decimal, support), rng.randint(1, 3)
    z = f"((x-({low}))/{high - low})"
    spellings = [f"(-log({z}))^{k}", f"log(1/{z})^{k}", f"abs(log({z}))^{k}"]
    return Piece(spellings, _placed(low, high - low, lambda j: mp.factorial(k) / mp.mpf(j + 1) ** (k + 1)))


def stairs(rng, support):
    (low, high), m = map(Decimal, support), rng.randint(2, 9)
    z = f"((x-({low}))*{m}/{high - low})"
    spellings = [f"ceil({z})", f"(1+floor({z}))", f"(1+{z}-{z}%1)", f"sum({z} > k for k in range({m}))"]

    def moment(j):
        return mp.fsum(1 - (mp.mpf(k) / m) ** (j + 1) for k in range(m)) / (j + 1)

    return Piece(spellings, _placed(low, high - low, moment))


_ANYWHERE = (box, tent, cusp)
_PIECES = {
    LINE: (gaussian, gaussian, gaussian, logistic, laplace, skewed, student, *_ANYWHERE),
    HALF: (gamma, gamma, narrow_gamma, lognormal, log_sech, thermal, *_ANYWHERE),
    None: (beta, beta, logarithm, stairs, *_ANYWHERE),
}


def random_case(seed, spellings=3):
    """Return a sum of one to three pieces, of which the later ones may be very low."""
    rng = random.Random(seed)
    kind, start = rng.choice((LINE, HALF, None)), _decimal(rng, -3, 2)
    support = kind or (str(start), str(start + _decimal(rng, 1, 6)))
    pieces = [rng.choice(_PIECES[kind])(rng, support) for _ in range(rng.randint(1, 3))]
    heights = [_size(rng, -14, 0) if k and rng.random() < 0.3 else _size(rng, -1, 1) for k in range(len(pieces))]
    for piece in pieces:
        rng.shuffle(piece.spellings)
    texts = [
        " + ".join(f"{h}*{piece.spellings[k % len(piece.spellings)]}" for h, piece in zip(heights, pieces))
        for k in range(spellings)
    ]

    @cache
    def moment(r, bits):
        return mp.fsum(number(height) * piece.moment(r) for height, piece in zip(heights, pieces))

    return Case(texts, support, rng.choice((1, 2, 3, 4, 5, 6, 8, LARGEST_N)), lambda r: moment(int(r), mp.mp.prec))
