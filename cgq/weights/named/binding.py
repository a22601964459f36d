"""A definition's formulas, given values for its parameters."""

from collections.abc import Collection, Mapping
from functools import partial

from gmpy2 import mpq

from cgq.engine.measure import Density, Series
from cgq.errors import InputError, excerpt, suggestion
from cgq.formula import structure
from cgq.formula.arithmetic import Arithmetic, Curve, Real, rational
from cgq.formula.interpreter import CONSTANT_PARTS, EARLIER, Formula, FormulaError, Scope
from cgq.formula.judge import Judge
from cgq.formula.parity import parity, unroll
from cgq.formula.tree import Node, free_names, walk
from cgq.formula.values import ZERO, Exhausted, Infinite, Undecided, Value, sign
from cgq.weights.named.definition import Definition
from cgq.weights.spec import Scalar, real, typed

_CHECKED_ODD_MOMENTS = (1, 3)


class _LazyScope(dict[str, Value]):
    """Computes a name's value when it is first read, so an irrational one spoils only what uses it."""

    def __init__(self, reals: Mapping[str, Real], arithmetic: Arithmetic) -> None:
        self._reals, self._arithmetic = reals, arithmetic

    def __missing__(self, name: str) -> Value:
        self[name] = self._reals[name](self._arithmetic)
        return self[name]

    def __contains__(self, name: object) -> bool:
        return name in self._reals


def check_parameters(definition: Definition, given: Collection[str]) -> None:
    """Refuse a parameter that a definition does not have, and the lack of one that it needs."""
    names = definition.parameters
    for name in given:
        if name not in names:
            known = f"Its parameters are {', '.join(names)}." if names else "It takes no parameters."
            raise InputError(f"{definition.name} has no parameter {excerpt(name)}.{suggestion(name, names)}\n{known}")
    for name, parameter in names.items():
        if name not in given and parameter.default is None:
            meaning = f" ({parameter.help})" if parameter.help else ""
            raise InputError(
                f"{definition.name} needs the parameter {name}{meaning}.\nGive --{name} VALUE, or --param {name}=VALUE."
            )


class Binding:
    """Evaluates formulas in which a definition's parameters have the user's values."""

    def __init__(self, definition: Definition, given: Mapping[str, Scalar], judge: Judge) -> None:
        """Raises InputError for a parameter that is unknown, missing or out of its range."""
        self.judge = judge
        self._reals: dict[str, Real] = {}
        self.texts: dict[str, str] = {}
        names = definition.parameters
        check_parameters(definition, given)
        for name, parameter in names.items():
            if name in given:
                self._reals[name] = judge.simplified(real(given[name], f"--{name}", parameter.infinite))
                self.texts[name] = typed(given[name]).strip()
            elif parameter.default is not None:
                self._reals[name], self.texts[name] = self.real(parameter.default), parameter.default.text
        for name, parameter in names.items():
            if parameter.require is not None and not self.holds(parameter.require):
                values = ", ".join(f"{n} = {self.texts[n]}" for n in parameter.require.names if n in names)
                raise InputError(f"{definition.name} requires {parameter.require.text}, but {values or name}.")
        self._reals |= {name: self.real(formula) for name, formula in definition.let.items()}

    def _scope(self, arithmetic: Arithmetic, formula: Formula) -> Scope:
        """Return the values of the names that a formula reads."""
        if (scope := arithmetic.memo.get((self, formula))) is None:
            values = arithmetic.memo.setdefault(self, _LazyScope(self._reals, arithmetic))
            scope = {name: values[name] for name in formula.names if name in self._reals} | {CONSTANT_PARTS: {}}
            arithmetic.memo[self, formula] = scope
        return dict(scope)

    def knows(self, name: str) -> bool:
        return name in self._reals

    def real(self, formula: Formula, **variables: Value) -> Real:
        return lambda arithmetic: formula.evaluate(arithmetic, self._scope(arithmetic, formula) | variables)

    def holds(self, condition: Formula) -> bool:
        """Raises AccuracyError if the condition is undecided."""
        return self.judge.holds(self.real(condition), condition.origin)

    def curve(self, formula: Formula, part: Node | None = None) -> Curve:
        """Return a formula in x, or a part of it, as a function."""
        code = formula.evaluate if part is None else formula.compile(part)
        return lambda arithmetic, x: code(arithmetic, self._scope(arithmetic, formula) | {"x": x})

    def moments(self, formula: Formula, symmetric: bool) -> Series:
        def series(arithmetic: Arithmetic, count: int) -> list[Value]:
            moments: dict[int, Value] = {}
            scope = self._scope(arithmetic, formula) | {EARLIER: {"moment": moments}}
            for r in range(count):
                arithmetic.on_term(r, count)
                scope["r"] = mpq(r)
                if symmetric and r % 2:
                    if r in _CHECKED_ODD_MOMENTS and _certainly_not_zero(formula, arithmetic, scope):
                        raise InputError(f"{formula.origin}: the weight is symmetric, but moment {r} is not 0.")
                    moments[r] = ZERO
                else:
                    moments[r] = _finite(formula.evaluate(arithmetic, scope), formula, f"r = {r}")
            return list(moments.values())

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

    def density(self, formula: Formula, breaks: tuple[Real, ...], even: bool) -> Density:
        tree = unroll(formula.tree, partial(self._exact, formula))
        switches, centres, exponents, terms = (
            tuple(self.curve(formula, part) for part in parts) for parts in structure.landmarks(tree)
        )
        opaque = any(node.kind == "series" and "x" in free_names(node) for node in walk(tree))
        return Density(
            self.curve(formula), breaks, switches, centres, exponents, terms, opaque, "x" not in formula.names, even
        )

    def parity(self, formula: Formula) -> int:
        """Return 1 if a formula's shape shows it to be even in x, -1 if odd, else 0."""
        exact = partial(self._exact, formula)
        return parity(unroll(formula.tree, exact), exact)

    def _exact(self, formula: Formula, part: Node) -> mpq | None:
        try:
            return rational(lambda arithmetic: formula.compile(part)(arithmetic, _LazyScope(self._reals, arithmetic)))
        except (FormulaError, KeyError):  # a branch not taken, or the index of a sum
            return None


def _finite(value: Value, formula: Formula, where: str) -> Value:
    if isinstance(value, Infinite):
        raise InputError(f"{formula.origin} is infinite at {where}.\nUse a smaller size, or correct the formula.")
    return value


def _certainly_not_zero(formula: Formula, arithmetic: Arithmetic, scope: Scope) -> bool:
    try:
        return bool(sign(formula.evaluate(arithmetic, scope)))
    except ArithmeticError:  # undecided, or irrational
        return False
