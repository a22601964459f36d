"""The result of `cgq integrate`."""

from dataclasses import dataclass

from cgq.tables.results import Result


@dataclass(frozen=True, kw_only=True, repr=False)
class Integral(Result):
    """Rows that approach an integral; the last is the answer. `proved` says that each error estimate is a bound."""

    integrand: str
    checked: bool = False
    """Whether each error is measured from the integral itself, rather than from a larger Gauss sum."""

    @property
    def value(self) -> float:
        return float(self.columns["value"][-1])

    @property
    def error_estimate(self) -> float:
        return float(self.columns["error_estimate"][-1])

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
        return f"Integral: {value} +- {error}, of {self.integrand} against {self.describe()}; {self.guarantee}"

    def __float__(self) -> float:
        return self.value
