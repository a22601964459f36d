"""The integral of g f by Gauss rules, each judged against a larger one."""

from collections.abc import Iterator
from functools import partial

import gmpy2
from gmpy2 import mpfr

from cgq import limits
from cgq.api import describe, diagnostics, tables
from cgq.api.request import Request
from cgq.api.results import Frozen, Integral
from cgq.engine.coefficients.kinds import Shape
from cgq.engine.coefficients.route import Route, route_for
from cgq.engine.ladder import Table, climb
from cgq.engine.problems.integral import IntegralProblem
from cgq.engine.problems.refusals import FewPointsError
from cgq.engine.progress import Progress, silent
from cgq.engine.rounding import ZERO_TEXT, Rounder, brief
from cgq.errors import AccuracyError, InputError, NoRuleError
from cgq.formula.accuracy import approximate
from cgq.weights import sources
from cgq.weights.named.binding import Binding
from cgq.weights.named.formulas import typed_definition
from cgq.weights.spec import Scalar, real, typed

DEFAULT_MAX_N = 256
_FIRST_N = 4
_SAFETY = 2
"""Twice the distance from the companion covers the error, if doubling n at least halves it."""


def integrate(
    request: Request,
    g: str,
    tol: Scalar = None,
    rtol: Scalar = None,
    max_n: int = DEFAULT_MAX_N,
    progress: Progress = silent,
) -> Integral:
    """Return the sum for request.n, or sums for doubling n until the estimate meets `tol` or `rtol`."""
    if (request.n is None) == (tol is None and rtol is None):
        raise InputError("give either -n N, or a tolerance with --tol T or --rtol T.")
    if not 1 <= max_n <= limits.NODES:
        raise InputError(f"--max-n must be from 1 to the limit of {limits.NODES:,}.")
    tolerances = [
        word for flag, value in (("--tol", tol), ("--rtol", rtol)) if value is not None for word in (flag, typed(value))
    ]
    largest = [] if max_n == DEFAULT_MAX_N else ["--max-n", str(max_n)]
    command = request.command("integrate", "--g", g, *tolerances, *largest)
    with tables.computing():
        absolute, relative = _tolerance(tol, "--tol"), _tolerance(rtol, "--rtol")
        sums = _Sums(request, g, progress)
        if request.n is not None:
            return sums.result(command, [request.n])
        sizes: list[int] = []
        for n in sums.sizes(max_n):
            sizes.append(n)
            wanted = max(absolute, relative * abs(sums.value(n)))
            sums.resolve(n, wanted)
            if sums.estimate(n) <= wanted:
                return sums.result(command, sizes)
        raise sums.not_reached(sizes, max_n)


def _tolerance(value: Scalar, flag: str) -> mpfr:
    if value is None:
        return mpfr(0)
    if not (tolerance := approximate(real(value, flag))) > 0:
        raise InputError(f"{flag} must be positive.")
    return tolerance


class _Sums:
    def __init__(self, request: Request, g: str, progress: Progress) -> None:
        self._request, self._progress, self._text = request, progress, g
        definition = typed_definition("g", g, request.parameters)
        judge = tables.judge_for(request)
        binding = Binding(definition, {name: request.parameters[name] for name in definition.parameters}, judge)
        self._integrand, self._odd = (
            binding.curve(definition.formulas["g"]),
            binding.parity(definition.formulas["g"]) < 0,
        )
        self._weight = sources.resolve(request, judge, progress, definition.parameters)
        self._rounder = Rounder(request.digits)
        self._tables: dict[int, Table] = {}
        self._warnings: list[str] = []
        measure = self._weight.measure
        self._route = route_for(measure, request.method, request.jobs, progress)
        finite = self._pose(self._route, 1).step_one.finite_moments()
        counts = [count // 2 for count in (finite, measure.listed_moments) if count is not None]
        self._points = measure.points
        tables.check_limit(measure, Shape("gauss", request.n or 1), request.method)
        self._largest = int(min(2 * max(limits.NODES, request.n or 0), measure.points or limits.NODES, *counts))

    def _pose(self, route: Route, n: int) -> IntegralProblem:
        return IntegralProblem(route, n, self._integrand, self._odd)

    def _table(self, n: int) -> Table:
        if n not in self._tables:

            def progress(stage: str, done: int, total: int) -> None:
                self._progress(f"n = {n}, {stage}", done, total)

            self._tables[n] = climb(self._pose(self._route, n), self._rounder, self._request.ladder, progress)
        return self._tables[n]

    def value(self, n: int) -> mpfr:
        table = self._table(n)
        return mpfr(0) if table.texts["value"][0] == ZERO_TEXT else mpfr(table.levels[-1].columns["value"][0], 1)

    def _largest_up_to(self, n: int) -> int:
        """Return n, or the largest size below it that has a rule."""
        while True:
            try:
                self._table(size := min(n, self._largest))
                return size
            except (NoRuleError, AccuracyError) as error:
                if error.largest is None:
                    raise
                self._largest = min(size - 1, error.largest)
                self._points = error.largest if isinstance(error, FewPointsError) else self._points

    def estimate(self, n: int) -> mpfr:
        self._table(n)
        companion = n if n == self._points else self._largest_up_to(2 * n)
        if n == self._points:
            return mpfr(0)  # the rule is the weight itself
        if companion == n:
            companion = n - 1
            warning = (
                f"no rule larger than n = {n} exists, so the estimate compares with a smaller one, and may be poor."
            )
            self._warnings += [warning] * (warning not in self._warnings)
        if companion == 0:
            return _SAFETY * abs(self.value(n))
        distance = abs(self.value(n) - self.value(companion))
        noise = sum(self._noise(size) for size in (n, companion))
        return _SAFETY * distance if distance > noise else mpfr(0)

    def _noise(self, n: int) -> mpfr:
        below, top = self._table(n).levels[-2:]
        return abs(mpfr(below.columns["value"][0] - top.columns["value"][0])) + below.noise["value"][0]

    def resolve(self, n: int, tolerance: mpfr) -> None:
        """Print enough digits to show a tolerance, unless the user chose too few."""
        size = abs(self.value(n))
        if (
            not size
            or gmpy2.div_2exp(size, self._rounder.bits - (0 if self._rounder.digits is None else 3)) <= tolerance
        ):
            return
        digits = int(gmpy2.ceil(gmpy2.log10(size / tolerance))) + 2
        if self._request.digits is not None or digits > limits.DIGITS:
            if digits - 2 > (self._request.digits or 0):
                raise InputError(f"the tolerance needs {digits} digits.\nRaise --digits or the tolerance.")
            return
        self._rounder, self._tables = Rounder(digits), {}

    def sizes(self, max_n: int) -> Iterator[int]:
        """Yield doubling sizes, then the largest that can still be judged."""
        n, last = _FIRST_N, 0
        while (n := min(self._largest_up_to(min(n, max_n)), self._most_judged())) > last:
            yield n
            n, last = 2 * n, n

    def _most_judged(self) -> int:
        return self._largest if self._largest == self._points else max(1, self._largest // 2)

    def not_reached(self, sizes: list[int], max_n: int) -> AccuracyError:
        n = sizes[-1]
        rows = "".join(f"\n  n = {m}: {brief(self.value(m), 16)} +- {brief(self.estimate(m), 2)}" for m in sizes[-4:])
        if n < max_n:
            way_out = "No larger rule exists to check against: raise the tolerance, or cut the tails with --support."
        else:
            way_out = (
                "Raise --max-n or the tolerance; if g has a kink or singularity, split the range there with --support."
            )
        return AccuracyError(f"the error estimate does not meet the tolerance by n = {n}:{rows}\n{way_out}")

    def result(self, command: str, sizes: list[int]) -> Integral:
        estimates = tuple(Rounder(2).text(self.estimate(n)) for n in sizes)
        last, pose = self._table(sizes[-1]), partial(self._pose, n=sizes[-1])
        reliable, rounding = tables.judge_rounding(pose(self._route), last, pose, self._rounder, self._progress)
        warnings = [
            *self._weight.warnings,
            *self._route.warnings,
            *self._warnings,
            *describe.table_warnings(last, self._rounder, False),
            *rounding,
        ]
        values = tuple(self._table(n).texts["value"][0] for n in sizes)
        return Integral(
            command=command,
            weight=describe.weight_info(self._weight, self._request, last.texts["mass"][0]),
            integrand=self._text,
            digits=self._rounder.digits,
            method=self._route.for_moments(2 * sizes[-1]).method,
            guarantee="converged",
            columns=Frozen({"n": tuple(map(str, sizes)), "value": values, "error_estimate": estimates}),
            warnings=tuple(warnings),
            diagnose=partial(diagnostics.diagnose, last, self._rounder),
            reliable_digits=reliable,
        )
