"""A weight file, read and checked. docs/weight-files.md describes its keys."""

from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from cgq.errors import InputError, excerpt, suggestion
from cgq.formula.interpreter import Formula
from cgq.formula.parser import KEYWORDS
from cgq.formula.values import typed
from cgq.reader.documents import Document, read_toml
from cgq.weights.spec import EMPTY
lazy from cgq.weights.named.expression import Expression

type _MaybeExpression = Expression | None
"""A NamedTuple evaluates its annotations, which would load the class at start-up; an alias is not evaluated."""

_KEYS = (
    *("summary", "aliases", "support", "parameters", "let", "moment", "density", "pmf", "recurrence"),
    *("equation", "breaks", "symmetric", "points", "moments_below", "determinate", "warnings", "weight", "probability"),
    *("spellings", "scipy", "cumulant"),
)
_BESIDE_EXPRESSION = (
    "weight",
    "summary",
    "aliases",
    "parameters",
    "let",
    "warnings",
    "probability",
    "spellings",
    "scipy",
)
_VARIABLES = {"moment": "r", "cumulant": "r", "density": "x", "pmf": "x", "recurrence": "k"}
EARLIER_TERMS = {
    "moment": ("moment",),
    "cumulant": ("cumulant",),
    **dict.fromkeys(("recurrence.alpha", "recurrence.beta"), ("alpha", "beta")),
}
"""The sequences whose earlier terms a key may read."""


class Parameter(NamedTuple):
    help: str = ""
    default: Formula | None = None
    require: Formula | None = None
    infinite: bool = False
    """Whether -inf and inf are allowed."""


class Spelling(NamedTuple):
    """Another name by which parameters may be given."""

    help: str
    require: Formula | None
    gives: Mapping[str, Formula]
    """What it sets: the weight's own parameters, loc or scale."""


class Definition(NamedTuple):
    """A weight file's content."""

    name: str
    summary: str = ""
    aliases: tuple[str, ...] = ()
    parameters: Mapping[str, Parameter] = EMPTY
    let: Mapping[str, Formula] = EMPTY
    support: tuple[Formula, Formula] | None = None
    formulas: Mapping[str, Formula] = EMPTY
    """The other formulas by key. Those of [recurrence] and [equation] are alpha, beta, mass, sigma and tau."""
    breaks: tuple[Formula, ...] = ()
    warnings: tuple[tuple[Formula, str], ...] = ()
    expression: _MaybeExpression = None
    """In place of the formulas: a sum of other weights."""
    probability: bool | None = None
    spellings: Mapping[str, Spelling] = EMPTY


class _Table:
    """A TOML table whose mistakes are reported by file and key."""

    def __init__(self, content: Any, file: str, path: str, keys: Collection[str] | None) -> None:
        self._file, self._path = file, path
        if not isinstance(content, dict):
            raise InputError(f"{file}, key {path.rstrip('.')}: expected a table.")
        self.content = content
        for key in content:
            if keys is not None and key not in keys:
                below = " Top-level keys go above the first [table]." if path and key in _KEYS else ""
                raise self.error(key, f"unknown key.{below or suggestion(key, keys)}\nThe keys are {', '.join(keys)}")

    def origin(self, key: str) -> str:
        return f"{self._file}, key {self._path}{key if key.isprintable() else excerpt(key)}"

    def error(self, key: str, reason: str) -> InputError:
        return InputError(f"{self.origin(key)}: {reason}.")

    def get(self, key: str, kind: type, noun: str) -> Any:
        value = self.content.get(key, kind())
        if not isinstance(value, kind):
            raise self.error(key, f"expected {noun}")
        return value

    def table(self, key: str, keys: Collection[str] | None = None) -> _Table:
        return _Table(self.content.get(key, {}), self._file, f"{self._path}{key}.", keys)

    def parse(self, key: str, value: Any, names: Collection[str], variable: str | None = None) -> Formula:
        if not isinstance(value, (str, int)):
            raise self.error(key, "expected a formula in quotes, or a number")
        text = typed(int(value) if isinstance(value, bool) else value)
        return Formula(text, self.origin(key), names, variable, EARLIER_TERMS.get(self._path + key, ()))

    def formula(self, key: str, names: Collection[str], variable: str | None = None) -> Formula | None:
        return self.parse(key, self.content[key], names, variable) if key in self.content else None

    def formulas(self, key: str, names: Collection[str]) -> list[Formula]:
        return [self.parse(key, value, names) for value in self.get(key, list, "a list")]


@lru_cache(maxsize=64)
def read_definition(document: Document, name: str) -> Definition:
    """Parse a weight file. Raises InputError naming the file, the key and the position."""
    top = _Table(read_toml(document), document.label, "", _KEYS)
    taken = {variable for key, variable in _VARIABLES.items() if key in top.content}
    names: list[str] = []
    parameters = _parameters(top.table("parameters"), taken, names)
    let, let_table = {}, top.table("let")
    for key, value in let_table.content.items():
        let[key] = let_table.parse(key, value, names)
        _declare(let_table, key, taken, names)
    support = top.formulas("support", names)
    if len(support) != 2 and ("support" in top.content or "x" in taken):
        raise top.error("support", 'expected two ends, as in support = ["0", "inf"]')
    aliases = top.get("aliases", list, "a list of names")
    if not all(isinstance(alias, str) for alias in aliases):
        raise top.error("aliases", "expected a list of names")
    return Definition(
        name=name,
        summary=top.get("summary", str, "text"),
        aliases=tuple(aliases),
        parameters=parameters,
        let=let,
        support=(support[0], support[1]) if support else None,
        formulas=_formulas(top, names, document.label),
        breaks=tuple(top.formulas("breaks", names)),
        warnings=tuple(_warning(entry, document.label, names) for entry in top.get("warnings", list, "[[warnings]]")),
        expression=_expression(top, names),
        probability=top.get("probability", bool, "true or false") if "probability" in top.content else None,
        spellings=_spellings(top.table("spellings"), parameters, [*taken, *names]),
    )


def _spellings(table: _Table, own: Collection[str], taken: list[str]) -> dict[str, Spelling]:
    """A formula for a parameter reads only spellings, so that none can depend on itself."""
    names: list[str] = []
    for name in table.content:
        _declare(table, name, [*taken, "e", "loc", "scale"], names)
    spellings = {}
    for name in names:
        entry = table.table(name, Spelling._fields)
        gives = entry.table("gives", [*own, "loc", "scale"])
        if not gives.content:
            raise entry.error("gives", f'a spelling must set something, as in gives = {{ scale = "{name}" }}')
        formulas = {
            target: gives.parse(target, text, names if target in own else [*names, *own])
            for target, text in gives.content.items()
        }
        spellings[name] = Spelling(entry.get("help", str, "text"), entry.formula("require", names), formulas)
    return spellings


def _expression(top: _Table, names: list[str]) -> Expression | None:
    if "weight" not in top.content:
        return None
    for key in top.content:
        if key not in _BESIDE_EXPRESSION:
            raise top.error(key, "it does not go with a weight expression, whose parts say that themselves")
    return Expression(top.get("weight", str, "an expression in quotes"), top.origin("weight"), names)


def _declare(table: _Table, name: str, taken: Collection[str], names: list[str]) -> None:
    if not name.isidentifier() or name in KEYWORDS:
        raise table.error(name, "a name must be letters, digits and _, and not a keyword")
    if name in taken or name in names or name in ("pi", "inf"):
        raise table.error(name, "this name is already in use")
    names.append(name)


def _parameters(table: _Table, taken: Collection[str], names: list[str]) -> dict[str, Parameter]:
    parameters = {}
    for name in table.content:
        entry = table.table(name, Parameter._fields)
        parameters[name] = Parameter(
            entry.get("help", str, "text"),
            entry.formula("default", names),
            entry.formula("require", list(table.content)),
            entry.get("infinite", bool, "true or false"),
        )
        _declare(table, name, taken, names)
    return parameters


def _formulas(top: _Table, names: list[str], file: str) -> dict[str, Formula]:
    recurrence = top.table("recurrence", ("alpha", "beta", "mass"))
    if "recurrence" in top.content and not {"alpha", "beta"} <= set(recurrence.content):
        raise top.error("recurrence", "it needs both alpha and beta")
    if not {*_VARIABLES, "weight"} & set(top.content):
        raise InputError(
            f"{file} defines no weight.\nGive it a moment, cumulant, density, pmf, [recurrence] or weight."
        )
    equation = top.table("equation", ("sigma", "tau"))
    if "equation" in top.content:
        if len(equation.content) < 2:
            raise top.error("equation", "it needs both sigma and tau")
        if not {"moment", "cumulant", "recurrence"} & set(top.content):
            raise top.error("equation", "it needs a moment formula or a [recurrence] to be checked against")
        if "x" in names:
            raise top.error("equation", "its variable is x, so no parameter may have that name")
    if {"density", "pmf"} <= set(top.content):
        raise top.error("pmf", "a weight has a density or a pmf, not both")
    if {"moment", "cumulant"} <= set(top.content):
        raise top.error("cumulant", "a weight has a formula for its moments or for its cumulants, not both")
    found = {
        **{key: top.formula(key, names, _VARIABLES[key]) for key in ("moment", "cumulant", "density", "pmf")},
        **{key: recurrence.formula(key, names, "k") for key in ("alpha", "beta")},
        **{key: equation.formula(key, names, "x") for key in ("sigma", "tau")},
        "mass": recurrence.formula("mass", names),
        **{key: top.formula(key, names) for key in ("symmetric", "points", "moments_below", "determinate")},
    }
    return {key: formula for key, formula in found.items() if formula is not None}


def _warning(content: Any, file: str, names: list[str]) -> tuple[Formula, str]:
    entry = _Table(content, file, "warnings.", ("when", "text"))
    if not entry.get("text", str, "text"):
        raise entry.error("text", "a warning needs its text")
    return entry.parse("when", entry.content.get("when", True), names), entry.content["text"]
