"""A limit on the work that digits beyond the tolerance may take."""

import math

from cgq.errors import AccuracyError
from cgq.progress import Progress

_MORE_WORK, _SAMPLES_PER_BIT, _SAMPLES_IN_A_BOUND = 6, 250, 16
"""Digits beyond the tolerance may take a few times its work, and about two seconds more for a double."""


class _Spent(AccuracyError):
    """The last digits have cost as much as they may."""


class Budget:
    """Counts work by its reports of progress, so that the result does not depend on the machine's speed."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._spent, self._most = progress, 0, math.inf

    def __call__(self, stage: str, done: int, total: int) -> None:
        self._spent += 1 if total else _SAMPLES_IN_A_BOUND
        if self._spent > self._most:
            raise _Spent
        self._progress(stage, done, total)

    def limit(self, bits: int) -> None:
        """From now on allow a few times the work so far, and what an ordinary integral takes at some bits."""
        self._most = _MORE_WORK * self._spent + _SAMPLES_PER_BIT * bits
