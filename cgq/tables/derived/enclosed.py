"""The distribution of any density that a formula gives, with or without point masses, from the proof's panels."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cmp_to_key, partial
from itertools import accumulate, repeat
from operator import mul
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from cgq.enclosure.balls import Balls, to_ball, working_precision
from cgq.enclosure.cuts import nearby
from cgq.enclosure.sums import precision_of
from cgq.enclosure.tracing import Tracer
from cgq.engine.measure import UNPLACED, Measure
from cgq.errors import AccuracyError, InputError, NoMassError
from cgq.formula.arithmetic import Arithmetic, Real, constant, evaluated_at, is_infinite, product
from cgq.formula.floating import Floating
from cgq.formula.judge import Judge
from cgq.formula.values import ONE, ZERO, NotRational, Undecided, Value
from cgq.proof.density.cumulative import Cumulative, InGap
from cgq.proof.density.proved_integrals import GUARDS, enclose_integrals, place_of
from cgq.proof.density.quadrature_task import NegativeDensity, ProofStopped, log2
from cgq.proof.sampled import density_of
from cgq.tables.derived.conversions import ball_from, value_from
from cgq.tables.derived.distribution import Distribution, check_mass, cut_share, shown
from cgq.weights import points
from cgq.weights.mass import mass_of
from cgq.weights.mixture import Leaf, leaves, mixture
from cgq.weights.spec import Weight

_MOST_POINTS = 1000
"""Point masses beside a density. The mass below each takes an integral of its own."""
_REFUSING_BITS = 256
"""A share that is still at the edge of a gap or a point mass with so many bits is taken to lie on it."""
_ROUGH_BITS = 8
"""Enough for a first idea of the mass."""
_VAGUE_BITS = 8
"""A quantile with fewer bits than this, on the scale of the weight, lies where there is next to no mass."""


class _PointMass(NamedTuple):
    place: Real
    mass: Real


class _OnAtom(Exception):
    def __init__(self, atom: _PointMass, certain: bool) -> None:
        self.atom, self.certain = atom, certain


class _Vague(Exception):
    """The mass within a wide ball is lost in the errors of the rest."""

    def __init__(self, ball: arb) -> None:
        self.ball = ball


def _bits_of(arithmetic: Arithmetic) -> int:
    """Raises as a formula would in an arithmetic that has no place for a ball."""
    if not isinstance(arithmetic, (Balls, Floating)):
        raise NotRational if type(arithmetic) is Arithmetic else Undecided
    return precision_of(arithmetic)


def _traceable(factor: Real) -> Real:
    """Return the same number, which a formula in x may hold even if it is an integral, as a sampled mass is."""

    def value(arithmetic: Arithmetic) -> Value:
        if isinstance(arithmetic, Tracer) and value not in arithmetic.memo:
            try:
                arithmetic.memo[value] = factor(arithmetic)
            except Undecided:
                arithmetic.memo[value] = arithmetic.terms.leaf("a mass", to_ball(factor(Balls())))
        known: Value | None = arithmetic.memo.get(value)
        return factor(arithmetic) if known is None else known

    return value


def _atoms(discrete: list[Leaf], judge: Judge) -> Iterator[_PointMass]:
    for factor, weight in discrete:
        for x, mass in points.atoms(weight, judge):
            yield _PointMass(evaluated_at(weight.measure.placement.final, constant(x)), product(factor, mass))


class EnclosedDistribution(Distribution):
    def __init__(self, weight: Weight, judge: Judge, proved: bool) -> None:
        """Each part of the weight must have a density or few enough points, and one a density."""
        measure = weight.measure
        centre = replace(measure, closed=None).centre  # closed forms show none here, so the density must
        super().__init__(measure, None if proved and measure.only_said_even else centre)
        parts = list(leaves(weight._replace(measure=measure.placed(UNPLACED)), constant(ONE), UNPLACED, judge))
        continuous = [(_traceable(factor), part) for factor, part in parts if part.measure.density]
        summed = mixture(measure.label, continuous, judge).measure if weight.parts else measure
        self._density = density_of(summed)._replace(where=density_of(summed.placed(measure.placement)).where)
        if weight.parts:
            marks = [x for _, part in continuous for x in _marks(part.measure)]
            self._density = self._density._replace(
                breaks=[x for x in map(judge.simplified, marks) if not is_infinite(x)]
            )
        atoms = list(_atoms([leaf for leaf in parts if not leaf.weight.measure.density], judge))
        if len(atoms) > _MOST_POINTS:
            raise InputError(f"quantiles are limited to {_MOST_POINTS:,} point masses beside a density.\nUse --split.")
        doubt = f"two points of {measure.label} cannot be told apart"
        by_place = cmp_to_key(partial(judge.decide, doubt=doubt))
        self._atoms = sorted(atoms, key=lambda atom: by_place(atom.place))
        self._closed_mass = mass_of(measure) if measure.closed else None
        self._bits, self._guard = 0, 0
        """The aim of the panels, and the index in GUARDS of their working precision."""
        self._cumulative: Cumulative | None = None
        self._known: dict[object, arb] = {}

    def _ask[T](self, bits: int, question: Callable[[Cumulative], T]) -> T:
        """Put a question to panels of at least so many bits. They are kept, until more are needed."""
        if bits > self._bits:
            self._bits, self._cumulative = -(-bits // 64) * 64, None  # whole words, so that more questions share them
        while True:
            with working_precision(self._bits + GUARDS[self._guard] * (64 + self._bits // 4)):
                try:
                    if self._cumulative is None:
                        self._cumulative, self._known = Cumulative(self._density, self._bits), {}
                    return question(self._cumulative)
                except NotRational:
                    raise InputError(
                        "quantiles need bounds on the density, and a Python function can only be sampled.\n"
                        "Give the density as a formula, or use --split."
                    ) from None
                except NegativeDensity as negative:
                    raise negative.refusal(self._density.where) from None
                except (ProofStopped, Undecided) as stop:
                    if self._guard + 1 == len(GUARDS) or (isinstance(stop, ProofStopped) and not stop.retry):
                        raise self._stopped(stop) from None
            self._guard, self._cumulative = self._guard + 1, None

    def _stopped(self, stop: ProofStopped | Undecided) -> AccuracyError:
        check_mass(self.measure)
        cause = "cannot evaluate the density, which cancels or overflows."
        if isinstance(stop, ProofStopped):
            cause = f"{stop.obstacle.value[0]} {place_of(stop, self._density)}.\n{stop.detail}".strip()
        return AccuracyError(
            f"the search for the quantiles of {self.measure.label} {cause}\n"
            "Write the density in another way, narrow it with --support LO HI, or use a smaller n."
        )

    def _total(self, cumulative: Cumulative) -> arb:
        if "total" not in self._known:
            balls = Balls()
            if self._closed_mass is not None:
                total = to_ball(self._closed_mass(balls))
            else:
                total = cumulative.mass_beyond(arb.pos_inf(), -1, self._rough_size())
                total += sum(to_ball(atom.mass(balls)) for atom in self._atoms)
            if total.is_zero():
                raise NoMassError(f"{self.measure.label} is zero all over its support.\nCheck it, and the support.")
            self._known["total"] = total
        return self._known["total"]

    def _rough_size(self) -> float:
        """Return about the logarithm of the density's mass. It only steers the work."""
        try:
            return log2(enclose_integrals(self._density, 1, _ROUGH_BITS).values[0])
        except AccuracyError:
            return 0  # the panels will say what is wrong

    def mass(self, arithmetic: Arithmetic) -> Value:
        if self._closed_mass is not None:
            return self._closed_mass(arithmetic)
        return value_from(arithmetic, self._ask(_bits_of(arithmetic), self._total))

    def _share(self, arithmetic: Arithmetic, standard: Value, side: int) -> Value:
        def question(cumulative: Cumulative) -> arb:
            total = self._total(cumulative)
            return cumulative.mass_beyond(ball_from(standard), side, log2(total)) / total

        return value_from(arithmetic, self._ask(_bits_of(arithmetic), question))

    def _quantile(self, arithmetic: Arithmetic, share: Value, side: int) -> Value:
        bits = _bits_of(arithmetic)
        try:
            return value_from(arithmetic, self._ask(bits, partial(self._place, share, side)))
        except InGap as gap:
            if bits < _REFUSING_BITS:
                return self._looked_closer(arithmetic, share, side)
            raise self._in_gap(
                arithmetic, share, side, [value_from(arithmetic, x) for x in (gap.low, gap.high)]
            ) from None
        except _OnAtom as on:
            if bits < _REFUSING_BITS and not on.certain:
                return self._looked_closer(arithmetic, share, side)
            place = self.measure.placement.final(arithmetic, on.atom.place(arithmetic))
            raise self._refusal(share, side, f"on the point mass at {shown(place)}") from None
        except _Vague as vague:
            if bits < _REFUSING_BITS:
                return self._looked_closer(arithmetic, share, side)
            ends = (value_from(arithmetic, x) for x in (vague.ball.lower(), vague.ball.upper()))
            low, high = self._shown_ends(arithmetic, list(ends))
            where = f"between {low} and {high}, where there is too little mass to place it"
            raise AccuracyError(str(self._refusal(share, side, where))) from None

    def _looked_closer(self, arithmetic: Arithmetic, share: Value, side: int) -> Value:
        """Only an exact share can be looked at with more bits at once. Any other must be computed again."""
        if not isinstance(share, mpq):
            raise Undecided
        with working_precision(_REFUSING_BITS):
            return value_from(arithmetic, to_ball(self._quantile(Balls(), share, side)))

    def _place(self, share: Value, side: int, cumulative: Cumulative) -> arb:
        if isinstance(share, mpq) and (share, side) in self._known:
            return self._known[share, side]
        total, balls = self._total(cumulative), Balls()
        mass = ball_from(share) * total
        for atom in self._atoms[::-side]:
            if (atom, side) not in self._known:
                self._known[atom, side] = cumulative.mass_beyond(to_ball(atom.place(balls)), side, log2(total))
            if mass < (before := self._known[atom, side]):
                break
            if not (rest := mass - to_ball(atom.mass(balls))) > before:
                raise _OnAtom(atom, rest < before < mass)
            mass = rest
        x = cumulative.place(mass, side)
        if x.rel_accuracy_bits() < self._bits // 2 and not self._is_centre(share):
            with suppress(InGap):  # another quantile gives the scale
                if x.rad() * 2**_VAGUE_BITS > abs(x.mid() - cumulative.place(mass / arb.const_e(), side).mid()):
                    raise _Vague(x)
        self._known[share, side] = x
        return x

    def bin_moments(self, arithmetic: Arithmetic, count: int, index: int, bins: int, origin: mpq) -> list[Value]:
        """Return the moments about an origin of the law on one of some bins, numbered along the standard variable.

        The ends are known only as balls. So the density is integrated between points just inside them, and the mass
        that this misses of the bin's share is known to lie in those balls.
        """
        if count == 1:
            return [ONE]
        bits = _bits_of(arithmetic)
        with working_precision(max(bits, self._bits)):
            balls, density = Balls(), self._density
            cuts = {k: to_ball(self._quantile(balls, *cut_share(k, bins))) for k in (index, index + 1) if 0 < k < bins}
        with working_precision(2 * max(bits, self._bits)):
            balls = Balls()
            low = cuts[index].upper() if index in cuts else arb.neg_inf()
            high = cuts[index + 1].lower() if index + 1 in cuts else arb.pos_inf()
            if not low < high:
                raise Undecided
            inner = {name: constant(nearby(x)) for name, x in (("low", low), ("high", high)) if x.is_finite()}
            density = density._replace(low=inner.get("low", density.low), high=inner.get("high", density.high))
            totals = enclose_integrals(density, count, bits, origin).values

            def add(place: arb, mass: arb) -> list[arb]:
                powers = accumulate(repeat(place - to_ball(origin), count - 1), mul, initial=mass)
                return [total + power for total, power in zip(totals, powers)]

            for atom in self._atoms:
                if not ((x := to_ball(atom.place(balls))) < low or x > high):
                    if not low < x < high:
                        raise Undecided
                    totals = add(x, to_ball(atom.mass(balls)))
            mass = self._ask(bits, self._total) / bins
            missed = arb(0, (mass - totals[0]).abs_upper())
            for cut in cuts.values():
                totals = add(cut, missed)
            moments = [value_from(arithmetic, total / mass) for total in totals[1:]]
        is_even = self.centre == origin and 2 * index + 1 == bins
        return [ONE, *(ZERO if is_even and r % 2 else moment for r, moment in enumerate(moments, 1))]


def _marks(measure: Measure) -> list[Real]:
    """Return the ends and the breaks of a part's density, in the variable of the sum."""
    assert measure.density is not None
    return [*measure.final_support(), *(evaluated_at(measure.placement.final, x) for x in measure.density.breaks)]
