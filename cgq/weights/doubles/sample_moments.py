"""The moments of a weight's samples, to any precision, with their errors for the trials of rounded input.

A table that reads 2n moments needs the integrals of the squares of the first n orthonormal polynomials. So the
panels are refined for the sum of those squares, which says how much each place matters to the table.
"""

import math
from collections.abc import Callable, Sequence
from itertools import compress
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
from cgq.weights.doubles.clenshaw_curtis import POINTS
from cgq.weights.doubles.panel_kinds import ROUNDING, PointMasses, PowerTail
from cgq.weights.doubles.partition import Cover, Partition, PlacedPanel, ones
from cgq.weights.doubles.rays import Frame
from cgq.weights.doubles.vectorised import quietly

_DIGITS = 15
"""The decimal digits that a double always keeps."""
_GUARD = 64
"""Bits for the rounding of the powers and their sums."""
_GROUP = POINTS // 4
"""So many neighbouring samples err together in a trial. A panel spans up to eight nodes, which must move apart."""
_NEGLIGIBLE = 2.0**-16
"""A panel is left out if its part of the integral of the squares is this small beside the error of the whole."""
_HOPELESS = 2.0**-7
"""With an error this large in the integral of the squares, no entry of the table has two digits."""
_SYMMETRIC = 2.0**-49
"""Recurrence coefficients alpha this small beside the weight's spread are 0 but for a few roundings."""
_MOST_ROUNDS = 24
"""Each round at least doubles the degree, or extends the panels far into a tail. Real weights take under ten."""


class _Orthonormal(NamedTuple):
    """Orthonormal polynomials, by b[k + 1] p[k + 1] = (x - a[k]) p[k] - b[k] p[k - 1], with p[0] = 1 / b[0]."""

    a: list[float]
    b: list[float]
    spread: float
    """The mean of |x - a[-1]| under the last square; 0 if the moment of x times that square is not needed."""

    def squares(self, places: Sequence[float]) -> list[float]:
        a, b = self.a, self.b
        before, values = [0.0] * len(places), [1 / b[0]] * len(places)
        rows = [values]
        for centre, down, up in zip(a[:-1], b, b[1:]):
            before, values = values, [((x - centre) * p - down * q) / up for x, p, q in zip(places, values, before)]
            rows.append(values)
        sums = [size * size for size in map(math.hypot, *rows)]
        if not self.spread:
            return sums
        centre, spread = a[-1], 4 * self.spread  # this factor grows as x does, yet is smooth over the whole weight
        return [total * math.hypot(1, (x - centre) / spread) for x, total in zip(places, sums)]

    def asymmetry(self) -> float:
        return max((abs(a) / b for a, b in zip(self.a, (*self.b[1:], self.spread)) if b), default=math.inf)


def _stieltjes(panels: Sequence[PlacedPanel], size: int, odd_count: bool) -> _Orthonormal:
    """Return so many polynomials for the samples, or fewer if they have too few points."""
    places = [x for panel, frame, _ in panels for x in panel.places(frame)]
    values = [math.sqrt(share * mass) for panel, _, share in panels for mass in panel.masses]
    a, b, before = list[float](), list[float](), [0.0] * len(places)
    while len(a) < size:
        if a:
            centre, norm = a[-1], b[-1]
            following = [(x - centre) * p - norm * q for x, p, q in zip(places, values, before)]
        else:
            following, values = values, before
        if not (norm := math.hypot(*following)):
            break
        before, values = values, [p / norm for p in following]
        a.append(math.fsum(map(mul, places, map(mul, values, values))))
        b.append(norm)
    return _Orthonormal(a, b, 0 if odd_count else sum([abs(x - a[-1]) * p * p for x, p in zip(places, values)]))


class _Neighbours(NamedTuple):
    placed: PlacedPanel
    start: int
    error: float
    """The relative error of its masses."""


class SampleMoments:
    """It keeps its last answer, which serves every level that needs no more moments and no more bits."""

    def __init__(self, cover: Callable[[], Cover], label: str) -> None:
        self._cover, self._label = cover, label
        self._count = self._bits = 0
        self._groups: list[_Neighbours] = []
        self._symmetric = False
        self._sums: list[Sequence[mpfr]] = []
        """By order, then by group."""
        self._lowest: list[tuple[mpfr, mpfr]] = []
        """The moments with every group lowered by its error."""
        self._moves: list[list[mpfr]] = []
        """What each group adds to those if it is raised instead."""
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
            partition, polynomials = Partition(panels, ones, Frame()), _stieltjes(panels, 1, False)
        else:
            partition, polynomials = self._refined_for_squares(panels, size, bool(count % 2))
        total = partition.total
        if not total.error + total.noise < _HOPELESS * total.size:
            raise self._refusal(partition)
        kept = [each for each in partition.sums if listed or sum(each.total[1:]) > _NEGLIGIBLE * total.noise]
        if polynomials.asymmetry() < _HOPELESS:
            polynomials = _stieltjes([each.placed for each in kept], size, bool(count % 2))
        self._symmetric = polynomials.asymmetry() < _SYMMETRIC
        self._groups = [
            _Neighbours(placed, start, (own.error + own.noise) / own.size)
            for placed, own, *_ in kept
            for start in range(0, len(placed.panel.masses), 1 if listed and len(panels) < _GROUP else _GROUP)
            if own.size
        ]

    def _refined_for_squares(
        self, panels: Sequence[PlacedPanel], size: int, odd_count: bool
    ) -> tuple[Partition, _Orthonormal]:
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
        self._totals, self._moves = {}, []

    def _total(self, seed: int | None) -> list[tuple[mpfr, mpfr]]:
        """Return each moment with its rounding error."""
        with gmpy2.context(precision=self._bits + _GUARD):
            if seed is None:
                sizes = (ROUGH.fsum(map(abs, row)) for row in self._sums)
                return [(gmpy2.fsum(row), ROUGH.div_2exp(size, self._bits)) for row, size in zip(self._sums, sizes)]
            if not self._moves:
                errors = [mpfr(2 * group.error) for group in self._groups]
                self._moves = [list(map(mul, errors, row)) for row in self._sums]
                pairs = zip(self._totals.get(None) or self._total(None), self._moves)
                self._lowest = [(moment - gmpy2.fsum(row) / 2, error) for (moment, error), row in pairs]
            chance = Random(seed)  # the first trial moves every mass one way, as a wrong constant factor would
            raised = [not seed or chance.random() < 0.5 for _ in self._groups]
            pairs = zip(self._lowest, self._moves)
            return [(moment + gmpy2.fsum(compress(row, raised)), error) for (moment, error), row in pairs]
