"""A weight file's [equation]: its coefficients, and the check that it is the weight's own."""

from collections.abc import Mapping, Sequence
from functools import partial

from gmpy2 import mpq

from cgq.engine.measure import Evaluate, Series
from cgq.engine.nodes.equation import Equation
from cgq.errors import InputError
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.interpreter import Formula
from cgq.formula.polynomial import Polynomial
from cgq.formula.tree import Node, varies, walk
from cgq.formula.values import ONE, ZERO, Infinite, Undefined, Value, differs_from_zero, is_integer, is_zero
from cgq.weights.named.binding import Binding

_IMPLIED_DEGREE = 6
"""An equation's alpha_k and beta_k are quotients of polynomials in k of at most this degree, from k = 2 on."""


class FileEquation:
    """An `engine.measure.StatedEquation`. `series` is the weight's recurrence if it has one, else its moments."""

    def __init__(self, formulas: Mapping[str, Formula], binding: Binding, series: Series) -> None:
        self._formulas, self._binding, self._series = formulas, binding, series
        self.judge = binding.judge

    def __call__(self, arithmetic: Arithmetic) -> Equation:
        if self not in arithmetic.memo:
            sigma, tau = self._polynomial("sigma", 2, arithmetic), self._polynomial("tau", 1, arithmetic)
            arithmetic.memo[self] = Equation(*sigma, *tau)
        equation: Equation = arithmetic.memo[self]
        return equation

    def _polynomial(self, key: str, degree: int, arithmetic: Arithmetic) -> list[Value]:
        """Return a formula's coefficients, the constant first. Expanding it keeps an absent one exactly 0."""
        formula = self._formulas[key]
        polynomial, found = Polynomial(formula.tree, partial(self._binding.part, formula)), list[Value]()
        if polynomial.degree() in range(degree + 1):
            try:
                found = polynomial.coefficients(arithmetic, (ZERO, ONE))
            except ZeroDivisionError:
                raise InputError(f"{formula.origin}: division by zero.") from None
            except Undefined:  # an infinite coefficient
                pass
        if not found or any(isinstance(value, Infinite) for value in found):
            raise InputError(f"{formula.origin}: expected a polynomial in x of degree {degree} at most.")
        return [*found, ZERO, ZERO][: degree + 1]

    def confirm(self, evaluate: Evaluate, count: int) -> None:
        if "alpha" in self._formulas:
            self._confirm_recurrence(evaluate, count - 1)
        else:
            self._confirm_moments(evaluate, count)

    def _confirm_recurrence(self, evaluate: Evaluate, count: int) -> None:
        """Compare the file's coefficients with those that the equation implies."""
        formulas, orders = (self._formulas["alpha"], self._formulas["beta"]), list[int]()

        def stated(arithmetic: Arithmetic) -> list[Value]:
            first = count if arithmetic.rigorous else _enough_to_compare(formulas, count)
            # The last two as well: irrational numbers agree only to some bits, and a difference may grow with k.
            last = range(max(first, count - 2), count)
            orders[:] = *range(first), *last
            at_last = (self._binding.real(formulas[j % 2], k=mpq((j + 1) // 2))(arithmetic) for j in last)
            return [*self._series(arithmetic, first), *at_last]

        def implied(arithmetic: Arithmetic) -> list[Value]:
            equation, values = self(arithmetic), list[Value]()
            for j in orders:
                try:
                    values.append(equation.beta((j + 1) // 2) if j % 2 else equation.alpha(j // 2))
                except ZeroDivisionError:
                    raise self._mismatch(_coefficient_name(j)) from None
            return values

        for ours, theirs, j in zip(evaluate(stated), evaluate(implied), orders, strict=True):
            if differs_from_zero(ours - theirs):
                raise self._mismatch(_coefficient_name(j))

    def _confirm_moments(self, evaluate: Evaluate, count: int) -> None:
        """Check Pearson's relation, which is (sigma w)' = tau w integrated against x^r."""
        moments, (s0, s1, s2, t0, t1) = evaluate(lambda arithmetic: self._series(arithmetic, count)), evaluate(self)
        for r in range(count - 1):
            leading = t1 + s2 * r
            rest = (t0 + s1 * r) * moments[r] + s0 * r * moments[r - 1]
            if is_zero(leading) or differs_from_zero(leading * moments[r + 1] + rest):
                raise self._mismatch(f"moment of order {r + 1}")

    def _mismatch(self, what: str) -> InputError:
        origin = self._formulas["sigma"].origin.removesuffix(".sigma")
        return InputError(
            f"{origin}: it does not give the weight's own {what}.\n"
            "Correct sigma and tau so that (sigma w)' = tau w for the density w, or delete [equation]."
        )


def _coefficient_name(index: int) -> str:
    return f"{'beta' if index % 2 else 'alpha'} at k = {(index + 1) // 2}"


def _enough_to_compare(formulas: Sequence[Formula], count: int) -> int:
    """Return how many of `count` coefficients a run without proof compares.

    Two quotients of polynomials in k that agree at more points than their degrees allow are the same.
    """
    bounds = [_agreements_needed(formula.tree) for formula in formulas]
    return count if None in bounds else min(count, 2 * max(filter(None, bounds)))


def _agreements_needed(tree: Node) -> int | None:
    """Return a k by which a formula has shown itself to be an equation's, if its shape gives one."""
    if (degree := _degree(tree)) is None:
        return None
    conditions = (node.children[0] for node in walk(tree) if node.kind == "if")
    cases = (int(node.detail) for condition in conditions for node in condition.children if node.kind == "number")
    return max([1, *cases]) + 2 + degree + _IMPLIED_DEGREE


def _degree(node: Node) -> int | None:
    """Bound a formula's degree as a quotient of polynomials in k, past every number that k is compared with."""
    if not varies(node):
        return 0
    if node.kind == "variable":
        return 1
    parts, factor = node.children, 1
    if node.kind == "if" and (_compares_k_with_numbers(parts[0]) or _degree(parts[0]) == 0):
        parts = parts[1:]
    elif node.kind == "power" and parts[1].kind == "number" and is_integer(parts[1].detail):
        parts, factor = parts[:1], max(1, int(parts[1].detail))
    elif node.kind not in ("sum", "product") or "%" in node.detail:
        return None
    degrees = list(map(_degree, parts))
    return None if None in degrees else factor * max(1, sum(filter(None, degrees)))


def _compares_k_with_numbers(condition: Node) -> bool:
    operands = condition.children
    return condition.kind == "compare" and all(part.kind in ("number", "variable") for part in operands)
