"""One cell's text: a number in some spelling, a missing value, or neither."""

import re
from collections.abc import Sequence
from decimal import Context, Decimal

from gmpy2 import mpq, mpz

from cgq import limits

PLAIN = re.compile(r"-?(?:[0-9]{1,99}+(?:\.[0-9]{0,99}+)?|\.[0-9]{1,99}+)(?:e[+-]?[0-9]{1,4})?")
"""A decimal as Python writes it. Most cells are such, and need no more work."""
EITHER_SIGN = "\xb1"
TIMES = "\xd7\xb7\u22c5x*"
_SIGN = re.compile(r"(\+/?-|[-+\xb1]?) ?")
_ENDING = re.compile(
    rf"""(?<=[0-9.])
    (?:`{{1,2}}[0-9.]*)?                                          # Mathematica's precision
    (?:
        (?:[eEdDqQ]\ ?|(?P<apart>\ [eEdD]\ ?)|\*\^)(?P<letter>[+-]?[0-9]+)
      | (?:\ ?[{TIMES}]\ ?|\ )10\ ?(?:\^|\*\*)\ ?[({{]?(?P<power>[+-]?[0-9]+)[)}}]?
      | \ ?\((?P<bracketed>[+-][0-9]{{1,3}})\)                    # unsigned, it may be an uncertainty
      | (?P<bare>[+-][1-9][0-9][0-9])                             # Fortran drops the E before three digits
    )?
    (?P<kind>_(?:[A-Za-z]\w*|4|8|10|16))?
    (?P<percent>\ ?%)?\Z""",
    re.VERBOSE | re.ASCII,
)
"""What may follow a number's digits: a power of ten in any spelling, Fortran's kind, and a percent sign."""
_LONGEST_ENDING = 64
"""Only so much of a cell is searched for its ending, which keeps the work linear."""
_FRACTION = re.compile(r"([0-9]++) ?/ ?(0*+[1-9][0-9]*+)")
_DIGITS = {
    mark: re.compile(
        rf"(?=[{mark}]?[0-9])(?:[1-9][0-9]{{0,2}}([{group} '])[0-9]{{3}}(?:\1[0-9]{{3}})*+|[0-9]*+)"
        rf"(?:[{mark}](?P<decimals>[0-9 ]*+))?"
    )
    for mark, group in (".,", ",.")
}
"""For each decimal mark: the digits before the ending, perhaps grouped in thousands."""
_FORTRAN_MANTISSA = re.compile(r"[0-9]?\.[0-9]{2,}|[0-9]+\.[0-9]{5,}")
"""Only after digits like these is a bare `-102` an exponent, and not the end of a range or a date."""
_SUPERSCRIPTS = dict(
    zip(map(ord, "\u2070\xb9\xb2\xb3\u2074\u2075\u2076\u2077\u2078\u2079\u207a\u207b"), "0123456789+-")
)
_RAISED = re.compile(f"[{''.join(map(chr, _SUPERSCRIPTS))}]+")
_MISSING = frozenset({"", "na", "n/a", "#n/a", "#nv", "n.a.", "<na>", "nan", "null", "none", "missing", "-", ".", "?"})
_LOOKS_NUMERIC = re.compile(r"[-+\xb1(<>~$\u20ac\u00a3]{0,2} ?[.,]?[0-9]|[-+]?inf(inity)?$|#[A-Z]", re.IGNORECASE)
_INSIDE = re.compile(r"(?<![\w.])\.?[0-9](?:\.?\w)*+")
_TYPOGRAPHY = {0x2212: "-", 0x2013: "-", 0x2019: "'", 0xFEFF: None, 0x200B: None, 0x200E: None, 0x1A: None}
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | dict.fromkeys(
    (0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000), 0x20
)
"""Full-width letters, and spaces of any width. Not NFKC, which would read a superscript 2 after 10 as 102."""


def tidy(cell: str) -> str:
    """Trim a cell, and undo typography and the quoting that spreadsheets add."""
    if not cell.isascii():
        cell = cell.translate(_NARROW).translate(_TYPOGRAPHY)
    cell = cell.strip().strip("\0\x1a")
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell.strip("'")


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def is_number(cell: str) -> bool:
    return bool(PLAIN.fullmatch(cell)) or bool(marks(cell))


def numbers_in(text: str) -> list[str]:
    """Return what look like numbers anywhere in some text. Digits that end a name, as in x1, are none."""
    return _INSIDE.findall(text)


def is_whole(cell: str) -> bool:
    """Tell a bare whole number, as could count rows. One of 19 digits or more is past any count."""
    return cell.isascii() and cell.isdigit() and len(cell) < 19


def looks_numeric(cell: str) -> bool:
    """Tell whether a cell was meant as a number, and so is no column name.

    After a digit, two letters may be a unit or a slip, as in `1.5kg`. More make a name, such as `2nd run`.
    """
    if not _LOOKS_NUMERIC.match(cell):
        return is_number(cell)
    return not cell[0].isdigit() or sum(map(str.isalpha, cell[:1000])) <= 2 or is_number(cell)


def read(cell: str, mark: str) -> str | None:
    """Return a tidy cell as a plain decimal or fraction, given the decimal mark; None if it is not one.

    It starts with EITHER_SIGN if the cell does.
    """
    if mark == "." and PLAIN.fullmatch(lower := cell.replace("E", "e")):
        return lower
    start = _SIGN.match(cell)
    assert start is not None
    sign, cell = {"": "", "+": "", "-": "-"}.get(start[1], EITHER_SIGN), cell[start.end() :]
    if not cell or cell[0] not in "0123456789.," or len(cell) > limits.CELL_CHARACTERS:
        return None
    if fraction := _FRACTION.fullmatch(cell):
        return f"{sign}{fraction[1]}/{fraction[2]}"
    if not cell.isascii():
        cell = _RAISED.sub(lambda raised: "^" + raised[0].translate(_SUPERSCRIPTS), cell)
    ending = _ENDING.search(cell + "0" * cell.endswith(","), max(0, len(cell) - _LONGEST_ENDING))
    if not ending or not (digits := _mantissa(mantissa := cell[: ending.start()], mark)):
        return None
    if mark not in mantissa and (ending["apart"] or ending["bracketed"] or (ending["kind"] and not ending["letter"])):
        return None  # 12 E5, 12 (-1) and 1_8 are more likely something else
    if ending["bare"] and not _FORTRAN_MANTISSA.fullmatch(mantissa):
        return None
    written = ending["letter"] or ending["power"] or ending["bracketed"] or ending["bare"]
    if not written and not ending["percent"]:
        return sign + digits
    exponent = int(written or 0) - 2 * bool(ending["percent"])
    return f"{sign}{digits}e{exponent}" if abs(exponent) <= limits.DECIMAL_EXPONENT else None


def _mantissa(text: str, mark: str) -> str | None:
    """Return digits without their grouping, and with a point for the mark."""
    match = _DIGITS[mark].fullmatch(text)
    if not match or (" " in (match["decimals"] or "") and not _are_groups(match["decimals"].split(" "))):
        return None
    return text.replace("," if mark == "." else ".", "").replace(" ", "").replace("'", "").replace(",", ".")


def _are_groups(parts: list[str]) -> bool:
    """Tell decimals that are printed in groups of one size, three at least, of which the last may be short.

    `0.123 45` is more likely two numbers, so only groups of five, the usual size, may be as few as one and a part.
    """
    size = len(parts[0])
    even = all(len(part) == size for part in parts[:-1]) and 0 < len(parts[-1]) <= size
    return even and size >= 3 and (len(parts[1]) == size or size == 5)


def marks(cell: str) -> str:
    """Return the decimal marks under which a tidy cell is a number."""
    return "".join(mark for mark in ".," if read(cell, mark) is not None)


def shifted(text: str, places: int) -> str:
    """Return a plain decimal times a power of ten, with the same digits."""
    mantissa, _, exponent = text.partition("e")
    return f"{mantissa}e{int(exponent or 0) + places}"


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
