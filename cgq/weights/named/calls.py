"""The Weight of an expression: each call in it is a weight with its modifiers."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import reduce

from cgq import limits
from cgq.errors import CgqError, InputError
from cgq.formula.arithmetic import Real, constant, is_infinite, product, rational
from cgq.formula.interpreter import Formula
from cgq.formula.judge import Judge
from cgq.formula.values import ZERO
from cgq.reader.documents import Document
from cgq.weights import modifiers
from cgq.weights.mass import scaled
from cgq.weights.mixture import mixture, with_breaks
from cgq.weights.named import catalogue
from cgq.weights.named.binding import Binding
from cgq.weights.named.catalogue import Folders
from cgq.weights.named.definition import Definition, Parameter
from cgq.weights.named.expression import Call, Expression
from cgq.weights.named.formulas import from_binding
from cgq.weights.named.mirrors import CalledWeight, is_even
from cgq.weights.named.spellings import check_parameters
from cgq.weights.spec import Scalar, Scoped, Weight, WeightSpec
from cgq.weights.truncation import warned

_MODIFIERS = {"loc": 1, "scale": 1, "normalize": 1, "interval": 2, "support": 2}
"""The modifiers that a call takes, each with its number of values. The weight's own parameters win."""
_MIXTURE = (
    "a + between laws adds their masses, and so makes a mixture. For the sum of independent variables, use --plus. "
    "For a mixture, give the terms factors, as in A/2 + B/2 or 1*A + 1*B."
)
_DEEPEST_CALL = 10
"""Files may call files this deep. Each level may nest its own formulas, and Python's stack must hold them all."""


def typed_definition(text: str, parameters: Collection[str]) -> Definition:
    """Return the definition that an expression in --weight amounts to."""
    expression = Expression(text, "--weight", parameters)
    used = {name: Parameter(infinite=True) for name in parameters if name in expression.names}
    return Definition(name=" ".join(text.split()), parameters=used, expression=expression)


def documents(definition: Definition, folders: Folders) -> dict[str, Document]:
    """Return the files that an expression calls, at any depth. Refuses what is wrong whatever the values."""
    found: dict[str, Document] = {}

    def visit(caller: Definition, trail: tuple[Document, ...]) -> int:
        count = 0
        for _, call in caller.expression.terms if caller.expression else ():
            document = found[catalogue.canonical(call.name)] = catalogue.locate(call.name, folders)
            if document in trail or len(trail) >= _DEEPEST_CALL:
                raise InputError(f"{call.name} is defined by itself, or too deeply.\nGive its file another name.")
            called = catalogue.find(document)
            with _within(call):
                check_parameters(called, _parameters(call, called))
            if (count := count + visit(called, (*trail, document))) > limits.PARTS:
                raise InputError(f"an expression is limited to {limits.PARTS:,} weights.\nGive points with --samples.")
        return count or 1

    visit(definition, ())
    return found


def _parameters(call: Call, called: Definition) -> list[str]:
    """Return the names of the arguments that are not modifiers."""
    own = [name for name in call.arguments if name in called.parameters or name not in _MODIFIERS]
    for name, values in call.arguments.items():
        if len(values) != (wanted := 1 if name in own else _MODIFIERS[name]):
            raise InputError(f"{name} takes {'one value' if wanted == 1 else f'two ends, as in {name}=(0, 1)'}.")
    return own


def as_arguments(message: str) -> str:
    """Reword a message's flags as the arguments of a call."""
    message = re.sub(r"--(\w+) VALUE(, or --param \w+=VALUE)?", r"\1=VALUE in its brackets", message)
    message = re.sub(r"--(support|interval) ([A-Z]+) ([A-Z]+)", r"\1=(\2, \3)", message)
    return re.sub(rf"--({'|'.join(_MODIFIERS)})\b", r"\1", message)


@contextmanager
def _within(call: Call) -> Iterator[None]:
    try:
        yield
    except CgqError as error:
        raise type(error)(f"in {call.name}(...): {as_arguments(str(error))}") from None


def from_expression(
    definition: Definition, given: Mapping[str, Scalar], breaks: tuple[Real, ...], judge: Judge, folders: Folders
) -> Weight:
    """Return the Weight of a definition that holds an expression. Check it with `documents` first."""
    weight = _from_terms(Binding(definition, given, judge), breaks, folders)
    return warned(weight, [_MIXTURE]) if _adds_bare_laws(definition, weight) else weight


def _adds_bare_laws(definition: Definition, weight: Weight) -> bool:
    """Tell whether probability laws were typed with a + between them and no factor, as a sum of variables might be."""
    assert definition.expression is not None
    terms = definition.expression.terms
    if definition.expression.origin != "--weight" or len(terms) < 2:
        return False
    if any(factor.text.strip() != "1" for factors, _ in terms for factor in factors):
        return False
    return all(
        part.probability is not False and (part.uncut or part.measure).exact_mass() == 1 for _, part in weight.parts
    )


def _from_terms(binding: Binding, breaks: tuple[Real, ...], folders: Folders) -> Weight:
    definition, judge, label, terms = binding.definition, binding.judge, binding.label, []
    assert definition.expression is not None
    for factors, call in definition.expression.terms:
        factor = judge.simplified(reduce(product, map(binding.real, factors)))
        direction = judge.decide(factor, constant(ZERO), f"the factor of {call.name} cannot be told from 0")
        if direction < 0 or is_infinite(factor):
            raise InputError(f"the factor of {call.name} in {label} must be positive and finite.")
        if direction:
            with _within(call):
                terms.append(_called(factor, call, binding, folders))
    if not terms:
        raise InputError(f"every factor in {label} is 0.")
    if len(terms) > 1:
        weight = mixture(label, [term[:2] for term in terms], judge, is_even(terms, judge))
    elif rational(terms[0].factor) == 1:
        weight = terms[0].weight
    else:
        weight = scaled(modifiers.unnormalised(terms[0].weight, judge), terms[0].factor)
    weight = warned(with_breaks(weight, breaks, judge) if breaks else weight, binding.warnings())
    measure = weight.measure.moved(binding.placement, judge)
    return weight._replace(name=definition.name, measure=measure, parameters=binding.texts, placed_by=binding.placed_by)


def _called(factor: Real, call: Call, binding: Binding, folders: Folders) -> CalledWeight:
    def value(formula: Formula) -> Scalar:
        if not formula.names:
            return formula.text
        return Scoped(binding.texts.get(formula.text, formula.text), binding.real(formula))

    judge, called = binding.judge, catalogue.find(call.name, folders)
    given = {name: value(call.arguments[name][0]) for name in _parameters(call, called)}
    rest = {name: values for name, values in call.arguments.items() if name not in given}
    normalize = "normalize" in rest and binding.holds(rest.pop("normalize")[0])
    loc, scale = (value(rest[name][0]) if name in rest else None for name in ("loc", "scale"))
    interval, support = (list(map(value, rest[name])) if name in rest else None for name in ("interval", "support"))
    inner = Binding(called, given, judge)
    weight = from_binding(inner) if called.expression is None else _from_terms(inner, (), folders)
    spec = WeightSpec(loc=loc, scale=scale, interval=interval, support=support, normalize=normalize)
    modified = modifiers.modify(weight, spec, judge)
    warnings = tuple(text if text in weight.warnings else as_arguments(text) for text in modified.warnings)
    return CalledWeight(factor, modified._replace(warnings=warnings), inner, stretched=interval is not None)
