"""What an end of a long smooth stretch adds to a sum or an integral, as a series in the differences of a few values.

Let D be the forward difference with step h, so that a shift by t is (1 + D)^(t / h). Summing or integrating over
all t >= 0 then gives a function of D, whose power series is applied to the values at the end and inwards from it.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import count, islice

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from cgq.integrals.goal import GUARD, Goal, Tally

SPARE_ORDERS = 32
"""Each difference gains a bit or more. So many more than the goal's bits make up for a curve's growth on its box."""
_LAST_TERMS = 3
"""So many must be small, since one or two may vanish by chance."""


def correction_bits(goal: Goal) -> int:
    """Return the precision of the values and the factors. Each difference may double the rounding errors."""
    return 2 * goal.bits + SPARE_ORDERS + GUARD // 4


def end_correction(value: Callable[[int], mpc], factors: Iterable[mpc], goal: Goal) -> Tally:
    """Return the real part of the sum of factor j times the j-th difference of the values 0, 1, 2, ...

    The series may be only asymptotic. It is cut where its terms are small enough, or else smallest.
    """
    diagonal: list[mpc] = []
    moduli: list[mpfr] = []
    total, size, best = mpfr(0), mpfr(0), (gmpy2.inf(), mpfr(0))
    with gmpy2.context(precision=correction_bits(goal)):
        for order, factor in enumerate(islice(factors, goal.bits + SPARE_ORDERS)):
            goal.progress("correcting an end", order, goal.bits + SPARE_ORDERS)
            difference = value(order)
            for index, earlier in enumerate(diagonal):
                diagonal[index], difference = difference, difference - earlier
            diagonal.append(difference)
            total += (term := factor * difference).real
            moduli.append(abs(term))
            size = max(size, moduli[-1])
            if order >= _LAST_TERMS:
                # Terms that fall only as a power of the order have a remainder up to `order` times the last.
                best = min(best, (order * max(moduli[-_LAST_TERMS:]), total))
                if best[0] <= goal.allowed(size):
                    break
    error = best[0] + gmpy2.div_2exp(size, goal.bits + GUARD // 4)
    return Tally(goal.number(best[1]) + goal.within(mpfr(error, 64)), mpfr(size, 64), len(moduli))


def sum_less_integral() -> Iterator[mpc]:
    """Yield Gregory's factors, those of 1 / log(1 + D) - 1 / D, for a step of 1."""
    return islice(_reciprocal(mpq((-1) ** j, j + 1) for j in count()), 1, None)


def wave_integral(frequency: mpfr, step: mpq) -> Iterator[mpc]:
    """Yield the factors for the integral of exp(i frequency t) times the curve: -1 / (i w + log(1 + D) / h)."""
    return _reciprocal((-1) ** j / (j * step) if j else mpc(0, -frequency) for j in count())


def wave_sum(frequency: mpfr, step: mpq) -> Iterator[mpc]:
    """Yield the factors for the sum of the same over whole t: 1 / (1 - exp(i w) (1 + D)^(1 / h))."""
    with gmpy2.context(precision=frequency.precision):  # 1 - exp(i w) would cancel for a slow wave
        turn, first = gmpy2.exp(mpc(0, frequency)), mpc(2 * gmpy2.sin(frequency / 2) ** 2, -gmpy2.sin(frequency))

    def denominator() -> Iterator[mpc]:
        yield first
        term = -turn
        for j in count():
            yield (term := term * ((1 / step - j) / (j + 1)))

    return _reciprocal(denominator())


def _reciprocal(series: Iterable[mpc | mpq]) -> Iterator[mpc]:
    """Yield the coefficients of 1 over a power series, at the precision at which they are read."""
    given: list[mpc] = []
    found: list[mpc] = []
    for coefficient in series:
        given.append(mpc(coefficient))
        known = sum(map(gmpy2.mul, given[1:], reversed(found)), mpc(0 if found else -1))
        found.append(-known / given[0])
        yield found[-1]
