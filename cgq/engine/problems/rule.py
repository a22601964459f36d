"""A quadrature rule at one level: the four steps, and the columns formed from them."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.coefficients import kinds
from cgq.engine.coefficients.kinds import Shape
from cgq.engine.coefficients.moments import standard_moments
from cgq.engine.coefficients.step_one import Outcome
from cgq.engine.fields import Number, RoundedField, numbers, precision, value_of
from cgq.engine.levels import Level
from cgq.engine.measure import Measure
from cgq.engine.nodes import sturm
from cgq.engine.nodes.solver import Solver
from cgq.engine.problems.base import MeasureProblem, entry
from cgq.engine.problems.refusals import Job
from cgq.engine.progress import Progress
from cgq.engine.recurrence import (
    Breakdown,
    JacobiMatrix,
    given_recurrence,
    moments_from_recurrence,
    odd_moments_vanish,
    place,
)
from cgq.errors import InputError
from cgq.formula.arithmetic import Arithmetic, Curve, Real, rational
from cgq.formula.interpreter import FormulaError
from cgq.formula.values import ZERO, Undecided, Value, compare, is_exact, sign

if TYPE_CHECKING:
    from cgq.engine.problems.at_nodes import CurveAtNodes

EXTRAS = ("scaled", "log")


def final_density(measure: Measure, arithmetic: Arithmetic, x: Value) -> Value:
    """Return the density at a final x, before any normalising."""
    assert measure.density is not None
    scale = measure.scale(arithmetic)
    return measure.density.at(arithmetic, measure.unplace(arithmetic, x)) / (scale * sign(scale))


def _divisor(measure: Measure, arithmetic: Arithmetic, x: Value) -> Value:
    """Return the density at a final x, or raise FormulaError unless it is positive."""
    outside = False
    with suppress(Undecided):  # at an end, as a fixed node is
        low, high = (compare(x, end.final(arithmetic)) for end in measure.support)
        outside = low == high
    if outside or sign(height := final_density(measure, arithmetic, x)) <= 0:
        raise FormulaError("It divides by the density, which is 0 there. Use --extra log, or another kind of rule.")
    return height


class RuleProblem(MeasureProblem):
    """The nodes and weights of one shape of rule, with any `extras`."""

    shape: Shape

    def __init__(self, measure: Measure, shape: Shape, method: str, extras: Sequence[str] = (), jobs: int = 1) -> None:
        self.shape, self.extras, self._jobs = shape, extras, jobs
        if "scaled" in extras and measure.density is None:
            raise InputError(f"--extra scaled needs a density, and {measure.label} has none.\nUse --extra log.")
        noun = f"{'an' if str(shape.n)[0] == '8' or shape.n in (11, 18) else 'a'} {shape.n}-node"
        noun += " rule" if shape.kind == "gauss" else f" {shape.kind} rule"
        super().__init__(measure, shape.moments, method, Job(noun, "-n", self._largest), jobs)
        self._heights: CurveAtNodes | None = None
        if "scaled" in extras:
            self.evaluate_at_nodes(partial(final_density, measure), "--extra scaled", partial(_divisor, measure))

    def evaluate_at_nodes(self, curve: Curve, noun: str, check: Curve | None = None) -> None:
        """Have each level hold a curve's values at its nodes."""
        from cgq.engine.problems.at_nodes import CurveAtNodes

        self._heights = CurveAtNodes(curve, noun, partial(self.equals, "node"), check)

    def _largest(self, moments: int) -> int | None:
        points = self.measure.points
        if self.shape.kind == "lobatto" and points is not None and moments >= 2 * points:
            moments = 2 * int(points) - 2
        return self.shape.largest(moments)

    def _points_needed(self) -> int:
        return self.shape.n if self.shape.kind == "lobatto" else super()._points_needed()

    def fill(self, level: Level, below: Level | None, progress: Progress) -> None:
        if self._heights:
            level.target = min(level.bits, max(level.target, self._heights.least_target))
        outcome = self.coefficients.at(level, progress)
        if not outcome.complete:
            return
        field, start = RoundedField(level.bits), below.nodes if below else None
        try:
            with precision(level.bits):
                with level.timing("recurrence"):
                    modified = kinds.modify(outcome.recurrence, self.shape, self.measure, field)
                    recurrence = place(modified, self.measure, field)
                nodes, noise, weights = self._solve(recurrence, outcome, start, level, progress)
                columns = {"node": nodes, "weight": weights, "mass": [self.mass(recurrence.beta[0])]}
                if self.shape.embeds_gauss:
                    gauss = kinds.leading(recurrence, self.shape.n // 2)
                    columns["gauss_weight"] = [ZERO] * self.shape.n
                    columns["gauss_weight"][1::2] = self._solve(gauss, outcome, nodes[1::2], level, progress)[2]
        except Breakdown as breakdown:
            level.faults.append(breakdown.fault)
            return
        for known in self.known_nodes(modified):
            value = entry(field, value_of(field, known))
            with precision(level.bits):
                row = min(range(len(nodes)), key=[abs(x - value) for x in nodes].__getitem__)
            nodes[row], noise[row] = value, mpfr(0)
        level.columns, level.noise, level.nodes = columns, {"node": noise}, nodes
        with level.timing("weights"):
            if self._heights:
                level.heights = self._heights.at(level) or []
            if self._heights and not level.heights:
                level.columns = {}
            else:
                self._add_extras(level, outcome)

    def known_nodes(self, modified: JacobiMatrix) -> list[Real]:
        """Return the nodes that the rule has by construction: the fixed ones, and a centre of symmetry."""
        known, centre = [point.final for point in self.shape.fixed], modified.centre
        if centre is not None and self.shape.n % 2:
            known.append(lambda arithmetic: self.measure.place(arithmetic, centre))
        return known

    def _solve(
        self,
        recurrence: JacobiMatrix,
        outcome: Outcome,
        start: list[Number] | None,
        level: Level,
        progress: Progress,
    ) -> tuple[list[Number], list[mpfr], list[Number]]:
        """Run steps 2 to 4. Return the nodes, the noise in each, and the weights."""
        if self.method == "determinants":
            return self._solve_as_in_the_paper(recurrence, outcome, level, progress)
        with level.timing("polynomial"):
            solver = Solver(recurrence, level.bits, min(level.bits, level.target))
        with level.timing("nodes"):
            roots = solver.roots(start and [mpfr(x) for x in start], self._jobs, progress)
        with level.timing("weights"):
            return [root.x for root in roots], [root.noise for root in roots], solver.weights(roots)

    def _solve_as_in_the_paper(
        self, recurrence: JacobiMatrix, outcome: Outcome, level: Level, progress: Progress
    ) -> tuple[list[Number], list[mpfr], list[Number]]:
        from cgq.engine import paper

        measure, n = self.measure, len(recurrence.alpha)
        support = sorted(numbers(RoundedField(level.bits), *(end.final for end in measure.support)))
        noise = gmpy2.div_2exp(max(sturm.row_sizes(recurrence)), level.bits)
        with level.timing("polynomial"):
            polynomial = paper.monic_polynomial(recurrence)
        with level.timing("nodes"):
            nodes = paper.nodes_by_brent(polynomial, recurrence, support, noise / 64, progress)
        with level.timing("weights"):
            plain = (rational(measure.loc), rational(measure.scale), measure.normalize) == (0, 1, False)
            as_given = plain and self.shape.kind == "gauss"
            moments = outcome.moments if as_given else moments_from_recurrence(recurrence, 2 * n - 1)
            weights = paper.weights_by_lagrange(nodes, moments, progress)
        if min(weights) <= 0:
            raise sturm.unresolved()
        return nodes, [noise] * n, weights

    def _add_extras(self, level: Level, outcome: Outcome) -> None:
        weights = level.columns["weight"]
        if "scaled" in self.extras:
            # Normalising divides the weights and the density alike.
            mass = self._unnormalised_mass(level, outcome) if self.measure.normalize else 1
            with precision(level.target + 32):
                level.columns["scaled_weight"] = [w * mass / f for w, f in zip(weights, level.heights)]
        if "log" in self.extras:
            with precision(level.target + 32):
                level.columns["log_weight"] = [gmpy2.log(w) for w in weights]
                level.noise["log_weight"] = [gmpy2.exp2(-level.target)] * len(weights)

    def _unnormalised_mass(self, level: Level, outcome: Outcome) -> mpfr:
        if self.measure.mass is None:
            return outcome.recurrence.beta[0]
        return numbers(RoundedField(level.bits), self.measure.mass)[0]

    def equals(self, column: str, row: int, candidate: mpq, level: Level) -> bool | None:
        if column == "scaled_weight":
            return self._scaled_weight_is(row, candidate, level)
        if column in ("node", "mass"):  # only a weight needs all the nodes
            return super().equals(column, row, candidate, level)
        with precision(max(level.bits, level.target) + 64):
            loc, scale = numbers(RoundedField(level.bits + 64), self.measure.loc, self.measure.scale)
            standard = [(x - loc) / scale for x in level.nodes]
        return self.exact.equals(column, row, candidate, standard)

    def _scaled_weight_is(self, row: int, candidate: mpq, level: Level) -> bool | None:
        """Decide it where the density at the node is rational, as at an exact node or for a constant."""
        x = level.columns["node"][row]
        height = None
        if is_exact(x):
            height = rational(lambda arithmetic: final_density(self.measure, arithmetic, x))
        elif self.measure.density is not None and self.measure.density.constant:
            height = rational(lambda arithmetic: final_density(self.measure, arithmetic, mpq(x)))
        if height is None or self.measure.normalize:
            return None
        return self.equals("weight", row, candidate * height, level)

    def degree(self) -> int:
        """Return the highest degree that the rule is known to integrate exactly."""
        measure, shape = self.measure, self.shape
        if shape.kind == "gauss":
            return shape.least_degree
        bounds = (2 * shape.n, self.coefficients.finite_moments(), measure.listed_moments)
        available = int(min(2 * (measure.points or shape.n), *(b for b in bounds if b is not None)))
        try:
            if measure.closed:
                from cgq.engine.problems import exact

                if (degree := exact.degree(measure, shape, available)) is not None:
                    return max(degree, shape.least_degree)
            # A symmetric rule for a symmetric weight gets the next odd power right too.
            return shape.least_degree + (shape.moments % 2 == 1 and available > shape.moments and self._symmetric())
        except FormulaError:  # the formula has no value at the further moments
            return shape.least_degree

    def _symmetric(self) -> bool:
        measure, count, field = self.measure, self.shape.moments + 1, RoundedField(64 + 8 * self.shape.n)
        centre = ZERO if measure.symmetric else None
        if centre is None and measure.recurrence is not None:
            centre = given_recurrence(measure, count, field).centre
        elif centre is None and measure.moments is not None:
            centre = ZERO if odd_moments_vanish(field.values(lambda a: standard_moments(measure, a, count))) else None
        return centre is not None and all(rational(point.standard) == centre for point in self.shape.fixed)
