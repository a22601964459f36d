"""Why a rule does not exist, and the largest one that does."""

from collections.abc import Callable
from typing import NamedTuple

from cgq.engine.coefficients.kinds import KINDS
from cgq.engine.measure import Measure
from cgq.engine.recurrence import Fault
from cgq.errors import AccuracyError, CgqError, InputError, NoRuleError


class Job(NamedTuple):
    """What was asked for, in the terms that a message needs."""

    noun: str
    """Such as `a 3-node rule`."""
    flag: str
    largest: Callable[[int], int | None]
    """The largest value of the flag that so many moments allow."""

    def refuse(self, kind: type[CgqError], cause: str, moments: int, otherwise: str = "", advice: str = "") -> CgqError:
        """Return a refusal whose way out is the largest size that so many moments allow."""
        size = self.largest(moments)
        if size:
            way_out = f"Use {self.flag} {size}" + (f", or {otherwise}" if otherwise else "")
        else:
            way_out = f"No {self.flag} works: {otherwise or 'try --kind gauss'}"
        error = kind(f"{cause}.\n{way_out}. {advice}".rstrip())
        error.largest = size or None
        return error


class FewPointsError(NoRuleError):
    """The weight has fewer support points than the rule has nodes."""


class DivergentError(NoRuleError):
    """The weight has a mass, but not all the moments that the rule needs."""


class SupportError(NoRuleError):
    """The moments contradict the support."""


def _points(count: int) -> str:
    return f"only {count} support point{'s' * (count != 1)}"


def too_few_points(measure: Measure, job: Job, points: int) -> CgqError:
    if points == 0:
        return NoRuleError(f"{measure.label} has no mass.\nCheck the weight and its support.")
    return job.refuse(FewPointsError, f"{measure.label} has {_points(points)}, too few for {job.noun}", 2 * points)


def divergent(measure: Measure, job: Job, finite: int) -> CgqError:
    cause = f"{measure.label} has no moment of order {finite}, which {job.noun} needs"
    if finite == 0:
        cause = f"{measure.label} is not integrable over its tails: even the moment of order 0 diverges"
    return job.refuse(DivergentError if finite else NoRuleError, cause, finite, "cut the tails with --support LO HI")


def too_few_listed(measure: Measure, job: Job, needed: int, usable: int) -> CgqError:
    noun = "coefficients" if measure.closed and measure.closed.recurrence else "moments"
    cause = f"too few {noun}: {measure.label} lists {measure.listed_moments}, and {job.noun} needs {needed}"
    return job.refuse(InputError, cause, usable, f"supply more {noun}")


def too_few_digits(measure: Measure, job: Job, usable: int) -> CgqError:
    if measure.rounded is not None and measure.rounded.in_doubles:
        cause = f"{measure.label} works in doubles, which have too few digits for {job.noun}"
        return job.refuse(AccuracyError, cause, usable, "give it as a formula")
    cause = (
        f"the numbers in {measure.label} have too few digits for {job.noun}: "
        f"from order {usable} on, their rounding errors outweigh what they say"
    )
    return job.refuse(AccuracyError, cause, usable, "supply more digits, or exact fractions")


def stalled(measure: Measure, job: Job, points: int, bits: int) -> CgqError:
    cause = f"even at {bits:,} bits, the moments of {measure.label} look like those of a weight with {_points(points)}"
    return job.refuse(AccuracyError, cause, 2 * points, "allow more precision with --max-bits")


def negative_kronrod(measure: Measure, n: int) -> CgqError:
    return NoRuleError(
        f"{measure.label} has a Kronrod extension of this size with real nodes, but not with positive weights.\n"
        f"Use --kind patterson --stages {n // 2} to get it as it is, "
        "or --kind averaged, which has positive weights and embeds the same Gauss rule."
    )


def explain(measure: Measure, job: Job, fault: Fault) -> CgqError:
    """Return the refusal for a fault that is no rounding error of cgq's."""
    reason, usable, witness = fault
    subject = f"the moments of {measure.label} up to order {usable}"
    if reason in KINDS:
        return NoRuleError(f"{measure.label} {KINDS[reason].refusal}")
    advice = measure.closed.advice if measure.closed else ""
    if reason == "support":
        cause = f"{subject} contradict its support: no weight there has them"
        return job.refuse(SupportError, cause, usable, "correct the moments or the support", advice)
    if witness == 0:
        return too_few_points(measure, job, usable // 2)
    culprit = f"beta_{usable // 2}" if usable else "the mass"
    cause = f"{subject} are impossible: no nonnegative weight has them ({culprit} is negative)"
    return job.refuse(NoRuleError, cause, usable, "correct them", advice)
