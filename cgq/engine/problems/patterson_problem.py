"""A Patterson rule at one level: each stage's nodes from the common solver, and the weights of them all."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.coefficients import patterson
from cgq.engine.coefficients.closed import closed_form
from cgq.engine.coefficients.kinds import Shape
from cgq.engine.coefficients.patterson import Nest, nest_of, sturm_matrix
from cgq.engine.coefficients.route import Route
from cgq.engine.coefficients.step_one import Coefficients
from cgq.engine.fields import ExactField, RoundedField
from cgq.engine.ladder import Start
from cgq.engine.levels import Level
from cgq.engine.nodes.solution import NOISE_BITS, Solution
from cgq.engine.nodes.solver import Solver
from cgq.engine.problems import stages
from cgq.engine.problems.exact import SHORT_BITS, ExactAnswers, affordable_field
from cgq.engine.problems.rule_problem import RuleProblem
from cgq.engine.recurrence import Breakdown, Fault, JacobiMatrix, unresolved
from cgq.engine.rounding import Rounder
from cgq.errors import AccuracyError, CgqError, InputError, NoRuleError
from cgq.formula.values import ZERO, NotRational
from cgq.progress import Progress

_MOST_BITS = 1 << 14
"""Unless the first level is near it. An equation that is singular in irrational numbers is given up here."""
_CAUSES = {
    patterson.TOO_FEW: "each stage must add more nodes than the one before did",
    patterson.ODD_TO_ODD: "for a symmetric weight, a rule of odd size can only gain an even number of nodes",
    patterson.SINGULAR: "the equations for its nodes are singular",
    patterson.NOT_REAL: "its nodes would not be real and distinct",
}


class PattersonProblem(RuleProblem):
    """It adds the column `stage`: the size of the first rule that has the node."""

    def __init__(self, route: Route, shape: Shape, extras: Sequence[str] = ()) -> None:
        super().__init__(route, shape, extras)
        self.entered: list[int] = []
        """The stage of each node of the latest level, in the standard variable."""
        self._roots: dict[int, list[mpfr]] = {}

    def start(self, rounder: Rounder, target: int, progress: Progress) -> Start:
        loss = stages.BITS_PER_NODE * self.shape.n
        start = self.step_one.start(Rounder(1), target + loss, progress)  # not the paper's five levels
        return start._replace(max_bits=min(start.max_bits, _MOST_BITS))

    def _solve(
        self,
        matrix: JacobiMatrix[mpfr],
        _: Coefficients,
        start: list[mpfr] | None,
        level: Level,
        progress: Progress,
    ) -> Solution:
        field, found = RoundedField(level.bits), list[tuple[mpfr, mpfr, int]]()
        with level.timing("polynomial"):
            nest = Nest.empty(matrix, field)
        for size in self.shape.stages:
            with level.timing("polynomial"):
                nest = nest.extended(size, field, progress)
                rows = self._sturm_matrix(nest, level, field)
            with level.timing("nodes"):
                # A weight in the tail is as sensitive to its node as it is small, so the nodes get all the bits.
                roots = Solver(rows, level.bits, level.bits).roots(self._roots.get(size), self.route.jobs, progress)
            self._roots[size] = [root.x for root in roots]
            found += [(root.x, root.noise, size) for root in roots]
        found.sort()
        if len({y for y, _, _ in found}) < len(found):
            raise unresolved()
        with level.timing("weights"):
            weights = nest.weights([y for y, _, _ in found], progress)
        if not all(map(gmpy2.is_finite, weights)):
            raise unresolved()
        if "log" in self.extras and min(weights) <= 0:
            raise Breakdown(Fault("log", 0, min(weights)))
        self.entered, origin = [size for _, _, size in found], matrix.alpha[0]
        shift_noise = gmpy2.div_2exp(abs(origin), level.bits - NOISE_BITS)
        nodes, noises = [origin + y for y, _, _ in found], [noise + shift_noise for _, noise, _ in found]
        return Solution(nodes, weights, noises, [mpfr(0)] * len(nodes))

    def _sturm_matrix(self, nest: Nest[mpfr], level: Level, field: RoundedField) -> JacobiMatrix[mpfr]:
        """Return the last stage's matrix. Its betas join the level's, so that no fault counts that rests on noise."""
        try:
            rows = sturm_matrix(nest.factors[-1], nest.symmetric, field, nest.size)
        except Breakdown as breakdown:
            level.beta = [*level.beta, *breakdown.partial.beta]
            raise
        level.beta = [*level.beta, *rows.beta[:0:-1]]
        return rows

    def _tabulate(self, solution: Solution, level: Level) -> None:
        super()._tabulate(solution, level)
        level.columns["stage"], level.signed = list(map(mpq, self.entered)), True

    @cached_property
    def exact(self) -> _ExactNest:
        return _ExactNest(self.measure, self.count, self.shape)

    def exact_fault(self, coefficients: int) -> Fault | None:
        return super().exact_fault(coefficients) or (self.exact.fault() if 2 * coefficients >= self.count else None)

    def refusal(self, fault: Fault) -> CgqError:
        if fault.reason == "log":
            return InputError(f"{self.job.noun} has a negative weight, which has no logarithm.\nDrop --extra log.")
        if fault.reason not in _CAUSES:
            return super().refusal(fault)
        return NoRuleError(
            f"{self.measure.label} has no Patterson {self._extension(fault.usable)}: {_CAUSES[fault.reason]}.\n"
            f"{self._way_out(fault.usable)}."
        )

    def stalled(self, coefficients: int, bits: int) -> CgqError | None:
        sound = coefficients - (self.count + 1) // 2  # of the stages' betas: each has one fewer than it adds nodes
        size = next((size for i, size in enumerate(self.shape.stages, 1) if size - i > sound), None)
        if sound < 0 or size is None:
            return super().stalled(coefficients, bits)
        return AccuracyError(
            f"even at {bits:,} bits, the {self._extension(size)} for {self.measure.label} looks singular.\n"
            f"{self._way_out(size)}; or allow more precision with --max-bits."
        )

    def _extension(self, size: int) -> str:
        return f"extension from {max((s for s in self.shape.stages if s < size), default=0)} to {size} nodes"

    def _way_out(self, failed: int) -> str:
        working = tuple(size for size in self.shape.stages if size < failed)
        found = [
            f"-n {sizes[-1]} --stages {','.join(map(str, sizes))}"
            for sizes in stages.suggestions(self.route, working, self.shape.n)
        ]
        return f"Use {', or '.join(found)}" if found else "A short search found no --stages: use --kind averaged"


class _ExactNest(ExactAnswers):
    """A Patterson rule has a Jacobi matrix with its nodes, but its weights are not that matrix's."""

    def _nest(self, count: int, field: ExactField) -> Nest[mpq]:
        assert self._shape is not None
        if not self._measure.closed:
            raise NotRational
        return nest_of(closed_form(self._measure.normalised(), count, field), self._shape.stages, field)

    def fault(self) -> Fault | None:
        """Return what exact arithmetic finds wrong with a stage, such as a new node that falls on an old one."""
        assert self._shape is not None
        field = affordable_field(self._count)
        if self._standard is None:
            return None
        try:
            nest = Nest.empty(self._standard, field)
            for size in self._shape.stages:
                nest = nest.extended(size, field)
                sturm_matrix(nest.polynomial, nest.symmetric, field, size)
        except Breakdown as breakdown:
            return breakdown.fault
        except NotRational:
            pass
        return None

    @cached_property
    def _whole(self) -> Nest[mpq] | None:
        with suppress(NotRational, Breakdown):
            return self._nest(self._count, affordable_field(self._count))
        return None

    @cached_property
    def _rule(self) -> JacobiMatrix[mpq] | None:
        if (nest := self._whole) is not None and self._standard is not None:
            with suppress(NotRational, Breakdown):
                alpha, beta, _ = sturm_matrix(nest.polynomial, nest.symmetric, affordable_field(self._count), 0)
                return JacobiMatrix([self._standard.alpha[0] + a for a in alpha], beta, self._standard.centre)
        return None

    @cached_property
    def share_quotient(self) -> tuple[list[mpq], list[mpq]] | None:
        if self._whole is None or self._standard is None:
            return None
        top, bottom = (_shifted(polynomial, self._standard.alpha[0]) for polynomial in self._whole.weight_quotient())
        return top, bottom

    def share_is(self, row: int, share: mpq, nodes: Sequence[mpfr]) -> bool | None:
        if self.share_quotient is None:
            return None
        return self.is_root_of([r - share * p for r, p in zip(*self.share_quotient)], row, nodes)

    def degree(self, available: int) -> int | None:
        """The rule gets a further power right for each to which its polynomial is orthogonal."""
        with suppress(NotRational, Breakdown):
            nest = self._nest(available, ExactField(SHORT_BITS))
            degrees = range(nest.size + nest.added, available)
            return next((degree for degree in degrees if nest.integral(degree - nest.size)), available) - 1
        return None


def _shifted(polynomial: list[mpq], origin: mpq) -> list[mpq]:
    """Return a polynomial in x - origin as one in x."""
    result: list[mpq] = []
    for coefficient in reversed(polynomial):
        result = [lower - origin * same for lower, same in zip([coefficient, *result], [*result, ZERO])]
    return result
