"""A formula from numpy, MATLAB, Mathematica, R, Julia or LaTeX, rewritten in this language.

The result is only ever shown as a hint. Where a notation has two readings there is none: a hint that
leads to another function is worse than no hint.
"""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress

from cgq.formula.functions import CONSTANTS, FUNCTIONS
from cgq.formula.parser import KEYWORDS, ParseError, parse
from cgq.formula.tree import free_names

_LONGEST = 400
"""A longer formula would not be read as a hint, and some patterns here take quadratic time."""
_NAME = r"(?<![\w.])[^\W\d]\w*"
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[^\W\d]\w*|\*\*|\s+|.")
_DECLARATION = re.compile(
    r"\s*(?:lambda\s+(\w+)\s*:|(?:@|function|\\)\s*\((\w+)\)|(\w+)\s*[-=]>|\w+\((\w+)\)\s*=(?!=)|[fgy]\s*=(?!=))"
)
"""What declares a function, and perhaps its variable."""
_MODULES = "np|numpy|jnp|torch|math|Math|cmath|mp|mpmath|gmpy2|sp|sympy|scipy|special|stats"
_REPLACEMENTS = (
    (rf"\b(?:(?:{_MODULES})\.)+|\bstd::|\$|\\left|\\right|\\,|;\s*$", ""),
    *((rf"\bnorm\.{theirs}\b", ours) for theirs, ours in (("pdf", "dnorm"), ("cdf", "pnorm"), ("ppf", "qnorm"))),
    (r"(?<![0-9])\.(?=[*/^(]|[-+<>]\s)|\.(?=[*/^])", ""),
    (r"\\cdot|\\times", "*"),
    (r"\\frac\s*(?=\{)", "frac"),
    (r"(?<=frac)(\{(?:[^{}]|\{[^{}]*\})*)\}\{", r"\1,"),
    (r"(?<=\w)\\|(?<=\w)(?=\u03c0)", " "),
    (r"\\", ""),
    ("\u03c0", "pi"),
    ("\u221a(?=[({])", "sqrt"),
    ("\u00b2", "^2"),
    ("\u00b3", "^3"),
    (r"(?<![\w.)])(\d+|[^\W\d]\w*)!(?!=|!)|(?<![\w)])\(([^()]*)\)!(?!=|!)", r"factorial(\1\2)"),
    (r"~=|<>", "!="),
    (r"\s*&&?\s*", " and "),
    (r"\s*\|\|\s*", " or "),
    (r"^([^|]*)\|([^|]+)\|([^|]*)$", r"\1abs(\2)\3"),
    (r"\bEllipticK\[", "ellipk["),  # in round brackets these are Maple's, of the modulus
    (r"\bEllipticE\[", "ellipe["),
    (r"[\[{]", "("),
    (r"[\]}]", ")"),
)
_SYNONYMS = (
    *("abs fabs", "pow power", "max maximum pmax", "min minimum pmin", "sign sgn", "ceil ceiling"),
    *("gamma tgamma", "lgamma gammaln loggamma", "digamma psi", "binomial choose", "eint expi", "e1 exp1"),
    *("dnorm normpdf", "pnorm ndtr normcdf", "qnorm ndtri norminv", "plogis expit", "ai airyai"),
    *("hyp1f1 hypergeometric1f1", "hyp2f1 hypergeometric2f1", "lambertw productlog"),
)
"""A function, then what others call it."""
_NAMES = {
    **{f"arc{name[1:]}": name for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh", "atan2")},
    **{f"{kind}v": f"bessel{kind}" for kind in "ijky"},
    **{theirs: ours for ours, *synonyms in map(str.split, _SYNONYMS) for theirs in synonyms},
}
_CONSTANTS = {"Pi": "pi", "PI": "pi", "M_PI": "pi", "E": "e", "Inf": "inf", "Infinity": "inf", "infty": "inf"}
_NO_HINT = re.compile(
    "|".join(
        (
            r"\bLOG\b",  # to base 10 in a spreadsheet, and e in Fortran
            r"\bATAN2\b",  # a spreadsheet puts x first, and Fortran y
            r"(?<!special\.)\bbetainc\b",  # scipy, mpmath and MATLAB each have their own
            r"\b(?:sp|sympy)\.[jy]n\b",  # sympy's are spherical
            r"\bstats\.(?!norm\.)",  # stats.gamma(2) is a law, not the function
            r"\b(?:np|numpy|jnp|torch)\.(?:max|min)\b",  # the second argument is an axis
            r"\.\^\s*[\w.]+\s*\.?\^",  # MATLAB's powers group to the left
            "[\u00b2\u00b3][\u00b2\u00b3^\\d]",  # one exponent of several digits
            r"\\sqrt\s*\[|\\frac(?!\s*\{)|\bx\[",  # another root, a fraction without braces, an element of an array
        )
    )
)
"""Notations that would be translated into some other formula than they mean."""
_CALLS = {
    **dict.fromkeys(("where", "ifelse", "If", "IF"), "({1} if {0} else {2})"),
    **{f"{kind}{order}": f"bessel{kind}({order}, {{0}})" for kind in "ik" for order in "01"},
    # R and spreadsheets put the order last.
    **{f"{stem}{kind.upper()}": f"bessel{kind}({{1}}, {{0}})" for stem in ("bessel", "BESSEL") for kind in "ijky"},
    "frac": "(({0})/({1}))",
    "square": "(({0})^2)",
    "gammaincc": "(gamma_inc({0}, {1})/gamma({0}))",
    **dict.fromkeys(("betaln", "lbeta"), "log(beta({0}, {1}))"),
    **dict.fromkeys(("logit", "qlogis"), "log(({0})/(1 - ({0})))"),
    "log_ndtr": "log(pnorm({0}))",
}
"""Calls that are written otherwise here."""
_MEANINGS = {
    "gammainc": (
        "scipy's gammainc(a, x) and MATLAB's gammainc(x, a) are pgamma(x, a) here; "
        "mpmath's gammainc(a, x) is gamma_inc(a, x)."
    ),
    "expint": "MATLAB's and Julia's expint(x) is e1(x) here; C++'s, which is Ei, is eint(x).",
    "dgamma": "R's dgamma(x, a) is x^(a-1) * exp(-x) / gamma(a) here.",
}
"""Names that look like those of other functions here, or mean different functions in different languages."""
_LATEX = frozenset({"frac", "cdot", "times", "left", "right", "infty", "pi"}) | {
    *("alpha", "delta", "epsilon", "eta", "theta", "kappa", "lambda", "mu", "nu", "xi", "rho", "sigma", "tau"),
    *("phi", "chi", "omega"),
}
"""The commands that can be translated, besides the functions."""
_SHORTEST_TYPO = 4
"""A shorter name, such as li or int, is one letter away from too many functions."""
_USUAL_VARIABLES = {"x": ("t", "u", "y", "z", "r", "s", "w", "X", "theta"), "r": tuple("nkjimx"), "k": tuple("njir")}
_GREEK = frozenset({"beta", "gamma", "zeta"})
"""Functions whose names also serve for parameters."""


def translated(text: str, names: Collection[str], check: Callable[[str, Collection[str]], object]) -> str | None:
    """Return what a formula in another notation means, if that differs, and `check` raises no ValueError for it.

    `names` are those that it may read, the variable first. Others may stay, as parameters yet to be given.
    """
    if len(text) > _LONGEST or _NO_HINT.search(text):
        return None
    if not {word.lower() for word in re.findall(r"\\([a-zA-Z]+)", text)} <= {*_LATEX, *FUNCTIONS, *_NAMES}:
        return None
    result, declared = " ".join(text.split()), None
    if head := _DECLARATION.match(result):
        result, declared = result[head.end() :], next(filter(None, head.groups()), None)
    for pattern, replacement in _REPLACEMENTS:
        result = re.sub(pattern, replacement, result)
    with suppress(ParseError, ValueError):
        result = re.sub(_NAME + r"(\s*\()?", lambda match: _renamed(match[0], names), _with_our_calls(result))
        result = "".join(_with_products(result.strip(), {*names, *CONSTANTS, *_usual(names), declared}))
        result = _in_variable(result, names, declared)
        unknown = set(free_names(parse(result))) - set(names) if _usual(names) else set()
        if result != " ".join(text.split()) and result.isprintable() and not unknown & FUNCTIONS.keys() - _GREEK:
            check(result, [*names, *unknown])
            return result
    return None


def function_hint(name: str) -> str:
    """Return advice on an unknown function. A name that is merely like one of cgq's is mostly another function's."""
    if name.lower() in _MEANINGS:
        return f" {_MEANINGS[name.lower()]}"
    if name.lower() in _NAMES:  # the whole formula is translated instead
        return ""
    meant = [known for known in FUNCTIONS if _is_typo(name.lower(), known)] if len(name) >= _SHORTEST_TYPO else []
    return f" Did you mean {' or '.join(meant)}?" if meant else ""


def _is_typo(typed: str, known: str) -> bool:
    """Tell whether one letter was left out or swapped with the next; or, inside the word, doubled or mistyped.

    Any other change of one letter makes erfi of erf, qt of pt, or hyp0f1 of hyp1f1.
    """
    slips = set[str]()
    for i, letter in enumerate(known):
        before, after = known[:i], known[i + 1 :]
        slips |= {before + after, before + after[:1] + letter + after[1:]}
        if before and after and letter.isalpha():
            slips |= {before + 2 * letter + after, before + typed[i : i + 1] + after}
    return typed in slips and typed != known


def _renamed(word: str, names: Collection[str]) -> str:
    """Return a name, or a function's name and its bracket, as they are spelled here."""
    name = word.rstrip("( ")
    if name in names:
        return word
    ours = _NAMES.get(name.lower(), name.lower())
    return f"{ours}(" if name != word and ours in FUNCTIONS else word.replace(name, _CONSTANTS.get(name, name))


def _with_our_calls(text: str) -> str:
    """Rewrite each call in _CALLS, the last first. Raises ValueError if its arguments do not fit."""
    for call in reversed(list(re.finditer(rf"(?<![\w.])({'|'.join(_CALLS)})\(", text))):
        arguments, start, depth = [], call.end(), 0
        for index in range(start, len(text)):
            depth += (text[index] == "(") - (text[index] == ")")
            if depth < 0 or (depth == 0 and text[index] == ","):
                arguments.append(text[start:index].strip())
                start = index + 1
            if depth < 0:
                break
        if depth >= 0 or len(arguments) != len(set(re.findall(r"\{\d", template := _CALLS[call[1]]))):
            raise ValueError
        text = text[: call.start()] + template.format(*arguments) + text[start:]
    return text


def _with_products(text: str, values: Collection[str | None]) -> Iterator[str]:
    """Yield the tokens, with * between neighbours. Raises ValueError for 1/2x, e^2x and 1d-3, as ambiguous."""
    before, last, space = "", "", ""
    for token in _TOKEN.findall(text):
        if token.isspace():
            space = token
            continue
        ends, begins = (_is_operand(word) or word == bracket for word, bracket in ((last, ")"), (token, "(")))
        if ends and begins and not (token == "(" and last.isidentifier() and (last not in values or last in FUNCTIONS)):
            glued = not space and last != ")" and token != "(" and token not in values and token not in FUNCTIONS
            if glued or (before in ("/", "^", "**") and not space) or (token[0].isdigit() and last[0].isdigit()):
                raise ValueError
            space = "*"
        yield space + token
        before, last, space = last, token, ""


def _is_operand(token: str) -> bool:
    return token not in KEYWORDS and (token.isidentifier() or token.lstrip(".")[:1].isdigit())


def _usual(names: Collection[str]) -> tuple[str, ...]:
    """Return what others may call a formula's variable; nothing, if it has none."""
    return _USUAL_VARIABLES.get(next(iter(names), ""), ())


def _in_variable(text: str, names: Collection[str], declared: str | None) -> str:
    """Rename the variable, if the formula lacks its own and has one name that may be meant for it."""
    variable, used = next(iter(names), ""), free_names(parse(text))
    if not _usual(names) or variable in used:
        return text
    meant = [declared] if declared else [name for name in _usual(names) if name not in names]
    meant = [name for name in meant if name in used]
    return re.sub(rf"(?<![\w.]){meant[0]}\b", variable, text) if len(meant) == 1 else text
