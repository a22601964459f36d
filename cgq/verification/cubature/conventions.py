"""Look for another usual domain, or another total of the weights, for which a table is exact."""

import shlex
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from gmpy2 import mpfr

from cgq.engine.rounding import brief
from cgq.formula.judge import Judge
from cgq.grids.grid_request import GridRequest
from cgq.progress import Progress
from cgq.verification.cubature.cubature_region import CubatureRegions
from cgq.verification.cubature.entry_errors import Entries
from cgq.verification.cubature.exactness import Exactness
from cgq.verification.cubature.point_tables import PointTable

_MOST_DIMENSIONS = 6
"""Beyond this only the total of the weights is varied, since each trial grows costly and tables are few."""
_TRIANGLES = ("-1,-1/sqrt(3);1,-1/sqrt(3);0,2/sqrt(3)", "0,0;1,0;1,1")
_USUAL_AXES = ("uniform", "normal", "hermite")
"""For the cube [0, 1]^D, and for the two conventions of the Gaussian."""
_NO_REGION = dict.fromkeys(("axis", "domain", "vertices", "dirichlet", "dim", "mean", "cov", "parameters"))


class Convention(NamedTuple):
    table: PointTable
    entries: Entries
    degree: int
    note: str
    has_flags: bool
    """Otherwise the weights have a total that no flag gives."""


def find_convention(
    readings: Sequence[tuple[PointTable, Entries]],
    request: GridRequest,
    regions: CubatureRegions,
    least: int,
    report: Progress,
) -> Convention | None:
    """Return the convention under which a table has the highest degree, if that is `least` or more."""
    best: Convention | None = None
    for flags, other in _other_requests(request):
        for table, entries in readings:
            solid = other.resolved_domain(Judge()).solid if other.on_domain else None
            if flags and ((table.barycentric and solid != "simplex") or (table.angles and solid != "sphere")):
                continue
            found = _tried(table, entries, flags, other, request.normalize, regions, report)
            if found and found.degree >= least and (best is None or _rank(found) > _rank(best)):
                best = found
        if best and best.has_flags and best.degree > 1:  # many domains share a mean, but few their second moments
            break
    return best


def _rank(convention: Convention) -> tuple[int, bool]:
    return convention.degree, convention.has_flags


def _other_requests(request: GridRequest) -> Iterator[tuple[str, GridRequest]]:
    """Yield the request's own region, without flags, and then the usual ones of its dimension."""
    request = request.changed(normalize=False)
    yield "", request
    domain = request.resolved_domain(Judge()) if request.on_domain else None
    dim = domain.dim if domain else request.dimension
    if dim > _MOST_DIMENSIONS or (domain and domain.vertices and not domain.dirichlet and domain.coordinates > dim):
        return
    corners = ";".join(",".join("1" if i == j else "-1" for j in range(dim)) for i in range(-1, dim))
    simplex: dict[str, Any] = {"domain": {2: "triangle", 3: "tetrahedron"}.get(dim, "simplex")}
    choices = [simplex, *(simplex | {"vertices": own} for own in (corners, *_TRIANGLES * (dim == 2)))]
    solids = ("square", "disc", "circle") if dim == 2 else ("cube", "ball", "sphere")[: 3 if dim > 1 else 1]
    choices += [*({"domain": name} for name in solids), *({"axis": name} for name in _USUAL_AXES)]
    for choice in choices:
        choice = choice | ({"dim": dim} if "axis" in choice or dim not in (2, 3) else {})
        words = (word for name, value in choice.items() for word in (f"--{name}", str(value)))
        yield shlex.join(words), request.changed(**_NO_REGION | choice)


def _tried(
    table: PointTable,
    entries: Entries,
    flags: str,
    other: GridRequest,
    normalized: bool,
    regions: CubatureRegions,
    progress: Progress,
) -> Convention | None:
    """Judge a table as if its weights had the right total, and then see whether a flag gives that total."""
    total, error = (sum((row[-1] for row in rows), mpfr(0)) for rows in entries[:2])
    if total <= error:
        return None
    region = regions.of(other, table)
    mass = next((mass for mass in (region.mass, mpfr(1)) if abs(total - mass) <= error), None)
    degree = Exactness(entries, region._replace(mass=mass or total), progress).degree
    exact = f"exact to degree {degree} for {region.name}"
    if mass is None:
        flagged = f" Then use {flags}." * bool(flags)
        note = f"The table would be {exact} if its weights were multiplied by {brief(region.mass / total)}.{flagged}"
        return Convention(table, entries, degree, note, has_flags=False)
    normalize = mass != region.mass
    way_out = f"Use {flags}{' --normalize' * normalize}" if flags else "Add --normalize" * normalize
    if normalized and not normalize:
        way_out = f"{way_out}, and drop --normalize" if flags else "Drop --normalize"
    note = f"The table is {exact}{', with weights that sum to 1' * normalize}. {way_out}."
    return Convention(table, entries, degree, note, has_flags=True) if way_out else None
