"""The JSON documents of results, and the diagnostics as columns. docs/commands.md lists the keys."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from cgq.engine.levels import STEPS
from cgq.engine.rounding import Rounder
from cgq.grids.grid_result import Grid
from cgq.integrals.integral import Integral
from cgq.output.text import Raw
from cgq.tables.polynomial_table import Polynomials
from cgq.tables.results import LevelReport, Result, Rule, WeightInfo
from cgq.version import __version__

SCHEMA = 1
"""The version of the documents' format. Adding a key does not change it."""
INDEX_COLUMNS = ("k", "r", "power")


def plural(column: str) -> str:
    """Return the name of a column as a list."""
    return column if column in ("alpha", "beta", "mass") or column[-1].isdigit() else column + "s"


def _raw(text: str | None) -> Raw | None:
    return None if text is None else Raw(text)


def head(result: Result) -> dict[str, Any]:
    """Return the keys that every document opens with."""
    content = {"schema": SCHEMA, "version": __version__, "command": result.command}
    if isinstance(result, Grid):
        axes = [_weight(axis) | {"sizes": sizes} for axis, sizes in zip(result.axes, result.sizes)]
        content |= {"axes": axes, "mass": Raw(result.weight.mass), "mean": result.mean, "cov": result.cov}
        content |= {"copula": result.copula} if result.copula else {}
        domain = {"domain": result.domain, "vertices": result.vertices, "dirichlet": result.dirichlet}
        return content | domain if result.domain else content
    return content | {"weight": _weight(result.weight)}


def _weight(weight: WeightInfo) -> dict[str, Any]:
    modifiers = {name: name in ("normalize", "jacobian") or text for name, text in weight.modifiers.items()}
    ends = {"interval": weight.modifiers["interval"].split(" to ")} if "interval" in modifiers else {}
    content = {"name": weight.name, "support": weight.support, "parameters": weight.parameters}
    return content | {"mass": Raw(weight.mass)} | modifiers | ends


def _listed(texts: Iterable[str]) -> Raw:
    return Raw(f"[{', '.join(texts)}]")


def _lists(result: Result, columns: Mapping[str, Sequence[str]]) -> dict[str, list[Raw]]:
    """Return columns under their keys. A grid's coordinates go together, as a list of points."""
    if isinstance(result, Grid):
        coordinates = [texts for name, texts in columns.items() if name.startswith("x")]
        weights = {plural(name): list(map(Raw, texts)) for name, texts in columns.items() if name.endswith("weight")}
        return {"nodes": list(map(_listed, zip(*coordinates))), **weights}
    return {plural(name): list(map(Raw, texts)) for name, texts in columns.items() if name not in INDEX_COLUMNS}


def document(result: Result, all_levels: bool = False) -> dict[str, Any]:
    content, columns = head(result), result.columns
    rows = len(next(iter(columns.values())))
    if isinstance(result, (Rule, Grid)):
        content |= {"kind": result.kind, "n": rows, "degree": result.degree}
        content |= {"degree_variable": result.degree_variable} if result.degree_variable else {}
        if isinstance(result, Rule):
            content |= {"via": result.via} if result.via else {}
            content |= {} if result.cuts is None else {"cuts": list(map(Raw, result.cuts))}
    elif isinstance(result, Polynomials):
        content |= {"form": result.form, "n": result.n}
    elif not isinstance(result, Integral):
        content["count" if "moment" in columns else "n"] = rows
    content |= {"digits": result.digits, "method": result.method, "guarantee": result.guarantee}
    if result.log_mass_text is not None:
        content["log_mass"] = Raw(result.log_mass_text)
    if result.reliable_digits is not None:
        content["reliable_digits"] = result.reliable_digits
    if isinstance(result, Integral):
        steps = [dict(zip(columns, map(Raw, row))) for row in zip(*columns.values())]
        content |= {"g": result.integrand, **steps[-1], "rows": steps}
    else:
        content |= _lists(result, columns)
    if result.bounds is not None:
        bounds = {name: list(map(_listed, pairs)) for name, pairs in result.bounds.items() if name != "mass"}
        content["bounds"] = _lists(result, bounds)
    if isinstance(result, Polynomials):  # a list for each polynomial
        for holder in filter(None, (content, content.get("bounds"))):
            holder["coefficients"] = result.by_degree(holder["coefficients"])
    return content | {"diagnostics": diagnostics(result, all_levels), "warnings": result.warnings}


def diagnostics(result: Result, all_levels: bool = False) -> dict[str, Any]:
    levels, first_nodes, first_weights = result.diagnostics
    settled = {"L_nodes": first_nodes, "L_weights": first_weights} if isinstance(result, Rule) else {}
    return settled | {"levels": [_level(result, level, all_levels) for level in levels]}


def differences(result: Result, level: LevelReport) -> dict[str, str | None]:
    """Return a level's distances from the one below."""
    if isinstance(result, Rule):
        return {"max_node_diff": level.max_node_diff, "sum_weight_diff": level.sum_weight_diff}
    return {"max_diff": level.max_diff}


def _level(result: Result, level: LevelReport, with_values: bool) -> dict[str, Any]:
    content: dict[str, Any] = {"bits": level.bits}
    content |= {name: _raw(text) for name, text in differences(result, level).items()}
    content["seconds"] = {step: round(seconds, 6) for step, seconds in level.seconds.items()}
    if with_values:
        rounder = Rounder(math.ceil(level.bits * math.log10(2)) + 1)
        names = result.diagnostics.levels[-1].columns
        content |= {plural(name): [Raw(rounder.text(value)) for value in level.columns.get(name, ())] for name in names}
    return content


def diagnostics_columns(result: Result) -> dict[str, list[str]]:
    """Return the ladder with one row a level."""
    rows = [
        {"level": str(number), "bits": str(level.bits)}
        | {name: text or "" for name, text in differences(result, level).items()}
        | {f"seconds_{step}": f"{level.seconds[step]:.6f}" for step in STEPS}
        for number, level in enumerate(result.diagnostics.levels, 1)
    ]
    return {name: [row[name] for row in rows] for name in rows[0]}
