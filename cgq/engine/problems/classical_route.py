"""Steps 1 to 4 in O(n), for a weight that states its equation: whether they apply, and one level of them."""

from contextlib import suppress
from functools import cache, partial
from operator import sub
from time import perf_counter
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from cgq import limits
from cgq.engine import parallel
from cgq.engine.coefficients.kinds import Shape
from cgq.engine.fields import Algebraic, Field, RoundedField, precision, value_of
from cgq.engine.ladder import Rung, Start
from cgq.engine.levels import Level
from cgq.engine.measure import ClosedForms, Measure, Point
from cgq.engine.nodes.classical import ClassicalRule, fixed_ends
from cgq.engine.nodes.march import lost_bits, march
from cgq.engine.nodes.solution import Solution
from cgq.engine.recurrence import Breakdown, JacobiMatrix, require_positive, unresolved
from cgq.formula.accuracy import midpoint
from cgq.formula.arithmetic import rational
from cgq.formula.floating import Floating
from cgq.formula.interpreter import FormulaError
from cgq.formula.values import OutOfRange, Undecided, is_zero
from cgq.progress import Progress

_FEWEST_NODES = 100
"""The march overtakes the O(n^2) solver about here, at any number of digits."""
_NODES_PER_FAR_BIT = 30
"""Each bit by which the last root runs off to infinity costs the march what this many more nodes cost the solver."""
_FIRST_LOOK = 8
"""Moments against which any rule checks the equation, so that a mistake shows at once and not only at large n."""
_PARALLEL_FROM = 50_000
"""Roots times bits, at which a level takes about 0.02 s: several times the cost of a process."""
_GUARD = 24
"""Bits of the equation's coefficients for their own rounding errors."""


class _Roots(NamedTuple):
    roots: list[mpfr]
    weights: list[mpfr]
    seconds: float


def fewest_nodes(near: int, far: int) -> int:
    """Return the size from which the march is quicker than the solver, or the only way, given its `lost_bits`."""
    return min(limits.NODES + 1, _FEWEST_NODES + near // 2 + _NODES_PER_FAR_BIT * far)


def classical_for(measure: Measure, shape: Shape, jobs: int = 1) -> Classical | None:
    """Return the march for a rule if it applies and pays. Raises InputError if the stated equation is wrong."""
    if (closed := measure.closed) is None or (equation := closed.equation) is None:
        return None
    with suppress(Undecided, OutOfRange, FormulaError):
        equation.confirm(lambda compute: compute(Floating(128)), min(shape.moments, _FIRST_LOOK))
    if shape.n < fewest_nodes(0, 0) or (fixed := fixed_ends(equation, measure.support, shape)) is None:
        return None
    classical = Classical(closed, shape, fixed, measure.placement.normalize, jobs)
    return classical if shape.n >= fewest_nodes(*classical.lost) else None


class Classical:
    """A Gauss rule of a classical weight, or one with nodes fixed at its ends, in the standard variable."""

    def __init__(self, closed: ClosedForms, shape: Shape, fixed: dict[int, Point], normalize: bool, jobs: int) -> None:
        self.closed, self._shape, self.fixed, self._normalize, self._jobs = closed, shape, fixed, normalize, jobs
        self._ready: dict[Rung, _Roots | None] = {}
        rule = self.rule(rough := RoundedField(64, nudge=False))
        self.free, self.symmetric = rule.free, is_zero(value_of(rough, lambda arithmetic: rule.form(arithmetic).a))
        centre = Point(lambda arithmetic: rule.inner(arithmetic).mean)
        self.centre: mpq | None = rational(centre.standard) if self.symmetric and len(shape.fixed) != 1 else None
        self.known = dict(self.fixed)
        """The nodes that the rule has by construction."""
        if self.symmetric and self.free % 2:
            self.known[self.free // 2 + (0 in self.fixed)] = centre
        margin = value_of(rough, lambda arithmetic: 1 - rule.form(arithmetic).b * (2 * rule.free - 2))
        with precision(64):
            self.lost = lost_bits(rule.a, rule.b, midpoint(margin, 64))
            offset = gmpy2.get_exp(1 + abs(rule.mean / rule.scale))
        self.spare_bits = 2 * shape.n.bit_length() + sum(self.lost) + offset + _GUARD
        """What a node needs beyond its target. Its distance from the next is as little as 1 / n^2 of the scale."""

    def rule[N: Algebraic](self, field: Field[N]) -> ClassicalRule[N]:
        return ClassicalRule(self.closed, self._shape, self.fixed, field)

    def start(self, target: int) -> Start:
        return Start(target + self.spare_bits)

    def prepare(self, rungs: list[Rung], progress: Progress) -> None:
        """March the next levels side by side, if that pays. The highest, and slowest, stays in this process."""
        if self._jobs > 1 and self.free // (1 + self.symmetric) * rungs[0].target >= _PARALLEL_FROM:
            rungs = rungs[: self._jobs][::-1]
            self._ready = dict(zip(rungs, parallel.run([partial(self._march, *rung) for rung in rungs], progress)))

    def _march(self, bits: int, target: int, progress: Progress) -> _Roots | None:
        """Return the free nodes in the normal form, or None if the bits are too few."""
        field, start = RoundedField(bits), perf_counter()
        with precision(field.working_bits), suppress(Breakdown):
            rule = self.rule(field)
            return _Roots(*march(rule.a, rule.b, rule.free, target, progress), perf_counter() - start)
        return None

    def solve(self, level: Level, progress: Progress) -> Solution:
        """Return a level's rule, at the context's precision. Raises Breakdown."""
        field, rung = RoundedField(level.bits), Rung(level.bits, level.target)
        if (found := self._ready.pop(rung) if rung in self._ready else self._march(*rung, progress)) is None:
            raise unresolved()
        nodes, weights, level.seconds["nodes"] = found
        with level.timing("weights"):
            rule = self.rule(field)
            noise = _noise(nodes, gmpy2.div_2exp(rule.scale, level.target + self.lost[0]))
            for row in self.fixed:
                noise.insert(row, mpfr(0))
            mass = require_positive(field, mpfr(1) if self._normalize else rule.mass(), JacobiMatrix([], []))
            level.beta, level.centre = [mass], self.centre
            rule.assemble(nodes, weights, mass)
            if self.centre is not None:  # equal weights may as well be one object
                half = len(weights) // 2
                weights[-half:] = weights[half - 1 :: -1]
            # The fixed nodes' weights come by another way than the rest, so their sum tests both.
            if self.fixed and not abs(sum(weights) / mass - 1) < gmpy2.exp2(-level.target // 2):
                raise unresolved()
        return Solution(nodes, weights, noise, [mpfr(0)] * len(weights))


def _noise(roots: list[mpfr], unit: mpfr) -> list[mpfr]:
    """Return `unit` times each root's distance from the next, as a power of 2, which many can then share."""
    size = cache(lambda exponent: unit * gmpy2.exp2(exponent))
    noise = list(map(size, map(gmpy2.get_exp, map(sub, roots[1:], roots))))
    return [*noise, noise[-1]]
