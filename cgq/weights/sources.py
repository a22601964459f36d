"""From a user's description of a weight to the Weight itself."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from cgq.errors import CgqError, InputError, excerpt
from cgq.formula.interpreter import Formula
from cgq.formula.judge import Judge
from cgq.formula.values import typed
from cgq.options import (
    flag,
    options_of,
)
from cgq.progress import Progress
from cgq.reader.documents import Document
from cgq.weights import modifiers
from cgq.weights.named import catalogue, formulas
from cgq.weights.named.binding import Binding
from cgq.weights.named.definition import Definition
from cgq.weights.named.spellings import PLACING, check_parameters, share
from cgq.weights.spec import DATA_SOURCES, SOURCES, Weight, WeightSpec, real
lazy from cgq.weights import callables
lazy from cgq.weights.convolution import Addend, convolution
lazy from cgq.weights.data import histogram, lists, samples, tabulated
lazy from cgq.weights.doubles import function_weight
lazy from cgq.weights.named import calls
lazy from cgq.weights.times import multiplied

NO_WEIGHT = "no weight is given"
_DENSITIES, _FACTORS = ("density", "log_density"), ("times", "log_times")
_LINE = ("-inf", "inf")


def source_of(spec: WeightSpec) -> str:
    """Return which source a spec has. Raises unless it has one, with options that suit it."""
    given = [name for name in SOURCES if getattr(spec, name) is not None]
    if len(given) != 1:
        cause = f"{' and '.join(map(flag, given))} each give a weight" if given else NO_WEIGHT
        raise InputError(f"{cause}.\nUse exactly one of {', '.join(map(flag, SOURCES))}.")
    (source,) = given
    for name, declared in options_of(WeightSpec).items():
        if (sources := declared.sources) and source not in sources and declared.is_set(getattr(spec, name)):
            raise InputError(
                f"{flag(name)} does not go with {flag(source)}.\nIt is for {', '.join(map(flag, sources))}."
            )
    if spec.times is not None and spec.log_times is not None:
        raise InputError("--times and --log-times each give a factor.\nPut both into one of them.")
    if source in _DENSITIES and spec.support is None:
        raise InputError(f"{flag(source)} needs a support.\nAdd --support LO HI; -inf and inf are allowed.")
    has_formula = source not in DATA_SOURCES and not callable(getattr(spec, source))
    if spec.parameters and not (has_formula or _finishing(spec) or spec.further_weights):
        name = excerpt(next(iter(spec.parameters)))
        raise InputError(f"{name} is not an option, and this weight has no parameters.\n{PLACING}")
    return source


def _finishing(spec: WeightSpec) -> dict[str, Definition]:
    """Return the definitions of --times and --map, if they are given as formulas."""
    texts = {key: text for key in (*_FACTORS, "map") if isinstance(text := getattr(spec, key), str)}
    return {key: formulas.typed_definition(key, text, spec.parameters) for key, text in texts.items()}


def _bare(spec: WeightSpec, others: Collection[str] = ()) -> tuple[WeightSpec, list[str]]:
    """Return a spec less --times, --map and the parameters that only they or `others` use; and any warning."""
    multiplied = spec.times is not None or spec.log_times is not None
    others = {*others, *(name for _, given in spec.further_weights for name in _further(given, spec).parameters)}
    if not ((finishing := _finishing(spec)) or others or multiplied or spec.further_weights):
        return spec, []
    read = {*others, *(name for definition in finishing.values() for name in definition.parameters)}
    source, weight, own = source_of(spec), spec.weight, Definition("")
    if weight is not None and not callable(weight) and not catalogue.is_expression(weight, spec.weights_dir):
        weight = catalogue.locate(weight, spec.weights_dir)  # it may be a pipe, so it is read once
    if source not in DATA_SOURCES and not callable(getattr(spec, source)):
        own = definition_of(spec.changed(weight=weight), source)
    kept, warnings = share(own, spec.parameters, read)
    if kept and spec.further_weights and not own.name:
        raise InputError(f"{excerpt(next(iter(kept)))} is not an option, and no weight here reads it.\n{PLACING}")
    last = {"times": None, "log_times": None, "map": None, "normalize": spec.normalize and not multiplied}
    return spec.changed(weight=weight, parameters=kept, **last), warnings


def _further(given: Any, spec: WeightSpec) -> WeightSpec:
    """Return the spec of a further weight. It has the parameters that its text reads, so a bare name has none."""
    read = named_in(given, spec.parameters) if catalogue.is_expression(given, spec.weights_dir) else ()
    parameters = {name: value for name, value in spec.parameters.items() if name in read}
    return WeightSpec(weight=given, parameters=parameters, weights_dir=spec.weights_dir)


def named_in(expression: str, names: Collection[str]) -> set[str]:
    """Return those of some names that an expression reads as parameters: not as a weight's, nor as an argument's."""
    return {name for name in names if re.search(rf"\b{re.escape(name)}\b(?!\s*(\(|=[^=]))", expression)}


@contextmanager
def _in_option(option: str) -> Iterator[None]:
    """Say which option's weight a refusal is about. That takes its parameters in brackets, not as flags."""
    try:
        yield
    except CgqError as error:
        message = calls.as_arguments(str(error)).replace("--weight", "the expression", 1)
        error.args = (f"in {flag(option)}: {message}",)
        raise


def further_weight(option: str, given: Any, spec: WeightSpec, judge: Judge, progress: Progress) -> Weight:
    """Resolve one of a spec's `further_weights`."""
    with _in_option(option):
        return resolve(_further(given, spec), judge, progress)


def check_names(spec: WeightSpec) -> None:
    """Refuse a bad weight file or formula, and a parameter that is unknown, missing or not a number."""
    source, (bare, _) = source_of(spec), _bare(spec)
    if source not in DATA_SOURCES and not callable(getattr(spec, source)):
        definition = definition_of(bare, source)
        check_parameters(definition, bare.parameters)
        called_files(definition, spec.weights_dir)
    for option, given in spec.further_weights:
        with _in_option(option):
            check_names(_further(given, spec))
    for name, value in spec.parameters.items():
        real(value, f"--{name}", infinite=True)


def definition_of(spec: WeightSpec, source: str) -> Definition:
    """Return the definition behind a named weight or a typed formula."""
    given = getattr(spec, source)
    if source != "weight":
        return formulas.typed_definition(source, given, spec.parameters)
    if catalogue.is_expression(given, spec.weights_dir):
        return calls.typed_definition(given, spec.parameters)
    return catalogue.find(given, spec.weights_dir)


def called_files(definition: Definition, folders: catalogue.Folders) -> dict[str, Document]:
    """Return the files that a definition's expression calls, if it has one, after checking each call."""
    if definition.expression is None:
        return {}
    return calls.documents(definition, folders)


def resolve(spec: WeightSpec, judge: Judge, progress: Progress, others: Collection[str] = ()) -> Weight:
    """Read a spec's source and apply its modifiers. What the judge had to assume is among the warnings.

    `others` are the parameters of another formula, such as an integrand, which the weight need not have.
    """
    source, (bare, warnings) = source_of(spec), _bare(spec, others)
    weight = _from_data(bare, source, progress) if source in DATA_SOURCES else _from_formula(bare, source, judge)
    if source != "weight" and source not in DATA_SOURCES and isinstance(given := getattr(spec, source), str):
        weight = weight._replace(name=f"{source} {given}")
    if (spec.plus or spec.copies) and source in _DENSITIES:  # there --support is a part of the term
        weight, bare = modifiers.modify(weight, WeightSpec(support=bare.support), judge), bare.changed(support=_LINE)
    if spec.plus or (spec.copies or 1) > 1:
        weight = _summed(weight, spec, judge, progress)
    weight = _finished(modifiers.modify(weight, bare, judge, any_mass=spec.normalize), spec, judge)
    return weight._replace(warnings=tuple(dict.fromkeys((*weight.warnings, *warnings, *judge.assumptions))))


def _summed(weight: Weight, spec: WeightSpec, judge: Judge, progress: Progress) -> Weight:
    """Apply --copies and --plus."""
    others = [further_weight("plus", given, spec, judge, progress) for given in spec.plus]
    has_log_mass = spec.log_density is not None or spec.log_times is not None
    addends = [Addend(weight, spec.copies or 1), *map(Addend, others)]
    total = convolution(addends, judge, any_mass=spec.normalize and not has_log_mass)
    read = {name: typed(value) for given in spec.plus for name, value in _further(given, spec).parameters.items()}
    doubts = (
        f"--plus adds a variable whose weight, {other.name}, has mass {mass}, which multiplies the sum's. "
        "A factor changes a weight's mass, not its variable: for that, put scale=B in its brackets."
        for other in others
        if (mass := other.measure.exact_mass()) not in (None, 1)
    )
    return total._replace(parameters={**total.parameters, **read}, warnings=(*total.warnings, *doubts))


def _finished(weight: Weight, spec: WeightSpec, judge: Judge) -> Weight:
    """Apply --times, with the --normalize that waits for it, and --map."""
    bound: dict[str, tuple[Formula, Binding]] = {}
    for definition in _finishing(spec).values():
        binding = Binding(definition, {name: spec.parameters[name] for name in definition.parameters}, judge)
        bound |= {key: (formula, binding) for key, formula in definition.formulas.items()}
        weight = weight._replace(parameters={**weight.parameters, **binding.texts})
    function = next(filter(callable, (spec.times, spec.log_times)), None)
    if function is not None or "times" in bound:
        weight = modifiers.unnormalised(weight, judge)
    if function is not None or weight.function is not None:
        factor = None if function is None else function_weight.function_factor(function, spec.times is None)
        if "times" in bound:
            factor = function_weight.formula_factor(*bound["times"])
        weight = function_weight.sampled(weight, judge, factor)
    elif "times" in bound:
        weight = multiplied(weight, *bound["times"])
    measure = (
        weight.measure.normalised() if spec.normalize and not weight.measure.placement.normalize else weight.measure
    )
    if "map" in bound:
        formula, binding = bound["map"]
        measure = measure.mapped(binding.curve(formula))
    return weight._replace(measure=measure)


def _from_formula(spec: WeightSpec, source: str, judge: Judge) -> Weight:
    given, breaks = getattr(spec, source), tuple(real(x, "--break") for x in spec.breaks)
    if callable(given):
        if source == "moment":
            return callables.from_moment_function(given)
        return callables.from_density_function(given, source, spec, breaks)
    definition = definition_of(spec, source)
    if files := called_files(definition, spec.weights_dir):
        return calls.from_expression(definition, spec.parameters, breaks, judge, [files])
    return formulas.from_definition(definition, spec.parameters, breaks, judge)


def _from_data(spec: WeightSpec, source: str, progress: Progress) -> Weight:
    data, dialect = getattr(spec, source), spec.dialect
    column, mass_column = (None if name is None else str(name) for name in (spec.column, spec.mass_column))
    if "" in (column, mass_column):
        raise InputError("a column's name is empty.\nGive its name, or its number from 1.")
    if source == "moments":
        return lists.from_moments(data, dialect, column, spec.basis, spec.support is not None)
    if source == "recurrence":
        return lists.from_recurrence(data, dialect)
    read = {
        "samples": samples.from_samples,
        "tabulated": tabulated.from_tabulated,
        "histogram": histogram.from_histogram,
    }
    return read[source](data, dialect, column, mass_column, progress)
