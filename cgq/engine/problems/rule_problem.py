"""A quadrature rule at one level: solved in the standard variable, and placed last.

A shift would round away the differences between the alphas, on which the weights depend.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.coefficients.kinds import GAUSS, KRONROD, Shape
from cgq.engine.coefficients.methods import (
    Determinants,
)
from cgq.engine.coefficients.moments import moments_from_recurrence
from cgq.engine.coefficients.route import Route
from cgq.engine.coefficients.step_one import Coefficients
from cgq.engine.fields import RoundedField, numbers, precision, value_of
from cgq.engine.ladder import Rung, Start
from cgq.engine.levels import Level, agreeing_bits
from cgq.engine.measure import Measure, Point
from cgq.engine.nodes.solution import Solution, require_resolved
from cgq.engine.nodes.solver import solve
from cgq.engine.problems.base import MeasureProblem
from cgq.engine.problems.refusals import Job, negative_kronrod
from cgq.engine.recurrence import Breakdown, Fault, JacobiMatrix
from cgq.engine.rounding import Rounder
from cgq.errors import CgqError, InputError
from cgq.formula.arithmetic import Arithmetic, Curve, constant, rational
from cgq.formula.estimate import VANISHING, Estimate
from cgq.formula.interpreter import FormulaError
from cgq.formula.values import ONE, ZERO, Undecided, Value, compare, is_exact, sign
from cgq.progress import Progress
lazy from cgq.engine import paper
lazy from cgq.engine.problems.at_nodes import CurveAtNodes
lazy from cgq.engine.problems.classical_route import classical_for
lazy from cgq.engine.problems.stages import has_real_extension

if TYPE_CHECKING:
    from cgq.engine.problems.classical_route import Classical

EXTRAS = ("scaled", "log")
_GUARD = 32
"""Bits beyond a level's target for the columns formed from the weights."""


def _divisor(measure: Measure, arithmetic: Arithmetic, x: Value) -> Value:
    """Return Measure.height, or raise FormulaError unless it is positive."""
    outside = False
    with suppress(Undecided):  # at an end, as a fixed node is
        low, high = (compare(x, end.standard(arithmetic)) for end in measure.support)
        outside = low == high
    if outside or sign(height := measure.height(arithmetic, x)) <= 0:
        raise FormulaError("It divides by the density, which is 0 there. Use --extra log, or another kind of rule.")
    return height


def _printable(curve: Curve, arithmetic: Arithmetic, x: Value) -> Value:
    """Return a curve's value, or raise FormulaError if it underflows, which no precision would mend."""
    image = curve(arithmetic, x)
    if isinstance(image, Estimate) and image.may_be_zero() and 0 < image.radius < VANISHING:
        raise FormulaError("It underflows there. Use another size or kind of rule.")
    return image


class RuleProblem(MeasureProblem):
    """The nodes and weights of one shape of rule, with any `extras`."""

    shape: Shape

    def __init__(self, route: Route, shape: Shape, extras: Sequence[str] = ()) -> None:
        self.shape, self.extras, measure = shape, extras, route.measure
        if "scaled" in extras and measure.density is None:
            raise InputError(f"--extra scaled needs a density, and {measure.label} has none.\nUse --extra log.")
        if "scaled" in extras and measure.map is not None:
            raise InputError("--extra scaled divides by the density of x, which --map leaves behind.\nUse one of them.")
        noun = f"{'an' if str(shape.n)[0] == '8' or shape.n in (11, 18) else 'a'} {shape.n}-node"
        noun += " rule" if shape.kind is GAUSS else f" {shape.kind.name} rule"
        super().__init__(route, shape.moments, Job(noun, "-n", self._largest))
        self.classical: Classical | None = None
        """The O(n) way to the rule, if it is taken."""
        if route.automatic and measure.closed and measure.closed.equation:
            self.classical = classical_for(measure, shape, route.jobs)
        self._curve: CurveAtNodes | None = None
        if "scaled" in extras:
            self.evaluate_at_nodes(measure.height, "--extra scaled", partial(_divisor, measure))
        if measure.map is not None:
            check, final = (partial(_printable, curve) for curve in (measure.image, measure.map))
            self.evaluate_at_nodes(measure.image, "--map", check, final)

    def evaluate_at_nodes(
        self, curve: Curve, noun: str, check: Curve | None = None, final: Curve | None = None
    ) -> None:
        """Have each level hold the values of a curve in the standard variable at its nodes."""
        self._curve = CurveAtNodes(curve, noun, self.measure.placement, self.exact.node_is, check, final)

    def _largest(self, moments: int) -> int | None:
        points = self.measure.points
        if len(self.shape.fixed) == 2 and points is not None and moments >= 2 * points:
            moments = 2 * int(points) - 2
        return self.shape.largest(moments)

    def _points_needed(self) -> int:
        return self.shape.n if len(self.shape.fixed) == 2 else super()._points_needed()

    def refusal(self, fault: Fault) -> CgqError:
        if fault.reason == KRONROD.name and has_real_extension(self.route, self.shape.n // 2):
            return negative_kronrod(self.measure, self.shape.n)
        return super().refusal(fault)

    def known_nodes(self, centre: mpq | None) -> list[Point]:
        """Return the nodes that the rule has by construction: the fixed ones, and the centre of its own matrix."""
        fixed = list(self.shape.fixed)
        if centre is None or self.shape.n % 2 == 0 or len(fixed) == 1:
            return fixed
        return [*fixed, Point(constant(centre))]

    def start(self, rounder: Rounder, target: int, progress: Progress) -> Start:
        if self.classical:
            return self.classical.start(target)
        as_solved = not self.measure.placement.moves and self.measure.map is None
        return super().start(rounder, target, progress)._replace(refines_small_nodes=as_solved)

    def prepare(self, rungs: list[Rung], progress: Progress) -> None:
        (self.classical or self.step_one).prepare(rungs, progress)

    def fill(self, level: Level, below: Level | None, progress: Progress) -> None:
        if self._curve:
            level.target = min(level.bits, max(level.target, self._curve.least_target))
        field = self.step_one.field(level.bits)
        try:
            with precision(field.working_bits):
                if self.classical:
                    self._tabulate(self.classical.solve(level, progress), level)
                    known = self.classical.known
                elif (found := self.step_one.at(level, progress)).complete:
                    known = self._fill_from(found, level, below.nodes if below else None, field, progress)
                else:
                    return
        except Breakdown as breakdown:
            level.faults.append(breakdown.fault)
            level.columns = {}
            return
        with level.timing("weights"):
            if self._curve and not self._curve.fill(level, known):
                level.columns = {}
                return
            self._add_extras(level)
        self._place(level, known, field)

    def _fill_from(
        self,
        found: Coefficients,
        level: Level,
        start: list[mpfr] | None,
        field: RoundedField,
        progress: Progress,
    ) -> dict[int, Point]:
        """Solve step 1's matrix into a level. Return the known nodes by row."""
        with level.timing("recurrence"):
            matrix = self._matrix(found, field)
        solution = self._solve(matrix, found, start, level, progress)
        known = {self._checked_row(point, solution, field): point for point in self.known_nodes(matrix.centre)}
        self._tabulate(solution, level)
        if self.shape.kind.embeds_gauss:
            gauss = matrix.leading(self.shape.n // 2)
            self._add_gauss_weights(self._solve(gauss, found, solution.nodes[1::2], level, progress), level)
        return known

    def _matrix(self, found: Coefficients, field: RoundedField) -> JacobiMatrix[mpfr]:
        """Return the matrix whose Gauss rule is the rule asked for, with the final mass."""
        require_resolved(found.matrix, field.bits)
        alpha, beta, centre = self.shape.modify(found.matrix, field)
        return JacobiMatrix(alpha, [mpfr(1), *beta[1:]] if self.measure.placement.normalize else beta, centre)

    def _solve(
        self,
        matrix: JacobiMatrix[mpfr],
        found: Coefficients,
        start: list[mpfr] | None,
        level: Level,
        progress: Progress,
    ) -> Solution:
        """Run steps 2 to 4."""
        if self.method is not Determinants:
            return solve(matrix, start, level, self.route.jobs, progress)
        moments = found.moments
        if self.shape.kind is not GAUSS or self.measure.placement.normalize:
            moments = moments_from_recurrence(matrix, 2 * len(matrix.alpha) - 1)
        support = numbers(RoundedField(level.bits), *(end.standard for end in self.measure.support))
        return paper.solve(matrix, moments, support, level, progress)

    def _checked_row(self, point: Point, solution: Solution, field: RoundedField) -> int:
        return solution.check_node(*numbers(field, point.standard))

    def _tabulate(self, solution: Solution, level: Level) -> None:
        level.nodes = solution.nodes
        mass = self.mass(level.beta[0])
        level.columns = {"node": [*solution.nodes], "weight": [*solution.weights], "mass": [mass]}
        level.noise = {"node": solution.node_noise, "weight": solution.weight_noise}

    def _add_gauss_weights(self, gauss: Solution, level: Level) -> None:
        level.columns["gauss_weight"] = [ZERO] * self.shape.n
        level.columns["gauss_weight"][1::2] = gauss.weights
        level.noise["gauss_weight"] = [mpfr(0)] * self.shape.n
        level.noise["gauss_weight"][1::2] = gauss.weight_noise

    def _add_extras(self, level: Level) -> None:
        if not self.extras:
            return
        with precision(level.target + _GUARD):
            weights = [mpfr(w) for w in level.columns["weight"]]
            if "scaled" in self.extras:
                # Normalising divides the weights and the density alike.
                mass = self._unnormalised_mass(level) if self.measure.placement.normalize else ONE
                heights = level.columns.pop("curve")
                scaled = [w * mass / f for w, f in zip(weights, heights)]
                level.columns["scaled_weight"] = [*scaled]
                level.noise["scaled_weight"] = [
                    (noise * mass + abs(s) * own) / f
                    for s, f, noise, own in zip(scaled, heights, level.noise["weight"], level.noise.pop("curve"))
                ]
            if "log" in self.extras:
                level.columns["log_weight"] = [gmpy2.log(w) for w in weights]
                level.noise["log_weight"] = [
                    noise / w + gmpy2.exp2(-level.target) for noise, w in zip(level.noise["weight"], weights)
                ]

    def _unnormalised_mass(self, level: Level) -> mpfr:
        closed = self.measure.closed
        if self.classical:
            return self.classical.rule(RoundedField(level.bits)).mass()
        if closed is None or closed.mass is None:
            return level.beta[0]
        return numbers(RoundedField(level.bits), closed.mass)[0]

    def _place(self, level: Level, known: dict[int, Point], field: RoundedField) -> None:
        """Turn the standard table into the final one. Level.nodes stay as they were solved."""
        placement, nodes, noise = self.measure.placement, level.columns["node"], list(level.noise["node"])
        if placement.moves:
            loc, scale = numbers(field, placement.loc, placement.scale)
            with precision(field.working_bits):
                for row, x in enumerate(level.nodes):
                    # The sum may cancel, which leaves the errors of its terms.
                    nodes[row] = loc + (offset := scale * x)
                    noise[row] = abs(scale) * noise[row] + gmpy2.div_2exp(abs(loc) + abs(offset), level.target)
        for row, point in known.items():  # the solved node has confirmed it
            nodes[row], noise[row] = field.entry(value_of(field, placement.at(point))), mpfr(0)
        level.noise["node"] = noise
        if self.measure.map is not None:  # the rows keep the order of x, which is the same at every level
            level.columns["node"], level.noise["node"] = level.columns.pop("curve"), level.noise.pop("curve")
        if placement.direction < 0:
            level.columns = {name: column[::-1] for name, column in level.columns.items()}
            level.noise = {name: column[::-1] for name, column in level.noise.items()}

    def standard_row(self, row: int) -> int:
        """Return the index in Level.nodes of a row of the table."""
        return row if self.measure.placement.direction > 0 else self.shape.n - 1 - row

    def equals(self, column: str, row: int, candidate: mpq, level: Level) -> bool | None:
        if column == "mass":
            return self.exact.mass_is(candidate)
        index = self.standard_row(row)
        if column == "node" and self.measure.map is not None:
            return self._image_is(index, candidate, level)
        if column == "node":
            x = rational(lambda arithmetic: self.measure.placement.standard(arithmetic, candidate))
            if x and agreeing_bits(level.nodes[index], x) == 0:
                return False  # only the shift brings them close; more bits will part them
            return None if x is None else self.exact.node_is(index, x)
        if column == "gauss_weight":
            return self.exact.gauss_weight_is(index // 2, candidate, level.nodes[1::2])
        if column == "scaled_weight":
            height = self._exact_height(index, level)
            return None if height is None else self.exact.weight_is(index, candidate * height, level.nodes)
        if column == "log_weight":  # the logarithm of an algebraic number is rational only at 1
            return self.exact.weight_is(index, ONE, level.nodes) if candidate == 0 else None
        return self.exact.weight_is(index, candidate, level.nodes)

    def _image_is(self, index: int, candidate: mpq, level: Level) -> bool | None:
        x = self.exact.rational_node(index, level.nodes)
        image = None if x is None else rational(lambda arithmetic: self.measure.image(arithmetic, x))
        return None if image is None else image == candidate

    def _exact_height(self, index: int, level: Level) -> mpq | None:
        """Return the density at a node where that is rational, as at a rational node or for a constant."""
        measure = self.measure
        assert measure.density is not None
        x = mpq(level.nodes[index]) if measure.density.constant else self.exact.rational_node(index, level.nodes)
        if not is_exact(x) or measure.placement.normalize:
            return None
        return rational(lambda arithmetic: measure.height(arithmetic, x))
