"""Exact rational arithmetic, for what no precision can settle: zeros, ties and vanishing determinants."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from math import prod

from gmpy2 import mpfr, mpq

from cgq import limits
from cgq.engine.coefficients.closed import closed_form
from cgq.engine.coefficients.kinds import GAUSS, Shape
from cgq.engine.fields import ExactField
from cgq.engine.measure import Measure
from cgq.engine.nodes import sturm
from cgq.engine.recurrence import Breakdown, Fault, JacobiMatrix, horner, monic_polynomials, place, polynomial_values
from cgq.formula.arithmetic import rational
from cgq.formula.values import ONE, NotRational, length

_WORK = 2 * 10**9
"""Moments squared times the bits of a coefficient: a second or two of exact arithmetic."""
_LARGEST_GCD_DEGREE = 200
"""Beyond it, Euclid's algorithm would pass that budget even on short coefficients."""
SHORT_BITS = 512
"""The length of rational at which a mere report, such as the degree, is no longer worth exact arithmetic."""
_GUESSED_BITS = 30
"""A rational node is looked for within this many bits of its gap, which any settled level reaches."""


def affordable_field(count: int) -> ExactField:
    return ExactField(max(_WORK // count**2, 256))


def find_fault(measure: Measure, count: int, shape: Shape | None = None) -> Fault | None:
    """Return the fault that `count` moments have exactly, or that the kind of rule then meets."""
    if not measure.closed:
        return None
    try:
        recurrence = closed_form(measure.normalised(), count, affordable_field(count))
        if shape is not None:
            shape.modify(recurrence, affordable_field(count))
    except Breakdown as breakdown:
        return breakdown.fault
    except NotRational:
        pass
    return None


def _interleaved(recurrence: JacobiMatrix[mpq]) -> list[mpq]:
    pairs = [c for pair in zip(recurrence.beta, recurrence.alpha) for c in pair]
    return pairs + recurrence.beta[len(recurrence.alpha) :]


class ExactAnswers:
    """Says whether an entry equals a given rational: True, False, or None if it cannot tell.

    Rows and nodes are those of the standard variable. Approximate `nodes` only suggest where to look.
    """

    def __init__(self, measure: Measure, count: int, shape: Shape | None = None) -> None:
        self._measure, self._count, self._shape = measure, count, shape

    @cached_property
    def _standard(self) -> JacobiMatrix[mpq] | None:
        """The standard variable's coefficients. Use `_mass` for beta_0."""
        if not self._measure.closed:
            return None
        try:
            return closed_form(self._measure.normalised(), self._count, affordable_field(self._count))
        except NotRational, Breakdown:
            return None

    @cached_property
    def _rule(self) -> JacobiMatrix[mpq] | None:
        # Only a march gives more nodes than the limit, and exact arithmetic on so many would take hours.
        if self._shape is None or self._shape.n > limits.NODES or self._standard is None:
            return None
        try:
            return self._shape.modify(self._standard, affordable_field(self._count))
        except NotRational, Breakdown:
            return None

    @cached_property
    def _mass(self) -> mpq | None:
        return self._measure.exact_mass()

    def mass_is(self, candidate: mpq) -> bool | None:
        return None if self._mass is None else self._mass == candidate

    def final(self) -> JacobiMatrix[mpq] | None:
        """Return the final variable's coefficients, with 1 for the mass, if they are all rational."""
        try:
            placement = self._measure.placement._replace(normalize=True)
            return self._standard and place(self._standard, placement, affordable_field(self._count))
        except NotRational:
            return None

    def coefficient_is(self, column: str, row: int, candidate: mpq) -> bool | None:
        """Judge an alpha, or a beta after the first, of the final variable."""
        standard, placement = self._standard, self._measure.placement
        if standard is None:
            return None
        if column == "alpha":
            value = rational(lambda arithmetic: placement.final(arithmetic, standard.alpha[row]))
        else:
            value = rational(lambda a: placement.scale(a) * placement.scale(a) * standard.beta[row])
        return None if value is None else value == candidate

    def node_is(self, row: int, x: mpq) -> bool | None:
        assert self._shape is not None
        measure, n = self._measure, self._shape.n
        if self._shape.kind is GAUSS and measure.points is not None and n < measure.points:
            low, high = (rational(end.standard) for end in measure.support)
            if (low is not None and x <= low) or (high is not None and x >= high):
                return False  # Gauss nodes lie strictly inside the support
        return None if self._rule is None else _is_root(self._rule, row, x)

    def rational_node(self, row: int, nodes: Sequence[mpfr]) -> mpq | None:
        """Return a node exactly, if it is a short rational."""
        return None if self._rule is None else _rational_root(self._rule, row, nodes)

    def weight_is(self, row: int, candidate: mpq, nodes: Sequence[mpfr]) -> bool | None:
        mass = self._mass if candidate else ONE
        return None if mass is None else self.share_is(row, candidate / mass, nodes)

    def share_is(self, row: int, share: mpq, nodes: Sequence[mpfr]) -> bool | None:
        """Judge a weight over the mass."""
        return None if self._rule is None else _share_is(self._rule, row, share, nodes)

    @cached_property
    def share_quotient(self) -> tuple[list[mpq], list[mpq]] | None:
        """Two polynomials whose quotient, at each node, is its weight over the mass."""
        return None if self._rule is None else _share_quotient(self._rule)

    @cached_property
    def polynomial(self) -> list[mpq] | None:
        """The monic one whose roots are the nodes, with the constant first."""
        return None if self._rule is None else monic_polynomials(self._rule)[0]

    def is_root_of(self, polynomial: list[mpq], row: int, nodes: Sequence[mpfr]) -> bool | None:
        return None if self._rule is None else _is_root_of(polynomial, self._rule, row, nodes)

    def degree(self, available: int) -> int | None:
        """Return the degree of exactness, given that `available` moments exist, if it is cheap to find exactly.

        A rule is exact for as long as its coefficients are the weight's own, which for some weights,
        such as Chebyshev's, is far longer than theory promises.
        """
        assert self._shape is not None
        measure, shape, field = self._measure.normalised(), self._shape, ExactField(SHORT_BITS)
        try:
            rule = _interleaved(shape.modify(closed_form(measure, shape.moments, field), field))
            true = _interleaved(closed_form(measure, min(available, 2 * shape.n), field))
        except NotRational, Breakdown:
            return None
        return [*(ours == theirs for ours, theirs in zip(rule, true)), False].index(False) - 1

    def gauss_weight_is(self, row: int, candidate: mpq, nodes: Sequence[mpfr]) -> bool | None:
        """Judge a weight of the embedded Gauss rule, whose nodes these are."""
        if self._rule is None or self._mass is None:
            return None
        return _share_is(self._rule.leading(len(nodes)), row, candidate / self._mass, nodes)


def _gap(nodes: Sequence[mpfr], row: int) -> mpq:
    return min(abs(mpq(nodes[i]) - mpq(nodes[row])) for i in (row - 1, row + 1) if 0 <= i < len(nodes))


def _rational_root(recurrence: JacobiMatrix[mpq], row: int, nodes: Sequence[mpfr]) -> mpq | None:
    if len(nodes) == 1:
        return recurrence.alpha[0]
    guess = simplest(mpq(nodes[row]), _gap(nodes, row) / 2**_GUESSED_BITS)
    return guess if _is_root(recurrence, row, guess) else None


def _is_root(recurrence: JacobiMatrix[mpq], row: int, x: mpq) -> bool:
    *_, value = polynomial_values(recurrence, x)
    return bool(value == 0 and sturm.count_above(recurrence, x) == len(recurrence.alpha) - 1 - row)


def _share_is(recurrence: JacobiMatrix[mpq], row: int, share: mpq, nodes: Sequence[mpfr]) -> bool | None:
    """Tell whether a weight is exactly `share` of the mass."""
    n = len(recurrence.alpha)
    if (guess := _rational_root(recurrence, row, nodes)) is not None:
        norm, total = ONE, ONE
        for value, b in zip(polynomial_values(recurrence, guess), recurrence.beta[1:]):
            norm *= b
            total += value * value / norm
        return bool(share * total == 1)
    if n > _LARGEST_GCD_DEGREE:
        return None
    (top,), bottom = _share_quotient(recurrence)
    return _is_root_of([share * bottom[0] - top, *(share * c for c in bottom[1:])], recurrence, row, nodes)


def _share_quotient(recurrence: JacobiMatrix[mpq]) -> tuple[list[mpq], list[mpq]]:
    """Return beta_1 ... beta_{n-1} and p_n' p_{n-1}."""
    polynomial, previous = monic_polynomials(recurrence)
    bottom = [mpq(0)] * (2 * len(previous) - 1)
    for i, c in enumerate(polynomial[1:]):
        for j, d in enumerate(previous):
            bottom[i + j] += (i + 1) * c * d
    return [prod(recurrence.beta[1:], start=ONE)], bottom


def _is_root_of(other: list[mpq], recurrence: JacobiMatrix[mpq], row: int, nodes: Sequence[mpfr]) -> bool | None:
    """Tell whether a polynomial vanishes at a node: its common factor with p_n then changes sign around it."""
    if (n := len(recurrence.alpha)) == 1:
        return bool(horner(other, recurrence.alpha[0]) == 0)
    if n > _LARGEST_GCD_DEGREE:
        return None
    x, gap = mpq(nodes[row]), _gap(nodes, row)
    low, high = simplest(x - gap / 3, gap / 9), simplest(x + gap / 3, gap / 9)
    if (sturm.count_above(recurrence, low), sturm.count_above(recurrence, high)) != (n - row, n - row - 1):
        return None
    common = _gcd(other, monic_polynomials(recurrence)[0])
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
