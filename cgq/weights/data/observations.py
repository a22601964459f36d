"""Observations as a discrete weight. Their moments are exact, so a large offset loses nothing."""

from collections.abc import Iterator
from functools import partial
from operator import mul

from gmpy2 import mpq

from cgq import limits
from cgq.engine.measure import ClosedForms, Measure, Support
from cgq.errors import NoMassError
from cgq.formula.arithmetic import Arithmetic, Real, constant
from cgq.formula.judge import Judge
from cgq.progress import Progress
from cgq.weights.spec import Weight

_CHUNK = 4096
"""Powers are summed for so many observations at a time, so that the long integers take little memory."""

Groups = dict[tuple[int, int], tuple[list[int], list[int]]]
"""Numerators of the values and of their masses, by their two denominators, so that sums are of integers."""


class Observations:
    """Point masses at exact values. Each mass is multiplied by `unit`, which is 1/N for a plain sample."""

    def __init__(self, groups: Groups, unit: mpq, progress: Progress) -> None:
        self._groups, self._unit, self._progress = groups, unit, progress
        self._size = sum(len(values) for values, _ in groups.values())
        self._known: list[mpq] = []

    def weight(self, label: str, warnings: tuple[str, ...]) -> Weight:
        weight = Weight("samples", self.measure(label), warnings=warnings, observations=self._each)
        return weight._replace(truncate=partial(self.truncate, weight))

    def measure(self, label: str, support: Support | None = None) -> Measure:
        if not self._size:
            raise NoMassError(
                f"{label} has no observation of positive mass in the support.\nCheck the file and --support."
            )
        ends = [mpq(pick(values), bottom) for (bottom, _), (values, _) in self._groups.items() for pick in (min, max)]
        support = support or Support.between(min(ends), max(ends))
        return Measure(label, support, ClosedForms(self._moments), points=self._points())

    def _each(self) -> Iterator[tuple[mpq, Real]]:
        for (bottom, mass_bottom), (values, masses) in self._groups.items():
            for top, mass in zip(values, masses):
                yield mpq(top, bottom), constant(self._unit * mpq(mass, mass_bottom))

    def _points(self) -> float:
        """Count the distinct values, as far as any rule could need."""
        distinct: set[mpq] = set()
        for (bottom, _), (values, _) in self._groups.items():
            for start in range(0, len(values), _CHUNK):
                distinct.update(mpq(top, bottom) for top in set(values[start : start + _CHUNK]))
                if len(distinct) > limits.NODES:
                    return float("inf")
        return len(distinct)

    def _moments(self, _: Arithmetic, count: int) -> list[mpq]:
        if len(self._known) < count:
            totals, done = [mpq(0)] * count, 0
            for (bottom, mass_bottom), (values, masses) in self._groups.items():
                sums = [0] * count
                for start in range(0, len(values), _CHUNK):
                    self._progress("summing powers", done + start, self._size)
                    chunk, terms = values[start : start + _CHUNK], masses[start : start + _CHUNK]
                    for r in range(count):
                        terms = list(map(mul, terms, chunk)) if r else terms
                        sums[r] += sum(terms)
                totals = [total + mpq(s, mass_bottom * bottom**r) for r, (total, s) in enumerate(zip(totals, sums))]
                done += len(values)
            self._known = [self._unit * total for total in totals]
        return self._known[:count]

    def truncate(self, weight: Weight, support: Support, judge: Judge) -> Weight:
        """Drop the observations outside an interval; the rest keep their masses."""
        doubt = f"an end of --support cannot be told from an observation in {weight.measure.label}"
        side_of_low, side_of_high = (judge.side_of(end.standard, doubt) for end in support)
        groups: Groups = {}
        for key, (values, masses) in self._groups.items():
            places = (mpq(top, key[0]) for top in values)
            kept = [i for i, x in enumerate(places) if side_of_low(x) >= 0 >= side_of_high(x)]
            if kept:
                groups[key] = ([values[i] for i in kept], [masses[i] for i in kept])
        inside = Observations(groups, self._unit, self._progress)
        label, dropped = weight.measure.label, self._size - inside._size
        warning = f"{label}: left out {dropped:,} observation{'s' * (dropped != 1)} outside --support."
        measure, warnings = inside.measure(label, support), (*weight.warnings, warning)
        return weight._replace(measure=measure, warnings=warnings, observations=inside._each)
