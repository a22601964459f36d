"""The judge under --certify: it decides in balls, and assumes nothing."""

from collections.abc import Iterator
from contextlib import contextmanager

from cgq.enclosure.balls import Balls, working_precision
from cgq.errors import AccuracyError
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.judge import Judge


class StrictJudge(Judge):
    @contextmanager
    def arithmetic(self, bits: int) -> Iterator[Arithmetic]:
        with working_precision(bits):
            yield Balls()

    def assume(self, doubt: str) -> None:
        raise AccuracyError(
            f"{doubt}, so nothing can be proved.\nIf they are equal, write them alike; or drop --certify."
        )
