"""Roughly how long a table will take, so that a long job can say so at its start.

Each term counts a step's operations. Its constant is fitted to timed runs, which `make bench ONLY=forecasts`
repeats. The terms know only sizes, so a weight that needs unusually many bits takes longer than they say.
"""

import math
import time

import gmpy2

from cgq import limits
from cgq.engine.coefficients.methods import (
    Chebyshev,
    Determinants,
)
from cgq.engine.ladder import PAPER_LEVELS, SPARE_BITS, Options
from cgq.engine.problems.base import MeasureProblem
from cgq.engine.problems.moments_problem import MomentsProblem
from cgq.engine.problems.rule_problem import RuleProblem
from cgq.engine.rounding import Rounder
from cgq.formula.floating import Floating
from cgq.formula.values import Exhausted
from cgq.progress import FORECAST, Progress

_WORTH_TIMING = 10
"""Seconds on the reference machine, from which a job may pass a minute on a slow or busy one."""
_TIMING_SECONDS = 0.1
"""Long enough to span several of the scheduler's time slices, and so to see how busy the machine is."""
_TRIAL_BITS = 1024
"""A trial at this precision runs out within a hundredth of a second."""
_LOSS_PER_NODE = 4.5
"""Bits that step 1 loses, from the moments of a typical weight."""


def announce(problem: MeasureProblem, rounder: Rounder, options: Options, certify: bool, progress: Progress) -> None:
    """Tell `progress` how many seconds the table is expected to take here, unless they are few."""
    if (seconds := reference_seconds(problem, rounder, options, certify)) > _WORTH_TIMING:
        progress(FORECAST, round(seconds * slowness()), 0)


def _operation(bits: float) -> float:
    """Return the seconds of one product and one sum in a Python loop, on the reference machine."""
    return 1.5e-7 + 1.6e-9 * math.pow(bits / 64, 1.6)


def slowness() -> float:
    """Return how many times longer this machine takes than the reference, as busy as it is now."""
    start, count = time.perf_counter(), 0
    with gmpy2.context(precision=256):
        x = gmpy2.const_pi()
        while (spent := time.perf_counter() - start) < _TIMING_SECONDS:
            count += len([x * x + x for _ in range(1000)])
    return spent / count / _operation(256)


def reference_seconds(problem: MeasureProblem, rounder: Rounder, options: Options, certify: bool) -> float:
    """Return the time on an idle machine whose speed `_operation` states."""
    bits = options.bits or rounder.bits + 3 * SPARE_BITS
    levels = options.levels or (PAPER_LEVELS if options.fixed or problem.method is Determinants else 2)
    turns = levels - min(levels, problem.route.jobs) + 1  # the first levels run side by side
    if isinstance(problem, RuleProblem) and problem.classical:
        classical, n = problem.classical, problem.shape.n
        march = _march(classical.free // (1 + classical.symmetric), n, bits, *classical.lost)
        entry = 3e-6 + 6 * _operation(bits)
        printing = n * ((2 + len(problem.extras)) * entry + 3e-5 * ("scaled" in problem.extras))
        return march * (turns + 5 * certify) + printing * (1 + 8 * certify)
    n = (problem.count + 1) // 2
    if isinstance(problem, MomentsProblem) and not problem.method.sampled:
        return problem.count**2 * (3e-6 + _operation(bits)) * problem.measure.placement.moves
    if problem.method is Determinants:
        return levels * n**3 * 5 * _operation(options.bits or bits + 6.5 * n)
    half = 1 + (problem.measure.centre is not None)
    step_one, lost = _step_one(problem, n, bits)
    seconds = turns * step_one / half
    if certify and problem.method.sampled:
        seconds += n * (n + bits) * 50 * _operation(bits + 14 * n)
    elif certify:
        seconds += step_one * 8 / half
    if isinstance(problem, RuleProblem):
        squared = problem.shape.n**2
        passes = max(3, math.log2(bits) - 4) + levels - 2
        seconds += squared * (3e-7 + passes * 4.5 * _operation(bits) / half / problem.route.jobs)
        if problem.shape.stages:  # each stage solves a dense system
            seconds += problem.shape.n**3 * _operation(bits) / 8
        seconds += squared * 7 * _operation(bits + 4 * n + 3 * lost) * certify
    return seconds


def _march(roots: int, n: int, bits: int, near: int, far: int) -> float:
    """Return the seconds of one level. The first roots take extra steps, and so does the last for each lost bit."""
    bits += near + far
    terms = bits / max(1, math.log2(bits) - 4.7)
    return (roots + 50 + 3 * near + 2 * n * far) * terms * (2.5e-7 + 1.3 * _operation(bits))


def _step_one(problem: MeasureProblem, n: int, bits: int) -> tuple[float, float]:
    """Return the seconds of one level, and the bits that it loses."""
    closed, lost = problem.measure.closed, _LOSS_PER_NODE * n
    if problem.method.sampled:
        samples = 3 * n + 4 * bits
        return samples * (n * 10 + 400) * _operation(bits), 0
    if problem.method is Chebyshev:
        return n * n * 2 * _operation(bits + lost), lost
    if closed and closed.recurrence and closed.feeds_back:
        try:  # a narrow weight loses far more, and a moment's trial shows it
            closed.recurrence(Floating(_TRIAL_BITS), problem.count - 1)
        except Exhausted as stop:
            lost = min(limits.BITS, _TRIAL_BITS * stop.total / max(1, stop.done))
        return n * (1e-4 + 12 * _operation(bits + lost)), lost
    return n * 5e-5, 0
