"""A short search for the stages of a Patterson rule. It only proposes: the ladder computes what it finds."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import gmpy2
from gmpy2 import mpfr

from cgq import limits
from cgq.engine.coefficients.patterson import Nest, sturm_matrix
from cgq.engine.coefficients.route import Route
from cgq.engine.fields import RoundedField, numbers, precision
from cgq.engine.ladder import PAPER_STEP
from cgq.engine.levels import agreeing_bits
from cgq.engine.nodes import sturm
from cgq.engine.recurrence import Breakdown, JacobiMatrix
from cgq.engine.rounding import Rounder
from cgq.errors import CgqError
from cgq.progress import Progress, silent

type Stages = tuple[int, ...]

BITS_PER_NODE = 3
"""What the extensions lose. Measured: 2.4 for Legendre's, to 511 nodes."""
_SURE_BITS = 24
"""Two precisions that share so many bits of a number have computed it."""
_WINDOW = 12
"""A stage may add up to this many nodes more than it must. Genz and Keister's add up to 5 more."""
_WORK = 1_000_000
"""The multiplications that one search may spend at each precision: a few seconds."""
_LARGEST_HINT = 255
"""Beyond this size a suggestion is not worth its time."""
_OUT_OF_REACH = (CgqError, gmpy2.OverflowResultError, gmpy2.UnderflowResultError)
"""The search reads more moments than the rule will need, and a weight may fail at those alone."""


def moments_needed(stages: Stages) -> int:
    return 2 * stages[-1] - (0, *stages)[-2]


class _Search:
    """Tries extensions at two precisions, and accepts those on which they agree."""

    def __init__(self, route: Route, count: int, progress: Progress) -> None:
        """`count` is the most moments that it may read."""
        self._progress, self._work = progress, 0
        self._nests: dict[Stages, list[Nest[mpfr]]] = {}
        self._inside: set[Stages] = set()
        self.longest: Stages = ()
        measure = route.measure
        count = int(min(count, measure.listed_moments or count, 2 * (measure.points or count)))
        step_one = route.step_one(count)
        if (finite := step_one.finite_moments()) is not None and finite < count:
            step_one = route.step_one(max(finite, 2))
        bits = step_one.start(Rounder(1), 4 * _SURE_BITS + BITS_PER_NODE * step_one.count, progress).bits
        self._fields = [RoundedField(bits), RoundedField(bits + PAPER_STEP)]
        matrices = [step_one.compute(field.bits, field.bits, progress).matrix for field in self._fields]
        self.count = min(len(matrix.alpha) + len(matrix.beta) for matrix in matrices)
        self.symmetric = matrices[0].centre is not None
        self._nests[()] = []
        for matrix, field in zip(matrices, self._fields) if self.count > 1 else ():
            with precision(field.bits):
                self._nests[()].append(Nest.empty(matrix, field))
                ends = numbers(field, *(end.standard for end in measure.support))
                # A node at an end is inside, whichever way it is rounded.
                slack = gmpy2.div_2exp(gmpy2.sqrt(matrix.beta[:2][-1]), 2 * _SURE_BITS)
                self._ends = ends[0] - matrix.alpha[0] - slack, ends[1] - matrix.alpha[0] + slack

    def works(self, stages: Stages, inside: bool = False) -> bool:
        """Tell whether every stage has real and distinct nodes; and, if asked, none outside the support."""
        if stages not in self._nests:
            if not self.works(stages[:-1]) or moments_needed(stages) > self.count or not self._afford(stages):
                return False
            self._nests[stages] = self._extended(stages)
        return bool(self._nests[stages]) and (stages in self._inside or not inside)

    def _afford(self, stages: Stages) -> bool:
        """Charge for the elimination and the sums of a stage, unless that would pass the budget."""
        unknowns = (stages[-1] - (0, *stages)[-2]) // (1 + self.symmetric)
        work = self._work + unknowns**3 // 3 + 2 * stages[-1] ** 2
        self._work = work if work <= _WORK else self._work
        return work <= _WORK

    def _extended(self, stages: Stages) -> list[Nest[mpfr]]:
        nests, matrices, size = [], [], stages[-1]
        self._progress("searching for stages", 0, 0)
        try:
            for nest, field in zip(self._nests[stages[:-1]], self._fields):
                with precision(field.bits):
                    nests.append(nest.extended(size, field))
                    matrices.append(sturm_matrix(nests[-1].polynomial, nest.symmetric, field, size))
        except (Breakdown, *_OUT_OF_REACH):
            return []
        if any(agreeing_bits(*pair) < _SURE_BITS for pair in zip(*(matrix.beta for matrix in matrices))):
            return []
        with suppress(*_OUT_OF_REACH):
            if self._is_inside(matrices[-1]):
                self._inside.add(stages)
        return nests

    def _is_inside(self, matrix: JacobiMatrix[mpfr]) -> bool:
        with precision(self._fields[-1].bits):
            return all(
                gmpy2.is_infinite(end) or sturm.count_above(matrix, end) == above
                for end, above in zip(self._ends, (len(matrix.alpha), 0))
            )

    def continued(
        self, stages: Stages, goal: Callable[[Stages], bool], sizes: Callable[[Stages], Iterator[int]], inside: bool
    ) -> Stages | None:
        """Return the first continuation that meets a goal, depth first, or None."""
        self._work = 0

        def descend(stages: Stages) -> Stages | None:
            self.longest = max(self.longest, stages, key=len)
            if stages and goal(stages):
                return stages
            for size in dict.fromkeys(sizes(stages)):
                if self.works((*stages, size), inside) and (found := descend((*stages, size))):
                    return found
            return None

        return descend(stages)


def _next_sizes(stages: Stages) -> Iterator[int]:
    """Yield the sizes to try: Patterson's own first, then the smallest."""
    before, last = (0, 0, *stages)[-2:]
    least = 2 * last - before + 1
    sizes = (2 * last + 1, *range(least, least + _WINDOW + 1))
    return (size for size in sizes if size <= limits.PATTERSON_NODES)


def _search(route: Route, counts: tuple[int, ...], progress: Progress) -> _Search | None:
    """Read the first of these counts of moments that the weight can supply."""
    for count in counts:
        with suppress(*_OUT_OF_REACH):
            return _Search(route, count, progress)
    return None


def for_degree(route: Route, degree: int, progress: Progress) -> Stages:
    """Return small stages, the last exact to an odd degree. If need be, that is the Gauss rule alone."""
    gauss = ((degree + 1) // 2,)
    if (search := _search(route, (2 * (degree + _WINDOW + 1), degree + 1), progress)) is None:
        return gauss
    even_suffices = search.symmetric and search.count > degree

    def reaches(stages: Stages) -> bool:
        return moments_needed(stages) + even_suffices > degree

    # A node outside the support may be where the integrand has no value, so rather take a larger grid.
    return search.continued((), reaches, _next_sizes, inside=True) or gauss


def suggestions(route: Route, working: Stages, n: int) -> list[Stages]:
    """Return stages that exist: some that go on from `working` to about n nodes, and some that end at n."""
    size = min(n, _LARGEST_HINT)
    if (search := _search(route, (3 * size + 2 * _WINDOW, 2 * size), silent)) is None:
        return []

    def towards_n(stages: Stages) -> Iterator[int]:
        last = (0, *stages)[-1]
        yield from (size for size in _next_sizes(stages) if n - size > size - last)
        yield from [n] * bool(stages)

    onward = search.continued(working, lambda stages: stages[-1] >= n, _next_sizes, False) or search.longest
    exact = search.continued((), lambda stages: stages[-1] == n, towards_n, False)
    return [stages for stages in dict.fromkeys((onward, exact)) if stages and len(stages) > 1]


def has_real_extension(route: Route, m: int) -> bool:
    """Tell whether the m-node Gauss rule has a Kronrod extension with real nodes, whatever its weights."""
    stages = m, 2 * m + 1
    if stages[-1] > _LARGEST_HINT:
        return False
    search = _search(route, (moments_needed(stages),), silent)
    return search is not None and search.works(stages)
