"""All roots of a classical polynomial in O(n), by marching from each to the next along its equation.

The idea is that of Glaser, Liu and Rokhlin (2007). The march starts at the weight's mean, where the
polynomial swings least, and goes outward, so that no error outgrows it. The roots are a smooth function
of their index: extrapolating the last few gaps usually gives the next to half the bits or more, and then
one Taylor step and one linear correction finish it.
"""

from collections.abc import Iterator
from itertools import accumulate, islice
from operator import lt, mul, sub

import gmpy2
from gmpy2 import mpfr, mpz

from cgq.engine.nodes.equation import derivative_ratios
from cgq.engine.nodes.taylor import State, Stepper
from cgq.engine.recurrence import unresolved
from cgq.progress import Progress

_ORDER = 12
"""Differences of the gaps that predict the next. With 12, all but a few hundred roots at each end need one step."""
_GUARD = 10
"""Bits for the rounding errors of one step's terms."""
_RESOLUTION = 4
"""A correction of so few units in the last place is rounding error."""
_STEPS_PER_BIT = 4
"""The longest walk, to a root that runs off to infinity, takes about 2n steps for each bit that it loses."""
_REPORT_EVERY = 64
"""A root takes some 30 microseconds, so a report for each would slow the march."""


def lost_bits(a: mpfr, b: mpfr, margin: mpfr) -> tuple[int, int]:
    """Return the bits lost to a weight that is barely integrable at an end, and to one that barely has 2n moments.

    The outermost root then lies far nearer to that end, or to infinity, than to the next root.
    `margin` is 1 - (2n - 2) b.
    """
    return gmpy2.get_exp(1 + a * a + abs(b)) - 1, max(0, -gmpy2.get_exp(margin))


def march(a: mpfr, b: mpfr, n: int, target: int, progress: Progress) -> tuple[list[mpfr], list[mpfr]]:
    """Return the n roots, ascending, and 1 / (sigma y'^2) at each: the Gauss weights, up to one factor.

    The equation is that of `NormalForm`, and n >= 2. Each weight is right to about `target` bits, and
    each root to as many bits of the distance to its neighbours, before they are rounded to the context's
    precision. Raises Breakdown if that is too low.
    """
    if not (margin := gmpy2.fma(b, 2 - 2 * n, 1)) > 0:
        raise unresolved()
    lost = sum(lost_bits(a, b, margin))
    # Every step adds its rounding errors to those before it. Gaps shrink to 1 / n^2, and more by a near end.
    bits = target + n.bit_length() + _GUARD + lost
    places = bits + 2 * n.bit_length() + lost // 2
    # A linear correction leaves its own square, magnified by the solution's growth over a gap or by a near end.
    linear = (bits + lost) // 2 + n.bit_length()
    stepper, total = Stepper(a, b, n, bits, places), n if a else n // 2
    roots: list[mpfr] = []
    weights: list[mpfr] = []

    def follow(start: State, direction: int, count: int) -> None:
        unit, length = mpfr(1), gmpy2.exp2(-places)
        exponent = 0
        for root in islice(_roots(stepper, start, direction, linear), count):
            if not len(roots) % _REPORT_EVERY:
                progress("nodes", len(roots), total)
            if root.exponent != exponent:
                exponent, unit = root.exponent, gmpy2.exp2(-2 * root.exponent)
            roots.append(root.z * length)
            weights.append(unit / (stepper.sigma(root.z) * root.slope * root.slope))

    if a:
        start, above = _start(stepper, a, b, n)
        follow(start, -1, n - above)
        roots.reverse()
        weights.reverse()
        follow(start, 1, above)
    else:
        one, zero = mpz(1) << bits, mpz(0)
        start = State(zero, zero, one, 0) if n % 2 else State(zero, stepper.reach(zero), zero, 0)
        follow(start, 1, total)
        roots = [*(-z for z in reversed(roots)), *[mpfr(0)] * (n % 2), *roots]
        weights = [*reversed(weights), *[gmpy2.exp2(-places - 2 * bits)] * (n % 2), *weights]
    _confirm(roots, weights, a, b, n, target)
    return roots, weights


def _start(stepper: Stepper, a: mpfr, b: mpfr, n: int) -> tuple[State, int]:
    """Return the polynomial at 0, and how many roots lie above: its derivatives change sign that often."""
    above = 0
    for ratio in derivative_ratios(a, b, n, mpfr(0)):
        above += gmpy2.is_signed(ratio)
    zero, one, reach = mpz(0), mpz(1) << stepper.bits, stepper.reach(mpz(0))
    if gmpy2.mul_2exp(abs(ratio), stepper.places) > reach:
        return State(zero, reach, stepper.fixed(1 / ratio) * reach >> 2 * stepper.places - stepper.bits, 0), above
    # The sign says on which side a root at the very mean was counted.
    return State(zero, stepper.fixed(ratio) or mpz(-1 if gmpy2.is_signed(ratio) else 1), one, 0), above


def _roots(stepper: Stepper, state: State, direction: int, linear: int) -> Iterator[State]:
    """Yield the solution at each root beyond `state`, in turn."""
    differences: list[int] = []
    while True:
        root, gap = None, sum(differences)
        # A prediction that strays further from the last gap might land on some other root.
        if differences and 2 * abs(gap - differences[0]) < abs(gap):
            root = _settle(stepper, stepper.step(state, gap), gap, linear)
        if root is None or (root.slope > 0) == (state.slope > 0):
            root = _walk(stepper, state, direction, linear)
        if not state.value:
            differences = list(accumulate(differences[: _ORDER - 1], sub, initial=root.z - state.z))
        yield (state := root)


def _settle(stepper: Stepper, state: State | None, gap: int, linear: int) -> State | None:
    """Return the solution at the root close by, or None if Newton's method cannot be trusted to find it.

    A correction that is `linear` bits smaller than the gap needs no Taylor sum.
    """
    bits = stepper.bits
    close, limit = max(abs(gap) >> linear, _RESOLUTION), None
    while state and state.slope:
        z, value, slope, exponent = state
        correction = -(value << bits) // slope
        if (size := abs(correction)) <= close:
            bend = (slope * z * correction >> stepper.places) // stepper.sigma(z)
            return State(z + correction, mpz(0), slope + bend, exponent)
        if 2 * size > (limit or stepper.reach(z)):
            break
        state, limit = stepper.step(state, correction), size
    return None


def _walk(stepper: Stepper, state: State, direction: int, linear: int) -> State:
    """Find the next root without a prediction, by steps too short to pass two."""
    positive = (state.value or direction * state.slope) > 0
    for _ in range(_STEPS_PER_BIT * stepper.n * stepper.bits):
        if not (h := direction * stepper.reach(state.z)) or (ahead := stepper.step(state, h)) is None:
            break
        if not ahead.value or (ahead.value > 0) != positive:
            here, there = (s.value << s.exponent - min(state.exponent, ahead.exponent) for s in (state, ahead))
            secant = h * here // (here - there) if here != there else 0
            if root := _settle(stepper, stepper.step(state, secant) if secant else state, h, linear):
                return root
            break
        state = ahead
    raise unresolved()


def _confirm(roots: list[mpfr], weights: list[mpfr], a: mpfr, b: mpfr, n: int, target: int) -> None:
    """Check that the roots are distinct, so all there are; and that their sum and the rule's variance are right."""
    trace = n * (n - 1) * a / (1 - (2 * n - 2) * b)
    variance = sum(map(mul, weights, map(gmpy2.square, roots))) / sum(weights)
    errors = ((sum(roots) - trace) / (roots[-1] - roots[0]), variance * (1 - b) - 1)
    if not all(map(lt, roots, roots[1:])) or not max(map(abs, errors)) < gmpy2.exp2(-target // 2):
        raise unresolved()
