"""The first panels of one part of a weight: from a list of its points, or from a scan along its rays."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

from gmpy2 import mpq

from cgq.weights.doubles import scan
from cgq.weights.doubles.clenshaw_curtis import POINTS
from cgq.weights.doubles.logarithms import Logarithm, OfLattice, OfProduct
from cgq.weights.doubles.panel_kinds import (
    LONGEST_STRIDE,
    ChebyshevPanel,
    PointMasses,
    PowerTail,
    SampledPanel,
    Sampling,
    integers,
)
from cgq.weights.doubles.partition import Partition, PlacedPanel, SummedPanel, ones
from cgq.weights.doubles.rays import Frame, Ray

_FIRST_ERROR = 1e-6
"""The first panels give the mass this well, and so are near those that any integrand will need."""
_LARGEST_SHARE = 1 / 8
"""No first panel holds more of the mass, so under 1% of it lies between two samples of an integrand."""
_FEW_RAYS = 64
"""Each of more rays than this is short, as a table's rows are, and gets only a sparse scan."""
_STEADY = 1e-3
"""A tail is a power if its exponent changes by less than this over an eighth of its decades."""
_BARELY = 0.01
"""A moment whose integrand falls no faster than x^-(1 + this) counts as infinite."""


class PartPanels(NamedTuple):
    """The panels of one part, in its own variable. Their masses are in multiples of exp(shift)."""

    panels: Sequence[SampledPanel] = ()
    shift: float = 0
    finite_moments: int | None = None


def listed(points: Sequence[mpq], logs: list[float], label: str, factor: Logarithm | None) -> PartPanels:
    """Return the panels of some point masses."""
    kept = [(x, y) for x, y in zip(points, logs) if y != -math.inf]
    if factor is not None:
        kept = [(x, y + more) for (x, y), more in zip(kept, factor.at([x for x, _ in kept])) if more != -math.inf]
        factor.check()
    for x, y in kept:
        if math.isnan(y):
            raise (factor or Logarithm(label)).failure(Ray(x, 1, math.inf), 0)
    if not kept:
        return PartPanels()
    sampling, rest = Sampling(factor or Logarithm(label), round(max(y for _, y in kept))), iter(kept)
    groups = iter(lambda: list(islice(rest, POINTS)), [])
    return PartPanels(
        [PointMasses(sampling, [x for x, _ in group], [y for _, y in group]) for group in groups], sampling.shift
    )


def scanned(
    pieces: Sequence[tuple[Logarithm, Ray]],
    factor: Logarithm | None,
    marks: Mapping[Ray, Sequence[float]] | None = None,
    knots: Mapping[Ray, Sequence[float]] | None = None,
    known: bool = False,
) -> PartPanels:
    """Return the panels of a density or a lattice along some rays.

    `marks` are distances to sample at, and `knots` to cut at. `known` says that only a factor could hide anything.
    """
    sparse = (known and factor is None) or len(pieces) > _FEW_RAYS
    pieces = [(OfProduct(own, factor) if factor else own, ray) for own, ray in pieces]
    reaches, top = scan.scan(pieces, scan.SPARSE if sparse else scan.USUAL, marks or {})
    if not reaches:
        return PartPanels()
    panels = [
        PlacedPanel(panel, Frame(), 1.0)
        for logarithm, reach in reaches
        for panel in _first_panels(Sampling(logarithm, round(top)), reach, (knots or {}).get(reach.ray, ()))
    ]
    finite = [count for pair in reaches if (count := _finite_moments(*pair)) is not None]
    partition = Partition(panels, ones, Frame())
    mass = partition.refine(lambda total: _FIRST_ERROR * total.size, allow_noise=True).size

    def is_heavy(each: SummedPanel) -> bool:
        return bool(each.total.size > _LARGEST_SHARE * mass and each.placed.panel.halves())

    while partition.halve(is_heavy, closed_too=True):
        pass
    return PartPanels([each.placed.panel for each in partition.sums], round(top), min(finite, default=None))


def _first_panels(sampling: Sampling, reach: scan.Reach, more_knots: Iterable[float]) -> list[SampledPanel]:
    """Cut a ray at its peaks and its centre, and beyond that at ever larger ratios."""
    ray, inner, outer, centre, peaks = reach
    knots = [min(centre, *peaks, outer.distance) / math.pi, centre, *peaks, *more_knots]
    knots += [centre * 4.0 ** (1 << k) for k in range(9)]
    knots = sorted({inner.distance, *(d for d in knots if inner.distance < d < outer.distance), outer.distance})
    panels: list[SampledPanel]
    if isinstance(sampling.logarithm, OfLattice):
        cuts = sorted({*map(math.floor, knots), int(min(outer.distance + 1, ray.extent))})
        panels = [integers(sampling, ray, *ends) for ends in pairwise(cuts)]
    else:
        panels = [ChebyshevPanel(sampling, ray, *ends) for ends in pairwise(knots)]
    for edge, other in ((inner, outer), (outer, inner)):
        if edge.open:
            # The trend is measured over a small part of the way back to the mass: further on, a tail is only steeper.
            back = centre if centre != edge.distance else other.distance or centre / LONGEST_STRIDE
            stride = min(max((back / edge.distance) ** (1 / 16), 1 / LONGEST_STRIDE), LONGEST_STRIDE)
            panels += [PowerTail(sampling, ray, edge.distance, stride)] if stride != 1 else []
    return panels


def _finite_moments(logarithm: Logarithm, reach: scan.Reach) -> int | None:
    """Return how many moments converge, if an infinite ray ends as a steady power."""
    if not reach.outer.open or reach.ray.extent < math.inf:
        return None
    step = (math.log(reach.outer.distance) - math.log(reach.centre)) / 8
    if step < 1:  # too short a range to tell a power by
        return None
    logs = logarithm.along(reach.ray, 0, [reach.centre * math.exp(k * step) for k in (4, 5, 6)])
    near, far = ((a - b) / step for a, b in pairwise(logs))
    return max(0, math.ceil(far - 1 - _BARELY)) if abs(near - far) < _STEADY else None
