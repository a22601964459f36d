"""--split, --bins and --panels: a rule for the weight on each piece between some cuts, all in one table."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import pairwise
from math import inf
from typing import TYPE_CHECKING, NamedTuple, cast

from gmpy2 import mpq

from cgq.engine.measure import ClosedForms, Measure, Support
from cgq.engine.rounding import brief
from cgq.errors import CgqError, InputError, NoMassError
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Arithmetic, Real, constant, evaluated_at, is_infinite, once
from cgq.formula.judge import Judge
from cgq.formula.values import ONE, ZERO, Value, compare, differs_from_zero, is_exact, typed
from cgq.progress import Progress, silent
from cgq.tables import shapes
from cgq.tables.derived.attempts import Attempt, Columns, interval_of
from cgq.tables.derived.distribution import check_mass, cut_share, is_broken_line
from cgq.tables.derived.quantiles import distribution_of
from cgq.tables.derived.solved import WEIGHTS, SolvedRule, built_in
from cgq.tables.request import Request
from cgq.weights.cut_pieces import check_divisible, piece_of
from cgq.weights.mass import finite_moments_of
from cgq.weights.spec import Weight, real
from cgq.weights.truncation import standard_ends

if TYPE_CHECKING:
    from cgq.tables.derived.enclosed import EnclosedDistribution


_NO_ROUND_SHARE = mpq(408, 985)
"""An origin that is exactly a bin's end or its mean would leave a 0, which takes a thousand more bits to confirm."""


class _Piece(NamedTuple):
    low: Real
    high: Real
    """Neighbours have the same object, and get the same value from it. So a node there is seen to be shared."""
    columns: Callable[[Attempt], Columns]
    """Its rule, with its mass."""


@contextmanager
def _on_piece(low: Real, high: Real) -> Iterator[None]:
    """Say which piece a refusal is about."""
    try:
        yield
    except CgqError as error:
        error.args = (f"on the piece from {brief(approximate(low))} to {brief(approximate(high))}: {error}",)
        raise


class ByPieces:
    """The Construction of --split, --bins and --panels."""

    def __init__(self, weight: Weight, request: Request, judge: Judge, progress: Progress) -> None:
        self._request, self._judge, self._progress = request, judge, progress
        self._normalize = weight.measure.placement.normalize
        self._weight = weight = weight._replace(measure=replace(weight.measure.normalised(False), map=None))
        self.rules: list[SolvedRule] = []
        self.warnings = list(weight.warnings)
        self._mass: Real | None = None
        """If it is known, the pieces' masses are shares of it. Otherwise it is their sum."""
        density = weight.measure.density
        low, high = (once(judge.simplified(end)) for end in weight.measure.final_support())
        enclosed = None
        if bins := request.bins:
            distribution = distribution_of(weight, "--bins", judge, request.certify)
            shares = (cut_share(k, bins) for k in range(1, bins))
            cuts: list[Real] = [partial(distribution.quantile, share=share, side=side) for share, side in shares]
            enclosed = None if is_broken_line(weight) else cast("EnclosedDistribution", distribution)
        else:
            check_divisible(weight, "--panels" if request.panels else "--split", judge)
            cuts = self._even_cuts(low, high, request.panels) if request.panels else self._given_cuts(low, high)
        self._cuts = [once(cut if enclosed else judge.simplified(cut)) for cut in cuts]
        edges = [low, *self._cuts, high]
        if enclosed:
            self._pieces = list(self._bins(enclosed, edges))
        elif density is not None and density.constant:
            self._pieces = list(self._flat_pieces(edges))
        else:
            self._pieces = list(self._cut_pieces(edges))
        if not self._pieces:
            raise NoMassError(f"{weight.measure.label} has no mass on any piece.\nCheck the weight and its support.")

    def _even_cuts(self, low: Real, high: Real, count: int) -> list[Real]:
        if is_infinite(low) or is_infinite(high):
            raise InputError(
                f"--panels divides a finite support, and that of {self._weight.measure.label} is infinite.\n"
                "Use --bins or --split, or cut the tails with --support LO HI."
            )
        return [partial(_between, low, high, mpq(k, count)) for k in range(1, count)]

    def _given_cuts(self, low: Real, high: Real) -> list[Real]:
        """Return those of --split that leave some of the support on each side, or a point mass at its lower end."""
        judge, measure, kept = self._judge, self._weight.measure, []
        cuts = [(typed(given), judge.simplified(real(given, "--split"))) for given in self._request.split]
        for (before, first), (after, second) in pairwise(cuts):
            if judge.order(first, second) != -1:
                raise InputError(f"--split has {before} before {after}.\nList the cuts in ascending order, each once.")
        for text, cut in cuts:
            doubt = f"the cut {text} cannot be told from an end of {measure.label}"
            from_low, from_high = judge.decide(cut, low, doubt), judge.decide(cut, high, doubt)
            if from_low < 0 or from_high > 0:
                self.warnings.append(f"the cut {text} lies outside the support of {measure.label}, and is left out.")
            elif from_high < 0 and (from_low > 0 or measure.density is None):
                kept.append(cut)
        return kept

    def _solved(self, measure: Measure, low: Real, high: Real) -> Callable[[Attempt], Columns]:
        """Pose the rule of a piece's measure. Its fixed nodes are the piece's ends, whatever part of it has mass."""
        start, stop = standard_ends(measure, low, high, self._judge)
        support = Support(start, stop, self._judge)
        shape = shapes.shape_of(self._request, replace(measure, support=support), self._judge)
        self.rules.append(rule := SolvedRule(measure, shape, self._request, silent))
        fixed = [(row, end) for row, end in ((0, low), (-1, high)) if any(end is point.typed for point in shape.fixed)]

        def columns(attempt: Attempt) -> Columns:
            found = rule.columns(attempt)
            for row, end in fixed:
                found["node"][row] = end(attempt.arithmetic)
            return found

        return columns

    def _cut_pieces(self, edges: Sequence[Real]) -> Iterator[_Piece]:
        for index, (low, high) in enumerate(pairwise(edges)):
            self._progress("cutting the weight", index, len(edges) - 1)
            with _on_piece(low, high):
                try:
                    if (piece := piece_of(self._weight, low, high, -1 if index else 0, self._judge)) is not None:
                        yield _Piece(low, high, self._solved(piece.measure, low, high))
                except NoMassError:
                    continue

    def _flat_pieces(self, edges: Sequence[Real]) -> Iterator[_Piece]:
        """A constant density has the same rule on every piece, but for its place and its mass."""
        uniform, measure, judge = built_in("uniform", self._judge).measure, self._weight.measure, self._judge
        self.rules.append(
            rule := SolvedRule(uniform, shapes.shape_of(self._request, uniform, judge), self._request, silent)
        )
        height = once(evaluated_at(measure.height, constant(ZERO)))
        check_mass(measure)

        def columns(low: Real, high: Real, attempt: Attempt) -> Columns:
            arithmetic = attempt.arithmetic
            if rule not in arithmetic.memo:
                arithmetic.memo[rule] = rule.columns(attempt)
            unit: Columns = arithmetic.memo[rule]
            nodes = [_between(low, high, t, arithmetic) for t in unit["node"]]
            for row, t in enumerate(unit["node"]):
                if is_exact(t) and 0 < t < 1 and not differs_from_zero(nodes[row]):  # as midway from -pi to pi
                    nodes[row] = judge.simplified(partial(_between, low, high, t))(arithmetic)
            return _scaled(unit, height(arithmetic) * (high(arithmetic) - low(arithmetic))) | {"node": nodes}

        for low, high in pairwise(edges):
            yield _Piece(low, high, partial(columns, low, high))

    def _bins(self, distribution: EnclosedDistribution, edges: Sequence[Real]) -> Iterator[_Piece]:
        """Each bin is a law with the moments that the distribution encloses, measured from a point near it."""
        measure, bins, judge = self._weight.measure, len(edges) - 1, self._judge
        if self._request.method == "stieltjes":
            raise InputError("--bins finds each bin's moments, and --method stieltjes reads none.\nUse --method auto.")
        placement, self._mass, finite = measure.placement, distribution.mass, finite_moments_of(measure)
        for k, (low, high) in enumerate(pairwise(edges)):
            self._progress("finding quantiles", k, bins)
            index = k if placement.direction > 0 else bins - 1 - k
            ends = [approximate(evaluated_at(placement.standard, end)) for end in (low, high) if not is_infinite(end)]
            origin = distribution.centre if 2 * k + 1 == bins else None
            origin = _origin(list(map(mpq, ends))) if origin is None else origin
            shifted = placement._replace(loc=judge.simplified(evaluated_at(placement.final, constant(origin))))
            start, stop = [shifted.point(end, judge) for end in (low, high)][:: placement.direction]
            support = Support(start, stop, judge)
            closed = ClosedForms(partial(distribution.bin_moments, index=index, bins=bins, origin=origin))
            law = Measure(measure.label, support, closed, None, inf, None if len(ends) == 2 else finite, shifted)
            with _on_piece(low, high):
                yield _Piece(low, high, partial(_share_of, self._solved(law, low, high), mpq(1, bins)))

    def unnormalised_mass(self, arithmetic: Arithmetic) -> Value:
        return self._mass(arithmetic) if self._mass else arithmetic.memo[self]

    def columns(self, attempt: Attempt) -> Columns:
        arithmetic, rows = attempt.arithmetic, list[dict[str, Value]]()
        total: Value = ZERO
        for done, (low, high, columns) in enumerate(self._pieces):
            self._progress("solving the pieces", done, len(self._pieces))
            with _on_piece(low, high):
                found = columns(attempt)
            total += found.pop("mass")[0]
            rows += (dict(zip(found, row)) for row in zip(*found.values()))
        arithmetic.memo[self] = total
        merged = _merged(rows)
        merged["mass"] = [total]
        if self._normalize:
            merged = _scaled(merged, 1 / total)
            merged["mass"] = [ONE]
        elif self._mass:
            merged = _scaled(merged, self._mass(arithmetic))
        return merged | {"cut": [cut(arithmetic) for cut in self._cuts]}


def _between(low: Real, high: Real, share: Value, arithmetic: Arithmetic) -> Value:
    start, stop = low(arithmetic), high(arithmetic)
    return stop if is_exact(share) and share == 1 else start + share * (stop - start)


def _origin(ends: Sequence[mpq]) -> mpq:
    """Return a point near a bin with these finite ends, about which its moments lose few bits."""
    if len(ends) < 2:
        return ends[0] * (1 + _NO_ROUND_SHARE / 2**16) if ends else ZERO
    return ends[0] + _NO_ROUND_SHARE * (ends[1] - ends[0])


def _scaled(columns: Columns, factor: Value) -> Columns:
    return columns | {name: [factor * w for w in columns[name]] for name in (*WEIGHTS, "mass") if name in columns}


def _share_of(columns: Callable[[Attempt], Columns], share: mpq, attempt: Attempt) -> Columns:
    return _scaled(columns(attempt), share)


def _merged(rows: list[dict[str, Value]]) -> Columns:
    """Sort the rows, since some kinds of rule have nodes outside their piece, and add up those of one node."""
    kept: list[dict[str, Value]] = []
    for row in sorted(rows, key=lambda row: interval_of(row["node"])[0]):
        if not kept or compare(kept[-1]["node"], row["node"]):
            kept.append(row)
            continue
        kept[-1] |= {name: kept[-1][name] + row[name] for name in WEIGHTS if name in row}
        if "stage" in row and compare(row["stage"], kept[-1]["stage"]) < 0:
            kept[-1]["stage"] = row["stage"]
    return {name: [row[name] for row in kept] for name in kept[0]}
