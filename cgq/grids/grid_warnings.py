"""What a grid's result warns of."""

from collections.abc import Iterator
from itertools import chain

from gmpy2 import mpfr

from cgq.engine.ladder import Table
from cgq.engine.rounding import Rounder, brief
from cgq.errors import AccuracyError
from cgq.grids.axis import Axis
from cgq.grids.settle import GridTable
from cgq.tables import describe

_STANDARD = 1e-9
"""An axis whose mean and variance are this near to 0 and 1 was meant to have those."""


def of_axis(axis: Axis, proved: bool, correlated: bool) -> Iterator[str]:
    yield from () if proved else axis.rules[-1].route.warnings
    for rule, table in zip(axis.rules, axis.tables) if not proved else ():
        zeros = [doubt for doubt in table.assumed if not doubt.candidate]  # either way of rounding a tie will do
        yield from (f"in its {rule.shape.n}-node rule, {text}" for text in describe.assumptions(zeros))
    if axis.rules[-1].shape.stages:
        yield from describe.support_warnings(axis.tables[-1], axis.measure, Rounder(axis.digits))
    if axis.unmerged:
        yield f"{_unmerged(axis)}. They stay separate rows; the sums are right either way."
    if correlated and axis.rules[-1].shape.n > 1:
        mean, variance = _mean_and_variance(axis.tables[-1])
        if mean or abs(variance - 1) > _STANDARD:
            yield (
                f"its mean and variance are {brief(mean, 4)} and {brief(variance, 4)}, not 0 and 1, "
                "so the grid's own mean and covariance are not --mean and --cov."
            )


def _mean_and_variance(table: Table) -> tuple[mpfr, mpfr]:
    """Return them roughly, from a rule of two nodes or more."""
    mass = mpfr(table.texts["mass"][0])
    pairs = [(mpfr(x), mpfr(w) / mass) for x, w in zip(table.texts["node"], table.texts["weight"])]
    mean = sum((x * w for x, w in pairs), mpfr(0))
    variance = sum(((x - mean) ** 2 * w for x, w in pairs), mpfr(0))
    return mean if mean * mean > _STANDARD**2 * variance else mpfr(0), variance


def of_table(table: GridTable, mass: str, rounder: Rounder) -> Iterator[str]:
    if rounder.digits is None:
        yield from describe.beyond_doubles(chain.from_iterable(table.texts.values()))
    yield from describe.assumptions(table.assumed)
    yield from describe.negative_weights(table.texts["weight"], mass)


def unprovable_rows(axis: Axis) -> AccuracyError:
    return AccuracyError(f"{_unmerged(axis)}, so the grid's rows cannot be proved.\nUse --nested, or drop --certify.")


def _unmerged(axis: Axis) -> str:
    others = f" and at {len(axis.unmerged) - 1} more places" * (len(axis.unmerged) > 1)
    return (
        f"its rules have nodes at {axis.unmerged[0]}{others} that agree to {axis.digits} digits, "
        "and neither symmetry nor exact arithmetic shows them equal"
    )
