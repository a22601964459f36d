"""Entries that may be exactly zero, or midway between two printed values. No precision settles those."""

from collections.abc import Callable
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.levels import Doubt
from cgq.formula.accuracy import ZERO_DEPTH


class _Suspect(NamedTuple):
    verdict: bool | None
    """Whether the entry equals its candidate, if symmetry or exact arithmetic can tell."""
    enough: mpfr
    """Failing that, the error below which it is taken to."""


class Ties:
    """Follows such entries from level to level."""

    def __init__(self, equals: Callable[[str, int, mpq], bool | None]) -> None:
        """`equals` takes a column, a row and a candidate. It may be costly, and is asked once for each."""
        self._equals = equals
        self._suspects: dict[tuple[str, int, mpq], _Suspect] = {}

    def _suspect(self, doubt: Doubt) -> _Suspect:
        assert doubt.candidate is not None
        if (key := (doubt.column, doubt.row, doubt.candidate)) not in self._suspects:
            # A zero must also be beyond the doubles, however large the terms that cancel in it.
            error = doubt.error if doubt.candidate else min(doubt.error, mpfr(1))
            self._suspects[key] = _Suspect(self._equals(*key), gmpy2.div_2exp(error, ZERO_DEPTH))
        return self._suspects[key]

    def shown(self, doubt: Doubt) -> bool:
        """Tell whether an entry is known to equal its candidate."""
        return self._suspect(doubt).verdict is True

    def assumed(self, doubt: Doubt) -> bool:
        """Tell whether an undecided entry has stayed by its candidate for ZERO_DEPTH more bits."""
        verdict, enough = self._suspect(doubt)
        return verdict is None and doubt.error < enough

    def bits_to_go(self, doubt: Doubt) -> int | None:
        """Return the bits until an undecided entry is `assumed`; None for one known to differ from its candidate."""
        verdict, enough = self._suspect(doubt)
        return gmpy2.get_exp(doubt.error) - gmpy2.get_exp(enough) if verdict is None else None
