"""The record that says all about one function of the formula language, and the table of those records."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from gmpy2 import mpq

from cgq.formula.arithmetic import Arithmetic
from cgq.formula.values import ONE, Infinite, Undefined, Value, is_exact

INFINITY = Infinite(1)
LARGEST_ORDER = 1000
"""MPFR takes minutes over Bessel functions of much higher order, and Ai of larger arguments."""
EVEN, ODD, AS_ITS_ORDER = "even", "odd", "as its order"
"""The last is for f(n, x) that is even in x if the whole number n is even, and odd if n is odd."""
CONSTANTS = frozenset({"pi", "e", "euler", "catalan", "inf"})


class Flint(NamedTuple):
    """How a primitive is computed in balls."""

    method: str = ""
    """The method of FLINT's `arb`, if it is not named as the function is. Its receiver is the last argument."""
    own: bool = False
    """FLINT's method is missing or poor, and ball_routines.py has a routine of the function's name instead."""
    cancels: bool = False
    """The ball may come out far too wide, and is then computed again with more bits."""
    positive_series: bool = False
    """If the ball stays wide, it is for lack of terms, which more bits do not supply."""


class Function(NamedTuple):
    """A function of the formula language.

    A *primitive* is one whose inexact values come from `Arithmetic.apply`. It has an `estimate` and a `ball`
    here, and a row in enclosure/functions/. Any other function has only a `rule` that calls primitives.
    """

    name: str
    rule: Callable[..., Value] | None = None
    """(arithmetic, *arguments): its value in any arithmetic. Without one, `primitive` reads the three facts below."""
    domain: Callable[[Value], bool] | None = None
    exact: Mapping[object, int | mpq] = frozendict()
    """Its rational values, by argument."""
    limits: tuple[Value | None, Value | None] = (None, None)
    """Its values at -inf and inf."""
    arguments: int = 1
    optional: float = 0
    """How many more arguments it may have."""
    parity: str | None = None
    """EVEN or ODD, when it has one argument; or AS_ITS_ORDER."""
    estimate: Callable[..., Value] | None = None
    """(record, arithmetic, *arguments): its value in MPFR, with the error it inherits. See BySlope and Borrowed."""
    ball: Flint = Flint()


FUNCTIONS: dict[str, Function] = {}


def define(*records: Function) -> None:
    FUNCTIONS.update({record.name: record for record in records})


def call(arithmetic: Arithmetic, name: str, *arguments: Value) -> Value:
    rule = FUNCTIONS[name].rule
    return rule(arithmetic, *arguments) if rule else primitive(name, arithmetic, *arguments)


def primitive(name: str, arithmetic: Arithmetic, x: Value) -> Value:
    """Return a primitive of one argument from the facts in its record, or else from the arithmetic."""
    function = FUNCTIONS[name]
    if isinstance(x, Infinite):
        limit = function.limits[x.direction > 0]
        if limit is None:
            raise Undefined(f"{name}(inf) has no value")
        return limit
    if function.domain is not None and not function.domain(x):
        raise Undefined(f"{name} is not defined for this argument")
    if not isinstance(x, mpq):
        return arithmetic.apply(name, x)
    return mpq(function.exact[x]) if x in function.exact else remembered(arithmetic, name, x)


def remembered(arithmetic: Arithmetic, name: str, *arguments: Value) -> Value:
    """Apply a primitive, once only for each set of exact arguments."""
    if not all(map(is_exact, arguments)):
        return arithmetic.apply(name, *arguments)
    value: Value | None = arithmetic.memo.get(key := (name, *arguments))
    if value is None:
        value = arithmetic.memo[key] = arithmetic.apply(name, *arguments)
    return value


def named_constant(arithmetic: Arithmetic, name: str) -> Value:
    if name == "inf":
        return INFINITY
    if name == "e":
        return primitive("exp", arithmetic, ONE)
    value: Value | None = arithmetic.memo.get(name)
    if value is None:
        value = arithmetic.memo[name] = arithmetic.constant(name)
    return value
