"""Gauss, Radau and Lobatto rules from the roots of one classical polynomial, in any field.

With nodes fixed at zeros of sigma, the others are the Gauss nodes of the weight times its distance
from each of those, which is classical too.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce

from cgq.engine.coefficients.kinds import GAUSS, Shape
from cgq.engine.fields import Algebraic, Field, numbers
from cgq.engine.measure import ClosedForms, Point, StatedEquation, Support
from cgq.engine.nodes.equation import Equation, NormalForm
from cgq.formula.arithmetic import Arithmetic, Real, constant
from cgq.formula.values import ONE, ZERO, Value


def fixed_ends(equation: StatedEquation, support: Support, shape: Shape) -> dict[int, Point] | None:
    """Return a rule's fixed nodes by row, or None unless it is shown to be a `ClassicalRule`.

    The equation's weight must be positive, have the moments that the rule needs, and keep to the support.
    """
    judge = equation.judge

    def sign_of(number: Real) -> int | None:
        return judge.order(number, constant(ZERO))

    def mean(arithmetic: Arithmetic) -> Value:
        return equation(arithmetic).mean

    def sigma(x: Real) -> Real:
        return lambda arithmetic: equation(arithmetic).sigma(x(arithmetic))

    if not (
        (shape.kind is GAUSS or shape.fixed)
        and (direction := sign_of(lambda a: equation(a).t1))
        and sign_of(sigma(mean)) == -direction
        and sign_of(lambda a: equation(a).t1 + equation(a).s2 * (shape.moments - 2)) == direction
        and [judge.order(end.standard, mean) for end in support] == [-1, 1]
        and all(sign_of(sigma(end.standard)) == 0 for end in support.finite_ends())
    ):
        return None
    ends = zip((0, shape.n - 1), support)
    fixed = {row: point for row, end in ends for point in shape.fixed if judge.order(point.standard, end.standard) == 0}
    return fixed if len(fixed) == len(shape.fixed) else None


class ClassicalRule[N: Algebraic]:
    """A rule whose `fixed` nodes, by row, are ends. Its attributes are the `NormalForm` for the other nodes."""

    def __init__(self, closed: ClosedForms, shape: Shape, fixed: Mapping[int, Point], field: Field[N]) -> None:
        assert closed.equation is not None
        self._closed, self._equation, self._shape, self._field = closed, closed.equation, shape, field
        self._rows, self._ends = list(fixed), [point.standard for point in fixed.values()]
        self.free = shape.n - len(fixed)
        """The number of roots to find."""
        self.mean, self.scale, self.a, self.b = self._numbers(self.form)

    def _numbers(self, compute: Callable[[Arithmetic], Sequence[Value]]) -> list[N]:
        return [self._field.convert(value) for value in self._field.values(compute)]

    def inner(self, arithmetic: Arithmetic, ends: Sequence[Real] | None = None) -> Equation:
        """Return the equation of the weight times its distance from some ends; by default, from all."""
        places = (end(arithmetic) for end in (self._ends if ends is None else ends))
        return reduce(Equation.times_distance, places, self._equation(arithmetic))

    def form(self, arithmetic: Arithmetic) -> NormalForm:
        return self.inner(arithmetic).normal_form(arithmetic)

    def mass(self) -> N:
        """Return the weight's mass, before any normalising."""
        moments, mass = self._closed.moments, self._closed.mass
        if mass is None:
            assert moments is not None
            return numbers(self._field, lambda arithmetic: moments(arithmetic, 1)[0])[0]
        return numbers(self._field, mass)[0]

    def assemble(self, roots: list[N], weights: list[N], mass: N) -> None:
        """Turn the normal form's roots, and their Gauss weights up to one factor, into the whole rule.

        It works in place, to save memory. Raises InputError if the equation is not the weight's.
        """
        self._equation.confirm(self._field.values, self._shape.moments)
        self._weigh(roots, weights, mass)
        for row, z in enumerate(roots):
            roots[row] = self.mean + self.scale * z
        for index, (row, end) in enumerate(zip(self._rows, numbers(self._field, *self._ends))):
            roots.insert(row, end)
            weights.insert(row, mass * self._end_weight(index))

    def _weigh(self, roots: Sequence[N], weights: list[N], mass: N) -> None:
        factor = mass / sum(weights[1:], weights[0])
        for index in range(len(self._ends)):
            end, distance = self._numbers(partial(self._distance, index))
            factor *= distance
            for row, z in enumerate(roots):
                weights[row] /= z - end
        for row, weight in enumerate(weights):
            weights[row] = factor * weight

    def _distance(self, index: int, arithmetic: Arithmetic) -> list[Value]:
        """Return an end, and the mean distance from it of the weight times its distance from the ends before it."""
        form, end = self.form(arithmetic), self._ends[index](arithmetic)
        return [(end - form.mean) / form.scale, (self.inner(arithmetic, self._ends[:index]).mean - end) / form.scale]

    def _end_weight(self, index: int) -> N:
        """Return a fixed node's share of the mass. It is a product, since 1 less the others would cancel. O(n)."""
        weight, tau, rise, b, first = self._numbers(partial(self._end_factors, index))
        for k in range(1, self.free + 1):
            fall = b * (1 - k)
            weight *= (first + fall * rise) * k / ((tau + rise * k) * (fall + 1))
        return weight

    def _end_factors(self, index: int, arithmetic: Arithmetic) -> list[Value]:
        """Return what reduces a Lobatto weight to a Radau weight; then tau, sigma', b and sigma' + b tau at the end."""
        others, end = [*self._ends[:index], *self._ends[index + 1 :]], self._ends[index](arithmetic)
        share: Value = ONE
        for other in others:
            share = (self._equation(arithmetic).mean - other(arithmetic)) / (end - other(arithmetic))
        equation = self.inner(arithmetic, others)
        tau, rise, b = equation.t0 + equation.t1 * end, equation.sigma_slope(end), -equation.s2 / equation.t1
        return [share, tau, rise, b, rise + tau * b]
