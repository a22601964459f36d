"""The result of `cgq grid`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from math import fsum
from typing import Any

from cgq.errors import InputError
from cgq.tables.results import Result, WeightInfo, arrays, total

_SAME = 1e-13
"""numpy's functions may round the last bits differently in a long array and in a short one."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Grid(Result):
    """Points in several variables, and their weights. Of the joint `weight`, only the name and the mass tell much."""

    axes: tuple[WeightInfo, ...]
    """The independent variables, before any `mean` and `cov`, or the map to a domain."""
    kind: str
    """`product`, `sparse` or `nested`."""
    degree: int
    """Every polynomial up to this total degree is integrated exactly."""
    sizes: tuple[tuple[int, ...], ...]
    """For each axis, those of the rules that it contributes."""
    mean: tuple[str, ...] | None = None
    cov: tuple[tuple[str, ...], ...] | None = None
    copula: tuple[tuple[str, ...], ...] | None = None
    """The correlation matrix of a Gaussian copula."""
    domain: str | None = None
    """Its name as it was asked for, or `dirichlet`."""
    vertices: tuple[tuple[str, ...], ...] | None = None
    dirichlet: tuple[str, ...] | None = None

    @property
    def n(self) -> int:
        return len(self.columns["weight"])

    @property
    def dim(self) -> int:
        """The number of coordinates of a point."""
        return sum(name.startswith("x") for name in self.columns)

    @property
    def degree_variable(self) -> str | None:
        """The variables in which `degree` holds, unless they are those of the points."""
        return "the normal variables before the copula" if self.copula else None

    @property
    def title(self) -> str:
        variable = f" in {self.degree_variable}" if self.degree_variable else ""
        return f"{self.n}-point {self.kind} grid, exact to total degree {self.degree}{variable}"

    def describe(self) -> str:
        if self.domain:
            return f"{self.weight.name}, mass {self.weight.mass}"
        runs = [(axis.describe(), len(list(same))) for axis, same in groupby(self.axes)]
        parts = [text + f", {count} times" * (count > 1) for text, count in runs]
        parts += [f"mean {', '.join(self.mean)}"] if self.mean else []
        if self.cov:
            parts.append(f"covariance [{';'.join(map(','.join, self.cov))}]" if self.dim <= 3 else "a covariance")
        if self.copula:
            matrix = f" [{';'.join(map(','.join, self.copula))}]" * (self.dim <= 3)
            parts.append(f"a Gaussian copula{matrix}")
        return "; ".join(parts)

    @property
    def nodes(self) -> tuple[tuple[float, ...], ...]:
        """The points, each with `dim` coordinates."""
        return tuple(zip(*(self.floats(f"x{i + 1}") for i in range(self.dim))))

    @property
    def weights(self) -> tuple[float, ...]:
        return self.floats("weight")

    def __iter__(self) -> Iterator[Any]:
        """Unpack as `points, w = grid`: numpy arrays, as from scipy; tuples if numpy is not installed."""
        return arrays(self.nodes, self.weights)

    def integrate(self, g: Callable[..., Any], vectorized: bool | None = None) -> Any:
        """Return the sum of w_i g(x1, ..., xd), in doubles. g may also return complex numbers or arrays.

        A `vectorized` g is called once, with a numpy array for each variable, and returns the points' axis last.
        By default that is tried, and kept if g then gives the same values as it does for one point at a time.
        """
        if vectorized is not False and (terms := self._terms_at_once(g, trusted=bool(vectorized))) is not None:
            return fsum(terms) if terms.ndim == 1 and terms.dtype.kind == "f" else terms.sum(axis=-1)
        return total([w * g(*point) for point, w in zip(self.nodes, self.weights) if w])

    def _terms_at_once(self, g: Callable[..., Any], trusted: bool) -> Any:
        """Return the array of w_i g(x_i); or None, unless g is `trusted` or shows itself to be vectorized."""
        try:
            import numpy

            weights = numpy.array(self.weights)
            variables = numpy.array([self.floats(f"x{i + 1}") for i in range(self.dim)])[:, weights != 0]
            count, values = variables.shape[1], numpy.asarray(g(*variables.copy()))
            if values.shape[-1:] != (count,):
                raise InputError(f"g returned the shape {values.shape} for {count} points.\nPut the points' axis last.")
            # A g that was written for one point may run on arrays and mix the points, as through a sum or a norm.
            for i in () if trusted else {0, count // 3, count // 2, count - 1}:
                alone, among = numpy.asarray(g(*variables[:, i : i + 1].copy())), values[..., i : i + 1]
                if count == 1 or alone.shape != among.shape or not numpy.allclose(alone, among, _SAME, 0):
                    return None
        except Exception:
            if trusted:
                raise
            return None
        return values * weights[weights != 0]
