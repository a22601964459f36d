"""The moments of a table or a histogram times a formula, at a cost that is linear in its rows."""

from collections.abc import Sequence

from flint import ctx

from cgq.enclosure.balls import Ball
from cgq.engine.coefficients.moments import with_odd_moments_zero
from cgq.engine.density.polyline import Pieces
from cgq.engine.measure import ClosedForms
from cgq.errors import AccuracyError, CgqError, NoMassError
from cgq.formula.arithmetic import Curve
from cgq.formula.judge import Judge
from cgq.formula.values import Value
from cgq.progress import Progress
from cgq.proof.density.proved_integrals import WAY_OUT, enclose_integrals
from cgq.proof.sampled import as_closed_forms, integrand_on
from cgq.sampling.survey import MOST_BREAKS
from cgq.weights.spec import Weight

_FEW_PIECES = 8
"""So few are sampled as quickly, and for many nodes more quickly, since sampling needs fewer bits."""
_TRIAL_BITS = 16
"""Whether a formula has bounds shows at any precision."""


def table_times(table: Weight, factor: Curve, even: bool, label: str, judge: Judge) -> ClosedForms | None:
    """Return the product's moments, or None if it should be sampled, as any other density is.

    The factor is a curve of the standard variable. `even` says that the product is symmetric about 0.
    """
    measure, truncate = table.measure, table.truncate
    assert table.knots is not None and truncate is not None
    pieces = Pieces(measure, table.knots, lambda support: truncate(support, judge).measure, judge)
    if len(pieces) <= _FEW_PIECES:
        return None
    integrand = integrand_on(factor, measure)._replace(nonnegative=True, pieces=pieces)
    if len(pieces) <= MOST_BREAKS:
        try:
            enclose_integrals(integrand, 1, _TRIAL_BITS)
        except CgqError:  # samples may do without a bound, and else they say best what is wrong
            return None

    def enclose(count: int, progress: Progress) -> Sequence[Value]:
        try:
            integrals = enclose_integrals(integrand, count, ctx.prec, progress=progress).values
        except AccuracyError as error:
            raise AccuracyError(
                f"{measure.label} has too many rows to be sampled, so its product with --times must be proved; but "
                + str(error).replace(WAY_OUT, "Write --times in another way, or narrow --support.")
            ) from None
        if integrals[0].is_zero():
            raise NoMassError(f"{label} is zero all over its support.\nCheck --times and the support.")
        moments = list(map(Ball, integrals))
        return with_odd_moments_zero(moments, label) if even else moments

    return as_closed_forms(enclose)
