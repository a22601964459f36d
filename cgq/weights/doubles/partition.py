"""Halve the panels of a weight until the integral of a function is known well enough."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from cgq.weights.doubles.panel_kinds import PanelSum, SampledPanel
from cgq.weights.doubles.rays import Frame
from cgq.weights.doubles.vectorised import largest

_MOST_NEW_PANELS = 4000
"""Enough for fifty jumps or ten thousand waves, and a second or two of work for a Python function."""
_ONLY_NOISE = 4
"""An error within this factor of a panel's rounding errors comes from them."""
_LEAST = 5e-324
"""The smallest double. Adding it keeps a total that is exactly 0 from being a divisor, or an unreachable goal."""


class PlacedPanel(NamedTuple):
    """A panel of one part of a weight."""

    panel: SampledPanel
    frame: Frame
    """From the part's variable to the weight's standard variable."""
    share: float
    """The factor of its masses."""


class Cover(NamedTuple):
    """The first panels of a weight, before any normalising."""

    panels: Sequence[PlacedPanel]
    log_unit: int
    """Their masses are in multiples of exp(log_unit)."""
    finite_moments: int | None
    """How many moments converge, if a tail shows that not all do."""


class SummedPanel(NamedTuple):
    placed: PlacedPanel
    total: PanelSum
    open: bool
    """Halving may improve it."""
    undefined: tuple[float, float, float] | None
    """If the function fails at some points, which count as 0: one of them, their mass, and the largest value beside."""


type OnPoints = Callable[[Sequence[float]], Any]
"""Takes many points, and returns what a Vectorised does."""


def ones(places: Sequence[float]) -> list[float]:
    return [1.0] * len(places)


class Partition:
    """A function's integral over some panels. The panels themselves are not changed, so they can serve again."""

    def __init__(self, panels: Iterable[PlacedPanel], function: OnPoints, frame: Frame, rounds_x: bool = False) -> None:
        """`frame` leads to the function's argument. With `rounds_x`, the rounding of that counts as an error."""
        self._function, self._frame, self._rounds_x = function, frame, rounds_x
        self._frames: dict[int, Frame] = {}
        self.evaluations = 0
        self.sums = self._summed(list(panels))
        self._most = len(self.sums) + _MOST_NEW_PANELS

    @property
    def total(self) -> PanelSum:
        """The whole integral. Its `noise` includes the errors of the panels that halving cannot improve."""
        values, sizes, _, noises = zip(*(each.total for each in self.sums))
        value = math.fsum(values) if isinstance(values[0], float) and type(sum(values)) is float else sum(values)
        errors = [sum(each.total.error for each in self.sums if each.open is way) for way in (True, False)]
        size = sum(sizes)
        return PanelSum(value, size, errors[0] + 0 * size, sum(noises) + errors[1])

    def refine(self, wanted: Callable[[PanelSum], Any], allow_noise: bool = False) -> PanelSum:
        """Halve panels until the error is as small as is wanted, or can fall no further. Return the integral.

        With `allow_noise`, a panel that halving does not improve is left as it is.
        """
        while True:
            total = self.total
            allowed = wanted(total) + _LEAST
            if largest((total.error + total.noise) / allowed) <= 1 or len(self.sums) > self._most:
                return total
            # Once noise is the larger part of the error, there is little more to gain.
            allowed = allowed / 2 + total.noise / 4
            if not largest(total.error / allowed) > 1:
                return total
            allowed = allowed / sum(each.open for each in self.sums)
            if not self.halve(lambda each: largest(each.total.error / allowed) >= 1, allow_noise):  # noqa: B023
                return total

    def halve(self, chosen: Callable[[SummedPanel], bool], allow_noise: bool = False, closed_too: bool = False) -> bool:
        """Put halves in the place of the chosen panels; tell whether any was chosen."""
        kept, parents, halves = [], [], []
        for each in self.sums:
            if not ((each.open or closed_too) and chosen(each)):
                kept.append(each)
            elif parts := each.placed.panel.halves():
                parents.append(each)
                halves.append([each.placed._replace(panel=part) for part in parts])
            else:
                kept.append(each._replace(open=False))
        changed = bool(parents) or any(new is not old for new, old in zip(kept, self.sums))
        fresh = iter(self._summed([half for family in halves for half in family]) if halves else ())
        for parent, family in zip(parents, halves):
            children = [next(fresh) for _ in family]
            noisy = allow_noise and _is_noise(parent, children)
            kept += [child._replace(open=False) for child in children] if noisy else children
        self.sums = kept
        return changed

    def _summed(self, panels: Sequence[PlacedPanel]) -> list[SummedPanel]:
        """Call the function once for all the points of some panels."""
        for each in panels:
            if id(each.frame) not in self._frames:
                self._frames[id(each.frame)] = self._frame.after(each.frame)
        places = [each.panel.places(self._frames[id(each.frame)]) for each in panels]
        values = self._function([x for own in places for x in own])
        self.evaluations += len(values)
        cuts = pairwise(accumulate(map(len, places), initial=0))
        return [self._sum(each, own, values[start:stop]) for each, own, (start, stop) in zip(panels, places, cuts)]

    def _sum(self, placed: PlacedPanel, places: Sequence[float], values: Any) -> SummedPanel:
        panel, undefined = placed.panel, None
        if not largest(sum(map(abs, values)) if isinstance(values, list) else abs(values)) < math.inf:
            sizes = [largest(abs(value)) for value in values]
            failed = [j for j, size in enumerate(sizes) if not size < math.inf]
            values = values.copy()
            for j in failed:
                values[j] = sizes[j] = 0.0
            if mass := placed.share * sum(panel.masses[j] for j in failed):
                undefined = places[max(failed, key=panel.masses.__getitem__)], mass, max(sizes)
        value, size, error, noise = panel.integrate(values)
        if self._rounds_x:
            noise = noise + self._blurred(panel, self._frames[id(placed.frame)], places, values)
        is_open = largest(error - _ONLY_NOISE * noise) > 0
        total = PanelSum(value, size, error, noise)
        if placed.share != 1:
            total = PanelSum(*(placed.share * field for field in total))
        return SummedPanel(placed, total, is_open, undefined)

    def _blurred(self, panel: SampledPanel, frame: Frame, places: Sequence[float], values: Any) -> Any:
        """Return how far a panel's integral may move because the function gets only doubles."""
        error = panel.blur(frame) * abs(values[-1] - values[0])
        if crowded := panel.crowded(frame, places):
            following, mass = crowded
            if largest(change := abs(self._function([following, following])[0] - values[0])) < math.inf:
                return error + 2 * mass * change
        return error


def _is_noise(parent: SummedPanel, children: Sequence[SummedPanel]) -> bool:
    """Halving helps neither half with noise. So it is with a ripple at first, so the larger must wait longer."""
    before, *after = (each.total.error / (each.total.size + _LEAST) for each in (parent, *children))
    return bool(8 * min(after) > before and max(after) < 2.0 ** min(3 * parent.placed.panel.depth - 36, -4))
