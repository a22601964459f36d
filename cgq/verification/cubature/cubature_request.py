"""The options that make `cgq verify` judge a table in several variables."""

from typing import Any, NamedTuple

from cgq import limits
from cgq.errors import InputError
from cgq.grids.grid_request import GridRequest
from cgq.options import Option, flag, integer, options_of
from cgq.tables.request import Request

_SOURCES = ("axis", "domain", "dirichlet", "vertices")
_SHARED = ("parameters", "weights_dir", "normalize", "method", "bits", "levels", "step", "max_bits", "jobs")
OPTIONS = {
    **{name: options_of(GridRequest)[name]._replace(common=False) for name in (*_SOURCES, "dim", "mean", "cov")},
    "degree": Option(integer(0, limits.NODES), "K", "Fail unless the table is exact to total degree K.", common=True),
}


class CubatureRequest(NamedTuple):
    region: GridRequest
    """Only its domain, or its axes, count."""
    degree: int | None
    digits: int | None
    n: int | None


def take_cubature(options: dict[str, Any]) -> CubatureRequest | None:
    """Return the request if the options name a domain or axes. If not, leave them as those of one variable."""
    own = {
        name: value
        for name in OPTIONS
        if (value := options.pop(name, None)) is not None and OPTIONS[name].is_set(value)
    }
    if not own.keys() & _SOURCES:
        if "degree" in own:
            raise InputError("--degree is for a table in several variables.\nAdd --domain or --axis, or use -n.")
        # Without axes these can only be the weight's, as in --weight normal --mean 1.
        options["parameters"] = {**(options.get("parameters") or {}), **own}
        return None
    source, declared = next(name for name in _SOURCES if name in own), options_of(Request)
    given = {name: value for name, value in options.items() if value is not None and declared[name].is_set(value)}
    degree, digits, n = (
        None if value is None else {**declared, **OPTIONS}[name].type.check(name, value)
        for name, value in (
            ("degree", own.pop("degree", None)),
            *((key, given.pop(key, None)) for key in ("digits", "n")),
        )
    )
    for name in given:
        if name not in _SHARED:
            raise InputError(f"{flag(name)} is for a table in one variable, and {flag(source)} for several.\nDrop one.")
    return CubatureRequest(GridRequest(**own, **given, degree=0), degree, digits, n)
