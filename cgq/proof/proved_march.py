"""Enclose all roots of a classical polynomial in O(n), by Taylor steps whose tails are bounded.

The equation is the engine's `NormalForm`. The balls for y and y' are carried from one guess at a root to
the next. As each step ends where y all but vanishes, its matrix is all but triangular, and so the balls
grow by a few bits for each doubling of n and not by a few for each step.
"""

from bisect import bisect
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import pairwise

from flint import acb, arb, arb_mat, ctx

from cgq.enclosure.balls import Balls, from_mpfr
from cgq.engine.levels import Level
from cgq.engine.nodes.classical import ClassicalRule
from cgq.engine.nodes.equation import derivative_ratios
from cgq.engine.problems.rule_problem import RuleProblem
from cgq.formula.values import Undecided
from cgq.progress import Progress
from cgq.proof.roots import Contradicted

_MOST_GROWTH = 16
"""A step over which the solutions grow by more than about exp(16 / 2) is split: its balls would lose a bit for each."""
_TERMS_PER_TEST = 6
"""Testing whether the series may stop costs about as much as a term, so it is done only now and then."""
_REPORT_EVERY = 64
"""Nodes between two reports of progress, each of which costs a good part of a step."""


def enclose_classical(
    problem: RuleProblem, level: Level, balls: Balls, progress: Progress
) -> tuple[list[arb], list[arb], arb]:
    """Return a rule's nodes in the standard variable, its weights and their sum. Raises Undecided or Contradicted."""
    classical = problem.classical
    assert classical is not None
    rule = ClassicalRule(classical.closed, problem.shape, classical.fixed, balls)
    mass = arb(1) if problem.measure.placement.normalize else rule.mass()
    if not mass > 0:
        raise Undecided
    if len(classical.known) > len(classical.fixed) and not rule.a.is_zero():
        raise Undecided  # the middle node is said to be the mean, which only a symmetric equation shows
    free = (x for row, x in enumerate(level.nodes) if row not in classical.fixed)
    guesses = [((from_mpfr(x) - rule.mean) / rule.scale).mid() for x in free]
    if len(guesses) != rule.free:
        raise Contradicted
    nodes, weights = enclose_roots(rule.a, rule.b, guesses, progress)
    # The weights are no tighter than the guesses are right. Each pass is a step of Newton's method for the next.
    accuracy = level.target
    while (accuracy := 2 * accuracy) < ctx.prec - classical.spare_bits:
        nodes, weights = enclose_roots(rule.a, rule.b, [z.mid() for z in nodes], progress)
    rule.assemble(nodes, weights, mass)
    return nodes, weights, mass


def enclose_roots(a: arb, b: arb, guesses: Sequence[arb], progress: Progress) -> tuple[list[arb], list[arb]]:
    """Return a disjoint ball for each root of p_n, ascending, and 1 / (sigma p_n'^2) over each, up to one factor.

    `guesses` are n >= 2 exact numbers. Raises Contradicted if they are not near the roots in turn, or Undecided.
    """
    if not all(left < right for left, right in pairwise(guesses)):
        raise Contradicted
    n, equation = len(guesses), _Equation(a, b, len(guesses))
    roots: list[arb] = []
    weights: list[arb] = []

    def follow(z: arb, solution: arb_mat, path: Sequence[arb]) -> None:
        for guess in path:
            if not len(roots) % _REPORT_EVERY:
                progress("enclosing the nodes", len(roots), n // 2 if a.is_zero() else n)
            z, solution = guess, equation.transfer(z, guess) * solution
            root, slope = equation.root_near(z, *solution.entries())
            roots.append(root)
            weights.append(1 / (equation.sigma(root) * slope * slope))

    if a.is_zero():  # p_n is even or odd
        follow(arb(0), arb_mat([[1 - n % 2], [n % 2]]), guesses[(n + 1) // 2 :])
        roots = [*(-root for root in reversed(roots)), *[arb(0)] * (n % 2), *roots]
        weights = [*reversed(weights), *[arb(1)] * (n % 2), *weights]
    else:
        above = min(max(bisect(guesses, 0), 1), n - 1)
        # At a round number a derivative may vanish, and the ratios would then have no bound.
        start = (guesses[above - 1] + (guesses[above] - guesses[above - 1]) / arb.pi()).mid()
        (solution,) = deque(derivative_ratios(a, b, n, start), maxlen=1)
        follow(start, arb_mat([[solution], [1]]), guesses[above - 1 :: -1])
        roots.reverse()
        weights.reverse()
        follow(start, arb_mat([[solution], [1]]), guesses[above:])
    if not all(left < right for left, right in pairwise(roots)):
        raise Contradicted  # each ball is far narrower than a gap, so two guesses were of one root
    return roots, weights


class _Equation:
    def __init__(self, a: arb, b: arb, n: int) -> None:
        self._a, self._b, self._lambda = a, b, n * (1 - (n - 1) * b)
        self._unit, self._half = arb((1, -ctx.prec)), arb((1, -1))

    def sigma(self, z: arb) -> arb:
        return 1 + (self._a + self._b * z) * z

    def root_near(self, z: arb, value: arb, slope: arb) -> tuple[arb, arb]:
        """Return a ball that holds a root, and one that holds y' there, given y and y' at z.

        Within r = 2 |y / y'| of z, let m be the largest |y'|. Then |y| <= 2 r m, so by the equation y'
        moves by at most m times `drift`. If that is below a quarter, y has a root within r.
        """
        reach = 2 * (value / slope).abs_upper()
        around = z + arb(0, reach)
        drift = (reach * (abs(around) + 2 * reach * abs(self._lambda)) / self.sigma(around)).abs_upper()
        if not 4 * drift < 1:
            raise Contradicted if value.rel_accuracy_bits() > 2 else Undecided
        slope *= arb(1, 2 * drift)
        return z - value / slope, slope

    def transfer(self, start: arb, end: arb) -> arb_mat:
        """Return the matrix that takes y and y' at `start` to y and y' at `end`."""
        matrices = list(self._pieces(start, end))
        while len(matrices) > 1:  # Multiplying in pairs widens the balls least.
            odd = matrices[-1:] if len(matrices) % 2 else []
            matrices = [later * earlier for earlier, later in zip(matrices[::2], matrices[1::2])] + odd
        return matrices[0]

    def _pieces(self, z: arb, end: arb) -> Iterator[arb_mat]:
        stops = [end]
        while stops:
            if (matrix := self._step(z, stops[-1] - z)) is not None:
                z = stops.pop()
                yield matrix
            elif min(z, stops[-1]) < (middle := ((z + stops[-1]) / 2).mid()) < max(z, stops[-1]):
                stops.append(middle)
            else:
                raise Undecided

    def _step(self, z: arb, h: arb) -> arb_mat | None:
        """Sum the series of cgq.engine.nodes.taylor for two solutions, or return None if h is too long.

        From term k on, |u_{j+2}| <= c max(|u_j|, |u_{j+1}|), with the `contraction` c below. If c <= 1/2
        and U bounds u_k and u_{k+1}, the later terms halve in pairs: they add at most 2 U to y, and
        (2 k + 10) U to h y'.
        """
        ratio = h / self.sigma(z)
        p, p_fall, q_rise = z * ratio, (self._a + 2 * self._b * z) * ratio, h * ratio
        q, q_bend = -self._lambda * q_rise, 2 * self._b * q_rise
        steady, fading, fading_twice = abs(p_fall) + abs(q_bend) / 2, abs(p) + abs(q_rise), abs(q)
        if not (4 * steady < 1 and abs(p) < _MOST_GROWTH and fading_twice < _MOST_GROWTH**2):
            return None
        # The real part starts with y = 1, and the imaginary part with h y' = 1.
        before, u = acb(1), acb(0, 1)
        v, value, slope, k = u, before + u, u, 0
        while True:
            for _ in range(_TERMS_PER_TEST):
                k += 1
                v = (v * p + before * q) / k
                before, u = u, v / (k + 1)
                value += u
                slope += v
                p -= p_fall
                q += q_rise
                q_rise -= q_bend
            if (size := before.abs_upper() + u.abs_upper()) < self._unit:
                contraction = steady + (fading + fading_twice / (k + 1)) / (k + 2)
                if contraction <= self._half:
                    break
        tail, slope_tail = arb(0, 2 * size), arb(0, (2 * k + 10) * size)
        rows = [value.real + tail, (value.imag + tail) * h, (slope.real + slope_tail) / h, slope.imag + slope_tail]
        return arb_mat(2, 2, rows)
