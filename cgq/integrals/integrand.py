"""The function g, from a formula or from Python."""

import math
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

from gmpy2 import mpq

from cgq.engine.measure import Measure
from cgq.formula.arithmetic import Curve, constant, rational
from cgq.formula.interpreter import FormulaError
from cgq.formula.judge import Judge
from cgq.formula.tree import Node, is_constant
from cgq.formula.values import ZERO, typed
from cgq.integrals import rewriting
from cgq.weights.named.binding import Binding
from cgq.weights.named.formulas import typed_definition
from cgq.weights.spec import Scalar
lazy from cgq.formula.polynomial import Polynomial
lazy from cgq.integrals.hidden_waves import by_remainders, with_hankel_expansions
lazy from cgq.integrals.waves import NoHarmonics, Waves
lazy from cgq.weights.callables import curve_of
lazy from cgq.weights.doubles.detection import works_in_doubles
lazy from cgq.weights.doubles.rays import place_of, rays_between

_HIGHEST_DEGREE = 1000
"""Multiplying a polynomial out takes the square of its degree: a few seconds here."""


class Integrand:
    """A curve of which nothing more is known."""

    odd = False
    names: Collection[str] = ()
    """Its parameters."""

    def __init__(self, text: str, curve: Curve, python: bool = False) -> None:
        self.text, self.curve, self.python = text, curve, python

    def continued(self) -> Curve:
        """Return a curve that is the same at the points of a discrete law, and has values between them too."""
        return self.curve

    def waves(self, bits: int, discrete: bool, whole: bool) -> Waves | None:
        """Return its harmonics, to some bits, if it has any. (-1)^x is one if x is discrete, and x % 2 if whole."""
        return None

    def polynomial(self) -> Polynomial | None:
        return None

    def degree(self, measure: Measure) -> int | None:
        """Return its degree as a polynomial in a weight's variable, if it is one."""
        polynomial = self.polynomial() if measure.map is None else None
        return None if polynomial is None else polynomial.degree()


class _Typed(Integrand):
    def __init__(self, text: str, parameters: Mapping[str, Scalar], judge: Judge) -> None:
        definition = typed_definition("g", text, parameters)
        self._binding = Binding(definition, {name: parameters[name] for name in definition.parameters}, judge)
        self._formula = definition.formulas["g"]
        super().__init__(text, self._binding.curve(self._formula))
        self.odd, self.names = self._binding.parity(self._formula) < 0, definition.parameters

    def _curve(self, tree: Node) -> Curve:
        return self._binding.curve(self._formula, tree)

    def continued(self) -> Curve:
        return self._curve(self._continued_tree())

    def _continued_tree(self) -> Node:
        return rewriting.continued(self._formula.tree, self._is_negative)

    def _is_negative(self, base: Node) -> bool:
        try:
            return self._binding.judge.order(self._binding.part(self._formula, base), constant(ZERO)) == -1
        except FormulaError:  # in a branch that is not taken
            return False

    def waves(self, bits: int, discrete: bool, whole: bool) -> Waves | None:
        tree = self._continued_tree() if discrete else self._formula.tree
        tree = by_remainders(tree, self._rational) if whole else tree
        try:
            return Waves(with_hankel_expansions(tree, self._rational, bits), self._curve)
        except NoHarmonics:
            return None

    def _rational(self, part: Node) -> mpq | None:
        try:
            return rational(self._binding.part(self._formula, part)) if is_constant(part) else None
        except FormulaError:
            return None

    def polynomial(self) -> Polynomial | None:
        polynomial = Polynomial(self._formula.tree, partial(self._binding.part, self._formula), _HIGHEST_DEGREE)
        return None if polynomial.degree() is None else polynomial


def integrand_of(g: Scalar | Callable[[Any], Any], parameters: Mapping[str, Scalar], judge: Judge) -> Integrand:
    if not callable(g):
        return _Typed(typed(g), parameters, judge)
    return Integrand("<Python function>", curve_of(g), python=True)


def is_in_doubles(g: Callable[[Any], Any], measure: Measure) -> bool:
    """Tell whether a function rounds inside, as x * math.sin(x) does: every precision would see the same error."""
    return works_in_doubles(g, rays_between(-math.inf, math.inf, map(place_of, measure.final_support())))
