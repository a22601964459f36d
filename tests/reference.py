"""Independent truth from mpmath: a Hankel Cholesky factor, then a dense eigensolver."""

import sys
from decimal import Context, Decimal
from fractions import Fraction

import mpmath as mp


def number(text):
    """Read a parameter exactly, at mpmath's current precision."""
    if "inf" in str(text):
        return mp.mpf(text)
    value = Fraction(str(text))
    return mp.mpf(value.numerator) / value.denominator


def jacobi_matrix(moments):
    """Return the orthonormal recurrence's diagonal and off-diagonal (Golub and Welsch, 1969)."""
    n = len(moments) // 2
    factor = [[mp.mpf(0)] * (n + 1) for _ in range(n)]
    for i in range(n):
        for j in range(i, n + 1):
            rest = moments[i + j] - mp.fsum(factor[k][i] * factor[k][j] for k in range(i))
            if i == j and rest <= 0:
                raise ArithmeticError("too few digits")
            factor[i][j] = mp.sqrt(rest) if i == j else rest / factor[i][i]
    ratios = [0] + [factor[i][i + 1] / factor[i][i] for i in range(n)]
    return [ratios[i + 1] - ratios[i] for i in range(n)], [factor[i + 1][i + 1] / factor[i][i] for i in range(n - 1)]


def _rule(moment, n):
    moments = [mp.mpf(moment(r)) for r in range(2 * n)]
    diagonal, beside = jacobi_matrix(moments)
    matrix = mp.diag(diagonal)
    for i, entry in enumerate(beside):
        matrix[i, i + 1] = matrix[i + 1, i] = entry
    values, vectors = mp.eigsy(matrix)
    rows = sorted((values[i], moments[0] * vectors[0, i] ** 2) for i in range(n))
    if n % 2 and not any(moments[1::2]):
        rows[n // 2] = (mp.mpf(0), rows[n // 2][1])
    return [value for column in zip(*rows) for value in column]


def gauss_rule(moment, n, digits=40, start=0):
    """Return nodes and weights on which two precisions agree to `digits` digits."""
    working, previous = start + digits + 30 + 4 * n, None
    while working < 30_000:
        with mp.workdps(working):
            try:
                values = _rule(moment, n)
            except ArithmeticError:
                values = None
            tolerance = mp.mpf(10) ** -digits
            if values and previous and all(abs(a - b) <= tolerance * abs(a) for a, b in zip(values, previous)):
                return values[:n], values[n:]
        working, previous = 2 * working, values
    raise ArithmeticError("the reference does not settle")


def is_rounded(text, true, digits=None):
    """Tell whether a printed value is the true one, correctly rounded."""
    with mp.workdps((digits or 17) + 50):
        true = Decimal(mp.nstr(+mp.mpf(true), (digits or 17) + 43))
    if digits is None and (true == 0 or sys.float_info.min <= abs(float(true)) <= sys.float_info.max):
        return float(text) == float(true) and (Decimal(text) == 0) == (true == 0)
    return Decimal(text) == Context(prec=digits or 17, Emin=-(10**12), Emax=10**12).plus(true)


def assert_rounded(texts, truths, digits=None):
    assert len(texts) == len(truths)
    for row, (text, true) in enumerate(zip(texts, truths)):
        assert is_rounded(text, true, digits), (
            f"row {row}: {text}, but the truth is {mp.nstr(true, (digits or 17) + 5)}"
        )


def assert_rule(rule, moment, start=0):
    """Assert that a Gauss rule is the correctly rounded one for a moment function."""
    nodes, weights = gauss_rule(moment, rule.n, (rule.digits or 17) + 45, start)
    assert_rounded(rule.columns["node"], nodes, rule.digits)
    assert_rounded(rule.columns["weight"], weights, rule.digits)


def power_error(rule, r, true, column="weight"):
    """Return a rule's error on x^r, relative to the sum of its terms' sizes."""
    terms = [mp.mpf(w) * mp.mpf(x) ** r for x, w in zip(rule.columns["node"], rule.columns[column])]
    return abs(mp.fsum(terms) - true) / (mp.fsum(terms, absolute=True) or 1)
