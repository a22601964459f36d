"""What is asked for, checked before any work starts."""

import operator
import os
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from cgq import limits
from cgq.engine.coefficients.kinds import KINDS
from cgq.engine.coefficients.route import METHODS
from cgq.engine.ladder import PAPER_LEVELS, PAPER_STEP, Options
from cgq.engine.problems.rule_problem import EXTRAS
from cgq.errors import InputError, check_choice, excerpt
from cgq.formula.values import typed
from cgq.reader.documents import Document
from cgq.tables import precedence
from cgq.weights.sources import flag, source_of
from cgq.weights.spec import DATA_SOURCES, Scalar, WeightSpec

FORMS = ("monic", "orthonormal")
_RANGES = {
    "n": (1, limits.CLASSICAL_NODES),
    "count": (1, 2 * limits.NODES),
    "digits": (1, limits.DIGITS),
    "bits": (8, limits.BITS),
    "levels": (2, limits.LEVELS),
    "step": (1, limits.BITS),
    "max_bits": (16, limits.BITS),
    "jobs": (1, 1024),
}
_TEXTS = ("delimiter", "decimal", "encoding", "method", "kind", "form")
_NOT_IN_COMMAND = ("jobs",)
"""Fields that do not change the result."""
_RESERVED = precedence.KEYWORDS | {"param", "break", "format", "output", "name", "diagnostics", "plot", "help"}
_RESERVED |= {"verbose", "quiet", "g", "tol", "rtol"}
"""A parameter with one of these names is written with --param."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Request(WeightSpec):
    """A weight and what to compute from it. The fields are named as the command's flags."""

    n: int | None = None
    count: int | None = None
    kind: str = "gauss"
    fixed: Scalar = None
    stages: Any = ()
    extra: Sequence[str] = ()
    form: str = "monic"
    digits: int | None = None
    method: str = "auto"
    bits: int | None = None
    levels: int | None = None
    step: int | None = None
    max_bits: int | None = None
    certify: bool = False
    jobs: int = 1
    """How many cores one table may use."""

    def __post_init__(self) -> None:
        for name, value in self._normalised().items():
            object.__setattr__(self, name, value)
        source_of(self)
        check_choice("--method", self.method, ("auto", *METHODS))
        check_choice("--kind", self.kind, KINDS)
        check_choice("--form", self.form, FORMS)
        for extra in self.extra:
            check_choice("--extra", extra, EXTRAS)
        if self.fixed is not None and self.kind != "radau":
            raise InputError("--fixed is for --kind radau.")
        if self.stages and self.kind != "patterson":
            raise InputError("--stages is for --kind patterson.\nAdd that.")
        if list(self.stages) != sorted(set(self.stages)):
            raise InputError("--stages lists the sizes of the rules, so it must rise.\nWrite it as in --stages 1,3,9.")
        if self.ladder.fixed and self.max_bits is not None:
            raise InputError(
                "--max-bits caps the automatic ladder, and --bits, --levels or --step fix it.\nUse one or the other."
            )
        if (self.bits or 0) + ((self.levels or PAPER_LEVELS) - 1) * (self.step or PAPER_STEP) > limits.BITS:
            raise InputError(
                f"the ladder would pass the limit of {limits.BITS:,} bits.\nLower --bits, --levels or --step."
            )

    def _normalised(self) -> dict[str, Any]:
        """Check the types that Python callers and sweep files may get wrong, and freeze the sequences."""
        values: dict[str, Any] = {
            name: whole(flag(name), value, *bounds)
            for name, bounds in _RANGES.items()
            if (value := getattr(self, name)) is not None
        }
        unstaged = self.stages is None or (isinstance(self.stages, tuple) and not self.stages)
        values["stages"] = () if unstaged else sizes("--stages", self.stages, limits.PATTERSON_NODES)
        for names, kinds, noun in (
            (_TEXTS, str, "text"),
            (("normalize", "certify"), bool, "true or false"),
            (("parameters",), Mapping, "a mapping from names to values"),
        ):
            for name in names:
                if getattr(self, name) is not None and not isinstance(getattr(self, name), kinds):
                    raise InputError(f"{name} must be {noun}.")
        for name in ("times", "map"):
            if callable(getattr(self, name)):
                raise InputError(f"{name} takes a formula, not a function.\nWrite it as text, such as 'exp(x)'.")
        for name in ("moment", "density", "times", "map"):
            if getattr(self, name) is not None and not callable(getattr(self, name)):
                values[name] = typed(getattr(self, name))
        for name, ends in (("support", "LO and HI"), ("interval", "A and B")):
            if getattr(self, name) is not None:
                values[name] = _several(getattr(self, name))
                if len(values[name]) != 2:
                    raise InputError(f"{name} must have two ends, {ends}.")
        folders = _several(self.weights_dir)
        if not all(isinstance(folder, (str, os.PathLike, Mapping)) for folder in folders):
            raise InputError("weights_dir must be a path, or a list of paths.")
        if self.weight is not None:
            values["weight"] = named_weight(self.weight, folders)
        extras = [part.strip() for extra in _several(self.extra) for part in str(extra).split(",")]
        return values | {
            "extra": tuple(dict.fromkeys(extras)),
            "breaks": _several(self.breaks),
            "weights_dir": folders,
            "parameters": {str(name): value for name, value in (self.parameters or {}).items()},
        }

    @property
    def ladder(self) -> Options:
        return Options(self.bits, self.levels, self.step, self.max_bits)

    def _uses(self, name: str) -> bool:
        """Tell whether there is such an option, and it differs from its default."""
        if (field := self.__dataclass_fields__.get(name)) is None:
            return False
        value = getattr(self, name)
        return not (value is field.default or (isinstance(value, (str, tuple)) and value == field.default))

    def command(self, *words: str) -> str:
        """Return the command line that asks for the same, after some first words."""
        line = ["cgq", *words]
        for field in fields(self):
            name, value = field.name, getattr(self, field.name)
            if name == "parameters":
                for key, number in value.items():
                    taken = key in _RESERVED or flag(key) in words or self._uses(key)
                    line += ["--param", f"{key}={typed(number)}"] if taken else [f"--{key}", typed(number)]
            elif name in _NOT_IN_COMMAND or not self._uses(name):
                continue
            elif name in ("breaks", "weights_dir"):
                line += [word for item in value for word in (flag(name), typed(item))]
            else:
                line += [flag(name), *_arguments(name, value)]
        return shlex.join(line)


def named_weight(weight: object, folders: Any) -> str | os.PathLike[str] | Document:
    """Return a weight's name, expression or file as it is, and a law of scipy's as an expression."""
    if isinstance(weight, (str, os.PathLike, Document)):
        return weight
    from cgq.weights.named import frozen

    if not frozen.is_scipys(weight):
        way_out = "\nGive a function as density=f, support=(a, b)." * callable(weight)
        raise InputError(f"weight must be a name, a path or a frozen law of scipy.stats.{way_out}")
    return frozen.expression_for(weight, _several(folders))


def _arguments(name: str, value: Any) -> list[str]:
    if isinstance(value, Document):
        return [value.name]
    if callable(value):
        return ["<Python function>"]
    if name in DATA_SOURCES and not isinstance(value, (str, os.PathLike)):
        return ["<Python data>"]
    if name in ("support", "interval"):
        return [typed(end) for end in value]
    return [] if value is True else [",".join(map(str, value)) if name in ("extra", "stages") else typed(value)]


def _several(value: Any) -> tuple[Any, ...]:
    if value is None:
        return ()
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def whole(option: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise InputError(f"{option} must be a whole number, not {excerpt(typed(value))}.")
    if not least <= (number := operator.index(value)) <= most:
        raise InputError(f"{option} must be from {least} to the limit of {most:,}, not {typed(number)[:30]}.")
    return number


def sizes(option: str, value: Any, most: int) -> tuple[int, ...]:
    """Read one size or several: whole numbers, or a text with commas between them."""
    if isinstance(value, str):
        value = [int(item) if re.fullmatch(r"\s*[-+]?[0-9]{1,30}\s*", item) else item for item in value.split(",")]
    if not (found := tuple(whole(option, item, 1, most) for item in _several(value))):
        raise InputError(f"{option} is empty.")
    return found
