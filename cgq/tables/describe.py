"""The weight and the warnings that a result carries."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import gmpy2
from gmpy2 import mpfr, mpq

from cgq.engine.fields import Number
from cgq.engine.ladder import Table
from cgq.engine.levels import Doubt
from cgq.engine.measure import Measure
from cgq.engine.rounding import Rounder, brief, is_normal_double
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import Real, rational
from cgq.formula.values import typed
from cgq.tables.request import Request
from cgq.tables.results import Frozen, WeightInfo
from cgq.weights.spec import Weight
lazy from cgq.tables import mapped
lazy from cgq.tables.log_mass import log_mass_text


def number_text(number: Real) -> str:
    """Write a Real exactly if that is short, else to 17 digits."""
    exact = rational(number)
    if exact is None:
        return brief(approximate(number, 100), 17)
    text = brief(exact, 40)
    return text if mpq(text) == exact or len(str(exact)) > 40 else str(exact)


def weight_info(weight: Weight, request: Request, mass: str) -> WeightInfo:
    low, high = map(number_text, weight.measure.final_support())
    modifiers = {name: typed(value) for name in ("loc", "scale") if (value := getattr(request, name)) is not None}
    modifiers |= {"interval": " to ".join(map(typed, request.interval))} if request.interval else {}
    for name in ("times", "log_times", "map"):
        if (given := getattr(request, name)) is not None:
            modifiers[name] = "<Python function>" if callable(given) else given
    modifiers |= {name: "true" for name in ("normalize", "jacobian") if getattr(request, name)}
    return WeightInfo(weight.name, (low, high), Frozen(weight.parameters), mass, Frozen(modifiers))


def has_log_mass(weight: Weight, request: Request) -> bool:
    return weight.cover is not None or request.log_density is not None or request.log_times is not None


def log_mass(weight: Weight, request: Request) -> tuple[str | None, list[str]]:
    """Return the logarithm of the mass if the result is to have it, and any warning."""
    if not has_log_mass(weight, request):
        return None, []
    return log_mass_text(weight, Rounder(request.digits), request.certify)


def guarantee(weight: Weight, request: Request) -> str:
    return "proved" if request.certify else "converged" if weight.cover is None else "estimated"


def idle_breaks(weight: Weight, request: Request, sampled: bool) -> Iterator[str]:
    """Warn whoever expects --break to cut a rule into pieces."""
    if request.breaks and not (sampled or weight.cover or request.copies or request.plus):
        yield (
            f"--break only guides the sampling of a density, and {weight.measure.label} has closed forms, so it "
            "changes nothing. For a rule on each side of a point: cgq rule --split X"
        )


def table_warnings(table: Table, rounder: Rounder, proved: bool) -> Iterator[str]:
    if rounder.digits is None:
        texts = (text for name, column in table.texts.items() if name != "mass" for text in column)
        yield from beyond_doubles(texts, " (--extra log,scaled may help)" if "node" in table.texts else "")
    if not proved:
        yield from assumptions(table.assumed)
    yield from negative_weights(table.texts.get("weight", ()), table.texts["mass"][0])


def beyond_doubles(texts: Iterable[str], hint: str = "") -> Iterator[str]:
    if outside := [text for text in texts if "e" in text and not is_normal_double(float(text))]:
        yield (
            f"{len(outside)} value{'s lie' if len(outside) > 1 else ' lies'} outside the normal range of doubles, "
            f"such as {outside[0]}. Printed with 17 digits and the true exponent; a program that reads doubles "
            f"will get 0 or inf, or lose digits{hint}."
        )


def assumptions(assumed: Sequence[Doubt]) -> Iterator[str]:
    if assumed:
        first, others = assumed[0], len(assumed) - 1
        what = "0" if not first.candidate else f"the tie {brief(first.candidate, 25)}"
        yield (
            f"the {first.column.replace('_', ' ')} in row {first.row + 1} is within {brief(first.error, 1)} of {what} "
            f"and is taken to equal it{f'; likewise {others} more' if others else ''}."
        )


def negative_weights(weights: Sequence[str], mass: str) -> Iterator[str]:
    if negative := Counter(text for text in weights if text[0] == "-"):
        count, growth = negative.total(), 1 - 2 * sum(mpfr(text) * n for text, n in negative.items()) / mpfr(mass)
        yield (
            f"{count:,} of the {len(weights):,} weights {'is' if count == 1 else 'are'} negative. "
            f"The weights' absolute values add up to {brief(growth, 3)} times the mass."
        )


def support_warnings(table: Table, measure: Measure, rounder: Rounder) -> Iterator[str]:
    """Warn of nodes outside the support. One that prints as an end point is not."""
    if measure.map is not None:
        yield from mapped.support_warnings(table.levels[-1], measure)
        return
    ends: list[Number] = [
        exact if (exact := rational(end)) is not None else approximate(end, rounder.bits + 64)
        for end in measure.final_support()
    ]
    printed_ends = [rounder.text(end) for end in ends if gmpy2.is_finite(mpfr(end))]
    nodes = zip(table.levels[-1].columns["node"], table.texts["node"])
    outside = [text for x, text in nodes if not ends[0] <= x <= ends[1] and text not in printed_ends]
    if outside:
        subject = f"the node {outside[0]} lies" if len(outside) == 1 else f"the nodes {' and '.join(outside[:2])} lie"
        yield f"{subject} outside the support, where an integrand may have no value."
