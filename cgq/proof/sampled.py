"""The moments and coefficients of a weight that the engine sampled, from the integrals of its density."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from flint import arb, ctx
from gmpy2 import mpq

from cgq.enclosure.balls import Ball, Balls, from_mpfr, from_rational, to_ball, working_precision
from cgq.enclosure.cuts import nearby
from cgq.enclosure.sums import precision_of, value_of
from cgq.engine.coefficients.closed import recurrence_from_moments
from cgq.engine.coefficients.moments import final_moments, standard_moments, with_odd_moments_zero
from cgq.engine.levels import Level
from cgq.engine.measure import ClosedForms, Measure
from cgq.engine.recurrence import JacobiMatrix
from cgq.engine.rounding import brief
from cgq.errors import AccuracyError
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Arithmetic, Curve, constant
from cgq.formula.floating import Floating
from cgq.formula.values import ZERO, NotRational, Undecided, Value
from cgq.progress import Progress, silent
from cgq.proof.density.proved_integrals import CurveOnInterval, Integrals, enclose_integrals
from cgq.proof.roots import Contradicted

_GROSS = 2.0**-16
"""Any level's coefficients have far more bits than this, unless the engine missed some mass."""


def integrand_on(curve: Curve, measure: Measure) -> CurveOnInterval:
    """Return a curve of a measure's standard variable, on its support. Messages name the final x."""
    density, (low, high) = measure.density, measure.support

    def where(x: mpq) -> str:
        return brief(approximate(lambda arithmetic: measure.placement.final(arithmetic, x)))

    return CurveOnInterval(curve, low.standard, high.standard, False, density.breaks if density else (), where)


def density_of(measure: Measure) -> CurveOnInterval:
    assert measure.density is not None
    return integrand_on(measure.density.at, measure)._replace(nonnegative=True)


def _is_halved(measure: Measure) -> bool:
    """Tell whether the right half of a density will do, since its formula shows it to be even."""
    return measure.centre == 0 and not measure.only_said_even


def _integrals(measure: Measure, count: int, bits: int, centre: mpq, progress: Progress) -> Integrals:
    integrand = density_of(measure)
    if _is_halved(measure):
        integrand = integrand._replace(low=constant(ZERO))
    try:
        return enclose_integrals(integrand, count, bits, centre, progress=progress)
    except NotRational:
        raise AccuracyError(
            "no proof is possible for a Python function, which can only be sampled.\nGive the density as a formula."
        ) from None


def enclosed_moments(measure: Measure, count: int, progress: Progress = silent, centre: mpq = ZERO) -> list[Value]:
    """Return a density's standard moments, to about FLINT's current precision. A symmetric one's are about 0."""
    if measure.parts:
        return _moments_of_sum(measure, count, progress, centre)
    moments = _integrals(measure, count, ctx.prec, centre, progress).values
    if _is_halved(measure):
        assert centre == 0
        return [ZERO if r % 2 else Ball(2 * half) for r, half in enumerate(moments)]
    whole: list[Value] = list(map(Ball, moments))
    return with_odd_moments_zero(whole, measure.label) if measure.centre == 0 else whole


def _moments_of_sum(measure: Measure, count: int, progress: Progress, centre: mpq) -> list[Value]:
    balls, totals = Balls(), list[Value]([ZERO] * count)
    for factor, part in measure.parts:
        placement, origin = part.placement, ZERO
        if part.closed is not None:
            standard = standard_moments(part, balls, count)
        else:
            origin = ZERO if part.centre == 0 else nearby(to_ball(placement.standard(balls, centre)))
            standard = enclosed_moments(part, count, progress, origin)
        about_centre = placement._replace(loc=constant(placement.final(balls, origin) - centre))
        size = factor(balls)
        totals = [total + size * moment for total, moment in zip(totals, final_moments(standard, about_centre, balls))]
    return with_odd_moments_zero(totals, measure.label) if measure.centre == 0 else totals


def enclosed_recurrence(measure: Measure, count: int, level: Level, progress: Progress) -> JacobiMatrix[arb]:
    """Return a density's standard coefficients. Moments about the mean, as a level has it, lose the fewest bits."""
    balls, symmetric = Balls(), measure.centre == 0
    centre = ZERO if symmetric else nearby(_mean(level, measure.placement.direction))
    moments = list(map(to_ball, enclosed_moments(measure, count, progress, centre)))
    matrix = recurrence_from_moments(moments, balls, measure.centre)
    # The nodes of another weight may lead Newton's method nowhere, and no precision would then tell why.
    if any(abs(ours / from_mpfr(theirs) - 1) > _GROSS for ours, theirs in zip(matrix.beta[1:], level.beta[1:])):
        raise Contradicted
    if measure.centre is not None:
        return JacobiMatrix([from_rational(measure.centre)] * len(matrix.alpha), matrix.beta, measure.centre)
    return matrix._replace(alpha=[alpha + from_rational(centre) for alpha in matrix.alpha])


def _mean(level: Level, direction: int) -> arb:
    """Return the mean of the standard variable, from a level's rule."""
    nodes = list(map(from_mpfr, level.nodes))
    if "weight" not in level.columns:
        return nodes[0] if nodes else arb(0)
    weights = [from_rational(w) if isinstance(w, mpq) else from_mpfr(w) for w in level.columns["weight"][::direction]]
    return sum((x * weight for x, weight in zip(nodes, weights)), arb(0)) / sum(weights)


def with_enclosed_moments(measure: Measure, progress: Progress) -> Measure:
    """Return a measure that samples cannot follow, with the proof's enclosures of its moments as closed forms."""
    closed = as_closed_forms(lambda count, _: enclosed_moments(measure, count, progress))
    return replace(measure, closed=closed, parts=())


def as_closed_forms(enclose: Callable[[int, Progress], Sequence[Value]]) -> ClosedForms:
    """Return the closed forms of a weight whose first moments a function encloses, at FLINT's current precision."""
    known: dict[tuple[int, int], Sequence[Value]] = {}

    def moments(arithmetic: Arithmetic, count: int) -> Sequence[Value]:
        if not (arithmetic.rigorous or isinstance(arithmetic, Floating)):
            raise NotRational if type(arithmetic) is Arithmetic else Undecided
        bits = 1 << precision_of(arithmetic).bit_length()  # so that several levels share the work
        if (balls := known.get((count, bits))) is None:
            with working_precision(bits):
                balls = known[count, bits] = enclose(count, lambda _, done, total: arithmetic.on_term(done, total))
        if not isinstance(arithmetic, Floating):
            return balls
        return [value_of(value.ball, arithmetic) if isinstance(value, Ball) else value for value in balls]

    return ClosedForms(moments)
