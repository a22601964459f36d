"""The differential equation of a classical weight's polynomials, and what follows from it in any field.

If (sigma w)' = tau w, with sigma quadratic and tau linear, then p_n obeys
sigma y'' + tau y' + lambda_n y = 0.
"""

from collections.abc import Iterator
from typing import NamedTuple

from cgq.engine.fields import Algebraic
from cgq.formula import functions
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.values import Value


class NormalForm(NamedTuple):
    """With x = mean + scale z, the equation is (1 + a z + b z^2) y'' - z y' + n (1 - (n-1) b) y = 0."""

    mean: Value
    scale: Value
    a: Value
    b: Value


class Equation(NamedTuple):
    """sigma = s0 + s1 x + s2 x^2, and tau = t0 + t1 x."""

    s0: Value
    s1: Value
    s2: Value
    t0: Value
    t1: Value

    @property
    def mean(self) -> Value:
        return -self.t0 / self.t1

    def sigma(self, x: Value) -> Value:
        return self.s0 + (self.s1 + self.s2 * x) * x

    def sigma_slope(self, x: Value) -> Value:
        return self.s1 + self.s2 * x * 2

    def alpha(self, k: int) -> Value:
        """Return the recurrence coefficient: the sum of the roots of p_{k+1}, less that of p_k."""
        return self._mean_root(k + 1) * (k + 1) - (self._mean_root(k) * k if k else 0)

    def beta(self, k: int) -> Value:
        """Return the recurrence coefficient, for k >= 1."""
        beta = self.sigma(self._mean_root(k)) * -k / (self.t1 + self.s2 * (2 * k - 1))
        return beta if k == 1 else beta * (self.t1 + self.s2 * (k - 2)) / (self.t1 + self.s2 * (2 * k - 3))

    def _mean_root(self, k: int) -> Value:
        return -(self.t0 + self.s1 * (k - 1)) / (self.t1 + self.s2 * (2 * k - 2))

    def times_distance(self, end: Value) -> Equation:
        """Return the equation of the weight times its distance from a zero of sigma."""
        return self._replace(t0=self.t0 + self.s1 + self.s2 * end, t1=self.t1 + self.s2)

    def normal_form(self, arithmetic: Arithmetic) -> NormalForm:
        mean = self.mean
        height = self.sigma(mean)
        scale = functions.call(arithmetic, "sqrt", -height / self.t1)
        return NormalForm(mean, scale, self.sigma_slope(mean) * scale / height, -self.s2 / self.t1)


def derivative_ratios[N: Algebraic](a: N, b: N, n: int, z: N) -> Iterator[N]:
    """Yield y^(k) / y^(k+1) at z for k = n - 1 down to 0, where y is the normal form's polynomial. O(n).

    Each ratio enters the next just once, so a ball grows no faster than a rounding error would.
    """
    sigma, rise = (a + b * z) * z + 1, a + b * z * 2
    ratio = (z - rise * (n - 1)) / (b * (2 - 2 * n) + 1)
    yield ratio
    for k in range(n - 2, -1, -1):
        ratio = (sigma / ratio + (rise * k - z)) / ((b * (n + k - 1) - 1) * (n - k))
        yield ratio
