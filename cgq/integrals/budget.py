"""Limits on the work that may be in vain: digits beyond the tolerance, and the search for a first digit."""

import math

from cgq.errors import AccuracyError
from cgq.progress import Progress

_MORE_WORK, _SAMPLES_PER_BIT, _SAMPLES_IN_A_BOUND = 6, 250, 16
"""Digits beyond the tolerance may take a few times its work, and about two seconds more for a double."""
_FIRST_DIGIT_WORK = 100_000
"""Samples in search of the first digit of an integral that cancels: about twenty seconds, at a thousand bits."""


class Spent(AccuracyError):
    """The work has reached its limit."""


class Budget:
    """Counts work by its reports of progress, so that the result does not depend on the machine's speed."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._spent, self._most = progress, 0, math.inf

    def __call__(self, stage: str, done: int, total: int) -> None:
        self._spent += 1 if total else _SAMPLES_IN_A_BOUND
        if self._spent > self._most:
            raise Spent
        self._progress(stage, done, total)

    def limit_search(self) -> None:
        """Limit the work from now on, unless that has been done."""
        self._most = min(self._most, _MORE_WORK * self._spent + _FIRST_DIGIT_WORK)

    def lift(self) -> None:
        self._most = math.inf

    def limit(self, bits: int) -> None:
        """From now on allow a few times the work so far, and what an ordinary integral takes at some bits."""
        self._most = _MORE_WORK * self._spent + _SAMPLES_PER_BIT * bits
