"""The moments of a weight's samples, to any precision, with their errors for the trials of rounded input.

A table that reads 2n moments needs the integrals of the squares of the first n orthonormal polynomials. So the
panels are refined for the sum of those squares, which says how much each place matters to the table.
"""

import math
from collections.abc import Callable, Sequence
from operator import mul
from random import Random
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr

from cgq.engine.measure import ClosedForms, Rounded
from cgq.errors import AccuracyError
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.estimate import ROUGH
from cgq.formula.floating import Floating
from cgq.formula.values import ZERO, NotRational, Value
from cgq.weights.doubles.panel_kinds import POINTS, ROUNDING, PointMasses, PowerTail
from cgq.weights.doubles.partition import Cover, Partition, PlacedPanel, ones
from cgq.weights.doubles.rays import Frame
from cgq.weights.doubles.vectorised import quietly

_DIGITS = 15
_GUARD = 64
"""Bits for the rounding of the powers and their sums."""
_GROUP = POINTS // 4
"""So many neighbouring samples err together in a trial. A panel spans up to eight nodes, which must move apart."""
_NEGLIGIBLE = 2.0**-70
"""A panel with less of the integral of the squares changes no digit that doubles can fix."""
_HOPELESS = 2.0**-7
"""With an error this large in the integral of the squares, no entry of the table has two digits."""
_SYMMETRIC = 2.0**-49
"""Recurrence coefficients alpha this small beside the weight's spread are 0 but for a few roundings."""
_MOST_ROUNDS = 24
"""Each round at least doubles the degree, or extends the panels far into a tail. Real weights take under ten."""


class _Polynomials(NamedTuple):
    """Orthonormal polynomials, by b[k + 1] p[k + 1] = (x - a[k]) p[k] - b[k] p[k - 1], with p[0] = 1 / b[0]."""

    a: list[float]
    b: list[float]
    odd_count: bool
    """The last moment that is needed is that of the last square, and not of x times it."""

    def squares(self, places: Sequence[float]) -> list[float]:
        a, b = self.a, self.b
        before, values = [0.0] * len(places), [1 / b[0]] * len(places)
        rows = [values]
        for centre, down, up in zip(a[:-1], b, b[1:]):
            before, values = values, [((x - centre) * p - down * q) / up for x, p, q in zip(places, values, before)]
            rows.append(values)
        sums = [size * size for size in map(math.hypot, *rows)]
        if self.odd_count:
            return sums
        centre, spread = a[-1], 4 * b[-1]  # this factor grows as x does, yet is smooth over the whole weight
        return [total * math.hypot(1, (x - centre) / spread) for x, total in zip(places, sums)]

    def asymmetry(self) -> float:
        return max(abs(a) / b for a, b in zip(self.a, self.b[1:]))


def _stieltjes(panels: Sequence[PlacedPanel], size: int, odd_count: bool) -> _Polynomials:
    """Return so many polynomials for the samples, or fewer if they have too few points."""
    places = [x for panel, frame, _ in panels for x in panel.places(frame)]
    values = [math.sqrt(share * mass) for panel, _, share in panels for mass in panel.masses]
    found, before = _Polynomials([], [math.hypot(*values)], odd_count), [0.0] * len(places)
    while len(found.a) < size and (norm := found.b[-1]):
        values = [p / norm for p in values]
        found.a.append(centre := math.fsum(map(mul, places, map(mul, values, values))))
        before, values = values, [(x - centre) * p - norm * q for x, p, q in zip(places, values, before)]
        found.b.append(math.hypot(*values))
    found.b[-1] = found.b[-1] or 1.0
    return found


class _Group(NamedTuple):
    placed: PlacedPanel
    start: int
    error: float
    """The relative error of its masses."""


class SampleMoments:
    """It keeps its last answer, which serves every level that needs no more moments and no more bits."""

    def __init__(self, cover: Callable[[], Cover], label: str) -> None:
        self._cover, self._label = cover, label
        self._count = self._bits = 0
        self._groups: list[_Group] = []
        self._symmetric = False
        self._sums: list[Sequence[mpfr]] = []
        """By order, then by group."""
        self._totals: dict[int | None, list[tuple[mpfr, mpfr]]] = {}

    def closed_forms(self) -> ClosedForms:
        def perturbed(seed: int | None) -> ClosedForms:
            return ClosedForms(lambda arithmetic, count: self._moments(arithmetic, count, seed))

        return perturbed(None)._replace(rounded=Rounded(_DIGITS, perturbed, in_doubles=True))

    def _moments(self, arithmetic: Arithmetic, count: int, seed: int | None) -> list[Value]:
        """Return the moments; with a seed, after moving each group of masses by its error."""
        if type(arithmetic) is Arithmetic:
            raise NotRational
        if not isinstance(arithmetic, Floating):
            raise AccuracyError("nothing can be proved of a function that works in doubles.\nGive it as a formula.")
        rounding = arithmetic.rounding
        if count > self._count:
            with gmpy2.context(precision=64), quietly():
                self._refine(count)
            self._count, self._bits = count, 0
        if rounding.bits > self._bits:
            self._bits = rounding.bits * 5 // 4
            self._add_powers(arithmetic)
        if seed not in self._totals:
            self._totals[seed] = self._total(seed)
        return [
            ZERO if r % 2 and self._symmetric else rounding.result(rounding.context.plus(moment), error)
            for r, (moment, error) in enumerate(self._totals[seed][:count])
        ]

    def _refine(self, count: int) -> None:
        panels, size = self._cover().panels, (count + 1) // 2
        if listed := all(type(each.panel) is PointMasses for each in panels):
            partition, polynomials = Partition(panels, ones, Frame()), _stieltjes(panels, min(size, 8), True)
        else:
            partition, polynomials = self._refined_for_squares(panels, size, bool(count % 2))
        total = partition.total
        if not total.error + total.noise < _HOPELESS * total.size:
            raise self._refusal(partition)
        kept = [each for each in partition.sums if listed or sum(each.total[1:]) > _NEGLIGIBLE * total.size]
        if polynomials.asymmetry() < _HOPELESS:
            polynomials = _stieltjes([each.placed for each in kept], size, True)
        self._symmetric = polynomials.asymmetry() < _SYMMETRIC
        self._groups = [
            _Group(placed, start, (own.error + own.noise) / own.size)
            for placed, own, *_ in kept
            for start in range(0, len(placed.panel.masses), 1 if listed and len(panels) < _GROUP else _GROUP)
            if own.size
        ]

    def _refined_for_squares(
        self, panels: Sequence[PlacedPanel], size: int, odd_count: bool
    ) -> tuple[Partition, _Polynomials]:
        """Take turns to find the polynomials of the samples, and the samples for the polynomials."""
        reached = 0
        for _ in range(_MOST_ROUNDS):
            points = sum(mass > 0 for each in panels for mass in each.panel.masses)
            reached = min(size, max(2 * reached, points // 4, 1))
            polynomials = _stieltjes(panels, reached, odd_count or reached < size)
            partition = Partition(panels, polynomials.squares, Frame())
            before = partition.total.size
            after = partition.refine(lambda total: ROUNDING * total.size, allow_noise=True).size
            panels = [each.placed for each in partition.sums]
            if reached == size and abs(after - before) < before / (4 * size):
                return partition, polynomials
        raise self._refusal(partition)

    def _refusal(self, partition: Partition) -> Exception:
        worst = max(partition.sums, key=lambda each: each.total.error + each.total.noise).placed
        if isinstance(worst.panel, PowerTail):
            return worst.panel.refusal()
        return AccuracyError(
            f"{self._label} is too rough to integrate in doubles near {worst.panel.places(worst.frame)[0]}.\n"
            "Give any singularity there in breaks, or give it as a formula."
        )

    def _add_powers(self, arithmetic: Arithmetic) -> None:
        """Sum the powers of each group of samples."""
        places: list[mpfr] = []
        terms: list[mpfr] = []
        starts = []
        with gmpy2.context(precision=self._bits + _GUARD):
            unit = gmpy2.exp(self._cover().log_unit)
            for (panel, frame, share), start, _ in self._groups:
                if not start:
                    places += panel.precise_places(frame)
                    factor = unit * share
                    terms += [factor * mass for mass in panel.masses]
                starts.append(len(terms) - len(panel.masses) + start)
            groups = list(map(slice, starts, [*starts[1:], None]))
            self._sums = []
            for r in range(self._count):
                arithmetic.on_term(r, self._count)
                terms = list(map(mul, terms, places)) if r else terms
                self._sums.append(list(map(gmpy2.fsum, map(terms.__getitem__, groups))))
        self._totals = {}

    def _total(self, seed: int | None) -> list[tuple[mpfr, mpfr]]:
        """Return each moment with its rounding error."""
        with gmpy2.context(precision=self._bits + _GUARD):
            if seed is None:
                sizes = (ROUGH.fsum(map(abs, row)) for row in self._sums)
                return [(gmpy2.fsum(row), ROUGH.div_2exp(size, self._bits)) for row, size in zip(self._sums, sizes)]
            if None not in self._totals:
                self._totals[None] = self._total(None)
            chance = Random(seed)  # the first trial moves every mass one way, as a wrong constant factor would
            moves = [mpfr(group.error * (chance.choice((-1, 1)) if seed else 1)) for group in self._groups]
            pairs = zip(self._totals[None], self._sums)
            return [(moment + gmpy2.fsum(map(mul, moves, row)), error) for (moment, error), row in pairs]
