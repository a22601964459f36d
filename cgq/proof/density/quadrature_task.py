"""What the subintervals of one integral share, and the ways in which they give up."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum

from flint import arb
from gmpy2 import mpq

from cgq.enclosure.regions import Unclear
from cgq.enclosure.terms import Number, Term
from cgq.enclosure.tracing import ExactPoint, Tracer
from cgq.errors import NoRuleError
from cgq.formula.interpreter import FormulaError
from cgq.formula.values import Infinite, OutOfRange, Undecided, Undefined

_FAR = 1e300
"""Logarithms are cut off here, so that their sums stay finite."""


class Obstacle(Enum):
    """What the proof cannot do, and what it says of the part of the formula that is the cause."""

    BOUND = "cannot bound the function", "this part has no bound there"
    SIGN = "cannot show that the density is not negative", "the sign of this part is in doubt there"
    INTEGRAL = "cannot show that the integral converges", "this part may be too large there"
    PANELS = "would need too many panels", "this part keeps changing there"


class ProofStopped(Exception):
    """The proof goes no further near x. If `retry`, it may with more precision."""

    def __init__(self, obstacle: Obstacle, x: mpq | Infinite, detail: str = "", retry: bool = False) -> None:
        self.obstacle, self.x, self.detail, self.retry = obstacle, x, detail, retry


class NegativeDensity(Exception):
    """The curve is negative near x."""

    def __init__(self, x: mpq) -> None:
        self.x = x

    def refusal(self, where: Callable[[mpq], str]) -> NoRuleError:
        return NoRuleError(
            f"the density is negative at x = {where(self.x)}, and a weight must not be.\n"
            "Correct it, or narrow it with --support LO HI."
        )


def log2(size: arb) -> float:
    """Return about the logarithm of an upper bound. Such floats only steer the work; no enclosure rests on one."""
    if not size.is_finite():
        return math.inf
    mantissa, exponent = map(int, size.abs_upper().man_exp())
    return math.log2(mantissa) + max(-_FAR, min(_FAR, exponent)) if mantissa else -math.inf


class QuadratureTask:
    """To enclose `count` moments about a centre, to `bits` bits."""

    def __init__(self, tracer: Tracer, count: int, centre: mpq, bits: int, nonnegative: bool) -> None:
        self.tracer, self.count, self.centre, self.bits, self.nonnegative = tracer, count, centre, bits, nonnegative

    def place(self, x: Number) -> ExactPoint:
        return ExactPoint(self.tracer.terms, x)

    def blame(self, obstacle: Obstacle, culprit: Number | None, traces: Iterator[object]) -> str:
        """Return the formula's own message for where it makes a term, or else fails, by tracing it again."""
        terms = self.tracer.terms
        terms.culprit, terms.charge = culprit if isinstance(culprit, Term) else None, obstacle.value[1]
        try:
            with suppress(Unclear, Undecided, OutOfRange, Undefined, ZeroDivisionError):
                list(traces)
        except FormulaError as error:
            return str(error)
        finally:
            terms.culprit = None
        return ""
