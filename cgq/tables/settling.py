"""Settle a problem's table as a request asks: converged or proved, and judged against rounded input."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import gmpy2

from cgq.engine.coefficients.route import Route
from cgq.engine.ladder import Options, Table, climb
from cgq.engine.problems.base import MeasureProblem
from cgq.engine.problems.refusals import DivergentError
from cgq.engine.rounding import DIGITS_BEYOND_DOUBLES, Rounder
from cgq.errors import AccuracyError, InputError, missing_flint
from cgq.formula.judge import Judge
from cgq.formula.values import OutOfRange, Undefined
from cgq.progress import Progress, silent
from cgq.tables import diagnostics
from cgq.tables.request import Accuracy, Request
from cgq.weights.spec import Weight
lazy from cgq.proof.certify import certify
lazy from cgq.proof.roots import Contradicted
lazy from cgq.proof.strict_judge import StrictJudge
lazy from cgq.tables.forecast import announce

BY_QUANTILES = "Add --via normal for a rule that needs no moments. Or keep to polynomials in x:\n"
_RECOMPUTATIONS = 3
"""Each more than doubles the precision. A table that is contradicted so often is not short of bits."""


@contextmanager
def computing() -> Iterator[None]:
    """Work in a gmpy2 context of cgq's own, and turn the arithmetic's limits into refusals."""
    if gmpy2.context(precision=80).div(gmpy2.mpfr(1, 2), gmpy2.mpfr(3, 2)).precision != 80:
        raise InputError(f"gmpy2 {gmpy2.version()} divides at the wrong precision.\nRun: pip install --upgrade gmpy2")
    try:
        with gmpy2.context():
            yield
    except (OutOfRange, Undefined) as error:
        raise InputError(f"{error}.\nCheck the weight's parameters, --loc and --scale.") from None


@contextmanager
def suggesting_quantiles(weight: Weight, request: Request) -> Iterator[None]:
    """Where a density lacks the moments of a rule, name first the rule that needs none."""
    try:
        yield
    except DivergentError as error:
        if weight.measure.density is not None and weight.cover is None and not request.deriving:
            error.args = (str(error).replace("\n", f"\n{BY_QUANTILES}", 1),)
        raise


def judge_for(request: Accuracy) -> Judge:
    """Return the judge for a request's decisions: under --certify, one that decides in balls."""
    if not request.certify:
        return Judge()
    try:
        import flint  # noqa: F401
    except ImportError:
        raise missing_flint("--certify") from None
    return StrictJudge()


def settled(
    problem: MeasureProblem, rounder: Rounder, request: Accuracy, progress: Progress
) -> tuple[Table, dict[str, list[tuple[str, str]]] | None]:
    """Return a problem's table; and under --certify, the proof's bounds."""
    if progress is not silent:
        announce(problem, rounder, request.ladder, request.certify, progress)
    if request.certify:
        return _proved(problem, rounder, request.ladder, progress)
    return climb(problem, rounder, request.ladder, progress), None


def judge_rounding[P: MeasureProblem](
    problem: P, table: Table, pose: Callable[[Route], P], rounder: Rounder, progress: Progress
) -> tuple[int | None, list[str]]:
    """Return how many of a table's digits its input fixes, if that is rounded, and a warning if not all."""
    if problem.measure.rounded is None:
        return None, []
    reliable = diagnostics.reliable_digits(problem, table, pose, progress)
    # A weight in doubles has a warning of its own.
    if reliable >= (rounder.digits or DIGITS_BEYOND_DOUBLES) or problem.measure.rounded.in_doubles:
        return reliable, []
    return reliable, [
        f"the numbers in {problem.measure.label} look rounded, and fix only about {reliable} digits of this table. "
        "The other digits are right for the numbers exactly as written, not for the weight they came from."
    ]


def _proved(
    problem: MeasureProblem, rounder: Rounder, options: Options, progress: Progress
) -> tuple[Table, dict[str, list[tuple[str, str]]]]:
    extra_bits = 0
    for _ in range(_RECOMPUTATIONS + 1):
        table = climb(problem, rounder, Options() if extra_bits else options, progress, extra_bits)
        try:
            return table, certify(problem, table, rounder, progress)
        except Contradicted:
            extra_bits = 2 * table.levels[-1].bits
    raise AccuracyError(f"the proof contradicts the table even at {extra_bits // 2:,} bits, so it is not printed.")
