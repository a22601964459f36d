"""A table of x and f(x), joined by straight lines. Its moments are exact."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cmp_to_key, partial
from operator import add, mul
from typing import Any

import gmpy2
from gmpy2 import mpq

from cgq.engine.measure import ClosedForms, Density, Measure, Support
from cgq.formula.arithmetic import Arithmetic, Real, constant
from cgq.formula.judge import Judge
from cgq.formula.values import ZERO, Value, compare
from cgq.progress import Progress
from cgq.weights.spec import Weight

_CHUNK = 256
"""So many rows are brought to one denominator at a time. With fractions, that of more could grow very long."""
_REPORTED_FROM = 4096
"""Fewer rows take no time, or are one run among many, whose caller reports on them all."""
_MOST_BREAKS = 1000
"""So many corners are offered as breaks to whatever samples the density. Each costs a panel."""


def _piece_sums(xs: Sequence[Any], fs: Sequence[Any], count: int) -> list[Any]:
    """Return (r + 1)(r + 2) times each moment of a broken line, with no division.

    The piece from a to b gives (b - a)(f(a) V_r + f(b) U_r), where U_r = a U_{r-1} + (r + 1) b^r,
    and V_r likewise with a and b exchanged.
    """
    lefts, rights = xs[:-1], xs[1:]
    widths = [b - a for a, b in zip(lefts, rights)]
    u = b_powers = list(map(mul, widths, fs[1:]))
    v = a_powers = list(map(mul, widths, fs[:-1]))
    sums = []
    for r in range(count):
        if r:
            a_powers, b_powers = list(map(mul, a_powers, lefts)), list(map(mul, b_powers, rights))
            u = list(map(add, map(mul, u, lefts), [(r + 1) * power for power in b_powers]))
            v = list(map(add, map(mul, v, rights), [(r + 1) * power for power in a_powers]))
        sums.append(sum(u) + sum(v))
    return sums


def _as_integers(values: Sequence[mpq]) -> tuple[list[int], int]:
    """Return the numerators of some fractions over their common denominator, and that."""
    bottom = gmpy2.lcm(*(value.denominator for value in values))
    return [value.numerator * (bottom // value.denominator) for value in values], bottom


class Polygon:
    """The broken line through the points (x, f), with x ascending. A repeated x is a jump."""

    def __init__(self, xs: list[mpq], fs: list[mpq], progress: Progress) -> None:
        self._xs, self._fs, self._progress = xs, fs, progress
        self._known: dict[tuple[int, int], list[mpq]] = {}
        self._even = fs == fs[::-1] and not any(map(add, xs, reversed(xs)))

    def weight(self, label: str, warnings: tuple[str, ...], name: str = "tabulated") -> Weight:
        whole = self._measure(label, Support.between(self._xs[0], self._xs[-1]), Judge())
        weight = Weight(name, whole, {}, warnings, knots=self._xs)
        return weight._replace(truncate=lambda *cut: weight._replace(measure=self._measure(label, *cut)))

    def _measure(self, label: str, support: Support, judge: Judge) -> Measure:
        low, high = (end.standard for end in support)
        doubt = f"an end of --support cannot be told from an x in {label}"
        start = bisect_right(self._xs, 0, key=judge.side_of(low, doubt))
        stop = bisect_left(self._xs, 0, key=judge.side_of(high, doubt))
        density = Density(self._height, tuple(map(constant, self._xs[:_MOST_BREAKS])), even=self._even)
        closed = ClosedForms(partial(self._moments, low, high, start, stop))
        return Measure(label, support, closed, density, float("inf"))

    def _between(self, row: int, x: Value) -> Value:
        """Return the height at x on the piece that ends at a row."""
        xs, fs = self._xs, self._fs
        return fs[row - 1] + (fs[row] - fs[row - 1]) / (xs[row] - xs[row - 1]) * (x - xs[row - 1])

    def _height(self, _: Arithmetic, x: Value) -> Value:
        key = cmp_to_key(compare)
        row = bisect_left(self._xs, key(x), key=key)
        if row < len(self._xs) and compare(self._xs[row], x) == 0:
            return self._fs[row]
        return self._between(row, x) if 0 < row < len(self._xs) else ZERO

    def _moments(self, low: Real, high: Real, start: int, stop: int, arithmetic: Arithmetic, count: int) -> list[Value]:
        """Rows start to stop - 1 lie strictly inside the support; its ends may be irrational."""
        a, b = low(arithmetic), high(arithmetic)
        f_a, f_b = self._between(start, a), self._between(stop, b)
        if start == stop:
            parts = [_piece_sums([a, b], [f_a, f_b], count)]
        else:
            parts = [
                _piece_sums([a, self._xs[start]], [f_a, self._fs[start]], count),
                self._inner_sums(start, stop, count),
                _piece_sums([self._xs[stop - 1], b], [self._fs[stop - 1], f_b], count),
            ]
        return [sum(terms, ZERO) / ((r + 1) * (r + 2)) for r, terms in enumerate(zip(*parts))]

    def _inner_sums(self, start: int, stop: int, count: int) -> list[mpq]:
        if len(self._known.get((start, stop), ())) < count:
            totals = [ZERO] * count
            for first in range(start, stop - 1, _CHUNK):
                if stop - start > _REPORTED_FROM:
                    self._progress("summing powers", first - start, stop - start)
                rows = slice(first, min(first + _CHUNK + 1, stop))
                (xs, x_bottom), (fs, f_bottom) = _as_integers(self._xs[rows]), _as_integers(self._fs[rows])
                for r, total in enumerate(_piece_sums(xs, fs, count)):
                    totals[r] += mpq(total, f_bottom * x_bottom ** (r + 1))
            self._known[start, stop] = totals
        return self._known[start, stop][:count]
