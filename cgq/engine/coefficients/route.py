"""Which method step 1 takes for a measure."""

from typing import TYPE_CHECKING, NamedTuple

from cgq.engine.measure import Measure
from cgq.errors import InputError, NoMassError
from cgq.progress import Progress, silent

if TYPE_CHECKING:
    from cgq.engine.density.validity import DensitySurvey

METHODS = ("auto", "chebyshev", "determinants", "stieltjes")
PAPER_LARGEST_N = 33


class Route(NamedTuple):
    """A measure, and what tables of every size from it share."""

    measure: Measure
    method: str
    """One of METHODS but `auto`; or `recurrence`, where the coefficients are given."""
    jobs: int = 1
    """How many cores one table may use."""
    survey: "DensitySurvey | None" = None
    """For `stieltjes`: where the density breaks and peaks."""
    automatic: bool = False
    """No method was named, so a table may take a faster way that its size allows."""

    def for_moments(self, count: int) -> "Route":
        """Return the route of a table that reads so many moments.

        Where the recurrence loses bits as the moments do, a table of the paper's size gains nothing by it,
        and keeps the paper's ladder.
        """
        closed = self.measure.closed
        small = closed and closed.feeds_back and closed.moments and count <= 2 * PAPER_LARGEST_N
        return self._replace(method="chebyshev") if small and self.method == "recurrence" else self

    parts: "tuple[Route | None, ...]" = ()
    """For `stieltjes` on a sum: the route of each part that is sampled, and has mass."""

    @property
    def warnings(self) -> list[str]:
        """Say where samples alone vouch for a density, in the tables computed so far."""
        own = self.survey.warnings if self.survey else []
        return own + [f"in {part.measure.label}, {text}" for part in self.parts if part for text in part.warnings]

    def perturbed(self, seed: int) -> "Route":
        return self._replace(measure=self.measure.perturbed(seed))


def route_for(measure: Measure, method: str = "auto", jobs: int = 1, progress: Progress = silent) -> Route:
    """Resolve `auto` or check a named method, and survey a density that will be sampled."""
    closed = measure.closed
    if measure.parts and (method == "stieltjes" or (method == "auto" and closed is None)):
        parts = (part.measure for part in measure.parts)
        sampled = [part if part.closed is None or (method == "stieltjes" and part.density) else None for part in parts]
        if any(sampled):
            routes = tuple(_part_route(part, method, jobs, progress) if part else None for part in sampled)
            if not any(routes) and all(sampled):
                raise NoMassError(f"{measure.label} is zero all over its support.\nCheck --times and the support.")
            return Route(measure, "stieltjes", jobs, parts=routes)
    if automatic := method == "auto":
        method = "stieltjes" if closed is None else "recurrence" if closed.recurrence else "chebyshev"
    if method != "stieltjes":
        if closed is None:
            raise InputError(
                f"--method {method} needs moments, and {measure.label} has only a density.\nUse --method auto."
            )
        return Route(measure, method, jobs, automatic=automatic)
    if measure.density is None:
        raise InputError(f"--method stieltjes needs a density, and {measure.label} has none.\nUse --method auto.")
    from cgq.engine.density.validity import DensitySurvey

    return Route(measure, method, jobs, DensitySurvey(measure, progress))


def _part_route(part: Measure, method: str, jobs: int, progress: Progress) -> Route | None:
    try:
        return route_for(part, method, jobs, progress)
    except NoMassError:
        return None
