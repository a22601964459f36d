"""The immutable results. Numbers are held as the text that is printed."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import fsum
from typing import Any, NamedTuple
lazy from decimal import Decimal

from cgq.tables import pickling
lazy from cgq.tables import display
lazy from cgq.tables.outline import Outline

type _GetOutline = Callable[[], Outline]
"""A dataclass evaluates its annotations, which would load the class at start-up; an alias is not evaluated."""

_MOST_CUTS_SHOWN = 3
"""More would not fit a title's line."""


class Frozen[T](Mapping[str, T]):
    """A read-only mapping. Stored pickles name this class, so `frozendict` cannot take its place."""

    def __init__(self, items: Mapping[str, T]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> T:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


class WeightInfo(NamedTuple):
    name: str
    support: tuple[str, str]
    parameters: Mapping[str, str]
    mass: str
    modifiers: Mapping[str, str]
    """Those given of loc, scale, interval, times, log_times, map, normalize and jacobian."""

    def describe(self) -> str:
        """Return one line, such as `scaled-chi (m=160) on (0, inf), mass 1.0`."""
        settings = ", ".join(f"{name}={value}" for name, value in {**self.parameters, **self.modifiers}.items())
        return f"{self.name}{f' ({settings})' if settings else ''} on ({', '.join(self.support)}), mass {self.mass}"


class LevelReport(NamedTuple):
    """One precision level. The differences from the level below are the paper's d_tau and d_lambda."""

    bits: int
    max_node_diff: str | None
    sum_weight_diff: str | None
    max_diff: str | None
    """The largest difference in any column."""
    seconds: Mapping[str, float]
    columns: Mapping[str, tuple[Any, ...]]
    """Unrounded, as gmpy2 numbers; empty if the level broke down."""


class Diagnostics(NamedTuple):
    levels: tuple[LevelReport, ...]
    L_nodes: int | None
    """The first level from which on the rounded nodes are the printed ones."""
    L_weights: int | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """A table whose every digit is right."""

    command: str
    """The command line that makes it."""
    weight: WeightInfo
    digits: int | None
    """Significant digits, or None for the nearest doubles."""
    method: str
    guarantee: str
    """`converged` or `proved`; or `estimated`, if it rests on a Python function that works in doubles."""
    columns: Mapping[str, tuple[str, ...]] = field(repr=False)
    """The table as printed, by column name."""
    warnings: tuple[str, ...] = ()
    diagnose: Callable[[], Diagnostics] = field(repr=False, compare=False)
    bounds: Mapping[str, tuple[tuple[str, str], ...]] | None = field(default=None, repr=False)
    """If proved: for each entry, two decimals between which the true value lies."""
    reliable_digits: int | None = None
    """For rounded input: an estimate of how many digits its rounding leaves unchanged."""
    log_mass_text: str | None = None
    """`log_mass` with all of its digits."""

    @property
    def log_mass(self) -> float | None:
        """The logarithm of the mass before `normalize`, for a weight that is given in logs or in doubles."""
        return None if self.log_mass_text is None else float(self.log_mass_text)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """The ladder that settled the table."""
        return self.diagnose()

    def __getstate__(self) -> dict[str, Any]:
        """Return plain data. Functions are left out: the diagnostics are computed, and a picture needs the weight."""
        state = {name: value for name, value in vars(self).items() if not callable(value)}
        return {"format": 2, "fields": pickling.packed(state | {"diagnostics": self.diagnostics})}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "format" not in state:  # 0.1.0 stored the attributes as they were, with its ladder behind `diagnose`
            vars(self).update(state)
            return
        known = pickling.unpacked(state["fields"], Frozen, (WeightInfo, LevelReport, Diagnostics))
        vars(self).update(known, diagnose=lambda: known["diagnostics"])

    def describe(self) -> str:
        """Return one line on the weight."""
        return self.weight.describe()

    def __repr__(self) -> str:
        return display.as_text(self._heading(), self.columns)

    def _repr_html_(self) -> str:
        """Return the table that a notebook shows."""
        return display.as_html(self._heading(), self.columns)

    def _heading(self) -> str:
        title = getattr(self, "title", None)
        return f"{type(self).__name__}: {f'{title}; ' if title else ''}{self.describe()}; {self.guarantee}"

    def to_frame(self) -> Any:
        """Return the columns as a pandas frame of doubles, or of integers where they count."""
        return display.as_frame(self.columns)

    def floats(self, column: str) -> tuple[float, ...]:
        """Return a column as doubles. A value beyond their range becomes 0 or inf; see `warnings`."""
        return tuple(map(float, self.columns[column]))

    def decimals(self, column: str) -> tuple[Decimal, ...]:
        """Return a column with all of its digits."""
        return tuple(map(Decimal, self.columns[column]))


@dataclass(frozen=True, kw_only=True, repr=False)
class Rule(Result):
    """Nodes, ascending, and their weights."""

    kind: str
    degree: int
    """Every polynomial up to this degree is integrated exactly: in `degree_variable`, and on each piece."""
    via: str | None = None
    """For a rule by quantiles: the law whose rule it comes from."""
    cuts: tuple[str, ...] | None = None
    """For a rule of pieces: the values of x between them, rounded as the nodes are."""
    outline: _GetOutline = field(repr=False, compare=False)
    """Returns the weight itself, roughly, for a picture."""

    @property
    def n(self) -> int:
        return len(self.columns["node"])

    @property
    def degree_variable(self) -> str | None:
        """The variable in which `degree` holds, unless it is that of the nodes."""
        if self.via is not None:
            return f"the variable of {self.via} before the quantiles"
        return "x before the map" if "map" in self.weight.modifiers else None

    @property
    def title(self) -> str:
        title = f"{self.n}-node {self.kind} rule, exact to degree {self.degree}"
        title += f" in {self.degree_variable}" if self.degree_variable else ""
        if self.cuts:
            shown = self.cuts if len(self.cuts) <= _MOST_CUTS_SHOWN else (self.cuts[0], "...", self.cuts[-1])
            title += f" on each of {len(self.cuts) + 1:,} pieces, cut at {', '.join(shown)}"
        return title

    @property
    def nodes(self) -> tuple[float, ...]:
        return self.floats("node")

    @property
    def weights(self) -> tuple[float, ...]:
        return self.floats("weight")

    def __iter__(self) -> Iterator[Any]:
        """Unpack as `x, w = rule`: numpy arrays, as from scipy; tuples if numpy is not installed."""
        return arrays(self.nodes, self.weights)

    def integrate(self, g: Callable[[float], Any]) -> Any:
        """Return the sum of w_i g(x_i), in doubles. g may also return complex numbers or arrays."""
        return total([w * g(x) for x, w in zip(self.nodes, self.weights) if w])


def arrays(*columns: tuple[Any, ...]) -> Iterator[Any]:
    try:
        import numpy
    except ImportError:
        return iter(columns)
    return map(numpy.array, columns)


def total(terms: list[Any]) -> Any:
    return fsum(terms) if all(isinstance(term, float) for term in terms) else sum(terms)


class Recurrence(Result):
    """The coefficients of p_{k+1}(x) = (x - alpha_k) p_k(x) - beta_k p_{k-1}(x); beta_0 is the mass.

    In the orthonormal form, alpha_k is called the diagonal, and sqrt(beta_k) the off-diagonal.
    """

    @property
    def form(self) -> str:
        return "monic" if "beta" in self.columns else "orthonormal"

    def _of_form(self, column: str, form: str) -> tuple[float, ...]:
        if form != self.form:
            raise AttributeError(f"this recurrence is {self.form}; for {column}, ask for form={form!r}")
        return self.floats(column)

    @property
    def alpha(self) -> tuple[float, ...]:
        return self._of_form("alpha", "monic")

    @property
    def beta(self) -> tuple[float, ...]:
        return self._of_form("beta", "monic")

    @property
    def diagonal(self) -> tuple[float, ...]:
        return self._of_form("diagonal", "orthonormal")

    @property
    def off_diagonal(self) -> tuple[float, ...]:
        """It starts with the square root of the mass, which is no part of the Jacobi matrix."""
        return self._of_form("off_diagonal", "orthonormal")


class Moments(Result):
    """The integrals of x^r f(x), from r = 0."""

    @property
    def moments(self) -> tuple[float, ...]:
        return self.floats("moment")
