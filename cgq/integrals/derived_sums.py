"""The sums of one integrand over rules by quantiles, by pieces or with a Jacobian."""

from gmpy2 import mpfr

from cgq import limits
from cgq.engine.ladder import Table
from cgq.engine.rounding import Rounder
from cgq.formula.values import ZERO
from cgq.integrals.gauss_sums import GaussSums
from cgq.integrals.integrand import Integrand
from cgq.progress import Progress
from cgq.tables import describe
from cgq.tables.derived.attempts import Attempt, Columns, settle_columns
from cgq.tables.derived.derive import Derivation, at_node, finite
from cgq.tables.request import Request
from cgq.weights.spec import Weight


class DerivedSums(GaussSums):
    """A sum is judged as a Gauss sum is: by that with twice the nodes, on each piece if there are several."""

    def __init__(self, request: Request, weight: Weight, g: Integrand, rounder: Rounder, progress: Progress) -> None:
        # Under --certify it is the integral that is proved, and the sum's distance from it.
        self._request, self._weight = request.changed(certify=False), weight
        self._g, self.rounder, self._progress = g, rounder, progress
        self._tables, self._warnings = {}, []
        self._derivations: dict[int, Derivation] = {}
        self._largest = max(request.n or 1, min(limits.NODES, limits.CLASSICAL_NODES // (request.pieces or 1)))

    def table(self, n: int) -> Table:
        if n not in self._tables:
            derivation = self._derivations[n] = Derivation(self._weight, self._request.changed(n=n), self._progress)

            def summed(attempt: Attempt) -> Columns:
                columns, terms = derivation.columns(attempt), []
                for x, w in zip(columns["node"], columns["weight"]):
                    with at_node("g", x):
                        terms.append(w * finite(self._g.curve(attempt.arithmetic, x)))
                return {"value": [sum(terms, ZERO)], "mass": columns["mass"]}

            self._tables[n], _ = settle_columns(summed, self.rounder, self._request)
        return self._tables[n]

    def is_whole(self, n: int) -> bool:
        return False

    def _noise(self, n: int) -> mpfr:
        return self.table(n).levels[-1].noise["value"][0]

    def caveats(self, n: int) -> tuple[int | None, list[str]]:
        return None, [*self._warnings, *self._derivations[n].warnings, *describe.assumptions(self.table(n).assumed)]

    def method(self, n: int) -> str:
        return self._derivations[n].method
