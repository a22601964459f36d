"""A definition's formulas, given values for its parameters."""

from collections.abc import Mapping
from functools import partial

from gmpy2 import mpq

from cgq.engine.coefficients.moments import not_symmetric, with_odd_moments_zero
from cgq.engine.measure import UNPLACED, Placement, Series
from cgq.errors import InputError
from cgq.formula.arithmetic import Arithmetic, Curve, KnownCurve, Real, constant, is_infinite, once, rational
from cgq.formula.interpreter import CONSTANT_PARTS, EARLIER, Formula, FormulaError, Scope
from cgq.formula.judge import Judge
from cgq.formula.parity import parity, unroll
from cgq.formula.tree import Node, free_names, is_constant
from cgq.formula.values import ZERO, Exhausted, Infinite, Undecided, Value, sign, typed
from cgq.weights.named.definition import Definition
from cgq.weights.named.spellings import check_parameters
from cgq.weights.spec import Scalar, real
lazy from cgq.weights.cumulants import moments_from_cumulants

_CHECKED_ODD_MOMENTS = (1, 3)
"""Enough to catch a mistaken `symmetric` key at little cost. A proof checks every odd moment."""


class Binding:
    """Evaluates formulas in which a definition's parameters have the user's values."""

    def __init__(self, definition: Definition, given: Mapping[str, Scalar], judge: Judge) -> None:
        """Raises InputError for a parameter that is unknown, missing or out of its range."""
        self.definition, self.judge = definition, judge
        self._reals: dict[str, Real] = {}
        self.texts: dict[str, str] = {}
        spelled = check_parameters(definition, given)
        for name in filter(given.__contains__, definition.spellings):
            self._take(name, given[name], infinite=False)
        for name in list(self.texts):
            self._require(definition.name, name, definition.spellings[name].require, self.texts)
        for name, parameter in definition.parameters.items():
            if name in given:
                self._take(name, given[name], parameter.infinite)
            elif name in spelled:
                self._reals[name] = judge.simplified(self.real(spelled[name]))
            elif parameter.default is not None:
                self._reals[name], self.texts[name] = self.real(parameter.default), parameter.default.text
        shown = {name: self._spelled_text(formula) for name, formula in spelled.items()} | self.texts
        for name, parameter in definition.parameters.items():
            self._require(definition.name, name, parameter.require, shown)
        self._reals |= {name: self.real(formula) for name, formula in definition.let.items()}
        self.placement = self._placement({n: f for n, f in spelled.items() if n not in definition.parameters})
        """The shift and scale that other spellings of the parameters amount to."""
        self.placed_by = {
            target: name
            for name in filter(given.__contains__, definition.spellings)
            for target in definition.spellings[name].gives.keys() - definition.parameters.keys()
        }
        """Which of those spellings set `loc`, and which `scale`."""

    def _take(self, name: str, value: Scalar, infinite: bool) -> None:
        self._reals[name] = self.judge.simplified(real(value, f"--{name}", infinite))
        self.texts[name] = typed(value).strip()

    def _spelled_text(self, formula: Formula) -> str:
        return formula.text + (f" = {self.texts[formula.text]}" if formula.text in self.texts else "")

    def _require(self, weight: str, name: str, condition: Formula | None, texts: Mapping[str, str]) -> None:
        if condition is not None and not self.holds(condition):
            values = ", ".join(f"{n} = {texts[n]}" for n in condition.names if n in texts)
            raise InputError(f"{weight} requires {condition.text}, but {values or name}.")

    def _placement(self, formulas: Mapping[str, Formula]) -> Placement:
        if not formulas:
            return UNPLACED
        reals = {name: self.judge.simplified(self.real(formula)) for name, formula in formulas.items()}
        loc, scale = reals.get("loc", UNPLACED.loc), reals.get("scale", UNPLACED.scale)
        if is_infinite(loc) or is_infinite(scale) or not (direction := self.judge.order(scale, constant(ZERO))):
            origin = (formulas.get("scale") or formulas["loc"]).origin
            raise InputError(f"{origin}: loc and scale must be finite, and the scale not 0.")
        return Placement(loc, scale, direction)

    @property
    def label(self) -> str:
        """The weight's name in messages, with its parameters."""
        settings = ", ".join(f"{name}={text}" for name, text in self.texts.items())
        return self.definition.name + (settings and f" with {settings}")

    def warnings(self) -> tuple[str, ...]:
        """Return those of the definition's warnings whose conditions hold."""
        return tuple(f"{self.label}: {text}" for when, text in self.definition.warnings if self.holds(when))

    def value(self, name: str) -> Real:
        """Return a parameter. It is computed when first read, so an irrational one spoils only what uses it."""
        return once(self._reals[name])

    def _scope(self, arithmetic: Arithmetic, formula: Formula) -> Scope:
        """Return the values of the parameters that a formula reads. The caller must not change the result."""
        scope: Scope | None = arithmetic.memo.get((self, formula))
        if scope is None:
            scope = {name: self.value(name)(arithmetic) for name in formula.names} | {CONSTANT_PARTS: {}}
            arithmetic.memo[self, formula] = scope
        return scope

    def real(self, formula: Formula, **variables: Value) -> Real:
        return lambda arithmetic: formula.evaluate(arithmetic, self._scope(arithmetic, formula) | variables)

    def part(self, formula: Formula, part: Node) -> Real:
        """Return a constant part of a formula."""
        code, names = formula.compile(part), free_names(part, "parameter")
        return lambda arithmetic: code(arithmetic, {name: self.value(name)(arithmetic) for name in names})

    def holds(self, condition: Formula) -> bool:
        """Raises AccuracyError if the condition is undecided."""
        return self.judge.holds(self.real(condition), condition.origin)

    def curve(self, formula: Formula, part: Node | None = None) -> Curve:
        """Return a formula in x, or a part of it, as a function."""
        code = formula.evaluate if part is None else formula.compile(part)
        return lambda arithmetic, x: code(arithmetic, self._scope(arithmetic, formula) | {"x": x})

    def known_curve(self, formula: Formula) -> Curve:
        """Return a formula in x as a function that a later call can recognise."""
        curve = KnownCurve(self.curve(formula), (formula.text, *formula.names), list(map(self.value, formula.names)))
        curve.parity = partial(self.parity, formula)
        return curve

    def moments(self, formula: Formula, symmetric: bool) -> Series:
        def series(arithmetic: Arithmetic, count: int) -> list[Value]:
            moments: dict[int, Value] = {}
            scope = self._scope(arithmetic, formula) | {EARLIER: {"moment": moments}}
            for r in range(count):
                arithmetic.on_term(r, count)
                scope["r"] = mpq(r)
                if symmetric and r % 2:
                    if (arithmetic.rigorous or r in _CHECKED_ODD_MOMENTS) and _refutes_zero(formula, arithmetic, scope):
                        raise not_symmetric(formula.origin, r)
                    moments[r] = ZERO
                else:
                    moments[r] = _finite(formula.evaluate(arithmetic, scope), formula, f"r = {r}")
            return list(moments.values())

        return series

    def moments_by_cumulants(self, formula: Formula, symmetric: bool) -> Series:
        def series(arithmetic: Arithmetic, count: int) -> list[Value]:
            cumulants: dict[int, Value] = {}
            scope = self._scope(arithmetic, formula) | {EARLIER: {"cumulant": cumulants}}
            for r in range(1, count):
                cumulants[r] = _finite(formula.evaluate(arithmetic, scope | {"r": mpq(r)}), formula, f"r = {r}")
            moments = moments_from_cumulants(list(cumulants.values()), arithmetic)
            return with_odd_moments_zero(moments, formula.origin) if symmetric else moments

        return series

    def recurrence(self, alpha: Formula, beta: Formula) -> Series:
        def series(arithmetic: Arithmetic, count: int) -> list[Value]:
            earlier: dict[str, dict[int, Value]] = {"alpha": {}, "beta": {}}
            turns = [
                (formula, self._scope(arithmetic, formula) | {EARLIER: earlier}, terms)
                for formula, terms in zip((alpha, beta), earlier.values())
            ]
            feeds_back, values = alpha.feeds_back or beta.feeds_back, []
            for j in range(count):
                arithmetic.on_term(j, count)
                (formula, scope, terms), k = turns[j % 2], (j + 1) // 2
                try:
                    terms[k] = _finite(formula.evaluate(arithmetic, scope | {"k": mpq(k)}), formula, f"k = {k}")
                    if feeds_back and j % 2:
                        sign(terms[k])  # what follows a beta that is lost in its error is lost too
                except Undecided:
                    raise Exhausted(j if feeds_back else 0, count) from None
                values.append(terms[k])
            return values

        return series

    def parity(self, formula: Formula, centre: mpq = ZERO) -> int:
        """Return 1 if a formula's shape shows it to be even about a centre, -1 if odd, else 0."""
        exact = partial(self._exact, formula)
        return parity(unroll(formula.tree, exact), exact, centre)

    def _exact(self, formula: Formula, part: Node) -> mpq | None:
        try:
            return rational(self.part(formula, part)) if is_constant(part) else None
        except FormulaError:  # in a branch that is not taken
            return None


def _finite(value: Value, formula: Formula, where: str) -> Value:
    if isinstance(value, Infinite):
        raise InputError(f"{formula.origin} is infinite at {where}.\nUse a smaller size, or correct the formula.")
    return value


def _refutes_zero(formula: Formula, arithmetic: Arithmetic, scope: Scope) -> bool:
    try:
        return bool(sign(formula.evaluate(arithmetic, scope)))
    except ArithmeticError:  # undecided, or irrational
        return False
