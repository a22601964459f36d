"""What grid is asked for, checked before any work starts."""

from collections.abc import Mapping, Sequence
from typing import Any

from cgq import limits
from cgq.errors import InputError, excerpt
from cgq.formula.judge import Judge
from cgq.grids import covariance
from cgq.grids.domains import DOMAINS, Domain, domain_for
from cgq.options import (
    CHANGES,
    FILE,
    SEVERAL,
    SOURCE,
    SWITCH,
    ValueType,
    flag,
    integer,
    listed,
    one_of,
    option,
    options_of,
    sizes,
    whole,
    with_commas,
)
from cgq.reader.documents import Document
from cgq.sequences import items_of
from cgq.tables.request import Accuracy, Request, named_weight
from cgq.tables.settling import computing
from cgq.weights import sources
from cgq.weights.named.catalogue import built_in_file
from cgq.weights.spec import FileOptions, Scalar, WeightSpec


def _axes(_: str, value: Any) -> tuple[Any, ...]:
    given = (value,) if isinstance(value, Document) else items_of(value, "--axis")
    return tuple(axis for axis in given if axis is not None)


_AXES = SEVERAL._replace(check=_axes)
_VECTOR = ValueType(lambda name, value: listed(value, flag(name)), with_commas, depth=1)
_POINTS = ValueType(
    lambda name, value: covariance.typed_matrix(value, flag(name)),
    lambda rows: [";".join(map(",".join, rows))],
    depth=2,
)
_MATRIX = ValueType(
    lambda _, value: value if covariance.names_file(value) else covariance.typed_matrix(value),
    lambda value: FILE.words(value) if covariance.names_file(value) else [";".join(map(",".join, value))],
    depth=2,
)


class GridRequest(Accuracy, FileOptions):
    axis: Any = option(
        _AXES, "WEIGHT", "One variable's weight: a name, an expression or a file.", SOURCE, default=(), common=True
    )
    domain: str | None = option(one_of(DOMAINS), "NAME", "Or a domain", SOURCE, common=True)
    dirichlet: Any = option(_VECTOR, "A1,...", "Or a Dirichlet law.", SOURCE, common=True)
    vertices: Any = option(_POINTS, "POINTS", "A simplex's vertices, as in '0,0;2,0;0,1'.", SOURCE)
    dim: int | None = option(
        integer(1, limits.AXES), "D", "Repeat a single axis D times; a domain's dimension.", SOURCE, common=True
    )
    parameters: Mapping[str, Scalar] = WeightSpec.parameters
    weights_dir: Sequence[Any] = WeightSpec.weights_dir
    normalize: bool = option(SWITCH, None, "Rescale each axis, or the domain, to mass 1.", CHANGES, default=False)
    n: Any = option(sizes(limits.GRID_ROWS), "N|N1,N2,...", "The product of Gauss rules of these sizes.", common=True)
    degree: int | None = option(
        integer(0, limits.GRID_DEGREE), "K", "Be exact to total degree K; for axes, a sparse rule.", common=True
    )
    nested: bool = option(SWITCH, None, "Build the sparse rule from Patterson rules.", default=False)
    mean: Any = option(_VECTOR, "M1,M2,...", "Add these to the points.", common=True)
    cov: Any = option(_MATRIX, "ROWS|FILE", "Give the points this covariance.", common=True)
    copula: Any = option(_MATRIX, "ROWS|FILE", "Join the axes by the Gaussian copula of this correlation matrix.")
    extra: Any = Request.extra._replace(commands=())

    def _complete(self) -> None:
        if self.on_domain:
            self._check_domain()
        else:
            self._complete_axes()
        for name in ("mean", "cov") if self.copula is not None else ():
            if getattr(self, name) is not None:
                raise InputError(
                    f"{flag(name)} does not go with --copula, under which each axis keeps its own law.\n"
                    "Place an axis in its brackets, as in 'normal(loc=1, scale=2)'."
                )
        for name in options_of(FileOptions):
            if getattr(self, name) is not None and not any(map(covariance.names_file, (self.cov, self.copula))):
                raise InputError(f"{flag(name)} describes the file of --cov, and there is none.\nLeave it out.")
        self.check_ladder()

    @property
    def on_domain(self) -> bool:
        return any(value is not None for value in (self.domain, self.vertices, self.dirichlet))

    def _check_domain(self) -> None:
        source = next(name for name in ("dirichlet", "domain", "vertices") if getattr(self, name) is not None)
        others = ("domain", "vertices", "dim") if source == "dirichlet" else ()
        for name in ("axis", "nested", "mean", "cov", "copula", *others):
            if options_of(GridRequest)[name].is_set(getattr(self, name)):
                raise InputError(f"{flag(name)} does not go with {flag(source)}.\nDrop one of them.")
        for name in self.parameters or ():
            raise InputError(f"a domain has no parameter {excerpt(name)}.\nLeave it out.")
        if self.n is not None or self.degree is None:
            degree = 2 * min(self.n) - 1 if self.n else 5
            raise InputError(f"a rule for {flag(source)} is chosen by its degree alone.\nUse --degree {degree}, say.")

    def _complete_axes(self) -> None:
        axes = tuple(named_weight(axis, self.weights_dir) for axis in self.axis)
        if not axes:
            raise InputError(
                "no axis is given.\nName each variable's weight, as in --axis normal --axis legendre; "
                "or give a --domain."
            )
        dim = whole("--dim", self.dim or len(axes), 1, limits.AXES)
        if len(axes) not in (1, dim):
            raise InputError(
                f"--dim repeats a single axis, and {len(axes)} are given.\nDrop --dim, or keep one --axis."
            )
        if (self.n is None) == (self.degree is None):
            raise InputError(
                "a grid takes one of -n and --degree.\nUse -n for a product rule, --degree for a sparse one."
            )
        if self.nested and self.degree is None:
            raise InputError("--nested is for a sparse grid.\nUse --degree in place of -n.")
        n = self.n
        if n is not None and len(n) not in (1, dim):
            way_out = f"Add --dim {len(n)}" if dim == 1 else f"Give one for all, or {dim}"
            raise InputError(f"-n has {len(n)} sizes, which is not the number of axes.\n{way_out}.")
        vars(self)["axis"] = axes
        vars(self)["dim"] = None if dim == len(axes) else dim

    @property
    def dimension(self) -> int:
        """The number of axes, unless the grid is `on_domain`."""
        return self.dim or len(self.axis)

    def resolved_domain(self, judge: Judge) -> Domain:
        return domain_for(self.domain, self.dim, self.vertices, self.dirichlet, judge)

    def check_plot(self) -> None:
        """Refuse a grid that cannot be drawn."""
        if not self.on_domain and self.dimension != 2:
            raise InputError(
                f"--plot draws a grid in two variables, not {self.dimension}.\nDrop --plot, or keep two axes."
            )
        with computing():
            count = self.resolved_domain(Judge()).coordinates if self.on_domain else 2
        if count not in (2, 3):
            raise InputError(f"--plot draws a domain in two or three coordinates, not {count}.\nDrop --plot.")

    def of_normals(self) -> GridRequest:
        """Return the request for the correlated normal variables behind a copula."""
        axis, parameters = (built_in_file("normal"),), dict[str, Scalar]()
        return self.changed(axis=axis, dim=self.dimension, parameters=parameters, cov=self.copula, copula=None)

    def for_axis(self, axis: Any) -> Request:
        """Return the options for one weight, with all the parameters."""
        shared = ("parameters", "weights_dir", "normalize", *options_of(Accuracy))
        return Request(weight=axis, **{name: getattr(self, name) for name in shared})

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
                requests[axis] = request.changed(parameters=kept)
        return [requests[axis] for axis in self.axis] * (self.dimension // len(self.axis))

    def command(self) -> str:
        """Return the command line that asks for the same."""
        return self.command_line(["grid"], as_flag=lambda _: False)
