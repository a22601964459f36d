"""--copula: a grid of correlated normal variables, with each coordinate moved to its axis's quantile."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from math import prod

from gmpy2 import mpq

from cgq.engine.rounding import Rounder
from cgq.errors import CgqError, InputError
from cgq.formula import functions
from cgq.formula.arithmetic import Arithmetic, constant
from cgq.formula.values import ONE, Value, sign
from cgq.grids.grid_request import GridRequest
from cgq.grids.grid_result import Grid
from cgq.progress import Progress
from cgq.tables import describe, settling
from cgq.tables.derived.attempts import Attempt, Columns, settle_columns
from cgq.tables.derived.distribution import Distribution
from cgq.tables.derived.quantiles import distribution_of
from cgq.tables.derived.solved import built_in, digits_for, value_of_text
from cgq.tables.results import Frozen
from cgq.weights.named.formulas import INDETERMINATE
from cgq.weights.spec import Weight, real


class Copula:
    """The weights are those of the normal grid, times the masses of the axes."""

    def __init__(self, request: GridRequest, solve: Callable[[GridRequest], Grid], progress: Progress) -> None:
        """`solve` gives a grid without a copula."""
        self._request, self._solve, self._progress = request, solve, progress
        self._judge = judge = settling.judge_for(request)
        self._normal = built_in("normal", judge).measure
        self.weights: list[Weight] = []
        self._distributions: list[Distribution] = []
        self._grid = cache(self._normal_grid)
        self._plain = self._grid(request.digits)
        assert self._plain.cov is not None
        for i, row in enumerate(self._plain.cov):
            if judge.order(real(row[i], "--copula"), constant(ONE)) != 0:
                raise InputError(
                    f"--copula takes a correlation matrix, and this has {row[i]} on its diagonal.\n"
                    "Put 1 there; the axes' own laws set the variances."
                )

    def _normal_grid(self, digits: int | None) -> Grid:
        try:
            return self._solve(self._request.of_normals().changed(digits=digits))
        except CgqError as error:
            error.args = (str(error).replace("--cov", "--copula"),)
            raise

    def add_axis(self, weight: Weight) -> None:
        """Take the next axis. Raises InputError if it has no quantiles."""
        earlier = (known for other, known in zip(self.weights, self._distributions) if other is weight)
        distribution = next(earlier, None) or distribution_of(weight, "--copula", self._judge, self._request.certify)
        if "scaled" in self._request.extra and weight.measure.density is None:
            raise InputError(f"--extra scaled needs a density, and {weight.measure.label} has none.\nUse --extra log.")
        self.weights.append(weight)
        self._distributions.append(distribution)

    def _moved(self, arithmetic: Arithmetic, distribution: Distribution, y: Value) -> Value:
        side = sign(y) or -1
        share = partial(functions.call, arithmetic, "pnorm", -side * y)
        return distribution.counterpart(arithmetic, self._normal, y, share, side)

    def _columns(self, attempt: Attempt) -> Columns:
        arithmetic, digits = attempt.arithmetic, digits_for(attempt.bits)
        grid = self._grid(digits)
        columns: Columns = {}
        value = cache(partial(value_of_text, arithmetic, digits=digits))
        moved = cache(lambda distribution, text: self._moved(arithmetic, distribution, value(text)))
        for number, distribution in enumerate(self._distributions, 1):
            texts = grid.columns[f"x{number}"]
            # From the tails inwards, so that the panels of the finest question serve the later ones.
            for done, text in enumerate(distinct := sorted(set(texts), key=lambda text: -abs(float(text)))):
                self._progress(f"axis {number}, finding quantiles", done, len(distinct))
                moved(distribution, text)
            columns[f"x{number}"] = [moved(distribution, text) for text in texts]
        sizes = [distribution.mass(arithmetic) for distribution in self._distributions]
        masses = [ONE if own.measure.placement.normalize else size for own, size in zip(self.weights, sizes)]
        mass = prod(masses, start=ONE)
        if "scaled" in self._request.extra:
            columns["scaled_weight"] = [prod(sizes, start=value(text)) for text in grid.columns["scaled_weight"]]
            for number, weight in enumerate(self.weights, 1):
                self._rescale(arithmetic, columns, weight, list(map(value, grid.columns[f"x{number}"])), number)
        if not (isinstance(mass, mpq) and mass == 1):  # for laws, the normal grid's own texts serve
            columns["weight"] = [mass * value(text) for text in grid.columns["weight"]]
            if "log" in self._request.extra:
                columns["log_weight"] = [functions.call(arithmetic, "log", w) for w in columns["weight"]]
        return columns | {"mass": [mass, *masses]}

    def _rescale(
        self, arithmetic: Arithmetic, columns: Columns, weight: Weight, ys: Sequence[Value], number: int
    ) -> None:
        """The joint density is that of the normal variables, times each axis's own density over the normal one."""
        measure, scaled = weight.measure, columns["scaled_weight"]
        for row, (x, y) in enumerate(zip(columns[f"x{number}"], ys)):
            if sign(height := measure.height(arithmetic, measure.placement.standard(arithmetic, x))) == 0:
                raise InputError(
                    f"--extra scaled divides by the density of axis {number}, which is 0 at a point.\nDrop it."
                )
            scaled[row] *= self._normal.height(arithmetic, y) / height

    def grid(self) -> Grid:
        request, plain, rounder = self._request, self._plain, Rounder(self._request.digits)
        table, bounds = settle_columns(self._columns, rounder, request)
        mass, *masses = table.texts.pop("mass")
        warnings = [
            *(text for text in plain.warnings if "outside the normal range" not in text),
            *self._judge.assumptions,
            *describe.assumptions(table.assumed),
        ]
        for number, weight in enumerate(self.weights, 1):
            warnings += (f"axis {number}: {text}" for text in weight.warnings if INDETERMINATE not in text)
        columns = {name: tuple(table.texts.get(name, texts)) for name, texts in plain.columns.items()}
        if rounder.digits is None:
            warnings += describe.beyond_doubles(text for texts in columns.values() for text in texts)
        axes = zip(self.weights, request.axis_requests(), masses)
        return replace(
            plain,
            command=request.command(),
            weight=plain.weight._replace(mass=mass),
            axes=tuple(describe.weight_info(*axis) for axis in axes),
            cov=None,
            copula=plain.cov,
            warnings=tuple(dict.fromkeys(warnings)),
            columns=Frozen(columns),
            bounds=plain.bounds
            and Frozen({name: tuple((bounds or {}).get(name, pairs)) for name, pairs in plain.bounds.items()}),
        )
