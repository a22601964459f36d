"""The moments of polynomial pieces, to any precision."""

import math
from collections.abc import Sequence
from operator import mul

import gmpy2
from gmpy2 import mpfr

from cgq.errors import AccuracyError
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.estimate import ROUGH
from cgq.formula.floating import Floating
from cgq.formula.values import NotRational, Value
from cgq.weights.doubles.pieces import Piece

_GUARD = 64
"""For the rounding of the sums, and of the derivatives."""


class Moments:
    """A Series. It keeps its last answer, which serves every level that needs no more bits."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self._pieces = [piece for piece in pieces if any(piece.coefficients)]
        self._bits = 0
        self._known: list[tuple[mpfr, mpfr]] = []

    def __call__(self, arithmetic: Arithmetic, count: int) -> list[Value]:
        if type(arithmetic) is Arithmetic:
            raise NotRational
        if not isinstance(arithmetic, Floating):
            raise AccuracyError(
                "nothing can be proved of a function that works in doubles.\nGive the density as a formula."
            )
        rounding = arithmetic.rounding
        if rounding.bits > self._bits or count > len(self._known):
            self._bits = rounding.bits * 3 // 2
            self._known = self._sums(arithmetic, count)
        return [rounding.result(mpfr(m, rounding.bits, rounding.context), error) for m, error in self._known[:count]]

    def _sums(self, arithmetic: Arithmetic, count: int) -> list[tuple[mpfr, mpfr]]:
        """Integrate by parts, until only the jumps of the derivatives at the knots are left; give each its error."""
        bits = self._bits + 2 * _GUARD + max(map(_lost_bits, self._pieces), default=0)
        with gmpy2.context(precision=bits):
            jumps: dict[float, list[mpfr]] = {}
            sizes: dict[float, mpfr] = {}
            length = max((len(piece.coefficients) for piece in self._pieces), default=0)
            for piece in self._pieces:
                for x, side in ((piece.low, -1), (piece.high, 1)):
                    terms, own = jumps.setdefault(x, [mpfr(0)] * length), _terms(piece, x, side)
                    terms[: len(own)] = [a + side * b for a, b in zip(terms, own)]
                    sizes[x] = ROUGH.add(sizes.get(x, 0), ROUGH.fsum(map(abs, own)))
            knots, columns = list(map(mpfr, jumps)), list(zip(*jumps.values()))
            powers, bounds, sums = [mpfr(1)] * len(knots), list(sizes.values()), []
            for r in range(count):
                arithmetic.on_term(r, count)
                parts = (
                    sum(map(mul, column, powers)) / ((-1) ** j * (r + j + 1) * math.comb(r + j, j))
                    for j, column in enumerate(columns)
                )
                sums.append((sum(parts, mpfr(0)), ROUGH.div_2exp(ROUGH.fsum(bounds), bits - _GUARD)))
                powers, bounds = list(map(mul, powers, knots)), list(map(ROUGH.mul, bounds, map(abs, knots)))
        return sums


def _lost_bits(piece: Piece) -> int:
    """A narrow piece's terms are large, and cancel."""
    return math.ceil(len(piece.coefficients) * math.log2(2 * max(-piece.low, piece.high) / (piece.high - piece.low)))


def _terms(piece: Piece, x: float, side: int) -> list[mpfr]:
    """Return x^(j+1) P^(j)(x) / j! at one end, by repeated synthetic division."""
    taylor, factor = list(piece.coefficients), mpfr(x)
    ratio = 2 * factor / (mpfr(piece.high) - piece.low)
    for j in range(len(taylor)):
        for k in reversed(range(j, len(taylor) - 1)):
            taylor[k] += side * taylor[k + 1]
        taylor[j], factor = taylor[j] * factor, factor * ratio
    return taylor
