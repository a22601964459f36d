"""Which method step 1 takes for a measure."""

from typing import NamedTuple

from cgq.engine.coefficients.methods import (
    PAPER_LARGEST_N,
    Chebyshev,
    Determinants,
    GivenRecurrence,
    Sampled,
    Stieltjes,
)
from cgq.engine.coefficients.step_one import StepOne
from cgq.engine.measure import Measure
from cgq.errors import InputError, NoMassError
from cgq.progress import Progress, silent
lazy from cgq.engine.coefficients.sampled_sum import SampledSum
lazy from cgq.engine.density.discretisation import Discretisation
lazy from cgq.engine.density.validity import DensitySurvey

METHODS: dict[str, type[StepOne]] = {method.name: method for method in (Chebyshev, Determinants, Stieltjes)}
"""Those that --method can name."""

type _MaybeSurvey = DensitySurvey | None
"""A NamedTuple evaluates its annotations, which would load the class at start-up; an alias is not evaluated."""


class Route(NamedTuple):
    """A measure with its method, and what tables of every size from it share."""

    measure: Measure
    method: type[StepOne]
    jobs: int = 1
    """How many cores one table may use."""
    survey: _MaybeSurvey = None
    """For a sampled density: where it breaks and peaks."""
    automatic: bool = False
    """No method was named, so a table may take a faster way that its size allows."""
    parts: tuple[Route | None, ...] = ()
    """For a sampled sum: the route of each part that is sampled, and has mass."""

    def for_moments(self, count: int) -> Route:
        """Return the route of a table that reads so many moments.

        Where the recurrence loses bits as the moments do, a table of the paper's size gains nothing by it,
        and keeps the paper's ladder.
        """
        closed = self.measure.closed
        small = closed and closed.feeds_back and closed.moments and count <= 2 * PAPER_LARGEST_N
        return self._replace(method=Chebyshev) if small and self.method is GivenRecurrence else self

    def step_one(self, count: int) -> StepOne:
        """Return step 1 for a table that reads so many moments."""
        if self.method.sampled:
            return Stieltjes(self.measure, count, self.jobs, self._samples(count))
        return self.method(self.measure, count, self.jobs)

    def _samples(self, count: int) -> Sampled:
        if self.survey is not None:
            return Discretisation(self.measure, self.survey, count)
        return SampledSum(self.measure, [part and part._samples(count) for part in self.parts], count)

    @property
    def warnings(self) -> list[str]:
        """Say where samples alone vouch for a density, in the tables computed so far."""
        own = self.survey.warnings if self.survey else []
        return own + [f"in {part.measure.label}, {text}" for part in self.parts if part for text in part.warnings]

    def perturbed(self, seed: int) -> Route:
        return self._replace(measure=self.measure.perturbed(seed))


def route_for(measure: Measure, method: str = "auto", jobs: int = 1, progress: Progress = silent) -> Route:
    """Choose a method or check a named one, and survey a density that will be sampled."""
    closed, automatic = measure.closed, method == "auto"
    chosen: type[StepOne]
    if automatic:
        chosen = Stieltjes if closed is None else GivenRecurrence if closed.recurrence else Chebyshev
    else:
        chosen = METHODS[method]
    if not chosen.sampled:
        if closed is None:
            raise InputError(
                f"--method {method} needs moments, and {measure.label} has only a density.\nUse --method auto."
            )
        return Route(measure, chosen, jobs, automatic=automatic)
    parts = (part.measure for part in measure.parts)
    sampled = [part if part.closed is None or (part.density and not automatic) else None for part in parts]
    if any(sampled):
        routes = tuple(_part_route(part, method, jobs, progress) if part else None for part in sampled)
        if not any(routes) and all(sampled):
            raise NoMassError(f"{measure.label} is zero all over its support.\nCheck --times and the support.")
        return Route(measure, chosen, jobs, parts=routes)
    if measure.density is None:
        raise InputError(f"--method stieltjes needs a density, and {measure.label} has none.\nUse --method auto.")
    return Route(measure, chosen, jobs, DensitySurvey(measure, progress))


def _part_route(part: Measure, method: str, jobs: int, progress: Progress) -> Route | None:
    try:
        return route_for(part, method, jobs, progress)
    except NoMassError:
        return None
