"""A result as source code that compiles or loads as it stands."""

import re
import shlex
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import lru_cache, partial
from typing import NamedTuple

from cgq.engine.rounding import DIGITS_BEYOND_DOUBLES, Rounder
from cgq.errors import InputError
from cgq.grids.grid_result import Grid
from cgq.output import latex
from cgq.output.json_format import INDEX_COLUMNS, plural
from cgq.output.text import printable
from cgq.tables.polynomial_table import Polynomials
from cgq.tables.results import Result, Rule
from cgq.version import __version__


class Type(NamedTuple):
    """A floating-point type of the target language."""

    name: str
    digits: int | None
    """The decimal digits that it always keeps, as C's DBL_DIG counts them; or None for any number."""
    smallest: Decimal
    largest: Decimal
    caveat: str = ""
    """Where it keeps fewer."""


class Value(NamedTuple):
    text: str
    """A plain literal with a point or an exponent; `inf` or `-inf` if it overflows."""
    remark: str = ""


class Module(NamedTuple):
    """What a language writes."""

    name: str
    type: Type
    arrays: dict[str, list[Value]]
    size: int
    bits: int


DOUBLE = Type("double", 15, Decimal("4.95e-324"), Decimal("1.7976931348623158e308"))
_REAL64 = DOUBLE._replace(name="real64", smallest=Decimal("2.2250738585072014e-308"))  # compilers warn of subnormals
_REAL128 = Type("real128", 33, Decimal("3.37e-4932"), Decimal("1.189e4932"))
_LONG_DOUBLE = _REAL128._replace(
    name="long double",
    digits=18,
    caveat=" on x86, and only 15, within the range of a double, with MSVC or on Apple silicon",
)
_UNBOUNDED = Type("BigFloat", None, Decimal(0), Decimal("inf"))
_MOST_FIGURES = 60
"""More than any fixed type holds, and few enough for Fortran's 132 columns."""
_REMEMBERED = 1 << 16
"""A grid's column repeats a few values many times."""
_LAYOUT = "Counting from 0, entry k (k + 1) / 2 + j is the coefficient of x^j in p_k."
_FORTRAN_CHUNK = 250
"""A statement may have 255 continuation lines."""
_GFORTRAN_ELEMENTS = 65_535
"""gfortran's default limit on an array constructor."""


def _lines(
    values: list[Value],
    literal: Callable[[str], str],
    comment: str,
    separator: str = ",",
    last: str | None = None,
) -> Iterator[str]:
    for index, (text, remark) in enumerate(values, 1):
        end = last if last is not None and index == len(values) else separator
        yield f"    {literal(text)}{end}" + (f"  {comment} {remark}" if remark else "")


def _c(module: Module) -> Iterator[str]:
    suffix = "L" * (module.type is _LONG_DOUBLE)
    if any("inf" in value.text for values in module.arrays.values() for value in values):
        yield "#include <math.h>\n"
    yield f"enum {{ {module.name}_n = {module.size} }};"
    for name, values in module.arrays.items():
        yield f"\nstatic const {module.type.name} {name}[{module.size}] = {{"
        yield from _lines(
            values, lambda text: text.replace("inf", "INFINITY") if "inf" in text else text + suffix, "//"
        )
        yield "};"


def _fortran(module: Module) -> Iterator[str]:
    kind = module.type.name

    def array(
        attributes: str, name: str, items: list[Value], literal: Callable[[str], str], size: int
    ) -> Iterator[str]:
        yield f"\n  real({kind}), {attributes} :: {name}({size}) = [ &"
        yield from _lines(items, literal, "!", ", &", " ]")

    yield f"module {module.name}_table\n  use, intrinsic :: iso_fortran_env, only: {kind}\n  implicit none\n"
    yield f"  integer, parameter :: {module.name}_n = {module.size}"
    for name, values in module.arrays.items():
        if any("inf" in value.text for value in values):
            raise InputError(
                f"a value overflows Fortran's {kind}, which has no literal for infinity.\n"
                "Use --normalize, or --digits 20 for real128."
            )
        items, sizes, named = values, [1] * len(values), 0
        literal: Callable[[str], str] = f"{{}}_{kind}".format
        while len(items) > _FORTRAN_CHUNK:  # name the chunks, and list the names in their place
            chunks = [slice(start, start + _FORTRAN_CHUNK) for start in range(0, len(items), _FORTRAN_CHUNK)]
            parts = [Value(f"{name}_{named + index}") for index in range(len(chunks))]
            for part, chunk in zip(parts, chunks):
                yield from array("parameter, private", part.text, items[chunk], literal, sum(sizes[chunk]))
            items, sizes, named, literal = parts, [sum(sizes[chunk]) for chunk in chunks], named + len(parts), str
        yield from array("parameter", name, items, literal, module.size)
    yield f"end module {module.name}_table"


def _python(module: Module) -> Iterator[str]:
    for name, values in module.arrays.items():
        yield f"{name} = ["
        yield from _lines(values, lambda text: f'float("{text}")' if "inf" in text else text, "#")
        yield "]\n"


def _r(module: Module) -> Iterator[str]:
    def literal(text: str) -> str:
        value = float(text)
        if 0 < abs(value) < 2.0**-1000:  # R misreads subnormal literals
            return f"{(value * 2.0**200).hex()} * 2^-200"
        return text.replace("inf", "Inf") if "inf" in text else value.hex()

    yield "# In hexadecimal, because R does not always read a decimal to the nearest double."
    for name, values in module.arrays.items():
        yield f"{name} <- c("
        yield from _lines([Value(text, remark or text) for text, remark in values], literal, "#", last="")
        yield ")\n"


def _julia(module: Module) -> Iterator[str]:
    big = module.type is _UNBOUNDED

    def literal(text: str) -> str:
        return f'BigFloat("{text}"; precision={module.bits + 8})' if big else text.replace("inf", "Inf")

    for name, values in module.arrays.items():
        yield f"const {name} = {'BigFloat' if big else 'Float64'}["
        yield from _lines(values, literal, "#")
        yield "]\n"


def _matlab(module: Module) -> Iterator[str]:
    for name, values in module.arrays.items():
        yield f"{name} = ["
        yield from _lines(values, lambda text: text.replace("inf", "Inf"), "%", "")
        yield "];\n"


def _rust(module: Module) -> Iterator[str]:
    def literal(text: str) -> str:
        return text.replace("inf", "f64::INFINITY") if "inf" in text else text + "_f64"

    for name, values in module.arrays.items():
        yield "#[allow(clippy::excessive_precision, clippy::approx_constant)]"
        yield f"pub const {name.upper()}: [f64; {module.size}] = ["
        yield from _lines(values, literal, "//")
        yield "];\n"


def _latex(module: Module) -> Iterator[str]:
    return latex.document(
        {
            name.removeprefix(module.name + "_").replace("_", " "): [value.text for value in values]
            for name, values in module.arrays.items()
        }
    )


class Language(NamedTuple):
    comment: str
    write: Callable[[Module], Iterator[str]]
    narrow: Type = DOUBLE
    wide: Type = DOUBLE
    """The type for more digits than a double holds."""


LANGUAGES = {
    "c": Language("//", _c, wide=_LONG_DOUBLE),
    "fortran": Language("!", _fortran, _REAL64, _REAL128),
    "python": Language("#", _python),
    "r": Language("#", _r),
    "julia": Language("#", _julia, wide=_UNBOUNDED),
    "matlab": Language("%", _matlab),
    "rust": Language("//", _rust),
    "latex": Language("%", _latex, _UNBOUNDED, _UNBOUNDED),
}


def _value(text: str, target: Type) -> Value:
    number = Decimal(text)
    if number.copy_abs() > target.largest:
        return Value("-inf" if number < 0 else "inf", f"{number:.16e} overflows")
    if 0 < number.copy_abs() < target.smallest:
        return Value("0.0", f"{number:.16e} underflows")
    if target.digits is not None and len(text) > _MOST_FIGURES + 10:
        text = f"{number:.{_MOST_FIGURES - 1}e}"
    return Value(text if "." in text else text.replace("e", ".0e") if "e" in text else text + ".0")


def _heading(result: Result, language: str, name: str | None) -> list[str]:
    what = result.title if isinstance(result, (Rule, Grid, Polynomials)) else "table"
    digits = "the nearest double" if result.digits is None else f"{result.digits} digits"
    command = shlex.join(["--format", language, *(["--name", name] if name else [])])
    # Users' text stays off the first two lines, where Python looks for an encoding.
    return [
        f"A {what}, written by cgq {__version__}.",
        f"Guarantee: {result.guarantee}; each value is correctly rounded to {digits}.",
        *[_LAYOUT] * (isinstance(result, Polynomials) and language != "latex"),
        f"Weight: {result.describe()}",
        f"Command: {result.command} {command}",
        *(f"Warning: {warning}" for warning in result.warnings),
    ]


def commented(marker: str, text: str) -> str:
    line = f"{marker} {printable(text).rstrip()}"
    # C would join the next line to one that ends in a backslash, or in its trigraph.
    return f"{line} {marker}" if line.endswith(("\\", "??/")) else line


def identifier_for(weight: str) -> str:
    """Return the first word of a weight's name as an identifier of every language, or else `cgq`."""
    plain = re.sub(r"[-.]", "_", weight.split()[0] if weight.split() else "")
    return plain if re.fullmatch(r"[A-Za-z]\w{0,39}", plain, re.ASCII) else "cgq"


def write(result: Result, language: str, name: str | None) -> tuple[str, list[str]]:
    """Return the source code, and warnings about what its type cannot hold."""
    comment, body, narrow, wide = LANGUAGES[language]
    asked = result.digits or 0
    target = wide if asked > DIGITS_BEYOND_DOUBLES else narrow
    identifier = name or ("grid" if isinstance(result, Grid) else identifier_for(result.weight.name))
    value = lru_cache(_REMEMBERED)(partial(_value, target=target))
    arrays = {
        f"{identifier}_{plural(column)}": list(map(value, texts))
        for column, texts in result.columns.items()
        if column not in INDEX_COLUMNS
    }
    if isinstance(result, Polynomials) and language == "latex":
        arrays = {name: list(map(Value, result.columns[name])) for name in ("k", "power")} | arrays
    lost = [value for values in arrays.values() for value in values if value.remark]
    warnings = []
    if lost:
        warnings.append(
            f"{len(lost)} of the values lie outside the range of {target.name}, and are written as 0 or infinity."
        )
    # Asking for 17 digits is the usual way to ask for doubles.
    if target.digits and asked > DIGITS_BEYOND_DOUBLES and (asked > target.digits or target.caveat):
        warnings.append(f"{target.name} holds {target.digits} of the {asked} digits{target.caveat}.")
    size = len(next(iter(arrays.values())))
    if language == "fortran" and size > _GFORTRAN_ELEMENTS:
        warnings.append(f"gfortran needs -fmax-array-constructor={size} for arrays of this length.")
    heading = [*_heading(result, language, name), *(f"Warning: {warning}" for warning in warnings)]
    module = Module(identifier, target, arrays, size, Rounder(result.digits).bits)
    lines = [*(commented(comment, line) for line in heading), "", *body(module)]
    return "\n".join(lines).rstrip() + "\n", warnings
