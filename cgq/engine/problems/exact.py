"""Exact rational arithmetic, for what no precision can settle: zeros, ties and vanishing determinants."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from math import prod

from gmpy2 import mpq

from cgq.engine.coefficients import kinds
from cgq.engine.coefficients.kinds import Shape
from cgq.engine.fields import ExactField, Number
from cgq.engine.measure import Measure
from cgq.engine.nodes import sturm
from cgq.engine.recurrence import (
    Breakdown,
    Fault,
    JacobiMatrix,
    closed_form,
    horner,
    monic_polynomials,
    polynomial_values,
)
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Arithmetic, rational
from cgq.formula.values import ONE, NotRational, length

_WORK = 2 * 10**9
"""Moments squared times the bits of a coefficient: a second or two of exact arithmetic."""
_LARGEST_GCD_DEGREE = 200
_SHORT_BITS = 512


def _field(count: int) -> ExactField:
    return ExactField(max(_WORK // count**2, 256))


def find_fault(measure: Measure, count: int, shape: Shape | None = None) -> Fault | None:
    """Return the fault that `count` moments have exactly, or that the kind of rule then meets."""
    if not measure.closed:
        return None
    try:
        recurrence = closed_form(measure._replace(normalize=True), count, _field(count))
        if shape is not None:
            kinds.modify(recurrence, shape, measure, _field(count))
    except Breakdown as breakdown:
        return breakdown.fault
    except NotRational:
        pass
    return None


def degree(measure: Measure, shape: Shape, available: int) -> int | None:
    """Return the degree of exactness, given that `available` moments exist, if it is cheap to find exactly.

    A rule is exact for as long as its coefficients are the weight's own, which for some weights,
    such as Chebyshev's, is far longer than theory promises.
    """
    measure, field = measure._replace(normalize=True), ExactField(_SHORT_BITS)
    try:
        rule = _interleaved(kinds.modify(closed_form(measure, shape.moments, field), shape, measure, field))
        true = _interleaved(closed_form(measure, min(available, 2 * shape.n), field))
    except (NotRational, Breakdown):
        return None
    return [*(ours == theirs for ours, theirs in zip(rule, true)), False].index(False) - 1


def _interleaved(recurrence: JacobiMatrix) -> list[mpq]:
    pairs = [c for pair in zip(recurrence.beta, recurrence.alpha) for c in pair]
    return pairs + recurrence.beta[len(recurrence.alpha) :]


class ExactAnswers:
    """Says whether an entry equals a given rational: True, False, or None if it cannot tell."""

    def __init__(self, measure: Measure, count: int, shape: Shape | None = None) -> None:
        self._measure, self._count, self._shape = measure, count, shape

    @cached_property
    def _standard(self) -> JacobiMatrix | None:
        """The standard variable's coefficients. Use `_mass` for beta_0."""
        if not self._measure.closed:
            return None
        try:
            return closed_form(self._measure._replace(normalize=True), self._count, _field(self._count))
        except (NotRational, Breakdown):
            return None

    @cached_property
    def _rule(self) -> JacobiMatrix | None:
        if self._standard is None or self._shape is None:
            return None
        try:
            return kinds.modify(self._standard, self._shape, self._measure, _field(self._count))
        except (NotRational, Breakdown):
            return None

    @cached_property
    def _mass(self) -> mpq | None:
        return self._measure.exact_mass()

    def equals(self, column: str, row: int, candidate: mpq, standard_nodes: Sequence[Number] = ()) -> bool | None:
        """`standard_nodes` are approximations, needed for a weight; what rests on them is checked exactly."""
        if column == "mass" or (column, row) == ("beta", 0):
            return None if self._mass is None else bool(self._mass == candidate)
        try:
            if column in ("alpha", "beta"):
                return self._coefficient_is(column, row, candidate)
            if column == "node":
                return self._node_is(row, self._measure.unplace(Arithmetic(), candidate))
        except NotRational:
            return None
        if self._rule is None or self._mass is None:
            return None
        if column == "gauss_weight":
            gauss = kinds.leading(self._rule, len(standard_nodes) // 2)
            return _share_is(gauss, row // 2, candidate / self._mass, standard_nodes[1::2])
        if column == "weight" or (column == "log_weight" and candidate == 0):
            return _share_is(self._rule, row, (candidate or ONE) / self._mass, standard_nodes)
        return None

    def _coefficient_is(self, column: str, row: int, candidate: mpq) -> bool | None:
        if self._standard is None:
            return None
        if column == "alpha":
            return bool(self._measure.place(Arithmetic(), self._standard.alpha[row]) == candidate)
        return bool(self._measure.scale(Arithmetic()) ** 2 * self._standard.beta[row] == candidate)

    def _node_is(self, row: int, x: mpq) -> bool | None:
        assert self._shape is not None
        measure, n = self._measure, self._shape.n
        if self._shape.kind == "gauss" and measure.points is not None and n < measure.points:
            low, high = (rational(end.standard) for end in measure.support)
            if (low is not None and x <= low) or (high is not None and x >= high):
                return False  # Gauss nodes lie strictly inside the support
        return None if self._rule is None else _is_root(self._rule, self._standard_row(row), x)

    def _standard_row(self, row: int) -> int:
        assert self._shape is not None
        return row if approximate(self._measure.scale) > 0 else self._shape.n - 1 - row


def _is_root(recurrence: JacobiMatrix, row: int, x: mpq) -> bool:
    *_, value = polynomial_values(recurrence, x)
    return bool(value == 0 and sturm.count_above(recurrence, x) == len(recurrence.alpha) - 1 - row)


def _share_is(recurrence: JacobiMatrix, row: int, share: mpq, nodes: Sequence[Number]) -> bool | None:
    """Tell whether a weight is exactly `share` of the mass."""
    n = len(recurrence.alpha)
    if n == 1:
        return bool(share == 1)
    if nodes[0] > nodes[-1]:
        nodes, row = nodes[::-1], n - 1 - row
    x = mpq(nodes[row])
    gap = min(abs(mpq(nodes[i]) - x) for i in (row - 1, row + 1) if 0 <= i < n)
    guess = simplest(x, gap / 2**30)
    if _is_root(recurrence, row, guess):
        norm, total = ONE, ONE
        for value, b in zip(polynomial_values(recurrence, guess), recurrence.beta[1:]):
            norm *= b
            total += value * value / norm
        return bool(share * total == 1)
    if n > _LARGEST_GCD_DEGREE:
        return None
    # The nodes with this weight are the common roots of p_n and share p_n' p_{n-1} - beta_1 ... beta_{n-1}.
    low, high = simplest(x - gap / 3, gap / 9), simplest(x + gap / 3, gap / 9)
    if (sturm.count_above(recurrence, low), sturm.count_above(recurrence, high)) != (n - row, n - row - 1):
        return None
    polynomial, previous = monic_polynomials(recurrence)
    condition = [mpq(0)] * (2 * n - 1)
    for i, c in enumerate(polynomial[1:]):
        for j, d in enumerate(previous):
            condition[i + j] += share * (i + 1) * c * d
    condition[0] -= prod(recurrence.beta[1:])
    common = _gcd(condition, polynomial)
    if common is None or horner(common, low) == 0:
        return None
    return bool(horner(common, low) * horner(common, high) <= 0)


def simplest(x: mpq, tolerance: mpq) -> mpq:
    """Return a rational with a small denominator within the tolerance of x."""
    fraction, largest = Fraction(int(x.numerator), int(x.denominator)), 1
    while abs((near := mpq(fraction.limit_denominator(largest))) - x) > tolerance:
        largest = 2 * largest**2
    return near


def _gcd(first: list[mpq], second: list[mpq]) -> list[mpq] | None:
    """Return the common factor of two polynomials by Euclid's algorithm, or None if it grows too costly."""
    most_bits = _WORK // (50 * len(second) ** 2)
    while second:
        second, remainder = [mpq(c) / second[-1] for c in second], list(first)
        if any(length(c) > most_bits for c in second):
            return None
        while remainder and (len(remainder) >= len(second) or not remainder[-1]):
            lead = remainder.pop()
            for i, c in enumerate(second[:-1] if lead else (), len(remainder) + 1 - len(second)):
                remainder[i] -= lead * c
        first, second = second, remainder
    return first
