"""A sum of weights with positive factors."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from cgq.engine.coefficients.moments import final_moments, standard_moments, with_odd_moments_zero
from cgq.engine.measure import ClosedForms, Density, Measure, Part, Placement, Point, Support
from cgq.errors import NoRuleError
from cgq.formula.arithmetic import Arithmetic, Real, product, rational
from cgq.formula.interpreter import FormulaError
from cgq.formula.judge import Judge
from cgq.formula.values import ZERO, Undecided, Value, compare, sign
from cgq.weights import points
from cgq.weights.mass import mass_of
from cgq.weights.spec import Weight
from cgq.weights.truncation import cut, refuse_to_cut, warned

Terms = Sequence[tuple[Real, Weight]]


def mixture(label: str, terms: Terms, judge: Judge, even: bool = False, support: Support | None = None) -> Weight:
    """Return the sum of placed weights, each times its factor. `even` says that it is symmetric about 0."""
    terms = [_unnormalised(*term) for term in terms]
    parts = tuple(Part(factor, weight.measure) for factor, weight in terms)
    measures = [part.measure for part in parts]
    support = support or _hull(measures, judge)
    closed = density = None
    if all(measure.closed for measure in measures):
        closed = ClosedForms(partial(_moments, label, parts, even and support.centre == 0))
    if all(measure.density for measure in measures):
        density = Density(partial(_height, parts))
    finite = min((m.finite_moments for m in measures if m.finite_moments is not None), default=None)
    count = points.count_in_sum([weight for _, weight in terms], judge)
    return Weight(
        label,
        Measure(label, support, closed, density, count, finite, parts=parts, even=even),
        warnings=tuple(dict.fromkeys(warning for _, weight in terms for warning in weight.warnings)),
        truncate=partial(_truncate, label, terms, even),
        parts=tuple(terms),
    )


def with_parts(weight: Weight, terms: Terms, judge: Judge, even: bool = True) -> Weight:
    """Return a sum with its parts changed. If that may spoil its symmetry, `even` must be False."""
    measure = weight.measure
    new = mixture(measure.label, terms, judge, even and measure.even, measure.support)
    new = warned(new, [warning for warning in weight.warnings if warning not in new.warnings])
    return new._replace(name=weight.name, parameters=weight.parameters, measure=new.measure.placed(measure.placement))


def with_breaks(weight: Weight, breaks: Sequence[Real], judge: Judge) -> Weight:
    """Mark some values of the final x in every density of a weight."""
    standard = [weight.measure.placement.point(x, judge).standard for x in breaks]
    if weight.parts:
        return with_parts(
            weight, [(factor, with_breaks(part, standard, judge)) for factor, part in weight.parts], judge
        )

    def marked(weight: Weight) -> Weight:
        truncate = weight.truncate
        return weight._replace(
            measure=weight.measure.marked(standard),
            truncate=truncate and (lambda support, judge: marked(truncate(support, judge))),
        )

    return marked(weight)


class Leaf(NamedTuple):
    factor: Real
    weight: Weight
    """No sum, and placed in the final x."""


def leaves(weight: Weight, factor: Real, outer: Placement, judge: Judge) -> Iterator[Leaf]:
    """Yield the parts of a sum at every depth, times a factor and moved once more."""
    measure = weight.measure.moved(outer, judge)
    if not weight.parts:
        yield Leaf(factor, weight._replace(measure=measure))
    for share, part in weight.parts:
        yield from leaves(part, product(factor, share), measure.placement, judge)


def _unnormalised(factor: Real, weight: Weight) -> tuple[Real, Weight]:
    """Move a part's normalising into its factor, where a later cut leaves it alone."""
    if not weight.measure.placement.normalize:
        return factor, weight
    mass = mass_of(weight.measure)
    return lambda a: factor(a) / mass(a), weight._replace(measure=weight.measure.normalised(False))


def _hull(measures: Sequence[Measure], judge: Judge) -> Support:
    """Return the least interval that holds the supports of all."""
    ends = []
    for side, candidates in zip((-1, 1), zip(*(measure.final_support() for measure in measures))):
        outermost, *others = map(judge.simplified, candidates)
        for end in others:
            if judge.decide(end, outermost, "an end of one part cannot be told from that of another") == side:
                outermost = end
        ends.append(Point(outermost))
    return Support(ends[0], ends[1], judge)


def _moments(label: str, parts: Sequence[Part], symmetric: bool, arithmetic: Arithmetic, count: int) -> list[Value]:
    totals: list[Value] = [ZERO] * count
    for factor, measure in parts:
        standard, size = standard_moments(measure, arithmetic, count), factor(arithmetic)
        _check_signs(measure, standard)
        for r, moment in enumerate(final_moments(standard, measure.placement, arithmetic)):
            totals[r] = arithmetic.shorten(totals[r] + size * moment)
    return with_odd_moments_zero(totals, label) if symmetric else totals


def _check_signs(measure: Measure, moments: Sequence[Value]) -> None:
    """Refuse a formula that is read past its last finite moment: in a sum, the other parts would hide it."""
    low = rational(measure.support.low.standard)
    for r in range(0, len(moments), 1 if low is not None and low >= 0 else 2):
        with suppress(Undecided):
            if sign(moments[r]) < 0:
                raise FormulaError(
                    f"the moment of order {r} of {measure.label} is negative, which is impossible.\n"
                    "If it diverges, use a smaller n, and say so with moments_below in its file."
                )


def _height(parts: Sequence[Part], arithmetic: Arithmetic, x: Value) -> Value:
    """Return the density of the sum. Where parts end and others start, only those that start count."""
    inside, starting, ending = (list[Part]() for _ in range(3))
    for part in parts:
        low, high = (compare(x, end(arithmetic)) for end in part.measure.final_support())
        if low >= 0 >= high:
            (starting if low == 0 else ending if high == 0 else inside).append(part)
    total: Value = ZERO
    for factor, measure in (*inside, *(starting or ending)):
        total += factor(arithmetic) * measure.height(arithmetic, measure.placement.standard(arithmetic, x))
    return total


def _truncate(label: str, terms: Terms, even: bool, support: Support, judge: Judge) -> Weight:
    kept = []
    for factor, weight in terms:
        refuse = partial(refuse_to_cut, weight.measure.label)
        narrower = cut(weight, support.low.standard, support.high.standard, judge, refuse)
        if narrower is not None and narrower.measure.points != 0:
            kept.append((factor, narrower))
    if not kept:
        raise NoRuleError(f"{label} has no mass inside --support.\nChoose an interval that overlaps one of its parts.")
    return mixture(label, kept, judge, even, support)
