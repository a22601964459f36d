"""Make source code plain: drop its comments, join its continued lines, and respell its numbers.

Nothing is run, and no language is told from another: their ways of writing a list of numbers hardly clash.
"""

import re

from gmpy2 import mpq

from cgq.reader import cell_text

JOIN = "\r"
"""Stands for a line end that does not end the statement, so that lines can still be counted."""

_COMMENT = re.compile(
    r"""(?P<kept>"[^"\n]{0,999}"|'[^'\s]{0,999}'|^%[0-9]+(?=\ =))
      | /\*(?s:.*?)(?:\*/|\Z) | \(\*\ (?s:.*?)(?:\*\)|\Z)
      | (?<![^\s,;&\[{(])(?:[#%!]|//|```).*""",
    re.VERBOSE | re.MULTILINE,
)
_OUT_OF_RANGE = re.compile(
    r"^ +\S+(?: \* 2\^-200(?=,?  #))?(?<!,)(,?(?: &| \])?)  (?:[#%!]|//) (\S+)(?: (?:under|over)flows|(?<=e-3..))$",
    re.MULTILINE,
)
"""Where a type cannot hold a value, cgq's own source code has the true one in a comment, which is read instead."""
_FIXED_FORM = re.compile(r"^ {5}[&$]|^ {6,}+data[ (]++[a-z]", re.IGNORECASE | re.MULTILINE)
_CONTINUATION = re.compile(r"&[ \t]*+\n(?:\s*+&)?|\\[ \t]*+\n")
_BROKEN_NUMBER = re.compile(r"(?<=[0-9.])\\\n\n?[ >]*+(?=[0-9.`*])")
"""Mathematica and Maple break a long number over lines with a backslash."""
_TYPE = r"(?:[\w:.]{0,30}?(?i:float|mpfr?|decimal|double|dble|real|big|int)\w{0,9}|static_cast<[\w ]{1,30}>|T)"
_WRAPPED = re.compile(
    rf"""(?<![\w.:]){_TYPE}(?:\(\ ?["']?([-+]?[0-9.][-+\w.]*+)["']?
        (?:[,;]\ ?(?:precision|kind)\ ?=\ ?\w+)?\ ?\)(?!\ *+(?:::|,\ ?(?i:param|dimen)))
      | "([-+]?[0-9.][-+\w.]*+)")""",
    re.VERBOSE,
)
"""One number inside a conversion, such as `mpf("0.5")` or `real(0.5, kind=dp)`."""
_RATIONAL = re.compile(r"\b(?:Fraction|Rational|mpq)[(\[](-?[0-9]++), ?([0-9]++)[)\]]")
_SUFFIX = re.compile(r"(?<=[0-9.])(?:[fFlLqQ]|_?f(?:64|32)(?<=_f..))$")
_SINGLE = re.compile(r"(?<=[0-9.])f(?=-?[0-9]+$)")
"""Julia writes the exponent of a single-precision number with f."""
_HEXADECIMAL = re.compile(r"[-+]?0x[0-9a-f]{1,16}(?:\.[0-9a-f]{0,16})?p[-+]?[0-9]{1,4}", re.IGNORECASE)


def plain_source(text: str) -> tuple[str, list[str]]:
    """Return code with only what bears on its numbers, and the comments that it had."""
    text = _BROKEN_NUMBER.sub("", _OUT_OF_RANGE.sub(r" \2\1", text))
    if _FIXED_FORM.search(text):
        text = re.sub(r"^[cC*](?![\w ]{0,30}=).*", "", text, flags=re.MULTILINE)
        text = re.sub(r"\n {5}(?: ?[#&*$]|[+1-9a-zA-Z](?=[ a-zA-Z]|-?[0-9]\.))", JOIN, text)
    comments = []

    def dropped(match: re.Match[str]) -> str:
        if match["kept"]:
            return match[0] if match[0][0] != "%" else ""
        if not text[max(0, match.start() - 80) : match.start()].rpartition("\n")[2].strip():
            comments.append(match[0])
        return " " + JOIN * match[0].count("\n")

    text = _CONTINUATION.sub(lambda match: JOIN * match[0].count("\n"), _COMMENT.sub(dropped, text))
    text = _WRAPPED.sub(lambda match: match[1] or match[2], _RATIONAL.sub(r"\1/\2", text))
    return text, comments


def literal(item: str) -> str:
    """Return an array's element as a cell: a number, a quotient of two, or else the text as it stands."""
    item = cell_text.tidy(item).strip('"')
    if cell_text.PLAIN.fullmatch(item):
        return item
    item = " ".join(item.split())
    if _HEXADECIMAL.fullmatch(item):
        try:
            return repr(float.fromhex(item))
        except OverflowError:
            return item
    top, slash, bottom = item.replace("//", "/").partition("/")
    parts = [_decimal(part.strip()) for part in ((top, bottom) if slash else (top,))]
    if not slash:
        return parts[0] or ("a lone " + item if item in ("-", ".") else item)
    if parts[0] and parts[1] and cell_text.exact(parts[1]):
        return str(mpq(cell_text.exact(parts[0]) / cell_text.exact(parts[1])))
    return item


def _decimal(text: str) -> str | None:
    number = cell_text.read(_SINGLE.sub("e", _SUFFIX.sub("", text)), ".")
    return (
        number
        if number and not text.endswith("%") and number[0] != cell_text.EITHER_SIGN and "/" not in number
        else None
    )
