"""Options, each declared once.

An option is an attribute of a request, declared with `option`. The flag, its help, the Python keyword, the key of a
sweep file, the check of its value and the command line that a result records all follow from that one line.
"""

import operator
import os
import re
import shlex
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple, Self

from cgq.errors import InputError, check_choice, excerpt
from cgq.formula.values import typed
from cgq.reader.documents import Document
from cgq.sequences import is_masked, is_sequence, items_of

SECTIONS = SOURCE, DETAILS, READING, CHANGES, WHAT, DIGITS, LADDER, OUTPUT, MESSAGES = (
    "The weight",
    "Details of the weight",
    "Reading a data file",
    "Changes to the weight, in this order",
    "What to compute",
    "Digits and proof",
    "Method and precision (seldom needed)",
    "Output",
    "Messages and diagnostics",
)
"""The headings of --help-all, in the order in which a command line is written."""
_PLAIN_NUMBERS = re.compile(r"[-+]?\.?\d[\d./eE+-]*(\s+[-+]?\.?\d[\d./eE+-]*)+")


def _as_given(name: str, value: Any) -> Any:
    return value


def _one_word(value: Any) -> list[str]:
    if isinstance(value, Document):
        return [value.name]
    return ["<Python function>" if callable(value) else typed(value)]


class ValueType(NamedTuple):
    """A sort of value that options take."""

    check: Callable[[str, Any], Any] = _as_given
    """Takes the option's name and a value from Python or a sweep file. Returns its standard form, or raises."""
    words: Callable[[Any], list[str]] = _one_word
    """Writes a value for a command line."""
    python_type: type = str
    """What the command line's word is read as: str, int, bool for a switch, or os.PathLike for a file."""
    choices: Collection[str] = ()
    spellings: Collection[str] = ()
    """Words that it takes beside other values."""
    arity: int = 1
    """How many words follow the flag."""
    repeats: bool = False
    """The flag may be given several times, and the value is a tuple."""
    depth: int = 0
    """1 if one value is itself a list, 2 if a list of rows. In a sweep file, a deeper list multiplies out."""
    is_formula: bool = False
    """The value is a formula that may have parameters of the user's."""


class Option(NamedTuple):
    type: ValueType
    metavar: str | None
    help: str
    section: str = WHAT
    default: Any = None
    common: bool = False
    """Most people need it, so that --help shows it."""
    commands: Collection[str] = ()
    """The commands that have it, if not all that take its request."""
    sources: Collection[str] = ()
    """The sources of a weight that it goes with, if not all."""
    recorded: bool = True
    """It changes the result, and so belongs in the result's command line and in a sweep."""

    def is_set(self, value: Any) -> bool:
        """Tell whether a value differs from the default. It may be an array, which has no plain equality."""
        return not (value is self.default or (isinstance(value, (str, tuple)) and value == self.default))


def option(type: ValueType, metavar: str | None, help: str, section: str = WHAT, **facts: Any) -> Any:
    """Declare an attribute of some Settings. `facts` are further fields of Option."""
    return Option(type, metavar, help, section, **facts)


class Settings:
    """The immutable values of the options that a subclass declares. None stands for an option's default.

    This is no dataclass, because making one compiles code, and those of the options took a tenth of a small run.
    """

    def __init__(self, **given: Any) -> None:
        """Raises InputError for a value that is not of its option's type."""
        declared, values = options_of(type(self)), vars(self)
        values.update({name: own.default for name, own in declared.items()})
        for name, value in given.items():
            if value is not None and declared[name].is_set(value):
                values[name] = declared[name].type.check(name, value)
        self._complete()

    def _complete(self) -> None:
        """Refuse values that do not go together, and put those that depend on others into `vars(self)`."""

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable: use changed({name}=...)")

    def changed(self, **changes: Any) -> Self:
        return type(self)(**vars(self) | changes)

    def command_line(self, words: Iterable[str], as_flag: Callable[[str], bool]) -> str:
        """Return the command line that asks for the same, after some first words.

        `as_flag` tells whether a parameter may be written --NAME VALUE, and need not be --param NAME=VALUE.
        """
        line = ["cgq", *words]
        for name, declared in options_of(type(self)).items():
            if (value := getattr(self, name)) is declared.default:
                continue
            if name == "parameters":
                for key, number in value.items():
                    line += [f"--{key}", typed(number)] if as_flag(key) else ["--param", f"{key}={typed(number)}"]
            elif declared.recorded and declared.is_set(value):
                for item in value if declared.type.repeats and declared.type.words is _one_word else [value]:
                    line += [flag(name), *declared.type.words(item)]
        return shlex.join(line)


def options_of(settings: type, *commands: str) -> Mapping[str, Option]:
    """Return the options of some Settings by name, in the order of SECTIONS; if commands are named, only theirs."""
    return _options_of(settings, commands)


@cache
def _options_of(settings: Any, commands: tuple[str, ...]) -> Mapping[str, Option]:
    attributes = {name: value for base in settings.__mro__[::-1] for name, value in vars(base).items()}
    found = [(name, value) for name, value in attributes.items() if isinstance(value, Option)]
    found.sort(key=lambda item: SECTIONS.index(item[1].section))
    return {name: o for name, o in found if not (commands and o.commands) or set(commands) & set(o.commands)}


def flag(name: str) -> str:
    """Return the command-line flag of an option."""
    return {"n": "-n", "breaks": "--break", "parameters": "--param"}.get(name, "--" + name.replace("_", "-"))


def several(value: Any) -> tuple[Any, ...]:
    """Return the items of a sequence, or a single value as the one item."""
    if value is None:
        return ()
    return tuple(value) if is_sequence(value) and not isinstance(value, Document) else (value,)


def whole(option: str, value: Any, least: int, most: int) -> int:
    """Return a whole number within its limits. `option` names it in a refusal."""
    number = None
    if not isinstance(value, bool) and not is_masked(value):
        with suppress(TypeError):
            number = operator.index(value)
    if number is None:
        raise InputError(f"{option} must be a whole number, not {excerpt(typed(value))}.")
    if not least <= number <= most:
        raise InputError(f"{option} must be from {least} to the limit of {most:,}, not {typed(number)[:30]}.")
    return number


def listed(value: Any, flag: str) -> tuple[str, ...]:
    """Return the items of a sequence, or of a text with commas between them. A formula keeps its own commas."""
    if not isinstance(value, str):
        return tuple(map(typed, items_of(value, flag)))
    text = value.strip()
    text = text[1:-1].strip() if text[:1] + text[-1:] == "[]" else text
    if _PLAIN_NUMBERS.fullmatch(text):
        return tuple(text.split())
    items, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == "," and not depth:
            items.append("")
        else:
            items[-1] += character
    return tuple(item.strip() for item in items)


def with_commas(items: Iterable[Any]) -> list[str]:
    return [",".join(map(typed, items))]


def _instance(kind: type, noun: str) -> Callable[[str, Any], Any]:
    def check(name: str, value: Any) -> Any:
        if not isinstance(value, kind):
            raise InputError(f"{name} must be {noun}.")
        return value

    return check


def _formula(name: str, value: Any) -> str:
    if callable(value):
        raise InputError(f"{name} takes a formula, not a function.\nWrite it as text, such as 'exp(x)'.")
    return typed(value)


def _data_words(value: Any) -> list[str]:
    return _one_word(value) if isinstance(value, (str, os.PathLike, Document)) else ["<Python data>"]


def _values(name: str, value: Any) -> tuple[Any, ...]:
    """The order of these does not matter, so a set will do."""
    return items_of(list(value) if isinstance(value, (set, frozenset)) else value, flag(name))


def _ends(name: str, value: Any) -> tuple[Any, ...]:
    if len(ends := items_of(value, flag(name))) != 2:
        raise InputError(f"{name} must have two ends, the lower first.")
    return ends


def _folders(name: str, value: Any) -> tuple[Any, ...]:
    if not all(isinstance(folder, (str, os.PathLike, Mapping)) for folder in several(value)):
        raise InputError(f"{name} must be a path, or a list of paths.")
    return several(value)


def _parameters(name: str, value: Any) -> dict[str, Any]:
    mapping = _instance(Mapping, "a mapping from names to values")(name, value)
    return {str(key): number for key, number in mapping.items()}


ANYTHING = ValueType()
"""A value that is checked where it is used: a number or a constant formula, a column's name, a weight."""
SEVERAL = ValueType(_values, repeats=True, depth=1)
TEXT = ValueType(_instance(str, "text"))
SWITCH = ValueType(_instance(bool, "true or false"), lambda _: [], bool)
FORMULA = ValueType(_formula, is_formula=True)
FUNCTION = ValueType(lambda _, value: value if callable(value) else typed(value), is_formula=True)
"""A formula, or in Python a function."""
FILE = ValueType(words=_data_words, python_type=os.PathLike)
"""A file; or in Python, for an input, the data themselves."""
FOLDERS = ValueType(_folders, python_type=os.PathLike, repeats=True, depth=1)
ENDS = ValueType(_ends, lambda ends: list(map(typed, ends)), arity=2, depth=1)
PARAMETERS = ValueType(_parameters, repeats=True)


def integer(least: int, most: int) -> ValueType:
    return ValueType(lambda name, value: whole(flag(name), value, least, most), python_type=int)


def sizes(most: int) -> ValueType:
    """One size or several: whole numbers, or a text with commas between them."""

    def check(name: str, value: Any) -> tuple[int, ...]:
        if isinstance(value, str):
            value = [int(item) if re.fullmatch(r"\s*[-+]?[0-9]{1,30}\s*", item) else item for item in value.split(",")]
        if not (found := tuple(whole(flag(name), item, 1, most) for item in items_of(value, flag(name)))):
            raise InputError(f"{flag(name)} is empty.")
        return found

    return ValueType(check, with_commas, depth=1)


def one_of(choices: Collection[str]) -> ValueType:
    def check(name: str, value: Any) -> Any:
        check_choice(flag(name), TEXT.check(name, value), choices)
        return value

    return ValueType(check, choices=choices)


def some_of(choices: Collection[str]) -> ValueType:
    """Any of the choices: a sequence, or a text with commas between them."""

    def check(name: str, value: Any) -> tuple[str, ...]:
        parts = (part.strip() for item in several(value) for part in str(item).split(","))
        return tuple(dict.fromkeys(one_of(choices).check(name, part) for part in parts))

    return ValueType(check, with_commas, spellings=choices, repeats=True, depth=1)
