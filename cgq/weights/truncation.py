"""The part of a placed weight that lies in an interval."""

from collections.abc import Callable, Sequence
from typing import NoReturn

from cgq.engine.measure import Measure, Point, Support
from cgq.errors import InputError
from cgq.formula.arithmetic import Real
from cgq.formula.judge import Judge
from cgq.weights.spec import Weight


def standard_ends(measure: Measure, low: Real, high: Real, judge: Judge) -> list[Point]:
    """Return the ends of an interval of the final x, in the order of the standard variable."""
    return [measure.placement.point(end, judge) for end in (low, high)][:: measure.placement.direction]


def cut(weight: Weight, low: Real, high: Real, judge: Judge, claim: Callable[[Support], Measure]) -> Weight | None:
    """Return a weight on the overlap of its support and an interval of the final x; None if there is none.

    `claim` is called instead for a weight that cannot be truncated.
    """
    measure, own = weight.measure, weight.measure.support
    start, stop = standard_ends(measure, low, high, judge)
    doubt = f"an end of --support cannot be told from that of {measure.label}"
    cuts_low = judge.decide(start.standard, own.low.standard, doubt) > 0
    cuts_high = judge.decide(stop.standard, own.high.standard, doubt) < 0
    if not (cuts_low or cuts_high):
        return weight
    support = Support(start if cuts_low else own.low, stop if cuts_high else own.high, judge)
    overlap = judge.decide(support.low.standard, support.high.standard, doubt)
    if overlap > 0 or (overlap == 0 and measure.density is not None):
        return None
    if weight.truncate is None:
        return weight._replace(measure=claim(support))
    narrower = weight.truncate(support, judge)
    return narrower._replace(
        name=weight.name,
        parameters=weight.parameters,
        measure=narrower.measure.placed(measure.placement),
        truncate=weight.truncate,
        probability=weight.probability,
        uncut=weight.uncut or (measure if measure.closed else None),
    )


def refuse_to_cut(label: str, *_: object) -> NoReturn:
    """Stands for the truncation of a weight that has only closed forms."""
    raise InputError(f"{label} has no density, so --support cannot truncate it.\nAdd a density or pmf to its file.")


def warned(weight: Weight, warnings: Sequence[str]) -> Weight:
    """Return a weight with more warnings, which a later cut keeps."""
    truncate = weight.truncate
    return weight._replace(
        warnings=(*weight.warnings, *warnings),
        truncate=truncate and (lambda support, judge: warned(truncate(support, judge), warnings)),
    )
