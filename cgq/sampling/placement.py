"""From a span's cells to its panels: where to cut it, which map to take, and how fine a step."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from gmpy2 import mpfr, mpq

from cgq.enclosure.sizes import LOGS
from cgq.formula.arithmetic import constant
from cgq.sampling.breaks import PLACES, Break, SideOfBreak, Span, sides
from cgq.sampling.cells import Cell, Importance
from cgq.sampling.evaluation import DEEPEST
from cgq.sampling.examiner import Examiner
from cgq.sampling.maps import Angle, Coordinate, Map, SquareRoot
from cgq.sampling.survey import FARTHEST

type Periods = Callable[[mpfr], float]
"""Counts the periods, up to x, of an oscillating factor that the curve will be multiplied by."""
type Cuts = dict[tuple[SideOfBreak, mpfr], Break]
"""The ends of panels that are not breaks, by their place among the cells."""

_NARROW = 1 / 8
"""A cell narrower than this in t makes the step finer. At 96 bits it then gets two samples, which show it."""
_LOPSIDED = 4
"""A panel is cut at a cell this much narrower than is usual in it."""
_URGENT = 1 / 2
"""In place of _NARROW once the usual step has failed, when a cut is the likeliest cure."""
_RESOLUTION = 1e-7
"""Doubles place a cell well enough if it is this wide, beside its u."""
_OUTER_WIDTH = 4
"""About how much of t the cell at an end of a panel takes."""
_SLACKS = (2, 64)
"""A cell may lie this many of its widths beyond where the samples begin to thin out."""
_CALM = 3
"""Where the curve itself dies away, the map speeds up this much later in t, at which it adds only 5% to the pace."""
_GAUSS_CELLS = 16
"""Gauss's rule is tried where no cell is this much narrower than half the panel."""
_NATS_PER_NODE = 6
"""What a node adds to the accuracy, for a function that changes by a factor of about e across the panel."""
_FEW_PERIODS = 16
"""With no more, the plain logarithm takes the fewest samples, and the other coordinates are not worth planning."""
_CELLS_PER_PERIOD = 4
"""So many cells count as a period: then only a panel with more cells than a few peaks have counts as oscillating."""
_PERIOD_POINTS = 48
"""The highest frequency is sought at so many places, which follow the zeros' density to a few percent."""


def usual_step(bits: int) -> float:
    """Return the step for an integrand that is analytic within pi/4 of the real line. Each level has its own."""
    return 6 / max(bits, 48 + bits / 2)


class Plan(NamedTuple):
    map: Map
    step: float
    ranges: list[tuple[float, float]]
    """The t to sample."""

    @property
    def samples(self) -> float:
        return sum(stop - start for start, stop in self.ranges) / self.step


class PanelLayout:
    """The cells between two places, of which one may be infinite, seen from the left end or the only one."""

    def __init__(self, span: Span, cells: Sequence[Cell], importance: Importance, examiner: Examiner) -> None:
        self.span, self.sides, self._importance, self._examiner = span, sides(span), importance, examiner
        self._finite, direction = all(span), self.sides[0].direction
        self.cells = list(cells[::direction]) if len(cells) > 1 else [*cells, *cells]
        self._wanted = [index for index, cell in enumerate(self.cells) if cell.matters(importance)]
        last = len(self.cells) - 1
        needed = {edge for index in self._wanted for edge in (index, index + 1) if 0 < edge <= last}
        self._edges = {edge: self._u(edge) if len(cells) > 1 else 0.0 for edge in needed}
        """The u at which each cell begins."""
        self._inner = [index for index in self._wanted if 0 < index < last]

    def _u(self, edge: int) -> float:
        cell = self.cells[edge]
        side, distance = cell.side, cell.near if cell.side.direction == self.sides[0].direction else cell.far
        logs = [
            LOGS.log(
                abs(PLACES.fma(side.direction, distance, mpfr(side.start.place - end.start.place, PLACES.precision)))
            )
            for end in self.sides
        ]
        return float(logs[0] - logs[1] if self._finite else logs[0])

    def sampled_cells(self) -> list[Cell]:
        return [self.cells[index] for index in self._wanted]

    def narrow_cell(self, periods: Periods | None, urgent: bool = False) -> Cell | None:
        """Return a cell so narrow that it needs the samples which crowd at the end of a panel.

        It is `urgent` once the usual step has failed.
        """
        if not self._inner:
            return None
        widths = {index: self._edges[index + 1] - self._edges[index] for index in self._inner}
        index = min(widths, key=widths.__getitem__)
        outer = (len(self._wanted) - len(self._inner)) * _OUTER_WIDTH
        usual = min((sum(widths.values()) + outer) / len(self._wanted), _URGENT if urgent else _NARROW)
        usual = min(usual, _LOPSIDED / (1 + self._count(periods)))  # many periods bring many samples
        blurred = widths[index] < _RESOLUTION * (1 + abs(self._edges[index]))
        if not blurred and widths[index] * _LOPSIDED >= usual:
            return None
        alike = (self.cells[other] for other, width in widths.items() if width <= 2 * widths[index])
        return max(alike, key=Cell.mass)

    def _count(self, periods: Periods | None) -> float:
        """Return the periods between the outermost edges that are known."""
        plain, edges = Map(Coordinate(self._finite), -math.inf, math.inf), self._edges.values()
        return abs(periods(self.x(plain, max(edges))) - periods(self.x(plain, min(edges)))) if periods else 0

    def reach_out(self) -> bool:
        """Find how far into the two outer cells the mass matters; tell whether any does anywhere."""
        last = len(self.cells) - 1
        if self._wanted[:1] == [0]:
            self._edges[0] = self._edges[1] - self._depth(self.cells[0])
        if self._wanted[-1:] == [last]:
            self._edges[last + 1] = self._edges[last] + self._depth(self.cells[last])
        return bool(self._wanted)

    def _depth(self, cell: Cell) -> float:
        """Return how far in u to sample the cell at an end of the panel."""
        excess = float(max(cell.excess(self._importance), mpfr(0)))
        if not cell.is_tail:  # its mass shrinks with the distance
            return excess + 2
        depth, limit = 8.0, FARTHEST if cell.way > 0 or not cell.side.start.place else DEEPEST
        while (rest := float(cell.excess(self._importance, depth))) > 0 and depth < limit:
            depth = 1 + depth * min(excess / (excess - rest), 16) if rest < excess < math.inf else 2 * depth
        if depth + abs(LOGS.log(cell.start)) * (limit == FARTHEST) > limit * math.log(2):
            raise self._examiner.too_slow(cell)
        return depth + 1

    def gauss_size(self, periods: Periods | None) -> int | None:
        """Return the nodes that Gauss's rule may need, if the panel is smooth on its own scale up to both ends."""
        cells = self.cells
        if not (self._finite and len(self._wanted) == len(cells) and cells[0].is_tail and cells[-1].is_tail):
            return None
        if not all(
            cell.knowledge.regular and _GAUSS_CELLS * (cell.far - cell.near) > cell.side.extent for cell in cells
        ):
            return None
        nats = max(float(cell.excess(self._importance)) for cell in cells)
        return 2 * math.ceil((4 + len(cells) + nats / _NATS_PER_NODE + 2 * self._count(periods)) / 2)

    def plan(self, bits: int, periods: Periods | None) -> Plan:
        """Return the plan that takes the fewest samples."""
        return min((self.under(map, bits, periods) for map in self._maps(bits, periods)), key=lambda plan: plan.samples)

    def _maps(self, bits: int, periods: Periods | None) -> Iterator[Map]:
        coordinates = [Coordinate(self._finite)]
        # Many cells mean that the curve itself oscillates, which these coordinates suit as well.
        if (count := max(self._count(periods), len(self._inner) / _CELLS_PER_PERIOD)) > _FEW_PERIODS:
            # This length balances the margin that the middle needs against the samples that the ends take.
            length = 4 * math.sqrt(count * usual_step(bits) * Angle.ease)
            for scale in (1, 8):
                coordinates.append(
                    Angle(scale * length / 2) if self._finite else SquareRoot(max(self._edges.values()), scale * length)
                )
        last = len(self.cells) - 1
        for coordinate in coordinates:
            spans = [
                (coordinate.of(self._edges[index]), coordinate.of(self._edges[index + 1])) for index in self._inner
            ]
            outer = [coordinate.of(self._edges[edge]) for edge, end in ((1, 0), (last, last + 1)) if end in self._edges]
            for slack in _SLACKS if spans and spans[-1][1] - spans[0][0] > _SLACKS[-1] else _SLACKS[:1]:
                marks = [(start, slack * (stop - start)) for start, stop in spans] + [(v, slack) for v in outer]
                stops = _stops(marks + [(v, 0) for v in coordinate.even])
                # Where the curve itself dies away, to hurry as well would make it too steep.
                low, high = stops[0] - _CALM * (0 not in self._edges), stops[-1] + _CALM * (last + 1 not in self._edges)
                yield Map.through(coordinate, [low, *stops, high])

    def under(self, map: Map, bits: int, periods: Periods | None) -> Plan:
        ts = {edge: map.locate(u) for edge, u in self._edges.items()}
        narrowest = min((ts[index + 1] - ts[index] for index in self._inner), default=_NARROW)
        # A Gaussian needs samples as the square root of the bits. If a cell holds worse, the step is halved later.
        step = min(usual_step(bits), max(narrowest, 1e-12) / _NARROW * math.sqrt(usual_step(bits) * usual_step(96)))
        ranges: list[tuple[float, float]] = []
        for index in self._wanted:
            start = ranges.pop()[0] if ranges and ranges[-1][1] == ts[index] else ts[index]
            ranges.append((start, ts[index + 1]))
        if periods:
            # Every other sample must follow the oscillation too, for the two halves to agree.
            frequency = max(self._frequency(map, periods, *pair) for pair in ranges)
            step = min(step, 1 / (1 / (usual_step(bits) * map.coordinate.ease) + 2 * frequency))
        return Plan(map, step, ranges)

    def _frequency(self, map: Map, periods: Periods, start: float, stop: float) -> float:
        width = (stop - start) / _PERIOD_POINTS
        if not width or abs(periods(self.x(map, stop)) - periods(self.x(map, start))) < 1:
            return 0
        counts = [periods(self.x(map, start + k * width)) for k in range(_PERIOD_POINTS + 1)]
        return max(abs(b - a) for a, b in pairwise(counts)) / width

    def x(self, map: Map, t: float) -> mpfr:
        end, distance, _ = map.position(mpfr(t))
        return self.sides[end].at(distance * 2 * self.sides[0].extent if self._finite else distance)


def _stops(marks: list[tuple[float, float]]) -> list[float]:
    """Return a few values of v, ascending, with one near each mark: a v, and the distance that counts as near."""
    stops: list[float] = []
    for v, room in sorted(marks, key=sum):
        if not stops or stops[-1] < v - room:
            stops.append(v + room)
    # The last need go no further than its marks ask, and a single one belongs in their middle.
    farthest = max(v - room for v, room in marks)
    if len(stops) == 1:
        return [min(max((stops[0] + farthest) / 2, min(marks)[0]), max(marks)[0])]
    return [*stops[:-1], farthest]


def _left_edge(cell: Cell) -> tuple[SideOfBreak, mpfr]:
    return cell.side, cell.near if cell.side.direction > 0 else cell.far


def cut_before(cell: Cell, cuts: Cuts) -> None:
    side, distance = edge = _left_edge(cell)
    cuts[edge] = Break(constant(side.start.place + side.direction * mpq(distance)))


def layouts(
    span: Span,
    cells: list[Cell],
    cuts: Cuts,
    importance: Importance,
    periods: Periods | None,
    examiner: Examiner,
) -> Iterator[PanelLayout]:
    """Yield the parts of a span that matter. `cuts` remembers the places where it is cut, and gains any new one."""
    marks = list(map(_left_edge, cells))
    edges = [0, *(index for index, mark in enumerate(marks) if index and mark in cuts), len(cells)]
    pending = list(pairwise(edges))[::-1]
    while pending:
        first, last = pending.pop()
        ends = cuts[marks[first]] if first else span[0], cuts[marks[last]] if last < len(cells) else span[1]
        layout = PanelLayout(ends, cells[first:last], importance, examiner)
        if (narrow := layout.narrow_cell(periods)) is not None:
            cut_before(narrow, cuts)
            pending += [(cells.index(narrow), last), (first, cells.index(narrow))]
        elif layout.reach_out():
            yield layout
