"""What every public function does around its work: parameters, the wording of errors, and warnings."""

import re
import warnings
from collections.abc import Callable, Collection, Mapping
from functools import wraps
from typing import Any

from cgq.api import misplaced
from cgq.errors import CgqError, CgqWarning, InputError
from cgq.options import ANYTHING, Option, ValueType, flag
from cgq.tables import precedence

_VALUE = r"(?:'[^']*'|[-+]?\d[\w./,]*\d|[-+]?\d|-?inf|[A-Z]+\b|[a-z][a-z-]*)"
_FLAG = re.compile(
    r"(?<!\w)'[^'\n]*'(?!\w)|^  .*|cgq \w+ -.*|pip install.*"  # a quotation or a command, which stays as it is
    rf"|(?<![^\s(])(?P<flag>--[A-Za-z][\w-]*|-n\b)(?P<values>(?: {_VALUE}){{0,2}})",
    re.MULTILINE,
)


def public[**P, T](declared: Callable[[], Mapping[str, Option]]) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Decorate a function whose options are its own arguments and those `declared`.

    A parameter of the user's own formula takes a keyword before an option newer than 0.1.0 does. A refusal names
    keywords in place of flags, and the result's warnings are issued at the caller's line.
    """

    def decorate(function: Callable[..., T]) -> Callable[..., T]:
        code = function.__code__
        arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        released = precedence.released_keywords(function.__name__)

        @wraps(function)
        def call(*values: Any, **options: Any) -> T:
            known, positional = declared(), dict(zip(arguments[: code.co_argcount], values))
            given = (name for name, value in options.items() if value is not None and name not in released)
            newer = [name for name in given if name in known or name in arguments]
            try:
                if not newer or len(positional) < len(values) or set(positional) & set(options):
                    result = function(*values, **options)
                else:
                    result = function(**precedence.sort_out(positional | options, newer))
            except CgqError as error:
                message = str(error)
                if isinstance(error, InputError):
                    message = misplaced.explained(message, options, function.__name__, "cgq.{}")
                error.args = (in_keywords(message, known, {*arguments, *options}),)
                raise
            for message in getattr(result, "warnings", ()):
                warnings.warn(message, CgqWarning, stacklevel=2)
            return result

        return call

    return decorate


def in_keywords(message: str, declared: Mapping[str, Option], keywords: Collection[str] = ()) -> str:
    """Reword a message for Python: `--support LO HI` becomes `support=(LO, HI)`.

    A flag that is neither declared nor among the `keywords` is a parameter of the weight.
    """
    names = {flag(name): name for name in (*keywords, *declared)}

    def reword(match: re.Match[str]) -> str:
        if match["flag"] is None:
            return match[0]
        name = names.get(match["flag"], match["flag"][2:].replace("-", "_"))
        if name == "parameters":
            return "parameters" + match["values"]
        kind = declared[name].type if name in declared else ANYTHING
        words = re.findall(_VALUE, match["values"])
        taken = [] if kind.python_type is bool else words[: kind.arity]
        if len(taken) < kind.arity or not all(_is_value(word, kind) for word in taken):
            return name + "=True" * (kind.python_type is bool) + match["values"]
        literals = list(map(_literal, taken))
        value = f"({', '.join(literals)})" if kind.arity > 1 else literals[0]
        listed = kind.depth and kind.arity == 1 and ("," in value or name == "breaks")
        return " ".join((f"{name}={f'[{value}]' if listed else value}", *words[len(taken) :]))

    message = re.sub(r"--param (\w+)=(\w+)", r"parameters={'\1': \2}", message)
    return _FLAG.sub(reword, message)


def _is_value(word: str, kind: ValueType) -> bool:
    """Tell a flag's value from the next word of the sentence."""
    return word in kind.choices or word in kind.spellings or word.endswith("inf") or not word[0].islower()


def _literal(word: str) -> str:
    is_text = word[0] != "'" and (word[0].islower() or word.endswith("inf") or "/" in word)
    return repr(word) if is_text else word
