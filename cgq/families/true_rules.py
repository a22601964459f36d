"""The true rules that a family is built from and checked against, and the refusal where there is none."""

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

from gmpy2 import mpfr

from cgq import limits
from cgq.engine import parallel
from cgq.engine.rounding import brief
from cgq.errors import AccuracyError, CgqError, InputError, NoRuleError
from cgq.families.family_request import FamilyRequest, shown
from cgq.progress import Progress
from cgq.tables import compute
from cgq.tables.request import Request
from cgq.tables.results import WeightInfo
from cgq.tables.settling import BY_QUANTILES

type ExactPoint = tuple[mpfr, ...]
"""A value for each parameter, to more than a double's precision."""

_DIGITS = 18
"""Of a true rule: enough that its rounding is lost in that of doubles."""
_PARAMETER_DIGITS = 30
"""A Chebyshev point is typed so closely that even a rule which magnifies its error by 1e12 keeps its digits."""
_BISECTIONS = 24
"""These narrow a range to 1e-7 of itself, which ends a search that closes in on 0."""
_PLACE_WIDTH = 1e-4
"""The search for where a rule ceases to exist stops at this relative width, since rules near there can be slow."""
_NUMBER = r"[-+]?\d[\d.,]*(?:e[-+]?\d+)?"


class TrueRule(NamedTuple):
    entries: Sequence[mpfr]
    """The nodes, then the weights."""
    degree: int
    weight: WeightInfo
    warnings: tuple[str, ...]


def simplest(low: float, high: float) -> float:
    """Return a number from low to high that has the fewest digits."""
    if low <= 0 <= high:
        return 0.0
    rounded = (float(f"{(low + high) / 2:.{digits}e}") for digits in range(17))
    return next((value for value in rounded if low <= value <= high), low)


class TrueRules:
    """Computes the rule at any point, and remembers it. Use it in a gmpy2 context of 100 bits or more."""

    def __init__(self, request: FamilyRequest, progress: Progress) -> None:
        """Computes the rules at the corners, since most faults of a request show there."""
        self.names = [own.name for own in request.over]
        self.known: dict[ExactPoint, TrueRule] = {}
        self._options, self._modifiers = request.for_rules()
        self._jobs, self._progress = request.jobs, progress
        self._typed_ends = {mpfr(end): mpfr(repr(end)) for own in request.over for end in (own.low, own.high)}
        self.expected = 0
        """How many more rules will be wanted after those now in hand, as a guess for the display of progress."""
        corners = list(itertools.product(*((mpfr(low), mpfr(high)) for _, low, high in request.over)))
        compute.check(self._request(corners[0]))
        middle = tuple(mpfr(simplest((2 * low + high) / 3, (low + 2 * high) / 3)) for _, low, high in request.over)
        self._keep({point: self._attempt(point) for point in (*corners, middle)})

    def at(self, points: Sequence[ExactPoint]) -> list[Sequence[mpfr]]:
        """Return the nodes and weights at each point. Raises, naming the place, if one has no rule."""
        new = [point for point in dict.fromkeys(points) if point not in self.known]
        if len(self.known) + len(new) > limits.FAMILY_RULES:
            raise InputError(
                f"this family needs more than the limit of {limits.FAMILY_RULES:,} true rules.\n"
                "Narrow the ranges, or raise --rtol."
            )
        if jobs := min(self._jobs, len(new)):
            shares = [partial(self._share, new[first::jobs], jobs) for first in range(jobs)]
            found = dict(itertools.chain(*parallel.run(shares, self._progress)))
            self._keep({point: found[point] for point in new if point in found})  # in one order for any jobs
        return [self.known[point].entries for point in points]

    def place(self, point: Iterable[float | mpfr]) -> str:
        return ", ".join(f"{name} = {shown(float(value))}" for name, value in zip(self.names, point))

    def warnings(self) -> list[str]:
        """Return each of the rules' warnings once, with a place unless all rules have it word for word."""
        groups: dict[str, list[tuple[ExactPoint, str]]] = {}
        for point, rule in self.known.items():
            for text in rule.warnings:
                groups.setdefault(re.sub(_NUMBER, "0", text), []).append((point, text))
        warnings = []
        for (point, text), *others in groups.values():
            if len(others) + 1 < len(self.known) or any(other != text for _, other in others):
                text = f"at {self.place(point)}{' and elsewhere' * bool(others)}: {_shortened(text, point)}"
            warnings.append(text)
        return warnings

    def _request(self, point: ExactPoint) -> Request:
        texts = {name: brief(value, _PARAMETER_DIGITS) for name, value in zip(self.names, point)}
        changes: dict[str, Any] = {name: texts.pop(name) for name in self._modifiers}
        changes |= {"parameters": self._options["parameters"] | texts, "digits": _DIGITS, "jobs": 1}
        return Request(**self._options | changes)

    def _attempt(self, point: ExactPoint) -> TrueRule | CgqError:
        try:
            rule = compute.rule(self._request(point))
        except CgqError as error:
            if (typed := tuple(self._typed_ends.get(value, value) for value in point)) != point:
                return self._attempt(typed)  # a weight may allow 0.1, but not the double just beyond it
            # A plain copy, since some refusals hold what cannot be sent from another core.
            kinds = (kind for kind in (NoRuleError, AccuracyError) if isinstance(error, kind))
            return next(kinds, InputError)(str(error).replace(BY_QUANTILES, ""))
        entries = list(map(mpfr, rule.columns["node"] + rule.columns["weight"]))
        return TrueRule(entries, rule.degree, rule.weight, rule.warnings)

    def _share(
        self, points: Sequence[ExactPoint], jobs: int, progress: Progress
    ) -> list[tuple[ExactPoint, TrueRule | CgqError]]:
        """Compute one job's points, up to the first that has no rule."""
        found: list[tuple[ExactPoint, TrueRule | CgqError]] = []
        for point in points:
            done = len(self.known)
            progress("true rules", done + jobs * len(found), done + jobs * len(points) + self.expected)
            found.append((point, self._attempt(point)))
            if isinstance(found[-1][1], CgqError):
                break
        return found

    def _keep(self, outcomes: dict[ExactPoint, TrueRule | CgqError]) -> None:
        self.known |= {point: rule for point, rule in outcomes.items() if isinstance(rule, TrueRule)}
        for point, error in outcomes.items():
            if isinstance(error, CgqError):
                raise type(error)(self._no_rule(point, _shortened(str(error), point)))

    def _no_rule(self, point: ExactPoint, cause: str) -> str:
        """Return the refusal for a point without a rule, after a bisection for the place where rules cease."""
        if not self.known:
            return f"at {self.place(point)}: {cause}"
        bad = list(map(float, point))
        good = min((list(map(float, own)) for own in self.known), key=partial(math.dist, bad))
        start, step = good, [a if a == b else a + math.copysign(1, b - a) for a, b in zip(good, bad)]
        for _ in range(_BISECTIONS):
            self._progress("finding where the rule ceases", 0, 0)
            if all(math.isclose(a, b, rel_tol=_PLACE_WIDTH) for a, b in zip(good, bad)) and good is not start:
                break
            # Short decimals are the likeliest places, and the plainest to read.
            middle = [a if a == b else simplest(*sorted(((2 * a + b) / 3, (a + 2 * b) / 3))) for a, b in zip(good, bad)]
            good, bad = (middle, bad) if self._has_rule(middle) else (good, middle)
        moved = [(name, a) for name, a, b in zip(self.names, good, bad) if a != b]
        if good is start and moved and all(value.is_integer() for _, value in moved) and self._has_rule(step):
            return (
                f"there are rules at {self.place(good)} and at {self.place(step)}, but not between them: {cause}\n"
                f"A family's parameter must vary continuously. Give {moved[0][0]} one value at a time."
            )
        place = self.place(simplest(*sorted(ends)) for ends in zip(good, bad))
        return f"cgq ceases to find a rule near {place}, inside the range.\nAt {self.place(point)}: {cause}"

    def _has_rule(self, point: Sequence[float]) -> bool:
        return isinstance(self._attempt(tuple(mpfr(repr(value)) for value in point)), TrueRule)


def _shortened(message: str, point: ExactPoint) -> str:
    """Write the parameters in a rule's message as doubles."""
    for value in point:
        message = message.replace(brief(value, _PARAMETER_DIGITS), shown(float(value)))
    return message
