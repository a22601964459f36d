"""A weight as the user describes it, and as cgq resolves it."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

import gmpy2
from gmpy2 import mpq

from cgq import limits
from cgq.engine.measure import Measure, Support
from cgq.errors import InputError
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Curve, Real
from cgq.formula.interpreter import Formula
from cgq.formula.judge import Judge
from cgq.formula.values import typed
from cgq.reader.documents import Document

Scalar: TypeAlias = Any
"""A number of any Python type, or a formula such as "pi/2"."""
Data: TypeAlias = str | os.PathLike[str] | Document | Iterable[Any]

EMPTY: Mapping[str, Any] = MappingProxyType({})
SOURCES = ("weight", "moment", "density", "moments", "recurrence", "samples", "tabulated", "histogram")
DATA_SOURCES = SOURCES[3:]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class WeightSpec:
    """One source and its modifiers. The fields are named as the command's flags."""

    weight: str | os.PathLike[str] | Document | None = None
    moment: str | Callable[[int], Any] | None = None
    density: str | Callable[[Any], Any] | None = None
    moments: Data | None = None
    recurrence: Data | None = None
    samples: Data | None = None
    tabulated: Data | None = None
    histogram: Data | None = None
    parameters: Mapping[str, Scalar] = field(default_factory=dict)
    basis: str | None = None
    column: str | int | None = None
    mass_column: str | int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    skip: str | int | None = None
    breaks: Sequence[Scalar] = ()
    loc: Scalar = None
    scale: Scalar = None
    interval: Sequence[Scalar] | None = None
    support: Sequence[Scalar] | None = None
    times: str | None = None
    normalize: bool = False
    map: str | None = None
    weights_dir: Sequence[str | os.PathLike[str] | Mapping[str, Document]] = ()


class Weight(NamedTuple):
    """A measure, with what the output says of it."""

    name: str
    measure: Measure
    parameters: Mapping[str, str] = EMPTY
    warnings: tuple[str, ...] = ()
    pmf: Curve | None = None
    """For a law on the integers: the mass at each."""
    truncate: "Callable[[Support, Judge], Weight] | None" = None
    """Cuts the weight to a part of its support. Without it, a support is only a claim."""
    observations: Callable[[], Iterator[tuple[mpq, Real]]] | None = None
    """For a sample: each value of the standard variable with its mass. A value may repeat."""
    knots: Sequence[mpq] | None = None
    """For a table: the values of the standard variable, ascending, between which the density is straight."""
    parts: "tuple[tuple[Real, Weight], ...]" = ()
    """For a sum: the factors and the weights of `measure.parts`."""
    uncut: Measure | None = None
    """What a cut was taken from, if that has closed forms. A part of a probability law counts as one."""
    untimed: "Weight | None" = None
    """Under --times: the weight before it, which is not normalised."""
    times: Curve | None = None
    """The function of the final x that multiplies `untimed`."""
    probability: bool | None = None
    """Whether it is a probability law, if its file says."""


class Scoped:
    """A Scalar whose formula reads the parameters of another weight."""

    def __init__(self, text: str, value: Real) -> None:
        self.text, self.value = text, value

    def __str__(self) -> str:
        return self.text


def real(value: Scalar, origin: str, infinite: bool = False) -> Real:
    """Read a number or a constant formula, which may be `infinite` only if that is allowed."""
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
