"""What grid is asked for, checked before any work starts."""

import os
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from cgq import limits
from cgq.errors import InputError
from cgq.formula.values import typed
from cgq.grids import covariance
from cgq.reader.documents import Document
from cgq.tables.request import Request, named_weight, sizes, whole
from cgq.weights import sources
from cgq.weights.spec import Scalar

_FOR_EACH_AXIS = (
    "parameters",
    "weights_dir",
    "digits",
    "method",
    "bits",
    "levels",
    "step",
    "max_bits",
    "certify",
    "jobs",
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GridRequest:
    """The fields are named as the command's flags."""

    axis: Any = ()
    """A weight, or a sequence of them."""
    dim: int | None = None
    n: Any = None
    degree: int | None = None
    nested: bool = False
    mean: Any = None
    cov: Any = None
    parameters: Mapping[str, Scalar] = field(default_factory=dict)
    weights_dir: Sequence[Any] = ()
    digits: int | None = None
    method: str = "auto"
    bits: int | None = None
    levels: int | None = None
    step: int | None = None
    max_bits: int | None = None
    certify: bool = False
    jobs: int = 1

    def __post_init__(self) -> None:
        single = isinstance(self.axis, (str, os.PathLike, Document)) or not isinstance(self.axis, Iterable)
        given = [self.axis] if single else self.axis
        axes = tuple(named_weight(axis, self.weights_dir) for axis in given if axis is not None)
        if not axes:
            raise InputError("no axis is given.\nName each variable's weight, as in --axis normal --axis legendre.")
        dim = whole("--dim", len(axes) if self.dim is None else self.dim, 1, limits.AXES)
        if len(axes) not in (1, dim):
            raise InputError(
                f"--dim repeats a single axis, and {len(axes)} are given.\nDrop --dim, or keep one --axis."
            )
        if (self.n is None) == (self.degree is None):
            raise InputError(
                "a grid takes one of -n and --degree.\nUse -n for a product rule, --degree for a sparse one."
            )
        if not isinstance(self.nested, bool):
            raise InputError("nested must be true or false.")
        if self.nested and self.degree is None:
            raise InputError("--nested is for a sparse grid.\nUse --degree in place of -n.")
        n = None if self.n is None else sizes("-n", self.n, limits.GRID_ROWS)
        if n is not None and len(n) not in (1, dim):
            way_out = f"Add --dim {len(n)}" if dim == 1 else f"Give one for all, or {dim}"
            raise InputError(f"-n has {len(n)} sizes, which is not the number of axes.\n{way_out}.")
        in_file = self.cov is None or covariance.names_file(self.cov)
        for name, value in {
            "axis": axes,
            "dim": dim,
            "n": n,
            "degree": None if self.degree is None else whole("--degree", self.degree, 0, limits.GRID_DEGREE),
            "mean": None if self.mean is None else covariance.listed(self.mean),
            "cov": self.cov if in_file else covariance.typed_matrix(self.cov),
        }.items():
            object.__setattr__(self, name, value)
        self.for_axis(axes[0])

    @property
    def dimension(self) -> int:
        assert self.dim is not None
        return self.dim

    def for_axis(self, axis: Any) -> Request:
        """Return the options for one weight, with all the parameters."""
        return Request(weight=axis, **{name: getattr(self, name) for name in _FOR_EACH_AXIS})

    def axis_requests(self) -> list[Request]:
        """Return each variable's weight and options; for axes that are typed alike, the same object.

        An axis gets the parameters that it has. One that no axis has goes to all, to be refused there.
        """
        requests = {axis: self.for_axis(axis) for axis in self.axis}
        if self.parameters and len(requests) > 1:
            own = {axis: sources.definition_of(request, "weight").parameters for axis, request in requests.items()}
            for axis, request in requests.items():
                others = {name for names in own.values() for name in names if name not in own[axis]}
                kept = {name: value for name, value in request.parameters.items() if name not in others}
                requests[axis] = replace(request, parameters=kept)
        return [requests[axis] for axis in self.axis] * (self.dimension // len(self.axis))

    def command(self) -> str:
        """Return the command line that asks for the same."""
        words = [word for axis in self.axis for word in ("--axis", _file_name(axis))]
        words += ["--dim", str(self.dim)] * (self.dim != len(self.axis))
        words += ["--degree", str(self.degree)] if self.n is None else ["-n", ",".join(map(str, self.n))]
        words += ["--nested"] * self.nested
        if self.mean is not None:
            words += ["--mean", ",".join(self.mean)]
        if self.cov is not None:
            in_file = covariance.names_file(self.cov)
            words += ["--cov", _file_name(self.cov) if in_file else ";".join(map(",".join, self.cov))]
        words += [word for name, value in self.parameters.items() for word in ("--param", f"{name}={typed(value)}")]
        options = replace(self.for_axis("-"), parameters={}).command().removeprefix("cgq --weight -")
        return shlex.join(["cgq", "grid", *words]) + options


def _file_name(source: Any) -> str:
    return source.name if isinstance(source, Document) else os.fspath(source)
