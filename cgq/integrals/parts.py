"""The integral as a sum over the weight's parts, each by the means that suits it."""

from functools import cached_property, partial

from gmpy2 import mpfr

from cgq.enclosure.blocks import Block
from cgq.engine.coefficients.moments import standard_moments
from cgq.engine.measure import UNPLACED, Measure, Placement, Support
from cgq.formula.arithmetic import Curve, constant, rational
from cgq.formula.judge import Judge
from cgq.formula.values import ONE, ZERO, is_integer
from cgq.integrals.bracket import Enclosure
from cgq.integrals.goal import Goal, Integrator, Tally, added, weighted
from cgq.integrals.integrand import Integrand
from cgq.integrals.point_sums import Summand, on_integers, point_sum
from cgq.progress import Progress
from cgq.weights.mass import mass_of
from cgq.weights.mixture import leaves
from cgq.weights.named.discrete import integers
from cgq.weights.spec import Weight
lazy from cgq.engine.density.polyline import Pieces
lazy from cgq.integrals.broken_line import BrokenLine
lazy from cgq.integrals.continuous import Panels
lazy from cgq.integrals.lattice import Lattice, Law
lazy from cgq.integrals.oscillation import Setting, by_stretches
lazy from cgq.integrals.proved_parts import ProvedGoal, interval, on_panels, proving

_FEWEST_BITS = 8
"""An odd integrand only has to be shown to converge, for which the roughest pass will do."""
_LOW_DEGREE = 60
"""Once a pass has shown that it converges, a polynomial up to this degree is quicker from the moments."""
_ONLY_SAMPLED = (
    "g is a Python function, of which cgq has only samples. They could miss a narrow peak; a formula cannot."
)


def is_known(weight: Weight) -> bool:
    """Tell whether each part of a weight has a density or points, rather than moments or rounded values."""
    weight = weight.untimed or weight
    if weight.parts:
        return all(is_known(part) for _, part in weight.parts)
    return weight.measure.rounded is None and bool(weight.measure.density or weight.pmf or weight.observations)


def moments_suffice(measure: Measure, g: Integrand) -> bool:
    """Tell whether g is a polynomial, and the weight has closed forms for all of the moments that it needs."""
    if measure.closed is None or measure.rounded is not None or (degree := g.degree(measure)) is None:
        return False
    return all(degree < count for count in (measure.finite_moments, measure.listed_moments) if count is not None)


class Parts:
    def __init__(self, weight: Weight, g: Integrand, judge: Judge, proved: bool, progress: Progress) -> None:
        self._weight, self._g, self._judge, self._proved, self._progress = weight, g, judge, proved, progress
        measure, factor = weight.measure, constant(ONE)
        if measure.placement.normalize:
            mass = mass_of(measure)
            factor = lambda arithmetic: 1 / mass(arithmetic)  # noqa: E731
        self._factor, self._converges = factor, False
        self._leaves = list(leaves(weight.untimed or weight, factor, UNPLACED, judge))

    @property
    def method(self) -> str:
        if not is_known(self._weight):
            return "moments"
        return "panels" if any(leaf.weight.measure.density for leaf in self._leaves) else "sum"

    @cached_property
    def _integrators(self) -> list[Integrator]:
        return [self._integrator(leaf.weight) for leaf in self._leaves]

    def __call__(self, bits: int, floor: mpfr) -> Enclosure:
        """Return the integral. The arguments are those of a Goal."""
        if self._proved:
            with proving(bits) as balls:
                tally = self._total(ProvedGoal(bits, floor, balls, self._progress))
                return Enclosure(*interval(tally.value), tally.points)
        tally = self._total(Goal.estimated(bits, floor, self._progress))
        sampled = self._g.python and self.method == "panels"
        return Enclosure.of(tally.value, tally.points, (_ONLY_SAMPLED,) if sampled else tally.warnings)

    def _total(self, goal: Goal) -> Tally:
        measure = self._weight.measure
        is_low = self._converges and (self._g.degree(measure) or 0) <= _LOW_DEGREE
        if (is_low or not is_known(self._weight)) and moments_suffice(measure, self._g):
            return self._from_moments(goal)
        integrators = self._integrators
        cancels = self.is_odd and not (self._proved and measure.only_said_even)
        if cancels:
            goal = goal._replace(bits=_FEWEST_BITS)
        tallies = []
        for leaf, integrator in zip(self._leaves, integrators):
            factor = leaf.factor(goal.arithmetic)
            tally = integrator(goal._replace(floor=goal.floor / (goal.size(factor) * len(integrators))))
            tallies.append(tally._replace(value=ZERO if cancels else factor * tally.value))
        self._converges = True
        return added(tallies, goal)

    def _from_moments(self, goal: Goal) -> Tally:
        """Return a polynomial's integral from closed forms, in which what cancels may do so exactly."""
        measure, arithmetic, polynomial = self._weight.measure, goal.arithmetic, self._g.polynomial()
        assert polynomial is not None
        line = measure.placement.loc(arithmetic), measure.placement.scale(arithmetic)
        coefficients = polynomial.coefficients(arithmetic, line)
        moments = standard_moments(measure, arithmetic, len(coefficients))
        value = self._factor(arithmetic) * sum((c * moment for c, moment in zip(coefficients, moments)), ZERO)
        return Tally(value, goal.size(value), (len(coefficients) + 1) // 2)

    @property
    def is_odd(self) -> bool:
        """Whether g is odd, and the weight a density that is symmetric about 0, if only by its file's word."""
        measure = self._weight.measure
        if not self._g.odd or measure.density is None or measure.map is not None:
            return False
        centre = measure.support.centre if measure.density.constant else measure.centre
        return centre is not None and rational(lambda arithmetic: measure.placement.final(arithmetic, centre)) == 0

    def _of_standard(self, g: Curve, placement: Placement) -> Curve:
        """Return g with any --map and --times, as a curve of a part's standard variable."""
        image, times = self._weight.measure.map, self._weight.times
        mapped: Curve = g if image is None else lambda a, x: g(a, image(a, x))
        whole = mapped if times is None else weighted(mapped, times)
        return (lambda a, x: whole(a, placement.final(a, x))) if placement.moves else whole

    def _integrator(self, weight: Weight) -> Integrator:
        measure, judge = weight.measure, self._judge
        summand = Summand(self._of_standard(self._g.curve, measure.placement), measure.placement, judge)
        if (observations := weight.observations) is not None:
            return lambda goal: point_sum(summand, observations(), goal, reports=True)
        if weight.knots is not None:
            return self._broken_line(weight, summand.curve)
        plain = self._plain(weight, None, measure.support)
        if self._proved or self._weight.measure.map is not None:
            return plain
        return lambda goal: self._by_stretches(weight, goal) or plain(goal)

    def _by_stretches(self, weight: Weight, goal: Goal) -> Tally | None:
        """Return the integral against a density or a pmf if g oscillates many times, and else None."""
        measure, discrete = weight.measure, weight.pmf is not None
        line = map(rational, (measure.placement.loc, measure.placement.scale))
        whole = discrete and all(number is not None and is_integer(number) for number in line)
        if (waves := self._g.waves(goal.bits, discrete, whole)) is None:
            return None
        if discrete:
            measure = on_integers(measure, Block.between(*integers(measure.support, self._judge)))
        setting = Setting(measure, discrete, partial(self._weighted, weight), partial(self._plain, weight))
        return by_stretches(self._g.continued() if discrete else self._g.curve, waves, setting, goal)

    def _weighted(self, weight: Weight, g: Curve) -> Curve:
        """Return a function of the final x times a part's density or pmf, as a curve of its standard variable."""
        measure = weight.measure
        height = weight.pmf or (measure.density and measure.density.at)
        assert height
        return weighted(self._of_standard(g, measure.placement), height)

    def _plain(self, weight: Weight, g: Curve | None, support: Support) -> Integrator:
        """Return the integrator of a function, or else of g itself, against a density or a pmf on some support."""
        measure, judge = weight.measure, self._judge
        if weight.pmf is not None:
            summand = Summand(self._of_standard(g or self._g.curve, measure.placement), measure.placement, judge)
            term = self._weighted(weight, g or self._g.continued())
            return Lattice(Law(measure, weight.pmf, summand, term, Block.between(*integers(support, judge))))
        curve = self._weighted(weight, g or self._g.curve)
        if self._proved:
            return on_panels(curve, measure)
        return Panels(curve, measure if support is measure.support else measure.density_cut_to(support))

    def _broken_line(self, weight: Weight, curve: Curve) -> Integrator:
        truncate, judge = weight.truncate, self._judge
        assert truncate is not None and weight.knots is not None
        pieces = Pieces(weight.measure, weight.knots, lambda support: truncate(support, judge).measure, judge)
        if self._proved:
            return on_panels(curve, weight.measure, pieces)
        return BrokenLine(curve, pieces)
