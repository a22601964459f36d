"""The result of `cgq integrate`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from cgq.tables.results import Result


@dataclass(frozen=True, kw_only=True, repr=False)
class Integral(Result):
    """Rows that approach an integral; the last is the answer. `proved` says that each error estimate is a bound.

    An `estimated` integral of a g whose values are arrays has instead one row for each entry.
    """

    integrand: str
    checked: bool = False
    """Whether each error is measured from the integral itself, rather than from a larger Gauss sum."""
    shape: tuple[int, ...] = ()
    """That of g's values."""

    def _answer(self, column: str) -> Any:
        texts = self.columns[column] if self.shape else self.columns[column][-1:]
        numbers = [complex(text) if "j" in text else float(text) for text in texts]
        if not self.shape:
            return numbers[0]
        import numpy

        return numpy.array(numbers).reshape(self.shape)

    @property
    def value(self) -> Any:
        """A float; or a complex number or an array, if g's values are."""
        return self._answer("value")

    @property
    def error_estimate(self) -> Any:
        return self._answer("error_estimate")

    @property
    def n(self) -> int:
        """The number of points that the last row used."""
        return int(self.columns["n"][-1])

    @property
    def is_gauss_sum(self) -> bool:
        """Whether the last row is one, so that the rule with `n` nodes gives it."""
        return self.method not in ("panels", "sum")

    def _heading(self) -> str:
        value, error = (self.columns[name][-1] for name in ("value", "error_estimate"))
        answer = f"an array of shape {self.shape}" if self.shape else f"{value} +- {error}"
        return f"Integral: {answer}, of {self.integrand} against {self.describe()}; {self.guarantee}"

    def __float__(self) -> float:
        return float(self.value)

    def __iter__(self) -> Iterator[Any]:
        """Unpack as `value, error = integral`, as the result of scipy's `quad` does."""
        return iter((self.value, self.error_estimate))
