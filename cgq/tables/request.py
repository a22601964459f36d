"""What is asked for, checked before any work starts."""

import os
from typing import Any

from cgq import limits
from cgq.engine.coefficients.kinds import KINDS
from cgq.engine.coefficients.route import METHODS
from cgq.engine.ladder import PAPER_LEVELS, PAPER_STEP, Options
from cgq.engine.problems.rule_problem import EXTRAS
from cgq.errors import InputError
from cgq.options import (
    ANYTHING,
    DIGITS,
    LADDER,
    SWITCH,
    Settings,
    ValueType,
    flag,
    integer,
    listed,
    one_of,
    option,
    options_of,
    several,
    sizes,
    some_of,
    with_commas,
)
from cgq.reader.documents import Document
from cgq.tables import precedence
from cgq.weights.sources import source_of
from cgq.weights.spec import Scalar, WeightSpec
lazy from cgq.weights.named import frozen

_RESERVED = precedence.KEYWORDS | {"param", "break", "format", "output", "name", "diagnostics", "plot", "help"}
_RESERVED |= {"verbose", "quiet", "g", "tol", "rtol"}
"""A parameter with one of these names is written with --param."""
_RULES = ("rule", "verify")
_SIZED = (*_RULES, "recurrence", "polynomials", "integrate")
_SUMMED = (*_RULES, "integrate")
_PIECES = ("split", "bins", "panels")
_LAW = ANYTHING._replace(spellings=("normal", "uniform"))
_CUTS = ValueType(
    lambda name, value: tuple(cut for item in several(value) for cut in listed(item, flag(name))),
    with_commas,
    repeats=True,
    depth=1,
)


class Accuracy(Settings):
    """The options that say how well a table is to be computed, and by what means."""

    digits: int | None = option(
        integer(1, limits.DIGITS), "D", "Significant digits.  [default: the nearest double]", DIGITS, common=True
    )
    certify: bool = option(SWITCH, None, "Prove every digit.", DIGITS, default=False, common=True)
    method: str = option(one_of(("auto", *METHODS)), "M", "How to find the recurrence", LADDER, default="auto")
    bits: int | None = option(integer(8, limits.BITS), "B", "Fix the ladder: its first precision.", LADDER)
    levels: int | None = option(
        integer(2, limits.LEVELS), "M", f"Fix the ladder: its number of levels.  [default: {PAPER_LEVELS}]", LADDER
    )
    step: int | None = option(
        integer(1, limits.BITS), "S", f"Fix the ladder: bits between levels.  [default: {PAPER_STEP}]", LADDER
    )
    max_bits: int | None = option(integer(16, limits.BITS), "B", "Cap the automatic ladder.", LADDER)
    jobs: int = option(
        integer(1, limits.JOBS), "N", "Cores for a large table.  [default: all]", LADDER, default=1, recorded=False
    )

    @property
    def ladder(self) -> Options:
        return Options(self.bits, self.levels, self.step, self.max_bits)

    def check_ladder(self) -> None:
        if self.ladder.fixed and self.max_bits is not None:
            raise InputError(
                "--max-bits caps the automatic ladder, and --bits, --levels or --step fix it.\nUse one or the other."
            )
        if (self.bits or 0) + ((self.levels or PAPER_LEVELS) - 1) * (self.step or PAPER_STEP) > limits.BITS:
            raise InputError(
                f"the ladder would pass the limit of {limits.BITS:,} bits.\nLower --bits, --levels or --step."
            )


class Request(WeightSpec, Accuracy):
    """A weight and what to compute from it."""

    n: int | None = option(
        integer(1, limits.CLASSICAL_NODES), "N", "The number of nodes.", commands=_SIZED, common=True
    )
    count: int | None = option(
        integer(1, 2 * limits.NODES), "K", "The number of moments.", commands=("moments",), common=True
    )
    kind: str = option(one_of(KINDS), "K", "The kind of rule", default="gauss", commands=_RULES, common=True)
    fixed: Scalar = option(ANYTHING, "X", "Radau's fixed node.  [default: the finite left end]", commands=_RULES)
    stages: Any = option(
        sizes(limits.PATTERSON_NODES),
        "N1,N2,...",
        "Patterson's sizes, up to N.  [default: 1,3,7,15,...]",
        default=(),
        commands=_RULES,
    )
    extra: Any = option(
        some_of(EXTRAS), ",".join(EXTRAS), "Add the columns w/f(x) and log w.", default=(), commands=("rule",)
    )
    via: Any = option(
        _LAW, "LAW", "Move this law's rule to the weight's quantiles; needs no moments.", commands=_SUMMED
    )
    split: Any = option(
        _CUTS, "X1,X2,...", "A rule of N nodes on each piece between these.", default=(), commands=_SUMMED
    )
    bins: int | None = option(integer(1, limits.PIECES), "K", "Likewise on K pieces of equal mass.", commands=_SUMMED)
    panels: int | None = option(
        integer(1, limits.PIECES), "K", "Likewise on K pieces of equal width.", commands=_SUMMED
    )
    jacobian: bool = option(
        SWITCH, None, "With --map h: weights for the plain integral over h's range.", default=False, commands=_SUMMED
    )
    form: str = option(
        one_of(("monic", "orthonormal")),
        "F",
        "The polynomials' scaling",
        default="monic",
        commands=("recurrence", "polynomials"),
        common=True,
    )

    def _complete(self) -> None:
        if self.weight is not None:
            vars(self)["weight"] = named_weight(self.weight, self.weights_dir, exact=False)
        vars(self)["plus"] = tuple(named_weight(weight, self.weights_dir) for weight in self.plus)
        source_of(self)
        kind = KINDS[self.kind]
        if self.fixed is not None and kind.fixed_nodes != 1:
            raise InputError("--fixed is for --kind radau.")
        if self.stages and not kind.nested:
            raise InputError("--stages is for --kind patterson.\nAdd that.")
        if list(self.stages) != sorted(set(self.stages)):
            raise InputError("--stages lists the sizes of the rules, so it must rise.\nWrite it as in --stages 1,3,9.")
        self.check_ladder()
        self._complete_derived()

    def _complete_derived(self) -> None:
        if self.via is not None:
            vars(self)["via"] = named_weight(self.via, self.weights_dir)
        if len(ways := [name for name in self.deriving if name != "--jacobian"]) > 1:
            raise InputError(f"{ways[0]} and {ways[1]} each say where the nodes go.\nUse one of them.")
        if ways and self.fixed is not None:
            raise InputError(
                f"--fixed names one node, and with {ways[0]} a Radau rule fixes an end, the left one if it is finite.\n"
                "Drop --fixed."
            )
        if self.pieces * (self.n or 1) > limits.CLASSICAL_NODES:
            raise InputError(f"a rule of pieces is limited to {limits.CLASSICAL_NODES:,} nodes in all.\nUse fewer.")

    @property
    def deriving(self) -> list[str]:
        """The flags that ask for a rule which is derived from others."""
        given = {"via": self.via is not None, **{name: getattr(self, name) for name in (*_PIECES, "jacobian")}}
        return [flag(name) for name, value in given.items() if value]

    @property
    def pieces(self) -> int:
        """How many pieces are asked for, or 0."""
        return self.bins or self.panels or (len(self.split) + 1 if self.split else 0)

    @property
    def further_weights(self) -> list[tuple[str, Any]]:
        return super().further_weights + [("via", self.via)] * (self.via is not None)

    def command(self, *words: str) -> str:
        """Return the command line that asks for the same, after some first words."""

        def as_flag(name: str) -> bool:
            declared = options_of(type(self)).get(name)
            in_use = flag(name) in words or (declared is not None and declared.is_set(getattr(self, name)))
            return not in_use and name not in _RESERVED

        return self.command_line(words, as_flag)


def named_weight(weight: object, folders: Any, exact: bool = True) -> Any:
    """Return a weight's name, expression or file as it is, and a law of scipy's as an expression.

    Unless it must be `exact`, a continuous law that has no expression becomes a function: its logpdf.
    """
    if isinstance(weight, (str, os.PathLike, Document)):
        return weight
    if isinstance(weight, frozen.UnlistedLaw):
        return weight
    if not frozen.is_scipys(weight):
        way_out = "\nGive a function as density=f, support=(a, b)." * callable(weight)
        raise InputError(f"weight must be a name, a path or a frozen law of scipy.stats.{way_out}")
    return frozen.weight_for(weight, several(folders), exact)
