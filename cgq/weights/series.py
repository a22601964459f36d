"""The moments of point masses, term by term."""

from collections.abc import Iterable, Iterator
from functools import partial

from gmpy2 import mpq

from cgq.errors import NoRuleError
from cgq.formula.arithmetic import Arithmetic, Curve, Real
from cgq.formula.values import ZERO, Infinite, Value, is_zero, sign


def masses(pmf: Curve, places: Iterable[int]) -> Iterator[tuple[mpq, Real]]:
    def mass(x: mpq, arithmetic: Arithmetic) -> Value:
        return pmf(arithmetic, x)

    return ((x, partial(mass, x)) for x in map(mpq, places))


def power_sums(atoms: Iterable[tuple[mpq, Real]], label: str, arithmetic: Arithmetic, count: int) -> list[Value]:
    """Return the moments of masses at rational places. Raises NoRuleError at a negative one."""
    sums: list[Value] = [ZERO] * count
    for done, (x, mass) in enumerate(atoms):
        arithmetic.on_term(done, 0)
        term = mass(arithmetic)
        try:
            if isinstance(term, Infinite) or sign(term) < 0:
                raise NoRuleError(
                    f"the mass of {label} is negative or infinite at x = {x}.\nCorrect it, or its support."
                )
        except ArithmeticError:
            pass  # a term lost in its own error is carried along with that error
        for r in range(0 if is_zero(term) else count):
            sums[r], term = arithmetic.shorten(sums[r] + term), term * x
    return sums
