"""From a request to a derived rule: choose its construction, and add the further columns and the map."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.ladder import Table
from cgq.engine.measure import Measure
from cgq.engine.rounding import Rounder
from cgq.errors import AccuracyError, InputError
from cgq.formula import functions
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.estimate import Huge
from cgq.formula.interpreter import FormulaError
from cgq.formula.judge import Judge
from cgq.formula.values import ONE, Infinite, Undecided, Undefined, Value, compare, sign
from cgq.progress import Progress
from cgq.tables import describe, diagnostics, settling, shapes
from cgq.tables.derived.attempts import Attempt, Columns, interval_of, settle_columns
from cgq.tables.derived.distribution import shown
from cgq.tables.derived.pieces import ByPieces
from cgq.tables.derived.quantiles import ByQuantiles
from cgq.tables.derived.solved import WEIGHTS, Construction, SolvedRule
from cgq.tables.outline import outline_of
from cgq.tables.request import Request
from cgq.tables.results import Frozen, Rule
from cgq.weights.mass import mass_of
from cgq.weights.spec import Weight
lazy from cgq.tables.derived.jacobian import check_monotone, slopes

_ORDER = ("node", *WEIGHTS, "scaled_weight", "log_weight", "stage")


class _Whole:
    """The Construction of a weight's own rule, for --jacobian alone."""

    def __init__(self, weight: Weight, request: Request, judge: Judge, progress: Progress) -> None:
        measure = replace(weight.measure, map=None)
        self.rules = [SolvedRule(measure, shapes.shape_of(request, measure, judge), request, progress)]
        self.warnings, self._mass = list(weight.warnings), mass_of(measure)

    def columns(self, attempt: Attempt) -> Columns:
        return self.rules[0].columns(attempt)

    def unnormalised_mass(self, arithmetic: Arithmetic) -> Value:
        return self._mass(arithmetic)


@contextmanager
def at_node(noun: str, x: Value) -> Iterator[None]:
    """Say at which node a formula fails."""
    try:
        yield
    except (FormulaError, Undefined) as fault:
        refusal = AccuracyError if isinstance(fault, FormulaError) and fault.out_of_range else InputError
        raise refusal(f"{noun} has no value at the node x = {shown(x)}.\n{fault}") from None


def finite(value: Value) -> Value:
    if isinstance(value, (Infinite, Huge)):
        raise Undefined("It is infinite there, or overflows. Use another size or kind of rule.")
    return value


class Derivation:
    """One derived rule, at any precision."""

    def __init__(self, weight: Weight, request: Request, progress: Progress) -> None:
        """Raises InputError for a weight that cannot have such a rule."""
        self._measure, self._request, self._judge = weight.measure, request, settling.judge_for(request)
        flag = "--jacobian" if request.jacobian else "--extra scaled" if "scaled" in request.extra else None
        if request.jacobian and request.map is None:
            raise InputError("--jacobian changes the weights of a mapped rule.\nAdd the map, as in --map 'exp(x)'.")
        if weight.cover is not None:
            raise InputError(
                f"{request.deriving[0]} needs the weight to any precision, and a function in doubles has only 16 "
                "digits.\nGive it as a formula."
            )
        if flag and weight.measure.density is None:
            raise InputError(f"{flag} divides by the density, and {weight.measure.label} has none.\nDrop {flag}.")
        if "scaled" in request.extra and weight.measure.map is not None:
            raise InputError("--extra scaled divides by the density of x, which --map leaves behind.\nUse one of them.")
        self._divides = flag
        kind = ByQuantiles if request.via is not None else ByPieces if request.pieces else _Whole
        self.construction: Construction = kind(weight, request, self._judge, progress)
        self.places: list[mpq] = []
        """The nodes before any map, roughly."""
        self._doubts: list[str] = []

    def columns(self, attempt: Attempt) -> Columns:
        """Return the table, with its rows in the order of x."""
        arithmetic, measure, columns = attempt.arithmetic, self._measure, self.construction.columns(attempt)
        nodes, is_first = columns["node"], not self.places
        self.places = [mpq(mpfr(interval_of(x)[0], attempt.bits)) for x in nodes]
        if self._request.jacobian and is_first:
            self._doubts = check_monotone(measure, self.places)
        if measure.map is not None:
            columns["node"] = [self._image(arithmetic, x) for x in nodes]
        if self._divides:
            mass = self.construction.unnormalised_mass(arithmetic) if measure.placement.normalize else ONE
            factors = [mass / self._height(arithmetic, x) for x in nodes]
            if measure.map is None:
                columns["scaled_weight"] = [w * factor for w, factor in zip(columns["weight"], factors)]
            else:
                factors = [factor * slope for factor, slope in zip(factors, slopes(measure.map, nodes, attempt))]
                for name in filter(columns.__contains__, WEIGHTS):
                    columns[name] = [w * factor for w, factor in zip(columns[name], factors)]
        if "log" in self._request.extra:
            if any(sign(w) <= 0 for w in columns["weight"]):
                raise InputError("--extra log needs positive weights, and this rule has another.\nDrop it.")
            columns["log_weight"] = [functions.call(arithmetic, "log", w) for w in columns["weight"]]
        return columns

    def _image(self, arithmetic: Arithmetic, x: Value) -> Value:
        assert self._measure.map is not None
        with at_node("--map", x):
            return finite(self._measure.map(arithmetic, x))

    def _height(self, arithmetic: Arithmetic, x: Value) -> Value:
        measure = self._measure
        with at_node(f"{self._divides}", x):
            if _is_outside(measure, arithmetic, x):
                raise Undefined("It divides by the density, and the node lies outside the support. Use --kind gauss.")
            height = finite(measure.height(arithmetic, measure.placement.standard(arithmetic, x)))
            if sign(height) <= 0:
                raise Undefined("It divides by the density, which is 0 there. Use another size or kind of rule.")
        return height

    @property
    def warnings(self) -> list[str]:
        own = (text for rule in self.construction.rules for text in rule.warnings)
        return list(dict.fromkeys((*self.construction.warnings, *own, *self._judge.assumptions, *self._doubts)))

    @property
    def method(self) -> str:
        return ", ".join(dict.fromkeys(rule.problem.method.name for rule in self.construction.rules))


def _is_outside(measure: Measure, arithmetic: Arithmetic, x: Value) -> bool:
    try:
        low, high = (compare(x, end(arithmetic)) for end in measure.final_support())
    except Undecided:  # at an end, as a fixed node is
        return False
    return low == high


def derived_rule(weight: Weight, request: Request, progress: Progress) -> Rule:
    derivation, rounder = Derivation(weight, request, progress), Rounder(request.digits)
    table, bounds = settle_columns(derivation.columns, rounder, request)
    construction, level, placement = derivation.construction, table.levels[-1], weight.measure.placement
    cuts = table.texts.pop("cut", None)
    with gmpy2.context(precision=level.bits):
        loc, scale = (approximate(number, level.bits) for number in (placement.loc, placement.scale))
        level.nodes = sorted((x - loc) / scale for x in derivation.places)
    if "stage" in table.texts:  # whole numbers, which --digits must not round
        table.texts["stage"] = list(map(str, level.columns["stage"]))
    nodes = list(map(Decimal, table.texts["node"]))
    order = sorted(range(len(nodes)), key=nodes.__getitem__)

    def arranged(columns: dict[str, list[Any]]) -> dict[str, tuple[Any, ...]]:
        return {name: tuple(columns[name][i] for i in order) for name in _ORDER if name in columns}

    moved = [doubt._replace(row=order.index(doubt.row)) if doubt.column in _ORDER else doubt for doubt in table.assumed]
    warnings = [
        *derivation.warnings,
        *describe.table_warnings(Table(table.texts, table.levels, moved), rounder, request.certify),
        *describe.support_warnings(table, weight.measure, rounder),
    ]
    log_mass, assumed = describe.log_mass(weight, request)
    hardest = max(construction.rules, key=lambda rule: rule.table.levels[-1].bits)
    proved = {name: pairs for name, pairs in arranged(bounds or {}).items() if name != "stage"}
    return Rule(
        command=request.command("rule"),
        weight=describe.weight_info(weight, request, table.texts["mass"][0]),
        log_mass_text=log_mass,
        digits=request.digits,
        method=derivation.method,
        guarantee=describe.guarantee(weight, request),
        columns=Frozen(arranged(table.texts)),
        warnings=(*warnings, *assumed),
        diagnose=partial(diagnostics.diagnose, hardest.table, hardest.rounder),
        bounds=Frozen({**proved, "mass": tuple(bounds["mass"])}) if bounds else None,
        kind=request.kind,
        degree=min(rule.degree for rule in construction.rules),
        via=construction.law.measure.label if isinstance(construction, ByQuantiles) else None,
        cuts=None if cuts is None else tuple(cuts),
        outline=partial(outline_of, weight, level.nodes),
    )
