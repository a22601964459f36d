"""The integral of g f: one Gauss sum, or the integral itself to a tolerance."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

from cgq import limits
from cgq.engine.coefficients.route import Route, route_for
from cgq.engine.ladder import Table
from cgq.engine.problems.moments_problem import MomentsProblem
from cgq.engine.problems.refusals import FewPointsError
from cgq.engine.rounding import Rounder
from cgq.errors import AccuracyError, InputError, NoRuleError, SamplingError
from cgq.formula.values import typed
from cgq.integrals.gauss_sums import GaussSums
from cgq.integrals.integral import Integral
from cgq.integrals.integrand import Integrand, integrand_of, is_in_doubles
from cgq.integrals.tolerance import ROUNDED_UP, Tolerance, too_few_digits
from cgq.options import whole
from cgq.progress import Progress, silent
from cgq.tables import describe, diagnostics, settling
from cgq.tables.request import Request
from cgq.tables.results import Diagnostics, Frozen
from cgq.weights import sources
from cgq.weights.named.formulas import INDETERMINATE
from cgq.weights.spec import Scalar
lazy from cgq.integrals.approach import approach
lazy from cgq.integrals.bracket import error_text
lazy from cgq.integrals.budget import Budget
lazy from cgq.integrals.derived_sums import DerivedSums
lazy from cgq.integrals.direct import Search
lazy from cgq.integrals.estimated import estimate, in_doubles
lazy from cgq.integrals.moments_only import doubled, doubts
lazy from cgq.integrals.parts import Parts, is_known, moments_suffice
lazy from cgq.integrals.proved_parts import outward
lazy from cgq.proof.sampled import with_enclosed_moments
lazy from cgq.weights.doubles.detection import is_written_for_arrays

if TYPE_CHECKING:
    from cgq.integrals.direct import Found

DEFAULT_MAX_N = 256
"""Gauss sums up to this size take about a second. An integrand that needs more is better served by panels."""
_CHECKED_N = 64
"""Moments are tested by a rule of at most this size, which takes them a fraction of a second."""


def integrate(
    request: Request,
    g: Scalar | Callable[[Any], Any],
    tol: Scalar = None,
    rtol: Scalar = None,
    max_n: int = DEFAULT_MAX_N,
    progress: Progress = silent,
    vectorized: bool = False,
) -> Integral:
    """Return the Gauss sum for request.n, or rows of which the last is the integral to `tol` or `rtol`."""
    if (request.n is None) == (tol is None and rtol is None):
        raise InputError("give either -n N, or a tolerance with --tol T or --rtol T.")
    if request.deriving and request.n is None:
        raise InputError(
            f"{request.deriving[0]} chooses a rule, and the integral to a tolerance depends on none.\n"
            f"Give -n N for that rule's sum, or drop {request.deriving[0]}."
        )
    if request.jacobian and request.certify:
        raise InputError(
            "--certify bounds the integral against the weight, which --jacobian takes out.\n"
            "Drop --certify, or integrate over the map's range with --density 1 --support LO HI."
        )
    max_n = whole("--max-n", max_n, 1, limits.NODES)
    words = [
        word for flag, value in (("--tol", tol), ("--rtol", rtol)) if value is not None for word in (flag, typed(value))
    ]
    words += [] if max_n == DEFAULT_MAX_N else ["--max-n", str(max_n)]
    with settling.computing():
        tolerance = Tolerance.given(tol, rtol)
        job = _Job(request, g, words, progress)
        first, *others = job.ways(tolerance, max_n, vectorized)
        try:
            return first()
        except AccuracyError, InputError:
            for other in others:
                with suppress(AccuracyError, InputError):
                    return other()
            raise


class _Row(NamedTuple):
    n: int
    value: str
    error_estimate: str


class _Job:
    """One request: its weight, its integrand, and the ways to a result."""

    def __init__(self, request: Request, g: Scalar, words: Sequence[str], progress: Progress) -> None:
        self._request, self._progress, self._judge = request, progress, settling.judge_for(request)
        self._g = integrand_of(g, request.parameters, self._judge)
        self._command = request.command("integrate", "--g", self._g.text, *words)
        self._weight = sources.resolve(request, self._judge, progress, self._g.names)
        self._function = g if callable(g) else None
        self._mass, self._has_rules = cache(self._find_mass), True

    @cached_property
    def _route(self) -> Route:
        return route_for(self._weight.measure, self._request.method, self._request.jobs, self._progress)

    def ways(self, tolerance: Tolerance, max_n: int, vectorized: bool) -> list[Callable[[], Integral]]:
        """Return the ways to the result, the best first. A function that takes any kind of number has two."""
        request, g = self._request, self._function
        exact, estimate = partial(self._exact, tolerance, max_n), partial(self._estimate, tolerance)
        in_doubles = g is not None and (vectorized or is_in_doubles(g, self._weight.measure))
        if request.n is not None or request.digits is not None or request.certify:
            if in_doubles:
                raise InputError(
                    "g works in doubles, so its integral can only be estimated.\nGive tol or rtol, and none of n, "
                    "digits and certify; or give a formula, as in g='x*sin(x)'. "
                    "A Gauss sum is cgq.rule(...).integrate(g)."
                )
            return [exact]
        if in_doubles or self._weight.cover is not None:
            return [estimate]
        if g is None:
            return [exact]
        return [estimate, exact] if is_written_for_arrays(g) else [exact, estimate]

    def _exact(self, tolerance: Tolerance, max_n: int) -> Integral:
        n = self._request.n
        way = partial(self._to_tolerance, tolerance, max_n) if n is None else partial(self._one_sum, n, tolerance)
        try:
            return way()
        except SamplingError:
            if not self._request.certify:
                raise
        # The proof does not need the samples, and its moments serve for the mass and the Gauss sums.
        self._route = route_for(with_enclosed_moments(self._weight.measure, self._progress))
        return way()

    def _estimate(self, tolerance: Tolerance) -> Integral:
        request, weight = self._request, self._weight
        found = estimate(weight, self._function or in_doubles(self._g.curve), tolerance, self._judge)
        # What the moments determine does not matter here.
        warnings = [text for text in weight.warnings if INDETERMINATE not in text]
        log_mass = found.log_mass if describe.has_log_mass(weight, request) else None
        return Integral(
            command=self._command,
            weight=describe.weight_info(weight, request, found.mass),
            log_mass_text=log_mass,
            integrand=self._g.text,
            digits=None,
            method=found.method,
            guarantee="estimated",
            columns=Frozen(found.columns),
            warnings=tuple(dict.fromkeys((*warnings, *found.warnings))),
            diagnose=partial(Diagnostics, (), None, None),
            checked=True,
            shape=found.shape,
        )

    def _sums(self, rounder: Rounder) -> GaussSums:
        if self._request.deriving:
            return DerivedSums(self._request, self._weight, self._g, rounder, self._progress)
        return GaussSums(self._request, self._route, self._g, rounder, self._progress)

    def _one_sum(self, n: int, tolerance: Tolerance) -> Integral:
        with settling.suggesting_quantiles(self._weight, self._request):
            sums = self._sums(Rounder(self._request.digits))
            sums.table(n)
        if not self._request.certify:
            return self._of_sums(sums, [_estimated(sums, n)])
        found = self._find(tolerance)
        return self._of_sums(sums, [_measured(n, sums.text(n), found)], found)

    def _to_tolerance(self, tolerance: Tolerance, max_n: int) -> Integral:
        if not (self._is_determined() or self._request.certify):
            return self._from_moments(tolerance, max_n)
        found = self._find(tolerance)
        enclosure, rows = found.enclosure, []
        wanted = tolerance.of(enclosure.least)
        with suppress(NoRuleError, SamplingError):  # the weight has no mean, or none that samples can find
            sums = self._sums(found.rounder)
            sizes, arrived = approach(sums, enclosure, wanted / ROUNDED_UP, max_n) if self._has_rules else ([], False)
            rows = [_measured(n, sums.text(n), found) for n in sizes]
            if arrived:
                return self._of_sums(sums, rows, found)
        if 0 < wanted < enclosure.distance(found.text, found.rounder):
            raise too_few_digits((found.rounder.digits or 17) + 1)
        rows.append(_measured(enclosure.points, found.text, found))
        table = Table({"value": [found.text]}, found.levels, [])
        return self._result(rows, table, found.rounder, self._mass(found.rounder), found.method, found)

    def _is_determined(self) -> bool:
        """Tell whether the integral itself can be found: from a density or points, or for a polynomial from moments."""
        if is_known(self._weight):
            return True
        if not moments_suffice(self._weight.measure, self._g):
            return False
        # The largest rule that those moments fix refuses a list that no weight has.
        if n := ((self._g.degree(self._weight.measure) or 0) + 1) // 2:
            with suppress(FewPointsError):
                self._sums(Rounder(None)).table(min(n, _CHECKED_N))
        return True

    def _find(self, tolerance: Tolerance) -> Found:
        """Return the integral itself."""
        request, weight = self._request, self._weight
        if not self._is_determined():
            raise AccuracyError(
                f"--certify needs a density or points to bound an integral, and {weight.measure.label} has only "
                "moments.\nGive the density or a polynomial g, or drop --certify."
            )

        self._mass(Rounder(request.digits))  # which refuses what is no weight
        return self._search(self._g, tolerance, request.digits)

    def _search(self, g: Integrand, tolerance: Tolerance, digits: int | None) -> Found:
        budget, proved = Budget(self._progress), self._request.certify
        return Search(Parts(self._weight, g, self._judge, proved, budget), tolerance, digits, proved, budget).run()

    def _find_mass(self, rounder: Rounder) -> str:
        """Return the weight's mass."""
        if self._has_rules:
            try:
                problem = MomentsProblem(self._route, 1)
                return settling.settled(problem, rounder, self._request, silent)[0].texts["mass"][0]
            except AccuracyError:
                if not (self._weight.pmf or self._weight.parts):
                    raise
                self._has_rules = False  # the series of its moments converge too slowly
        return self._search(integrand_of(1, {}, self._judge), Tolerance.given(None, None), rounder.digits).text

    def _from_moments(self, tolerance: Tolerance, max_n: int) -> Integral:
        sums = self._sums(Rounder(self._request.digits))
        sizes = doubled(sums, self._g, tolerance, self._request.digits, max_n)
        return self._of_sums(sums, [_estimated(sums, n) for n in sizes], None, doubts(sums, self._g, sizes[-1]))

    def _of_sums(
        self, sums: GaussSums, rows: list[_Row], found: Found | None = None, warnings: Sequence[str] = ()
    ) -> Integral:
        """Return a result whose last row is a Gauss sum."""
        n = rows[-1].n
        table, (reliable, caveats) = sums.table(n), sums.caveats(n)
        caveats = [] if found else caveats  # its error is measured, whatever it is taken to be
        mass = self._mass(sums.rounder) if self._request.certify else table.texts["mass"][0]  # the sums are not proved
        return self._result(rows, table, sums.rounder, mass, sums.method(n), found, [*caveats, *warnings], reliable)

    def _result(
        self,
        rows: list[_Row],
        table: Table,
        rounder: Rounder,
        mass: str,
        method: str,
        found: Found | None,
        caveats: Sequence[str] = (),
        reliable: int | None = None,
    ) -> Integral:
        # Where the integral itself is known, or quantiles give the rule, it does not matter what the moments determine.
        is_moot = found is not None or self._request.via is not None
        warnings = [text for text in self._weight.warnings if not (is_moot and INDETERMINATE in text)]
        warnings += [
            *(() if self._request.deriving else self._route.warnings),
            *self._judge.assumptions,
            *(found.enclosure.warnings if found else ()),
            *caveats,
        ]
        warnings += describe.beyond_doubles([rows[-1].value]) if rounder.digits is None else ()
        log_mass, assumed = describe.log_mass(self._weight, self._request)
        bounds = None
        if found and self._request.certify:
            bounds = Frozen({"value": (outward(found.enclosure.low, found.enclosure.high, rounder),) * len(rows)})
        return Integral(
            command=self._command,
            weight=describe.weight_info(self._weight, self._request, mass),
            log_mass_text=log_mass,
            integrand=self._g.text,
            digits=rounder.digits,
            method=method,
            guarantee=describe.guarantee(self._weight, self._request),
            columns=Frozen({name: tuple(map(str, column)) for name, column in zip(_Row._fields, zip(*rows))}),
            warnings=tuple(dict.fromkeys((*warnings, *assumed))),
            diagnose=partial(diagnostics.diagnose, table, rounder),
            bounds=bounds,
            reliable_digits=reliable,
            checked=found is not None,
        )


def _estimated(sums: GaussSums, n: int) -> _Row:
    return _Row(n, sums.text(n), Rounder(2).text(sums.estimate(n)))


def _measured(n: int, text: str, found: Found) -> _Row:
    return _Row(n, text, error_text(found.enclosure.distance(text, found.rounder)))
