"""One cell's text: a number in some spelling, a missing value, or neither."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Context, Decimal

from gmpy2 import mpq, mpz

from cgq import limits

PLAIN = re.compile(r"-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]{1,4})?")
"""Most cells, which need no more work."""
_NUMBER = re.compile(r"([+-]?) ?([0-9., ']*[0-9][0-9.,']*)(?:[eEdDqQ]([+-]?[0-9]+)|(?<=\.[0-9]{5})([+-][0-9]{3}))?")
_FRACTION = re.compile(r"([+-]?[0-9]+) ?/ ?(0*[1-9][0-9]*)")
_DIGITS = {
    mark: re.compile(rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{group} '])[0-9]{{3}}(?:\1[0-9]{{3}})*)(?:[{mark}][0-9]*)?")
    for mark, group in (".,", ",.")
}
_MISSING = frozenset({"", "na", "n/a", "#n/a", "#nv", "n.a.", "<na>", "nan", "null", "none", "missing", "-", ".", "?"})
_LOOKS_NUMERIC = re.compile(r"[-+(<>~$\u20ac\u00a3]? ?[.,]?[0-9]|[-+]?inf(inity)?$|#[A-Z]", re.IGNORECASE)
_TYPOGRAPHY = {0x2212: "-", 0x2013: "-", 0x2019: "'", 0xFEFF: None, 0x200B: None, 0x200E: None, 0x1A: None}


def tidy(cell: str) -> str:
    """Trim a cell, and undo typography and the quoting that spreadsheets add."""
    if not cell.isascii():
        # Not NFKC throughout: it would read a superscript 2 after 10 as 102.
        wide = (unicodedata.normalize("NFKC", c) if c.isspace() or "\uff00" < c < "\uff5f" else c for c in cell)
        cell = "".join(wide)
    cell = cell.translate(_TYPOGRAPHY).strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell.strip("'")


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def looks_numeric(cell: str) -> bool:
    """Tell whether a cell was meant as a number, and so is no column name."""
    return bool(_LOOKS_NUMERIC.match(cell)) and (not cell[0].isdigit() or sum(map(str.isalpha, cell)) <= 2)


def read(cell: str, mark: str) -> str | None:
    """Return a tidy cell as a plain decimal or fraction, given the decimal mark; None if it is not one."""
    if fraction := _FRACTION.fullmatch(cell):
        return f"{fraction[1].lstrip('+')}/{fraction[2]}"
    match = _NUMBER.fullmatch(cell)
    if not match or not _DIGITS[mark].fullmatch(match[2]):
        return None
    digits = "".join(c for c in match[2] if c.isdigit() or c == mark).replace(",", ".")
    exponent = match[3] or match[4]
    if exponent and abs(mpz(exponent.lstrip("+"), 10)) > limits.DECIMAL_EXPONENT:
        return None
    return match[1].lstrip("+") + digits + (f"e{mpz(exponent.lstrip('+'), 10)}" if exponent else "")


def marks(cell: str) -> str:
    """Return the decimal marks under which a tidy cell is a number."""
    return "".join(mark for mark in ".," if read(cell, mark) is not None)


def ratio(text: str) -> tuple[int, int]:
    """Return the numerator and denominator of a plain decimal or fraction, not reduced."""
    if "/" in text:
        top, bottom = text.split("/")
        return mpz(top, 10), mpz(bottom, 10)
    mantissa, _, exponent = text.partition("e")
    whole, _, fraction = mantissa.partition(".")
    places = len(fraction) - int(exponent) if exponent else len(fraction)
    figures = mpz(whole + fraction, 10)
    return (figures, 10**places) if places >= 0 else (figures * 10**-places, 1)


def exact(text: str) -> mpq:
    return mpq(*ratio(text))


def significant_digits(text: str) -> int:
    return len(Decimal(text).as_tuple().digits)


def last_place(text: str) -> mpq:
    """Return the value of a unit in a plain decimal's last printed place."""
    return mpq(10) ** int(Decimal(text).as_tuple().exponent)


def printed_from_doubles(texts: Sequence[str]) -> bool:
    """Tell whether plain decimals are doubles, printed in full or with surplus digits."""

    def is_double(number: Decimal) -> bool:
        double = float(number)
        if not 1e-307 < abs(double) < 1e308:
            return True  # zero, or beyond the doubles, where cgq itself prints 17 digits
        digits = Context(prec=len(number.as_tuple().digits))
        return number in (digits.plus(Decimal(double)), Decimal(repr(double)))

    longest = max(map(significant_digits, texts), default=0)
    return longest >= 16 and all(is_double(Decimal(text)) for text in texts)
