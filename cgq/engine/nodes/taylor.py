"""One Taylor step along (1 + a z + b z^2) y'' - z y' + lambda y = 0, in fixed-point integers.

With u_k = y^(k)(z) h^k / k! and v_k = k u_k, the equation gives

    (k + 1) v_{k+2} = p_k v_{k+1} + q_k u_k,
    p_k = (z - k sigma'(z)) h / sigma(z),   q_k = (k - k (k-1) b - lambda) h^2 / sigma(z),

and the sums of u_k and of v_k are y and h y' at z + h. This loop is most of a large rule's time, and
GMP's integers are the fastest arithmetic for it: `mpfr` and `int` take 40% longer.
"""

from typing import NamedTuple

from gmpy2 import isqrt, mpfr, mpq, mpz, xmpz

_NOISE_BITS = 3
"""Rounding alone keeps the terms below 2^3, since `step` refuses a length at which they do not halve."""


class State(NamedTuple):
    """A solution at one point, up to the factor 2^exponent."""

    z: int
    value: int
    """y, scaled so that (value << bits) / slope is the length y / y'."""
    slope: int
    exponent: int


class Stepper:
    """Steps with terms of `bits` bits. Lengths and coefficients have `places` bits after the point."""

    def __init__(self, a: mpfr, b: mpfr, n: int, bits: int, places: int) -> None:
        self.n, self.bits, self.places, self._one = n, bits, places, mpz(1) << places
        self._a, self._b = self.fixed(a), self.fixed(b)
        self._lambda = n * (self._one - (n - 1) * self._b)
        self._divisors: list[tuple[int, int]] = []

    def fixed(self, number: mpfr) -> int:
        return mpz(mpq(number) * self._one)

    def sigma(self, z: int) -> int:
        return self._one + ((self._a + (self._b * z >> self.places)) * z >> self.places)

    def reach(self, z: int) -> int:
        """Return a length within which a solution has one root at most, and is not far from a straight line."""
        places, sigma = self.places, self.sigma(z)
        if sigma <= 0:
            return mpz(0)
        rise = abs(self._a + (self._b * z >> places - 1))
        turning = isqrt(self._lambda * sigma) + 2 * isqrt(abs(self._b) * sigma)
        return (sigma << places) // (abs(z) + 3 * rise + turning)

    def step(self, state: State, h: int) -> State | None:
        """Return the state at z + h, or None if that is too far for the distance to a zero of sigma."""
        z, height, v, exponent = state
        bits, places = self.bits, self.places
        bent = self._b * z >> places
        divisor = self._one + ((self._a + bent) * z >> places) << places - bits
        if divisor <= 0:
            return None
        square = h * h
        # An xmpz is updated in place, which saves a sixth of the time.
        p, p_fall = xmpz(z * h // divisor), (self._a + bent + bent) * h // divisor
        q, q_rise = xmpz(-(self._lambda * square >> places) // divisor), xmpz(square // divisor)
        q_bend = (self._b * square >> places - 1) // divisor
        if abs(p_fall + p_fall) + abs(q_bend) >> bits:
            return None
        before, u = (height << bits) // h, v
        value, slope = xmpz(before + u), xmpz(v)
        for divisor, order in self._table(mpz(p)):
            v = (p * v + q * before) // divisor
            before, u = u, v // order
            value += u
            slope += v
            if v.bit_length() <= _NOISE_BITS and before.bit_length() <= _NOISE_BITS:
                break
            p -= p_fall
            q += q_rise
            q_rise -= q_bend
        else:
            return None
        shift = max(value.bit_length(), slope.bit_length()) - bits
        return State(z + h, value * h >> bits + shift, slope << bits >> bits + shift, exponent + shift)

    def _table(self, growth: int) -> list[tuple[int, int]]:
        """Return (k + 1) 2^bits and k + 2, for more terms than a step needs whose p_0 is `growth`."""
        table, count = self._divisors, 2 * self.bits + 4 * (abs(growth) >> self.bits)
        if len(table) < count:
            table += [(mpz(k + 1) << self.bits, mpz(k + 2)) for k in range(len(table), count)]
        return table
