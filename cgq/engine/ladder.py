"""Run a problem at rising precision until its rounded output is settled."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple, Protocol

import gmpy2
from gmpy2 import mpq

from cgq import limits
from cgq.engine.levels import Doubt, Level, agreeing_bits, compare
from cgq.engine.recurrence import Fault
from cgq.engine.rounding import Rounder
from cgq.engine.ties import Ties
from cgq.errors import AccuracyError, CgqError, InputError
from cgq.formula.estimate import OVERFLOW
from cgq.progress import Progress, silent

PAPER_LEVELS = 5
PAPER_STEP = 34
"""The paper's ladder has five levels, each about ten digits above the last."""
SPARE_BITS = 24
"""The lower of two levels aims this far past the output, so that a near tie is rare."""
_CONFIRMING_BITS = 20
"""Two levels that share this many bits of a number have computed it, not noise."""
_SOUND_BITS = 8
"""Two betas that are noise share this many bits once in a few hundred tries, and then the next do not."""
_MEANINGFUL_BITS = 4
"""An entry with fewer right bits may have none, so its error does not show how many are missing."""
_LARGEST_GROWTH = 3
"""A pair of levels adds at most this many times the bits of the last, so that no leap is wasted."""
_STALL_BITS = 8192
"""Step 1 is given up when this many more bits bring no further coefficient."""


class Options(NamedTuple):
    """What the user chose. Any of the first three fixes the ladder."""

    bits: int | None = None
    levels: int | None = None
    step: int | None = None
    max_bits: int | None = None

    @property
    def fixed(self) -> bool:
        return (self.bits, self.levels, self.step) != (None, None, None)


class Start(NamedTuple):
    """What the problem proposes."""

    bits: int
    levels: int = 2
    max_bits: int = 1 << 17
    """Where the ladder gives up. At about 40,000 digits, a small rule's level takes seconds."""
    margin: int = 0
    """Bits by which the top level's error may exceed its distance from the level below."""
    refines_small_nodes: bool = False
    """The solver gives a node near 0 the bits that it needs, whatever the level's target."""
    defers: bool = False
    """The levels below the top two decide nothing, and can wait until someone reads the diagnostics."""


class Rung(NamedTuple):
    """A level that is yet to be computed."""

    bits: int
    target: int


class Problem(Protocol):
    def start(self, rounder: Rounder, target: int, progress: Progress) -> Start:
        """Propose the ladder for a first level that is right to `target` bits."""

    def prepare(self, rungs: list[Rung], progress: Progress) -> None:
        """Learn the next levels, so as to work on them side by side."""

    def fill(self, level: Level, below: Level | None, progress: Progress) -> None:
        """Compute one level."""

    def equals(self, column: str, row: int, candidate: mpq, level: Level) -> bool | None:
        """Tell whether an entry is exactly the candidate, or return None if that is unknown."""

    def exact_fault(self, coefficients: int) -> Fault | None:
        """Return the fault that exact arithmetic finds just past so many coefficients, if any."""

    def refusal(self, fault: Fault) -> CgqError:
        """Explain a confirmed fault."""

    def stalled(self, coefficients: int, bits: int) -> CgqError | None:
        """Explain why step 1 gets no further than so many coefficients; None if that is all it needs."""


class Table(NamedTuple):
    """A settled result."""

    texts: dict[str, list[str]]
    levels: list[Level]
    assumed: list[Doubt]
    """Entries taken to be exactly zero or a tie, because ZERO_DEPTH more bits did not part them."""
    deferred: Callable[[], list[Level]] = list
    """Computes the levels below `levels` that the ladder passed over."""

    def completed(self) -> Table:
        """Return the table with every level of its ladder."""
        return Table(self.texts, [*self.deferred(), *self.levels], self.assumed)


def climb(problem: Problem, rounder: Rounder, options: Options, progress: Progress, extra_bits: int = 0) -> Table:
    """Return the settled table, starting `extra_bits` higher than usual.

    Raises AccuracyError if it does not settle, and the problem's refusal if it has no answer.
    """
    try:
        return _Ladder(problem, rounder, options, progress, extra_bits).climb()
    except gmpy2.OverflowResultError, gmpy2.UnderflowResultError:
        raise InputError(f"{OVERFLOW}.\nUse a smaller n, or rescale the weight.") from None


def _sound_betas(below: Level, top: Level) -> int:
    """Count the leading betas that are more than noise. What rests on noise can agree by accident."""
    return [*(agreeing_bits(*pair) >= _SOUND_BITS for pair in zip(below.beta, top.beta)), False].index(False)


class _Rise(NamedTuple):
    bits: int
    """Added to step 1's precision."""
    target: int
    """Added to the accuracy asked of the later steps."""


class _Ladder:
    def __init__(self, problem: Problem, rounder: Rounder, options: Options, progress: Progress, extra: int) -> None:
        self._problem, self._rounder, self._options, self._progress = problem, rounder, options, progress
        self._target = rounder.bits + SPARE_BITS + extra
        start = problem.start(rounder, self._target, progress)
        self._step = options.step or PAPER_STEP
        self._margin = start.margin + max(0, _CONFIRMING_BITS - self._step)
        self._refines_small_nodes = start.refines_small_nodes
        self._bits = options.bits or start.bits
        if options.fixed:
            self._planned, self._target = options.levels or PAPER_LEVELS, self._bits
            self._most = self._bits + (self._planned - 1) * self._step
        else:
            self._most = options.max_bits or min(limits.BITS, max(start.max_bits, 8 * start.bits))
            self._bits = max(min(self._bits, self._most - self._step), self._most // 2 if self._most < 64 else 2)
            self._step = min(self._step, self._most - self._bits)
            self._planned = min(start.levels, (self._most - self._bits) // self._step + 1)
            if self._planned < start.levels:  # cut short by the cap: use all the bits that it allows
                self._bits = self._most - (self._planned - 1) * self._step
        self._skipped = self._planned - 2 if start.defers and not options.fixed else 0
        self._levels: list[Level] = []
        self._ties = Ties(lambda column, row, candidate: problem.equals(column, row, candidate, self._levels[-1]))
        self._reached, self._reached_at = -1, 0

    def climb(self) -> Table:
        rungs = self._rungs(self._planned)
        deferred, rungs = partial(self._run_deferred, rungs), rungs[self._skipped :]
        while True:
            self._run(rungs)
            below, top = self._levels[-2:]
            if fault := self._confirmed_fault(below, top):
                raise self._problem.refusal(fault)
            doubts = None
            if below.columns and top.columns and _sound_betas(below, top) == len(top.beta):
                texts, doubts = compare(below, top, self._rounder, self._margin)
                doubts, assumed = self._recognise(doubts, texts)
                if not doubts:
                    return Table(texts, self._levels, assumed, deferred if self._skipped else list)
            self._check_step_one(below, top)
            rise = self._rise(doubts)
            if top.bits + 2 * self._step > self._most:
                raise self._unsettled(doubts)
            self._bits = min(top.bits + rise.bits, self._most - self._step)
            self._target = top.target + rise.target
            rungs = self._rungs(2)

    def _rungs(self, count: int) -> list[Rung]:
        offsets = range(0, count * self._step, self._step)
        return [Rung(self._bits + offset, min(self._bits, self._target) + offset) for offset in offsets]

    def _run(self, rungs: list[Rung]) -> None:
        self._problem.prepare(rungs, self._labelled(rungs[0].bits))
        for rung in rungs:
            self._fill(rung, self._levels, self._labelled(rung.bits))

    def _run_deferred(self, rungs: list[Rung]) -> list[Level]:
        levels: list[Level] = []
        with gmpy2.context():
            self._problem.prepare(rungs, silent)
            for rung in rungs[: self._skipped]:
                self._fill(rung, levels, silent)
        return levels

    def _fill(self, rung: Rung, levels: list[Level], progress: Progress) -> None:
        """Add a level, which starts from the nodes of the last one that did not break down."""
        level = Level(*rung)
        self._problem.fill(level, next((lower for lower in reversed(levels) if lower.columns), None), progress)
        levels.append(level)

    def _confirmed_fault(self, below: Level, top: Level) -> Fault | None:
        """Return a fault on which two levels agree, as they do on every coefficient that it rests on."""
        for fault, earlier in product(top.faults, below.faults):
            needed = (fault.usable + 1) // 2 if fault.reason in ("moments", "support") else len(top.beta)
            agree = agreeing_bits(earlier.witness, fault.witness) >= _CONFIRMING_BITS + self._margin
            if earlier[:2] == fault[:2] and agree and _sound_betas(below, top) >= needed:
                return fault
        return None

    def _labelled(self, bits: int) -> Progress:
        label, progress = f"level {self._skipped + len(self._levels) + 1}, {bits} bits: ", self._progress
        return lambda stage, done, total: progress(label + stage, done, total)

    def _recognise(self, doubts: list[Doubt], texts: dict[str, list[str]]) -> tuple[list[Doubt], list[Doubt]]:
        """Settle exact zeros and ties. Return the doubts that remain, and those settled by assumption."""
        if any(doubt.candidate is None for doubt in doubts):
            return doubts, []  # the level is too rough for its candidates to mean much
        remaining, assumed = [], []
        for doubt in doubts:
            if doubt.candidate is not None and (self._ties.shown(doubt) or self._ties.assumed(doubt)):
                texts[doubt.column][doubt.row] = self._rounder.text(doubt.candidate)
                assumed += [doubt] * self._ties.assumed(doubt)
            else:
                remaining.append(doubt)
        return remaining, assumed

    def _check_step_one(self, below: Level, top: Level) -> None:
        """Stop when more bits will not help: a determinant is exactly zero, or behaves as if it were."""
        reached = _sound_betas(below, top)
        stuck = reached <= self._reached
        if not stuck:
            self._reached, self._reached_at = reached, top.bits
        last_try = top.bits + 2 * self._step > self._most
        if (stuck or last_try) and (fault := self._problem.exact_fault(reached)):
            raise self._problem.refusal(fault)
        if self._options.max_bits is None and top.bits - self._reached_at > _STALL_BITS:
            refusal = self._problem.stalled(reached, top.bits)
            if refusal:
                raise refusal

    def _rise(self, doubts: list[Doubt] | None) -> _Rise:
        """Return how much higher the next pair of levels starts than the top one."""
        top = self._levels[-1]
        if doubts is None:
            # A step broke down, so nothing says how many bits are missing. Doubling finds out at
            # no more than twice the final cost. The later steps were not at fault.
            return _Rise(top.bits, self._step)
        if all(doubt.candidate is not None for doubt in doubts):
            bits = self._rise_for_ties(doubts)
            small_nodes = all(doubt.column == "node" and not doubt.candidate for doubt in doubts)
            return _Rise(bits, self._step if small_nodes and self._refines_small_nodes else bits)
        # An error falls in step with the precision, so the worst entry shows what is missing.
        accuracy = min(doubt.accuracy for doubt in doubts)
        missing = max(self._step, self._rounder.bits + SPARE_BITS - accuracy)
        return _Rise(missing if accuracy >= _MEANINGFUL_BITS else max(missing, top.bits), missing)

    def _rise_for_ties(self, doubts: list[Doubt]) -> int:
        """Return the bits to add when all that is left lies near a zero or a tie."""
        top = self._levels[-1]
        undecided = [bits for doubt in doubts if (bits := self._ties.bits_to_go(doubt)) is not None]
        if not undecided:  # each differs from its candidate, by an amount that is unknown
            return top.bits
        # Most such entries are only near, and part on the way; so approach the full depth in stages.
        return min(_LARGEST_GROWTH * top.bits, max(self._step, *undecided))

    def _unsettled(self, doubts: list[Doubt] | None) -> AccuracyError:
        top = self._levels[-1]
        if doubts is None:
            cause = f"the steps still break down for lack of precision at {top.bits:,} bits"
        else:
            first, count = doubts[0], len(doubts)
            cause = (
                f"{count} value{'s are' if count > 1 else ' is'} not settled at {top.bits:,} bits, "
                f"the first being the {first.column.replace('_', ' ')} in row {first.row + 1}"
            )
        if self._options.fixed:
            return AccuracyError(f"{cause}.\nRaise --bits, or drop --bits, --levels and --step to let cgq climb.")
        return AccuracyError(f"{cause}.\nRaise --max-bits, or ask for fewer nodes or digits.")
