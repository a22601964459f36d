"""Close up numbers that are printed with spaces inside, so that no part is taken for a column of its own."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from cgq.errors import InputError, excerpt
from cgq.reader.cell_text import TIMES

_GAPS = re.compile(
    rf"""\ (?: (?<=[0-9.]\ )(?=[EeDd][-+\u2212][0-9])
             | (?<=[0-9]{{4}}\ )(?=E[0-9]{{2}})                           # with fewer digits, E5 may be a label
             | (?<=[0-9]\ )(?=%(?:$|[\s,;|]))
             | (?<=\xb1\ )
             | (?<=[0-9.]\ )(?=[{TIMES}]\ ?10\ ?[*^\xb2\xb3\xb9\u2070-\u207b])
             | (?<=[{TIMES}]\ )(?=10\ ?[*^\xb2\xb3\xb9\u2070-\u207b])
             | (?<=[0-9]{{3}}[ED]\ )(?=[0-9]{{2}}\b) )                       # old Fortran prints no plus""",
    re.VERBOSE,
)
"""The spaces that are inside a number in any file, such as the one in `1.5 E-7`."""
_THIN = "[ \xa0\u2009\u202f]"
_GROUPS = re.compile(
    r"(?<=[0-9])\.(?:"
    + "|".join(
        rf"[0-9]{{{size}}}(?:{_THIN}[0-9]{{{size},{size + 1}}}(?![0-9.]))++(?:{_THIN}[0-9]{{1,{size}}}(?![0-9.]))?"
        for size in (3, 4, 5, 10)
    )
    + ")"
)
"""Decimals in groups of a size that printed tables use. The last group may be short, or have one digit more."""
_BRACKET = r"\( {0,3}([-+\u2212]?) {0,2}([0-9]{1,3})\)"
_SIGNED_BRACKET = re.compile(r"(\S?)( {0,9})\( {0,3}[-+\u2212] {0,2}[0-9]{1,3}\)( {0,9})(-?[0-9]?\.[0-9]|)")
_AFTER = re.compile(rf"(\.[0-9]++) {{0,9}}{_BRACKET}")
_BEFORE = re.compile(rf"{_BRACKET} {{0,9}}([-\u2212]?[0-9]*+\.[0-9]++)")
_LOOSE_SIGN = re.compile(r"(?<!\S)([-+\u2212]) (?=[0-9]*\.[0-9])")


class Spacing(NamedTuple):
    """The habits of one file. Those that are never in doubt, such as PARI's `1.5 E-7`, need no field."""

    groups: bool = False
    """Decimals come in groups: 0.57735 02691."""
    brackets: Literal["after", "before", ""] = ""
    """Where a bracketed power of ten stands: 8.5 (-1), or (-1) 8.5."""
    signs: bool = False
    """A sign may stand apart from its number. In most files a lone dash is a missing value."""

    @property
    def active(self) -> bool:
        return self.groups or bool(self.brackets)

    def close_up(self, line: str) -> str:
        if self.groups:
            line = _GROUPS.sub(lambda match: "".join(match[0].split()), line)
        if self.brackets == "after":
            line = _AFTER.sub(r"\1e\2\3", line)
        elif self.brackets == "before":
            line = _BEFORE.sub(r"\3e\1\2", line)
        if self.signs:
            line = _LOOSE_SIGN.sub(r"\1", line)
        return _GAPS.sub("", line)


def find_spacing(sample: Sequence[str], label: str, published: bool, groups: bool) -> tuple[Spacing, str]:
    """Return a file's habits, and the first cells that may or may not be one number in groups.

    Unless `groups`, the user has said that spaces part the cells.
    """
    decimals = [line for line in sample if re.search(r"[0-9]\.[0-9]", line)]
    grouped = [match[0] for line in decimals if groups and (match := _GROUPS.search(line))]
    common = bool(grouped) and 2 * len(grouped) >= len(decimals)
    # No column of whole numbers has leading zeros, and two beside five decimals seldom have five digits each.
    plain = any(re.search(r"\s0[0-9]|\s[0-9]{5}\s[0-9]{5}", text) for text in grouped)
    spacing = Spacing(common and (published or plain), _bracket_side(decimals, label), published)
    return spacing, grouped[0] if common and not published else ""


def _bracket_side(lines: Sequence[str], label: str) -> Literal["after", "before", ""]:
    """Tell which number a bracketed exponent belongs to: the only one beside it, or else the nearer."""
    sure, likely, example = set[str](), set[str](), ""
    for line in (line for line in lines if "(" in line):
        for left, left_gap, right_gap, right in _SIGNED_BRACKET.findall(line):
            if left.isdigit() and right:
                example = example or line
                if len(left_gap) != len(right_gap):
                    likely.add("after" if len(left_gap) < len(right_gap) else "before")
            elif left.isdigit() or right:
                sure.add("before" if right else "after")
    sides = sure or likely
    if len(sides) > 1 or (example and not sides):
        raise InputError(
            f"{label}: a bracketed exponent could belong to the number before it or after it"
            f"{example and f', as in {excerpt(example.strip())}'}.\nPart the columns with commas or tabs."
        )
    return "after" if "after" in sides else "before" if sides else ""
