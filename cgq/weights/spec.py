"""A weight as the user describes it, and as cgq resolves it."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import gmpy2
from gmpy2 import mpq

from cgq import limits
from cgq.engine.measure import Measure, Support
from cgq.errors import InputError
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Curve, Real, constant
from cgq.formula.interpreter import Formula
from cgq.formula.judge import Judge
from cgq.formula.values import ONE, typed
from cgq.options import (
    ANYTHING,
    CHANGES,
    DETAILS,
    ENDS,
    FILE,
    FOLDERS,
    FORMULA,
    FUNCTION,
    PARAMETERS,
    READING,
    SEVERAL,
    SOURCE,
    SWITCH,
    TEXT,
    Settings,
    ValueType,
    integer,
    option,
)
from cgq.reader.documents import Document
from cgq.sequences import is_masked
lazy from cgq.reader.dialect import Dialect

if TYPE_CHECKING:
    from cgq.weights.doubles.partition import Cover

type Scalar = Any
"""A number of any Python type, or a formula such as "pi/2"."""
type Data = str | os.PathLike[str] | Document | Iterable[Any]

EMPTY: Mapping[str, Any] = frozendict()
DATA_SOURCES = ("moments", "recurrence", "samples", "tabulated", "histogram")
SOURCES = ("weight", "moment", "cumulant", "density", "log_density", *DATA_SOURCES)
_COLUMNS = ("samples", "tabulated", "histogram")


def _reading(type: ValueType, metavar: str, help: str, sources: Sequence[str] = DATA_SOURCES) -> Any:
    return option(type, metavar, help, READING, sources=sources)


class FileOptions(Settings):
    """The options that say how to read any file of numbers: the fields of the reader's Dialect."""

    delimiter: str | None = _reading(
        TEXT._replace(spellings=("comma", "semicolon", "tab", "space")),
        "D",
        "comma, semicolon, tab, space or a character.",
    )
    decimal: str | None = _reading(
        TEXT._replace(spellings=("point", "comma")), "MARK", "The decimal mark: point or comma."
    )
    encoding: str | None = _reading(TEXT, "NAME", "The data file's encoding, if it is not found.")
    sheet: str | int | None = _reading(ANYTHING, "S", "The sheet of an .xlsx file, by name or number from 1.")
    skip: str | int | None = _reading(ANYTHING, "N", "Leave out the data file's first N lines.")
    skip_footer: str | int | None = _reading(ANYTHING, "N", "Leave out its last N lines.")

    @property
    def dialect(self) -> Dialect:
        return Dialect(*(getattr(self, name) for name in Dialect._fields))


class WeightSpec(FileOptions):
    """One source and its modifiers."""

    weight: str | os.PathLike[str] | Document | None = option(
        ANYTHING, "NAME", "A name from `cgq weights`, a sum of them, or a file.", SOURCE, common=True
    )
    moment: str | Callable[[int], Any] | None = option(
        FUNCTION, "EXPR", "Or: the r-th moment, as a formula in r.", SOURCE, common=True
    )
    cumulant: str | None = option(FORMULA, "EXPR", "Or: a law's r-th cumulant, as a formula in r >= 1.", SOURCE)
    density: str | Callable[[Any], Any] | None = option(
        FUNCTION, "EXPR", "Or: the weight, as a formula in x; needs --support.", SOURCE, common=True
    )
    log_density: str | Callable[[Any], Any] | None = option(
        FUNCTION, "EXPR", "Or: the weight's logarithm, as a formula in x; needs --support.", SOURCE
    )
    moments: Data | None = option(FILE, "FILE", "Or: a list of moments, from order 0.", SOURCE)
    recurrence: Data | None = option(FILE, "FILE", "Or: coefficients, as cgq recurrence writes them.", SOURCE)
    samples: Data | None = option(FILE, "FILE", "Or: observations, each of mass 1/N.", SOURCE, common=True)
    tabulated: Data | None = option(FILE, "FILE", "Or: rows of x and f(x), joined by straight lines.", SOURCE)
    histogram: Data | None = option(FILE, "FILE", "Or: rows of low, high, count; or of edge, count.", SOURCE)
    parameters: Mapping[str, Scalar] = option(
        PARAMETERS, "NAME=VALUE", "A parameter of the weight; --NAME VALUE works too.", DETAILS, default={}
    )
    breaks: Sequence[Scalar] = option(
        SEVERAL,
        "X",
        "A kink, jump, singularity or peak of the density.",
        DETAILS,
        default=(),
        sources=("weight", "density", "log_density"),
    )
    weights_dir: Sequence[str | os.PathLike[str] | Mapping[str, Document]] = option(
        FOLDERS, "DIR", "Look for weights here first.", DETAILS, default=()
    )
    basis: str | None = _reading(
        ANYTHING,
        "B",
        "--moments holds integrals of legendre, chebyshev, hermite or laguerre; or a legendre-series.",
        ("moments",),
    )
    column: str | int | None = _reading(
        ANYTHING._replace(spellings=("all",)),
        "C",
        "The data file's column, by name or number from 1.",
        ("moments", *_COLUMNS),
    )
    mass_column: str | int | None = _reading(ANYTHING, "C", "The column of masses, counts or f(x).", _COLUMNS)
    copies: int | None = option(integer(1, limits.COPIES), "K", "Use the sum of K independent copies.", CHANGES)
    plus: Sequence[Any] = option(SEVERAL, "WEIGHT", "Add an independent variable with this law.", CHANGES, default=())
    loc: Scalar = option(ANYTHING, "A", "Use the law of A + B X.", CHANGES)
    scale: Scalar = option(ANYTHING, "B", "See --loc. The mass is unchanged.", CHANGES)
    interval: Sequence[Scalar] | None = option(ENDS, "A B", "Move a finite support onto [A, B].", CHANGES)
    support: Sequence[Scalar] | None = option(
        ENDS, "LO HI", "Truncate to this range; with moments, check it.", CHANGES, common=True
    )
    times: str | Callable[[Any], Any] | None = option(
        FUNCTION, "EXPR", "Multiply by a nonnegative formula in x.", CHANGES
    )
    log_times: str | Callable[[Any], Any] | None = option(
        FUNCTION, "EXPR", "Or: by the exponential of this one, such as a log-likelihood.", CHANGES
    )
    normalize: bool = option(SWITCH, None, "Rescale to mass 1.", CHANGES, default=False)
    map: str | None = option(FORMULA, "EXPR", "Put each node x through this formula.", CHANGES)

    @property
    def further_weights(self) -> list[tuple[str, Any]]:
        """The weights that options name beside the source, each with its option."""
        return [("plus", weight) for weight in self.plus]


class DoubleFunction(NamedTuple):
    """A density of the standard variable that works in doubles."""

    call: Callable[[Any], Any]
    in_logs: bool
    """It returns the density's logarithm."""
    factor: Real = constant(ONE)


class Weight(NamedTuple):
    """A measure, with what the output says of it."""

    name: str
    measure: Measure
    parameters: Mapping[str, str] = EMPTY
    warnings: tuple[str, ...] = ()
    pmf: Curve | None = None
    """For a law on the integers: the mass at each."""
    truncate: Callable[[Support, Judge], Weight] | None = None
    """Cuts the weight to a part of its support. Without it, a support is only a claim."""
    observations: Callable[[], Iterator[tuple[mpq, Real]]] | None = None
    """For a sample: each value of the standard variable with its mass. A value may repeat."""
    knots: Sequence[mpq] | None = None
    """For a table: the values of the standard variable, ascending, between which the density is straight."""
    parts: tuple[tuple[Real, Weight], ...] = ()
    """For a sum: the factors and the weights of `measure.parts`."""
    uncut: Measure | None = None
    """What a cut was taken from, if that has closed forms. A part of a probability law counts as one."""
    untimed: Weight | None = None
    """Under --times: the weight before it, which is not normalised."""
    times: Curve | None = None
    """The function of the final x that multiplies `untimed`."""
    probability: bool | None = None
    """Whether it is a probability law, if its file says."""
    placed_by: Mapping[str, str] = EMPTY
    """The parameters that have set its `loc` or `scale`, such as the mean of a normal law."""
    function: DoubleFunction | None = None
    """For a density in doubles, while the modifiers are applied."""
    cover: Cover | None = None
    """For a weight with a function in doubles, once they have been: the panels that its moments come from."""


class Scoped:
    """A Scalar whose formula reads the parameters of another weight."""

    def __init__(self, text: str, value: Real) -> None:
        self.text, self.value = text, value

    def __str__(self) -> str:
        return self.text


def real(value: Scalar, origin: str, infinite: bool = False) -> Real:
    """Read a number or a constant formula, which may be `infinite` only if that is allowed."""
    if is_masked(value):
        raise InputError(f"{origin} is a masked value.\nFill it in.")
    evaluate = value.value if isinstance(value, Scoped) else _parsed(typed(value).strip(), origin)
    size = approximate(evaluate)
    if gmpy2.is_infinite(size) and not infinite:
        raise InputError(f"{origin} must be finite.")
    if gmpy2.is_regular(size) and abs(gmpy2.log10(abs(size))) > limits.DECIMAL_EXPONENT + limits.FORMULA_CHARACTERS:
        raise InputError(f"{origin} is too large or too small: exponents are limited to {limits.DECIMAL_EXPONENT:,}.")
    return evaluate


def _parsed(text: str, origin: str) -> Real:
    if not text:
        raise InputError(f"{origin} is empty.\nGive a number, or a formula such as pi/2.")
    if text.casefold().lstrip("+-") in ("inf", "infinity"):
        text = text.casefold().removesuffix("inity")
    formula = Formula(text, origin)

    def evaluate(arithmetic: Any) -> Any:
        # Equal texts give the same object, which the arithmetic knows to be equal.
        if text not in arithmetic.memo:
            arithmetic.memo[text] = formula.evaluate(arithmetic, {})
        return arithmetic.memo[text]

    return evaluate
