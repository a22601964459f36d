"""The result of `cgq grid`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from cgq.tables.results import Result, WeightInfo, arrays, total


@dataclass(frozen=True, kw_only=True)
class Grid(Result):
    """Points in several variables, and their weights. Of the joint `weight`, only the name and the mass tell much."""

    axes: tuple[WeightInfo, ...]
    """The independent variables, before any `mean` and `cov`."""
    kind: str
    """`product`, `sparse` or `nested`."""
    degree: int
    """Every polynomial up to this total degree is integrated exactly."""
    sizes: tuple[tuple[int, ...], ...]
    """For each axis, those of the rules that it contributes."""
    mean: tuple[str, ...] | None = None
    cov: tuple[tuple[str, ...], ...] | None = None

    @property
    def n(self) -> int:
        return len(self.columns["weight"])

    @property
    def dim(self) -> int:
        return len(self.axes)

    @property
    def title(self) -> str:
        return f"{self.n}-point {self.kind} grid, exact to total degree {self.degree}"

    def describe(self) -> str:
        runs = [(axis.describe(), len(list(same))) for axis, same in groupby(self.axes)]
        parts = [text + f", {count} times" * (count > 1) for text, count in runs]
        parts += [f"mean {', '.join(self.mean)}"] if self.mean else []
        if self.cov:
            parts.append(f"covariance [{';'.join(map(','.join, self.cov))}]" if self.dim <= 3 else "a covariance")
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

    def integrate(self, g: Callable[..., Any]) -> Any:
        """Return the sum of w_i g(x1, ..., xd), in doubles. g may also return complex numbers or arrays."""
        return total([w * g(*point) for point, w in zip(self.nodes, self.weights) if w])
