"""--via: the rule of another law, with each node moved to the weight's quantile of the same share."""

from collections.abc import Sequence
from functools import partial
from itertools import accumulate

from cgq.engine.measure import UNPLACED
from cgq.errors import InputError, NoRuleError
from cgq.formula.arithmetic import Arithmetic, constant
from cgq.formula.judge import Judge
from cgq.formula.values import ONE, Infinite, Value, compare
from cgq.progress import Progress
from cgq.tables import shapes
from cgq.tables.derived.attempts import Attempt, Columns, interval_of
from cgq.tables.derived.distribution import BrokenLineDistribution, Distribution, check_mass, is_broken_line
from cgq.tables.derived.solved import WEIGHTS, SolvedRule
from cgq.tables.request import Request
from cgq.weights import points, sources
from cgq.weights.mixture import leaves
from cgq.weights.named.formulas import INDETERMINATE
from cgq.weights.spec import Weight
lazy from cgq.tables.derived.enclosed import EnclosedDistribution


def distribution_of(weight: Weight, flag: str, judge: Judge, proved: bool) -> Distribution:
    """Return a weight's distribution. Raises InputError, which names the flag, if it has no quantiles."""
    label = weight.measure.label
    if is_broken_line(weight):
        check_mass(weight.measure)
        return BrokenLineDistribution(weight, judge)
    if points.is_discrete(weight):
        raise InputError(
            f"{flag} needs quantiles, and each of those of {label} falls on a point mass.\n"
            f"Drop {flag}: a discrete weight has Gauss rules, and can be cut with --split."
        )
    for _, part in leaves(weight, constant(ONE), UNPLACED, judge):
        if part.measure.density is None and not points.is_listable(part, judge):
            fault = "has too many point masses" if points.is_discrete(part) else "is known only by its moments"
            raise InputError(
                f"{flag} needs quantiles, and {part.measure.label} {fault}.\nGive a density, or drop {flag}."
            )
    return EnclosedDistribution(weight, judge, proved)


class ByQuantiles:
    """The Construction of --via."""

    def __init__(self, weight: Weight, request: Request, judge: Judge, progress: Progress) -> None:
        self._target, self._progress = distribution_of(weight, "--via", judge, request.certify), progress
        self.law = law = sources.further_weight("via", request.via, request, judge, progress)
        if law.measure.density is None:
            raise InputError(f"--via takes a law with a density, and {law.measure.label} has none.\nUse --via normal.")
        self._source, measure = distribution_of(law, "--via", judge, request.certify), law.measure.normalised()
        self._shape = shapes.shape_of(request, measure, judge)
        self.rules = [SolvedRule(measure, self._shape, request, progress)]
        # The weight's own moments play no part.
        self.warnings = [*(text for text in weight.warnings if INDETERMINATE not in text), *law.warnings]

    def unnormalised_mass(self, arithmetic: Arithmetic) -> Value:
        return self._target.mass(arithmetic)

    def columns(self, attempt: Attempt) -> Columns:
        arithmetic, columns = attempt.arithmetic, self.rules[0].columns(attempt)
        nodes, lower = columns["node"], _in_lower_half(columns["weight"])
        # From each end inwards, so that the panels of the finest question serve the later ones.
        for done, row in enumerate([*range(lower), *reversed(range(lower, len(nodes)))]):
            self._progress("finding quantiles", done, len(nodes))
            nodes[row] = self._moved(arithmetic, row, nodes[row], -1 if row < lower else 1)
        mass = ONE if self._target.measure.placement.normalize else self.unnormalised_mass(arithmetic)
        return columns | {name: [mass * w for w in columns[name]] for name in (*WEIGHTS, "mass") if name in columns}

    def _moved(self, arithmetic: Arithmetic, row: int, z: Value, side: int) -> Value:
        source, target = self._source, self._target
        if not (end := self._end_at(arithmetic, row, z)):
            return target.counterpart(arithmetic, source.measure, z, partial(source.share, arithmetic, z, side), side)
        if isinstance(x := target.measure.final_support()[end > 0](arithmetic), Infinite):
            raise InputError(
                f"this rule of {source.measure.label} has a node at an end, and that end of {target.measure.label} "
                "is infinite.\nUse --kind gauss."
            )
        return x

    def _end_at(self, arithmetic: Arithmetic, row: int, z: Value) -> int:
        """Return -1 or 1 for a node at the lower or the upper end of the law's support, and 0 for one inside."""
        measure, shape = self._source.measure, self._shape
        ends = {way: end(arithmetic) for way, end in zip((-1, 1), measure.final_support())}
        finite = [way for way, end in ends.items() if not isinstance(end, Infinite)]
        for way in finite:
            is_fixed = way in finite[: len(shape.fixed)] and row == (0 if way < 0 else shape.n - 1)
            if is_fixed or (beyond := way * compare(z, ends[way])) == 0:
                return way
            if beyond > 0:
                raise NoRuleError(
                    f"this rule of {measure.label} has a node outside its support, and so no quantile.\n"
                    "Use another --kind."
                )
        return 0


def _in_lower_half(weights: Sequence[Value]) -> int:
    """Return about how many nodes lie below the median. A rule's partial sums follow the distribution function."""
    sums = accumulate(interval_of(w)[0] for w in weights)
    return next((row for row, total in enumerate(sums) if 2 * total > 1), len(weights))
