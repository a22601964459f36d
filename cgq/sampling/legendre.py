"""Small Gauss-Legendre rules, for the many short panels of a staircase."""

import math
from functools import lru_cache

import gmpy2
from gmpy2 import mpfr


@lru_cache(maxsize=256)
def half_rule(size: int, bits: int) -> list[tuple[mpfr, mpfr]]:
    """Return the nodes up to 1/2 of the rule on (0, 1), ascending, each with its weight. O(size^2)."""
    rule = []
    with gmpy2.context(precision=bits):
        for k in range((size + 1) // 2):
            x = mpfr(math.cos(math.pi * (k + 0.75) / (size + 0.5)))
            for _ in range(bits.bit_length()):  # Newton's method doubles the bits, from six or more
                value, before = x, mpfr(1)
                for degree in range(1, size):
                    value, before = ((2 * degree + 1) * x * value - degree * before) / (degree + 1), value
                slope = size * (before - x * value) / (1 - x * x)
                x -= value / slope
            rule.append(((1 - x) / 2, 1 / ((1 - x * x) * slope * slope)))
    return rule
