from decimal import Context, Decimal

import pytest
from gmpy2 import mpfr, mpq
from hypothesis import given, settings
from hypothesis import strategies as st

from cgq.engine.rounding import Rounder


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (mpq(1, 8), 2, "0.12"),
        (mpq(3, 8), 2, "0.38"),
        (mpq(15, 100), 1, "0.2"),
        (mpfr(2.5), 1, "2"),
        (mpfr("2.5000000000000000001", 200), 1, "3"),
        (mpfr(-9.7), 1, "-1e+01"),
        (mpq(99999, 1000), 3, "100"),
        (mpq(1, 10**5), 2, "1.0e-05"),
        (mpfr("-0.0"), None, "0.0"),
        (1 + mpq(1, 2**53), None, "1.0"),
        (1 + mpq(3, 2**53), None, "1.0000000000000004"),
        (mpq(1, 2**1022), None, "2.2250738585072014e-308"),
        (mpq(1, 10**310), None, "1.0000000000000000e-310"),
        (mpq(2**1024), None, "1.7976931348623159e+308"),
    ],
)
def test_edges(value, digits, text):
    assert Rounder(digits).text(value) == text


@settings(max_examples=300)
@given(st.floats(allow_nan=False, allow_infinity=False), st.integers(1, 25))
def test_agrees_with_decimal(double, digits):
    expected = Context(prec=digits).plus(Decimal(double))
    assert Decimal(Rounder(digits).text(mpfr(double))) == Decimal(Rounder(digits).text(mpq(double))) == expected
